//! The equations of the faces near a solid.
//!
//! A small opening has little mass for the viscosity that holds it. So the stiffness that it has beyond any other node is added to its
//! mass. It then follows its neighbours about a step late, a steady flow is left as it is, and neither the step nor the sweeps depend on it.

use super::equation::Balance;
use super::outflow::OpenFace;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, GHOSTS, Node};
use crate::fluid::solid::{Advected, Embedded, Listed, Purpose, USUAL_SIZE};
use crate::fluid::state::Fields;
use crate::fluid::time::{IMPLICITNESS, Step};

/// So much of that stiffness is added. Less would need more sweeps, and more would let those faces lag.
const HELD: f64 = 0.5;

/// What is set aside while the dense kernel sees the true velocity.
pub struct Aside<'a> {
    solids: &'a Embedded,
    stresses: Vec<f64>,
    /// The acceleration and the stored guess of each listed face.
    fields: Vec<[f64; 2]>,
}

impl Listed {
    /// The viscosity that the pressure's guess weighs against its mass, as [`Step::viscous_inertia`] tells.
    fn viscosity(&self, Domain { material, .. }: Domain) -> [f64; 2] {
        let usual = material.viscosity_between(self.axis, self.face);
        [usual, usual / self.aperture + self.size / (USUAL_SIZE * self.weight)]
    }

    /// What is added to its mass for each unit of θΔt/2h²: for the hoop stress, and for its stiffness.
    fn held(&self, Domain { patch, material, .. }: Domain) -> [f64; 2] {
        // The dense operator takes the flux for the velocity in the hoop stress.
        let radius = patch.metric.is_axisymmetric().then(|| patch.metric.ring(Node::Face(0), patch.cell_at(self.face)));
        let hoop = radius.filter(|_| self.axis == 0).map_or(0.0, |radius| {
            (material.extension_viscosity[self.face] + material.extension_viscosity[self.face - 1])
                / radius.max(0.5).powi(2)
        });
        [hoop * (1.0 / self.aperture - 1.0), HELD * self.excess * self.size / self.weight]
    }
}

/// It is 0 at the nodes that the dense kernel must not advect, and 1 at the others.
pub fn is_usual(domain: Domain<'_>, axis: usize) -> Option<&[f64]> {
    domain.solids.map(|solids| &solids.advection.is_usual[axis][..])
}

/// Turns the `predicted` fluxes into the velocity, and the listed accelerations too. Collective among neighbours.
pub fn before_balance<'a>(domain: Domain<'a>, predicted: &mut [Dense; 2], fields: &mut Fields) -> Option<Aside<'a>> {
    let solids = domain.solids?;
    domain.patch.fill_ghosts(predicted.each_mut(), (GHOSTS, domain.sides.mirrors()));
    let stresses = domain.stress.stresses(predicted).map(|[_, stress]| stress).collect();
    solids.extension.extend(domain.patch, domain.psi, Purpose::Momentum, predicted);
    let set_aside = |&Listed { axis, face, aperture, .. }: &Listed| {
        let acceleration = fields.acceleration[axis][face];
        fields.acceleration[axis][face] /= aperture;
        [acceleration, std::mem::take(&mut fields.pressure_acceleration[axis][face])]
    };
    Some(Aside { solids, stresses, fields: domain.stress.listed.iter().map(set_aside).collect() })
}

