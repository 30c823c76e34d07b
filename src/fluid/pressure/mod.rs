//! The projection: it replaces the guess of the pressure's force by the one that leaves no divergence.

mod guess;
mod poisson;
#[cfg(test)]
mod tests;

pub use guess::guess_pressure;
pub use poisson::Poisson;

use crate::fluid::boundary::IMBALANCE;
use crate::fluid::domain::Domain;
use crate::fluid::failure::Failure;
use crate::fluid::forces::FaceForce;
use crate::fluid::linear::Multigrid;
use crate::fluid::linear::conjugate_gradients::ConjugateGradients;
use crate::fluid::mesh::{Dense, Largest, Lent, Mirror, Patch, Sums, sweep};
use crate::fluid::state::Fields;
use crate::fluid::time::Step;
use crate::parallel::Phase;

#[derive(Clone)]
pub struct Projection {
    multigrid: Multigrid,
    /// Whether the multigrid is set up for the present masses.
    is_prepared: bool,
}

impl Projection {
    pub fn new(patch: &Patch) -> Self {
        Self { multigrid: Multigrid::new(patch), is_prepared: false }
    }

    /// Lends the multigrid to another solve, which saves the memory of one. It is then set up again.
    pub fn lend_multigrid(&mut self) -> &mut Multigrid {
        self.is_prepared = false;
        &mut self.multigrid
    }

    /// The multigrid for some masses, which must be those since they were last [noted](Self::note_new_masses). Collective.
    pub fn prepare(
        &mut self,
        Domain { patch, sides, material, .. }: Domain,
        inverse_mass: &[Dense; 2],
    ) -> &mut Multigrid {
        if !std::mem::replace(&mut self.is_prepared, true) {
            Poisson { patch, inverse_mass, multigrid: &mut self.multigrid }
                .prepare(material.fluids.least_density(), sides.has_outflow());
        }
        &mut self.multigrid
    }

    /// Tells that the contour has moved, which changes the nodes' masses unless the fluids are alike. Those on an outflow or at
    /// a cut face change with the step too.
    pub fn note_new_masses(&mut self, Domain { material, sides, walls, .. }: Domain) {
        let (inside, outside) = (material.fluids.inside, material.fluids.outside);
        self.is_prepared &= inside.density == outside.density && !sides.has_outflow() && walls.openings.is_none();
    }

    /// Adds the `change` δ to the acceleration, and finds the pressure with which u + aΔt has no divergence. Returns the
    /// iterations. Collective.
    pub fn project(
        &mut self,
        domain: Domain,
        step: &Step,
        (inverse_mass, forces): (&[Dense; 2], &[FaceForce]),
        change: Lent<2>,
        fields: &mut Fields,
    ) -> Result<usize, Failure> {
        domain.patch.team.profile.enter(Phase::Pressure);
        let (size, per_spacing) = (step.size, domain.patch.metric.per_spacing());
        let mut provisional = without_pressure(domain, step, change, fields);
        for &FaceForce { axis, face, difference } in forces {
            provisional[axis][face] +=
                size * difference * inverse_mass[axis][face] * per_spacing * domain.patch.per_gap(axis, face);
        }
        let iterations = self.solve(domain, step, inverse_mass, provisional, &mut fields.pressure)?;
        apply_pressure(domain, inverse_mass, fields);
        for &FaceForce { axis, face, difference } in forces {
            let acceleration = difference * inverse_mass[axis][face] * per_spacing * domain.patch.per_gap(axis, face);
            fields.pressure_acceleration[axis][face] += acceleration;
            fields.acceleration[axis][face] += acceleration;
        }
        Ok(iterations)
    }

    /// Finds the impulse of pressure that removes the divergence of a `provisional` velocity, which spares the heavy fluid.
    /// Adds what it changes, over the step's size, to `target`. Returns the iterations. Collective.
    pub fn remove_divergence(
        &mut self,
        domain: Domain,
        step: &Step,
        inverse_mass: &[Dense; 2],
        provisional: Lent<2>,
        target: &mut [Dense; 2],
    ) -> Result<usize, Failure> {
        let patch = domain.patch;
        patch.team.profile.enter(Phase::Pressure);
        let [impulse] = &mut *patch.lend_zeros();
        let iterations = self.solve(domain, step, inverse_mass, provisional, impulse)?;
        patch.fill_ghosts([impulse], (1, [Mirror::ODD]));
        for (axis, (target, inverse_mass)) in target.iter_mut().zip(inverse_mass).enumerate() {
            sweep!(domain.faces(axis), [impulse, inverse_mass], [target], |at| {
                at.add(target, at.slope(impulse, axis) * -patch.metric.per_spacing() * at.get(inverse_mass));
            });
        }
        Ok(iterations)
    }

