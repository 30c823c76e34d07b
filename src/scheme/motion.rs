//! The velocity on and around a block, in cells per unit time, and what is measured of it.

use super::ramp;
use crate::grid::{CellMask, Cells, SIDE, Vicinity};
use crate::simd::{LANES, Simd, Wide};

/// (u, v) at the cell centres.
pub type Speeds = [Cells; 2];

/// The velocity's derivatives at the cell centres.
pub struct Gradients {
    /// The coefficients of nₓ², nₓnᵧ and nᵧ² in the normal strain n·S·n.
    pub rates: [Cells; 3],
    /// The coefficients of nₓ³, nₓ²nᵧ, nₓnᵧ² and nᵧ³ in its derivative along n.
    pub slopes: [Cells; 4],
    /// The rate of strain, √(S:S).
    pub strain: Cells,
    /// The squares of |∇w|, which counts rotation too, and of |∇∇w|.
    pub norms: [Cells; 2],
}

/// A component of the velocity, differentiated by x, y, xx, xy and yy.
pub type Derivatives<S> = [Wide<S>; 5];

impl Gradients {
    pub const ZERO: Self =
        Self { rates: [Cells::ZERO; 3], slopes: [Cells::ZERO; 4], strain: Cells::ZERO, norms: [Cells::ZERO; 2] };

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: usize, u: Derivatives<S>, v: Derivatives<S>) {
        let ([u_x, u_y, u_xx, u_xy, u_yy], [v_x, v_y, v_xx, v_xy, v_yy]) = (u, v);
        let (shear, normal) = (u_y + v_x, u_x * u_x + v_y * v_y);
        self.strain.store(vector, (normal + 0.5 * (shear * shear)).sqrt());
        self.norms[0].store(vector, normal + (u_y * u_y + v_x * v_x));
        self.norms[1].store(
            vector,
            ((u_xx * u_xx + v_yy * v_yy) + (u_yy * u_yy + v_xx * v_xx)) + 2.0 * (u_xy * u_xy + v_xy * v_xy),
        );
        for (cells, value) in self.rates.iter_mut().zip([u_x, shear, v_y]) {
            cells.store(vector, value);
        }
        for (cells, value) in self.slopes.iter_mut().zip([u_xx, 2.0 * u_xy + v_xx, u_yy + 2.0 * v_xy, v_yy]) {
            cells.store(vector, value);
        }
    }

    /// From 0, where the gradient changes by its own size within a few cells, to 1 where the flow is nearly linear.
    #[inline(always)]
    pub fn linearity<S: Simd>(&self, simd: S, vector: usize) -> Wide<S> {
        /// |∇w|/|∇∇w|, in cells.
        const LENGTHS: [f64; 2] = [3.0, 6.0];
        let length = (self.norms[0].load(simd, vector) / (self.norms[1].load(simd, vector) + 1e-300)).sqrt();
        // In this order NaN gives 0.
        simd.splat(0.0).max(ramp(length, LENGTHS))
    }
}

/// Along a patch's side: a block's cells, one before them and two after.
pub const NODES: usize = SIDE + 3;

/// A block's velocity, laid out for interpolation. v is transposed, so that transposing a case keeps the order of sums.
#[derive(Clone)]
pub struct Patch {
    pub u_by_rows: [f64; NODES * NODES],
    pub v_by_columns: [f64; NODES * NODES],
}

impl Patch {
    pub const ZERO: Self = Self { u_by_rows: [0.0; NODES * NODES], v_by_columns: [0.0; NODES * NODES] };
}

/// The velocity between the cell centres of a block's vicinity.
pub struct Interpolant<'a> {
    pub vicinity: &'a Vicinity,
    pub patches: [&'a Patch; Vicinity::BLOCKS],
}

