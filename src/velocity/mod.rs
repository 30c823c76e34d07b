//! Velocity fields, and their sampling on blocks.

mod arrays;
mod borrowed;
mod formula;
mod gains;
mod needs;
mod sampled;
mod sampler;

use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::ArrayView2;

pub use arrays::Arrays;
pub use formula::Formula;
pub use gains::{Gain, Gains};
pub use needs::Needs;
pub use sampled::{Links, Samples};

use crate::error::{Context, Result};
use crate::expression::{Graph, Variable};
use crate::grid::{Grid, Place, Side, Window};
use crate::parallel::Team;

/// A source of velocity. A value that it cannot give is NaN, which is an error only in the band.
pub trait Source {
    /// Writes u and v at the centres of a window's cells, row by row.
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, result: [&mut [f64]; 2]);

    /// g(t), if the velocity is that times a fixed pattern. `sample` then gives the pattern.
    fn amplitude(&mut self, _time: f64) -> Option<f64> {
        None
    }

    /// Whether it is known to have no divergence and no flow through the walls.
    fn keeps_volume(&mut self, _grid: &Grid) -> bool {
        false
    }

    /// Whether it may grow without bound between the cell centres.
    fn may_be_singular(&self) -> bool {
        false
    }

    /// Whether it is known to hide no pulse between the times that a step samples.
    fn is_linear_in_time(&self) -> bool {
        false
    }

    /// Whether it has values only for the grid's own cells.
    fn is_on_cells(&self) -> bool {
        false
    }

    /// Called on every rank once a step, with the blocks that may be sampled in it. `hosts` is for the cells that each
    /// rank has arrays of, and outlasts the source.
    fn prepare(
        &mut self,
        _: &Team,
        _: &Grid,
        _hosts: &mut Vec<Window>,
        _: &mut dyn Iterator<Item = Place>,
    ) -> Result<()> {
        Ok(())
    }

    /// What may have made it NaN at a point.
    fn explain_gap(&self, _point: [f64; 2]) -> Option<String> {
        None
    }
}

/// The velocity that carries an [`Interface`](crate::Interface).
///
/// Values are kept from step to step while the same `Velocity` is passed, so make a new one when they change.
pub struct Velocity<'a> {
    pub(crate) source: Box<dyn Source + 'a>,
    pub(crate) id: u64,
    /// The sides that it may cross, if it is known to be solenoidal.
    pub(crate) open_sides: Option<[bool; 4]>,
    pub(crate) needs: Needs,
    /// If the flow has counted what it carries into each body. No body is then exempt from the correction.
    pub(crate) gains: Option<Gains>,
}

