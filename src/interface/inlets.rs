//! Which phase enters through each wall. `scheme::walls` has the method.
//!
//! A part's formula says so, or else the flow does. Without either, a wall lets in only the phase that covered it at the start.
//! If the contour touched it then, it lets in whatever is there.

use serde::{Deserialize, Serialize};

use super::boundaries::{Parts, places_along};
use super::time_step::Step;
use super::{Boundaries, Interface, Origins, State};
use crate::error::{Result, fail};
use crate::grid::{Block, CellMask, FIRST_BLOCK, Grid, SIDE, Side};
use crate::parallel::Exact;
use crate::scheme::Scheme;
use crate::scheme::walls::Wall;
use crate::velocity::Velocity;

/// A shape that reaches no more than this many cells past a wall does not touch it.
pub const GRAZING: f64 = 0.05;

/// For each [`Side`], whether the inside phase covered it at the start; `None` if the contour touched it.
pub type FirstPhases = [Option<bool>; 4];

/// One phase enters before a place along a side, in cells, and the other after it. The place may lie past an end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Divide {
    pub along: f64,
    pub is_inside_before: bool,
}

/// For each side, what a flow lets in through each of its parts. The list of a side that it says nothing of is empty.
pub type Entering = [Vec<Option<Divide>>; 4];

/// All that tells what enters through one side.
struct Inlet<'a> {
    side: Side,
    parts: Option<&'a Parts>,
    divides: &'a [Option<Divide>],
    first_phase: Option<bool>,
}

impl<'a> Inlet<'a> {
    fn new(side: Side, boundaries: &'a Boundaries, state: &'a State, scheme: &Scheme) -> Self {
        let first_phase = state.first_phases.filter(|_| scheme.guards_walls()).and_then(|all| all[side.number()]);
        Self {
            side,
            parts: boundaries.sides[side.number()].as_ref(),
            divides: &state.entering[side.number()],
            first_phase,
        }
    }

    /// Unless it lets in just its first phase, or whatever is there.
    fn told(&self) -> Option<&'a Parts> {
        self.parts.filter(|parts| parts.has_phase() || !self.divides.is_empty())
    }

    /// One bit for each of a block's cells along the side that pass a test.
    fn lines(&self, block: &Block, test: impl Fn(&Parts, isize) -> bool) -> u16 {
        let (Some(parts), first) = (self.parts, block.origin[1 - self.side.axis] as isize) else { return u16::MAX };
        (0..block.length(self.side)).fold(0, |lines, k| lines | u16::from(test(parts, first + k as isize)) << k)
    }

    fn is_inside(&self, parts: &Parts, grid: &Grid, along: f64, time: f64) -> Result<Option<bool>> {
        let part = parts.layout.part_at(along);
        let Some(phase) = &parts.parts[part].phase else {
            // Either phase may wet the wall around a nozzle, so its rim need not be on a contour.
            if parts.parts.len() > 1 && !parts.parts[part].kind.is_open() {
                return Ok(None);
            }
            let divide = self.divides.get(part).copied().flatten();
            return Ok(divide.map(|it| (along < it.along) == it.is_inside_before).or(self.first_phase));
        };
        let [x, y] = self.side.wrapped_point(grid, along);
        let value = phase.at([x, y], time);
        if value.is_nan() {
            fail!("the boundary's phase is not a number at x = {x:.6e}, y = {y:.6e}, t = {time:.6e}");
        }
        Ok(Some(value > 0.0))
    }

    /// From a block's cells along the wall to the nearest change of the phase that enters, up to `edge`, and positive for the
    /// inside one. It is NaN where whatever is there enters.
    fn distances(&self, parts: &Parts, grid: &Grid, block: &Block, time: f64, edge: f64) -> Result<[f64; SIDE]> {
        let (axis, reach) = (1 - self.side.axis, edge.ceil() as isize);
        let (origin, length) = (block.origin[axis] as isize, block.length(self.side) as isize);
        let (mut first, mut end) = (origin - reach, origin + length + reach);
        if !grid.periodic[axis] {
            (first, end) = (first.max(0), end.min(grid.cells[axis] as isize));
        }
        let (mut distances, mut signs, mut before) = ([edge; SIDE], [1.0; SIDE], None);
        for cell in first..end {
            let here = self.is_inside(parts, grid, cell as f64 + 0.5, time)?;
            if (origin..origin + length).contains(&cell) {
                signs[(cell - origin) as usize] = here.map_or(f64::NAN, |is_inside| if is_inside { 1.0 } else { -1.0 });
            }
            if std::mem::replace(&mut before, here).zip(here).is_some_and(|(before, here)| before != here) {
                let mut change = cell as f64;
                for halvings in 2..30 {
                    let is_past = self.is_inside(parts, grid, change, time)? == here;
                    change += if is_past { -1.0 } else { 1.0 } / f64::from(1 << halvings);
                }
                for (cell, distance) in (origin..).zip(&mut distances) {
                    *distance = distance.min((cell as f64 + 0.5 - change).abs());
                }
            }
        }
        Ok(std::array::from_fn(|k| distances[k] * signs[k]))
    }
}

