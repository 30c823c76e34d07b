//! All that a run writes, kept safe against a kill at any moment.
//!
//! A checkpoint notes the lengths of the journal and of the undo log. Resuming undoes what the result has changed since,
//! which costs little, and cuts both back. Only a result that is lost, or that someone else has changed, is made again.

use serde::Serialize;

use super::checkpoint::{self, Loaded, OutputState};
use super::folder::{CHECKPOINT, Folder, JOURNAL, PREVIOUS_CHECKPOINT, SUMMARY, UNDO_LOG, UNFINISHED_RESULT};
use super::guard::{Guard, fingerprint};
use super::inventory::Inventory;
use super::journal::{self, Journal};
use super::undo::UndoLog;
use super::writer::rename_old_delta;
use super::{Header, RESULT_FILE, Writer, XDMF_FILE};
use crate::drops::Tracker;
use crate::error::{Context, Result};
use crate::interface::Interface;
use crate::parallel::{Exact, Team, sync, write_failure};
use crate::simulation::Simulation;

/// Diagnostics wait in memory for the next frame, but for no more than this many steps or values.
const MOST_WAITING_ROWS: usize = 1 << 14;
const MOST_WAITING_VALUES: usize = 1 << 24;

/// Every method is collective.
pub struct Recorder<'a> {
    team: &'a Team,
    folder: &'a Folder,
    writer: Writer<'a>,
    journal: Journal<'a>,
    pub first_volume: f64,
    tracker: Option<Tracker>,
    /// Each waiting row's diagnostics, and this rank's parts of the integrals that follow them.
    waiting_rows: Vec<Vec<f64>>,
    waiting_sums: Vec<Exact>,
    /// The step of the checkpoint that this job wrote last.
    saved_step: Option<u64>,
}

/// A checkpoint that has been read and found fit.
pub struct Saved {
    pub simulation: Box<dyn Simulation>,
    progress: OutputState,
    tracker: Option<Tracker>,
    /// The checksum of its case, by which another run's result is told from its own.
    case: u32,
    /// False for the one before the last.
    is_last: bool,
}

impl Saved {
    /// Reads and checks the folder's checkpoint, from which `restore` makes the simulation. Collective.
    pub fn load(
        team: &Team,
        folder: &Folder,
        restore: impl FnOnce(Loaded) -> Result<Box<dyn Simulation>>,
    ) -> Result<Self> {
        let (mut loaded, is_last) = checkpoint::load(team, folder)?;
        let (progress, tracker) = (loaded.note.progress, loaded.note.tracker.take());
        journal::check_length(team, folder, progress)?;
        let case = crc32fast::hash(loaded.note.case.as_bytes());
        Ok(Self { case, simulation: restore(loaded)?, progress, tracker, is_last })
    }

    /// The case's header, as far as this run's result has all that.
    pub fn header(&self, of_case: Header) -> Header {
        Header { has_drops: self.tracker.is_some(), ..of_case }
    }

    /// Whether the result has just the frames and rows that it had then, and they can be read. For rank 0.
    fn matches(&self, folder: &Folder, header: &Header) -> bool {
        let path = folder.file(RESULT_FILE);
        let Ok(found @ Inventory { frames, rows, last_time, .. }) = Inventory::of(&path, header) else { return false };
        let expected = (self.progress.frames, self.simulation.steps() + 1, self.simulation.interface().time());
        (frames, rows as u64, last_time) == expected
            && found.case == u64::from(self.case)
            && match self.progress.fingerprint {
                Some(known) if fingerprint(&path).is_ok_and(|now| now == known) => true,
                // Someone has written to it, which does no harm if it was after the run.
                Some(_) => found.read_through(&path, header, 0).is_ok(),
                None => found.read_through(&path, header, frames.saturating_sub(1)).is_ok(),
            }
    }

    /// Whether its job finished and closed the result in good order, and it still is so. Collective.
    pub fn is_finished(&self, team: &Team, folder: &Folder, header: &Header) -> bool {
        let was_stopped = || {
            let text = std::fs::read(folder.file(SUMMARY)).unwrap_or_default();
            serde_json::from_slice::<serde_json::Value>(&text).is_ok_and(|summary| summary["status"] == "stopped")
        };
        team.any(team.is_root() && self.is_last && folder.was_closed && self.matches(folder, header) && !was_stopped())
    }
}

/// Keeps writers out of the result. If frames are to be taken back that a reader may have seen, that reader keeps the old
/// file, and the run goes on in a copy. For rank 0.
fn guard_for_resume(folder: &Folder, progress: OutputState) -> Result<Guard> {
    let (path, draft) = (folder.file(RESULT_FILE), folder.draft(RESULT_FILE));
    let logged = std::fs::metadata(folder.file(UNDO_LOG)).map(|log| log.len()).ok();
    let guard = Guard::take(&path)?;
    if logged <= progress.undo_bytes || !guard.has_readers()? {
        return Ok(guard);
    }
    let copy = std::fs::copy(&path, &draft).and_then(|_| sync(&std::fs::File::open(&draft)?));
    copy.map_err(|cause| write_failure(&draft, cause))?;
    folder.publish(RESULT_FILE).and_then(|()| Guard::take(&path))
}