impl<'a> Velocity<'a> {
    pub(crate) fn new(source: impl Source + 'a) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            source: Box::new(source),
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            open_sides: None,
            needs: Needs::GIVEN,
            gains: None,
        }
    }

    /// From a function of `(x, y, t)` that returns `[u, v]`. It is called only near the interface.
    pub fn function(function: impl Fn(f64, f64, f64) -> [f64; 2] + 'a) -> Self {
        Self::new(Function(function))
    }

    /// From formulas in `x`, `y` and `t`, as in a case file.
    ///
    /// # Errors
    /// If a formula cannot be read.
    pub fn expressions(u: &str, v: &str) -> Result<Self> {
        let mut graph = Graph::default();
        let variables = [Variable::X, Variable::Y, Variable::T];
        let roots = [graph.parse(u, &variables).or_refuse("u")?, graph.parse(v, &variables).or_refuse("v")?];
        Ok(Self::new(Formula::new(graph, roots)))
    }

    /// From values at the cell centres, indexed `[j, i]` and constant in time.
    ///
    /// Each rank gives any rectangle of the grid, whose first cell is `first = [i, j]`, or empty arrays.
    /// Together the rectangles must cover the cells near the interface; where they overlap they must agree.
    pub fn arrays(first: [usize; 2], u: ArrayView2<'a, f64>, v: ArrayView2<'a, f64>) -> Self {
        Self::constant(Arrays::centers(Window::at(first, [u.ncols(), u.nrows()]), u, v))
    }

    /// From a host's arrays, constant in time. A fault in them is reported by the step that meets it.
    pub fn constant(arrays: Arrays<'a>) -> Self {
        Self::new(borrowed::Borrowed::new(vec![(0.0, arrays)]))
    }

    /// From a host's arrays at two times. It is linear in time between them, and beyond.
    pub fn between(first: (f64, Arrays<'a>), second: (f64, Arrays<'a>)) -> Self {
        Self::new(borrowed::Borrowed::new(vec![first, second]))
    }

    /// From a function of `(xs, ys, t, u, v)` that writes the values at all those points, row by row. It suits a
    /// language in which each call is costly.
    pub fn batches(function: impl FnMut(&[f64], &[f64], f64, &mut [f64], &mut [f64]) + 'a) -> Self {
        Self::new(Batches(function))
    }

    /// Tells that it has no divergence on the caller's own grid, and which of the left, right, lower and upper side it
    /// may cross. Each body then keeps its volume, unless it is passing such a side or spans the way between two.
    #[must_use]
    pub fn solenoidal(self, open_sides: [bool; 4]) -> Self {
        Self { open_sides: Some(open_sides), ..self }
    }

    /// Tells that the interface itself drives it, by its tension or its weight, so that what the grid cannot hold must go.
    /// A film that has lost its contour then vanishes, and gives its volume back. Ripples two cells long are damped at the
    /// rate `smoothing`, which should be about √(σ/ρh³)/4 for the mean ρ, and longer ones by the eighth power of their length less. The
    /// `paper` scheme does neither.
    #[must_use]
    pub fn driven(self, smoothing: f64) -> Self {
        Self { needs: Needs::driven(smoothing.max(0.0)), ..self }
    }

    pub(crate) fn stirred(self, stirred: f64) -> Self {
        Self { needs: Needs { stirred, ..self.needs }, ..self }
    }

    pub(crate) fn with_gains(self, gains: Gains) -> Self {
        Self { gains: Some(gains), ..self }
    }

    pub(crate) fn is_closed(&self, side: Side) -> bool {
        self.open_sides.is_some_and(|open| !open[side.number()])
    }

    /// The velocity at one cell.
    pub(crate) fn at(&mut self, grid: &Grid, cell: [usize; 2], time: f64) -> [f64; 2] {
        let (mut u, mut v) = ([0.0], [0.0]);
        self.source.sample(grid, Window::at(cell, [1, 1]), time, [&mut u, &mut v]);
        let amplitude = self.source.amplitude(time).unwrap_or(1.0);
        [u[0] * amplitude, v[0] * amplitude]
    }

    /// The velocity at any point, as the centre of a grid's first cell. Not for arrays.
    pub(crate) fn at_point(&mut self, grid: &Grid, point: [f64; 2], time: f64) -> [f64; 2] {
        let lower = grid.wrap(point).map(|coordinate| coordinate - grid.spacing / 2.0);
        self.at(&Grid { lower, grading: None, ..*grid }, [0, 0], time)
    }
}

struct Function<F>(F);

impl<F: Fn(f64, f64, f64) -> [f64; 2]> Source for Function<F> {
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, [u, v]: [&mut [f64]; 2]) {
        for (k, cell) in window.cells().enumerate() {
            let [x, y] = grid.center(cell);
            [u[k], v[k]] = self.0(x, y, time);
        }
    }

    fn may_be_singular(&self) -> bool {
        true
    }
}

struct Batches<F>(F);

impl<F: FnMut(&[f64], &[f64], f64, &mut [f64], &mut [f64])> Source for Batches<F> {
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, [u, v]: [&mut [f64]; 2]) {
        let [xs, ys] =
            [0, 1].map(|axis| Vec::from_iter(window.along(axis).map(|index| grid.center_along(axis, index))));
        self.0(&xs, &ys, time, &mut u[..xs.len() * ys.len()], &mut v[..xs.len() * ys.len()]);
    }

    fn may_be_singular(&self) -> bool {
        true
    }
}
