//! What the flow did to the profile in a step: undo its stretching, and weigh what is left to repair.
//!
//! Advection changes the slope by D|∇ψ|/Dt = −|∇ψ| n·S·n. Multiplying ψ by exp(Δt n·S·n) cancels
//! that without moving ψ = 0, so a filament a few cells thick keeps its thickness where eq. 10
//! alone would wear it down. Eq. 10 is then applied only as far as the flow has disturbed a cell,
//! so that nothing creeps at rest, and not across ridges, where |∇ψ| = 1 cannot hold.

use super::Scheme;
use super::motion::{Speeds, Strain, speed};
use crate::grid::{CellMask, Cells, Tile};
use crate::simd::Simd;

/// The share of a full pseudo-time step that is due for each cell travelled, and for a unit of strain.
const PACE_PER_CELL: f64 = 1.2;
const PACE_PER_STRAIN: f64 = 80.0;
/// The norm of the second differences of ψ at which re-initialization is halved.
const RIDGE: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Stretch {
    /// Δt times the factor on the stored velocity.
    step: f64,
    edge: f64,
    compensate: bool,
    local: bool,
    guards: bool,
}

impl Stretch {
    pub fn new(scheme: &Scheme, step: f64) -> Self {
        Self { step, edge: scheme.zones().edge, compensate: scheme.stretch, local: scheme.local, guards: scheme.guards }
    }

    /// Writes the live vectors of `result` and of `trust`, the weight of re-initialization from 0 to 1.
    #[inline(always)]
    pub fn apply<S: Simd>(
        self,
        simd: S,
        tile: &Tile,
        live: &CellMask,
        (speeds, strain): (&Speeds, &Strain),
        trust: &mut Cells,
        result: &mut Cells,
    ) {
        let compensated_step = if self.compensate { self.step } else { 0.0 };
        let per_roughness = if self.guards { 1.0 / (RIDGE * RIDGE) } else { 0.0 };
        let least_pace = if self.local { 0.0 } else { 1.0 };
        for vector in live.vectors() {
            let (stencil, lanes) = (tile.around_vector(simd, vector), simd.mask(live.lanes(vector)));
            let (psi, [x, y], [xx, xy, yy]) = (stencil.at(0), stencil.gradient(), stencil.hessian());
            let Strain { rates, slopes, .. } = strain;

            // n⊗n from ∇ψ⊗∇ψ + H·H: on a ridge the gradient vanishes, but the Hessian H knows the direction.
            let (bend_x, bend_y) = (xx.mul_add(xx, xy * xy), yy.mul_add(yy, xy * xy));
            let (nx_nx, ny_ny, nx_ny) = (x.mul_add(x, bend_x), y.mul_add(y, bend_y), xy.mul_add(xx + yy, x * y));
            let at_cell = nx_ny.mul_add(
                rates[1].load(simd, vector),
                nx_nx * rates[0].load(simd, vector) + ny_ny * rates[2].load(simd, vector),
            );
            // A distance changes by the strain all the way from the contour, whose mean is that halfway.
            let along_normal = nx_nx * (x * slopes[0].load(simd, vector) + y * slopes[1].load(simd, vector))
                + ny_ny * (x * slopes[2].load(simd, vector) + y * slopes[3].load(simd, vector));
            let normal_strain = (psi * -0.5).mul_add(along_normal, at_cell) / (nx_nx + ny_ny + 1e-12);
            let growth = (normal_strain * compensated_step).only(lanes, 0.0);
            let stretched = (psi * growth).mul_add(growth.mul_add(0.5, 1.0), psi);
            result.store(vector, stretched.within(self.edge).only(psi.abs().below(self.edge), psi));

            let disturbance =
                strain.size.load(simd, vector).mul_add(PACE_PER_STRAIN, speed(simd, speeds, vector) * PACE_PER_CELL);
            let pace = (disturbance * self.step.abs()).max(least_pace).min(1.0);
            let roughness = (bend_x + bend_y) * per_roughness;
            trust.store(vector, (pace / roughness.mul_add(roughness, 1.0)).only(lanes, 0.0));
        }
    }
}
