//! The calls of MPI-IO.

use std::ffi::{CString, c_int};
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use mpi::ffi;
use rustix::fs::{Mode, OFlags};

use super::{Part, SharedFile, write_failure};
use crate::error::{Error, Result};
use crate::parallel::Team;
use crate::parallel::profile::Collective;

/// The most that a rank passes to MPI in one call, whose counts have 32 bits.
const BYTES_PER_CALL: usize = 1 << 24;
/// How long a rank whose write has failed waits for the others, which MPI may have left hanging.
const PATIENCE: Duration = Duration::from_secs(10);

/// An open file. Dropping it is collective.
pub struct Handle {
    handle: ffi::MPI_File,
    path: PathBuf,
}

fn checked(code: c_int) -> io::Result<()> {
    if code == ffi::MPI_SUCCESS as c_int {
        return Ok(());
    }
    let (mut text, mut length) = ([0u8; ffi::MPI_MAX_ERROR_STRING as usize], 0);
    // SAFETY: the buffer is as long as MPI asks.
    unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &mut length) };
    Err(io::Error::other(String::from_utf8_lossy(&text[..length as usize]).into_owned()))
}

/// Calls MPI from within a file's folder, with its bare name. ROMIO takes what stands before a colon for the name of a
/// file system, and OMPIO overruns a buffer on a long path.
fn from_within<T>(path: &Path, call: impl FnOnce(&CString) -> T) -> io::Result<T> {
    #[cfg(target_os = "linux")]
    const TO_RETURN: OFlags = OFlags::PATH;
    #[cfg(not(target_os = "linux"))]
    const TO_RETURN: OFlags = OFlags::RDONLY;
    let name = CString::new(path.file_name().unwrap_or_default().as_bytes())?;
    let before = rustix::fs::open(".", TO_RETURN, Mode::empty())?;
    std::env::set_current_dir(Path::new(".").join(path.parent().unwrap_or(path)))?;
    let outcome = call(&name);
    rustix::process::fchdir(before)?;
    Ok(outcome)
}

/// Ends the process with an error, unless the returned value is dropped in time.
fn give_up_later(error: Error) -> Sender<()> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        if receiver.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            eprintln!("error: {error}. MPI-IO has left the other ranks waiting, so the job ends without a summary");
            signal_hook::low_level::exit(1);
        }
    });
    sender
}

impl Handle {
    /// `None` on a single rank. Collective.
    pub fn open(team: &Team, path: &Path) -> Result<Option<Self>> {
        let Some(link) = team.others() else { return Ok(None) };
        let agree = |outcome: io::Result<()>| team.agree(outcome.map_err(|cause| write_failure(path, cause)));
        // MPI_File_open may hang if it fails on only some ranks.
        agree(from_within(path, |_| ()).and_then(|()| File::options().write(true).open(path).map(drop)))?;
        let (mut handle, mut opened, mode) = (None, MaybeUninit::uninit(), ffi::MPI_MODE_RDWR as c_int);
        // SAFETY: the name ends with a zero, and the handle is read only after a success.
        let outcome = from_within(path, |name| unsafe {
            checked(ffi::MPI_File_open(link.raw(), name.as_ptr(), mode, ffi::RSMPI_INFO_NULL, opened.as_mut_ptr()))
                .map(|()| handle = Some(opened.assume_init()))
        });
        agree(outcome.flatten()).map(|()| handle.map(|handle| Self { handle, path: path.to_owned() }))
    }

    /// MPI-IO libraries have dropped short writes and overwritten other ranks' bytes without a word, so each rank reads
    /// its part back. They also hide the cause of a failure, which plain writes of the part, and past the end, then show.
    pub fn write(&self, file: &SharedFile, part: &Part) -> (Result<()>, Option<Sender<()>>) {
        let handle = self.handle;
        let retry =
            || file.write_alone(part.position, part.bytes).and_then(|()| file.write_alone(part.end, &[1; 1 << 16]));
        let explain = |fault| write_failure(&self.path, retry().err().unwrap_or(fault));
        let pieces = (0..part.longest).step_by(BYTES_PER_CALL).map(|first| {
            let [first, end] = [first, first + BYTES_PER_CALL].map(|offset| offset.min(part.bytes.len()));
            ((part.position + first as u64) as ffi::MPI_Offset, &part.bytes[first..end])
        });
        let (mut outcome, mut watchdog) = (Ok(()), None);
        let mut together = |call: &dyn Fn() -> c_int| {
            let result = checked(file.team.as_collective(Collective::File, call));
            if let (Ok(()), Err(fault)) = (&outcome, result) {
                let error = explain(fault);
                (watchdog, outcome) = (Some(give_up_later(error.clone())), Err(error));
            }
        };
        // SAFETY: these constants are set when the program is loaded.
        let (byte, status) = unsafe { (ffi::RSMPI_UINT8_T, ffi::RSMPI_STATUS_IGNORE) };
        for (position, bytes) in pieces.clone() {
            // SAFETY: the handle is open, and the count is the buffer's length.
            together(&|| unsafe {
                ffi::MPI_File_write_at_all(handle, position, bytes.as_ptr().cast(), bytes.len() as c_int, byte, status)
            });
        }
        // Sync, barrier, sync: the standard's way to see what other ranks have written.
        // SAFETY: the handle is open.
        let sync = || unsafe { ffi::MPI_File_sync(handle) };
        together(&sync);
        file.team.any(false);
        together(&sync);
        let read_back = |(position, bytes): (ffi::MPI_Offset, &[u8])| {
            let mut found: Vec<_> = bytes.iter().map(|byte| !byte).collect();
            // SAFETY: as for the write.
            checked(unsafe {
                ffi::MPI_File_read_at(handle, position, found.as_mut_ptr().cast(), found.len() as c_int, byte, status)
            })?;
            (found == bytes).then_some(()).ok_or_else(|| {
                io::Error::other("MPI-IO did not store the bytes that it was given; try another MPI-IO component")
            })
        };
        let mut pieces = pieces.filter(|(_, bytes)| !bytes.is_empty());
        (outcome.and_then(|()| pieces.try_for_each(read_back).map_err(explain)), watchdog)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and not used again. All that was written has been synced.
        let mut close = || unsafe { ffi::MPI_File_close(&mut self.handle) };
        // OMPIO removes its lock file by the name that it was given.
        let mut is_closed = false;
        let _ = from_within(&self.path, |_| (close(), is_closed = true));
        if !is_closed {
            close();
        }
    }
}
