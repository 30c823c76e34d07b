//! A file that all ranks write at once.

#[cfg_attr(not(feature = "mpi"), path = "no_mpi_io.rs")]
mod mpi_io;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use self::mpi_io::Handle;
use super::Team;
use crate::error::{Error, Result};

/// Every method is collective, and so is dropping it.
pub struct SharedFile<'a> {
    team: &'a Team,
    path: PathBuf,
    /// `None` if each rank writes by itself, as a single one does.
    handle: Option<Handle>,
}

/// One rank's part of a write. The parts follow each other in the order of the ranks.
#[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only MPI-IO needs to know of the other parts"))]
pub struct Part<'a> {
    pub position: u64,
    pub bytes: &'a [u8],
    /// No rank's part is longer.
    pub longest: usize,
    /// Of the last part.
    pub end: u64,
}

pub fn write_failure(path: &Path, cause: io::Error) -> Error {
    Error::Run(match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            format!("no room on the disk for {}: {cause}. What was written is kept", path.display())
        }
        _ => format!("cannot write to {}: {cause}", path.display()),
    })
}

/// Makes a file's data last through a crash.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        // There it also empties the drive's cache, which a network share cannot.
        Err(_) if cfg!(target_vendor = "apple") => Ok(rustix::fs::fsync(file)?),
        outcome => outcome,
    }
}

impl<'a> SharedFile<'a> {
    /// The file must exist.
    pub fn open(team: &'a Team, path: &Path) -> Result<Self> {
        Ok(Self { team, path: path.to_owned(), handle: Handle::open(team, path)? })
    }

    /// Plain writes take no locks. Over NFS, their parts must share no page.
    pub fn without_mpi(team: &'a Team, path: &Path) -> Self {
        Self { team, path: path.to_owned(), handle: None }
    }

    pub fn is_collective(&self) -> bool {
        self.handle.is_some()
    }

    /// Writes at the end of what the file must keep, and syncs. After a failure the file is cut back to there.
    pub fn append(&self, part: Part) -> Result<()> {
        let (outcome, watchdog) = match &self.handle {
            Some(handle) => handle.write(self, &part),
            None => {
                (self.write_alone(part.position, part.bytes).map_err(|cause| write_failure(&self.path, cause)), None)
            }
        };
        let outcome = self.team.agree(outcome);
        drop(watchdog);
        if outcome.is_err() && self.team.is_root() {
            // The first error is the one to report.
            let _ = File::options().write(true).open(&self.path).and_then(|file| file.set_len(part.position));
        }
        outcome
    }

    fn write_alone(&self, position: u64, bytes: &[u8]) -> io::Result<()> {
        let file = File::options().write(true).open(&self.path)?;
        file.write_all_at(bytes, position).and_then(|()| sync(&file))
    }
}
