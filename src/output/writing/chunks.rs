//! Cutting a frame's fields into HDF5's chunks, and compressing each rank's share of them.

use std::io::Write;
use std::ops::Range;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::{Array2, s};

use super::{Header, Layout};
use crate::fluid::Fragment;
use crate::grid::{Cells, SparseField, Window};
use crate::interface::Interface;
use crate::parallel::{Outbox, Scan, Team};

/// The least level that builds its own Huffman codes.
const LEVEL: u32 = 2;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Chunk {
    /// Which of the header's fields it is of, and its first element there.
    pub field: usize,
    pub first: [usize; 3],
    /// Among its rank's bytes, and later in the file.
    pub start: u64,
    pub size: u64,
}

#[derive(Default)]
pub struct Chunks {
    pub list: Vec<Chunk>,
    pub bytes: Vec<u8>,
    /// On rank 0: the blocks of the chunks that a frame shares with another, by their field and first number.
    pub leftovers: Vec<(usize, usize, Vec<f64>)>,
    shuffled: Vec<u8>,
    encoder: Option<ZlibEncoder<Vec<u8>>>,
}

/// A block's values on their way to the rank that compresses them.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Piece {
    field_and_number: [usize; 2],
    padding: [usize; 6],
    values: Cells,
}

/// The rows of a dense field's chunks. They are dealt to the ranks in turn, so that all share the compression.
pub fn strips(header: &Header) -> Vec<Window> {
    let ([nx, ny], [_, height, _]) = (header.grid.cells, header.chunk_shape(Layout::Dense));
    (0..ny).step_by(height).map(|bottom| Window::new(0..nx, bottom..ny.min(bottom + height))).collect()
}

impl Chunks {
    /// Applies HDF5's filters: shuffle, then deflate.
    fn add(&mut self, field: usize, first: [usize; 3], values: &[f64]) {
        self.shuffled.clear();
        (0..8).for_each(|byte| self.shuffled.extend(values.iter().map(|value| value.to_ne_bytes()[byte])));
        let encoder = self.encoder.get_or_insert_with(|| ZlibEncoder::new(Vec::new(), Compression::new(LEVEL)));
        let compressed = encoder.write_all(&self.shuffled).and_then(|()| encoder.reset(Vec::new()));
        let compressed = compressed.expect("writing to memory does not fail");
        self.list.push(Chunk { field, first, start: self.bytes.len() as u64, size: compressed.len() as u64 });
        self.bytes.extend(compressed);
    }

    /// This rank's [`strips`] of a frame whose first cell is cell `first` of the `fields`. It leaves out the chunks that
    /// hold only the dataset's fill value: the plateau outside, or inside.
    pub fn dense(
        team: &Team,
        header: &Header,
        frame: usize,
        fields: &[SparseField],
        first: [usize; 2],
        fill: usize,
    ) -> Self {
        let (mut chunks, [_, height, width], nx) =
            (Self::default(), header.chunk_shape(Layout::Dense), header.grid.cells[0]);
        let strips = strips(header).into_iter().skip(team.rank).step_by(team.size);
        let cut =
            |strip: Window| (0..nx).step_by(width).map(move |i| Window::new(i..nx.min(i + width), strip.along(1)));
        let mut values = Array2::zeros((height, width));
        for (field, sparse) in fields.iter().enumerate() {
            let mut other_plateau = None;
            for window in strips.clone().flat_map(cut) {
                let ([i, j], [columns, rows]) = (window.lower(), window.size());
                let source = Window::at([i + first[0], j + first[1]], window.size());
                if sparse.is_uniformly(source, sparse.on_plateau[fill]) {
                    continue;
                }
                let is_plateau = sparse.is_uniformly(source, sparse.on_plateau[1 - fill]);
                if let Some(same @ Chunk { start, size, .. }) = other_plateau.filter(|_| is_plateau) {
                    chunks.list.push(Chunk { first: [frame, j, i], start: chunks.bytes.len() as u64, ..same });
                    chunks.bytes.extend_from_within(start as usize..(start + size) as usize);
                    continue;
                }
                values.fill(sparse.on_plateau[1 - fill]);
                sparse.paint(source, values.slice_mut(s![..rows, ..columns]));
                chunks.add(field, [frame, j, i], values.as_slice().unwrap_or_default());
                other_plateau = other_plateau.or(chunks.list.last().copied().filter(|_| is_plateau));
            }
        }
        chunks
    }

