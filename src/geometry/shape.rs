//! Shapes as users describe them, and their placing on a grid with its walls and periods.

use std::sync::{Arc, Mutex};

use super::directed::Directed;
use super::figures::{Circle, Ellipse, HalfPlane};
use super::implicit::{Implicit, Level};
use super::polygon::Polygon;
use super::region::{Leaf, Operation, Region};
use super::{Boundary, Bounds, Point};
use crate::error::{Context, Result, refuse};
use crate::expression::{Graph, Program, Variable};
use crate::grid::Grid;

/// How many periods a shape may span, each way from its middle.
const MOST_IMAGES: f64 = 16.0;

/// The region that the phase fills at the start.
///
/// On a periodic grid a bounded shape wraps around. A straight side that lies on a wall is no interface. Threads may share it.
#[derive(Clone)]
pub struct Shape(Kind);

#[derive(Clone)]
enum Kind {
    Uniform {
        inside: bool,
    },
    Circle(Circle),
    Rectangle(Bounds),
    Ellipse(Ellipse),
    HalfPlane(HalfPlane),
    Polygons(Arc<[Vec<[f64; 2]>]>),
    /// Already placed on its grid.
    Directed(Arc<Directed>),
    Implicit(Arc<dyn Level>),
    Sequence(Vec<(Operation, Shape)>),
}

fn check_finite(numbers: &[f64]) -> Result<()> {
    match numbers.iter().find(|number| !(0.0..1e100).contains(&number.abs())) {
        Some(number) => refuse!("a shape's numbers must be finite and below 1e100, but one is {number}"),
        None => Ok(()),
    }
}

impl Shape {
    /// # Errors
    /// Unless the radius is positive.
    pub fn circle(center: [f64; 2], radius: f64) -> Result<Self> {
        check_finite(&[center[0], center[1], radius])?;
        if radius <= 0.0 {
            refuse!("the radius must be positive, not {radius}");
        }
        Ok(Self(Kind::Circle(Circle { center: center.into(), radius })))
    }

    /// # Errors
    /// Unless `upper` exceeds `lower` along both axes.
    pub fn rectangle(lower: [f64; 2], upper: [f64; 2]) -> Result<Self> {
        check_finite([lower, upper].as_flattened())?;
        if upper[0] <= lower[0] || upper[1] <= lower[1] {
            refuse!("upper {upper:?} must exceed lower {lower:?} in both x and y");
        }
        Ok(Self(Kind::Rectangle(Bounds { lower, upper })))
    }

    /// The first radius lies at `degrees` anticlockwise from the x axis.
    ///
    /// # Errors
    /// Unless both radii are positive.
    pub fn ellipse(center: [f64; 2], radii: [f64; 2], degrees: f64) -> Result<Self> {
        check_finite(&[center[0], center[1], radii[0], radii[1], degrees])?;
        if radii[0].min(radii[1]) <= 1e-12 * radii[0].max(radii[1]).max(1e-88) {
            refuse!("both radii must be positive, and within a factor of 1e12, not {radii:?}");
        }
        Ok(Self(Kind::Ellipse(Ellipse::new(center.into(), radii, degrees))))
    }

    /// `normal` points out of the phase.
    ///
    /// # Errors
    /// If the normal is zero.
    pub fn half_plane(point: [f64; 2], normal: [f64; 2]) -> Result<Self> {
        check_finite([point, normal].as_flattened())?;
        if normal == [0.0; 2] {
            refuse!("the normal must not be zero");
        }
        Ok(Self(Kind::HalfPlane(HalfPlane { point: point.into(), normal: Point::from(normal).unit() })))
    }

    /// In either orientation, closed or not. Where the outline crosses itself, the even-odd rule holds.
    ///
    /// # Errors
    /// If the points enclose nothing.
    pub fn polygon(points: &[[f64; 2]]) -> Result<Self> {
        Self::polygons(vec![points.to_vec()])
    }

