//! The preconditioner for the mean pressure in a pocket of thin fluid. It is the thick fluid around that resists a change of its volume.

use super::system::System;
use super::terms::{PRESSURE, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{GroupSums, Labels, Node, sweep};
use crate::parallel::{Group, LongSum};
use crate::simd::Simd;

pub struct Pockets<'a> {
    domain: Domain<'a>,
    groups: Vec<Group>,
    /// For each body: the pressure that is set against a unit of its growth.
    resistances: Vec<f64>,
    /// This rank's ghost pressures, each with its body.
    ghosts: Vec<(usize, usize)>,
}

impl<'a> Pockets<'a> {
    /// `None` if the fluids are about equally viscous. Collective.
    pub fn new(system: &System<'a>) -> Option<Self> {
        let domain @ Domain { patch, sides, cut, material, psi, .. } = system.domain;
        let ([inside, outside], fluids) = (material.fluids.thinnest(), &material.fluids);
        if fluids.outside.viscosity <= 10.0 * inside.viscosity && fluids.inside.viscosity <= 10.0 * outside.viscosity {
            return None;
        }
        // The volume, the cut cells, the excess of the other fluid's viscosity in those, and the outlets.
        let (groups, numbers) = (cut.bodies.groups(), &cut.bodies.numbers);
        let mut volumes = GroupSums::<1>::new(patch.cells(), groups.len());
        sweep!(patch.cells(), [numbers], [], |at| {
            let labels = Labels { numbers: Some(numbers), stride: 1, offset: 0 };
            volumes.add(
                at,
                (labels, at.bits(at.get(numbers).above(-0.5))),
                [at.weigh(Node::Center, at.simd.splat(1.0))],
            );
        });
        let mut sums = Vec::from_iter(
            volumes.totals.into_iter().map(|[volume]| [volume, LongSum::ZERO, LongSum::ZERO, LongSum::ZERO]),
        );
        let cells = system.ghosts.iter().filter(|it| it.field() > PRESSURE).map(|it| it.index());
        let bodies = cells
            .map(|cell| (cell, usize::from(psi[cell] > 0.0)))
            .map(|(cell, fluid)| (cell, fluid, cut.body_near(cell, fluid)));
        let mut ghosts = Vec::new();
        for (cell, fluid, body) in bodies.filter(|it| cut.bodies.all[it.2].is_inside == (it.1 == 0)) {
            sums[body][1] += 1.0;
            sums[body][2] += material.own_viscosity(1 - fluid, cell) - material.own_viscosity(fluid, cell);
            ghosts.push((cell, body));
        }
        sides
            .outlets
            .iter()
            .for_each(|it| sums[cut.bodies.numbers[patch.cell_beside(it.side, it.face)] as usize][3] += 1.0);
        patch.team.add_by_group(&groups, &mut sums);
        let resistance = |[volume, cells, excess, outlets]: [f64; 4]| {
            if outlets > 0.0 || excess <= 0.0 || volume <= 0.0 { 0.0 } else { excess / (cells * volume) }
        };
        let resistances = sums.iter().map(|sums| resistance(sums.each_ref().map(LongSum::value))).collect();
        Some(Self { domain, groups, resistances, ghosts })
    }

    /// Adds to the pressures of a `result`, for the sinks of a `residual`. Collective.
    pub fn correct(&self, [.., sinks, ghost_sinks]: &Unknowns, [.., pressure, ghost_pressure]: &mut Unknowns) {
        let (Domain { patch, cut, .. }, numbers) = (self.domain, &self.domain.cut.bodies.numbers);
        let mut sums = GroupSums::<1>::new(patch.cells(), self.groups.len());
        sweep!(patch.cells(), [sinks, numbers], [], |at| {
            let labels = Labels { numbers: Some(numbers), stride: 1, offset: 0 };
            sums.add(at, (labels, at.bits(at.get(numbers).above(-0.5))), [at.get(sinks)]);
        });
        self.ghosts.iter().for_each(|&(cell, body)| sums.totals[body][0] += ghost_sinks[cell]);
        let sums = sums.total(&patch.team, &self.groups);
        let change = |body: usize| -sums[body][0] * self.resistances[body];
        for run in cut.bodies.runs.iter().filter(|run| self.resistances[run.body] > 0.0) {
            pressure[run.cells.clone()].iter_mut().for_each(|it| *it += change(run.body));
        }
        self.ghosts.iter().for_each(|&(cell, body)| ghost_pressure[cell] += change(body));
    }
}
