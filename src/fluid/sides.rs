//! The velocity on the sides of the domain.

use super::patch::{GHOSTS, Mirror, Patch};
use crate::boundary::{Boundary, Kind, compile};
use crate::error::Result;
use crate::expression::Program;
use crate::grid::{Grid, Side};

/// Gauss's rule over a face, so that a profile brings in just its own flux.
const QUADRATURE: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
/// The share of all that crosses the sides which may be left over in a domain without an outflow.
pub const IMBALANCE: f64 = 1e-6;

#[derive(Clone)]
pub struct Sides {
    pub kinds: [Kind; 4],
    /// On each side, the ghost of the velocity along it over its mirror image.
    slips: [f64; 4],
    formulas: [Option<[Program; 2]>; 4],
    pub is_unsteady: bool,
    /// On this rank's part of each side, as of the last update: the velocity along it, with ghosts, and across it.
    along: [Vec<f64>; 4],
    pub across: [Vec<f64>; 4],
}

/// The weight of a point on a side, in cells.
fn radius(grid: &Grid, side: Side, along: f64) -> f64 {
    if grid.is_axisymmetric { grid.to_cells(side.point(grid, along))[0] } else { 1.0 }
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
        let kinds = boundaries.each_ref().map(|boundary| boundary.kind);
        let slips = boundaries.each_ref().map(|boundary| match boundary.kind {
            Kind::Wall | Kind::Inflow => {
                (2.0 * boundary.slip_length - grid.spacing) / (2.0 * boundary.slip_length + grid.spacing)
            }
            Kind::Slip | Kind::Outflow => 1.0,
        });
        Ok(Self { kinds, slips, formulas, is_unsteady, along: Default::default(), across: Default::default() })
    }

    pub fn kind(&self, side: Side) -> Kind {
        self.kinds[side.number()]
    }

    pub fn is_open(&self, side: Side) -> bool {
        matches!(self.kind(side), Kind::Inflow | Kind::Outflow)
    }

    pub fn has_outflow(&self) -> bool {
        self.kinds.contains(&Kind::Outflow)
    }

    /// The mean over a face of the velocity across an inflow.
    fn across_face(&mut self, grid: &Grid, side: Side, face: usize, time: f64) -> f64 {
        let Some(formulas) = &mut self.formulas[side.number()] else { return 0.0 };
        let value = |(at, weight)| {
            let along = face as f64 + at;
            weight
                * formulas[side.axis].at(side.point(grid, along), time)
                * (radius(grid, side, along) / radius(grid, side, face as f64 + 0.5))
        };
        QUADRATURE.map(value).iter().sum()
    }

    /// `times` are those of the velocity along the sides, and across them.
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
                let speed = self.across_face(grid, side, face, time) * radius(grid, side, face as f64 + 0.5);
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
                // Closer together near the first end, where a nozzle on a plane of symmetry lies.
                let along = |n: usize| ((n as f64 + 0.5) / POINTS as f64).powi(2) * grid.cells[1 - side.axis] as f64;
                let is_used = k != side.axis || self.kinds[side.number()] == Kind::Inflow;
                values.extend((0..POINTS).filter(|_| is_used).map(|n| formula.at(side.point(grid, along(n)), time)));
            }
        }
        values
    }

    /// For the two components of a change of the velocity, which leaves that of the sides as it is.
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
            Mirror { staggered: Some(axis), factors, values: [&[]; 4] }
        })
    }

    pub fn mirrors(&self) -> [Mirror<'_>; 2] {
        self.mirrors_of_change().map(|mirror| Mirror { values: self.along.each_ref().map(|it| &it[..]), ..mirror })
    }
}
