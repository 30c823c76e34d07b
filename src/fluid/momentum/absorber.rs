//! Zones in which waves die, by a friction that grows as the square of the way into them.

use std::f64::consts::PI;

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, sweep};
use crate::fluid::time::Step;
use crate::grid::Side;

/// At the side, the rate of friction is this many times the frequency of a deep wave half as long as the zone. More would reflect
/// long waves from the zone itself.
const STRENGTH: f64 = 1.5;

/// Adds the friction to the weighted `forces`. Before an outflow it acts on what departs from the current there, which so passes
/// freely. Collective.
pub fn absorb(
    Domain { patch, sides, material, .. }: Domain,
    step: &Step,
    (velocity, density): (&[Dense; 2], [&Dense; 2]),
    forces: &mut [Dense; 2],
) {
    let fluids = &material.fluids;
    for (side, length) in Side::ALL.into_iter().zip(sides.absorbing).filter(|zone| zone.1 > 0.0) {
        let (number, cells) = (4.0 * PI / length, length * patch.metric.per_spacing());
        let restoring = fluids.buoyancy() * number + fluids.surface_tension * number.powi(3);
        let frequency = (restoring / (fluids.inside.density + fluids.outside.density)).sqrt();
        // The friction is explicit.
        let rate = (STRENGTH * frequency).min(0.5 / step.size);
        let place = if side.is_upper { patch.grid.extent(side.axis) } else { 0.0 };
        let current = sides.current_through(patch, side, cells);
        for axis in (0..2).filter(|&axis| axis != side.axis || current.is_some()) {
            let (velocity, density, force) = (&velocity[axis], density[axis], &mut forces[axis]);
            sweep!(patch.cells(), [velocity, density], [force], |at| {
                let way = (1.0 - (at.place(Node::Face(axis), side.axis) - place).abs() * (1.0 / cells)).max(0.0);
                at.add(force, at.weigh(Node::Face(axis), at.get(density) * at.get(velocity) * (way * way * -rate)));
            });
            let Some(current) = current.as_ref().filter(|current| axis == side.axis && !current.is_empty()) else {
                continue;
            };
            for cell in patch.window.cells() {
                let (way, face) =
                    (1.0 - (patch.grid.offset(axis, cell[axis] as f64) - place).abs() / cells, patch.index(cell));
                if way > 0.0 {
                    force[face] += patch.weight(Node::Face(axis), face)
                        * density[face]
                        * current[patch.window.local(cell)[1 - axis]]
                        * way
                        * way
                        * rate;
                }
            }
        }
    }
}
