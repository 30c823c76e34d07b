//! What advection brings in through a wall.
//!
//! A mirror image would draw out whatever is at the wall into a streak. So ψ goes on sloping away from the contour,
//! and where fluid enters, it is held to the side of the phase that enters.

use super::motion::Speeds;
use crate::grid::{Block, Cells, Grid, HALO, SIDE, Side, Tile, set_bits};

/// How many cells from a wall an entering phase makes itself felt at once. No block is narrower.
pub const INLET_DEPTH: usize = SIDE / 2;
/// Fluid crosses a wall if it would come to rest more than this many cells beyond it.
const OPEN: f64 = 0.1;
/// Within this depth ψ may also slope towards the phase that enters, as where a drop has just clipped the wall.
const CLIPPED: f64 = 2.0;

/// One side of a block that lies on a wall, during a step.
#[derive(Clone, Copy)]
pub struct Wall {
    pub side: Side,
    /// How far the fluid moves into the domain, in cells; 0 where the wall is closed.
    pub inflow: [f64; SIDE],
    /// The distance along the wall to where another phase would enter, positive where the inside one does.
    /// `None`, or NaN at a cell, if what enters is whatever is there.
    pub entering: Option<[f64; SIDE]>,
    /// One bit for each cell along it past which ψ is continued. The others keep their mirror image.
    continued: u16,
}

impl Wall {
    /// `step` is Δt times the factor on the stored velocity. Fluid crosses only at the cells whose bits are set in `open`.
    pub fn new(
        (block, side, [open, continued]): (&Block, Side, [u16; 2]),
        speeds: &Speeds,
        step: f64,
        entering: Option<[f64; SIDE]>,
    ) -> Self {
        let mut inflow = [0.0; SIDE];
        for (along, inflow) in (0..).zip(&mut inflow[..block.length(side)]) {
            let [first, second, third] = [0, 1, 2]
                .map(|depth| speeds[side.axis][block.cell_from(side, along, depth).map(|index| index as usize)]);
            let on_wall = (15.0 * first - 10.0 * second + 3.0 * third) / 8.0;
            if open >> along & 1 == 1 && on_wall.abs() > OPEN * (second - first).abs() {
                *inflow = on_wall * if side.is_upper { -step } else { step };
            }
        }
        Self { side, inflow, entering, continued }
    }

    /// One bit for each cell at which fluid leaves.
    pub fn exits(&self) -> u16 {
        (0..SIDE).fold(0, |bits, along| bits | u16::from(self.inflow[along] < 0.0) << along)
    }

    /// Replaces the mirror image in a tile's halo.
    pub fn continue_past(&self, grid: &Grid, block: &Block, tile: &mut Tile, edge: f64) {
        let (length, axis) = (block.length(self.side) as isize, 1 - self.side.axis);
        // One cell past each end of the side too, for the stencils' corners, unless another wall is there.
        let ends = [false, true].map(|is_upper| grid.periodic[axis] || !block.is_at(grid, Side { axis, is_upper }));
        for along in -isize::from(ends[0])..length + isize::from(ends[1]) {
            if self.continued >> along.clamp(0, length - 1) & 1 == 0 {
                continue;
            }
            let cell = |aside, depth| block.cell_from(self.side, along + aside, depth);
            let inside = std::array::from_fn(|depth| tile[cell(0, depth as isize)]);
            let slope_along = (tile[cell(1, 0)] - tile[cell(-1, 0)]) / 2.0;
            for (depth, psi) in (1..).zip(self.beyond(along.clamp(0, length - 1) as usize, inside, slope_along)) {
                tile[cell(0, -depth)] = psi.clamp(-edge, edge);
            }
        }
    }

    fn distance(&self, along: usize) -> Option<f64> {
        self.entering.as_ref().map(|distances| distances[along]).filter(|distance| !distance.is_nan())
    }

    /// ψ beyond the wall from ψ inside it, both from the wall on.
    fn beyond(&self, along: usize, inside: [f64; HALO], slope_along: f64) -> [f64; HALO] {
        let (first, entering) = (inside[0], self.distance(along));
        // Outwards, of the parabola through three cells. It is 0 on a plane of symmetry.
        let slope = (2.0 * first - 3.0 * inside[1] + inside[2]).clamp(-1.0, 1.0);
        let is_clipped = first.abs() < CLIPPED && entering.is_some_and(|distance| slope * distance > 0.0);
        let slope = if slope * first > 0.0 || is_clipped { slope } else { 0.0 };
        let extrapolated = std::array::from_fn(|k| inside[k] + (2 * k + 1) as f64 * slope);
        let inflow = self.inflow[along];
        let Some(distance) = entering.filter(|distance| inflow > 0.0 || inflow == 0.0 && distance * first > 0.0) else {
            return extrapolated;
        };
        // What flows in needs data, or any dip would last. So |ψ| grows at least as fast as |∇ψ| = 1 asks.
        let (sign, rise) = (distance.signum(), (1.0 - slope_along * slope_along).max(0.0).sqrt());
        std::array::from_fn(|k| {
            let depth = (sign * extrapolated[k]).max(sign * first + (k + 1) as f64 * rise);
            sign * if inflow > 0.0 { depth.max(k as f64 + 0.5).min(distance.abs()) } else { depth }
        })
    }

    /// Where fluid enters, no cell is further from a phase than from the part of the wall that lets it in.
    pub fn admit(&self, block: &Block, lines: u16, psi: &mut Cells) {
        for along in set_bits(lines).filter(|&along| self.inflow[along] > 0.0) {
            let Some(distance) = self.distance(along) else { continue };
            for depth in 0..INLET_DEPTH.min(block.size[self.side.axis]) {
                let cell = block.cell_from(self.side, along as isize, depth as isize).map(|index| index as usize);
                let to = |along_wall: f64| (along_wall * along_wall + (depth as f64 + 0.5).powi(2)).sqrt();
                psi[cell] = psi[cell].clamp(-to(distance.min(0.0)), to(distance.max(0.0)));
            }
        }
    }
}
