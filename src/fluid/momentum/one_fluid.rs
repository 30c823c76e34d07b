//! The explicit accelerations of one fluid, as if it filled the domain.

use super::absorber::absorb;
use super::advection::{Advection, Carrier, Fluxes};
use super::cut_faces;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Lent, Node, sweep};
use crate::fluid::time::Step;

/// The weighted acceleration of its stored `fluxes` by advection and by the absorbing zones, which is 0 on the sides. It comes with the
/// faces whose small boxes must take their flux implicitly, each with that weighted rate. Collective.
pub fn advect_one_fluid(
    domain: Domain,
    step: &Step,
    fluid: usize,
    fluxes: &[Dense; 2],
) -> (Lent<2>, Vec<(usize, usize, f64)>) {
    let (patch, velocity, mut accelerations) = (domain.patch, domain.true_velocity(fluxes), domain.patch.lend::<2>());
    let [ones] = &mut *patch.lend();
    ones.fill(1.0);
    carry::<0>(domain, step, &velocity, ones, &mut accelerations[0]);
    carry::<1>(domain, step, &velocity, ones, &mut accelerations[1]);
    let held = cut_faces::advect_one_fluid(domain, step, fluid, &velocity, &mut accelerations);
    absorb(domain, step, (&velocity, [ones, ones]), &mut accelerations);
    domain.walls.narrow(&mut accelerations);
    patch.clear_sides(&mut accelerations);
    (accelerations, held)
}

fn carry<const AXIS: usize>(
    Domain { patch, psi, .. }: Domain,
    step: &Step,
    [u, v]: &[Dense; 2],
    density: &Dense,
    acceleration: &mut Dense,
) {
    let (advection, mut fluxes) = (Advection::of_one_fluid(*step, &patch.metric), Fluxes::new(patch.cells()));
    sweep!(patch.cells(), [u, v, density, psi], [acceleration], |at| {
        let advected = advection.carry::<_, AXIS>(at, Carrier { velocity: [u, v], density, psi }, &mut fluxes, false);
        at.set(acceleration, at.weigh(Node::Face(AXIS), advected.force * patch.metric.per_spacing()));
    });
}
