//! The faces on outflows. Each is a node like any other, with half a box, on which the fluid beyond presses.
//!
//! That pressure has five terms: the one that is given, that of the fluids at rest, that of a wave which runs away, the
//! tension of a drop that leaves, and the loss of fluid that flows back in. docs/sides.md states them.

use super::stress::Viscosities;
use crate::fluid::boundary::Outlet;
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::state::Fields;
use crate::fluid::time::{IMPLICITNESS, Step};
use crate::grid::Side;

/// The equation of one face, for a whole box: 2mδ/Δt = `force`, less the gradient of the pressure.
pub struct OpenFace {
    pub axis: usize,
    pub face: usize,
    pub force: f64,
    pub mass: f64,
    /// What viscosity adds to the mass, if it is not solved for with the other nodes.
    pub viscous_mass: f64,
}

/// This rank's outflows, with what lies beside them.
#[derive(Clone, Copy)]
pub struct Outflows<'a>(pub Domain<'a>);

impl Outflows<'_> {
    /// h times the force on a face by advection and by the waves that leave, and the impedance of those. The velocity needs its ghosts.
    pub fn carry(self, outlet @ &Outlet { side, face, .. }: &Outlet, step: &Step, velocity: &[Dense; 2]) -> [f64; 2] {
        let Domain { patch, sides, material, .. } = self.0;
        let (axis, aside, cell) = (side.axis, patch.frame.steps(side.axis)[1] as usize, patch.cell_beside(side, face));
        let (own, other, density) = (&velocity[axis], &velocity[1 - axis], &material.density[axis]);
        // Momentum leaves by upwind differences, and a light node hands none to a heavy one.
        let along = other[cell].midpoint(other[cell + aside]) - step.final_drift[1 - axis];
        let [per_gap, per_width] = [axis, 1 - axis].map(|k| patch.per_width(Node::Face(axis), k, face));
        let leaving = (side.outwards() * (own[face] - step.final_drift[axis])).max(0.0);
        let upstream =
            [face.wrapping_add_signed(patch.inwards(side)), if along > 0.0 { face - aside } else { face + aside }];
        let carried = |speed: f64, from: usize| speed * density[face].min(density[from]) * (own[from] - own[face]);
        let advection = carried(leaving * per_gap, upstream[0]) + carried(along.abs() * per_width, upstream[1]);
        let impedance =
            sides.wave_speed(outlet, &material.fluids).map_or(0.0, |[speed, _]| density[face] * speed * per_gap);
        [advection - 2.0 * impedance * (own[face] - outlet.mean_velocity / outlet.aperture), impedance]
    }

    /// The equations of the faces, from the `predicted` velocity with its ghosts.
    pub fn balance(self, step: &Step, predicted: &[Dense; 2], fields: &Fields) -> Vec<OpenFace> {
        let Domain { patch, sides, material, .. } = self.0;
        let (per_spacing, per_area) = (patch.metric.per_spacing(), 1.0 / patch.metric.cell_area());
        let equation = |outlet @ &Outlet { side, face, .. }: &Outlet| {
            let (axis, density, [force, impedance]) =
                (side.axis, material.density[side.axis][face], self.carry(outlet, step, predicted));
            let [mut viscous, diagonal] =
                viscous_force_on_outflow(patch, Viscosities::of(material), side, face, predicted);
            if let Ok(k) =
                material.laminates.binary_search_by_key(&patch.cell_beside(side, face), |laminate| laminate.index)
            {
                let forces = material.laminates[k].forces(patch.frame.stride, [&predicted[0], &predicted[1]], 2.0);
                viscous += forces[axis].iter().filter(|it| it.0 == face).map(|it| it.1).sum::<f64>()
                    / patch.weight(Node::Face(axis), face);
            }
            OpenFace {
                axis,
                face,
                force: force * per_spacing + viscous * per_area - density * fields.acceleration[axis][face],
                mass: density + 2.0 * impedance * step.time_left() * per_spacing,
                viscous_mass: IMPLICITNESS * step.size / 2.0 * diagonal * per_area,
            }
        };
        sides.outlets.iter().map(equation).collect()
    }

    /// The pressure beyond each outlet but for the waves', for `N` values of H. `of_tension` has that of the drops that leave, in each fluid.
    fn pressures<const N: usize>(
        self,
        time: f64,
        of_tension: &[[f64; 2]],
        velocity: &[Dense; 2],
        heavisides: impl Fn(usize) -> [f64; N],
    ) -> Vec<[f64; N]> {
        let (Domain { patch, sides, material, forces, .. }, mut found) = (self.0, Vec::new());
        let (mut of_tension, fluids) = (of_tension.iter().copied(), &material.fluids);
        for outlets in sides.outlets.chunk_by(|a, b| a.side == b.side) {
            let (side, potentials) = (outlets[0].side, forces.potential_along(outlets[0].side));
            for outlet @ &Outlet { face, .. } in outlets {
                let ([inside, outside], given) =
                    (of_tension.next().unwrap_or_default(), sides.given_pressure(outlet, time));
                // Fluid that flows back in was at rest, so by Bernoulli's law it has lost pressure.
                let loss = 0.5 * (side.outwards() * velocity[side.axis][face] / outlet.aperture).min(0.0).powi(2);
                let own = [inside - loss * fluids.inside.density, outside - loss * fluids.outside.density];
                found.push(heavisides(patch.cell_beside(side, face)).map(|heaviside| {
                    given
                        + sides.at_rest(outlet, (fluids, forces), heaviside, &potentials)
                        + heaviside * own[0]
                        + (1.0 - heaviside) * own[1]
                }));
            }
        }
        found
    }

    /// Those of each fluid.
    pub fn own_pressures(self, time: f64, of_tension: &[[f64; 2]], velocity: &[Dense; 2]) -> Vec<[f64; 2]> {
        self.pressures(time, of_tension, velocity, |_| [1.0, 0.0])
    }

    /// Those of the mixture, as forces on the faces. The side is half a cell from the last centre, which doubles the gradient.
    pub fn forces(self, time: f64, of_tension: &[[f64; 2]], velocity: &[Dense; 2]) -> impl Iterator<Item = FaceForce> {
        let pressures = self.pressures(time, of_tension, velocity, |cell| [self.0.material.heaviside[cell]]);
        self.0.sides.outlets.iter().zip(pressures).map(|(&Outlet { side, face, .. }, [pressure])| FaceForce {
            axis: side.axis,
            face,
            difference: -2.0 * side.outwards() * pressure,
        })
    }
}

