//! How much a result holds, and whether more can be added to it.

use std::path::Path;

use hdf5::filters::Filter;
use hdf5::{File, Result};

use super::{Header, Layout};
use crate::scheme::Quantity;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Inventory {
    pub bytes: u64,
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
        Ok(Self { bytes, frames, rows, last_time, blocks, fills_inside: usize::from(fill > Some(0.0)) })
    }
}
