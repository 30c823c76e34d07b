//! The `[start]` table: going on from a frame of an earlier result.

use std::path::PathBuf;
use std::sync::Arc;

use super::comparison::first_change;
use super::provenance::paths_in;
use super::section::Section;
use super::{Case, Motion};
use crate::error::Result;
use crate::fluid::Laws;
use crate::geometry::Shape;
use crate::grid::{Grid, Side, SparseField};
use crate::input::Remarks;
use crate::interface::Origins;
use crate::output::Provenance;
#[cfg(feature = "hdf5")]
use crate::{grid::Window, input::result::Frame, interface::SideOrigin, output::Reader, parallel::Team};

/// What takes the place of the shapes and the velocity.
pub struct Start {
    pub shape: Shape,
    pub time: f64,
    /// `None` if that run had a given velocity.
    pub motion: Option<Motion>,
    /// How far its grid had moved by then.
    pub displacement: [f64; 2],
    /// How many frames its result has.
    pub frames: usize,
    /// `None` if the result is gone, and a checkpoint stands in for it.
    pub earlier: Option<Earlier>,
}

/// A frame of a result, and the run that it is from.
pub struct Earlier {
    pub path: PathBuf,
    number: usize,
    pub psi: Arc<SparseField>,
    case: toml::Table,
    provenance: Provenance,
}

/// The number of the frame that the case asks for, among `count`.
fn frame_among(section: &mut Section, count: usize) -> Result<usize> {
    let (count, wanted) = (count as f64, section.optional::<f64>("frame")?.unwrap_or(-1.0));
    let problem = format!("there is no frame {wanted}: the result has {count}, counted from 0");
    section.check("frame", wanted.fract() == 0.0 && (-count..count).contains(&wanted), problem)?;
    section.record("frame", wanted.rem_euclid(count) as i64);
    Ok(wanted.rem_euclid(count) as usize)
}

pub fn read(section: &mut Section, (grid, laws): (&Grid, &mut Laws), remarks: &mut Remarks) -> Result<Start> {
    let path = section.path("from")?;
    let Some(beginning) = section.stand_in else { return read_result(section, path, (grid, laws), remarks) };
    // Without the count, a frame that is counted from the end is taken to be the one that it was.
    let number = beginning.case.get("start").and_then(|it| it.get("frame")?.as_integer()).unwrap_or(0);
    let wanted = section.optional::<f64>("frame")?.unwrap_or(-1.0);
    let likely = (number as f64 - wanted.min(-1.0)) as usize;
    let frames = beginning.provenance.as_ref().map_or(likely, |provenance| provenance.frames_of_start);
    frame_among(section, frames)?;
    let motion = (!beginning.case.contains_key("velocity")).then_some(Motion::AtRest);
    Ok(Start {
        shape: Shape::uniform(false),
        time: beginning.time,
        motion,
        displacement: [0.0; 2],
        frames,
        earlier: None,
    })
}

#[cfg(not(feature = "hdf5"))]
fn read_result(section: &mut Section, _: PathBuf, _: (&Grid, &mut Laws), _: &mut Remarks) -> Result<Start> {
    Err(section.blame("from", "a result is a file of HDF5, which needs the feature `hdf5`"))
}

#[cfg(feature = "hdf5")]
fn read_result(
    section: &mut Section,
    path: PathBuf,
    (grid, laws): (&Grid, &mut Laws),
    remarks: &mut Remarks,
) -> Result<Start> {
    let result = Reader::open(&path).map_err(|cause| section.blame("from", cause))?;
    let number = frame_among(section, result.times.len())?;
    section.read_by("from", remarks, |remarks| {
        let (frame, first) = (Frame::new(&result, number)?, Frame::new(&result, 0)?);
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
        let origins = Side::ALL.map(|side| {
            let inherited = result.header.provenance.origins[side.number()].clone();
            inherited.or_else(|| Some(SideOrigin::new(side, &first.psi, first.time())))
        });
        let case = result.header.case.parse().unwrap_or_default();
        let provenance = Provenance { origins, ..result.header.provenance.clone() };
        Ok(Start {
            shape: frame.shape(grid)?,
            time: frame.time(),
            motion: frame.velocity(grid)?.map(|source| Motion::File(Box::new(source))),
            displacement: frame.displacement(),
            frames: result.times.len(),
            earlier: Some(Earlier { path: result.path.clone(), number, psi: frame.psi.clone(), case, provenance }),
        })
    })
}

/// The values that the parts of a side have for a key, in a resolved case.
fn of_parts<'a>(case: &'a toml::Table, side: &str, key: &str) -> Vec<&'a toml::Value> {
    let Some(side) = case.get("boundary").and_then(|sides| sides.get(side)) else { return Vec::new() };
    side.as_array().map_or(std::slice::from_ref(side), Vec::as_slice).iter().filter_map(|part| part.get(key)).collect()
}

