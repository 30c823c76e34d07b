//! A result file without frames: its groups, datasets and attributes. docs/results.md describes them.

use hdf5::{Dataset, Extent, File, Group, H5Type, Location, Result};

use super::{FORMAT_VERSION, Header, Layout, STEP_SCALE};
use crate::drops::{COLUMNS, WHOLE_COLUMNS};
use crate::grid::SIDE;
use crate::output::raw::{attach_scale, make_scale, refer_to_scale, write_text, write_text_attribute};

/// The datasets with the edges of a graded grid's cells.
pub const EDGES: [&str; 2] = ["x_edges", "y_edges"];
/// A scale lists its datasets in one attribute, which ends at about 4,090. Readers need only each dataset's own reference to it.
const MOST_ATTACHED: usize = 1000;

fn attribute<T: H5Type>(owner: &Location, name: &str, values: &[T]) -> Result<()> {
    owner.new_attr_builder().with_data(values).create(name).map(drop)
}

fn scalar_attribute<T: H5Type>(owner: &Location, name: &str, value: T) -> Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(&value)
}

/// A dataset that grows along its first dimension, in chunks of `chunk`. Those with more dimensions are compressed.
fn growing<T: H5Type>(group: &Group, name: &str, rest: &[usize], chunk: &[usize], fill: T) -> Result<Dataset> {
    let extents: Vec<_> =
        [Extent::resizable(0)].into_iter().chain(rest.iter().map(|&size| Extent::fixed(size))).collect();
    let builder = group.new_dataset::<T>().obj_track_times(false).fill_value(fill).chunk(chunk.to_vec());
    if rest.len() == 2 { builder.shuffle().deflate(1) } else { builder }.shape(extents).create(name)
}

/// Chunks of a dense field that hold only the plateau on the side `mostly_inside` need never be written.
pub fn create(file: &File, header: &Header, mostly_inside: bool) -> Result<()> {
    let grid = &header.grid;
    scalar_attribute(file, "format_version", FORMAT_VERSION)?;
    write_text_attribute(file, "meniscus_version", env!("CARGO_PKG_VERSION"))?;
    write_text_attribute(file, "layout", if header.layout == Layout::Dense { "dense" } else { "band" })?;
    attribute(file, "lower", &grid.lower)?;
    attribute(file, "periodic", &grid.periodic.map(i64::from))?;
    if grid.is_axisymmetric {
        scalar_attribute(file, "axisymmetric", 1i64)?;
    }
    for (name, value) in [("spacing", grid.spacing), ("epsilon", header.epsilon), ("plateau", header.plateau)] {
        scalar_attribute(file, name, value)?;
    }
    describe_run(&file.create_group("run")?, header)?;

    let coordinate = |axis, name| file.new_dataset_builder().with_data(&grid.centers(axis)).create(name);
    let scales = [growing(file, "time", &[], &[256], 0.0)?, coordinate(1, "y")?, coordinate(0, "x")?];
    for (scale, name) in scales.iter().zip(["time", "y", "x"]) {
        make_scale(scale, name)?;
    }
    if let Some(gradings) = grid.grading {
        attribute(file, "fine", gradings.map(|it| it.fine).as_flattened())?;
        attribute(file, "rates", gradings.map(|it| it.rates).as_flattened())?;
        for (axis, name) in EDGES.into_iter().enumerate() {
            make_scale(&file.new_dataset_builder().with_data(&grid.edges(axis)).create(name)?, name)?;
        }
    }
    create_series(&file.create_group("diagnostics")?, header)?;
    if header.has_drops {
        create_drops(&file.create_group("drops")?)?;
    }

    let dense_field = |name: &str, fill: f64| {
        let field = growing(file, name, &[grid.cells[1], grid.cells[0]], &header.chunk_shape(Layout::Dense), fill)?;
        scales.iter().enumerate().try_for_each(|(dimension, scale)| attach_scale(scale, &field, dimension))
    };
    header.flow_fields.iter().try_for_each(|name| dense_field(name, 0.0))?;
    if header.layout == Layout::Band {
        return create_band(&file.create_group("band")?, header);
    }
    for &quantity in &header.quantities {
        dense_field(quantity.name(), header.on_plateau(quantity)[usize::from(mostly_inside)])?;
    }
    describe_for_vtk(file, header)
}

