//! Advection neither makes nor takes the momentum of a body (eq. 8 of docs/sharp.md).
//!
//! Each fluid is advected as if it filled the domain. The sum over a body then misses what its contour carries by an error of second
//! order. A uniform acceleration takes that back, and stirs nothing.

use std::ops::Range;

use super::band::Piece;
use super::system::System;
use super::terms::{Entry, GHOST, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{GroupSums, Labels, Node, sweep};
use crate::parallel::LongSum;

/// A body of fewer cells, which is five in radius, has too little mass to bear its error.
const SPECK: u64 = 80;

/// One of this rank's unknowns that belongs to another body than the centre of its cell does.
struct Stray {
    field: usize,
    face: usize,
    body: usize,
}

impl System<'_> {
    /// The body of a fluid in a cell or beside it.
    fn body_of(&self, fluid: usize, cell: usize) -> Option<usize> {
        let cut = self.domain.cut;
        let body = (cut.bodies.numbers[cell] >= 0.0).then(|| cut.body_near(cell, fluid));
        body.filter(|&body| cut.bodies.all[body].is_inside == (fluid == 0))
    }

    /// Whether a face has the fluid of its cell's centre.
    fn is_at_home(&self, axis: usize, face: usize) -> bool {
        (self.quarters.levels[axis][face] > 0.0) == (self.domain.psi[face] > 0.0)
    }

    fn strays(&self, axis: usize) -> Vec<Stray> {
        let (Domain { patch, psi, .. }, anchors) = (self.domain, self.band.anchors.iter().map(|it| it.index));
        let own = anchors.filter(|&face| patch.owns(patch.cell_at(face)) && !self.is_at_home(axis, face));
        let ghosts = self.ghosts.iter().filter(|it| it.field() == GHOST + axis);
        own.map(|face| (axis, face, usize::from(psi[face] > 0.0)))
            .chain(ghosts.map(|&it| (it.field(), it.index(), self.fluid_of(it))))
            .filter_map(|(field, face, fluid)| Some(Stray { field, face, body: self.body_of(fluid, face)? }))
            .collect()
    }

    /// The value of a `mean` over both fluids, with just one of them. Its mass changes with that velocity.
    fn part_of(&self, fluid: usize, mean: &Range<usize>, velocity: &Unknowns) -> f64 {
        let (terms, mut sums) = (&self.band.terms, [0.0; 3]);
        for Entry { unknown, factor } in
            terms.entries[mean.clone()].iter().filter(|it| self.fluid_of(it.unknown) == fluid)
        {
            sums = [
                sums[0] + factor,
                sums[1] + factor.abs(),
                sums[2] + factor * velocity[unknown.field()][unknown.index()],
            ];
        }
        if sums[0] > 0.25 * sums[1] { sums[2] / sums[0] } else { terms.value(mean, velocity) }
    }

    /// For each body: the mass that leaves it through its contour, the momentum in that, and its cells where momentum leaves otherwise.
    fn carried_off(&self, drift: [f64; 2], velocity: &Unknowns) -> Vec<[LongSum; 4]> {
        let (Domain { patch, cut, sides, walls, material, .. }, terms) = (self.domain, &self.band.terms);
        let mut sums = vec![[LongSum::ZERO; 4]; cut.bodies.all.len()];
        for Piece { cell, flux, velocity: means } in
            self.band.pieces.iter().filter(|it| patch.owns(patch.cell_at(it.cell)))
        {
            let of_grid: f64 =
                terms.entries[flux.clone()].iter().map(|it| it.factor * drift[it.unknown.quantity()]).sum();
            let flux = terms.value(flux, velocity) - of_grid;
            for (fluid, body) in (0..2).filter_map(|fluid| Some((fluid, self.body_of(fluid, *cell)?))) {
                let mass =
                    material.fluids.on_side(fluid == 0).density * patch.metric.spacing() * flux * [1.0, -1.0][fluid];
                let [u, v] = means.each_ref().map(|mean| self.part_of(fluid, mean, velocity));
                sums[body].iter_mut().zip([mass, mass * u, mass * v]).for_each(|(sum, term)| *sum += term);
            }
        }
        let on_sides = patch.sides().filter(|&side| sides.is_crossed(side)).flat_map(|side| patch.cells_beside(side));
        let on_solids = walls.cells.iter().map(|it| it.0).filter(|&cell| patch.owns(patch.cell_at(cell)));
        let bodies =
            on_sides.chain(on_solids).flat_map(|cell| (0..2).filter_map(move |fluid| self.body_of(fluid, cell)));
        bodies.for_each(|body| sums[body][3] += 1.0);
        sums
    }

    /// Corrects some weighted `accelerations`, of which `advection` is a part. The `velocity` has its ghosts. Collective.
    pub fn keep_momentum(&self, drift: [f64; 2], [velocity, advection]: [&Unknowns; 2], accelerations: &mut Unknowns) {
        let Domain { patch, cut, sides, psi, .. } = self.domain;
        if cut.bodies.count == 0 || sides.absorbing != [0.0; 4] {
            return;
        }
        let (groups, numbers, mut carried) =
            (cut.bodies.groups(), &cut.bodies.numbers, self.carried_off(drift, velocity));
        patch.team.add_by_group(&groups, &mut carried);
        for axis in usize::from(patch.metric.is_axisymmetric())..2 {
            let (mut sums, strays) = (GroupSums::<3>::new(patch.cells(), groups.len()), self.strays(axis));
            let (level, mass, speed, advected) =
                (&self.quarters.levels[axis], &self.masses[axis], &velocity[axis], &advection[axis]);
            sweep!(patch.cells(), [numbers, psi, level, mass, speed, advected], [], |at| {
                let at_home = !(at.bits(at.get(level).above(0.0)) ^ at.bits(at.get(psi).above(0.0)));
                let (labels, weighted) =
                    (Labels { numbers: Some(numbers), stride: 1, offset: 0 }, at.weigh(Node::Face(axis), at.get(mass)));
                let terms = [weighted, weighted * at.get(speed), at.get(mass) * at.get(advected)];
                sums.add(at, (labels, at_home & at.bits(at.get(numbers).above(-0.5))), terms);
            });
            for &Stray { field, face, body } in &strays {
                let (mass, weight) = (self.masses[field][face], patch.weight(Node::Face(axis), face));
                let terms = [mass * weight, mass * weight * velocity[field][face], mass * advection[field][face]];
                sums.totals[body].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            let error = |(body, [mass, momentum, force]): (usize, [f64; 3])| {
                let carried = carried[body].each_ref().map(LongSum::value);
                let counts = carried[3] == 0.0 && cut.bodies.all[body].cells >= SPECK;
                if counts { (force + carried[1 + axis] - carried[0] * momentum / mass) / mass } else { 0.0 }
            };
            let errors = Vec::from_iter(sums.total(&patch.team, &groups).into_iter().enumerate().map(error));
            let mut take_back = |Stray { field, face, body }| {
                accelerations[field][face] -= errors[body] * patch.weight(Node::Face(axis), face);
            };
            for run in cut.bodies.runs.iter().filter(|run| errors[run.body] != 0.0) {
                let faces = run.cells.clone().filter(|&face| self.is_at_home(axis, face));
                faces.for_each(|face| take_back(Stray { field: axis, face, body: run.body }));
            }
            strays.into_iter().for_each(take_back);
        }
    }
}
