//! Carrying a scalar with the flow.
//!
//! It goes with each fluid's flux through each face, by a limited scheme of second order (MUSCL and Hancock). A cut cell may be too small
//! for its fluxes. So it takes the value from where its centroid has come, and what its fluxes have brought beyond that is shared among the
//! cells of its body around it (the flux redistribution of Chern and Colella).

use super::cells::{AROUND, Cells, is_one_body};
use super::share::Share;
use super::walls::Exchange;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, GroupSums, Lent, Mirror, Node, sweep};
use crate::fluid::time::Step;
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

impl Motion<'_> {
    /// Brings a fluid's `share` to the cells of the step's end. `before` gets φ as it was, and `middle` gets it half a step on. `unknown`
    /// gives it in a cell that had none of this fluid nearby. The first three `sums` of each body get the amount and the volume that
    /// the fluxes leave there, and its volume. Collective among neighbours.
    pub fn carry(
        &self,
        (share, fluid): (&mut Share, usize),
        [before, middle]: [&mut Dense; 2],
        (exchanges, unknown): (&[Exchange], impl Fn(usize) -> f64),
        sums: &mut GroupSums<3>,
    ) {
        let (traced, [old, new], patch) = (self.trace((share, fluid), unknown), self.cells, self.domain.patch);
        let (windows, [slope_x, slope_y, swept, brought]) = (&new.cover.windows[fluid], &mut *patch.lend());
        let (Share { values, rates, gradients: [along_x, along_y] }, half) = (share, self.step.size / 2.0);
        sweep!(in (patch, windows), [values, rates, along_x, along_y], [before, middle, slope_x, slope_y], |at| {
            let (marks, was_held) = (old.marks[at.vector()], at.get(&old.volumes[fluid]).above(0.0));
            let (mut own, mut slopes) = (at.get(values), [limited(at, values, 0), limited(at, values, 1)]);
            if marks.beside | self.traced(at) != 0 {
                let is_plain = at.simd.mask(marks.holds[fluid] & !marks.beside);
                for (axis, gradient) in [along_x, along_y].into_iter().enumerate() {
                    let fitted = at.get(gradient) / at.per_width(Node::Center, axis, at.simd.splat(1.0));
                    slopes[axis] = slopes[axis].only(is_plain, fitted.only(was_held, 0.0));
                }
                own = own.only(was_held, at.get(&traced[0]).only(at.simd.mask(self.traced(at)), 0.0));
            }
            let across = at.per_width(Node::Center, 0, self.shift(at, 0)) * slopes[0];
            let up = at.per_width(Node::Center, 1, self.shift(at, 1)) * slopes[1];
            at.set(before, own);
            at.set(middle, (across + up).mul_add(0.5, at.get(rates).only(was_held, 0.0).mul_add(half, own)));
            at.set(slope_x, slopes[0]);
            at.set(slope_y, slopes[1]);
        });
        patch.fill_ghosts([middle, slope_x, slope_y], (1, [NOTHING; 3]));
        sweep!(in (patch, windows), [before, middle, slope_x, slope_y], [swept, brought], |at| {
            let (own, mut nets) = (at.get(before), [[at.simd.splat(0.0); 2]; 2]);
            for (axis, slope) in [slope_x, slope_y].into_iter().enumerate() {
                let [entering, value] = self.through(at, (fluid, axis), [middle, slope]);
                let [leaving, taken] = self.through(at.by(axis, 1), (fluid, axis), [middle, slope]);
                nets[axis] = [entering - leaving, entering * (value - own) - leaving * (taken - own)];
            }
            at.set(swept, at.get(&old.volumes[fluid]) + (nets[0][0] + nets[1][0]));
            at.set(brought, nets[0][1] + nets[1][1]);
        });
        for it in exchanges.iter().filter(|it| it.fluid == fluid && it.inflow != 0.0) {
            swept[it.cell] += it.inflow * self.step.size;
            brought[it.cell] += it.inflow * self.step.size * (it.carried(middle) - before[it.cell]);
        }
        let (volumes, labels) = (&new.volumes[fluid], new.labels(fluid));
        sweep!(in (patch, windows), [before, swept, brought, volumes], [values], |at| {
            let (own, volume) = (at.get(before), at.get(volumes));
            let is_held = at.bits((volume + at.get(&old.volumes[fluid])).above(0.0));
            sums.add(at, (labels, is_held), [at.get(swept).mul_add(own, at.get(brought)), at.get(swept), volume]);
            at.set(values, (own + at.get(brought) / volume).only(volume.above(0.0), 0.0));
        });
        sweep!(in (patch, &new.cover.band), [], [values, rates, along_x, along_y], |at| {
            let is_traced = at.simd.mask(self.traced(at));
            for (field, k) in [(&mut *values, 0), (rates, 1), (along_x, 2), (along_y, 3)] {
                at.set(field, at.get(&traced[k]).only(at.get(volumes).above(0.0), 0.0).only(is_traced, at.get(field)));
            }
        });
        drop(traced);
        self.redistribute((values, fluid), [before, swept, brought]);
    }

    /// The volume of a fluid that passes each face in the step, and φ in that.
    #[inline(always)]
    fn through<S: Simd>(&self, at: At<S>, (fluid, axis): (usize, usize), [middle, slope]: [&[f64]; 2]) -> [Wide<S>; 2] {
        let ([old, new], before) = (self.cells, at.by(axis, -1));
        let wet = at.get(&old.wet[fluid][axis]) + at.get(&new.wet[fluid][axis]);
        let speed = (at.get(&self.velocity[axis]) - self.step.drift[axis]).only(wet.above(0.0), 0.0);
        let (offsets, ends) = (&old.offsets[fluid][axis], [before.get(middle), at.get(middle)]);
        let from_before =
            before.get(slope).mul_add(0.5 - before.per_width(Node::Center, axis, before.get(offsets)), ends[0]);
        let from_here = at.get(slope).mul_add(-0.5 - at.per_width(Node::Center, axis, at.get(offsets)), ends[1]);
        let value = from_before.only(speed.above(0.0), from_here).max(ends[0].min(ends[1])).min(ends[0].max(ends[1]));
        [
            at.through(axis, speed * wet) * (0.5 * self.step.size * self.domain.patch.metric.per_spacing()),
            value.only(wet.above(0.0), 0.0),
        ]
    }

    /// Shares out what the fluxes have `brought` to the traced cells beyond their `values`. With it goes the volume by which the `swept`
    /// one exceeds theirs, so a uniform φ stays so. Collective among neighbours.
    fn redistribute(&self, (values, fluid): (&mut Dense, usize), [before, swept, brought]: [&Dense; 3]) {
        let (patch, [old, new]) = (self.domain.patch, self.cells);
        let ([amounts, excesses, levels], volumes) = (&mut *patch.lend_zeros(), &new.volumes[fluid]);
        sweep!(in (patch, &new.cover.band), [values, before, swept, brought, volumes], [amounts, excesses, levels], |at| {
            let sources = self.traced(at) & at.bits((at.get(volumes) + at.get(&old.volumes[fluid])).above(0.0));
            if sources == 0 {
                continue;
            }
            let mut room = at.simd.splat(0.0);
            for [i, j] in AROUND {
                let other = at.by(0, i).by(1, j);
                room += other.get(volumes).only(is_one_body(&new.bodies[fluid], at, other), 0.0);
            }
            // Around a speck there may be less room than has passed through the cell, and its whole body then takes the rest.
            let level = at.get(values).only(at.get(volumes).above(0.0), at.get(before));
            let (per_room, is_source) = (1.0 / room.max(at.weigh(Node::Center, at.simd.splat(1.0))), at.simd.mask(sources));
            at.set(amounts, (at.get(swept).mul_add(at.get(before) - level, at.get(brought)) * per_room).only(is_source, 0.0));
            at.set(excesses, ((at.get(swept) - at.get(volumes)) * per_room).only(is_source, 0.0));
            at.set(levels, level.only(is_source, 0.0));
        });
        patch.fill_ghosts([amounts, excesses, levels], (1, [Mirror::NONE; 3]));
        sweep!(in (patch, &new.cover.band), [amounts, excesses, levels, volumes], [values], |at| {
            let (own, mut gain) = (at.get(values), at.simd.splat(0.0));
            for [i, j] in AROUND {
                let other = at.by(0, i).by(1, j);
                gain += other.get(excesses).mul_add(other.get(levels) - own, other.get(amounts)).only(is_one_body(&new.bodies[fluid], at, other), 0.0);
            }
            at.set(values, (own + gain).only(at.get(volumes).above(0.0), 0.0));
        });
    }

    /// One bit for each cell whose centroids are traced.
    #[inline(always)]
    fn traced<S: Simd>(&self, at: At<S>) -> u8 {
        self.cells[0].marks[at.vector()].traced(self.cells[1].marks[at.vector()])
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
        if let Some(openings) = &self.domain.walls.openings {
            speed = speed / at.by(axis, 1).between(&openings.apertures[axis], axis).max(0.125);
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
            let (volume, value) = (
                other.get(&old.volumes[fluid]).only(is_one_body(&old.bodies[fluid], at, other), 0.0),
                other.get(&share.values),
            );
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
