//! Moving the interface with the flow.

mod flux;
mod gains;

pub use gains::gains;

use crate::error::Result;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Lent, Mirror, sweep};
use crate::fluid::time::Step;
use crate::grid::Side;
use crate::interface::Interface;
use crate::parallel::Phase;
use crate::simd::{Simd, Wide};
use crate::velocity::{Arrays, Gains, Velocity};

/// The contour reads no velocity from further away than this many cells, so none is filtered there.
const FILTERED_DEPTH: f64 = 7.0;
/// Ripples on the contour lose this part of their height in the longest step that waves allow. More would damp waves that
/// the grid resolves, and less would leave noise in the curvature.
const RIPPLE_DAMPING: f64 = 0.25;
/// The damping fades below this Courant number of such a step, as the square of the speed. It also alters a small circle a
/// little, and the currents that this stirs must not be able to keep it going.
const STILL: f64 = 3e-3;

/// Carries the interface to the end of the step with `velocity`, which is that of the step's middle. Collective.
pub fn move_interface(
    domain: Domain,
    step: &Step,
    (velocity, gains): (&mut [Dense; 2], Gains),
    interface: &mut Interface,
) -> Result<()> {
    let (patch, spacing) = (domain.patch, domain.patch.metric.spacing());
    let mut extended = domain.contour_velocity(velocity);
    let velocity = extended.as_deref_mut().unwrap_or(velocity);
    let mut centers = to_centers(domain, velocity);
    domain.screen(velocity, &mut centers);
    flux::match_flux(domain, step, velocity, &mut centers);
    domain.screen(velocity, &mut centers);
    for (centers, drift) in centers.iter_mut().zip(step.drift).filter(|it| it.1 != 0.0) {
        sweep!(patch.cells(), [], [centers], |at| at.set(centers, at.get(centers) - drift));
    }
    patch.team.profile.enter(Phase::Other);
    let per_step = 1.0 / domain.material.fluids.damped_wave_limit(spacing);
    let fade = (step.speed / (STILL * spacing * per_step)).min(1.0);
    let [u, v] = centers.each_mut().map(|centers| patch.view(centers));
    let mut carrier = Velocity::constant(Arrays::centers(patch.window, u.view(), v.view()))
        .with_gains(gains)
        .solenoidal(Side::ALL.map(|side| domain.sides.is_crossed(side)))
        .driven(RIPPLE_DAMPING * per_step * fade * fade)
        .stirred(fade * fade);
    interface.let_in(domain.sides.entering())?;
    while interface.time() < step.end {
        interface.step(step.end, &mut carrier)?;
    }
    Ok(())
}

/// The velocity at the centres, filtered near the contour. Collective among neighbours.
///
/// The filter sees every side as a plane of symmetry. Such an image has no divergence, and so the flux along the side is
/// kept. The odd image that a no-slip wall has would take a part of that flux away.
fn to_centers(Domain { patch, psi, .. }: Domain, velocity: &mut [Dense; 2]) -> Lent<2> {
    let (mut centers, near) = (patch.lend(), FILTERED_DEPTH * patch.metric.spacing());
    let [center_x, center_y] = &mut *centers;
    patch.with_ghosts(velocity.each_mut(), (4, Mirror::VECTOR), |[u, v], region| {
        sweep!(region, [u, v, psi], [center_x, center_y], |at| {
            let centers = match at.simd.bits(at.get(psi).abs().below(near)) {
                0 => [at.by(0, 1).between(u, 0), at.by(1, 1).between(v, 1)],
                _ => [filtered(at, u, 0), filtered(at, v, 1)],
            };
            at.set(center_x, centers[0]);
            at.set(center_y, centers[1]);
        });
    });
    centers
}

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
