//! The right side of the system: inertia, advection, the body forces, the contour's, and the pressure beyond the outflows.
//!
//! A body force f acts as the differences of a potential would, so that the pressure can balance it exactly.

use super::band::{Datum, Exit, Piece};
use super::system::System;
use super::terms::{Entry, GHOST, Outflux, PRESSURE, Unknown, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, GHOSTS, Lent, Mirror, Node, sweep};
use crate::fluid::momentum::Outflows;
use crate::fluid::surface::Loads;
use crate::simd::Simd;

/// h times the rise of the potentials between neighbouring centres.
struct Potentials<'a> {
    domain: Domain<'a>,
    /// f on the faces, with all ghosts.
    varying: Option<Lent<2>>,
    /// Gravity along the periodic axes. Along the others it is a part of the contour's jump.
    gravity: [f64; 2],
}

impl Potentials<'_> {
    /// Those of the acceleration and of the mean pressure, across a cell's face.
    fn across(&self, axis: usize, cell: [isize; 2]) -> [f64; 2] {
        let Domain { patch, material, .. } = self.domain;
        let length = patch.metric.cell_area() / patch.metric.per_width(Node::Face(axis), axis, cell);
        let varying = self.varying.as_ref().map_or(0.0, |it| it[axis][patch.frame.index(cell)]);
        [(self.gravity[axis] + varying) * length, -material.fluids.pressure_gradient[axis] * length]
    }

    /// The same from a cell to one of the eight around it, by the ways that are open.
    fn between(&self, from: [isize; 2], to: [isize; 2]) -> [f64; 2] {
        let (Domain { patch, walls, .. }, mut sums) = (self.domain, [0.0; 3]);
        for order in [[0, 1], [1, 0]] {
            let (mut cell, mut rise, mut weight) = (from, [0.0; 2], 1.0);
            for axis in order.into_iter().filter(|&axis| from[axis] != to[axis]) {
                let (mut face, step) = (cell, to[axis] - from[axis]);
                (face[axis], cell[axis]) = (face[axis] + step.max(0), to[axis]);
                weight *= if walls.aperture(axis, patch.frame.index(face)) > 0.0 { 1.0 } else { 1e-30 };
                rise = [0, 1].map(|k| rise[k] + step as f64 * self.across(axis, face)[k]);
            }
            sums = [sums[0] + weight * rise[0], sums[1] + weight * rise[1], sums[2] + weight];
        }
        [sums[0] / sums[2], sums[1] / sums[2]]
    }

    /// The same from a cell to a face near it, which has the mean of its two cells.
    fn up_to(&self, from: usize, face: Unknown) -> [f64; 2] {
        let patch = self.domain.patch;
        let cells = [face.index(), patch.frame.before(face.index(), face.quantity())];
        let [ahead, behind] =
            cells.map(|cell| self.between(patch.cell_at(from), patch.nearest_cell(patch.cell_at(cell))));
        [0, 1].map(|k| ahead[k].midpoint(behind[k]))
    }
}

