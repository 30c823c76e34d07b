//! Tension has no net force on a closed contour.
//!
//! The sum of σκ∇H over a contour is only nearly 0. What is left depends on where the contour lies among the cells, and can
//! outweigh the buoyancy of a small bubble. So κ gets a term c·n on each contour, with the vector c that makes the sum exact.
//! The force keeps the form of a jump, which the pressure can balance.
//!
//! A contour that ends on a wall is pulled along that wall by σ cos θ at each end. Across a side that it touches, and at an
//! open side, the pressure bears the force and there is nothing to hold it to. A drop that is leaving is closed by the outflow. With
//! the pressure there it has no net force towards that side, and so it is neither sucked out nor held back.

use super::leaving::Leaving;
use super::wetting::Wetting;
use super::{FaceForce, Tension};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Components, Dense, Lent, Node};
use crate::grid::Side;

/// A contour that is this nearly straight has no normals along its length, and gets no correction along it.
const STRAIGHT: f64 = 1e-9;
/// A contour gets none of the force on bends up to the first of these lengths in cells, and all of it from the second. A small
/// drop is one bend, whose force c·n makes exact. Its middle is so near that the other form would only stir it.
const LONG: [f64; 2] = [50.0, 80.0];

/// A contour's sums. Each has an entry for both components of the force, in units of σ.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Totals {
    /// By how much the force falls short.
    shortfall: [f64; 2],
    /// The force that each component of c gives.
    per_component: [[f64; 2]; 2],
    /// How many cells lie on a side or a solid that bears the force.
    borne: [f64; 2],
    /// The force that has been found for its bends.
    in_bends: [f64; 2],
    /// Its length in the plane, in cells.
    length: f64,
    /// How many cells lie on a plane of symmetry across each axis.
    mirrored: [f64; 2],
}

impl Totals {
    /// The part of the force on its bends that is kept.
    fn part_of_bends(self) -> f64 {
        let with_images =
            self.mirrored.iter().fold(self.length, |length, &cells| if cells > 0.0 { 2.0 * length } else { length });
        ((with_images - LONG[0]) / (LONG[1] - LONG[0])).clamp(0.0, 1.0)
    }

    /// c, times h.
    fn correction(self) -> [f64; 2] {
        let ([[xx, xy], [yx, yy]], [x, y]) =
            (self.per_component, [0, 1].map(|k| self.shortfall[k] - self.part_of_bends() * self.in_bends[k]));
        let [xx, yy] = [xx, yy].map(|it| it + STRAIGHT * (xx + yy) + f64::MIN_POSITIVE.sqrt().sqrt());
        match self.borne.map(|cells| cells == 0.0) {
            [true, true] => {
                [yy * x - xy * y, xx * y - yx * x].map(|it| it / (xx * yy - xy * yx).max(STRAIGHT * xx * yy))
            }
            [along_x, along_y] => [if along_x { x / xx } else { 0.0 }, if along_y { y / yy } else { 0.0 }],
        }
    }
}

/// What holds the contour on each side.
#[derive(Clone, Copy)]
pub struct Ends<'a> {
    pub is_mirror: [bool; 4],
    pub wetting: Option<&'a Wetting>,
    pub time: f64,
}

/// n on a face.
pub fn normal(Domain { patch, psi, .. }: Domain, axis: usize, face: usize) -> [f64; 2] {
    let (before, aside) = (psi.frame.before(face, axis), psi.frame.steps(axis)[1] as usize);
    let across = 0.25 * ((psi[face + aside] - psi[face - aside]) + (psi[before + aside] - psi[before - aside]));
    let slope = if axis == 0 { [psi[face] - psi[before], across] } else { [across, psi[face] - psi[before]] };
    let slope = [0, 1].map(|k| slope[k] * patch.per_width(Node::Face(axis), k, face));
    let per_length = 1.0 / (slope[0] * slope[0] + slope[1] * slope[1]).sqrt().max(f64::MIN_POSITIVE);
    [slope[0] * per_length, slope[1] * per_length]
}

/// The forces as a field, which is valid on the faces of the mixed cells.
pub fn scatter(Domain { patch, material, .. }: Domain, forces: &[FaceForce]) -> Lent<2> {
    let mut field = patch.lend();
    for (&index, axis) in material.mixed.iter().flat_map(|index| [(index, 0), (index, 1)]) {
        (field[axis][index], field[axis][index + patch.frame.steps(axis)[0] as usize]) = (0.0, 0.0);
    }
    forces.iter().for_each(|force| field[force.axis][force.face] = force.difference);
    field
}

/// Each face counts for one of its cells that is mixed.
pub fn cell_of(Domain { patch, material, .. }: Domain, axis: usize, face: usize) -> Option<usize> {
    [face, patch.frame.before(face, axis)].into_iter().find(|&it| material.is_mixed(it))
}

