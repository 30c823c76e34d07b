//! The keys that a field's file and a velocity's share.

use super::section::Section;
use crate::error::Result;
use crate::geometry::{Bounds, Shape};
use crate::grid::Grid;
use crate::input::arrays::Choices;

/// The box from `lower` to `upper`, which default to the domain's.
pub fn read_bounds(section: &mut Section, grid: &Grid) -> Result<Bounds> {
    let (lower, upper) = (section.or("lower", grid.lower)?, section.or("upper", grid.upper())?);
    Shape::rectangle(lower, upper).map_err(|error| section.blame("upper", error))?;
    Ok(Bounds { lower, upper })
}

pub fn read_choices(section: &mut Section, grid: &Grid, time_name: String) -> Result<Choices> {
    Ok(Choices {
        names: [section.or("x_dataset", "x".to_owned())?, section.or("y_dataset", "y".to_owned())?, time_name],
        order: section.optional("order")?,
        level: section.optional("level")?,
        bounds: (section.has("lower") || section.has("upper")).then(|| read_bounds(section, grid)).transpose()?,
        decimal_mark: section.optional_choice("decimal_mark")?,
    })
}
