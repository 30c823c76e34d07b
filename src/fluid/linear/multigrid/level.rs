//! One level of the hierarchy on one rank, and its two halves of a V-cycle.
//!
//! Ghosts are deep enough for a whole half, which therefore needs no messages: they are computed along with the rest.

use super::coarsen::{Weights, find_weights, galerkin, join_squares};
use super::colours::{ALONG_X, ALONG_Y, AMID, Colours, KEPT};
use super::operator::Operator;
use crate::fluid::mesh::{Frame, Plane, VectorRange};
use crate::grid::Window;
use crate::parallel::{Team, Tiling, Transfer};
use crate::simd::{InstructionSet, NARROW_LANES, Narrow, Simd, vectorized};

/// Eight passes spoil eight layers, and the residual one more.
pub const GHOSTS: usize = 10;
/// So many vectors go through all passes together. More would leave the cache, and fewer would add overhead.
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
    range: VectorRange,
    pub operator: Operator,
    weights: Weights,
    pub rhs: Colours,
    pub solution: Colours,
    residual: [Plane; 3],
    /// On the kept cells: the next level's links and reaction. In a cycle, the first is its rhs and then its solution.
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
        let (colours, plane) = (|| Colours::zeros(frame), |_| Plane::zeros(frame));
        Self {
            simd: on.1,
            cells,
            periodic,
            window,
            range: VectorRange { start, count, stride },
            operator: Operator {
                links: (0..links).map(|_| colours()).collect(),
                reaction: colours(),
                inverse_diagonal: colours(),
            },
            weights: [(); 2].map(|()| std::array::from_fn(plane)),
            rhs: colours(),
            solution: colours(),
            residual: std::array::from_fn(plane),
            coarse: std::array::from_fn(plane),
            halos: Transfer::halos(on, tiling, GHOSTS, periods),
        }
    }

    /// Finds the diagonal, the interpolation and the next level's system, from this level's links and reaction.
    pub fn prepare(&mut self, has_reactions: bool) {
        vectorized!(self.simd, |simd| match (self.operator.links.len(), has_reactions) {
            (2, false) => self.prepare_with::<_, 4, 4>(simd),
            (2, true) => self.prepare_with::<_, 4, 5>(simd),
            (_, false) => self.prepare_with::<_, 8, 4>(simd),
            (_, true) => self.prepare_with::<_, 8, 5>(simd),
        });
    }

    #[inline(always)]
    fn prepare_with<S: Simd, const N: usize, const M: usize>(&mut self, simd: S) {
        for colour in 0..4 {
            self.operator.invert_diagonal::<S, N>(simd, colour, self.range);
        }
        find_weights::<S, N>(simd, &self.operator, self.range, &mut self.weights);
        let ([a, b, c, d, e], [f, g, h], [i, j, ..]) = (&mut self.coarse, &mut self.residual, &mut self.solution.0);
        galerkin::<S, N, M>(simd, (&self.operator, &self.weights), self.range, [a, b, c, d, e, f, g, h, i, j]);
        join_squares(simd, self.range, &mut self.coarse, [f, g, h, i, j]);
    }

    /// Smooths from zero, and leaves the next level's rhs.
    pub fn go_down(&mut self) {
        self.run(&DOWN);
    }

    /// Adds the next level's solution, and smooths.
    pub fn go_up(&mut self) {
        self.run(&UP);
    }

    /// Solves exactly, if the level is a single cell.
    pub fn solve(&mut self) {
        self.run(&[Start]);
    }

    /// Each pass follows the one before at the distance of a row.
    fn run(&mut self, passes: &[Pass]) {
        let (whole, has_diagonals) = (self.range, self.operator.links.len() > 2);
        let lag = whole.start / NARROW_LANES;
        let batch = if whole.count <= 2 * BATCH { whole.count + passes.len() * lag } else { BATCH };
        vectorized!(self.simd, |simd| for first in (0..whole.count + passes.len() * lag).step_by(batch) {
            for (n, &pass) in passes.iter().enumerate() {
                match whole.part(first.saturating_sub(n * lag)..(first + batch).saturating_sub(n * lag)) {
                    VectorRange { count: 0, .. } => {}
                    range if has_diagonals => self.apply::<_, 8>(simd, pass, range),
                    range => self.apply::<_, 4>(simd, pass, range),
                }
            }
        });
    }

    #[inline(always)]
    fn apply<S: Simd, const N: usize>(&mut self, simd: S, pass: Pass, range: VectorRange) {
        match pass {
            Start => self.start(simd, range),
            Relax(colour) => self.operator.relax::<S, N>(simd, colour, range, &self.rhs, &mut self.solution),
            Residual(colour) => {
                let result = range.of_mut(&mut self.residual[colour]);
                self.operator.residual::<S, N>(simd, (colour, range), [&self.rhs, &self.solution], result);
            }
            Restrict => self.restrict(simd, range),
            Interpolate => self.interpolate(simd, range),
        }
    }

    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, range: VectorRange) {
        let (b, inverse) = (range.of(&self.rhs.0[KEPT], 0), range.of(&self.operator.inverse_diagonal.0[KEPT], 0));
        let [kept, along_x, along_y, amid] = self.solution.0.each_mut().map(|plane| range.of_mut(plane));
        for k in 0..range.count {
            kept[k] = (Narrow::new(simd, b[k]) * Narrow::new(simd, inverse[k])).to_array();
            [along_x[k], along_y[k], amid[k]] = [[0.0; NARROW_LANES]; 3];
        }
    }

    #[inline(always)]
    fn restrict<S: Simd>(&mut self, simd: S, range: VectorRange) {
        let (result, own) = (range.of_mut(&mut self.coarse[0]), range.of(&self.residual[KEPT], 0));
        let term = |axis: usize, end: usize, offset: isize| {
            [range.of(&self.weights[axis][end], offset), range.of(&self.residual[ALONG_X + axis], offset)]
        };
        let terms = [term(0, 0, 0), term(0, 1, -1), term(1, 0, 0), term(1, 1, -(range.stride as isize))];
        for k in 0..range.count {
            let mut sum = Narrow::new(simd, own[k]);
            for [weight, residual] in terms {
                sum = Narrow::new(simd, weight[k]).mul_add(Narrow::new(simd, residual[k]), sum);
            }
            result[k] = sum.to_array();
        }
    }

    #[inline(always)]
    fn interpolate<S: Simd>(&mut self, simd: S, range: VectorRange) {
        let own = range.of(&self.coarse[0], 0);
        for (value, own) in range.of_mut(&mut self.solution.0[KEPT]).iter_mut().zip(own) {
            *value = (Narrow::new(simd, *value) + Narrow::new(simd, *own)).to_array();
        }
        for (axis, [first, second]) in self.weights.iter().enumerate() {
            let next = range.of(&self.coarse[0], [1, range.stride as isize][axis]);
            let (first, second) = (range.of(first, 0), range.of(second, 0));
            let values = range.of_mut(&mut self.solution.0[ALONG_X + axis]);
            for k in 0..range.count {
                let sum = Narrow::new(simd, first[k]).mul_add(Narrow::new(simd, own[k]), Narrow::new(simd, values[k]));
                values[k] = Narrow::new(simd, second[k]).mul_add(Narrow::new(simd, next[k]), sum).to_array();
            }
        }
    }
}
