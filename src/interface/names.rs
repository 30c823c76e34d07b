//! Diagnostics and fields by the names that they have in a result.

use ndarray::Array2;

use super::Interface;
use crate::error::{Result, refuse};
use crate::grid::Window;
use crate::parallel::Team;
use crate::scheme::Quantity;

/// The item that has a `name`. `kind` says in an error what the items are.
pub fn find_named<T>(kind: &str, name: &str, items: impl IntoIterator<Item = (impl AsRef<str>, T)>) -> Result<T> {
    let mut known = Vec::new();
    for (other, item) in items {
        if other.as_ref() == name {
            return Ok(item);
        }
        known.push(other.as_ref().to_owned());
    }
    refuse!("there is no {kind} `{name:.100}`; there are {}", known.join(", "))
}

/// The place of a field's `name` among the `known` ones. Collective.
pub fn agree_on_field(team: &Team, name: &str, known: Vec<String>) -> Result<usize> {
    let number = team.agree(find_named("field", name, known.into_iter().zip(0..)))?;
    if !team.all_have(number as f64) {
        refuse!("all ranks must ask for the same field");
    }
    Ok(number)
}

impl Interface {
    /// The numbers that have a name but are no time series of a result with a given velocity.
    pub(crate) fn more_columns(&self, steps: u64) -> [(&'static str, f64); 4] {
        let surface = self.diagnostics().surface;
        [("surface", surface), ("steps", steps as f64), ("epsilon", self.epsilon()), ("plateau", self.plateau())]
    }

    /// A gauge that meets no contour has NaN.
    pub(crate) fn probe_readings(&self) -> impl Iterator<Item = f64> {
        self.probes().iter().map(|probe| probe.reading.unwrap_or(f64::NAN))
    }

    pub(crate) fn probe_columns(&self) -> impl Iterator<Item = (String, f64)> {
        self.probes().iter().map(super::Probe::series).zip(self.probe_readings())
    }

    fn named_diagnostics(&self) -> impl Iterator<Item = (String, f64)> {
        let now = self.diagnostics();
        let fixed = now
            .columns()
            .into_iter()
            .chain([("sharp_volume", now.sharp_volume)])
            .chain(self.more_columns(self.steps()));
        fixed.map(|(name, value)| (name.into(), value)).chain(self.probe_columns())
    }

    /// The value after the last step of one of the [`Self::diagnostic_names`].
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn diagnostic(&self, name: &str) -> Result<f64> {
        find_named("diagnostic", name, self.named_diagnostics())
    }

    /// Those of a result's time series, and a few more. Later releases may add to them.
    pub fn diagnostic_names(&self) -> Vec<String> {
        self.named_diagnostics().map(|(name, _)| name).collect()
    }

    /// As [`Self::field`], for one of the [`Self::field_names`]. Collective.
    ///
    /// # Errors
    /// If there is none of that name, or a rank's window reaches outside the grid.
    pub fn named_field(&mut self, name: &str, window: Window) -> Result<Array2<f64>> {
        let number = agree_on_field(&self.team, name, self.field_names())?;
        let Some(axis) = number.checked_sub(Quantity::ALL.len()) else {
            return self.field(Quantity::ALL[number].0, window);
        };
        self.team.gather_windows(&self.grid, window)?;
        let ([columns, rows], first) = (window.size(), window.lower()[axis]);
        Ok(Array2::from_shape_fn((rows, columns), |(j, i)| self.grid.center_along(axis, first + [i, j][axis])))
    }

    /// Those of the fields that a result may have, and `x` and `y` of the cells' centres. Later releases may add to them.
    pub fn field_names(&self) -> Vec<String> {
        Quantity::ALL.map(|(_, name)| name).into_iter().chain(["x", "y"]).map(String::from).collect()
    }
}
