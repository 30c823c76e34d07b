//! Viscous forces where a solid cuts the stencils.
//!
//! As elsewhere, they derive from the dissipation, which here is a list of terms μ·weight·strain². A strain is the mean over the open
//! part of a box, by Gauss's theorem. Neighbours share the values on their common edge, so a uniform stress puts no force on any node.
//! That makes the velocity of second order, and the operator is symmetric.
//!
//! Such a scheme is exact for a linear profile, and lets a curved one slip by u″h²/6. The explicit forces take that back, as a speed of
//! the surface. The implicit operator stays symmetric, and is made stiffer by what that adds to a plug flow, the mode that it acts on most.

use super::forms::{Form, Forms, Sliding};
use super::profile::Profile;
use super::{cells_around, own_faces};
use crate::fluid::material::{Material, Viscosity, viscosity_at};
use crate::fluid::mesh::{Dense, Node, Number, Patch, Plane};
use crate::solid::{Cut, center_of};

/// A sliver is taken to be so large that its term is no stiffer than this.
const STIFFEST: f64 = 1e3;
/// The sum of the sizes in the row of a node far from any solid, over μ.
pub const USUAL_SIZE: f64 = 16.0;

#[derive(Clone, Copy)]
struct Term {
    weight: f64,
    /// The cells whose mean ψ gives its viscosity.
    cells: [u32; 4],
    /// This rank's part of it, in sums.
    share: f64,
    body: Option<usize>,
    /// The sums of its factors on u and on v, and their moment about the body's pivot. They give the force on the solid.
    reaction: [f64; 3],
    /// The number of any curving at its node, and its strain for each unit of that.
    curving: (usize, f64),
    /// Its explicit strength over the implicit one.
    explicit: f64,
}

/// One of this rank's faces that a term pushes, or that a solid cuts.
#[derive(Clone, Copy)]
pub struct Listed {
    pub axis: usize,
    pub face: usize,
    pub aperture: f64,
    pub weight: f64,
    /// A bound on the sum of the sizes that the terms add to its row, and the part of that which is more than usual.
    pub size: f64,
    pub excess: f64,
}

#[derive(Clone, Default)]
pub struct Stress {
    pub(super) strains: Forms,
    /// Of the flow beside each node whose terms need it.
    pub(super) curvings: Forms,
    terms: Vec<Term>,
    /// Each term's weight times its viscosity, in the implicit operator.
    strengths: Vec<f64>,
    pub listed: Vec<Listed>,
    /// The number of a term, that of a listed face, and what the first adds to the size of the second for each unit of strength.
    bounds: Vec<(u32, u32, f64)>,
    /// The centres and the corners whose usual stresses the terms replace.
    replaced: [Vec<usize>; 2],
    fluids: Option<[f64; 2]>,
}

/// The terms that belong to one cell, each with its node and weight.
struct Builder<'a> {
    patch: &'a Patch,
    profile: &'a Profile<'a>,
    cell: [isize; 2],
    terms: Vec<(Node, f64, Form)>,
}

fn moved(mut cell: [isize; 2], axis: usize, steps: isize) -> [isize; 2] {
    cell[axis] += steps;
    cell
}

fn cell_of(point: [f64; 2]) -> [isize; 2] {
    point.map(|it| it.floor() as isize)
}

