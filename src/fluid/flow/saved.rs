//! What a flow saves besides its fields, and its form as bytes.

use serde::{Deserialize, Serialize};

use crate::container::{self, Items};
use crate::error::{Context, Result};
use crate::fluid::boundary::{Beyond, Sides};
use crate::fluid::cut::Name;
use crate::fluid::forces::Forces;
use crate::fluid::material::Fluids;
use crate::fluid::meters::Meters;
use crate::fluid::meters::diagnostics::FlowDiagnostics;
use crate::fluid::physics::Notes;
use crate::fluid::surface::{Pin, SidePin};
use crate::fluid::time::Extremes;
use crate::fluid::time::Follower;
use crate::fluid::time::{Clock, StepRule};
use crate::grid::Grid;
use crate::grid::Side;
use crate::parallel::Team;

/// The numbers that a flow needs, with its fields, to go on exactly as it would have.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FlowState {
    #[serde(flatten)]
    pub clock: Clock,
    #[serde(flatten)]
    pub(super) extremes: Extremes,
    #[serde(flatten)]
    pub(super) beyond: Beyond,
    /// Only earlier versions have these apart from the next.
    #[serde(default, skip_serializing)]
    pub(super) pins: Vec<SidePin>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) contact_lines: Vec<Pin>,
    #[serde(default)]
    pub(super) bodies: Vec<Name>,
    /// Whether it has taken up the sharp method.
    #[serde(default)]
    pub is_sharp: bool,
    pub(super) diagnostics: FlowDiagnostics,
    #[serde(default)]
    pub(super) meters: Meters,
    #[serde(default)]
    pub follower: Follower,
    /// It must come last, as it takes all keys that are left.
    #[serde(flatten)]
    pub(super) of_models: Notes,
}

impl FlowState {
    /// Of a flow that starts at a `time`, and measures the forces on some `sides`.
    pub fn new(rule: StepRule, time: f64, sides: &[Side]) -> Self {
        Self { clock: Clock::new(rule, time), meters: Meters::new(sides), ..Self::default() }
    }

    pub(super) fn take_pins(&mut self, grid: &Grid) -> Vec<Pin> {
        self.pins.drain(..).map(|it| it.pin(grid)).chain(self.contact_lines.drain(..)).collect()
    }

    /// Takes what lies beyond the outflows, and when the waves began, from some `sides`.
    pub fn with_sides(self, sides: Sides) -> Self {
        Self { beyond: sides.beyond, ..self }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Note {
    pub fluids: Fluids,
    #[serde(default)]
    pub forces: Forces,
    pub state: FlowState,
}

/// One record that holds the `fields` of all ranks. Collective.
pub fn encode(team: &Team, note: &Note, mut fields: Items) -> Vec<u8> {
    fields.words = team.gather(&fields.words);
    container::encode(note, fields.iter().len(), &fields)
}

/// Returns that record's note, this rank's part of its fields, and the bytes that follow it. Collective.
pub fn decode<'a>(team: &Team, bytes: &'a [u8]) -> Result<(Note, Items, &'a [u8])> {
    let record = team.agree(container::read::<Note>(team, bytes, 0).or_refuse("cannot restore the flow"))?;
    Ok((record.note, record.items, &bytes[record.end as usize..]))
}
