//! The faces on outflows. Each is a node like any other, with half a box, on which the fluid beyond presses.
//!
//! That pressure has five terms: the one that is given, that of the fluids at rest, that of a wave which runs away, the
//! tension of a drop that leaves, and the loss of fluid that flows back in. docs/sides.md states them.

use super::beyond::{Level, point_beside};
use super::{Outlet, Sides};
use crate::boundary::Kind;
use crate::fluid::domain::Domain;
use crate::fluid::material::{Fluids, Material};
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::state::Fields;
use crate::fluid::surface::{FaceForce, Passing};
use crate::fluid::time_step::{IMPLICITNESS, Step};
use crate::grid::Side;

/// A current is what lasts for this many times as long as a wave takes to cross the domain. With less, the level would swing
/// about the one beyond, and with more it would return to that more slowly.
const CURRENT_TIME: f64 = 4.0;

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

impl Sides {
    /// The speed of long waves on the pool beyond an outlet, and the rate at which its mean velocity follows the current.
    fn wave_speed(&self, Outlet { side, part, .. }: &Outlet, fluids: &Fluids) -> Option<[f64; 2]> {
        let (Level { point, rise }, grid, axis) = (self.beyond.level(*side, *part)?, &self.grid, 1 - side.axis);
        let (ambient, other) =
            (fluids.on_side(self.beyond.is_ambient_inside), fluids.on_side(!self.beyond.is_ambient_inside));
        let length = |span: [f64; 2]| {
            let cells: f64 =
                self.open_within(*side, span).map(|[from, to]| grid.offset(axis, to) - grid.offset(axis, from)).sum();
            cells.max(1e-9) * grid.spacing
        };
        let [before, after] = [[0.0, point[axis]], [point[axis], grid.cells[axis] as f64]].map(length);
        let [depth, height] = if rise > 0.0 { [before, after] } else { [after, before] };
        let weight = (other.density - ambient.density).abs() * fluids.gravity[axis].abs();
        let speed = (weight / (other.density / depth + ambient.density / height)).sqrt();
        // No wave is slower than viscosity takes to stop the pool.
        let friction = 3.0 * other.viscosity / (other.density * depth * depth);
        Some([speed, speed / (CURRENT_TIME * grid.extent(side.axis) * grid.spacing) + friction])
    }

    /// The mean velocity across the faces of a side that this rank's cells lie in line with, within some `cells` of it. It is empty if
    /// the side has no outflow, and unknown if no pool lies beyond that. Collective.
    pub(super) fn current_through(&self, patch: &Patch, side: Side, cells: f64) -> Option<Vec<f64>> {
        if !self.has_outflow_on(side) {
            return Some(Vec::new());
        }
        let mut outflows = self.parts[side.number()].iter().enumerate().filter(|it| it.1.kind == Kind::Outflow);
        outflows.all(|(part, _)| self.beyond.level(side, part).is_some()).then(|| {
            let (mut reach, lines) = ([0.0; 2], patch.window.along(1 - side.axis));
            reach[side.axis] = cells;
            let mine = self.outlets.iter().filter(|it| it.side == side).map(|it| {
                (
                    point_beside(&self.grid, side, it.along as f64 + 0.5, 0.5),
                    [it.along as f64, it.mean_velocity / it.aperture],
                )
            });
            let mut current = vec![0.0; lines.len()];
            patch.share(mine, reach).into_iter().for_each(|[along, mean]| current[along as usize - lines.start] = mean);
            current
        })
    }

    /// Moves the outlets' mean velocities on by a `duration`. An infinite one sets them to the present velocity.
    pub fn follow_current(&mut self, fluids: &Fluids, duration: f64, velocity: &[Dense; 2]) {
        for k in 0..self.outlets.len() {
            let Some([_, rate]) = self.wave_speed(&self.outlets[k], fluids) else { continue };
            let (outlet, kept) =
                (&mut self.outlets[k], if duration.is_finite() { (-rate * duration).exp() } else { 0.0 });
            outlet.mean_velocity = kept * outlet.mean_velocity + (1.0 - kept) * velocity[outlet.side.axis][outlet.face];
        }
    }
}

