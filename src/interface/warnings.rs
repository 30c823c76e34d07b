//! Noticing that the grid no longer holds the interface.

use std::f64::consts::{LN_2, PI};

use serde::{Deserialize, Serialize};

use super::Interface;
use super::graded::too_coarse;
use crate::grid::Tile;
use crate::scheme::survey::thickness;
use crate::simd::vectorized;

/// `area` may fall away from `volume` by this share of the smaller phase, and by this many ε², before it is reported.
const AREA_SHARE: f64 = 0.01;
const AREA_SLACK: f64 = 40.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trouble {
    ThinFeature,
    AreaMismatch,
    VolumeLost,
    CoarseCells,
    Angle,
    /// In the case that it started from, or in its files.
    Input,
    /// In the files of one job. No checkpoint holds it.
    Job,
}

/// The first sign of a kind of trouble.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    kind: Trouble,
    /// When it was first seen.
    pub time: f64,
    /// Where the interface is thinnest.
    pub position: [f64; 2],
    /// What is wrong, where and when.
    pub message: String,
}

impl Interface {
    /// Adds to the warnings, after the diagnostics were updated. Collective.
    pub(super) fn look_for_trouble(&mut self, has_thin_feature: bool, plane_volume: f64, shallow_wall_cells: f64) {
        if has_thin_feature {
            self.warn_once(Trouble::ThinFeature, "a filament, tip or gap is thinner than the grid can hold");
        }
        if self.state.books.is_some() || self.grid.is_graded() {
            if self.has_lost_volume() {
                self.warn_once(Trouble::VolumeLost, "over 0.5 % of the volume has been lost or gained, most likely");
            }
            return;
        }
        let (now, width_squared) = (self.state.diagnostics, (self.scheme.width * self.grid.spacing).powi(2));
        // Each closed contour adds π³ε²/3 to Σα·h², or takes it away, and turns four times.
        let excess = plane_volume - now.area - self.state.turns as f64 * PI.powi(3) / 12.0 * width_squared;
        // A wall cuts off up to ε ln 2 of the profile's tail.
        let cut_off = shallow_wall_cells * self.scheme.width * LN_2 * self.grid.spacing.powi(2);
        let [first_excess, first_cut_off] = *self.state.first_excess.get_or_insert([excess, cut_off]);
        let smaller_phase = plane_volume.min(self.grid.cell_count() * self.grid.spacing.powi(2) - plane_volume);
        if (excess - first_excess).abs()
            > AREA_SHARE * smaller_phase + cut_off + first_cut_off + AREA_SLACK * width_squared
        {
            self.warn_once(Trouble::AreaMismatch, "the area has fallen away from the volume by over 1 %, most likely");
        }
    }

    /// Collective.
    pub(super) fn warn_of_coarse_cells(&mut self) {
        if self.has_warned_of(Trouble::CoarseCells) {
            return;
        }
        let first = self.band_blocks().filter(|at| !at.masks.cut.is_empty()).find_map(|at| {
            let mut tile = Tile::ZERO;
            at.gather(&mut tile, 1);
            too_coarse(&self.grid, at.block, at.masks.cut & self.boundaries.clear_cells(&self.grid, at.block), &tile)
        });
        let Some(&cell) = self.team.gather(first.as_slice()).first() else { return };
        let (time, position @ [x, y]) = (self.time(), self.grid.center(cell));
        let message = format!(
            "the cells outside grid.fine are too large for the interface's bend at x = {x:.6e}, y = {y:.6e}, t = {time:.6e}; \
             widen that window, or let a [frame] follow the drop"
        );
        self.state.warnings.push(Warning { kind: Trouble::CoarseCells, time, position, message });
    }

    pub(crate) fn warn_of_input(&mut self, message: &str) {
        self.warn(Trouble::Input, message);
    }

    pub(super) fn warn(&mut self, kind: Trouble, message: &str) {
        self.state.warnings.push(Warning { kind, ..self.warning_of_job(message) });
    }

    pub(super) fn has_warned_of(&self, kind: Trouble) -> bool {
        self.state.warnings.iter().any(|warning| warning.kind == kind)
    }

    pub(crate) fn warning_of_job(&self, message: &str) -> Warning {
        let (time, position) = (self.time(), self.state.diagnostics.centroid);
        Warning { kind: Trouble::Job, time, position, message: message.replace('\n', " ") }
    }

    fn warn_once(&mut self, kind: Trouble, what: &str) {
        if !self.has_warned_of(kind) {
            let (time, [x, y]) = (self.time(), self.thinnest_point());
            let message = format!("{what} at x = {x:.6e}, y = {y:.6e}, t = {time:.6e}; a finer grid may hold it");
            self.state.warnings.push(Warning { kind, time, position: [x, y], message });
        }
    }

    /// Collective.
    fn thinnest_point(&self) -> [f64; 2] {
        let (mut tile, mut thinnest) = (Tile::ZERO, (f64::INFINITY, None));
        for (block, masks) in self.band.subdomain.blocks.iter().zip(&self.band.masks) {
            tile.gather(&self.band.psi, block, 1);
            for cell in (masks.shallow & self.boundaries.clear_cells(&self.grid, block)).cells() {
                let offset = Tile::offset(cell[0] as isize, cell[1] as isize);
                let value = vectorized!(self.simd, |simd| thickness(tile.stencil(simd, offset)).to_array()[0]);
                if value < thinnest.0 {
                    thinnest = (value, Some(self.grid.center(block.global(cell))));
                }
            }
        }
        let mine = self.team.at_largest(-thinnest.0, thinnest.1);
        self.team.gather(mine.as_slice()).first().copied().unwrap_or(self.state.diagnostics.centroid)
    }
}
