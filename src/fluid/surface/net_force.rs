//! Tension has no net force on a closed contour.
//!
//! The sum of σκ∇H over a contour is only nearly 0. What is left depends on where the contour lies among the cells, and can
//! outweigh the buoyancy of a small bubble. So κ gets a term c·n on each contour, with the vector c that makes the sum exact.
//! The force keeps the form of a jump, which the pressure can balance.
//!
//! Each contact line pulls with σ at Young's angle, so a drop does not creep. Across a wall that a contour touches, and at an
//! open side, the pressure bears the force and there is nothing to hold it to. A drop that is leaving is closed by the outflow. With
//! the pressure there it has no net force towards that side, and so it is neither sucked out nor held back.

use super::layer::{Layer, LayerFace, MixedCell, add};
use super::leaving::Leaving;
use super::lines::ContactLine;
use super::tension::Tension;
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::Patch;
use crate::grid::Side;

/// A contour that is this nearly straight has no normals along its length, and gets no correction along it.
const STRAIGHT: f64 = 1e-9;
/// One that has less than this part of its normals along its chord gets only a part of the correction along that.
const LEAST_NORMALS: f64 = 0.01;
/// A force along a chord that misses by much more than this part of σ is no error of the samples. A line then lies flat on a wall that
/// bears its force, or turns a corner.
const UNRESOLVED: f64 = 0.2;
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
    /// How many cells lie on a side that bears the force.
    borne: [f64; 2],
    /// The force that has been found for its bends.
    in_bends: [f64; 2],
    /// Its length in the plane, in cells.
    length: f64,
    /// How many cells lie on a plane of symmetry across each axis.
    mirrored: [f64; 2],
    /// How many lie on a wall that is no side, and so may have any direction.
    on_surfaces: f64,
    /// From the sum of the points where it leaves a wall, to that of those where it arrives.
    chord: [f64; 2],
    /// The force that a κ of 1 gives, and the integrals of 1, κ and n.
    per_kappa: [f64; 2],
    area: f64,
    kappa: f64,
    normal: [f64; 2],
}

impl Totals {
    /// The part of the force on its bends that is kept.
    fn part_of_bends(self) -> f64 {
        let with_images =
            self.mirrored.iter().fold(self.length, |length, &cells| if cells > 0.0 { 2.0 * length } else { length });
        ((with_images - LONG[0]) / (LONG[1] - LONG[0])).clamp(0.0, 1.0)
    }

    /// c, times h.
    fn correction(self, patch: &Patch) -> [f64; 2] {
        let ([[xx, xy], [yx, yy]], [x, y]) =
            (self.per_component, [0, 1].map(|k| self.shortfall[k] - self.part_of_bends() * self.in_bends[k]));
        if self.on_surfaces > 0.0 {
            return self.along_chord(patch, [x, y]);
        }
        let [xx, yy] = [xx, yy].map(|it| it + STRAIGHT * (xx + yy) + f64::MIN_POSITIVE.sqrt().sqrt());
        match [self.borne[0] == 0.0 && !patch.metric.is_axisymmetric(), self.borne[1] == 0.0] {
            [true, true] => {
                [yy * x - xy * y, xx * y - yx * x].map(|it| it / (xx * yy - xy * yx).max(STRAIGHT * xx * yy))
            }
            [along_x, along_y] => [if along_x { x / xx } else { 0.0 }, if along_y { y / yy } else { 0.0 }],
        }
    }

    /// The same from a `shortfall`, if the walls bear all but the force along its chord. A constant κ has none of that, and is left out.
    fn along_chord(self, patch: &Patch, shortfall: [f64; 2]) -> [f64; 2] {
        let roughly = [self.per_kappa[1], -self.per_kappa[0]].map(|it| it * patch.metric.spacing());
        let chord =
            [0, 1].map(|k| roughly[k] + patch.grid.way_along(k, roughly[k], self.chord[k] * patch.metric.spacing()));
        let size = chord[0].hypot(chord[1]);
        if self.borne != [0.0; 2] || self.chord == [0.0; 2] || size < patch.metric.spacing() || self.area < 1.0 {
            return [0.0; 2];
        }
        let along = |[x, y]: [f64; 2]| (x * chord[0] + y * chord[1]) / size;
        let of_mean = |integral: f64| integral / self.area * along(self.per_kappa);
        let response = along(self.per_component.map(along)) - of_mean(along(self.normal));
        let missing = along(shortfall) + of_mean(self.kappa);
        let factor = missing / (1.0 + (missing / UNRESOLVED).powi(2)) / response.max(LEAST_NORMALS * self.area);
        chord.map(|it| it / size * factor)
    }
}

