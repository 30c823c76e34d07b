//! Finding both fluids' velocities at the end of a step. The numbers are those of the equations in docs/sharp.md.

use super::element::{Element, is_shared};
use super::extension::LAYERS;
use super::solver::Solver;
use super::system::{System, velocity};
use super::terms::{Form, PRESSURE, Unknowns};
use crate::fluid::cut::Quarters;
use crate::fluid::domain::Domain;
use crate::fluid::failure::Failure;
use crate::fluid::mesh::{Dense, Lent, Node, sweep};
use crate::fluid::meters::diagnostics::{Iterations, OwnBudgets};
use crate::fluid::momentum::{self, Outflows};
use crate::fluid::pressure::Projection;
use crate::fluid::state::{Fields, OwnFields};
use crate::fluid::surface::Loads;
use crate::fluid::time::Step;
use crate::parallel::Phase;

/// What the solve of a step reads.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub domain: Domain<'a>,
    pub quarters: &'a Quarters<'a>,
    pub loads: &'a Loads,
    pub step: &'a Step,
    pub time: f64,
}

/// The factor on the new velocity in its derivative by the time (eq. 6). The start is a step of first order that is not kept.
fn per_step(step: &Step) -> f64 {
    let growth = if step.number > 1 { step.size / step.last_size } else { step.number as f64 };
    (1.0 + 2.0 * growth) / (1.0 + growth) / step.size
}

/// The contour's velocity in the middle of a step, on the faces around it (eq. 7).
pub fn contour_velocity(domain @ Domain { patch, material, .. }: Domain, step: &Step, own: &[OwnFields; 2]) -> Lent<2> {
    let inertias =
        [true, false].map(|it| material.fluids.on_side(it).density * patch.metric.cell_area() * per_step(step));
    let mut blend = patch.lend_vector();
    for (axis, blend) in blend.iter_mut().enumerate() {
        let ([inside, outside], [inside_rate, outside_rate]) =
            (own.each_ref().map(|it| &it.values[axis]), own.each_ref().map(|it| &it.rates[axis]));
        sweep!(domain.faces(axis), [inside, outside, inside_rate, outside_rate], [blend], |at| {
            let (ahead, behind) = (material.own_viscosities(at, 0), material.own_viscosities(at.by(axis, -1), 0));
            let [first, second] =
                [(ahead[0] + behind[0]).mul_add(0.5, inertias[0]), (ahead[1] + behind[1]).mul_add(0.5, inertias[1])];
            let inside = at.get(inside_rate).mul_add(step.size / 2.0, at.get(inside));
            let outside = at.get(outside_rate).mul_add(step.size / 2.0, at.get(outside));
            at.set(blend, (inside - outside).mul_add(first / (first + second), outside));
        });
    }
    blend
}

/// 1/ρ on the faces. Each fluid counts by its part of the way between the two centres. Collective among neighbours.
fn inverse_density(domain @ Domain { patch, material, psi, .. }: Domain) -> Lent<2> {
    let (mut inverse, inside, outside) =
        (patch.lend::<2>(), material.fluids.inside.density, material.fluids.outside.density);
    for (axis, inverse) in inverse.iter_mut().enumerate() {
        sweep!(patch.cells(), [psi], [inverse], |at| {
            let (here, before) = (at.get(psi), at.by(axis, -1).get(psi));
            let part = (here.max(0.0) + before.max(0.0)) / (here.abs() + before.abs()).max(f64::MIN_POSITIVE);
            at.set(inverse, 1.0 / (part * inside + (1.0 - part) * outside));
        });
    }
    momentum::complete_inverse_density(domain, inverse)
}

/// A fluid's `velocity` as far as a step can advect it. The step follows the flux of both, which a gas in a thin neck may far outrun.
fn within_reach(Domain { patch, psi, .. }: Domain, step: &Step, velocity: &[Dense; 2]) -> Lent<2> {
    let (mut bounded, spacing) = (patch.lend_copies(velocity.each_ref()), patch.metric.spacing());
    let most = (0.5 * spacing / step.size).max(1.5 * step.speed);
    for (component, drift) in bounded.iter_mut().zip(step.final_drift) {
        sweep!(patch.cells(), [psi], [component], |at| {
            let (own, is_near) = (at.get(component), at.get(psi).abs().below(LAYERS as f64 * spacing + spacing));
            at.set(component, own.max(drift - most).min(drift + most).only(is_near, own));
        });
    }
    bounded
}

