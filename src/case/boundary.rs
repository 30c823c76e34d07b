//! The `[boundary]` table.

use std::sync::Arc;

use super::keys;
use super::section::Section;
use super::setting::FormulaText;
use crate::boundary::{Boundary, Kind, Waves};
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::{Laws, Sides};
use crate::grid::{Grid, Side};
use crate::interface::Boundaries;
use crate::scheme::Scheme;
use crate::solid::Solids;

/// More would be too slow to search at every cell.
const MOST_PARTS: usize = 256;

/// A case that solves for the flow gives its first and last time.
pub fn read(
    section: &mut Section,
    (grid, solids): (&Grid, Option<&Arc<Solids>>),
    (scheme, laws): (&Scheme, &Laws),
    flow_times: Option<[f64; 2]>,
) -> Result<Boundaries> {
    let mut given = [(); 4].map(|()| Boundary::default());
    for side in Side::ALL.into_iter().filter(|side| section.has(side.name())).collect::<Vec<_>>() {
        section.check(
            side.name(),
            !grid.periodic[side.axis],
            "this side is periodic (grid.periodic), so it is no wall",
        )?;
        given[side.number()] = read_side(section, (side, grid, scheme), (flow_times.is_some(), laws))?;
    }
    let walls = Boundaries::new(given, grid)?.with_solids(solids.cloned())?;
    let has_inflow = |side: &Side| walls.given[side.number()].each_part().any(|part| part.kind == Kind::Inflow);
    if let Some([start, end]) = flow_times.filter(|_| Side::ALL.iter().any(has_inflow)) {
        let sides = Sides::new(&walls, grid)?;
        let mut times = (0..16).map(|k| start + (end - start) * (f64::from(k) * 0.618_033_988_749_895).fract());
        let checked = times.try_for_each(|time| sides.check_ways_out(&walls, time));
        checked.map_err(|(side, problem)| section.blame(side.name(), problem))?;
    }
    Ok(walls)
}

/// A table, or a list of them.
fn read_side(
    section: &mut Section,
    (side, grid, scheme): (Side, &Grid, &Scheme),
    (has_fluids, laws): (bool, &Laws),
) -> Result<Boundary> {
    let mut parts: Vec<Boundary> = Vec::new();
    let mut add_part = |table: &mut Section| {
        table.allow_only(keys::WALL)?;
        let conditions = super::scalars::read_conditions(table, laws)?;
        table.check(
            if table.has("values") { "values" } else { "fluxes" },
            !side.is_axis(grid) || conditions.is_empty(),
            "the axis has no area",
        )?;
        let part = Boundary { conditions, ..read_part(table, side, has_fluids)? };
        let covers_all = "this key is missing, so the part would replace all those before it";
        table.check("range", parts.is_empty() || part.range.is_some(), covers_all)?;
        part.misfit(side, grid, scheme).map_or(Ok(()), |(key, problem)| Err(table.blame(key, problem)))?;
        parts.push(part);
        Ok(())
    };
    match section.is_list(side.name()) {
        true => section.each_table(side.name(), add_part)?,
        false => section.table(side.name(), keys::WALL, &mut add_part)?,
    }
    section.check(side.name(), parts.len() <= MOST_PARTS, format_args!("may have at most {MOST_PARTS} parts"))?;
    let has_base = parts.first().is_some_and(|first| first.range.is_none());
    let base = if has_base { parts.remove(0) } else { Boundary::slip() };
    let problem = "waves are made on a whole side, so it can have no other parts";
    section.check(side.name(), base.kind != Kind::Waves || parts.is_empty(), problem)?;
    let boundary = Boundary { parts, ..base };
    match boundary.hidden_part(side, grid) {
        Some(part) => {
            let key = format!("{}.{}.range", side.name(), part - usize::from(!has_base));
            Err(section.blame_within(side.name(), &key, "later parts cover all of it; put it after them"))
        }
        None => Ok(boundary),
    }
}

pub fn formula(section: &mut Section, key: &str) -> Result<Option<String>> {
    let text = section.optional(key)?.map(|FormulaText(text)| text);
    Expression::optional(&text).map_err(|cause| section.blame(key, cause)).map(|_| text)
}

/// One angle, or the receding and the advancing one.
pub fn read_angles(section: &mut Section) -> Result<[Option<String>; 2]> {
    if !section.is_list("contact_angle") {
        return Ok([formula(section, "contact_angle")?, None]);
    }
    let angles: Vec<FormulaText> = section.required("contact_angle")?;
    section.check("contact_angle", angles.len() == 2, "expected one angle, or [receding, advancing]")?;
    for FormulaText(angle) in &angles {
        Expression::new(angle).map_err(|cause| section.blame("contact_angle", cause))?;
    }
    Ok([0, 1].map(|k| Some(angles[k].0.clone())))
}

fn read_part(section: &mut Section, side: Side, has_fluids: bool) -> Result<Boundary> {
    let kind = match has_fluids {
        true => section.choice("kind", Some(Kind::Slip))?,
        false => section.optional_choice("kind")?.unwrap_or_default(),
    };
    let (velocity, phase) = ([formula(section, "u")?, formula(section, "v")?], formula(section, "phase")?);
    for key in ["u", "v", "pressure", "level", "absorb", "height", "period"] {
        let problem = "needs a [fluids] table; without one, [velocity] gives the velocity everywhere";
        section.check(key, has_fluids || !section.has(key), problem)?;
    }
    for (axis, (key, text)) in ["u", "v"].into_iter().zip(&velocity).enumerate() {
        let Some(text) = text else { continue };
        section.check(key, matches!(kind, Kind::Wall | Kind::Inflow), "needs kind = \"wall\" or \"inflow\"")?;
        let is_along = kind == Kind::Inflow || axis != side.axis || crate::expression::constant(text) == Ok(0.0);
        section.check(key, is_along, "a wall slides only along itself; fluid crosses kind = \"inflow\"")?;
    }
    let is_moving = velocity.iter().any(Option::is_some);
    section.check("kind", !has_fluids || kind != Kind::Inflow || is_moving, "an inflow needs `u` or `v`")?;
    let is_open = !has_fluids || matches!(kind, Kind::Inflow | Kind::Outflow);
    section.check("phase", is_open || phase.is_none(), "needs kind = \"inflow\" or \"outflow\"")?;
    for key in ["height", "period"] {
        section.check(key, kind == Kind::Waves || !section.has(key), "needs kind = \"waves\"")?;
    }
    let waves = match kind {
        Kind::Waves => Some(Waves { height: section.required("height")?, period: section.required("period")? }),
        _ => None,
    };
    let [contact_angle, advancing_angle] = read_angles(section)?;
    Ok(Boundary {
        kind,
        velocity: is_moving.then(|| velocity.map(|text| text.unwrap_or("0".into()))),
        phase,
        contact_angle,
        advancing_angle,
        slip_length: section.optional("slip_length")?.unwrap_or(0.0),
        pressure: formula(section, "pressure")?,
        level: section.optional("level")?,
        absorb: section.optional("absorb")?.unwrap_or(0.0),
        waves,
        conditions: Vec::new(),
        parts: Vec::new(),
        range: section.optional("range")?,
    })
}
