//! The `[fluids]` table.

use super::keys;
use super::section::Section;
use super::setting::FormulaText;
use crate::error::Result;
use crate::expression::{Expression, Variable, constant};
use crate::fluid::Method;
use crate::fluid::{Fluid, Fluids, Forces, Laws};
use crate::grid::Grid;

/// The `laws` come with their scalars, and get the formulas of this table.
pub fn read(section: &mut Section, grid: &Grid, mut laws: Laws) -> Result<(Fluids, Forces)> {
    let mut fluid = |key: &str| {
        section.check(key, section.has(key), "this key is missing; give { density = …, viscosity = … }")?;
        section.table(key, keys::FLUID, |fluid| {
            let density: f64 = fluid.required("density")?;
            let (viscosity, law) = property(fluid, "viscosity", (grid, &laws))?;
            fluid.check("density", density > 0.0, format_args!("must be positive, not {density:?}"))?;
            fluid.check(
                "viscosity",
                viscosity >= 0.0,
                format_args!("must not be negative, but it is {viscosity:?}"),
            )?;
            Ok((Fluid { density, viscosity }, law))
        })
    };
    let [inside, outside] = [fluid("inside")?, fluid("outside")?];
    let base = Fluids::new(inside.0, outside.0);
    let (surface_tension, tension) = match section.has("surface_tension") {
        true => property(section, "surface_tension", (grid, &laws))?,
        false => (section.or("surface_tension", base.surface_tension)?, None),
    };
    let (gravity, unsteady) = read_gravity(section, grid)?;
    let mut acceleration = formulas(section, "acceleration")?;
    for text in acceleration.iter().flatten() {
        laws.compile("", text, false).map_err(|cause| section.blame("acceleration", cause))?;
    }
    laws.buoyancy = acceleration.take_if(|pair| pair.iter().any(|text| Expression::new(text).is_err()));
    (laws.tension, laws.viscosities) = (tension, [inside.1, outside.1]);
    let forces = Forces { gravity: unsteady, acceleration, laws };
    let fluids = Fluids {
        surface_tension,
        gravity,
        pressure_gradient: section.or("pressure_gradient", base.pressure_gradient)?,
        tolerance: section.or("tolerance", base.tolerance)?,
        max_iterations: section.or("max_iterations", base.max_iterations)?,
        method: section.choice("method", Some(base.method))?,
        ..base
    };
    let problem = "a tension that varies needs the sharp method";
    section.check("method", fluids.method != Method::Split || forces.laws.tension.is_none(), problem)?;
    fluids.fault(grid).map_or(Ok((fluids, forces)), |(key, problem)| Err(section.blame(key, problem)))
}

/// A number, or a formula with a typical value. That serves the estimates that are made before the flow starts.
fn property(section: &mut Section, key: &str, (grid, laws): (&Grid, &Laws)) -> Result<(f64, Option<String>)> {
    let text = section.formula(key)?;
    let law = laws.compile(key, &text, key == "viscosity").map_err(|cause| section.blame(key, cause))?;
    if constant(&text).is_ok() {
        return Ok((section.required(key)?, None));
    }
    let middle = grid.to_world(grid.cells.map(|count| count as f64 / 2.0));
    let first = |number: usize| Expression::new(&laws.scalars[number].initial[0]).map_or(0.0, |it| it.at(middle, 0.0));
    Ok((Some(law.at(middle, [0.0, 1.0], first)).filter(|it| (0.0..1e30).contains(it)).unwrap_or(0.0), Some(text)))
}

fn formulas(section: &mut Section, key: &str) -> Result<Option<[String; 2]>> {
    Ok(section.optional::<[FormulaText; 2]>(key)?.map(|pair| pair.map(|formula| formula.0)))
}

/// Gravity at the start, and its formulas if it changes.
fn read_gravity(section: &mut Section, grid: &Grid) -> Result<([f64; 2], Option<[String; 2]>)> {
    let texts = formulas(section, "gravity")?.unwrap_or(["0".into(), "0".into()]);
    let hint = "; a force that varies in space is `acceleration`";
    let [x, y] = texts.each_ref().map(|text| {
        Expression::of(text, &[Variable::T]).map_err(|cause| {
            section.blame("gravity", format_args!("{cause}{}", if Expression::new(text).is_ok() { hint } else { "" }))
        })
    });
    let formulas = [x?, y?];
    if formulas.iter().all(|formula| !formula.is_unsteady) {
        return Ok((section.or("gravity", [0.0; 2])?, None));
    }
    let is_along = !grid.is_axisymmetric || constant(&texts[0]) == Ok(0.0);
    section.check("gravity", is_along, "must be along the axis, y, on an axisymmetric grid")?;
    Ok((formulas.map(|formula| formula.at([0.0; 2], 0.0)), Some(texts)))
}
