//! The velocity on the sides of the domain.

mod outflow;

pub use outflow::{Ambient, Outflows};

use super::mesh::{Dense, GHOSTS, Metric, Mirror, Node, Patch, Region};
use crate::boundary::{Boundary, Kind, compile};
use crate::error::Result;
use crate::expression::Program;
use crate::grid::{Grid, Side};

/// An inflow is averaged over each face by Gauss's rule, so that a profile brings in just its own flux.
const QUADRATURE: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
/// The part of all that crosses the sides which may be left over in a domain without an outflow.
pub const IMBALANCE: f64 = 1e-6;

#[derive(Clone)]
pub struct Sides {
    kinds: [Kind; 4],
    /// The [`Self::slip_factor`] of each side.
    slips: [f64; 4],
    formulas: [Option<[Program; 2]>; 4],
    /// Each is positive where the inside fluid enters.
    phases: [Option<Program>; 4],
    is_unsteady: bool,
    /// The velocity along this rank's part of each side, with ghosts, and that across it, as of the last update.
    along: [Vec<f64>; 4],
    across: [Vec<f64>; 4],
}

/// A number in proportion to the area of a side, for each unit of its length at a place along it.
fn weight(grid: &Grid, side: Side, along: f64) -> f64 {
    Metric::new(grid).relative_weight(grid.to_cells(side.point(grid, along)))
}

impl Sides {
    pub fn new(boundaries: &[Boundary; 4], grid: &Grid) -> Result<Self> {
        let (mut formulas, mut is_unsteady) = ([const { None }; 4], false);
        for (formulas, boundary) in formulas.iter_mut().zip(boundaries) {
            if let Some([u, v]) = &boundary.velocity {
                let (u, v) = (compile(u)?, compile(v)?);
                (*formulas, is_unsteady) = (Some([u.0, v.0]), is_unsteady || u.1 || v.1);
            }
        }
        let mut phases = [const { None }; 4];
        for (phase, boundary) in phases.iter_mut().zip(boundaries) {
            *phase = boundary.phase.as_deref().map(compile).transpose()?.map(|(program, _)| program);
        }
        let kinds = boundaries.each_ref().map(|boundary| boundary.kind);
        let slips = boundaries.each_ref().map(|boundary| match boundary.kind {
            Kind::Wall | Kind::Inflow => {
                let spacing = Metric::new(grid).spacing();
                (2.0 * boundary.slip_length - spacing) / (2.0 * boundary.slip_length + spacing)
            }
            Kind::Slip | Kind::Outflow => 1.0,
        });
        Ok(Self { kinds, slips, formulas, phases, is_unsteady, along: Default::default(), across: Default::default() })
    }

    fn kind(&self, side: Side) -> Kind {
        self.kinds[side.number()]
    }

    pub fn is_open(&self, side: Side) -> bool {
        matches!(self.kind(side), Kind::Inflow | Kind::Outflow)
    }

    pub fn is_outflow(&self, side: Side) -> bool {
        self.kind(side) == Kind::Outflow
    }

    /// The factor from the velocity along a side to its ghost: −1 without slip, and 1 with free slip.
    pub fn slip_factor(&self, side: Side) -> f64 {
        self.slips[side.number()]
    }

    pub fn is_unsteady(&self) -> bool {
        self.is_unsteady
    }

    /// This rank's nodes of the velocity's component along an axis. Those on an upper side count only if it is open.
    pub fn faces(&self, patch: &Patch, axis: usize) -> Region {
        let (mut region, side) = (patch.cells(), Side { axis, is_upper: true });
        region.size[axis] += usize::from(patch.touches(side) && self.is_open(side));
        region
    }

    pub fn has_outflow(&self) -> bool {
        self.kinds.contains(&Kind::Outflow)
    }

    /// The mean over a face of the velocity across an inflow.
    fn across_face(&mut self, grid: &Grid, side: Side, face: usize, time: f64) -> f64 {
        self.across_part(grid, side, face, [0.0, 1.0], time)
    }

    /// The same over a part of the face.
    fn across_part(&mut self, grid: &Grid, side: Side, face: usize, [from, to]: [f64; 2], time: f64) -> f64 {
        let Some(formulas) = &mut self.formulas[side.number()] else { return 0.0 };
        let value = |(at, factor)| {
            let along = face as f64 + (from + at * (to - from));
            factor
                * formulas[side.axis].at(side.point(grid, along), time)
                * (weight(grid, side, along) / weight(grid, side, face as f64 + 0.5))
        };
        QUADRATURE.map(value).iter().sum()
    }

    /// The inside fluid's part of what enters through a face, if the side has a formula for the phase.
    pub fn entering_fraction(&mut self, grid: &Grid, side: Side, face: usize, time: f64) -> Option<f64> {
        let phase = self.phases[side.number()].as_mut()?;
        let mut is_inside = |along: f64| phase.at(side.point(grid, face as f64 + along), time) > 0.0;
        // The formula may be 0 on a rim that lies between two faces, so the ends are taken just within this one.
        let [first, last] = [1e-9, 1.0 - 1e-9].map(&mut is_inside);
        if first == last {
            return Some(f64::from(first));
        }
        let rim = (2..32)
            .fold(0.5, |rim, halvings| rim + if is_inside(rim) == first { 1.0 } else { -1.0 } * 0.5f64.powi(halvings));
        let [before, after] = [[0.0, rim], [rim, 1.0]].map(|part| match self.kind(side) {
            Kind::Inflow => self.across_part(grid, side, face, part, time).abs() * (part[1] - part[0]),
            _ => part[1] - part[0],
        });
        Some(if first { before } else { after } / (before + after).max(f64::MIN_POSITIVE))
    }

