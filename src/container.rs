//! The records that checkpoints and saved interfaces are made of. Each rank reads its share of the items.
//!
//! In little-endian 8-byte words, a record is: the mark, the format's version, the bytes in the
//! note, the number of items, the words in an item, and a CRC-32 of those five and the note; then
//! the note, which is JSON; then the items, each followed by its own CRC-32.

use std::io::{self, ErrorKind};

use bytemuck::{cast_slice, cast_slice_mut};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::parallel::Team;

const MARK: u64 = u64::from_le_bytes(*b"meniscus");
/// Every earlier version must stay readable. Version 2 added a flow's budgets to its notes and to its rows of diagnostics,
/// and version 3 what a run has taken from other files.
const VERSION: u64 = 3;
const HEAD_BYTES: u64 = 48;

fn checksum(parts: &[&[u8]]) -> u64 {
    let mut hasher = crc32fast::Hasher::new();
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize().into()
}

/// This rank's items of a record, each with its checksum.
pub struct Items {
    pub words: Vec<u64>,
    item_words: usize,
}

impl Items {
    pub fn new(item_words: usize) -> Self {
        Self { words: Vec::new(), item_words }
    }

    /// Adds an item, given in parts.
    pub fn push<'a>(&mut self, parts: impl IntoIterator<Item = &'a [u64]>) {
        let start = self.words.len();
        parts.into_iter().for_each(|part| self.words.extend_from_slice(part));
        self.words.push(checksum(&[cast_slice(&self.words[start..])]));
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        self.words.chunks_exact(self.item_words + 1).map(|item| &item[..self.item_words])
    }

    pub fn item_words(&self) -> usize {
        self.item_words
    }
}

/// The head of a record of `total` items, followed by the first `items`.
pub fn encode(note: &impl Serialize, total: usize, items: &Items) -> Vec<u8> {
    let note = serde_json::to_vec(note).expect("a note has only text for keys");
    let head = [MARK, VERSION, note.len() as u64, total as u64, items.item_words as u64];
    let sum = checksum(&[cast_slice(&head), &note]);
    [cast_slice(&head), &sum.to_le_bytes()[..], &note, cast_slice(&items.words)].concat()
}

/// A file, or memory.
pub trait Bytes {
    fn length(&self) -> io::Result<u64>;

    /// The range must lie within the length.
    fn copy_to(&self, target: &mut [u8], position: u64) -> io::Result<()>;
}

impl Bytes for [u8] {
    fn length(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn copy_to(&self, target: &mut [u8], position: u64) -> io::Result<()> {
        target.copy_from_slice(&self[position as usize..][..target.len()]);
        Ok(())
    }
}

pub struct Record<Note> {
    pub note: Note,
    /// This rank's even share.
    pub items: Items,
    pub end: u64,
}

pub fn read<Note: DeserializeOwned>(
    team: &Team,
    file: &(impl Bytes + ?Sized),
    position: u64,
) -> io::Result<Record<Note>> {
    read_share(file, position, |total| team.share(total))
}

/// Reads the note, and the items that `share` picks from their count.
pub fn read_share<Note: DeserializeOwned>(
    file: &(impl Bytes + ?Sized),
    position: u64,
    share: impl FnOnce(usize) -> std::ops::Range<usize>,
) -> io::Result<Record<Note>> {
    let damaged = |why: &str| io::Error::new(ErrorKind::InvalidData, format!("it is damaged: {why}"));
    let length = file.length()?;
    let within = |start: u64, count: u64, size: u64| {
        let end = count.checked_mul(size).and_then(|bytes| bytes.checked_add(start));
        end.filter(|&end| end <= length).ok_or_else(|| damaged("it ends too soon"))
    };
    let mut head = [0u64; 6];
    let note_start = within(position, 1, HEAD_BYTES)?;
    file.copy_to(cast_slice_mut(&mut head), position)?;
    let [mark, version, note_bytes, total, item_words, sum] = head;
    if mark != MARK {
        return Err(damaged("a record does not start as it should"));
    }
    let first_item = within(note_start, note_bytes, 1)?;
    let mut note = vec![0; note_bytes as usize];
    file.copy_to(&mut note, note_start)?;
    if sum != checksum(&[cast_slice(&head[..5]), &note]) {
        return Err(damaged("a checksum does not match"));
    }
    if version > VERSION {
        return Err(io::Error::other(format!(
            "it has format version {version}, and this meniscus reads up to {VERSION}"
        )));
    }
    let item_bytes = item_words.saturating_add(1).saturating_mul(8);
    let (end, share) = (within(first_item, total, item_bytes)?, share(total as usize));
    let mut items = Items { words: vec![0; share.len() * (item_bytes / 8) as usize], item_words: item_words as usize };
    file.copy_to(cast_slice_mut(&mut items.words), first_item + share.start as u64 * item_bytes)?;
    let is_whole = |item: &[u64]| item[items.item_words] == checksum(&[cast_slice(&item[..items.item_words])]);
    if !items.words.chunks_exact(items.item_words + 1).all(is_whole) {
        return Err(damaged("a checksum does not match"));
    }
    Ok(Record { note: serde_json::from_slice(&note)?, items, end })
}
