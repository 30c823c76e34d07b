//! The sides where solids cover them.

use super::mirrors::Factors;
use super::{IMBALANCE, Sides};
use crate::boundary::Kind;
use crate::fluid::mesh::{Dense, GHOSTS, Patch};
use crate::grid::Side;
use crate::solid::Solids;

/// Each face of a side that is not closed: its number along the side, its aperture, and its cell's region.
fn open_faces(solids: &Solids, side: Side) -> impl Iterator<Item = (isize, f64, usize)> {
    let (count, across) = (solids.grid.cells[side.axis], side.axis);
    (0..solids.grid.cells[1 - across]).filter_map(move |along| {
        let (mut face, mut cell) = ([along as isize; 2], [along; 2]);
        (face[across], cell[across]) = if side.is_upper { (count as isize, count - 1) } else { (0, 0) };
        let aperture = Some(solids.aperture(across, face)).filter(|&it| it > 0.0)?;
        Some((along as isize, aperture, solids.rows.region_at(cell)?))
    })
}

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

    /// For each region, whether it reaches an outflow.
    pub fn drained_regions(&self, solids: &Solids) -> Vec<bool> {
        let mut is_drained = vec![false; solids.rows.sizes.len()];
        for side in Side::ALL.into_iter().filter(|&side| self.has_outflow_on(side)) {
            open_faces(solids, side).filter(|it| self.is_outflow_at(side, it.0)).for_each(|it| is_drained[it.2] = true);
        }
        is_drained
    }

    /// Refuses an inlet that the solids cover, or whose fluid has no way out at a time. The error comes with its side.
    pub fn check_ways_out(&self, solids: &Solids, time: f64) -> Result<(), (Side, String)> {
        let (is_drained, mut fluxes) = (self.drained_regions(solids), vec![([0.0; 2], None); solids.rows.sizes.len()]);
        for side in Side::ALL.into_iter().filter(|&side| self.has(side, Kind::Inflow)) {
            let is_inflow = |cell: isize| self.parts_on(side, cell).any(|(_, part, _)| part.kind == Kind::Inflow);
            let inlets: Vec<_> = open_faces(solids, side).filter(|it| is_inflow(it.0)).collect();
            if inlets.is_empty() {
                return Err((side, "a solid covers all of this inflow".into()));
            }
            for (cell, _, region) in inlets.into_iter().filter(|it| !is_drained[it.2]) {
                let ([net, gross], first) = &mut fluxes[region];
                let flux = self.across_face(side, cell, time) * self.weight(side, cell);
                (*net, *gross) = (*net - side.outwards() * flux, *gross + flux.abs());
                *first = first.or((flux != 0.0).then_some((side, cell)));
            }
        }
        let stuck = fluxes.into_iter().find(|([net, gross], _)| net.abs() > IMBALANCE * gross).and_then(|it| it.1);
        stuck.map_or(Ok(()), |(side, cell)| {
            let [x, y] = side.point(&self.grid, cell as f64 + 0.5);
            Err((side, format!("what flows in at x = {x:.6e}, y = {y:.6e} has no way out: no outflow can be reached past the solids")))
        })
    }
}
