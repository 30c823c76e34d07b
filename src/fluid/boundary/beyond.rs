//! What lies beyond the outflows: the ambient fluid, and on some of them a pool of the other, both at rest.

use super::Sides;
use super::level::{Beyond, Fluid, Level, point_beside};
use super::waves::WaveMaker;
use crate::boundary::{Boundary, Kind};
use crate::error::{Result, refuse};
use crate::fluid::forces::BodyForces;
use crate::fluid::material::Fluids;
use crate::fluid::mesh::{Dense, Patch};
use crate::grid::{Side, Window};
use crate::interface::{Divide, Entering, Interface, Origins, crossing};
use crate::scheme::Quantity;

/// A [`Divide`] this far along leaves one fluid on all of a side.
const FAR: f64 = 1e9;

/// The state that a flow starts from, as far as it tells what lies beyond.
struct Start<'a> {
    sides: &'a Sides,
    fluids: &'a Fluids,
    /// ψ in the cells along each open side.
    psi: [Vec<f64>; 4],
    /// The points of the contour, in cells, if a side is partly covered.
    contour: Vec<[f64; 2]>,
    /// Which way is down, at a point.
    gravity: &'a dyn Fn([f64; 2]) -> [f64; 2],
}

impl Start<'_> {
    /// The fluid that covers the highest cell on any outflow, or the lighter if both do.
    fn is_ambient_inside(&self, has_levels: bool) -> bool {
        let (grid, mut highest) = (&self.sides.grid, [f64::NEG_INFINITY; 2]);
        let down = (self.gravity)(grid.cells.map(|count| count as f64 / 2.0));
        for (side, psi) in Side::ALL.into_iter().zip(&self.psi).filter(|_| !has_levels) {
            for (cell, psi) in (0..)
                .zip(psi)
                .filter(|&(cell, _)| self.sides.is_outflow_at(side, cell) && self.sides.borders_fluid(side, cell))
            {
                let (point, highest) =
                    (point_beside(grid, side, cell as f64 + 0.5, 0.5), &mut highest[usize::from(*psi > 0.0)]);
                *highest = highest
                    .max((0..2).filter(|&k| !grid.periodic[k]).map(|k| -down[k] * grid.offset(k, point[k])).sum());
            }
        }
        let [outside, inside] = highest;
        inside > outside || inside == outside && self.fluids.inside.density < self.fluids.outside.density
    }

    fn fluid(&self, side: Side, (number, part): (usize, &Boundary), is_ambient_inside: bool) -> Result<Fluid> {
        let (grid, axis, is_open) = (&self.sides.grid, 1 - side.axis, matches!(part.kind, Kind::Outflow | Kind::Waves));
        let Some(span) = self.sides.layouts[side.number()].extent(number).filter(|_| is_open) else {
            return Ok(Fluid::AsGiven);
        };
        let down = (self.gravity)(point_beside(grid, side, span[0].midpoint(span[1]), 0.5));
        let (strength, psi) = (down[0].hypot(down[1]), &self.psi[side.number()]);
        let rise = if grid.periodic[axis] || strength == 0.0 { 0.0 } else { -down[axis] / strength };
        let pool = |along: f64, depth: f64| Fluid::Pool(Level { point: point_beside(grid, side, along, depth), rise });
        if let Some(level) = part.level {
            if rise == 0.0 {
                refuse!(
                    "boundary.{}.level: there is no gravity along this side, so no fluid lies below another",
                    side.name()
                );
            }
            return Ok(pool(side.along(grid, level), 0.0));
        }
        let [ambient, other] = [is_ambient_inside, !is_ambient_inside].map(|it| self.fluids.on_side(it).density);
        if strength == 0.0 || ambient == other {
            return Ok(Fluid::AsGiven);
        }
        let mut cells = Vec::from_iter(
            (span[0] as usize..span[1] as usize).filter(|&it| self.sides.borders_fluid(side, it as isize)),
        );
        if rise < 0.0 {
            cells.reverse();
        }
        let is_ambient = |cell: &usize| (psi[*cell] > 0.0) == is_ambient_inside;
        let above = cells.iter().position(is_ambient);
        let nearest = self.contour.iter().min_by(|a, b| side.height(grid, **a).total_cmp(&side.height(grid, **b)));
        // A surface that a wall keeps from the side has the level at which it comes nearest to that.
        let hidden = || {
            let ends = [
                *cells.get(above.unwrap_or(cells.len()).checked_sub(1)?)? as f64,
                above.map_or(rise * FAR, |k| cells[k] as f64),
            ];
            let is_between = |point: &&[f64; 2]| (point[axis] - 0.5 - ends[0]) * (point[axis] - 0.5 - ends[1]) <= 0.0;
            let is_covered =
                |point: &&[f64; 2]| (-1..2).any(|k| !self.sides.borders_fluid(side, point[axis] as isize + k));
            nearest.filter(is_between).filter(is_covered).map(|&point| Fluid::Pool(Level { point, rise }))
        };
        Ok(match above {
            // A whole floor under the pool dips into one, as a capillary tube does.
            None if rise == 0.0 && part.range.is_none() => Fluid::AsGiven,
            _ if rise == 0.0 || other < ambient => Fluid::Ambient,
            // A whole side that lies under the pool has a pool beyond it, and a hole in a wall is a drain.
            None if part.range.is_none() => hidden().unwrap_or(pool(span[usize::from(rise > 0.0)], 0.0)),
            Some(above @ 1..) if cells.last().is_some_and(is_ambient) => {
                let [cell, next] = [cells[above].min(cells[above - 1]), cells[above].max(cells[above - 1])];
                let seen = crossing(cell as isize, [psi[cell], psi[next]]).filter(|_| next == cell + 1);
                seen.map(|(along, _)| pool(along, 0.5))
                    .or_else(hidden)
                    .unwrap_or(pool((cell + next + 1) as f64 / 2.0, 0.5))
            }
            // H in the lowest cell feels a surface that lies just under the sill.
            Some(0) if psi[cells[0]].abs() < 2.0 * grid.spacing => {
                let is_below =
                    |point: &&[f64; 2]| (0.0..2.0).contains(&((cells[0] as f64 + 0.5 - point[axis]) * rise.signum()));
                nearest.filter(is_below).map_or(Fluid::Ambient, |&point| Fluid::Pool(Level { point, rise }))
            }
            _ => Fluid::Ambient,
        })
    }
}

