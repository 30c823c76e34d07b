//! One part of a side, with its formulas.

use super::level::point_beside;
use crate::boundary::{Boundary, Kind};
use crate::error::Result;
use crate::expression::Expression;
use crate::grid::{Grid, Side};

/// A step in which the phase may switch is looked at so many times.
const TIMES: u32 = 16;

#[derive(Clone)]
pub struct Part {
    pub kind: Kind,
    /// The factor from the velocity along it to its ghost: −1 without slip, and 1 with free slip.
    pub slip: f64,
    pub velocity: Option<[Expression; 2]>,
    /// It is positive where the inside fluid enters.
    pub phase: Option<Expression>,
    pub pressure: Option<Expression>,
    /// The velocity across it times the area's weight: of both fluids, and of the inside one by the `phase`. On an outflow
    /// that velocity counts as 1.
    fluxes: Option<[Expression; 2]>,
    side: Side,
    grid: Grid,
}

impl Part {
    pub fn new(given: &Boundary, grid: &Grid, side: Side) -> Result<Self> {
        let slip = match given.kind {
            Kind::Wall | Kind::Inflow | Kind::Waves => {
                let [first, last] =
                    [0.0, 0.5].map(|depth| grid.offset(side.axis, point_beside(grid, side, 0.0, depth)[side.axis]));
                let gap = 2.0 * (last - first).abs() * grid.spacing;
                (2.0 * given.slip_length - gap) / (2.0 * given.slip_length + gap)
            }
            Kind::Slip | Kind::Outflow => 1.0,
        };
        let velocity = given.velocity.as_ref().map(|[u, v]| Result::Ok([Expression::new(u)?, Expression::new(v)?]));
        let across = match given.kind {
            Kind::Inflow => given.velocity.as_ref().map(|pair| pair[side.axis].as_str()),
            Kind::Outflow => Some("1"),
            _ => None,
        };
        let fluxes = across.map(|across| {
            let flux = format!("({across})*{}", if grid.is_axisymmetric { "x" } else { "1" });
            let of_inside = format!("{flux}*max(0, sign({}))", given.phase.as_deref().unwrap_or("0"));
            Result::Ok([Expression::new(&flux)?, Expression::new(&of_inside)?])
        });
        let (phase, pressure) = (Expression::optional(&given.phase)?, Expression::optional(&given.pressure)?);
        let (velocity, fluxes) = (velocity.transpose()?, fluxes.transpose()?);
        Ok(Self { kind: given.kind, slip, velocity, phase, pressure, fluxes, side, grid: *grid })
    }

    /// The ends of a `span` of its side.
    pub fn ends(&self, span: [f64; 2]) -> [[f64; 2]; 2] {
        span.map(|along| self.side.point(&self.grid, along))
    }

    /// That of a span, in finest cells.
    fn length(&self, [from, to]: [f64; 2]) -> f64 {
        self.grid.offset(1 - self.side.axis, to) - self.grid.offset(1 - self.side.axis, from)
    }

    /// The integral over a span, in finest cells, of the velocity across the side. About an axis it is weighted by the radius.
    pub fn flux(&self, span: [f64; 2], time: f64) -> f64 {
        self.fluxes.as_ref().map_or(0.0, |[flux, _]| flux.mean(self.ends(span), time) * self.length(span))
    }

    /// The same for the inside fluid alone, if there is a formula for the phase.
    pub fn flux_of_inside(&self, span: [f64; 2], time: f64) -> Option<f64> {
        let [_, flux] = self.fluxes.as_ref().filter(|_| self.phase.is_some())?;
        Some(flux.mean(self.ends(span), time) * self.length(span))
    }

    /// The inside fluid's part of what enters through a span between two times, if there is a formula for the phase.
    pub fn entering_fraction(&self, span: [f64; 2], [from, to]: [f64; 2]) -> Option<f64> {
        let phase = self.phase.as_ref()?;
        let bounds = phase.bounds(self.ends(span), [from, to]);
        if bounds.low > 0.0 || bounds.high <= 0.0 {
            return Some(f64::from(bounds.low > 0.0));
        }
        let (count, mut sums) = (if phase.is_unsteady { TIMES } else { 1 }, [0.0; 2]);
        for time in (0..count).map(|k| from + (to - from) * (f64::from(k) + 0.5) / f64::from(count)) {
            sums = [sums[0] + self.flux(span, time), sums[1] + self.flux_of_inside(span, time)?];
        }
        Some(if sums[0] == 0.0 { 0.0 } else { (sums[1] / sums[0]).clamp(0.0, 1.0) })
    }
}
