//! The cut cells in quarters, from which the boxes of all nodes of the staggered grid are made.
//!
//! Points of the *lattice* are counted in half cells, and a quarter has the number of its lower left corner.

use super::mesh::{CutMesh, LEAST_LEVEL};
use super::part::chords;
use crate::fluid::mesh::{Dense, GHOSTS, Lent, Mirror, Node, Patch, sweep};
use crate::scheme::polygon::Polygon;
use crate::simd::Simd;

/// The two points of Gauss's rule on a line from 0 to 1.
pub const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// Lengths are in cells, from its lower left corner.
#[derive(Clone, Copy)]
pub struct Quarter {
    /// Of each fluid: the integrals of 1, x and y.
    pub moments: [[f64; 3]; 2],
    chords: [[[f64; 2]; 2]; 2],
    count: usize,
}

pub struct QuarteredCell {
    pub index: usize,
    pub place: [isize; 2],
    quarters: [Quarter; 4],
}

/// They are known in this rank's cells and in three rings around them.
pub struct Quarters<'a> {
    patch: &'a Patch,
    /// ψ in cells, and never 0: on the faces across each axis, at the centres and at the corners.
    pub levels: Lent<4>,
    /// Those that the contour cuts, in order.
    pub cells: Vec<QuarteredCell>,
    /// 1 more than each cell's number among those.
    numbers: Vec<u32>,
}

impl Quarter {
    const WHOLE: [f64; 3] = [0.25, 0.0625, 0.0625];
    const PURE: [Self; 2] = [Self::of([Self::WHOLE, [0.0; 3]]), Self::of([[0.0; 3], Self::WHOLE])];

    const fn of(moments: [[f64; 3]; 2]) -> Self {
        Self { moments, chords: [[[0.0; 2]; 2]; 2], count: 0 }
    }

    fn cut(open: &Polygon, corners: [f64; 4]) -> Self {
        let level = |point: [f64; 2]| {
            bilinear(point.map(|it| 2.0 * it))
                .into_iter()
                .zip(corners)
                .map(|(weight, level)| weight * level)
                .sum::<f64>()
        };
        let (whole, is_inside) = (open.moments(), corners.map(|level| level > 0.0));
        if is_inside == [is_inside[0]; 4] {
            return Self::of(if is_inside[0] { [whole, [0.0; 3]] } else { [[0.0; 3], whole] });
        }
        let inside = open.clipped(|_, point| level(point)).moments();
        let mut quarter = Self::of([inside, [0, 1, 2].map(|k| whole[k] - inside[k])]);
        for (slot, ends) in quarter.chords.iter_mut().zip(chords(open, level)) {
            (*slot, quarter.count) = (ends, quarter.count + 1);
        }
        quarter
    }

    /// The pieces of the contour in it, with the inside fluid on their left.
    pub fn chords(&self) -> &[[[f64; 2]; 2]] {
        &self.chords[..self.count]
    }
}

/// The weights of a unit square's corners at a point. The corner `[i, j]` has the number i + 2j.
#[inline]
pub fn bilinear([x, y]: [f64; 2]) -> [f64; 4] {
    [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y]
}

/// The square of faces across an axis that holds a quarter: the cells of its four corners, and where the quarter starts in it. Beyond a side
/// the last face within stands in.
#[inline]
pub fn element_around(patch: &Patch, axis: usize, quarter: [isize; 2]) -> ([[isize; 2]; 4], [f64; 2]) {
    let shifted = [0, 1].map(|k| quarter[k] - isize::from(k != axis));
    let corners = [0, 1, 2, 3].map(|corner| {
        let mut cell = [(shifted[0] >> 1) + (corner & 1), (shifted[1] >> 1) + (corner >> 1)];
        cell[1 - axis] = patch.nearest_cell(cell)[1 - axis];
        cell
    });
    (corners, shifted.map(|it| (it & 1) as f64 / 2.0))
}

impl QuarteredCell {
    /// Each with its number on the lattice.
    pub fn quarters(&self) -> impl Iterator<Item = ([isize; 2], &Quarter)> {
        (0..).zip(&self.quarters).map(|(k, it)| ([2 * self.place[0] + (k & 1), 2 * self.place[1] + (k >> 1)], it))
    }

    pub fn volume(&self, fluid: usize) -> f64 {
        self.quarters.iter().map(|quarter| quarter.moments[fluid][0]).sum()
    }
}

