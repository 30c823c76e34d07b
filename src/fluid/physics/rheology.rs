//! Viscosities that are formulas of the shear rate √(2S:S) and the scalars.
//!
//! A step takes them from the flow at its start. That is stable, also in a plug, and exact in a steady flow. The steps are kept so
//! short that the stress which this lag misses is a small part of the whole.

use super::model::{Model, Notes, Stage};
use crate::container::Items;
use crate::error::Result;
use crate::fluid::domain::Domain;
use crate::fluid::laws::{Fault, Law, Laws, Seen, Variables};
use crate::fluid::material::{VISCOUS_DEPTH, Viscosity};
use crate::fluid::mesh::{Dense, GHOSTS, Lent, Mirror, Node, sweep};
use crate::fluid::state::Fields;
use crate::fluid::time::Schedule;
use crate::grid::Grid;
use crate::parallel::LongSum;

/// The steps shrink while the viscosity changes the stress by more than this part in one.
const MOST_CHANGE: f64 = 1e-2;
/// The least and the largest factor by which that limit changes in a step.
const PACE: [f64; 2] = [0.8, 1.1];

#[derive(Clone)]
pub struct Rheology {
    laws: [Option<Law>; 2],
    longest_step: Option<f64>,
}

/// The shear rate at the centres and at the corners, in two layers of ghosts too. Collective among neighbours.
fn shear_rates(domain @ Domain { patch, .. }: Domain, velocity: &[Dense; 2]) -> Lent<2> {
    let copy = domain.true_velocity(velocity);
    let ([u, v], [stretching, shear], mut rates) = (&*copy, &mut *patch.lend(), patch.lend::<2>());
    sweep!(patch.widened(3), [u, v], [stretching, shear], |at| {
        let at = at.by(0, -3).by(1, -3);
        let across = at.per_width(Node::Center, 0, at.forward(u, 0));
        let along = at.per_width(Node::Center, 1, at.forward(v, 1));
        let mut squares = across * across + along * along;
        if let Some(radius) = at.radius(Node::Center) {
            let hoop = at.by(0, 1).between(u, 0) / radius;
            squares += hoop * hoop;
        }
        at.set(stretching, squares * 2.0);
        at.set(shear, at.shear(u, v));
    });
    let ([centers, corners], per_spacing) = (&mut *rates, patch.metric.per_spacing());
    sweep!(patch.widened(2), [stretching, shear], [centers, corners], |at| {
        let at = at.by(0, -2).by(1, -2);
        let mean_shear = (at.by(0, 1).between(shear, 0) + at.by(0, 1).by(1, 1).between(shear, 0)) * 0.5;
        let mean_stretching = (at.between(stretching, 0) + at.by(1, -1).between(stretching, 0)) * 0.5;
        at.set(centers, (at.get(stretching) + mean_shear * mean_shear).sqrt() * per_spacing);
        at.set(corners, (mean_stretching + at.get(shear) * at.get(shear)).sqrt() * per_spacing);
    });
    rates
}

impl Rheology {
    /// `None` if both fluids are Newtonian.
    pub fn new(laws: &Laws) -> Result<Option<Self>> {
        let [inside, outside] = [(0, "fluids.inside.viscosity"), (1, "fluids.outside.viscosity")]
            .map(|(fluid, key)| laws.viscosities[fluid].as_ref().map(|text| laws.law(key, text)).transpose());
        Ok(Some(Self { laws: [inside?, outside?], longest_step: None })
            .filter(|it| it.laws.iter().any(Option::is_some)))
    }