/// One bit for each of a block's cells on a side, if another phase than its own may enter there.
pub(super) fn inlets(
    (boundaries, state, scheme): (&Boundaries, &State, &Scheme),
    grid: &Grid,
    (block, inside): (&Block, &CellMask),
    side: Side,
) -> u16 {
    if !(side.is_wall(grid) && block.is_at(grid, side)) {
        return 0;
    }
    let inlet = Inlet::new(side, boundaries, state, scheme);
    match (inlet.told(), inlet.first_phase) {
        (Some(_), _) => inlet.lines(block, Parts::is_continued),
        (None, Some(true)) => block.on_side(&(block.cells & !*inside), side),
        (None, Some(false)) => block.on_side(inside, side),
        (None, None) => 0,
    }
}

impl Interface {
    /// Whether the inside phase covered a side at the start, unless the contour touched it.
    pub(crate) fn first_phase(&self, side: Side) -> Option<bool> {
        Inlet::new(side, &self.boundaries, &self.state, &self.scheme).first_phase
    }

    /// Has the walls let in what they did at their `origins`. Collective.
    pub(crate) fn take_first_phases_of(&mut self, origins: &Origins) -> Result<()> {
        for (phase, origin) in self.state.first_phases.iter_mut().flatten().zip(origins) {
            *phase = origin.as_ref().map_or(*phase, |it| it.phase);
        }
        self.add_inlets(self.boundaries.places(&self.grid).collect())
    }

    /// Tells what enters from now on. Collective.
    pub(crate) fn let_in(&mut self, entering: Entering) -> Result<()> {
        let is_new = |side: &Side| !entering[side.number()].is_empty() && self.state.entering[side.number()].is_empty();
        let places: Vec<_> = Side::ALL.into_iter().filter(is_new).flat_map(|it| places_along(&self.grid, it)).collect();
        self.state.entering = entering;
        if places.is_empty() { Ok(()) } else { self.add_inlets(places) }
    }

    /// Collective.
    pub(super) fn find_first_phases(&self) -> FirstPhases {
        // For each side: its changes of sign, and its cells where the wall itself is inside, and outside.
        let mut counts = [[0; 3]; 4];
        for ((block, masks), psi) in
            self.band.subdomain.blocks.iter().zip(&self.band.masks).zip(&self.band.psi[FIRST_BLOCK..])
        {
            for side in Side::ALL.into_iter().filter(|&side| block.is_at(&self.grid, side)) {
                let [changes, inside, outside] = &mut counts[side.number()];
                *changes += block.on_side(&masks.crossings[1 - side.axis], side).count_ones();
                for along in (0..block.length(side) as isize).filter(|_| side.is_wall(&self.grid)) {
                    let [first, second] =
                        [0, 1].map(|depth| psi[block.cell_from(side, along, depth).map(|index| index as usize)]);
                    *inside += u32::from(1.5 * first - 0.5 * second > GRAZING);
                    *outside += u32::from(1.5 * first - 0.5 * second < -GRAZING);
                }
            }
        }
        let counts =
            counts.map(|counts| self.team.sum(counts.map(|count| Exact::from_steps(count.into()))).map(Exact::steps));
        let [_, [right, ..], _, [top, ..]] = counts;
        // A wall without blocks is reached from the upper right corner along at most one other.
        let changes_on_the_way = [top, 0, right, 0];
        std::array::from_fn(|side| match counts[side] {
            [_, 0, 0] => Some(self.state.corner_inside ^ (changes_on_the_way[side] % 2 == 1)),
            [_, inside, outside] => (inside == 0 || outside == 0).then_some(inside > 0),
        })
    }

    /// Puts the phase that enters in front of the walls.
    pub(super) fn open_walls(&mut self) {
        for (index, block) in self.band.subdomain.blocks.iter().enumerate().filter(|_| self.state.has_inlets) {
            for wall in self.band.work[index].iter().flat_map(|work| &work.walls) {
                let lines = block.on_side(&self.band.masks[index].inlets, wall.side);
                wall.admit(block, lines, &mut self.band.psi[FIRST_BLOCK + index]);
            }
        }
    }

    /// Finds what crosses this rank's walls in a step. Fails if a formula is not a number.
    pub(super) fn describe_walls(&mut self, step: &Step, velocity: &Velocity) -> Result<()> {
        let (grid, zones) = (&self.grid, self.scheme.zones());
        for (block, work) in self.band.subdomain.blocks.iter().zip(&mut self.band.work) {
            let Some(work) = work else { continue };
            work.walls.clear();
            let may_be_open = |&side: &Side| {
                side.is_wall(grid) && block.is_at(grid, side) && !velocity.is_closed(side) && !side.is_axis(grid)
            };
            for side in Side::ALL.into_iter().filter(may_be_open) {
                let inlet = Inlet::new(side, &self.boundaries, &self.state, &self.scheme);
                let lines = [inlet.lines(block, Parts::is_open), inlet.lines(block, Parts::is_continued)];
                if lines[1] == 0 {
                    continue;
                }
                let entering = match inlet.told() {
                    Some(parts) => Some(inlet.distances(parts, grid, block, step.times[1], zones.edge)?),
                    None => inlet.first_phase.map(|inside| [zones.plateau(inside); SIDE]),
                };
                let speeds = self.samples.on(&work.velocity).speeds(1);
                work.walls.push(Wall::new((block, side, lines), speeds, step.weighted_size(), entering));
            }
        }
        Ok(())
    }
}
