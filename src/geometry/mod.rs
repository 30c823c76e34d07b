//! Shapes, and the signed distance to them that a run starts from.

mod arrays;
mod crossings;
mod directed;
mod distance;
mod figures;
mod implicit;
pub mod levels;
mod point;
mod polygon;
pub mod raster;
mod region;
mod shape;
mod stretched;

pub use distance::Distance;
pub use implicit::Level;
pub use point::{Bounds, Point};
pub use region::Operation;
pub use shape::Shape;

/// The nearest point of a boundary.
#[derive(Clone, Copy)]
struct Foot {
    /// Positive inside.
    distance: f64,
    point: Point,
    /// A unit vector across the boundary, either way.
    normal: Point,
}

impl Foot {
    /// Of a boundary that is nowhere near.
    fn far(from: Point, inside: bool) -> Self {
        Self { distance: if inside { f64::MAX } else { f64::MIN }, point: from, normal: Point(1.0, 0.0) }
    }
}

/// The outline of one simple shape.
trait Boundary: Send + Sync {
    fn foot(&self, from: Point) -> Foot;

    /// Any function that is positive inside, and has a slope on the boundary.
    fn level(&self, point: Point) -> f64 {
        self.foot(point).distance
    }

    /// False only if the boundary stays out of a box.
    fn may_cut(&self, bounds: Bounds) -> bool {
        self.side_of(bounds.center(), bounds.size().length() / 2.0).is_none()
    }

    /// Whether a circle is inside, if the boundary stays out of it.
    fn side_of(&self, center: Point, radius: f64) -> Option<bool> {
        Some(self.foot(center).distance).filter(|distance| distance.abs() > radius).map(|distance| distance > 0.0)
    }

    /// Fails if it could not be evaluated somewhere that was looked at so far.
    fn check(&self) -> crate::Result<()> {
        Ok(())
    }
}
