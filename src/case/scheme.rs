//! The `[scheme]` table: a preset, and the keys that override its choices.

use super::section::Section;
use crate::error::Result;
use crate::grid::Grid;
use crate::scheme::{Advection, Conserved, Interpolation, Model, Scheme, VolumeCorrection};

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Preset {
    Robust,
    Paper,
}

/// The least and most ε, in cells.
const WIDTHS: [f64; 2] = [0.1, 8.0];

pub struct Chosen {
    pub preset: Preset,
    pub scheme: Scheme,
}

pub fn read(section: &mut Section, grid: &Grid, has_fluids: bool) -> Result<Chosen> {
    let preset = section.choice("preset", Some(Preset::Robust))?;
    let base = if preset == Preset::Paper { Scheme::paper() } else { Scheme::robust() }.for_grid(grid);
    let advection = section.choice("advection", Some(base.advection))?;
    let model = section.choice("model", Some(base.model))?;
    let interpolation = section.choice("interpolation", Some(base.interpolation))?;
    // The aids to the main scheme would hide what another model or advection does by itself.
    let is_main = advection == Advection::Lagrangian && model == Model::Conservative;
    let has_own_kernel = model == Model::Conservative && interpolation == Interpolation::Cis;

    let width = section.bounded("width", base.width, WIDTHS)?;
    let relaxes_wider = is_main && has_own_kernel && preset == Preset::Robust;
    let relaxation_width = section.bounded(
        "relaxation_width",
        if relaxes_wider { width.max(base.relaxation_width) } else { width },
        WIDTHS,
    )?;
    section.check(
        "relaxation_width",
        has_own_kernel || relaxation_width == width,
        "applies only to the conservative model with CIS",
    )?;
    let base = base.with_widths(width, relaxation_width);
    // Alone, LIS runs as in the paper: without a skirt, out to where the guard on the logarithm saturates.
    let is_whole_grid = interpolation == Interpolation::Lis && advection == Advection::None;
    let [core, edge] = [base.core, base.edge].map(|zone| if is_whole_grid { 40.0 } else { zone.min(200.0) });
    let stable_pseudo_step = if model == Model::AllenCahn { 1.0 / (8.0 * width + 1.0 / width) } else { f64::INFINITY };
    let scheme = Scheme {
        advection,
        model,
        advection_order: section.or("advection_order", base.advection_order)?,
        integrator: section.choice("integrator", Some(base.integrator))?,
        stretch: section.or("stretch", base.stretch && is_main)?,
        interpolation,
        face_order: section.or("face_order", base.face_order)?,
        guards: section.or("guards", base.guards)?,
        local: section.or("local", base.local && is_main)?,
        initial_width: section.bounded("initial_width", width, [width / 16.0, width * 16.0])?,
        pseudo_step: section.bounded("pseudo_step", base.pseudo_step.min(stable_pseudo_step), [1e-6, 4.0])?,
        pseudo_steps: section.bounded(
            "pseudo_steps",
            base.pseudo_steps,
            [usize::from(advection == Advection::None), 10_000],
        )?,
        core: section.bounded("core", core, [2.0, 200.0])?,
        edge: section.bounded("edge", edge, [2.0, 200.0])?,
        volume_correction: section
            .choice("volume_correction", Some(if is_main { base.volume_correction } else { VolumeCorrection::Off }))?,
        conserved: section.choice("conserved", Some(if has_fluids { Conserved::Sharp } else { base.conserved }))?,
        tolerance: section.bounded("tolerance", base.tolerance, [1e-300, 1e-2])?,
        ..base
    };
    section.check(
        "advection_order",
        [2, 5, 7].contains(&scheme.advection_order),
        "must be 2 (central), or 5 or 7 (upwind)",
    )?;
    section.check("face_order", [2, 4].contains(&scheme.face_order), "must be 2 or 4")?;
    section.check("core", scheme.core <= scheme.edge, format_args!("must not exceed scheme.edge = {}", scheme.edge))?;
    section.check("edge", scheme.zones().edge >= 4.0, "times scheme.width must be at least 4 cells")?;
    Ok(Chosen { preset, scheme })
}
