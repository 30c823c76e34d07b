//! Which phase enters through each wall. `scheme::walls` has the method.

use std::cell::RefCell;

use super::time_step::Step;
use super::{BlockData, Interface};
use crate::boundary::{Boundary, Kind, compile};
use crate::error::{Result, fail, refuse};
use crate::expression::Program;
use crate::grid::{Block, CellMask, Cells, FIRST_BLOCK, Grid, HALO, Place, SIDE, Side, Tile, Window};
use crate::parallel::{Exact, Outbox};
use crate::scheme::contact::{self, ANGLES};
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
    angles: [Option<RefCell<Program>>; 4],
}

/// For each [`Side`], whether the inside phase covered it at the start; `None` if the contour touched it.
pub type FirstPhases = [Option<bool>; 4];

/// The key that a side of a grid cannot have, if there is one, and why.
pub fn misfit(boundary: &Boundary, side: Side, grid: &Grid, scheme: &Scheme) -> Option<(&'static str, &'static str)> {
    let (has_phase, has_angle) = (boundary.phase.is_some(), boundary.contact_angle.is_some());
    let (formula, is_given) = (if has_phase { "phase" } else { "contact_angle" }, *boundary != Boundary::default());
    let is_in_range = |(mut angle, _): (Program, bool)| {
        let mut angles =
            (0..grid.cells[1 - side.axis]).map(|cell| angle.at(side.wrapped_point(grid, cell as f64 + 0.5), 0.0));
        angles.all(|angle| (ANGLES[0] - 1e-9..=ANGLES[1] + 1e-9).contains(&angle))
    };
    let faults = [
        (grid.periodic[side.axis] && is_given, "kind", "this side is periodic (grid.periodic), so it is no wall"),
        (
            grid.is_axisymmetric && side.number() == 0 && is_given,
            if has_phase || has_angle { formula } else { "kind" },
            "this side is the axis (grid.axisymmetric), which takes no condition",
        ),
        (has_phase && !side.is_wall(grid), formula, "needs at least 3 cells between this wall and the opposite one"),
        (has_phase && scheme.advection != Advection::Lagrangian, formula, "needs scheme.advection = \"lagrangian\""),
        (
            has_angle && (has_phase || matches!(boundary.kind, Kind::Inflow | Kind::Outflow)),
            "contact_angle",
            "needs a wall that nothing crosses",
        ),
        (
            has_angle && grid.cells[side.axis] < 2 * HALO,
            "contact_angle",
            "needs at least 8 cells between this wall and the opposite one",
        ),
        (
            has_angle && scheme.is_for_comparison(),
            "contact_angle",
            "is not heeded by the schemes that the paper compares with",
        ),
        (
            boundary.contact_angle.as_deref().is_some_and(|text| !compile(text).is_ok_and(is_in_range)),
            "contact_angle",
            "must be from 15 to 165 degrees, all along the wall",
        ),
        (!(0.0..f64::INFINITY).contains(&boundary.slip_length), "slip_length", "must not be negative"),
        (boundary.slip_length > 0.0 && boundary.kind != Kind::Wall, "slip_length", "needs kind = \"wall\""),
    ];
    faults.into_iter().find(|fault| fault.0).map(|(_, key, problem)| (key, problem))
}

impl Boundaries {
    pub fn new(given: [Boundary; 4]) -> Result<Self> {
        let program = |text: &Option<String>| text.as_deref().map(|text| compile(text).map(|it| it.0)).transpose();
        let (mut phases, mut angles) = ([const { None }; 4], [const { None }; 4]);
        for (k, boundary) in given.iter().enumerate() {
            (phases[k], angles[k]) = (program(&boundary.phase)?, program(&boundary.contact_angle)?.map(RefCell::new));
        }
        Ok(Self { given, phases, angles })
    }

    /// Enough to derive the fields of a frame.
    pub fn only_angles(&self) -> Self {
        Self { angles: self.angles.clone(), ..Self::default() }
    }

    /// The halo that a kernel of some reach needs.
    #[inline(always)]
    pub fn halo(&self, reach: usize) -> usize {
        if self.angles.iter().any(Option::is_some) { HALO } else { reach }
    }

    /// A block's sides that have a contact angle, each with cos θ at the cells along it.
    pub fn angled_sides<'a>(
        &'a self,
        grid: &'a Grid,
        block: &'a Block,
        time: f64,
    ) -> impl Iterator<Item = (Side, impl FnMut(isize) -> f64)> + 'a {
        Side::ALL.into_iter().zip(&self.angles).filter_map(move |(side, angle)| {
            let (angle, axis, mut last) =
                (angle.as_ref().filter(|_| block.is_at(grid, side))?, 1 - side.axis, (90.0, 0.0));
            Some((side, move |along: isize| {
                let (along, count) = (block.origin[axis] as f64 + along as f64 + 0.5, grid.cells[axis] as f64);
                let along =
                    if grid.periodic[axis] { along.rem_euclid(count) } else { along.abs().min(2.0 * count - along) };
                let degrees = angle.borrow_mut().at(side.wrapped_point(grid, along), time);
                if degrees != last.0 {
                    last = (degrees, contact::cosine(degrees));
                }
                last.1
            }))
        })
    }

    /// Replaces the mirror images in a tile of ψ that holds the whole [`Self::halo`].
    #[inline(always)]
    pub fn impose_angles(&self, grid: &Grid, block: &Block, time: f64, tile: &mut Tile) {
        if self.halo(0) > 0 {
            self.angled_sides(grid, block, time).for_each(|(side, cosine)| contact::impose(block, side, tile, cosine));
        }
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
        let [x, y] = side.wrapped_point(grid, along);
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
    /// If a periodic side or an axis is given any but the default, a value is out of range, or the ranks give different ones.
    pub fn set_boundaries(&mut self, sides: [Boundary; 4]) -> Result<()> {
        if !self.team.all_say(&format!("{sides:?}")) {
            refuse!("all ranks must give the same boundaries");
        }
        for (boundary, side) in sides.iter().zip(Side::ALL) {
            if let Some((key, problem)) = misfit(boundary, side, &self.grid, &self.scheme) {
                refuse!("boundary.{}.{key}: {problem}", side.name());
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

    pub(crate) fn contact_angles(&self) -> Boundaries {
        self.boundaries.only_angles()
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
            let angles = &self.boundaries.angles;
            let may_be_open = |&side: &Side| {
                side.is_wall(grid)
                    && block.is_at(grid, side)
                    && !velocity.is_closed(side)
                    && angles[side.number()].is_none()
                    && !(grid.is_axisymmetric && side.number() == 0)
            };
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