    /// Evaluates the formulas. `times` are those of the velocity along the sides, and across them.
    pub fn update(&mut self, patch: &Patch, times: [f64; 2]) {
        let grid = &patch.grid;
        for side in patch.sides() {
            let (number, axis) = (side.number(), 1 - side.axis);
            let Some(formulas) = &mut self.formulas[number] else { continue };
            if !self.is_unsteady && !self.along[number].is_empty() {
                continue;
            }
            let count = grid.cells[axis] as isize;
            let within = |face: isize| if grid.periodic[axis] { face.rem_euclid(count) } else { face.clamp(0, count) };
            let value = |face| formulas[axis].at(side.point(grid, within(face) as f64), times[0]);
            self.along[number] = patch.span(axis, [GHOSTS; 2]).map(value).collect();
            if self.kind(side) == Kind::Inflow {
                let faces = patch.window.along(axis);
                self.across[number] = faces.map(|face| self.across_face(grid, side, face, times[1])).collect();
            }
        }
    }

    /// Sets the velocity across all sides but the outflows.
    pub fn impose(&self, patch: &Patch, velocity: &mut [Dense; 2]) {
        for side in patch.sides().filter(|&side| !self.is_outflow(side)) {
            let given = self.across[side.number()].iter().chain(std::iter::repeat(&0.0));
            patch.faces_on(side, 0).zip(given).for_each(|(face, speed)| velocity[side.axis][face] = *speed);
        }
    }

    /// Gives the faces on the inflows the acceleration that brings them to their given velocity in one `step`.
    pub fn accelerate_inflows(&self, patch: &Patch, step: f64, velocity: &[Dense; 2], acceleration: &mut [Dense; 2]) {
        for side in patch.sides().filter(|&side| self.kind(side) == Kind::Inflow) {
            for (face, speed) in patch.faces_on(side, 0).zip(&self.across[side.number()]) {
                acceleration[side.axis][face] = (speed - velocity[side.axis][face]) / step;
            }
        }
    }

    /// The largest speed along this rank's sides.
    pub fn fastest(&self) -> f64 {
        self.along.iter().flatten().fold(0.0, |most, speed| speed.abs().max(most))
    }

    /// A side of this rank's on which the velocity is not finite.
    pub fn faulty(&self) -> Option<Side> {
        let is_faulty = |k: usize| self.along[k].iter().chain(&self.across[k]).any(|value| !value.is_finite());
        Side::ALL.into_iter().find(|side| is_faulty(side.number()))
    }

    /// Whether more enters than leaves, or less, with no outflow to make up for it.
    pub fn is_unbalanced(&mut self, grid: &Grid, time: f64) -> bool {
        let (mut net, mut gross) = (0.0, 0.0);
        for side in Side::ALL {
            for face in 0..if self.kind(side) == Kind::Inflow { grid.cells[1 - side.axis] } else { 0 } {
                let speed = self.across_face(grid, side, face, time) * weight(grid, side, face as f64 + 0.5);
                (net, gross) = (net + if side.is_upper { -speed } else { speed }, gross + speed.abs());
            }
        }
        !self.has_outflow() && net.abs() > IMBALANCE * gross
    }

    /// The given velocities at some points of all sides, the same on every rank.
    pub fn probe(&mut self, grid: &Grid, time: f64) -> Vec<f64> {
        const POINTS: usize = 16;
        let mut values = Vec::new();
        for (side, formulas) in Side::ALL.into_iter().zip(&mut self.formulas) {
            for (formula, k) in formulas.iter_mut().flatten().zip(0..) {
                // The points are closer together near the first end, where a nozzle on a plane of symmetry lies.
                let along = |n: usize| ((n as f64 + 0.5) / POINTS as f64).powi(2) * grid.cells[1 - side.axis] as f64;
                let is_used = k != side.axis || self.kinds[side.number()] == Kind::Inflow;
                values.extend((0..POINTS).filter(|_| is_used).map(|n| formula.at(side.point(grid, along(n)), time)));
            }
        }
        values
    }

    /// The mirrors for the two components of a change of the velocity, which leaves that of the sides as it is.
    pub fn mirrors_of_change(&self) -> [Mirror<'static>; 2] {
        [0, 1].map(|axis| {
            // Where the fluid sticks, the velocity along the side is odd and that across it even; elsewhere the reverse.
            let sticks = |side| matches!(self.kind(side), Kind::Wall | Kind::Inflow);
            let factors = Side::ALL.map(|side| {
                if side.axis != axis {
                    self.slips[side.number()]
                } else if sticks(side) {
                    1.0
                } else {
                    -1.0
                }
            });
            Mirror { node: Node::Face(axis), factors, values: [&[]; 4] }
        })
    }

    /// The mirrors of the velocity if it `has_values`, or of a change of it, in which the faces on outflows have an even image.
    /// The image of the component along an outflow has the factor `along`.
    pub fn mirrors_with_outflows(&self, along: f64, has_values: bool) -> [Mirror<'_>; 2] {
        let mut mirrors = if has_values { self.mirrors() } else { self.mirrors_of_change() };
        for side in Side::ALL.into_iter().filter(|&side| self.is_outflow(side)) {
            (mirrors[side.axis].factors[side.number()], mirrors[1 - side.axis].factors[side.number()]) = (1.0, along);
        }
        mirrors
    }

    /// The mirrors for the two components of the velocity.
    pub fn mirrors(&self) -> [Mirror<'_>; 2] {
        self.mirrors_of_change().map(|mirror| Mirror { values: self.along.each_ref().map(|it| &it[..]), ..mirror })
    }
}
