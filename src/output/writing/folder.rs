//! A result's folder: who may write to it, and what is in it.

use std::cell::RefCell;
use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::RESULT_FILE;
use crate::error::{Context, Result, refuse};
use crate::parallel::{Team, sync};

pub const CHECKPOINT: &str = "checkpoint.state";
pub const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous";
pub const JOURNAL: &str = "checkpoint.frames";
pub const UNDO_LOG: &str = "checkpoint.undo";
/// A result that was being made again from the journal when its job had to stop.
pub const UNFINISHED_RESULT: &str = "checkpoint.result";
pub const SUMMARY: &str = "summary.json";
/// Locked while a job runs. It holds `OPEN` until the result file has been closed in good order.
const LOCK: &str = "run.lock";
const OPEN: &str = "open\n";

/// What to do about an earlier result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    New,
    Overwrite,
    Resume,
}

pub struct Folder {
    pub path: PathBuf,
    /// On rank 0.
    lock: Option<File>,
    pub has_checkpoint: bool,
    /// Whether the result file was left whole, and as the checkpoint knows it.
    pub was_closed: bool,
    warnings: RefCell<Vec<String>>,
}

impl Folder {
    /// Takes the folder for this job alone. Changes nothing that is in it. Collective.
    pub fn claim(team: &Team, path: &Path, mode: Mode) -> Result<Self> {
        let mut folder = Self {
            path: path.to_owned(),
            lock: None,
            has_checkpoint: false,
            was_closed: false,
            warnings: RefCell::default(),
        };
        team.on_root(|| folder.lock_and_inspect(mode))?;
        [folder.has_checkpoint, folder.was_closed] =
            [folder.has_checkpoint, folder.was_closed].map(|flag| team.any(flag));
        Ok(folder)
    }

    fn lock_and_inspect(&mut self, mode: Mode) -> Result<()> {
        let (path, shown) = (self.file(LOCK), self.path.display());
        let unwritable = format!("cannot write to the output folder {shown}");
        std::fs::create_dir_all(&self.path).or_refuse(&unwritable)?;
        let lock = File::options().create(true).truncate(false).write(true).open(&path).or_refuse(&unwritable)?;
        // The ranks of a job that has just been killed take a moment to go.
        let deadline = Instant::now() + Duration::from_millis(if mode == Mode::Resume { 1200 } else { 0 });
        loop {
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(20))
                }
                Err(TryLockError::WouldBlock) => refuse!("another job is writing to {shown} and holds its lock"),
                Err(TryLockError::Error(cause)) => {
                    break self.warn(format!("cannot lock {shown} against other jobs: {cause}"));
                }
                Ok(()) => break,
            }
        }
        let was_interrupted = std::fs::read_to_string(&path).is_ok_and(|state| state == OPEN);
        let has = |name| self.file(name).exists();
        let (has_result, has_checkpoint) =
            (has(RESULT_FILE), has(CHECKPOINT) || has(PREVIOUS_CHECKPOINT) && has(JOURNAL));
        match mode {
            Mode::New if has_result || has_checkpoint => refuse!(
                "{shown} already holds a result; go on with --resume, replace it with --overwrite, or choose another --output"
            ),
            Mode::Resume if has_result && !has_checkpoint && !was_interrupted => refuse!(
                "{shown} holds a result but no checkpoint; replace it with --overwrite, or choose another --output"
            ),
            _ => {}
        }
        let is_marked_closed = std::fs::metadata(&path).is_ok_and(|lock| lock.len() > 0) && !was_interrupted;
        (self.has_checkpoint, self.was_closed, self.lock) =
            (has_checkpoint && mode == Mode::Resume, has_result && is_marked_closed, Some(lock));
        Ok(())
    }

    /// Gives a warning, and keeps it for the summary.
    pub fn warn(&self, message: String) {
        log::warn!("{message}");
        self.warnings.borrow_mut().push(message);
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.borrow().clone()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Where a file is written before [`Self::publish`] gives it its name.
    pub fn draft(&self, name: &str) -> PathBuf {
        self.file(&format!("{name}.partial"))
    }

    /// For rank 0.
    pub fn publish(&self, name: &str) -> Result<()> {
        self.rename(&self.draft(name), name)
    }

    /// For rank 0. The new name lasts through a crash.
    pub fn rename(&self, from: &Path, name: &str) -> Result<()> {
        let sync_folder = |()| match File::open(&self.path).and_then(|folder| Ok(rustix::fs::fsync(folder)?)) {
            // Some file systems cannot sync a folder.
            Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
            outcome => outcome,
        };
        let path = self.file(name);
        std::fs::rename(from, &path).and_then(sync_folder).or_fail(format_args!("cannot replace {}", path.display()))
    }

    /// For rank 0.
    pub fn remove(&self, names: &[&str]) -> Result<()> {
        let present = names.iter().map(|name| self.file(name)).filter(|path| path.exists());
        present
            .into_iter()
            .try_for_each(|path| std::fs::remove_file(&path).or_fail(format_args!("cannot remove {}", path.display())))
    }

    /// For rank 0. Both marks have one length, so that changing it needs no room on the disk.
    pub fn mark(&self, is_open: bool) -> Result<()> {
        let write = |lock: &File| {
            lock.write_all_at(if is_open { OPEN } else { "shut\n" }.as_bytes(), 0).and_then(|()| sync(lock))
        };
        self.lock.iter().try_for_each(write).or_fail(format_args!("cannot write to {}", self.path.display()))
    }
}
