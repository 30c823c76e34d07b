//! Iterative solvers for symmetric systems on the mesh. Nothing here knows any physics.

pub mod chebyshev;
pub mod conjugate_gradients;
pub mod gmres;
mod multigrid;
#[cfg(test)]
mod tests;

pub use multigrid::Multigrid;

/// Why a solve has stopped without a solution.
#[derive(Clone, Copy, Debug)]
pub enum Breakdown {
    NotFinite,
    /// The iterations ran out, when the residual had shrunk only by this factor.
    Stalled(f64),
}
