//! Cells that grow outside a window.
//!
//! A *position* counts cells from the lower corner, and an *offset* is a distance from it in finest cells. On a uniform grid they
//! are the same. At s cells outside the window the offset has grown by sinh(rs)/r, so the cells' width is cosh(rs). That has no kink at
//! the window's edge, which the curvature of a contour would see, and soon grows by eʳ from one cell to the next.

use serde::{Deserialize, Serialize};

use super::{Grid, Window};
use crate::error::{Result, refuse};

/// A volume in finest cells must fit an exact sum.
const MOST_VOLUME: f64 = (1u64 << 45) as f64;

/// Along one axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Grading {
    /// The positions at which the window begins and ends.
    pub fine: [f64; 2],
    /// r before and after it. Where it is 0, the cells do not grow.
    pub rates: [f64; 2],
    /// [`Self::map`] of the two sides.
    ends: [f64; 2],
}

/// The fewest cells that fill a `length` without growing faster than at the `most` rate, and their rate.
fn filling(length: f64, most: f64) -> (f64, f64) {
    let count = ((most * length).asinh() / most - 1e-9).ceil().abs();
    let halve = |rate: f64, n: i32| rate + most * 0.5f64.powi(n) * (length - (rate * count).sinh() / rate).signum();
    if count >= length { (length, 0.0) } else { (count, (2..56).fold(most / 2.0, halve)) }
}

impl Grading {
    /// Of so many cells.
    pub fn new(fine: [f64; 2], rates: [f64; 2], count: usize) -> Self {
        let grading = Self { fine, rates, ends: [0.0; 2] };
        Self { ends: [0.0, count as f64].map(|side| grading.map(side)), ..grading }
    }

    /// The nearer end of the window, how far a position lies beyond it, and the rate there.
    #[inline]
    fn beyond(&self, position: f64) -> Option<[f64; 3]> {
        let end = usize::from(position > self.fine[1]);
        let is_outside = (position < self.fine[0] || end == 1) && self.rates[end] > 0.0;
        is_outside.then(|| [self.fine[end], position - self.fine[end], self.rates[end]])
    }

    /// An offset, but for a constant.
    #[inline]
    fn map(&self, position: f64) -> f64 {
        self.beyond(position).map_or(position, |[end, cells, rate]| end + (rate * cells).sinh() / rate)
    }

    fn unmap(&self, mapped: f64) -> f64 {
        self.beyond(mapped).map_or(mapped, |[end, length, rate]| end + (rate * length).asinh() / rate)
    }
}

impl Grid {
    pub(crate) const DEFAULT_GROWTH: f64 = 1.15;
    pub(crate) const MOST_GROWTH: f64 = 1.5;

    /// Keeps the cells that a box between two corners touches, and lets the others grow by at most a factor from one to the next.
    /// Along a periodic axis the box is widened until it is in the middle, so that the cells at both ends are alike.
    pub(crate) fn graded(self, [lower, upper]: [[f64; 2]; 2], growth: f64) -> Result<Self> {
        let (mut cells, mut gradings) = (self.cells, self.cells.map(|count| Grading::new([0.0, 1.0], [0.0; 2], count)));
        for axis in (0..2).filter(|&axis| self.cells[axis] > 1) {
            let count = self.cells[axis] as f64;
            let (first, last) = (self.to_cells(lower)[axis] + 1e-6, self.to_cells(upper)[axis] - 1e-6);
            let mut outside = [first.floor(), count - last.ceil()].map(|cells| cells.max(0.0));
            if outside[0] + outside[1] >= count {
                refuse!("holds no cell; the domain goes from {:?} to {:?}", self.lower, self.upper());
            } else if self.periodic[axis] {
                outside = [outside[0].min(outside[1]); 2];
            }
            let [before, after] = outside.map(|length| filling(length, growth.ln().max(1e-12)));
            let end = before.0 + (count - outside[0] - outside[1]);
            cells[axis] = (end + after.0) as usize;
            gradings[axis] = Grading::new([before.0, end], [before.1, after.1], cells[axis]);
        }
        if self.cell_count() * if self.is_axisymmetric { self.cells[0] as f64 / 2.0 } else { 1.0 } > MOST_VOLUME {
            refuse!("the domain's volume may be that of at most 2^45 of the finest cells on the axis");
        }
        Ok(Self { cells, grading: (cells != self.cells).then_some(gradings), ..self })
    }

    /// Whether its cells grow outside a window, as a case's `grid.fine` has them do.
    pub fn is_graded(&self) -> bool {
        self.grading.is_some()
    }

    /// Of a position. Past a side that is not periodic, the cells go on growing.
    #[inline]
    pub(crate) fn offset(&self, axis: usize, position: f64) -> f64 {
        let Some(grading) = self.grading.as_ref().map(|both| &both[axis]) else { return position };
        let count = self.cells[axis] as f64;
        if self.periodic[axis] && !(0.0..=count).contains(&position) {
            return self.offset(axis, position.rem_euclid(count)) + position.div_euclid(count) * self.extent(axis);
        }
        grading.map(position) - grading.ends[0]
    }

    /// Of an offset.
    pub(crate) fn position(&self, axis: usize, offset: f64) -> f64 {
        let Some(grading) = self.grading.map(|both| both[axis]) else { return offset };
        let extent = self.extent(axis);
        let periods =
            if self.periodic[axis] && !(0.0..=extent).contains(&offset) { offset.div_euclid(extent) } else { 0.0 };
        grading.unmap(offset - periods * extent + grading.ends[0]) + periods * self.cells[axis] as f64
    }

