//! The two fluids, and the forces on them.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::method::Method;
use crate::grid::Grid;

/// Beyond this, single precision loses the weak links of the pressure's preconditioner.
const MOST_DENSITY_RATIO: f64 = 1e6;

/// While the pressure is solved for by itself, viscosity resists a change of the tension only in the next step, and overshoots. The
/// step over that for inviscid waves then falls from the first of these factors to the second, halfway at the third as an Ohnesorge
/// number. That is about a tenth below where a flat contour in a shear flow turns unstable.
const SPLIT_GAIN: [f64; 3] = [1.2, 0.85, 1.5];

/// An incompressible fluid. A viscosity that is a formula comes [from a case](crate::Flow::from_case_serial).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fluid {
    /// ρ.
    pub density: f64,
    /// The dynamic viscosity μ, which may be 0.
    pub viscosity: f64,
}

/// What a [`Flow`](crate::Flow) is made of, in any consistent units. Start from [`Fluids::new`], and set the rest.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fluids {
    /// The fluid where ψ > 0.
    pub inside: Fluid,
    /// The fluid where ψ < 0.
    pub outside: Fluid,
    /// σ.
    pub surface_tension: f64,
    /// The acceleration of a free fall.
    pub gravity: [f64; 2],
    /// The mean gradient of the pressure along periodic axes. It drives a channel, or bears a swarm's weight.
    pub pressure_gradient: [f64; 2],
    /// The divergence that the pressure may leave, times a cell's width, over the largest speed.
    pub tolerance: f64,
    /// A solve that needs more iterations fails.
    pub max_iterations: usize,
    /// How the contour is treated.
    #[serde(default)]
    pub method: Method,
    /// Whether that is now the sharp method.
    #[serde(skip)]
    pub(crate) is_sharp: bool,
    /// A bound on any other acceleration than gravity, at the contour.
    #[serde(default)]
    pub(crate) most_acceleration: f64,
    /// Where a viscosity is a formula, the fluid has its largest value, and this is the least.
    #[serde(default)]
    pub(crate) least_viscosities: [Option<f64>; 2],
}

impl Fluids {
    /// Two fluids without surface tension or gravity.
    pub fn new(inside: Fluid, outside: Fluid) -> Self {
        let (gravity, pressure_gradient) = ([0.0; 2], [0.0; 2]);
        Self {
            inside,
            outside,
            surface_tension: 0.0,
            gravity,
            pressure_gradient,
            tolerance: 1e-6,
            max_iterations: 200,
            method: Method::Auto,
            is_sharp: false,
            most_acceleration: 0.0,
            least_viscosities: [None; 2],
        }
    }

    /// The first key whose value is unfit, and why.
    pub(crate) fn fault(&self, grid: &Grid) -> Option<(&'static str, String)> {
        let (inside, outside, most) = (self.inside, self.outside, 1e30);
        let sizes = |pair: [f64; 2]| pair[0].abs() + pair[1].abs();
        let ranges = [
            ("inside.density", inside.density, 1.0 / most, most),
            ("inside.viscosity", inside.viscosity, 0.0, most),
            ("outside.density", outside.density, 1.0 / most, most),
            ("outside.viscosity", outside.viscosity, 0.0, most),
            ("surface_tension", self.surface_tension, 0.0, most),
            ("gravity", sizes(self.gravity), 0.0, most),
            ("pressure_gradient", sizes(self.pressure_gradient), 0.0, most),
            ("tolerance", self.tolerance, 1e-15, 1e-2),
            ("max_iterations", self.max_iterations as f64, 1.0, 1e6),
        ];
        if let Some((key, value, least, most)) = ranges.into_iter().find(|it| !(it.2..=it.3).contains(&it.1)) {
            return Some((key, format!("must be from {least:e} to {most:e}, not {value:?}")));
        }
        if inside.density.max(outside.density) > MOST_DENSITY_RATIO * self.least_density() {
            return Some((
                "inside.density",
                format!("the two densities may differ by a factor of {MOST_DENSITY_RATIO:e}"),
            ));
        }
        if grid.is_axisymmetric && self.gravity[0] != 0.0 {
            return Some(("gravity", "must be along the axis, y, on an axisymmetric grid".into()));
        }
        (0..2)
            .any(|axis| self.pressure_gradient[axis] != 0.0 && !grid.periodic[axis])
            .then(|| ("pressure_gradient", "acts only along a periodic axis (grid.periodic)".into()))
    }