impl Aside<'_> {
    /// Brings the equations that the dense kernel and the outflows have set up to those of the fluxes.
    pub fn after_balance(
        self,
        (domain, step): (Domain, &Step),
        velocity: &[Dense; 2],
        balance: &mut Balance,
        fields: &mut Fields,
    ) {
        let (Balance { rhs, inverse_mass, open_faces }, per_area) = (balance, 1.0 / domain.patch.metric.cell_area());
        let per_held = IMPLICITNESS * step.size / 2.0 * per_area;
        open_faces.iter().for_each(|it| (rhs[it.axis][it.face], inverse_mass[it.axis][it.face]) = (0.0, 1.0 / it.mass));
        let per_spacing = domain.patch.metric.per_spacing();
        for node @ &Advected { axis, face, weight, .. } in &self.solids.advection.nodes {
            let [force, excess] =
                self.solids.advection.carry((domain.patch, domain.material, domain.psi), step, node, velocity, None);
            // The pressure's guess goes with the mass, as at any other node.
            let (mass, more) = (1.0 / inverse_mass[axis][face], IMPLICITNESS * step.size / 2.0 * per_spacing * excess);
            let guess = &mut fields.pressure_acceleration[axis][face];
            let stored =
                *guess * mass / (mass + domain.material.viscosity_between(axis, face) * step.last_viscous_inertia);
            rhs[axis][face] += weight * (force * per_spacing + stored * more);
            (inverse_mass[axis][face], *guess) = (1.0 / (mass + more), (*guess * mass + stored * more) / (mass + more));
        }
        domain.stress.add_forces(self.stresses.into_iter(), per_area, rhs);
        for open @ &mut OpenFace { axis, face, .. } in open_faces.iter_mut() {
            open.force += rhs[axis][face] / domain.patch.weight(Node::Face(axis), face);
            open.viscous_mass /= domain.walls.aperture(axis, face);
        }
        for (listed @ &Listed { axis, face, aperture, weight, size, .. }, [acceleration, stored]) in
            domain.stress.listed.iter().zip(self.fields)
        {
            let is_on_side = domain.patch.is_on_side(axis, face);
            let open =
                is_on_side.then(|| open_faces.iter_mut().find(|it| (it.axis, it.face) == (axis, face))).flatten();
            // The velocity across any other side is given.
            if is_on_side && open.is_none() {
                (rhs[axis][face], fields.acceleration[axis][face]) = (0.0, acceleration);
                continue;
            }
            let [of_hoop, of_stiffness] = listed.held(domain).map(|it| it * per_held);
            let (mass, held) = (1.0 / (inverse_mass[axis][face] * aperture), of_hoop + of_stiffness);
            // Where viscosity is stiff, an added mass that resists only a change of the acceleration would let the face ring.
            let stiffness = domain.material.own_viscosity(usize::from(domain.psi_on(axis, face) <= 0.0), face)
                * step.size
                * per_area
                / domain.material.density[axis][face];
            let inert = of_stiffness / (1.0 + stiffness.powi(-4));
            let last_held = held * step.last_viscous_inertia / step.viscous_inertia;
            let force = stored * (mass + last_held + listed.viscosity(domain)[1] * step.last_viscous_inertia);
            rhs[axis][face] += weight * (force - inert * acceleration);
            (inverse_mass[axis][face], fields.acceleration[axis][face]) = (1.0 / (mass + held), acceleration);
            fields.pressure_acceleration[axis][face] = force / (mass + held);
            if let Some(open) = open {
                (open.mass, open.viscous_mass) = (mass + held, open.viscous_mass + per_held * size / weight);
            }
        }
        for vector in [rhs, inverse_mass] {
            domain.walls.clear_both(vector);
        }
        domain.walls.clear_both(&mut fields.pressure_acceleration);
    }
}

/// Corrects the pressure's acceleration on the listed faces, after it was [stored](super::store_acceleration).
pub fn store_acceleration(domain: Domain, step: &Step, inverse_mass: &[Dense; 2], acceleration: &mut [Dense; 2]) {
    for listed @ &Listed { axis, face, .. } in &domain.stress.listed {
        let [usual, own] =
            listed.viscosity(domain).map(|it| 1.0 + it * step.viscous_inertia * inverse_mass[axis][face]);
        acceleration[axis][face] *= usual / own;
    }
}

/// Writes one fluid's weighted `accelerations` on the faces whose boxes are not the usual ones. Returns those that must take their flux implicitly.
pub fn advect_one_fluid(
    Domain { patch, material, psi, solids, .. }: Domain,
    step: &Step,
    fluid: usize,
    velocity: &[Dense; 2],
    accelerations: &mut [Dense; 2],
) -> Vec<(usize, usize, f64)> {
    let (Some(solids), mut held) = (solids, Vec::new()) else { return Vec::new() };
    let per_mass = patch.metric.per_spacing() / material.fluids.on_side(fluid == 0).density;
    for node @ &Advected { axis, face, weight, .. } in &solids.advection.nodes {
        let [force, excess] = solids.advection.carry((patch, material, psi), step, node, velocity, Some(fluid));
        accelerations[axis][face] = weight * per_mass * force;
        held.extend((excess > 0.0).then_some((axis, face, weight * per_mass * excess)));
    }
    held
}
