//! What happens at a side of the domain.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::expression::{Graph, Program, Variable};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Slip,
    Wall,
    Inflow,
    Outflow,
}

/// A side of the domain, for [`Interface::set_boundaries`](crate::Interface::set_boundaries). Its kind matters only to a
/// [`Flow`](crate::Flow). Formulas are in `x`, `y` and `t`, as in a case file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Boundary {
    pub(crate) kind: Kind,
    /// u and v. A wall uses only the one along it.
    pub(crate) velocity: Option<[String; 2]>,
    pub(crate) phase: Option<String>,
    pub(crate) contact_angle: Option<String>,
    pub(crate) slip_length: f64,
}

/// Of a formula on a side, and whether it changes in time.
pub fn compile(text: &str) -> Result<(Program, bool)> {
    let mut graph = Graph::default();
    let root = graph.parse(text, &[Variable::X, Variable::Y, Variable::T]).map_err(Error::Input)?;
    Ok((Program::new(&graph, &[root]), graph.depends_on(root, Variable::T)))
}

fn checked(text: &str) -> Result<String> {
    compile(text).map(|_| text.to_owned())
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
    /// later values are held to that range.
    ///
    /// # Errors
    /// If the formula cannot be read.
    pub fn with_contact_angle(self, degrees: &str) -> Result<Self> {
        Ok(Self { contact_angle: Some(checked(degrees)?), ..self })
    }

    /// Whether the contour passes it freely, or is pinned to it.
    pub(crate) fn has_no_angle(&self) -> bool {
        self.kind == Kind::Outflow || self.kind == Kind::Inflow && self.phase.is_some()
    }

    /// Lets the fluids slip along a wall as if they stuck this far behind it (Navier's condition).
    #[must_use]
    pub fn with_slip_length(self, slip_length: f64) -> Self {
        Self { slip_length, ..self }
    }
}
