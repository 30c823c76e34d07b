//! A flow's first state: a solenoidal velocity, with its acceleration and pressure.

use super::diagnostics::at_center;
use super::patch::Mirror;
use super::properties::view;
use super::sweep::sweep;
use super::{Flow, Step};
use crate::boundary::Kind;
use crate::error::{Result, refuse};
use crate::grid::{Grid, Side, Window};
use crate::velocity::Velocity;

/// Errors of the start would last, and it is solved for only once.
const TOLERANCE: f64 = 1e-13;
const NO_STEP: Step = Step { size: 0.0, end: 0.0, courant: 0.0, has_moved: false };

impl Flow {
    /// Collective.
    pub(super) fn start(&mut self, velocity: &mut Velocity) -> Result<()> {
        let time = self.time();
        if self.sides.is_unbalanced(&self.patch.grid, time) {
            refuse!("the inflows do not add up to 0, and no boundary is an outflow");
        }
        self.state.is_ambient_inside = self.find_ambient();
        self.sample(velocity)?;
        self.sides.update(&self.patch, [time; 2]);
        for side in self.patch.sides().filter(|&side| self.sides.kind(side) != Kind::Outflow) {
            let given = self.sides.across[side.number()].iter().chain(std::iter::repeat(&0.0));
            self.patch
                .faces_on(side, 0)
                .zip(given)
                .for_each(|(face, speed)| self.fields.velocity[side.axis][face] = *speed);
        }
        self.check_finite(velocity)?;
        self.measure(&NO_STEP, [0; 2], 0)?;
        self.remove_divergence()?;
        self.measure(&NO_STEP, [0; 2], 0)?;

        // As in a step that goes nowhere. Any length will do where nothing sets one.
        let longest = Some(self.longest_step()).filter(|size| size.is_finite());
        let size = self.following_sides(longest.unwrap_or(1e-3 * self.patch.grid.spacing));
        let step = Step { size, ..NO_STEP };
        self.extrapolate(size, 0.0);
        let iterations = self.accelerate(&step, TOLERANCE)?;
        self.measure(&NO_STEP, iterations, 0).map(drop)
    }

    /// Reads a velocity at the faces. Collective.
    fn sample(&mut self, velocity: &mut Velocity) -> Result<()> {
        let (time, grid, window) = (self.time(), self.patch.grid, self.patch.window);
        velocity.source.prepare(&self.patch.team, &grid, &mut Vec::new(), &mut window.places(&grid))?;
        let (is_on_cells, amplitude) = (velocity.source.is_on_cells(), velocity.source.amplitude(time).unwrap_or(1.0));
        for axis in 0..2 {
            // The faces are the centres of a grid half a cell back.
            let (mut shifted, mut nodes) = (grid, window);
            if !is_on_cells {
                shifted.lower[axis] -= grid.spacing / 2.0;
                nodes = Window::at(window.lower(), self.faces(axis).size);
            }
            for part in pieces(&grid, nodes) {
                let mut values = [(); 2].map(|()| vec![0.0; part.size()[0] * part.size()[1]]);
                velocity.source.sample(&shifted, part, time, values.each_mut().map(|values| &mut values[..]));
                for (cell, value) in part.cells().zip(&values[axis]) {
                    self.fields.velocity[axis][self.patch.index(cell)] = amplitude * value;
                }
            }
            if is_on_cells {
                self.move_to_faces(axis);
            }
        }
        Ok(())
    }

    fn move_to_faces(&mut self, axis: usize) {
        let (region, centers, faces) = (self.faces(axis), &mut self.fields.velocity[axis], &mut self.trial[axis]);
        self.patch.fill_ghosts([centers], (2, [Mirror::cells(1.0)]));
        sweep!(region, [centers], [faces], |at| at.set(faces, at_center(at.by(axis, -1), centers, axis)));
        std::mem::swap(centers, faces);
    }

    /// Collective.
    fn check_finite(&mut self, velocity: &Velocity) -> Result<()> {
        let on_side =
            self.sides.faulty().map(|side| format!("the velocity of boundary.{} is not finite", Side::name(side)));
        let within = self.fields.velocity.iter_mut().find_map(|component| {
            let ((j, i), _) = view(&self.patch, component).indexed_iter().find(|(_, value)| !value.is_finite())?;
            let [x, y] = self.patch.grid.center([self.patch.window.lower()[0] + i, self.patch.window.lower()[1] + j]);
            let cause = velocity.source.explain_gap([x, y]).map(|cause| format!(": {cause}")).unwrap_or_default();
            Some(format!("the first velocity is not finite near x = {x:.6e}, y = {y:.6e}{cause}"))
        });
        match self.patch.team.first_text(on_side.or(within).as_deref()) {
            Some(problem) => refuse!("{problem}"),
            None => Ok(()),
        }
    }

    /// As an impulse would, which spares the heavy fluid. Collective.
    fn remove_divergence(&mut self) -> Result<()> {
        for (response, density) in self.response.iter_mut().zip(&self.properties.density) {
            sweep!(self.patch.cells(), [density], [response], |at| at.set(response, 1.0 / at.get(density)));
        }
        self.close_response();
        self.trial.clone_from(&self.fields.velocity);
        self.solve_pressure(1.0, TOLERANCE)?;
        self.apply_pressure(0.0);
        for axis in 0..2 {
            let (region, fields) = (self.faces(axis), &mut self.fields);
            let (velocity, impulse) = (&mut fields.velocity[axis], &fields.forcing[axis]);
            sweep!(region, [impulse], [velocity], |at| at.add(velocity, at.get(impulse)));
            for field in [&mut fields.forcing[axis], &mut fields.acceleration[axis], &mut fields.pressure] {
                field.fill(0.0);
            }
        }
        Ok(())
    }
}

/// A window in parts that lie in one block each, or just beyond the last.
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
