//! Users' own files: outlines, images, fields and velocities, through one reader of tables and one of arrays.

pub mod arrays;
pub mod field;
mod format;
pub mod image;
mod interpolant;
pub mod outline;
#[cfg(feature = "hdf5")]
pub mod result;
pub mod table;
pub mod text;
mod units;
pub mod velocity;

/// What a reader tells the user beside its result.
#[derive(Default)]
pub struct Remarks {
    /// What it took the file to mean.
    pub notes: Vec<String>,
    /// What is probably not as the user meant it.
    pub warnings: Vec<String>,
}
