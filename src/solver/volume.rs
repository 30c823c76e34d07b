//! Volume correction over the whole band. `scheme::volume` has the method.

use super::Interface;
use super::pace::Step;
use crate::flow::Velocity;
use crate::grid::FIRST_BLOCK;
use crate::parallel::{Exact, Phase};
use crate::scheme::VolumeCorrection;
use crate::scheme::volume::{Account, Correction, correct, flow_across, settle};
use crate::simd::vectorized;

impl Interface {
    /// Splits the band into bodies, and measures whether the coming step really changes their volume.
    pub(super) fn find_bodies(&mut self, step: &Step, velocity: &mut Velocity) {
        if !self.scheme.corrects_volume() {
            return;
        }
        self.team.profile.enter(Phase::Volume);
        self.bodies.find(&self.grid, &self.layout, &self.outlines);
        if self.scheme.volume_correction == VolumeCorrection::Always || velocity.flow.keeps_volume(&self.grid) {
            return;
        }
        let size = step.weighted_size().abs();
        for (index, block) in self.layout.blocks.iter().enumerate() {
            let Some(work) = &self.work[index] else { continue };
            vectorized!(self.simd, |simd| {
                self.tiles.psi.gather_near(&self.psi, block, 3, self.outlines[index].extent);
                for part in self.bodies.parts_of(index) {
                    let [net, absolute] =
                        flow_across(simd, &part.cells, &self.tiles.psi, self.samples.on(&work.velocity).speeds(1));
                    part.account.flow = [net * size, absolute * size];
                }
            });
        }
    }

    /// Returns this rank's part of the volume restored, in cells.
    pub(super) fn restore_volume(&mut self) -> Exact {
        let mut restored = Exact::default();
        if !self.scheme.corrects_volume() {
            return restored;
        }
        self.team.profile.enter(Phase::Volume);
        let zones = self.scheme.zones();
        for part in &mut self.bodies.parts {
            let Some(work) = &mut self.work[part.block] else { continue };
            let slot = FIRST_BLOCK + part.block;
            let trust = self.scheme.has_trust().then(|| &self.trust[slot]);
            let account = vectorized!(self.simd, |simd| settle(
                simd,
                zones,
                &part.cells,
                &self.psi[slot],
                trust,
                &mut work.due,
                &mut work.share
            ));
            part.account = Account { flow: part.account.flow, ..account };
        }
        self.bodies.add_up(&self.team);

        let mut latest = (usize::MAX, Correction::default());
        for number in 0..self.bodies.parts.len() {
            let body = self.bodies.body_of(number);
            if body != latest.0 {
                let (account, is_mine) = self.bodies.total(body);
                latest = (body, account.correction(zones));
                if is_mine && body == number {
                    restored += latest.1.restored.abs();
                }
            }
            let part = &self.bodies.parts[number];
            let Some(work) = &mut self.work[part.block] else { continue };
            let psi = &mut self.psi[FIRST_BLOCK + part.block];
            vectorized!(self.simd, |simd| correct(simd, latest.1, &part.cells, &work.share, &mut work.due, psi));
        }
        restored
    }
}
