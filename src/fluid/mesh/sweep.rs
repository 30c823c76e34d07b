//! Running a kernel over a rectangle of dense fields, eight cells at a time.

use std::ops::Range;

use super::metric::{PER_WIDTHS, RADII, WEIGHTS};
use super::{Frame, Node};
use crate::grid::{Measure, Widths, set_bits};
use crate::parallel::FRAGMENT;
use crate::simd::{InstructionSet, LANES, Simd, Wide};

/// A rectangle that starts at the corner of a fragment.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub simd: InstructionSet,
    pub frame: Frame,
    pub lower: [usize; 2],
    pub size: [usize; 2],
    /// Those of the [`Metric`](super::Metric).
    pub per_radius: Option<f64>,
    pub widths: Option<&'a Widths>,
}

impl<'a> Region<'a> {
    /// Its part in a window.
    #[inline(always)]
    pub fn within(self, window: crate::grid::Window) -> Self {
        Self { lower: window.lower(), size: window.size(), ..self }
    }

    /// The part that is at least `depth` cells from the edge, and the four strips around it.
    pub fn split(self, depth: usize) -> (Self, [Self; 4]) {
        let [width, height] = self.size;
        let [left, bottom] = [0, 1].map(|axis| FRAGMENT[axis].min(self.size[axis]));
        let [right, top] = [0, 1].map(|axis| self.size[axis].saturating_sub(depth) / FRAGMENT[axis] * FRAGMENT[axis]);
        let [right, top] = [right.max(left), top.max(bottom)];
        let part = |[i, end]: [usize; 2], [j, last]: [usize; 2]| Self {
            lower: [self.lower[0] + i, self.lower[1] + j],
            size: [end - i, last - j],
            ..self
        };
        let (all, middle) = ([0, width], [bottom, top]);
        let strips =
            [part(all, [0, bottom]), part([0, left], middle), part([right, width], middle), part(all, [top, height])];
        (part([left, right], middle), strips)
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, column: usize, row: usize) -> At<'a, S> {
        let cell = [(self.lower[0] + column * LANES) as isize, (self.lower[1] + row) as isize];
        At {
            simd,
            index: self.frame.index(cell),
            stride: self.frame.stride as isize,
            lanes: self.size[0] - column * LANES,
            column,
            is_in_first_row: row == 0,
            cell,
            per_radius: self.per_radius,
            widths: self.widths,
            ends_fragment: (row + 1).is_multiple_of(FRAGMENT[1]) || row + 1 == self.size[1],
        }
    }
}

/// Eight cells of a row.
#[derive(Clone, Copy)]
pub struct At<'a, S: Simd> {
    pub simd: S,
    index: usize,
    stride: isize,
    /// How many cells of the row are left, from the first of these on.
    lanes: usize,
    /// How many vectors of the row come before.
    pub column: usize,
    pub is_in_first_row: bool,
    /// Where the first of the eight lies in the grid.
    cell: [isize; 2],
    /// Both are `None` if the place in the grid is not known.
    per_radius: Option<f64>,
    widths: Option<&'a Widths>,
    pub(super) ends_fragment: bool,
}

