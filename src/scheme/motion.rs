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
    /// The rate of strain, √(S:S).
    pub size: Cells,
}

impl Strain {
    pub const ZERO: Self = Self { rates: [Cells::ZERO; 3], slopes: [Cells::ZERO; 4], size: Cells::ZERO };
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
            let size = strain.size.load(simd, vector).only(lanes, 0.0);
            most_strain = most_strain.max(size);
            total += size;
        }
    }
    if total.sum().is_finite() { [most_speed.largest(), most_strain.largest()] } else { [f64::INFINITY; 2] }
}
