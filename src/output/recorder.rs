//! All that a run writes, kept safe against a kill at any moment.
//!
//! A kill in the middle of a write can leave an HDF5 file unreadable. So each frame's band and all
//! diagnostics also go to a journal, which is only ever appended to, and a checkpoint notes its
//! length. Resuming after a kill cuts the journal back to that length and writes the result anew from it.

use std::fs::File;

use bytemuck::cast_slice;
use serde::{Deserialize, Serialize};

use super::checkpoint::{self, BLOCK_WORDS, Contents, Progress};
use super::folder::{CHECKPOINT, Folder, JOURNAL, SUMMARY};
use super::record::{self, Items, Record};
use super::{Header, Layout, RESULT_FILE, Reader, Writer, XDMF_FILE};
use crate::error::{Context, Result};
use crate::grid::Grid;
use crate::parallel::Team;
use crate::scheme::Scheme;
use crate::solver::{Boundary, Interface, State};

/// Diagnostics wait in memory for the next frame, but for no more than this many steps.
const MOST_WAITING_ROWS: usize = 1 << 14;
/// Room for HDF5's indexes and first chunks, and for the summary.
const SPARE_BYTES: u64 = 256 << 10;

/// A record of the journal. Its items are blocks of ψ, or rows of diagnostics.
#[derive(Serialize, Deserialize)]
enum Entry {
    Frame { time: f64, corner_inside: bool },
    Rows,
}

pub struct Recorder<'a> {
    team: &'a Team,
    folder: &'a Folder,
    writer: Writer<'a>,
    journal: File,
    pub progress: Progress,
    waiting_rows: Vec<f64>,
    row_length: usize,
}

/// A checkpoint that has been read and found fit.
pub struct Saved {
    pub interface: Interface,
    progress: Progress,
}

fn is_mostly_inside(interface: &Interface) -> bool {
    2.0 * interface.diagnostics().area > interface.grid.cell_count() * interface.grid.spacing.powi(2)
}

/// An upper estimate of what a frame adds to the result, and a checkpoint or frame to their own files.
fn frame_bytes(header: &Header, interface: &Interface) -> u64 {
    let (blocks, fields) =
        (interface.team.offset_and_total(interface.band_blocks().count()).1 as f64, header.quantities.len() as f64);
    let plateaus = if header.layout == Layout::Dense { header.grid.cell_count() * 0.1 } else { 0.0 };
    (blocks * 8.5 * BLOCK_WORDS as f64 * (fields + 1.0) + plateaus * fields) as u64
}

impl<'a> Recorder<'a> {
    /// Clears the folder and records the state at time 0. Collective, like every method here.
    pub fn start(team: &'a Team, folder: &'a Folder, header: Header, interface: &Interface) -> Result<Self> {
        let fixed = header.case.len() + 8 * (header.grid.cells[0] + header.grid.cells[1]);
        folder.check_room(team, SPARE_BYTES + fixed as u64 + frame_bytes(&header, interface))?;
        team.on_root(|| {
            folder.mark(true)?;
            folder.remove(&[CHECKPOINT, SUMMARY, RESULT_FILE, XDMF_FILE, JOURNAL])?;
            File::create(folder.file(JOURNAL))
                .map(drop)
                .or_fail(format_args!("cannot write to {}", folder.path.display()))
        })?;
        let progress = Progress { first_volume: interface.diagnostics().volume, ..Progress::default() };
        let writer = Writer::create(team, &folder.file(RESULT_FILE), header, is_mostly_inside(interface))?;
        let mut recorder = Self::new(team, folder, writer, progress)?;
        recorder.note_step(interface)?;
        recorder.write_frame(interface)?;
        Ok(recorder)
    }