impl<S: Simd> At<'_, S> {
    /// Eight cells from an index on, with no regard to rows.
    #[inline(always)]
    pub fn anywhere(simd: S, frame: &Frame, index: usize) -> Self {
        Self {
            simd,
            index,
            stride: frame.stride as isize,
            lanes: LANES,
            column: 0,
            is_in_first_row: true,
            cell: [0; 2],
            per_radius: None,
            widths: None,
            ends_fragment: false,
        }
    }

    /// Where the centres lie, in cells from the domain's lower corner.
    #[inline(always)]
    pub fn position(self) -> [Wide<S>; 2] {
        let lanes = self.simd.vector([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]);
        [lanes + self.cell[0] as f64, self.simd.splat(self.cell[1] as f64 + 0.5)]
    }

    /// The cells some steps away along an axis.
    #[inline(always)]
    pub fn by(self, axis: usize, steps: isize) -> Self {
        let [right, up] = if axis == 0 { [steps, 0] } else { [0, steps] };
        Self {
            index: self.index.wrapping_add_signed(right + up * self.stride),
            cell: [self.cell[0] + right, self.cell[1] + up],
            ..self
        }
    }

    #[inline(always)]
    pub fn get(self, field: &[f64]) -> Wide<S> {
        self.simd.load(&field[self.lanes()])
    }

    /// Their indices. No field has 2³² values, and saying so halves the checks of its bounds.
    #[inline(always)]
    fn lanes(self) -> Range<usize> {
        let first = self.index as u32 as usize;
        first..first + LANES
    }

    /// The number of this vector among those of a field.
    #[inline(always)]
    pub fn vector(self) -> usize {
        self.index / LANES
    }

    /// One bit for each of the cells in the region where a `mask` holds.
    #[inline(always)]
    pub fn bits(self, mask: S::Mask) -> u8 {
        self.simd.bits(mask) & if self.lanes >= LANES { u8::MAX } else { (1 << self.lanes) - 1 }
    }

    /// The indices of the cells whose `bits` are set.
    #[inline(always)]
    pub fn indices(self, bits: u8) -> impl Iterator<Item = usize> + use<S> {
        let first = self.index;
        set_bits(bits).map(move |lane| first + lane)
    }

    /// This vector and the next ones.
    #[inline(always)]
    pub fn row(self, field: &[f64], count: usize) -> &[[f64; LANES]] {
        &field[self.index..].as_chunks().0[..count]
    }

    /// The next value along an axis less this one: from faces to the cell between them.
    #[inline(always)]
    pub fn forward(self, field: &[f64], axis: usize) -> Wide<S> {
        self.by(axis, 1).get(field) - self.get(field)
    }

    /// This value less the one before: from cells to the face between them.
    #[inline(always)]
    pub fn backward(self, field: &[f64], axis: usize) -> Wide<S> {
        self.get(field) - self.by(axis, -1).get(field)
    }

    /// The mean of this value and the one before.
    #[inline(always)]
    pub fn between(self, field: &[f64], axis: usize) -> Wide<S> {
        (self.get(field) + self.by(axis, -1).get(field)) * 0.5
    }

    /// A component of a vector at the cells' centres, to fourth order.
    #[inline(always)]
    pub fn centered(self, component: &[f64], axis: usize) -> Wide<S> {
        let near = self.get(component) + self.by(axis, 1).get(component);
        let far = self.by(axis, -1).get(component) + self.by(axis, 2).get(component);
        near.mul_add(9.0 / 16.0, far * (-1.0 / 16.0))
    }

    #[inline(always)]
    fn load(self, measure: Measure, axis: usize) -> Option<Wide<S>> {
        Some(self.widths?.load(self.simd, measure, axis, self.cell))
    }

    /// How far the nodes are from the domain's lower corner along an axis, in finest cells.
    #[inline(always)]
    pub fn place(self, node: Node, axis: usize) -> Wide<S> {
        match self.load(node.pick(axis, [Measure::Center, Measure::Edge]), axis) {
            Some(offsets) => offsets,
            None => self.position()[axis] - node.offset(axis),
        }
    }

    /// The same for the middles of the cells' areas.
    #[inline(always)]
    pub fn middle(self) -> [Wide<S>; 2] {
        match [self.load(Measure::Middle, 0), self.load(Measure::Middle, 1)] {
            [Some(x), Some(y)] => [x, y],
            _ => self.position(),
        }
    }

    /// About an axis, the radius of the nodes in finest cells.
    #[inline(always)]
    pub fn radius(self, node: Node) -> Option<Wide<S>> {
        // It is found in the plane too. The compiler may compute with the lanes of a `None`, and a stray denormal there is slow.
        let radii = match self.load(node.pick(0, RADII), 0) {
            Some(radii) => radii,
            None => self.position()[0] - node.offset(0),
        };
        self.per_radius.is_some().then_some(radii)
    }

    /// `values` times the [weights](super::Metric) of their nodes.
    #[inline(always)]
    pub fn weigh(self, node: Node, values: Wide<S>) -> Wide<S> {
        let per_radius = self.per_radius.unwrap_or(1.0);
        match self.widths.zip(self.load(node.pick(0, WEIGHTS), 0)) {
            Some((widths, x)) => values * (x * (widths.get(node.pick(1, WEIGHTS), 1, self.cell[1]) * per_radius)),
            None if self.per_radius.is_some() => values * ((self.position()[0] - node.offset(0)) * per_radius),
            None => values,
        }
    }

    /// Undoes [`Self::weigh`] at the centres.
    #[inline(always)]
    pub fn unweigh(self, values: Wide<S>) -> Wide<S> {
        match self.per_radius.is_some() || self.widths.is_some() {
            true => values / self.weigh(Node::Center, self.simd.splat(1.0)),
            false => values,
        }
    }

    /// `values` over the widths of their nodes' boxes along an axis.
    #[inline(always)]
    pub fn per_width(self, node: Node, axis: usize, values: Wide<S>) -> Wide<S> {
        match self.load(node.pick(axis, PER_WIDTHS), axis) {
            Some(factors) => values * factors,
            None => values,
        }
    }

    /// The same over their squares.
    #[inline(always)]
    pub fn per_square(self, node: Node, axis: usize, values: Wide<S>) -> Wide<S> {
        self.per_width(node, axis, self.per_width(node, axis, values))
    }

    /// `values` times the weighted areas of the faces across an axis.
    #[inline(always)]
    pub fn through(self, axis: usize, values: Wide<S>) -> Wide<S> {
        let Some(across) = self.load(Measure::Weight, 1 - axis) else { return self.weigh(Node::Face(axis), values) };
        let areas = across * self.per_radius.unwrap_or(1.0);
        match self.radius(Node::Face(0)) {
            Some(radius) if axis == 0 => values * (radius * areas),
            _ => values * areas,
        }
    }

    /// h times the derivative on the faces across an axis, of a field at the centres.
    #[inline(always)]
    pub fn slope(self, field: &[f64], axis: usize) -> Wide<S> {
        self.per_width(Node::Face(axis), axis, self.backward(field, axis))
    }

    /// h(∂u/∂y + ∂v/∂x) at the corners.
    #[inline(always)]
    pub fn shear(self, u: &[f64], v: &[f64]) -> Wide<S> {
        self.slope(u, 1) + self.slope(v, 0)
    }

    /// What leaves each cell through its faces, which is h∇·u times the cell's weight.
    #[inline(always)]
    pub fn net_flux(self, u: &[f64], v: &[f64]) -> Wide<S> {
        let right = self.by(0, 1);
        (right.through(0, right.get(u)) - self.through(0, self.get(u))) + self.through(1, self.forward(v, 1))
    }

    /// `value` in the region, and `beyond` past its end.
    #[inline(always)]
    pub(super) fn clipped(self, value: Wide<S>, beyond: Wide<S>) -> Wide<S> {
        if self.lanes >= LANES { value } else { value.only(self.simd.mask((1 << self.lanes) - 1), beyond) }
    }

    /// `values` in the region, and 0 past its end.
    #[inline(always)]
    pub fn within_region(self, values: Wide<S>) -> Wide<S> {
        self.clipped(values, self.simd.splat(0.0))
    }

    #[inline(always)]
    pub fn set(self, field: &mut [f64], value: Wide<S>) {
        let value = self.clipped(value, self.get(field));
        field[self.lanes()].copy_from_slice(&value.to_array());
    }

    /// As [`Self::get`], from single precision.
    #[inline(always)]
    pub fn widen(self, field: &[f32]) -> Wide<S> {
        let (narrow, mut wide) = (&field[self.lanes()], [0.0; LANES]);
        for lane in 0..LANES {
            wide[lane] = narrow[lane].into();
        }
        self.simd.vector(wide)
    }

    /// As [`Self::set`], in single precision.
    #[inline(always)]
    pub fn round(self, field: &mut [f32], value: Wide<S>) {
        let (wide, mut narrow) = (self.clipped(value, self.widen(field)).to_array(), [0.0; LANES]);
        for lane in 0..LANES {
            narrow[lane] = wide[lane] as f32;
        }
        field[self.lanes()].copy_from_slice(&narrow);
    }

    /// The indices of the cells in the region where `values` is not 0, with those values.
    #[inline(always)]
    pub fn nonzero(self, values: Wide<S>) -> impl Iterator<Item = (usize, f64)> + use<S> {
        let values = self.clipped(values, self.simd.splat(0.0));
        let (lanes, values, first) = (self.simd.bits(values.abs().above(0.0)), values.to_array(), self.index);
        set_bits(lanes).map(move |lane| (first + lane, values[lane]))
    }

    #[inline(always)]
    pub fn add(self, field: &mut [f64], term: Wide<S>) {
        self.set(field, self.get(field) + term);
    }
}