impl Outflows<'_> {
    /// The equations of the faces, from the `predicted` velocity with its ghosts.
    pub fn balance(self, step: &Step, predicted: &[Dense; 2], fields: &Fields) -> Vec<OpenFace> {
        let Domain { patch, sides, material, .. } = self.0;
        let (per_spacing, per_area) = (patch.metric.per_spacing(), 1.0 / patch.metric.cell_area());
        let equation = |outlet @ &Outlet { side, face, .. }: &Outlet| {
            let (axis, aside, cell) =
                (side.axis, patch.frame.steps(side.axis)[1] as usize, patch.cell_beside(side, face));
            let (own, other, density) = (&predicted[axis], &predicted[1 - axis], &material.density[axis]);
            // Momentum leaves by upwind differences, and a light node hands none to a heavy one.
            let along = other[cell].midpoint(other[cell + aside]) - step.final_drift[1 - axis];
            let [per_gap, per_width] = [axis, 1 - axis].map(|k| patch.per_width(Node::Face(axis), k, face));
            let leaving = (side.outwards() * (own[face] - step.final_drift[axis])).max(0.0);
            let upstream =
                [face.wrapping_add_signed(patch.inwards(side)), if along > 0.0 { face - aside } else { face + aside }];
            let carried = |speed: f64, from: usize| speed * density[face].min(density[from]) * (own[from] - own[face]);
            let advection = carried(leaving * per_gap, upstream[0]) + carried(along.abs() * per_width, upstream[1]);
            let [viscous, diagonal] = viscous_force(patch, material, side, face, predicted);
            let impedance =
                sides.wave_speed(outlet, &material.fluids).map_or(0.0, |[speed, _]| density[face] * speed * per_gap);
            let radiation = -2.0 * impedance * (own[face] - outlet.mean_velocity / outlet.aperture);
            OpenFace {
                axis,
                face,
                force: (advection + radiation) * per_spacing + viscous * per_area
                    - density[face] * fields.acceleration[axis][face],
                mass: density[face] + 2.0 * impedance * step.time_left() * per_spacing,
                viscous_mass: IMPLICITNESS * step.size / 2.0 * diagonal * per_area,
            }
        };
        sides.outlets.iter().map(equation).collect()
    }

    /// The pressure beyond, but for the waves', as forces on the faces. `passing` has the contours that cross the outflows.
    pub fn forces(self, time: f64, passing: &[Passing], velocity: &[Dense; 2]) -> Vec<FaceForce> {
        let (Domain { patch, sides, material, forces, .. }, mut found) = (self.0, Vec::new());
        for outlets in sides.outlets.chunk_by(|a, b| a.side == b.side) {
            let (side, potentials) = (outlets[0].side, forces.potential_along(outlets[0].side));
            for outlet @ &Outlet { face, along, .. } in outlets {
                let heaviside = material.heaviside[patch.cell_beside(side, face)];
                let on_side = passing.iter().filter(|it| it.side == side.number());
                let kappa = on_side.min_by_key(|it| it.along.abs_diff(along)).map_or(0.0, |it| it.kappa);
                // The fluid within the bend has the pressure of its tension.
                let laplace = material.fluids.surface_tension * kappa * (heaviside - f64::from(kappa < 0.0));
                // Fluid that flows back in was at rest, so by Bernoulli's law it has lost pressure.
                let backflow = (side.outwards() * velocity[side.axis][face] / outlet.aperture).min(0.0);
                let loss = 0.5 * material.density[side.axis][face] * backflow * backflow;
                let pressure =
                    sides.given_pressure(outlet, time) + self.at_rest(outlet, heaviside, &potentials) + laplace - loss;
                // The side is half a cell from the last centre, which doubles the gradient.
                found.push(FaceForce { axis: side.axis, face, difference: -2.0 * side.outwards() * pressure });
            }
        }
        found
    }

    /// The reduced pressure that the fluids at rest put on an outlet. `potentials` has Φ of the acceleration along its side.
    fn at_rest(self, &Outlet { side, along, part, .. }: &Outlet, heaviside: f64, potentials: &[f64]) -> f64 {
        let (Domain { patch, sides, material, forces, .. }, is_ambient_inside) =
            (self.0, self.0.sides.beyond.is_ambient_inside);
        let (grid, fluids, other) =
            (&patch.grid, &material.fluids, if is_ambient_inside { 1.0 - heaviside } else { heaviside });
        let [ambient_density, density] = [is_ambient_inside, !is_ambient_inside].map(|it| fluids.on_side(it).density);
        let center = |cell: usize| grid.to_world(point_beside(grid, side, cell as f64 + 0.5, 0.5));
        let potential = |cell: usize| potentials.get(cell).copied().unwrap_or(0.0);
        let of_acceleration = (ambient_density + other * (density - ambient_density)) * potential(along);
        // By so much the other fluid's reduced pressure exceeds the ambient one's, where they meet at a point.
        let excess =
            |point: [f64; 2], potential: f64| (ambient_density - density) * (fluids.potential(grid, point) + potential);
        let Some(Level { point, rise }) = sides.beyond.level(side, part) else {
            return of_acceleration + other * excess(side.point(grid, along as f64 + 0.5), potential(along));
        };
        let (level, point) = (point[1 - side.axis], grid.to_world(point));
        let nearest = (level as usize).min(grid.cells[1 - side.axis] - 1);
        let of_pool = excess(point, potential(nearest) + forces.integral(center(nearest), point));
        // This is the pool's pressure less the ambient fluid's, at this height. Within the layer in which H changes at rest, both
        // fluids are where they belong.
        let beyond_layer = |height: f64| (height - 1.0).clamp(0.0, 1.0);
        let (head, height) = (of_pool - excess(center(along), potential(along)), (along as f64 + 0.5 - level) * rise);
        let under_surface = (sides.surfaces[side.number()][part] - along as f64 - 0.5) * rise;
        let (spilling, submerged) =
            (other * beyond_layer(height), (1.0 - other) * beyond_layer((-height).min(under_surface)));
        of_acceleration + other * of_pool + (submerged - spilling) * head
    }
}

