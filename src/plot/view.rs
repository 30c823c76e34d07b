//! The part of a result that its pictures show.

use super::{Mark, Panel, Series};
use crate::error::Result;
use crate::grid::Window;
use crate::output::Reader;

pub struct Pictures<'a> {
    pub result: &'a Reader,
    /// The frame whose fields are drawn.
    pub frame: usize,
    pub window: Window,
}

impl Pictures<'_> {
    pub(super) fn corners(&self) -> [[f64; 2]; 2] {
        let corners = [self.window.lower(), [0, 1].map(|axis| self.window.along(axis).end)];
        let [lower, upper] = corners.map(|cell| self.result.header.grid.to_world(cell.map(|index| index as f64)));
        [if self.is_mirrored() { [-upper[0], lower[1]] } else { lower }, upper]
    }

    /// A body of revolution is shown whole.
    pub(super) fn is_mirrored(&self) -> bool {
        self.result.header.grid.is_axisymmetric && self.window.lower()[0] == 0
    }

    /// In cells, of the point that a picture's point shows.
    pub(super) fn locator(&self) -> impl Fn([f64; 2]) -> [f64; 2] + Clone + use<> {
        let (grid, is_mirrored) = (self.result.header.grid, self.is_mirrored());
        move |[x, y]| grid.to_cells([if is_mirrored { x.abs() } else { x }, y])
    }

    pub(super) fn lines(&self, frame: usize) -> Result<Vec<Vec<[f64; 2]>>> {
        let lines = self.result.contours(frame)?;
        Ok(if self.is_mirrored() { super::with_mirror_images(lines, self.result.header.grid.spacing) } else { lines })
    }

    pub(super) fn map(&self, title: &str, series: Vec<Series>) -> Panel<'static> {
        Panel::map(title, self.corners()[0], self.corners()[1], series)
    }

    pub(super) fn outline(&self, frame: usize) -> Result<Series> {
        Ok(Series::of_lines("", 0, Mark::Line, &self.lines(frame)?))
    }
}
