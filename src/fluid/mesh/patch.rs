//! One rank's rectangle of the grid, and how the ghost cells around it are filled.

use std::cell::Cell;
use std::ops::Range;

use ndarray::{ArrayViewMut2, ShapeBuilder};

use super::scratch::Pool;
use super::{Dense, Frame, Lent, Metric, Node, Number, Region};
use crate::grid::{Grid, Side, Window};
use crate::parallel::{Outbox, Team, Tiling, Transfer};
use crate::simd::{InstructionSet, LANES};

/// The layers of ghost cells around a rectangle.
pub const GHOSTS: usize = 4;

/// How a field goes on past the sides of the domain: a ghost is `value + factor·(image − value)`.
#[derive(Clone, Copy)]
pub struct Mirror<'a> {
    /// If the nodes lie on a side, the `value` there is the field's own.
    pub node: Node,
    pub factors: [f64; 4],
    /// The `value` along each side, from its first ghost cell on. An empty list stands for 0.
    pub values: [&'a [f64]; 4],
    /// In the same way, the factors along a side on which they vary.
    pub varying: [&'a [f64]; 4],
}

impl Mirror<'_> {
    pub const fn even(node: Node) -> Self {
        Self { node, factors: [1.0; 4], values: [&[]; 4], varying: [&[]; 4] }
    }

    /// The factor at one of a rank's nodes along a side, counted from its first that is no ghost.
    pub fn factor(&self, side: Side, node: usize) -> f64 {
        self.varying[side.number()].get(GHOSTS + node).copied().unwrap_or(self.factors[side.number()])
    }

    /// For a field at the centres that is 0 on the sides.
    pub const ODD: Self = Self { factors: [-1.0; 4], ..Self::even(Node::Center) };
    /// For the components of a vector, to which every side is a plane of symmetry.
    pub const VECTOR: [Self; 2] = [
        Self { factors: [-1.0, -1.0, 1.0, 1.0], ..Self::even(Node::Face(0)) },
        Self { factors: [1.0, 1.0, -1.0, -1.0], ..Self::even(Node::Face(1)) },
    ];
    /// For a field that is not read past the sides.
    pub const NONE: Self = Self { factors: [f64::NAN; 4], ..Self::even(Node::Center) };
}

/// Nodes along a side: its faces, their mirror images inside, and the ghosts.
struct Line {
    starts: [usize; 3],
    count: usize,
    step: usize,
}

impl Line {
    /// Sets each ghost from its number, its face and its image.
    #[inline(always)]
    fn fill<T: Number>(&self, field: &mut [T], ghost: impl Fn(usize, T, T) -> T) {
        let (field, length) = (Cell::from_mut(field).as_slice_of_cells(), (self.count - 1) * self.step + 1);
        let [faces, images, ghosts] = self.starts.map(|start| &field[start..start + length]);
        let (mut k, mut node) = (0, 0);
        while node < length {
            ghosts[node].set(ghost(k, faces[node].get(), images[node].get()));
            (k, node) = (k + 1, node + self.step);
        }
    }
}

/// One rank's part of the mesh.
pub struct Patch {
    pub team: Team,
    pub simd: InstructionSet,
    pub grid: Grid,
    pub metric: Metric,
    pub tiling: Tiling,
    pub window: Window,
    pub frame: Frame,
    /// The exchanges with other ranks, for each depth of ghosts from 1 on.
    halos: [Transfer; GHOSTS],
    scratch: Pool,
}

impl Clone for Patch {
    fn clone(&self) -> Self {
        let (tiling, halos) = (self.tiling.clone(), self.halos.clone());
        Self {
            team: self.team.duplicate(),
            tiling,
            halos,
            metric: self.metric.clone(),
            scratch: Pool::default(),
            ..*self
        }
    }
}