/// h² times the viscous force on a face of an outflow, and a bound on its derivative by the velocity. The box beyond is the mirror
/// image of the one within, so no normal stress passes the side.
fn viscous_force(patch: &Patch, material: &Material, side: Side, face: usize, velocity: &[Dense; 2]) -> [f64; 2] {
    let (axis, aside, cell) = (side.axis, patch.frame.steps(side.axis)[1] as usize, patch.cell_beside(side, face));
    let (own, inner, weight) =
        (&velocity[axis], face.wrapping_add_signed(patch.inwards(side)), patch.weight(Node::Face(axis), face));
    let [below, above] = [face, face + aside].map(|corner| {
        material.corner_viscosity[corner] * patch.weight(Node::Corner, corner) * patch.per_gap(1 - axis, corner).powi(2)
    });
    let (shear, extension) = (material.viscosity[cell], material.extension_viscosity[cell]);
    let [link, stiffest] = [shear, extension].map(|viscosity| {
        4.0 * viscosity * patch.weight(Node::Center, cell) * patch.per_width(Node::Center, axis, cell).powi(2)
    });
    let mut force = link * (own[inner] - own[face])
        + above * (own[face + aside] - own[face])
        + below * (own[face - aside] - own[face]);
    if let Ok(k) = material.laminates.binary_search_by_key(&cell, |laminate| laminate.index) {
        let forces = material.laminates[k].forces(patch.frame.stride, [&velocity[0], &velocity[1]], 2.0);
        force += forces[axis].iter().filter(|it| it.0 == face).map(|it| it.1).sum::<f64>();
    }
    let is_round = axis == 0 && patch.metric.is_axisymmetric();
    let hoop = if is_round { 2.0 * extension / patch.grid.extent(0).powi(2) } else { 0.0 };
    [force / weight - hoop * own[face], (stiffest + 2.0 * (above + below)) / weight + hoop]
}
