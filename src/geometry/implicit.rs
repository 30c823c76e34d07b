//! The distance to the zero contour of any function, without moving that contour.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::crossings::Crossings;
use super::{Boundary, Bounds, Foot, Point};
use crate::error::Result;
use crate::expression::{Interval, Program};
use crate::grid::Grid;

/// A function that is positive inside a shape.
pub trait Level: Send + Sync {
    fn value(&self, point: Point) -> f64;

    /// False only if the sign is the same all over the box.
    fn may_change_sign(&self, bounds: Bounds) -> bool;
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Level for Mutex<Program> {
    fn value(&self, point: Point) -> f64 {
        locked(self).at(point.into(), 0.0)
    }

    fn may_change_sign(&self, bounds: Bounds) -> bool {
        let range =
            locked(self).bounds([0, 1].map(|axis| Interval { low: bounds.lower[axis], high: bounds.upper[axis] }));
        range.low <= 0.0 && range.high > 0.0
    }
}

pub struct Implicit {
    level: Arc<dyn Level>,
    crossings: Mutex<Crossings>,
    spacing: f64,
    /// Distances are cut off here.
    reach: f64,
}

impl Implicit {
    pub fn new(level: Arc<dyn Level>, grid: &Grid, reach: f64) -> Self {
        Self { crossings: Mutex::new(Crossings::new(level.clone(), grid)), level, spacing: grid.spacing, reach }
    }

    fn gradient(&self, point: Point) -> Point {
        let step = 1e-3 * self.spacing;
        let slope = |along: Point| (self.level.value(point + along) - self.level.value(point - along)) / (2.0 * step);
        Point(slope(Point(step, 0.0)), slope(Point(0.0, step)))
    }

    /// Newton's method onto the contour, along the gradient at the start.
    fn project(&self, mut point: Point) -> Option<Point> {
        let gradient = self.gradient(point);
        let (direction, mut slope, mut value) = (gradient.unit(), gradient.length(), self.level.value(point));
        for _ in 0..10 {
            let step = -value / slope;
            if !(0.0..4.0 * self.spacing).contains(&step.abs()) {
                return None;
            }
            point = point + direction * step;
            if step.abs() < 1e-8 * self.spacing {
                return Some(point);
            }
            let next = self.level.value(point);
            (slope, value) = ((next - value) / step, next);
        }
        None
    }

    /// Slides along the contour from `point` for as long as that comes nearer to `from`.
    fn slide(&self, from: Point, mut point: Point) -> (Point, Point) {
        let (mut normal, mut gain) = (self.gradient(point).unit(), 1.0);
        for _ in 0..40 {
            let aside = (from - point).dot(normal.turned());
            if aside.abs() < 1e-5 * self.spacing {
                return (from - normal * (from - point).dot(normal), normal);
            }
            let step = (gain * aside).clamp(-self.spacing, self.spacing);
            match self
                .project(point + normal.turned() * step)
                .filter(|&next| (from - next).length() < (from - point).length())
            {
                Some(next) => {
                    (point, normal) = (next, self.gradient(next).unit());
                    // The secant rule for the step that leaves nothing aside.
                    gain = (step / (aside - (from - point).dot(normal.turned()))).abs().min(20.0);
                }
                None => gain = 0.4 * step / aside,
            }
        }
        // A corner of the contour.
        (point, (from - point).unit())
    }
}

impl Boundary for Implicit {
    fn foot(&self, from: Point) -> Foot {
        let sign = if self.level.value(from) > 0.0 { 1.0 } else { -1.0 };
        let Some(crossing) = locked(&self.crossings).nearest(from, self.reach) else {
            return Foot { distance: self.reach * sign, ..Foot::far(from, false) };
        };
        let (point, normal) = self.slide(from, crossing);
        Foot { distance: (from - point).length() * sign, point, normal }
    }

    fn level(&self, point: Point) -> f64 {
        self.level.value(point)
    }

    fn may_cut(&self, bounds: Bounds) -> bool {
        self.level.may_change_sign(bounds)
    }

    fn side_of(&self, center: Point, radius: f64) -> Option<bool> {
        // The contour may be a cell nearer than its nearest crossing.
        let is_near = locked(&self.crossings).has_any(center, radius + self.spacing);
        (!is_near).then(|| self.level.value(center) > 0.0)
    }

    fn check(&self) -> Result<()> {
        locked(&self.crossings).outcome.clone()
    }
}
