//! A flow's kernels and its pressure solve on their own, for the benchmarks.

use std::time::Instant;

use super::Flow;
use crate::error::Result;
use crate::fluid::linear::conjugate_gradients::{ConjugateGradients, System};
use crate::fluid::mesh::{Dense, sweep};
use crate::fluid::momentum::{self, NarrowSystem, ViscousSystem};
use crate::fluid::pressure::Poisson;

/// A kernel's name, the bytes for each cell that it must move to and from memory, and its seconds.
pub type KernelTime = (&'static str, f64, f64);

/// The median of some runs.
fn seconds(mut kernel: impl FnMut()) -> f64 {
    let mut times = [(); 7].map(|()| {
        let started = Instant::now();
        kernel();
        started.elapsed().as_secs_f64()
    });
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// A field that is written is first read, as the cache would have it.
const fn bytes(read: usize, written: usize, size: usize) -> f64 {
    ((read + 2 * written) * size) as f64
}

/// Times the kernels of a flow in the plane, on one rank. The first is a plain stream through memory, to set the others beside.
///
/// # Errors
/// If the flow cannot take a step.
pub fn dense_kernels(mut flow: Flow) -> Result<Vec<KernelTime>> {
    flow.step(flow.time() + 1.0)?;
    let step = flow.choose_step(flow.time() + 1.0)?;
    let mut fields: [Dense; 8] = flow.medium.patch.zeros();
    let stream = seconds(|| {
        for [a, b] in fields.as_chunks_mut().0 {
            sweep!(flow.medium.patch.cells(), [b], [a], |at| at.add(a, at.get(b)));
        }
    });
    let mut times = vec![("stream: a += b", 4.0 * bytes(1, 1, 8), stream)];
    let mut time = |name, bytes, kernel: &mut dyn FnMut()| times.push((name, bytes, seconds(kernel)));
    time("diagnostics", bytes(7, 0, 8), &mut || drop(flow.measure(&step, Default::default(), 0)));

    let Flow { medium, projection, fields: state, .. } = &mut flow;
    let (domain, patch, material) = (medium.domain(), &medium.patch, &medium.material);
    time("explicit momentum", 2.0 * (bytes(2, 1, 8) + bytes(7, 3, 8)), &mut || {
        momentum::balance(domain, &step, momentum::predict(domain, 0.0, state), state);
    });
    let inverse_mass = &*momentum::inverse_density(domain);
    let (viscous, mut narrow) = (ViscousSystem::new(domain, inverse_mass, step.size), NarrowSystem::new(patch));
    time("viscous set-up", bytes(4, 0, 8) + bytes(6, 8, 4), &mut || _ = narrow.prepare(&viscous));
    time("viscous sweep", bytes(10, 2, 4), &mut || narrow.sweep(&viscous, [1.0, 1.0]));

    let mut poisson = Poisson { patch, inverse_mass, multigrid: projection.lend_multigrid() };
    let ([mut values, mut image], mut solver) =
        ([(); 2].map(|()| patch.zeros()), ConjugateGradients::new(patch, patch.lend()));
    time("pressure operator", bytes(3, 1, 8), &mut || poisson.apply(&mut values, &mut image));
    time("products of CG", bytes(4, 0, 8), &mut || _ = solver.products(true));
    time("update of CG", bytes(2, 4, 8), &mut || _ = solver.advance(&mut values, Some(0.0), 0.0));
    // The coarse levels have a third as many cells in all, and four links for two.
    let levels = |fine: f64, more: f64| fine + (fine + more) / 3.0;
    let (set_up, cycle) = (levels(bytes(3, 6, 4), bytes(2, 2, 4)), levels(bytes(15, 5, 4), bytes(4, 0, 4)));
    time("multigrid set-up", bytes(4, 2, 8) + set_up, &mut || poisson.prepare(material.fluids.least_density(), false));
    time("V-cycle", bytes(1, 1, 8) + cycle, &mut || poisson.precondition(&values, 1.0, &mut image));
    Ok(times)
}

/// The pressure's system in a closed box on one rank: each cell's link to the next along x and along y, row by row.
pub fn pressure_links(flow: &Flow) -> [Vec<f64>; 2] {
    let (patch, inverse_mass) = (&flow.medium.patch, momentum::inverse_density(flow.domain()));
    let link = |axis: usize, cell| inverse_mass[axis][patch.index(cell) + patch.frame.steps(axis)[0] as usize];
    [0, 1].map(|axis| patch.window.cells().map(|cell| link(axis, cell)).collect())
}

/// Sets that system's multigrid up, and makes so many iterations from zero. Returns the solution and the seconds.
pub fn iterate_pressure(flow: &mut Flow, rhs: &[f64], iterations: usize) -> (Vec<f64>, f64) {
    let (inverse_mass, patch) = (&*momentum::inverse_density(flow.domain()), &flow.medium.patch);
    let (mut residual, mut solution) = (patch.lend(), patch.lend());
    patch.view(&mut residual[0]).iter_mut().zip(rhs).for_each(|(cell, value)| *cell = *value);
    let (largest, started) = (rhs.iter().fold(0.0, |most, value| value.abs().max(most)), Instant::now());
    let mut poisson = Poisson { patch, inverse_mass, multigrid: flow.projection.lend_multigrid() };
    poisson.prepare(flow.medium.material.fluids.least_density(), false);
    solution[0].fill(0.0);
    // The goal is out of reach on purpose.
    let goal = (0.0, iterations);
    let _ = ConjugateGradients::new(patch, residual).solve(&mut poisson, &mut solution, largest, goal);
    let seconds = started.elapsed().as_secs_f64();
    (patch.view(&mut solution[0]).iter().copied().collect(), seconds)
}
