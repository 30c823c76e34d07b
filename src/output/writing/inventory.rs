//! How much a result holds, and whether more can be added to it.

use std::path::Path;

use hdf5::filters::Filter;
use hdf5::{File, Result};
use ndarray::{Ix2, Ix3, s};

use super::{Header, Layout, chunks};
use crate::drops::COLUMNS;
use crate::scheme::Quantity;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Inventory {
    pub bytes: u64,
    /// The checksum of its case.
    pub case: u64,
    pub frames: usize,
    /// Of diagnostics.
    pub rows: usize,
    pub last_time: f64,
    /// In the band layout.
    pub blocks: usize,
    /// 1 if a dense chunk that was never written stands for the inside plateau.
    pub fills_inside: usize,
}

impl Inventory {
    /// Fails unless the datasets agree with each other, and are stored as we store them. It reads no field.
    pub fn of(path: &Path, header: &Header) -> Result<Self> {
        let (file, is_band) = (File::open(path)?, header.layout == Layout::Band);
        let length = |name: &str| Result::<_>::Ok(file.dataset(name)?.shape().first().copied().unwrap_or(0));
        let (frames, rows) = (length("time")?, length("diagnostics/time")?);
        let blocks = if is_band { length("band/cells")? } else { 0 };
        let mut lengths: Vec<_> = header.series().iter().map(|name| (format!("diagnostics/{name}"), rows)).collect();
        if is_band {
            lengths.extend(["first", "count", "corner_inside"].map(|name| (format!("band/{name}"), frames)));
        }
        if header.has_drops {
            let drops = length("drops/frame")?;
            lengths.extend(COLUMNS.map(|name| (format!("drops/{name}"), drops)));
        }
        for (name, layout) in header.fields() {
            let field = file.dataset(&name)?;
            let is_compressed = matches!(field.filters()[..], [Filter::Shuffle, Filter::Deflate(_)]);
            if !is_compressed || field.chunk().as_deref() != Some(&header.chunk_shape(layout)) {
                return Err(format!("`{name}` is stored in another way").into());
            }
            lengths.push((name, if layout == Layout::Band { blocks } else { frames }));
        }
        for (name, expected) in lengths {
            if length(&name)? != expected {
                return Err(format!("`{name}` does not have {expected} entries").into());
            }
        }
        let last_time = match rows {
            0 => f64::NAN,
            _ => file.dataset("diagnostics/time")?.read_slice_1d(rows - 1..rows)?[0],
        };
        let fill = file.dataset(&header.path_of(Quantity::Psi))?.dcpl()?.fill_value_as::<f64>();
        let bytes = std::fs::metadata(path).map_err(|cause| cause.to_string())?.len();
        let case = crc32fast::hash(crate::output::raw::read_text(&file.dataset("run/case")?)?.as_bytes()).into();
        Ok(Self { bytes, case, frames, rows, last_time, blocks, fills_inside: usize::from(fill > Some(0.0)) })
    }

    /// Reads all diagnostics, and the frames from number `first` on. A damaged chunk fails its checksum.
    pub fn read_through(self, path: &Path, header: &Header, first: usize) -> Result<()> {
        const BLOCKS_AT_ONCE: usize = 1024;
        let file = File::open(path)?;
        for name in header.series().iter().map(|name| format!("diagnostics/{name}")).chain(["time".into()]) {
            file.dataset(&name)?.read_raw::<f64>()?;
        }
        for (name, layout) in header.fields() {
            let field = file.dataset(&name)?;
            if layout == Layout::Band {
                let start = file.dataset("band/first")?.read_raw::<usize>()?.get(first).copied().unwrap_or(0);
                for block in (start..self.blocks).step_by(BLOCKS_AT_ONCE) {
                    field.read_slice::<f64, _, Ix3>(s![block..self.blocks.min(block + BLOCKS_AT_ONCE), .., ..])?;
                }
                continue;
            }
            for (frame, strip) in
                (first..self.frames).flat_map(|k| chunks::strips(header).into_iter().map(move |it| (k, it)))
            {
                field.read_slice::<f64, _, Ix2>(s![frame, strip.along(1), ..])?;
            }
        }
        Ok(())
    }
}
