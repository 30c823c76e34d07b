//! Points and boxes in the plane.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point(pub f64, pub f64);

impl Point {
    pub fn dot(self, other: Self) -> f64 {
        self.0 * other.0 + self.1 * other.1
    }

    pub fn length(self) -> f64 {
        self.0.hypot(self.1)
    }

    /// A quarter turn anticlockwise.
    pub fn turned(self) -> Self {
        Self(-self.1, self.0)
    }

    /// Along x if there is no direction.
    pub fn unit(self) -> Self {
        match self.length() {
            length if length > 0.0 && length.is_finite() => Self(self.0 / length, self.1 / length),
            _ => Self(1.0, 0.0),
        }
    }
}

impl From<[f64; 2]> for Point {
    fn from([x, y]: [f64; 2]) -> Self {
        Self(x, y)
    }
}

impl From<Point> for [f64; 2] {
    fn from(Point(x, y): Point) -> Self {
        [x, y]
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub lower: [f64; 2],
    pub upper: [f64; 2],
}

impl Bounds {
    pub fn around(center: [f64; 2], half: [f64; 2]) -> Self {
        Self {
            lower: [0, 1].map(|axis| center[axis] - half[axis]),
            upper: [0, 1].map(|axis| center[axis] + half[axis]),
        }
    }

    pub fn of(points: &[[f64; 2]]) -> Self {
        let extreme = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| points.iter().map(|point| point[axis]).reduce(pick).unwrap_or(0.0))
        };
        Self { lower: extreme(f64::min), upper: extreme(f64::max) }
    }

    pub fn size(&self) -> Point {
        Point::from(self.upper) - self.lower.into()
    }

    pub fn center(&self) -> Point {
        (Point::from(self.lower) + self.upper.into()) * 0.5
    }
}
