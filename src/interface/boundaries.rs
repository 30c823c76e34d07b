//! Which phase enters through each wall. `scheme::walls` has the method.

use super::time_step::Step;
use super::{BlockData, Interface};
use crate::boundary::{Boundary, compile};
use crate::error::{Result, fail, refuse};
use crate::expression::Program;
use crate::grid::{Block, CellMask, Cells, FIRST_BLOCK, Grid, Place, SIDE, Side, Window};
use crate::parallel::{Exact, Outbox};
use crate::scheme::walls::Wall;
use crate::scheme::{Advection, Scheme};
use crate::velocity::Velocity;

/// A shape that reaches no more than this many cells past a wall does not touch it.
const GRAZING: f64 = 0.05;

/// For each [`Side`], a formula in x, y and t that is positive where the inside fluid enters.
///
/// Without one, a wall lets in only the phase that covered it at the start. If the contour touched it then, it lets in
/// whatever is there.
#[derive(Clone, Default)]
pub struct Boundaries {
    pub given: [Boundary; 4],
    phases: [Option<Program>; 4],
}

/// For each [`Side`], whether the inside phase covered it at the start; `None` if the contour touched it.
pub type FirstPhases = [Option<bool>; 4];

/// Why a side of a grid cannot be so, if it cannot.
pub fn misfit(boundary: &Boundary, side: Side, grid: &Grid, scheme: &Scheme) -> Option<&'static str> {
    if grid.periodic[side.axis] && *boundary != Boundary::default() {
        Some("this side is periodic (grid.periodic), so it is no wall")
    } else if boundary.phase.is_some() && !side.is_wall(grid) {
        Some("needs at least 3 cells between this wall and the opposite one")
    } else if boundary.phase.is_some() && scheme.advection != Advection::Lagrangian {
        Some("needs scheme.advection = \"lagrangian\"")
    } else {
        None
    }
}

impl Boundaries {
    pub fn new(given: [Boundary; 4]) -> Result<Self> {
        let mut phases = [const { None }; 4];
        for (phase, boundary) in phases.iter_mut().zip(&given) {
            *phase = boundary.phase.as_deref().map(compile).transpose()?.map(|(program, _)| program);
        }
        Ok(Self { given, phases })
    }

    pub fn has_formulas(&self) -> bool {
        self.phases.iter().any(Option::is_some)
    }

    /// The blocks along the walls that have a formula.
    pub fn places<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = Place> + 'a {
        Side::ALL.into_iter().filter(|side| self.phases[side.number()].is_some()).flat_map(|side| {
            let across = if side.is_upper { grid.last_place().0[side.axis] } else { 0 };
            let place = move |along| Place(if side.axis == 0 { [across, along] } else { [along, across] });
            (0..grid.blocks_along(1 - side.axis) as u32).map(place)
        })
    }

    /// One bit for each of a block's cells on a side, if another phase than its own may enter there.
    pub fn inlets(&self, first: Option<FirstPhases>, grid: &Grid, block: &Block, inside: &CellMask, side: Side) -> u16 {
        if !(side.is_wall(grid) && block.is_at(grid, side)) {
            return 0;
        }
        let covered = match (&self.phases[side.number()], first.and_then(|first| first[side.number()])) {
            (Some(_), _) => block.cells,
            (None, Some(true)) => block.cells & !*inside,
            (None, Some(false)) => *inside,
            (None, None) => return 0,
        };
        block.on_side(&covered, side)
    }
}

/// The point of a wall at a distance along it, in cells.
fn wall_point(grid: &Grid, side: Side, along: f64) -> [f64; 2] {
    let across = if side.is_upper { grid.cells[side.axis] as f64 } else { 0.0 };
    grid.wrap(grid.to_world(if side.axis == 0 { [across, along] } else { [along, across] }))
}