impl Patch {
    pub fn new(team: Team, simd: InstructionSet, grid: Grid) -> Self {
        let tiling = Tiling::new(grid.cells, team.size);
        let window = tiling.window(team.rank);
        // A row's right ghosts and the next one's left ghosts lie in one vector. A spare row at each end may be read.
        let (stride, rows) =
            ((window.size()[0] + 2 * GHOSTS).next_multiple_of(LANES), window.size()[1] + 2 * GHOSTS + 2);
        let first = window.lower().map(|index| index as isize);
        let frame = Frame::new(first, (GHOSTS + 1) * stride + LANES, stride, rows * stride + LANES);
        // The faces on the right and upper side belong to the last cells.
        let stored = tiling.ending_at([0, 1].map(|axis| grid.cells[axis] + usize::from(!grid.periodic[axis])));
        let periods = [0, 1].map(|axis| grid.periodic[axis].then_some(grid.cells[axis]));
        let halos = std::array::from_fn(|k| Transfer::halos((&team, simd), &stored, k + 1, periods));
        Self { team, simd, grid, metric: Metric::new(&grid), tiling, window, frame, halos, scratch: Pool::default() }
    }

    pub fn zeros<const N: usize>(&self) -> [Dense; N] {
        std::array::from_fn(|_| Dense::zeros(self.frame))
    }

    /// Borrows scratch fields, whose values are arbitrary.
    pub fn lend<const N: usize>(&self) -> Lent<N> {
        self.scratch.lend(self.frame)
    }

    pub fn lend_zeros<const N: usize>(&self) -> Lent<N> {
        let mut fields = self.lend();
        fields.iter_mut().for_each(|field| field.fill(0.0));
        fields
    }

    pub fn lend_copies<const N: usize>(&self, originals: [&Dense; N]) -> Lent<N> {
        let mut copies = self.lend();
        copies.iter_mut().zip(originals).for_each(|(copy, original)| copy.copy_from_slice(original));
        copies
    }

    /// Borrows the two components of a vector. They are 0 on the sides that they cross, and arbitrary elsewhere.
    pub fn lend_vector(&self) -> Lent<2> {
        let mut vector = self.lend();
        self.clear_sides(&mut vector);
        vector
    }

    /// Gives the memory of the idle scratch fields back to the system.
    pub fn free_scratch(&self) {
        self.scratch.free();
    }

    /// Sets each component of a vector to 0 on the sides that it crosses.
    pub fn clear_sides(&self, vector: &mut [Dense; 2]) {
        for side in self.sides() {
            self.faces_on(side, 0).for_each(|face| vector[side.axis][face] = 0.0);
        }
    }

