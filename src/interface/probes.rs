//! ψ at given points, and where the contour crosses given lines, after every step.

use serde::{Deserialize, Serialize};

use super::{BandBlock, Interface};
use crate::grid::{Grid, Tile};
use crate::interpolation::cubic_weights;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Site {
    Point([f64; 2]),
    /// The line on which the coordinate along `axis` is `at`.
    Gauge {
        axis: usize,
        at: f64,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probe {
    pub name: String,
    pub site: Site,
    /// ψ at a point, or the last crossing along a gauge if it has any.
    pub reading: Option<f64>,
}

impl Probe {
    pub fn new(name: String, site: Site) -> Self {
        Self { name, site, reading: None }
    }

    pub fn point(&self) -> Option<[f64; 2]> {
        if let Site::Point(point) = self.site { Some(point) } else { None }
    }

    /// The name of its reading's series.
    pub fn series(&self) -> String {
        let quantity = if let Site::Gauge { axis, .. } = self.site { ["height", "width"][axis] } else { "psi" };
        format!("{quantity}_{}", self.name)
    }
}

/// The cell that holds a coordinate along an axis, the first of the four centres around it as steps from that cell, and their weights.
fn locate(grid: &Grid, axis: usize, coordinate: f64) -> (usize, isize, [f64; 4]) {
    let position = grid.to_cells([coordinate; 2])[axis];
    let cell = (position as usize).min(grid.cells[axis] - 1);
    let offset = position - (cell as f64 + 0.5);
    (cell, offset.floor() as isize - 1, cubic_weights(offset - offset.floor()))
}

fn weighted(weights: [f64; 4], first: isize, value: impl Fn(isize) -> f64) -> f64 {
    (first..).zip(weights).map(|(k, weight)| weight * value(k)).sum()
}

impl Interface {
    /// Collective.
    pub(crate) fn set_probes(&mut self, probes: Vec<Probe>) {
        self.state.probes = probes;
        self.read_probes();
    }

    pub(crate) fn probes(&self) -> &[Probe] {
        &self.state.probes
    }

    /// Collective.
    pub(super) fn read_probes(&mut self) {
        if self.state.probes.is_empty() {
            return;
        }
        let mut mine = vec![[f64::NEG_INFINITY; 3]; self.state.probes.len()];
        for (probe, found) in self.state.probes.iter().zip(&mut mine) {
            match probe.site {
                Site::Point(point) => self.look_at_point(point, found),
                Site::Gauge { axis, at } => found[0] = self.last_crossing(axis, at),
            }
        }
        let (all, plateau) = (self.team.max_each(mine.as_flattened()), self.plateau());
        for (probe, &[value, right, above]) in self.state.probes.iter_mut().zip(all.as_chunks().0) {
            let landmark = [right, above].into_iter().find(|key| key.is_finite());
            let is_inside = landmark.map_or(self.state.corner_inside, |key| key % 2.0 != 0.0);
            let on_plateau = probe.point().map(|_| if is_inside { plateau } else { -plateau });
            probe.reading = Some(value).filter(|value| value.is_finite()).or(on_plateau);
        }
    }

    /// Finds ψ if this rank has the point. For a point on a plateau, it finds the blocks that [tell its
    /// side](crate::grid::Plateaus): the nearest has the highest key, which is odd if it is inside.
    fn look_at_point(&self, point: [f64; 2], [value, right, above]: &mut [f64; 3]) {
        let (grid, edge) = (&self.grid, self.scheme.zones().edge);
        let [(i, first_column, across), (j, first_row, up)] = [0, 1].map(|axis| locate(grid, axis, point[axis]));
        let (own, last_column) = (grid.place_of([i, j]), grid.last_place().0[0]);
        for at @ BandBlock { block, psi, .. } in self.band_blocks() {
            let ([column, row], key) =
                (block.place.0, |place: u32, psi: f64| -2.0 * f64::from(place) - f64::from(psi > 0.0));
            if block.place == own {
                let (mut tile, cell) = (Tile::ZERO, block.window().local([i, j]));
                self.gather(at, &mut tile);
                let psi = weighted(up, first_row, |j| weighted(across, first_column, |i| tile.near(cell, i, j)));
                *value = psi.clamp(-edge, edge) * grid.spacing;
            } else if row == own.0[1] && column > own.0[0] {
                *right = right.max(key(column, psi[[0, 0]]));
            } else if row > own.0[1] && column == last_column {
                *above = above.max(key(row, psi[[block.size[0] - 1, 0]]));
            }
        }
    }

    /// The largest coordinate along a gauge at which it meets this rank's part of the contour.
    fn last_crossing(&self, axis: usize, coordinate: f64) -> f64 {
        let (grid, along, mut last) = (&self.grid, 1 - axis, f64::NEG_INFINITY);
        let (line, first, weights) = locate(grid, axis, coordinate);
        let is_on_line = |at: &BandBlock| at.block.window().along(axis).contains(&line) && !at.masks.shallow.is_empty();
        for at in self.band_blocks().filter(is_on_line) {
            let (mut tile, origin) = (Tile::ZERO, at.block.origin);
            self.gather(at, &mut tile);
            let psi = |k: isize| {
                weighted(weights, first + (line - origin[axis]) as isize, |across| {
                    tile[if axis == 0 { [across, k] } else { [k, across] }]
                })
            };
            let has_next = |k: &usize| grid.periodic[along] || origin[along] + k + 1 < grid.cells[along];
            for k in (0..at.block.size[along]).filter(has_next).map(|k| k as isize) {
                if (psi(k) > 0.0) != (psi(k + 1) > 0.0) {
                    let root =
                        origin[along] as f64 + k as f64 + 0.5 + root_between([-1, 0, 1, 2].map(|step| psi(k + step)));
                    let mut point = grid.to_cells([coordinate; 2]);
                    point[along] = root % grid.cells[along] as f64;
                    if self.solids().is_none_or(|solids| solids.depth(point) < 0.0) {
                        last = last.max(grid.coordinate(along, point[along]));
                    }
                }
            }
        }
        last
    }
}

/// How far from the second of four values to the third the cubic through them changes sign.
fn root_between(values: [f64; 4]) -> f64 {
    let is_before = |part: f64| (weighted(cubic_weights(part), 0, |k| values[k as usize]) > 0.0) == (values[1] > 0.0);
    let halve = |(part, step): (f64, f64), _| (if is_before(part) { part + step } else { part - step }, step / 2.0);
    (0..44).fold((0.5, 0.25), halve).0
}