impl Interpolant<'_> {
    /// The longest offset that stays in the vicinity.
    pub const REACH: f64 = (SIDE - 1) as f64;

    /// (u, v) at an offset from each cell of a vector, by bicubic interpolation. Past a wall it is that on the wall.
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, vector: usize, [right, up]: [Wide<S>; 2]) -> [Wide<S>; 2] {
        let [columns, row] = Cells::positions(simd, vector);
        let (i, along_x) = cubic_weights(columns, right, self.vicinity.ends[0]);
        let (j, along_y) = cubic_weights(row, up, self.vicinity.ends[1]);
        let [x, y] = [to_arrays(along_x), to_arrays(along_y)];
        // For each cell, four columns of u summed along y, beside four rows of v summed along x.
        let mut lines = [simd.splat(0.0); LANES];
        for (lane, line) in lines.iter_mut().enumerate() {
            let (block, [i, j]) = self.vicinity.locate([i[lane] as usize, j[lane] as usize]);
            let patch = self.patches[block];
            let (u, v) = (&patch.u_by_rows[j * NODES + i..], &patch.v_by_columns[i * NODES + j..]);
            let mut terms = [simd.splat(0.0); 4];
            for (k, term) in terms.iter_mut().enumerate() {
                *term = simd.load_halves(&u[k * NODES..], &v[k * NODES..])
                    * simd.load_halves(&[y[k][lane]; 4], &[x[k][lane]; 4]);
            }
            *line = (terms[0] + terms[3]) + (terms[1] + terms[2]);
        }
        let [a, b, c, d, e, f, g, h] = Wide::transposed(lines);
        [weighted([a, b, c, d], along_x), weighted([e, f, g, h], along_y)]
    }
}

#[inline(always)]
fn to_arrays<S: Simd>([a, b, c, d]: [Wide<S>; 4]) -> [[f64; LANES]; 4] {
    [a.to_array(), b.to_array(), c.to_array(), d.to_array()]
}

#[inline(always)]
fn weighted<S: Simd>([a, b, c, d]: [Wide<S>; 4], weights: [Wide<S>; 4]) -> Wide<S> {
    (a * weights[0] + d * weights[3]) + (b * weights[1] + c * weights[2])
}

/// Lagrange's weights for four nodes around an offset from a cell, and the second node as [`Vicinity::locate`] counts.
#[inline(always)]
fn cubic_weights<S: Simd>(cell: Wide<S>, offset: Wide<S>, [first, last]: [f64; 2]) -> ([u64; LANES], [Wide<S>; 4]) {
    let (to_first, to_last) = (first - cell, last - cell);
    let offset = offset.max(to_first - 0.5).min(to_last + 0.5);
    let middle = ((offset.abs() - 0.5).rounded() + 0.5).times_sign_of(offset).min(to_last - 0.5).max(to_first + 0.5);
    let t = offset - middle;
    let (outer, inner) = (t.mul_add(t, -0.25), (-t).mul_add(t, 2.25));
    (
        (cell + middle + (SIDE as f64 - 0.5)).to_indices(),
        [
            outer * t.mul_add(-1.0 / 6.0, 0.25),
            inner * t.mul_add(-0.5, 0.25),
            inner * t.mul_add(0.5, 0.25),
            outer * t.mul_add(1.0 / 6.0, 0.25),
        ],
    )
}

/// Writes |u| + |v|, which times Δt is the Courant number of eq. 31, in the vectors of some cells.
#[inline(always)]
pub fn write_speed<S: Simd>(simd: S, cells: &CellMask, speeds: &Speeds, result: &mut Cells) {
    for vector in cells.vectors() {
        result.store(vector, speeds[0].load(simd, vector).abs() + speeds[1].load(simd, vector).abs());
    }
}

/// The largest |u| + |v| and |w| among some cells; infinite if any is not finite.
#[inline(always)]
pub fn fastest<S: Simd>(simd: S, cells: &CellMask, speeds: &Speeds) -> [f64; 2] {
    let (mut sum, mut square) = (Largest::new(simd), Largest::new(simd));
    for vector in cells.vectors() {
        let lanes = simd.mask(cells.lanes(vector));
        let (u, v) = (speeds[0].load(simd, vector).only(lanes, 0.0), speeds[1].load(simd, vector).only(lanes, 0.0));
        sum.add(u.abs() + v.abs());
        square.add(u * u + v * v);
    }
    [sum.value(), square.value().sqrt()]
}

/// The largest value among some cells; infinite if any is not finite.
#[inline(always)]
pub fn largest<S: Simd>(simd: S, cells: &CellMask, values: &Cells) -> f64 {
    let mut largest = Largest::new(simd);
    for vector in cells.vectors() {
        largest.add(values.load(simd, vector).only(simd.mask(cells.lanes(vector)), 0.0));
    }
    largest.value()
}

struct Largest<S: Simd> {
    most: Wide<S>,
    /// Unlike a maximum, a sum keeps every NaN.
    total: Wide<S>,
}

impl<S: Simd> Largest<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { most: simd.splat(0.0), total: simd.splat(0.0) }
    }

    #[inline(always)]
    fn add(&mut self, values: Wide<S>) {
        self.most = self.most.max(values);
        self.total += values;
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        if self.total.sum().is_finite() { self.most.largest() } else { f64::INFINITY }
    }
}
