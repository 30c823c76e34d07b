//! Reading a field that lies at the centres, at a point beside a surface.

use super::Solids;
use super::fit::fit;

impl Solids {
    /// The weights of the cells around a point on or beside a solid, in a parabola that is fitted to them.
    pub fn weights_beside(&self, point: [f64; 2]) -> Vec<([isize; 2], f64)> {
        const RADIUS: f64 = 3.5;
        let (grid, away, first) = (&self.grid, self.away(point), point.map(|it| it.floor() as isize));
        let source = |[i, j]: [isize; 2]| {
            let cell = [first[0] + i, first[1] + j];
            let is_within = (0..2).all(|k| grid.periodic[k] || (0..grid.cells[k] as isize).contains(&cell[k]));
            let way = [0, 1].map(|k| cell[k] as f64 + 0.5 - point[k]);
            let nearness = 1.0 - ((way[0] - away[0]).hypot(way[1] - away[1]) / RADIUS).powi(2);
            // The far side of a plate has a pressure of its own.
            let is_in_sight = self.depth([0, 1].map(|k| point[k] + way[k] / 2.0)) < 0.5 + self.depth(point).max(0.0);
            let weight = nearness.max(0.0).powi(2) * self.open_part(cell).powi(2);
            (is_within && is_in_sight && weight > 0.0)
                .then(|| ([0, 1].map(|k| cell[k].rem_euclid(grid.cells[k] as isize)), (way, weight)))
        };
        let (cells, points): (Vec<_>, Vec<_>) =
            (-5..6).flat_map(|j| (-5..6).map(move |i| [i, j])).filter_map(source).unzip();
        cells.into_iter().zip(fit(&points, 1e-3).into_iter().map(|weights| weights[0])).collect()
    }
}
