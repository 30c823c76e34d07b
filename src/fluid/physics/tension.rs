//! A tension that is a formula of the place, the time and the scalars.

use super::model::{Model, Stage};
use crate::error::Result;
use crate::fluid::domain::Medium;
use crate::fluid::laws::{Law, Laws, Variables};
use crate::fluid::surface::Tension;
use crate::fluid::time::Schedule;
use crate::grid::Grid;

#[derive(Clone)]
pub struct VaryingTension(Law);

impl VaryingTension {
    pub fn new(laws: &Laws) -> Result<Option<Self>> {
        laws.tension.as_ref().map(|text| laws.law("fluids.surface_tension", text).map(Self)).transpose()
    }
}

impl Model for VaryingTension {
    fn add_to(&self, schedule: &mut Schedule, grid: &Grid) {
        self.0.add_to(schedule, grid);
    }

    fn follow_contour(&mut self, stage: &mut Stage) -> Result<()> {
        let Medium { patch, cut, material, .. } = stage.medium;
        let variables = Variables { patch, time: stage.interface.time(), scalars: stage.variables };
        stage.tension.get_or_insert_with(|| Tension::new(patch)).update((&self.0, variables), cut, material)
    }
}
