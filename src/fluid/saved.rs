//! What a flow saves besides its fields, and its form as bytes.

use serde::{Deserialize, Serialize};

use super::boundary::Beyond;
use super::clock::Clock;
use super::diagnostics::{Extremes, FlowDiagnostics};
use super::forces::Forces;
use super::material::Fluids;
use super::surface::Pin;
use crate::container::{self, Items};
use crate::error::{Context, Result};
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
    #[serde(default)]
    pub(super) pins: Vec<Pin>,
    pub(super) diagnostics: FlowDiagnostics,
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
