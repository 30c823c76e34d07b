//! A shape from a phase fraction, a mask or a level set.

use std::path::Path;

use ndarray::Array2;

use super::Remarks;
use super::arrays::{Choices, DataFile};
use super::image::warn_if_squeezed;
use crate::error::{Result, refuse};
use crate::geometry::levels::{ends_of_mask, range};
use crate::geometry::raster::{Raster, check_size, level_of_fraction};
use crate::geometry::{Bounds, Shape};
use crate::grid::{Grid, Window};
use crate::interpolation::Axis;
#[cfg(feature = "hdf5")]
use crate::output::{Layout, Reader};
use crate::scheme::Quantity;

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Meaning {
    Auto,
    Fraction,
    LevelSet,
}

pub struct FieldFile<'a> {
    pub path: &'a Path,
    pub dataset: &'a str,
    pub choices: Choices,
    /// The last if `None`.
    pub frame: Option<usize>,
    pub meaning: Meaning,
    pub invert: bool,
    /// The value on the outline.
    pub threshold: Option<f64>,
}

impl FieldFile<'_> {
    pub fn read(&self, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
        let (mut values, axes) = self.read_values(grid, remarks)?;
        if let Some(((j, i), _)) = values.indexed_iter().find(|(_, value)| !value.is_finite()) {
            refuse!("`{}` has NaN or a fill value at row {j}, column {i}", self.dataset);
        }
        let ends = self.ends_of_fraction(&values)?;
        let (is_fraction, [empty, full]) = (ends.is_some(), ends.unwrap_or([0.0, 1.0]));
        let middle = if is_fraction { empty.midpoint(full) } else { 0.0 };
        let (kind, edge) =
            (if is_fraction { "a fraction or mask" } else { "a level set" }, self.threshold.unwrap_or(middle));
        remarks
            .notes
            .push(format!("{kind}, inside where it is {} {edge}", if self.invert { "below" } else { "above" }));
        values.mapv_inplace(|value| (value - empty) / (full - empty));
        let edge = (edge - empty) / (full - empty);
        let (values, is_sharp) = if is_fraction { level_of_fraction(values, edge) } else { (values - edge, false) };
        Raster::shape(if self.invert { -values } else { values }, axes, is_sharp, grid)
    }

    /// The values of the two phases, unless it is a level set.
    fn ends_of_fraction(&self, values: &Array2<f64>) -> Result<Option<[f64; 2]>> {
        let (least, most) = range(values);
        let is_in_range = least > -0.01 && (0.5..1.01).contains(&most);
        Ok(match (self.meaning, ends_of_mask(values)) {
            (Meaning::LevelSet, _) => None,
            (_, Some(ends)) => Some(ends),
            (Meaning::Fraction, None) => Some([0.0, 1.0]),
            _ if is_in_range && (least > -1e-3 * most || is_mostly_saturated(values)) => Some([0.0, 1.0]),
            _ if least < 0.0 || least == most || self.threshold.is_some() => None,
            _ => refuse!(
                "`{}` goes from {least} to {most} with no two clear levels, so it is neither a fraction nor a level set; \
                 give its value on the outline as `threshold`",
                self.dataset
            ),
        })
    }

    fn frame_among(&self, count: usize) -> Result<usize> {
        match self.frame.unwrap_or(count.saturating_sub(1)) {
            frame if frame < count => Ok(frame),
            frame => refuse!("there is no frame {frame}: `{}` has {count}, counted from 0", self.dataset),
        }
    }

    fn read_values(&self, grid: &Grid, remarks: &mut Remarks) -> Result<(Array2<f64>, [Axis; 2])> {
        #[cfg(feature = "hdf5")]
        if let Some(result) = Reader::open(self.path).ok().filter(|result| result.header.layout == Layout::Band) {
            return self.read_band(&result);
        }
        self.read_dense(grid, remarks)
    }

    fn read_dense(&self, grid: &Grid, remarks: &mut Remarks) -> Result<(Array2<f64>, [Axis; 2])> {
        let names: Vec<_> = [self.dataset].into_iter().chain(self.choices.names.iter().map(String::as_str)).collect();
        let file = DataFile::open(self.path, &names, self.choices.decimal_mark)?;
        let planes = file.planes(file.field(self.dataset)?, &self.choices, None, false)?;
        let ([nx, ny], frame) = (planes.size, self.frame_among(planes.frames)?);
        check_size(nx, ny)?;
        let bounds = self.choices.bounds.unwrap_or(Bounds { lower: grid.lower, upper: grid.upper() });
        let Some(axes) = planes.axes(Some(bounds))? else { refuse!("`{}` has no axes", self.dataset) };
        remarks.notes.push(format!("frame {frame} of {}", planes.description));
        if planes.coordinates[..2].iter().any(Option::is_none) {
            remarks.notes.push(format!(
                "its cells fill the box from {:?} to {:?}, first row lowest",
                bounds.lower, bounds.upper
            ));
            warn_if_squeezed(planes.size, bounds, grid, remarks);
        }
        Ok((planes.read(frame, 0..nx, 0..ny)?, axes))
    }

    #[cfg(feature = "hdf5")]
    fn read_band(&self, result: &Reader) -> Result<(Array2<f64>, [Axis; 2])> {
        let Some(quantity) = [Quantity::Psi, Quantity::Alpha]
            .into_iter()
            .find(|quantity| self.dataset.trim_start_matches('/') == quantity.name())
        else {
            refuse!("the dataset of a result in the band layout must be `psi` or `alpha`");
        };
        let source = result.header.grid;
        check_size(source.cells[0], source.cells[1])?;
        let Bounds { lower, upper } =
            self.choices.bounds.unwrap_or(Bounds { lower: source.lower, upper: source.upper() });
        let axis = |k: usize| {
            let scale = (upper[k] - lower[k]) / source.length(k);
            Axis::new(
                "lower, upper",
                source.centers(k).iter().map(|it| lower[k] + (it - source.lower[k]) * scale).collect(),
            )
        };
        let axes = [axis(0)?, axis(1)?];
        Ok((result.sparse_field(self.frame_among(result.times.len())?, quantity)?.dense(Window::whole(&source)), axes))
    }
}

fn is_mostly_saturated(values: &Array2<f64>) -> bool {
    2 * values.iter().filter(|value| !(0.02..0.98).contains(*value)).count() > values.len()
}
