//! A flow solver with its own rectangle on each rank hands over its velocity, and gets back α and
//! the surface-tension force σκ∇α.
//!
//!     cargo build --release --example host_solver && mpirun -n 4 target/release/examples/host_solver

use std::f64::consts::PI;
use std::ops::Range;

use meniscus::mpi::{self, collective::SystemOperation, traits::*};
use meniscus::ndarray::Array2;
use meniscus::{Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};

const CELLS: [usize; 2] = [160, 120];
const SURFACE_TENSION: f64 = 0.07;

/// The host's own decomposition: rectangles in as square an array as the number of ranks allows.
fn my_cells(rank: usize, ranks: usize) -> [Range<usize>; 2] {
    let rows = (1..=ranks.isqrt()).rev().find(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
    let columns = ranks / rows;
    [(CELLS[0], rank % columns, columns), (CELLS[1], rank / columns, rows)]
        .map(|(cells, part, parts)| cells * part / parts..cells * (part + 1) / parts)
}

fn main() -> meniscus::Result<()> {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = universe.world();
    let [columns, rows] = my_cells(world.rank() as usize, world.size() as usize);
    let (mine, first) = (Window::new(columns.clone(), rows.clone()), [columns.start, rows.start]);

    let grid = Grid::new(CELLS, [0.0, 0.0], [4.0 / 3.0, 1.0])?;
    let mut interface =
        Interface::new(&world, grid, &Shape::circle([0.6, 0.7], 0.15)?, Scheme::robust().incompressible())?;
    let on_my_cells = |value: &dyn Fn([f64; 2]) -> f64| {
        Array2::from_shape_fn((rows.len(), columns.len()), |(j, i)| value(grid.center([first[0] + i, first[1] + j])))
    };
    let integral = |values: Array2<f64>| {
        let mut total = 0.0;
        world.all_reduce_into(&values.sum(), &mut total, SystemOperation::sum());
        total * grid.spacing().powi(2)
    };

    let step = 0.01;
    for number in 1..=40 {
        // A real host solves for these. The velocity in the middle of the step keeps second order in time.
        let strength = (PI * (interface.time() + step / 2.0)).cos();
        let u = on_my_cells(&|[x, y]| -strength * (0.75 * PI * x).sin() * (PI * y).cos());
        let v = on_my_cells(&|[x, y]| 0.75 * strength * (0.75 * PI * x).cos() * (PI * y).sin());
        interface.advance(step, &mut Velocity::arrays(first, u.view(), v.view()))?;

        let alpha = interface.field(Quantity::Alpha, mine)?;
        let tension = interface.field(Quantity::Kappa, mine)? * SURFACE_TENSION;
        let force_x = &tension * interface.field(Quantity::GradAlphaX, mine)?;
        let force_y = &tension * interface.field(Quantity::GradAlphaY, mine)?;

        if number % 10 == 0 {
            // On any closed interface the force sums to zero, and ∫ x·f dA = −σ times the perimeter.
            let virial = integral(&force_x * on_my_cells(&|[x, _]| x) + &force_y * on_my_cells(&|[_, y]| y));
            let ratio = -virial / (SURFACE_TENSION * interface.diagnostics().perimeter);
            let (volume, net) = (integral(alpha), integral(force_x).hypot(integral(force_y)));
            if world.rank() == 0 {
                println!("t {:.2} volume {volume:.9} net_force {net:.1e} virial_ratio {ratio:.6}", interface.time());
            }
        }
    }
    Ok(())
}