/// The unknowns that the last rates lead to, and the part of the right side that comes from inertia. Collective.
fn predict(system: &mut System, step: &Step, own: &[OwnFields; 2]) -> [Lent<6>; 2] {
    let (domain @ Domain { patch, sides, .. }, per_step) = (system.domain, system.per_step);
    let [mut guess, mut rhs] = [(); 2].map(|()| patch.lend_zeros::<6>());
    let predicted = own.each_ref().map(|own| {
        let mut predicted = patch.lend::<3>();
        for ((predicted, value), rate) in predicted.iter_mut().zip(&own.values).zip(&own.rates) {
            sweep!(patch.corners(), [value, rate], [predicted], |at| at
                .set(predicted, at.get(rate).mul_add(step.size, at.get(value))));
        }
        sides.impose(patch, predicted.first_chunk_mut().expect("the velocity comes first"));
        predicted
    });
    system.gather(predicted.each_ref().map(|it| &**it), patch.metric.spacing(), &mut guess);
    let mut held = Vec::new();
    let mut accelerations = [0, 1].map(|fluid| {
        let carrier = within_reach(domain, step, predicted[fluid].first_chunk().expect("the velocity comes first"));
        let (accelerations, narrow) = momentum::advect_one_fluid(domain, step, fluid, &carrier);
        held.extend(
            narrow
                .into_iter()
                .filter(|&(axis, face, _)| usize::from(system.quarters.levels[axis][face] < 0.0) == fluid),
        );
        accelerations
    });
    let mut advection = patch.lend::<6>();
    system.gather(accelerations.each_ref().map(|it| &**it), 1.0, &mut advection);
    for (fluid, accelerations) in accelerations.iter_mut().enumerate() {
        for (axis, acceleration) in accelerations.iter_mut().enumerate() {
            let (predicted, rate) = (&predicted[fluid][axis], &own[fluid].rates[axis]);
            sweep!(domain.faces(axis), [predicted, rate], [acceleration], |at| {
                at.add(acceleration, at.weigh(Node::Face(axis), at.get(predicted) * per_step - at.get(rate)));
            });
        }
    }
    system.gather(accelerations.each_ref().map(|it| &**it), 1.0, &mut rhs);
    system.fill_ghosts(&mut guess, false);
    system.keep_momentum(step.final_drift, [&guess, &advection], &mut rhs);
    system.apply_masses(&mut rhs);
    let mut hold = |axis: usize, face: usize, strength: f64| {
        system.diagonals[axis][face] += strength;
        rhs[axis][face] += strength * guess[axis][face];
    };
    held.into_iter().for_each(|(axis, face, rate)| hold(axis, face, rate * system.masses[axis][face]));
    let carried =
        Vec::from_iter(sides.outlets.iter().map(|outlet| Outflows(domain).carry(outlet, step, velocity(&guess))));
    for (outlet, [force, impedance]) in sides.outlets.iter().zip(carried) {
        let (axis, face) = (outlet.side.axis, outlet.face);
        let weight = patch.weight(Node::Face(axis), face) * patch.metric.spacing() / outlet.aperture;
        system.diagonals[axis][face] += 2.0 * impedance * weight;
        rhs[axis][face] = 0.5 * (rhs[axis][face] + weight * (force + 2.0 * impedance * guess[axis][face]));
    }
    [guess, rhs]
}

