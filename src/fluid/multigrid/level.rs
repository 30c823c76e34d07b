//! One level of the hierarchy on one rank, and its two halves of a V-cycle.
//!
//! Ghosts are deep enough for a whole half, which therefore needs no messages: they are computed along with the rest.

use super::coarsen::{Shares, find_shares, galerkin, join_squares};
use super::operator::Operator;
use super::planes::{ALONG_X, ALONG_Y, AMID, KEPT, Planes};
use crate::fluid::dense::Frame;
use crate::fluid::stretch::{Plane, Stretch};
use crate::grid::Window;
use crate::parallel::{Team, Tiling, Transfer};
use crate::simd::{InstructionSet, NARROW_LANES, Narrow, Simd, vectorized};

/// Eight passes spoil eight layers, and the residual one more.
pub const GHOSTS: usize = 10;
/// So many vectors go through all passes while they are in the cache.
const BATCH: usize = 96;

#[derive(Clone, Copy)]
enum Pass {
    /// The first relaxation, from zero.
    Start,
    Relax(usize),
    Residual(usize),
    Restrict,
    Interpolate,
}

use Pass::{Interpolate, Relax, Residual, Restrict, Start};

/// The cells amid four go last on the way down and first on the way up. So they have no residual to pass on, and they
/// interpolate themselves.
#[rustfmt::skip]
const DOWN: [Pass; 12] = [
    Start, Relax(ALONG_X), Relax(ALONG_Y), Relax(AMID), Relax(KEPT), Relax(ALONG_X), Relax(ALONG_Y), Relax(AMID),
    Residual(KEPT), Residual(ALONG_X), Residual(ALONG_Y), Restrict,
];
#[rustfmt::skip]
const UP: [Pass; 9] = [
    Interpolate, Relax(AMID), Relax(ALONG_Y), Relax(ALONG_X), Relax(KEPT), Relax(AMID), Relax(ALONG_Y), Relax(ALONG_X),
    Relax(KEPT),
];

#[derive(Clone)]
pub struct Level {
    simd: InstructionSet,
    /// An odd count is stored with one more cell, which across a period passes the flux on.
    pub cells: [usize; 2],
    pub periodic: [bool; 2],
    pub window: Window,
    stretch: Stretch,
    pub operator: Operator,
    shares: Shares,
    pub rhs: Planes,
    pub solution: Planes,
    residual: [Plane; 3],
    /// On the kept cells: the next level's links and leak. In a cycle, the first is its rhs and then its solution.
    pub coarse: [Plane; 5],
    pub halos: Transfer,
}

impl Level {
    /// The periods of what is stored. A single cell has no neighbour to link to.
    pub fn periods(cells: [usize; 2], periodic: [bool; 2]) -> [Option<usize>; 2] {
        [0, 1].map(|axis| (periodic[axis] && cells[axis] > 1).then(|| cells[axis].next_multiple_of(2)))
    }

    pub fn new(
        on: (&Team, InstructionSet),
        tiling: &Tiling,
        cells: [usize; 2],
        periodic: [bool; 2],
        links: usize,
    ) -> Self {
        let (window, periods) = (tiling.window(on.0.rank), Self::periods(cells, periodic));
        let [[left, right], [below, above]] = [0, 1].map(|axis| {
            let has_neighbour = [window.along(axis).start > 0, window.along(axis).end < tiling.extent()[axis]];
            has_neighbour.map(|has| if !window.is_empty() && (has || periods[axis].is_some()) { GHOSTS / 2 } else { 0 })
        });
        // Kernels run on from one row into the next, so no link may join them: a column without any follows the ghosts.
        let stride = left + window.size()[0] / 2 + right + right.min(1);
        let count = (stride * (below + window.size()[1] / 2 + above)).div_ceil(NARROW_LANES);
        let start = (stride + 1).next_multiple_of(NARROW_LANES);
        let [i, j] = window.lower().map(|index| index as isize / 2);
        let frame =
            Frame::new([i - left as isize, j - below as isize], start, stride, 2 * start + count * NARROW_LANES);
        let (planes, plane) = (|| Planes::zeros(frame), |_| Plane::zeros(frame));
        Self {
            simd: on.1,
            cells,
            periodic,
            window,
            stretch: Stretch { start, count, stride },
            operator: Operator {
                links: (0..links).map(|_| planes()).collect(),
                leak: planes(),
                inverse_diagonal: planes(),
            },
            shares: [(); 2].map(|()| std::array::from_fn(plane)),
            rhs: planes(),
            solution: planes(),
            residual: std::array::from_fn(plane),
            coarse: std::array::from_fn(plane),
            halos: Transfer::halos(on, tiling, GHOSTS, periods),
        }
    }

    /// From the links and the leak, finds all else, and those of the next level.
    pub fn prepare(&mut self, has_leaks: bool) {
        vectorized!(self.simd, |simd| match (self.operator.links.len(), has_leaks) {
            (2, false) => self.prepare_with::<_, 4, 4>(simd),
            (2, true) => self.prepare_with::<_, 4, 5>(simd),
            (_, false) => self.prepare_with::<_, 8, 4>(simd),
            (_, true) => self.prepare_with::<_, 8, 5>(simd),
        });
    }

