//! The fluids beyond an outflow: their pressure at rest, their long waves, and the current that passes into them.

use super::level::{Level, point_beside};
use super::{Outlet, Sides};
use crate::boundary::Kind;
use crate::fluid::forces::BodyForces;
use crate::fluid::material::Fluids;
use crate::fluid::mesh::{Dense, Patch};
use crate::grid::Side;

/// A current is what lasts for this many times as long as a wave takes to cross the domain. With less, the level would swing
/// about the one beyond, and with more it would return to that more slowly.
const CURRENT_TIME: f64 = 4.0;

impl Sides {
    /// The speed of long waves on the pool beyond an outlet, and the rate at which its mean velocity follows the current.
    pub fn wave_speed(&self, Outlet { side, part, .. }: &Outlet, fluids: &Fluids) -> Option<[f64; 2]> {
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
    pub fn current_through(&self, patch: &Patch, side: Side, cells: f64) -> Option<Vec<f64>> {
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

    /// The reduced pressure that the fluids at rest put on an outlet. `potentials` has Φ of the acceleration along its side.
    pub fn at_rest(
        &self,
        &Outlet { side, along, part, .. }: &Outlet,
        (fluids, forces): (&Fluids, &BodyForces),
        heaviside: f64,
        potentials: &[f64],
    ) -> f64 {
        let is_ambient_inside = self.beyond.is_ambient_inside;
        let (grid, other) = (&self.grid, if is_ambient_inside { 1.0 - heaviside } else { heaviside });
        let [ambient_density, density] = [is_ambient_inside, !is_ambient_inside].map(|it| fluids.on_side(it).density);
        let center = |cell: usize| grid.to_world(point_beside(grid, side, cell as f64 + 0.5, 0.5));
        let potential = |cell: usize| potentials.get(cell).copied().unwrap_or(0.0);
        let of_acceleration = (ambient_density + other * (density - ambient_density)) * potential(along);
        // By so much the other fluid's reduced pressure exceeds the ambient one's, where they meet at a point.
        let excess =
            |point: [f64; 2], potential: f64| (ambient_density - density) * (fluids.potential(grid, point) + potential);
        let Some(Level { point, rise }) = self.beyond.level(side, part) else {
            return of_acceleration + other * excess(side.point(grid, along as f64 + 0.5), potential(along));
        };
        let (level, point) = (point[1 - side.axis], grid.to_world(point));
        let nearest = (level as usize).min(grid.cells[1 - side.axis] - 1);
        let of_pool = excess(point, potential(nearest) + forces.integral(center(nearest), point));
        // This is the pool's pressure less the ambient fluid's, at this height. Within the layer in which H changes at rest, both
        // fluids are where they belong.
        let beyond_layer = |height: f64| (height - 1.0).clamp(0.0, 1.0);
        let (head, height) = (of_pool - excess(center(along), potential(along)), (along as f64 + 0.5 - level) * rise);
        let under_surface = (self.surfaces[side.number()][part] - along as f64 - 0.5) * rise;
        let (spilling, submerged) =
            (other * beyond_layer(height), (1.0 - other) * beyond_layer((-height).min(under_surface)));
        of_acceleration + other * of_pool + (submerged - spilling) * head
    }
}
