//! The `[boundary]` table.

use super::keys;
use super::section::Section;
use crate::boundary::{Boundary, Kind, compile};
use crate::error::Result;
use crate::fluid::Sides;
use crate::grid::{Grid, Side};
use crate::interface::{Boundaries, misfit};
use crate::scheme::Scheme;

/// `flow_until` is the end of a case that solves for the flow.
pub fn read(section: &mut Section, grid: &Grid, scheme: &Scheme, flow_until: Option<f64>) -> Result<Boundaries> {
    let mut given = [(); 4].map(|()| Boundary::default());
    for side in Side::ALL.into_iter().filter(|side| section.has(side.name())).collect::<Vec<_>>() {
        section.check(
            side.name(),
            !grid.periodic[side.axis],
            "this side is periodic (grid.periodic), so it is no wall",
        )?;
        given[side.number()] = section.table(side.name(), keys::WALL, |wall| {
            let boundary = read_side(wall, side, flow_until.is_some())?;
            misfit(&boundary, side, grid, scheme).map_or(Ok(boundary), |(key, problem)| Err(wall.blame(key, problem)))
        })?;
    }
    let (mut sides, inflow) =
        (Sides::new(&given, grid)?, Side::ALL.into_iter().find(|it| given[it.number()].kind == Kind::Inflow));
    if let (Some(end), Some(inflow)) = (flow_until, inflow) {
        let is_stuck = (0..16).any(|k| sides.is_unbalanced(grid, end * (f64::from(k) * 0.618_033_988_749_895).fract()));
        let problem = "what flows in has no way out; make a side kind = \"outflow\", or let the inflows add up to 0";
        section.check(inflow.name(), !is_stuck, problem)?;
    }
    Boundaries::new(given)
}

fn read_side(section: &mut Section, side: Side, has_fluids: bool) -> Result<Boundary> {
    let kind = match has_fluids {
        true => section.choice("kind", Some(Kind::Slip))?,
        false => section.optional_choice("kind")?.unwrap_or_default(),
    };
    let [u, v, phase, contact_angle] = ["u", "v", "phase", "contact_angle"].map(|key| {
        let text = section.optional::<String>(key)?;
        text.as_deref().map(compile).transpose().map_err(|cause| section.blame(key, cause)).map(|_| text)
    });
    let (velocity, phase) = ([u?, v?], phase?);
    for (axis, (key, text)) in ["u", "v"].into_iter().zip(&velocity).enumerate() {
        let Some(text) = text else { continue };
        section.check(
            key,
            has_fluids,
            "needs a [fluids] table; without one, [velocity] gives the velocity everywhere",
        )?;
        section.check(key, matches!(kind, Kind::Wall | Kind::Inflow), "needs kind = \"wall\" or \"inflow\"")?;
        let is_along = kind == Kind::Inflow || axis != side.axis || crate::expression::constant(text) == Ok(0.0);
        section.check(key, is_along, "a wall slides only along itself; fluid crosses kind = \"inflow\"")?;
    }
    let is_moving = velocity.iter().any(Option::is_some);
    section.check("kind", !has_fluids || kind != Kind::Inflow || is_moving, "an inflow needs `u` or `v`")?;
    let is_open = !has_fluids || matches!(kind, Kind::Inflow | Kind::Outflow);
    section.check(
        "phase",
        is_open || phase.is_none(),
        "nothing enters here; it needs kind = \"inflow\" or \"outflow\"",
    )?;
    let (contact_angle, slip_length) = (contact_angle?, section.optional("slip_length")?.unwrap_or(0.0));
    Ok(Boundary {
        kind,
        contact_angle,
        slip_length,
        velocity: is_moving.then(|| velocity.map(|text| text.unwrap_or("0".into()))),
        phase,
    })
}
