//! What a case asks to have measured in every step: the flow at its probes, and the forces on its sides and solids.

use serde::{Deserialize, Serialize};

use super::frames::{Datum, datum, sharp_pressure};
use super::{solids, traction};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node};
use crate::fluid::state::Fields;
use crate::fluid::surface::{Contour, Surface};
use crate::fluid::time::Follower;
use crate::grid::Side;
use crate::interface::Probe;
use crate::interpolation::cubic_weights;
use crate::parallel::LongSum;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Meters {
    /// The numbers of the sides whose forces are measured.
    sides: Vec<usize>,
    /// In the order of [`series_names`].
    pub readings: Vec<f64>,
}

/// Of a flow's own readings.
pub fn series_names<'a>(
    probes: &[Probe],
    (sides, named): (&[Side], impl Iterator<Item = &'a str>),
    follower: &Follower,
) -> Vec<String> {
    let points = probes.iter().filter(|probe| probe.point().is_some());
    let of_points = points.flat_map(|probe| ["u", "v", "p"].map(|quantity| format!("{quantity}_{}", probe.name)));

    of_points
        .chain(sides.iter().flat_map(|side| ["x", "y"].map(|axis| format!("force_{axis}_{}", side.name()))))
        .chain(named.flat_map(|name| ["force_x", "force_y", "torque"].map(|what| format!("{what}_{name}"))))
        .chain(Follower::NAMES.into_iter().filter(|_| follower.is_on()).map(String::from))
        .collect()
}

impl Meters {
    pub fn new(sides: &[Side]) -> Self {
        Self { sides: sides.iter().map(|side| side.number()).collect(), readings: Vec::new() }
    }

    pub fn sides(&self) -> Vec<Side> {
        Side::ALL.into_iter().filter(|side| self.sides.contains(&side.number())).collect()
    }

    pub fn has_forces(&self) -> bool {
        !self.sides.is_empty()
    }

    /// `tension` is this rank's part of the contour's weighted force. The velocity needs two layers of ghosts. Collective.
    pub fn read(
        &mut self,
        domain: Domain,
        (surface, tension): (&Surface, [LongSum; 2]),
        fields: &Fields,
        probes: &[Probe],
    ) {
        let points: Vec<_> = probes.iter().filter_map(|probe| probe.point().zip(probe.reading)).collect();

        if points.is_empty() && !self.has_forces() && domain.walls.names().next().is_none() {
            return;
        }
        let contour = surface.contour(domain);
        let (datum, mut sums) = (&datum(domain, &contour, fields), vec![LongSum::ZERO; 3 * points.len()]);
        let is_beside_surface = |point| domain.walls.depth_at(None, domain.patch.grid.to_cells(point)) > -3.0;
        let is_extended = points.iter().any(|it| is_beside_surface(it.0));
        let extended = is_extended.then(|| [0, 1].map(|fluid| domain.true_velocity(fields.velocity_of(fluid))));
        for (&(point, psi), sums) in points.iter().zip(sums.as_chunks_mut::<3>().0) {
            let fluid = usize::from(psi <= 0.0);
            let velocity = extended.as_ref().map_or(fields.velocity_of(fluid), |both| &both[fluid]);
            (0..2).for_each(|axis| sums[axis] += velocity_at(domain, (axis, &velocity[axis]), point));
            add_pressure(domain, (&contour, fields, datum), point, psi > 0.0, &mut sums[2]);
        }
        self.readings = if points.is_empty() { Vec::new() } else { domain.patch.team.long_sums_each(&sums) };
        if self.has_forces() {
            let forces = traction::forces(domain, (surface, tension), fields, (&self.sides(), datum));
            self.readings.extend(forces.into_iter().flatten());
        }
        self.readings.extend(solids::forces(domain, (surface, &contour), fields, datum));
    }
}

/// The component along an axis by bicubic interpolation. It is 0 on all ranks but the one that has the point.
fn velocity_at(Domain { patch, .. }: Domain, (axis, component): (usize, &Dense), point: [f64; 2]) -> f64 {
    let counts = patch.grid.cells.map(|count| count as f64);
    let position = [0, 1].map(|k| patch.grid.to_cells(point)[k].clamp(0.0, counts[k].next_down()));
    if !patch.owns(position.map(|it| it as isize)) {
        return 0.0;
    }
    let nodes = [0, 1].map(|k| position[k] - 0.5 + Node::Face(axis).offset(k));
    let ([across, up], first) =
        (nodes.map(|it| cubic_weights(it - it.floor())), nodes.map(|it| it.floor() as isize - 1));
    let row = |j: isize| {
        (first[0]..).zip(across).map(|(i, weight)| weight * component[patch.frame.index([i, j])]).sum::<f64>()
    };
    (first[1]..).zip(up).map(|(j, weight)| weight * row(j)).sum()
}

/// Adds this rank's terms of the pressure, by bilinear interpolation. Each cell gives that of the point's own fluid, so that the jump
/// stays sharp. Beside a side, the line through two centres goes on to it.
fn add_pressure(
    domain: Domain,
    (contour, fields, datum): (&Contour, &Fields, &Datum),
    point: [f64; 2],
    is_inside: bool,
    sum: &mut LongSum,
) {
    let (Domain { patch, material, .. }, grid) = (domain, &domain.patch.grid);
    let [across, up] = [0, 1].map(|axis| {
        let (position, count) = (grid.to_cells(point)[axis] - 0.5, grid.cells[axis] as isize);
        let first = position.floor() as isize;
        let first = if grid.periodic[axis] { first } else { first.min(count - 2).max(0) };
        let part = position - first as f64;
        [(first.rem_euclid(count), 1.0 - part), ((first + 1).rem_euclid(count), part)]
    });
    let weight_of_fluid = material.fluids.on_side(is_inside).density * material.fluids.potential(grid, point);
    let bilinear = up.into_iter().flat_map(|(j, along_y)| across.map(|(i, along_x)| ([i, j], along_x * along_y)));
    let weights = domain.walls.weights_beside(grid.to_cells(point)).unwrap_or_else(|| bilinear.collect());
    for (cell, weight) in weights.into_iter().filter(|it| patch.owns(it.0)) {
        let own = sharp_pressure(domain, contour, fields, patch.frame.index(cell), is_inside);
        *sum += weight * (own + weight_of_fluid - datum.at(patch.frame.index(cell)));
    }
}
