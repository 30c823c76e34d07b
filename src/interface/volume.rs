//! Volume correction over the whole band. `scheme::volume` has the method.

use std::ops::Range;

use super::Interface;
use super::time_step::Step;
use crate::grid::{AROUND, Block, FIRST_BLOCK, Grid, Side, Sizes};
use crate::parallel::{BodySums, Border, Contact, Exact, Phase, Subdomain, Summand};
use crate::scheme::basins::{Basin, Depths};
use crate::scheme::strands::Squares;
use crate::scheme::volume::{Account, Correction, FLOW_HALO, Pool, Rule, correct, settle};
use crate::scheme::{Conserved, VolumeCorrection};
use crate::simd::vectorized;
use crate::velocity::Velocity;

/// The basins of a rank's blocks, which are the pieces of the bodies. Kept for their capacity.
pub(super) struct Bodies {
    depths: Box<Depths>,
    basins: Vec<Basin>,
    /// For each block, which basins are its own.
    ranges: Vec<Range<usize>>,
    sums: BodySums<[Exact; Account::SUMS]>,
    /// The [`Pool`] of each group of bodies that are neighbours.
    pools: BodySums<[Exact; 2]>,
}

impl Default for Bodies {
    fn default() -> Self {
        let (basins, ranges, sums, pools) = Default::default();
        Self { depths: Box::new(Depths::NEW), basins, ranges, sums, pools }
    }
}

/// Basins are joined by their contours, and also `by_cores` if so asked.
fn border(block: &Block, basin: &Basin, side: Side, by_cores: bool) -> Border {
    let outlet = basin.outlet.filter(|outlet| outlet.0 == side).map_or(0, |(_, along)| 1 << along)
        | if by_cores { u32::from(block.on_side(&basin.reach, side)) } else { 0 };
    let links = u64::from(basin.strand.on_side(block, side)) << 16
        | if by_cores { block.on_side(&basin.core, side).into() } else { 0 };
    Border { links, cells: block.on_side(&basin.cells, side).into(), outlet }
}

/// Joins the `basins` of this rank's blocks across the faces between those, and notes where they meet other ranks.
fn join_basins<T: Summand>(
    (grid, subdomain): (&Grid, &Subdomain),
    (basins, ranges): (&[Basin], &[Range<usize>]),
    by_cores: bool,
    sums: &mut BodySums<T>,
) {
    for (block, range) in subdomain.blocks.iter().zip(ranges) {
        for (piece, side) in range.clone().flat_map(|piece| Side::ALL.map(|side| (piece, side))) {
            let (slot, beyond) =
                (block.neighbours[side.direction()], || grid.neighbour(block.place, AROUND[side.direction()]));
            if let Some(other) = subdomain.own(slot).filter(|_| side.is_upper) {
                let mine = border(block, &basins[piece], side, by_cores);
                for candidate in ranges[other].clone().filter(|_| !mine.is_empty()) {
                    if mine.joins(border(&subdomain.blocks[other], &basins[candidate], side.opposite(), by_cores)) {
                        sums.join(piece, candidate);
                    }
                }
            } else if let Some(beyond) = subdomain.is_ghost(slot).then(beyond).flatten().map(|place| place.key()) {
                let (border, lower) =
                    (border(block, &basins[piece], side, by_cores), if side.is_upper { block.key } else { beyond });
                let (key, ranks) = (2 * lower + side.axis as u64, [subdomain.partition.owner(beyond); 2]);
                sums.contacts.extend((!border.is_empty()).then_some(Contact { key, ranks, border, piece }));
            }
        }
    }
}

fn account(sums: &[Exact; Account::SUMS]) -> Account {
    bytemuck::cast(sums.map(Exact::value))
}

