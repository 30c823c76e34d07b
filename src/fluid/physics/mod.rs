//! The physics beyond two plain fluids. Each is a [`Model`], which hooks into the stages of a step.

mod buoyancy;
mod model;
mod rheology;
pub mod scalar;
mod tension;

pub use model::{Model, Notes, Stage};

use crate::error::Result;
use crate::fluid::domain::Domain;
use crate::fluid::laws::Laws;

/// Those that some `laws` call for, in the order in which they act.
pub fn models(domain: Domain, laws: &Laws) -> Result<Vec<Box<dyn Model>>> {
    fn boxed(model: Option<impl Model + 'static>) -> Option<Box<dyn Model>> {
        model.map(|model| Box::new(model) as _)
    }
    let all = [
        boxed(scalar::Scalars::new(domain, laws)?),
        boxed(tension::VaryingTension::new(laws)?),
        boxed(buoyancy::Buoyancy::new(laws)?),
        boxed(rheology::Rheology::new(laws)?),
    ];
    Ok(all.into_iter().flatten().collect())
}
