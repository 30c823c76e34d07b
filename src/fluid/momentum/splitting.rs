//! Mending what is lost by solving for viscosity and for the pressure in turn, where viscosity outweighs inertia.
//!
//! The projection corrects the velocity as if there were no viscosity. The stress of that correction's divergence belongs
//! to the pressure (Cahouet and Chabard, 1988). The rest of its stress is the right side of another round.

use super::stress::Viscosities;
use crate::fluid::domain::Domain;
use crate::fluid::material::add_laminate_forces;
use crate::fluid::mesh::{Dense, Largest, Lent, Mirror, Node, sweep};
use crate::fluid::state::Fields;
use crate::fluid::time_step::{IMPLICITNESS, Step};

/// Below this νΔt/h² the loss is smaller than the other errors of a step, and is left.
const VISCOUS: f64 = 2.0;
/// A viscous node may be left wrong by this part of the largest speed, which the next step mends. Less would take more
/// rounds, each as costly as a step.
const TOLERANCE: f64 = 0.2;
const MOST_ROUNDS: usize = 4;

/// Moves the stress of the projection's `correction` into the pressure, as far as it belongs there. If another round is
/// needed after this one, which counts from 0, it returns that round's right side. Collective.
pub fn remaining_stress(
    domain: Domain,
    (step, round): (&Step, usize),
    inverse_mass: &[Dense; 2],
    mut correction: Lent<2>,
    fields: &mut Fields,
) -> Option<Lent<2>> {
    let (Domain { patch, material, .. }, fluids) = (domain, &domain.material.fluids);
    // At the edge of the layer, a light node meets a part of the heavy fluid's viscosity.
    let in_layer = 0.1 * fluids.inside.viscosity.max(fluids.outside.viscosity) / fluids.least_density();
    if fluids.diffusivity().max(in_layer) * step.size < VISCOUS * patch.metric.cell_area() {
        return None;
    }
    let [added] = &*viscous_pressure(domain, &mut correction);
    let error = add_pressure(domain, step, [inverse_mass, &correction], added, fields);
    if round + 1 == MOST_ROUNDS || error <= TOLERANCE * step.speed {
        return None;
    }
    let (Viscosities { at_centers, at_corners, hoop }, [u, v]) = (Viscosities::of(material), &*correction);
    let (per_force, per_spacing) = (IMPLICITNESS / patch.metric.cell_area(), patch.metric.per_spacing());
    let mut rhs = patch.lend();
    for (axis, rhs) in rhs.iter_mut().enumerate() {
        sweep!(patch.cells(), [u, v, added, at_centers, at_corners, hoop], [rhs], |at| {
            let pressure_force = at.weigh(Node::Face(axis), at.backward(added, axis) * -per_spacing);
            let viscous_force = Viscosities { at_centers, at_corners, hoop }.force(at, axis, [u, v]);
            at.set(rhs, viscous_force.mul_add(per_force, pressure_force));
        });
    }
    add_laminate_forces(patch, &material.laminates, &correction, per_force, &mut rhs);
    Some(rhs)
}

/// θμ∇·`correction`, with a layer of ghosts. It also fills the correction's ghosts. Collective among neighbours.
fn viscous_pressure(Domain { patch, sides, material, .. }: Domain, correction: &mut [Dense; 2]) -> Lent<1> {
    let (mut lent, viscosity, factor) = (patch.lend(), &material.viscosity, IMPLICITNESS / patch.metric.spacing());
    let ([added], [u, v]) = (&mut *lent, correction);
    patch.with_ghosts([u, v], (2, sides.mirrors_of_change()), |[u, v], region| {
        sweep!(region, [u, v, viscosity], [added], |at| {
            at.set(added, at.unweigh(at.net_flux(u, v)) * at.get(viscosity) * factor);
        });
    });
    for (k, excess) in material.laminates.iter().map(|laminate| (laminate.index, laminate.excess)) {
        let ([left, right], own) =
            ([k, k + 1].map(|k| patch.weight(Node::Face(0), k) * u[k]), patch.weight(Node::Center, k));
        added[k] += ((right - left) / own + (v[k + patch.frame.stride] - v[k])) * excess / own * factor;
    }
    patch.fill_ghosts([added], (1, [Mirror::ODD]));
    lent
}

/// Adds to the pressure and to its acceleration. Returns about how wrong the velocity still is. Collective.
fn add_pressure(
    domain: Domain,
    step: &Step,
    [inverse_mass, correction]: [&[Dense; 2]; 2],
    added: &Dense,
    Fields { pressure, pressure_acceleration, .. }: &mut Fields,
) -> f64 {
    let (patch, viscosity, mut error) = (domain.patch, &domain.material.viscosity, Largest::default());
    let (per_spacing, per_viscosity) = (patch.metric.per_spacing(), step.size / patch.metric.cell_area());
    sweep!(patch.cells(), [added], [pressure], |at| at.add(pressure, at.get(added)));
    for (axis, acceleration) in pressure_acceleration.iter_mut().enumerate() {
        let (inverse_mass, correction) = (&inverse_mass[axis], &correction[axis]);
        sweep!(domain.faces(axis), [added, inverse_mass, correction, viscosity], [acceleration], |at| {
            at.add(acceleration, at.backward(added, axis) * -per_spacing * at.get(inverse_mass));
            let stiffness = at.between(viscosity, axis) * at.get(inverse_mass) * per_viscosity;
            error.add(at, at.get(correction) * stiffness.min(1.0));
        });
    }
    patch.team.max([error.value()])[0]
}
