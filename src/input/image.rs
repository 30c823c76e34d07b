//! A shape from a PNG, JPEG or TIFF picture.

use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageReader};
use ndarray::Array2;

use super::Remarks;
use super::format::Format;
use crate::error::{Context, Result, refuse};
use crate::geometry::levels::Levels;
use crate::geometry::raster::{Raster, check_size};
use crate::geometry::{Bounds, Shape};
use crate::grid::Grid;
use crate::interpolation::Axis;

pub struct ImageFile {
    pub bounds: Bounds,
    /// Dark is inside unless this is set, and a grey pixel is partly covered.
    pub invert: bool,
    /// The brightness of the outline: a share of white, or above 1 a pixel's value.
    pub threshold: Option<f64>,
}

impl ImageFile {
    pub fn read(&self, path: &Path, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
        match Format::of(path)? {
            Format::Image => {}
            other => return Err(other.mismatch(path, "a PNG, JPEG or TIFF image")),
        }
        let advice = "`magick FILE -depth 16 picture.png` converts most kinds";
        let (darkness, white) = darkness(path)
            .map_err(|cause| format!("{cause}; {advice}"))
            .or_refuse(format_args!("cannot read {}", path.display()))?;
        let brightness = match self.threshold {
            Some(threshold) if threshold > 0.0 && threshold < 1.0 => threshold,
            Some(threshold) if threshold >= 1.0 && threshold < white => threshold / white,
            Some(threshold) => {
                refuse!("the threshold must be above 0, and below 1 or white's {white}, not {threshold}")
            }
            None => 1.0 - between_levels(&darkness, remarks),
        };
        let inside = if self.invert { "brighter" } else { "darker" };
        remarks.notes.push(format!("inside is what is {inside} than threshold = {:.4} of white's {white}", brightness));
        let ((height, width), Bounds { lower, upper }) = (darkness.dim(), self.bounds);
        warn_if_squeezed([width, height], self.bounds, grid, remarks);
        // An image's first row is its top.
        let axes = [Axis::of_cells(width, lower[0], upper[0])?, Axis::of_cells(height, upper[1], lower[1])?];
        let edge = 1.0 - brightness;
        Raster::shape(darkness.mapv_into(|dark| if self.invert { edge - dark } else { dark - edge }), axes, true, grid)
    }
}

/// The darkness halfway between a picture's two levels. It is mid-grey if they are near black and white.
fn between_levels(darkness: &Array2<f64>, remarks: &mut Remarks) -> f64 {
    let Some(Levels { low, high, contrast, .. }) = Levels::of(darkness) else { return 0.5 };
    if contrast < 0.78 {
        remarks.warnings.push("the image shows no two clear levels of brightness; set `threshold`".into());
    }
    if (low.midpoint(high) - 0.5).abs() < 0.15 * (high - low) { 0.5 } else { low.midpoint(high) }
}

/// From 0 to 1, as if the image lay on white paper; and the value of white in the file.
fn darkness(path: &Path) -> std::result::Result<(Array2<f64>, f64), Box<dyn std::error::Error>> {
    let mut reader = ImageReader::open(path)?.with_guessed_format()?;
    reader.no_limits();
    let mut decoder = reader.into_decoder()?;
    let ((width, height), orientation, color) = (decoder.dimensions(), decoder.orientation()?, decoder.color_type());
    check_size(width as usize, height as usize)?;
    let mut picture = DynamicImage::from_decoder(decoder)?;
    picture.apply_orientation(orientation);
    let shape = (picture.height() as usize, picture.width() as usize);
    let dark = |pixel: &image::Rgba<u16>| {
        let [red, green, blue, opacity] = pixel.0.map(|channel| f64::from(channel) / 65535.0);
        (1.0 - if color.has_color() { 0.299 * red + 0.587 * green + 0.114 * blue } else { red }) * opacity
    };
    let white = if color.bytes_per_pixel() == color.channel_count() { 255.0 } else { 65535.0 };
    Ok((Array2::from_shape_vec(shape, picture.into_rgba16().pixels().map(dark).collect())?, white))
}

/// For values that fill a box, and have no axes of their own.
pub fn warn_if_squeezed(size: [usize; 2], bounds: Bounds, grid: &Grid, remarks: &mut Remarks) {
    let ratio = bounds.size().1 / size[1] as f64 / (bounds.size().0 / size[0] as f64);
    if (ratio - 1.0).abs() > 0.01 && !size.contains(&1) && !grid.cells.contains(&1) {
        remarks.warnings.push(format!(
            "its {} by {} pixels are squeezed to fill the box, each {ratio:.3} times as high as wide; give a box of \
             the same proportions with `lower` and `upper`",
            size[0], size[1]
        ));
    }
}
