//! The state that a run resumes from.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Provenance;
use super::folder::{CHECKPOINT, Folder, PREVIOUS_CHECKPOINT};
use super::shared_record::append;
use crate::container::{self, Items};
use crate::drops::Tracker;
use crate::error::{Context, Result};
use crate::fluid::FlowState;
use crate::interface::{Contents, Interface, State};
use crate::parallel::{SharedFile, Team, write_failure};

#[derive(Serialize, Deserialize)]
pub struct Note {
    /// The resolved case, as TOML.
    pub case: String,
    pub state: State,
    pub progress: OutputState,
    /// With this, a second record holds the flow's fields.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flow: Option<FlowState>,
    /// Without this, the result has no table of drops.
    #[serde(default)]
    pub tracker: Option<Tracker>,
    /// `None` if its release kept none.
    pub provenance: Option<Provenance>,
}

/// How far the output had come.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct OutputState {
    pub journal_bytes: u64,
    pub frames: usize,
    pub first_volume: f64,
    /// The length of the undo log. A checkpoint without it is from a release that kept none.
    pub undo_bytes: Option<u64>,
    /// The result's [fingerprint](super::guard::fingerprint), if the release took one.
    pub fingerprint: Option<u32>,
}

/// Writes beside the last checkpoint and then renames, so that a kill leaves one of them whole. Collective.
pub fn save(team: &Team, folder: &Folder, interface: &Interface, note: &Note, flow: Option<Items>) -> Result<()> {
    let items = Contents::to_resume(interface.scheme()).pack(interface.busy_blocks());
    let draft = folder.draft(CHECKPOINT);
    team.on_root(|| File::create(&draft).map(drop).map_err(|cause| write_failure(&draft, cause)))?;
    let written = SharedFile::open(team, &draft).and_then(|file| {
        let end = append(team, &file, (0, Vec::new()), note, items)?;
        flow.map_or(Ok(end), |fields| append(team, &file, (end, Vec::new()), &(), fields))
    });
    team.on_root(|| {
        // The first error is the one to report.
        written.inspect_err(|_| drop(std::fs::remove_file(&draft)))?;
        if folder.file(CHECKPOINT).exists() {
            folder.rename(&folder.file(CHECKPOINT), PREVIOUS_CHECKPOINT)?;
        }
        folder.publish(CHECKPOINT)
    })
}

/// That of the checkpoint in a folder, if it has one.
pub fn last_note(folder: &Path) -> Option<Note> {
    let read = |name| container::read_share(&File::open(folder.join(name)).ok()?, 0, |_| 0..0).ok();
    [CHECKPOINT, PREVIOUS_CHECKPOINT].into_iter().find_map(read).map(|record| record.note)
}

/// This rank's share of a checkpoint.
pub struct Loaded {
    pub note: Note,
    pub blocks: Items,
    pub flow: Option<(FlowState, Items)>,
}

/// The last checkpoint, or the one before if that is damaged or missing. Also tells whether it is the last. Collective.
pub fn load(team: &Team, folder: &Folder) -> Result<(Loaded, bool)> {
    let read = |name| {
        let file = File::open(folder.file(name))?;
        let first = container::read::<Note>(team, &file, 0)?;
        let flow = first
            .note
            .flow
            .clone()
            .map(|state| container::read::<()>(team, &file, first.end).map(|it| (state, it.items)));
        std::io::Result::Ok(Loaded { flow: flow.transpose()?, note: first.note, blocks: first.items })
    };
    let refusal = format!("cannot resume from the checkpoint {}", folder.file(CHECKPOINT).display());
    let last = read(CHECKPOINT);
    let is_lost =
        last.as_ref().is_err_and(|cause| matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::InvalidData));
    let (is_lost, last) = (team.any(is_lost), team.agree(last.or_refuse(&refusal)));
    match last {
        Err(error) if is_lost => {
            let record = team.agree(read(PREVIOUS_CHECKPOINT).map_err(|_| error.clone()))?;
            folder.warn(format!("{error}; going on from the one before"));
            Ok((record, false))
        }
        last => last.map(|record| (record, true)),
    }
}
