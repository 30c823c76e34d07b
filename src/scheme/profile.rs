//! The logistic profile that maps ψ to α (eq. 6), and the zones of the band.

use crate::simd::{Simd, Wide};

/// Eq. 10 is anti-diffusive where α has saturated, so it is solved only in the core, |ψ| < `core`.
/// The skirt, out to `edge`, relaxes to a distance. Beyond it ψ = ±`edge` and α = 1 or 0: the plateau.
#[derive(Clone, Copy, Debug)]
pub struct Zones {
    /// ε.
    pub width: f64,
    pub core: f64,
    pub edge: f64,
}

impl Zones {
    /// min(α, 1 − α), which keeps its precision on both sides of the interface.
    #[inline(always)]
    pub fn minority<S: Simd>(self, psi: Wide<S>) -> Wide<S> {
        let (a, b) = (psi.abs() * (-1.0 / self.width)).exp_as_ratio();
        (a / (a + b)).only(psi.abs().below(self.edge), 0.0)
    }

    /// α − ½, from the minority fraction.
    #[inline(always)]
    pub fn excess<S: Simd>(psi: Wide<S>, minority: Wide<S>) -> Wide<S> {
        (0.5 - minority).times_sign_of(psi)
    }

    #[inline(always)]
    pub fn alpha<S: Simd>(psi: Wide<S>, minority: Wide<S>) -> Wide<S> {
        (1.0 - minority).only(psi.above(0.0), minority)
    }

    pub fn plateau(self, inside: bool) -> f64 {
        if inside { self.edge } else { -self.edge }
    }
}