impl Builder<'_> {
    /// Adds factor·(the mean over a `cut` box of a strain)², from the integral of that strain.
    fn add_mean(&mut self, (node, cut): (Node, &Cut), factor: f64, integral: Form) {
        let (solids, integral) = (self.profile.solids, integral.merged());
        let least = integral.faces().map(|it| it.2 * it.2).sum::<f64>() / STIFFEST;
        let area = cut.volume(f64::INFINITY);
        // The weight is that at the middle of the open part.
        let (lever, [x, _]) = (solids.lever(cut.middle[0]), cut.middle);
        let ring = if lever.is_finite() && x > 0.0 { cut.volume(lever) / area.max(f64::MIN_POSITIVE) } else { 1.0 };
        self.terms.push((node, factor * ring * self.patch.metric.weight(node, self.cell) / area.max(least), integral));
    }

    /// 2μ(u_x² + v_y²) in the cell, and the friction of a surface with a slip length. Returns whether a solid touches it.
    fn add_normal_stresses(&mut self) -> bool {
        let (solids, cell, metric) = (self.profile.solids, self.cell, &self.patch.metric);
        let (cut, per_widths) = (solids.cut(center_of(cell)), [0, 1].map(|k| metric.per_width(Node::Center, k, cell)));
        if cut.is_whole() || cut.is_closed() {
            return cut.is_closed();
        }
        let mut integrals = [0, 1].map(|axis| {
            let flux = |steps| {
                (solids.face(axis, moved(cell, axis, steps)).length, Form::of_face(axis, moved(cell, axis, steps)))
            };
            let [(behind, entering), (ahead, leaving)] = [0, 1].map(flux);
            Form::default().plus(ahead, &leaving).plus(-behind, &entering)
        });
        for (point, area) in cut.walls() {
            let ((velocity, slip), slipping) = (self.profile.on_surface(cell, point), self.profile.spot(point).slip);
            (0..2).for_each(|axis| integrals[axis].add(area[axis], &velocity[axis]));
            if 0.0 < slipping && slipping < 1.0 {
                let ring = 1.0 + (point[0] - cut.middle[0]) / solids.lever(cut.middle[0]);
                let area =
                    (area[0] * per_widths[0]).hypot(area[1] * per_widths[1]) * metric.weight(Node::Center, cell) * ring;
                self.terms.push((Node::Center, area * (1.0 - slipping) / slipping, slip.merged()));
            }
        }
        for (integral, per_width) in integrals.iter().zip(per_widths) {
            self.add_mean((Node::Center, &cut), 2.0, Form::default().plus(per_width, integral));
        }
        true
    }

    /// μ(u_y + v_x)² in the box around the cell's lower left corner. Returns whether a solid touches that, or one of its four faces.
    fn add_shear(&mut self) -> bool {
        let (solids, cell) = (self.profile.solids, self.cell);
        let cut = solids.cut(cell.map(|index| 2 * index));
        let faces = [(0, moved(cell, 1, -1), -1.0), (0, cell, 1.0), (1, moved(cell, 0, -1), -1.0), (1, cell, 1.0)];
        if cut.is_closed() || cut.is_whole() && faces.iter().all(|it| solids.face(it.0, it.1).length == 1.0) {
            return cut.is_closed();
        }
        let per_gaps = [0, 1].map(|k| self.patch.metric.per_width(Node::Corner, k, cell));
        // A side cuts the box in two, as the shears on a thin solid there and on its mirror image would cancel.
        let grid = &self.patch.grid;
        let side = (0..2).find(|&k| !grid.periodic[k] && cell[k] % grid.cells[k] as isize == 0);
        let (mut halves, mut on_side): ([Form; 2], Form) = Default::default();
        for (axis, face, sign) in faces {
            let Some((length, velocity)) = self.on_edge(axis, face) else { continue };
            let parts = if side == Some(1 - axis) { [f64::from(sign < 0.0), f64::from(sign > 0.0)] } else { [0.5; 2] };
            (0..2).for_each(|k| halves[k].add(parts[k] * sign * length * per_gaps[1 - axis], &velocity));
            on_side.add(if side == Some(1 - axis) { 0.5 * per_gaps[1 - axis] } else { 0.0 }, &velocity);
        }
        for (point, area) in cut.walls() {
            let inwards = [0, 1].map(|axis| point[axis] - 1e-6 * area[axis] / area[0].hypot(area[1]));
            let (velocity, _) = self.profile.on_surface(cell_of(inwards), point);
            let half = &mut halves[side.map_or(0, |k| usize::from(inwards[k] > cut.middle[k]))];
            (0..2).for_each(|axis| half.add(area[1 - axis] * per_gaps[1 - axis], &velocity[axis]));
        }
        let [lower, upper] = halves;
        match side.map(|k| solids.opening(cell.map(|index| 2 * index), 1 - k).length) {
            None => self.add_mean((Node::Corner, &cut), 1.0, lower.plus(1.0, &upper)),
            Some(length) => [lower.plus(length, &on_side), upper.plus(-length, &on_side)]
                .into_iter()
                .for_each(|half| self.add_mean((Node::Corner, &cut), 2.0, half)),
        }
        true
    }

    /// The open length of the edge of a corner's box that crosses a face at its middle, and the velocity there.
    fn on_edge(&self, axis: usize, face: [isize; 2]) -> Option<(f64, Form)> {
        let solids = self.profile.solids;
        let edge = solids.opening(moved(center_of(face), axis, -1), axis);
        let way = if edge.point[axis] > face[axis] as f64 { 1 } else { -1 };
        let velocity = match (edge.length, solids.face(axis, face).length) {
            (0.0, _) => return None,
            (1.0, 1.0) => Form::of_face(axis, face),
            (1.0, _) => self.across_both_cells(axis, face, edge.point, &[face]),
            _ => self.profile.estimate(
                axis,
                (moved(face, axis, way.min(0)), edge.point),
                &[face, moved(face, axis, way)],
            ),
        };
        Some((edge.length, velocity))
    }

    /// The mean of the estimates that the two cells of a face give for a point on it.
    fn across_both_cells(&self, axis: usize, face: [isize; 2], point: [f64; 2], sources: &[[isize; 2]]) -> Form {
        let [before, after] =
            [-1, 0].map(|step| self.profile.estimate(axis, (moved(face, axis, step), point), sources));
        Form::default().plus(0.5, &before).plus(0.5, &after)
    }

    /// A cut face may lie between the edges of those boxes, and so enter no shear. This ties it to what its neighbours predict.
    fn add_tie(&mut self, axis: usize) {
        let (cell, opening) = (self.cell, self.profile.solids.face(axis, self.cell));
        if 0.0 < opening.length && opening.length < 1.0 {
            let around = [(0, -1), (0, 1), (1, -1), (1, 1)].map(|(axis, steps)| moved(cell, axis, steps));
            let miss =
                Form::of_face(axis, cell).plus(-1.0, &self.across_both_cells(axis, cell, opening.point, &around));
            let (node, slip, metric) = (Node::Face(axis), self.profile.spot(opening.point).slip, &self.patch.metric);
            let width = 1.0 / metric.per_width(node, 1 - axis, cell);
            // These are the links to the surface, and to the next face.
            let links = (1.0 - slip) / (slip / width + (1.0 - slip) * opening.length / 2.0) + 2.0 * opening.length;
            let weight = links * (2.0 - 2.0 * opening.length).min(1.0) * metric.weight(node, cell) / (width * width);
            self.terms.push((node, weight, miss.merged()));
        }
    }
}

