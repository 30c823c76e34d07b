//! What happens at a side of the domain.

mod faults;
mod layout;

pub use layout::{Layout, Piece};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::expression::Expression;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Slip,
    Wall,
    Inflow,
    Outflow,
    Waves,
}

impl Kind {
    /// Whether fluid crosses it.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Inflow | Self::Outflow | Self::Waves)
    }
}

/// The regular waves that a side makes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waves {
    /// From trough to crest.
    pub height: f64,
    pub period: f64,
}

/// What a wall holds a scalar to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub scalar: String,
    /// Of its value, or of its flux into the fluid.
    pub formula: String,
    pub is_flux: bool,
}

/// A side of the domain, for [`Interface::set_boundaries`](crate::Interface::set_boundaries). Its kind matters only to a
/// [`Flow`](crate::Flow). Formulas are in `x`, `y` and `t`, as in a case file. Parts, levels, pressures and waves
/// come [from a case](crate::Flow::from_case_serial).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Boundary {
    pub(crate) kind: Kind,
    /// u and v. A wall uses only the one along it.
    pub(crate) velocity: Option<[String; 2]>,
    pub(crate) phase: Option<String>,
    /// With an `advancing_angle`, this is the receding one.
    pub(crate) contact_angle: Option<String>,
    pub(crate) advancing_angle: Option<String>,
    pub(crate) slip_length: f64,
    /// What an outflow adds to the pressure of the fluid at rest beyond it, and the level of that fluid.
    pub(crate) pressure: Option<String>,
    pub(crate) level: Option<f64>,
    /// The length of the zone before it in which waves die.
    pub(crate) absorb: f64,
    pub(crate) waves: Option<Waves>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) conditions: Vec<Condition>,
    /// Those that replace it, and each other in turn, on their `range` of the coordinate along the side.
    pub(crate) parts: Vec<Boundary>,
    pub(crate) range: Option<[f64; 2]>,
}

fn checked(text: &str) -> Result<String> {
    Expression::new(text).map(|_| text.to_owned())
}

impl Boundary {
    /// A wall without friction, or a plane of symmetry. The default, and what a periodic side must be given.
    pub fn slip() -> Self {
        Self::default()
    }

    /// A wall at rest, to which the fluids stick.
    pub fn wall() -> Self {
        Self { kind: Kind::Wall, ..Self::default() }
    }

    /// A wall that moves along itself, towards growing x or y.
    ///
    /// # Errors
    /// If the formula cannot be read.
    pub fn sliding(speed: &str) -> Result<Self> {
        Ok(Self { kind: Kind::Wall, ..Self::inflow(speed, speed)? })
    }

    /// The velocity is given.
    ///
    /// # Errors
    /// If a formula cannot be read.
    pub fn inflow(u: &str, v: &str) -> Result<Self> {
        Ok(Self { kind: Kind::Inflow, velocity: Some([checked(u)?, checked(v)?]), ..Self::default() })
    }

    /// Open to fluid at rest.
    pub fn outflow() -> Self {
        Self { kind: Kind::Outflow, ..Self::default() }
    }

    /// The inside fluid enters where the formula is positive. Without one, what covered the side at the start enters.
    ///
    /// # Errors
    /// If the formula cannot be read.
    pub fn with_phase(self, formula: &str) -> Result<Self> {
        Ok(Self { phase: Some(checked(formula)?), ..self })
    }

    /// The angle at which the contour meets this side, in degrees through the inside fluid, from 15 to 165. A formula's
    /// later values are held to that range, with a warning, and one that is no number fails the step.
    ///
    /// # Errors
    /// If the formula cannot be read.
    pub fn with_contact_angle(self, degrees: &str) -> Result<Self> {
        Ok(Self { contact_angle: Some(checked(degrees)?), ..self })
    }

    /// Itself, and then its parts.
    pub(crate) fn each_part(&self) -> impl Iterator<Item = &Self> + Clone {
        std::iter::once(self).chain(&self.parts)
    }

    /// Whether it is a plane of symmetry to the contour.
    pub(crate) fn is_mirror(&self) -> bool {
        self.each_part().all(|part| !part.kind.is_open() && part.contact_angle.is_none())
    }

    /// Lets the fluids slip along a wall as if they stuck this far behind it (Navier's condition).
    #[must_use]
    pub fn with_slip_length(self, slip_length: f64) -> Self {
        Self { slip_length, ..self }
    }
}
