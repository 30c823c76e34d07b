//! Sharing out a block's band among the contours: each cell belongs to the one that it runs down to in |ψ|.

use super::Zones;
use crate::grid::{Block, CellMask, SIDE, Side, Tile, VECTORS, X, Y};
use crate::simd::Simd;

/// Contours are one body if their cores touch. A core reaches this many cells, or twice as many ε if that is more.
const CORE: f64 = 2.5;

/// The cells of a block that run down to one piece of core, or to one lowest point within the block.
#[derive(Clone, Copy)]
pub struct Basin {
    pub cells: CellMask,
    pub core: CellMask,
    /// Without a core: the side across which it runs on, and where along that.
    pub outlet: Option<(Side, usize)>,
}

/// Room for |ψ| on a block's live cells. All others are infinitely deep.
pub struct Depths(Tile);

impl Depths {
    pub const NEW: Self = Self(Tile::filled(f64::INFINITY));

    /// Adds a block's basins to `basins`. The tile needs a halo of one cell.
    #[inline(always)]
    pub fn split<S: Simd>(
        &mut self,
        simd: S,
        zones: Zones,
        psi: &Tile,
        block: &Block,
        live: &CellMask,
        basins: &mut Vec<Basin>,
    ) {
        for vector in 0..VECTORS {
            let offset = Tile::offset_of_vector(vector);
            self.0.store(offset, psi.load(simd, offset).abs().only(simd.mask(live.lanes(vector)), f64::INFINITY));
        }
        let reach = CORE.max(2.0 * CORE * zones.width).min(zones.edge);
        let (mut core, mut lowest) = (CellMask::default(), CellMask::default());
        for vector in live.vectors() {
            let depth = self.0.around_vector(simd, vector);
            let around = depth.at(-X).min(depth.at(X)).min(depth.at(-Y).min(depth.at(Y)));
            core.set_lanes(vector, simd.bits(depth.at(0).below(reach)));
            lowest.set_lanes(vector, simd.bits(depth.at(0).below(zones.edge)) & !simd.bits(around.below(depth.at(0))));
        }
        let (first, seeds) = (basins.len(), core | lowest);
        let mut left = seeds;
        while let Some(cells) = left.take_piece() {
            let outlet = if (cells & core).is_empty() { outlet(psi, block, cells) } else { None };
            basins.push(Basin { cells, core: cells & core, outlet });
        }
        // The first basin is all that the others leave, the flat of the plateau included.
        let mut rest = *live;
        if basins.len() > first + 1 {
            let ways_down = self.ways_down(simd, &(*live & !seeds));
            for basin in &mut basins[first + 1..] {
                basin.cells = catchment(basin.cells, &ways_down);
                rest = rest & !basin.cells;
            }
        }
        match basins.get_mut(first) {
            Some(basin) => basin.cells = rest,
            None => basins.push(Basin { cells: rest, core, outlet: None }),
        }
    }

    /// For each [`Side`], those of `cells` whose steepest way down leads towards it.
    #[inline(always)]
    fn ways_down<S: Simd>(&self, simd: S, cells: &CellMask) -> [CellMask; 4] {
        let mut ways = [CellMask::default(); 4];
        for vector in cells.vectors() {
            let depth = self.0.around_vector(simd, vector);
            let around = [depth.at(-X), depth.at(X), depth.at(-Y), depth.at(Y)];
            let lowest = around[0].min(around[1]).min(around[2].min(around[3]));
            let mut undecided = cells.lanes(vector) & simd.bits(lowest.below(depth.at(0)));
            for (way, neighbour) in ways.iter_mut().zip(around) {
                let lanes = undecided & !simd.bits(neighbour.above(lowest));
                way.set_lanes(vector, lanes);
                undecided &= !lanes;
            }
        }
        ways
    }
}

/// The cells that run down to `seed`.
#[inline(always)]
fn catchment(seed: CellMask, [west, east, south, north]: &[CellMask; 4]) -> CellMask {
    let mut rows = [0; SIDE + 2];
    rows[1..=SIDE].copy_from_slice(&seed.0);
    loop {
        let grown = CellMask::from_rows(|j| {
            let row = rows[j + 1];
            row | west.0[j] & row << 1 | east.0[j] & row >> 1 | south.0[j] & rows[j] | north.0[j] & rows[j + 2]
        });
        if grown.0 == rows[1..=SIDE] {
            return grown;
        }
        rows[1..=SIDE].copy_from_slice(&grown.0);
    }
}

/// The lowest way on from a block's lowest cells. Taking only one keeps a basin from joining two bodies.
fn outlet(psi: &Tile, block: &Block, cells: CellMask) -> Option<(Side, usize)> {
    let (mut lowest, mut found) = (f64::INFINITY, None);
    for cell in cells.cells() {
        for side in Side::ALL {
            let along = cell[1 - side.axis];
            let [own, beyond] = [0, -1].map(|depth| block.cell_from(side, along as isize, depth));
            if own[side.axis] as usize == cell[side.axis] && psi[beyond].abs() < psi[own].abs().min(lowest) {
                (lowest, found) = (psi[beyond].abs(), Some((side, along)));
            }
        }
    }
    found
}
