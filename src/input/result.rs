//! The shape and the velocity in a frame of one of our own results.

use super::Remarks;
use super::arrays::Choices;
use super::velocity::{FileSource, Gaps, VelocityFile};
use crate::error::{Result, refuse};
use crate::fluid::{Follower, Stored};
use crate::geometry::{Bounds, Level, Point, Shape};
use crate::grid::{Grid, SparseField, Window};
use crate::interpolation::Axis;
use crate::output::Reader;
use crate::scheme::Quantity;

pub struct Frame<'a> {
    pub result: &'a Reader,
    pub number: usize,
}

/// ψ as it was stored. Like the band, it costs only as much as the contour is long.
struct StoredLevel {
    psi: SparseField,
    axes: [Axis; 2],
}

impl Level for StoredLevel {
    fn value(&self, point: Point) -> f64 {
        let [across, up] = [(0, point.0), (1, point.1)].map(|(axis, coordinate)| {
            let [low, high] = self.axes[axis].extent();
            self.axes[axis].weights(coordinate.clamp(low, high), 2)
        });
        let at = |i: isize, j: isize| self.psi.value([self.axes[0].position(i), self.axes[1].position(j)]);
        up.terms().map(|(j, weight)| weight * across.terms().map(|(i, weight)| weight * at(i, j)).sum::<f64>()).sum()
    }

    fn may_change_sign(&self, bounds: Bounds) -> bool {
        let grid = &self.psi.grid;
        let [x, y] = [0, 1].map(|axis| {
            let (count, [lower, upper]) =
                (grid.cells[axis], [bounds.lower, bounds.upper].map(|it| grid.to_cells(it)[axis]));
            let wraps = self.axes[axis].extent()[0].is_infinite() && (lower < 0.0 || upper > count as f64);
            if wraps { 0..count } else { (lower as usize).min(count - 1)..(upper as usize).min(count - 1) + 1 }
        });
        // The band reaches further from the contour than the interpolation does.
        let (window, blocks) = (Window::new(x, y), &self.psi.blocks);
        match window.size()[0] * window.size()[1] < 256 * blocks.len() {
            true => window.places(grid).any(|place| blocks.contains_key(&place)),
            false => blocks.keys().any(|&place| !grid.window_of(place).overlap(&window).is_empty()),
        }
    }
}

impl Frame<'_> {
    pub fn time(&self) -> f64 {
        self.result.times[self.number]
    }

    /// How far the result's grid had moved.
    pub fn displacement(&self) -> [f64; 2] {
        let row = self.result.series("time").map_or(0, |times| times.partition_point(|&time| time < self.time()));
        Follower::NAMES
            .map(|name| self.result.series(name).ok().and_then(|series| series.get(row).copied()).unwrap_or(0.0))
    }

    /// Whether the result's domain holds all of a grid's.
    fn covers(&self, grid: &Grid) -> bool {
        let own = &self.result.header.grid;
        let [lower, upper] = [grid.lower, grid.upper()].map(|corner| own.to_cells(corner));
        (0..2).all(|axis| lower[axis] > -1e-6 && upper[axis] < own.cells[axis] as f64 + 1e-6)
    }

    /// Says what a run on a `grid` takes from it, and refuses one that it has nothing for.
    pub fn compare_with(&self, grid: &Grid, remarks: &mut Remarks) -> Result<()> {
        let own = &self.result.header.grid;
        let domain = format!("the result's domain goes from {:?} to {:?}", own.lower, own.upper());
        if (0..2).any(|axis| own.lower[axis] >= grid.upper()[axis] || own.upper()[axis] <= grid.lower[axis]) {
            refuse!("{domain}, and so lies outside this one");
        } else if !self.covers(grid) {
            remarks.warnings.push(format!("{domain}; the rest of this one starts as the outside fluid, at rest"));
        }
        if own.is_axisymmetric != grid.is_axisymmetric {
            remarks.warnings.push("only one of the result and this case is axisymmetric".into());
        }
        let what = if self.result.header.has_flow() { "shape and velocity" } else { "shape" };
        remarks.notes.push(format!(
            "the {what} of frame {}, at t = {}, on {:?} cells",
            self.number,
            self.time(),
            own.cells
        ));
        Ok(())
    }

    pub fn shape(&self, grid: &Grid) -> Result<Shape> {
        let psi = self.result.sparse_field(self.number, Quantity::Psi)?;
        let (own, covers) = (psi.grid, self.covers(grid));
        let [x, y] = [0, 1].map(|axis| Axis::new("x, y", own.centers(axis)).map(|it| it.wrapped(own.period(axis))));
        let shape = Shape::implicit(StoredLevel { psi, axes: [x?, y?] });
        Ok(if covers { shape } else { shape.intersect(Shape::rectangle(own.lower, own.upper())?) })
    }

    /// The scalar of some `name`, if the result has it.
    pub fn scalar(&self, name: &str) -> Result<Option<Stored>> {
        let grid = self.result.header.grid;
        if !self.result.header.scalars().any(|known| known == name) {
            return Ok(None);
        }
        let values = self.result.flow_field(self.number, name, Window::whole(&grid), 1)?;
        let (psi, solid) = (self.result.sparse_field(self.number, Quantity::Psi)?, self.result.solid()?);
        let fluids = ndarray::Array2::from_shape_fn(values.dim(), |(j, i)| {
            solid.as_ref().is_none_or(|depth| depth[[j, i]] < 0.0).then(|| u8::from(psi.value([i, j]) <= 0.0))
        });
        Ok(Some(Stored { grid, values, fluids }))
    }

    /// That of a flow, as one that does not change.
    pub fn velocity(&self, grid: &Grid) -> Result<Option<FileSource>> {
        let names = ["x", "y", "time"].map(String::from);
        let file = VelocityFile {
            paths: [(); 2].map(|()| self.result.path.clone()),
            names: ["u", "v"].map(String::from),
            choices: Choices { names, order: None, level: None, bounds: None, decimal_mark: None },
            start_time: self.time(),
            scales: None,
            gaps: Gaps::Zero,
        };
        self.result.header.has_flow().then(|| file.open_at_start(grid, &mut Remarks::default())).transpose()
    }
}