    fn new(team: &'a Team, folder: &'a Folder, writer: Writer<'a>, progress: Progress) -> Result<Self> {
        let path = folder.file(JOURNAL);
        let journal = team.agree(
            File::options().write(true).open(&path).or_fail(format_args!("cannot write to {}", path.display())),
        )?;
        Ok(Self {
            team,
            folder,
            row_length: writer.header.series().len(),
            writer,
            journal,
            progress,
            waiting_rows: Vec::new(),
        })
    }

    /// Reads and checks the folder's checkpoint and journal, and changes nothing.
    pub fn load(
        team: &Team,
        folder: &Folder,
        grid: Grid,
        scheme: Scheme,
        boundary: Boundary,
        case: &toml::Table,
    ) -> Result<Saved> {
        let (note, items) = checkpoint::load(team, folder)?;
        checkpoint::check_same_case(&note.case, case)?;
        replay(team, folder, note.progress, |_| Ok(()))?;
        let parcels = Contents::to_resume(&scheme).unpack(&items)?;
        drop(items);
        Ok(Saved {
            interface: Interface::restore(team.duplicate(), grid, scheme, boundary, note.state, &parcels)?,
            progress: note.progress,
        })
    }

    /// Brings the folder back to the moment of the checkpoint.
    pub fn resume(team: &'a Team, folder: &'a Folder, header: Header, saved: &Saved) -> Result<Self> {
        let (path, progress) = (folder.file(RESULT_FILE), saved.progress);
        let is_whole =
            || folder.was_closed && Reader::open(&path).is_ok_and(|result| result.times.len() == progress.frames);
        let is_whole = team.any(team.is_root() && is_whole());
        let rebuilt_bytes = if is_whole { 0 } else { progress.frames as u64 * frame_bytes(&header, &saved.interface) };
        folder.check_room(team, SPARE_BYTES + header.case.len() as u64 + rebuilt_bytes)?;
        team.on_root(|| {
            folder.mark(true)?;
            folder.remove(&[SUMMARY])?;
            let journal = File::options().write(true).open(folder.file(JOURNAL));
            journal
                .and_then(|journal| journal.set_len(progress.journal_bytes))
                .or_fail(format_args!("cannot write to {}", folder.path.display()))?;
            if is_whole { Writer::replace_case(&path, &header.case) } else { Ok(()) }
        })?;
        if !is_whole {
            log::info!("the last job did not close {}; writing its {} frames again", path.display(), progress.frames);
            rebuild(team, folder, header.clone(), saved)?;
        }
        Self::new(team, folder, Writer::open(team, &path, header)?, progress)
    }

    /// Adds the diagnostics of the step just taken.
    pub fn note_step(&mut self, interface: &Interface) -> Result<()> {
        self.waiting_rows.extend(interface.diagnostics().columns().map(|(_, value)| value));
        self.waiting_rows.extend(self.writer.header.integrated().map(|quantity| interface.integral(quantity)));
        if self.waiting_rows.len() >= MOST_WAITING_ROWS * self.row_length { self.flush() } else { Ok(()) }
    }

    fn add_to_journal(&mut self, entry: &Entry, items: &Items) -> Result<()> {
        let written = record::write(self.team, &self.journal, self.progress.journal_bytes, entry, items);
        self.progress.journal_bytes = self
            .team
            .agree(written.or_fail(format_args!("cannot write to {}", self.folder.file(JOURNAL).display())))?;
        Ok(())
    }

    /// Writes the waiting diagnostics, if there is room for them and `more_bytes`.
    fn write_rows(&mut self, more_bytes: u64) -> Result<()> {
        self.folder.check_room(self.team, SPARE_BYTES + 17 * self.waiting_rows.len() as u64 + more_bytes)?;
        let mut items = Items::new(self.row_length);
        self.waiting_rows
            .chunks(self.row_length)
            .filter(|_| self.team.is_root())
            .for_each(|row| items.push([cast_slice(row)]));
        self.add_to_journal(&Entry::Rows, &items)?;
        self.writer.append_series(&self.waiting_rows)?;
        self.waiting_rows.clear();
        Ok(())
    }

