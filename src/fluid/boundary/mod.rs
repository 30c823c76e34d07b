//! The sides of the domain, part by part. Places along a side are in cells.

mod beyond;
mod covered;
mod delivery;
mod level;
mod mirrors;
mod part;
mod pool;
mod waves;

pub use delivery::Delivery;
pub use level::Beyond;

use self::part::Part;
use self::waves::WaveMaker;
use crate::boundary::{Kind, Layout, Piece};
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::mesh::{Dense, GHOSTS, Patch, Region};
use crate::fluid::time::{Effect, Schedule};
use crate::grid::{Grid, Side};
use crate::interface::Boundaries;

/// The part of all that crosses the sides which may be left over in a domain without an outflow.
pub const IMBALANCE: f64 = 1e-6;

/// One of this rank's faces on an outflow.
#[derive(Clone, Copy)]
pub struct Outlet {
    pub side: Side,
    pub face: usize,
    /// The number of its cell along the side, and that of its part.
    pub along: usize,
    part: usize,
    /// The slowly changing mean of the velocity across it. Waves are what departs from that.
    pub mean_velocity: f64,
    /// The part of it that is open.
    pub aperture: f64,
}

/// The mirrors' factors node by node on this rank's sides where they vary: by component and by side.
#[derive(Clone, Default)]
struct Factors([[Vec<f64>; 4]; 2]);

#[derive(Clone)]
pub struct Sides {
    grid: Grid,
    layouts: [Layout; 4],
    parts: [Vec<Part>; 4],
    /// The stretches of each side that border on fluid. All that a part does, it does only there.
    openings: [Vec<[f64; 2]>; 4],
    /// The length of the zone before each side in which waves die.
    pub absorbing: [f64; 4],
    makers: [Option<WaveMaker>; 4],
    is_unsteady: bool,
    /// The axes along which the grid moves through the fluids.
    pub moves: [bool; 2],
    pub beyond: Beyond,
    /// For each part that has a level, where the pool's surface now meets the side.
    surfaces: [Vec<f64>; 4],
    factors: Factors,
    pub outlets: Vec<Outlet>,
    /// The velocity along this rank's part of each side, with ghosts, and that across it, as of the last update.
    along: [Vec<f64>; 4],
    across: [Vec<f64>; 4],
}

impl Sides {
    pub fn new(walls: &Boundaries, grid: &Grid) -> Result<Self> {
        let (boundaries, mut parts) = (&walls.given, <[Vec<Part>; 4]>::default());
        for (side, boundary) in Side::ALL.into_iter().zip(boundaries) {
            parts[side.number()] = boundary.each_part().map(|it| Part::new(it, grid, side)).collect::<Result<_>>()?;
        }
        let is_unsteady =
            |part: &Part| part.kind == Kind::Waves || part.velocity.iter().flatten().any(|it| it.is_unsteady);
        Ok(Self {
            grid: *grid,
            layouts: Side::ALL.map(|side| Layout::new(&boundaries[side.number()], grid, side)),
            absorbing: boundaries.each_ref().map(|it| it.each_part().fold(0.0, |most, part| part.absorb.max(most))),
            openings: walls.openings(grid),
            makers: Default::default(),
            is_unsteady: parts.iter().flatten().any(is_unsteady),
            moves: [false; 2],
            parts,
            beyond: Beyond::default(),
            surfaces: Default::default(),
            factors: Factors::default(),
            outlets: Vec::new(),
            along: Default::default(),
            across: Default::default(),
        })
    }

    /// The same, with all that concerns one rank.
    pub fn on(patch: &Patch, walls: &Boundaries) -> Result<Self> {
        let mut sides = Self::new(walls, &patch.grid)?;
        for side in patch.sides() {
            for (face, along) in patch.faces_on(side, 0).zip(patch.window.along(1 - side.axis)) {
                let part = sides.layouts[side.number()].part_at(along as f64 + 0.5);
                if sides.parts[side.number()][part].kind == Kind::Outflow {
                    sides.outlets.push(Outlet { side, face, along, part, mean_velocity: 0.0, aperture: 1.0 });
                }
            }
        }
        sides.factors = Factors::new(patch, &sides, |_, _| false);
        Ok(sides)
    }