    /// What lies within an odd number of outlines.
    pub(crate) fn polygons(outlines: Vec<Vec<[f64; 2]>>) -> Result<Self> {
        let points = outlines.concat();
        check_finite(points.as_flattened())?;
        let offsets = points.iter().map(|&point| Point::from(point) - points[0].into());
        let longest = offsets.clone().fold(Point(0.0, 0.0), |a, b| if b.dot(b) > a.dot(a) { b } else { a });
        if offsets.into_iter().all(|offset| offset.dot(longest.turned()).abs() <= 1e-14 * longest.dot(longest)) {
            refuse!("a polygon needs at least three points that are not on one line; there are {}", points.len());
        }
        Ok(Self(Kind::Polygons(outlines.into())))
    }

    /// What lies on the left of lines that are closed, end at walls, or go on across a period.
    pub(crate) fn left_of(lines: Vec<Vec<[f64; 2]>>, grid: &Grid) -> Result<Self> {
        check_finite(lines.concat().as_flattened())?;
        Ok(Self(Kind::Directed(Arc::new(Directed::new(&lines, grid)?))))
    }

    /// Where a formula in `x` and `y` is positive. It need not be a distance.
    ///
    /// # Errors
    /// If the formula cannot be read.
    pub fn expression(inside: &str) -> Result<Self> {
        let mut graph = Graph::default();
        let root = graph.parse(inside, &[Variable::X, Variable::Y]).or_refuse("in the expression")?;
        let root = graph.level_of(root);
        Ok(Self::implicit(Mutex::new(Program::new(&graph, &[root]))))
    }

    pub(crate) fn implicit(level: impl Level + 'static) -> Self {
        Self(Kind::Implicit(Arc::new(level)))
    }

    pub(crate) fn uniform(inside: bool) -> Self {
        Self(Kind::Uniform { inside })
    }

    /// What is in either shape.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        self.then(Operation::Union, other)
    }

    /// What is in this shape and not in the other.
    #[must_use]
    pub fn subtract(self, other: Self) -> Self {
        self.then(Operation::Subtract, other)
    }

    /// What is in both shapes.
    #[must_use]
    pub fn intersect(self, other: Self) -> Self {
        self.then(Operation::Intersect, other)
    }

    pub(crate) fn then(self, operation: Operation, other: Self) -> Self {
        let mut steps = if let Kind::Sequence(steps) = self.0 { steps } else { vec![(Operation::Union, self)] };
        steps.push((operation, other));
        Self(Kind::Sequence(steps))
    }

    fn bounds(&self) -> Option<Bounds> {
        match &self.0 {
            Kind::Circle(circle) => Some(Bounds::around(circle.center.into(), [circle.radius; 2])),
            Kind::Rectangle(bounds) => Some(*bounds),
            Kind::Ellipse(ellipse) => Some(ellipse.bounds()),
            Kind::Polygons(outlines) => Some(Bounds::of(&outlines.concat())),
            _ => None,
        }
    }

    /// The least width of a simple bounded shape, or a bound on it.
    pub(crate) fn thickness(&self, grid: &Grid) -> Option<f64> {
        let size: [f64; 2] = self.bounds()?.size().into();
        let across = (0..2).filter(|&axis| grid.cells[axis] > 1).map(|axis| size[axis]).reduce(f64::min)?;
        Some(if let Kind::Ellipse(ellipse) = &self.0 { across.min(2.0 * ellipse.short) } else { across })
    }

    /// The region on a grid, with distances that are exact up to `reach`.
    pub(super) fn placed(&self, grid: &Grid, reach: f64) -> Result<Region> {
        let walls = Walls::of(grid);
        let boundary: Arc<dyn Boundary> = match &self.0 {
            Kind::Uniform { inside } => return Ok(Region::Uniform { inside: *inside }),
            Kind::Sequence(steps) => {
                let steps = steps.iter().map(|(operation, shape)| Ok((*operation, shape.placed(grid, reach)?)));
                return steps.collect::<Result<_>>().map(Region::Sequence);
            }
            Kind::Directed(lines) => {
                return Ok(Region::Leaf(Leaf { boundary: lines.clone(), shift: Point(0.0, 0.0) }));
            }
            Kind::HalfPlane(plane) if !walls.is_cut_by(plane) => {
                return Ok(Region::Uniform { inside: plane.foot(walls.domain.center()).distance > 0.0 });
            }
            Kind::Rectangle(bounds) if walls.hide(bounds.lower, bounds.upper) => {
                return Ok(Region::Uniform { inside: false });
            }
            Kind::HalfPlane(plane) => Arc::new(*plane),
            Kind::Circle(circle) => Arc::new(*circle),
            Kind::Ellipse(ellipse) => Arc::new(*ellipse),
            Kind::Rectangle(bounds) => Arc::new(walls.open(*bounds)),
            Kind::Polygons(outlines) => Arc::new(Polygon::new(outlines, |from, to| walls.hide(from, to))),
            Kind::Implicit(level) => Arc::new(Implicit::new(level.clone(), grid, reach)),
        };
        Ok(walls.with_images(&boundary, self.bounds(), reach))
    }
}

