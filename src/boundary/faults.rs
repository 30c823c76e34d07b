//! What a side of a grid cannot have.

use super::{Boundary, Kind, Layout};
use crate::expression::Expression;
use crate::grid::{Grid, HALO, Side};
use crate::scheme::contact::ANGLES;
use crate::scheme::{Advection, Scheme};

/// A key, and what is wrong with it.
pub type Fault = (&'static str, &'static str);

impl Boundary {
    /// The fault of one part, if it has any.
    pub(crate) fn misfit(&self, side: Side, grid: &Grid, scheme: &Scheme) -> Option<Fault> {
        let (has_phase, has_angle) = (self.phase.is_some(), self.contact_angle.is_some());
        let (formula, is_given) = (if has_phase { "phase" } else { "contact_angle" }, *self != Self::default());
        let ([from, to], length) = (self.span(grid, side), grid.cells[1 - side.axis] as f64);
        let angles = |text: &Option<String>| {
            let angle = Expression::optional(text).ok().flatten();
            let cells = angle.into_iter().flat_map(|angle| {
                let centers = (from.max(0.0) as usize..to.min(length).ceil() as usize).map(|cell| cell as f64 + 0.5);
                centers.map(move |along| angle.at(side.wrapped_point(grid, along), 0.0))
            });
            cells.collect::<Vec<_>>()
        };
        let (receding, advancing) = (angles(&self.contact_angle), angles(&self.advancing_angle));
        let is_on_side = |along: f64| (0.0..=length).contains(&along);
        let faults = [
            (grid.periodic[side.axis] && is_given, "kind", "this side is periodic (grid.periodic), so it is no wall"),
            (
                side.is_axis(grid) && is_given,
                if has_phase || has_angle { formula } else { "kind" },
                "this side is the axis (grid.axisymmetric), which takes no condition",
            ),
            (self.range.is_some_and(|[from, to]| from >= to), "range", "its second end must lie beyond its first"),
            (!(is_on_side(from) && is_on_side(to)), "range", "reaches past an end of this side"),
            (from >= to, "range", "an outflow must cover at least the middle of one cell"),
            (
                has_phase && !side.is_wall(grid),
                formula,
                "needs at least 3 cells between this wall and the opposite one",
            ),
            (
                has_phase && scheme.advection != Advection::Lagrangian,
                formula,
                "needs scheme.advection = \"lagrangian\"",
            ),
            (has_angle && (has_phase || self.kind.is_open()), "contact_angle", "needs a wall that nothing crosses"),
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
                !receding.iter().chain(&advancing).all(|angle| (ANGLES[0] - 1e-9..=ANGLES[1] + 1e-9).contains(angle)),
                "contact_angle",
                "must be from 15 to 165 degrees, all along the wall",
            ),
            (
                receding.iter().zip(&advancing).any(|(receding, advancing)| receding > advancing),
                "contact_angle",
                "the receding angle comes first, and must not exceed the advancing one",
            ),
            (!(0.0..f64::INFINITY).contains(&self.slip_length), "slip_length", "must not be negative"),
            (self.slip_length > 0.0 && self.kind != Kind::Wall, "slip_length", "needs kind = \"wall\""),
            (self.pressure.is_some() && self.kind != Kind::Outflow, "pressure", "needs kind = \"outflow\""),
            (
                self.level.is_some() && !matches!(self.kind, Kind::Outflow | Kind::Waves),
                "level",
                "needs kind = \"outflow\" or \"waves\"",
            ),
            (
                self.level.is_some_and(|level| !(-1e-6..=length + 1e-6).contains(&side.along(grid, level))),
                "level",
                "lies outside this side; it is a coordinate along the side",
            ),
            (
                !(0.0..=grid.length(side.axis) * (1.0 + 1e-9)).contains(&self.absorb),
                "absorb",
                "is the length of a zone within the domain, so it must be from 0 to the domain's",
            ),
            (self.kind == Kind::Waves && self.range.is_some(), "range", "waves are made on a whole side"),
            (self.waves.is_some_and(|waves| waves.height < 0.0), "height", "must not be negative"),
            (self.waves.is_some_and(|waves| waves.period <= 0.0), "period", "must be positive"),
        ];
        faults.into_iter().find(|fault| fault.0).map(|(_, key, problem)| (key, problem))
    }

    /// The first part with a range that later ones leave nothing of.
    pub(crate) fn hidden_part(&self, side: Side, grid: &Grid) -> Option<usize> {
        let layout = Layout::new(self, grid, side);
        (1..=self.parts.len()).find(|&part| layout.extent(part).is_none())
    }
}