    /// The domain's length along an axis, in finest cells.
    #[inline]
    pub(crate) fn extent(&self, axis: usize) -> f64 {
        self.grading.as_ref().map_or(self.cells[axis] as f64, |both| both[axis].ends[1] - both[axis].ends[0])
    }

    /// Its area in finest cells.
    pub(crate) fn area_in_cells(&self) -> f64 {
        self.extent(0) * self.extent(1)
    }

    /// The width of the cells at a position, in finest ones.
    #[inline]
    pub(crate) fn stretch(&self, axis: usize, position: f64) -> f64 {
        self.growing_at(axis, position).map_or(1.0, |[_, cells, rate]| (rate * cells).cosh())
    }

    /// By what part of itself that width grows over a cell.
    pub(super) fn growth_rate(&self, axis: usize, position: f64) -> f64 {
        self.growing_at(axis, position).map_or(0.0, |[_, cells, rate]| rate * (rate * cells).tanh())
    }

    #[inline]
    fn growing_at(&self, axis: usize, position: f64) -> Option<[f64; 3]> {
        let grading = &self.grading.as_ref()?[axis];
        grading.beyond(if self.periodic[axis] { position.rem_euclid(self.cells[axis] as f64) } else { position })
    }

    /// The width of the widest cells along an axis, in finest ones.
    pub(crate) fn most_stretch(&self, axis: usize) -> f64 {
        self.stretch(axis, 0.0).max(self.stretch(axis, self.cells[axis] as f64))
    }

    /// The positions between which the cells are the finest. An end beyond which none grow is infinite.
    pub(crate) fn fine_span(&self, axis: usize) -> [f64; 2] {
        let Grading { fine, rates, .. } = self.grading.as_ref().map(|both| both[axis]).unwrap_or_default();
        [0, 1].map(|end| if rates[end] > 0.0 { fine[end] } else { [f64::NEG_INFINITY, f64::INFINITY][end] })
    }

    /// Whether all cells within some `reach` of a point are the finest. Both are in cells.
    #[inline]
    pub(crate) fn is_fine_around(&self, point: [f64; 2], reach: f64) -> bool {
        let is_fine = |axis: usize| {
            let [first, last] = self.fine_span(axis);
            first <= point[axis] - reach && point[axis] + reach <= last
        };
        !self.is_graded() || is_fine(0) && is_fine(1)
    }

    /// The same domain in its finest cells.
    pub(crate) fn ungraded(&self) -> Self {
        Self { cells: [0, 1].map(|axis| self.extent(axis).round() as usize), grading: None, ..*self }
    }

    /// As many cells, but all of them the finest. They are the same ones within the window.
    pub(crate) fn flattened(&self) -> Self {
        let first = self.grading.map_or([0.0; 2], |both| both.map(|it| it.ends[0]));
        Self { lower: self.at_offsets(first.map(|it| -it)), grading: None, ..*self }
    }

    /// So many `cells` of it from a `point` on, which is in cells too.
    pub(crate) fn starting_at(&self, point: [f64; 2], cells: [usize; 2]) -> Self {
        let moved =
            |it: Grading, axis: usize| Grading::new(it.fine.map(|end| end - point[axis]), it.rates, cells[axis]);
        let grading = self.grading.map(|both| [0, 1].map(|axis| moved(both[axis], axis)));
        Self { lower: Self { periodic: [false; 2], ..*self }.to_world(point), cells, grading, ..*self }
    }

    /// A window of it, as a grid of its own.
    pub(crate) fn part(&self, window: Window) -> Self {
        let periodic = [0, 1].map(|axis| self.periodic[axis] && window.size()[axis] == self.cells[axis]);
        Self { periodic, ..self.starting_at(window.lower().map(|index| index as f64), window.size()) }
    }

    /// The same grading on a `uniform` grid of the same domain. Its cells grow as much over the same length, so a finer grid has a
    /// lower rate.
    pub(super) fn grading_on(&self, uniform: Self) -> Self {
        let Some(gradings) = self.grading else { return uniform };
        let corners = [0, 1].map(|end| self.to_world(gradings.map(|it| it.fine[end])));
        let rate = gradings.iter().flat_map(|it| it.rates).fold(0.0, f64::max) * uniform.spacing / self.spacing;
        uniform.graded(corners, rate.exp().min(Self::MOST_GROWTH)).unwrap_or(uniform)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn any_grading_fills_the_domain_and_keeps_the_windows_cells(
            count in 2..5000usize, from in -0.2..0.99f64, size in 0.21..0.6f64, growth in 1.0..1.5f64, is_periodic: bool,
        ) {
            let uniform = Grid::new([count, count], [3.0, 0.0], [4.0, 1.0]).unwrap().periodic([is_periodic, false]);
            let grid = uniform.graded([[3.0 + from, 0.0], [3.0 + from + size, 1.0]], growth).unwrap();
            prop_assert_eq!(grid.ungraded(), uniform);
            prop_assert!((grid.upper()[0] - 4.0).abs() < 1e-12);
            let edges = Vec::from_iter((0..=grid.cells[0]).map(|edge| grid.offset(0, edge as f64)));
            for (cell, three) in edges.windows(3).enumerate() {
                let (width, next) = (three[1] - three[0], three[2] - three[1]);
                prop_assert!((width / next).max(next / width) < growth + 1e-9);
                prop_assert!((grid.position(0, three[1]) - cell as f64 - 1.0).abs() < 1e-9);
                if (from..from + size).contains(&(three[0] / count as f64)) {
                    prop_assert!((width - 1.0).abs() + (three[0] - three[0].round()).abs() < 1e-9);
                }
            }
        }
    }
}