impl Beyond {
    /// From the sides' `origins`, and for the others from the interface as it is now. Collective.
    pub fn find(
        sides: &Sides,
        interface: &mut Interface,
        (fluids, forces): (&Fluids, &BodyForces),
        origins: &Origins,
    ) -> Result<Self> {
        let (grid, mut psi) = (sides.grid, <[Vec<f64>; 4]>::default());
        for side in Side::ALL.into_iter().filter(|&side| sides.has_outflow_on(side) || sides.has(side, Kind::Waves)) {
            let (mut lower, mut size) = ([0; 2], grid.cells);
            (lower[side.axis], size[side.axis]) = (if side.is_upper { size[side.axis] - 1 } else { 0 }, 1);
            psi[side.number()] = match &origins[side.number()] {
                Some(origin) => origin.psi(side, &grid),
                None => interface.field(Quantity::Psi, Window::at(lower, size))?.into_iter().collect(),
            };
        }
        // Gravity may grow from nothing.
        let time = interface.time();
        let gravity = |point| {
            let times = std::iter::once(0.0).chain((-9..9).map(|power| 10f64.powi(power))).map(|later| time + later);
            times.map(|time| forces.total_at(fluids, point, time)).find(|it| *it != [0.0; 2]).unwrap_or_default()
        };
        let is_covered = |side: &Side| {
            sides.is_open(*side) && sides.openings[side.number()] != [[0.0, grid.cells[1 - side.axis] as f64]]
        };
        let lines = if Side::ALL.iter().any(is_covered) { interface.contours() } else { Vec::new() };
        let contour = lines.into_iter().flatten().map(|point| grid.to_cells(point)).collect();
        let (start, given) = (Start { sides, fluids, psi, contour, gravity: &gravity }, interface.boundaries());
        let has_level = |part: &Boundary| part.level.is_some() || part.kind == Kind::Waves;
        let is_ambient_inside = start.is_ambient_inside(given.iter().flat_map(Boundary::each_part).any(has_level));
        let mut fluids: [Vec<Fluid>; 4] = Default::default();
        for (side, boundary) in Side::ALL.into_iter().zip(given) {
            let parts = boundary.each_part().enumerate().map(|part| start.fluid(side, part, is_ambient_inside));
            fluids[side.number()] = parts.collect::<Result<_>>()?;
        }
        // What lets in just its first phase needs no word, and then no blocks along the side.
        for (side, fluids) in Side::ALL.into_iter().zip(&mut fluids) {
            let is_first = |fluid: &&mut Fluid| {
                matches!(fluid, Fluid::Ambient) && interface.first_phase(side) == Some(is_ambient_inside)
            };
            fluids.iter_mut().filter(is_first).for_each(|fluid| *fluid = Fluid::AsGiven);
        }
        let inherited_since = origins.each_ref().map(|it| it.as_ref().map(|origin| origin.time));
        Ok(Self { is_ambient_inside, fluids: Some(fluids), since: time, inherited_since })
    }

    pub fn is_known(&self) -> bool {
        self.fluids.is_some()
    }

