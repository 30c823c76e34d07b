//! The `[start]` table: going on from a frame of an earlier result.

use std::path::PathBuf;

use super::Motion;
use super::section::Section;
use crate::error::Result;
use crate::fluid::Laws;
use crate::geometry::Shape;
use crate::grid::Grid;
use crate::input::Remarks;
#[cfg(feature = "hdf5")]
use crate::{input::result::Frame, output::Reader};

/// A shape, and the time at which it holds.
pub struct Moment {
    pub shape: Shape,
    pub time: f64,
}

pub struct Earlier {
    pub folder: PathBuf,
    pub frame: Moment,
    /// `None` if that run had a given velocity.
    pub motion: Option<Motion>,
    /// How far its grid had moved by then.
    pub displacement: [f64; 2],
    /// Its first frame, and the sides that it had.
    pub first: Moment,
    pub boundary: Option<toml::Value>,
}

#[cfg(not(feature = "hdf5"))]
pub fn read(section: &mut Section, _: (&Grid, &mut Laws), _: &mut Remarks) -> Result<Earlier> {
    Err(section.blame("from", "a result is a file of HDF5, which needs the feature `hdf5`"))
}

#[cfg(feature = "hdf5")]
pub fn read(section: &mut Section, (grid, laws): (&Grid, &mut Laws), remarks: &mut Remarks) -> Result<Earlier> {
    let path = section.path("from")?;
    let result = Reader::open(&path).map_err(|cause| section.blame("from", cause))?;
    let (count, wanted) = (result.times.len() as f64, section.optional::<f64>("frame")?.unwrap_or(-1.0));
    let problem = format!("there is no frame {wanted}: the result has {count}, counted from 0");
    section.check("frame", wanted.fract() == 0.0 && (-count..count).contains(&wanted), problem)?;
    let number = wanted.rem_euclid(count) as usize;
    section.record("frame", number as i64);
    section.read_by("from", remarks, |remarks| {
        let (frame, first) = (Frame { result: &result, number }, Frame { result: &result, number: 0 });
        frame.compare_with(grid, remarks)?;
        for scalar in &mut laws.scalars {
            scalar.earlier = frame.scalar(&scalar.name)?.map(Into::into);
            let what = if scalar.earlier.is_some() {
                "goes on from it"
            } else {
                "is not in it, and starts from its `initial`"
            };
            remarks.notes.push(format!("the scalar {} {what}", scalar.name));
        }
        let moment = |frame: &Frame| frame.shape(grid).map(|shape| Moment { shape, time: frame.time() });
        Ok(Earlier {
            folder: result.folder(),
            motion: frame.velocity(grid)?.map(|source| Motion::File(Box::new(source))),
            frame: moment(&frame)?,
            displacement: frame.displacement(),
            first: moment(&first)?,
            boundary: result.header.case.parse::<toml::Table>().ok().and_then(|mut case| case.remove("boundary")),
        })
    })
}

#[cfg(not(feature = "hdf5"))]
pub fn mismatch_of_frames(_: &toml::Table) -> Option<String> {
    None
}

/// A warning, if the shape and the velocity of a `resolved` case come from different times of one result.
#[cfg(feature = "hdf5")]
pub fn mismatch_of_frames(resolved: &toml::Table) -> Option<String> {
    let file = |table: &toml::Value| std::fs::canonicalize(table.get("file")?.as_str()?).ok();
    let velocity = resolved.get("velocity")?;
    let path = file(velocity)?;
    let shape = resolved.get("shape")?.as_array()?.iter().find(|shape| file(shape).as_ref() == Some(&path))?;
    let times = Reader::open(&path).ok()?.times;
    let frame = shape.get("frame").and_then(toml::Value::as_integer).map(|frame| frame as usize);
    let of_shape = *frame.map_or(times.last(), |frame| times.get(frame))?;
    let of_velocity = velocity.get("start_time").and_then(toml::Value::as_float).unwrap_or(0.0);
    ((of_shape - of_velocity).abs() > 1e-6 * (times.last()? - times.first()?)).then(|| {
        format!(
            "the shape and the velocity are from different frames of one result, at t = {of_shape} and t = {of_velocity}; \
             set velocity.start_time = {of_shape}, or go on from that result with [start]"
        )
    })
}
