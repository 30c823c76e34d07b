//! HDF5's writes to a result, held back in memory until they can be made safely.
//!
//! HDF5 does not survive a failed write, and a file is torn if it gets only some of them. So what is new is written and
//! synced first, where a full disk harms nothing. The few bytes that change in place are logged, and go last.
//!
//! A reader that has the file open remembers parts of its index. Nothing that those point to may lose its meaning.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::index::Node;
use super::undo::{Change, UndoLog};

/// Where a superblock of version 0 states the end of the file.
const END_IN_SUPERBLOCK: usize = 40;

struct Write {
    position: u64,
    bytes: Vec<u8>,
    is_raw_data: bool,
}

impl Write {
    fn node(&self) -> Option<Node<'_>> {
        Node::of(&self.bytes).filter(|_| !self.is_raw_data)
    }

    /// The order in which bytes change in place. A reader then finds no end, index or shape that leads to what is not yet there.
    fn turn(&self) -> u16 {
        match self.node() {
            _ if self.position == 0 => 0,
            _ if self.is_raw_data => 1,
            Some(node) => 2 + u16::from(node.level()),
            None => u16::MAX,
        }
    }
}

pub struct Edit {
    file: File,
    /// The bytes that the result had before.
    pub length: u64,
    /// HDF5 may allocate from here on. Below lie those bytes, and the chunks that the ranks have just written.
    floor: u64,
    pub end: u64,
    writes: Vec<Write>,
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
        for Write { position: start, bytes: written, .. } in &self.writes {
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
        self.writes.push(Write { position, bytes: bytes.into_owned(), is_raw_data });
        Ok(())
    }

    /// The addresses of what HDF5 would write over, although a reader may still be led there: a node that it has split,
    /// and so lost entries, and a chunk that takes the place of another.
    fn spoiled_for_readers(&self) -> io::Result<BTreeMap<u64, usize>> {
        let chunks: BTreeSet<_> = self.writes.iter().filter_map(Write::node).flat_map(Node::chunks).collect();
        let mut spoiled = BTreeMap::new();
        for write in self.writes.iter().filter(|write| write.position < self.length) {
            let (position, size) = (write.position, write.bytes.len());
            let is_spoiled = match write.node() {
                Some(new) => {
                    let mut old = vec![0; size];
                    self.file.read_exact_at(&mut old, position)?;
                    Node::of(&old).is_some_and(|old| old.level() == new.level() && old.count() > new.count())
                }
                None => write.is_raw_data && chunks.contains(&(position, size)),
            };
            spoiled.extend(is_spoiled.then_some((position, size)));
        }
        Ok(spoiled)
    }

    /// Leaves those bytes as they are, and puts the new ones at the end. The index and the superblock are told.
    fn spare_readers(&mut self) -> io::Result<()> {
        let spoiled = self.spoiled_for_readers()?;
        let moved: BTreeMap<_, _> =
            spoiled.iter().map(|(&old, &size)| (old, self.allocate(size as u64, false))).collect();
        let split = self.writes.iter().filter(|write| moved.contains_key(&write.position));
        let siblings: Vec<_> =
            split.filter_map(|write| Some((write.node()?.left_sibling()?, write.bytes.len()))).collect();
        for (position, size) in siblings {
            let mut bytes = vec![0; size];
            self.read(position, &mut bytes)?;
            self.writes.push(Write { position, bytes, is_raw_data: false });
        }
        let address = |old: u64| moved.get(&old).copied().unwrap_or(old);
        for write in &mut self.writes {
            if let Some(node) = write.node() {
                write.bytes = node.readdressed(address);
            }
            write.position = address(write.position);
        }
        if moved.is_empty() {
            return Ok(());
        }
        let end = self.end.to_le_bytes();
        let mut bytes = vec![0; END_IN_SUPERBLOCK + end.len()];
        self.read(0, &mut bytes)?;
        bytes[END_IN_SUPERBLOCK..].copy_from_slice(&end);
        self.writes.push(Write { position: 0, bytes, is_raw_data: false });
        Ok(())
    }

    /// Whether the file's superblock is of the version that we write, and so can be told of a new end.
    fn has_first_superblock(&self) -> io::Result<bool> {
        let mut start = [0; 9];
        self.read(0, &mut start).map(|()| start == *b"\x89HDF\r\n\x1a\n\0")
    }

    /// Returns the file's new length. It changes nothing in place unless the file `is_untouched` by others up to then.
    pub fn commit(mut self, log: Option<&mut UndoLog>, is_untouched: &dyn Fn() -> bool) -> io::Result<u64> {
        if self.has_first_superblock()? {
            self.spare_readers()?;
        }
        self.writes.sort_by_key(Write::turn);
        let (mut in_place, mut new) = (Vec::new(), Vec::new());
        for Write { position, bytes, .. } in &self.writes {
            let (old, beyond) = bytes.split_at((self.length.saturating_sub(*position) as usize).min(bytes.len()));
            in_place.extend((!old.is_empty()).then_some((*position, old)));
            new.extend((!beyond.is_empty()).then_some((position + old.len() as u64, beyond)));
        }
        let write = |writes: &[(u64, &[u8])]| writes.iter().try_for_each(|(at, it)| self.file.write_all_at(it, *at));
        let prepare = || {
            write(&new)?;
            self.file.set_len(self.end)?;
            crate::parallel::sync(&self.file)?;
            let Some(log) = log else { return Ok(()) };
            let changes = in_place.iter().map(|(position, bytes)| Change::to(&self.file, *position, bytes));
            log.add(self.length, &changes.collect::<io::Result<Vec<_>>>()?)
        };
        // The first error is the one to report.
        prepare().inspect_err(|_| drop(self.file.set_len(self.length)))?;
        if !is_untouched() {
            return Err(io::Error::other("another program has written to it"));
        }
        write(&in_place).map(|()| self.end)
    }
}
