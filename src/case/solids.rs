//! The `[[solid]]` tables.

use super::boundary::{formula, read_angles};
use super::keys::{BOUNDARY, SOLID};
use super::section::Section;
use super::shapes;
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::Laws;
use crate::grid::Grid;
use crate::input::Remarks;
use crate::parallel::{LongSum, Team};
use crate::scheme::contact::ANGLES;
use crate::solid::{Entry, Solids, ThinPlace, Wall};

const MOST_SOLIDS: usize = 50_000;
const MOST_NAMES: usize = 1000;
/// So many thin places are named.
const MOST_PLACES: usize = 5;
/// A surface whose velocity has more than this part across it brings a warning.
const ACROSS: f64 = 0.2;

pub fn read(root: &mut Section, (grid, laws): (&Grid, &Laws), remarks: &mut Remarks) -> Result<Vec<Entry>> {
    let (mut entries, mut names) = (Vec::new(), std::collections::BTreeSet::new());
    root.each_table("solid", |section| {
        section.check("kind", entries.len() < MOST_SOLIDS, format_args!("there may be {MOST_SOLIDS} solids"))?;
        let (operation, shape) = shapes::read_one(section, (grid, SOLID), remarks)?;
        let name = section.has("name").then(|| super::probes::read_name(section)).transpose()?;
        section.check(
            "name",
            name.as_ref().is_none_or(|it| !BOUNDARY.contains(&it.as_str())),
            "a side has this name",
        )?;
        names.extend(name.clone());
        section.check("name", names.len() <= MOST_NAMES, format_args!("there may be {MOST_NAMES} names"))?;
        let pivot = section.optional("pivot")?;
        section.check(
            "pivot",
            pivot.is_none() || name.is_some(),
            "needs a `name`, as only a named solid reports its torque",
        )?;
        entries.push(Entry { operation, shape, name, pivot, wall: read_wall(section, laws)? });
        Ok(())
    })?;
    Ok(entries)
}

/// `None` if no key says anything of it.
fn read_wall(section: &mut Section, laws: &Laws) -> Result<Option<Wall>> {
    let is_given =
        ["contact_angle", "slip", "slip_length", "u", "v", "values", "fluxes"].into_iter().any(|key| section.has(key));
    let velocity = [formula(section, "u")?, formula(section, "v")?];
    let (slips_freely, slip_length) =
        (section.optional("slip")?.unwrap_or(false), section.optional("slip_length")?.unwrap_or(0.0));
    section.check("slip_length", slip_length >= 0.0, "must not be negative")?;
    for key in ["slip_length", "u", "v"] {
        section.check(key, !slips_freely || !section.has(key), "has no effect with slip = true")?;
    }
    let velocity = velocity.iter().any(Option::is_some).then(|| velocity.map(|text| text.unwrap_or("0".into())));
    let angles = read_angles(section)?.into_iter().flatten().collect();
    let conditions = super::scalars::read_conditions(section, laws)?;
    Ok(is_given.then_some(Wall { angles, slips_freely, slip_length, velocity, conditions }))
}

/// Puts the solids on the grid, and checks what depends on that. `time` is that of the start. Collective.
pub fn place(
    team: &Team,
    root: &Section,
    (entries, grid, time): (&[Entry], &Grid, f64),
    remarks: &mut Remarks,
) -> Result<Solids> {
    root.check(
        "solid",
        grid.cells.iter().all(|&count| count >= 4),
        "needs a grid of at least 4 cells along each axis",
    )?;
    let mut solids = Solids::new(team, grid, entries).map_err(|cause| root.blame("solid", cause))?;
    let domain = format!("the domain, which goes from {:?} to {:?}", grid.lower, grid.upper());
    let has_fluid = solids.rows.sizes.iter().any(|&size| size >= 1.0);
    root.check(
        "solid",
        has_fluid,
        format_args!("the solids fill {domain}; to cut a hole, give a shape operation = \"subtract\""),
    )?;
    let surface: Vec<_> = solids.surface(team).map(|(point, area)| (point, area, solids.owners(point))).collect();
    let blame = |holds: &dyn Fn(&Entry) -> bool, key: &str, problem: &str| {
        root.blame_within("solid", &format!("solid.{}.{key}", entries.iter().position(holds).unwrap_or(0)), problem)
    };
    let unseen = format!("has no surface in {domain}, or is too small for its cells");
    let has_surface = team.any(!surface.is_empty());
    if !has_surface {
        remarks.warnings.push(root.blame("solid", &unseen).to_string());
    }
    for (number, body) in solids.bodies.iter().enumerate().filter(|_| has_surface) {
        if !team.any(surface.iter().any(|(.., owners)| owners.1 == Some(number))) {
            remarks.warnings.push(blame(&|it| it.name.as_ref() == Some(&body.name), "name", &unseen).to_string());
        }
    }
    for (number, wall) in solids.walls.iter().enumerate() {
        let own: Vec<_> = surface.iter().filter(|it| it.2.0 == number).map(|it| it.0).collect();
        let blame = |key: &str, problem: &str| blame(&|entry| entry.wall.as_ref() == Some(wall), key, problem);
        let values = |text: &String| {
            Expression::new(text)
                .map(|it| Vec::from_iter(own.iter().map(|&point| it.at(solids.grid.within_sides(point), time))))
        };
        let angles = wall.angles.iter().map(values).collect::<Result<Vec<_>>>()?;
        if team.any(!angles.iter().flatten().all(|angle| (ANGLES[0] - 1e-9..=ANGLES[1] + 1e-9).contains(angle))) {
            return Err(blame("contact_angle", "must be from 15 to 165 degrees, all over the surface"));
        } else if angles.len() == 2
            && team.any(angles[0].iter().zip(&angles[1]).any(|(receding, advancing)| receding > advancing))
        {
            return Err(blame(
                "contact_angle",
                "the receding angle comes first, and must not exceed the advancing one",
            ));
        }
        let Some([u, v]) = &wall.velocity else { continue };
        let (u, v, mut sums) = (values(u)?, values(v)?, [LongSum::ZERO; 2]);
        for (k, [x, y]) in own.iter().map(|&point| solids.beside(point).normal).enumerate() {
            sums.iter_mut().zip([u[k].hypot(v[k]), (u[k] * x + v[k] * y).abs()]).for_each(|(sum, term)| *sum += term);
        }
        let sums = team.long_sums(&sums);
        if !sums[0].is_finite() {
            return Err(blame("u", "the velocity is not finite on the surface"));
        } else if sums[1] > ACROSS * sums[0] {
            remarks
                .warnings
                .push(blame("u", "a solid does not move, so only the part along its surface counts").to_string());
        }
    }
    let places = solids.thin_places(team);
    solids.forget(team);
    for ThinPlace { is_plate, width, needed, point: [x, y] } in places.iter().take(MOST_PLACES) {
        let (what, effect) = if *is_plate { ("plate", "may leak") } else { ("gap", "passes too little or too much") };
        let problem = format!(
            "the {what} at x = {x:.6e}, y = {y:.6e} is too thin for the grid, and {effect}: {width:.2} cells across, where it needs {needed}"
        );
        remarks.warnings.push(root.blame("solid", problem).to_string());
    }
    if places.len() > MOST_PLACES {
        remarks.warnings.push(
            root.blame("solid", format_args!("{} more places are too thin", places.len() - MOST_PLACES)).to_string(),
        );
    }
    Ok(solids)
}