impl Interface {
    /// Returns this rank's part of the volume restored, in cells.
    pub(super) fn restore_volume(&mut self, step: &Step, velocity: &mut Velocity) -> Exact {
        if let Some(gains) = &velocity.gains {
            self.book(gains, step.size);
        }
        if !self.scheme.corrects_volume() {
            return Exact::default();
        }
        self.team.profile.enter(Phase::Volume);
        let rule = match (&velocity.gains, velocity.open_sides) {
            (Some(_), _) => Rule::Booked,
            (_, Some([false, false, false, false])) => Rule::Sealed,
            _ => Rule::Free,
        };
        let is_kept = rule == Rule::Booked
            || self.scheme.volume_correction == VolumeCorrection::Always
            || velocity.source.keeps_volume(&self.grid);
        let (zones, conserved, mut restored) = (self.scheme.zones(), self.scheme.conserved, Exact::default());
        let (mut last, mut has_specks) = (f64::INFINITY, false);
        for _ in 0..velocity.needs.volume_rounds {
            self.settle_basins(step.weighted_size(), (rule, is_kept), velocity);
            let Bodies { basins, ranges, sums, .. } = &mut self.bodies;
            join_basins((&self.grid, &self.band.subdomain), (basins, ranges), rule != Rule::Booked, sums);
            let totals = sums.add_up(&self.team, |sums| {
                let (account, Pool { unclaimed, claims, left }) = (account(sums), account(sums).pool(zones, rule));
                [unclaimed, unclaimed.abs(), claims, left, account.truncation(conserved)].map(Exact::from)
            });
            let [unclaimed, unsettled, claims, left, truncation] = totals.map(Exact::value);
            self.state.diagnostics.entered_volume -= left * self.grid.unit_volume();
            let is_local = rule == Rule::Booked && unsettled > 0.0;
            if is_local {
                self.pool_among_neighbours();
            }
            restored += self.shift_bodies(rule, (!is_local).then_some(Pool { unclaimed, claims, left }));
            // The shifts of close contours disturb each other. They then converge only linearly, and beside a speck at no known rate.
            has_specks |= is_local;
            let rate = if has_specks { 1.0 } else { truncation / std::mem::replace(&mut last, truncation) };
            let is_slow = rule == Rule::Booked && rate * truncation > 1e-20;
            if truncation < 1e-10 && !is_slow && unsettled < if conserved == Conserved::Sharp { 1e-9 } else { 1e-2 } {
                break;
            }
        }
        restored
    }

    /// Unless each `is_kept`, it also finds whether the flow really changes a body's volume. `step` is Δt times the factor on
    /// the stored velocity.
    fn settle_basins(&mut self, step: f64, (rule, is_kept): (Rule, bool), velocity: &Velocity) {
        let (open_sides, exits) = (velocity.open_sides, velocity.gains.as_ref().map_or([false; 4], |it| it.exits));
        let (may_leak, step) = (!is_kept, (!is_kept && open_sides.is_none()).then_some(step));
        let passable =
            open_sides.map(|open| Side::ALL.map(|side| open[side.number()] || self.grid.periodic[side.axis]));
        let (scheme, Bodies { depths, basins, ranges, sums, .. }) = (&self.scheme, &mut self.bodies);
        basins.clear();
        ranges.clear();
        ranges.resize(self.band.work.len(), 0..0);
        sums.clear();
        let halo = if step.is_some() { FLOW_HALO } else { 1 };
        self.band.subdomain.sweep(&self.team, &mut [&mut self.band.psi], halo, |psi, index, block| {
            let (Some(work), masks) = (&mut self.band.work[index], &self.band.masks[index]) else { return };
            let (slot, tile, first) = (FIRST_BLOCK + index, &mut self.band.tiles.psi, basins.len());
            let mobility = scheme.has_mobility().then(|| &self.band.mobility[slot]);
            vectorized!(self.simd, |simd| {
                tile.gather_near(psi[0], block, halo, masks.extent);
                let sizes = Sizes::of(&self.grid, &self.widths, block);
                let cut = self.boundaries.cut(self.simd, block, sizes);
                let live = cut.map_or(masks.live, |cut| {
                    masks.live & cut.piece.shallow & !(cut.piece.deep & cut.solids.beside_plates(block))
                });
                // Contours that meet within a solid are still bodies of their own.
                let open = (rule == Rule::Booked).then(|| Squares::around(&live));
                let open =
                    open.map(|all| cut.map_or(all, |cut| Squares::from_rows(|j| all.0[j] & cut.piece.squares.0[j])));
                depths.split(simd, scheme.zones(), tile, block, (&live, open), basins);
                for Basin { cells: all, core, .. } in &mut basins[first..] {
                    *core = cut.map_or(*core, |cut| *core & (cut.piece.whole | cut.piece.cut));
                    let cells = (&cut.map_or(*all, |cut| *all & cut.piece.whole), sizes);
                    let mut account = settle(
                        simd,
                        (scheme.zones(), scheme.conserved),
                        cells,
                        tile,
                        mobility,
                        &mut work.target,
                        &mut work.share,
                    );
                    if let Some(cut) = cut {
                        cut.settle(scheme.zones(), (all, tile), mobility, work, &mut account);
                    }
                    let crossed =
                        work.walls.iter().filter(|wall| open_sides.is_some_and(|open| open[wall.side.number()]));
                    account.inlets = crossed
                        .map(|wall| f64::from(block.on_side(&(*all & masks.inlets), wall.side).count_ones()))
                        .sum();
                    account.exits = work
                        .walls
                        .iter()
                        .filter(|wall| exits[wall.side.number()])
                        .map(|wall| f64::from(block.on_side(core, wall.side) & wall.exits()))
                        .sum();
                    if let Some(step) = step {
                        let sampled = self.samples.on(&work.velocity);
                        account.add_flow(simd, cells, tile, (sampled.speeds(1), &sampled.gradients), step);
                    }
                    if let Some(passable) = passable.filter(|_| may_leak) {
                        account.add_ends(&self.grid, block, cells.0, tile, passable);
                    }
                    for wall in work.walls.iter().filter(|_| may_leak) {
                        account.add_leak(scheme.zones(), block, cells, tile, wall);
                    }
                    sums.add_piece(bytemuck::cast::<_, [f64; Account::SUMS]>(account).map(Exact::from));
                }
            });
            ranges[index] = first..basins.len();
        });
    }