impl Stress {
    pub fn new(
        patch: &Patch,
        profile: &Profile,
        (apertures, depth): (&[Dense; 2], &Dense),
        sliding: &mut Sliding,
    ) -> Self {
        let (mut stress, mut numbers) = (Self::default(), [(); 2].map(|()| vec![None; patch.frame.length]));
        for (axis, face) in (0..2).flat_map(|axis| own_faces(patch, axis).map(move |it| (axis, patch.frame.index(it))))
        {
            if patch.weight(Node::Face(axis), face) == 0.0 {
                continue;
            }
            numbers[axis][face] = Some(u32::MAX);
            if 0.0 < apertures[axis][face] && apertures[axis][face] < 1.0 {
                stress.list(patch, (axis, face), apertures, &mut numbers);
            }
        }
        for cell in cells_around(patch, [[2, 3]; 2]).filter(|&cell| depth[patch.frame.index(cell)].abs() < 3.0) {
            let mut builder = Builder { patch, profile, cell, terms: Vec::new() };
            for (replaced, is_cut) in
                stress.replaced.iter_mut().zip([builder.add_normal_stresses(), builder.add_shear()])
            {
                replaced.extend(is_cut.then(|| patch.frame.index(cell)));
            }
            (0..2).for_each(|axis| builder.add_tie(axis));
            let mut curved = None;
            for (node, weight, form) in builder.terms {
                let mut term = Term::new(patch, profile, (node, cell), weight, &form);
                let is_own = |axis: usize, cell: [isize; 2]| {
                    (0..2).all(|k| patch.span(k, [0, 1]).contains(&cell[k]))
                        && numbers[axis][patch.frame.index(cell)].is_some()
                };
                let own: Vec<_> = form.faces().filter(|it| is_own(it.0, it.1)).collect();
                if weight > 0.0 && weight.is_finite() && (term.share > 0.0 || !own.is_empty()) {
                    if term.curving.1 != 0.0 {
                        if curved.is_none_or(|(known, _)| known != node) {
                            let curving = profile.curving(node, cell);
                            stress.curvings.push(&curving, (&patch.frame, Some(apertures)), sliding);
                            curved = Some((node, profile.of_plug(&curving)));
                        }
                        let stiffer = 1.0
                            + curved.map_or(0.0, |(_, of_plug)| of_plug.abs()) / 3.0
                                * (1.0 - profile.spot(node.of(cell)).slip);
                        (term.curving.0, term.weight, term.explicit) =
                            (stress.curvings.len() - 1, weight * stiffer, 1.0 / stiffer);
                    }
                    let sum: f64 = form.faces().map(|it| it.2.abs()).sum();
                    for (axis, face, factor) in own.into_iter().map(|it| (it.0, patch.frame.index(it.1), it.2)) {
                        let number = stress.list(patch, (axis, face), apertures, &mut numbers);
                        stress.bounds.push((
                            stress.terms.len() as u32,
                            number,
                            factor.abs() * sum / apertures[axis][face].powi(2),
                        ));
                    }
                    stress.strains.push(&form, (&patch.frame, Some(apertures)), sliding);
                    stress.terms.push(term);
                }
            }
        }
        stress.strengths = stress.terms.iter().map(|term| term.weight).collect();
        stress.sum_sizes();
        stress
            .listed
            .iter_mut()
            .for_each(|it| it.excess = (1.0 - USUAL_SIZE * it.weight / (it.aperture * it.size)).max(0.0));
        stress
    }

