//! The `[time]` table.

use std::time::Duration;

use super::Purpose;
use super::scheme::{Chosen, Preset};
use super::section::Section;
use crate::error::{Result, refuse};
use crate::fluid::StepRule;
use crate::grid::Grid;
use crate::scheme::{Advection, Scheme};

const MAX_STEPS: f64 = 1e12;

pub struct Timing {
    pub end: f64,
    pub max_steps: Option<usize>,
    pub wall_limit: Option<Duration>,
}

pub enum Stepping {
    Given(f64),
    /// Fixed by the Courant number over the whole domain at the start, as in the paper.
    FromStart(f64),
    Adaptive(f64),
}

pub fn read(
    section: &mut Section,
    Chosen { preset, scheme }: &Chosen,
    has_fluids: bool,
    purpose: Purpose,
) -> Result<(Timing, Stepping)> {
    let end: f64 = if purpose == Purpose::Library { section.or("end", 0.0) } else { section.required("end") }?;
    section.check(
        "end",
        end == 0.0 || (1e-100..1e100).contains(&end),
        format_args!("must be 0, or from 1e-100 to 1e100, not {end}"),
    )?;
    let stepping = if let Some(step) = section.optional::<f64>("step")? {
        section.check("step", step > 0.0, format_args!("must be positive, not {step}"))?;
        section.check("step", !section.has("courant"), "give either `step` or `courant`")?;
        let is_adaptive = section.or("adaptive", false)?;
        section.check("adaptive", !is_adaptive, "a given `step` cannot adapt; give `courant` instead")?;
        Stepping::Given(step)
    } else if has_fluids {
        let courant = section.or("courant", StepRule::DEFAULT_COURANT)?;
        section.check("courant", courant > 0.0, format_args!("must be positive, not {courant}"))?;
        let is_adaptive = section.or("adaptive", true)?;
        section.check("adaptive", is_adaptive, "with [fluids] the step adapts, unless `step` gives it")?;
        Stepping::Adaptive(courant)
    } else {
        let courant = section.or("courant", scheme.courant.min(scheme.courant_limit()))?;
        scheme.with_courant(courant).map_err(|error| section.blame("courant", error))?;
        if section.or("adaptive", *preset == Preset::Robust)? {
            Stepping::Adaptive(courant)
        } else {
            Stepping::FromStart(courant)
        }
    };
    Ok((
        Timing { end, max_steps: section.optional("max_steps")?, wall_limit: section.optional("wall_limit")? },
        stepping,
    ))
}

impl Stepping {
    /// A flow takes the steps, and its interface follows in as many as it needs.
    pub fn for_flow(self, end: f64) -> Result<StepRule> {
        match self {
            Self::Given(step) => check_count(step, end).map(|()| StepRule::Given(step)),
            Self::FromStart(courant) | Self::Adaptive(courant) => Ok(StepRule::Courant(courant)),
        }
    }

    /// `fastest` gives the largest speed at the start.
    pub fn apply(self, mut scheme: Scheme, grid: &Grid, fastest: impl FnOnce() -> f64, end: f64) -> Result<Scheme> {
        match self {
            Self::Given(step) => scheme.fixed_step = Some(step),
            Self::Adaptive(courant) => scheme.courant = courant,
            Self::FromStart(courant) => {
                // A flow that starts from rest sets no step, so the step adapts.
                let step = courant * grid.spacing / fastest();
                (scheme.courant, scheme.fixed_step) = (courant, Some(step).filter(|step| step.is_finite()));
            }
        }
        if scheme.advection == Advection::None {
            let pseudo_time = scheme.pseudo_steps as f64 * scheme.pseudo_step * grid.spacing;
            scheme.fixed_step = Some(if let Self::Given(step) = self { step.min(pseudo_time) } else { pseudo_time });
        }
        scheme.fixed_step.map_or(Ok(()), |step| check_count(step, end)).map(|()| scheme)
    }
}

fn check_count(step: f64, end: f64) -> Result<()> {
    if end / step > MAX_STEPS {
        refuse!("steps of {step:e} would be more than the limit of {MAX_STEPS:e} up to time.end = {end}");
    }
    Ok(())
}
