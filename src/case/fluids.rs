//! The `[fluids]` table.

use super::keys;
use super::section::Section;
use super::setting::FormulaText;
use crate::error::Result;
use crate::expression::{Expression, Variable, constant};
use crate::fluid::{Fluid, Fluids, Forces};
use crate::grid::Grid;

pub fn read(section: &mut Section, grid: &Grid) -> Result<(Fluids, Forces)> {
    let mut fluid = |key: &str| {
        section.check(key, section.has(key), "this key is missing; give { density = …, viscosity = … }")?;
        section.table(key, keys::FLUID, |fluid| {
            let (density, viscosity): (f64, f64) = (fluid.required("density")?, fluid.required("viscosity")?);
            fluid.check("density", density > 0.0, format_args!("must be positive, not {density:?}"))?;
            fluid.check(
                "viscosity",
                viscosity >= 0.0,
                format_args!("must not be negative, but it is {viscosity:?}"),
            )?;
            Ok(Fluid { density, viscosity })
        })
    };
    let base = Fluids::new(fluid("inside")?, fluid("outside")?);
    let surface_tension = section.or("surface_tension", base.surface_tension)?;
    let (gravity, unsteady) = read_gravity(section, grid)?;
    let acceleration = formulas(section, "acceleration")?;
    for text in acceleration.iter().flatten() {
        Expression::new(text).map_err(|cause| section.blame("acceleration", cause))?;
    }
    let forces = Forces { gravity: unsteady, acceleration };
    let fluids = Fluids {
        surface_tension,
        gravity,
        pressure_gradient: section.or("pressure_gradient", base.pressure_gradient)?,
        tolerance: section.or("tolerance", base.tolerance)?,
        max_iterations: section.or("max_iterations", base.max_iterations)?,
        ..base
    };
    fluids.fault(grid).map_or(Ok((fluids, forces)), |(key, problem)| Err(section.blame(key, problem)))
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
