//! Carrying a scalar with the flow.
//!
//! In the bulk it goes with the fluxes of mass, by a limited scheme of second order (MUSCL and Hancock). Near the contour or a
//! solid, each centroid is traced back to the cells that it came from, within its own fluid. So nothing crosses the contour.

use super::cells::{Cells, NOTHING, around};
use super::share::Share;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Mirror, Node, sweep};
use crate::fluid::time_step::Step;
use crate::simd::{Simd, Wide};

/// Within this many cells of the contour or a solid, the bulk's stencil may have held a cut cell.
pub const TRACED: f64 = 3.3;

/// How the fluids have moved in a step.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub domain: Domain<'a>,
    pub step: &'a Step,
    /// That of the step's middle. It needs one layer of ghosts.
    pub velocity: &'a [Dense; 2],
    /// At the start and at the end.
    pub cells: [&'a Cells; 2],
    /// This rank's cells whose centroids are traced.
    pub traced: &'a [usize],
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
    /// Brings a fluid's `share` to the cells of the step's end. `middle` gets φ half a step on, and `unknown` gives it in a cell
    /// that had none of this fluid nearby. Collective among neighbours.
    pub fn carry(&self, (share, fluid): (&mut Share, usize), middle: &mut Dense, unknown: impl Fn(usize) -> f64) {
        let traced: Vec<_> = self.traced.iter().map(|&cell| self.trace((share, fluid), cell, &unknown)).collect();
        let (patch, [u, v], volumes) = (self.domain.patch, self.velocity, &self.cells[1].volumes[fluid]);
        let (per_speed, half, drift) =
            (self.step.size * patch.metric.per_spacing(), self.step.size / 2.0, self.step.drift);
        let ([slope_x, slope_y], values, rates) = (&mut *patch.lend(), &mut share.values, &share.rates);
        sweep!(patch.cells(), [values, rates, u, v], [middle, slope_x, slope_y], |at| {
            let slopes = [limited(at, values, 0), limited(at, values, 1)];
            let across = at.per_width(Node::Center, 0, at.by(0, 1).between(u, 0) - drift[0]) * slopes[0];
            let up = at.per_width(Node::Center, 1, at.by(1, 1).between(v, 1) - drift[1]) * slopes[1];
            at.set(middle, (across + up).mul_add(-0.5 * per_speed, at.get(rates).mul_add(half, at.get(values))));
            at.set(slope_x, slopes[0]);
            at.set(slope_y, slopes[1]);
        });
        patch.fill_ghosts([middle, slope_x, slope_y], (1, [Mirror::even(Node::Center), NOTHING, NOTHING]));
        sweep!(patch.cells(), [middle, slope_x, slope_y, u, v, volumes], [values], |at| {
            let (own, right, above) = (at.get(values), at.by(0, 1), at.by(1, 1));
            let across = brought(at, (0, at.get(u) - drift[0]), [middle, slope_x], own)
                - brought(right, (0, right.get(u) - drift[0]), [middle, slope_x], own);
            let up = brought(at, (1, at.get(v) - drift[1]), [middle, slope_y], own)
                - brought(above, (1, above.get(v) - drift[1]), [middle, slope_y], own);
            at.set(values, at.unweigh(across + up).mul_add(per_speed, own).only(at.get(volumes).above(0.0), 0.0));
        });
        for (&cell, [value, rate, x, y]) in self.traced.iter().zip(traced) {
            let before = if self.cells[0].volumes[fluid][cell] > 0.0 { middle[cell] } else { value };
            middle[cell] = if volumes[cell] > 0.0 { value } else { before };
            (values[cell], share.rates[cell], share.gradients[0][cell], share.gradients[1][cell]) = (value, rate, x, y);
        }
        patch.fill_ghosts(share.gradients.each_mut(), (1, [NOTHING; 2]));
    }

    /// φ, its rate and its gradient where a cell's centroid has come from.
    fn trace(&self, (share, fluid): (&Share, usize), cell: usize, unknown: impl Fn(usize) -> f64) -> [f64; 4] {
        let (domain @ Domain { patch, .. }, [old, new]) = (self.domain, self.cells);
        if new.volumes[fluid][cell] == 0.0 {
            return [0.0; 4];
        }
        let shift = [(0, cell + 1), (1, cell + patch.frame.stride)].map(|(axis, next)| {
            let open = (domain.aperture(axis, cell) + domain.aperture(axis, next)).max(0.25);
            let speed = (self.velocity[axis][cell] + self.velocity[axis][next]) / open - self.step.drift[axis];
            -speed * self.step.size * patch.metric.per_spacing()
        });
        let overlaps = [0, 1].map(|axis| {
            let part = (shift[axis] * patch.per_width(Node::Center, axis, cell)).clamp(-1.0, 1.0);
            [(-part).max(0.0), 1.0 - part.abs(), part.max(0.0)]
        });
        let (offset, mut sums, mut range) = (new.offset(fluid, cell), [0.0; 7], [f64::INFINITY, f64::NEG_INFINITY]);
        for (k, (other, way)) in around(patch, cell).into_iter().enumerate() {
            let (volume, value) = (old.volumes[fluid][other], share.values[other]);
            if volume > 0.0 {
                let weight = volume * (overlaps[0][k % 3] * overlaps[1][k / 3] + 1e-14);
                let [x, y] = [0, 1].map(|k| (offset[k] + shift[k]) - (way[k] + old.offsets[fluid][k][other]));
                let [along_x, along_y] = share.gradient(other);
                let terms =
                    [1.0, value + 0.5 * (along_x * x + along_y * y), share.rates[other], along_x, along_y, x, y];
                sums = std::array::from_fn(|n| sums[n] + weight * terms[n]);
                range = [range[0].min(value), range[1].max(value)];
            }
        }
        if sums[0] == 0.0 {
            return [unknown(cell), 0.0, 0.0, 0.0];
        }
        // Half of each way goes by that cell's gradient and half by the mean one, which is exact for a parabola.
        let [_, value, rate, along_x, along_y, x, y] = sums.map(|sum| sum / sums[0]);
        let value = value + 0.5 * (along_x * x + along_y * y);
        let is_whole = offset == [0.0; 2] && new.volumes[1 - fluid][cell] == 0.0;
        [if is_whole { value.clamp(range[0], range[1]) } else { value }, rate, along_x, along_y]
    }
}
