//! The explicit part of the equation for δ.

use super::absorber::absorb;
use super::advection::{Advection, Carrier, Fluxes};
use super::cut_faces;
use super::equation::Balance;
use super::outflow::{OpenFace, Outflows};
use super::stress::Viscosities;
use crate::fluid::domain::Domain;
use crate::fluid::material::add_laminate_forces;
use crate::fluid::mesh::{Dense, Lent, Mirror, Node, Region, sweep};
use crate::fluid::state::Fields;
use crate::fluid::time::{IMPLICITNESS, Step};
use crate::parallel::Phase;

/// u += a·`duration`.
pub fn kick(domain: Domain, duration: f64, acceleration: &[Dense; 2], velocity: &mut [Dense; 2]) {
    domain.patch.team.profile.enter(Phase::Momentum);
    for (axis, (velocity, acceleration)) in velocity.iter_mut().zip(acceleration).enumerate() {
        sweep!(domain.faces(axis), [acceleration], [velocity], |at| {
            at.set(velocity, at.get(acceleration).mul_add(duration, at.get(velocity)));
        });
    }
}

/// ũ = u + a·`duration`.
pub fn predict(domain: Domain, duration: f64, fields: &Fields) -> Lent<2> {
    let mut predicted = domain.patch.lend_vector();
    for (axis, predicted) in predicted.iter_mut().enumerate() {
        let (velocity, acceleration) = (&fields.velocity[axis], &fields.acceleration[axis]);
        sweep!(domain.faces(axis), [velocity, acceleration], [predicted], |at| {
            at.set(predicted, at.get(acceleration).mul_add(duration, at.get(velocity)));
        });
    }
    predicted
}

/// Sets up the equation for δ from the `predicted` velocity. Of the fields it changes only the pressure's acceleration,
/// which becomes the guess f/m. Collective among neighbours.
pub fn balance(domain: Domain, step: &Step, mut predicted: Lent<2>, fields: &mut Fields) -> Balance {
    let Domain { patch, material, .. } = domain;
    let mut balance = Balance { rhs: patch.lend(), inverse_mass: patch.lend(), open_faces: Vec::new() };
    let aside = cut_faces::before_balance(domain, &mut predicted, fields);
    let mut terms = ExplicitTerms { domain, step, fields, balance: &mut balance };
    patch.with_ghosts(predicted.each_mut(), (3, domain.sides.mirrors()), |predicted, region| {
        terms.find::<0>(predicted, region);
        terms.find::<1>(predicted, region);
    });
    add_laminate_forces(patch, &material.laminates, &predicted, 1.0 / patch.metric.cell_area(), &mut balance.rhs);
    absorb(domain, step, (&predicted, material.density.each_ref()), &mut balance.rhs);
    balance.open_faces = Outflows(domain).balance(step, &predicted, fields);
    aside.into_iter().for_each(|aside| aside.after_balance((domain, step), &predicted, &mut balance, fields));
    complete_inverse_mass(domain, &mut balance.inverse_mass);
    for &OpenFace { axis, face, mass, .. } in &balance.open_faces {
        (balance.inverse_mass[axis][face], fields.pressure_acceleration[axis][face]) = (1.0 / mass, 0.0);
    }
    balance
}

/// Solves for δ on the faces of outflows, each by itself, once the other nodes have their `change`. Their viscosity is then a part
/// of their mass, also for the pressure.
pub fn solve_open_faces(faces: &[OpenFace], step: &Step, inverse_mass: &mut [Dense; 2], change: &mut [Dense; 2]) {
    for &OpenFace { axis, face, force, mass, viscous_mass } in faces {
        inverse_mass[axis][face] = 1.0 / (mass + viscous_mass);
        change[axis][face] = step.size / 2.0 * force * inverse_mass[axis][face];
    }
}

/// Brings the pressure's acceleration into the form in which it is [stored](Fields::pressure_acceleration) between steps.
pub fn store_acceleration(domain: Domain, step: &Step, inverse_mass: &[Dense; 2], acceleration: &mut [Dense; 2]) {
    let (viscosity, viscous_inertia) = (&domain.material.viscosity, step.viscous_inertia);
    for (axis, (acceleration, inverse_mass)) in acceleration.iter_mut().zip(inverse_mass).enumerate() {
        sweep!(domain.patch.cells(), [viscosity, inverse_mass], [acceleration], |at| {
            let over_mass = (at.between(viscosity, axis) * viscous_inertia).mul_add(at.get(inverse_mass), 1.0);
            at.set(acceleration, at.get(acceleration) / over_mass);
        });
    }
    cut_faces::store_acceleration(domain, step, inverse_mass, acceleration);
}

