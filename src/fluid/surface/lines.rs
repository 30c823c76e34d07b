//! The contact lines near a rank's cells.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::grid::way_between;
use crate::grid::{Grid, Side};

/// Lines are sorted into squares of this many cells.
const SQUARE: usize = 8;

/// Where a contact line is held while its angle lies between the receding and the advancing one.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Pin {
    /// In cells.
    pub point: [f64; 2],
    /// 1 if the contour leaves the wall there, and −1 if it arrives. It has the inside fluid on its left.
    pub sense: f64,
}

/// The same on a side, as files of version 1 and 2 have it. Its `sense` is 1 if the inside fluid lies further along.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct SidePin {
    side: usize,
    along: f64,
    sense: f64,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ContactLine {
    /// In cells.
    pub point: [f64; 2],
    pub pin: Pin,
    /// The number of its side, or 4 on a solid.
    pub wall: usize,
    /// cos θ, and the unit vector along which it pulls the wall.
    pub cosine: f64,
    pub pull: [f64; 2],
    /// The first crossing in the fluid, in cells, and κ there.
    pub first: [f64; 2],
    pub kappa: f64,
}

/// Their order does not depend on the ranks.
#[derive(Clone, Default)]
pub struct Lines {
    pub all: Vec<ContactLine>,
    places: Vec<[f64; 2]>,
    squares: FxHashMap<[isize; 2], Vec<usize>>,
}

impl SidePin {
    pub fn pin(self, grid: &Grid) -> Pin {
        let (side, mut point) = (Side::ALL[self.side], [self.along; 2]);
        point[side.axis] = if side.is_upper { grid.cells[side.axis] as f64 } else { 0.0 };
        Pin { point, sense: if side.is_upper == (side.axis == 1) { self.sense } else { -self.sense } }
    }
}

impl ContactLine {
    pub fn side(&self) -> Option<Side> {
        Side::ALL.get(self.wall).copied()
    }
}

fn square_of(point: [f64; 2]) -> [isize; 2] {
    point.map(|it| (it / SQUARE as f64).floor() as isize)
}

impl Lines {
    /// Each is found at the `place` that is given for it.
    pub fn new(mut all: Vec<ContactLine>, place: fn(&ContactLine) -> [f64; 2]) -> Self {
        all.sort_by_key(|it| [it.first, it.point, it.pin.point].map(|point| point.map(f64::to_bits)));
        let mut squares = FxHashMap::<_, Vec<_>>::default();
        all.iter().enumerate().for_each(|(k, line)| squares.entry(square_of(place(line))).or_default().push(k));
        Self { places: all.iter().map(place).collect(), all, squares }
    }

    /// The nearest to a point of those that pass a `test`, if it is within `reach`. All is in cells.
    pub fn nearest(
        &self,
        grid: &Grid,
        point: [f64; 2],
        reach: f64,
        test: impl Fn(&ContactLine) -> bool,
    ) -> Option<&ContactLine> {
        let distance = |k: &usize| way_between(grid, point, self.places[*k]).map(|it| it * it).iter().sum::<f64>();
        let nearest = |among: &mut dyn Iterator<Item = usize>, reach: f64| {
            let passed = among.filter(|&k| test(&self.all[k]) && distance(&k) < reach * reach);
            passed.min_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.cmp(b)))
        };
        let ([i, j], near) = (square_of(point), reach.min(SQUARE as f64));
        let is_at_period = (0..2).any(|k| grid.periodic[k] && !(near..grid.cells[k] as f64 - near).contains(&point[k]));
        let around = (-1..2).flat_map(|up| (-1..2).filter_map(move |right| self.squares.get(&[i + right, j + up])));
        let found = nearest(&mut around.flatten().copied().filter(|_| !is_at_period), near);
        found
            .or_else(|| nearest(&mut (0..self.all.len()).filter(|_| is_at_period || reach > near), reach))
            .map(|k| &self.all[k])
    }
}
