//! The `[boundary]` table.

use super::keys;
use super::section::Section;
use crate::error::Result;
use crate::expression::{Graph, Program, Variable};
use crate::grid::{Grid, Side};
use crate::interface::Boundary;
use crate::scheme::{Advection, Scheme};

pub fn read(section: &mut Section, grid: &Grid, scheme: &Scheme) -> Result<Boundary> {
    let mut boundary = Boundary::default();
    for (side, &name) in Side::ALL.into_iter().zip(keys::BOUNDARY) {
        if !section.has(name) {
            continue;
        }
        section.check(name, !grid.periodic[side.axis], "this side is periodic (grid.periodic), so it is no wall")?;
        boundary.phases[side.number()] = section.table(name, keys::WALL, |wall| {
            let Some(text) = wall.optional::<String>("phase")? else { return Ok(None) };
            wall.check("phase", side.is_wall(grid), "needs at least 3 cells between this wall and the opposite one")?;
            wall.check("phase", scheme.advection == Advection::Lagrangian, "needs scheme.advection = \"lagrangian\"")?;
            let mut graph = Graph::default();
            let root = graph
                .parse(&text, &[Variable::X, Variable::Y, Variable::T])
                .map_err(|cause| wall.blame("phase", cause))?;
            Ok(Some(Program::new(&graph, &[root])))
        })?;
    }
    Ok(boundary)
}