/// h² times the viscous force on a face of an outflow, and a bound on its derivative by the velocity. The box beyond is the mirror
/// image of the one within, so no normal stress passes the side.
pub fn viscous_force_on_outflow(
    patch: &Patch,
    viscosities: Viscosities,
    side: Side,
    face: usize,
    velocity: &[Dense; 2],
) -> [f64; 2] {
    let (axis, aside, cell) = (side.axis, patch.frame.steps(side.axis)[1] as usize, patch.cell_beside(side, face));
    let (own, inner, weight) =
        (&velocity[axis], face.wrapping_add_signed(patch.inwards(side)), patch.weight(Node::Face(axis), face));
    let [below, above] = [face, face + aside].map(|corner| {
        viscosities.at_corners[corner] * patch.weight(Node::Corner, corner) * patch.per_gap(1 - axis, corner).powi(2)
    });
    let (shear, extension) = (viscosities.at_centers[cell], viscosities.hoop[cell]);
    let [link, stiffest] = [shear, extension].map(|viscosity| {
        4.0 * viscosity * patch.weight(Node::Center, cell) * patch.per_width(Node::Center, axis, cell).powi(2)
    });
    let force = link * (own[inner] - own[face])
        + above * (own[face + aside] - own[face])
        + below * (own[face - aside] - own[face]);
    let is_round = axis == 0 && patch.metric.is_axisymmetric();
    let hoop = if is_round { 2.0 * extension / patch.grid.extent(0).powi(2) } else { 0.0 };
    [force / weight - hoop * own[face], (stiffest + 2.0 * (above + below)) / weight + hoop]
}
