//! What a velocity demands of the time step.

use super::Scheme;
use super::motion::{Gradients, Speeds, fastest, largest};
use super::survey::Masks;
use crate::grid::CellMask;
use crate::simd::Simd;

/// The strain allowed in a step, per unit of the Courant number. It binds only where the interface
/// is nearly at rest in a strong strain, or on a very coarse grid.
const STRAIN_PER_COURANT: f64 = 0.05;
/// The cells that the contour may travel in a step, per unit of the Courant number. Stability allows as much along
/// an axis as the sum along a diagonal, but the error in time grows with the distance.
const TRAVEL_PER_COURANT: f64 = 0.75;
/// A flow is nearly linear if its gradient changes across the band by less than this, in the time of one Courant number.
const LINEAR: f64 = 0.004;

/// The largest values on some cells, in cells and per unit time; infinite if the velocity is not finite.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Demands {
    /// |u| + |v|, |w|, √(S:S) and |∇w| where the velocity that moves the band is read.
    pub speed: f64,
    pub travel: f64,
    pub strain: f64,
    pub gradient: f64,
    /// |u| + |v| and |∇∇w| in the whole band, if the velocity is extended.
    band_speed: f64,
    band_bend: f64,
    /// Positive if the velocity is read anywhere. It is not once the contour has left the box.
    is_driven: f64,
}

impl Demands {
    const COUNT: usize = size_of::<Self>() / 8;

    /// Of the velocity on a block at one time. The gradients need be given for only one time of a step.
    #[inline(always)]
    pub fn of<S: Simd>(
        simd: S,
        scheme: &Scheme,
        masks: &Masks,
        speeds: &Speeds,
        gradients: Option<&Gradients>,
    ) -> Self {
        Self::on(simd, scheme, [masks.driven(scheme), &masks.live], speeds, gradients)
    }

    #[inline(always)]
    pub fn on<S: Simd>(
        simd: S,
        scheme: &Scheme,
        [driven, live]: [&CellMask; 2],
        speeds: &Speeds,
        gradients: Option<&Gradients>,
    ) -> Self {
        let [speed, travel] = fastest(simd, driven, speeds);
        let mut demands = Self { speed, travel, is_driven: f64::from(!driven.is_empty()), ..Self::default() };
        if scheme.extends_velocity() {
            demands.band_speed = fastest(simd, live, speeds)[0];
        }
        if let Some(gradients) = gradients.filter(|_| scheme.extends_velocity() || scheme.has_mobility()) {
            demands.strain = largest(simd, driven, &gradients.strain);
            if scheme.extends_velocity() {
                demands.gradient = largest(simd, driven, &gradients.norms[0]).sqrt();
                demands.band_bend = largest(simd, live, &gradients.norms[1]).sqrt();
            }
        }
        demands
    }

    fn to_array(self) -> [f64; Self::COUNT] {
        bytemuck::cast(self)
    }

    pub fn max(self, other: Self) -> Self {
        let (a, b) = (self.to_array(), other.to_array());
        bytemuck::cast(std::array::from_fn::<_, { Self::COUNT }, _>(|k| if a[k] > b[k] { a[k] } else { b[k] }))
    }

    /// Whether `other` demands no more in any way.
    pub fn covers(self, other: &Self) -> bool {
        self.to_array().into_iter().zip(other.to_array()).all(|(mine, other)| mine >= other)
    }

    pub fn scaled(self, factor: f64) -> Self {
        bytemuck::cast(self.to_array().map(|value| value * factor))
    }

    /// Those of the same flow at a time when it is slower.
    pub fn slowed_to(self, speed: f64) -> Self {
        if speed < self.speed { Self { speed, ..self.scaled(speed / self.speed) } } else { self }
    }

    /// Those of a uniform flow.
    pub fn uniform([u, v]: [f64; 2]) -> Self {
        let speed = u.abs() + v.abs();
        Self { speed, travel: u.hypot(v), band_speed: speed, is_driven: 1.0, ..Self::default() }
    }

    /// Whether the velocity that moves the band is finite.
    pub fn is_finite(&self) -> bool {
        (self.speed + self.travel + self.strain + self.gradient).is_finite()
    }

    /// The Courant number per unit time that counts for the length of a step, and whether the flow is nearly linear.
    pub fn courant_rate(&self, scheme: &Scheme) -> (f64, bool) {
        let by_strain = self.strain / STRAIN_PER_COURANT;
        if !scheme.extends_velocity() {
            return (self.speed.max(by_strain), false);
        }
        if self.is_driven == 0.0 && self.band_speed.is_finite() {
            return (self.band_speed, false);
        }
        // As the contour turns, its normals sweep through the band, and carry ψ along at up to |ψ||∇w|.
        let edge = scheme.zones().edge;
        let transport = self.speed + 0.5 * edge * self.gradient;
        let courant_rate = transport.max(self.travel / TRAVEL_PER_COURANT).max(by_strain);
        let is_linear = edge * self.band_bend <= LINEAR * transport && self.band_speed <= 1.5 * courant_rate;
        (if is_linear { courant_rate.max(self.band_speed) } else { courant_rate }, is_linear)
    }

    /// The largest |u| + |v| of any cell that moves.
    pub fn moving_speed(&self, is_linear: bool) -> f64 {
        if is_linear { self.band_speed } else { self.speed }
    }
}
