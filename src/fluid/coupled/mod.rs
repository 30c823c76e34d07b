//! Solving for the velocity and the pressure together, where viscosity outweighs inertia.
//!
//! Solved in turn, the projection would move viscous fluid as if it had no viscosity. So when νΔt/h² is large, the change δ
//! of the velocity and the change q of the pressure come from one symmetric system,
//!
//!   2mδ/Δt − θ∇·τ(δ) + ∇q = the forces at the old pressure,     −∇·δ = ∇·(u + aΔt)/2.
//!
//! A face on an outflow is an unknown too, with half a box.

mod cut_faces;
mod outflow;
mod preconditioner;
#[cfg(test)]
mod tests;

use self::preconditioner::Preconditioner;
use crate::fluid::domain::Domain;
use crate::fluid::failure::Failure;
use crate::fluid::forces::FaceForce;
use crate::fluid::linear::{Multigrid, minres};
use crate::fluid::mesh::{Dense, Lent, Mirror, Node, Region, Sums, sweep};
use crate::fluid::momentum::{OpenFace, STIFF, ViscousSystem};
use crate::fluid::pressure::Projection;
use crate::fluid::state::Fields;
use crate::fluid::time::Step;
use crate::parallel::Phase;

/// The residual shrinks by this factor, over the square root of the contrast in stiffness between the fluids. A stiff drop's
/// rotation is that much weaker in the residual than it is in the velocity. The last projection also magnifies what is left
/// by that much, so a looser solve would be unstable. At the start, where δ is not small, the factor is squared.
const REDUCTION: f64 = 1e-2;
/// The solve needs far more iterations than that for the pressure, and may take this many times `max_iterations`.
const PATIENCE: usize = 10;

/// The multigrids for the two components, which are kept from step to step only to save allocations.
#[derive(Clone, Default)]
pub struct CoupledSolver(Option<[Multigrid; 2]>);

/// The unknowns are δ and q.
struct Stokes<'a> {
    domain: Domain<'a>,
    viscous: ViscousSystem<'a>,
    preconditioner: Preconditioner<'a>,
}

fn split(unknowns: &mut [Dense; 3]) -> (&mut [Dense; 2], &mut Dense) {
    let (velocity, rest) = unknowns.split_first_chunk_mut().expect("three fields begin with two");
    (velocity, &mut rest[0])
}

impl<'a> minres::System<'a, 3> for Stokes<'a> {
    fn regions(&self) -> [Region<'a>; 3] {
        [self.domain.faces(0), self.domain.faces(1), self.domain.patch.cells()]
    }

    fn precondition(&mut self, residual: &mut [Dense; 3], result: &mut [Dense; 3]) {
        self.preconditioner.apply(residual, result);
    }

    fn apply(&mut self, values: &mut [Dense; 3], image: &mut [Dense; 3]) {
        let (patch, (change, pressure), (forces, sinks)) = (self.domain.patch, split(values), split(image));
        outflow::apply_viscous(self.domain, &self.viscous, change, forces);
        patch.fill_ghosts([pressure], (1, [Mirror::ODD]));
        let (per_spacing, [u, v]) = (patch.metric.per_spacing(), &*change);
        for (axis, force) in forces.iter_mut().enumerate() {
            sweep!(self.domain.faces(axis), [pressure], [force], |at| {
                at.add(force, at.weigh(Node::Face(axis), at.slope(pressure, axis) * per_spacing));
            });
        }
        outflow::halve(self.domain, forces);
        sweep!(patch.cells(), [u, v], [sinks], |at| at.set(sinks, at.net_flux(u, v) * -per_spacing));
    }
}

impl CoupledSolver {
    /// Keeps a longer step from carrying the last one's acceleration further than that did, once inertia no longer counts
    /// anywhere. To be symmetric, the system holds the velocity along an outflow too stiffly. An error there thus outlasts many
    /// steps, and would grow as they do.
    pub fn hold_back(domain @ Domain { patch, material, .. }: Domain, step: &Step, acceleration: &mut [Dense; 2]) {
        let stiff = STIFF[0] * patch.grid.extent(0).max(patch.grid.extent(1)) * patch.metric.cell_area();
        let is_creeping =
            material.fluids.thinnest().iter().all(|fluid| fluid.viscosity * step.size > stiff * fluid.density);
        if is_creeping && step.number > 1 && step.size > step.last_size && domain.sides.has_outflow() {
            for (axis, acceleration) in acceleration.iter_mut().enumerate() {
                sweep!(domain.faces(axis), [], [acceleration], |at| {
                    at.set(acceleration, at.get(acceleration) * (step.last_size / step.size));
                });
            }
        }
    }

