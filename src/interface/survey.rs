//! The end of a step: where the band now is, and the diagnostics.

use super::graded::too_coarse;
use super::inlets::inlets;
use super::tally::{Sum, Tally, moment_unit};
use super::time_step::Step;
use super::{Diagnostics, Interface, Work};
use crate::error::{Error, Result};
use crate::grid::{Cells, FIRST_BLOCK, HALO, Side, Sizes, set_bits};
use crate::parallel::{Exact, Phase};
use crate::scheme::survey::{Masks, SURVEY_HALO, contour_sums, find_ridges, profile_sums};
use crate::simd::vectorized;

/// Bodies are counted whenever the contour's turns change, and this often in case two changes cancel.
const STEPS_PER_CENSUS: u64 = 64;
/// The blocks are dealt again, though the band has room, once imbalance has cost as many steps as that takes.
const STEPS_PER_DEAL: f64 = 1.0;

/// The bits that count the ranks at each level of alarm.
const ALARM_BITS: u32 = 24;

/// A block's cost, in vectors.
pub fn weight(masks: &Masks) -> usize {
    match masks.live.vector_bits().count_ones() as usize {
        0 => 1,
        vectors => vectors + 4,
    }
}

impl Interface {
    /// Returns the highest of the ranks' alarms.
    pub(super) fn finish_step(&mut self, step: &Step, change: Exact, restored: Exact, alarm: u8) -> Result<u8> {
        (self.state.time, self.state.previous_step) = (step.times[2], step.size);
        self.state.steps += 1;
        self.load.steps += 1;
        self.load.imbalance =
            if self.load.total > 0.0 { self.load.busiest * self.team.size as f64 / self.load.total } else { 1.0 };
        self.load.steps_lost += self.load.imbalance - *self.load.dealt_imbalance.get_or_insert(self.load.imbalance);
        self.load.imbalance_sum += self.load.imbalance;
        self.load.band_cell_steps += self.load.band_cells;
        let mut tally = Tally::default();
        (tally[Sum::Change], tally[Sum::Restored]) = (change, restored);
        tally.count(Sum::Alarms, 1i128 << (ALARM_BITS * u32::from(alarm)));
        let alarms = self.measure(tally)?[Sum::Alarms].steps();
        (self.state.diagnostics.time_step, self.state.diagnostics.courant) = (step.size, step.courant);
        self.read_probes();
        Ok((alarms.ilog2() / ALARM_BITS) as u8)
    }

    /// Updates the diagnostics, and regrids if the band needs room or the load is uneven. Returns the totals. Collective.
    pub(super) fn measure(&mut self, mut tally: Tally) -> Result<Tally> {
        self.team.profile.enter(Phase::Survey);
        self.survey(Some(&mut tally));
        let mut tally = tally.total(&self.team);
        if tally[Sum::NotFinite].steps() > 0 {
            return Err(self.psi_not_finite());
        }
        if tally[Sum::Corner].steps() != 0 {
            self.state.corner_inside = tally[Sum::Corner].steps() > 0;
        }
        if self.state.corner_inside {
            tally.count_rows((&self.grid, self.boundaries.solids.as_deref()), true, self.grid.cells[1]);
        }
        let topology = [Sum::Turns, Sum::FilledInlets].map(|sum| tally[sum].steps() as i64);
        let mut bodies = self.state.diagnostics.bodies;
        let is_due = topology != [self.state.turns, self.state.filled_inlets]
            || self.state.steps.is_multiple_of(STEPS_PER_CENSUS);
        // A flow counts its own.
        if is_due && self.state.books.is_none() {
            bodies = match self.solids() {
                Some(_) => self.count_bodies_among_solids(),
                None => self.count_bodies(tally[Sum::Cells].steps() as i64),
            };
            [self.state.turns, self.state.filled_inlets] = topology;
        }
        [self.load.total, self.load.blocks, self.load.band_cells] =
            [Sum::Work, Sum::Blocks, Sum::BandCells].map(|sum| tally[sum].steps() as f64);
        self.state.has_inlets = tally[Sum::Inlets].steps() > 0;
        self.state.has_ridges = tally[Sum::Ridges].steps() > 0;
        let [is_cramped, is_too_thin] = [Sum::Cramped, Sum::TooThin].map(|sum| tally[sum].steps() > 0);
        let shallow_at_walls = tally[Sum::ShallowAtWalls].steps() as f64;
        self.state.diagnostics = Diagnostics { bodies, ..self.diagnostics_from(&tally) };
        let plane_volume = (tally.whole(&self.grid)[0] + tally[Sum::PlaneVolume].value()) * self.grid.spacing.powi(2);
        if tally[Sum::TooCoarse].steps() > 0 {
            self.warn_of_coarse_cells();
        }
        self.look_for_trouble(is_too_thin, plane_volume, shallow_at_walls);
        let has_drifted = self.load.steps_lost > STEPS_PER_DEAL;
        if is_cramped || has_drifted {
            self.regrid(has_drifted);
        }
        Ok(tally)
    }

