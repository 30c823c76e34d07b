//! The order in which a rank visits its blocks, so that halos travel and the cache is used meanwhile.

use super::exchange::exchange;
use super::{Subdomain, Team};
use crate::grid::{Block, FIRST_BLOCK, Field};

/// The most stages that are run as one wave.
pub(super) const MOST_STAGES: u8 = 4;

/// So few blocks stay in the cache anyway, and go faster one stage at a time.
const CACHED_BLOCKS: usize = 400;

/// The fields of one stage of a Runge-Kutta step.
pub struct StageFields<'a> {
    pub number: usize,
    /// The field before the first stage.
    pub start: &'a Field,
    /// A second field that all stages read.
    pub given: &'a Field,
    pub input: &'a Field,
    pub output: &'a mut Field,
}

/// The stages of one step, and how many of them each block has been through.
struct Wave<'a, Visit> {
    blocks: &'a [Block],
    done: &'a mut [u8],
    /// The stages that every block has been through.
    all_done: u8,
    visit: Visit,
}

impl<Visit: FnMut(StageFields, usize, &Block)> Wave<'_, Visit> {
    /// Takes a block through `stages` stages, and each neighbour through one fewer first. That also
    /// makes sure that no neighbour still needs the values that a stage overwrites.
    fn bring(&mut self, fields: &mut [&mut Field], index: usize, stages: u8) {
        let block = &self.blocks[index];
        for stage in self.done[index]..stages {
            if stage > self.all_done {
                for neighbour in block.neighbours.map(|slot| (slot as usize).wrapping_sub(FIRST_BLOCK)) {
                    if self.done.get(neighbour).is_some_and(|&done| done < stage) {
                        self.bring(fields, neighbour, stage);
                    }
                }
            }
            let [start, given, even, odd] = fields else { unreachable!("there are four fields") };
            let (input, output) = match stage {
                0 => (&**start, even),
                _ if stage % 2 == 1 => (&**even, odd),
                _ => (&**odd, even),
            };
            (self.visit)(StageFields { number: stage.into(), start, given, input, output }, index, block);
            self.done[index] = stage + 1;
        }
    }
}

impl Subdomain {
    /// Along the curve, and back the next time, to start with the blocks that are still in the cache.
    fn next_order(&mut self) -> impl Iterator<Item = usize> + Clone + use<> {
        self.is_backwards = !self.is_backwards;
        let (count, is_backwards) = (self.blocks.len(), self.is_backwards);
        (0..count).map(move |k| if is_backwards { count - 1 - k } else { k })
    }

    /// Calls `visit` for each of this rank's blocks, having refreshed the halos of `fields` to a depth of `halo` cells.
    /// Blocks that need no other rank's cells go first, while those cells travel.
    pub fn sweep(
        &mut self,
        team: &Team,
        fields: &mut [&mut Field],
        halo: usize,
        mut visit: impl FnMut(&[&mut Field], usize, &Block),
    ) {
        let order = self.next_order();
        let mut visit_all = |fields: &[&mut Field], at_border: bool| {
            for index in order.clone().filter(|&index| (self.depths[index] == 0) == at_border) {
                visit(fields, index, &self.blocks[index]);
            }
        };
        exchange(team, &mut self.peers, fields, (0..fields.len(), halo), &mut |fields| visit_all(fields, false));
        visit_all(fields, true);
    }

    /// Takes the first of `fields` through `count` stages. The second is only read, and the stages write the
    /// others in turn. The first `stale` of them need their halos refreshed, which are `halo` cells deep.
    ///
    /// A block goes through every stage that it can without other ranks' cells while it is in the cache.
    /// Only the few blocks near the border wait for each stage's exchange.
    pub fn run_stages(
        &mut self,
        team: &Team,
        mut fields: [&mut Field; 4],
        stale: usize,
        halo: usize,
        count: usize,
        visit: impl FnMut(StageFields, usize, &Block),
    ) {
        assert!((1..=MOST_STAGES.into()).contains(&count));
        let count = count as u8;
        // The stages go along the curve and back in turn.
        let orders = [(); 2].map(|()| self.next_order());
        self.is_backwards ^= count % 2 == 1;
        self.stages_done.clear();
        self.stages_done.resize(self.blocks.len(), 0);
        let mut wave = Wave { blocks: &self.blocks, done: &mut self.stages_done, all_done: 0, visit };
        for (stage, order) in (0..count).zip(orders.into_iter().cycle()) {
            let input = 2 + usize::from(stage % 2 == 0);
            let inputs = if stage == 0 { 0..stale } else { input..input + 1 };
            let last = if self.blocks.len() > CACHED_BLOCKS { count } else { stage + 1 };
            // With fresh halos for `ready` stages, a block can go one stage further for each block of depth.
            let mut advance = |fields: &mut [&mut Field], ready: u8| {
                order.clone().for_each(|index| wave.bring(fields, index, last.min(ready + self.depths[index])));
            };
            if inputs.is_empty() {
                advance(&mut fields, stage + 1);
            } else {
                exchange(team, &mut self.peers, &mut fields, (inputs, halo), &mut |fields| advance(fields, stage));
            }
            order.filter(|&index| self.depths[index] == 0).for_each(|index| wave.bring(&mut fields, index, stage + 1));
            wave.all_done = stage + 1;
        }
        let [first, .., even, odd] = fields;
        std::mem::swap(first, if count % 2 == 1 { even } else { odd });
    }
}
