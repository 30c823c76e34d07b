//! ψ and any flow of every frame, and all diagnostics, only ever appended to. A result that is lost can be made again from it.

use std::fs::File;

use bytemuck::cast_slice;
use serde::{Deserialize, Serialize};

use super::checkpoint::OutputState;
use super::folder::{Folder, JOURNAL, UNFINISHED_RESULT};
use super::inventory::Inventory;
use super::{Header, RESULT_FILE, Writer};
use crate::container::{self, Items, Record};
use crate::drops::{COLUMNS, Row};
use crate::error::{Context, Result, refuse};
use crate::fluid::Fragment;
use crate::interface::{BlockData, Contents, Interface, State};
use crate::parallel::{SharedFile, Team};
use crate::simulation::Simulation;

/// A record's note. Its items are blocks of ψ, rows of diagnostics, or the next frame's drops or fragments of its flow.
#[derive(Serialize, Deserialize)]
enum Entry {
    Frame { time: f64, corner_inside: bool },
    Rows,
    Flow,
    Drops,
}

/// Every method is collective.
pub struct Journal<'a> {
    team: &'a Team,
    file: SharedFile<'a>,
    pub length: u64,
    /// If not, it stays empty.
    is_kept: bool,
}

impl<'a> Journal<'a> {
    /// Drops all but its first `length` bytes.
    pub fn open(team: &'a Team, folder: &Folder, length: u64, is_kept: bool) -> Result<Self> {
        let path = folder.file(JOURNAL);
        let cut = || File::options().write(true).create(true).truncate(false).open(&path)?.set_len(length);
        team.on_root(|| cut().or_fail(format_args!("cannot write to {}", path.display())))?;
        Ok(Self { team, file: SharedFile::open(team, &path)?, length, is_kept })
    }

    /// Goes before its frame.
    pub fn append_flow(&mut self, fragments: &[Fragment]) -> Result<()> {
        if !self.is_kept {
            return Ok(());
        }
        let items = Fragment::pack(fragments.iter().copied());
        self.length =
            super::shared_record::append(self.team, &self.file, (self.length, Vec::new()), &Entry::Flow, items)?;
        Ok(())
    }

    /// Adds rows of diagnostics, and then a frame with its drops if there is one.
    pub fn append(&mut self, rows: &[f64], row_length: usize, frame: Option<(&Interface, &[Row])>) -> Result<()> {
        if !self.is_kept {
            return Ok(());
        }
        let mut items = Items::new(row_length);
        rows.chunks(row_length).filter(|_| self.team.is_root()).for_each(|row| items.push([cast_slice(row)]));
        let (earlier, entry, items) = match frame {
            Some((interface, drops)) => (
                [container::encode(&Entry::Rows, items.iter().len(), &items), encode_drops(drops)].concat(),
                Entry::Frame { time: interface.time(), corner_inside: interface.state().corner_inside },
                Contents::PSI.pack(interface.band_blocks().map(|at| BlockData::new(at.block.place, *at.psi))),
            ),
            None => (Vec::new(), Entry::Rows, items),
        };
        self.length = super::shared_record::append(self.team, &self.file, (self.length, earlier), &entry, items)?;
        Ok(())
    }
}

fn encode_drops(drops: &[Row]) -> Vec<u8> {
    let mut items = Items::new(COLUMNS.len());
    drops.iter().for_each(|row| items.push([cast_slice(row)]));
    container::encode(&Entry::Drops, drops.len(), &items)
}

/// Refuses a journal that ends before its checkpoint says. What it holds is checked only when it is needed. Collective.
pub fn check_length(team: &Team, folder: &Folder, progress: OutputState) -> Result<()> {
    let is_long =
        |length| if length < progress.journal_bytes { Err("it is damaged: it ends too soon") } else { Ok(()) };
    let length = || std::fs::metadata(folder.file(JOURNAL)).or_refuse(refusal(folder)).map(|file| file.len());
    team.on_root(|| is_long(length()?).or_refuse(refusal(folder)))
}

/// Refuses if there is no journal to write the result again from.
pub fn check_is_kept(folder: &Folder, header: &Header) -> Result<()> {
    if !header.has_journal {
        refuse!(
            "{} is missing or damaged, and with output.journal = false it cannot be written again; put a copy back, or start \
             afresh with --overwrite",
            folder.file(RESULT_FILE).display()
        );
    }
    Ok(())
}

fn refusal(folder: &Folder) -> String {
    format!("cannot resume from the checkpoint's {}", folder.file(JOURNAL).display())
}

/// Makes the result again, as it was at the checkpoint of `simulation`. Returns false if `must_stop` said so after a
/// frame; the next call goes on from there. Collective.
pub fn rebuild(
    team: &Team,
    folder: &Folder,
    header: &Header,
    (simulation, progress): (&dyn Simulation, OutputState),
    mut must_stop: impl FnMut() -> bool,
) -> Result<bool> {
    let (interface, mut flow) = (simulation.interface(), Vec::new());
    let (draft, unfinished) = (folder.draft(RESULT_FILE), folder.file(UNFINISHED_RESULT));
    let is_of_use = |done: Inventory| done.frames <= progress.frames && done.rows as u64 <= simulation.steps() + 1;
    let take_up =
        || Inventory::of(&unfinished, header).is_ok_and(is_of_use) && std::fs::rename(&unfinished, &draft).is_ok();
    let mut writer = match team.any(team.is_root() && take_up()) {
        true => Writer::open(team, &draft, header.clone())?,
        false => Writer::create(team, &draft, header.clone(), interface.is_mostly_inside())?,
    };
    let journal = team.agree(File::open(folder.file(JOURNAL)).or_refuse(refusal(folder)))?;
    let (mut position, mut frames, mut values_done) = (0, 0, writer.stored.rows * header.series().len());
    while position < progress.journal_bytes {
        let record = container::read(team, &journal, position).or_refuse(refusal(folder));
        let Record { note, items, end } = team.agree(record).inspect_err(|_| drop(std::fs::remove_file(&draft)))?;
        position = end;
        if let Entry::Flow = note {
            flow = Fragment::unpack(&items)?.collect();
            continue;
        } else if let Entry::Drops = note {
            writer.waiting_drops =
                team.gather_on_root(items.iter().flat_map(cast_slice::<u64, Row>).copied().collect());
            continue;
        }
        let Entry::Frame { time, corner_inside } = note else {
            let rows = team.gather_on_root(items.iter().flat_map(|row| header.complete_row(cast_slice(row))).collect());
            let skipped = rows.len().min(values_done);
            values_done -= skipped;
            writer.append_series(&rows[skipped..]);
            continue;
        };
        frames += 1;
        if frames > writer.stored.frames {
            let (mut state, arrivals) = (State::default(), Contents::PSI.unpack(&items)?);
            (state.time, state.corner_inside) = (time, corner_inside);
            let (grid, scheme, boundaries) = (*interface.grid(), *interface.scheme(), interface.walls().clone());
            writer.append_frame(
                &Interface::from_blocks(team.duplicate(), grid, scheme, boundaries, state, &arrivals)?,
                &flow,
            )?;
            if frames < progress.frames && must_stop() {
                writer.sync()?;
                drop(writer);
                return team.on_root(|| folder.rename(&draft, UNFINISHED_RESULT)).map(|()| false);
            }
        }
    }
    writer.flush()?;
    writer.close()?;
    team.on_root(|| folder.publish(RESULT_FILE)).map(|()| true)
}
