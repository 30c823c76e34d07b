//! A shape from a PNG mask.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use ndarray::Array2;

use super::raster::{Raster, check_size};
use crate::error::{Context, Result};
use crate::geometry::{Bounds, Shape};
use crate::grid::Grid;
use crate::interpolation::Axis;

/// Dark is inside unless `invert`, and a grey pixel is partly covered.
pub fn read(path: &Path, bounds: Bounds, invert: bool, grid: &Grid) -> Result<Shape> {
    let darkness = darkness(path).or_refuse(format_args!("cannot read {} as a PNG image", path.display()))?;
    let (height, width) = darkness.dim();
    // An image's first row is its top.
    let axes = [
        Axis::of_cells(width, bounds.lower[0], bounds.upper[0])?,
        Axis::of_cells(height, bounds.upper[1], bounds.lower[1])?,
    ];
    Raster::shape(darkness.mapv_into(|dark| if invert { 0.5 - dark } else { dark - 0.5 }), axes, true, grid)
}

/// From 0 to 1, as if the image lay on white paper.
fn darkness(path: &Path) -> std::result::Result<Array2<f64>, Box<dyn std::error::Error>> {
    let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info()?;
    let (width, height) = reader.info().size();
    check_size(width as usize, height as usize)?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or_default()];
    let frame = reader.next_frame(&mut bytes)?;
    let (channels, depth) = (frame.color_type.samples(), frame.bit_depth as usize / 8);
    let pixels = bytes[..frame.buffer_size()].chunks_exact(channels * depth).map(|pixel| {
        let channel =
            |k: usize| f64::from(u16::from_be_bytes([pixel[k * depth], pixel[(k + 1) * depth - 1]])) / 65535.0;
        let brightness =
            if channels < 3 { channel(0) } else { 0.299 * channel(0) + 0.587 * channel(1) + 0.114 * channel(2) };
        (1.0 - brightness) * if channels % 2 == 0 { channel(channels - 1) } else { 1.0 }
    });
    Ok(Array2::from_shape_vec((height as usize, width as usize), pixels.collect())?)
}
