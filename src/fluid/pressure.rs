//! The pressure that makes a velocity solenoidal: −∇·(∇p/ρ) = −∇·u/Δt.

use super::Flow;
use super::dense::{Dense, Scaled};
use super::krylov::{Goal, System};
use super::multigrid::Multigrid;
use super::patch::{Mirror, Patch};
use super::sides::IMBALANCE;
use super::sweep::{At, Largest, Sums, sweep};
use crate::error::{Result, fail};
use crate::simd::{Simd, Wide};

/// On an outflow the pressure is 0, apart from what enters as a jump. Elsewhere no ghost has any weight.
pub const PRESSURE_MIRROR: Mirror = Mirror::cells(-1.0);

/// −h² ∇·(∇p/ρ), weighted.
#[inline(always)]
fn outflux<S: Simd>(at: At<S>, pressure: &[f64], [along_x, along_y]: [&[f64]; 2]) -> Wide<S> {
    let (right, above) = (at.by(0, 1), at.by(1, 1));
    (at.weigh(0, at.get(along_x) * at.backward(pressure, 0))
        - right.weigh(0, right.get(along_x) * at.forward(pressure, 0)))
        + at.weigh(1, at.get(along_y) * at.backward(pressure, 1) - above.get(along_y) * at.forward(pressure, 1))
}

pub struct Poisson<'a> {
    pub patch: &'a Patch,
    pub response: &'a [Dense; 2],
    pub multigrid: &'a mut Multigrid,
}

impl Poisson<'_> {
    /// The fields are scratch. Collective.
    pub fn prepare(&mut self, [link_x, link_y, leak]: [&mut Dense; 3], least_density: f64, has_outflow: bool) {
        let (patch, [along_x, along_y]) = (self.patch, self.response);
        sweep!(patch.cells(), [along_x, along_y], [link_x, link_y], |at| {
            at.set(link_x, at.by(0, 1).weigh(0, at.by(0, 1).get(along_x)));
            at.set(link_y, at.weigh(1, at.by(1, 1).get(along_y)));
        });
        if has_outflow {
            leak.fill(0.0);
            for side in patch.sides() {
                for (face, cell) in patch.faces_on(side, 0).map(|face| (face, patch.cell_beside(side, face))) {
                    leak[cell] += 2.0 * self.response[side.axis][face] * patch.weight(side.axis, face);
                    (if side.axis == 0 { &mut *link_x } else { &mut *link_y })[cell] *= f64::from(!side.is_upper);
                }
            }
        }
        self.multigrid.prepare(&patch.team, [link_x, link_y, leak], least_density, has_outflow);
    }
}

impl System for Poisson<'_> {
    fn precondition(&mut self, residual: &[Dense], largest: f64, result: &mut [Dense]) {
        self.multigrid.apply(&self.patch.team, Scaled(&residual[0], 1.0 / largest), &mut result[0]);
    }

    fn apply(&mut self, values: &mut [Dense], image: &mut [Dense]) {
        let ([along_x, along_y], image) = (self.response, &mut image[0]);
        self.patch.with_ghosts([&mut values[0]], (1, [PRESSURE_MIRROR]), |[values], region| {
            sweep!(region, [values, along_x, along_y], [image], |at| at
                .set(image, outflux(at, values, [along_x, along_y])));
        });
    }
}

impl Flow {
    /// Completes the response of this rank's faces with those on the sides and beyond. Collective.
    pub(super) fn close_response(&mut self) {
        self.has_multigrid &= self.fluids.inside.density == self.fluids.outside.density
            && (self.fluids.inside.viscosity == self.fluids.outside.viscosity || !self.sides.has_outflow());
        self.patch.fill_ghosts(self.response.each_mut(), (1, [Mirror::NONE; 2]));
        for side in self.patch.sides() {
            let (density, is_free) =
                (&self.properties.density[side.axis], self.sides.kind(side) == crate::boundary::Kind::Outflow);
            self.patch
                .faces_on(side, 0)
                .for_each(|face| self.response[side.axis][face] = f64::from(is_free) / density[face]);
        }
    }

    /// Improves the pressure until the trial velocity less Δt ∇p/ρ has no divergence, but for `tolerance` times the
    /// speed over h. Returns the iterations. Collective.
    pub(super) fn solve_pressure(&mut self, step: f64, tolerance: f64) -> Result<usize> {
        let Self { patch, krylov, fluids, .. } = self;
        let (scale, [along_x, along_y], [u, v]) = (patch.grid.spacing / step, &self.response, &mut self.trial);
        let (residual, mut sum, mut largest) =
            (&mut krylov.residual[0], Sums::new(patch.cells()), [Largest::default(); 3]);
        let how = (1, [Mirror::NONE, Mirror::NONE, PRESSURE_MIRROR]);
        patch.with_ghosts([u, v, &mut self.fields.pressure], how, |[u, v, pressure], region| {
            sweep!(region, [u, v, pressure, along_x, along_y], [residual], |at| {
                let left = at.outflow(u, v) * -scale - outflux(at, pressure, [along_x, along_y]);
                at.set(residual, left);
                sum.add(at, [left]);
                largest[0].add(at, left);
                largest[1].add(at, at.get(u).abs() + at.get(v).abs());
                largest[2].add(at, at.get(pressure));
            });
        });
        let ([total], [first, speed, pressure]) = (sum.total(&patch.team), patch.team.max(largest.map(Largest::value)));
        let floor = 1e-15 * (speed * scale + pressure / fluids.least_density()) + 1e-13 * first;
        let (has_outflow, [columns, rows]) = (self.sides.has_outflow(), patch.grid.cells);
        if !total.is_finite() {
            return Err(self.explain("pressure", super::krylov::Failure::NotFinite));
        } else if first <= floor {
            return Ok(0);
        } else if !has_outflow {
            let mean = total / patch.grid.cell_count();
            if total.abs() > 4.0 * IMBALANCE * (columns + rows) as f64 * speed * scale && mean.abs() > floor {
                fail!(
                    "at t = {:.6e} the inflows do not add up to 0, and no boundary is an outflow",
                    self.interface.time()
                );
            }
            sweep!(patch.cells(), [], [residual], |at| at.set(residual, at.get(residual) - mean));
        }
        let mut system = Poisson { patch, response: &self.response, multigrid: &mut self.multigrid };
        if !std::mem::replace(&mut self.has_multigrid, true) {
            let ([first, second], [third, _]) = (&mut krylov.image, &mut krylov.search);
            system.prepare([first, second, third], fluids.least_density(), has_outflow);
        }
        // Never without an iteration, or the extrapolated guess would drift up to the tolerance and jump back.
        let goal = (Goal::Residual((tolerance * self.state.speed * scale).max(floor)), fluids.max_iterations);
        let solved = krylov.solve(patch, &mut system, std::slice::from_mut(&mut self.fields.pressure), first, goal);
        solved.map_err(|failure| self.explain("pressure", failure))
    }
}
