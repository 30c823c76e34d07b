//! The `[output]` table.

use std::time::Duration;

use super::keys::{BOUNDARY, suggestion};
use super::section::Section;
use crate::error::Result;
use crate::fluid::{DERIVED_NAMES, Laws, SOLID_NAME, output_names};
use crate::grid::{Grid, Side};
use crate::output::Layout;
use crate::scheme::Quantity;
use crate::solid::Solids;

const MAX_FRAMES: usize = 100_000;

pub struct Output {
    pub frames: usize,
    pub layout: Layout,
    pub quantities: Vec<Quantity>,
    /// Empty without a flow.
    pub flow_fields: Vec<String>,
    /// The sides whose forces are measured.
    pub forces: Vec<Side>,
    pub checkpoint_every: Option<Duration>,
    pub has_drops: bool,
    pub has_journal: bool,
}

pub fn read(section: &mut Section, (grid, solids): (&Grid, Option<&Solids>), laws: Option<&Laws>) -> Result<Output> {
    let (has_fluids, scalars) = (laws.is_some(), laws.into_iter().flat_map(|it| &it.scalars).map(|it| it.name.clone()));
    let frames = section.or("frames", 10)?;
    section.check("frames", frames <= MAX_FRAMES, format_args!("must be at most {MAX_FRAMES}"))?;
    let layout = section.choice("layout", Some(if has_fluids { Layout::Dense } else { Layout::default_for(grid) }))?;
    section.check(
        "layout",
        layout == Layout::Band || grid.cell_count() <= Layout::MAX_DENSE_CELLS,
        "\"dense\" is limited to 2^30 cells; use \"band\"",
    )?;
    let names: Vec<String> = section.or("fields", Vec::new())?;
    let has = |known: &&str| names.iter().any(|name| name == known);
    let flow_fields =
        output_names().into_iter().chain(DERIVED_NAMES.into_iter().filter(has)).chain(solids.map(|_| SOLID_NAME));
    let flow_fields: Vec<_> = flow_fields.filter(|_| has_fluids).map(String::from).chain(scalars).collect();
    let quantities = read_quantities(section, names.iter().filter(|name| !flow_fields.contains(name)))?;
    let forces = read_forces(section, (grid, solids), has_fluids)?;
    let (checkpoint_every, has_drops) = (section.optional("checkpoint_every")?, section.or("drops", true)?);
    let has_journal = section.or("journal", true)?;
    Ok(Output { frames, layout, quantities, flow_fields, forces, checkpoint_every, has_drops, has_journal })
}

fn read_quantities<'a>(section: &Section, names: impl Iterator<Item = &'a String>) -> Result<Vec<Quantity>> {
    let (mut quantities, all) = (vec![Quantity::Psi, Quantity::Alpha, Quantity::Kappa], Quantity::ALL.map(|it| it.1));
    for name in names {
        // A vector's name stands for both its components.
        let is_named = |known: &str| known == name || known.strip_suffix(['x', 'y']) == Some(&format!("{name}_"));
        let (known, of_flow) = (all.join(", "), DERIVED_NAMES.join(", "));
        let problem = format!("unknown field `{name}`; there are {known}, and with [fluids] also {of_flow}");
        section.check("fields", all.into_iter().any(is_named), problem)?;
        quantities.extend(Quantity::ALL.into_iter().filter(|(_, known)| is_named(known)).map(|(quantity, _)| quantity));
    }
    quantities.sort_by_key(|&quantity| quantity as usize);
    quantities.dedup();
    Ok(quantities)
}

fn read_forces(section: &mut Section, (grid, solids): (&Grid, Option<&Solids>), has_fluids: bool) -> Result<Vec<Side>> {
    let names: Vec<String> = section.or("forces", Vec::new())?;
    // A named solid reports its force anyway.
    for name in names.iter().filter(|&name| solids.is_none_or(|it| it.bodies.iter().all(|body| body.name != *name))) {
        section.check("forces", has_fluids, "needs a [fluids] table")?;
        let Some(side) = Side::ALL.into_iter().find(|side| side.name() == name) else {
            return Err(
                section.blame("forces", format_args!("unknown side `{name:.40}`; {}", suggestion(name, BOUNDARY)))
            );
        };
        let is_wall = !(grid.periodic[side.axis] || side.is_axis(grid));
        section.check(
            "forces",
            is_wall,
            format_args!("`{name}` is periodic or the axis, so nothing is there to be pushed"),
        )?;
    }
    Ok(Side::ALL.into_iter().filter(|side| names.iter().any(|name| name == side.name())).collect())
}