    /// The part at the middle of a cell's face.
    fn part_at(&self, side: Side, cell: isize) -> &Part {
        &self.parts[side.number()][self.layouts[side.number()].part_at(cell as f64 + 0.5)]
    }

    /// What borders on fluid of a `span` of a side.
    fn open_within(&self, side: Side, [from, to]: [f64; 2]) -> impl Iterator<Item = [f64; 2]> + Clone {
        let all = &self.openings[side.number()];
        let near = all[all.partition_point(|it| it[1] <= from)..].iter().take_while(move |it| it[0] < to);
        near.map(move |it| [it[0].max(from), it[1].min(to)])
    }

    /// The same of some `pieces` of a side, each with its part and that part's number.
    fn open_parts(
        &self,
        side: Side,
        pieces: impl Iterator<Item = Piece>,
    ) -> impl Iterator<Item = (usize, &Part, [f64; 2])> {
        let parts = &self.parts[side.number()];
        pieces.flat_map(move |Piece { span, part }| {
            self.open_within(side, span).map(move |span| (part, &parts[part], span))
        })
    }

    fn parts_along(&self, side: Side) -> impl Iterator<Item = (usize, &Part, [f64; 2])> {
        self.open_parts(side, self.layouts[side.number()].pieces.iter().copied())
    }

    /// Those on a cell's face.
    fn parts_on(&self, side: Side, cell: isize) -> impl Iterator<Item = (usize, &Part, [f64; 2])> {
        self.open_parts(side, self.layouts[side.number()].on_face(cell))
    }

    /// Whether the middle of a cell's face does.
    fn borders_fluid(&self, side: Side, cell: isize) -> bool {
        self.open_within(side, [cell as f64 + 0.5; 2]).next().is_some()
    }

    /// The nearest place that borders on fluid, if there is one within a cell.
    fn nearest_open(&self, side: Side, along: f64) -> Option<f64> {
        let places = self.open_within(side, [along - 1.0, along + 1.0]).map(|[from, to]| along.clamp(from, to));
        places.min_by(|a, b| (a - along).abs().total_cmp(&(b - along).abs()))
    }

    fn has(&self, side: Side, kind: Kind) -> bool {
        self.layouts[side.number()].pieces.iter().any(|piece| self.parts[side.number()][piece.part].kind == kind)
    }

    fn is_fed(&self, side: Side) -> bool {
        self.has(side, Kind::Inflow) || self.has(side, Kind::Waves)
    }

    /// Whether fluid crosses any part of a side.
    pub fn is_open(&self, side: Side) -> bool {
        self.is_fed(side) || self.has_outflow_on(side)
    }

    /// Whether it is open, or moves through the fluids with the grid.
    pub fn is_crossed(&self, side: Side) -> bool {
        self.is_open(side) || self.moves[side.axis] && !self.grid.periodic[side.axis]
    }

    pub fn is_open_at(&self, side: Side, cell: isize) -> bool {
        self.parts_on(side, cell).any(|(_, part, _)| part.kind.is_open())
    }

    pub fn is_outflow_at(&self, side: Side, cell: isize) -> bool {
        self.part_at(side, cell).kind == Kind::Outflow
    }

    /// From a point to the nearest outflow on a side. All is in cells.
    pub fn distance_to_outflow(&self, side: Side, point: [f64; 2]) -> f64 {
        let (parts, along) = (&self.parts[side.number()], point[1 - side.axis]);
        let outflows =
            self.layouts[side.number()].pieces.iter().filter(|piece| parts[piece.part].kind == Kind::Outflow);
        let aside = outflows.map(|Piece { span: [from, to], .. }| (from - along).max(along - to).max(0.0));
        (aside.fold(f64::INFINITY, f64::min).powi(2) + side.height(&self.grid, point).powi(2)).sqrt()
    }

    pub fn has_outflow_on(&self, side: Side) -> bool {
        self.has(side, Kind::Outflow)
    }

    pub fn has_outflow(&self) -> bool {
        Side::ALL.into_iter().any(|side| self.has_outflow_on(side))
    }

