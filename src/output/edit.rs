//! HDF5's writes to a result, held back in memory until they can be made safely.
//!
//! HDF5 does not survive a failed write, and a file is torn if it gets only some of them. So what is new is written and
//! synced first, where a full disk harms nothing. The few bytes that change in place are logged, and go last.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::undo::{Change, UndoLog};

pub struct Edit {
    file: File,
    /// The bytes that the result had before.
    pub length: u64,
    /// HDF5 may allocate from here on. Below lie those bytes, and the chunks that the ranks have just written.
    floor: u64,
    pub end: u64,
    writes: Vec<(u64, Vec<u8>)>,
    /// Where the chunk is that HDF5 is being given a stand-in for.
    pub placed: Option<Range<u64>>,
}

impl Edit {
    pub fn new(file: File, length: u64, floor: u64) -> Self {
        Self { file, length, floor, end: floor, writes: Vec::new(), placed: None }
    }

    pub fn set_end(&mut self, end: u64) {
        self.end = end.max(self.floor);
    }

    pub fn allocate(&mut self, size: u64, is_raw_data: bool) -> u64 {
        match &self.placed {
            Some(chunk) if is_raw_data && chunk.end - chunk.start == size => chunk.start,
            _ => {
                self.end += size;
                self.end - size
            }
        }
    }

    pub fn read(&self, position: u64, bytes: &mut [u8]) -> io::Result<()> {
        bytes.fill(0);
        let stored = (self.length.saturating_sub(position) as usize).min(bytes.len());
        self.file.read_exact_at(&mut bytes[..stored], position)?;
        for (start, written) in &self.writes {
            let (from, to) = (position.max(*start), (position + bytes.len() as u64).min(start + written.len() as u64));
            if from < to {
                let part = |first: u64| (from - first) as usize..(to - first) as usize;
                bytes[part(position)].copy_from_slice(&written[part(*start)]);
            }
        }
        Ok(())
    }

    pub fn write(&mut self, position: u64, bytes: &[u8], is_raw_data: bool) -> io::Result<()> {
        let mut bytes = std::borrow::Cow::from(bytes);
        match self.placed.take_if(|_| is_raw_data) {
            Some(chunk) if chunk.start == position => return Ok(()),
            // HDF5 had a gap to fill, so the chunk moves there.
            Some(chunk) => self.file.read_exact_at(bytes.to_mut(), chunk.start)?,
            None => {}
        }
        let (old, new) = bytes.split_at((self.length.saturating_sub(position) as usize).min(bytes.len()));
        let parts = [(position, old), (position + old.len() as u64, new)];
        self.writes.extend(parts.into_iter().filter(|part| !part.1.is_empty()).map(|(at, part)| (at, part.to_vec())));
        Ok(())
    }

    /// Returns the file's new length.
    pub fn commit(self, log: Option<&mut UndoLog>) -> io::Result<u64> {
        let (mut in_place, new): (Vec<_>, Vec<_>) = self.writes.iter().partition(|write| write.0 < self.length);
        let write = |writes: &[&(u64, Vec<u8>)]| writes.iter().try_for_each(|(at, it)| self.file.write_all_at(it, *at));
        let prepare = || {
            write(&new)?;
            self.file.set_len(self.end)?;
            self.file.sync_data()?;
            let Some(log) = log else { return Ok(()) };
            let changes = in_place.iter().map(|(position, bytes)| Change::to(&self.file, *position, bytes));
            log.add(self.length, &changes.collect::<io::Result<Vec<_>>>()?)
        };
        // The first error is the one to report.
        prepare().inspect_err(|_| drop(self.file.set_len(self.length)))?;
        // The superblock goes first, so that a reader finds nothing beyond the end that it states.
        in_place.sort_by_key(|write| write.0 != 0);
        write(&in_place).map(|()| self.end)
    }
}