impl<'a> Recorder<'a> {
    /// Clears the folder and records the first state.
    pub fn start(team: &'a Team, folder: &'a Folder, header: Header, simulation: &dyn Simulation) -> Result<Self> {
        let interface = simulation.interface();
        team.on_root(|| {
            folder.mark(true)?;
            folder.remove(&[PREVIOUS_CHECKPOINT, CHECKPOINT, UNDO_LOG, UNFINISHED_RESULT])?;
            folder.remove(&[SUMMARY, RESULT_FILE, XDMF_FILE, JOURNAL])
        })?;
        let progress = OutputState { first_volume: interface.diagnostics().volume, ..OutputState::default() };
        let writer = Writer::create(team, &folder.file(RESULT_FILE), header, interface.is_mostly_inside())?;
        let mut recorder = Self::new(team, folder, writer, progress)?;
        recorder.tracker = recorder.writer.header.has_drops.then(Tracker::default);
        recorder.note_step(simulation)?;
        recorder.write_frame(simulation)?;
        Ok(recorder)
    }

    fn new(team: &'a Team, folder: &'a Folder, writer: Writer<'a>, progress: OutputState) -> Result<Self> {
        let journal = Journal::open(team, folder, progress.journal_bytes, writer.header.has_journal)?;
        let first_volume = progress.first_volume;
        let (waiting_rows, waiting_sums) = (Vec::new(), Vec::new());
        Ok(Self {
            team,
            folder,
            writer,
            journal,
            first_volume,
            tracker: None,
            waiting_rows,
            waiting_sums,
            saved_step: None,
        })
    }

    /// Brings the folder back to the moment of the checkpoint. `None` if the result had to be made again, and
    /// `must_stop` came first.
    pub fn resume(
        team: &'a Team,
        folder: &'a Folder,
        header: Header,
        saved: &Saved,
        must_stop: impl FnMut() -> bool,
    ) -> Result<Option<Self>> {
        let (path, progress) = (folder.file(RESULT_FILE), saved.progress);
        let _guard = team.on_root(|| path.exists().then(|| guard_for_resume(folder, progress)).transpose())?;
        let (undo_log, is_whole) = team.on_root(|| {
            let roll_back = |length| UndoLog::roll_back(&folder.file(UNDO_LOG), length, &path).ok();
            let mut undo_log = progress.undo_bytes.and_then(roll_back);
            let is_whole = (undo_log.is_some() || saved.is_last && folder.was_closed)
                && rename_old_delta(&path, &header, undo_log.as_mut()).is_ok()
                && saved.matches(folder, &header);
            if !is_whole {
                journal::check_is_kept(folder, &header)?;
            }
            folder.mark(true)?;
            folder.remove(if saved.is_last { &[SUMMARY] } else { &[SUMMARY, CHECKPOINT] })?;
            let undo_log = undo_log.filter(|_| is_whole);
            folder.remove(if undo_log.is_some() { &[] } else { &[UNDO_LOG] }).map(|()| (undo_log, is_whole))
        })?;
        if !team.any(is_whole) {
            let (shown, frames) = (path.display(), progress.frames);
            log::info!("{shown} is not as the checkpoint left it; writing its {frames} frames again");
            if !journal::rebuild(team, folder, &header, (&*saved.simulation, progress), must_stop)? {
                return Ok(None);
            }
        }
        let mut recorder = Self::new(team, folder, Writer::open(team, &path, header)?, progress)?;
        (recorder.writer.undo_log, recorder.tracker) = (undo_log, saved.tracker.clone());
        recorder.writer.replace_case()?;
        if !team.any(recorder.writer.undo_log.is_some()) {
            recorder.write_checkpoint(&*saved.simulation)?;
        }
        Ok(Some(recorder))
    }

