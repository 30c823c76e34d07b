//! A contour that ends on solids is pulled along its chord just as Young's angles say.
//!
//! So a drop does not creep, whichever way the surface lies among the cells. As on [a closed contour](super::net_force), κ gets a
//! term c·n for that. Across the chord the solid bears the force. A constant κ has none along it, and is left out of the sums.

use super::FaceForce;
use super::contact_lines::ContactLine;
use super::net_force::{cell_of, faces_of, normal, scatter};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Components;
use crate::grid::Side;

/// A contour that has less than this part of its normals along its chord gets only a part of the correction.
const LEAST_NORMALS: f64 = 0.01;

/// A contour's sums. Forces are in units of σ, and lengths in finest cells.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Totals {
    /// By how much the force falls short.
    shortfall: [f64; 2],
    /// The force that a κ of 1 gives, and that which each component of c gives.
    per_kappa: [f64; 2],
    per_component: [[f64; 2]; 2],
    /// The integrals along it of 1, κ and n.
    length: f64,
    kappa: f64,
    normal: [f64; 2],
    /// From the sum of the points where it leaves a solid, to that of those where it arrives.
    chord: [f64; 2],
    /// How many cells lie on a side, which bears its force.
    borne: f64,
}

impl Totals {
    /// c, times h.
    fn correction(self, Domain { patch, .. }: Domain) -> [f64; 2] {
        let roughly = [self.per_kappa[1], -self.per_kappa[0]].map(|it| it * patch.metric.spacing());
        let chord =
            [0, 1].map(|k| roughly[k] + patch.grid.way_along(k, roughly[k], self.chord[k] * patch.metric.spacing()));
        let size = chord[0].hypot(chord[1]);
        if self.borne > 0.0 || self.chord == [0.0; 2] || size < patch.metric.spacing() || self.length < 1.0 {
            return [0.0; 2];
        }
        let along = |[x, y]: [f64; 2]| (x * chord[0] + y * chord[1]) / size;
        let of_mean = |integral: f64| integral / self.length * along(self.per_kappa);
        let response = along(self.per_component.map(along)) - of_mean(along(self.normal));
        let factor = (along(self.shortfall) + of_mean(self.kappa)) / response.max(LEAST_NORMALS * self.length);
        chord.map(|it| it / size * factor)
    }
}

/// Corrects the `tension`, which is κh·ΔH on each face of the material's layer. Collective.
pub fn make_exact(domain: Domain, lines: &[ContactLine], [tension, in_bends]: [&mut [FaceForce]; 2]) {
    let Domain { patch, material, .. } = domain;
    let (grid, on_faces, bends_on_faces) = (&patch.grid, scatter(domain, tension), scatter(domain, in_bends));
    let holder =
        |line: &ContactLine| [0, 1].map(|k| (line.point[k].floor() as isize).rem_euclid(grid.cells[k] as isize));
    let mut ends: Vec<_> =
        lines.iter().filter(|it| patch.owns(holder(it))).map(|it| (patch.frame.index(holder(it)), it)).collect();
    // One that lies just on a face may be counted to the closed cell.
    for (cell, _) in &mut ends {
        let around = [0, 1, -1, patch.frame.stride as isize, -(patch.frame.stride as isize)]
            .map(|it| cell.wrapping_add_signed(it));
        *cell = around.into_iter().find(|&it| material.is_mixed(it)).unwrap_or(*cell);
    }
    let terms = |index: usize, add: &mut dyn FnMut([f64; 15])| {
        let cell = patch.cell_at(index);
        let borne = Side::ALL.into_iter().filter(|&side| patch.is_beside(side, cell)).count() as f64;
        add(bytemuck::cast(Totals { borne, ..Totals::default() }));
        for (_, line) in ends.iter().filter(|end| end.0 == index && patch.owns(cell)) {
            let chord = [0, 1].map(|axis| -line.sense * grid.offset(axis, line.point[axis]));
            add(bytemuck::cast(Totals { shortfall: line.pull.map(|it| -it), chord, ..Totals::default() }));
        }
        for (axis, face, of_face) in faces_of(domain, index) {
            let (normal, mut totals) = (normal(domain, axis, face), Totals::default());
            let area = patch.metric.relative_area(axis, of_face) * domain.aperture(axis, face);
            let step = area * material.heaviside_step(axis, face);
            (totals.shortfall[axis], totals.per_kappa[axis]) =
                (-area * (on_faces[axis][face] + bends_on_faces[axis][face]), step);
            (totals.length, totals.kappa) = (step * normal[axis], area * on_faces[axis][face] * normal[axis]);
            (totals.per_component[axis], totals.normal) =
                (normal.map(|it| it * step), normal.map(|it| it * totals.length));
            add(bytemuck::cast(totals));
        }
    };
    let mut contours = Components::new(patch, &material.mixed, |index| material.is_mixed(index), terms);
    for FaceForce { axis, face, difference } in tension {
        let Some(cell) = cell_of(domain, *axis, *face) else { continue };
        let (c, n) =
            (bytemuck::cast::<_, Totals>(contours.sums_at(cell)).correction(domain), normal(domain, *axis, *face));
        *difference += (c[0] * n[0] + c[1] * n[1]) * material.heaviside_step(*axis, *face);
    }
}
