//! The linear system for both fluids' velocities and pressures. Its rows for the velocity are weighted, and times h².

use super::band::{Band, INERTIAL_SMOOTHING, SMOOTHING};
use super::terms::{GHOST, PRESSURE, Unknown, Unknowns};
use crate::fluid::cut::Quarters;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, GHOSTS, Lent, Mirror, Node, sweep};
use crate::fluid::momentum::{Viscosities, viscous_force_on_outflow};
use crate::simd::Simd;

pub struct System<'a> {
    pub domain: Domain<'a>,
    pub quarters: &'a Quarters<'a>,
    pub band: Band,
    /// The factor on the velocity in its derivative by the time.
    pub per_step: f64,
    /// ρh² on each face, by its fluid's share, and over its aperture. The last two are the ghosts'.
    pub masses: Lent<4>,
    /// Their weighted inertia, with the hoop stress.
    pub diagonals: Lent<4>,
    /// Of the fluid at each centre, and the same at the centres and the corners where the usual stencil holds.
    pub own_viscosity: Lent<1>,
    pub viscosities: Lent<2>,
    /// 1 in the open cells whose divergence is the usual one, and otherwise 0.
    pub is_usual: Lent<1>,
    /// This rank's ghosts.
    pub ghosts: Vec<Unknown>,
    /// Those that are [tied](Self::tie), each with that strength.
    pub ties: Vec<(Unknown, f64)>,
}

pub fn velocity(unknowns: &Unknowns) -> &[Dense; 2] {
    unknowns.first_chunk().expect("the velocity comes first")
}

pub fn velocity_mut(unknowns: &mut Unknowns) -> &mut [Dense; 2] {
    unknowns.first_chunk_mut().expect("the velocity comes first")
}

/// Writes each node's own fluid's viscosity, at the centres or at the corners.
fn write_viscosity(Domain { patch, material, .. }: Domain, (node, level): (usize, &Dense), field: &mut Dense) {
    sweep!(patch.widened(3), [level], [field], |at| {
        let at = at.by(0, -3).by(1, -3);
        let [inside, outside] = material.own_viscosities(at, node);
        at.set(field, inside.only(at.get(level).above(0.0), outside));
    });
}

impl<'a> System<'a> {
    pub fn new(
        domain @ Domain { patch, walls, material, stress, .. }: Domain<'a>,
        quarters: &'a Quarters,
        per_step: f64,
    ) -> Self {
        let (mut own_viscosity, mut viscosities, mut is_usual) =
            (patch.lend::<1>(), patch.lend::<2>(), patch.lend::<1>());
        write_viscosity(domain, (0, &quarters.levels[2]), &mut own_viscosity[0]);
        write_viscosity(domain, (1, &quarters.levels[3]), &mut viscosities[1]);
        viscosities[0].copy_from_slice(&own_viscosity[0]);
        // A wall's stress is that of the layer beside it, as on a solid.
        for side in patch.sides() {
            patch.faces_on(side, 3).for_each(|corner| viscosities[1][corner] = material.corner_viscosity[corner]);
        }
        stress.mark_replaced(viscosities.each_mut(), -1.0);
        let fluids = [material.fluids.inside, material.fluids.outside];
        let inertias = fluids.map(|fluid| fluid.density * patch.metric.cell_area() * per_step);
        let band = Band::new(domain, quarters, inertias, &|kind, index| viscosities[kind][index] < 0.0);
        stress.mark_replaced(viscosities.each_mut(), 0.0);
        match &walls.openings {
            Some(openings) => {
                is_usual[0].iter_mut().zip(openings.open.iter()).for_each(|(it, &open)| *it = f64::from(open > 0.0))
            }
            None => is_usual[0].fill(1.0),
        }
        for (field, replaced) in viscosities.iter_mut().zip(&band.replaced) {
            replaced.iter().for_each(|it| field[it.index] = 0.0);
        }
        band.replaced[0].iter().for_each(|it| is_usual[0][it.index] = 0.0);
        let ghosts = band.ghosts.iter().copied().filter(|it| patch.owns(patch.cell_at(it.index()))).collect();
        let (masses, diagonals) = (patch.lend(), patch.lend());
        let mut system = Self {
            domain,
            quarters,
            band,
            per_step,
            masses,
            diagonals,
            own_viscosity,
            viscosities,
            is_usual,
            ghosts,
            ties: Vec::new(),
        };
        system.ties =
            system.ghosts.iter().filter(|it| it.field() < PRESSURE).filter_map(|&it| system.tie(it)).collect();
        system.find_masses();
        system
    }

    /// The number of the fluid that an unknown belongs to.
    pub fn fluid_of(&self, unknown: Unknown) -> usize {
        usize::from((self.quarters.levels[unknown.quantity()][unknown.index()] < 0.0) != unknown.is_ghost())
    }

