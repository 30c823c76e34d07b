//! The state that a run resumes from.

use std::fs::File;

use bytemuck::{cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, Folder};
use super::record::{self, Items};
use crate::error::{Context, Result, refuse};
use crate::grid::{Cells, Place, SIDE};
use crate::parallel::Team;
use crate::scheme::Scheme;
use crate::solver::{Interface, Parcel, State};

pub const BLOCK_WORDS: usize = SIDE * SIDE;

#[derive(Serialize, Deserialize)]
pub struct Note {
    /// The resolved case, as TOML.
    pub case: String,
    pub state: State,
    pub progress: Progress,
}

/// How far the output had come.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Progress {
    pub journal_bytes: u64,
    pub frames: usize,
    pub first_volume: f64,
}

/// Which of a block's ψ, memory and due α are kept.
#[derive(Clone, Copy)]
pub struct Contents([bool; 3]);

impl Contents {
    pub const PSI: Self = Self([true, false, false]);

    pub fn to_resume(scheme: &Scheme) -> Self {
        Self([true, scheme.has_history(), scheme.corrects_volume()])
    }

    pub fn item_words(self) -> usize {
        1 + BLOCK_WORDS * self.0.into_iter().filter(|&kept| kept).count()
    }

    fn kept<T>(self, arrays: [T; 3]) -> impl Iterator<Item = T> {
        arrays.into_iter().zip(self.0).filter_map(|(array, kept)| kept.then_some(array))
    }

    /// An item is the block's column and row as two u32, then its arrays.
    pub fn pack(self, parcels: impl Iterator<Item = Parcel>) -> Items {
        let mut items = Items::new(self.item_words());
        for parcel in parcels {
            let arrays =
                self.kept([&parcel.psi, &parcel.memory, &parcel.due]).map(|cells| cast_slice(cells.0.as_flattened()));
            items.push(std::iter::once(&[bytemuck::cast(parcel.place)][..]).chain(arrays));
        }
        items
    }

    pub fn unpack(self, items: &Items) -> Result<Vec<Parcel>> {
        if items.item_words() != self.item_words() {
            refuse!("the checkpoint's blocks do not fit this scheme");
        }
        let parcel = |item: &[u64]| {
            let mut parcel = Parcel::new(bytemuck::cast::<u64, Place>(item[0]), Cells::ZERO);
            parcel.is_busy[0] = 1;
            for (cells, words) in
                self.kept([&mut parcel.psi, &mut parcel.memory, &mut parcel.due]).zip(item[1..].chunks(BLOCK_WORDS))
            {
                cast_slice_mut(cells.0.as_flattened_mut()).copy_from_slice(words);
            }
            parcel
        };
        Ok(items.iter().map(parcel).collect())
    }
}

/// Writes beside the previous checkpoint and then renames, so that a kill leaves one of them whole. Collective.
pub fn save(team: &Team, folder: &Folder, interface: &Interface, note: &Note) -> Result<()> {
    let busy = (0..interface.work.len()).filter(|&index| interface.work[index].is_some());
    let items = Contents::to_resume(&interface.scheme).pack(busy.map(|index| interface.parcel(index)));
    let draft = folder.draft(CHECKPOINT);
    let failure = format!("cannot write {}", draft.display());
    team.on_root(|| File::create(&draft).map(drop).or_fail(&failure))?;
    let file = team.agree(File::options().write(true).open(&draft).or_fail(&failure))?;
    let written =
        team.agree(record::write(team, &file, 0, note, &items).and_then(|_| file.sync_data()).or_fail(&failure));
    team.on_root(|| match written {
        Ok(()) => folder.publish(CHECKPOINT),
        Err(error) => {
            // The first error is the one to report.
            let _ = std::fs::remove_file(&draft);
            Err(error)
        }
    })
}

/// Collective.
pub fn load(team: &Team, folder: &Folder) -> Result<(Note, Items)> {
    let path = folder.file(CHECKPOINT);
    let record = File::open(&path).and_then(|file| record::read(team, &file, 0));
    team.agree(
        record
            .map(|record| (record.note, record.items))
            .or_refuse(format_args!("cannot resume from the checkpoint {}", path.display())),
    )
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
    let is_free = key.ends_with(".file") || ["output.frames", "output.checkpoint_every"].contains(&key);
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
