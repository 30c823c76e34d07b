//! A shape from a phase fraction or a level set in HDF5.

use std::path::Path;

use ndarray::Array2;

use super::dataset::DataFile;
use super::raster::{Raster, check_size};
use crate::error::{Result, refuse};
use crate::geometry::{Bounds, Shape};
use crate::grid::{Grid, Window};
use crate::interpolation::Axis;
use crate::output::{Layout, Reader};
use crate::scheme::Quantity;

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Meaning {
    /// A fraction if the values lie from 0 to 1.
    Auto,
    Fraction,
    LevelSet,
}

pub struct FieldFile<'a> {
    pub path: &'a Path,
    pub dataset: &'a str,
    pub axis_names: [&'a str; 2],
    /// The last if `None`.
    pub frame: Option<usize>,
    pub meaning: Meaning,
    pub invert: bool,
    /// Overrules the file's axes. With neither, the field fills the domain.
    pub bounds: Option<Bounds>,
}

impl FieldFile<'_> {
    pub fn read(&self, grid: &Grid) -> Result<Shape> {
        let (mut values, axes) = match Reader::open(self.path) {
            Ok(result) if result.header.layout == Layout::Band => self.read_band(&result)?,
            _ => self.read_dense(grid)?,
        };
        if let Some(((j, i), _)) = values.indexed_iter().find(|(_, value)| !value.is_finite()) {
            refuse!("`{}` has NaN or a fill value at row {j}, column {i}", self.dataset);
        }
        let (least, most) =
            values.fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)));
        let is_fraction = self.meaning == Meaning::Fraction
            || self.meaning == Meaning::Auto && least > -0.01 && (0.5..1.01).contains(&most);
        let is_sharp = is_fraction && !is_diffuse(&values);
        if is_sharp {
            values -= 0.5;
        } else if is_fraction {
            // Eq. 7 turns a diffuse profile into something smooth enough for high-order interpolation.
            values.mapv_inplace(|alpha| (alpha.max(1e-15) / (1.0 - alpha).max(1e-15)).ln());
        }
        Raster::shape(if self.invert { -values } else { values }, axes, is_sharp, grid)
    }

    fn frame_among(&self, count: usize) -> Result<usize> {
        match self.frame.unwrap_or(count.saturating_sub(1)) {
            frame if frame < count => Ok(frame),
            frame => refuse!("there is no frame {frame}: `{}` has {count}, counted from 0", self.dataset),
        }
    }

    fn read_dense(&self, grid: &Grid) -> Result<(Array2<f64>, [Axis; 2])> {
        let file = DataFile::open(self.path)?;
        let planes = file.planes(self.dataset, self.axis_names[0])?;
        let [nx, ny] = planes.size;
        check_size(nx, ny)?;
        let axes = if self.bounds.is_none() && self.axis_names.iter().any(|name| file.has(name)) {
            [file.axis(self.axis_names[0])?, file.axis(self.axis_names[1])?]
        } else {
            let Bounds { lower, upper } = self.bounds.unwrap_or(Bounds { lower: grid.lower, upper: grid.upper() });
            [Axis::of_cells(nx, lower[0], upper[0])?, Axis::of_cells(ny, lower[1], upper[1])?]
        };
        planes.check_axes(&axes)?;
        Ok((planes.read(self.frame_among(planes.times.unwrap_or(1))?, 0..nx, 0..ny)?, axes))
    }

    fn read_band(&self, result: &Reader) -> Result<(Array2<f64>, [Axis; 2])> {
        let Some(quantity) = [Quantity::Psi, Quantity::Alpha]
            .into_iter()
            .find(|quantity| self.dataset.trim_start_matches('/') == quantity.name())
        else {
            refuse!("the dataset of a result in the band layout must be `psi` or `alpha`");
        };
        let source = result.header.grid;
        check_size(source.cells[0], source.cells[1])?;
        let Bounds { lower, upper } = self.bounds.unwrap_or(Bounds { lower: source.lower, upper: source.upper() });
        let axes = [
            Axis::of_cells(source.cells[0], lower[0], upper[0])?,
            Axis::of_cells(source.cells[1], lower[1], upper[1])?,
        ];
        Ok((result.mosaic(self.frame_among(result.times.len())?, quantity)?.dense(Window::whole(&source)), axes))
    }
}

/// Whether a fraction is still short of 0 and 1 two cells from its ½ contour, as in a level-set or phase-field code.
fn is_diffuse(fractions: &Array2<f64>) -> bool {
    let (mut crossings, mut saturated) = (0, 0);
    for line in fractions.windows((1, 6)).into_iter().chain(fractions.windows((6, 1))) {
        if line.iter().skip(2).take(2).filter(|&&value| value > 0.5).count() == 1 {
            crossings += 1;
            saturated += usize::from(line.iter().any(|value| !(1e-7..1.0 - 1e-7).contains(value)));
        }
    }
    20 * saturated < crossings
}
