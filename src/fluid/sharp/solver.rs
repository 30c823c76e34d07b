//! Solving the system, by cycles of GMRES on the preconditioned residual. That is about the error of the velocity.

use super::bulk::Bulk;
use super::packing::Packing;
use super::rigid::Rigid;
use super::system::System;
use super::terms::{PRESSURE, Unknowns};
use super::tiles::Tiles;
use crate::fluid::domain::Domain;
use crate::fluid::linear::gmres::{Gmres, Vector, Vectors};
use crate::fluid::linear::{Breakdown, Multigrid};
use crate::fluid::mesh::{Dense, Largest, Lent, Mirror, Sums, sweep};
use crate::fluid::time::Step;

/// Single precision takes the residual no further than this in one cycle.
const CYCLE_REDUCTION: f64 = 1e-4;
/// A step reduces the error of its prediction by this factor. That error is of second order already.
const REDUCTION: f64 = 1e-2;
/// The solve needs more iterations than that for the pressure, and may take this many times `max_iterations`.
const PATIENCE: usize = 10;

/// All of it is kept from step to step only to save allocations.
#[derive(Clone)]
pub struct Solver {
    multigrids: [Multigrid; 2],
    basis: Vec<Vector>,
}

struct Preconditioner<'a> {
    system: &'a System<'a>,
    bulk: Bulk<'a>,
    /// `None` if no rank has a contour.
    tiles: Option<Tiles>,
    /// With their last motions.
    rigid: Option<(Rigid<'a>, Lent<6>)>,
    packing: &'a Packing<'a>,
    work: [Lent<6>; 2],
}

/// Makes this rank's unknowns in `target` those in `first`, less `factor` times what they were.
fn subtract_from(system: &System, first: &Unknowns, [own, factor]: [f64; 2], target: &mut Unknowns) {
    let domain = system.domain;
    for (field, region) in [(0, domain.faces(0)), (1, domain.faces(1)), (PRESSURE, domain.patch.cells())] {
        let (first, target) = (&first[field], &mut target[field]);
        sweep!(region, [first], [target], |at| at.set(
            target,
            if factor == 0.0 { at.get(first) * own } else { at.get(first) * own - at.get(target) * factor }
        ));
    }
    for (field, index) in system.ghosts.iter().map(|it| (it.field(), it.index())) {
        target[field][index] =
            first[field][index] * own - if factor == 0.0 { 0.0 } else { target[field][index] * factor };
    }
}

impl Preconditioner<'_> {
    /// It spoils the `residual`. Collective.
    fn apply(&mut self, residual: &mut Unknowns, result: &mut Vectors) {
        let (system, [solution, left]) = (self.system, &mut self.work);
        match &self.tiles {
            None => self.bulk.apply(residual, solution),
            Some(tiles) => {
                if let Some((rigid, motions)) = &mut self.rigid {
                    rigid.write(residual, motions);
                    system.apply(motions, left, true);
                    subtract_from(system, residual, [1.0, 1.0], left);
                    self.bulk.apply(left, solution);
                    subtract_from(system, motions, [1.0, -1.0], solution);
                } else {
                    subtract_from(system, residual, [1.0, 0.0], left);
                    self.bulk.apply(left, solution);
                }
                system.apply(solution, left, true);
                subtract_from(system, residual, [1.0, 1.0], left);
                system.domain.patch.fill_ghosts(left.each_mut(), (2, [Mirror::NONE; 6]));
                tiles.correct(left, solution);
            }
        }
        self.packing.pack(solution, result);
    }
}

/// Makes the sinks of a residual add up to 0 in each sealed compartment, and returns its largest force and sink. Collective.
fn balance(system: &System, residual: &mut Unknowns) -> [f64; 2] {
    let Domain { patch, walls, .. } = system.domain;
    let ([along_x, along_y, _, _, sinks, ghost_sinks], mut sum, mut largest) =
        (residual, Sums::new(patch.cells()), [Largest::default(); 2]);
    let ghosts = || system.ghosts.iter().filter(|it| it.field() > PRESSURE).map(|it| it.index());
    ghosts().for_each(|cell| sinks[cell] += ghost_sinks[cell]);
    sweep!(patch.cells(), [along_x, along_y, sinks], [], |at| {
        sum.add(at, [at.get(sinks)]);
        largest[0].add(at, at.get(along_x).abs().max(at.get(along_y).abs()));
        largest[1].add(at, at.get(sinks));
    });
    if walls.compartments.sealed.iter().any(Option::is_some) {
        walls.balance(patch, sum.total(&patch.team)[0], sinks);
    }
    ghosts().for_each(|cell| sinks[cell] -= ghost_sinks[cell]);
    let outlets = system.domain.sides.outlets.iter().map(|it| [&*along_x, &*along_y][it.side.axis][it.face].abs());
    patch.team.max([outlets.fold(largest[0].value(), f64::max), largest[1].value()])
}

