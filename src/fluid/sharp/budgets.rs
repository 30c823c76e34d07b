//! What the two fluids' own velocities dissipate, and the energy and momentum that they have beside the contour.

use super::element::is_shared;
use super::system::{System, velocity};
use super::terms::{GHOST, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, Sums, sweep};
use crate::fluid::meters::diagnostics::{OwnBudgets, add_cut_velocities};
use crate::fluid::meters::energy;
use crate::fluid::momentum::Viscosities;
use crate::simd::Simd;

impl System<'_> {
    /// From some `values` with their ghosts, the `inside` fluid's velocity, and the `fluxes` of both fluids together. Collective.
    pub fn budgets(
        &self,
        values: &Unknowns,
        inside @ [inside_u, inside_v]: &[Dense; 2],
        fluxes: &[Dense; 2],
    ) -> OwnBudgets {
        let (domain @ Domain { patch, psi, material, .. }, terms, anchors) =
            (self.domain, &self.band.terms, &self.band.anchors);
        let (Viscosities { at_centers, at_corners, hoop }, [u, v], mut sums) =
            (self.stencil(), velocity(values), Sums::<9>::new(patch.cells()));
        sweep!(patch.cells(), [u, v, at_centers, at_corners, hoop, psi, inside_u, inside_v], [], |at| {
            let (mut terms, is_inside) = ([at.simd.splat(0.0); 9], at.get(psi).above(0.0));
            terms[4] = at.weigh(Node::Center, at.centered(inside_u, 0)).only(is_inside, 0.0);
            terms[5] = at.weigh(Node::Center, at.centered(inside_v, 1)).only(is_inside, 0.0);
            terms[0] = energy::dissipation(at, Viscosities { at_centers, at_corners, hoop }, [u, v]);
            sums.add(at, terms);
        });
        energy::add_other_dissipation(domain, velocity(values), &mut sums, 0);
        for (k, anchor) in anchors.iter().enumerate().filter(|it| patch.owns(patch.cell_at(it.1.index))) {
            for square in
                &terms.squares[anchor.square..anchors.get(k + 1).map_or(terms.squares.len(), |next| next.square)]
            {
                sums.add_term(0, square.strength.max(0.0) * terms.value(&square.form, values).powi(2));
            }
        }
        for (axis, fluxes) in fluxes.iter().enumerate() {
            let faces = material.layer[axis].iter().copied().chain(anchors.iter().map(|it| it.index));
            let mut faces = Vec::from_iter(
                faces.chain(material.mixed.iter().flat_map(|&cell| [cell, cell + patch.frame.steps(axis)[0] as usize])),
            );
            faces.sort_unstable();
            faces.dedup();
            for (face, cell) in faces.into_iter().map(|face| (face, patch.cell_at(face))) {
                if !patch.owns(cell) || is_shared(domain, axis, cell) {
                    continue;
                }
                let [own, ghost] = [axis, GHOST + axis]
                    .map(|field| (self.masses[field][face] / patch.metric.cell_area(), values[field][face]));
                let all = [own, ghost, (-material.density[axis][face], fluxes[face])];
                for (mass, speed) in all.into_iter().filter(|it| it.0 != 0.0) {
                    let momentum = mass * speed * patch.metric.weight(Node::Face(axis), cell);
                    sums.add_term(1, 0.5 * momentum * speed);
                    sums.add_term(2 + axis, momentum);
                }
            }
        }
        add_cut_velocities(domain, inside, &mut sums, 4);
        self.sharpen_moments(&mut sums, 6);
        let [dissipation, energy, x, y, u, v, more_moments @ ..] = sums.total(&patch.team);
        let [dissipation, more_energy, x, y] =
            [dissipation / patch.metric.cell_area(), energy, x, y].map(|sum| patch.metric.integral(sum));
        OwnBudgets { dissipation, more_energy, more_momentum: [x, y], velocity: [u, v], more_moments }
    }

    /// Adds the moments that the inside fluid has beyond H, to three sums from the `first` on.
    fn sharpen_moments<const N: usize>(&self, sums: &mut Sums<N>, first: usize) {
        let Domain { patch, walls, psi, material, .. } = self.domain;
        let whole = material.mixed.iter().copied().filter(|&cell| self.quarters.cell(cell).is_none());
        for (index, place) in
            whole.chain(self.quarters.cells.iter().map(|it| it.index)).map(|it| (it, patch.cell_at(it)))
        {
            if !patch.owns(place) {
                continue;
            }
            let (weight, widths) = (
                patch.metric.weight(Node::Center, place),
                [0, 1].map(|k| 1.0 / patch.metric.per_width(Node::Center, k, place)),
            );
            let middle = [0, 1].map(|k| patch.grid.offset(k, place[k] as f64) + widths[k] / 2.0);
            let mut add = |volume: f64, [x, y]: [f64; 2]| {
                [1.0, middle[0] + x * widths[0], middle[1] + y * widths[1]]
                    .into_iter()
                    .zip(first..)
                    .for_each(|(it, k)| sums.add_term(k, weight * volume * it));
            };
            add(-material.heaviside[index] * walls.open(index), [0.0; 2]);
            let Some(cell) = self.quarters.cell(index) else {
                add(f64::from(psi[index] > 0.0) * walls.open(index), [0.0; 2]);
                continue;
            };
            let per_lever = if patch.metric.is_axisymmetric() { widths[0] / middle[0] } else { 0.0 };
            for (number, [area, x, y]) in cell.quarters().map(|it| (it.0, it.1.moments[0])).filter(|it| it.1[0] > 0.0) {
                let way = [0, 1].map(|k| [x, y][k] / area - (1 - (number[k] & 1)) as f64 / 2.0);
                add(area * (1.0 + way[0] * per_lever), way);
            }
        }
    }
}
