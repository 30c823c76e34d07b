//! The log of the bytes that a result has changed in place, by which it is taken back to a checkpoint.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::parallel::sync;

use bytemuck::{cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

use crate::container::{self, Items};
use crate::parallel::Team;

pub struct Change {
    position: u64,
    old: Vec<u8>,
    new: Vec<u8>,
}

impl Change {
    /// What writing `bytes` would change, without the ends that stay as they are.
    pub fn to(file: &File, position: u64, bytes: &[u8]) -> io::Result<Self> {
        let mut old = vec![0; bytes.len()];
        file.read_exact_at(&mut old, position)?;
        let differs = |k: &usize| old[*k] != bytes[*k];
        let first = (0..bytes.len()).find(differs).unwrap_or(0);
        let span = first..(0..bytes.len()).rfind(differs).map_or(0, |last| last + 1);
        Ok(Self { position: position + first as u64, old: old[span.clone()].to_vec(), new: bytes[span].to_vec() })
    }
}

/// The note of a record. Its one item holds the old and the new value of each byte in turn.
#[derive(Serialize, Deserialize)]
struct Note {
    /// Of the result, before.
    length: u64,
    /// Where each change starts, and its count of bytes.
    spans: Vec<(u64, u64)>,
}

/// For rank 0.
pub struct UndoLog {
    file: File,
    pub length: u64,
}

impl UndoLog {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { file: File::create(path)?, length: 0 })
    }

    pub fn add(&mut self, length: u64, changes: &[Change]) -> io::Result<()> {
        let spans = changes.iter().map(|change| (change.position, change.old.len() as u64)).collect();
        let pairs = changes.iter().flat_map(|change| change.old.iter().zip(&change.new));
        let pairs: Vec<_> = pairs.flat_map(|(old, new)| [*old, *new]).collect();
        let mut words = vec![0u64; pairs.len().div_ceil(8)];
        cast_slice_mut(&mut words)[..pairs.len()].copy_from_slice(&pairs);
        let mut items = Items::new(words.len());
        items.push([&words[..]]);
        let bytes = container::encode(&Note { length, spans }, 1, &items);
        self.file.write_all_at(&bytes, self.length)?;
        sync(&self.file)?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// Undoes what was logged after the log had `length` bytes. Changes nothing, and fails, if the result holds a byte
    /// that the log does not know of: it is then another file.
    pub fn roll_back(path: &Path, length: u64, result: &Path) -> io::Result<Self> {
        let [file, result] = [path, result].map(|path| File::options().read(true).write(true).open(path));
        let (file, result) = (file?, result?);
        // For each byte: its first value, the one it has, and whether the log has seen that one.
        let mut bytes = BTreeMap::<u64, (u8, u8, bool)>::new();
        let (mut position, mut first_length) = (length, None);
        // A torn record can only be the last, and none of its changes was made.
        while let Ok(record) = container::read::<Note>(&Team::alone(), &file, position) {
            let kept = *first_length.get_or_insert(record.note.length);
            let mut pairs = record.items.iter().flat_map(cast_slice::<u64, [u8; 2]>);
            for (start, count) in record.note.spans {
                let mut found = vec![0; count.min(kept.saturating_sub(start)) as usize];
                result.read_exact_at(&mut found, start)?;
                let pairs: Vec<_> = pairs.by_ref().take(count as usize).collect();
                for ((at, now), pair) in (start..).zip(found).zip(pairs) {
                    bytes.entry(at).or_insert((pair[0], now, false)).2 |= pair.contains(&now);
                }
            }
            position = record.end;
        }
        let is_short = file.metadata()?.len() < length || Some(result.metadata()?.len()) < first_length;
        if is_short || bytes.values().any(|(_, _, is_known)| !is_known) {
            return Err(io::Error::other("the log does not fit the result"));
        }
        let changed: Vec<_> = bytes.into_iter().filter(|(_, (first, now, _))| first != now).collect();
        for run in changed.chunk_by(|a, b| a.0 + 1 == b.0) {
            result.write_all_at(&run.iter().map(|(_, (first, ..))| *first).collect::<Vec<_>>(), run[0].0)?;
        }
        first_length.map_or(Ok(()), |length| result.set_len(length))?;
        sync(&result)?;
        file.set_len(length)?;
        Ok(Self { file, length })
    }
}
