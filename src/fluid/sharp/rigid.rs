//! The preconditioner for the rigid motions of a very viscous body. Only the fluid around resists those, which a V-cycle cannot tell.

use super::system::System;
use super::terms::{GHOST, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Node;
use crate::parallel::{Group, LongSum};

/// A body counts as rigid if its viscosity is this many times what resists its motion.
const RIGID: f64 = 100.0;

/// One of this rank's faces in such a body.
struct Member {
    axis: usize,
    face: usize,
    body: usize,
    /// Its speed in a unit of rotation.
    arm: f64,
    has_ghost: bool,
}

pub struct Rigid<'a> {
    domain: Domain<'a>,
    groups: Vec<Group>,
    members: Vec<Member>,
    /// For each body: its speed along each axis and its rotation, for a unit of force or torque. They are 0 where a wall holds it.
    mobilities: Vec<[f64; 3]>,
}

impl Member {
    /// Its speed in each of the motions.
    fn speeds(&self) -> [f64; 3] {
        [f64::from(self.axis == 0), f64::from(self.axis == 1), self.arm]
    }
}

/// Those of the bodies that `count`, with the faces on which they have a ghost.
fn members(system: &System, fluid: usize, counts: impl Fn(usize) -> bool) -> Vec<Member> {
    let (Domain { patch, cut, walls, .. }, mut all) = (system.domain, Vec::new());
    let near = system
        .band
        .anchors
        .iter()
        .map(|it| it.index)
        .filter(|&it| patch.owns(patch.cell_at(it)) && walls.open(it) > 0.0);
    let beside =
        near.filter(|&cell| usize::from(cut.psi[cell] <= 0.0) != fluid).map(|cell| (cell, cut.body_near(cell, fluid)));
    let within = cut
        .bodies
        .runs
        .iter()
        .filter(|run| counts(run.body))
        .flat_map(|run| run.cells.clone().map(|cell| (cell, run.body)));
    for (face, body) in within.chain(beside.filter(|it| counts(it.1))) {
        for axis in (0..2).filter(|&axis| walls.aperture(axis, face) == 1.0 && !patch.is_on_side(axis, face)) {
            let has_ghost = system.diagonals[GHOST + axis][face] > 0.0;
            if has_ghost || usize::from(system.quarters.levels[axis][face] < 0.0) == fluid {
                let arm = patch.grid.offset(1 - axis, Node::Face(axis).of(patch.cell_at(face))[1 - axis]);
                all.push(Member { axis, face, body, arm, has_ghost });
            }
        }
    }
    all
}

impl<'a> Rigid<'a> {
    /// `None` if there is no such body. Collective.
    pub fn new(system: &System<'a>) -> Option<Self> {
        let domain @ Domain { patch, cut, material, .. } = system.domain;
        let (fluids, grid, bodies) = (&material.fluids, &patch.grid, &cut.bodies.all);
        let fluid = usize::from(fluids.outside.viscosity > fluids.inside.viscosity);
        let (viscosity, thin) = (fluids.on_side(fluid == 0).viscosity, fluids.thinnest()[1 - fluid]);
        if viscosity < RIGID * (thin.viscosity + fluids.least_density() * patch.metric.cell_area() * system.per_step) {
            return None;
        }
        let counts = |body: usize| {
            bodies[body].is_inside == (fluid == 0) && (bodies[body].cells as f64) < grid.cell_count() / 2.0
        };
        let (groups, mobilities) = (cut.bodies.groups(), Vec::new());
        let mut rigid = Self { domain, groups, members: members(system, fluid, counts), mobilities };
        if !patch.team.any(!rigid.members.is_empty()) {
            return None;
        }
        rigid.center_arms();
        rigid.mobilities = rigid.find_mobilities(system, viscosity);
        rigid.members.retain(|it| rigid.mobilities[it.body] != [0.0; 3]);
        patch.team.any(!rigid.members.is_empty()).then_some(rigid)
    }

    /// The sums of some `terms` over each body. Collective.
    fn sums<const N: usize>(&self, terms: impl Fn(&Member) -> [f64; N]) -> Vec<[f64; N]> {
        let mut sums = vec![[LongSum::ZERO; N]; self.groups.len()];
        self.members.iter().for_each(|it| sums[it.body].iter_mut().zip(terms(it)).for_each(|(sum, term)| *sum += term));
        self.domain.patch.team.add_by_group(&self.groups, &mut sums);
        sums.iter().map(|sums| sums.each_ref().map(LongSum::value)).collect()
    }

