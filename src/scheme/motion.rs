//! The velocity on a block, in cells per unit time, and what is measured of it.

use crate::grid::{CellMask, Cells};
use crate::simd::{Simd, Wide};

/// (u, v) at the cell centres.
pub type Speeds = [Cells; 2];

/// The velocity's derivatives at the cell centres, as polynomials in a direction n.
pub struct Strain {
    /// The coefficients of nₓ², nₓnᵧ and nᵧ² in the normal strain n·S·n.
    pub rates: [Cells; 3],
    /// The coefficients of nₓ³, nₓ²nᵧ, nₓnᵧ² and nᵧ³ in its derivative along n.
    pub slopes: [Cells; 4],
}

/// S:S, the square of the rate of strain.
#[inline(always)]
pub fn strain_squared<S: Simd>([xx, shear, yy]: [Wide<S>; 3]) -> Wide<S> {
    (shear * 0.5).mul_add(shear, xx * xx + yy * yy)
}

#[inline(always)]
pub fn load_strain<S: Simd>(simd: S, strain: &Strain, vector: usize) -> [Wide<S>; 3] {
    [strain.rates[0].load(simd, vector), strain.rates[1].load(simd, vector), strain.rates[2].load(simd, vector)]
}

/// |u| + |v|, which times Δt is the Courant number of eq. 31.
#[inline(always)]
pub fn speed<S: Simd>(simd: S, speeds: &Speeds, vector: usize) -> Wide<S> {
    speeds[0].load(simd, vector).abs() + speeds[1].load(simd, vector).abs()
}

/// The largest speed and rate of strain among the live cells; infinite if any is not finite.
#[inline(always)]
pub fn fastest<S: Simd>(simd: S, live: &CellMask, speeds: &Speeds, strain: Option<&Strain>) -> [f64; 2] {
    let [mut most_speed, mut most_strain, mut total] = [simd.splat(0.0); 3];
    for vector in live.vectors() {
        let lanes = simd.mask(live.lanes(vector));
        let speed = speed(simd, speeds, vector).only(lanes, 0.0);
        most_speed = most_speed.max(speed);
        total += speed;
        if let Some(strain) = strain {
            let squared = strain_squared(load_strain(simd, strain, vector)).only(lanes, 0.0);
            most_strain = most_strain.max(squared);
            total += squared;
        }
    }
    if total.sum().is_finite() { [most_speed.largest(), most_strain.largest().sqrt()] } else { [f64::INFINITY; 2] }
}