    /// This rank's nodes of the velocity's component along an axis. Those on an upper side count only if it is open.
    pub fn faces<'a>(&self, patch: &'a Patch, axis: usize) -> Region<'a> {
        let (mut region, side) = (patch.cells(), Side { axis, is_upper: true });
        region.size[axis] += usize::from(patch.touches(side) && self.is_open(side));
        region
    }

    /// The weight of a face in a [flux](Part::flux).
    fn weight(&self, side: Side, cell: isize) -> f64 {
        let [from, to] = [cell, cell + 1].map(|edge| self.grid.offset(1 - side.axis, edge as f64));
        let radius =
            if side.axis == 0 { side.point(&self.grid, 0.0)[0] } else { from.midpoint(to) * self.grid.spacing };
        (to - from) * if self.grid.is_axisymmetric { radius } else { 1.0 }
    }

    /// The mean over a face of the velocity that the inflows give across it.
    fn across_face(&self, side: Side, cell: isize, time: f64) -> f64 {
        let inflows = self.parts_on(side, cell).filter(|(_, part, _)| part.kind == Kind::Inflow);
        inflows.fold(0.0, |sum, (_, part, span)| sum + part.flux(span, time)) / self.weight(side, cell)
    }

    /// The inside fluid's part of what enters through a face between two `times`, unless it is whatever is there.
    pub fn entering_fraction(&self, side: Side, cell: isize, times: [f64; 2]) -> Option<f64> {
        let (count, mut sums) = (self.parts_on(side, cell).count(), [0.0; 2]);
        for (number, part, span) in self.parts_on(side, cell).filter(|(_, part, _)| part.kind.is_open()) {
            let fraction = part.entering_fraction(span, times).or_else(|| {
                let divide = self.divide(side, number)?;
                let before = ((divide.along - span[0]) / (span[1] - span[0])).clamp(0.0, 1.0);
                Some(if divide.is_inside_before { before } else { 1.0 - before })
            })?;
            let flux = if count == 1 { 1.0 } else { part.flux(span, times[0].midpoint(times[1])).abs() };
            sums = [sums[0] + flux, sums[1] + flux * fraction];
        }
        self.is_open_at(side, cell).then(|| sums[1] / sums[0].max(f64::MIN_POSITIVE))
    }

    /// The given velocity along a side, at the corner before a cell. Where two parts meet, it is that of the one that slips less.
    fn along_at(&self, side: Side, corner: isize, time: f64) -> f64 {
        let (axis, count) = (1 - side.axis, self.grid.cells[1 - side.axis] as isize);
        let corner = if self.grid.periodic[axis] { corner.rem_euclid(count) } else { corner.clamp(0, count) };
        let parts = [corner - 1, corner].map(|cell| self.part_at(side, cell));
        let Some(point) = self.nearest_open(side, corner as f64).map(|it| side.point(&self.grid, it)) else {
            return 0.0;
        };
        let [before, after] = parts.map(|it| it.velocity.as_ref().map_or(0.0, |it| it[axis].at(point, time)));
        match parts[0].slip.total_cmp(&parts[1].slip) {
            std::cmp::Ordering::Less => before,
            std::cmp::Ordering::Equal => before.midpoint(after),
            std::cmp::Ordering::Greater => after,
        }
    }

    /// Evaluates the formulas. `times` are those of the velocity along the sides, and across them.
    pub fn update(&mut self, patch: &Patch, times: [f64; 2]) {
        for side in patch.sides() {
            let (number, corners, cells) =
                (side.number(), patch.span(1 - side.axis, [GHOSTS; 2]), patch.span(1 - side.axis, [0; 2]));
            if let Some(maker) = &self.makers[number] {
                let surface = self.surfaces[number][0];
                self.along[number] = corners.map(|corner| maker.along(corner as f64, surface, times[0])).collect();
                self.across[number] = maker.across(surface, times)[patch.window.along(1 - side.axis)].to_vec();
            } else if self.parts[number].iter().any(|part| part.velocity.is_some())
                && (self.is_unsteady || self.along[number].is_empty())
            {
                self.along[number] = corners.map(|corner| self.along_at(side, corner, times[0])).collect();
                if self.is_fed(side) {
                    self.across[number] = cells.map(|cell| self.across_face(side, cell, times[1])).collect();
                }
            }
        }
    }

    /// This rank's faces on a side that are on no outflow, with the flux that is given across them.
    fn given(&self, patch: &Patch, side: Side) -> impl Iterator<Item = (usize, f64)> {
        let speeds = self.across[side.number()].iter().copied().chain(std::iter::repeat(0.0));
        let faces = patch.faces_on(side, 0).zip(speeds).zip(patch.span(1 - side.axis, [0; 2]));
        faces.filter(move |&(_, cell)| !self.is_outflow_at(side, cell)).map(|(given, _)| given)
    }

    /// Sets the velocity across all sides but the outflows.
    pub fn impose(&self, patch: &Patch, velocity: &mut [Dense; 2]) {
        for side in patch.sides() {
            self.given(patch, side).for_each(|(face, speed)| velocity[side.axis][face] = speed);
        }
    }

    /// Gives the faces on the inflows the acceleration that brings them to their given velocity in one `step`.
    pub fn accelerate_inflows(&self, patch: &Patch, step: f64, velocity: &[Dense; 2], acceleration: &mut [Dense; 2]) {
        for side in patch.sides().filter(|&side| self.is_fed(side)) {
            for (face, speed) in self.given(patch, side) {
                acceleration[side.axis][face] = (speed - velocity[side.axis][face]) / step;
            }
        }
    }

    /// The largest speed along this rank's sides.
    pub fn fastest(&self) -> f64 {
        self.along.iter().flatten().fold(0.0, |most, speed| speed.abs().max(most))
    }

    /// The largest speed that is given on any side at a time.
    pub fn fastest_given(&self, time: f64) -> f64 {
        let cells =
            Side::ALL.into_iter().filter(|it| self.parts[it.number()].iter().any(|part| part.velocity.is_some()));
        let cells = cells.flat_map(|side| (0..self.grid.cells[1 - side.axis] as isize).map(move |cell| (side, cell)));
        let speeds =
            cells.flat_map(|(side, cell)| [self.along_at(side, cell, time), self.across_face(side, cell, time)]);
        speeds.fold(0.0, |most, speed| speed.abs().max(most))
    }

    /// What is not finite on this rank's sides at a time, if anything is.
    pub fn faulty(&self, time: f64) -> Option<String> {
        let is_faulty = |k: usize| self.along[k].iter().chain(&self.across[k]).any(|value| !value.is_finite());
        let velocity = Side::ALL.into_iter().find(|side| is_faulty(side.number())).map(|side| ("velocity", side));
        let pressure = self.outlets.iter().find(|it| !self.given_pressure(it, time).is_finite());
        let (what, side) = velocity.or(pressure.map(|outlet| ("pressure", outlet.side)))?;
        Some(format!("the {what} of boundary.{}", side.name()))
    }

    pub fn given_pressure(&self, Outlet { side, along, part, .. }: &Outlet, time: f64) -> f64 {
        let pressure = self.parts[side.number()][*part].pressure.as_ref();
        let place = |it: (&Expression, f64)| it.0.at(side.point(&self.grid, it.1), time);
        pressure.zip(self.nearest_open(*side, *along as f64 + 0.5)).map_or(0.0, place)
    }

    /// Adds the formulas that steps must follow.
    pub fn add_to(&self, schedule: &mut Schedule, least_density: f64) {
        for side in Side::ALL {
            let mass = least_density * self.grid.length(side.axis);
            for (_, part, span) in self.parts_along(side) {
                for (axis, formula) in part.velocity.iter().flatten().enumerate() {
                    if axis != side.axis || part.kind == Kind::Inflow {
                        schedule.add(formula, part.ends(span), Effect::Velocity);
                    }
                }
                part.pressure.iter().for_each(|it| schedule.add(it, part.ends(span), Effect::Pressure(mass)));
            }
        }
        self.makers.iter().flatten().for_each(|maker| schedule.limit(maker.longest_step()));
    }
}