    /// The weight of a face, and about an axis the weighted 2/r² of its hoop stress.
    fn weights(&self, axis: usize, face: usize) -> [f64; 2] {
        let (metric, cell) = (&self.domain.patch.metric, self.domain.patch.cell_at(face));
        let (weight, is_round) = (metric.weight(Node::Face(axis), cell), axis == 0 && metric.is_axisymmetric());
        [weight, if is_round { 2.0 * weight / metric.ring(Node::Face(0), cell).max(0.5).powi(2) } else { 0.0 }]
    }

    fn find_masses(&mut self) {
        let (domain @ Domain { patch, sides, walls, material, .. }, per_step) = (self.domain, self.per_step);
        let (cell_area, fluids) = (patch.metric.cell_area(), [material.fluids.inside, material.fluids.outside]);
        for axis in 0..2 {
            let (level, share) = (&self.quarters.levels[axis], &self.band.shares[axis]);
            let (mass, diagonal) = (&mut self.masses[axis], &mut self.diagonals[axis]);
            sweep!(domain.faces(axis), [level, share], [mass, diagonal], |at| {
                let is_inside = at.get(level).above(0.0);
                at.set(
                    mass,
                    at.simd.splat(fluids[0].density).only(is_inside, fluids[1].density) * at.get(share) * cell_area,
                );
                let mut own = at.get(mass) * per_step;
                if let Some(radius) = at.radius(Node::Face(0)).filter(|_| axis == 0) {
                    let ([inside, outside], behind) =
                        (material.own_viscosities(at, 0), material.own_viscosities(at.by(0, -1), 0));
                    let twice = (inside + behind[0]).only(is_inside, outside + behind[1]);
                    own += twice * at.get(share) / (radius * radius).max(0.25);
                }
                at.set(diagonal, at.weigh(Node::Face(axis), own));
            });
            self.masses[GHOST + axis].fill(0.0);
            self.diagonals[GHOST + axis].fill(0.0);
        }
        let narrowed = (0..2).flat_map(|axis| walls.narrowed[axis].iter().map(move |it| (axis, it.0)));
        for (axis, face) in narrowed.chain(sides.outlets.iter().map(|it| (it.side.axis, it.face))) {
            let ([weight, hoop], aperture) = (self.weights(axis, face), walls.aperture(axis, face));
            let viscosity = material.extension_viscosity[face].midpoint(material.extension_viscosity[face - 1]);
            let hoop = if patch.is_on_side(axis, face) { 0.0 } else { hoop * viscosity };
            self.masses[axis][face] = material.density[axis][face] * cell_area / aperture;
            self.diagonals[axis][face] = self.masses[axis][face] * per_step * weight + hoop / aperture;
        }
        for k in 0..self.ghosts.len() {
            let (ghost, fluid) = (self.ghosts[k], self.fluid_of(self.ghosts[k]));
            if ghost.field() < PRESSURE {
                let (field, face, [weight, hoop]) =
                    (ghost.field(), ghost.index(), self.weights(ghost.quantity(), ghost.index()));
                let viscosity = material.own_viscosity(fluid, face).midpoint(material.own_viscosity(fluid, face - 1));
                self.masses[field][face] = fluids[fluid].density * cell_area * self.band.shares[field][face];
                self.diagonals[field][face] =
                    self.masses[field][face] * per_step * weight + hoop * viscosity * self.band.shares[field][face];
            }
        }
    }

    /// A speck or a film that holds no node has too little to tell its ghosts. They are tied to the other fluid's velocity.
    fn tie(&self, ghost: Unknown) -> Option<(Unknown, f64)> {
        let (Domain { patch, material, .. }, face) = (self.domain, ghost.index());
        let viscosity = material.own_viscosity(0, face).min(material.own_viscosity(1, face));
        let inertia =
            material.fluids.on_side(self.fluid_of(ghost) == 0).density * patch.metric.cell_area() * self.per_step;
        let strength =
            (SMOOTHING * viscosity + INERTIAL_SMOOTHING * inertia) * patch.weight(Node::Face(ghost.quantity()), face);
        self.band.supported.binary_search(&ghost).is_err().then_some((ghost, strength))
    }

