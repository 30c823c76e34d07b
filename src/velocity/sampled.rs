//! The velocity on the blocks that a rank needs, kept for as long as it stays valid.
//!
//! A rank samples other ranks' blocks too, so velocities need no halo exchange.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::Velocity;
use super::sampler::Sampler;
use crate::grid::{Block, CellMask, Cells, Grid, Place, Vicinity};
use crate::scheme::demands::Demands;
use crate::scheme::motion::{Gradients, Interpolant, Patch, Speeds};
use crate::simd::{InstructionSet, vectorized};

#[derive(Clone)]
struct Level {
    time: f64,
    speeds: Speeds,
    /// Only once a step has interpolated.
    patch: Option<Box<Patch>>,
}

/// The velocity on one block.
pub struct Sampled {
    place: Option<Place>,
    is_used: bool,
    /// The [`Velocity`] that was sampled; 0 for none.
    id: u64,
    /// The fixed pattern alone, or the start, middle and end of a step.
    levels: Vec<Level>,
    /// Of the pattern, or in the middle of the step.
    pub gradients: Gradients,
    /// A bit for each vector of them that is up to date.
    differentiated: u32,
    /// Of a fixed pattern: what the whole block would demand, once that is known.
    pub bounds: OnceCell<Demands>,
}

impl Sampled {
    fn new() -> Self {
        let (levels, bounds) = (Vec::new(), OnceCell::new());
        Self { place: None, is_used: false, id: 0, levels, gradients: Gradients::ZERO, differentiated: 0, bounds }
    }

    fn level(&self, half_steps: usize) -> &Level {
        &self.levels[half_steps.min(self.levels.len() - 1)]
    }

    /// After 0, 1 or 2 half steps.
    pub fn speeds(&self, half_steps: usize) -> &Speeds {
        &self.level(half_steps).speeds
    }

    /// Keeps the levels that still hold for a step with these times.
    fn move_on(&mut self, id: u64, times: &[f64]) {
        if self.id != id {
            (self.id, self.bounds) = (id, OnceCell::new());
            self.levels.reserve_exact(times.len().saturating_sub(self.levels.len()));
            self.levels.resize(times.len(), Level { time: 0.0, speeds: [Cells::ZERO; 2], patch: None });
            self.levels.iter_mut().for_each(|level| level.time = f64::NAN);
        } else if times.len() == 3 && self.levels[2].time == times[0] {
            self.levels.swap(0, 2);
        }
    }
}

/// Where a block last found its own samples, and those of the blocks around it.
#[derive(Clone)]
pub struct Links {
    vicinity: Option<Vicinity>,
    numbers: [u32; Vicinity::BLOCKS],
}

impl Links {
    pub const NONE: Self = Self { vicinity: None, numbers: [u32::MAX; Vicinity::BLOCKS] };
}

pub struct Samples {
    simd: InstructionSet,
    grid: Grid,
    sampler: Box<Sampler>,
    /// Those of the step: its start, middle and end, or one for a fixed pattern.
    times: Vec<f64>,
    /// Boxed, so that growing copies none of them.
    all: Vec<Box<Sampled>>,
    numbers: FxHashMap<Place, u32>,
    unused: Vec<u32>,
}

impl Samples {
    pub fn new(simd: InstructionSet, grid: Grid) -> Self {
        let (sampler, numbers) = (Box::new(Sampler::NEW), FxHashMap::default());
        Self { simd, grid, sampler, times: Vec::new(), all: Vec::new(), numbers, unused: Vec::new() }
    }

    /// Drops what the last step did not use.
    pub fn drop_unused(&mut self) {
        for (number, sampled) in (0..).zip(&mut self.all) {
            let is_used = std::mem::take(&mut sampled.is_used);
            if let Some(place) = sampled.place.take_if(|_| !is_used) {
                self.numbers.remove(&place);
                self.unused.push(number);
            }
        }
    }

    pub fn set_times(&mut self, times: &[f64]) {
        times.clone_into(&mut self.times);
    }

    /// Makes `link` the number of a block's samples.
    fn link(&mut self, link: &mut u32, place: Place) {
        if self.all.get(*link as usize).is_none_or(|sampled| sampled.place != Some(place)) {
            *link = *self.numbers.entry(place).or_insert_with(|| {
                let number = self.unused.pop().unwrap_or_else(|| {
                    self.all.push(Box::new(Sampled::new()));
                    self.all.len() as u32 - 1
                });
                (self.all[number as usize].place, self.all[number as usize].id) = (Some(place), 0);
                number
            });
        }
    }

    /// Samples one level of a block, unless it is at hand: with the gradients on some `cells`, or else with a patch.
    fn refresh(
        &mut self,
        velocity: &mut Velocity,
        link: &mut u32,
        place: Place,
        level: usize,
        cells: Option<&CellMask>,
    ) {
        self.link(link, place);
        let sampled = &mut self.all[*link as usize];
        sampled.is_used = true;
        sampled.move_on(velocity.id, &self.times);
        let (time, Level { time: known, speeds, patch }) = (self.times[level], &mut sampled.levels[level]);
        let (is_known, is_middle) = (std::mem::replace(known, time) == time, level == self.times.len() / 2);
        if is_middle && !is_known {
            sampled.differentiated = 0;
        }
        let lacking = cells.filter(|cells| is_middle && cells.vector_bits() & !sampled.differentiated != 0);
        if is_known && lacking.is_none() && (patch.is_some() || cells.is_some()) {
            return;
        }
        vectorized!(self.simd, |simd| {
            self.sampler.fill(velocity, &self.grid, place, time);
            self.sampler.write_speeds(speeds);
            if let Some(cells) = lacking {
                self.sampler.write_gradients(simd, cells, &mut sampled.gradients);
                sampled.differentiated |= cells.vector_bits();
            }
        });
        if cells.is_none() || patch.is_some() {
            self.sampler.write_patch(patch.get_or_insert_with(|| Box::new(Patch::ZERO)));
        }
    }

    /// Samples a block at the step's times. Unless the pattern is fixed, only the `live` cells get gradients.
    pub fn update(&mut self, velocity: &mut Velocity, (block, live): (&Block, &CellMask), links: &mut Links) {
        let cells = if self.times.len() == 1 { &block.cells } else { live };
        for level in 0..self.times.len() {
            self.refresh(velocity, &mut links.numbers[Vicinity::OWN], block.place, level, Some(cells));
        }
    }

    /// The samples of a block that was updated in this step.
    pub fn on(&self, links: &Links) -> &Sampled {
        &self.all[links.numbers[Vicinity::OWN] as usize]
    }

    /// The velocity after 0, 1 or 2 half steps, anywhere between two corners that are counted from a block's first cell.
    pub fn around<'a>(
        &'a mut self,
        velocity: &mut Velocity,
        (block, links): (&Block, &'a mut Links),
        half_steps: usize,
        corners: [[f64; 2]; 2],
    ) -> Interpolant<'a> {
        static UNUSED: Patch = Patch::ZERO;
        let vicinity = &*links.vicinity.get_or_insert_with(|| Vicinity::new(&self.grid, block));
        let (level, places) = (half_steps.min(self.times.len() - 1), vicinity.places_between(corners));
        for (which, place) in places.clone() {
            self.refresh(velocity, &mut links.numbers[which], place, level, None);
        }
        let mut patches = [&UNUSED; Vicinity::BLOCKS];
        for (which, _) in places {
            patches[which] = self.all[links.numbers[which] as usize].levels[level].patch.as_deref().unwrap_or(&UNUSED);
        }
        Interpolant { vicinity, patches }
    }
}
