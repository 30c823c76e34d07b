//! A table's columns as variables on the lattice that its coordinates span.

use std::ops::Range;
use std::rc::Rc;

use ndarray::{ArrayD, Slice};

use super::{Attribute, Role, Storage, Stored, Variable};
use crate::input::table::{Heading, Parsed, Table};

/// A table without a header that is wider than this is a matrix of values.
const MOST_COLUMNS: usize = 12;
/// There may be this many nodes for each row. The others are gaps.
const NODES_PER_ROW: usize = 8;

fn variable(heading: &Heading, dimensions: Vec<Option<String>>, values: ArrayD<f64>) -> Variable {
    let shape = values.shape().to_vec();
    let stored: Stored = Rc::new(move |ranges: &[Range<usize>]| {
        Ok(values.slice_each_axis(|axis| Slice::from(ranges[axis.axis.0].clone())).iter().copied().collect())
    });
    let attributes = heading.unit.iter().map(|unit| ("units".into(), Attribute::Text(unit.clone()))).collect();
    let open = Box::new(move || Ok(stored.clone()));
    Variable {
        name: heading.name.clone(),
        shape,
        dimensions,
        attributes,
        storage: Storage::Float,
        is_field: false,
        open,
    }
}

/// The names of columns without a header: x and y come first, then a z if it is constant, and flags last.
fn usual_headings(table: &Table) -> Vec<Heading> {
    let columns = &table.numeric_columns;
    let is_flag = |&column: &usize| table.rows.iter().all(|row| row.number(column).is_ok_and(|it| it.fract() == 0.0));
    let names: &[_] = match columns.len() {
        3 => &["x", "y", "alpha"],
        5.. if table.rises_by(columns[2], 0.0) && columns.len() == 6 && !is_flag(&columns[4]) => {
            &["x", "y", "z", "u", "v"]
        }
        4.. if columns[4..].iter().all(is_flag) => &["x", "y", "u", "v"],
        _ => &["x", "y"],
    };
    let name = |column: usize| columns.iter().position(|&it| it == column).and_then(|k| names.get(k));
    (0..table.width)
        .map(|column| Heading::new(&name(column).map_or((column + 1).to_string(), |it| it.to_string())))
        .collect()
}

/// A column's distinct values in order, and which of them each row has.
fn nodes(table: &Table, column: usize) -> Parsed<(Vec<f64>, Vec<usize>)> {
    let finite = |row: &crate::input::table::Row| {
        row.number(column).and_then(|it| if it.is_nan() { Err(row.not_a_number(column, "")) } else { Ok(it) })
    };
    let values = table.rows.iter().map(finite).collect::<Parsed<Vec<_>>>()?;
    let mut nodes = values.clone();
    nodes.sort_unstable_by(f64::total_cmp);
    let round_off = 1e-6 * (nodes[nodes.len() - 1] - nodes[0]);
    nodes.dedup_by(|next, kept| *next - *kept <= round_off);
    let indices = values.iter().map(|value| nodes.partition_point(|node| node <= value) - 1).collect();
    Ok((nodes, indices))
}

/// `names` are as for [`DataFile::open`](super::DataFile::open).
pub fn variables(table: &Table, names: &[&str]) -> Parsed<Vec<Variable>> {
    if table.headings.is_empty() && table.width > MOST_COLUMNS {
        let values = table.rows.iter().flat_map(|row| (0..table.width).map(|column| row.number(column)));
        let values = ArrayD::from_shape_vec(vec![table.rows.len(), table.width], values.collect::<Parsed<_>>()?);
        return Ok(vec![variable(&Heading::new("alpha"), vec![None; 2], values.map_err(|cause| cause.to_string())?)]);
    }
    let mut headings = if table.headings.is_empty() { usual_headings(table) } else { table.headings.clone() };
    headings.resize(headings.len().max(table.width), Heading::default());
    let chosen: Vec<_> = names.iter().map(|name| table.column(name)).collect();
    for (name, column) in names.iter().zip(&chosen).filter_map(|(name, column)| Some((name, (*column)?))) {
        headings[column].name = name.to_string();
    }
    let by_role = |role| {
        let is_free = |column: &usize| !chosen.contains(&Some(*column)) && table.numeric_columns.contains(column);
        let has_role = |column: &usize| Role::of_name(&headings[*column].name) == Some(role);
        (0..headings.len()).filter(is_free).find(has_role)
    };
    let [.., x, y, time] = chosen[..] else { return Err("the axes were not named".into()) };
    let z = by_role(Role::Level).filter(|&column| headings[column].name == "z");
    let (Some(x), Some(y)) = (x.or_else(|| by_role(Role::X)), y.or_else(|| by_role(Role::Y))) else {
        return Err(table.rows[0].error("no columns are headed x and y; name them with `x_dataset` and `y_dataset`"));
    };
    let axes: Vec<_> = [time.or_else(|| by_role(Role::Time)), z, Some(y), Some(x)].into_iter().flatten().collect();
    let (coordinates, indices): (Vec<_>, Vec<_>) =
        axes.iter().map(|&column| nodes(table, column)).collect::<Parsed<_>>()?;
    let shape: Vec<_> = coordinates.iter().map(Vec::len).collect();
    if shape.iter().fold(1usize, |count, length| count.saturating_mul(*length)) > NODES_PER_ROW * table.rows.len() {
        return Err(table.rows[0].error(
            "the points are not on a rectilinear grid; put them on one, as ParaView's Resample To Image or \
             scipy.interpolate.griddata does, or name other columns with `x_dataset` and `y_dataset`",
        ));
    }
    let mut rows = ArrayD::from_elem(shape, None);
    for (k, row) in table.rows.iter().enumerate() {
        if let Some(earlier) = rows[&indices.iter().map(|along| along[k]).collect::<Vec<_>>()[..]].replace(row) {
            let advice = "name the columns with `x_dataset`, `y_dataset` and `time_dataset`";
            return Err(row.error(format_args!("its point is that of line {}; {advice}", earlier.line)));
        }
    }
    // Insight and DaVis mark a vector that failed by a flag of 0 or less.
    let flag = headings.iter().position(|heading| ["chc", "isvalid"].contains(&heading.name.as_str()));
    rows.mapv_inplace(|row| row.filter(|row| !flag.is_some_and(|flag| row.number(flag).is_ok_and(|it| it <= 0.0))));

    let dimension = |&column: &usize| Some(headings[column].name.clone());
    let mut variables = Vec::new();
    for (column, nodes) in axes.iter().zip(coordinates) {
        variables.push(variable(&headings[*column], vec![dimension(column)], ndarray::Array1::from(nodes).into_dyn()));
    }
    for &column in table.numeric_columns.iter().filter(|column| !axes.contains(column)) {
        let mut values = variable(
            &headings[column],
            axes.iter().map(dimension).collect(),
            rows.mapv(|row| row.and_then(|row| row.number(column).ok()).unwrap_or(f64::NAN)),
        );
        // A spoiled cell matters only if its column is used.
        if let Some(problem) = table.rows.iter().find_map(|row| row.number(column).err()) {
            values.open = Box::new(move || Err(problem.clone()));
        }
        variables.push(values);
    }
    Ok(variables)
}
