//! The two methods, and the choice between them.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::fluids::{Fluid, Fluids};
use crate::interface::Interface;

/// Beyond the first νΔt/h² the pressure of a split step would lag, and a drop would sink too fast. A fluid with less viscosity than the other
/// carries less of the stress, and may go up to the second. The layer between unlike fluids holds only up to the third.
const STIFF: [f64; 3] = [8.0, 20.0, 3.0];
/// Viscosities or densities within this ratio are alike.
const ALIKE: [f64; 2] = [1.5, 6.0];
/// Below this Reynolds number the layer's error in the viscous stress is that of the whole flow.
const SLOW: f64 = 10.0;
/// Beyond the first ratio of viscosities it costs a drop over 2 % of its speed until Re times its diameter in cells is the second.
const STARK: [f64; 2] = [50.0, 600.0];

/// How a flow treats the contour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// The split one where that is accurate, and otherwise the sharp one.
    #[default]
    Auto,
    /// One velocity, with a thin layer of mixed fluid. Its steps are the cheaper ones.
    Split,
    /// Each fluid has its own velocity and pressure.
    Sharp,
}

/// The scales of a flow at its start.
#[derive(Clone, Copy)]
pub struct Scales {
    /// Of a drop with the mean area of the bodies, but at most the domain's shorter side.
    pub diameter: f64,
    /// The largest that is given.
    given: f64,
    /// The same, or that of a body rising or falling freely.
    pub speed: f64,
}

impl Fluids {
    /// That of the method which is in use.
    pub(crate) fn method_name(&self) -> &'static str {
        if self.is_sharp { "sharp" } else { "split" }
    }

    /// The more viscous fluid, and the other.
    fn by_viscosity(&self) -> [Fluid; 2] {
        [true, false].map(|it| self.on_side(it == (self.inside.viscosity > self.outside.viscosity)))
    }

    /// The longest step in which inertia outweighs viscosity, in the bulk of both fluids and in any layer between them.
    pub(crate) fn longest_split_step(&self, spacing: f64, has_contour: bool) -> f64 {
        let [thick, thin] = self.by_viscosity();
        let in_bulk = |it: Fluid| (STIFF[0] * thick.viscosity / it.viscosity).min(STIFF[1]) * it.density / it.viscosity;
        let is_unlike = has_contour && thick.viscosity > ALIKE[0] * thin.viscosity;
        let in_layer =
            if is_unlike { STIFF[2] * thick.density.max(thin.density) / thick.viscosity } else { f64::INFINITY };
        in_bulk(thick).min(in_bulk(thin)).min(in_layer) * spacing * spacing
    }
}

impl Scales {
    pub fn new(fluids: &Fluids, interface: &Interface, given: f64) -> Self {
        let (grid, now) = (interface.grid(), interface.diagnostics());
        let whole = interface.open_area();
        let sides = (0..2).filter(|&axis| grid.cells[axis] > 1).map(|axis| grid.length(axis));
        let shorter = sides.reduce(f64::min).unwrap_or(grid.spacing);
        // Four areas over the perimeter is also right for a drop that a plane of symmetry cuts.
        let diameter = if now.perimeter > 0.0 { 4.0 * now.area.min(whole - now.area) / now.perimeter } else { shorter };
        let diameter = diameter.min(2.0 * (whole / PI).sqrt());
        let falling = (fluids.buoyancy() * diameter / fluids.inside.density.max(fluids.outside.density)).sqrt();
        Self { diameter, given, speed: given.max(falling) }
    }

    /// Whether a flow starts with the sharp method. `formulas` tells whether the tension and whether a viscosity is one.
    pub fn call_for_sharp(
        &self,
        fluids: &Fluids,
        interface: &Interface,
        [varying_tension, varying_viscosity]: [bool; 2],
    ) -> bool {
        let (spacing, has_contour) = (interface.grid().spacing, interface.diagnostics().perimeter > 0.0);
        let waves = if has_contour { fluids.wave_limit(spacing) } else { f64::INFINITY };
        let is_layered = self.is_layered(fluids, interface);
        let speed = if is_layered { self.given } else { self.speed };
        let step = Some(waves.min(0.4 * spacing / speed)).filter(|step| step.is_finite()).unwrap_or(0.0);
        let is_inaccurate = || {
            varying_viscosity || self.smears_stress(fluids, spacing) || is_layered && self.smears_slip(fluids, spacing)
        };
        match fluids.method {
            Method::Auto => {
                varying_tension
                    || step > fluids.longest_split_step(spacing, has_contour)
                    || has_contour && is_inaccurate()
            }
            method => method == Method::Sharp,
        }
    }

    /// Whether unlike viscosities rule the flow.
    fn smears_stress(&self, fluids: &Fluids, spacing: f64) -> bool {
        let [thick, thin] = fluids.by_viscosity();
        let density = thick.density.max(thin.density);
        let speed =
            if self.speed > 0.0 { self.speed } else { (fluids.surface_tension / (density * self.diameter)).sqrt() };
        let reynolds = density * speed * self.diameter / thick.viscosity;
        thick.viscosity > ALIKE[0] * thin.viscosity && reynolds < SLOW
            || thick.viscosity > STARK[0] * thin.viscosity && reynolds * self.diameter < STARK[1] * spacing
    }

    /// Whether the light fluid lies calmly on the heavy one, so that nothing falls.
    fn is_layered(&self, fluids: &Fluids, interface: &Interface) -> bool {
        let (Fluids { inside, outside, gravity, .. }, grid, now) = (*fluids, interface.grid(), interface.diagnostics());
        let middle = grid.at_offsets([0, 1].map(|axis| grid.extent(axis) / 2.0));
        let sinking: f64 = (0..2).map(|axis| gravity[axis] * (now.centroid[axis] - middle[axis])).sum();
        let width = grid.length(usize::from(gravity[0].abs() > gravity[1].abs()));
        sinking * (inside.density - outside.density) > 0.0
            && (0.99..1.2).contains(&(now.perimeter / width))
            && self.given < self.speed / 2.0
    }

    /// Whether layers of like density slide past each other within less than a cell.
    fn smears_slip(&self, fluids @ Fluids { inside, outside, .. }: &Fluids, spacing: f64) -> bool {
        let diffusivity = (inside.viscosity + outside.viscosity) / (inside.density + outside.density);
        diffusivity * self.diameter / self.speed < spacing * spacing
            && inside.density.max(outside.density) < ALIKE[1] * fluids.least_density()
    }
}
