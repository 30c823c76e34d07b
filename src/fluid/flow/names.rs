//! A flow's diagnostics and fields by the names that they have in a result.

use ndarray::Array2;

use super::Flow;
use crate::error::Result;
use crate::fluid::meters::frames::{self, DERIVED_NAMES, SOLID_NAME};
use crate::fluid::meters::series_names;
use crate::fluid::state::output_names;
use crate::grid::Window;
use crate::interface::{Diagnostics, agree_on_field, find_named};

impl Flow {
    /// The time series that every result has, with their values after the last step.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let flow = self.diagnostics();
        let (time_step, courant, centroid) = (flow.time_step, flow.courant, flow.centroid);
        let interface = Diagnostics { time_step, courant, centroid, ..*self.interface.diagnostics() };
        interface.columns().into_iter().chain(flow.columns()).chain(flow.budget_columns(&interface))
    }

    /// The values of the series that a case has asked for, beyond those of the interface's probes.
    pub(crate) fn readings(&self) -> impl Iterator<Item = f64> {
        let of_frame = self.displacement().into_iter().filter(|_| self.state.follower.is_on());
        self.state
            .meters
            .readings
            .iter()
            .copied()
            .chain(of_frame)
            .chain(self.models.iter().flat_map(|model| model.series()).map(|it| it.1))
    }

    fn named_diagnostics(&self) -> impl Iterator<Item = (String, f64)> {
        let lost = self.interface.volume_lost().unwrap_or(0.0);
        let fixed = self.columns().chain([("volume_lost", lost)]).chain(self.interface.more_columns(self.steps()));
        let names = series_names(
            self.interface.probes(),
            (&self.state.meters.sides(), self.medium.cut.walls.names()),
            &self.state.follower,
        );
        let of_models = self.models.iter().flat_map(|model| model.series()).map(|it| it.0.clone());
        let asked_for = self.interface.probe_columns().chain(names.into_iter().chain(of_models).zip(self.readings()));
        fixed.map(|(name, value)| (name.into(), value)).chain(asked_for)
    }

    /// As [`Interface::diagnostic`](crate::Interface::diagnostic).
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

    /// One of the [`Self::field_names`] at a window's cells, indexed `[j, i]`. Collective: each rank asks for the same
    /// field, on any window or an empty one.
    ///
    /// # Errors
    /// If there is none of that name, or a rank's window reaches outside the grid.
    pub fn named_field(&mut self, name: &str, window: Window) -> Result<Array2<f64>> {
        let number = agree_on_field(&self.medium.patch.team, name, self.field_names())?;
        if number >= self.own_field_names().count() {
            return self.interface.named_field(name, window);
        }
        let [field] = frames::in_window(&self.medium.patch, &self.frame(&[name]), window)?;
        Ok(field)
    }

    /// The flow's own, and then the interface's. Later releases may add to them.
    pub fn field_names(&self) -> Vec<String> {
        self.own_field_names().map(String::from).chain(self.interface.field_names()).collect()
    }

    fn own_field_names(&self) -> impl Iterator<Item = &str> {
        let fixed =
            output_names().into_iter().chain(DERIVED_NAMES).chain(self.medium.cut.walls.depths().map(|_| SOLID_NAME));
        fixed.map(|name| -> &str { name }).chain(self.models.iter().flat_map(|model| model.field_names()))
    }
}