/// 1/ρ on the faces, in the form of [`Balance::inverse_mass`]. Collective among neighbours.
pub fn inverse_density(domain: Domain) -> Lent<2> {
    let mut inverse = domain.patch.lend();
    for (inverse, density) in inverse.iter_mut().zip(&domain.material.density) {
        sweep!(domain.patch.cells(), [density], [inverse], |at| at.set(inverse, 1.0 / at.get(density)));
    }
    complete_inverse_density(domain, inverse)
}

/// The same from its values on this rank's whole faces. Collective among neighbours.
pub fn complete_inverse_density(domain: Domain, mut inverse: Lent<2>) -> Lent<2> {
    domain.walls.narrow(&mut inverse);
    complete_inverse_mass(domain, &mut inverse);
    inverse
}

/// Adds the values on the sides and on the faces of other ranks. Collective among neighbours.
fn complete_inverse_mass(Domain { patch, sides, material, .. }: Domain, inverse_mass: &mut [Dense; 2]) {
    patch.fill_ghosts(inverse_mass.each_mut(), (1, [Mirror::NONE; 2]));
    patch.clear_sides(inverse_mass);
    for (axis, face, aperture) in sides.outlets.iter().map(|it| (it.side.axis, it.face, it.aperture)) {
        inverse_mass[axis][face] = aperture / material.density[axis][face];
    }
}

struct ExplicitTerms<'a> {
    domain: Domain<'a>,
    step: &'a Step,
    fields: &'a mut Fields,
    balance: &'a mut Balance,
}

impl ExplicitTerms<'_> {
    /// Finds all but the forces of the laminates, for the component along `AXIS`.
    fn find<const AXIS: usize>(&mut self, [u, v]: [&[f64]; 2], region: Region) {
        let Self { domain: Domain { patch, material, psi, .. }, step, .. } = *self;
        let (fluids, density, mut fluxes) = (&material.fluids, &material.density[AXIS], Fluxes::new(region));
        let advection = Advection::new(*step, &patch.metric, fluids);
        let is_usual = cut_faces::is_usual(self.domain, AXIS);
        let Viscosities { at_centers, at_corners, hoop } = Viscosities::of(material);
        let Fields { acceleration, pressure_acceleration, .. } = self.fields;
        let (acceleration, guess) = (&acceleration[AXIS], &mut pressure_acceleration[AXIS]);
        let (rhs, inverse_mass) = (&mut self.balance.rhs[AXIS], &mut self.balance.inverse_mass[AXIS]);
        // Along any other axis, gravity is part of the pressure's jump.
        let gravity = if patch.grid.periodic[AXIS] { fluids.gravity[AXIS] } else { 0.0 };
        let (drive, per_spacing) = (-fluids.pressure_gradient[AXIS], patch.metric.per_spacing());
        let (mass_per_flux, viscous_inertia) =
            (IMPLICITNESS * step.size / 2.0 * per_spacing, step.last_viscous_inertia);
        sweep!(
            region,
            [u, v, psi, at_centers, at_corners, hoop, density, acceleration],
            [rhs, inverse_mass, guess],
            |at| {
                let (is_mixed, carrier) = (advection.is_mixed(at, psi), Carrier { velocity: [u, v], density, psi });
                let mut advected = advection.carry::<_, AXIS>(at, carrier, &mut fluxes, is_mixed);
                if let Some(is_usual) = is_usual {
                    (advected.force, advected.excess_flux) =
                        (advected.force * at.get(is_usual), advected.excess_flux * at.get(is_usual));
                }
                let mass = advected.excess_flux.mul_add(mass_per_flux, at.get(density));
                let viscous_force =
                    Viscosities { at_centers, at_corners, hoop }.force(at, AXIS, [u, v]) * (per_spacing * per_spacing);
                let pressure_force = at.get(guess) * at.between(at_centers, AXIS).mul_add(viscous_inertia, mass);
                let known = at.get(density).mul_add(gravity - at.get(acceleration), pressure_force + drive);
                at.set(rhs, at.weigh(Node::Face(AXIS), advected.force.mul_add(per_spacing, known)) + viscous_force);
                at.set(inverse_mass, 1.0 / mass);
                at.set(guess, pressure_force * at.get(inverse_mass));
            }
        );
    }
}
