//! The Eulerian scheme: finite volumes for α with the TVD MUSCL limiter, implicit on three time levels.

use super::{Around, psi_of};
use crate::error::{Result, fail};
use crate::grid::{Cells, FIRST_BLOCK, Field, HALO, Tile};
use crate::interface::{Interface, Step};
use crate::parallel::Phase;

const MOST_ITERATIONS: usize = 500;

/// Half of van Leer's monotonized central slope, from the differences on the two sides.
fn half_slope(behind: f64, ahead: f64) -> f64 {
    if behind * ahead > 0.0 {
        behind.abs().min(ahead.abs()).min((behind + ahead).abs() / 4.0).copysign(ahead)
    } else {
        0.0
    }
}

/// Σ w·(α_f − α_P) over a cell's two faces along an axis, given the Courant numbers there.
/// In a solenoidal flow the α_P terms cancel over all faces and leave the difference of fluxes.
fn outflow(alpha: Around, [low, high]: [f64; 2]) -> f64 {
    let values = [-2, -1, 0, 1, 2].map(|k| alpha.at(k, 0));
    let slope = |k: usize| half_slope(values[k] - values[k - 1], values[k + 1] - values[k]);
    let face = |before: usize, speed: f64| {
        if speed > 0.0 { values[before] + slope(before) } else { values[before + 1] - slope(before + 1) }
    };
    high * (face(2, high) - values[2]) - low * (face(1, low) - values[2])
}

/// One live cell's equation, α − known + Σ outflow = 0.
struct Equation {
    cell: [usize; 2],
    known: f64,
    /// On the low and high face along each axis, with the scheme's weight.
    courants: [[f64; 2]; 2],
}

impl Interface {
    pub(in crate::interface) fn advect_eulerian(&mut self, step: &Step) -> Result<()> {
        self.team.profile.enter(Phase::Advection);
        let old = self.alpha_field();
        let equations = self.eulerian_equations(step, &old);
        let (mut alpha, mut better, mut tile) = (old.clone(), old.clone(), Tile::ZERO);
        for iteration in 1.. {
            let mut largest = 0.0f64;
            // Jacobi's method. Unlike Gauss-Seidel it does not depend on how the blocks are dealt.
            self.band.subdomain.sweep(&self.team, &mut [&mut alpha], HALO, |alpha, index, block| {
                if !equations[index].is_empty() {
                    tile.gather(alpha[0], block, 2);
                }
                for &Equation { cell, known, courants } in &equations[index] {
                    let flow = |axis: usize| outflow(Around { tile: &tile, cell, axis }, courants[axis]);
                    let residual = tile.near(cell, 0, 0) - known + (flow(0) + flow(1));
                    let diagonal = 1.0 + 0.6 * courants.as_flattened().iter().map(|courant| courant.abs()).sum::<f64>();
                    better[FIRST_BLOCK + index][cell] = tile.near(cell, 0, 0) - residual / diagonal;
                    largest = if residual.is_nan() { f64::INFINITY } else { largest.max(residual.abs()) };
                }
            });
            let ([residual], tolerance) = (self.team.max([largest]), self.scheme.tolerance);
            if residual <= tolerance {
                break;
            } else if iteration == MOST_ITERATIONS {
                fail!(
                    "the Eulerian scheme's implicit solve did not converge at t = {:.6e}: after {iteration} iterations \
                     the residual is {residual:.1e}, above scheme.tolerance = {tolerance:e}",
                    self.time()
                );
            }
            std::mem::swap(&mut alpha, &mut better);
        }
        for ((slot, work), equations) in (FIRST_BLOCK..).zip(&mut self.band.work).zip(&equations) {
            let Some(work) = work else { continue };
            work.memory = Cells::ZERO;
            for &Equation { cell, .. } in equations {
                work.memory[cell] = alpha[slot][cell] - old[slot][cell];
                self.band.psi[slot][cell] = psi_of(self.scheme.zones(), alpha[slot][cell]);
            }
        }
        Ok(())
    }

    /// For steps in the ratio r, Δα = r²/(1+2r) Δα_before − (1+r)/(1+2r) Δt ∇·(wα)ⁿ⁺¹. Δα_before is what
    /// advection alone did, so that the third level does not repeat the re-initialization in between.
    fn eulerian_equations(&mut self, step: &Step, old: &Field) -> Vec<Vec<Equation>> {
        let ratio = if self.state.previous_step > 0.0 { step.size / self.state.previous_step } else { 0.0 };
        let (history, implicit) = (ratio * ratio / (1.0 + 2.0 * ratio), (1.0 + ratio) / (1.0 + 2.0 * ratio));
        let [mut u, mut v] = [0, 1].map(|axis| {
            let mut courants = vec![Cells::ZERO; self.band.subdomain.slot_count];
            for ((slot, work), masks) in (FIRST_BLOCK..).zip(&self.band.work).zip(&self.band.masks) {
                let Some(speeds) = work.as_ref().map(|work| &self.samples.on(&work.velocity).speeds(2)[axis]) else {
                    continue;
                };
                masks
                    .live
                    .cells()
                    .for_each(|cell| courants[slot][cell] = implicit * step.size * step.amplitudes[2] * speeds[cell]);
            }
            courants
        });
        let (mut equations, mut tiles): (Vec<_>, _) =
            (self.band.work.iter().map(|_| Vec::new()).collect(), [Tile::ZERO, Tile::ZERO]);
        self.band.subdomain.sweep(&self.team, &mut [&mut u, &mut v], HALO, |fields, index, block| {
            let Some(work) = &self.band.work[index] else { return };
            tiles.iter_mut().zip(fields).for_each(|(tile, field)| tile.gather(field, block, 1));
            equations[index].extend(self.band.masks[index].live.cells().map(|cell| {
                let on_faces = |speed: Around| [-1, 1].map(|side| (speed.at(0, 0) + speed.at(side, 0)) / 2.0);
                let courants = [0, 1].map(|axis| on_faces(Around { tile: &tiles[axis], cell, axis }));
                Equation { cell, known: old[FIRST_BLOCK + index][cell] + history * work.memory[cell], courants }
            }));
        });
        equations
    }
}
