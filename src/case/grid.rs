//! The `[grid]` table, and the `[frame]` that moves it.

use super::keys;
use super::parameters::words;
use super::section::Section;
use crate::boundary::{Boundary, Kind};
use crate::error::Result;
use crate::fluid::{Flow, Forces, Laws};
use crate::grid::{Grid, Side};

pub fn read(section: &mut Section, has_fluids: bool) -> Result<Grid> {
    let cells = section.required("cells")?;
    let (lower, upper) = (section.or("lower", [0.0; 2])?, section.or("upper", [1.0; 2])?);
    let culprit = if (0..2).all(|axis| lower[axis] < upper[axis]) { "cells" } else { "upper" };
    let mut grid = Grid::new(cells, lower, upper).map_err(|error| section.blame(culprit, error))?;
    grid = grid.periodic(section.or("periodic", [false; 2])?);
    if section.or("axisymmetric", false)? {
        grid = grid.axisymmetric().map_err(|error| section.blame("axisymmetric", error))?;
    }
    section.check(
        "growth",
        section.has("fine") || !section.has("growth"),
        "needs the window `fine`, outside which cells grow",
    )?;
    if section.has("fine") {
        let corners = section.table("fine", keys::FINE, |fine| {
            let corners: [[f64; 2]; 2] = [fine.or("lower", lower)?, fine.or("upper", upper)?];
            let is_box = (0..2).all(|axis| corners[0][axis] < corners[1][axis]);
            fine.check("upper", is_box, format_args!("must exceed lower, {:?}, in both x and y", corners[0]))
                .map(|()| corners)
        })?;
        let growth = section.or("growth", Grid::DEFAULT_GROWTH)?;
        let problem = format!("must be from 1 to {}, as it is the ratio of two neighbours' widths", Grid::MOST_GROWTH);
        section.check("growth", (1.0..=Grid::MOST_GROWTH).contains(&growth), problem)?;
        grid = grid.graded(corners, growth).map_err(|error| section.blame("fine", error))?;
    }
    let fits = !has_fluids || grid.cell_count() <= Flow::MAX_CELLS;
    section.check("cells", fits, "with [fluids] the fields are dense, and limited to 2^30 cells").map(|()| grid)
}

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
enum Follow {
    None,
    X,
    Y,
    Both,
}

/// The axes along which the grid follows the inside fluid.
pub fn read_frame(section: &mut Section, grid: &Grid, flow: Option<(&[Boundary; 4], &Forces)>) -> Result<[bool; 2]> {
    let axes = match section.choice("follow", None)? {
        Follow::None => return Ok([false; 2]),
        Follow::X => [true, false],
        Follow::Y => [false, true],
        Follow::Both => [true; 2],
    };
    let Some((sides, forces)) = flow else { return Err(section.blame("follow", "needs a [fluids] table")) };
    section.check("follow", !(grid.is_axisymmetric && axes[0]), "about an axis it can only be \"y\"")?;
    for (axis, name) in ["x", "y"].into_iter().enumerate().filter(|it| axes[it.0]) {
        let varies = |text: &String| words(text).any(|word| word == name);
        let is_placed = |side: Side| {
            sides[side.number()].each_part().any(|part| {
                let single =
                    [&part.phase, &part.pressure, &part.contact_angle, &part.advancing_angle].into_iter().flatten();
                let has_place = side.axis != axis && (part.range.is_some() || part.level.is_some());
                has_place
                    || part.kind == Kind::Waves
                    || single
                        .chain(part.velocity.iter().flatten())
                        .chain(part.conditions.iter().map(|it| &it.formula))
                        .any(varies)
            })
        };
        let placed =
            Side::ALL.into_iter().find(|&side| is_placed(side)).map(|side| format!("boundary.{}", side.name()));
        let placed = placed.or(forces.acceleration.iter().flatten().any(varies).then(|| "fluids.acceleration".into()));
        let Laws { tension, viscosities, buoyancy, scalars } = &forces.laws;
        let mut of_fluids = viscosities.iter().chain([tension]).flatten().chain(buoyancy.iter().flatten());
        let placed = placed.or(of_fluids.any(varies).then(|| "a formula in [fluids]".into()));
        let placed = placed.or(scalars
            .iter()
            .flat_map(|it| &it.source)
            .flatten()
            .any(varies)
            .then(|| "a scalar's source".into()));
        if let Some(key) = placed {
            return Err(section.blame(
                "follow",
                format_args!("{key} depends on the place along {name}, and would move with the grid"),
            ));
        }
    }
    Ok(axes)
}
