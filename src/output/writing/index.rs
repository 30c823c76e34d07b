//! The nodes of the B-tree by which HDF5 finds a dataset's chunks ("Version 1 B-trees" in its format's specification).
//!
//! A node has a head, and then keys and children in turn. A key starts with the size of its chunk.

use std::ops::Range;

/// The signature, and the type of a tree of chunks.
const MARK: &[u8] = b"TREE\x01";
const HEAD: usize = 24;
const SIBLINGS: [usize; 2] = [8, 16];
/// HDF5's default.
const CAPACITY: usize = 64;

#[derive(Clone, Copy)]
pub struct Node<'a> {
    bytes: &'a [u8],
    key_bytes: usize,
}

fn word(start: usize) -> Range<usize> {
    start..start + 8
}

impl<'a> Node<'a> {
    /// `None` unless the bytes are one whole node.
    pub fn of(bytes: &'a [u8]) -> Option<Self> {
        let keys = bytes.len().checked_sub(HEAD + 8 * CAPACITY)?;
        let node = Self { bytes, key_bytes: keys / (CAPACITY + 1) };
        (bytes.starts_with(MARK) && keys.is_multiple_of(CAPACITY + 1) && node.count() <= CAPACITY).then_some(node)
    }

    /// The leaves have the level 0.
    pub fn level(self) -> u8 {
        self.bytes[5]
    }

    pub fn count(self) -> usize {
        u16::from_le_bytes([self.bytes[6], self.bytes[7]]).into()
    }

    fn number(self, start: usize) -> u64 {
        bytemuck::pod_read_unaligned(&self.bytes[word(start)])
    }

    fn keys(self) -> impl Iterator<Item = usize> + use<> {
        let entry = self.key_bytes + 8;
        (0..self.count()).map(move |k| HEAD + k * entry)
    }

    pub fn left_sibling(self) -> Option<u64> {
        Some(self.number(SIBLINGS[0])).filter(|&address| address != u64::MAX)
    }

    /// The address and the size of each chunk of a leaf.
    pub fn chunks(self) -> impl Iterator<Item = (u64, usize)> {
        let chunk = move |key: usize| (self.number(key + self.key_bytes), self.number(key) as u32 as usize);
        self.keys().filter(move |_| self.level() == 0).map(chunk)
    }

    /// The same node, with each address that it holds passed through `moved`.
    pub fn readdressed(self, moved: impl Fn(u64) -> u64) -> Vec<u8> {
        let mut bytes = self.bytes.to_vec();
        for start in self.keys().map(|key| key + self.key_bytes).chain(SIBLINGS) {
            bytes[word(start)].copy_from_slice(&moved(self.number(start)).to_le_bytes());
        }
        bytes
    }
}
