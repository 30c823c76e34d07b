//! The shapes whose distance is known in closed form.

use super::{Boundary, Bounds, Foot, Point};

#[derive(Clone, Copy)]
pub struct Circle {
    pub center: Point,
    pub radius: f64,
}

impl Boundary for Circle {
    fn foot(&self, from: Point) -> Foot {
        let normal = (from - self.center).unit();
        Foot {
            distance: self.radius - (from - self.center).length(),
            point: self.center + normal * self.radius,
            normal,
        }
    }
}

#[derive(Clone, Copy)]
pub struct HalfPlane {
    pub point: Point,
    /// A unit vector out of the phase.
    pub normal: Point,
}

impl Boundary for HalfPlane {
    fn foot(&self, from: Point) -> Foot {
        let distance = (self.point - from).dot(self.normal);
        Foot { distance, point: from + self.normal * distance, normal: self.normal }
    }
}

/// A rectangle. A side may be at infinity.
impl Boundary for Bounds {
    fn foot(&self, from: Point) -> Foot {
        let nearest = Point(from.0.clamp(self.lower[0], self.upper[0]), from.1.clamp(self.lower[1], self.upper[1]));
        if nearest != from {
            return Foot { distance: -(from - nearest).length(), point: nearest, normal: (from - nearest).unit() };
        }
        let sides = [
            (from.0 - self.lower[0], Point(-1.0, 0.0)),
            (self.upper[0] - from.0, Point(1.0, 0.0)),
            (from.1 - self.lower[1], Point(0.0, -1.0)),
            (self.upper[1] - from.1, Point(0.0, 1.0)),
        ];
        let feet = sides.map(|(distance, normal)| Foot { distance, point: from + normal * distance, normal });
        feet.into_iter()
            .fold(Foot::far(from, true), |best, foot| if foot.distance < best.distance { foot } else { best })
    }
}

#[derive(Clone, Copy)]
pub struct Ellipse {
    center: Point,
    /// The direction of the long axis.
    axis: Point,
    long: f64,
    pub short: f64,
}

impl Ellipse {
    pub fn new(center: Point, [a, b]: [f64; 2], degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let axis = if a >= b { Point(cos, sin) } else { Point(cos, sin).turned() };
        Self { center, axis, long: a.max(b), short: a.min(b) }
    }

    pub fn bounds(&self) -> Bounds {
        let half = |along: f64, across: f64| (self.long * along).hypot(self.short * across);
        Bounds::around(self.center.into(), [half(self.axis.0, self.axis.1), half(self.axis.1, self.axis.0)])
    }
}

impl Boundary for Ellipse {
    /// In units of the short radius the foot is (r·x/(w + r − 1), y/w), with r the squared ratio of
    /// the radii. Bisection finds the w that puts it on the ellipse; w > 1 outside.
    fn foot(&self, from: Point) -> Foot {
        let offset = (from - self.center) * (1.0 / self.short);
        let (x, y) = (offset.dot(self.axis), offset.dot(self.axis.turned()));
        let y = y.abs().max(1e-100).copysign(y);
        let aspect = self.long / self.short;
        let foot_at = |w: f64| Point(aspect * aspect * x / (w + (aspect * aspect - 1.0)), y / w);
        let (mut low, mut high) = (y.abs(), (aspect * x).hypot(y));
        for _ in 0..64 {
            let middle = (low * high).sqrt();
            let Point(along, across) = foot_at(middle);
            *(if (along / aspect).powi(2) + across * across > 1.0 { &mut low } else { &mut high }) = middle;
        }
        let local = foot_at(low);
        let rotated = |Point(along, across)| self.axis * along + self.axis.turned() * across;
        Foot {
            distance: ((local - Point(x, y)).length() * self.short).copysign(1.0 - low),
            point: self.center + rotated(local) * self.short,
            normal: rotated(Point(local.0 / (aspect * aspect), local.1)).unit(),
        }
    }
}
