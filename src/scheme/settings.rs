//! The choices that make up a scheme, and the two presets.

use serde::{Deserialize, Serialize};

use super::Zones;
use crate::error::{Result, refuse};
use crate::grid::Grid;

macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident),* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum $name { $($variant),* }
    )*};
}

choices! {
    Advection { Lagrangian, Eulerian, None }
    Integrator { AdamsBashforth, Rk3, Rk4 }
    /// What is solved in pseudo-time: eq. 10, 5, 3 or 4.
    Model { Conservative, OlssonKreiss, SignedDistance, AllenCahn }
    Interpolation { Cis, Lis }
    /// `Auto` leaves a body alone while the flow really changes its volume.
    VolumeCorrection { Auto, Always, Off }
    /// What the correction holds: Σα, or what the contour encloses.
    Conserved { Alpha, Sharp }
}

impl Conserved {
    fn alpha() -> Self {
        Self::Alpha
    }
}

/// The numerical method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scheme {
    pub(crate) advection: Advection,
    pub(crate) advection_order: usize,
    pub(crate) integrator: Integrator,
    pub(crate) stretch: bool,
    pub(crate) model: Model,
    pub(crate) interpolation: Interpolation,
    pub(crate) face_order: usize,
    pub(crate) guards: bool,
    pub(crate) local: bool,
    /// ε, in cells.
    pub(crate) width: f64,
    /// The ε of the profile at the start, in cells.
    pub(crate) initial_width: f64,
    /// The ε of the profile that eq. 10 is solved for, in cells. Any ε has the same ψ as its steady
    /// state. A wider one treats thin filaments more gently, while a narrow `width` keeps Σα near the area.
    pub(crate) relaxation_width: f64,
    /// Δτ, in cells.
    pub(crate) pseudo_step: f64,
    pub(crate) pseudo_steps: usize,
    /// In units of ε, as is `edge`.
    pub(crate) core: f64,
    pub(crate) edge: f64,
    /// Whether [`Self::for_grid`] has yet to widen them.
    pub(crate) widens: bool,
    pub(crate) volume_correction: VolumeCorrection,
    #[serde(default = "Conserved::alpha")]
    pub(crate) conserved: Conserved,
    /// Of the Eulerian scheme's implicit solve.
    pub(crate) tolerance: f64,
    pub(crate) courant: f64,
    /// The longest step, if steps do not adapt.
    pub(crate) fixed_step: Option<f64>,
}

impl Scheme {
    /// The default, for any shape in any flow.
    pub fn robust() -> Self {
        Self {
            advection_order: 7,
            integrator: Integrator::Rk4,
            stretch: true,
            face_order: 4,
            guards: true,
            local: true,
            width: 0.5,
            initial_width: 0.5,
            relaxation_width: 0.8,
            pseudo_step: 0.4,
            pseudo_steps: 1,
            core: 17.0,
            edge: 22.0,
            widens: true,
            volume_correction: VolumeCorrection::Auto,
            courant: 1.6,
            ..Self::paper()
        }
    }

    /// The published scheme, for smooth shapes in rigid motion.
    pub fn paper() -> Self {
        let width = std::f64::consts::SQRT_2 / 4.0;
        Self {
            advection: Advection::Lagrangian,
            advection_order: 2,
            integrator: Integrator::AdamsBashforth,
            stretch: false,
            model: Model::Conservative,
            interpolation: Interpolation::Cis,
            face_order: 2,
            guards: false,
            local: false,
            width,
            initial_width: width,
            relaxation_width: width,
            pseudo_step: width,
            pseudo_steps: 4,
            core: 16.0,
            edge: 28.0,
            widens: false,
            volume_correction: VolumeCorrection::Off,
            conserved: Conserved::Alpha,
            tolerance: 1e-10,
            courant: 0.7,
            fixed_step: None,
        }
    }

    /// Sets the largest (|u| + |v|)·Δt/h near the interface that a step may have.
    ///
    /// # Errors
    /// If the scheme is not stable at that number.
    pub fn with_courant(self, courant: f64) -> Result<Self> {
        if !(courant > 0.0 && courant <= self.courant_limit()) {
            refuse!(
                "the Courant number must be above 0 and, for this scheme to be stable, at most {}; it is {courant}",
                self.courant_limit()
            );
        }
        Ok(Self { courant, ..self })
    }

    /// Keeps each body's volume even if the velocity, as sampled here, has some divergence.
    ///
    /// For incompressible flow in a closed box, when the velocity is only solenoidal on the caller's own grid.
    #[must_use]
    pub fn incompressible(self) -> Self {
        Self { volume_correction: VolumeCorrection::Always, ..self }
    }

