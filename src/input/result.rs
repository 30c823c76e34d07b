//! The shape and the velocity in a frame of one of our own results.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::Remarks;
use super::arrays::Choices;
use super::velocity::{FileSource, Gaps, VelocityFile};
use crate::error::{Result, refuse};
use crate::fluid::Stored;
use crate::geometry::{Bounds, Level, Point, Shape};
use crate::grid::{Grid, Place, SIDE, SparseField, Window};
use crate::interpolation::Axis;
use crate::output::Reader;
use crate::scheme::Quantity;

pub struct Frame<'a> {
    pub result: &'a Reader,
    pub number: usize,
    pub psi: Arc<SparseField>,
}

/// The stencils of a block's cells reach this many cells past it.
const REACH: usize = 4;
const TILE: usize = SIDE + 2 * REACH;

/// ψ as it was stored. Like the band, it costs only as much as the contour is long.
struct StoredLevel {
    psi: Arc<SparseField>,
    /// Counted in cells, in which even a graded grid is uniform.
    axes: [Axis; 2],
    /// Each block of the band with the cells around it. They are made when the first is needed.
    tiles: OnceLock<FxHashMap<Place, Box<[[f64; TILE]; TILE]>>>,
}

impl StoredLevel {
    fn tile(&self, place: Place) -> Box<[[f64; TILE]; TILE]> {
        let first = self.psi.grid.window_of(place).lower();
        let cell = |axis: usize, k: usize| self.axes[axis].position((first[axis] + k) as isize - REACH as isize);
        Box::new(std::array::from_fn(|j| std::array::from_fn(|i| self.psi.value([cell(0, i), cell(1, j)]))))
    }
}

impl Level for StoredLevel {
    fn value(&self, point: Point) -> f64 {
        let (grid, position) = (&self.psi.grid, self.psi.grid.to_cells(point.into()));
        let position = [0, 1].map(|axis| match grid.cells[axis] as f64 {
            count if grid.periodic[axis] => position[axis].rem_euclid(count),
            count => position[axis].clamp(0.0, count),
        });
        let cell = [0, 1].map(|axis| (position[axis] as usize).min(grid.cells[axis] - 1));
        let tiles = self.tiles.get_or_init(|| self.psi.blocks.keys().map(|&it| (it, self.tile(it))).collect());
        let place = grid.place_of(cell);
        let Some(tile) = tiles.get(&place) else { return self.psi.value(cell) };
        let [across, up] = [0, 1].map(|axis| self.axes[axis].weights_of_cells(position[axis]));
        let [i, j] = grid.window_of(place).lower().map(|first| first as isize - REACH as isize);
        up.terms()
            .map(|(row, weight)| weight * across.sum_over(&tile[(row - j) as usize][(across.first - i) as usize..]))
            .sum()
    }

    fn may_change_sign(&self, bounds: Bounds) -> bool {
        let grid = &self.psi.grid;
        let [x, y] = [0, 1].map(|axis| {
            let (count, [lower, upper]) =
                (grid.cells[axis], [bounds.lower, bounds.upper].map(|it| grid.to_cells(it)[axis]));
            let wraps = grid.periodic[axis] && (lower < 0.0 || upper > count as f64);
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

impl<'a> Frame<'a> {
    pub fn new(result: &'a Reader, number: usize) -> Result<Self> {
        Ok(Self { result, number, psi: result.sparse_field(number, Quantity::Psi)?.into() })
    }

    pub fn time(&self) -> f64 {
        self.result.times[self.number]
    }

    /// How far the result's grid had moved.
    pub fn displacement(&self) -> [f64; 2] {
        self.result.displacement(self.time())
    }

    /// Whether the result's domain holds all of a grid's.
    fn covers(&self, grid: &Grid) -> bool {
        let own = &self.result.header.grid;
        let [lower, upper] = [grid.lower, grid.upper()].map(|corner| own.to_cells(corner));
        (0..2).all(|axis| {
            let count = own.cells[axis] as f64;
            let is_one_period =
                own.periodic[axis] && grid.periodic[axis] && (upper[axis] - lower[axis] - count).abs() < 1e-6;
            is_one_period || lower[axis] > -1e-6 && upper[axis] < count + 1e-6
        })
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
        let (own, covers) = (self.psi.grid, self.covers(grid));
        let [x, y] = [0, 1].map(|axis| {
            let count = own.cells[axis] as f64;
            Axis::of_cells(own.cells[axis], 0.0, count).map(|it| it.wrapped(own.periodic[axis].then_some(count)))
        });
        let shape = Shape::implicit(StoredLevel { psi: self.psi.clone(), axes: [x?, y?], tiles: OnceLock::new() });
        Ok(if covers { shape } else { shape.intersect(Shape::rectangle(own.lower, own.upper())?) })
    }

    /// The scalar of some `name`, if the result has it.
    pub fn scalar(&self, name: &str) -> Result<Option<Stored>> {
        let grid = self.result.header.grid;
        if !self.result.header.scalars().any(|known| known == name) {
            return Ok(None);
        }
        let values = self.result.flow_field(self.number, name, Window::whole(&grid), 1)?;
        let (psi, solid) = (&self.psi, self.result.solid()?);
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