/// The flux of both fluids through each face, over its area.
fn joint_fluxes(system: &System, solution: &Unknowns) -> Lent<2> {
    let (domain @ Domain { patch, .. }, quarters) = (system.domain, system.quarters);
    let mut fluxes = patch.lend_copies(velocity(solution).each_ref());
    for (cell, axis) in quarters.cells.iter().filter(|it| patch.owns(it.place)).flat_map(|it| [(it, 0), (it, 1)]) {
        if !is_shared(domain, axis, cell.place) {
            let mut form = Form::default();
            for (number, _) in cell.quarters().filter(|it| it.0[axis] & 1 == 0) {
                let element = Element::new(domain, quarters, axis, number);
                (0..2).for_each(|fluid| {
                    element.add_velocity(&mut form, fluid, -1.0, element.through_face(domain, quarters, fluid, number))
                });
            }
            fluxes[axis][cell.index] =
                form.0.iter().map(|it| it.factor * solution[it.unknown.field()][it.unknown.index()]).sum();
        }
    }
    fluxes
}

impl Solver {
    /// Brings the `fields` to the end of a step, from its middle. At the start only their rates and the pressure change. Collective.
    pub fn advance(
        &mut self,
        Inputs { domain, quarters, loads, step, time }: Inputs,
        projection: &mut Projection,
        fields: &mut Fields,
    ) -> Result<(Iterations, OwnBudgets), Failure> {
        let (Domain { patch, sides, .. }, Fields { velocity: joint, acceleration, pressure, own: Some(own), .. }) =
            (domain, fields)
        else {
            unreachable!("the sharp method has each fluid's fields");
        };
        let mut system = System::new(domain, quarters, per_step(step));
        let [mut solution, mut rhs] = predict(&mut system, step, own);
        system.add_body_forces(&mut rhs);
        system.add_loads(loads, time, &solution, &mut rhs);
        system.clear_given(&mut rhs);

        patch.team.profile.enter(Phase::Viscosity);
        let inverse_density = inverse_density(domain);
        let multigrid = projection.prepare(domain, &inverse_density);
        let viscous = self.solve(
            &system,
            (step, patch.team.any(!system.band.anchors.is_empty())),
            (multigrid, &inverse_density),
            &rhs,
            &mut solution,
        );
        let viscous = viscous.map_err(|cause| Failure::of("viscous", cause))?;
        drop(rhs);
        system.fill_ghosts(&mut solution, false);
        let (mut fluxes, mut correction) = (joint_fluxes(&system, &solution), patch.lend_zeros::<2>());
        let iterations = projection.remove_divergence(
            domain,
            step,
            &inverse_density,
            patch.lend_copies(fluxes.each_ref()),
            &mut correction,
        )?;

        patch.team.profile.enter(Phase::Momentum);
        let (size, is_start, left) = (step.size, step.is_start(), step.time_left());
        for axis in 0..2 {
            let (new, correction, joint, acceleration) =
                (&mut fluxes[axis], &correction[axis], &mut joint[axis], &mut acceleration[axis]);
            sweep!(domain.faces(axis), [correction, new], [joint, acceleration], |at| {
                let (new, old) =
                    (at.get(correction).mul_add(size, at.get(new)), at.get(joint) - at.get(acceleration) * left);
                at.set(acceleration, (new - old) / size);
                at.set(joint, if is_start { old } else { new });
            });
        }
        for (own, new) in own.iter_mut().zip(system.extend(&solution)) {
            for (quantity, ((value, rate), new)) in own.values.iter_mut().zip(&mut own.rates).zip(&*new).enumerate() {
                let (per_size, is_kept) =
                    (if is_start && quantity == 2 { 0.0 } else { 1.0 / size }, !is_start || quantity == 2);
                sweep!(patch.corners(), [new], [value, rate], |at| {
                    at.set(rate, (at.get(new) - at.get(value)) * per_size);
                    at.set(value, if is_kept { at.get(new) } else { at.get(value) });
                });
            }
            own.fill_ghosts(patch, sides);
        }
        system.gather(own.each_ref().map(|it| &it.values), 1.0, &mut solution);
        pressure.copy_from_slice(&solution[PRESSURE]);
        system.fill_ghosts(&mut solution, false);
        Ok((Iterations { pressure: iterations, viscous }, system.budgets(&solution, own[0].velocity(), joint)))
    }
}
