//! Carrying a scalar with the flow.
//!
//! In the bulk it goes with the fluxes of mass, by a limited scheme of second order (MUSCL and Hancock). Near the contour or a
//! solid, each centroid is traced back to the cells that it came from, within its own fluid. So nothing crosses the contour.

use super::cells::{AROUND, Cells};
use super::share::Share;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Lent, Mirror, Node, sweep};
use crate::fluid::time_step::Step;
use crate::simd::{Simd, Wide};

/// For a field that is 0 beyond the sides.
const NOTHING: Mirror = Mirror { factors: [0.0; 4], ..Mirror::even(Node::Center) };

/// How the fluids have moved in a step.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub domain: Domain<'a>,
    pub step: &'a Step,
    /// That of the step's middle. It needs one layer of ghosts.
    pub velocity: &'a [Dense; 2],
    /// At the start and at the end.
    pub cells: [&'a Cells; 2],
}

/// The change across a cell, by the monotonized central limiter.
#[inline(always)]
fn limited<S: Simd>(at: At<S>, values: &[f64], axis: usize) -> Wide<S> {
    let (behind, ahead) = (at.backward(values, axis), at.forward(values, axis));
    let mean = (behind + ahead) * 0.5;
    (behind.min(ahead) * 2.0).min(mean).max(0.0) + (behind.max(ahead) * 2.0).max(mean).min(0.0)
}

/// What a face brings to the cells after it, beyond what it would at the value `own`.
#[inline(always)]
fn brought<S: Simd>(at: At<S>, (axis, speed): (usize, Wide<S>), [middle, slope]: [&[f64]; 2], own: Wide<S>) -> Wide<S> {
    let before = at.by(axis, -1);
    let upwind = before.get(slope).mul_add(0.5, before.get(middle));
    at.through(axis, speed * (upwind.only(speed.above(0.0), at.get(slope).mul_add(-0.5, at.get(middle))) - own))
}

