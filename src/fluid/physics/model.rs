//! What a step asks of a model.

use crate::container::Items;
use crate::error::Result;
use crate::fluid::domain::{Domain, Medium};
use crate::fluid::laws::Variable;
use crate::fluid::mesh::{Dense, Fragment, Patch};
use crate::fluid::state::Fields;
use crate::fluid::surface::Tension;
use crate::fluid::time::{Schedule, Step};
use crate::grid::Grid;
use crate::interface::Interface;

/// The numbers that the models save, each under keys of its own.
pub type Notes = serde_json::Map<String, serde_json::Value>;

/// What a model may read and change.
pub struct Stage<'a> {
    /// `None` at a start or a resume, where nothing moves.
    pub step: Option<&'a Step>,
    pub interface: &'a Interface,
    pub medium: &'a mut Medium,
    pub fields: &'a mut Fields,
    pub tension: &'a mut Option<Tension>,
    /// What formulas read of the scalars.
    pub variables: &'a mut [Variable],
}

/// All methods that take a [`Stage`] are collective.
pub trait Model: BoxedClone + Send {
    /// Adds the formulas that steps must follow.
    fn add_to(&self, _: &mut Schedule, _: &Grid) {}

    /// Gives its fields their first values.
    fn start(&mut self, _: &mut Stage) -> Result<()> {
        Ok(())
    }

    /// Acts once the contour has moved, and before the forces are found. The velocity is that of the step's middle.
    fn follow_contour(&mut self, _: &mut Stage) -> Result<()> {
        Ok(())
    }

    /// Acts once the velocity is that of the step's end.
    fn follow_velocity(&mut self, _: &mut Stage) -> Result<()> {
        Ok(())
    }

    /// The longest next step that it allows.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The names of its series, and their values after the last step.
    fn series(&self) -> &[(String, f64)] {
        &[]
    }

    /// The names of the fields that it adds to a frame.
    fn field_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Writes the one of those with some `number` at this rank's centres.
    fn write_field(&self, _: Domain, _number: usize, _: &mut Dense) {}

    /// Adds the numbers that outlast a step.
    fn note(&self, _: &mut Notes) {}

    /// This rank's part of the fields that do.
    fn saved_fields(&self, _: &Patch) -> Vec<Fragment> {
        Vec::new()
    }

    /// Reads both from among those of all others, in place of a [start](Self::start).
    fn load(&mut self, _: &mut Stage, _: &Notes, _: &Items) -> Result<()> {
        Ok(())
    }
}

pub trait BoxedClone {
    fn boxed_clone(&self) -> Box<dyn Model>;
}

impl<T: Model + Clone + 'static> BoxedClone for T {
    fn boxed_clone(&self) -> Box<dyn Model> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Model> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}
