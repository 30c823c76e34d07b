//! Keeping other writers out of a result, and noticing one that came in anyway.
//!
//! HDF5 takes a shared `flock` to read a file, and an exclusive one to write it. So a shared one lets only readers in.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rustix::process::{Flock, FlockType, fcntl_getlk};

use crate::error::{Context, Result, refuse};

/// For rank 0.
pub struct Guard {
    file: File,
    path: PathBuf,
    /// NFS makes an `flock` a lock on all of the file's bytes. MPI-IO's own locks would then wait for as long as any reader stays.
    pub hinders_mpi: bool,
}

impl Guard {
    /// Refuses if another program is writing to the file.
    pub fn take(path: &Path) -> Result<Self> {
        // On NFS an exclusive lock needs a file that is open for writing.
        let file = File::options()
            .read(true)
            .write(true)
            .open(path)
            .or_fail(format_args!("cannot open {}", path.display()))?;
        let mut guard = Self { file, path: path.to_owned(), hinders_mpi: false };
        guard.lock()?;
        guard.hinders_mpi = fcntl_getlk(&guard.file, &Flock::from(FlockType::WriteLock)).is_ok_and(|it| it.is_some());
        Ok(guard)
    }

    /// Where the file system has no locks, the folder's own lock has already brought a warning.
    pub fn lock(&self) -> Result<()> {
        if let Err(TryLockError::WouldBlock) = self.file.try_lock_shared() {
            refuse!(
                "another program has {} open for writing; close it there, and open it to read",
                self.path.display()
            );
        }
        Ok(())
    }

    /// Whether another program may have the file open. Without locks there is no telling.
    pub fn has_readers(&self) -> Result<bool> {
        let has_readers = self.file.try_lock().is_err();
        self.lock().map(|()| has_readers)
    }
}

/// A checksum of the superblock. A writer that closes the file puts there the end that it knows of, and so cuts off whatever
/// was added since it opened it.
pub fn fingerprint(path: &Path) -> io::Result<u32> {
    let mut superblock = [0; 96];
    File::open(path)?.read_exact_at(&mut superblock, 0).map(|()| crc32fast::hash(&superblock))
}
