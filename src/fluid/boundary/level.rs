//! The levels of the pools beyond the sides, as they are saved.

use serde::{Deserialize, Serialize};

use crate::grid::{Grid, Side};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Level {
    /// A point of the pool's surface, in cells.
    pub point: [f64; 2],
    /// How much higher each cell further along the side is. It is negative if that is the way down.
    pub rise: f64,
}

/// What lies beyond one part of a side.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub enum Fluid {
    /// What the part's formula says, or else what was there at the start.
    #[default]
    AsGiven,
    Ambient,
    Pool(Level),
}

/// What a flow has found at its start.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Beyond {
    pub is_ambient_inside: bool,
    /// By side and part. A release that knew no levels saved none.
    #[serde(default, rename = "beyond")]
    pub(super) fluids: Option<[Vec<Fluid>; 4]>,
    /// The time of that start, from which waves are made.
    #[serde(default)]
    pub(super) since: f64,
    /// An earlier one, for the sides that go on from another run.
    #[serde(default)]
    pub(super) inherited_since: [Option<f64>; 4],
}

/// The point at a place `along` a side and so many cells in from it.
pub fn point_beside(grid: &Grid, side: Side, along: f64, depth: f64) -> [f64; 2] {
    let across = if side.is_upper { grid.cells[side.axis] as f64 - depth } else { depth };
    if side.axis == 0 { [across, along] } else { [along, across] }
}
