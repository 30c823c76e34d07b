//! The measures of a part of a cell.

use crate::fluid::mesh::{Node, Patch};
use crate::scheme::polygon::Polygon;

/// Volumes and areas are weighted, and lengths are in finest cells.
#[derive(Clone, Copy, Default)]
pub struct Part {
    pub volume: f64,
    /// From the cell's centre to the centroid.
    pub offset: [f64; 2],
    /// Its area on the cell's left and lower face.
    pub apertures: [f64; 2],
}

/// How lengths in a cell turn into those of the grid.
#[derive(Clone, Copy)]
pub struct Scale {
    weight: f64,
    per_widths: [f64; 2],
    /// About an axis, the part by which the weight grows across the cell.
    per_lever: f64,
}

impl Scale {
    #[inline]
    pub fn of(Patch { metric, .. }: &Patch, cell: [isize; 2]) -> Self {
        let per_widths = [0, 1].map(|axis| metric.per_width(Node::Center, axis, cell));
        let per_lever =
            if metric.is_axisymmetric() { 1.0 / (metric.ring(Node::Center, cell) * per_widths[0]) } else { 0.0 };
        Self { weight: metric.weight(Node::Center, cell), per_widths, per_lever }
    }

    /// The area of a line between two points, as a vector to its right.
    #[inline]
    pub fn area(self, [from, to]: [[f64; 2]; 2]) -> [f64; 2] {
        let weight = self.weight * (1.0 + from[0].midpoint(to[0]) * self.per_lever);
        [(to[1] - from[1]) * self.per_widths[0] * weight, (from[0] - to[0]) * self.per_widths[1] * weight]
    }

    /// From the centre to a point.
    #[inline]
    pub fn offset(self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| point[axis] / self.per_widths[axis])
    }

    /// What some polygons make up.
    #[inline]
    pub fn part(self, polygons: impl Iterator<Item = Polygon>) -> Part {
        let (mut moments, mut apertures) = ([0.0; 3], [0.0; 2]);
        for polygon in polygons {
            moments.iter_mut().zip(polygon.moments()).for_each(|(sum, term)| *sum += term);
            for ends @ [from, to] in polygon.edges() {
                (0..2).filter(|&k| from[k] == -0.5 && to[k] == -0.5).for_each(|k| apertures[k] -= self.area(ends)[k]);
            }
        }
        match moments {
            [area, x, y] if area > 1e-14 => Part {
                volume: self.weight * (area + x * self.per_lever),
                offset: self.offset([x / area, y / area]),
                apertures,
            },
            _ => Part::default(),
        }
    }
}

/// The lines on which a `level` is 0 in a polygon. It is positive on their left.
#[inline]
pub fn chords(polygon: &Polygon, level: impl Fn([f64; 2]) -> f64) -> impl Iterator<Item = [[f64; 2]; 2]> {
    let ends = polygon.edges().map(|ends| (ends, ends.map(&level))).filter(|(_, [a, b])| (*a > 0.0) != (*b > 0.0));
    let (mut crossings, mut count) = ([([0.0; 2], false); 6], 0);
    for ([from, to], [here, there]) in ends {
        crossings[count] = ([0, 1].map(|k| from[k] + (to[k] - from[k]) * (here / (here - there))), here > 0.0);
        count += 1;
    }
    (0..count).filter(move |&k| crossings[k].1).map(move |k| [crossings[k].0, crossings[(k + 1) % count].0])
}
