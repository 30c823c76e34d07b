//! The velocity on one block, kept for as long as it stays valid.

use super::Velocity;
use crate::grid::{Block, Cells, Grid, SIDE, VECTORS, Window};
use crate::scheme::motion::{Speeds, Strain};
use crate::simd::{InstructionSet, LANES, Simd, Wide, vectorized};

const PADDED: usize = SIDE + 2;

/// Room for a block's samples and one ring of cells around them.
pub struct Patch {
    simd: InstructionSet,
    rows: [[f64; PADDED * PADDED]; 2],
    padded: [[[f64; PADDED]; PADDED]; 2],
}

impl Patch {
    pub fn new(simd: InstructionSet) -> Self {
        Self { simd, rows: [[0.0; PADDED * PADDED]; 2], padded: [[[0.0; PADDED]; PADDED]; 2] }
    }

    pub fn window(grid: &Grid, block: &Block) -> Window {
        block.window().widened(1, grid)
    }

    /// Samples in cells per unit time. Past the domain the values are extrapolated, as a formula may not hold there.
    fn fill(&mut self, velocity: &mut Velocity, grid: &Grid, block: &Block, time: f64) {
        let window = Self::window(grid, block);
        velocity.flow.sample(grid, window, time, self.rows.each_mut().map(|rows| &mut rows[..]));
        let [width, height] = window.size();
        let [left, bottom] = window.local(block.origin).map(|ring| 1 - ring);
        let per_cell = 1.0 / grid.spacing;
        for (rows, padded) in self.rows.iter().zip(&mut self.padded) {
            for (row, target) in rows.chunks_exact(width).zip(&mut padded[bottom..bottom + height]) {
                target[left..].iter_mut().zip(row).for_each(|(slot, value)| *slot = value * per_cell);
                if left == 1 {
                    target[0] = extrapolate(width, |k| target[1 + k]);
                }
                if left + width == block.size[0] + 1 {
                    target[left + width] = extrapolate(width, |k| target[block.size[0] - k]);
                }
            }
            if bottom == 1 {
                padded[0] = std::array::from_fn(|i| extrapolate(height, |k| padded[1 + k][i]));
            }
            if bottom + height == block.size[1] + 1 {
                padded[bottom + height] =
                    std::array::from_fn(|i| extrapolate(height, |k| padded[block.size[1] - k][i]));
            }
        }
    }

    fn write_speeds(&self, speeds: &mut Speeds) {
        for (cells, padded) in speeds.iter_mut().zip(&self.padded) {
            cells.0.iter_mut().zip(&padded[1..]).for_each(|(row, from)| row.copy_from_slice(&from[1..=SIDE]));
        }
    }

    #[inline(always)]
    fn write_strain<S: Simd>(&self, simd: S, strain: &mut Strain) {
        for vector in 0..VECTORS {
            let [u_x, u_y, u_xx, u_xy, u_yy] = derivatives(simd, &self.padded[0], vector);
            let [v_x, v_y, v_xx, v_xy, v_yy] = derivatives(simd, &self.padded[1], vector);
            let shear = u_y + v_x;
            strain.size.store(vector, ((u_x * u_x + v_y * v_y) + 0.5 * (shear * shear)).sqrt());
            for (cells, value) in strain.rates.iter_mut().zip([u_x, shear, v_y]) {
                cells.store(vector, value);
            }
            for (cells, value) in strain.slopes.iter_mut().zip([u_xx, 2.0 * u_xy + v_xx, u_yy + 2.0 * v_xy, v_yy]) {
                cells.store(vector, value);
            }
        }
    }
}

/// By x, y, xx, xy and yy, on one of a block's vectors.
#[inline(always)]
fn derivatives<S: Simd>(simd: S, padded: &[[f64; PADDED]; PADDED], vector: usize) -> [Wide<S>; 5] {
    let mut around = [simd.splat(0.0); 9];
    for (k, values) in around.iter_mut().enumerate() {
        let row = &padded[vector / 2 + k / 3][vector % 2 * LANES + k % 3..];
        *values = simd.vector(row[..LANES].try_into().expect("a slice of eight"));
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

pub struct Sampled {
    /// The [`Velocity`] that was sampled; 0 for none.
    id: u64,
    /// The fixed pattern alone, or the start, middle and end of a step.
    levels: Vec<Speeds>,
    times: [f64; 3],
    /// Of the pattern, or in the middle of the step.
    pub strain: Strain,
    /// Of a fixed pattern: the largest speed and rate of strain on the whole block, once they are known.
    pub bounds: Option<[f64; 2]>,
}

impl Sampled {
    pub const NONE: Self = Self { id: 0, levels: Vec::new(), times: [f64::NAN; 3], strain: Strain::ZERO, bounds: None };

    pub fn forget(&mut self) {
        self.id = 0;
    }

    pub fn is_of(&self, velocity: &Velocity) -> bool {
        self.id == velocity.id
    }

    /// After 0, 1 or 2 half steps.
    pub fn speeds(&self, half_steps: usize) -> &Speeds {
        &self.levels[half_steps.min(self.levels.len() - 1)]
    }

    /// Samples what is missing: at a step's three `times`, or once if the velocity has a fixed pattern.
    pub fn update(&mut self, velocity: &mut Velocity, times: &[f64], grid: &Grid, block: &Block, patch: &mut Patch) {
        if !self.is_of(velocity) {
            (self.id, self.times, self.bounds) = (velocity.id, [f64::NAN; 3], None);
            self.levels.reserve_exact(times.len().saturating_sub(self.levels.len()));
            self.levels.resize(times.len(), [Cells::ZERO; 2]);
        } else if self.times[2] == times[0] {
            self.levels.swap(0, 2);
            self.times = [times[0], f64::NAN, f64::NAN];
        }
        for (level, &time) in times.iter().enumerate() {
            if std::mem::replace(&mut self.times[level], time) != time {
                patch.fill(velocity, grid, block, time);
                patch.write_speeds(&mut self.levels[level]);
                if level == times.len() / 2 {
                    vectorized!(patch.simd, |simd| patch.write_strain(simd, &mut self.strain));
                }
            }
        }
    }
}