    pub(crate) fn on_side(&self, is_inside: bool) -> Fluid {
        if is_inside { self.inside } else { self.outside }
    }

    /// The inside and the outside fluid, where each is least viscous.
    pub(crate) fn thinnest(&self) -> [Fluid; 2] {
        [(0, self.inside), (1, self.outside)]
            .map(|(k, fluid)| Fluid { viscosity: self.least_viscosities[k].unwrap_or(fluid.viscosity), ..fluid })
    }

    pub(crate) fn least_density(&self) -> f64 {
        self.inside.density.min(self.outside.density)
    }

    /// g·x from the domain's highest corner, along the axes that are not periodic.
    #[inline]
    pub(crate) fn potential(&self, grid: &Grid, point: [f64; 2]) -> f64 {
        let top = |axis: usize| if self.gravity[axis] > 0.0 { grid.lower[axis] } else { grid.upper()[axis] };
        (0..2).filter(|&axis| !grid.periodic[axis]).map(|axis| self.gravity[axis] * (point[axis] - top(axis))).sum()
    }

    /// By how much p − ρ g·x is higher inside than outside, at a point of the contour.
    pub(crate) fn jump(&self, grid: &Grid, point: [f64; 2], kappa: f64) -> f64 {
        self.surface_tension * kappa - (self.inside.density - self.outside.density) * self.potential(grid, point)
    }

    /// The force on a unit of volume of one fluid within the other, at most.
    pub(crate) fn buoyancy(&self) -> f64 {
        (self.inside.density - self.outside.density).abs()
            * (self.gravity[0].hypot(self.gravity[1]) + self.most_acceleration)
    }

    /// The longest step that follows the shortest capillary and gravity waves. The capillary ones are unstable from
    /// about half as much again. Long gravity waves are hardly slower than short ones, and need the margin to be accurate.
    pub(crate) fn wave_limit(&self, spacing: f64) -> f64 {
        let mean = self.inside.density.midpoint(self.outside.density);
        let [of_tension, of_gravity] = self.restoring_forces(spacing);
        2.0 * (mean * spacing / (of_tension + of_gravity)).sqrt()
    }

    /// The same with the viscosity that damps the capillary ones, which by itself would allow μh/σ.
    pub(crate) fn damped_wave_limit(&self, spacing: f64) -> f64 {
        let (mean, [inside, outside]) =
            (self.inside.density.midpoint(self.outside.density), self.thinnest().map(|it| it.viscosity));
        let [of_tension, of_gravity] = self.restoring_forces(spacing);
        let ohnesorge = |viscosity: f64| {
            viscosity / (4.0 / PI * mean * self.surface_tension * spacing).sqrt().max(f64::MIN_POSITIVE)
        };
        let gain = |number: f64| (number / 2.0 + (number / 2.0).hypot(1.0)).min(1e100);
        let (of_mean, [first, last, halfway]) = (ohnesorge(inside.midpoint(outside)), SPLIT_GAIN);
        let most_split = last + (first - last) / (1.0 + (of_mean / halfway).powi(2));
        let gain = if self.is_sharp { gain(of_mean) } else { gain(of_mean).min(most_split) };
        2.0 * (mean * spacing / (of_tension / (gain * gain) + of_gravity)).sqrt()
    }

    /// Gravity's part of what restores those waves.
    pub(crate) fn share_of_gravity(&self, spacing: f64) -> f64 {
        let [of_tension, of_gravity] = self.restoring_forces(spacing);
        of_gravity / (of_tension + of_gravity).max(f64::MIN_POSITIVE)
    }

    fn restoring_forces(&self, spacing: f64) -> [f64; 2] {
        [PI * self.surface_tension / (spacing * spacing), 8.0 * self.buoyancy()]
    }
}