    #[inline(always)]
    fn prepare_with<S: Simd, const N: usize, const M: usize>(&mut self, simd: S) {
        for colour in 0..4 {
            self.operator.invert_diagonal::<S, N>(simd, colour, self.stretch);
        }
        find_shares::<S, N>(simd, &self.operator, self.stretch, &mut self.shares);
        let ([a, b, c, d, e], [f, g, h], [i, j, ..]) = (&mut self.coarse, &mut self.residual, &mut self.solution.0);
        galerkin::<S, N, M>(simd, (&self.operator, &self.shares), self.stretch, [a, b, c, d, e, f, g, h, i, j]);
        join_squares(simd, self.stretch, &mut self.coarse, [f, g, h, i, j]);
    }

    /// Smooths from zero, and leaves the next level's rhs.
    pub fn go_down(&mut self) {
        self.run(&DOWN);
    }

    /// Adds the next level's solution, and smooths.
    pub fn go_up(&mut self) {
        self.run(&UP);
    }

    /// For a single cell.
    pub fn solve(&mut self) {
        self.run(&[Start]);
    }

    /// Each pass follows the one before at the distance of a row.
    fn run(&mut self, passes: &[Pass]) {
        let (whole, has_diagonals) = (self.stretch, self.operator.links.len() > 2);
        let lag = whole.start / NARROW_LANES;
        let batch = if whole.count <= 2 * BATCH { whole.count + passes.len() * lag } else { BATCH };
        vectorized!(self.simd, |simd| for first in (0..whole.count + passes.len() * lag).step_by(batch) {
            for (n, &pass) in passes.iter().enumerate() {
                match whole.part(first.saturating_sub(n * lag)..(first + batch).saturating_sub(n * lag)) {
                    Stretch { count: 0, .. } => {}
                    stretch if has_diagonals => self.apply::<_, 8>(simd, pass, stretch),
                    stretch => self.apply::<_, 4>(simd, pass, stretch),
                }
            }
        });
    }

    #[inline(always)]
    fn apply<S: Simd, const N: usize>(&mut self, simd: S, pass: Pass, stretch: Stretch) {
        match pass {
            Start => self.start(simd, stretch),
            Relax(colour) => self.operator.relax::<S, N>(simd, colour, stretch, &self.rhs, &mut self.solution),
            Residual(colour) => {
                let result = stretch.of_mut(&mut self.residual[colour]);
                self.operator.residual::<S, N>(simd, (colour, stretch), [&self.rhs, &self.solution], result);
            }
            Restrict => self.restrict(simd, stretch),
            Interpolate => self.interpolate(simd, stretch),
        }
    }

    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, stretch: Stretch) {
        let (b, inverse) = (stretch.of(&self.rhs.0[KEPT], 0), stretch.of(&self.operator.inverse_diagonal.0[KEPT], 0));
        let [kept, along_x, along_y, amid] = self.solution.0.each_mut().map(|plane| stretch.of_mut(plane));
        for k in 0..stretch.count {
            kept[k] = (Narrow::new(simd, b[k]) * Narrow::new(simd, inverse[k])).to_array();
            [along_x[k], along_y[k], amid[k]] = [[0.0; NARROW_LANES]; 3];
        }
    }

    #[inline(always)]
    fn restrict<S: Simd>(&mut self, simd: S, stretch: Stretch) {
        let (result, own) = (stretch.of_mut(&mut self.coarse[0]), stretch.of(&self.residual[KEPT], 0));
        let term = |axis: usize, end: usize, offset: isize| {
            [stretch.of(&self.shares[axis][end], offset), stretch.of(&self.residual[ALONG_X + axis], offset)]
        };
        let terms = [term(0, 0, 0), term(0, 1, -1), term(1, 0, 0), term(1, 1, -(stretch.stride as isize))];
        for k in 0..stretch.count {
            let mut sum = Narrow::new(simd, own[k]);
            for [share, residual] in terms {
                sum = Narrow::new(simd, share[k]).mul_add(Narrow::new(simd, residual[k]), sum);
            }
            result[k] = sum.to_array();
        }
    }

    #[inline(always)]
    fn interpolate<S: Simd>(&mut self, simd: S, stretch: Stretch) {
        let own = stretch.of(&self.coarse[0], 0);
        for (value, own) in stretch.of_mut(&mut self.solution.0[KEPT]).iter_mut().zip(own) {
            *value = (Narrow::new(simd, *value) + Narrow::new(simd, *own)).to_array();
        }
        for (axis, [first, second]) in self.shares.iter().enumerate() {
            let next = stretch.of(&self.coarse[0], [1, stretch.stride as isize][axis]);
            let (first, second) = (stretch.of(first, 0), stretch.of(second, 0));
            let values = stretch.of_mut(&mut self.solution.0[ALONG_X + axis]);
            for k in 0..stretch.count {
                let sum = Narrow::new(simd, first[k]).mul_add(Narrow::new(simd, own[k]), Narrow::new(simd, values[k]));
                values[k] = Narrow::new(simd, second[k]).mul_add(Narrow::new(simd, next[k]), sum).to_array();
            }
        }
    }
}