    /// Adds this rank's share of a flow's fields, from any share of their fragments. Collective.
    pub fn add_flow(&mut self, team: &Team, header: &Header, frame: usize, fragments: &[Fragment]) {
        let ([_, height, width], mut outbox) = (header.chunk_shape(Layout::Dense), Outbox::default());
        let (across, size) = (header.grid.cells[0].div_ceil(width), [width, height]);
        let first_cell =
            |fragment: &Fragment| [0, 1].map(|axis| fragment.window.lower()[axis] / size[axis] * size[axis]);
        let number = |fragment: &Fragment| first_cell(fragment)[1] / height * across + first_cell(fragment)[0] / width;
        let count = across * header.grid.cells[1].div_ceil(height);
        fragments.iter().for_each(|fragment| outbox.post(number(fragment) * team.size / count, *fragment));
        let mut arrived = team.deliver(outbox);
        arrived.sort_by_cached_key(|fragment| (fragment.field, number(fragment)));
        for parts in arrived.chunk_by(|a, b| (a.field, number(a)) == (b.field, number(b))) {
            let (window, mut values) = (Window::at(first_cell(&parts[0]), size), vec![0.0; width * height]);
            for ([i, j], value) in
                parts.iter().flat_map(|part| part.within(window)).map(|(cell, value)| (window.local(cell), value))
            {
                values[j * width + i] = value;
            }
            self.add(header.quantities.len() + parts[0].field, [frame, window.lower()[1], window.lower()[0]], &values);
        }
    }

    /// This rank's share of the band's blocks, which follow `stored` others. `counts` is their scan. Collective.
    pub fn band(team: &Team, header: &Header, interface: &Interface, stored: usize, counts: Scan) -> Self {
        let (band, per_chunk): (Vec<_>, _) = (interface.band_blocks().collect(), header.chunk_shape(Layout::Band)[0]);
        let (own, end) = (stored + counts.before..stored + counts.before + band.len(), stored + counts.total);
        let whole = stored.div_ceil(per_chunk)..end / per_chunk;
        let owner = |chunk| if whole.contains(&chunk) { (chunk - whole.start) * team.size / whole.len() } else { 0 };
        let compute = |field: usize, number: usize| {
            let at = band[number - own.start];
            let mut values = interface.on_block(header.quantities[field], at);
            (!at.block.cells).cells().for_each(|cell| values[cell] = 0.0);
            values
        };
        let (mut outbox, fields) = (Outbox::default(), 0..header.quantities.len());
        for number in own.clone().filter(|number| owner(number / per_chunk) != team.rank) {
            for field in fields.clone() {
                let piece =
                    Piece { field_and_number: [field, number], padding: [0; 6], values: compute(field, number) };
                outbox.post(owner(number / per_chunk), piece);
            }
        }
        let mut arrived = team.deliver(outbox);
        arrived.sort_unstable_by_key(|piece| piece.field_and_number);
        let values = |field: usize, numbers: Range<usize>| {
            let block = |number| match arrived.binary_search_by_key(&[field, number], |piece| piece.field_and_number) {
                Ok(found) => arrived[found].values.0,
                Err(_) => compute(field, number).0,
            };
            numbers.flat_map(block).collect::<Vec<_>>().into_flattened()
        };
        let mut chunks = Self::default();
        let [first, last] = [0, 1].map(|next| whole.start + ((team.rank + next) * whole.len()).div_ceil(team.size));
        let head = stored..end.min(whole.start * per_chunk);
        let partial = [head.clone(), head.end.max(whole.end * per_chunk)..end];
        for field in fields {
            for start in (first..last).map(|chunk| chunk * per_chunk) {
                chunks.add(field, [start, 0, 0], &values(field, start..start + per_chunk));
            }
            for numbers in partial.iter().filter(|numbers| team.is_root() && !numbers.is_empty()) {
                chunks.leftovers.push((field, numbers.start, values(field, numbers.clone())));
            }
        }
        chunks
    }
}
