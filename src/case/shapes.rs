//! The `[[shape]]` tables.

use super::arrays::{read_bounds, read_choices};
use super::keys::{Keys, SHAPES, suggestion};
use super::section::Section;
use crate::error::Result;
use crate::geometry::{Operation, Shape};
use crate::grid::Grid;
use crate::input::Remarks;
use crate::input::field::{FieldFile, Meaning};
use crate::input::image::ImageFile;
use crate::input::outline::{OutlineFile, warn_of_crossing};

/// A shape thinner than this many cells does not keep its form.
const THINNEST: f64 = 3.0;
/// So many of those are named.
const MOST_NAMED: usize = 10;

pub fn read(root: &mut Section, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
    let (mut whole, mut small) = (None::<Shape>, 0);
    root.each_table("shape", |section| {
        let (operation, shape) = read_one(section, (grid, &[]), remarks)?;
        let cells = shape.thickness(grid).map(|thickness| thickness / grid.spacing);
        let cells = cells.filter(|&cells| cells < THINNEST);
        small += usize::from(cells.is_some());
        if let Some(cells) = cells.filter(|_| small <= MOST_NAMED) {
            let problem =
                format!("the shape is too small for the grid: {cells:.2} cells across, where it needs {THINNEST}");
            remarks.warnings.push(section.blame("kind", problem).to_string());
        }
        // There is only something to subtract from or intersect with if the domain starts full.
        whole = Some(whole.take().unwrap_or(Shape::uniform(operation != Operation::Union)).then(operation, shape));
        Ok(())
    })?;
    if small > MOST_NAMED {
        remarks
            .warnings
            .push(root.blame("shape", format_args!("{} more shapes are too small", small - MOST_NAMED)).to_string());
    }
    Ok(whole.unwrap_or(Shape::uniform(false)))
}

/// The table may have some `more` keys.
pub fn read_one(
    section: &mut Section,
    (grid, more): (&Grid, Keys),
    remarks: &mut Remarks,
) -> Result<(Operation, Shape)> {
    let mut every_key = [&SHAPES.map(|(_, keys)| keys).concat(), more].concat();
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
    section.allow_only(&[keys, more].concat())?;
    let operation = section.choice("operation", Some(Operation::Union))?;
    let (culprit, shape) = match kind.as_str() {
        "circle" => ("radius", Shape::circle(section.required("center")?, section.required("radius")?)),
        "rectangle" => ("upper", Shape::rectangle(section.required("lower")?, section.required("upper")?)),
        "ellipse" => (
            "radii",
            Shape::ellipse(section.required("center")?, section.required("radii")?, section.or("angle", 0.0)?),
        ),
        "half_plane" => ("normal", Shape::half_plane(section.required("point")?, section.required("normal")?)),
        "expression" => ("inside", Shape::expression(&section.formula("inside")?)),
        "polygon" => return Ok((operation, read_polygon(section, grid, remarks)?)),
        "image" => return Ok((operation, read_image(section, grid, remarks)?)),
        _ => return Ok((operation, read_field(section, grid, remarks)?)),
    };
    Ok((operation, shape.map_err(|error| section.blame(culprit, error))?))
}

fn read_polygon(section: &mut Section, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
    if !section.has("file") {
        for key in ["columns", "decimal_mark", "order", "side"] {
            section.check(key, !section.has(key), "is for a polygon's `file`")?;
        }
        let outlines = [section.required::<Vec<_>>("points")?];
        return section.read_by("points", remarks, |remarks| {
            Shape::polygon(&outlines[0]).inspect(|_| warn_of_crossing(&outlines, remarks))
        });
    }
    section.check("points", !section.has("points"), "give either `points` or `file`")?;
    let path = section.file("file")?;
    let outline = OutlineFile {
        columns: section.optional("columns")?.unwrap_or_default(),
        decimal_mark: section.optional_choice("decimal_mark")?,
        order: section.optional_choice("order")?.unwrap_or_default(),
        side: section.optional_choice("side")?.unwrap_or_default(),
    };
    section.check("columns", outline.columns.len().is_multiple_of(2), "give x and y for each outline")?;
    section.read_file(remarks, Shape::uniform(false), |remarks| outline.read(&path, grid, remarks))
}

fn read_image(section: &mut Section, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
    let (path, bounds) = (section.file("file")?, read_bounds(section, grid)?);
    let image = ImageFile { bounds, invert: section.or("invert", false)?, threshold: section.optional("threshold")? };
    section.read_file(remarks, Shape::uniform(false), |remarks| image.read(&path, grid, remarks))
}

fn read_field(section: &mut Section, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
    let field = FieldFile {
        path: &section.file("file")?,
        dataset: &section.or("dataset", "alpha".to_owned())?,
        choices: read_choices(section, grid, "time".into())?,
        frame: section.optional("frame")?,
        meaning: section.choice("values", Some(Meaning::Auto))?,
        invert: section.or("invert", false)?,
        threshold: section.optional("threshold")?,
    };
    section.read_file(remarks, Shape::uniform(false), |remarks| field.read(grid, remarks))
}