struct Walls {
    domain: Bounds,
    /// An axis of one cell has no period for a shape: the problem is 1D.
    periodic: [bool; 2],
    round_off: f64,
}

impl Walls {
    fn of(grid: &Grid) -> Self {
        let periodic = [0, 1].map(|axis| grid.periodic[axis] && grid.cells[axis] > 1);
        Self { domain: Bounds { lower: grid.lower, upper: grid.upper() }, periodic, round_off: 1e-6 * grid.spacing }
    }

    /// Whether a coordinate is at or beyond the lower wall, and the upper one.
    fn beyond(&self, axis: usize, value: f64) -> [bool; 2] {
        let past = [self.domain.lower[axis] - value, value - self.domain.upper[axis]];
        past.map(|past| !self.periodic[axis] && past > -self.round_off)
    }

    /// Whether a straight edge lies on or behind a wall.
    fn hide(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        (0..2).any(|axis| (0..2).any(|side| self.beyond(axis, from[axis])[side] && self.beyond(axis, to[axis])[side]))
    }

    /// Whether a half-plane's edge passes through the domain, and not only along or past its sides.
    fn is_cut_by(&self, plane: &HalfPlane) -> bool {
        let Bounds { lower, upper } = self.domain;
        let corners = [lower, [upper[0], lower[1]], [lower[0], upper[1]], upper];
        let depths = corners.map(|corner| plane.foot(corner.into()).distance);
        depths.iter().any(|&depth| depth > self.round_off) && depths.iter().any(|&depth| depth < -self.round_off)
    }

    /// Moves a rectangle's sides on or behind the walls to infinity.
    fn open(&self, Bounds { lower, upper }: Bounds) -> Bounds {
        Bounds {
            lower: [0, 1].map(|axis| if self.beyond(axis, lower[axis])[0] { f64::NEG_INFINITY } else { lower[axis] }),
            upper: [0, 1].map(|axis| if self.beyond(axis, upper[axis])[1] { f64::INFINITY } else { upper[axis] }),
        }
    }

    /// The union of a shape's periodic images. An unbounded shape is cut to the domain first.
    fn with_images(&self, boundary: &Arc<dyn Boundary>, bounds: Option<Bounds>, reach: f64) -> Region {
        let leaf = |boundary: &Arc<dyn Boundary>, shift| Region::Leaf(Leaf { boundary: boundary.clone(), shift });
        if self.periodic == [false; 2] {
            return leaf(boundary, Point(0.0, 0.0));
        }
        let cut: Arc<dyn Boundary> = Arc::new(self.open(self.domain));
        let (extent, period): (_, [f64; 2]) = (bounds.unwrap_or(self.domain), self.domain.size().into());
        let [xs, ys] = [0, 1].map(|axis| {
            let first = ((self.domain.lower[axis] - reach - extent.upper[axis]) / period[axis]).ceil();
            let last = ((self.domain.upper[axis] + reach - extent.lower[axis]) / period[axis]).floor();
            let middle = ((first + last) / 2.0).round();
            let images = first.max(middle - MOST_IMAGES) as i64..=last.min(middle + MOST_IMAGES) as i64;
            if self.periodic[axis] { images.map(|image| image as f64 * period[axis]).collect() } else { vec![0.0] }
        });
        let image = |shift| match bounds {
            Some(_) => leaf(boundary, shift),
            None => Region::Sequence(vec![
                (Operation::Union, leaf(boundary, shift)),
                (Operation::Intersect, leaf(&cut, shift)),
            ]),
        };
        Region::Sequence(
            xs.iter()
                .flat_map(|&x| ys.iter().map(move |&y| Point(x, y)))
                .map(|shift| (Operation::Union, image(shift)))
                .collect(),
        )
    }
}
