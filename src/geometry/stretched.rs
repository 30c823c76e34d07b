//! Shapes on a graded grid, where distances are measured in cells.
//!
//! Each simple shape is seen in the [flattened](Grid::flattened) grid. Within the window it is itself, and elsewhere the zero contour of
//! its own level at the true places.

use std::sync::Arc;

use super::implicit::{Implicit, Level};
use super::region::{Leaf, Region};
use super::{Boundary, Bounds, Foot, Point};
use crate::error::Result;
use crate::grid::Grid;

struct StretchedLevel {
    leaf: Leaf,
    grid: Grid,
    flat: Grid,
}

impl StretchedLevel {
    /// Where a point of the flat grid lies for the leaf's boundary.
    fn place(&self, point: [f64; 2]) -> Point {
        Point::from(self.grid.to_world(self.flat.to_cells(point))) - self.leaf.shift
    }
}

impl Level for StretchedLevel {
    fn value(&self, point: Point) -> f64 {
        self.leaf.boundary.level(self.place(point.into()))
    }

    fn may_change_sign(&self, Bounds { lower, upper }: Bounds) -> bool {
        self.leaf.boundary.may_cut(Bounds { lower: self.place(lower).into(), upper: self.place(upper).into() })
    }
}

struct Stretched {
    level: Arc<StretchedLevel>,
    traced: Implicit,
    reach: f64,
}

impl Stretched {
    fn is_fine_around(&self, point: Point, radius: f64) -> bool {
        let StretchedLevel { grid, flat, .. } = &*self.level;
        grid.is_fine_around(flat.to_cells(point.into()), radius / flat.spacing)
    }
}

impl Boundary for Stretched {
    fn foot(&self, from: Point) -> Foot {
        let own = self.is_fine_around(from, 0.0).then(|| self.level.leaf.foot(from));
        let own = own.filter(|foot| self.is_fine_around(from, foot.distance.abs().min(self.reach)));
        own.unwrap_or_else(|| self.traced.foot(from))
    }

    fn side_of(&self, center: Point, radius: f64) -> Option<bool> {
        let is_near = self.level.may_change_sign(Bounds::around(center.into(), [radius; 2]));
        (!is_near).then(|| self.level.value(center) > 0.0)
    }

    fn check(&self) -> Result<()> {
        self.level.leaf.boundary.check().and(self.traced.check())
    }
}

impl Region {
    /// As it looks in the cells of a graded grid, with distances that are exact up to `reach`.
    pub fn stretched(&self, grid: &Grid, reach: f64) -> Self {
        match self {
            Self::Uniform { .. } => self.clone(),
            Self::Sequence(steps) => {
                Self::Sequence(steps.iter().map(|(how, it)| (*how, it.stretched(grid, reach))).collect())
            }
            Self::Leaf(leaf) => {
                let level = Arc::new(StretchedLevel { leaf: leaf.clone(), grid: *grid, flat: grid.flattened() });
                // The contour is looked for past a period too.
                let margins =
                    grid.periodic.map(|is_periodic| if is_periodic { (reach / grid.spacing).ceil() } else { 0.0 });
                let cells = [0, 1].map(|axis| grid.cells[axis] + 2 * margins[axis] as usize);
                let searched = level.flat.starting_at(margins.map(|margin| -margin), cells);
                let traced = Implicit::new(level.clone(), &searched, reach);
                Self::Leaf(Leaf { boundary: Arc::new(Stretched { level, traced, reach }), shift: Point(0.0, 0.0) })
            }
        }
    }
}