    /// Returns the face's number.
    fn list(
        &mut self,
        patch: &Patch,
        (axis, face): (usize, usize),
        apertures: &[Dense; 2],
        numbers: &mut [Vec<Option<u32>>; 2],
    ) -> u32 {
        if numbers[axis][face] == Some(u32::MAX) {
            numbers[axis][face] = Some(self.listed.len() as u32);
            let (aperture, weight) = (apertures[axis][face], patch.weight(Node::Face(axis), face));
            self.listed.push(Listed { axis, face, aperture, weight, size: 0.0, excess: 0.0 });
        }
        numbers[axis][face].unwrap_or(0)
    }

    fn sum_sizes(&mut self) {
        self.listed.iter_mut().for_each(|listed| listed.size = 0.0);
        for &(term, number, bound) in &self.bounds {
            self.listed[number as usize].size += self.strengths[term as usize] * bound;
        }
    }

    /// Follows the viscosity, and takes it out of the stresses that the terms replace.
    pub fn update(&mut self, patch: &Patch, material: &mut Material, (psi, open): (&Dense, &Dense)) {
        self.replaced[0].iter().for_each(|&center| material.viscosity[center] = 0.0);
        self.replaced[1].iter().for_each(|&corner| material.corner_viscosity[corner] = 0.0);
        let both = [material.fluids.inside.viscosity, material.fluids.outside.viscosity];
        if self.fluids.replace(both).is_none() || both[0] != both[1] || material.is_varying() {
            for (strength, term) in self.strengths.iter_mut().zip(&self.terms) {
                let [a, b, c, d] = term.cells.map(|cell| psi[cell as usize]);
                let own = [0, 1].map(|fluid| {
                    let Some(Viscosity { fields: [centers, _], .. }) = &material.varying[fluid] else {
                        return both[fluid];
                    };
                    let weights = term.cells.map(|cell| (open[cell as usize] + 1e-9, centers[cell as usize]));
                    weights.iter().map(|it| it.0 * it.1).sum::<f64>() / weights.iter().map(|it| it.0).sum::<f64>()
                });
                *strength = term.weight * viscosity_at(own, ((a + b) + (c + d)) * 0.25 * patch.metric.per_spacing());
            }
            self.sum_sizes();
        }
    }

    /// Each term's strain, and its stress. The velocity needs all of its ghosts, or two layers for the terms that this rank has a share in.
    pub fn stresses(&self, velocity: &[Dense; 2]) -> impl Iterator<Item = [f64; 2]> {
        let mut curving = (usize::MAX, 0.0);
        self.terms.iter().zip(&self.strengths).enumerate().map(move |(k, (term, strength))| {
            if curving.0 != term.curving.0 && term.curving.1 != 0.0 {
                curving = (term.curving.0, self.curvings.value(term.curving.0, velocity));
            }
            let strain = self.strains.value(k, velocity);
            [strain, strength * term.explicit * (strain + term.curving.1 * curving.1)]
        })
    }

    /// Adds `factor` times h² times the weighted forces that some `stresses` give.
    pub fn add_forces(&self, stresses: impl Iterator<Item = f64>, factor: f64, forces: &mut [Dense; 2]) {
        let forces = &mut forces.each_mut().map(|it| &mut it[..]);
        for (k, stress) in stresses.enumerate() {
            for entry in &self.strains.entries[self.strains.range(k)] {
                forces[entry.axis as usize % 2][entry.face as usize] -= factor * stress * entry.factor;
            }
        }
    }