    /// Improves the pressure until `provisional` − Δt∇p/m has no divergence beyond the step's tolerance. Returns the
    /// iterations. Collective.
    fn solve(
        &mut self,
        domain @ Domain { patch, material, walls, .. }: Domain,
        step: &Step,
        inverse_mass: &[Dense; 2],
        mut provisional: Lent<2>,
        pressure: &mut Dense,
    ) -> Result<usize, Failure> {
        let (scale, [along_x, along_y], [u, v]) = (patch.metric.spacing() / step.size, inverse_mass, &mut *provisional);
        let (mut residual, mut sum, mut largest) = (patch.lend(), Sums::new(patch.cells()), [Largest::default(); 3]);
        let [residuals] = &mut *residual;
        patch.with_ghosts(
            [u, v, pressure],
            (1, [Mirror::NONE, Mirror::NONE, Mirror::ODD]),
            |[u, v, pressure], region| {
                sweep!(region, [u, v, pressure, along_x, along_y], [residuals], |at| {
                    let left = at.net_flux(u, v) * -scale - poisson::laplacian(at, pressure, [along_x, along_y]);
                    at.set(residuals, left);
                    sum.add(at, [left]);
                    largest[0].add(at, left);
                    largest[1].add(at, at.get(u).abs() + at.get(v).abs());
                    largest[2].add(at, at.get(pressure));
                });
            },
        );
        drop(provisional);
        let ([total], [first, speed, highest]) = (sum.total(&patch.team), patch.team.max(largest.map(Largest::value)));
        let (least_density, grid) = (material.fluids.least_density(), &patch.grid);
        let round_off =
            1e-15 * grid.most_stretch(0).max(grid.most_stretch(1)) * (speed * scale + highest / least_density)
                + 1e-13 * first;
        let most_excess = 4.0 * IMBALANCE * (grid.extent(0) + grid.extent(1)) * speed * scale;
        if !total.is_finite() {
            return Err(Failure::NotFinite);
        } else if first <= round_off {
            return Ok(0);
        } else if walls.balance(patch, total, residuals) > most_excess.max(round_off * grid.cell_count()) {
            return Err(Failure::Unbalanced);
        }

        let mut system = Poisson { patch, inverse_mass, multigrid: self.prepare(domain, inverse_mass) };
        // There is always one iteration. Otherwise the extrapolated guess would drift up to the tolerance and jump back.
        let goal = ((step.tolerance * step.speed * scale).max(round_off), material.fluids.max_iterations);
        let solved =
            ConjugateGradients::new(patch, residual).solve(&mut system, std::array::from_mut(pressure), first, goal);
        solved.map_err(|cause| Failure::of("pressure", cause))
    }
}

/// Adds the `change` δ to the acceleration and takes the guess of the pressure's part out of it. Returns the velocity u + aΔt
/// that this would lead to.
fn without_pressure(domain: Domain, step: &Step, mut change: Lent<2>, fields: &mut Fields) -> Lent<2> {
    let (size, per_step) = (step.size, 2.0 / step.size);
    for (axis, in_place) in change.iter_mut().enumerate() {
        let (velocity, guess) = (&fields.velocity[axis], &fields.pressure_acceleration[axis]);
        let acceleration = &mut fields.acceleration[axis];
        sweep!(domain.faces(axis), [velocity, guess], [acceleration, in_place], |at| {
            let without_pressure = at.get(in_place).mul_add(per_step, at.get(acceleration) - at.get(guess));
            at.set(acceleration, without_pressure);
            at.set(in_place, without_pressure.mul_add(size, at.get(velocity)));
        });
    }
    change
}

/// Adds −∇p/m to the acceleration, and makes it the pressure's part of that. Collective among neighbours.
fn apply_pressure(domain: Domain, inverse_mass: &[Dense; 2], fields: &mut Fields) {
    let (Fields { acceleration, pressure_acceleration, pressure, .. }, patch) = (fields, domain.patch);
    patch.fill_ghosts([pressure], (1, [Mirror::ODD]));
    for (axis, inverse_mass) in inverse_mass.iter().enumerate() {
        let (acceleration, by_pressure) = (&mut acceleration[axis], &mut pressure_acceleration[axis]);
        sweep!(domain.faces(axis), [pressure, inverse_mass], [acceleration, by_pressure], |at| {
            let pushed = at.slope(pressure, axis) * -patch.metric.per_spacing() * at.get(inverse_mass);
            at.set(by_pressure, pushed);
            at.add(acceleration, pushed);
        });
    }
}