/// From a block's cells along a wall to the nearest change of a formula's sign, up to `edge`, with that sign.
fn distances_along(
    phase: &mut Program,
    grid: &Grid,
    block: &Block,
    side: Side,
    time: f64,
    edge: f64,
) -> Result<[f64; SIDE]> {
    let (axis, reach) = (1 - side.axis, edge.ceil() as isize);
    let (origin, length) = (block.origin[axis] as isize, block.length(side) as isize);
    let (mut first, mut end) = (origin - reach, origin + length + reach);
    if !grid.periodic[axis] {
        (first, end) = (first.max(0), end.min(grid.cells[axis] as isize));
    }
    let mut is_inside = |along: f64| {
        let [x, y] = wall_point(grid, side, along);
        let value = phase.at([x, y], time);
        if value.is_nan() {
            fail!("the boundary's phase is not a number at x = {x:.6e}, y = {y:.6e}, t = {time:.6e}");
        }
        Ok(value > 0.0)
    };
    let (mut distances, mut signs, mut before) = ([edge; SIDE], [1.0; SIDE], None);
    for cell in first..end {
        let here = is_inside(cell as f64 + 0.5)?;
        if (origin..origin + length).contains(&cell) && !here {
            signs[(cell - origin) as usize] = -1.0;
        }
        if before.replace(here).is_some_and(|before| before != here) {
            let mut change = cell as f64;
            for halvings in 2..30 {
                change += if is_inside(change)? == here { -1.0 } else { 1.0 } / f64::from(1 << halvings);
            }
            for (cell, distance) in (origin..).zip(&mut distances) {
                *distance = distance.min((cell as f64 + 0.5 - change).abs());
            }
        }
    }
    Ok(std::array::from_fn(|k| distances[k] * signs[k]))
}

impl Interface {
    /// Sets the left, right, lower and upper side. Collective.
    ///
    /// # Errors
    /// If a periodic side is given any but the default, or the ranks give different ones.
    pub fn set_boundaries(&mut self, sides: [Boundary; 4]) -> Result<()> {
        if !self.team.all_say(&format!("{sides:?}")) {
            refuse!("all ranks must give the same boundaries");
        }
        for (boundary, side) in sides.iter().zip(Side::ALL) {
            if let Some(problem) = misfit(boundary, side, &self.grid, &self.scheme) {
                refuse!("the {} boundary: {problem}", side.name());
            }
        }
        let (boundaries, mut outbox) = (Boundaries::new(sides)?, Outbox::default());
        let plateaus = self.plateaus(&[Window::whole(&self.grid)], |_| 0);
        for place in boundaries.places(&self.grid).filter(|_| self.team.is_root()) {
            let psi = Cells::filled(self.scheme.zones().plateau(plateaus.is_inside(place)));
            outbox.post(self.band.subdomain.partition.owner(place.key()), BlockData::new(place, psi));
        }
        let mut blocks: Vec<_> = (0..self.band.work.len()).map(|index| self.block_data(index)).collect();
        blocks.extend(self.team.deliver(outbox));
        blocks.sort_by_cached_key(|data| data.place.key());
        blocks.dedup_by_key(|data| data.place);
        let state =
            super::State { has_inlets: self.state.has_inlets || boundaries.has_formulas(), ..self.state.clone() };
        *self = Self::from_blocks(self.team.duplicate(), self.grid, self.scheme, boundaries, state, &blocks)?;
        Ok(())
    }

    /// The left, right, lower and upper side.
    pub fn boundaries(&self) -> &[Boundary; 4] {
        &self.boundaries.given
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
        let (grid, zones, first) = (&self.grid, self.scheme.zones(), self.first_phases());
        for (block, work) in self.band.subdomain.blocks.iter().zip(&mut self.band.work) {
            let Some(work) = work else { continue };
            work.walls.clear();
            let may_be_open = |&side: &Side| side.is_wall(grid) && block.is_at(grid, side) && !velocity.is_closed(side);
            for side in Side::ALL.into_iter().filter(may_be_open) {
                let entering = match &mut self.boundaries.phases[side.number()] {
                    Some(phase) => Some(distances_along(phase, grid, block, side, step.times[1], zones.edge)?),
                    None => first.and_then(|first| first[side.number()]).map(|inside| [zones.plateau(inside); SIDE]),
                };
                let speeds = self.samples.on(&work.velocity).speeds(1);
                work.walls.push(Wall::new(block, side, speeds, step.weighted_size(), entering));
            }
        }
        Ok(())
    }

    /// Those that the scheme heeds.
    pub(super) fn first_phases(&self) -> Option<FirstPhases> {
        self.state.first_phases.filter(|_| self.scheme.guards_walls())
    }
}
