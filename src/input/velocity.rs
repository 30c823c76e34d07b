//! Velocity from a file, read in pieces as the band reaches them.

use std::path::Path;

use ndarray::Array2;
use rustc_hash::FxHashMap;

use super::dataset::{DataFile, Planes};
use crate::error::{Result, refuse};
use crate::flow::Flow;
use crate::grid::{Grid, Window};
use crate::interpolation::{Axis, Weights};
use crate::parallel::Team;

/// The nodes along the side of a piece that is read at once.
const PIECE: usize = 64;
/// A piece is dropped after this many steps unused.
const STEPS_KEPT: u64 = 16;

const MOST_WEIGHTS: usize = 1 << 18;

/// The names of u, v, x, y and time in the file.
pub type Names = [String; 5];

#[derive(Clone)]
pub struct VelocityFile {
    components: [Planes; 2],
    axes: [Axis; 2],
    times: Option<Axis>,
    /// By time, row and column; with the step of their last use.
    pieces: FxHashMap<[usize; 3], ([Array2<f64>; 2], u64)>,
    /// By the bits of a coordinate along each axis; `None` outside the data.
    weights: [FxHashMap<u64, Option<Weights>>; 2],
    step: u64,
    read_error: Option<String>,
    /// u and v on the nodes around a window, and on one of its rows.
    nodes: Vec<[f64; 2]>,
    row: Vec<[f64; 2]>,
}

impl VelocityFile {
    /// Checks all that can be checked without reading the values, for a run from time 0 to `end`.
    pub fn open(path: &Path, [u, v, x, y, time]: &Names, grid: &Grid, end: f64) -> Result<Self> {
        let file = DataFile::open(path)?;
        let components = [file.planes(u, x)?, file.planes(v, x)?];
        let axes = [file.axis(x)?.wrapped(grid.period(0)), file.axis(y)?.wrapped(grid.period(1))];
        for planes in &components {
            planes.check_axes(&axes)?;
        }
        if components[0].times != components[1].times || components[0].times == Some(0) {
            refuse!("`{u}` and `{v}` must have the same shape, and hold at least one time");
        }
        for planes in &components {
            planes.read(0, 0..1, 0..1)?;
        }
        let times = components[0].times.filter(|&count| count > 1).map(|count| {
            let times = file.axis(time)?;
            if times.len() != count {
                refuse!("`{u}` has the shape of {count} times, but `{time}` has {}", times.len());
            }
            let round_off = 1e-6 * (times.last() - times.first());
            if times.first() > round_off || times.last() < end - round_off {
                refuse!(
                    "the run lasts from t = 0 to time.end = {end}, but `{time}` only from {} to {}",
                    times.first(),
                    times.last()
                );
            }
            Ok(times)
        });
        Ok(Self {
            components,
            axes,
            times: times.transpose()?,
            pieces: FxHashMap::default(),
            weights: Default::default(),
            step: 0,
            read_error: None,
            nodes: Vec::new(),
            row: Vec::new(),
        })
    }

    fn covers(&self, axis: usize, coordinate: f64) -> bool {
        let [low, high] = self.axes[axis].extent();
        (low..=high).contains(&coordinate)
    }

    /// Fills `nodes` with the values at a time, from the `first` node to before `end`.
    fn load_nodes(&mut self, time: f64, first: [isize; 2], end: [isize; 2]) {
        let width = (end[0] - first[0]) as usize;
        self.nodes.clear();
        self.nodes.resize(width * (end[1] - first[1]) as usize, [0.0; 2]);
        for (level, weight) in self.times.as_ref().map_or(Weights::SINGLE, |times| times.weights(time, 1)).terms() {
            let level = self.times.as_ref().map_or(0, |times| times.position(level));
            for (j, row) in (first[1]..).zip(self.nodes.chunks_exact_mut(width)) {
                let j = self.axes[1].position(j);
                let mut nodes = (first[0]..).map(|i| self.axes[0].position(i)).zip(row).peekable();
                while let Some(key) = nodes.peek().map(|&(i, _)| [level, j / PIECE, i / PIECE]) {
                    let (values, last_use) = self
                        .pieces
                        .entry(key)
                        .or_insert_with(|| (read_piece(&self.components, key, &mut self.read_error), 0));
                    *last_use = self.step;
                    while let Some((i, node)) = nodes.next_if(|&(i, _)| i / PIECE == key[2]) {
                        *node = [0, 1].map(|k| node[k] + weight * values[k][[j % PIECE, i % PIECE]]);
                    }
                }
            }
        }
    }
}

