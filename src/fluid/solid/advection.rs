//! Momentum carried past a solid.
//!
//! Each cell is shared between the boxes of its two faces in proportion to their apertures, and so are its fluxes. Nothing then
//! crosses a surface, no box gains mass, and a small opening sees only a small flux. The velocity that goes with a flux never passes
//! the mean of the two nodes, so no kinetic energy is made.

use crate::fluid::material::{Material, heaviside_at};
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::time::Step;

/// The way between two boxes.
#[derive(Clone, Copy)]
struct Link {
    other: u32,
    /// The nodes beyond the box's own and beyond the other, in line with both. They are those two themselves if there is none.
    beyond: [u32; 2],
    /// The weighted flux into the box is the sum of the velocities on these faces, each times its factor. All are across one axis.
    axis: u32,
    faces: [(u32, f64); 2],
}

/// A node whose box, or a neighbour's, is not the usual one.
#[derive(Clone, Copy)]
pub struct Advected {
    pub axis: usize,
    pub face: usize,
    pub weight: f64,
    /// 1 over the weighted volume of its box.
    per_volume: f64,
    links: [usize; 2],
}

#[derive(Clone, Default)]
pub struct Advection {
    pub nodes: Vec<Advected>,
    links: Vec<Link>,
    /// It is 0 at those nodes, and 1 at the others.
    pub is_usual: [Dense; 2],
}

impl Advection {
    pub fn new(patch: &Patch, apertures: &[Dense; 2]) -> Self {
        let mut all = Self { is_usual: patch.zeros(), ..Self::default() };
        for axis in 0..2 {
            all.is_usual[axis].fill(1.0);
            let is_within = |cell: &[isize; 2]| cell[axis] > 0 || patch.grid.periodic[axis];
            for face in patch.cells_around([[0; 2]; 2]).filter(is_within).map(|cell| patch.frame.index(cell)) {
                let [along, across] = patch.frame.steps(axis).map(|it| it as usize);
                let rows = [face - across, face, face + across].into_iter();
                let mut around = rows.flat_map(|it| [it - along, it, it + along].map(|it| apertures[axis][it]));
                let crossing =
                    [face, face - along, face + across, face + across - along].map(|it| apertures[1 - axis][it]);
                if apertures[axis][face] > 0.0 && (around.any(|it| it < 1.0) || crossing != [1.0; 4]) {
                    all.add_node(patch, apertures, axis, face);
                }
            }
        }
        all
    }

    fn add_node(&mut self, patch: &Patch, apertures: &[Dense; 2], axis: usize, face: usize) {
        let ([along, across], own, first) = (patch.frame.steps(axis), &apertures[axis], self.links.len());
        let at = |steps: isize| face.wrapping_add_signed(steps);
        // The part of a cell that belongs to the box of one of its faces.
        let share = |face: usize, other: usize| own[face] / (own[face] + own[other]).max(f64::MIN_POSITIVE);
        let mut add = |step: isize, through: usize, faces: [(usize, f64); 2]| {
            let faces = faces.map(|(it, part)| (it as u32, part * apertures[through][it] * patch.area(through, it)));
            let beyond = [(-step, 0), (2 * step, step)]
                .map(|(far, near)| at(if own[at(far)] == 1.0 { far } else { near }) as u32);
            if faces.iter().any(|it| it.1 != 0.0) {
                self.links.push(Link { other: at(step) as u32, beyond, axis: through as u32, faces });
            }
        };
        for way in [-1, 1] {
            let (next, inwards) = (at(way * along), -way as f64);
            add(way * along, axis, [(face, inwards * share(next, face)), (next, inwards * share(face, next))]);
            let sides = [-1, 1].map(|side: isize| {
                let (here, there) = (share(face, at(side * along)), [0, side * along].map(|it| at(way * across + it)));
                let crossed = at(side.min(0) * along + way.max(0) * across);
                (
                    crossed,
                    here.min(share(there[0], there[1])),
                    (here - share(there[0], there[1])).max(0.0) * f64::from(own[there[1]] > 0.0),
                )
            });
            add(way * across, 1 - axis, sides.map(|(crossed, straight, _)| (crossed, inwards * straight)));
            for (side, (crossed, _, aslant)) in [-1, 1].into_iter().zip(sides) {
                add(way * across + side * along, 1 - axis, [(crossed, inwards * aslant), (crossed, 0.0)]);
            }
        }
        self.is_usual[axis][face] = 0.0;
        let weight = patch.weight(Node::Face(axis), face);
        self.nodes.push(Advected {
            axis,
            face,
            weight,
            per_volume: 1.0 / (own[face] * weight),
            links: [first, self.links.len()],
        });
    }

    /// The force on a node and the flux of mass that it must take implicitly, both for a unit of volume and times h. The velocity
    /// may be that of one `fluid` alone.
    pub fn carry(
        &self,
        (patch, material, psi): (&Patch, &Material, &Dense),
        step: &Step,
        node: &Advected,
        velocity: &[Dense; 2],
        fluid: Option<usize>,
    ) -> [f64; 2] {
        let (&Advected { axis, face, per_volume, links, .. }, fluids, spacing) =
            (node, &material.fluids, patch.metric.spacing());
        let psi_on = |axis: usize, face: usize| psi[face].midpoint(psi[patch.frame.before(face, axis)]);
        let (values, densities, psi) = (&velocity[axis], &material.density[axis], psi_on(axis, face));
        let is_mixed = fluid.is_none() && psi.abs() < 3.0 * spacing;
        let density = fluid.map_or(densities[face], |fluid| fluids.on_side(fluid == 0).density);
        let (own, fluid, mut sums) = (values[face], fluid.unwrap_or(usize::from(psi <= 0.0)), [0.0; 3]);
        let viscosity = if is_mixed { 0.0 } else { material.own_viscosity(fluid, face) / (spacing * per_volume) };
        for &Link { other, beyond, axis: through, faces } in &self.links[links[0]..links[1]] {
            let volumes = faces.map(|(face, factor)| factor * velocity[through as usize % 2][face as usize]);
            let density_on = |face: usize| {
                let inside = heaviside_at(psi_on(through as usize, face) / spacing);
                inside * fluids.inside.density + (1.0 - inside) * fluids.outside.density
            };
            let volume = volumes[0] + volumes[1];
            let flux = if is_mixed {
                (0..2).map(|k| volumes[k] * density_on(faces[k].0 as usize)).sum()
            } else {
                density * volume
            };
            let (source, target, far) =
                if flux > 0.0 { (other as usize, face, beyond[1]) } else { (face, other as usize, beyond[0]) };
            let (ahead, behind) = (values[target] - values[source], values[source] - values[far as usize]);
            // Where viscosity outweighs the flux, the mean makes no wiggles.
            let of_smooth = if ahead * behind > 0.0 { (behind / ahead).min(0.5) } else { 0.0 };
            let mut part = of_smooth.max((viscosity / flux.abs().max(f64::MIN_POSITIVE)).min(0.5));
            if is_mixed {
                part *= (densities[source] * volume.abs() / flux.abs().max(f64::MIN_POSITIVE)).min(1.0);
            }
            let terms = [
                flux * (values[source] + part * ahead - own),
                (flux.abs() - density * volume.abs()).max(0.0),
                volume.max(0.0),
            ];
            sums = [0, 1, 2].map(|k| sums[k] + terms[k]);
        }
        [sums[0] * per_volume, sums[1] * per_volume + 2.0 * density * (sums[2] * per_volume - step.speed).max(0.0)]
    }
}
