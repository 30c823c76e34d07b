//! The `[[probe]]` tables.

use super::keys;
use super::section::Section;
use crate::error::Result;
use crate::grid::Grid;
use crate::interface::{Probe, Site};
use crate::solid::Solids;

const MOST_PROBES: usize = 256;

pub fn read(root: &mut Section, grid: &Grid, solids: Option<&Solids>) -> Result<Vec<Probe>> {
    let mut probes: Vec<Probe> = Vec::new();
    root.each_table("probe", |section| {
        section.allow_only(keys::PROBE)?;
        let name = read_name(section)?;
        section.check("name", probes.iter().all(|other| other.name != name), "another probe has this name")?;
        section.check("name", probes.len() < MOST_PROBES, format_args!("there may be {MOST_PROBES} probes"))?;
        probes.push(Probe::new(name, read_site(section, grid)?));
        let depth =
            probes.last().and_then(Probe::point).zip(solids).map(|(point, solids)| solids.depth(grid.to_cells(point)));
        section.check(
            "point",
            depth.is_none_or(|depth| depth < 0.5),
            "lies within a solid; it may be on its surface",
        )?;
        Ok(())
    })?;
    Ok(probes)
}

pub fn read_name(section: &mut Section) -> Result<String> {
    let name: String = section.required("name")?;
    let is_name = (1..=40).contains(&name.len()) && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
    section
        .check("name", is_name, "must be 1 to 40 letters from a to z, digits or `_`, as it names a series")
        .map(|()| name)
}

fn read_site(section: &mut Section, grid: &Grid) -> Result<Site> {
    let (point, x, y) = (section.optional::<[f64; 2]>("point")?, section.optional("x")?, section.optional("y")?);
    let (key, site, place) = match (point, x, y) {
        (Some(point @ [x, y]), None, None) => ("point", Site::Point(point), [x, y]),
        (None, Some(at), None) => ("x", Site::Gauge { axis: 0, at }, [at, grid.lower[1]]),
        (None, None, Some(at)) => ("y", Site::Gauge { axis: 1, at }, [grid.lower[0], at]),
        _ => return Err(section.blame("point", "give just one of `point = [x, y]`, or `x` or `y` for a gauge")),
    };
    let is_within = (0..2).all(|axis| (-1e-6..=grid.cells[axis] as f64 + 1e-6).contains(&grid.to_cells(place)[axis]));
    let problem = format!("lies outside the domain, which goes from {:?} to {:?}", grid.lower, grid.upper());
    section.check(key, is_within, problem).map(|()| site)
}
