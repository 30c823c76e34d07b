//! The part of the preconditioner that sees one velocity and one pressure.
//!
//! Each component of the velocity gets a V-cycle for the five-point part of the operator that couples it to itself. The pressure gets
//! the sum of what it would need with inertia alone and with viscosity alone (Cahouet and Chabard, 1988).

use super::band::{SMALL, SMOOTHING};
use super::cut_faces;
use super::pockets::Pockets;
use super::rigid::Rigid;
use super::system::{System, velocity_mut};
use super::terms::{GHOST, PRESSURE, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::linear::Multigrid;
use crate::fluid::mesh::{At, Dense, Lent, Mirror, Node, Scaled, sweep};
use crate::fluid::momentum::Viscosities;
use crate::simd::{Simd, Wide};

pub struct Bulk<'a> {
    system: &'a System<'a>,
    /// For u, v and the pressure.
    multigrids: [&'a mut Multigrid; 3],
    inverse_density: &'a [Dense; 2],
    /// The largest impedance, which is the unit of the first two.
    pub strongest: f64,
    /// The pressure that viscosity sets against a unit of divergence in each cell.
    resistance: Lent<1>,
    /// For each of this rank's ghost pressures: its cell, the one whose inertial pressure it takes, and its resistance.
    ghosts: Vec<(usize, usize, f64)>,
    pockets: Option<Pockets<'a>>,
}

/// The viscous part of the diagonal on the faces across an axis.
#[inline(always)]
fn viscous_diagonal<S: Simd>(at: At<S>, axis: usize, at_centers: &[f64], at_corners: &[f64]) -> Wide<S> {
    at.between(at_centers, axis).mul_add(4.0, at.by(1 - axis, 1).between(at_corners, 1 - axis) * 2.0)
}

impl<'a> Bulk<'a> {
    /// The last of the `multigrids` must be that of an `inverse_density`. Collective.
    pub fn new(
        system: &'a System,
        rigid: Option<&Rigid>,
        inverse_density: &'a [Dense; 2],
        [first, second, third]: [&'a mut Multigrid; 3],
    ) -> Self {
        let Domain { patch, material, psi, .. } = system.domain;
        let fluids = [material.fluids.inside, material.fluids.outside];
        let impedances = fluids.map(|it| it.viscosity + it.density * patch.metric.cell_area() * system.per_step);
        let (strongest, mut joint) =
            (impedances[0].max(impedances[1]), patch.lend_copies(system.viscosities.each_ref()));
        for (field, replaced) in joint.iter_mut().zip(&system.band.replaced) {
            replaced.iter().for_each(|it| field[it.index] = it.viscosity);
        }
        prepare_velocity(system, rigid, &joint, 1.0 / strongest, [first, second]);
        let mut resistance = patch.lend::<1>();
        find_resistance(system, &joint, &mut resistance[0]);
        let of_fluid = |fluid: usize, cell: usize| {
            let volume = system.quarters.cell(cell).map_or(1.0, |it| it.volume(fluid) + 2.0 * SMALL);
            2.0 * material.own_viscosity(fluid, cell) / (volume * patch.weight(Node::Center, cell))
        };
        for cell in system.band.anchors.iter().map(|it| it.index).filter(|&it| system.domain.walls.open(it) > 0.0) {
            resistance[0][cell] = of_fluid(usize::from(psi[cell] <= 0.0), cell);
        }
        let up = patch.frame.stride;
        let ghost = |cell: usize| {
            let fluid = usize::from(psi[cell] > 0.0);
            let is_light = fluids[fluid].density < fluids[1 - fluid].density;
            let around = [cell - up, cell, cell + up].into_iter().flat_map(|it| [it - 1, it, it + 1]);
            let is_open =
                |&it: &usize| patch.is_in_domain(Node::Center, patch.cell_at(it)) && system.domain.walls.open(it) > 0.0;
            let depth = |it: &usize| psi[*it] * [1.0, -1.0][fluid];
            let deepest = around.filter(|_| is_light).filter(is_open).max_by(|a, b| depth(a).total_cmp(&depth(b)));
            (cell, deepest.unwrap_or(cell), of_fluid(fluid, cell))
        };
        let ghosts = system.ghosts.iter().filter(|it| it.field() > PRESSURE).map(|it| ghost(it.index())).collect();
        Self {
            system,
            multigrids: [first, second, third],
            inverse_density,
            strongest,
            resistance,
            ghosts,
            pockets: Pockets::new(system),
        }
    }

    /// Writes the pressures of a `result`, from the sinks of a `residual`. Those are spoiled. Collective.
    fn solve_pressure(&mut self, residual: &mut Unknowns, result: &mut Unknowns) -> Lent<1> {
        let (Domain { patch, material, .. }, [sinks, ghost_sinks]) =
            (self.system.domain, residual.last_chunk_mut().expect("the pressures come last"));
        let own = Vec::from_iter(self.ghosts.iter().map(|it| sinks[it.0]));
        self.ghosts.iter().for_each(|it| sinks[it.0] += ghost_sinks[it.0]);
        let mut potential = patch.lend::<1>();
        let [cycled] = &mut *potential;
        self.multigrids[2].apply(&patch.team, Scaled(sinks, -1.0), cycled);
        patch.fill_ghosts([cycled], (1, [Mirror::ODD]));
        self.ghosts.iter().zip(own).for_each(|(it, own)| sinks[it.0] = own);
        let factor = material.fluids.least_density() * patch.metric.cell_area() * self.system.per_step;
        let ([resistance], [pressure, ghost_pressure]) =
            (&*self.resistance, result.last_chunk_mut().expect("the pressures come last"));
        sweep!(patch.cells(), [sinks, resistance, cycled], [pressure], |at| {
            at.set(pressure, at.get(cycled) * factor - at.get(sinks) * at.get(resistance));
        });
        for &(cell, source, resistance) in &self.ghosts {
            ghost_pressure[cell] = cycled[source] * factor - ghost_sinks[cell] * resistance;
        }
        self.pockets.iter().for_each(|pockets| pockets.correct(residual, result));
        potential
    }

    /// The same for the velocities, from its forces. Collective.
    fn solve_velocity(&mut self, residual: &mut Unknowns, result: &mut Unknowns) {
        let (system, per_unit) = (self.system, 1.0 / self.strongest);
        let Domain { patch, sides, walls, .. } = system.domain;
        let ghosts = || system.ghosts.iter().filter(|it| it.field() < PRESSURE).map(|it| (it.field(), it.index()));
        ghosts().for_each(|(field, face)| residual[field - GHOST][face] += residual[field][face]);
        walls.narrow(velocity_mut(residual));
        // A face on an outflow moves with the one before it, and by its own diagonal besides.
        let outlets =
            || sides.outlets.iter().map(|it| (it.side, it.face, it.face.wrapping_add_signed(patch.inwards(it.side))));
        outlets().for_each(|(side, face, inner)| residual[side.axis][inner] += residual[side.axis][face]);
        for axis in 0..2 {
            self.multigrids[axis].apply(&patch.team, Scaled(&residual[axis], per_unit), &mut result[axis]);
        }
        patch.clear_sides(velocity_mut(result));
        for (side, face, inner) in outlets() {
            let (axis, viscosity) = (side.axis, system.own_viscosity[0][patch.cell_beside(side, face)]);
            let viscous =
                (1.0 + 2.0 * patch.per_gap(axis, face).powi(2)) * viscosity * patch.weight(Node::Face(axis), face);
            let inertial = 0.5 * system.diagonals[axis][face] * walls.aperture(axis, face).powi(2);
            result[axis][face] = result[axis][inner] + residual[axis][face] / (inertial + viscous);
        }
        walls.narrow(velocity_mut(result));
    }

    fn copy_to_ghosts(&self, result: &mut Unknowns) {
        for ghost in self.system.ghosts.iter().filter(|it| it.field() < PRESSURE) {
            result[ghost.field()][ghost.index()] = result[ghost.field() - GHOST][ghost.index()];
        }
    }

    /// Writes a rough solution for a `residual`, which it spoils. Collective.
    pub fn apply(&mut self, residual: &mut Unknowns, result: &mut Unknowns) {
        let system @ System { domain: domain @ Domain { material, .. }, .. } = self.system;
        self.solve_velocity(residual, result);
        self.copy_to_ghosts(result);
        system.fill_ghosts(result, true);
        system.add_outfluxes(result, residual);
        let ([potential], factor) = (&*self.solve_pressure(residual, result), -material.fluids.least_density());
        for (axis, (component, inverse)) in result.iter_mut().zip(self.inverse_density).enumerate() {
            sweep!(domain.faces(axis), [potential, inverse], [component], |at| {
                at.add(component, at.slope(potential, axis) * at.get(inverse) * factor);
            });
        }
        system.clear_given(result);
        self.copy_to_ghosts(result);
    }
}

/// A cell yields through its softest face. In one fluid this gives 2μ.
fn find_resistance(system: &System, [_, at_corners]: &[Dense; 2], resistance: &mut Dense) {
    let (domain @ Domain { patch, walls, .. }, [at_centers]) = (system.domain, &*system.own_viscosity);
    sweep!(patch.cells(), [at_centers, at_corners], [resistance], |at| {
        let mut yielding = at.simd.splat(0.0);
        for (axis, face) in [(0, at), (0, at.by(0, 1)), (1, at), (1, at.by(1, 1))] {
            yielding += 1.0 / viscous_diagonal(face, axis, at_centers, at_corners).max(1e-100);
        }
        at.set(resistance, at.unweigh(4.0 / 3.0 / yielding));
    });
    let Some(openings) = &walls.openings else { return };
    let mut diagonals = patch.lend::<2>();
    for (axis, diagonal) in diagonals.iter_mut().enumerate() {
        sweep!(patch.corners(), [at_centers, at_corners], [diagonal], |at| {
            at.set(diagonal, viscous_diagonal(at, axis, at_centers, at_corners));
        });
    }
    cut_faces::set_resistance(domain, openings, 4.0 / 3.0, &mut diagonals, resistance);
}

/// Sets up the two multigrids, with a `scale` on their coefficients. Collective.
fn prepare_velocity(
    system: &System,
    rigid: Option<&Rigid>,
    [at_centers, at_corners]: &[Dense; 2],
    scale: f64,
    multigrids: [&mut Multigrid; 2],
) {
    let domain @ Domain { patch, sides, walls, material, .. } = system.domain;
    let ([link_x, link_y, reaction], mirrors) = (&mut *patch.lend(), sides.mirrors_of_change());
    for (axis, multigrid) in multigrids.into_iter().enumerate() {
        let (along, across) = if axis == 0 { (&mut *link_x, &mut *link_y) } else { (&mut *link_y, &mut *link_x) };
        let (own, of_ghost) = (&system.diagonals[axis], &system.diagonals[GHOST + axis]);
        sweep!(patch.cells(), [own, of_ghost, at_centers, at_corners], [along, across, reaction], |at| {
            let [ahead, _, above, _] = Viscosities { at_centers, at_corners, hoop: at_centers }.links(at, axis);
            at.set(along, ahead * 2.0);
            at.set(across, at.by(1 - axis, 1).per_width(Node::Corner, 1 - axis, above));
            at.set(reaction, at.get(own) + at.get(of_ghost));
        });
        for &ghost in system.ghosts.iter().filter(|it| it.field() == GHOST + axis) {
            let inertia = material.fluids.on_side(system.fluid_of(ghost) == 0).density
                * patch.metric.cell_area()
                * system.per_step;
            reaction[ghost.index()] += SMOOTHING * inertia * patch.weight(Node::Face(axis), ghost.index());
        }
        rigid.into_iter().for_each(|rigid| rigid.hold(axis, at_centers, reaction));
        if let Some(openings) = &walls.openings {
            let [link_x, link_y] = if axis == 0 { [&mut *along, &mut *across] } else { [&mut *across, &mut *along] };
            cut_faces::add_terms(domain, openings, axis, [link_x, link_y, reaction]);
        }
        // A link to a ghost beside the component becomes a part of the node's own coefficient.
        for side in patch.sides().filter(|side| side.axis != axis) {
            for (k, (face, node)) in patch.faces_on(side, 0).zip(patch.cells_beside(side)).enumerate() {
                let friction = (1.0 - mirrors[axis].factor(side, k)) * patch.per_gap(side.axis, face).powi(2);
                reaction[node] += friction * at_corners[face] * patch.weight(Node::Corner, face);
                across[node] *= f64::from(!side.is_upper);
            }
        }
        // So does a link to a node on a side, unless that is on an outflow and follows.
        for side in patch.sides().filter(|side| side.axis == axis) {
            for (face, number) in patch.faces_on(side, 0).zip(patch.span(1 - axis, [0; 2])) {
                let link = std::mem::take(&mut along[patch.cell_beside(side, face)]);
                reaction[face.wrapping_add_signed(patch.inwards(side))] +=
                    if sides.is_outflow_at(side, number) { 0.0 } else { link };
                (reaction[face], across[face]) = (0.0, 0.0);
            }
        }
        multigrid.prepare(&patch.team, [link_x, link_y, reaction], scale, true);
    }
}
