//! Reading a velocity on a block and on the ring of cells around it.

use std::array::from_fn;
use std::ops::Range;

use super::Velocity;
use crate::grid::{CellMask, Grid, Place, Window};
use crate::scheme::motion::{Derivatives, Gradients, NODES, Patch, Speeds};
use crate::simd::{LANES, Simd};

type Nodes = [[f64; NODES]; NODES];

/// Room for one block's samples. Node `[j][i]` is the block's cell `[i − 1, j − 1]`.
pub struct Sampler {
    rows: [[f64; NODES * NODES]; 2],
    nodes: [Nodes; 2],
}

/// The runs of the grid's cells that a block's nodes stand for along an axis, each with its first node.
fn runs(grid: &Grid, place: Place, axis: usize) -> impl Iterator<Item = (usize, Range<usize>)> + Clone + use<> {
    let (span, count) = (grid.span(axis, place.0[axis] as usize), grid.cells[axis] as isize);
    let (before, past) = (span.start as isize - 1, span.end as isize + 2);
    let (mut next, end) = if grid.periodic[axis] { (before, past) } else { (before.max(0), past.min(count)) };
    std::iter::from_fn(move || {
        let (node, first) = ((next - before) as usize, next.rem_euclid(count));
        let length = (end - next).min(count - first);
        next += length;
        (length > 0).then_some((node, first as usize..(first + length) as usize))
    })
}

/// The windows that are read for a block, each with its first node.
pub fn windows(grid: &Grid, place: Place) -> impl Iterator<Item = ([usize; 2], Window)> + use<> {
    let [columns, rows] = [0, 1].map(|axis| runs(grid, place, axis));
    rows.flat_map(move |(j, y)| columns.clone().map(move |(i, x)| ([i, j], Window::new(x, y.clone()))))
}

impl Sampler {
    pub const NEW: Self = Self { rows: [[0.0; NODES * NODES]; 2], nodes: [[[0.0; NODES]; NODES]; 2] };

    /// Samples in cells per unit time. Past a wall the values are extrapolated, as a formula may not hold there.
    #[inline(always)]
    pub fn fill(&mut self, velocity: &mut Velocity, grid: &Grid, place: Place, time: f64) {
        self.sample(velocity, grid, place, time);
        let first = [0, 1].map(|axis| grid.span(axis, place.0[axis] as usize).start as f64 - 0.5);
        let half = NODES as f64 / 2.0;
        if !grid.is_fine_around(first.map(|it| it + half), half) {
            let [across, up] =
                [0, 1].map(|axis| from_fn::<_, NODES, _>(|k| 1.0 / grid.stretch(axis, first[axis] + k as f64)));
            let [u, v] = &mut self.nodes;
            u.iter_mut().for_each(|row| *row = from_fn(|i| row[i] * across[i]));
            v.iter_mut().zip(up).for_each(|(row, factor)| *row = row.map(|it| it * factor));
        }
    }

    /// As if all cells were the finest.
    #[inline(always)]
    fn sample(&mut self, velocity: &mut Velocity, grid: &Grid, place: Place, time: f64) {
        let per_cell = 1.0 / grid.spacing;
        let (mut first, mut end) = ([NODES; 2], [0; 2]);
        for ([left, bottom], window) in windows(grid, place) {
            velocity.source.sample(grid, window, time, self.rows.each_mut().map(|rows| &mut rows[..]));
            let [width, height] = window.size();
            if [width, height] == [NODES; 2] {
                for (rows, nodes) in self.rows.iter().zip(&mut self.nodes) {
                    for (node, value) in nodes.as_flattened_mut().iter_mut().zip(rows) {
                        *node = value * per_cell;
                    }
                }
                return;
            }
            for (rows, nodes) in self.rows.iter().zip(&mut self.nodes) {
                for (row, target) in rows.chunks_exact(width).zip(&mut nodes[bottom..bottom + height]) {
                    target[left..].iter_mut().zip(row).for_each(|(slot, value)| *slot = value * per_cell);
                }
            }
            (first, end) = ([first[0].min(left), first[1].min(bottom)], [left + width, bottom + height]);
        }
        let [width, height] = [0, 1].map(|axis| end[axis] - first[axis]);
        for nodes in &mut self.nodes {
            for row in &mut nodes[first[1]..end[1]] {
                if first[0] == 1 {
                    row[0] = extrapolate(width, |k| row[1 + k]);
                }
                if end[0] < NODES {
                    let beyond = extrapolate(width, |k| row[end[0] - 1 - k]);
                    row[end[0]..].fill(beyond);
                }
            }
            if first[1] == 1 {
                nodes[0] = from_fn(|i| extrapolate(height, |k| nodes[1 + k][i]));
            }
            if end[1] < NODES {
                let beyond = from_fn(|i| extrapolate(height, |k| nodes[end[1] - 1 - k][i]));
                nodes[end[1]..].fill(beyond);
            }
        }
    }

    #[inline(always)]
    pub fn write_speeds(&self, speeds: &mut Speeds) {
        for (cells, nodes) in speeds.iter_mut().zip(&self.nodes) {
            for (row, from) in cells.0.iter_mut().zip(&nodes[1..]) {
                row.copy_from_slice(&from[1..NODES - 2]);
            }
        }
    }

    pub fn write_patch(&self, patch: &mut Patch) {
        let [u, v] = &self.nodes;
        patch.u_by_rows.copy_from_slice(u.as_flattened());
        for (i, column) in patch.v_by_columns.chunks_exact_mut(NODES).enumerate() {
            column.iter_mut().zip(v).for_each(|(node, row)| *node = row[i]);
        }
    }

    #[inline(always)]
    pub fn write_gradients<S: Simd>(&self, simd: S, cells: &CellMask, gradients: &mut Gradients) {
        for vector in cells.vectors() {
            gradients.set(vector, derivatives(simd, &self.nodes[0], vector), derivatives(simd, &self.nodes[1], vector));
        }
    }
}

#[inline(always)]
fn derivatives<S: Simd>(simd: S, nodes: &Nodes, vector: usize) -> Derivatives<S> {
    let mut around = [simd.splat(0.0); 9];
    for (k, values) in around.iter_mut().enumerate() {
        *values = simd.load(&nodes[vector / 2 + k / 3][vector % 2 * LANES + k % 3..]);
    }
    let [south_west, south, south_east, west, here, east, north_west, north, north_east] = around;
    [
        0.5 * (east - west),
        0.5 * (north - south),
        (east + west) - 2.0 * here,
        0.25 * ((north_east + south_west) - (north_west + south_east)),
        (north + south) - 2.0 * here,
    ]
}

/// The value one cell past the end of `count` values, given as `inward(0)`, `inward(1)`, …
fn extrapolate(count: usize, inward: impl Fn(usize) -> f64) -> f64 {
    if count < 3 { inward(0) } else { 3.0 * (inward(0) - inward(1)) + inward(2) }
}
