//! Cells that hold both fluids.
//!
//! As in layers, shear along the contour meets the harmonic mean μ_h of the viscosities, but stretching the arithmetic one
//! μ_a. With the normal at the angle θ, such a cell dissipates (μ_a − μ_h)(s² + (∇·u)²) more than one of μ_h, where
//! s = (u_x − v_y) cos 2θ + (u_y + v_x) sin 2θ.

use crate::fluid::mesh::{Dense, Node, Number, Patch, Plane};
use crate::simd::{Simd, Wide};

/// μ_h is at least this fraction of μ_a, as it is anyway up to a ratio of 100. With less, the layer would come loose from a
/// far more viscous fluid, and slide along it.
const LEAST_SHEAR: f64 = 0.04;

/// μ_h and μ_a − μ_h, from the two viscosities and a fraction of the inside fluid.
#[inline(always)]
pub fn viscosities<S: Simd>([inside, outside]: [Wide<S>; 2], fraction: Wide<S>) -> [Wide<S>; 2] {
    let arithmetic = fraction * inside + (1.0 - fraction) * outside;
    let harmonic = inside * outside / (fraction * outside + (1.0 - fraction) * inside).max(f64::MIN_POSITIVE);
    let shear = harmonic.max(arithmetic * LEAST_SHEAR).only((fraction * (1.0 - fraction)).above(0.0), arithmetic);
    let differ = (inside - outside).abs().above(0.0);
    [shear.only(differ, inside), (arithmetic - shear).only(differ, 0.0)]
}

#[derive(Clone, Copy)]
pub struct Laminate {
    pub index: usize,
    /// μ_a − μ_h, times the cell's weight.
    pub excess: f64,
    /// cos 2θ.
    cosine: f64,
    /// A quarter of sin 2θ, for each of the cell's corners.
    sine: f64,
    /// 1 over its width along each axis, and over the mean distance to its two neighbours.
    pub per_widths: [f64; 2],
    per_gaps: [f64; 2],
}

impl Laminate {
    pub fn new(patch: &Patch, psi: &[f64], (index, cell): (usize, [isize; 2]), excess: f64) -> Self {
        let (metric, next) = (&patch.metric, cell.map(|it| it + 1));
        let per_widths = [0, 1].map(|axis| metric.per_width(Node::Center, axis, cell));
        let per_gaps = [0, 1].map(|axis| match [cell, next].map(|it| metric.per_width(Node::Corner, axis, it)) {
            [before, after] if before == after => before,
            [before, after] => 2.0 * before * after / (before + after),
        });
        let [x, y] = [(0, 1), (1, patch.frame.stride)]
            .map(|(axis, step)| (psi[index + step] - psi[index - step]) * per_gaps[axis]);
        let per_square = 1.0 / (x * x + y * y).max(f64::MIN_POSITIVE);
        Self {
            index,
            excess,
            cosine: (x * x - y * y) * per_square,
            sine: 0.5 * x * y * per_square,
            per_widths,
            per_gaps,
        }
    }

    /// Drops the terms that read the neighbouring rows. Beside an outflow or a wall with a slip length, the ghosts
    /// would make the operator unsymmetric.
    pub fn without_shear(self) -> Self {
        Self { sine: 0.0, ..self }
    }

    /// Holds the excess to what the cell's least viscous corner could have. Its shear is that of the corners, and would
    /// otherwise tie nodes of pure thin fluid to each other with the viscosity of the thick one.
    pub fn limit(&mut self, patch: &Patch, corner_viscosity: &Dense) {
        let corners =
            [0, 1, patch.frame.stride, patch.frame.stride + 1].map(|offset| corner_viscosity[self.index + offset]);
        let least = corners.into_iter().fold(f64::INFINITY, f64::min);
        self.excess = self.excess.min(least / LEAST_SHEAR * patch.weight(Node::Center, self.index));
    }

    /// The nodes of each component that it reads and pushes.
    #[inline(always)]
    fn nodes(&self, up: usize) -> [[usize; 6]; 2] {
        let k = self.index;
        [[k, k + 1, k - up, k - up + 1, k + up, k + up + 1], [k, k + up, k - 1, k + up - 1, k + 1, k + up + 1]]
    }

    /// Adds `factor` times a bound on the sum of the sizes in each node's row.
    pub fn add_sizes(&self, up: usize, factor: f64, sums: &mut [Plane; 2]) {
        let (cosine, sine, excess) = (self.cosine.abs(), self.sine.abs(), factor * self.excess);
        let [widths, gaps] = [self.per_widths, self.per_gaps].map(|[x, y]| x + y);
        let strain = 2.0 * widths * cosine + 4.0 * gaps * sine;
        for (axis, (sums, nodes)) in sums.iter_mut().zip(self.nodes(up)).enumerate() {
            let sizes =
                [(cosine * strain + 2.0 * widths) * self.per_widths[axis], sine * strain * self.per_gaps[1 - axis]];
            let [normal, shear] = sizes.map(|size| (size * excess) as f32);
            nodes
                .into_iter()
                .zip([normal, normal, shear, shear, shear, shear])
                .for_each(|(node, size)| sums[node] += size);
        }
    }

    /// `factor` times h² times its force on each of its nodes. The velocity needs two layers of ghosts.
    #[inline(always)]
    pub fn forces<T: Number>(&self, up: usize, [u, v]: [&[T]; 2], factor: f64) -> [[(usize, T); 6]; 2] {
        let ([x, y], [excess, cosine, sine]) =
            (self.nodes(up), [factor * self.excess, self.cosine, self.sine].map(T::nearest));
        let ([per_x, per_y], [over_x, over_y]) = (self.per_widths.map(T::nearest), self.per_gaps.map(T::nearest));
        let (u_x, v_y) = ((u[x[1]] - u[x[0]]) * per_x, (v[y[1]] - v[y[0]]) * per_y);
        let u_y = ((u[x[4]] + u[x[5]]) - (u[x[2]] + u[x[3]])) * over_y;
        let v_x = ((v[y[4]] + v[y[5]]) - (v[y[2]] + v[y[3]])) * over_x;
        let (stress, bulk) = (excess * (cosine * (u_x - v_y) + sine * (u_y + v_x)), excess * (u_x + v_y));
        let (stretching, shear) = (cosine * stress, sine * stress);
        [(x, (bulk + stretching) * per_x, shear * over_y), (y, (bulk - stretching) * per_y, shear * over_x)].map(
            |(nodes, normal, shear)| {
                let forces = [normal, -normal, shear, shear, -shear, -shear];
                std::array::from_fn(|n| (nodes[n], forces[n]))
            },
        )
    }
}

/// Adds the [forces](Laminate::forces) of all laminates to a vector.
pub fn add_laminate_forces(
    patch: &Patch,
    laminates: &[Laminate],
    [u, v]: &[Dense; 2],
    factor: f64,
    [along_x, along_y]: &mut [Dense; 2],
) {
    let (velocity, sums) = ([&u[..], &v[..]], [&mut along_x[..], &mut along_y[..]]);
    for laminate in laminates {
        for (axis, forces) in laminate.forces(patch.frame.stride, velocity, factor).into_iter().enumerate() {
            forces.into_iter().for_each(|(node, force)| sums[axis][node] += force);
        }
    }
}
