//! A flow solver with some rows on each rank hands over its staggered velocity, and gets back what a balanced surface
//! tension needs. The examples in bindings/ do the same, and print the same numbers.
//!
//!     cargo build --release --example host_solver && mpirun -n 3 target/release/examples/host_solver

use meniscus::mpi::{self, collective::SystemOperation, traits::*};
use meniscus::ndarray::Array2;
use meniscus::{Arrays, Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};

const CELLS: usize = 64;
const SURFACE_TENSION: f64 = 0.07;

/// The stream function at a corner of the cells, over their width. A real host solves for the velocity.
fn stream(i: usize, j: usize, time: f64) -> f64 {
    let (x, y) = (i as f64 / CELLS as f64, j as f64 / CELLS as f64);
    x * (1.0 - x) * y * (1.0 - y) * (1.0 + time) * 256.0
}

fn main() -> meniscus::Result<()> {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = universe.world();
    let [first, end] = [0, 1].map(|next| CELLS * (world.rank() + next) as usize / world.size() as usize);
    let (mine, rows) = (Window::new(0..CELLS, first..end), end - first);

    let grid = Grid::new([CELLS; 2], [0.0; 2], [1.0; 2])?;
    let mut interface =
        Interface::new(&world, grid, &Shape::circle([0.5, 0.7], 0.15)?, Scheme::robust().incompressible())?;
    let mut plan = interface.plan(&[Quantity::Psi, Quantity::FaceKappaX], mine)?;
    let [mut psi, mut kappa] = [(); 2].map(|()| Array2::zeros((rows, CELLS)));

    for step in 0..8 {
        let times = [step, step + 1].map(|step| f64::from(step) / 32.0);
        let u = times.map(|t| {
            Array2::from_shape_fn((rows, CELLS + 1), |(j, i)| stream(i, first + j, t) - stream(i, first + j + 1, t))
        });
        let v = times.map(|t| {
            Array2::from_shape_fn((rows + 1, CELLS), |(j, i)| stream(i + 1, first + j, t) - stream(i, first + j, t))
        });
        let [before, after] = [0, 1].map(|k| (times[k], Arrays::faces(mine, u[k].view(), v[k].view())));
        interface.advance(times[1] - times[0], &mut Velocity::between(before, after))?;
        interface.fill(&mut plan, &mut [psi.view_mut(), kappa.view_mut()])?;
    }

    // The force on each cell's left face. It is differenced as the pressure is, which can therefore balance it.
    let jump = |j: usize, i: usize| f64::from(psi[[j, i]] > 0.0) - f64::from(psi[[j, i - 1]] > 0.0);
    let forces = (0..rows)
        .flat_map(|j| (1..CELLS).map(move |i| (j, i)))
        .map(|(j, i)| SURFACE_TENSION * kappa[[j, i]] * jump(j, i) / grid.spacing());
    let mut largest = 0.0;
    world.all_reduce_into(&forces.fold(0.0, f64::max), &mut largest, SystemOperation::max());
    if world.rank() == 0 {
        let now = interface.diagnostics();
        println!("{:.16e} {:.16e} {:.16e} {largest:.16e}", now.volume, now.centroid[0], now.centroid[1]);
    }
    Ok(())
}
