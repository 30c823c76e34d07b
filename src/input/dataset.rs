//! Gridded data in HDF5 or NetCDF-4, as h5py and xarray write it.

use std::ops::Range;
use std::path::Path;

use hdf5::{Dataset, File};
use ndarray::{Array2, s};

use crate::error::{Context, Result, refuse};
use crate::interpolation::Axis;
use crate::output::raw::{is_scale_of, reopen_with_cache};

/// NetCDF's default fill is 9.97e36, and others use 1e30 and more.
const SURELY_FILL: f64 = 1e30;
const MAX_AXIS: usize = 1 << 24;

pub struct DataFile(File);

impl DataFile {
    pub fn open(path: &Path) -> Result<Self> {
        let mut start = [0; 3];
        let read = std::fs::File::open(path).and_then(|mut file| std::io::Read::read(&mut file, &mut start));
        read.or_refuse(format_args!("cannot read {}", path.display()))?;
        if &start == b"CDF" {
            refuse!("{} is classic NetCDF; convert it with `nccopy -k nc4`", path.display());
        }
        let file = File::open(path);
        file.map(Self).or_refuse(format_args!("cannot open {} as HDF5 or NetCDF-4", path.display()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.dataset(name).is_ok()
    }

    fn dataset(&self, name: &str) -> Result<Dataset> {
        let present = || self.0.member_names().unwrap_or_default().join(", ");
        self.0
            .dataset(name)
            .or_else(|_| refuse!("{} has no dataset `{name}`; it has: {}", self.0.filename(), present()))
    }

    pub fn axis(&self, name: &str) -> Result<Axis> {
        let dataset = self.dataset(name)?;
        if dataset.ndim() != 1 || dataset.size() > MAX_AXIS {
            refuse!(
                "`{name}` must be one-dimensional with at most {MAX_AXIS} values, but its shape is {:?}",
                dataset.shape()
            );
        }
        Axis::new(name, dataset.read_raw().or_refuse(format_args!("cannot read `{name}` as numbers"))?)
    }

    /// `x` names the coordinate, by which data stored as (x, y) is known if it has dimension scales.
    pub fn planes(&self, name: &str, x: &str) -> Result<Planes> {
        let dataset = with_chunk_cache(self.dataset(name)?).or_refuse(format_args!("cannot open `{name}`"))?;
        let (times, rows, columns) = match dataset.shape()[..] {
            [rows, columns] => (None, rows, columns),
            [times, rows, columns] => (Some(times), rows, columns),
            ref shape => refuse!("`{name}` must have the shape (y, x) or (time, y, x), but it has {shape:?}"),
        };
        let is_transposed = self.0.dataset(x).is_ok_and(|x| is_scale_of(&x, &dataset, dataset.ndim() - 2));
        let attribute = |name| dataset.attr(name).and_then(|attribute| attribute.read_raw::<f64>()).unwrap_or_default();
        Ok(Planes {
            size: if is_transposed { [rows, columns] } else { [columns, rows] },
            times,
            is_transposed,
            // A fill value is often given in another precision than the data.
            fills: [attribute("_FillValue"), attribute("missing_value")]
                .concat()
                .into_iter()
                .flat_map(|fill| [fill, f64::from(fill as f32)])
                .collect(),
            scale: attribute("scale_factor").first().copied().unwrap_or(1.0),
            offset: attribute("add_offset").first().copied().unwrap_or(0.0),
            dataset,
        })
    }
}

/// Opens a dataset again, with room for the chunks that a band uses at once. A compressed chunk is often far larger than
/// the pieces that are read from it, and one that does not fit the cache is inflated again for each.
fn with_chunk_cache(dataset: Dataset) -> hdf5::Result<Dataset> {
    const LEAST_BYTES: usize = 64 << 20;
    const CHUNKS_PER_TIME: usize = 16;
    const TIMES: usize = 5;
    let Some(chunk) = dataset.chunk().filter(|_| !dataset.filters().is_empty()) else { return Ok(dataset) };
    let mut counts = dataset.shape().into_iter().zip(&chunk).map(|(size, chunk)| size.div_ceil(*chunk)).rev();
    let in_use = counts.by_ref().take(2).product::<usize>().min(CHUNKS_PER_TIME) * counts.product::<usize>().min(TIMES);
    let bytes = chunk.iter().fold(in_use * dataset.dtype()?.size(), |bytes, size| bytes.saturating_mul(*size));
    reopen_with_cache(dataset, bytes.max(LEAST_BYTES))
}

/// A dataset of shape (y, x) or (time, y, x).
#[derive(Clone)]
pub struct Planes {
    dataset: Dataset,
    /// Along x and y.
    pub size: [usize; 2],
    pub times: Option<usize>,
    is_transposed: bool,
    fills: Vec<f64>,
    scale: f64,
    offset: f64,
}

impl Planes {
    pub fn check_axes(&self, axes: &[Axis; 2]) -> Result<()> {
        let [nx, ny] = [axes[0].len(), axes[1].len()];
        if self.size != [nx, ny] {
            refuse!(
                "`{}` has the shape {:?}, but its axes ask for (y, x) = ({ny}, {nx})",
                self.dataset.name(),
                self.dataset.shape()
            );
        }
        Ok(())
    }

    /// Indexed `[y, x]`, unpacked, and NaN where a value is missing.
    pub fn read(&self, time: usize, x: Range<usize>, y: Range<usize>) -> Result<Array2<f64>> {
        let (rows, columns) = if self.is_transposed { (x, y) } else { (y, x) };
        let stored = match self.times {
            Some(_) => self.dataset.read_slice_2d::<f64, _>(s![time, rows, columns]),
            None => self.dataset.read_slice_2d(s![rows, columns]),
        };
        let stored = stored.or_refuse(format_args!("cannot read `{}` as numbers", self.dataset.name()))?;
        let unpack = |value: f64| {
            if self.fills.contains(&value) || value.abs() >= SURELY_FILL {
                f64::NAN
            } else {
                value * self.scale + self.offset
            }
        };
        Ok(if self.is_transposed { stored.reversed_axes() } else { stored }.mapv_into(unpack))
    }
}
