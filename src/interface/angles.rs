//! Watching the contact angles that change with time. Their first values were checked with the rest of the input.

use super::Interface;
use super::warnings::Trouble;
use crate::error::{Result, fail};
use crate::grid::Side;
use crate::scheme::contact::ANGLES;

impl Interface {
    /// The side, the value and the place of each angle that a wall has at a `time`, where this rank's contour meets it.
    fn angles_at(&self, time: f64) -> Vec<(Option<Side>, f64, [f64; 2])> {
        let (grid, walls, mut angles) = (&self.grid, &self.boundaries, Vec::new());
        for (block, cell) in self.band_blocks().flat_map(|at| at.masks.cut.cells().map(move |cell| (at.block, cell))) {
            let cell = [0, 1].map(|axis| block.origin[axis] + cell[axis]);
            let center = cell.map(|index| index as f64 + 0.5);
            for (side, parts) in Side::ALL.into_iter().zip(&walls.sides).filter(|it| it.0.height(grid, center) < 1.0) {
                let (along, Some(parts)) = (center[1 - side.axis], parts) else { continue };
                let place = side.wrapped_point(grid, along);
                let formulas = &parts.parts[parts.layout.part_at(along)].angles;
                angles.extend(formulas.iter().map(|angle| (Some(side), angle.at(place, time), place)));
            }
            if let Some((solids, _)) = walls.solids_on(block).filter(|it| it.0.depth(center).abs() < 1.0) {
                let place = grid.within_sides(solids.beside(center).foot);
                let formulas = &walls.angles_of_solids[solids.owners(center).0];
                angles.extend(formulas.iter().map(|angle| (None, angle.at(place, time), place)));
            }
        }
        angles
    }

    /// Refuses an angle that is no number at a `time`, and warns of the first that has to be held to its range. Collective.
    pub(super) fn check_angles(&mut self, time: f64) -> Result<()> {
        if !self.boundaries.has_unsteady_angles() {
            return Ok(());
        }
        let (angles, is_known) = (self.angles_at(time), self.has_warned_of(Trouble::Angle));
        let describe = |is_wrong: &dyn Fn(f64) -> bool| {
            let mine = angles.iter().find(|it| is_wrong(it.1)).map(|&(side, degrees, [x, y])| {
                let key = side.map_or("solid".into(), |side| format!("boundary.{}", side.name()));
                format!("{key}.contact_angle is {degrees:.4} at x = {x:.6e}, y = {y:.6e}, t = {time:.6e}")
            });
            self.team.first_text(mine.as_deref())
        };
        let is_wrong = |it: f64| it.is_nan() || !is_known && !(ANGLES[0] - 1e-9..=ANGLES[1] + 1e-9).contains(&it);
        let Some(fault) = describe(&is_wrong) else { return Ok(()) };
        if let Some(fault) = describe(&f64::is_nan) {
            fail!("{fault}, which is no number");
        }
        self.warn(Trouble::Angle, &format!("{fault}; angles are held from 15 to 165 degrees"));
        Ok(())
    }
}