/// The kinds of a side that may have a pool beyond them.
const OPEN: [&str; 2] = ["outflow", "waves"];

/// Whether a part of a side is of one of some `kinds`, in a resolved case.
fn has_kind(case: &toml::Table, side: Side, kinds: &[&str]) -> bool {
    of_parts(case, side.name(), "kind").iter().any(|kind| kind.as_str().is_some_and(|kind| kinds.contains(&kind)))
}

impl Earlier {
    /// What the sides of a resolved `case` on a `grid`, which starts at a `time`, keep from the first start.
    pub fn origins_for(&self, case: &toml::Table, grid: &Grid, time: f64) -> Origins {
        let (own, cases) = (&self.psi.grid, [&self.case, case]);
        Side::ALL.map(|side| {
            let has = |kinds: &[&str]| cases.map(|it| has_kind(it, side, kinds));
            let (has_pool, has_inflow) = (has(&OPEN), has(&["inflow"]));
            let shift = side.point(own, 0.0)[side.axis] - side.point(grid, 0.0)[side.axis];
            let is_as_it_was =
                has_pool == [false; 2] && has_inflow[0] == has_inflow[1] && shift.abs() < 1e-6 * grid.spacing;
            let mut origin =
                self.provenance.origins[side.number()].clone().filter(|_| has_pool == [true; 2] || is_as_it_was)?;
            let [before, now] = cases.map(|it| of_parts(it, side.name(), "period"));
            if before != now {
                origin.time = time;
            }
            Some(origin)
        })
    }

    /// Whether it has no solids, or those of a resolved `case`, wherever their files are.
    fn has_solids_of(&self, case: &toml::Table) -> bool {
        let solids = [self.case.get("solid"), case.get("solid"), None];
        solids[0].is_none() || first_change("solid", &[], solids).is_none()
    }

    /// Whether a run of a `case` can take its ψ as it is. Within solids that is no distance.
    pub fn fits(&self, case: &Case, plateau: f64) -> bool {
        let mut files = paths_in(&self.case).into_iter().filter(|(key, _)| key.starts_with("solid"));
        let has_same_solids = self.has_solids_of(&case.resolved)
            && files.all(|(key, _)| self.provenance.checksums.get(&key) == case.provenance.checksums.get(&key));
        self.psi.grid == case.grid && self.psi.on_plateau[1] == plateau && has_same_solids
    }

    /// What a run of a resolved `case` cannot carry over. It would lose the `dropped` displacement of the grid.
    pub fn warnings(&self, case: &toml::Table, dropped: [f64; 2]) -> impl Iterator<Item = String> {
        let has_open_side = Side::ALL.into_iter().any(|side| has_kind(case, side, &OPEN));
        let has_lost_origins = self.case.contains_key("start") && self.provenance.frames_of_start == 0;
        [
            (!self.has_solids_of(case)).then(|| {
                "the solids are not the result's; where one is gone, its room fills with the fluids that were beside it".into()
            }),
            (dropped != [0.0; 2])
                .then(|| format!("the result's grid had moved by {dropped:?}, and positions now count from where it stood")),
            (has_lost_origins && has_open_side).then(|| {
                "the result's release kept no levels or phases of an earlier start, so they are those of its first frame".into()
            }),
        ]
        .into_iter()
        .flatten()
        .map(|message: String| format!("start.from: {message}"))
    }
}

/// Of all that a start may take from the frame. Collective.
#[cfg(feature = "hdf5")]
pub fn checksum(team: &Team, Earlier { path, number, psi, .. }: &Earlier) -> Result<String> {
    const ROWS_PER_PIECE: usize = 256;
    let result = team.agree(Reader::open(path))?;
    let mut places = Vec::from_iter(psi.blocks.keys().copied());
    places.sort_by_cached_key(|place| place.key());
    let names =
        Vec::from_iter(["u", "v"].into_iter().filter(|_| result.header.has_flow()).chain(result.header.scalars()));
    let ([columns, rows], strips) = (psi.grid.cells, psi.grid.cells[1].div_ceil(ROWS_PER_PIECE));
    let mut piece = |piece: usize| {
        let values: Vec<f64> = match piece.checked_sub(1) {
            None => {
                let band = places.iter().flat_map(|&place| psi.grid.window_of(place).cells());
                band.map(|cell| psi.value(cell)).chain([result.times[*number]]).collect()
            }
            Some(piece) => {
                let first = piece % strips * ROWS_PER_PIECE;
                let strip = Window::new(0..columns, first..rows.min(first + ROWS_PER_PIECE));
                result.flow_field(*number, names[piece / strips], strip, 1)?.into_iter().collect()
            }
        };
        Ok(bytemuck::cast_slice(&values).to_vec())
    };
    super::provenance::checksum(team, 1 + names.len() * strips, &mut piece)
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
