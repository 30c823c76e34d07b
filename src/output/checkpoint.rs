//! The state that a run resumes from.

use std::fs::File;
use std::io::ErrorKind;

use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, Folder, PREVIOUS_CHECKPOINT};
use crate::container::{self, Items};
use crate::error::{Context, Result, refuse};
use crate::interface::{Contents, Interface, State};
use crate::parallel::{SharedFile, Team, write_failure};

#[derive(Serialize, Deserialize)]
pub struct Note {
    /// The resolved case, as TOML.
    pub case: String,
    pub state: State,
    pub progress: OutputState,
}

/// How far the output had come.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct OutputState {
    pub journal_bytes: u64,
    pub frames: usize,
    pub first_volume: f64,
    /// The length of the undo log. A checkpoint without it is from a release that kept none.
    pub undo_bytes: Option<u64>,
}

/// Writes beside the last checkpoint and then renames, so that a kill leaves one of them whole. Collective.
pub fn save(team: &Team, folder: &Folder, interface: &Interface, note: &Note) -> Result<()> {
    let items = Contents::to_resume(interface.scheme()).pack(interface.busy_blocks());
    let draft = folder.draft(CHECKPOINT);
    team.on_root(|| File::create(&draft).map(drop).map_err(|cause| write_failure(&draft, cause)))?;
    let written = SharedFile::open(team, &draft)
        .and_then(|file| super::shared_record::append(team, &file, (0, Vec::new()), note, items));
    team.on_root(|| {
        // The first error is the one to report.
        written.inspect_err(|_| drop(std::fs::remove_file(&draft)))?;
        if folder.file(CHECKPOINT).exists() {
            folder.rename(&folder.file(CHECKPOINT), PREVIOUS_CHECKPOINT)?;
        }
        folder.publish(CHECKPOINT)
    })
}

/// The last checkpoint, or the one before if that is damaged or missing. Also tells whether it is the last. Collective.
pub fn load(team: &Team, folder: &Folder) -> Result<(Note, Items, bool)> {
    let read = |name| File::open(folder.file(name)).and_then(|file| container::read(team, &file, 0));
    let refusal = format!("cannot resume from the checkpoint {}", folder.file(CHECKPOINT).display());
    let last = read(CHECKPOINT);
    let is_lost =
        last.as_ref().is_err_and(|cause| matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::InvalidData));
    let (is_lost, last) = (team.any(is_lost), team.agree(last.or_refuse(&refusal)));
    match last {
        Err(error) if is_lost => {
            let record = team.agree(read(PREVIOUS_CHECKPOINT).map_err(|_| error.clone()))?;
            log::warn!("{error}; going on from the one before");
            Ok((record.note, record.items, false))
        }
        last => last.map(|record| (record.note, record.items, true)),
    }
}

/// Refuses a case that is not the saved one. Times, frames and the paths of files may differ.
pub fn check_same_case(saved: &str, now: &toml::Table) -> Result<()> {
    let saved: toml::Table = saved.parse().or_refuse("cannot read the checkpoint's case")?;
    for name in ["grid", "scheme", "shape", "velocity", "boundary", "output"] {
        if let Some(change) = first_change(name, saved.get(name), now.get(name)) {
            refuse!("cannot resume, as {change}; restore it, or start afresh with --overwrite or another --output");
        }
    }
    Ok(())
}

fn first_change(key: &str, saved: Option<&toml::Value>, now: Option<&toml::Value>) -> Option<String> {
    use toml::Value::{Array, Table};
    let is_free = key.ends_with("file") || ["output.frames", "output.checkpoint_every"].contains(&key);
    match (saved, now) {
        _ if is_free || saved == now => None,
        // A key that is newer than the checkpoint.
        (None, _) if !["velocity", "boundary"].iter().any(|table| key.starts_with(table)) => None,
        (Some(Table(saved)), Some(Table(now))) => saved
            .keys()
            .chain(now.keys())
            .find_map(|name| first_change(&format!("{key}.{name}"), saved.get(name), now.get(name))),
        (Some(Array(saved)), Some(Array(now))) if key == "shape" && saved.len() == now.len() => {
            (0..saved.len()).find_map(|k| first_change(&format!("{key}.{k}"), saved.get(k), now.get(k)))
        }
        _ => {
            let [saved, now] = [saved, now].map(|value| value.map_or("absent".into(), ToString::to_string));
            Some(format!("{key} is {now:.80} but was {saved:.80} in the checkpoint"))
        }
    }
}