impl System<'_> {
    /// Adds the body forces, if there are any. Collective among neighbours.
    pub fn add_body_forces(&self, rhs: &mut Unknowns) {
        let (domain @ Domain { patch, material, forces, .. }, terms) = (self.domain, &self.band.terms);
        let (fluids, densities) = (&material.fluids, [material.fluids.inside.density, material.fluids.outside.density]);
        let gravity = [0, 1].map(|axis| if patch.grid.periodic[axis] { fluids.gravity[axis] } else { 0.0 });
        let mut varying = forces.on_faces.as_ref().map(|it| patch.lend_copies(it.each_ref()));
        if varying.is_none() && gravity == [0.0; 2] && fluids.pressure_gradient == [0.0; 2] {
            return;
        }
        varying.iter_mut().for_each(|it| patch.fill_ghosts(it.each_mut(), (GHOSTS, [Mirror::NONE; 2])));
        let outlets = Vec::from_iter(domain.sides.outlets.iter().map(|it| rhs[it.side.axis][it.face]));
        for axis in 0..2 {
            let (level, [is_usual], rhs) = (&self.quarters.levels[axis], &*self.is_usual, &mut rhs[axis]);
            let (varying, drive) = (varying.as_ref().map(|it| &it[axis][..]), -fluids.pressure_gradient[axis]);
            sweep!(patch.cells(), [level, is_usual], [rhs], |at| {
                let density = at.simd.splat(densities[0]).only(at.get(level).above(0.0), densities[1]);
                let acceleration = match varying {
                    Some(varying) => at.get(varying) + gravity[axis],
                    None => at.simd.splat(gravity[axis]),
                };
                let force =
                    density.mul_add(acceleration, drive) * at.between(is_usual, axis) * patch.metric.cell_area();
                at.add(rhs, at.weigh(Node::Face(axis), force));
            });
        }
        domain.sides.outlets.iter().zip(outlets).for_each(|(outlet, force)| rhs[outlet.side.axis][outlet.face] = force);
        let potentials = Potentials { domain, varying, gravity };
        let mut push = |cell: usize, form: &[Entry], weights: [f64; 2]| {
            for &Entry { unknown, factor } in form {
                let rise = potentials.up_to(cell, unknown);
                rhs[unknown.field()][unknown.index()] += factor * (weights[0] * rise[0] + weights[1] * rise[1]);
            }
        };
        for Outflux { pressure, fluid, form } in &terms.outfluxes {
            push(pressure.index(), &terms.entries[form.clone()], [densities[*fluid], 1.0]);
        }
        for Piece { cell, flux, .. } in &self.band.pieces {
            push(*cell, &terms.entries[flux.clone()], [densities[1] - densities[0], 0.0]);
        }
        for (square, datum) in &self.band.smoothings {
            let (square, &Datum::Weight { fluid, axis }) = (&terms.squares[*square], datum) else { continue };
            let (mut value, mut potential) = (0.0, 0.0);
            for entry in &terms.entries[square.form.clone()][1..] {
                let [of_acceleration, of_pressure] = potentials.across(axis, patch.cell_at(entry.unknown.index()));
                potential += densities[fluid] * of_acceleration + of_pressure;
                value += entry.factor * potential;
            }
            terms.spread(&square.form, square.strength * value, rhs);
        }
    }

    /// Adds the forces of the contour, and those from beyond the outflows. `guess` has the unknowns before the solve, with their ghosts.
    pub fn add_loads(&self, loads: &Loads, time: f64, guess: &Unknowns, rhs: &mut Unknowns) {
        let (domain @ Domain { patch, sides, .. }, terms, [jump, along @ ..]) =
            (self.domain, &self.band.terms, &*loads.on_contour);
        for Piece { cell, flux, velocity } in &self.band.pieces {
            terms.spread(flux, -jump[*cell], rhs);
            velocity.iter().zip(along).for_each(|(velocity, along)| terms.spread(velocity, along[*cell], rhs));
        }
        for (square, _) in self.band.smoothings.iter().filter(|it| matches!(it.1, Datum::Guess)) {
            let square = &terms.squares[*square];
            terms.spread(&square.form, square.strength * terms.value(&square.form, guess), rhs);
        }
        if !sides.has_outflow() {
            return;
        }
        // A corner's cell may have an outflow across each axis.
        let (mut beyond, velocity) = (patch.lend_zeros::<4>(), super::system::velocity(guess));
        for (outlet, pressures) in
            sides.outlets.iter().zip(Outflows(domain).own_pressures(time, &loads.beyond, velocity))
        {
            let (side, face, cell) = (outlet.side, outlet.face, patch.cell_beside(outlet.side, outlet.face));
            let pressures = pressures.map(|pressure| pressure * patch.metric.spacing());
            (beyond[2 * side.axis][cell], beyond[2 * side.axis + 1][cell]) = pressures.into();
            let own = pressures[self.fluid_of(Unknown::new(PRESSURE, cell))];
            rhs[side.axis][face] -= side.outwards() * patch.area(side.axis, face) * own * self.is_usual[0][cell];
        }
        patch.fill_ghosts(beyond.each_mut(), (1, [Mirror::NONE; 4]));
        for Exit { side, cell, fluid, flux } in &self.band.exits {
            terms.spread(flux, -beyond[2 * side.axis + fluid][*cell], rhs);
        }
    }

    /// Writes a field on each node from the `fields` of its own fluid, and of its ghost's. They are u, v and perhaps p, which gets a `factor`.
    pub fn gather<const N: usize>(&self, fields: [&[Dense; N]; 2], factor: f64, unknowns: &mut Unknowns) {
        let patch = self.domain.patch;
        for (quantity, (field, factor)) in [(0, 1.0), (1, 1.0), (PRESSURE, factor)].into_iter().enumerate().take(N) {
            let (level, inside, outside, own) =
                (&self.quarters.levels[quantity], &fields[0][quantity], &fields[1][quantity], &mut unknowns[field]);
            sweep!(patch.corners(), [level, inside, outside], [own], |at| {
                at.set(own, at.get(inside).only(at.get(level).above(0.0), at.get(outside)) * factor);
            });
        }
        for &ghost in self.ghosts.iter().filter(|it| it.quantity() < N) {
            let value = fields[self.fluid_of(ghost)][ghost.quantity()][ghost.index()];
            unknowns[ghost.field()][ghost.index()] = if ghost.field() < PRESSURE { value } else { value * factor };
        }
    }

    /// Turns the weighted accelerations in a right side into forces.
    pub fn apply_masses(&self, rhs: &mut Unknowns) {
        for axis in 0..2 {
            let (mass, rhs) = (&self.masses[axis], &mut rhs[axis]);
            sweep!(self.domain.faces(axis), [mass], [rhs], |at| at.set(rhs, at.get(rhs) * at.get(mass)));
        }
        for ghost in self.ghosts.iter().filter(|it| (GHOST..PRESSURE).contains(&it.field())) {
            rhs[ghost.field()][ghost.index()] *= self.masses[ghost.field()][ghost.index()];
        }
    }
}