/// ψ on the lattice, to fourth order. Collective among neighbours.
fn find_levels(patch: &Patch, psi: &Dense) -> Lent<4> {
    let (mut levels, per_spacing) = (patch.lend(), patch.metric.per_spacing());
    let [across_x, across_y, centers, corners] = &mut *levels;
    sweep!(patch.corners(), [psi], [across_x, across_y, centers, corners], |at| {
        let (back, mut lines) = (at.by(0, -1), [at.simd.splat(0.0); 4]);
        for (line, row) in lines.iter_mut().zip(-2..) {
            *line = back.by(1, row).centered(psi, 0);
        }
        let at_corner = (lines[1] + lines[2]).mul_add(9.0 / 16.0, (lines[0] + lines[3]) * (-1.0 / 16.0));
        let found = [lines[2], at.by(1, -1).centered(psi, 1), at.get(psi), at_corner];
        for (field, level) in [&mut *across_x, &mut *across_y, &mut *centers, &mut *corners].into_iter().zip(found) {
            let level = level * per_spacing;
            at.set(field, level.max(LEAST_LEVEL).only(level.above(0.0), level.min(-LEAST_LEVEL)));
        }
    });
    patch.fill_ghosts(levels.each_mut(), (GHOSTS, [Mirror::NONE; 4]));
    levels
}

impl<'a> Quarters<'a> {
    /// Collective among neighbours.
    pub fn new(patch: &'a Patch, CutMesh { psi, walls, .. }: &CutMesh) -> Self {
        let (levels, mut found) = (find_levels(patch, psi), Vec::new());
        let [across_x, across_y, centers, corners] = &*levels;
        sweep!(patch.widened(3), [across_x, across_y, centers, corners], [], |at| {
            let at = at.by(0, -3).by(1, -3);
            let (right, above, is_inside) = (at.by(0, 1), at.by(1, 1), at.bits(at.get(centers).above(0.0)));
            let mut differs = 0;
            for level in [at.get(across_x), right.get(across_x), at.get(across_y), above.get(across_y)] {
                differs |= at.bits(level.above(0.0)) ^ is_inside;
            }
            for corner in [at, right, above, right.by(1, 1)] {
                differs |= at.bits(corner.get(corners).above(0.0)) ^ is_inside;
            }
            found.extend(at.indices(differs));
        });
        let mut all = Self { patch, levels, cells: Vec::new(), numbers: vec![0; patch.frame.length] };
        for (index, place) in found.into_iter().map(|index| (index, patch.cell_at(index))) {
            if !patch.is_in_domain(Node::Center, place) || walls.open(index) == 0.0 {
                continue;
            }
            let solid = walls.cut_of(place, index);
            let quarters = [0, 1, 2, 3].map(|k| {
                let corner = [k & 1, k >> 1];
                let open = solid.map_or(Polygon::square([0.0; 2], 0.5), |solid| solid.open_quarter(corner));
                let first = [0, 1].map(|axis| 2 * place[axis] + corner[axis] as isize);
                Quarter::cut(&open, [0, 1, 2, 3].map(|k| all.level([first[0] + (k & 1), first[1] + (k >> 1)])))
            });
            all.cells.push(QuarteredCell { index, place, quarters });
            all.numbers[index] = all.cells.len() as u32;
        }
        all
    }

    #[inline]
    pub fn level(&self, point: [isize; 2]) -> f64 {
        let kind = [[3, 1], [0, 2]][(point[1] & 1) as usize][(point[0] & 1) as usize];
        self.levels[kind][self.patch.frame.index(point.map(|it| it >> 1))]
    }

    /// The number of the fluid at a point of the lattice.
    #[inline]
    pub fn fluid_at(&self, point: [isize; 2]) -> usize {
        usize::from(self.level(point) < 0.0)
    }

    /// `None` unless the contour cuts it.
    #[inline]
    pub fn cell(&self, index: usize) -> Option<&QuarteredCell> {
        self.cells.get((self.numbers[index] as usize).wrapping_sub(1))
    }

    /// One that the contour does not cut counts as whole.
    #[inline]
    pub fn quarter(&self, quarter: [isize; 2]) -> &Quarter {
        let index = self.patch.frame.index(quarter.map(|it| it >> 1));
        match self.cell(index) {
            Some(cell) => &cell.quarters[((quarter[0] & 1) + 2 * (quarter[1] & 1)) as usize],
            None => &Quarter::PURE[usize::from(self.levels[2][index] < 0.0)],
        }
    }
}
