//! A rank's blocks with all that they hold, and the sweeps that bring them to a kernel one by one.

use std::mem::swap;

use super::solids::CutBlock;
use crate::grid::{Block, CellMask, Cells, Extent, FIRST_BLOCK, Field, Grid, HALO, Sizes, Tile, VECTORS};
use crate::parallel::{Subdomain, Team};
use crate::scheme::reinitialization::{Relaxation, Tiles};
use crate::scheme::share::enclosed;
use crate::scheme::survey::Masks;
use crate::scheme::walls::Wall;
use crate::scheme::{Conserved, Scheme, Zones};
use crate::simd::{InstructionSet, Simd, vectorized};
use crate::velocity::Links;

#[derive(Clone, Default)]
pub(super) struct Band {
    pub subdomain: Subdomain,
    /// In cells. Between steps its copies of other ranks' blocks are fresh.
    pub psi: Field,
    /// Scratch for the Runge-Kutta stages. A vector without live cells is the same in all three.
    pub stage: Field,
    pub next: Field,
    /// The weight of eq. 10 in each cell, from 0 to 1.
    pub mobility: Field,
    pub masks: Vec<Masks>,
    pub is_stirred: Vec<bool>,
    /// `None` for an idle block: one without live cells, kept for the band to grow into.
    pub work: Vec<Option<Box<Work>>>,
    pub spare_work: Vec<Box<Work>>,
    pub tiles: Box<Tiles>,
}

/// What a block with live cells holds besides ψ.
#[derive(Clone)]
pub(super) struct Work {
    /// The time integrator's memory.
    pub memory: Cells,
    /// The α − ½ that volume correction holds each cell to, and each cell's share of a correction.
    pub target: Cells,
    pub share: Cells,
    pub relaxation: Relaxation,
    pub velocity: Links,
    /// |u| + |v| of the velocity that carried each cell.
    pub speed: Cells,
    /// In a flow, the extended velocity and the growth at a step's start and middle.
    pub extended: Option<Box<[[Cells; 3]; 2]>>,
    pub walls: Vec<Wall>,
}

impl Work {
    pub fn reuse(spare: &mut Vec<Box<Self>>) -> Box<Self> {
        let fresh = || Self {
            memory: Cells::ZERO,
            target: Cells::ZERO,
            share: Cells::ZERO,
            relaxation: Relaxation::NEW,
            velocity: Links::NONE,
            speed: Cells::ZERO,
            extended: None,
            walls: Vec::with_capacity(1),
        };
        let mut work = spare.pop().unwrap_or_else(|| Box::new(fresh()));
        work.velocity = Links::NONE;
        work
    }

    /// For a block that has no past.
    pub fn for_block(
        spare: &mut Vec<Box<Self>>,
        set: InstructionSet,
        scheme: &Scheme,
        psi: &Tile,
        sizes: (Sizes, Option<CutBlock>),
    ) -> Box<Self> {
        let mut work = Self::reuse(spare);
        work.memory = Cells::ZERO;
        work.hold_present_volume(set, scheme, psi, sizes);
        work
    }

    /// Sets each cell's target to what it holds now.
    pub fn hold_present_volume(
        &mut self,
        set: InstructionSet,
        scheme: &Scheme,
        psi: &Tile,
        (sizes, cut): (Sizes, Option<CutBlock>),
    ) {
        vectorized!(set, |simd| for vector in 0..VECTORS {
            let psi = psi.around_vector(simd, vector);
            let held = match scheme.conserved {
                Conserved::Alpha => Zones::excess(psi.at(0), scheme.zones().minority(psi.at(0))),
                Conserved::Sharp => enclosed(simd, psi, sizes.levers(simd, vector))[0],
            };
            self.target.store(vector, held);
        });
        cut.iter().for_each(|cut| cut.hold_present_volume(psi, &mut self.target));
    }
}

/// A field as seen from one block.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    field: &'a [Cells],
    block: &'a Block,
    slot: usize,
    extent: Extent,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn own(self) -> &'a Cells {
        &self.field[self.slot]
    }

    /// Copies what lies within `depth` cells of the live ones.
    #[inline(always)]
    pub fn gather(self, tile: &mut Tile, depth: usize) {
        tile.gather_near(self.field, self.block, depth, self.extent);
    }

    /// The same, seen from a part of the live cells.
    #[inline(always)]
    fn near(self, extent: Extent) -> Self {
        Self { extent, ..self }
    }
}

/// One block with live cells, in one stage of a sweep.
pub(super) struct Visit<'a> {
    pub stage: usize,
    pub block: &'a Block,
    pub live: &'a CellMask,
    pub work: &'a mut Work,
    pub tiles: &'a mut Tiles,
    /// ψ before this stage, and before the first. The stage writes the live vectors of `result`.
    pub psi: View<'a>,
    pub start: &'a Cells,
    pub result: &'a mut Cells,
}

