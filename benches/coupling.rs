//! `cargo bench --bench coupling`: what a host pays beyond the step itself. It also runs under `mpirun`.

use std::time::Instant;

use meniscus::cost::collectives;
use meniscus::mpi::{self, traits::*};
use meniscus::ndarray::Array2;
use meniscus::{Arrays, Grid, Interface, Quantity, Scheme, Shape, Velocity, Window};

const CELLS: usize = 2048;
const ROUNDS: usize = 15;
const STEPS: usize = 20;

fn main() -> meniscus::Result<()> {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = universe.world();
    let rows = CELLS * world.rank() as usize / world.size() as usize
        ..CELLS * (world.rank() + 1) as usize / world.size() as usize;
    let (grid, mine) = (Grid::new([CELLS; 2], [0.0; 2], [1.0; 2])?, Window::new(0..CELLS, rows.clone()));
    let mut bare = Interface::new(&world, grid, &Shape::circle([0.65, 0.5], 0.15)?, Scheme::robust())?;
    let mut coupled = bare.clone();

    let mut formula = Velocity::expressions("y - 0.5", "0.5 - x")?;
    let u = Array2::from_shape_fn((rows.len(), CELLS + 1), |(j, _)| grid.center([0, rows.start + j])[1] - 0.5);
    let v = Array2::from_shape_fn((rows.len() + 1, CELLS), |(_, i)| 0.5 - grid.center([i, 0])[0]);
    let mut fields = [(); 3].map(|()| Array2::zeros((rows.len(), CELLS)));
    let mut plan = coupled.plan(&[Quantity::Alpha, Quantity::FaceKappaX, Quantity::FaceKappaY], mine)?;
    let mut couple = |interface: &mut Interface| {
        interface.step(9.0, &mut Velocity::constant(Arrays::faces(mine, u.view(), v.view())))?;
        interface.fill(&mut plan, &mut fields.each_mut().map(|field| field.view_mut()))
    };
    couple(&mut coupled)?;
    bare.step(9.0, &mut formula)?;

    let before = [&bare, &coupled].map(collectives);
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let start = Instant::now();
        (0..STEPS).try_for_each(|_| bare.step(9.0, &mut formula))?;
        let between = start.elapsed().as_secs_f64();
        (0..STEPS).try_for_each(|_| couple(&mut coupled))?;
        rounds.push([start.elapsed().as_secs_f64() / between - 1.0, between / STEPS as f64]);
    }
    rounds.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let more = (collectives(&coupled) - before[1]) as f64 - (collectives(&bare) - before[0]) as f64;
    if world.rank() == 0 {
        println!("ranks,seconds_per_bare_step,coupled_over_bare,least,most,more_collectives_per_step");
        let ([ratio, seconds], least, most) = (rounds[ROUNDS / 2], rounds[0][0], rounds[ROUNDS - 1][0]);
        println!(
            "{},{seconds:.2e},{ratio:.2},{least:.2},{most:.2},{:.2}",
            world.size(),
            more / (ROUNDS * STEPS) as f64
        );
    }
    Ok(())
}
