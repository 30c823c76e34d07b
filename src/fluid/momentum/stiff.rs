//! The viscous system for conjugate gradients, with a multigrid for each component as the preconditioner.

use super::stress::{Viscosities, ViscousSystem};
use crate::fluid::linear::Multigrid;
use crate::fluid::linear::conjugate_gradients::System;
use crate::fluid::material::Laminate;
use crate::fluid::mesh::{Dense, Node, Scaled, sweep};
use crate::simd::Simd;

pub struct StiffSystem<'a> {
    system: ViscousSystem<'a>,
    multigrids: [&'a mut Multigrid; 2],
}

impl<'a> StiffSystem<'a> {
    /// Sets up each multigrid for the five-point part of the operator that couples its component to itself. Collective.
    pub fn new(system: ViscousSystem<'a>, mut multigrids: [&'a mut Multigrid; 2]) -> Self {
        let ViscousSystem { patch, material, inverse_mass, per_step, mirrors, per_force } = system;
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
                at.set(across, above * per_force);
                at.set(reaction, hoop.mul_add(per_force, ViscousSystem::inertia(at, axis, inverse_mass, per_step)));
            });
            for Laminate { index, excess, .. } in &material.laminates {
                along[*index] += 2.0 * per_force * excess;
            }
            // A link to a ghost beside the component becomes a part of the node's own coefficient.
            for side in patch.sides().filter(|side| side.axis != axis) {
                let friction = (1.0 - mirrors[axis].factors[side.number()]) * per_force;
                for (face, node) in patch.faces_on(side, 0).zip(patch.cells_beside(side)) {
                    reaction[node] += friction * at_corners[face] * patch.weight(Node::Corner, face);
                    across[node] *= f64::from(!side.is_upper);
                }
            }
            // So does a link to a node on a side, which is no unknown.
            for side in patch.sides().filter(|side| side.axis == axis) {
                for (face, cell) in patch.faces_on(side, 0).zip(patch.cells_beside(side)) {
                    reaction[face.wrapping_add_signed(patch.inwards(side))] += std::mem::take(&mut along[cell]);
                    (reaction[face], across[face]) = (0.0, 0.0);
                }
            }
            multigrid.prepare(&patch.team, [link_x, link_y, reaction], 1.0 / strongest, true);
        }
        Self { system, multigrids }
    }
}

impl System<2> for StiffSystem<'_> {
    fn precondition(&mut self, residual: &[Dense; 2], largest: f64, result: &mut [Dense; 2]) {
        self.system.patch.clear_sides(result);
        for ((multigrid, residual), result) in self.multigrids.iter_mut().zip(residual).zip(result) {
            multigrid.apply(&self.system.patch.team, Scaled(residual, 1.0 / largest), result);
        }
    }

    fn apply(&mut self, values: &mut [Dense; 2], image: &mut [Dense; 2]) {
        self.system.apply(values, image);
    }
}
