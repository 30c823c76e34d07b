//! A velocity as arrows on a map.

use super::{Mark, Series};
use crate::geometry::{Bounds, Point};

/// Along the longer side.
const ARROWS: f64 = 22.0;

/// `fastest` is the speed of an arrow that reaches the next.
pub fn arrows(bounds: Bounds, fastest: f64, velocity: impl Fn([f64; 2]) -> [f64; 2]) -> Series {
    let Point(width, height) = bounds.size();
    let spacing = width.max(height) / ARROWS;
    let [columns, rows] = [width, height].map(|side| (side / spacing).round().max(1.0));
    let arrow = |(i, j): (usize, usize)| {
        let center =
            Point::from(bounds.lower) + Point((i as f64 + 0.5) * width / columns, (j as f64 + 0.5) * height / rows);
        let velocity = Point::from(velocity(center.into()));
        let half = velocity * (0.45 * spacing / fastest.max(velocity.length()));
        let (tip, gap) = (center + half, Point(f64::NAN, f64::NAN));
        let barb = |side: f64| tip - half * 0.7 + half.turned() * (0.35 * side);
        [center - half, tip, gap, barb(1.0), tip, barb(-1.0), gap].map(<[f64; 2]>::from)
    };
    let places = (0..columns as usize).flat_map(|i| (0..rows as usize).map(move |j| (i, j)));
    Series::new("", 0, Mark::Hairline, places.flat_map(arrow))
}