    /// This rank's cells.
    pub fn cells(&self) -> Region<'_> {
        let (lower, size) = (self.window.lower(), self.window.size());
        Region {
            simd: self.simd,
            frame: self.frame,
            lower,
            size,
            per_radius: self.metric.per_radius,
            widths: self.metric.widths.as_ref(),
        }
    }

    /// The same with one more row and column, which hold their upper faces and corners.
    pub fn corners(&self) -> Region<'_> {
        Region { size: self.window.size().map(|count| count + usize::from(!self.window.is_empty())), ..self.cells() }
    }

    /// As many cells as this rank has with some `rings` of ghosts. A kernel reaches those by stepping back that far along each axis.
    pub fn widened(&self, rings: usize) -> Region<'_> {
        let more = if self.window.is_empty() { 0 } else { 2 * rings };
        Region { size: self.window.size().map(|count| count + more), ..self.cells() }
    }

    /// This rank's cells of a field, indexed `[j, i]`.
    pub fn view<'a>(&self, field: &'a mut [f64]) -> ArrayViewMut2<'a, f64> {
        let ([columns, rows], first) = (self.window.size(), self.index(self.window.lower()));
        ArrayViewMut2::from_shape((rows, columns).strides((self.frame.stride, 1)), &mut field[first..])
            .expect("a patch lies within its frame")
    }

    /// The [weight](Metric) of one node.
    #[inline]
    pub fn weight(&self, node: Node, index: usize) -> f64 {
        let varies = self.metric.is_axisymmetric() || self.metric.is_graded();
        if varies { self.metric.weight(node, self.cell_at(index)) } else { 1.0 }
    }

    /// 1 over the width of one node's box along an axis.
    #[inline]
    pub fn per_width(&self, node: Node, axis: usize, index: usize) -> f64 {
        if self.metric.is_graded() { self.metric.per_width(node, axis, self.cell_at(index)) } else { 1.0 }
    }

    /// The same across a face.
    #[inline]
    pub fn per_gap(&self, axis: usize, face: usize) -> f64 {
        self.per_width(Node::Face(axis), axis, face)
    }

    /// The weighted area of one face.
    pub fn area(&self, axis: usize, face: usize) -> f64 {
        self.weight(Node::Face(axis), face) * self.per_gap(axis, face)
    }

    /// The direction of a `slope` that is given by the cells, at a node. It keeps its length.
    #[inline]
    pub fn direction(&self, node: Node, index: usize, slope: [f64; 2]) -> [f64; 2] {
        if !self.metric.is_graded() {
            return slope;
        }
        let cell = self.cell_at(index);
        let [x, y] = [0, 1].map(|axis| slope[axis] * self.metric.per_width(node, axis, cell));
        let factor = ((slope[0] * slope[0] + slope[1] * slope[1]) / (x * x + y * y).max(f64::MIN_POSITIVE)).sqrt();
        [x * factor, y * factor]
    }

    pub fn index(&self, cell: [usize; 2]) -> usize {
        self.frame.index(cell.map(|index| index as isize))
    }

    /// The cell at an index, which may be a ghost.
    #[inline]
    pub fn cell_at(&self, index: usize) -> [isize; 2] {
        let first = self.window.lower().map(|index| index as isize - GHOSTS as isize);
        // This counts from two rows before the first ghost, so that a quick division of small positive numbers serves.
        let stride = self.frame.stride as u32;
        let offset = (index + 2 * self.frame.stride - self.frame.index(first)) as u32;
        [first[0] + (offset % stride) as isize, first[1] + (offset / stride) as isize - 2]
    }

    #[inline]
    pub fn owns(&self, cell: [isize; 2]) -> bool {
        (0..2).all(|axis| self.span(axis, [0; 2]).contains(&cell[axis]))
    }

    /// The cell that a ghost is a copy of.
    #[inline]
    pub fn wrapped(&self, cell: [isize; 2]) -> [usize; 2] {
        [0, 1].map(|k| self.nearest_cell(cell)[k].rem_euclid(self.grid.cells[k] as isize) as usize)
    }

    /// Whether a point lies within `reach` of this rank's cells along both axes. All is in cells.
    pub fn is_within(&self, point: [f64; 2], reach: f64) -> bool {
        let middle = [0, 1].map(|k| self.window.lower()[k] as f64 + self.window.size()[k] as f64 / 2.0);
        let way = crate::grid::way_between(&self.grid, middle, point);
        (0..2).all(|k| way[k].abs() <= self.window.size()[k] as f64 / 2.0 + reach)
    }

    /// The index of the cell that holds a point in cells, if this rank has it.
    pub fn holder(&self, point: [f64; 2]) -> Option<usize> {
        let cell = self.wrapped(point.map(|it| it.floor() as isize));
        self.owns(cell.map(|it| it as isize)).then(|| self.index(cell))
    }

    /// This rank's cells, with so many before and after them along each axis.
    pub fn cells_around(&self, more: [[usize; 2]; 2]) -> impl Iterator<Item = [isize; 2]> + use<> {
        let [columns, rows] =
            [0, 1].map(|axis| if self.window.is_empty() { 0..0 } else { self.span(axis, more[axis]) });
        rows.flat_map(move |j| columns.clone().map(move |i| [i, j]))
    }

    /// The cells that store this rank's faces across an axis, with those on an upper side.
    pub fn own_faces(&self, axis: usize) -> impl Iterator<Item = [isize; 2]> + use<> {
        let mut more = [[0; 2]; 2];
        more[axis][1] = usize::from(self.touches(Side { axis, is_upper: true }));
        self.cells_around(more)
    }

    /// The cells within some `rings` around this rank's, as far as they lie in the domain.
    pub fn ghosts(&self, rings: usize) -> impl Iterator<Item = [isize; 2]> {
        let (columns, rows) =
            (self.span(0, [rings; 2]), if self.window.is_empty() { 0..0 } else { self.span(1, [rings; 2]) });
        let of_row = move |j: isize| {
            let skipped =
                if self.span(1, [0; 2]).contains(&j) { self.span(0, [0; 2]) } else { columns.end..columns.end };
            (columns.start..skipped.start).chain(skipped.end..columns.end).map(move |i| [i, j])
        };
        rows.flat_map(of_row).filter(|&cell| self.is_in_domain(Node::Center, cell))
    }

    /// Whether a node of a cell lies in the domain or on a side.
    #[inline]
    pub fn is_in_domain(&self, node: Node, cell: [isize; 2]) -> bool {
        (0..2).all(|k| self.grid.periodic[k] || (0.0..=self.grid.cells[k] as f64).contains(&node.of(cell)[k]))
    }

    /// Whether a face lies on a side that is not periodic.
    #[inline]
    pub fn is_on_side(&self, axis: usize, face: usize) -> bool {
        !self.grid.periodic[axis] && self.cell_at(face)[axis] % self.grid.cells[axis] as isize == 0
    }

    /// The cell itself, or the last one before the side that it lies beyond.
    #[inline]
    pub fn nearest_cell(&self, cell: [isize; 2]) -> [isize; 2] {
        [0, 1].map(|k| if self.grid.periodic[k] { cell[k] } else { cell[k].clamp(0, self.grid.cells[k] as isize - 1) })
    }

    /// Whether a cell lies beside a side of the domain that is not periodic, or beyond it.
    #[inline]
    pub fn is_beside(&self, Side { axis, is_upper }: Side, cell: [isize; 2]) -> bool {
        !self.grid.periodic[axis]
            && if is_upper { cell[axis] + 1 >= self.grid.cells[axis] as isize } else { cell[axis] <= 0 }
    }

    /// The rectangle along an axis, with so many ghosts before and after it.
    #[inline]
    pub fn span(&self, axis: usize, [before, after]: [usize; 2]) -> Range<isize> {
        let Range { start, end } = self.window.along(axis);
        start as isize - before as isize..(end + after) as isize
    }

    /// Whether the rectangle reaches a side of the domain that is not periodic.
    pub fn touches(&self, Side { axis, is_upper }: Side) -> bool {
        let Range { start, end } = self.window.along(axis);
        !self.grid.periodic[axis] && start < end && if is_upper { end == self.grid.cells[axis] } else { start == 0 }
    }

    /// The sides of the domain that the rectangle reaches.
    pub fn sides(&self) -> impl Iterator<Item = Side> {
        Side::ALL.into_iter().filter(|&side| self.touches(side))
    }

    /// The distance in memory from a node to the next one away from a side.
    pub fn inwards(&self, side: Side) -> isize {
        self.frame.steps(side.axis)[0] * if side.is_upper { -1 } else { 1 }
    }

    /// The indices of the faces on a side, with so many ghosts at each end.
    pub fn faces_on(&self, side: Side, ghosts: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let (across, along) = (
            if side.is_upper { self.grid.cells[side.axis] as isize } else { 0 },
            self.span(1 - side.axis, [ghosts; 2]),
        );
        let first = self.frame.index(if side.axis == 0 { [across, along.start] } else { [along.start, across] });
        let step = self.frame.steps(side.axis)[1] as usize;
        (0..along.len()).map(move |k| first + k * step)
    }

    /// The index of the cell beside a face on a side.
    pub fn cell_beside(&self, side: Side, face: usize) -> usize {
        face.wrapping_add_signed(self.inwards(side).min(0))
    }

    /// The indices of the cells along a side.
    pub fn cells_beside(&self, side: Side) -> impl Iterator<Item = usize> {
        self.faces_on(side, 0).map(move |face| self.cell_beside(side, face))
    }

    fn reflect<T: Number>(&self, field: &mut [T], depth: usize, mirror: &Mirror) {
        // The layers are filled in turn, as a domain may be thinner than the ghosts.
        for (axis, layer) in [0, 1].into_iter().flat_map(|axis| (0..depth as isize).map(move |layer| (axis, layer))) {
            for side in self.sides().filter(|side| side.axis == axis && !mirror.factors[side.number()].is_nan()) {
                let (factor, step, is_normal) =
                    (mirror.factors[side.number()], self.inwards(side), mirror.node == Node::Face(axis));
                let image = if is_normal { (layer + 1) * step } else { step.min(0) + layer * step };
                let (ghost, values) =
                    (if is_normal { -image } else { -image - step.abs() }, mirror.values[side.number()]);
                if is_normal && side.is_upper && layer + 1 == GHOSTS as isize {
                    continue;
                }
                let Some(face) = self.faces_on(side, depth).next() else { continue };
                let line = Line {
                    starts: [0, image, ghost].map(|offset| face.wrapping_add_signed(offset)),
                    count: self.span(1 - axis, [depth; 2]).len(),
                    step: self.frame.steps(axis)[1] as usize,
                };
                let [factor, rest] = [factor, 1.0 - factor].map(T::nearest);
                let varying = mirror.varying[side.number()];
                match values.get(GHOSTS - depth..).filter(|values| !values.is_empty()) {
                    values if !varying.is_empty() => line.fill(field, |k, face, image| {
                        let value = if is_normal { face } else { T::nearest(values.map_or(0.0, |values| values[k])) };
                        let factor = varying[GHOSTS - depth + k];
                        T::nearest(factor) * image + T::nearest(1.0 - factor) * value
                    }),
                    _ if is_normal => line.fill(field, |_, face, image| factor * image + rest * face),
                    None => line.fill(field, |_, _, image| factor * image),
                    Some(values) => line.fill(field, |k, _, image| factor * image + rest * T::nearest(values[k])),
                }
            }
        }
    }

    /// Sends each item to all ranks that have a cell within `reach` of its point along each axis, in cells. Returns what has come to this
    /// one, in no fixed order. Collective.
    pub fn share<T: bytemuck::Pod>(&self, items: impl Iterator<Item = ([f64; 2], T)>, reach: [f64; 2]) -> Vec<T> {
        let mut outbox = Outbox::default();
        for (point, item) in items {
            let spans = [0, 1].map(|k| [point[k] - reach[k], point[k] + reach[k]].map(|it| it.floor() as isize));
            self.tiling.owners_within(spans, self.grid.periodic).for_each(|rank| outbox.post(rank, item));
        }
        self.team.deliver(outbox)
    }

    /// Fills the fields' ghosts, and runs `kernel` on all cells. Those far from the edge go while the messages travel.
    /// Collective among neighbours.
    pub fn with_ghosts<T: Number, const N: usize>(
        &self,
        mut fields: [&mut Dense<T>; N],
        (depth, mirrors): (usize, [Mirror; N]),
        mut kernel: impl FnMut([&[T]; N], Region),
    ) {
        let (halos, whole, (inner, strips)) = (&self.halos[depth - 1], [self.cells()], self.cells().split(depth));
        halos.refresh(&self.team, &mut fields, &mut |fields| {
            if halos.has_peers() {
                kernel(std::array::from_fn(|k| &fields[k][..]), inner);
            }
        });
        fields.iter_mut().zip(&mirrors).for_each(|(field, mirror)| self.reflect(field, depth, mirror));
        for &region in if halos.has_peers() { &strips[..] } else { &whole } {
            kernel(std::array::from_fn(|k| &fields[k][..]), region);
        }
    }

    /// `how` has the depth, and each field's mirror. Collective among neighbours.
    pub fn fill_ghosts<T: Number, const N: usize>(&self, fields: [&mut Dense<T>; N], how: (usize, [Mirror; N])) {
        self.with_ghosts(fields, how, |_, _| {});
    }
}
