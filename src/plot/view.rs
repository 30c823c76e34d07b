//! The part of a result that its pictures show.

use clap::ValueEnum;

use super::{Mark, Panel, Series};
use crate::error::{Result, refuse};
use crate::grid::{Grid, Window};
use crate::output::Reader;

const MOST_SNAPSHOTS: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Picture {
    Snapshots,
    Contours,
    Fields,
    Diagnostics,
    Animation,
}

/// What fills a snapshot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shown<'a> {
    Phase,
    Speed,
    Pressure,
    Vorticity,
    Scalar(&'a str),
}

impl<'a> Shown<'a> {
    /// Without a name, it is the result's first scalar if it has any.
    pub fn named(name: Option<&str>, result: &'a Reader) -> Result<Self> {
        let scalars = result.header.scalars().map(Self::Scalar);
        let all: Vec<_> = scalars.chain([Self::Phase, Self::Speed, Self::Pressure, Self::Vorticity]).collect();
        let name = match name {
            None => return Ok(all[0]),
            Some("alpha") => "phase",
            Some("p") => "pressure",
            Some(name) => name,
        };
        let Some(&shown) = all.iter().find(|it| it.name() == name) else {
            refuse!(
                "--field: unknown field `{name:.40}`; there are {}",
                Vec::from_iter(all.iter().map(|it| it.name())).join(", ")
            )
        };
        Ok(shown)
    }

    pub fn name(self) -> &'a str {
        match self {
            Self::Phase => "phase",
            Self::Speed => "speed",
            Self::Pressure => "pressure",
            Self::Vorticity => "vorticity",
            Self::Scalar(name) => name,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Mirroring {
    X,
    Y,
    Both,
    None,
}

impl Mirroring {
    /// The axes along which a window gets its mirror image. By default a body of revolution is shown whole.
    pub fn axes(chosen: Option<Self>, grid: &Grid, window: Window) -> Result<[bool; 2]> {
        let Some(chosen) = chosen else {
            return Ok([grid.is_axisymmetric && grid.lower[0] == 0.0 && window.lower()[0] == 0, false]);
        };
        let axes = [Self::X, Self::Y].map(|one| chosen == one || chosen == Self::Both);
        if (0..2).any(|axis| axes[axis] && window.lower()[axis] > 0) {
            refuse!("--mirror needs a --window that reaches the side which it mirrors across");
        }
        Ok(axes)
    }
}

pub struct Pictures<'a> {
    pub result: &'a Reader,
    /// The frame whose fields are drawn.
    pub frame: usize,
    /// The frames of the strip, unless they are left to it.
    pub snapshots: Vec<usize>,
    pub window: Window,
    pub mirrored: [bool; 2],
    pub shown: Shown<'a>,
    pub has_svg: bool,
}

impl Pictures<'_> {
    pub fn check(&self) -> Result<()> {
        if self.shown != Shown::Phase && !self.result.header.has_flow() {
            refuse!("--field: this result had a given velocity, so it holds no velocity or pressure");
        } else if self.snapshots.len() > MOST_SNAPSHOTS {
            refuse!("--times takes at most {MOST_SNAPSHOTS} times");
        }
        Ok(())
    }

    /// At most `most` frames, evenly spread from the first to the last.
    pub(super) fn frames(&self, most: usize) -> Vec<usize> {
        let (last, count) = (self.result.times.len() - 1, self.result.times.len().min(most));
        (0..count).map(|k| (k * last + (count - 1) / 2) / (count - 1).max(1)).collect()
    }

    /// With the fewest digits that tell the frames apart.
    pub(super) fn time_label(&self, frame: usize) -> String {
        let times = &self.result.times;
        let gap = times.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let digits = ((times[frame].abs() / gap).log10().ceil() as usize).clamp(2, 8);
        let time: f64 = format!("{:.*e}", digits, times[frame]).parse().unwrap_or(times[frame]);
        if time == 0.0 || (1e-3..1e5).contains(&time) { format!("t = {time}") } else { format!("t = {time:e}") }
    }

    pub(super) fn corners(&self) -> [[f64; 2]; 2] {
        let (grid, window) = (&self.result.header.grid, self.window);
        let upper = [0, 1].map(|axis| grid.offset(axis, window.along(axis).end as f64));
        let lower = [0, 1].map(|k| if self.mirrored[k] { -upper[k] } else { grid.offset(k, window.lower()[k] as f64) });
        [lower, upper].map(|corner| grid.at_offsets(corner))
    }

    /// For a picture's point: the point that it shows, in cells, and along each axis −1 if it is a mirror image.
    pub(super) fn locator(&self) -> impl Fn([f64; 2]) -> [[f64; 2]; 2] + Clone + use<> {
        let (grid, mirrored) = (self.result.header.grid, self.mirrored);
        move |point| {
            let signs = [0, 1].map(|axis| if mirrored[axis] && point[axis] < grid.lower[axis] { -1.0 } else { 1.0 });
            [grid.to_cells([0, 1].map(|k| grid.lower[k] + signs[k] * (point[k] - grid.lower[k]))), signs]
        }
    }

    pub(super) fn lines(&self, frame: usize) -> Result<Vec<Vec<[f64; 2]>>> {
        let grid = &self.result.header.grid;
        let mirror = |lines, axis: usize| {
            super::with_mirror_images(lines, (axis, grid.lower[axis]), grid.stretch(axis, 0.5) * grid.spacing)
        };
        Ok((0..2).filter(|&axis| self.mirrored[axis]).fold(self.result.contours(frame)?, mirror))
    }

    pub(super) fn map(&self, title: &str, series: Vec<Series>) -> Panel<'static> {
        Panel::map(title, self.corners()[0], self.corners()[1], series)
    }

    pub(super) fn outline(&self, frame: usize) -> Result<Series> {
        Ok(Series::of_lines("", 0, Mark::Line, &self.lines(frame)?))
    }
}