    /// Finds the new acceleration and pressure. Returns the iterations. Collective.
    pub fn solve(
        &mut self,
        (domain, step): (Domain, &Step),
        (mut rhs, inverse_mass, forces): (Lent<2>, &[Dense; 2], &[FaceForce]),
        open_faces: &[OpenFace],
        projection: &mut Projection,
        fields: &mut Fields,
    ) -> Result<usize, Failure> {
        let (patch, fluids) = (domain.patch, &domain.material.fluids);
        patch.team.profile.enter(Phase::Viscosity);
        let viscous = ViscousSystem {
            mirrors: domain.sides.mirrors_of_change(true),
            ..ViscousSystem::new(domain, inverse_mass, step.size)
        };
        for &OpenFace { axis, face, force, .. } in open_faces {
            rhs[axis][face] = patch.weight(Node::Face(axis), face) * force;
        }
        let rhs = right_side(domain, step, (rhs, inverse_mass), forces, fields);
        let [first, second] = self.0.get_or_insert_with(|| [(); 2].map(|()| Multigrid::new(patch)));
        let preconditioner = Preconditioner::new(domain, viscous, [first, second, projection.lend_multigrid()]);
        let [stiffest, stiffness] = [[fluids.inside, fluids.outside], fluids.thinnest()]
            .map(|pair| pair.map(|it| it.density * viscous.per_step + it.viscosity * viscous.per_force));
        let contrast = stiffest[0].max(stiffest[1]) / stiffness[0].min(stiffness[1]);
        // This is the norm of an error in one node of the light fluid, as large as the pressure's tolerance.
        let negligible = step.tolerance * step.speed * stiffness[0].min(stiffness[1]).sqrt();
        let reduction = if step.is_start() { REDUCTION * REDUCTION } else { REDUCTION } / contrast.sqrt();
        let goal = |first: f64| (reduction.max(1e-9) * first).max(negligible);
        let system = &mut Stokes { domain, viscous, preconditioner };
        let solved = minres::solve(patch, system, rhs, goal, PATIENCE * fluids.max_iterations);
        let (mut solution, iterations) = solved.map_err(|cause| Failure::of("viscous", cause))?;

        let ((change, more_pressure), pressure, per_step) =
            (split(&mut solution), &mut fields.pressure, viscous.per_step);
        sweep!(patch.cells(), [more_pressure], [pressure], |at| at.add(pressure, at.get(more_pressure)));
        patch.fill_ghosts([more_pressure], (1, [Mirror::ODD]));
        for (axis, (change, inverse_mass)) in change.iter().zip(inverse_mass.iter()).enumerate() {
            let (acceleration, by_pressure) = (&mut fields.acceleration[axis], &mut fields.pressure_acceleration[axis]);
            sweep!(domain.faces(axis), [change, more_pressure, inverse_mass], [acceleration, by_pressure], |at| {
                at.add(acceleration, at.get(change) * per_step);
                at.add(by_pressure, at.slope(more_pressure, axis) * -patch.metric.per_spacing() * at.get(inverse_mass));
            });
        }
        Ok(iterations)
    }
}

/// The right side of the system, from that of the balance. The guess of the pressure's acceleration that the balance has used
/// is replaced by that of the present pressure, in both. Collective.
fn right_side(
    domain: Domain,
    step: &Step,
    (mut of_balance, inverse_mass): (Lent<2>, &[Dense; 2]),
    forces: &[FaceForce],
    fields: &mut Fields,
) -> Lent<3> {
    let (patch, per_spacing, mut rhs) = (domain.patch, domain.patch.metric.per_spacing(), domain.patch.lend_zeros());
    let ((momentum, sinks), pressure) = (split(&mut rhs), &mut fields.pressure);
    patch.fill_ghosts([pressure], (1, [Mirror::ODD]));
    forces.iter().for_each(|force| momentum[force.axis][force.face] += force.difference);
    for (axis, (momentum, given)) in momentum.iter_mut().zip(of_balance.iter_mut()).enumerate() {
        let (inverse_mass, guess) = (&inverse_mass[axis], &mut fields.pressure_acceleration[axis]);
        let (velocity, acceleration) = (&fields.velocity[axis], &fields.acceleration[axis]);
        sweep!(domain.faces(axis), [pressure, inverse_mass, velocity, acceleration], [momentum, guess, given], |at| {
            let force =
                at.per_width(Node::Face(axis), axis, at.get(momentum) - at.backward(pressure, axis)) * per_spacing;
            let guessed = at.get(guess) / at.get(inverse_mass).max(1e-100);
            at.set(momentum, at.get(given) + at.weigh(Node::Face(axis), force - guessed));
            at.set(guess, force * at.get(inverse_mass));
            at.set(given, at.get(acceleration).mul_add(step.size, at.get(velocity)));
        });
    }
    outflow::halve(domain, momentum);
    let (provisional, mut sum) = (&mut of_balance, Sums::new(patch.cells()));
    for side in patch.sides().filter(|&side| !domain.sides.is_open(side)) {
        patch.faces_on(side, 0).for_each(|face| provisional[side.axis][face] = 0.0);
    }
    patch.with_ghosts(provisional.each_mut(), (1, [Mirror::NONE; 2]), |[u, v], region| {
        sweep!(region, [u, v], [sinks], |at| {
            at.set(sinks, at.net_flux(u, v) * (0.5 * per_spacing));
            sum.add(at, [at.get(sinks)]);
        });
    });
    if domain.walls.compartments.sealed.iter().any(Option::is_some) {
        domain.walls.balance(patch, sum.total(&patch.team)[0], sinks);
    }
    rhs
}