    /// Sums the pools of the bodies whose cores touch. A trace and an enclosed speck also have the next contours around them. Collective.
    fn pool_among_neighbours(&mut self) {
        let Bodies { basins, ranges, sums, pools, .. } = &mut self.bodies;
        pools.clear();
        for piece in 0..basins.len() {
            let (total, speaks) = sums.total(piece);
            let own = if speaks { account(&total).pool(self.scheme.zones(), Rule::Booked) } else { Pool::default() };
            pools.add_piece([own.unclaimed, own.claims].map(Exact::from));
            pools.join(piece, sums.body_of(piece));
            // If there is only one body, any contour is one of its own.
            if speaks && self.state.diagnostics.bodies == 1 && account(&total).encloses() {
                pools.contacts.push(Contact::by_key(u64::MAX, [0, self.team.size - 1], piece));
            }
        }
        for ((block, masks), range) in self.band.subdomain.blocks.iter().zip(&self.band.masks).zip(&*ranges) {
            let open = self.boundaries.solids_on(block).map_or(masks.band, |it| masks.band & (it.1.whole | it.1.cut));
            for piece in range.clone() {
                let (total, cells) = (account(&sums.total(piece).0), basins[piece].cells & open);
                if total.is_trace() || total.is_enclosed_speck() {
                    basins[piece].reach = if total.is_trace() { cells } else { cells & masks.inside };
                }
            }
            for piece in range.clone().filter(|_| range.len() > 1) {
                let [near, far] = [basins[piece].core, basins[piece].reach].map(|it| it.with_neighbours());
                let touches = |other: &Basin| !(other.core & near | other.cells & far).is_empty();
                range.clone().filter(|&other| touches(&basins[other])).for_each(|other| pools.join(piece, other));
            }
        }
        join_basins((&self.grid, &self.band.subdomain), (basins, ranges), true, pools);
        pools.add_up(&self.team, |_| []);
    }

    /// Without a `common` pool, each body has that of its neighbours.
    fn shift_bodies(&mut self, rule: Rule, common: Option<Pool>) -> Exact {
        let (zones, Bodies { basins, ranges, sums, pools, .. }) = (self.scheme.zones(), &mut self.bodies);
        let (mut restored, mut latest) = (Exact::default(), (usize::MAX, Correction::default()));
        for ((slot, work), range) in (FIRST_BLOCK..).zip(&mut self.band.work).zip(&*ranges) {
            let Some(work) = work else { continue };
            let whole = self.boundaries.solids_on(&self.band.subdomain.blocks[slot - FIRST_BLOCK]).map(|it| it.1.whole);
            for piece in range.clone() {
                let (body, (total, speaks)) = (sums.body_of(piece), sums.total(piece));
                if body != latest.0 {
                    let pool = common.unwrap_or_else(|| {
                        let [unclaimed, claims] = pools.total(piece).0.map(Exact::value);
                        Pool { unclaimed, claims, left: 0.0 }
                    });
                    latest = (body, account(&total).correction(zones, rule, pool));
                }
                restored += if speaks { latest.1.restored.abs() } else { 0.0 };
                let (all, psi) = (basins[piece].cells, &mut self.band.psi[slot]);
                let cells = &whole.map_or(all, |whole| all & whole);
                // The cells that a solid cuts or covers are shifted too, but hold nothing for the others.
                (all & !*cells).cells().for_each(|cell| psi[cell] += latest.1.shift * work.share[cell]);
                vectorized!(self.simd, |simd| correct(
                    simd,
                    (zones, self.scheme.conserved),
                    latest.1,
                    cells,
                    &work.share,
                    &mut work.target,
                    psi
                ));
            }
        }
        restored
    }
}
