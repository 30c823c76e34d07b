//! Finding the variables that hold a variable's coordinates.

use super::names::plain;
use super::{DataFile, Role, Variable};
use crate::error::{Result, refuse};

const MAX_AXIS: usize = 1 << 24;
/// A coordinate of several dimensions is compared on this many lines along each of the others.
const LINES_COMPARED: usize = 33;

#[derive(Clone)]
pub struct Coordinate {
    pub name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
    /// Which of the variable's dimensions it runs along, if more than its length tells.
    pub dimension: Option<usize>,
}

/// For each of a coordinate's dimensions, the variable's that it is.
fn shared_dimensions(coordinate: &Variable, variable: &Variable) -> Option<Vec<usize>> {
    let by_name = |name: &Option<String>| variable.dimensions.iter().position(|own| own.is_some() && own == name);
    let by_shape = || {
        let first = variable.shape.windows(coordinate.shape.len().max(1)).rposition(|part| part == coordinate.shape)?;
        Some((first..first + coordinate.shape.len()).collect()).filter(|_| coordinate.rank() > 1)
    };
    let are_named = [coordinate, variable].iter().all(|it| it.dimensions.iter().all(Option::is_some));
    coordinate.dimensions.iter().map(by_name).collect::<Option<_>>().or_else(|| by_shape().filter(|_| !are_named))
}

impl DataFile {
    /// Its values along the one dimension on which they depend.
    fn line_of(&self, coordinate: &Variable) -> Result<(usize, Vec<f64>)> {
        let (values, shape) = (self.values(coordinate)?, &coordinate.shape);
        if shape.is_empty() || shape.iter().any(|length| !(1..=MAX_AXIS).contains(length)) {
            refuse!(
                "`{}` must have from 1 to {MAX_AXIS} values along a side, but its shape is {shape:?}",
                coordinate.name
            );
        }
        let line = |along: usize, step: usize| {
            let at = |k: usize| (shape[k] - 1) * step / (LINES_COMPARED - 1);
            let ranges: Vec<_> =
                (0..shape.len()).map(|k| if k == along { 0..shape[k] } else { at(k)..at(k) + 1 }).collect();
            values.read(&ranges).map(|line| line.into_iter().collect::<Vec<_>>())
        };
        for along in (0..shape.len()).rev().filter(|&k| shape[k] > 1 || coordinate.rank() == 0) {
            let first = line(along, 0)?;
            let spacing = first.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(f64::INFINITY, f64::min);
            let is_same = |other: Vec<f64>| first.iter().zip(other).all(|(a, b)| (a - b).abs() < 0.01 * spacing);
            if coordinate.rank() <= 1 || (1..LINES_COMPARED).all(|step| line(along, step).is_ok_and(is_same)) {
                return Ok((along, first));
            }
        }
        refuse!(
            "`{}` changes along more than one dimension, so the grid is not rectilinear; put the data on one that is, \
             as `cdo remapbil` or scipy.interpolate.griddata does",
            coordinate.name
        )
    }

    pub(super) fn coordinate(&self, coordinate: &Variable, variable: &Variable) -> Result<Coordinate> {
        let (along, values) = self.line_of(coordinate)?;
        let dimension = shared_dimensions(coordinate, variable).map(|shared| shared[along]);
        Ok(Coordinate {
            name: coordinate.name.clone(),
            unit: coordinate.text("units").map(String::from),
            values,
            dimension,
        })
    }

    /// The variable that a dimension is named after.
    pub(super) fn own_coordinate(&self, variable: &Variable, dimension: usize) -> Option<&Variable> {
        let name = variable.dimensions[dimension].as_ref()?;
        self.named(name).filter(|own| own.shape == [variable.shape[dimension]])
    }

    /// Those that could be a variable's coordinate in a role, the likeliest first. `key` is the name that the case
    /// gives, with whether that is only the default.
    pub(super) fn candidates(
        &self,
        variable: &Variable,
        role: Role,
        (key, is_default): (&str, bool),
    ) -> Vec<&Variable> {
        let listed = variable.text("coordinates").unwrap_or_default();
        let is_own = |it: &Variable| variable.dimensions.contains(&Some(it.name.clone()));
        let is_key = |it: &Variable| self.named(key).is_some_and(|named| named.name == it.name);
        let group = |it: &Variable| it.name.rsplit_once('/').map(|(group, _)| group.to_owned());
        let mut found: Vec<_> = self
            .variables
            .iter()
            .filter(|it| it.name != variable.name && (is_key(it) || it.role() == Some(role)))
            .collect();
        found.sort_by_cached_key(|it| {
            let is_shared = it.shape.is_empty() || shared_dimensions(it, variable).is_some();
            // As x_u is for u.
            let has_suffix =
                plain(&it.name).get(1..).is_some_and(|rest| rest.trim_start_matches('_') == plain(&variable.name));
            let is_given = is_key(it) && !is_default;
            let merits = [
                !it.shape.is_empty(),
                is_given && (is_shared || it.dimensions.iter().all(Option::is_none)),
                is_key(it) && is_shared,
                is_own(it),
                listed.split(' ').any(|name| name == it.name),
                is_shared && it.dimensions.iter().any(Option::is_some),
                is_given,
                group(it) == group(variable),
                has_suffix,
                is_key(it),
            ];
            merits.map(|merit| !merit)
        });
        found.into_iter().filter(|it| !it.shape.is_empty()).take(8).collect()
    }
}
