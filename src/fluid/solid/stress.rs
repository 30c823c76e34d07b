//! Viscous forces where a solid cuts the stencils.
//!
//! As elsewhere, they derive from the dissipation, which here is a list of terms in [the strains](super::strains). That makes the
//! velocity of second order, and the operator is symmetric.
//!
//! Such a scheme is exact for a linear profile, and lets a curved one slip by u″h²/6. The explicit forces take that back, as a speed of
//! the surface. The implicit operator stays symmetric, and is made stiffer by what that adds to a plug flow, the mode that it acts on most.

use super::forms::{Form, Forms, Sliding};
use super::profile::{CONTACT, Profile, RADIUS};
use super::strains::{Builder, Strain};
use crate::fluid::boundary::Sides;
use crate::fluid::material::{Material, Viscosity, viscosity_at};
use crate::fluid::mesh::{Dense, Node, Number, Patch, Plane};

/// The sum of the sizes in the row of a node far from any solid, over μ.
pub const USUAL_SIZE: f64 = 16.0;

#[derive(Clone, Copy)]
struct Term {
    weight: f64,
    /// The cells whose mean ψ gives its viscosity, and the way from their middle to the height at which a side would read that.
    cells: [u32; 4],
    lift: [f32; 2],
    /// The part of its curving that counts, unless it has a side's velocity in that. Beside a contour the flow is no parabola.
    smoothness: Option<f32>,
    /// Whether this rank counts it in sums.
    is_own: bool,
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
    /// The listed faces on the sides. Half a box bears their force, and their equations are those of a whole one.
    on_sides: Vec<(usize, usize)>,
    fluids: Option<[f64; 2]>,
}

