//! Where each wall and each named solid lies, and what it displaces. All of it is collective.

use super::Solids;
use crate::parallel::{LongSum, Team};

impl Solids {
    pub(super) fn find_extents(&self, team: &Team) -> Vec<Option<[[f64; 2]; 2]>> {
        let mut most = vec![[f64::NEG_INFINITY; 4]; self.walls.len()];
        for (point, _) in self.surface(team) {
            let ([x, y], most) = (self.grid.to_world(point), &mut most[self.owners(point).0]);
            most.iter_mut().zip([-x, -y, x, y]).for_each(|(most, own)| *most = most.max(own));
        }
        let extent = |most: &[f64]| most[0].is_finite().then_some([[-most[0], -most[1]], [most[2], most[3]]]);
        team.max_each(most.as_flattened()).chunks(4).map(extent).collect()
    }

    /// Of each of `count` bodies. It is ∮x·n dS, with the cut through them where a period ends.
    pub(super) fn displaced(&self, team: &Team, count: usize) -> Vec<[f64; 2]> {
        let (grid, mut volumes) = (&self.grid, vec![[LongSum::ZERO; 2]; count]);
        for axis in (0..2).filter(|&axis| grid.periodic[axis] && count > 0) {
            let mut add = |point: [f64; 2], length: f64| {
                let ring = if grid.is_axisymmetric { grid.offset(0, point[0]) } else { 1.0 };
                let volume = length * grid.stretch(1 - axis, point[1 - axis]) * ring * grid.unit_volume();
                self.owners(point).1.into_iter().for_each(|body| volumes[body][axis] += volume);
            };
            self.surface(team).for_each(|(point, area)| add(point, -area[axis] * grid.offset(axis, point[axis])));
            for line in team.share(grid.cells[1 - axis]).map(|line| line as isize) {
                let face = |k: isize| self.face(axis, if axis == 0 { [k, line] } else { [line, k] });
                let mut open = face(0).length;
                for next in (1..grid.cells[axis] as isize).map_while(|k| (face(0).length < 1.0).then(|| face(k))) {
                    add(next.point, (next.length - open).max(0.0) * grid.extent(axis));
                    open = open.max(next.length);
                }
            }
        }
        team.long_sums_each(volumes.as_flattened()).as_chunks().0.to_vec()
    }

    /// The centroid of a body, if its surface is closed. Otherwise it is that of the surface.
    pub(super) fn middle_of(&self, team: &Team, body: usize) -> [f64; 2] {
        let grid = &self.grid;
        let piece = |(point, area): ([f64; 2], [f64; 2])| {
            (grid.to_world(point), [0, 1].map(|axis| area[axis] * grid.stretch(1 - axis, point[1 - axis])))
        };
        let own: Vec<_> = self.surface(team).filter(|it| self.owners(it.0).1 == Some(body)).map(piece).collect();
        let sum = |term: &dyn Fn([f64; 2], [f64; 2]) -> f64| {
            let mut sum = LongSum::ZERO;
            own.iter().for_each(|it| sum += term(it.0, it.1));
            team.long_sums(&[sum])[0]
        };
        let length = sum(&|_, [x, y]| x.hypot(y)).max(f64::MIN_POSITIVE);
        let mean = |value: &dyn Fn([f64; 2]) -> f64| sum(&|point, [x, y]| value(point) * x.hypot(y)) / length;
        // Along a period, a body is cut in the widest gap that it leaves.
        let middle = [0, 1].map(|axis| {
            let mut along =
                Vec::from_iter(own.iter().map(|it| (2.0 * it.0[axis] / grid.spacing).round() * grid.spacing / 2.0));
            along.sort_by(f64::total_cmp);
            along.dedup();
            along = team.gather(&along);
            along.sort_by(f64::total_cmp);
            along.extend(along.first().zip(grid.period(axis)).map(|(first, period)| first + period));
            let widest = along.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
            let (gap, period) = (widest.filter(|it| it[1] - it[0] > 2.0 * grid.spacing), grid.period(axis));
            let rough = gap.zip(period).map(|(gap, period)| (gap[0] + gap[1] + period) / 2.0);
            let rough = rough.unwrap_or(grid.lower[axis] + grid.length(axis) / 2.0);
            rough + mean(&|point| grid.way_along(axis, rough, point[axis]))
        });
        let way = |point: [f64; 2], axis: usize| grid.way_along(axis, middle[axis], point[axis]);
        // By Gauss's theorem each axis gives the area of a closed surface.
        let areas = [0, 1].map(|axis| sum(&|point, area| way(point, axis) * area[axis]));
        let is_closed = (areas[0] - areas[1]).abs() < 1e-3 * areas[0].abs()
            && (0..2).all(|axis| sum(&|_, area| area[axis]).abs() < 1e-6 * length);
        let shift = |axis: usize| sum(&|point, area| way(point, axis).powi(2) * area[axis]) / (2.0 * areas[axis]);
        grid.wrap([0, 1].map(|axis| middle[axis] + if is_closed { shift(axis) } else { 0.0 }))
    }
}
