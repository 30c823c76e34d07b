//! The preconditioner of the coupled system.
//!
//! Each component of the velocity gets a V-cycle for the five-point part of the operator that couples it to itself. The
//! pressure gets the sum of what it would need with inertia alone and with viscosity alone (Cahouet and Chabard, 1988).

use super::cut_faces;
use crate::fluid::domain::Domain;
use crate::fluid::linear::Multigrid;
use crate::fluid::material::Laminate;
use crate::fluid::mesh::{At, Dense, Largest, Lent, Node, Region, Scaled, sweep};
use crate::fluid::momentum::{Viscosities, ViscousSystem};
use crate::fluid::pressure::Poisson;
use crate::grid::Side;
use crate::simd::{Simd, Wide};

pub struct Preconditioner<'a> {
    domain: Domain<'a>,
    system: ViscousSystem<'a>,
    /// For u, v and the pressure, each with the factor that undoes the scale of its coefficients.
    multigrids: [(&'a mut Multigrid, f64); 3],
    /// The pressure that viscosity sets against a unit of divergence in each cell, over the cell's weight.
    resistance: Lent<1>,
    /// Each face on an outflow, and the face before it. The first moves with the second, and by its own diagonal besides.
    on_outflows: Vec<(Side, usize, usize)>,
}

/// The viscous part of the diagonal on the faces across an axis, without its factor θ/h².
#[inline(always)]
fn viscous_diagonal<S: Simd>(at: At<S>, axis: usize, extension: &[f64], at_corners: &[f64]) -> Wide<S> {
    at.between(extension, axis).mul_add(4.0, at.by(1 - axis, 1).between(at_corners, 1 - axis) * 2.0)
}

impl<'a> Preconditioner<'a> {
    /// Collective.
    pub fn new(domain: Domain<'a>, system: ViscousSystem<'a>, [first, second, third]: [&'a mut Multigrid; 3]) -> Self {
        let ViscousSystem { patch, material, inverse_mass, per_step, per_force, .. } = system;
        let (least_density, cell_area) = (material.fluids.least_density(), patch.metric.cell_area());
        let scale = Self::prepare_velocity(domain, system, [first, second]);
        Poisson { patch, inverse_mass, multigrid: third }.prepare(least_density, domain.sides.has_outflow());
        let (mut resistance, Viscosities { at_corners, hoop: extension, .. }) =
            (patch.lend(), Viscosities::of(material));
        let [of_cells] = &mut *resistance;
        // A cell yields through its softest face. In one fluid this gives 2θμ, and it also holds for a cell of thin fluid
        // whose faces are all held by thick fluid.
        sweep!(patch.cells(), [extension, at_corners], [of_cells], |at| {
            let mut yielding = at.simd.splat(0.0);
            for (axis, face) in [(0, at), (0, at.by(0, 1)), (1, at), (1, at.by(1, 1))] {
                yielding += 1.0 / viscous_diagonal(face, axis, extension, at_corners).max(1e-100);
            }
            at.set(of_cells, at.unweigh(4.0 / 3.0 * per_force * cell_area / yielding));
        });
        if let Some(openings) = &domain.walls.openings {
            let mut diagonals = patch.lend::<2>();
            for (axis, diagonal) in diagonals.iter_mut().enumerate() {
                let more = Region { size: patch.window.size().map(|count| count + 1), ..patch.cells() };
                sweep!(more, [extension, at_corners], [diagonal], |at| {
                    at.set(diagonal, viscous_diagonal(at, axis, extension, at_corners));
                });
            }
            cut_faces::set_resistance(domain, openings, 4.0 / 3.0 * per_force * cell_area, &mut diagonals, of_cells);
        }
        let multigrids = [(first, scale), (second, scale), (third, least_density * per_step * cell_area)];
        let pair = |(side, face): (Side, usize)| (side, face, face.wrapping_add_signed(patch.inwards(side)));
        let on_outflows = domain.sides.outlets.iter().map(|outlet| pair((outlet.side, outlet.face))).collect();
        Self { domain, system, multigrids, resistance, on_outflows }
    }

    /// Sets up the two multigrids, and returns the factor on their coefficients. Collective.
    fn prepare_velocity(domain: Domain, system: ViscousSystem, mut multigrids: [&mut Multigrid; 2]) -> f64 {
        let ViscousSystem { patch, material, inverse_mass, per_step, mirrors, per_force, .. } = system;
        let (Viscosities { at_centers, at_corners, hoop }, fluids) = (Viscosities::of(material), &material.fluids);
        let strongest = (per_force * fluids.inside.viscosity.max(fluids.outside.viscosity))
            .max(per_step * fluids.inside.density.max(fluids.outside.density));
        let [link_x, link_y, reaction] = &mut *patch.lend();
        for (axis, (multigrid, inverse_mass)) in multigrids.iter_mut().zip(inverse_mass).enumerate() {
            let (along, across) = if axis == 0 { (&mut *link_x, &mut *link_y) } else { (&mut *link_y, &mut *link_x) };
            sweep!(patch.cells(), [inverse_mass, at_centers, at_corners, hoop], [along, across, reaction], |at| {
                let viscosities = Viscosities { at_centers, at_corners, hoop };
                let [ahead, _, above, _] = viscosities.links(at, axis);
                let hoop = viscosities.hoop_coefficient(at, axis).unwrap_or(at.simd.splat(0.0));
                at.set(along, ahead * (2.0 * per_force));
                at.set(across, at.by(1 - axis, 1).per_width(Node::Corner, 1 - axis, above) * per_force);
                at.set(reaction, hoop.mul_add(per_force, ViscousSystem::inertia(at, axis, inverse_mass, per_step)));
            });
            for Laminate { index, excess, per_widths, .. } in &material.laminates {
                along[*index] += 2.0 * per_force * excess * per_widths[axis].powi(2);
            }
            if let Some(openings) = &domain.walls.openings {
                let [link_x, link_y] =
                    if axis == 0 { [&mut *along, &mut *across] } else { [&mut *across, &mut *along] };
                cut_faces::add_terms(domain, openings, (axis, per_force), [link_x, link_y, reaction]);
            }
            // A link to a ghost beside the component becomes a part of the node's own coefficient.
            for side in patch.sides().filter(|side| side.axis != axis) {
                for (k, (face, node)) in patch.faces_on(side, 0).zip(patch.cells_beside(side)).enumerate() {
                    let friction =
                        (1.0 - mirrors[axis].factor(side, k)) * per_force * patch.per_gap(side.axis, face).powi(2);
                    reaction[node] += friction * at_corners[face] * patch.weight(Node::Corner, face);
                    across[node] *= f64::from(!side.is_upper);
                }
            }
            // So does a link to a node on a side, unless that is on an outflow and follows.
            for side in patch.sides().filter(|side| side.axis == axis) {
                for (face, number) in patch.faces_on(side, 0).zip(patch.span(1 - axis, [0; 2])) {
                    let link = std::mem::take(&mut along[patch.cell_beside(side, face)]);
                    reaction[face.wrapping_add_signed(patch.inwards(side))] +=
                        if domain.sides.is_outflow_at(side, number) { 0.0 } else { link };
                    (reaction[face], across[face]) = (0.0, 0.0);
                }
            }
            multigrid.prepare(&patch.team, [link_x, link_y, reaction], 1.0 / strongest, true);
        }
        1.0 / strongest
    }

    /// Leaves the residual as it found it. Collective.
    pub fn apply(&mut self, residual: &mut [Dense; 3], result: &mut [Dense; 3]) {
        let (Domain { patch, material, .. }, system, pairs) = (self.domain, self.system, &self.on_outflows);
        let cut = || (0..2).flat_map(|axis| self.domain.walls.narrowed[axis].iter().map(move |it| (axis, *it)));
        let fluxes: Vec<_> = cut().map(|(axis, (face, _))| residual[axis][face]).collect();
        cut().for_each(|(axis, (face, aperture))| residual[axis][face] *= aperture);
        let kept: Vec<_> = pairs.iter().map(|&(side, _, inner)| residual[side.axis][inner]).collect();
        pairs.iter().for_each(|&(side, face, inner)| residual[side.axis][inner] += residual[side.axis][face]);

        let mut largest = [Largest::default(); 3];
        for (largest, residual) in largest.iter_mut().zip(&*residual) {
            sweep!(patch.cells(), [residual], [], |at| largest.add(at, at.get(residual)));
        }
        let largest = patch.team.max(largest.map(Largest::value)).map(|it| it.max(1e-200));
        for (k, (multigrid, scale)) in self.multigrids.iter_mut().enumerate() {
            let (residual, result, factor, [resistance]) =
                (&residual[k], &mut result[k], *scale * largest[k], &*self.resistance);
            multigrid.apply(&patch.team, Scaled(residual, 1.0 / largest[k]), result);
            sweep!(patch.cells(), [residual, resistance], [result], |at| {
                let cycled = at.get(result) * factor;
                at.set(result, if k < 2 { cycled } else { at.get(residual).mul_add(at.get(resistance), cycled) });
            });
        }

        for side in patch.sides() {
            patch.faces_on(side, 0).for_each(|face| result[side.axis][face] = 0.0);
        }
        for (&(side, face, inner), kept) in pairs.iter().zip(kept).rev() {
            let (axis, viscosity) = (side.axis, material.extension_viscosity[patch.cell_beside(side, face)]);
            let diagonal = 0.5 * system.per_step * material.density[axis][face]
                + (1.0 + 2.0 * patch.per_gap(axis, face).powi(2)) * system.per_force * viscosity;
            result[axis][face] =
                result[axis][inner] + residual[axis][face] / (diagonal * patch.weight(Node::Face(axis), face));
            residual[axis][inner] = kept;
        }
        cut().zip(fluxes).for_each(|((axis, (face, _)), flux)| residual[axis][face] = flux);
        result.first_chunk_mut().into_iter().for_each(|change| self.domain.walls.narrow(change));
    }
}
