//! An interface's ψ and curvature between the cell centres.

use rstar::RTree;
use rstar::primitives::Line;

use crate::error::Result;
use crate::geometry::Point;
use crate::grid::{SparseField, Window};
use crate::interface::Interface;
use crate::interpolation::Axis;
use crate::scheme::Quantity;

pub struct Probe {
    pub psi: SparseField,
    pub kappa: SparseField,
    pub contours: Vec<Vec<[f64; 2]>>,
    segments: RTree<Line<[f64; 2]>>,
    axes: [Axis; 2],
}

impl Probe {
    /// Every rank gets the whole band. Collective.
    pub fn new(interface: &mut Interface) -> Result<Self> {
        let grid = *interface.grid();
        let windows = vec![Window::whole(&grid); interface.team().size];
        let [psi, kappa] = [Quantity::Psi, Quantity::Kappa]
            .map(|quantity| interface.sparse_fields(&[quantity], &windows, |rank| rank).swap_remove(0));
        let axis = |axis: usize| Axis::new("cells", grid.centers(axis)).map(|nodes| nodes.wrapped(grid.period(axis)));
        let contours = interface.contours();
        let segments =
            contours.iter().flat_map(|line| line.windows(2)).map(|ends| Line::new(ends[0], ends[1])).collect();
        Ok(Self { psi, kappa, contours, segments: RTree::bulk_load(segments), axes: [axis(0)?, axis(1)?] })
    }

    fn interpolate(&self, field: &SparseField, point: Point) -> f64 {
        let (across, up) = (self.axes[0].weights(point.0, 2), self.axes[1].weights(point.1, 2));
        let row = |j: usize| {
            across.terms().map(|(i, weight)| weight * field.value([self.axes[0].position(i), j])).sum::<f64>()
        };
        up.terms().map(|(j, weight)| weight * row(self.axes[1].position(j))).sum()
    }

    pub fn curvature(&self, point: Point) -> f64 {
        self.interpolate(&self.kappa, point)
    }

    /// The nearest point of ψ = 0: by a Newton step where that is close, else on the contour's polygon.
    pub fn nearest(&self, point: Point) -> Point {
        let (grid, step) = (&self.psi.grid, 1e-3 * self.psi.grid.spacing);
        let slope = |along: Point| {
            (self.interpolate(&self.psi, point + along) - self.interpolate(&self.psi, point - along)) / (2.0 * step)
        };
        let (psi, gradient) =
            (self.interpolate(&self.psi, point), Point(slope(Point(step, 0.0)), slope(Point(0.0, step))));
        if gradient.length() > 0.5 && psi.abs() < 0.5 * grid.spacing {
            return point - gradient * (psi / gradient.dot(gradient));
        }
        let inside = grid.wrap(point.into());
        let found =
            self.segments.nearest_neighbor(inside).map_or([f64::NAN; 2], |segment| segment.nearest_point(&inside));
        point + (Point::from(found) - inside.into())
    }
}
