//! The `[fluids]` table.

use super::keys;
use super::section::Section;
use crate::error::Result;
use crate::fluid::{Fluid, Fluids};
use crate::grid::Grid;

pub fn read(section: &mut Section, grid: &Grid) -> Result<Fluids> {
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
    let fluids = Fluids {
        surface_tension: section.or("surface_tension", base.surface_tension)?,
        gravity: section.or("gravity", base.gravity)?,
        pressure_gradient: section.or("pressure_gradient", base.pressure_gradient)?,
        tolerance: section.or("tolerance", base.tolerance)?,
        max_iterations: section.or("max_iterations", base.max_iterations)?,
        ..base
    };
    fluids.fault(grid).map_or(Ok(fluids), |(key, problem)| Err(section.blame(key, problem)))
}