    /// Turns the members' places into their arms about the middle of their bodies. Collective.
    fn center_arms(&mut self) {
        let Domain { patch, cut, .. } = self.domain;
        for member in &mut self.members {
            let (across, extent) = (1 - member.axis, patch.grid.extent(1 - member.axis));
            let way = member.arm
                - patch.grid.offset(across, cut.bodies.all[member.body].center.unwrap_or_default()[across] as f64);
            member.arm = if patch.grid.periodic[across] { way - extent * (way / extent).round() } else { way };
        }
        let sums = self.sums(|it| if it.axis == 0 { [1.0, 0.0, it.arm, 0.0] } else { [0.0, 1.0, 0.0, it.arm] });
        for Member { axis, body, arm, .. } in &mut self.members {
            *arm = (*arm - sums[*body][2 + *axis] / sums[*body][*axis]) * [-1.0, 1.0][*axis];
        }
    }

    /// The operator tells what resists each motion if the fluid around stood still. In truth its shear spreads over a radius. Collective.
    fn find_mobilities(&self, system: &System, viscosity: f64) -> Vec<[f64; 3]> {
        let (patch, mut mobilities) = (self.domain.patch, vec![[0.0; 3]; self.groups.len()]);
        for motion in (0..3).filter(|&motion| motion == 1 || !patch.metric.is_axisymmetric()) {
            let [mut values, mut image] = [(); 2].map(|()| patch.lend_zeros::<6>());
            self.add(|_| std::array::from_fn(|k| f64::from(k == motion)), &mut values);
            system.apply(&mut values, &mut image, true);
            let sums = self.sums(|it| {
                let (speed, weight) = (it.speeds()[motion], patch.weight(Node::Face(it.axis), it.face));
                let inertia = system.diagonals[it.axis][it.face] + system.diagonals[GHOST + it.axis][it.face];
                [speed * Self::force(it, &image), speed * speed * inertia, speed * speed * weight, 1.0]
            });
            for (mobility, [whole, inertia, size, faces]) in mobilities.iter_mut().zip(sums).filter(|it| it.1[2] > 0.0)
            {
                let resistance = inertia + (whole - inertia).max(0.0) / (faces / 16.0).sqrt().max(1.0);
                mobility[motion] =
                    if RIGID * resistance * faces < viscosity * size * 2.0 { 1.0 / resistance } else { 0.0 };
            }
        }
        mobilities
    }

    fn force(member: &Member, forces: &Unknowns) -> f64 {
        forces[member.axis][member.face] + if member.has_ghost { forces[GHOST + member.axis][member.face] } else { 0.0 }
    }

    /// Adds each body's `motions` to some unknowns.
    fn add(&self, motions: impl Fn(usize) -> [f64; 3], unknowns: &mut Unknowns) {
        for member @ &Member { axis, face, body, has_ghost, .. } in &self.members {
            let speed: f64 = member.speeds().into_iter().zip(motions(body)).map(|(speed, amount)| speed * amount).sum();
            unknowns[axis][face] += speed;
            unknowns[GHOST + axis][face] += if has_ghost { speed } else { 0.0 };
        }
    }

    /// Writes the motions that a `residual` gives into a `result`, which must be 0 elsewhere. Collective.
    pub fn write(&self, residual: &Unknowns, result: &mut Unknowns) {
        let forces = self.sums(|it| it.speeds().map(|speed| speed * Self::force(it, residual)));
        self.members.iter().for_each(|it| (result[it.axis][it.face], result[GHOST + it.axis][it.face]) = (0.0, 0.0));
        self.add(|body| [0, 1, 2].map(|k| forces[body][k] * self.mobilities[body][k]), result);
    }

    /// Adds a little friction to a V-cycle's `reaction`, so that single precision does not have to find those motions.
    pub fn hold(&self, axis: usize, viscosity: &[f64], reaction: &mut [f64]) {
        let bodies = &self.domain.cut.bodies.all;
        for &Member { face, body, .. } in self.members.iter().filter(|it| it.axis == axis) {
            reaction[face] += 1e-3 * viscosity[face] * self.domain.patch.weight(Node::Face(axis), face)
                / bodies[body].cells.max(1) as f64;
        }
    }
}
