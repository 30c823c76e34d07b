//! The sides as they were at a first start, which runs that go on from a result inherit.

use serde::{Deserialize, Serialize};

use super::inlets::GRAZING;
use crate::grid::{Grid, Side, SparseField};

/// One side, in a form that serves any grid.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SideOrigin {
    /// When its waves began.
    pub time: f64,
    /// Whether the inside phase covered it, unless the contour touched it.
    pub phase: Option<bool>,
    /// Whether ψ was positive at its lower end, and the coordinates along it at which the sign changed.
    starts_inside: bool,
    crossings: Vec<f64>,
}

/// `None` for a side that starts afresh.
pub type Origins = [Option<SideOrigin>; 4];

/// Where ψ changes sign between the centres of a `cell` along a side and of the next, and whether it is positive before that.
pub fn crossing(cell: isize, [here, next]: [f64; 2]) -> Option<(f64, bool)> {
    ((here > 0.0) != (next > 0.0)).then(|| (cell as f64 + 0.5 + here / (here - next), here > 0.0))
}

impl SideOrigin {
    pub fn new(side: Side, psi: &SparseField, time: f64) -> Self {
        let (grid, last) = (&psi.grid, psi.grid.cells[side.axis] - 1);
        let [first, second] = [0, last.min(1)].map(|depth| {
            let across = if side.is_upper { last - depth } else { depth };
            let cells =
                (0..grid.cells[1 - side.axis]).map(|it| if side.axis == 0 { [across, it] } else { [it, across] });
            Vec::from_iter(cells.map(|cell| psi.value(cell) / grid.spacing))
        });
        let [inside, outside] =
            [1.0, -1.0].map(|sign| first.iter().zip(&second).any(|(a, b)| sign * (1.5 * a - 0.5 * b) > GRAZING));
        let crossings = (0..).zip(first.windows(2)).filter_map(|(cell, pair)| crossing(cell, [pair[0], pair[1]]));
        Self {
            time,
            phase: (inside != outside).then_some(inside),
            starts_inside: first[0] > 0.0,
            crossings: crossings.map(|(along, _)| side.point(grid, along)[1 - side.axis]).collect(),
        }
    }

    /// A ψ in the cells along it, which changes sign where the first one did.
    pub fn psi(&self, side: Side, grid: &Grid) -> Vec<f64> {
        let crossings = Vec::from_iter(self.crossings.iter().map(|&coordinate| side.along(grid, coordinate)));
        let at = |along: f64| {
            let next = crossings.partition_point(|&it| it < along);
            let near = &crossings[next.saturating_sub(1)..crossings.len().min(next + 1)];
            let distance = near.iter().fold(2.0, |least: f64, it| least.min((it - along).abs()));
            if self.starts_inside == next.is_multiple_of(2) { distance.max(f64::MIN_POSITIVE) } else { -distance }
        };
        (0..grid.cells[1 - side.axis]).map(|cell| at(cell as f64 + 0.5)).collect()
    }
}