    /// Each fluid's viscosity in a `state`, and the factor on the longest step that its change asks for. Collective.
    fn find(&self, domain: Domain, variables: Variables, state: &Fields) -> Result<([Option<Viscosity>; 2], f64)> {
        let Domain { patch, psi, material, .. } = domain;
        let (mut fault, mut sums) = (Fault::default(), [LongSum::ZERO; 2]);
        let all = [0, 1].map(|fluid| {
            let (law, mut fields, mut most) = (self.laws[fluid].as_ref()?, patch.zeros::<2>(), [f64::MIN; 2]);
            let rates = shear_rates(domain, state.velocity_of(fluid));
            let (inwards, spans) =
                (patch.metric.per_spacing() * [1.0, -1.0][fluid], [0, 1].map(|k| patch.span(k, [2; 2])));
            for (k, node) in [Node::Center, Node::Corner].into_iter().enumerate() {
                law.over((variables, Seen::Of(fluid)), (node, spans.clone()), &rates[k], &mut fields[k]);
            }
            for (cell, index) in patch.window.cells().map(|cell| (cell.map(|it| it as isize), patch.index(cell))) {
                if psi[index] * inwards <= -VISCOUS_DEPTH || domain.walls.depth(index) >= 0.0 {
                    continue;
                }
                let corners = [0, 1, patch.frame.stride, patch.frame.stride + 1].map(|step| fields[1][index + step]);
                for value in corners.into_iter().chain([fields[0][index]]) {
                    // The layer sees a little of each fluid beyond its own place.
                    if psi[index] * inwards > 0.0 {
                        fault.check(&law.key, (value, 0.0), || Node::Center.of(cell));
                    }
                    if value.is_finite() && value >= 0.0 {
                        most = [most[0].max(-value), most[1].max(value)];
                    }
                }
                if let Some(old) = material.varying[fluid].as_ref().filter(|_| psi[index] * inwards > 0.0) {
                    let (weight, [old, new]) =
                        (patch.weight(Node::Center, index) * rates[0][index], [&old.fields[0], &fields[0]]);
                    sums[0] += weight * (new[index] - old[index]).abs();
                    sums[1] += weight * new[index].max(old[index]);
                }
            }
            let [least, most] = patch.team.max(most);
            let range = if most < 0.0 { [0.0; 2] } else { [-least, most] };
            fields.iter_mut().flat_map(|it| it.iter_mut()).for_each(|it| *it = it.min(range[1]).max(range[0]));
            patch.fill_ghosts(fields.each_mut(), (GHOSTS, [Mirror::NONE; 2]));
            Some(Viscosity { fields, range })
        });
        fault.stop(patch, variables.time)?;
        let [change, stress] = patch.team.long_sums(&sums);
        Ok((all, if change > 0.0 { (MOST_CHANGE * stress / change).sqrt().clamp(PACE[0], PACE[1]) } else { PACE[1] }))
    }
}

impl Model for Rheology {
    fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        self.laws.iter().flatten().for_each(|law| law.add_to(schedule, grid));
    }

    fn follow_velocity(&mut self, Stage { step, interface, medium, fields, variables, .. }: &mut Stage) -> Result<()> {
        let variables = Variables { patch: &medium.patch, time: interface.time(), scalars: variables };
        let (viscosities, factor) = self.find(medium.domain(), variables, fields)?;
        let [old] = &*medium.patch.lend_copies([&medium.material.viscosity]);
        medium.material.vary(viscosities);
        medium.update_material();
        let Some(step) = step else { return Ok(()) };
        self.longest_step = Some(factor * self.longest_step.map_or(step.size, |it| it.min(2.0 * step.size)));
        // The guess of the pressure's force stays what it is.
        let new = &medium.material.viscosity;
        for (axis, (stored, density)) in
            fields.pressure_acceleration.iter_mut().zip(&medium.material.density).enumerate()
        {
            sweep!(medium.patch.cells(), [old, new, density], [stored], |at| {
                let before = at.between(old, axis).mul_add(step.viscous_inertia, at.get(density));
                at.set(
                    stored,
                    at.get(stored) * before / at.between(new, axis).mul_add(step.viscous_inertia, at.get(density)),
                );
            });
        }
        Ok(())
    }

    fn longest_step(&self) -> f64 {
        self.longest_step.unwrap_or(f64::INFINITY)
    }

    fn note(&self, notes: &mut Notes) {
        notes.insert("viscous_step".into(), self.longest_step.into());
    }

    fn load(&mut self, _: &mut Stage, notes: &Notes, _: &Items) -> Result<()> {
        self.longest_step = notes.get("viscous_step").and_then(serde_json::Value::as_f64);
        Ok(())
    }
}
