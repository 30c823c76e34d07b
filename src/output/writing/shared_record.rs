//! A record in a file, which all ranks write and read side by side.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use bytemuck::{cast_slice, cast_slice_mut};
use serde::Serialize;

use crate::container::{Bytes, Items, encode};
use crate::parallel::{Part, SharedFile, Team};

impl Bytes for File {
    fn length(&self) -> io::Result<u64> {
        self.metadata().map(|file| file.len())
    }

    fn copy_to(&self, target: &mut [u8], position: u64) -> io::Result<()> {
        self.read_exact_at(target, position)
    }
}

/// Writes rank 0's `earlier` records at `position`, then one of all ranks' items. Returns where it ends. Collective.
pub fn append(
    team: &Team,
    file: &SharedFile,
    (position, earlier): (u64, Vec<u8>),
    note: &impl Serialize,
    mut items: Items,
) -> crate::Result<u64> {
    let head_bytes = if team.is_root() { earlier.len() + encode(note, 0, &Items::new(0)).len() } else { 0 };
    let [counts, sizes] = team.scan([items.iter().len(), head_bytes + size_of_val(&items.words[..])]);
    let length = head_bytes + size_of_val(&items.words[..]);
    if team.is_root() {
        // In place, as a flow's items are a fifth of its memory.
        let head = [earlier, encode(note, counts.total, &Items::new(items.item_words()))].concat();
        items.words.resize(length.div_ceil(8), 0);
        let bytes: &mut [u8] = cast_slice_mut(&mut items.words);
        bytes.copy_within(..length - head_bytes, head_bytes);
        bytes[..head_bytes].copy_from_slice(&head);
    }
    let bytes = &cast_slice(&items.words)[..length];
    let end = position + sizes.total as u64;
    file.append(Part { position: position + sizes.before as u64, bytes, longest: sizes.most, end }).map(|()| end)
}