impl Solver {
    pub fn new(patch: &crate::fluid::mesh::Patch) -> Self {
        Self { multigrids: [(); 2].map(|()| Multigrid::new(patch)), basis: Vec::new() }
    }

    /// Improves a `solution`, and returns the iterations. `pressure` has the multigrid of an inverse density. Collective.
    pub fn solve(
        &mut self,
        system: &System,
        (step, has_contour): (&Step, bool),
        (multigrid, inverse_density): (&mut Multigrid, &[Dense; 2]),
        rhs: &Unknowns,
        solution: &mut Unknowns,
    ) -> Result<usize, Breakdown> {
        let (Domain { patch, material, .. }, [first, second]) = (system.domain, &mut self.multigrids);
        let rigid = has_contour.then(|| Rigid::new(system)).flatten();
        let (bulk, tiles) = (
            Bulk::new(system, rigid.as_ref(), inverse_density, [first, second, multigrid]),
            has_contour.then(|| Tiles::new(system)),
        );
        let weakest = material.fluids.least_density() * patch.metric.cell_area() * system.per_step
            + material.fluids.thinnest().iter().fold(f64::INFINITY, |least, it| it.viscosity.min(least));
        let mobility = 1.0 / bulk.strongest;
        let packing = &Packing::new(system, mobility);
        let impedance = (bulk.strongest * weakest).sqrt();
        let mut preconditioner = Preconditioner {
            system,
            bulk,
            tiles,
            rigid: rigid.map(|it| (it, patch.lend_zeros())),
            packing,
            work: [(); 2].map(|()| patch.lend_zeros()),
        };
        let ([mut change, mut image], mut gmres) = (
            [(); 2].map(|()| patch.lend_zeros::<6>()),
            Gmres { patch, chunks: &packing.chunks, basis: &mut self.basis },
        );
        let (mut iterations, mut first, mut last) = (0, None, f64::INFINITY);
        let most_iterations = PATIENCE * material.fluids.max_iterations;
        loop {
            system.apply(solution, &mut image, false);
            subtract_from(system, rhs, [1.0, 1.0], &mut image);
            let [force, sink] = balance(system, &mut image);
            let (unit, mut residual) = ((force / impedance).max(sink).max(1e-200), packing.zeros());
            subtract_from(system, &image, [1.0 / unit, 0.0], &mut change);
            preconditioner.apply(&mut change, &mut residual);
            system.clear_given(&mut change);
            let norm = unit * gmres.normalize(&mut residual);
            let (first, size) = (*first.get_or_insert(norm), size_of(system, mobility, solution));
            // A poor prediction must not stir a flow that is nearly at rest.
            let bearable = REDUCTION * step.speed * patch.grid.cell_count().sqrt();
            let goal = if step.is_start() { step.tolerance * first } else { REDUCTION * first.min(bearable) };
            let goal = goal.max(0.1 * step.tolerance * step.speed).max(1e-15 * size);
            if !norm.is_finite() {
                return Err(Breakdown::NotFinite);
            } else if norm <= goal || norm > 0.5 * last && norm < 1e-7 * size.max(first) {
                return Ok(iterations);
            } else if iterations >= most_iterations {
                return Err(Breakdown::Stalled(norm / first));
            }
            let apply = |vector: &Vectors, result: &mut Vectors| {
                packing.unpack(vector, 1.0, false, &mut change);
                system.apply(&mut change, &mut image, true);
                preconditioner.apply(&mut image, result);
            };
            let cycle = gmres.cycle(residual, apply, (goal / norm).max(CYCLE_REDUCTION), most_iterations - iterations);
            packing.unpack(&cycle.solution, norm, true, solution);
            (iterations, last) = (iterations + cycle.iterations, norm);
            if cycle.residual * norm <= goal {
                return Ok(iterations);
            }
        }
    }
}

/// About the norm that some unknowns would have if all were as large as the largest. Collective.
fn size_of(system: &System, mobility: f64, [u, v, _, _, pressure, _]: &Unknowns) -> f64 {
    let (patch, mut largest) = (system.domain.patch, Largest::default());
    sweep!(patch.cells(), [u, v, pressure], [], |at| {
        largest.add(at, at.get(u).abs().max(at.get(v).abs()).max((at.get(pressure) * mobility).abs()));
    });
    patch.team.max([largest.value()])[0] * patch.grid.cell_count().sqrt()
}