    /// Adds the diagnostics of the step just taken. It communicates only when many have been waiting, or to follow the drops.
    pub fn note_step(&mut self, simulation: &dyn Simulation) -> Result<()> {
        self.tracker.iter_mut().for_each(|tracker| tracker.follow_step(simulation));
        self.waiting_rows.push(simulation.row());
        self.waiting_sums
            .extend(self.writer.header.integrated().map(|quantity| simulation.interface().band_sum(quantity)));
        if self.waiting_rows.len() >= MOST_WAITING_ROWS.min(MOST_WAITING_VALUES / self.waiting_rows[0].len()) {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Passes the waiting rows to the writer, and adds them and any frame to the journal.
    fn pass_on(&mut self, frame: Option<&Interface>) -> Result<()> {
        let (header, mut rows) = (&self.writer.header, Vec::new());
        let (spacing, row_length) = (header.grid.spacing, header.series().len());
        let sums = if self.waiting_sums.is_empty() { Vec::new() } else { self.team.sum_each(&self.waiting_sums) };
        let mut sums = sums.into_iter().map(Exact::value);
        for row in self.waiting_rows.drain(..) {
            rows.extend(row);
            rows.extend(header.integrated().zip(&mut sums).map(|(it, sum)| {
                sum * it.unit(spacing) * spacing * spacing * (header.grid.unit_volume() / (spacing * spacing))
            }));
        }
        self.waiting_sums.clear();
        self.writer.append_series(&rows);
        self.journal.append(&rows, row_length, frame.map(|interface| (interface, &self.writer.waiting_drops[..])))
    }

    /// Puts the diagnostics so far on the disk.
    pub fn flush(&mut self) -> Result<()> {
        let journaled = self.pass_on(None);
        journaled.and(self.writer.flush())
    }

    pub fn write_frame(&mut self, simulation: &dyn Simulation) -> Result<()> {
        if let Some(tracker) = &mut self.tracker {
            self.writer.waiting_drops = tracker.measure(simulation, self.writer.stored.frames);
        }
        let flow = simulation.dense_frame(&Vec::from_iter(self.writer.header.flow_fields.iter().map(String::as_str)));
        if self.writer.header.has_flow() {
            self.journal.append_flow(&flow)?;
        }
        self.pass_on(Some(simulation.interface()))?;
        self.writer.append_frame(simulation.interface(), &flow)?;
        self.mend(simulation)
    }

    fn progress(&self) -> OutputState {
        OutputState {
            journal_bytes: self.journal.length,
            frames: self.writer.stored.frames,
            first_volume: self.first_volume,
            undo_bytes: Some(self.writer.undo_log.as_ref().map_or(0, |log| log.length)),
            fingerprint: self.writer.fingerprint,
        }
    }

    /// Writes the result again if a program that heeds no locks has written to it. No rows may be waiting.
    fn mend(&mut self, simulation: &dyn Simulation) -> Result<()> {
        if !self.writer.is_spoiled() {
            return Ok(());
        }
        let (path, header) = (self.folder.file(RESULT_FILE), self.writer.header.clone());
        journal::check_is_kept(self.folder, &header).or_fail("another program has written to the result")?;
        self.folder.warn(format!("another program has written to {} during the run; writing it again", path.display()));
        self.team.on_root(|| self.folder.remove(&[UNDO_LOG]))?;
        journal::rebuild(self.team, self.folder, &header, (simulation, self.progress()), || false)?;
        (self.writer, self.saved_step) = (Writer::open(self.team, &path, header)?, None);
        Ok(())
    }

    pub fn write_checkpoint(&mut self, simulation: &dyn Simulation) -> Result<()> {
        if self.saved_step == Some(simulation.steps()) {
            return Ok(());
        }
        if !self.waiting_rows.is_empty() {
            self.flush()?;
        }
        self.mend(simulation)?;
        self.writer.sync()?;
        let progress = self.progress();
        let (interface, (flow, fields)) = (simulation.interface(), simulation.dense_state().unzip());
        let note = checkpoint::Note {
            case: self.writer.header.case.clone(),
            state: interface.state().clone(),
            progress,
            flow,
            tracker: self.tracker.clone(),
            provenance: Some(self.writer.header.provenance.clone()),
        };
        checkpoint::save(self.team, self.folder, interface, &note, fields)?;
        self.saved_step = Some(simulation.steps());
        self.team.on_root(|| {
            if self.writer.undo_log.is_none() {
                // A new log cannot take the result back to an older checkpoint.
                self.folder.remove(&[PREVIOUS_CHECKPOINT])?;
                let path = self.folder.file(UNDO_LOG);
                self.writer.undo_log = Some(UndoLog::create(&path).map_err(|cause| write_failure(&path, cause))?);
            }
            Ok(())
        })
    }

    /// Whether the fields were written by collective calls; `None` on one rank, which needs no MPI-IO. Not collective.
    pub fn is_collective(&self) -> Option<bool> {
        (self.team.size > 1).then_some(self.writer.is_collective())
    }

    /// `is_at_checkpoint` tells that nothing was written since the last checkpoint.
    pub fn close(self, summary: &impl Serialize, is_at_checkpoint: bool) -> Result<()> {
        let (folder, draft) = (self.folder, self.folder.draft(SUMMARY));
        self.writer.close()?;
        self.team.on_root(|| {
            let text = serde_json::to_string_pretty(summary).or_fail("cannot write the summary")? + "\n";
            std::fs::write(&draft, text).map_err(|cause| write_failure(&draft, cause))?;
            folder.publish(SUMMARY)?;
            folder.mark(!is_at_checkpoint)
        })
    }
}