    /// Makes the volume correction hold what each contour encloses, and not Σα.
    ///
    /// The two part where filaments are under three cells thick. On a smooth shape Σα is the more exact measure.
    #[must_use]
    pub fn conserving_sharp_volume(self) -> Self {
        Self { conserved: Conserved::Sharp, ..self }
    }

    /// Whether it is one of those that the paper only compares with.
    pub(crate) fn is_for_comparison(&self) -> bool {
        self.advection == Advection::Eulerian
            || (self.model, self.interpolation) != (Model::Conservative, Interpolation::Cis)
    }

    /// With the band that a grid needs. The plateau's kink leaves a ripple on the contour that is a fixed
    /// share of a cell, so its curvature grows as cells shrink. It falls by about e for each cell of band,
    /// so the band widens with each doubling from 300 to 4096 cells a side.
    pub(crate) fn for_grid(self, grid: &Grid) -> Self {
        let doublings =
            if self.widens { (grid.cells[0].max(grid.cells[1]).clamp(300, 4096) as f64 / 300.0).log2() } else { 0.0 };
        // In whole ε, so that the last bit of a logarithm decides nothing.
        let extra = (3.0 * doublings).round();
        Self { core: self.core + (extra - 2.0).max(0.0), edge: self.edge + extra, widens: false, ..self }
    }

    /// Other widths, with a stable Δτ and a band that is no narrower in cells or in the relaxation's ε.
    pub(crate) fn with_widths(self, width: f64, relaxation_width: f64) -> Self {
        let widening = relaxation_width / self.relaxation_width;
        let pseudo_step = (self.pseudo_step * widening).min(0.35 / relaxation_width);
        let [core, edge] = [self.core, self.edge].map(|zone| zone * widening.max(1.0) * (self.width / width));
        Self { width, initial_width: width, relaxation_width, pseudo_step, core, edge, ..self }
    }

    pub(crate) fn courant_limit(&self) -> f64 {
        match (self.advection, self.integrator) {
            (Advection::Lagrangian, Integrator::Rk4) => 1.65,
            (Advection::Lagrangian, Integrator::Rk3) if self.advection_order == 7 => 1.2,
            (Advection::Lagrangian, Integrator::Rk3) => 1.4,
            (Advection::Lagrangian, Integrator::AdamsBashforth) if self.advection_order > 2 => 0.3,
            _ => 2.0,
        }
    }

    pub(crate) fn zones(&self) -> Zones {
        Zones { width: self.width, core: self.core * self.width, edge: self.edge * self.width }
    }

    /// The same zones, with the ε that eq. 10 is solved for.
    pub(crate) fn relaxation_zones(&self) -> Zones {
        Zones { width: self.relaxation_width, ..self.zones() }
    }

    /// How many cells from the contour the band ends at the start.
    pub(crate) fn initial_reach(&self) -> f64 {
        self.edge * self.initial_width
    }

    /// How many cells the band may grow in a step. Adams-Bashforth's steps are short.
    pub(crate) fn reach(&self) -> usize {
        if self.advection == Advection::Lagrangian && self.integrator == Integrator::AdamsBashforth { 1 } else { 2 }
    }

    /// Whether a step needs the advection of the step before.
    pub(crate) fn has_history(&self) -> bool {
        self.advection == Advection::Eulerian
            || self.advection == Advection::Lagrangian && self.integrator == Integrator::AdamsBashforth
    }

    /// Whether ψ moves with the velocity of the contour, and not with that of each cell.
    pub(crate) fn extends_velocity(&self) -> bool {
        self.stretch && self.advection == Advection::Lagrangian
    }

    /// Whether advection changes its stencil while the contour has ridges beside it.
    pub(crate) fn spares_ridges(&self) -> bool {
        self.guards && self.extends_velocity() && (self.advection_order, self.integrator) == (7, Integrator::Rk4)
    }

    /// Whether a wall without a formula lets in only the phase that covered it at the start.
    pub(crate) fn guards_walls(&self) -> bool {
        self.guards && self.advection == Advection::Lagrangian
    }

    /// Whether false ridges heal.
    pub(crate) fn heals(&self) -> bool {
        self.guards && self.extends_velocity() && self.pseudo_steps > 0
    }

    /// Whether re-initialization is weighted cell by cell.
    pub(crate) fn has_mobility(&self) -> bool {
        self.guards || self.local
    }

    pub(crate) fn corrects_volume(&self) -> bool {
        self.volume_correction != VolumeCorrection::Off
    }
}

impl Default for Scheme {
    fn default() -> Self {
        Self::robust()
    }
}