    /// Finds the blocks whose masks the last step may have changed: those near its live cells, or near another rank.
    fn mark_stirred(&mut self) {
        let subdomain = &self.band.subdomain;
        self.band.is_stirred.clear();
        self.band
            .is_stirred
            .extend(subdomain.blocks.iter().map(|block| block.neighbours.iter().any(|&slot| subdomain.is_ghost(slot))));
        for (block, masks) in subdomain.blocks.iter().zip(&self.band.masks) {
            for direction in set_bits(block.neighbours_near(&masks.live, SURVEY_HALO)) {
                if let Some(neighbour) = subdomain.own(block.neighbours[direction]) {
                    self.band.is_stirred[neighbour] = true;
                }
            }
        }
    }

    /// Refreshes the halos and masks, wakes and retires blocks, and adds to `tally` if there is one.
    pub(super) fn survey(&mut self, mut tally: Option<&mut Tally>) {
        let (zones, reach, last_place) = (self.scheme.zones(), self.scheme.reach(), self.grid.last_place());
        self.load.mine = 0;
        self.mark_stirred();
        self.band.subdomain.sweep(&self.team, &mut [&mut self.band.psi], HALO, |psi, index, block| {
            let (slot, tile, work) = (FIRST_BLOCK + index, &mut self.band.tiles.psi, &mut self.band.work[index]);
            let sizes = Sizes::of(&self.grid, &self.widths, block);
            let cut = self.boundaries.cut(self.simd, block, sizes);
            let masks = match self.band.is_stirred[index] {
                false => self.band.masks[index],
                true => {
                    let mut masks = vectorized!(self.simd, |simd| {
                        tile.gather(psi[0], block, SURVEY_HALO);
                        Masks::of(simd, tile, &block.cells, zones.edge, reach)
                    });
                    cut.iter().for_each(|cut| masks.shallow = masks.shallow & cut.piece.shallow);
                    for side in Side::ALL {
                        let lines = inlets(
                            (&self.boundaries, &self.state, &self.scheme),
                            &self.grid,
                            (block, &masks.inside),
                            side,
                        );
                        masks.add_inlets(block, side, lines);
                    }
                    masks
                }
            };
            let psi = &psi[0][slot];
            let was_live = std::mem::replace(&mut self.band.masks[index], masks).live.vector_bits();
            self.load.mine += weight(&masks);
            // Kernels write only live vectors, so those that stop being live are left as no step had touched them.
            let dropped = was_live & !masks.live.vector_bits();
            self.band.stage[slot].copy_vectors(psi, dropped);
            self.band.next[slot].copy_vectors(psi, dropped);
            self.band.mobility[slot].copy_vectors(&Cells::ZERO, dropped);
            match work {
                _ if masks.live.is_empty() => self.band.spare_work.extend(work.take()),
                Some(work) => work.memory.copy_vectors(&Cells::ZERO, dropped),
                None => {
                    *work =
                        Some(Work::for_block(&mut self.band.spare_work, self.simd, &self.scheme, tile, (sizes, cut)))
                }
            }

            let Some(tally) = &mut tally else { return };
            tally.count(Sum::Blocks, 1);
            tally.count(Sum::Work, weight(&masks));
            tally.count(Sum::Inlets, !masks.inlets.is_empty());
            tally.count(Sum::FilledInlets, (masks.inlets & masks.inside).count());
            if block.place == last_place {
                tally.count(Sum::Corner, if psi[block.cell_towards([1, 1])] > 0.0 { 1 } else { -1 });
            }
            if masks.band.is_empty() {
                return;
            }
            let [band, near] = [masks.band, masks.near].map(|all| cut.map_or(all, |cut| all & cut.piece.whole));
            let (mut sums, [area, sharp_volume, slope_error]) = vectorized!(self.simd, |simd| (
                profile_sums(simd, zones, psi, &band, sizes.in_plane()),
                contour_sums(simd, tile, &near, sizes, self.scheme.conserved)
            ));
            cut.iter().for_each(|cut| cut.add_to(tally, zones, &masks, tile));
            tally[Sum::PlaneVolume] += sums.volume;
            if self.grid.is_axisymmetric {
                sums = vectorized!(self.simd, |simd| profile_sums(simd, zones, psi, &band, sizes));
            }
            let moment = |axis: usize| {
                (sums.moments[axis] + self.grid.offset(axis, block.origin[axis] as f64 + 0.5) * sums.volume)
                    / moment_unit(&self.grid)
            };
            tally[Sum::Volume] += sums.volume;
            tally[Sum::MomentX] += moment(0);
            tally[Sum::MomentY] += moment(1);
            tally[Sum::InnerRegion] += sums.regions[0];
            tally[Sum::OuterRegion] += sums.regions[1];
            tally.count(Sum::BandCells, masks.band.count());
            tally.count(Sum::Cramped, block.neighbours_near(&masks.band, reach) & block.plateau_neighbours);
            tally.count(Sum::NotFinite, !sums.volume.is_finite());
            let off_walls = self.boundaries.clear_cells(&self.grid, block);
            tally.count(Sum::ShallowAtWalls, (masks.shallow & masks.band & !off_walls).count());
            if !masks.near.is_empty() {
                tally[Sum::Area] += area;
                tally[Sum::SharpVolume] += sharp_volume;
                tally[Sum::SlopeError] += slope_error;
                tally.count(Sum::NearCells, near.count());
                // A wall's mirror image makes a ridge of any contour that passes through it.
                let cells = masks.near & off_walls;
                let [has_ridge, is_too_thin] = vectorized!(self.simd, |simd| find_ridges(simd, tile, &cells));
                tally.count(Sum::Ridges, has_ridge);
                tally.count(Sum::TooThin, is_too_thin);
                tally.count(Sum::Turns, masks.turns);
                tally.add_whole_cells((&self.grid, self.boundaries.solids.as_deref()), block, &masks);
                if self.grid.is_graded() {
                    tally.count(Sum::TooCoarse, too_coarse(&self.grid, block, masks.cut & off_walls, tile).is_some());
                }
                if self.grid.is_graded() || cut.is_some() {
                    tally.add_any_contour((&self.grid, cut.map(|cut| cut.solids)), block, &masks, tile);
                } else {
                    tally.add_contour(&self.grid, block, &masks, tile, self.scheme.conserved);
                }
            }
        });
    }