impl Stress {
    pub fn new(
        patch: &Patch,
        (profile, sides): (&Profile, &Sides),
        (apertures, depth): (&[Dense; 2], &Dense),
        sliding: &mut Sliding,
    ) -> Self {
        let (mut stress, mut numbers) = (Self::default(), [(); 2].map(|()| vec![None; patch.frame.length]));
        for (axis, face) in (0..2).flat_map(|axis| patch.own_faces(axis).map(move |it| (axis, patch.frame.index(it)))) {
            if patch.weight(Node::Face(axis), face) == 0.0 {
                continue;
            }
            numbers[axis][face] = Some(u32::MAX);
            if 0.0 < apertures[axis][face] && apertures[axis][face] < 1.0 {
                stress.list(patch, (axis, face), apertures, &mut numbers);
            }
        }
        for cell in patch.cells_around([[2, 3]; 2]).filter(|&cell| depth[patch.frame.index(cell)].abs() < 3.0) {
            let builder = Builder { patch, profile, sides, cell, strains: Vec::new() };
            for (replaced, is_cut) in stress.replaced.iter_mut().zip(builder.is_touched()) {
                replaced.extend(is_cut.then(|| patch.frame.index(cell)));
            }
            let mut curved: Option<(Node, Form, usize)> = None;
            for Strain { node, weight, form, of_side, given } in builder.build() {
                let mut term =
                    Term::new(patch, profile, (node, cell), weight, &form.clone().plus(-1.0, &of_side).merged());
                let is_own = |axis: usize, cell: [isize; 2]| {
                    (0..2).all(|k| patch.span(k, [0, 1]).contains(&cell[k]))
                        && numbers[axis][patch.frame.index(cell)].is_some()
                };
                let own: Vec<_> = form.faces().filter(|it| is_own(it.0, it.1)).collect();
                if weight > 0.0 && weight.is_finite() && (term.is_own || !own.is_empty()) {
                    let mut push = |form: &Form| {
                        stress.curvings.push(form, (&patch.frame, Some(apertures)), sliding);
                        stress.curvings.len() - 1
                    };
                    let mut explicit = given;
                    if term.curving.1 != 0.0 {
                        let (_, curving, number) = match curved.take().filter(|it| it.0 == node) {
                            Some(known) => curved.insert(known),
                            None => {
                                let curving = profile.curving(node, cell);
                                curved.insert((node, curving.clone(), push(&curving)))
                            }
                        };
                        let stiffer =
                            1.0 + profile.of_plug(curving).abs() * (1.0 - profile.spot(node.of(cell)).slip) / 3.0;
                        (term.curving.0, term.weight, term.explicit) = (*number, weight * stiffer, 1.0 / stiffer);
                        explicit.add(if explicit.0.is_empty() { 0.0 } else { term.curving.1 }, curving);
                    }
                    if !explicit.0.is_empty() {
                        (term.curving, term.smoothness) = ((push(&explicit.merged()), 1.0), None);
                    }
                    let sum: f64 = form.faces().map(|it| it.2.abs()).sum();
                    for (axis, face, factor) in own.into_iter().map(|it| (it.0, patch.frame.index(it.1), it.2)) {
                        let number = stress.list(patch, (axis, face), apertures, &mut numbers);
                        stress.bounds.push((
                            stress.terms.len() as u32,
                            number,
                            factor.abs() * sum / apertures[axis][face].powi(2)
                                * if patch.is_on_side(axis, face) { 2.0 } else { 1.0 },
                        ));
                    }
                    stress.strains.push(&form, (&patch.frame, Some(apertures)), sliding);
                    stress.terms.push(term);
                }
            }
        }
        stress.on_sides =
            stress.listed.iter().map(|it| (it.axis, it.face)).filter(|it| patch.is_on_side(it.0, it.1)).collect();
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

    /// Sets a field at the centres and one at the corners to a `value` where the terms replace the usual stresses.
    pub fn mark_replaced(&self, fields: [&mut Dense; 2], value: f64) {
        fields
            .into_iter()
            .zip(&self.replaced)
            .for_each(|(field, nodes)| nodes.iter().for_each(|&node| field[node] = value));
    }

    /// Follows the viscosity, and takes it out of the stresses that the terms replace.
    pub fn update(&mut self, patch: &Patch, material: &mut Material, (psi, open): (&Dense, &Dense)) {
        self.mark_replaced([&mut material.viscosity, &mut material.corner_viscosity], 0.0);
        let both = [material.fluids.inside.viscosity, material.fluids.outside.viscosity];
        let (psi, per_spacing) = (&psi[..], patch.metric.per_spacing());
        let is_unequal = both[0] != both[1] || material.is_varying();
        let changes = self.fluids.replace(both).is_none() || is_unequal;
        let has_jumps = is_unequal || material.fluids.surface_tension > 0.0;
        for (strength, term) in self.strengths.iter_mut().zip(&mut self.terms).filter(|_| changes || has_jumps) {
            let mean = |shift: isize| {
                let [a, b, c, d] = term.cells.map(|cell| psi[(cell as isize + shift) as usize]);
                ((a + b) + (c + d)) * 0.25 * per_spacing
            };
            let mut level = mean(0);
            if level.abs() < RADIUS {
                let steps = [1, patch.frame.stride as isize];
                level +=
                    (0..2).map(|k| f64::from(term.lift[k]) * (mean(steps[k]) - mean(-steps[k])) / 2.0).sum::<f64>();
            }
            term.smoothness = term
                .smoothness
                .map(|it| if has_jumps { (level.abs() / RADIUS - 1.0).clamp(0.0, 1.0) as f32 } else { it });
            let own = [0, 1].map(|fluid| {
                let Some(Viscosity { fields: [centers, _], .. }) = &material.varying[fluid] else {
                    return both[fluid];
                };
                let weights = term.cells.map(|cell| (open[cell as usize] + 1e-9, centers[cell as usize]));
                weights.iter().map(|it| it.0 * it.1).sum::<f64>() / weights.iter().map(|it| it.0).sum::<f64>()
            });
            *strength = term.weight * viscosity_at(own, level);
        }
        if changes {
            self.sum_sizes();
        }
    }

    /// Each term's strain, and its stress. The velocity needs all of its ghosts, or two layers for the terms that this rank counts.
    pub fn stresses(&self, velocity: &[Dense; 2]) -> impl Iterator<Item = [f64; 2]> {
        self.stresses_of(velocity, false)
    }

    /// The same, or that of a change of the velocity, which leaves the surfaces' own as it is.
    pub fn stresses_of(&self, [u, v]: &[Dense; 2], is_change: bool) -> impl Iterator<Item = [f64; 2]> {
        let (mut curving, velocity) = ((usize::MAX, 0.0), [&u[..], &v[..]]);
        let value = move |forms: &Forms, k: usize| {
            forms.of_change(k, velocity) + if is_change { 0.0 } else { forms.of_surfaces(k) }
        };
        self.terms.iter().zip(&self.strengths).enumerate().map(move |(k, (term, strength))| {
            if curving.0 != term.curving.0 && term.curving.1 != 0.0 {
                curving = (term.curving.0, value(&self.curvings, term.curving.0));
            }
            let strain = value(&self.strains, k);
            [
                strain,
                strength
                    * term.explicit
                    * (strain + term.curving.1 * curving.1 * term.smoothness.map_or(1.0, f64::from)),
            ]
        })
    }

    /// Adds `factor` times h² times the weighted forces that some `stresses` give.
    pub fn add_forces(&self, stresses: impl Iterator<Item = f64>, factor: f64, forces: &mut [Dense; 2]) {
        let forces = &mut forces.each_mut().map(|it| &mut it[..]);
        self.on_sides.iter().for_each(|&(axis, face)| forces[axis][face] *= 0.5);
        for (k, stress) in stresses.enumerate() {
            for entry in &self.strains.entries[self.strains.range(k)] {
                forces[entry.axis as usize % 2][entry.face as usize] -= factor * stress * entry.factor;
            }
        }
        self.on_sides.iter().for_each(|&(axis, face)| forces[axis][face] *= 2.0);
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
        let own = self.terms.iter().zip(self.stresses(velocity)).filter(|(term, _)| term.is_own);
        own.map(|(term, [strain, stress])| (stress * strain, term.body, term.reaction.map(|it| it * stress)))
    }
}

impl Term {
    fn new(patch: &Patch, profile: &Profile, (node, cell): (Node, [isize; 2]), weight: f64, form: &Form) -> Self {
        let (solids, grid, point) = (profile.solids, &patch.grid, node.of(cell));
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
            lift: solids.away(point).map(|it| (it * (solids.depth(point) + CONTACT).max(0.0)) as f32),
            smoothness: Some(1.0),
            is_own: patch.owns(patch.nearest_cell(cell)),
            body,
            reaction,
            curving: (usize::MAX, response),
            explicit: 1.0,
        }
    }
}