    fn fluid(&self, side: Side, part: usize) -> Fluid {
        self.fluids.as_ref().and_then(|all| all[side.number()].get(part).copied()).unwrap_or_default()
    }

    pub(super) fn level(&self, side: Side, part: usize) -> Option<Level> {
        if let Fluid::Pool(level) = self.fluid(side, part) { Some(level) } else { None }
    }
}

impl Sides {
    /// Takes what is known to lie beyond, or finds it from the interface. Collective.
    pub fn open_to(
        &mut self,
        known: &Beyond,
        interface: &mut Interface,
        (fluids, forces): (&Fluids, &BodyForces),
    ) -> Result<()> {
        self.beyond = if known.is_known() {
            known.clone()
        } else {
            Beyond::find(self, interface, (fluids, forces), &Origins::default())?
        };
        for (side, boundary) in Side::ALL.into_iter().zip(interface.boundaries()) {
            let levels = (0..self.parts[side.number()].len()).map(|part| self.beyond.level(side, part));
            self.surfaces[side.number()] =
                levels.map(|it| it.map_or(0.0, |level| level.point[1 - side.axis])).collect();
            let Some(waves) = boundary.waves else { continue };
            let since = self.beyond.inherited_since[side.number()].unwrap_or(self.beyond.since);
            let fluids = Fluids { gravity: forces.gravity_at(fluids, since), ..*fluids };
            let maker = WaveMaker::new(
                waves,
                (side, &self.grid),
                (self.beyond.level(side, 0), &self.openings[side.number()]),
                &fluids,
                since,
            );
            self.makers[side.number()] =
                Some(maker.or_else(|(key, why)| refuse!("boundary.{}.{key}: {why}", side.name()))?);
        }
        Ok(())
    }

    /// Finds where each pool's surface meets its side. That is the top of the pool's fluid that is nearest to the level, unless
    /// that fluid lies wholly above it. Collective.
    pub fn follow_surfaces(&mut self, patch: &Patch, psi: &Dense) {
        let parts = Side::ALL.into_iter().flat_map(|it| (0..self.parts[it.number()].len()).map(move |part| (it, part)));
        let levels: Vec<_> =
            parts.filter_map(|(side, part)| Some((side, part, self.beyond.level(side, part)?))).collect();
        if levels.is_empty() {
            return;
        }
        // For each level: the highest top under it, and the lowest top and the lowest underside above it, both negated.
        let mut nearest = vec![[f64::NEG_INFINITY; 3]; levels.len()];
        for (&(side, _, Level { point, rise }), nearest) in
            levels.iter().zip(&mut nearest).filter(|it| patch.touches(it.0.0))
        {
            let step = patch.frame.steps(side.axis)[1] as usize;
            for (cell, index) in patch.span(1 - side.axis, [0; 2]).zip(patch.cells_beside(side)) {
                let found = crossing(cell, [psi[index], psi[index + step]]);
                let Some((along, is_inside_before)) =
                    found.filter(|it| self.open_within(side, [it.0; 2]).next().is_some())
                else {
                    continue;
                };
                let (height, is_top) = (
                    (along - point[1 - side.axis]) * rise.signum(),
                    (is_inside_before != self.beyond.is_ambient_inside) == (rise > 0.0),
                );
                if is_top || height > 0.0 {
                    let kind = usize::from(height > 0.0) + usize::from(!is_top);
                    nearest[kind] = nearest[kind].max(-height.abs());
                }
            }
        }
        for ((side, part, Level { point, rise }), &[under, top, underside]) in
            levels.into_iter().zip(patch.team.max_each(nearest.as_flattened()).as_chunks().0)
        {
            let height = if top > underside && top > under { -top } else { under };
            self.surfaces[side.number()][part] =
                point[1 - side.axis] + if height.is_finite() { height * rise.signum() } else { 0.0 };
        }
    }

    /// Which fluid enters where through a part, if that follows from what lies beyond it.
    pub(super) fn divide(&self, side: Side, part: usize) -> Option<Divide> {
        let is_ambient_inside = self.beyond.is_ambient_inside;
        match self.beyond.fluid(side, part) {
            Fluid::AsGiven => None,
            Fluid::Ambient => Some(Divide { along: FAR, is_inside_before: is_ambient_inside }),
            Fluid::Pool(Level { rise, .. }) => Some(Divide {
                along: self.surfaces[side.number()][part],
                is_inside_before: is_ambient_inside == (rise < 0.0),
            }),
        }
    }

    /// The same for all sides.
    pub fn entering(&self) -> Entering {
        Side::ALL.map(|side| {
            let divides = (0..self.parts[side.number()].len()).map(|part| self.divide(side, part));
            if divides.clone().any(|it| it.is_some()) { divides.collect() } else { Vec::new() }
        })
    }
}