/// Runs `$body` on each vector of a region, with the fields that it reads and writes as slices of one length. It is compiled once
/// for each kind of grid, so that a uniform one pays nothing for the widths.
///
/// `in (patch, windows)` stands for some parts of a rank's cells. If the kernel adds up [`Sums`](super::Sums), they must be whole fragments.
macro_rules! sweep {
    (in $parts:expr, $reads:tt, $writes:tt, |$at:ident| $body:expr) => {{
        let (patch, windows): (_, &[$crate::grid::Window]) = $parts;
        let region = patch.cells();
        sweep!(@ region, windows.iter().map(|it| (it.lower(), it.size())), $reads, $writes, |$at| $body)
    }};
    ($region:expr, $reads:tt, $writes:tt, |$at:ident| $body:expr) => {{
        let region: $crate::fluid::mesh::Region = $region;
        sweep!(@ region, [(region.lower, region.size)], $reads, $writes, |$at| $body)
    }};
    (@ $region:ident, $parts:expr, $reads:tt, $writes:tt, |$at:ident| $body:expr) => {
        match $region.widths {
            Some(widths) => sweep!(@ $region, $parts, Some(widths), $reads, $writes, |$at| $body),
            None => sweep!(@ $region, $parts, None, $reads, $writes, |$at| $body),
        }
    };
    (@ $region:ident, $parts:expr, $widths:expr, [$($read:ident),*], [$($write:ident),*], |$at:ident| $body:expr) => {
        $crate::simd::vectorized!($region.simd, |simd| {
            $(let $read = &$read[..$region.frame.length];)*
            $(let $write = &mut $write[..$region.frame.length];)*
            for (lower, size) in $parts {
                let region = $crate::fluid::mesh::Region { lower, size, widths: $widths, ..$region };
                for row in 0..size[1] {
                    for column in 0..size[0].div_ceil($crate::simd::LANES) {
                        let $at = region.at(simd, column, row);
                        $body;
                    }
                }
            }
        })
    };
}

pub(in crate::fluid) use sweep;
