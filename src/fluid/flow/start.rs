//! The velocity that a flow starts from.

use crate::error::{Result, refuse};
use crate::fluid::boundary::Sides;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Mirror, Node, Patch, sweep};
use crate::grid::{Grid, Window};
use crate::velocity::Velocity;

/// Reads the `given` velocity at the faces, and puts that of the sides on them. Collective.
pub fn first_velocity(
    Domain { patch, sides, walls, .. }: Domain,
    time: f64,
    given: &mut Velocity,
    velocity: &mut [Dense; 2],
) -> Result<()> {
    sample(patch, sides, time, given, velocity)?;
    walls.narrow(velocity);
    sides.impose(patch, velocity);
    check_finite(patch, sides.faulty(time), given, velocity)
}

/// Collective.
fn sample(patch: &Patch, sides: &Sides, time: f64, given: &mut Velocity, velocity: &mut [Dense; 2]) -> Result<()> {
    let (grid, window, source) = (patch.grid, patch.window, &mut given.source);
    source.prepare(&patch.team, &grid, &mut Vec::new(), &mut window.places(&grid))?;
    let (is_on_cells, amplitude) = (source.is_on_cells(), source.amplitude(time).unwrap_or(1.0));
    for (axis, component) in velocity.iter_mut().enumerate() {
        // The faces are the centres of a grid half a cell back.
        let (mut shifted, mut nodes, faces) = (grid, window, sides.faces(patch, axis));
        if !is_on_cells {
            shifted = grid.starting_at([0, 1].map(|k| -Node::Face(axis).offset(k)), grid.cells);
            nodes = Window::at(window.lower(), faces.size);
        }
        for part in pieces(&grid, nodes) {
            let mut values = [(); 2].map(|()| vec![0.0; part.size()[0] * part.size()[1]]);
            source.sample(&shifted, part, time, values.each_mut().map(|values| &mut values[..]));
            part.cells().zip(&values[axis]).for_each(|(cell, value)| component[patch.index(cell)] = amplitude * value);
        }
        if is_on_cells {
            let mut centers = std::mem::replace(component, Dense::zeros(patch.frame));
            patch.fill_ghosts([&mut centers], (2, [Mirror::even(Node::Center)]));
            sweep!(faces, [centers], [component], |at| at.set(component, at.by(axis, -1).centered(centers, axis)));
        }
    }
    Ok(())
}

/// Collective.
fn check_finite(patch: &Patch, faulty: Option<String>, given: &Velocity, velocity: &mut [Dense; 2]) -> Result<()> {
    let on_side = faulty.map(|what| format!("{what} is not finite"));
    let within = velocity.iter_mut().find_map(|component| {
        let ((j, i), _) = patch.view(component).indexed_iter().find(|(_, value)| !value.is_finite())?;
        let [x, y] = patch.grid.center([patch.window.lower()[0] + i, patch.window.lower()[1] + j]);
        let cause = given.source.explain_gap([x, y]).map(|cause| format!(": {cause}")).unwrap_or_default();
        Some(format!("the first velocity is not finite near x = {x:.6e}, y = {y:.6e}{cause}"))
    });
    match patch.team.first_text(on_side.or(within).as_deref()) {
        Some(problem) => refuse!("{problem}"),
        None => Ok(()),
    }
}

/// Cuts a window into parts that lie in one block each, or just beyond the last.
fn pieces(grid: &Grid, window: Window) -> impl Iterator<Item = Window> {
    let cut = |axis: usize| {
        let range = window.along(axis);
        let starts = (range.start..range.end).filter(move |&k| {
            k == range.start || k == grid.cells[axis] || k == grid.span(axis, grid.block_along(axis, k)).start
        });
        starts.chain([range.end]).collect::<Vec<_>>()
    };
    let [columns, rows] = [0, 1].map(cut);
    let counts = [&columns, &rows].map(|cuts| cuts.len() - 1);
    Window::at([0, 0], counts).cells().map(move |[i, j]| Window::new(columns[i]..columns[i + 1], rows[j]..rows[j + 1]))
}