    pub fn stencil(&self) -> Viscosities<'_> {
        Viscosities { at_centers: &self.viscosities[0], at_corners: &self.viscosities[1], hoop: &self.own_viscosity[0] }
    }

    /// A change leaves the velocity of the walls as it is. Collective among neighbours.
    pub fn fill_ghosts(&self, values: &mut Unknowns, is_change: bool) {
        let Domain { patch, sides, walls, .. } = self.domain;
        let [u, v] = if is_change { sides.mirrors_of_change() } else { sides.mirrors() };
        let depth = if walls.openings.is_some() { GHOSTS } else { 2 };
        patch.fill_ghosts(values.each_mut(), (depth, [u, v, Mirror::NONE, Mirror::NONE, Mirror::NONE, Mirror::NONE]));
    }

    /// Writes the operator's `image` of some `values`, whose ghosts it fills. Collective among neighbours.
    pub fn apply(&self, values: &mut Unknowns, image: &mut Unknowns, is_change: bool) {
        let Domain { patch, sides, stress, .. } = self.domain;
        self.fill_ghosts(values, is_change);
        let (Viscosities { at_centers, at_corners, hoop }, [along_x, along_y, ..]) = (self.stencil(), &*self.diagonals);
        let ([u, v, _, _, pressure, _], [image_x, image_y, _, _, sinks, _], [is_usual]) =
            (&*values, &mut *image, &*self.is_usual);
        sweep!(
            patch.cells(),
            [u, v, pressure, along_x, along_y, at_centers, at_corners, is_usual],
            [image_x, image_y, sinks],
            |at| {
                let (stencil, own) =
                    (Viscosities { at_centers, at_corners, hoop }, at.get(pressure) * at.get(is_usual));
                let (left, below) = (at.by(0, -1), at.by(1, -1));
                let across = at.through(0, own - left.get(pressure) * left.get(is_usual))
                    - stencil.force_in_plane(at, 0, [u, v]);
                let upwards = at.through(1, own - below.get(pressure) * below.get(is_usual))
                    - stencil.force_in_plane(at, 1, [u, v]);
                at.set(image_x, at.get(along_x).mul_add(at.get(u), across));
                at.set(image_y, at.get(along_y).mul_add(at.get(v), upwards));
                at.set(sinks, -at.net_flux(u, v) * at.get(is_usual));
            }
        );
        for outlet in &sides.outlets {
            let (side, face) = (outlet.side, outlet.face);
            let [force, _] = viscous_force_on_outflow(patch, self.stencil(), side, face, velocity(values));
            image[side.axis][face] = self.diagonals[side.axis][face] * values[side.axis][face]
                - force * patch.weight(Node::Face(side.axis), face);
        }
        stress.add_forces(
            stress.stresses_of(velocity(values), is_change).map(|[_, stress]| stress),
            -1.0,
            velocity_mut(image),
        );
        // A face on an outflow has half a box.
        sides.outlets.iter().for_each(|outlet| image[outlet.side.axis][outlet.face] *= 0.5);
        self.push_outlets(&values[PRESSURE], image);
        for (field, index) in self.ghosts.iter().map(|it| (it.field(), it.index())) {
            image[field][index] =
                self.diagonals.get(field).map_or(0.0, |diagonal| diagonal[index] * values[field][index]);
        }
        for (field, index, strength) in self.ties.iter().map(|it| (it.0.field(), it.0.index(), it.1)) {
            let force = strength * (values[field][index] - values[field - GHOST][index]);
            (image[field][index], image[field - GHOST][index]) =
                (image[field][index] + force, image[field - GHOST][index] - force);
        }
        self.band.terms.add_squares(values, image);
        self.band.terms.take_pressure_forces(values, image);
        self.band.terms.add_outfluxes(-1.0, values, image);
        self.clear_given(image);
    }

    /// Takes away the force with which the usual cells' pressure pushes the faces on outflows.
    fn push_outlets(&self, pressure: &Dense, image: &mut Unknowns) {
        let Domain { patch, sides, .. } = self.domain;
        for outlet in &sides.outlets {
            let (side, face, cell) = (outlet.side, outlet.face, patch.cell_beside(outlet.side, outlet.face));
            image[side.axis][face] -=
                side.outwards() * patch.area(side.axis, face) * pressure[cell] * self.is_usual[0][cell];
        }
    }

    /// Adds what leaves each fluid's part of each cell. The velocity must be valid in the ghosts.
    pub fn add_outfluxes(&self, values: &Unknowns, image: &mut Unknowns) {
        let ([u, v], [is_usual], sinks) = (velocity(values), &*self.is_usual, &mut image[PRESSURE]);
        sweep!(self.domain.patch.cells(), [u, v, is_usual], [sinks], |at| at
            .add(sinks, at.net_flux(u, v) * at.get(is_usual)));
        self.band.terms.add_outfluxes(1.0, values, image);
    }

    /// Sets a vector to 0 on the faces whose velocity is given.
    pub fn clear_given(&self, vector: &mut Unknowns) {
        let Domain { patch, sides, walls, .. } = self.domain;
        let kept = Vec::from_iter(sides.outlets.iter().map(|it| vector[it.side.axis][it.face]));
        patch.clear_sides(velocity_mut(vector));
        walls.clear_both(velocity_mut(vector));
        sides.outlets.iter().zip(kept).for_each(|(outlet, value)| vector[outlet.side.axis][outlet.face] = value);
    }
}
