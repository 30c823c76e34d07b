//! All of a rank's stencils beside the solids, and the speeds of the surfaces that slide.

use std::sync::Arc;

use super::advection::Advection;
use super::extension::Extension;
use super::forms::Sliding;
use super::profile::Profile;
use super::stress::Stress;
use crate::error::Result;
use crate::fluid::boundary::Sides;
use crate::fluid::cut::Openings;
use crate::fluid::mesh::Patch;
use crate::fluid::time::Schedule;
use crate::solid::Solids;

#[derive(Clone)]
pub struct Embedded {
    pub solids: Arc<Solids>,
    pub advection: Advection,
    pub extension: Extension,
    sliding: Sliding,
}

impl Embedded {
    /// It comes with the viscous terms.
    pub fn new(patch: &Patch, (solids, openings): (&Arc<Solids>, &Openings), sides: &Sides) -> Result<(Self, Stress)> {
        let (profile, mut sliding, Openings { apertures, depth, .. }) =
            (Profile::new(solids), Sliding::new(solids)?, openings);
        let stress = Stress::new(patch, (&profile, sides), (apertures, depth), &mut sliding);
        let extension = Extension::new(patch, (&profile, sides), (apertures, depth), &mut sliding);
        Ok((Self { solids: solids.clone(), advection: Advection::new(patch, apertures), extension, sliding }, stress))
    }

    /// Brings the sliding surfaces to a time.
    pub fn slide(&mut self, stress: &mut Stress, time: f64) {
        if self.sliding.update(time) {
            stress.strains.update(&self.sliding);
            stress.curvings.update(&self.sliding);
            self.extension.update(&self.sliding);
        }
    }

    pub fn add_to(&self, schedule: &mut Schedule) {
        self.sliding.add_to(schedule, &self.solids);
    }

    /// The largest speed of a surface on this rank, over the width of its cells.
    pub fn fastest(&self) -> f64 {
        self.sliding.fastest
    }

    /// What is not finite on this rank, if anything is.
    pub fn faulty(&self) -> Option<&'static str> {
        (!self.sliding.is_finite()).then_some("the velocity of a solid's surface")
    }
}
