//! The sides where they are partly covered, and whether what enters through them can leave.

use super::Factors;
use super::{IMBALANCE, Sides};
use crate::boundary::Kind;
use crate::fluid::mesh::{Dense, GHOSTS, Patch};
use crate::grid::Side;
use crate::interface::Boundaries;

impl Sides {
    /// Lets fluid cross this rank's outflows only as far as they are open.
    pub fn cover(&mut self, patch: &Patch, apertures: &[Dense; 2]) {
        let is_narrowed = |side: Side, face: usize| {
            (0..=GHOSTS as isize).any(|k| apertures[side.axis][face.wrapping_add_signed(k * patch.inwards(side))] < 1.0)
        };
        self.factors = Factors::new(patch, self, is_narrowed);
        self.outlets.iter_mut().for_each(|outlet| outlet.aperture = apertures[outlet.side.axis][outlet.face]);
        self.outlets.retain(|outlet| outlet.aperture > 0.0);
    }

    /// Refuses an inlet that is covered, or whose fluid has no way out at a time. The error comes with its side.
    pub fn check_ways_out(&self, walls: &Boundaries, time: f64) -> Result<(), (Side, String)> {
        let is_drained = walls.drained_compartments(&self.grid);
        let mut fluxes = vec![([0.0; 2], None); is_drained.len()];
        for side in Side::ALL.into_iter().filter(|&side| self.has(side, Kind::Inflow)) {
            let is_inflow = |cell: isize| self.parts_on(side, cell).any(|(_, part, _)| part.kind == Kind::Inflow);
            let inlets: Vec<_> = walls.open_faces(&self.grid, side).filter(|it| is_inflow(it.0)).collect();
            if inlets.is_empty() {
                return Err((side, "a solid covers all of this inflow".into()));
            }
            for (cell, compartment) in inlets.into_iter().filter(|it| !is_drained[it.1]) {
                let ([net, gross], first) = &mut fluxes[compartment];
                let flux = self.across_face(side, cell, time) * self.weight(side, cell);
                (*net, *gross) = (*net - side.outwards() * flux, *gross + flux.abs());
                *first = first.or((flux != 0.0).then_some((side, cell)));
            }
        }
        let stuck = fluxes.into_iter().find(|([net, gross], _)| net.abs() > IMBALANCE * gross).and_then(|it| it.1);
        stuck.map_or(Ok(()), |(side, cell)| {
            let [x, y] = side.point(&self.grid, cell as f64 + 0.5);
            Err((side, format!("what flows in at x = {x:.6e}, y = {y:.6e} has no way out: no outflow can be reached from there, and the inflows do not add up to 0")))
        })
    }
}
