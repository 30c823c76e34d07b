//! Sharing out a block's band among the contours: each cell belongs to the one that it runs down to in |ψ|.

use super::Zones;
use super::strands::{Squares, Strands};
use crate::grid::{Block, CellMask, SIDE, Side, Tile, VECTORS, X, Y};
use crate::simd::Simd;

/// Contours are neighbours if their cores touch. A core reaches this many cells, or twice as many ε if that is more.
const CORE: f64 = 2.5;

/// The cells of a block that run down to one piece of contour or of core, or to one lowest point within the block.
#[derive(Clone, Copy)]
pub struct Basin {
    pub cells: CellMask,
    pub core: CellMask,
    /// The cells through which it seeks neighbours that are further away.
    pub reach: CellMask,
    /// The squares that its contour cuts, if contours are told apart.
    pub strand: Squares,
    /// Without either: the side across which it runs on, and where along that.
    pub outlet: Option<(Side, usize)>,
}

/// Room for |ψ| on a block's live cells. All others are infinitely deep.
pub struct Depths(Tile);

impl Depths {
    pub const NEW: Self = Self(Tile::filled(f64::INFINITY));

    /// Adds a block's basins to `basins`. The tile needs a halo of one cell. Contours are told apart in any `open` squares, and otherwise
    /// neighbours are one body.
    #[inline(always)]
    pub fn split<S: Simd>(
        &mut self,
        simd: S,
        zones: Zones,
        psi: &Tile,
        block: &Block,
        (live, open): (&CellMask, Option<Squares>),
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
        let first = basins.len();
        let found =
            open.map_or(CellMask::default(), |open| add_strands(psi, Strands::within(simd, psi, open), live, basins));
        let seeds = lowest | if open.is_some() { found } else { core };
        let mut left = seeds & !found;
        while let Some(cells) = left.take_piece() {
            let outlet = if open.is_some() || (cells & core).is_empty() { outlet(psi, block, cells) } else { None };
            basins.push(Basin { cells, core, strand: Squares::default(), outlet, reach: CellMask::default() });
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
            None => basins.push(Basin {
                cells: rest,
                core,
                strand: Squares::default(),
                outlet: None,
                reach: CellMask::default(),
            }),
        }
        basins[first..].iter_mut().for_each(|basin| basin.core = basin.cells & core);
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

/// Adds a basin for each of the `strands`, with the `live` cells at the corners of its squares. Returns all those cells.
fn add_strands(psi: &Tile, strands: Strands, live: &CellMask, basins: &mut Vec<Basin>) -> CellMask {
    let (first, [mut all, mut shared]) = (basins.len(), [CellMask::default(); 2]);
    for strand in strands {
        let cells = strand.corners() & *live;
        (all, shared) = (all | cells, shared | all & cells);
        basins.push(Basin { cells, core: cells, strand, outlet: None, reach: CellMask::default() });
    }
    // A cell between two contours goes to the one towards which ψ falls most steeply.
    for cell @ [i, j] in shared.cells() {
        let sign = psi.near(cell, 0, 0).signum();
        let fall = |basin: &Basin| {
            let squares = [[0, 0], [1, 0], [0, 1], [1, 1]]
                .into_iter()
                .filter(|[right, up]| basin.strand.contains([i + right, j + up]));
            let corners = squares.map(|steps| steps.map(|it| 2 * it as isize - 1));
            corners
                .map(|[x, y]| -sign * (psi.near(cell, x, 0) + psi.near(cell, 0, y) + psi.near(cell, x, y)))
                .fold(f64::MIN, f64::max)
        };
        let nearest = (first..basins.len()).max_by(|&a, &b| fall(&basins[a]).total_cmp(&fall(&basins[b])));
        for (_, basin) in basins.iter_mut().enumerate().skip(first).filter(|it| Some(it.0) != nearest) {
            basin.cells.0[j] &= !(1 << i);
        }
    }
    all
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
