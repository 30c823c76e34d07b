//! Moving the interface with the flow.

use super::properties::view;
use super::sweep::{At, sweep};
use super::{Flow, Step};
use crate::error::Result;
use crate::grid::Side;
use crate::parallel::Phase;
use crate::simd::{Simd, Wide};
use crate::velocity::{Arrays, Velocity};

/// The contour reads no velocity from further away, in cells.
const NEAR: f64 = 7.0;
/// Ripples are damped by this much in the longest step that waves allow.
const SMOOTHING: f64 = 0.25;
/// The damping fades below this Courant number of such a step, so that it does not stir a state of rest.
const STILL: f64 = 3e-3;

/// A component at the centres, to fourth order, and without the shortest waves along either axis. Beside a contour that
/// the fluids slide along, those are mostly an error of the grid, which the curvature would magnify.
#[inline(always)]
fn filtered<S: Simd>(at: At<S>, component: &[f64], axis: usize) -> Wide<S> {
    let mut lines = [at.simd.splat(0.0); 5];
    for (line, across) in lines.iter_mut().zip(-2..) {
        let at = at.by(1 - axis, across);
        for (k, weight) in [(0, 123.0), (1, 17.0), (2, -13.0), (3, 1.0)] {
            *line = (at.by(axis, -k).get(component) + at.by(axis, 1 + k).get(component)).mul_add(weight / 256.0, *line);
        }
    }
    lines[2].mul_add(10.0, (lines[1] + lines[3]).mul_add(4.0, -(lines[0] + lines[4]))) * (1.0 / 16.0)
}

impl Flow {
    /// With the present velocity, which is that of the step's middle. Collective.
    pub(super) fn move_interface(&mut self, step: &Step) -> Result<()> {
        if self.extends_velocity() {
            self.extend_heavy_velocity();
        }
        let [u, v] = if self.extends_velocity() { &mut self.krylov.image } else { &mut self.fields.velocity };
        let (patch, psi, [center_x, center_y]) = (&self.patch, &self.properties.psi, &mut self.trial);
        let (near, waves) = (NEAR * patch.grid.spacing, self.fluids.wave_limit(patch.grid.spacing));
        patch.with_ghosts([u, v], (4, self.sides.mirrors()), |[u, v], region| {
            sweep!(region, [u, v, psi], [center_x, center_y], |at| {
                let centers = match at.simd.bits(at.get(psi).abs().below(near)) {
                    0 => [at.by(0, 1).between(u, 0), at.by(1, 1).between(v, 1)],
                    _ => [filtered(at, u, 0), filtered(at, v, 1)],
                };
                at.set(center_x, centers[0]);
                at.set(center_y, centers[1]);
            });
        });
        patch.team.profile.enter(Phase::Other);
        let smoothing = SMOOTHING * (1.0 / waves).min(self.state.speed / (STILL * patch.grid.spacing));
        let [u, v] = self.trial.each_mut().map(|centers| view(patch, centers));
        let mut velocity = Velocity::constant(Arrays::centers(patch.window, u.view(), v.view()))
            .solenoidal(Side::ALL.map(|side| self.sides.is_open(side)))
            .driven(smoothing);
        while self.interface.time() < step.end {
            self.interface.step(step.end, &mut velocity)?;
        }
        patch.team.profile.enter(Phase::Properties);
        self.properties.update(patch, &mut self.interface, &self.fluids)
    }
}