    /// The same for a change of the velocity.
    pub fn of_change<T: Number>(&self, change: [&[T]; 2]) -> impl Iterator<Item = f64> {
        self.strengths.iter().enumerate().map(move |(k, strength)| strength * self.strains.of_change(k, change))
    }

    /// Adds `factor` times those forces to the `next` iterate, each times its node's `scale`.
    pub fn add_scaled_forces(&self, change: [&[f32]; 2], factor: f64, scale: [&[f32]; 2], next: [&mut [f32]; 2]) {
        for (k, stress) in self.of_change(change).enumerate() {
            for entry in &self.strains.entries[self.strains.range(k)] {
                let (axis, face) = (entry.axis as usize % 2, entry.face as usize);
                next[axis][face] -= (factor * stress * entry.factor) as f32 * scale[axis][face];
            }
        }
    }

    pub fn add_sizes(&self, factor: f64, sums: &mut [Plane; 2]) {
        self.listed.iter().for_each(|it| sums[it.axis][it.face] += (factor * it.size) as f32);
    }

    /// Passes on each term's strength, with its faces across an axis and their factors on the true velocity.
    pub fn for_each_term(&self, axis: usize, apertures: &Dense, mut visit: impl FnMut(f64, &[(usize, f64)])) {
        let mut faces = Vec::new();
        for (k, &strength) in self.strengths.iter().enumerate() {
            let own = self.strains.entries[self.strains.range(k)].iter().filter(|it| it.axis as usize == axis);
            faces.extend(own.map(|it| (it.face as usize, it.factor * apertures[it.face as usize])));
            visit(strength, &faces);
            faces.clear();
        }
    }

    /// For this rank's terms: h² times the weighted dissipation, and the force and the torque on any body.
    pub fn budgets(&self, velocity: &[Dense; 2]) -> impl Iterator<Item = (f64, Option<usize>, [f64; 3])> {
        let own = self.terms.iter().zip(self.stresses(velocity)).filter(|(term, _)| term.share > 0.0);
        own.map(|(term, [strain, stress])| {
            (term.share * stress * strain, term.body, term.reaction.map(|it| it * term.share * stress))
        })
    }
}

impl Term {
    fn new(patch: &Patch, profile: &Profile, (node, cell): (Node, [isize; 2]), weight: f64, form: &Form) -> Self {
        let (solids, grid, point) = (profile.solids, &patch.grid, node.of(cell));
        // A term on a side is shared with its mirror image.
        let share = |axis: usize| match (grid.periodic[axis], point[axis], grid.cells[axis] as f64) {
            (false, along, count) if along == count => 0.5 * f64::from(patch.span(axis, [0; 2]).end == cell[axis]),
            (periodic, along, _) => {
                f64::from(patch.span(axis, [0; 2]).contains(&cell[axis]))
                    / if !periodic && along == 0.0 { 2.0 } else { 1.0 }
            }
        };
        let (body, mut reaction) = (solids.owners(point).1, [0.0; 3]);
        let pivot = body.map_or([0.0; 2], |body| solids.bodies[body].pivot);
        for (axis, cell, factor) in form.faces() {
            let (across, place) = (1 - axis, grid.to_world(solids.face(axis, cell).point));
            let own = grid.coordinate(across, point[across]);
            reaction[axis] += factor;
            reaction[2] += factor
                * (grid.way_along(across, pivot[across], own) + (place[across] - own))
                * if axis == 0 { -1.0 } else { 1.0 };
        }
        let back = [0, 1].map(|axis| (2.0 * node.offset(axis)) as isize);
        let cells = [[0, 0], back, [back[0], 0], [0, back[1]]]
            .map(|[i, j]| patch.frame.index([cell[0] - i, cell[1] - j]) as u32);
        // A flow that goes with the surface has no strain, which tells what the surface's own speed does to it.
        // The curving is u″h²/2, so the slip is a third of it.
        let response = -profile.of_plug(form) * (1.0 - profile.spot(point).slip) / 3.0;
        Self {
            weight,
            cells,
            share: share(0) * share(1),
            body,
            reaction,
            curving: (usize::MAX, response),
            explicit: 1.0,
        }
    }
}
