//! The `[time]` table.

use std::time::Duration;

use super::Purpose;
use super::parameters::words;
use super::scheme::{Chosen, Preset};
use super::section::Section;
use crate::error::{Result, refuse};
use crate::fluid::{FlowDiagnostics, StepRule};
use crate::grid::Grid;
use crate::interface::Diagnostics;
use crate::scheme::{Advection, Scheme};

const MAX_STEPS: f64 = 1e12;

pub struct Timing {
    pub start: f64,
    pub end: f64,
    /// The text of that condition.
    pub stop_when: Option<String>,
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
    (purpose, start): (Purpose, f64),
) -> Result<(Timing, Stepping)> {
    let end: f64 = if purpose == Purpose::Library { section.or("end", start) } else { section.required("end") }?;
    section.check(
        "end",
        end == 0.0 || (1e-100..1e100).contains(&end),
        format_args!("must be 0, or from 1e-100 to 1e100, not {end}"),
    )?;
    let is_ahead = end >= start || purpose == Purpose::Library;
    section.check(
        "end",
        is_ahead,
        format_args!("lies before t = {start}, at which [start] begins; it is on the same clock"),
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
    let (max_steps, wall_limit) = (section.optional("max_steps")?, section.optional("wall_limit")?);
    Ok((Timing { start, end, stop_when: read_condition(section)?, max_steps, wall_limit }, stepping))
}

fn read_condition(section: &mut Section) -> Result<Option<String>> {
    let Some(typed) = section.optional::<String>("stop_when")? else { return Ok(None) };
    let of_flow = FlowDiagnostics::default();
    let columns = Diagnostics::default().columns().into_iter().chain(of_flow.columns());
    let mut names = columns.chain(of_flow.budget_columns(&Diagnostics::default())).map(|column| column.0);
    if let Some(name) = names.find(|&name| section.parameters.has(name) && words(&typed).any(|word| word == name)) {
        return Err(section
            .blame("stop_when", format_args!("`{name}` is both a diagnostic and a parameter; rename the parameter")));
    }
    section.formula("stop_when").map(Some)
}

impl Timing {
    pub fn duration(&self) -> f64 {
        self.end - self.start
    }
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
