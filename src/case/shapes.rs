//! The `[[shape]]` tables.

use super::keys::{SHAPES, suggestion};
use super::section::Section;
use crate::error::Result;
use crate::geometry::{Bounds, Operation, Shape};
use crate::grid::Grid;
use crate::input::field::{FieldFile, Meaning};
use crate::input::{image, outline};

/// A shape thinner than this many cells does not keep its form.
const THINNEST: f64 = 3.0;

pub fn read(root: &mut Section, grid: &Grid, warnings: &mut Vec<String>) -> Result<Shape> {
    let mut whole: Option<Shape> = None;
    root.each_table("shape", |section| {
        let (operation, shape) = read_one(section, grid)?;
        let cells = shape.thickness(grid).map(|thickness| thickness / grid.spacing);
        if let Some(cells) = cells.filter(|&cells| cells < THINNEST && warnings.len() < 10) {
            let problem =
                format!("the shape is too small for the grid: {cells:.2} cells across, where it needs {THINNEST}");
            warnings.push(section.blame("kind", problem).to_string());
        }
        // There is only something to subtract from or intersect with if the domain starts full.
        whole = Some(whole.take().unwrap_or(Shape::uniform(operation != Operation::Union)).then(operation, shape));
        Ok(())
    })?;
    Ok(whole.unwrap_or(Shape::uniform(false)))
}

fn read_one(section: &mut Section, grid: &Grid) -> Result<(Operation, Shape)> {
    let mut every_key = SHAPES.map(|(_, keys)| keys).concat();
    every_key.sort_unstable();
    every_key.dedup();
    if !section.has("kind") {
        section.allow_only(&every_key)?;
    }
    let kind: String = section.required("kind")?;
    let Some((_, keys)) = SHAPES.iter().find(|(known, _)| *known == kind) else {
        return Err(section.blame(
            "kind",
            format_args!("unknown kind `{kind}`; {}", suggestion(&kind, &SHAPES.map(|(kind, _)| kind))),
        ));
    };
    section.allow_only(keys)?;
    let operation = section.choice("operation", Some(Operation::Union))?;
    let (culprit, shape) = match kind.as_str() {
        "circle" => ("radius", Shape::circle(section.required("center")?, section.required("radius")?)),
        "rectangle" => ("upper", Shape::rectangle(section.required("lower")?, section.required("upper")?)),
        "ellipse" => (
            "radii",
            Shape::ellipse(section.required("center")?, section.required("radii")?, section.or("angle", 0.0)?),
        ),
        "half_plane" => ("normal", Shape::half_plane(section.required("point")?, section.required("normal")?)),
        "expression" => ("inside", Shape::expression(&section.required::<String>("inside")?)),
        "polygon" if section.has("file") => {
            section.check("points", !section.has("points"), "give either `points` or `file`")?;
            ("file", outline::read(&section.file()?).and_then(|points| Shape::polygon(&points)))
        }
        "polygon" => ("points", Shape::polygon(&section.required::<Vec<_>>("points")?)),
        "image" => {
            ("file", image::read(&section.file()?, read_bounds(section, grid)?, section.or("invert", false)?, grid))
        }
        _ => ("file", read_field(section, grid)?),
    };
    Ok((operation, shape.map_err(|error| section.blame(culprit, error))?))
}

fn read_bounds(section: &mut Section, grid: &Grid) -> Result<Bounds> {
    let (lower, upper) = (section.or("lower", grid.lower)?, section.or("upper", grid.upper())?);
    Shape::rectangle(lower, upper).map_err(|error| section.blame("upper", error))?;
    Ok(Bounds { lower, upper })
}

/// The outer error is in the keys, the inner one in the file.
fn read_field(section: &mut Section, grid: &Grid) -> Result<Result<Shape>> {
    let field = FieldFile {
        path: &section.file()?,
        dataset: &section.or("dataset", "alpha".to_owned())?,
        axis_names: [&section.or("x_dataset", "x".to_owned())?, &section.or("y_dataset", "y".to_owned())?],
        frame: section.optional("frame")?,
        meaning: section.choice("values", Some(Meaning::Auto))?,
        invert: section.or("invert", false)?,
        bounds: (section.has("lower") || section.has("upper")).then(|| read_bounds(section, grid)).transpose()?,
    };
    Ok(field.read(grid))
}
