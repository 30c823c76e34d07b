//! One component of a velocity between a file's nodes, which are read in pieces as the band reaches them.

use std::ops::Range;

use ndarray::{Array2, s};
use rustc_hash::FxHashMap;

use super::arrays::Planes;
use crate::error::Result;
use crate::grid::{Grid, Window};
use crate::interpolation::{Axis, Weights};
use crate::simd::{InstructionSet, vectorized};

/// The nodes along the side of a piece that is read at once.
const PIECE: usize = 64;
/// A piece is dropped after this many steps unused.
const STEPS_KEPT: u64 = 16;
const MOST_WEIGHTS: usize = 1 << 18;
/// A window's frames are kept if it has no more cells than this. A time needs four, and a step may reach a fifth.
const MOST_CELLS_KEPT: usize = 512;
const FRAMES_KEPT: usize = 5;

/// What stands in where a file has no value.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Gaps {
    Stop,
    Zero,
    /// From up to a piece away.
    Nearest,
}

#[derive(Clone)]
pub struct Interpolant {
    planes: Planes,
    pub axes: [Axis; 2],
    pub times: Option<Axis>,
    gaps: Gaps,
    scale: f64,
    /// By time, row and column; with the step of their last use.
    pieces: FxHashMap<[usize; 3], (Array2<f64>, u64)>,
    /// By the bits of a coordinate along x, y and time; `None` outside the data.
    known_weights: [FxHashMap<u64, Option<Weights>>; 3],
    step: u64,
    pub read_error: Option<String>,
    /// The grid of the steps, its windows that they sample, and the latest of those.
    grid: Option<Grid>,
    windows: FxHashMap<Window, Frames>,
    latest: Option<Window>,
    /// For a window: its cells' weights along each axis, the nodes around it, and their rows on its columns.
    weights: [Vec<Option<Weights>>; 2],
    nodes: Vec<f64>,
    rows: Vec<f64>,
    simd: InstructionSet,
}

/// Some of a file's times on the cells of a window, each with its node in time. Steps then need only blend them.
#[derive(Clone, Default)]
struct Frames {
    slots: [(Option<isize>, Vec<f64>); FRAMES_KEPT],
    last_use: u64,
}

fn slot_of(level: isize) -> usize {
    level.rem_euclid(FRAMES_KEPT as isize) as usize
}

