//! Velocity from a file, or from one for each component.

use std::path::PathBuf;

use super::arrays::{Choices, DataFile, Planes};
pub use super::interpolant::Gaps;
use super::interpolant::Interpolant;
use super::{Remarks, units};
use crate::error::{Result, refuse};
use crate::grid::{Grid, Place, Window};
use crate::interpolation::Axis;
use crate::parallel::Team;
use crate::velocity::Source;

/// What a case says of its velocity's files. The pairs are for u and v.
pub struct VelocityFile {
    pub paths: [PathBuf; 2],
    pub names: [String; 2],
    pub choices: Choices,
    /// The file's time at the run's t = 0.
    pub start_time: f64,
    pub scales: Option<[f64; 2]>,
    pub gaps: Gaps,
}

#[derive(Clone)]
pub struct FileSource {
    components: [Interpolant; 2],
    /// Whether it has the values of its start at all times.
    is_frozen: bool,
}

impl VelocityFile {
    /// Checks all that can be checked without reading the values, for a run between two `times`.
    pub fn open(&self, grid: &Grid, times: [f64; 2], remarks: &mut Remarks) -> Result<FileSource> {
        let [u, v] = self.planes()?;
        if (u.frames > 1) != (v.frames > 1) {
            refuse!("u and v must have the same shape in time, but have {} and {} times", u.frames, v.frames);
        }
        // Without coordinates of their own, they can only be staggered as on a MAC grid.
        let extra = |a: &Planes, b: &Planes, axis: usize| a.size[axis] as isize - b.size[axis] as isize;
        if (u.is_shifted || v.is_shifted) && extra(&u, &v, 0) != extra(&v, &u, 1) {
            refuse!(
                "u has the shape {:?} and v {:?} along x and y, which their coordinates do not fit",
                u.size,
                v.size
            );
        }
        self.check_units([&u, &v], remarks);
        remarks.notes.extend([format!("u is {}", u.description), format!("v is {}", v.description)]);
        let components = [self.interpolant(u, 0, grid, times)?, self.interpolant(v, 1, grid, times)?];
        Ok(FileSource { components, is_frozen: false })
    }

    /// Only the velocity at its start.
    pub fn open_at_start(&self, grid: &Grid, remarks: &mut Remarks) -> Result<FileSource> {
        Ok(FileSource { is_frozen: true, ..self.open(grid, [0.0; 2], remarks)? })
    }

    fn planes(&self) -> Result<[Planes; 2]> {
        let are_apart = self.paths[0] != self.paths[1];
        let names: Vec<_> = self.names.iter().chain(&self.choices.names).map(String::as_str).collect();
        let open = |axis: usize| DataFile::open(&self.paths[axis], &names, self.choices.decimal_mark);
        let (first, second) = (open(0)?, are_apart.then(|| open(1)).transpose()?);
        let (second, u) = (second.as_ref().unwrap_or(&first), first.component(&self.names[0], 0, are_apart)?);
        let may_be_vector =
            !are_apart && self.names[1] == "v" && u.shape.len() > 2 && (u.is_vector() || self.names[0] != "u");
        let v = second
            .component(&self.names[1], 1, are_apart)
            .or_else(|error| if may_be_vector { Ok(u) } else { Err(error) })?;
        let component = |axis: usize| std::ptr::eq(u, v).then_some(axis);
        Ok([first.planes(u, &self.choices, component(0), true)?, second.planes(v, &self.choices, component(1), true)?])
    }

