//! The smallest use: turn a circle half way round.
//!
//!     cargo build --release --example rotation && mpirun -n 2 target/release/examples/rotation

use meniscus::mpi::{self, traits::Communicator};
use meniscus::{Grid, Interface, Scheme, Shape, Velocity};

fn main() -> meniscus::Result<()> {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = universe.world();

    let grid = Grid::new([128, 128], [0.0, 0.0], [1.0, 1.0])?;
    let mut interface = Interface::new(&world, grid, &Shape::circle([0.65, 0.5], 0.15)?, Scheme::robust())?;
    interface.advance(std::f64::consts::PI, &mut Velocity::function(|x, y, _t| [y - 0.5, 0.5 - x]))?;

    if world.rank() == 0 {
        let [x, y] = interface.diagnostics().centroid;
        println!("centroid {x:.6} {y:.6}");
    }
    Ok(())
}
