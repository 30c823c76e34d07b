//! Properties that are formulas of the place, the time, the shear rate and the scalars.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::scalar::Scalar;
use super::variables::{Seen, Variables};
use crate::error::{Error, Result};
use crate::expression::{Expression, Formula};
use crate::fluid::mesh::Node;
use crate::fluid::time::{Effect, Schedule};
use crate::grid::Grid;

/// The names that come before those of the scalars. The shear rate is the last of them, and only a viscosity has it.
const FIRST_NAMES: [&str; 4] = ["x", "y", "t", "shear"];

/// As a case gives them. Each takes the place of the fluids' own number.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Laws {
    pub tension: Option<String>,
    /// Of the inside and the outside fluid.
    pub viscosities: [Option<String>; 2],
    /// An acceleration that depends on the scalars.
    pub buoyancy: Option<[String; 2]>,
    pub scalars: Vec<Scalar>,
}

#[derive(Clone)]
pub struct Law {
    /// Its key in a case.
    pub key: String,
    formula: Formula,
    /// The same, if it is only in x, y and t.
    plain: Option<Expression>,
}

impl Laws {
    pub fn compile(&self, key: &str, text: &str, has_shear: bool) -> std::result::Result<Law, String> {
        let names = FIRST_NAMES.into_iter().chain(self.scalars.iter().map(|it| it.name.as_str()));
        let formula = Formula::new(text, names.zip(0..).filter(|it| has_shear || it.0 != "shear"))?;
        Ok(Law { key: key.into(), formula, plain: Expression::new(text).ok() })
    }

    /// Whether the tension is a formula, and whether a viscosity is.
    pub fn vary(&self) -> [bool; 2] {
        [self.tension.is_some(), self.viscosities.iter().any(Option::is_some)]
    }

    /// Whether any formula uses the scalar with some `number`.
    pub fn read(&self, number: usize) -> bool {
        let sources = self.scalars.iter().flat_map(|it| &it.source);
        let texts = [&self.tension].into_iter().chain(&self.viscosities).chain(sources).flatten();
        texts
            .chain(self.buoyancy.iter().flatten())
            .any(|text| self.compile("", text, true).is_ok_and(|it| it.uses_scalar(number)))
    }

    pub fn law(&self, key: &str, text: &str) -> Result<Law> {
        self.compile(key, text, key.ends_with("viscosity")).map_err(Error::Input)
    }
}

impl Law {
    pub fn uses_axis(&self, axis: usize) -> bool {
        self.formula.uses(axis)
    }

    pub fn uses_scalar(&self, number: usize) -> bool {
        self.formula.uses(FIRST_NAMES.len() + number)
    }

    /// `scalar` gives each one by its number.
    pub fn at(&self, point: [f64; 2], [time, shear]: [f64; 2], scalar: impl Fn(usize) -> f64) -> f64 {
        let first = [point[0], point[1], time, shear];
        self.formula.at(|number| first.get(number).copied().unwrap_or_else(|| scalar(number - first.len())))
    }

    pub fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        self.plain.iter().for_each(|formula| schedule.add(formula, [grid.lower, grid.upper()], Effect::Property));
    }

    /// Writes it at some nodes of a rectangle. The scalars that it reads must be valid in the cells around those.
    pub fn over(
        &self,
        (Variables { patch, time, scalars }, seen): (Variables, Seen),
        (node, [columns, rows]): (Node, [Range<isize>; 2]),
        shear: &[f64],
        result: &mut [f64],
    ) {
        let xs = Vec::from_iter(columns.clone().map(|i| coordinate(&patch.grid, 0, node.of([i, 0])[0])));
        let [left, down] =
            [(0, 1), (1, patch.frame.stride)].map(|(axis, step)| step * (2.0 * node.offset(axis)) as usize);
        for j in rows.filter(|_| !patch.window.is_empty()) {
            let first = patch.frame.index([columns.start, j]);
            let input = |number: usize, row: &mut [f64]| match number {
                0 => row.copy_from_slice(&xs),
                1 => row.fill(coordinate(&patch.grid, 1, node.of([0, j])[1])),
                2 => row.fill(time),
                3 => row.copy_from_slice(&shear[first..first + row.len()]),
                _ => {
                    let at = scalars[number - FIRST_NAMES.len()].at_centers(number - FIRST_NAMES.len(), seen);
                    for (index, value) in (first..).zip(row) {
                        *value = match node {
                            Node::Center => at(index),
                            Node::Face(_) => 0.5 * (at(index) + at(index - left - down)),
                            Node::Corner => {
                                0.25 * ((at(index) + at(index - left - down)) + (at(index - left) + at(index - down)))
                            }
                        };
                    }
                }
            };
            self.formula.over(input, &mut result[first..first + xs.len()]);
        }
    }
}

/// That of a place in cells. A ghost has that of the node which it is a copy or an image of.
fn coordinate(grid: &Grid, axis: usize, place: f64) -> f64 {
    let count = grid.cells[axis] as f64;
    let within = if grid.periodic[axis] { place.rem_euclid(count) } else { place.abs().min(2.0 * count - place) };
    grid.coordinate(axis, within)
}
