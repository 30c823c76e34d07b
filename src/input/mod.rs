//! Users' own files: text, outlines, images, fields and velocities.

mod dataset;
pub mod field;
pub mod image;
pub mod outline;
mod raster;
pub mod text;
pub mod velocity;