    fn check_units(&self, components: [&Planes; 2], remarks: &mut Remarks) {
        let units = [0, 1].map(|axis| {
            let planes = components[axis];
            let of = |k: usize| planes.coordinates[k].as_ref()?.unit.as_deref();
            [planes.unit.as_deref(), of(axis), of(2).filter(|_| planes.frames > 1)]
        });
        let factors = units.map(|[speed, length, time]| units::factor(speed, length, time));
        let Some(axis) =
            factors.iter().position(|factor| !(0.999..1.001).contains(factor)).filter(|_| self.scales.is_none())
        else {
            return;
        };
        let named = ["speed", "length", "time"]
            .iter()
            .zip(units[axis])
            .filter_map(|(what, unit)| Some(format!("{what} is in `{}`", unit?)));
        let advice = match factors.map(|factor| format!("{factor:.6e}").parse::<f64>().unwrap_or(factor)) {
            [u, v] if u == v => format!("scale = {u} makes them agree"),
            [u, v] if (u + v).is_finite() => format!("scale = [{u}, {v}] makes them agree"),
            _ => "convert the speeds to the axes' units with `scale`, which may be a pair for u and v".into(),
        };
        remarks.warnings.push(format!(
            "the units disagree, and the numbers are used as they are: {}; {advice}",
            named.collect::<Vec<_>>().join(", ")
        ));
    }

    fn interpolant(&self, planes: Planes, axis: usize, grid: &Grid, times: [f64; 2]) -> Result<Interpolant> {
        let Some([x, y]) = planes.axes(self.choices.bounds)? else {
            refuse!(
                "found no coordinates for {}; name them with `x_dataset` and `y_dataset`, or give the box that the \
                 cells fill with `lower` and `upper`",
                self.names[axis]
            );
        };
        planes.read(0, 0..1, 0..1)?;
        let times = (planes.frames > 1).then(|| self.times(&planes, times)).transpose()?;
        let (axes, scale) =
            ([x.wrapped(grid.period(0)), y.wrapped(grid.period(1))], self.scales.map_or(1.0, |it| it[axis]));
        Ok(Interpolant::new(planes, axes, times, self.gaps, scale))
    }

    /// Counted from the start of the run.
    fn times(&self, planes: &Planes, [start, end]: [f64; 2]) -> Result<Axis> {
        let Some(coordinate) = &planes.coordinates[2] else {
            refuse!("found no coordinate for the {} times of the velocity; name it with `time_dataset`", planes.frames);
        };
        let times = Axis::new(&coordinate.name, coordinate.values.iter().map(|time| time - self.start_time).collect())?;
        let round_off = 1e-6 * (times.last() - times.first());
        if times.first() > start + round_off || times.last() < end - round_off {
            let [first, last] = [times.first(), times.last()].map(|time| time + self.start_time);
            refuse!(
                "the run lasts for time.end = {end} from start_time = {}, but `{}` only goes from {first} to {last}; \
                 start_time = {first} starts with the file",
                self.start_time,
                coordinate.name
            );
        }
        Ok(times)
    }
}

impl Source for FileSource {
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, results: [&mut [f64]; 2]) {
        let time = if self.is_frozen { 0.0 } else { time };
        self.components
            .iter_mut()
            .zip(results)
            .for_each(|(component, result)| component.sample(grid, window, time, result));
    }

    fn amplitude(&mut self, _: f64) -> Option<f64> {
        self.components[0].times.is_none().then_some(1.0)
    }

    fn prepare(
        &mut self,
        _: &Team,
        grid: &Grid,
        _: &mut Vec<Window>,
        _: &mut dyn Iterator<Item = Place>,
    ) -> Result<()> {
        self.components.iter_mut().for_each(|component| component.start_step(grid));
        Ok(())
    }

    fn explain_gap(&self, point: [f64; 2]) -> Option<String> {
        const ADVICE: &str = "velocity.gaps = \"zero\" or \"nearest\" fills it in";
        let outside =
            self.components.iter().find(|component| !(component.covers(0, point[0]) && component.covers(1, point[1])));
        Some(
            match (
                self.components.iter().find_map(|component| component.read_error.clone()),
                outside.map(|it| &it.axes),
            ) {
                (Some(cause), _) => cause,
                (None, None) => {
                    format!("the file has NaN or a fill value there, or its data end within a cell; {ADVICE}")
                }
                (None, Some([x, y])) => format!(
                    "the band is outside the file's data, which covers x from {} to {} and y from {} to {}; {ADVICE}",
                    x.first(),
                    x.last(),
                    y.first(),
                    y.last()
                ),
            },
        )
    }
}
