//! Surface tension, gravity and the pressure on outflows, as a jump J of p − ρ g·x across the contour.
//!
//! The force J∇H is differenced like the pressure, which therefore balances a state of rest exactly. H is the step that the
//! density takes, so all of the layer in which it changes moves as the heavy fluid does.

use super::Flow;
use crate::boundary::Kind;
use crate::grid::Side;

/// It accelerates a face by `rise`/(ρh).
#[derive(Clone, Copy)]
pub struct Jump {
    pub axis: usize,
    pub face: usize,
    pub rise: f64,
}

/// Where the contour meets an outflow, or a wall at an angle.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Meeting {
    pub side: usize,
    pub along: f64,
    /// On an outflow, at the side itself; on a wall, where the contour crosses its first cells.
    pub jump: f64,
}

impl Flow {
    /// On this rank's faces.
    pub(super) fn jumps(&mut self, meetings: &[Meeting]) -> Vec<Jump> {
        self.state.meets_outflow = meetings.iter().any(|meeting| self.sides.kinds[meeting.side] == Kind::Outflow);
        let (properties, mut jumps) = (&self.properties, Vec::new());
        for (axis, faces) in properties.layer.iter().enumerate() {
            let step = self.patch.frame.steps(axis)[0] as usize;
            let rise = |face: usize| {
                self.jump_near(face, Some(axis), meetings) * (properties.share[face] - properties.share[face - step])
            };
            jumps.extend(faces.iter().map(|&face| Jump { axis, face, rise: rise(face) }));
        }
        self.outflows().for_each(|side| self.add_outflow(side, meetings, &mut jumps));
        jumps
    }

    /// All ranks', in order along each side. Collective.
    pub(super) fn meetings(&self) -> Vec<Meeting> {
        let (patch, grid, mut mine) = (&self.patch, &self.patch.grid, Vec::new());
        let has_angle = |side: &Side| self.interface.boundaries()[side.number()].contact_angle.is_some();
        if !(self.sides.has_outflow() || Side::ALL.iter().any(has_angle)) {
            return mine;
        }
        for (side, axis) in self.outflows().chain(patch.sides().filter(has_angle)).map(|side| (side, 1 - side.axis)) {
            for cell in patch.faces_on(side, 0).map(|face| patch.cell_beside(side, face)) {
                let Some(crossing) = self.crossing(axis, patch.cell_at(cell)) else { continue };
                let along = crossing.point[axis];
                let point = if has_angle(&side) { grid.to_world(crossing.point) } else { side.point(grid, along) };
                let jump = self.fluids.jump(grid, point, crossing.kappa);
                mine.push(Meeting { side: side.number(), along, jump });
            }
        }
        let mut all = patch.team.gather(&mine);
        all.sort_by(|a, b| a.along.total_cmp(&b.along).then(a.jump.total_cmp(&b.jump)));
        all
    }

    /// For the solve to start from, moves the pressure's jump with the contour, and extrapolates the rest of its last change.
    pub(super) fn guess_pressure(&mut self, step: f64, jumps: &[Jump], meetings: &[Meeting]) {
        let share = if self.state.steps > 0 { step / self.state.diagnostics.time_step } else { 0.0 };
        let (patch, pressure, old) = (&self.patch, &mut self.fields.pressure, &mut self.fields.old_pressure);
        super::sweep::sweep!(patch.cells(), [], [pressure, old], |at| {
            let last = at.get(pressure);
            at.set(pressure, (last - at.get(old)).mul_add(share, last));
            at.set(old, last);
        });
        // That of a cell's own face is near enough.
        let (share, known) = (&self.properties.share, &mut self.krylov.search[0]);
        self.properties.swept.iter().for_each(|&(cell, _)| known[cell] = f64::NAN);
        for &Jump { axis, face, rise } in &jumps[..self.properties.layer.iter().map(Vec::len).sum()] {
            known[face] = rise / (share[face] - share[face - patch.frame.steps(axis)[0] as usize]);
        }
        for &(cell, gain) in &self.properties.swept {
            let known = Some(self.krylov.search[0][cell]).filter(|jump| !jump.is_nan());
            self.krylov.search[0][cell] = 0.0;
            let rise = known.unwrap_or_else(|| self.jump_near(cell, None, meetings)) * gain;
            self.fields.pressure[cell] += rise;
            self.fields.old_pressure[cell] += rise;
        }
    }
}
