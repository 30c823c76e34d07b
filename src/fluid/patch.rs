//! One rank's rectangle of the grid, and how the ghost cells around it are filled.

use std::cell::Cell;
use std::ops::Range;

use super::dense::{Dense, Frame, Number};
use super::sweep::Region;
use crate::grid::{Grid, Side, Window};
use crate::parallel::{Team, Tiling, Transfer};
use crate::simd::{InstructionSet, LANES};

pub const GHOSTS: usize = 4;

/// How a field goes on past the sides of the domain: as its mirror image about some value, times a factor.
#[derive(Clone, Copy)]
pub struct Mirror<'a> {
    /// The axis on whose faces it lies. The value on a side across that axis is the field's own.
    pub staggered: Option<usize>,
    pub factors: [f64; 4],
    /// On each side, from the first ghost cell along it on. None stands for 0.
    pub values: [&'a [f64]; 4],
}

impl Mirror<'_> {
    pub const fn cells(factor: f64) -> Self {
        Self { staggered: None, factors: [factor; 4], values: [&[]; 4] }
    }

    /// For a field that is not read past the sides.
    pub const NONE: Self = Self::cells(f64::NAN);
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

pub struct Patch {
    pub team: Team,
    pub simd: InstructionSet,
    pub grid: Grid,
    pub tiling: Tiling,
    pub window: Window,
    pub frame: Frame,
    /// For each depth from 1 on.
    halos: [Transfer; GHOSTS],
}

impl Clone for Patch {
    fn clone(&self) -> Self {
        Self { team: self.team.duplicate(), tiling: self.tiling.clone(), halos: self.halos.clone(), ..*self }
    }
}

impl Patch {
    pub fn new(team: Team, simd: InstructionSet, grid: Grid) -> Self {
        let tiling = Tiling::new(grid.cells, team.size);
        let window = tiling.window(team.rank);
        // A row's right ghosts and the next one's left ghosts share a vector. A spare row at each end may be read.
        let (stride, rows) =
            ((window.size()[0] + 2 * GHOSTS).next_multiple_of(LANES), window.size()[1] + 2 * GHOSTS + 2);
        let first = window.lower().map(|index| index as isize);
        let frame = Frame::new(first, (GHOSTS + 1) * stride + LANES, stride, rows * stride + LANES);
        // The faces on the right and upper side belong to the last cells.
        let stored = tiling.ending_at([0, 1].map(|axis| grid.cells[axis] + usize::from(!grid.periodic[axis])));
        let periods = [0, 1].map(|axis| grid.periodic[axis].then_some(grid.cells[axis]));
        let halos = std::array::from_fn(|k| Transfer::halos((&team, simd), &stored, k + 1, periods));
        Self { team, simd, grid, tiling, window, frame, halos }
    }

    pub fn zeros<const N: usize>(&self) -> [Dense; N] {
        std::array::from_fn(|_| Dense::zeros(self.frame))
    }

    pub fn cells(&self) -> Region {
        Region {
            simd: self.simd,
            frame: self.frame,
            lower: self.window.lower(),
            size: self.window.size(),
            per_radius: self.per_radius(),
        }
    }

    /// Weights have a mean of 1, so that a tolerance means the same as in the plane.
    pub fn per_radius(&self) -> Option<f64> {
        self.grid.is_axisymmetric.then(|| 2.0 / self.grid.cells[0] as f64)
    }

    /// As [`At::weigh`](super::sweep::At::weigh), for one node.
    pub fn weight(&self, axis: usize, index: usize) -> f64 {
        self.per_radius().map_or(1.0, |per_radius| {
            (self.cell_at(index)[0] as f64 + if axis == 0 { 0.0 } else { 0.5 }).abs() * per_radius
        })
    }

    pub fn index(&self, cell: [usize; 2]) -> usize {
        self.frame.index(cell.map(|index| index as isize))
    }

    /// The cell at an index, which may be a ghost.
    pub fn cell_at(&self, index: usize) -> [isize; 2] {
        let first = self.window.lower().map(|index| index as isize - GHOSTS as isize);
        let (offset, stride) = (index as isize - self.frame.index(first) as isize, self.frame.stride as isize);
        [first[0] + offset.rem_euclid(stride), first[1] + offset.div_euclid(stride)]
    }

    /// The rectangle along an axis, with so many ghosts before and after it.
    pub fn span(&self, axis: usize, [before, after]: [usize; 2]) -> Range<isize> {
        let Range { start, end } = self.window.along(axis);
        start as isize - before as isize..(end + after) as isize
    }

    /// Whether the rectangle reaches a side of the domain that is not periodic.
    pub fn touches(&self, Side { axis, is_upper }: Side) -> bool {
        let Range { start, end } = self.window.along(axis);
        !self.grid.periodic[axis] && start < end && if is_upper { end == self.grid.cells[axis] } else { start == 0 }
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> {
        Side::ALL.into_iter().filter(|&side| self.touches(side))
    }

    /// From an index to the next towards the inside of a side.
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

    /// From a face on a side to the cell beside it.
    pub fn cell_beside(&self, side: Side, face: usize) -> usize {
        face.wrapping_add_signed(self.inwards(side).min(0))
    }

    fn reflect<T: Number>(&self, field: &mut [T], depth: usize, mirror: &Mirror) {
        // Layer by layer, as a domain may be thinner than the ghosts.
        for (axis, layer) in [0, 1].into_iter().flat_map(|axis| (0..depth as isize).map(move |layer| (axis, layer))) {
            for side in self.sides().filter(|side| side.axis == axis && !mirror.factors[side.number()].is_nan()) {
                let (factor, step, is_normal) =
                    (mirror.factors[side.number()], self.inwards(side), mirror.staggered == Some(axis));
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
                match values.get(GHOSTS - depth..).filter(|values| !values.is_empty()) {
                    _ if is_normal => line.fill(field, |_, face, image| factor * image + rest * face),
                    None => line.fill(field, |_, _, image| factor * image),
                    Some(values) => line.fill(field, |k, _, image| factor * image + rest * T::nearest(values[k])),
                }
            }
        }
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

    pub fn fill_ghosts<T: Number, const N: usize>(&self, fields: [&mut Dense<T>; N], how: (usize, [Mirror; N])) {
        self.with_ghosts(fields, how, |_, _| {});
    }
}