/// What holds the contours.
#[derive(Clone, Copy)]
pub struct Ends<'a> {
    pub is_mirror: [bool; 4],
    pub lines: &'a [ContactLine],
    pub leaving: &'a Leaving,
}

/// Corrects the `tension`, which is κh·ΔH on each face of the layer, and the forces `in_bends`. A `varying` σ comes with its force along the
/// contour on each face, and the forces have been scaled by it. Collective.
pub fn make_exact(
    (domain, layer): (Domain, &Layer),
    (ends, varying): (Ends, Option<(&Tension, &[f64])>),
    [tension, in_bends]: [&mut [FaceForce]; 2],
) {
    let Domain { patch, sides, walls, cut, .. } = domain;
    let of_bends = Vec::from_iter(in_bends.iter().map(|it| layer.contour_of(domain, it.axis, it.face)));
    let has_chords = walls.openings.is_some() && varying.is_none() && !patch.metric.is_axisymmetric();
    let leaves_along = |contour: usize, axis: usize| ends.leaving.drop(contour).filter(|drop| drop.0 == axis);
    let sums = layer.sums::<{ size_of::<Totals>() / 8 }>(domain, |sums| {
        for &MixedCell { index, place, contour } in &layer.cells {
            let mut totals = Totals { on_surfaces: f64::from(walls.depth(index) >= -1.0), ..Totals::default() };
            for side in Side::ALL.into_iter().filter(|&side| patch.is_beside(side, place)) {
                totals.borne[side.axis] += f64::from(leaves_along(contour, side.axis).is_none());
                totals.mirrored[side.axis] += f64::from(ends.is_mirror[side.number()]);
                totals.borne[1 - side.axis] += f64::from(sides.is_open_at(side, place[1 - side.axis]));
            }
            if let Some((tension, _)) = varying {
                (0..2).for_each(|axis| totals.borne[axis] += f64::from(tension.is_driven[axis] && place[axis] == 0));
            }
            add(&mut sums[contour], totals);
        }
        for (k, (&LayerFace { axis, step, area, normal, contour, .. }, force)) in
            layer.faces.iter().zip(&*tension).enumerate()
        {
            let mut totals = Totals { length: normal[axis] * step, ..Totals::default() };
            // The sum of ΔH is the area by which a drop that leaves is open.
            totals.shortfall[axis] = area
                * (leaves_along(contour, axis).map_or(0.0, |drop| drop.1 * step) - force.difference)
                - varying.map_or(0.0, |it| it.1[k]);
            totals.per_component[axis] = normal.map(|it| it * area * step);
            if has_chords {
                (totals.per_kappa[axis], totals.kappa, totals.area) =
                    (area * step, area * force.difference * normal[axis], area * totals.length);
                totals.normal = normal.map(|it| it * totals.area);
            }
            add(&mut sums[contour], totals);
        }
        for (&FaceForce { axis, face, difference }, contour) in
            in_bends.iter().zip(&of_bends).filter_map(|(it, contour)| Some((it, (*contour)?)))
        {
            let mut totals = Totals::default();
            totals.in_bends[axis] = patch.metric.relative_area(axis, patch.cell_at(face)) * difference;
            add(&mut sums[contour], totals);
        }
        for (line, cell) in ends
            .lines
            .iter()
            .filter_map(|line| Some((line, patch.holder(line.first)?)))
            .filter(|it| walls.open(it.1) > 0.0)
        {
            let Some(contour) = layer.contours.at(cut, cell) else { continue };
            let ring = if patch.metric.is_axisymmetric() { patch.grid.offset(0, line.point[0]) } else { 1.0 };
            let pull = ring * varying.map_or(1.0, |it| it.0.at(cell));
            // The other end of a drop that leaves lies beyond.
            let shortfall =
                [0, 1].map(|axis| if leaves_along(contour, axis).is_some() { 0.0 } else { -pull * line.pull[axis] });
            let chord = [0, 1].map(|axis| -line.pin.sense * patch.grid.offset(axis, line.point[axis]));
            add(&mut sums[contour], Totals { shortfall, chord, ..Totals::default() });
        }
    });
    let totals: &[Totals] = bytemuck::cast_slice(&sums);
    let corrections = Vec::from_iter(totals.iter().map(|it| it.correction(patch)));
    for (&LayerFace { step, normal: n, contour, .. }, force) in layer.faces.iter().zip(tension) {
        force.difference += (corrections[contour][0] * n[0] + corrections[contour][1] * n[1]) * step;
    }
    in_bends
        .iter_mut()
        .zip(of_bends)
        .for_each(|(force, contour)| force.difference *= contour.map_or(0.0, |it| totals[it].part_of_bends()));
}