impl Motion<'_> {
    /// Brings a fluid's `share` to the cells of the step's end. `before` gets φ as it was, and `middle` gets it half a step on.
    /// `unknown` gives it in a cell that had none of this fluid nearby. Collective among neighbours.
    pub fn carry(
        &self,
        (share, fluid): (&mut Share, usize),
        [before, middle]: [&mut Dense; 2],
        unknown: impl Fn(usize) -> f64,
    ) {
        let traced = self.trace((share, fluid), unknown);
        let (patch, [u, v], new) = (self.domain.patch, self.velocity, self.cells[1]);
        let (per_speed, half, drift) =
            (self.step.size * patch.metric.per_spacing(), self.step.size / 2.0, self.step.drift);
        let ([slope_x, slope_y], Share { values, rates, gradients: [along_x, along_y], .. }) =
            (&mut *patch.lend(), share);
        sweep!(in (patch, &new.cover.windows[fluid]), [values, rates, u, v], [middle, slope_x, slope_y], |at| {
            let slopes = [limited(at, values, 0), limited(at, values, 1)];
            let across = at.per_width(Node::Center, 0, at.by(0, 1).between(u, 0) - drift[0]) * slopes[0];
            let up = at.per_width(Node::Center, 1, at.by(1, 1).between(v, 1) - drift[1]) * slopes[1];
            at.set(middle, (across + up).mul_add(-0.5 * per_speed, at.get(rates).mul_add(half, at.get(values))));
            at.set(slope_x, slopes[0]);
            at.set(slope_y, slopes[1]);
        });
        patch.fill_ghosts([middle, slope_x, slope_y], (1, [Mirror::even(Node::Center), NOTHING, NOTHING]));
        sweep!(in (patch, &new.cover.windows[fluid]), [middle, slope_x, slope_y, u, v], [values, before], |at| {
            let (own, right, above) = (at.get(values), at.by(0, 1), at.by(1, 1));
            let across = brought(at, (0, at.get(u) - drift[0]), [middle, slope_x], own)
                - brought(right, (0, right.get(u) - drift[0]), [middle, slope_x], own);
            let up = brought(at, (1, at.get(v) - drift[1]), [middle, slope_y], own)
                - brought(above, (1, above.get(v) - drift[1]), [middle, slope_y], own);
            let is_held = at.simd.mask(new.marks[at.vector()].holds[fluid]);
            at.set(before, own);
            at.set(values, at.unweigh(across + up).mul_add(per_speed, own).only(is_held, 0.0));
        });
        sweep!(in (patch, &new.cover.band), [], [values, middle, rates, along_x, along_y], |at| {
            let is_traced = at.simd.mask(self.traced(at));
            for (field, k) in [(&mut *values, 0), (middle, 0), (rates, 1), (along_x, 2), (along_y, 3)] {
                at.set(field, at.get(&traced[k]).only(is_traced, at.get(field)));
            }
        });
    }

    /// One bit for each cell whose centroids are traced.
    #[inline(always)]
    fn traced<S: Simd>(&self, at: At<S>) -> u8 {
        self.cells[0].marks[at.vector()].near | self.cells[1].marks[at.vector()].near
    }

    /// φ, its rate and its gradient where the centroids of the band have come from.
    fn trace(&self, (share, fluid): (&Share, usize), unknown: impl Fn(usize) -> f64) -> Lent<4> {
        let (patch, new, mut strangers) = (self.domain.patch, self.cells[1], Vec::new());
        let mut traced = patch.lend::<4>();
        sweep!(in (patch, &new.cover.band), [], [], |at| {
            let wanted = self.traced(at) & at.bits(at.get(&new.volumes[fluid]).above(0.0));
            let (found, known) = if wanted == 0 { ([at.simd.splat(0.0); 4], 0) } else { self.origins(at, share, fluid) };
            for (field, values) in traced.iter_mut().zip(found) {
                at.set(field, values.only(at.simd.mask(wanted & known), 0.0));
            }
            strangers.extend(at.indices(wanted & !known));
        });
        strangers.into_iter().for_each(|cell| traced[0][cell] = unknown(cell));
        traced
    }

    /// From where the fluid has come along an axis, in finest cells.
    #[inline(always)]
    fn shift<S: Simd>(&self, at: At<S>, axis: usize) -> Wide<S> {
        let mut speed = at.by(axis, 1).between(&self.velocity[axis], axis);
        if let Some(solids) = self.domain.solids {
            speed = speed / at.by(axis, 1).between(&solids.apertures[axis], axis).max(0.125);
        }
        (speed - self.step.drift[axis]) * (-self.step.size * self.domain.patch.metric.per_spacing())
    }

    /// What [`Self::trace`] finds for one vector, and a bit for each cell that had some of the fluid around it.
    #[inline(always)]
    fn origins<S: Simd>(&self, at: At<S>, share: &Share, fluid: usize) -> ([Wide<S>; 4], u8) {
        let ([old, new], zero) = (self.cells, at.simd.splat(0.0));
        let (offset, mut origin, mut overlaps) = (new.offset(fluid, at), [zero; 2], [[zero; 3]; 2]);
        for axis in 0..2 {
            let shift = self.shift(at, axis);
            let part = at.per_width(Node::Center, axis, shift).within(1.0);
            (origin[axis], overlaps[axis]) =
                (offset[axis] + shift, [(-part).max(0.0), 1.0 - part.abs(), part.max(0.0)]);
        }
        let (mut weights, mut means, mut least, mut most) = (zero, [zero; 6], zero + f64::MAX, zero + f64::MIN);
        for steps @ [i, j] in AROUND {
            let (other, way) = old.neighbour(fluid, at, steps);
            let (volume, value) = (other.get(&old.volumes[fluid]), other.get(&share.values));
            let weight = volume * (overlaps[0][(i + 1) as usize] * overlaps[1][(j + 1) as usize] + 1e-14);
            let (x, y) = (origin[0] - way[0], origin[1] - way[1]);
            let (along_x, along_y) = (other.get(&share.gradients[0]), other.get(&share.gradients[1]));
            let terms =
                [(along_x * x + along_y * y).mul_add(0.5, value), other.get(&share.rates), along_x, along_y, x, y];
            weights += weight;
            for (mean, term) in means.iter_mut().zip(terms) {
                *mean = weight.mul_add(term, *mean);
            }
            (least, most) =
                (least.min(value).only(volume.above(0.0), least), most.max(value).only(volume.above(0.0), most));
        }
        let per_weight = 1.0 / weights;
        for mean in &mut means {
            *mean = *mean * per_weight;
        }
        // Half of each way goes by that cell's gradient and half by the mean one, which is exact for a parabola.
        let [value, rate, along_x, along_y, x, y] = means;
        let value = (along_x * x + along_y * y).mul_add(0.5, value);
        let is_cut = (offset[0].abs() + offset[1].abs() + at.get(&new.volumes[1 - fluid])).above(0.0);
        ([value.only(is_cut, value.max(least).min(most)), rate, along_x, along_y], at.bits(weights.above(0.0)))
    }
}
