//! The distance to the zero contour of any function, without moving that contour.

use std::cell::RefCell;
use std::rc::Rc;

use rstar::RTree;

use super::{Boundary, Bounds, Foot, Point};
use crate::error::{Result, refuse};
use crate::expression::{Interval, Program};
use crate::grid::Grid;

/// How many boxes may be searched, which bounds the time that a formula can take to set up.
const MOST_BOXES: usize = 1 << 22;

/// A function that is positive inside a shape.
pub trait Level {
    fn value(&self, point: Point) -> f64;

    /// False only if the sign is the same all over the box.
    fn may_change_sign(&self, bounds: Bounds) -> bool;
}

impl Level for RefCell<Program> {
    fn value(&self, point: Point) -> f64 {
        self.borrow_mut().at(point.into(), 0.0)
    }

    fn may_change_sign(&self, bounds: Bounds) -> bool {
        let range =
            self.borrow().bounds([0, 1].map(|axis| Interval { low: bounds.lower[axis], high: bounds.upper[axis] }));
        range.low <= 0.0 && range.high > 0.0
    }
}

pub struct Implicit {
    level: Rc<dyn Level>,
    /// Where the contour cuts the lines between cell centres.
    crossings: RTree<[f64; 2]>,
    spacing: f64,
    /// Beyond this distance a rough value will do.
    reach: f64,
}

impl Implicit {
    pub fn new(level: Rc<dyn Level>, grid: &Grid, reach: f64) -> Result<Self> {
        let center = |cell: [isize; 2]| Point::from(grid.to_world(cell.map(|index| index as f64 + 0.5)));
        // Along a periodic axis the contour may pass between the last cell and the first.
        let extra = grid.periodic.map(isize::from);
        let last = [0, 1].map(|axis| grid.cells[axis] as isize - 1 + extra[axis]);
        let (mut boxes, mut crossings) = (vec![(extra.map(|extra| -extra), last)], Vec::new());
        for _ in 0..MOST_BOXES {
            let Some((low, high)) = boxes.pop() else {
                return Ok(Self { level, crossings: RTree::bulk_load(crossings), spacing: grid.spacing, reach });
            };
            let middle = [0, 1].map(|axis| (low[axis] + high[axis]).div_euclid(2));
            if (0..2).all(|axis| (0..grid.cells[axis] as isize).contains(&middle[axis]))
                && level.value(center(middle)).is_nan()
            {
                refuse!("the shape is not a number at x = {}, y = {}", center(middle).0, center(middle).1);
            }
            if !level.may_change_sign(Bounds {
                lower: center(low).into(),
                upper: center(high.map(|index| index + 1)).into(),
            }) {
                continue;
            }
            let long = usize::from(high[1] - low[1] > high[0] - low[0]);
            if high[long] - low[long] >= 4 {
                let (mut first_end, mut second_start) = (high, low);
                (first_end[long], second_start[long]) = (middle[long], middle[long] + 1);
                boxes.extend([(low, first_end), (second_start, high)]);
                continue;
            }
            for (i, j) in (low[0]..=high[0]).flat_map(|i| (low[1]..=high[1]).map(move |j| (i, j))) {
                let nexts =
                    [[i + 1, j], [i, j + 1]].into_iter().filter(|next| next[0] <= last[0] && next[1] <= last[1]);
                crossings.extend(nexts.filter_map(|next| bisect(&*level, center([i, j]), center(next))));
            }
        }
        refuse!("the shape's outline is too long or too vague to find: the limit is {MOST_BOXES} boxes searched")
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

fn bisect(level: &dyn Level, mut from: Point, mut to: Point) -> Option<[f64; 2]> {
    let (first, second) = (level.value(from), level.value(to));
    if (first > 0.0) == (second > 0.0) || first.is_nan() || second.is_nan() {
        return None;
    }
    for _ in 0..44 {
        let middle = (from + to) * 0.5;
        *(if (level.value(middle) > 0.0) == (first > 0.0) { &mut from } else { &mut to }) = middle;
    }
    Some(((from + to) * 0.5).into())
}

impl Boundary for Implicit {
    fn foot(&self, from: Point) -> Foot {
        let inside = self.level.value(from) > 0.0;
        let Some(&crossing) = self.crossings.nearest_neighbor(from.into()) else { return Foot::far(from, inside) };
        let crossing = Point::from(crossing);
        let (point, normal) = if (from - crossing).length() < self.reach {
            self.slide(from, crossing)
        } else {
            (crossing, (from - crossing).unit())
        };
        Foot { distance: (from - point).length() * if inside { 1.0 } else { -1.0 }, point, normal }
    }
}
