//! Properties that are formulas of the place, the time, the shear rate and the scalars.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::mesh::{Dense, Node, Patch};
use super::scalar::{Scalar, Scalars};
use super::schedule::{Effect, Schedule};
use crate::error::{Error, Result};
use crate::expression::{Expression, Formula};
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

/// What a law is evaluated on.
#[derive(Clone, Copy)]
pub struct Variables<'a> {
    pub patch: &'a Patch,
    pub time: f64,
    pub scalars: &'a Scalars,
}

/// Which fluid's scalars a law sees.
#[derive(Clone, Copy)]
pub enum Seen<'a> {
    Of(usize),
    /// The same, with the scalar of some `number` raised `by` a little.
    Nudged {
        fluid: usize,
        number: usize,
        by: f64,
    },
    /// The one that ψ puts at each centre.
    Present(&'a Dense),
}

impl Laws {
    pub fn compile(&self, key: &str, text: &str, has_shear: bool) -> std::result::Result<Law, String> {
        let names = FIRST_NAMES.into_iter().chain(self.scalars.iter().map(|it| it.name.as_str()));
        let formula = Formula::new(text, names.zip(0..).filter(|it| has_shear || it.0 != "shear"))?;
        Ok(Law { key: key.into(), formula, plain: Expression::new(text).ok() })
    }

    /// Whether any formula uses the scalar with some `number`.
    pub(super) fn read(&self, number: usize) -> bool {
        let sources = self.scalars.iter().flat_map(|it| &it.source);
        let texts = [&self.tension].into_iter().chain(&self.viscosities).chain(sources).flatten();
        texts
            .chain(self.buoyancy.iter().flatten())
            .any(|text| self.compile("", text, true).is_ok_and(|it| it.uses_scalar(number)))
    }

    pub(super) fn law(&self, key: &str, text: &str) -> Result<Law> {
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

    pub(super) fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        self.plain.iter().for_each(|formula| schedule.add(formula, [grid.lower, grid.upper()], Effect::Property));
    }

    /// Writes it at some nodes of a rectangle. The scalars that it reads must be valid in the cells around those.
    pub(super) fn over(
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
                    let at = scalars.at_centers(number - FIRST_NAMES.len(), seen);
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

/// The first place at which a law has an unfit value. That is the same place on any ranks.
#[derive(Default)]
pub struct Fault(Option<([f64; 2], String)>);

impl Fault {
    /// Notes a `value` at a point in cells, if it is not finite or is below the `least`.
    #[inline]
    pub fn check(&mut self, key: &str, (value, least): (f64, f64), point: impl FnOnce() -> [f64; 2]) {
        if !(value.is_finite() && value >= least) {
            let [x, y] = point();
            if self.0.as_ref().is_none_or(|it| [y, x] < it.0) {
                let what = if value.is_finite() { format!("negative, {value:.3e},") } else { "not finite".into() };
                self.0 = Some(([y, x], format!("{key} is {what}")));
            }
        }
    }

    /// Collective.
    pub fn stop(self, patch: &Patch, time: f64) -> Result<()> {
        if !patch.team.any(self.0.is_some()) {
            return Ok(());
        }
        let own = self.0.as_ref().map_or([f64::MAX; 2], |it| it.0);
        let y = -patch.team.max([-own[0]])[0];
        let x = -patch.team.max([if own[0] == y { -own[1] } else { f64::MIN }])[0];
        let what = patch.team.first_text(self.0.as_ref().filter(|it| it.0 == [y, x]).map(|it| it.1.as_str()));
        let [x, y] = patch.grid.to_world([x, y]);
        Err(Error::Run(format!("at t = {time:.6e} {} at x = {x:.6e}, y = {y:.6e}", what.unwrap_or_default())))
    }
}