    /// Puts the diagnostics so far on the disk.
    pub fn flush(&mut self) -> Result<()> {
        self.write_rows(0)?;
        self.writer.flush()
    }

    pub fn write_frame(&mut self, interface: &Interface) -> Result<()> {
        self.write_rows(frame_bytes(&self.writer.header, interface))?;
        let entry = Entry::Frame { time: interface.time(), corner_inside: interface.state.corner_inside };
        self.add_to_journal(&entry, &Contents::PSI.pack(interface.band_blocks().map(|index| interface.parcel(index))))?;
        self.writer.append_frame(interface)?;
        self.progress.frames += 1;
        Ok(())
    }

    pub fn write_checkpoint(&mut self, interface: &Interface) -> Result<()> {
        if !self.waiting_rows.is_empty() {
            self.flush()?;
        }
        self.team.agree(
            self.journal.sync_data().or_fail(format_args!("cannot write to {}", self.folder.file(JOURNAL).display())),
        )?;
        let note = checkpoint::Note {
            case: self.writer.header.case.clone(),
            state: interface.state.clone(),
            progress: self.progress,
        };
        checkpoint::save(self.team, self.folder, interface, &note)
    }

    /// Whether HDF5 wrote every field in one collective call; `None` on one rank, which needs no MPI-IO.
    pub fn was_collective(&self) -> Option<bool> {
        let any_independent = self.team.any(!self.writer.was_collective);
        (self.team.size > 1).then_some(!any_independent)
    }

    /// `is_at_checkpoint` tells that nothing was written since the last checkpoint.
    pub fn close(self, summary: &impl Serialize, is_at_checkpoint: bool) -> Result<()> {
        let (folder, failure) = (self.folder, format!("cannot write to {}", self.folder.path.display()));
        self.writer.close()?;
        self.team
            .agree(File::open(folder.file(RESULT_FILE)).and_then(|result| result.sync_data()).or_fail(&failure))?;
        self.team.on_root(|| {
            std::fs::write(folder.draft(SUMMARY), serde_json::to_string_pretty(summary).or_fail(&failure)? + "\n")
                .or_fail(&failure)?;
            folder.publish(SUMMARY)?;
            folder.mark(!is_at_checkpoint)
        })
    }
}

/// Visits the journal's records up to a checkpoint.
fn replay(
    team: &Team,
    folder: &Folder,
    progress: Progress,
    mut visit: impl FnMut(Record<Entry>) -> Result<()>,
) -> Result<()> {
    let path = folder.file(JOURNAL);
    let failure = format!("cannot resume from the checkpoint's {}", path.display());
    let (journal, mut position) = (team.agree(File::open(&path).or_refuse(&failure))?, 0);
    while position < progress.journal_bytes {
        let record = team.agree(record::read(team, &journal, position).or_refuse(&failure))?;
        position = record.end;
        visit(record)?;
    }
    Ok(())
}

fn rebuild(team: &Team, folder: &Folder, header: Header, Saved { interface, progress }: &Saved) -> Result<()> {
    let mut writer = Writer::create(team, &folder.draft(RESULT_FILE), header, is_mostly_inside(interface))?;
    replay(team, folder, *progress, |Record { note, items, .. }| match note {
        Entry::Rows => {
            writer.append_series(cast_slice(&team.gather(&items.iter().flatten().copied().collect::<Vec<_>>())))
        }
        Entry::Frame { time, corner_inside } => {
            let (mut state, parcels) = (State::default(), Contents::PSI.unpack(&items)?);
            (state.time, state.corner_inside) = (time, corner_inside);
            writer.append_frame(&Interface::restore(
                team.duplicate(),
                interface.grid,
                interface.scheme,
                Boundary::default(),
                state,
                &parcels,
            )?)
        }
    })?;
    writer.close()?;
    team.on_root(|| folder.publish(RESULT_FILE))
}