/// How many nodes of a [run](Axis::run) lie in the piece where it starts.
fn within_piece((position, step, count): (usize, isize, usize)) -> usize {
    count.min(if step > 0 { PIECE - position % PIECE } else { position % PIECE + 1 })
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

/// Gives each gap beside a value the mean of its neighbours, layer by layer.
fn spread_into_gaps(values: &mut Array2<f64>) {
    let mut gaps: Vec<_> = values.indexed_iter().filter(|(_, value)| value.is_nan()).map(|(node, _)| node).collect();
    for _ in 0..PIECE {
        let mean = |&(j, i): &(usize, usize)| {
            let around = [(j, i + 1), (j, i.wrapping_sub(1)), (j + 1, i), (j.wrapping_sub(1), i)];
            let known = around.into_iter().filter_map(|node| values.get(node)).filter(|value| !value.is_nan());
            known.clone().sum::<f64>() / known.count() as f64
        };
        let layer: Vec<_> = gaps.iter().map(mean).collect();
        gaps.iter().zip(layer).for_each(|(&node, value)| values[node] = value);
        gaps.retain(|&node| values[node].is_nan());
    }
}

fn weighted_sum(weights: Weights, mut value: impl FnMut(isize) -> f64) -> f64 {
    weights.terms().fold(0.0, |sum, (node, weight)| sum + weight * value(node))
}

impl Interpolant {
    pub fn new(planes: Planes, axes: [Axis; 2], times: Option<Axis>, gaps: Gaps, scale: f64) -> Self {
        let (pieces, known_weights, read_error, grid, windows, latest, weights, nodes, rows) = Default::default();
        // Plain arithmetic has the same bits on every set.
        let (step, simd) = (0, InstructionSet::available()[0]);
        Self {
            planes,
            axes,
            times,
            gaps,
            scale,
            pieces,
            known_weights,
            step,
            read_error,
            grid,
            windows,
            latest,
            weights,
            nodes,
            rows,
            simd,
        }
    }

    pub fn covers(&self, axis: usize, coordinate: f64) -> bool {
        let [low, high] = self.axes[axis].extent();
        (low..=high).contains(&coordinate)
    }

    pub fn start_step(&mut self, grid: &Grid) {
        let is_same = self.grid.replace(*grid) == Some(*grid);
        self.windows.retain(|_, frames| is_same && frames.last_use == self.step);
        self.step += 1;
        self.known_weights[2].clear();
        self.known_weights.iter_mut().filter(|weights| weights.len() > MOST_WEIGHTS).for_each(FxHashMap::clear);
        self.pieces.retain(|_, (_, last_use)| *last_use + STEPS_KEPT > self.step);
    }

    fn read_piece(&self, [level, row, column]: [usize; 3]) -> Result<Array2<f64>> {
        let span = |axis: usize, margin: usize| -> Range<usize> {
            let first = [column, row][axis] * PIECE;
            first.saturating_sub(margin)..self.planes.size[axis].min(first + PIECE + margin)
        };
        let mut values = self.planes.read(level, span(0, 0), span(1, 0))?;
        if self.gaps == Gaps::Nearest && values.iter().any(|value| value.is_nan()) {
            let mut wider = self.planes.read(level, span(0, PIECE), span(1, PIECE))?;
            spread_into_gaps(&mut wider);
            let [i, j] = [0, 1].map(|axis| span(axis, 0).start - span(axis, PIECE).start);
            values = wider.slice(s![j..j + values.nrows(), i..i + values.ncols()]).to_owned();
        }
        Ok(values.mapv_into(|value| if value.is_nan() && self.gaps == Gaps::Zero { 0.0 } else { value * self.scale }))
    }

    fn piece(&mut self, key: [usize; 3]) -> &Array2<f64> {
        if !self.pieces.contains_key(&key) {
            let values = self.read_piece(key).unwrap_or_else(|cause| {
                self.read_error = Some(cause.to_string());
                Array2::from_elem((PIECE, PIECE), f64::NAN)
            });
            self.pieces.insert(key, (values, 0));
        }
        let (values, last_use) = self.pieces.entry(key).or_default();
        *last_use = self.step;
        values
    }

    fn level(&self, node: isize) -> usize {
        self.times.as_ref().map_or(0, |times| times.position(node))
    }

    /// Fills `nodes` with the values of one of the file's times, from the `first` node to before `end`.
    fn load_nodes(&mut self, level: isize, first: [isize; 2], end: [isize; 2]) {
        let (width, mut nodes) = ((end[0] - first[0]) as usize, std::mem::take(&mut self.nodes));
        nodes.resize(width * (end[1] - first[1]) as usize, 0.0);
        let mut done = 0;
        while done < width {
            let (i, step, run) = self.axes[0].run(first[0] + done as isize);
            let count = within_piece((i, step, run)).min(width - done);
            let mut rows = nodes.chunks_exact_mut(width);
            while rows.len() > 0 {
                let (j, up, run) = self.axes[1].run(end[1] - rows.len() as isize);
                let values = self.piece([self.level(level), j / PIECE, i / PIECE]);
                for (k, row) in (0..within_piece((j, up, run)) as isize).zip(&mut rows) {
                    let values = values.row((j % PIECE).wrapping_add_signed(k * up));
                    for (k, node) in (0..).zip(&mut row[done..done + count]) {
                        *node = values[(i % PIECE).wrapping_add_signed(k * step)];
                    }
                }
            }
            done += count;
        }
        self.nodes = nodes;
    }

    /// Beside a gap: by parabolas if their nodes have values, or else linearly.
    fn by_fewer_nodes(&mut self, point: [f64; 2], time: f64) -> f64 {
        let mut by = |weights: fn(&Axis, f64) -> Weights| {
            let [across, up] = [0, 1].map(|axis| weights(&self.axes[axis], self.within_data(axis, point[axis])));
            let levels = self.times.as_ref().map_or(Weights::SINGLE, |times| weights(times, time));
            let mut node = |level, j, i| {
                let (j, i) = (self.axes[1].position(j), self.axes[0].position(i));
                self.piece([self.level(level), j / PIECE, i / PIECE])[[j % PIECE, i % PIECE]]
            };
            weighted_sum(levels, |level| weighted_sum(up, |j| weighted_sum(across, |i| node(level, j, i))))
        };
        let linear = by(Axis::linear_weights);
        let curved = if linear.is_nan() { linear } else { by(|axis, coordinate| axis.weights(coordinate, 1)) };
        if curved.is_nan() { linear } else { curved }
    }

    fn within_data(&self, axis: usize, coordinate: f64) -> f64 {
        let [low, high] = self.axes[axis].extent();
        coordinate.clamp(low, high)
    }

    fn weights_at(&mut self, axis: usize, coordinate: f64) -> Option<Weights> {
        let within =
            Some(self.within_data(axis, coordinate)).filter(|&it| it == coordinate || self.gaps == Gaps::Nearest);
        let known = self.known_weights[axis].entry(coordinate.to_bits());
        *known.or_insert_with(|| within.map(|within| self.axes[axis].weights(within, 2)))
    }

    /// Writes one of the file's times on a window's cells, row by row. It is NaN outside the data.
    fn write_frame(&mut self, grid: &Grid, window: Window, level: isize, frame: &mut Vec<f64>) {
        let (mut first, mut end, [columns, rows]) = ([isize::MAX; 2], [isize::MIN; 2], window.size());
        self.weights.iter_mut().for_each(Vec::clear);
        for (axis, cell) in (0..2).flat_map(|axis| window.along(axis).map(move |cell| (axis, cell))) {
            let weights = self.weights_at(axis, grid.center_along(axis, cell));
            if let Some(weights) = weights {
                (first[axis], end[axis]) = (first[axis].min(weights.first), end[axis].max(weights.end()));
            }
            self.weights[axis].push(weights);
        }
        let outside = if self.gaps == Gaps::Zero { 0.0 } else { f64::NAN };
        frame.clear();
        frame.resize(columns * rows, outside);
        if first.contains(&isize::MAX) {
            return;
        }
        self.load_nodes(level, first, end);
        let width = (end[0] - first[0]) as usize;
        self.rows.clear();
        self.rows.resize(self.nodes.len() / width * columns, outside);
        for (i, across) in self.weights[0].iter().enumerate() {
            let Some(across) = across else { continue };
            for (row, nodes) in self.rows.chunks_exact_mut(columns).zip(self.nodes.chunks_exact(width)) {
                row[i] = across.sum_over(&nodes[(across.first - first[0]) as usize..]);
            }
        }
        vectorized!(self.simd, |_simd| for (values, up) in frame.chunks_exact_mut(columns).zip(&self.weights[1]) {
            let Some(up) = up else { continue };
            values.fill(0.0);
            for (j, weight) in up.terms() {
                add_scaled(values, weight, &self.rows[(j - first[1]) as usize * columns..]);
            }
        });
    }

    /// The value at one cell, if the frames of the latest window have it.
    fn recall(&self, cell: [usize; 2], levels: Weights) -> Option<f64> {
        let window = self.latest.filter(|window| window.contains(&Window::at(cell, [1, 1])))?;
        let (frames, [i, j]) = (self.windows.get(&window)?, window.local(cell));
        levels.terms().try_fold(0.0, |sum, (level, weight)| {
            let (held, frame) = &frames.slots[slot_of(level)];
            (*held == Some(level)).then(|| sum + weight * frame[j * window.size()[0] + i])
        })
    }

    /// Writes the values at a window's cells, row by row.
    pub fn sample(&mut self, grid: &Grid, window: Window, time: f64, result: &mut [f64]) {
        let result = &mut result[..window.size()[0] * window.size()[1]];
        let is_stepping = self.grid == Some(*grid) && self.times.is_some();
        let weigh = || self.times.as_ref().map(|times| times.weights(time, 1));
        let levels =
            if is_stepping { *self.known_weights[2].entry(time.to_bits()).or_insert_with(weigh) } else { weigh() };
        let levels = levels.unwrap_or(Weights::SINGLE);
        match (is_stepping && result.len() == 1).then(|| self.recall(window.lower(), levels)).flatten() {
            Some(value) => result[0] = value,
            None => {
                self.blend(grid, window, levels, is_stepping && (2..=MOST_CELLS_KEPT).contains(&result.len()), result)
            }
        }
        if vectorized!(self.simd, |_simd| result.iter().fold(false, |any, value| any | value.is_nan())) {
            for (cell, value) in window.cells().zip(result).filter(|(_, value)| value.is_nan()) {
                let point = grid.center(cell);
                if (0..2).all(|axis| self.weights_at(axis, point[axis]).is_some()) {
                    *value = self.by_fewer_nodes(point, time);
                }
            }
        }
    }

    fn blend(&mut self, grid: &Grid, window: Window, levels: Weights, keeps: bool, result: &mut [f64]) {
        let (mut windows, mut passing) = (std::mem::take(&mut self.windows), Frames::default());
        let frames = if keeps { windows.entry(window).or_default() } else { &mut passing };
        (frames.last_use, self.latest) = (self.step, if keeps { Some(window) } else { self.latest });
        for (level, _) in levels.terms() {
            let (held, frame) = &mut frames.slots[slot_of(level)];
            if held.replace(level) != Some(level) {
                self.write_frame(grid, window, level, frame);
            }
        }
        let frame = |level: isize| &frames.slots[slot_of(level)].1[..];
        vectorized!(self.simd, |_simd| if let Some([a, b, c, d]) = levels.exactly() {
            // In one pass, so that all four are fetched at once.
            let [first, second, third, fourth] = [0, 1, 2, 3].map(|k| &frame(levels.first + k)[..result.len()]);
            for (k, value) in result.iter_mut().enumerate() {
                *value = 0.0 + a * first[k] + b * second[k] + c * third[k] + d * fourth[k];
            }
        } else {
            result.fill(0.0);
            for (level, weight) in levels.terms() {
                add_scaled(result, weight, frame(level));
            }
        });
        self.windows = windows;
    }
}
