//! The interface beside solids: how ψ goes on into them, and the volumes of the cells that they cut.

use std::ops::Range;

use super::band::Work;
use super::outline::neighbour;
use super::tally::{Sum, Tally};
use super::{Boundaries, Interface, Mark, Regions};
use crate::grid::{Block, CellMask, Cells, FIRST_BLOCK, Grid, HALO, Sizes, Tile};
use crate::parallel::Phase;
use crate::scheme::Zones;
use crate::scheme::contour::{Segment, length, outside_solid};
use crate::scheme::share::enclosed;
use crate::scheme::survey::Masks;
use crate::scheme::volume::{Account, MOST_SHIFT, UNCUT};
use crate::simd::{InstructionSet, Portable, Simd, vectorized};
use crate::solid::{Piece, REACH, Solids};

/// A block that a solid is near.
#[derive(Clone, Copy)]
pub(super) struct CutBlock<'a> {
    pub solids: &'a Solids,
    pub piece: &'a Piece,
    block: &'a Block,
    sizes: Sizes<'a>,
    simd: InstructionSet,
}

impl Boundaries {
    #[inline]
    pub(super) fn cut<'a>(&'a self, simd: InstructionSet, block: &'a Block, sizes: Sizes<'a>) -> Option<CutBlock<'a>> {
        self.solids_on(block).map(|(solids, piece)| CutBlock { solids, piece, block, sizes, simd })
    }

    /// The cells whose neighbours lie past no side and in no solid. Only there does a kink of ψ tell of a thin feature.
    pub(super) fn clear_cells(&self, grid: &Grid, block: &Block) -> CellMask {
        self.solids_on(block).map_or(block.off_walls(grid), |(_, piece)| block.off_walls(grid) & piece.clear)
    }
}

/// The part of a piece of the contour that lies in the fluid, with its share of the `rounding`. It is given from a cell's centre.
pub(super) fn in_fluid(
    solids: Option<&Solids>,
    cell: [usize; 2],
    ends: Segment,
    rounding: [f64; 2],
) -> Option<(Segment, [f64; 2])> {
    let Some(solids) = solids else { return Some((ends, rounding)) };
    let part =
        outside_solid(ends, ends.map(|end| solids.depth([0, 1].map(|axis| cell[axis] as f64 + 0.5 + end[axis]))))?;
    Some((part, rounding.map(|it| it * length(part) / length(ends).max(f64::MIN_POSITIVE))))
}

impl CutBlock<'_> {
    fn lever(&self, cell: [usize; 2]) -> f64 {
        self.solids.lever(self.block.global(cell)[0] as f64 + 0.5)
    }

    /// Passes on each of some cells that a solid cuts, with [the inside fluid's part](Piece::inside) of it.
    fn for_each_share(&self, cells: CellMask, psi: &Tile, mut visit: impl FnMut([usize; 2], [f64; 2])) {
        let mut near = cells & self.piece.cut;
        for cell @ [i, j] in near.cells().filter(|&cell| psi.near(cell, 0, 0).abs() >= UNCUT) {
            near.0[j] &= !(1 << i);
            visit(cell, [self.piece.open[cell] * f64::from(psi.near(cell, 0, 0) > 0.0), 0.0]);
        }
        if near.is_empty() {
            return;
        }
        let [mut shares, mut rates] = [Cells::ZERO; 2];
        vectorized!(self.simd, |simd| for vector in near.vectors() {
            let [excess, rate] = enclosed(simd, psi.around_vector(simd, vector), self.sizes.levers(simd, vector));
            shares.store(vector, excess + 0.5);
            rates.store(vector, rate);
        });
        near.cells()
            .for_each(|cell| visit(cell, self.piece.inside(psi, cell, self.lever(cell), [shares[cell], rates[cell]])));
    }

    /// As in whole cells, a target is the inside fluid's part less ½.
    pub fn hold_present_volume(&self, psi: &Tile, target: &mut Cells) {
        self.for_each_share(self.block.cells, psi, |cell, [share, _]| target[cell] = share - 0.5);
    }

    /// Does for those of a basin's `cells` that are not whole what [`settle`](crate::scheme::volume::settle) does for the others.
    pub fn settle(
        &self,
        zones: Zones,
        (cells, psi): (&CellMask, &Tile),
        mobility: Option<&Cells>,
        work: &mut Work,
        account: &mut Account,
    ) {
        for cell in (*cells & !self.piece.whole).cells() {
            let moves = mobility.is_none_or(|it| it[cell] > 1e-14);
            work.share[cell] = f64::from(moves && psi.near(cell, 0, 0).abs() < zones.edge - 2.0 * MOST_SHIFT);
        }
        self.for_each_share(*cells, psi, |cell, [share, rate]| {
            let (weight, target) = (self.sizes.weight_of(cell), std::mem::replace(&mut work.target[cell], share - 0.5));
            account.add_cut_cell(zones, weight * (target - (share - 0.5)), weight * rate * work.share[cell]);
        });
    }

    /// Adds what the cut cells hold beyond the open parts of those with ψ > 0.
    pub fn add_to(&self, tally: &mut Tally, zones: Zones, masks: &Masks, psi: &Tile) {
        let mut sums = [0.0; 3];
        self.for_each_share(masks.band, psi, |cell, [share, _]| {
            let (own, open) = (psi.near(cell, 0, 0), self.piece.open[cell]);
            let (weight, excess) = (self.sizes.weight_of(cell), share - open * f64::from(own > 0.0));
            let minority = open * zones.minority(Portable.splat(own)).largest() * if own > 0.0 { -1.0 } else { 1.0 };
            let terms = [weight * minority, weight * excess, self.sizes.in_plane().weight_of(cell) * excess];
            sums = [0, 1, 2].map(|k| sums[k] + terms[k]);
        });
        [Sum::Volume, Sum::SharpVolume, Sum::Area].into_iter().zip(sums).for_each(|(sum, term)| tally[sum] += term);
    }

    /// The steps from a cell to the open one of a given fluid that is nearest to a `point` beside it.
    pub fn nearest_open(&self, psi: &Tile, cell: [usize; 2], point: [f64; 2], is_inside: bool) -> Option<[isize; 2]> {
        let counts = |&step @ [i, j]: &[isize; 2]| {
            let other = neighbour(&self.solids.grid, self.block.global(cell), step).map(|it| it as isize);
            is_inside == (psi.near(cell, i, j) > 0.0) && self.solids.open_part(other) > 0.0
        };
        let distance = |step: &[isize; 2]| (step[0] as f64 - point[0]).hypot(step[1] as f64 - point[1]);
        let steps = (-2..3).flat_map(|j| (-2..3).map(move |i| [i, j]));
        steps.filter(counts).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The part of an open cell that holds the other fluid than its centre does.
    pub fn foreign(&self, psi: &Tile, cell: [usize; 2], enclosed: f64) -> f64 {
        let is_cut = self.piece.cut.contains(cell);
        let inside = if is_cut { self.piece.inside(psi, cell, self.lever(cell), [enclosed, 0.0])[0] } else { enclosed };
        if psi.near(cell, 0, 0) > 0.0 { self.piece.open[cell] - inside } else { inside }
    }
}

