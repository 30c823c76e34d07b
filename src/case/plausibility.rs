//! Cases that are valid, but hardly what was meant.

use super::Case;
use crate::fluid::Fluids;

const EARTH: f64 = 9.81;
/// In metres. No liquid stays round in a drop of this radius, and none shows its tension on cells this wide.
const LARGEST_DROP: f64 = 0.1;
const WIDEST_CELL: f64 = 0.1;

/// Whether the numbers are those that real liquids have in SI units.
fn is_real(fluids: &Fluids) -> bool {
    let (dense, gravity) =
        (fluids.on_side(fluids.inside.density > fluids.outside.density), fluids.gravity[0].hypot(fluids.gravity[1]));
    (500.0..20_000.0).contains(&dense.density)
        && (1e-3..1.0).contains(&fluids.surface_tension)
        && ((gravity / EARTH - 1.0).abs() < 0.05 || gravity == 0.0 && (1e-4..5.0).contains(&dense.viscosity))
}

/// A warning, if the fluids are in SI units and the lengths seem to be in millimetres.
pub fn wrong_unit(case: &Case) -> Option<String> {
    let (fluids, _) = case.flow.filter(|(fluids, _)| is_real(fluids))?;
    let shapes = case.resolved.get("shape").and_then(toml::Value::as_array).into_iter().flatten();
    let radii = shapes.filter_map(|shape| shape.get("radius").or_else(|| shape.get("radii")?.get(0))?.as_float());
    let finding = match radii.reduce(f64::min).filter(|&radius| radius >= LARGEST_DROP) {
        Some(radius) => format!("a drop or bubble has a radius of {radius} m"),
        None if case.grid.spacing >= WIDEST_CELL => format!("a cell is {:.3} m wide", case.grid.spacing),
        None => return None,
    };
    let capillary_length =
        (fluids.surface_tension / (fluids.inside.density.max(fluids.outside.density) * EARTH)).sqrt();
    Some(format!(
        "the fluids are in SI units, with a capillary length of {capillary_length:.1e} m, but {finding}; if the lengths are in \
         millimetres, give them in metres"
    ))
}