pub fn describe_run(run: &Group, header: &Header) -> Result<()> {
    write_text(run, "case", &header.case)?;
    write_text(run, "provenance", &serde_json::to_string(&header.provenance).map_err(|cause| cause.to_string())?)
}

fn create_series(diagnostics: &Group, header: &Header) -> Result<()> {
    let scale = growing(diagnostics, STEP_SCALE, &[], &[512], 0.0)?;
    make_scale(&scale, STEP_SCALE)?;
    for (number, name) in header.series().into_iter().enumerate() {
        let series = growing(diagnostics, name, &[], &[512], 0.0)?;
        if number < MOST_ATTACHED {
            attach_scale(&scale, &series, 0)?
        } else {
            refer_to_scale(&scale, &series)?
        }
        if name != "time" {
            write_text_attribute(&series, "coordinates", "time")?;
        }
    }
    Ok(())
}

/// The edges of each frame follow each other, and `Steps` tells where they begin.
fn create_moving_axes(vtk: &Group, steps: &Group, header: &Header) -> Result<()> {
    let frames = steps.dataset("Values")?;
    for (name, cells) in ["X", "Y"].map(|axis| format!("{axis}Coordinates")).iter().zip(header.grid.cells) {
        make_scale(&growing(vtk, name, &[], &[cells + 1], 0.0)?, name)?;
    }
    let offsets = |axis| growing(steps, &format!("{axis}CoordinatesOffsets"), &[], &[256], 0i64);
    ["X", "Y", "Z"].into_iter().try_for_each(|axis| attach_scale(&frames, &offsets(axis)?, 0))
}

fn describe_for_vtk(file: &File, header: &Header) -> Result<()> {
    let (grid, [nx, ny]) = (&header.grid, header.grid.cells);
    let vtk = file.create_group("VTKHDF")?;
    let steps = vtk.create_group("Steps")?;
    file.link_hard("time", "VTKHDF/Steps/Values")?;
    if grid.is_graded() || header.follows() {
        attribute(&vtk, "Version", &[2i64, 7])?;
        write_text_attribute(&vtk, "Type", "RectilinearGrid")?;
        attribute(&vtk, "Dimensions", &[nx as i64 + 1, ny as i64 + 1, 1])?;
        if header.follows() {
            create_moving_axes(&vtk, &steps, header)?;
        } else {
            let mut axes = EDGES.into_iter().zip(["X", "Y"]);
            axes.try_for_each(|(edges, axis)| file.link_hard(edges, &format!("VTKHDF/{axis}Coordinates")))?;
        }
        make_scale(&vtk.new_dataset_builder().with_data(&[0.0]).create("ZCoordinates")?, "ZCoordinates")?;
    } else {
        attribute(&vtk, "Version", &[2i64, 0])?;
        write_text_attribute(&vtk, "Type", "ImageData")?;
        attribute(&vtk, "WholeExtent", &[0, nx as i64, 0, ny as i64, 0, 0])?;
        attribute(&vtk, "Origin", &[grid.lower[0], grid.lower[1], 0.0])?;
        attribute(&vtk, "Spacing", &[grid.spacing; 3])?;
        attribute(&vtk, "Direction", &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0])?;
    }
    scalar_attribute(&steps, "NSteps", 0i64)?;
    vtk.create_group("CellData")?;
    header.fields().try_for_each(|(path, _)| file.link_hard(&path, &format!("VTKHDF/CellData{path}")))
}

fn create_drops(drops: &Group) -> Result<()> {
    let column = |(number, name): (usize, &str)| match number < WHOLE_COLUMNS {
        true => growing(drops, name, &[], &[256], 0i64),
        false => growing(drops, name, &[], &[256], 0.0),
    };
    let columns = COLUMNS.into_iter().enumerate().map(column).collect::<Result<Vec<_>>>()?;
    make_scale(&columns[0], COLUMNS[0])?;
    columns[1..].iter().try_for_each(|values| attach_scale(&columns[0], values, 0))
}

fn create_band(band: &Group, header: &Header) -> Result<()> {
    for per_frame in ["first", "count", "corner_inside"] {
        growing(band, per_frame, &[], &[256], 0i64)?;
    }
    growing(band, "cells", &[4], &[1024, 4], 0i64)?;
    header.quantities.iter().try_for_each(|quantity| {
        growing(band, quantity.name(), &[SIDE, SIDE], &header.chunk_shape(Layout::Band), 0.0).map(drop)
    })
}