/// This rank's faces that count for a cell: the axis of each, its index, and the cell that stores it.
pub fn faces_of(domain: Domain, index: usize) -> impl Iterator<Item = (usize, usize, [isize; 2])> {
    let (patch, cell) = (domain.patch, domain.patch.cell_at(index));
    [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter_map(move |(axis, ahead)| {
        let (face, mut of_face) = (index + ahead * patch.frame.steps(axis)[0] as usize, cell);
        of_face[axis] += ahead as isize;
        let is_on_side = of_face[axis] == 0 && !patch.grid.periodic[axis];
        let counts = !is_on_side && patch.owns(of_face) && cell_of(domain, axis, face) == Some(index);
        counts.then_some((axis, face, of_face))
    })
}

/// Corrects the `tension`, which is κh·ΔH on each face of the material's layer, and the forces `in_bends`. A `varying` σ
/// comes with the sums of [its stresses](Tension::stresses), and the forces have been scaled by it. Collective.
pub fn make_exact(
    domain: Domain,
    (ends, varying): (Ends, Option<(&Tension, &[Dense; 2])>),
    leaving: &mut Leaving,
    [tension, in_bends]: [&mut [FaceForce]; 2],
) {
    let Domain { patch, sides, material, .. } = domain;
    let [on_faces, bends_on_faces] = [scatter(domain, tension), scatter(domain, in_bends)];
    let terms = |index: usize, add: &mut dyn FnMut([f64; 13])| {
        let (cell, mut totals, drop) = (patch.cell_at(index), Totals::default(), leaving.drop_at(index));
        let beside = Side::ALL.map(|side| patch.is_beside(side, cell).then_some(side));
        for side in beside.into_iter().flatten() {
            totals.borne[side.axis] += f64::from(drop.is_none_or(|(axis, _)| axis != side.axis));
            totals.mirrored[side.axis] += f64::from(ends.is_mirror[side.number()]);
            totals.borne[1 - side.axis] += f64::from(sides.is_open_at(side, cell[1 - side.axis]));
        }
        totals.borne[0] += f64::from(patch.metric.is_axisymmetric());
        totals.borne = totals.borne.map(|cells| cells + f64::from(domain.is_near_solid(index, 1.0)));
        if let Some((tension, sums)) = varying.filter(|_| patch.owns(cell)) {
            totals.shortfall = [-sums[0][index], -sums[1][index]];
            let is_driven = |axis: usize| tension.is_driven[axis] && cell[axis] == 0;
            totals.borne = [0, 1].map(|axis| totals.borne[axis] + f64::from(is_driven(axis)));
        }
        add(bytemuck::cast(totals));
        for (axis, face, of_face) in faces_of(domain, index) {
            let (step, normal) = (material.heaviside_step(axis, face), normal(domain, axis, face));
            let (mut totals, weight) = (Totals::default(), patch.metric.relative_area(axis, of_face));
            totals.shortfall[axis] -= weight * on_faces[axis][face];
            (totals.in_bends[axis], totals.length) = (weight * bends_on_faces[axis][face], normal[axis] * step);
            (0..2).for_each(|k| totals.per_component[axis][k] += weight * normal[k] * step);
            if let Some((_, kappa)) = drop.filter(|drop| drop.0 == axis) {
                // The sum of ΔH is the area by which the drop is open. Its other end on a wall lies beyond.
                totals.shortfall[axis] += weight * kappa * step;
            } else {
                for side in beside.into_iter().flatten().filter(|side| side.axis != axis) {
                    let cosine = ends.wetting.and_then(|wetting| wetting.cosine(side, of_face[axis] as f64, ends.time));
                    let on_wall = patch.metric.ring(Node::Corner, [of_face[0] + 1, of_face[1]]);
                    let relative = varying.map_or(1.0, |it| it.0.at(Node::Face(axis), face));
                    totals.shortfall[axis] -= on_wall * cosine.unwrap_or(0.0) * step * relative;
                }
            }
            add(bytemuck::cast(totals));
        }
    };
    let mut contours = Components::new(patch, &material.mixed, |index| material.is_mixed(index), terms);
    let mut totals_at = |axis, face| {
        cell_of(domain, axis, face).map_or_else(Totals::default, |cell| bytemuck::cast(contours.sums_at(cell)))
    };
    for FaceForce { axis, face, difference } in tension {
        let (c, n) = (totals_at(*axis, *face).correction(), normal(domain, *axis, *face));
        *difference += (c[0] * n[0] + c[1] * n[1]) * material.heaviside_step(*axis, *face);
    }
    in_bends.iter_mut().for_each(|force| force.difference *= totals_at(force.axis, force.face).part_of_bends());
}