    fn diagnostics_from(&self, tally: &Tally) -> Diagnostics {
        let grid = &self.grid;
        let (whole, cell_area) = (|sum| tally[sum].steps() as f64, grid.spacing * grid.spacing);
        let [area, cells, moments @ ..] = tally.whole(grid);
        let volume = cells + tally[Sum::Volume].value();
        let centroid = match volume > 0.0 {
            true => [(0, Sum::MomentX), (1, Sum::MomentY)]
                .map(|(axis, band)| (moments[axis] + tally[band].value() * moment_unit(grid)) / volume),
            false => [0, 1].map(|axis| grid.extent(axis) / 2.0),
        };
        Diagnostics {
            time: self.state.time,
            volume: volume * grid.unit_volume(),
            area: (area + tally[Sum::Area].value()) * cell_area,
            perimeter: tally[Sum::Perimeter].value() * grid.spacing,
            sharp_volume: (cells + tally[Sum::SharpVolume].value()) * grid.unit_volume(),
            surface: tally[Sum::Surface].value() * grid.unit_volume() / grid.spacing,
            entered_volume: self.state.diagnostics.entered_volume,
            centroid: grid.at_offsets(centroid),
            l1_tau: tally[Sum::Change].value() / (grid.cell_count() * self.scheme.pseudo_steps.max(1) as f64),
            gradient_error: tally[Sum::SlopeError].value() / whole(Sum::NearCells).max(1.0),
            volume_correction: tally[Sum::Restored].value() * grid.unit_volume(),
            region_volumes: [Sum::InnerRegion, Sum::OuterRegion]
                .map(|sum| (cells + tally[sum].value()) * grid.unit_volume()),
            ..Diagnostics::default()
        }
    }

    fn psi_not_finite(&self) -> Error {
        let mut blocks = self.band.subdomain.blocks.iter().zip(&self.band.psi[FIRST_BLOCK..]);
        let cell = blocks.find_map(|(block, psi)| {
            block.cells.cells().find(|&cell| !psi[cell].is_finite()).map(|cell| block.global(cell))
        });
        let place = cell.map(|cell| self.grid.center(cell)).map(|[x, y]| format!("x = {x:.6e}, y = {y:.6e}"));
        let place = self.team.first_text(place.as_deref()).unwrap_or_default();
        Error::Run(format!(
            "ψ is not finite at {place}, t = {:.6e} (step {}); the scheme is unstable with these settings",
            self.time(),
            self.state.steps
        ))
    }
}