fn read_piece(
    components: &[Planes; 2],
    [level, row, column]: [usize; 3],
    error: &mut Option<String>,
) -> [Array2<f64>; 2] {
    components.each_ref().map(|planes| {
        let span = |index: usize, axis: usize| index * PIECE..planes.size[axis].min((index + 1) * PIECE);
        planes.read(level, span(column, 0), span(row, 1)).unwrap_or_else(|cause| {
            *error = Some(cause.to_string());
            Array2::from_elem((PIECE, PIECE), f64::NAN)
        })
    })
}

fn weighted_sum(weights: Weights, value: impl Fn(isize) -> [f64; 2]) -> [f64; 2] {
    weights.terms().fold([0.0; 2], |sum, (node, weight)| [0, 1].map(|k| sum[k] + weight * value(node)[k]))
}

impl Flow for VelocityFile {
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, [u, v]: [&mut [f64]; 2]) {
        let (mut first, mut end) = ([isize::MAX; 2], [isize::MIN; 2]);
        for (axis, cell) in (0..2).flat_map(|axis| window.along(axis).map(move |cell| (axis, cell))) {
            let coordinate = grid.center_along(axis, cell);
            let is_covered = self.covers(axis, coordinate);
            if let Some(weights) = self.weights[axis]
                .entry(coordinate.to_bits())
                .or_insert_with(|| is_covered.then(|| self.axes[axis].weights(coordinate, 2)))
            {
                (first[axis], end[axis]) = (first[axis].min(weights.first), end[axis].max(weights.end()));
            }
        }
        u.fill(f64::NAN);
        v.fill(f64::NAN);
        if first.contains(&isize::MAX) {
            return;
        }
        self.load_nodes(time, first, end);
        let width = end[0] - first[0];
        for (row, j) in window.along(1).enumerate() {
            let Some(up) = self.weights[1][&grid.center_along(1, j).to_bits()] else { continue };
            self.row.clear();
            self.row
                .extend((0..width).map(|i| weighted_sum(up, |j| self.nodes[((j - first[1]) * width + i) as usize])));
            for (k, i) in (row * window.size()[0]..).zip(window.along(0)) {
                if let Some(across) = self.weights[0][&grid.center_along(0, i).to_bits()] {
                    [u[k], v[k]] = weighted_sum(across, |i| self.row[(i - first[0]) as usize]);
                }
            }
        }
    }

    fn amplitude(&mut self, _: f64) -> Option<f64> {
        self.times.is_none().then_some(1.0)
    }

    fn prepare(&mut self, _: &Team, _: &Grid, _: &mut dyn Iterator<Item = Window>) -> Result<()> {
        self.step += 1;
        self.weights.iter_mut().filter(|weights| weights.len() > MOST_WEIGHTS).for_each(FxHashMap::clear);
        self.pieces.retain(|_, (_, last_use)| *last_use + STEPS_KEPT > self.step);
        Ok(())
    }

    fn explain_gap(&self, point: [f64; 2]) -> Option<String> {
        let [x, y] = &self.axes;
        Some(match &self.read_error {
            Some(cause) => cause.clone(),
            None if self.covers(0, point[0]) && self.covers(1, point[1]) => {
                "the file has NaN or a fill value within three of its nodes from there".into()
            }
            None => format!(
                "the band is outside the file's data, which covers x from {} to {} and y from {} to {}",
                x.first(),
                x.last(),
                y.first(),
                y.last()
            ),
        })
    }
}
