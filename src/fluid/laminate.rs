//! Cells that hold both fluids.
//!
//! As in layers, shear along the contour meets the harmonic mean μ_h of the viscosities, but stretching the arithmetic one
//! μ_a. With the normal at the angle θ, such a cell dissipates (μ_a − μ_h)(s² + (∇·u)²) more than one of μ_h, where
//! s = (u_x − v_y) cos 2θ + (u_y + v_x) sin 2θ.

use super::Fluids;
use super::dense::Dense;
use super::patch::Patch;

use crate::simd::{Simd, Wide};

/// μ_h is at least this share of μ_a, as it is anyway up to a ratio of 100. With less, the layer would come loose from a
/// far more viscous fluid, and slide along it.
const LEAST_SHEAR: f64 = 0.04;

/// μ_h and μ_a − μ_h, for a share of the inside fluid.
#[inline(always)]
pub fn viscosities<S: Simd>(fluids: &Fluids, share: Wide<S>) -> [Wide<S>; 2] {
    let (inside, outside) = (fluids.inside.viscosity, fluids.outside.viscosity);
    let arithmetic = share * inside + (1.0 - share) * outside;
    let harmonic = inside * outside / (share * outside + (1.0 - share) * inside).max(f64::MIN_POSITIVE);
    let shear = harmonic.max(arithmetic * LEAST_SHEAR).only((share * (1.0 - share)).above(0.0), arithmetic);
    if inside == outside { [share * 0.0 + inside, share * 0.0] } else { [shear, arithmetic - shear] }
}

#[derive(Clone, Copy)]
pub struct Laminate {
    pub index: usize,
    /// μ_a − μ_h, weighted.
    pub excess: f64,
    cosine: f64,
    /// A quarter of sin 2θ, for each of the cell's corners.
    sine: f64,
}

impl Laminate {
    pub fn new(patch: &Patch, psi: &[f64], index: usize, excess: f64) -> Self {
        let [x, y] = [1, patch.frame.stride].map(|step| psi[index + step] - psi[index - step]);
        let per_square = 1.0 / (x * x + y * y).max(f64::MIN_POSITIVE);
        Self { index, excess, cosine: (x * x - y * y) * per_square, sine: 0.5 * x * y * per_square }
    }

    /// Beside an outflow or a wall with a slip length, the ghosts would make the operator unsymmetric.
    pub fn without_shear(self) -> Self {
        Self { sine: 0.0, ..self }
    }

    /// What it adds to the diagonal of a component's nodes.
    pub fn diagonal(&self, patch: &Patch, axis: usize) -> [(usize, f64); 6] {
        let [along, across] = patch.frame.steps(axis);
        let [own, other] = [self.cosine * self.cosine + 1.0, self.sine * self.sine].map(|square| square * self.excess);
        [(0, own), (along, own), (across, other), (along + across, other), (-across, other), (along - across, other)]
            .map(|(offset, stiffness)| (self.index.wrapping_add_signed(offset), stiffness))
    }
}

/// Adds `factor` times h² times the laminates' forces. The velocity needs two layers of ghosts.
pub fn add_laminates(patch: &Patch, laminates: &[Laminate], velocity: &[Dense], factor: f64, forces: &mut [Dense]) {
    let ([along_x, along_y], up, length) = (forces, patch.frame.stride, patch.frame.length) else { return };
    let (u, v, along_x, along_y) =
        (&velocity[0][..length], &velocity[1][..length], &mut along_x[..length], &mut along_y[..length]);
    for &Laminate { index: k, excess, cosine, sine } in laminates {
        let (u_x, v_y) = (u[k + 1] - u[k], v[k + up] - v[k]);
        let u_y = (u[k + up] + u[k + up + 1]) - (u[k - up] + u[k - up + 1]);
        let v_x = (v[k + 1] + v[k + up + 1]) - (v[k - 1] + v[k + up - 1]);
        let (stress, bulk) =
            (factor * excess * (cosine * (u_x - v_y) + sine * (u_y + v_x)), factor * excess * (u_x + v_y));
        let (normal_x, normal_y, shear) = (bulk + cosine * stress, bulk - cosine * stress, sine * stress);
        for (node, force) in [
            (k, normal_x),
            (k + 1, -normal_x),
            (k - up, shear),
            (k - up + 1, shear),
            (k + up, -shear),
            (k + up + 1, -shear),
        ] {
            along_x[node] += force;
        }
        for (node, force) in [
            (k, normal_y),
            (k + up, -normal_y),
            (k - 1, shear),
            (k + up - 1, shear),
            (k + 1, -shear),
            (k + up + 1, -shear),
        ] {
            along_y[node] += force;
        }
    }
}