impl Interface {
    pub(crate) fn solids(&self) -> Option<&std::sync::Arc<Solids>> {
        self.boundaries.solids.as_ref()
    }

    /// The area in the plane that they leave to the fluids.
    pub(crate) fn open_area(&self) -> f64 {
        let covered = self.solids().map_or(0.0, |solids| solids.rows.covered_below(self.grid.cells[1])[0]);
        (self.grid.area_in_cells() - covered) * self.grid.spacing.powi(2)
    }

    /// Sets ψ in some [layers](Solids::continue_psi) of the solids. Collective among neighbours.
    pub(super) fn continue_into_solids(&mut self, layers: Range<usize>, stirred: f64) {
        let (Some(solids), edge) = (&self.boundaries.solids, self.scheme.zones().edge) else { return };
        self.team.profile.enter(Phase::Reinitialization);
        let mut values = Vec::new();
        for layer in layers {
            self.band.subdomain.sweep(&self.team, &mut [&mut self.band.psi], HALO, |psi, index, block| {
                let (masks, tile) = (&self.band.masks[index], &mut self.band.tiles.psi);
                if solids.piece(block.place).is_some_and(|piece| !(masks.live & !piece.whole).is_empty()) {
                    tile.gather_near(psi[0], block, HALO, masks.extent);
                    solids.continue_psi((block, &masks.live, tile), layer, stirred, |cell, value| {
                        values.push((FIRST_BLOCK + index, cell, value.clamp(-edge, edge)));
                    });
                }
            });
            values.drain(..).for_each(|(slot, cell, value)| self.band.psi[slot][cell] = value);
        }
    }

    /// Replaces what the shapes have left in the solids. Each round reaches a cell or two further. Collective.
    pub(super) fn start_beside_solids(&mut self) {
        if self.solids().is_some() {
            for _ in 0..REACH as usize {
                self.continue_into_solids(0..Solids::LAYERS, 0.0);
                self.survey(None);
                self.regrid(false);
            }
            self.hold_present_volume();
        }
    }

    /// Collective.
    pub(super) fn count_bodies_among_solids(&self) -> u64 {
        let count = |mut marks: Vec<Mark>| {
            marks.sort_unstable_by_key(|mark| (mark.kind, mark.cell[1], mark.cell[0]));
            vec![Regions::new(self, &marks).regions.iter().filter(|region| region.is_inside).count() as u64]
        };
        self.team.fold(self.sign_changes(), Vec::extend_from_slice, count)[0]
    }
}