impl Visit<'_> {
    /// Fills the tile of ψ for advection. Past a wall it goes on as what enters there, and not as a mirror image.
    #[inline(always)]
    pub fn gather_past_walls(&mut self, grid: &Grid, scheme: &Scheme, depth: usize) {
        self.psi.gather(&mut self.tiles.psi, if self.work.walls.is_empty() { depth } else { HALO });
        for wall in self.work.walls.iter().filter(|wall| scheme.guards_walls() || wall.entering.is_some()) {
            wall.continue_past(grid, self.block, &mut self.tiles.psi, scheme.zones().edge);
        }
    }

    /// Fills the tile of ψ for a stage of eq. 10. The first also finds the core and weighs its faces; the others need
    /// only the core.
    #[inline(always)]
    pub fn gather_core<S: Simd>(&mut self, simd: S, scheme: &Scheme, depth: usize, mobility: View) {
        let relaxation = &mut self.work.relaxation;
        let psi = if self.stage == 0 { self.psi } else { self.psi.near(relaxation.core_extent) };
        psi.gather(&mut self.tiles.psi, depth);
        if self.stage == 0 {
            relaxation.begin(simd, scheme.relaxation_zones(), self.start, self.live);
            if scheme.has_mobility() {
                mobility.near(relaxation.core_extent).gather(&mut self.tiles.mobility, 1);
                relaxation.weigh(simd, &self.tiles.mobility);
            }
        } else if self.stage == 1 {
            // The third stage writes where the first did, and finds the skirt there.
            self.result.copy_vectors(self.psi.own(), relaxation.skirt.vector_bits());
        }
    }
}

/// What a sweep needs of other ranks.
pub(super) struct Halos {
    pub depth: usize,
    /// Whether ψ, and the mobility, have changed since they were last exchanged.
    pub is_psi_stale: bool,
    pub is_mobility_stale: bool,
}

impl Band {
    /// Takes ψ through the stages of a Runge-Kutta step. `visit` also gets the mobility.
    pub fn run_stages(&mut self, team: &Team, halos: Halos, stages: usize, mut visit: impl FnMut(Visit, View)) {
        let fields = [&mut self.psi, &mut self.mobility, &mut self.stage, &mut self.next];
        let stale = if halos.is_mobility_stale { 2 } else { usize::from(halos.is_psi_stale) };
        self.subdomain.run_stages(team, fields, stale, halos.depth, stages, |fields, index, block| {
            let (Some(work), Masks { live, extent, .. }) = (&mut self.work[index], &self.masks[index]) else { return };
            let (slot, stage, tiles) = (FIRST_BLOCK + index, fields.number, &mut *self.tiles);
            let [psi, mobility] =
                [fields.input, fields.given].map(|field| View { field, block, slot, extent: *extent });
            let (start, result) = (&fields.start[slot], &mut fields.output[slot]);
            visit(Visit { stage, block, live, work, tiles, psi, start, result }, mobility);
        });
    }

    /// Replaces ψ in one stage that reads `depth` cells around. `visit` also writes the mobility.
    pub fn update(&mut self, team: &Team, depth: usize, mut visit: impl FnMut(Visit, &mut Cells)) {
        self.subdomain.sweep(team, &mut [&mut self.psi], depth, |fields, index, block| {
            let (Some(work), Masks { live, extent, .. }) = (&mut self.work[index], &self.masks[index]) else { return };
            let (slot, tiles) = (FIRST_BLOCK + index, &mut *self.tiles);
            let (psi, result) = (View { field: fields[0], block, slot, extent: *extent }, &mut self.next[slot]);
            visit(
                Visit { stage: 0, block, live, work, tiles, psi, start: psi.own(), result },
                &mut self.mobility[slot],
            );
        });
        swap(&mut self.psi, &mut self.next);
    }
}

/// One of a rank's blocks that hold part of the band, between steps.
#[derive(Clone, Copy)]
pub struct BandBlock<'a> {
    pub block: &'a Block,
    pub masks: &'a Masks,
    pub psi: &'a Cells,
    field: &'a [Cells],
}

impl BandBlock<'_> {
    /// Copies ψ, and `depth` cells around it.
    #[inline(always)]
    pub fn gather(self, tile: &mut Tile, depth: usize) {
        tile.gather(self.field, self.block, depth);
    }
}

impl super::Interface {
    /// In the order of the curve.
    pub(crate) fn band_blocks(&self) -> impl Iterator<Item = BandBlock<'_>> + Clone {
        let Band { subdomain, masks, psi: field, .. } = &self.band;
        let all = subdomain.blocks.iter().zip(masks).zip(&field[FIRST_BLOCK..]);
        all.map(|((block, masks), psi)| BandBlock { block, masks, psi, field }).filter(|it| !it.masks.band.is_empty())
    }

    /// What each of this rank's blocks costs, idle ones too.
    pub(crate) fn block_costs(&self) -> impl Iterator<Item = usize> + Clone {
        self.band.masks.iter().map(super::survey::weight)
    }
}
