//! The contour's forces as the sharp method takes them: a jump of the pressure and a force along the contour, in each cut cell.

use super::assembly::Surface;
use super::layer::{Layer, LayerFace};
use super::leaving::Leaving;
use super::{bends, net_force};
use crate::fluid::cut::{GAUSS, QuarteredCell, Quarters, bilinear, element_around};
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::{Lent, Mirror, Node, Patch};
use crate::parallel::LongSum;

/// Below this curvature, in 1/h, the contour's own resolves a bend.
const BENT: f64 = 0.3;

pub struct Loads {
    /// h times the jump, and h times each component of Marangoni's weighted force. They are valid in the cut cells, also among the ghosts.
    pub on_contour: Lent<3>,
    /// For each of this rank's outlets, the pressure of the tension in each fluid beyond.
    pub beyond: Vec<[f64; 2]>,
}

/// The contour in one cell.
#[derive(Default)]
struct Piece {
    cell: usize,
    /// Its middle, in cells.
    point: [f64; 2],
    /// ∫n ds into the inside fluid, and the same with the faces' relative areas.
    normal: [f64; 2],
    area: [f64; 2],
    /// ∫∇σ dS over the largest σ, with the relative radius.
    along: [f64; 2],
}

impl Piece {
    /// `tension` gives σ over its largest value at a point, if it varies.
    fn new(patch: &Patch, cell: &QuarteredCell, tension: Option<&dyn Fn([f64; 2]) -> f64>) -> Option<Self> {
        let (mut piece, mut length) = (Self { cell: cell.index, ..Self::default() }, 0.0);
        for (number, &[from, to]) in
            cell.quarters().flat_map(|(number, it)| it.chords().iter().map(move |chord| (number, chord)))
        {
            let (way, ends) = (
                [to[0] - from[0], to[1] - from[1]],
                [from, to].map(|end| [0, 1].map(|k| number[k] as f64 / 2.0 + end[k])),
            );
            let (size, middle) =
                ((way[0] * way[0] + way[1] * way[1]).sqrt(), [0, 1].map(|k| ends[0][k].midpoint(ends[1][k])));
            length += size;
            for (axis, normal) in [-way[1], way[0]].into_iter().enumerate() {
                let (corners, start) = element_around(patch, axis, number);
                let areas = corners.map(|corner| patch.metric.relative_area(axis, corner));
                let at = |part: f64| {
                    bilinear([0, 1].map(|k| start[k] + from[k] + part * way[k]))
                        .into_iter()
                        .zip(areas)
                        .map(|(a, b)| a * b)
                        .sum::<f64>()
                };
                piece.point[axis] += size * middle[axis];
                piece.normal[axis] += normal;
                piece.area[axis] += normal * at(GAUSS[0]).midpoint(at(GAUSS[1]));
            }
            if let Some(tension) = tension {
                let way = [0, 1].map(|k| way[k] / patch.metric.per_width(Node::Center, k, cell.place));
                let ring = if patch.metric.is_axisymmetric() { patch.grid.offset(0, middle[0]) } else { 1.0 };
                let factor = (tension(ends[1]) - tension(ends[0])) * ring / way[0].hypot(way[1]).max(f64::MIN_POSITIVE);
                piece.along = [0, 1].map(|k| piece.along[k] + factor * way[k]);
            }
        }
        (length > 0.0).then(|| Self { point: piece.point.map(|it| it / length), ..piece })
    }

    /// Each component of its force as a face of a layer, on which the corrections work.
    fn faces(&self, Domain { patch, .. }: Domain, contour: usize) -> [LayerFace; 2] {
        let ([x, y], place) = (patch.direction(Node::Center, self.cell, self.normal), patch.cell_at(self.cell));
        let normal = [x, y].map(|it| it / x.hypot(y).max(f64::MIN_POSITIVE));
        [0, 1].map(|axis| {
            let area =
                patch.metric.relative_weight(Node::Center, place) * patch.metric.per_width(Node::Center, axis, place);
            LayerFace { axis, face: self.cell, place, step: self.area[axis] / area, area, normal, contour }
        })
    }
}

impl Surface {
    /// What the `tension` on each face of a `layer` of pieces misses, if any contour bends within a few cells. Collective.
    fn in_bends(&self, domain @ Domain { patch, .. }: Domain, layer: &Layer, tension: &[FaceForce]) -> Vec<FaceForce> {
        let is_bent = |(face, force): (&LayerFace, &FaceForce)| force.difference.abs() > BENT * face.step.abs();
        if !patch.team.any(layer.faces.iter().zip(tension).any(is_bent)) {
            return Vec::new();
        }
        let contour = self.contour(domain);
        let smoothed = |&LayerFace { axis, face, step, .. }: &LayerFace| FaceForce {
            axis,
            face,
            difference: contour.nearest(Node::Face(axis), face).1 * patch.metric.spacing() * step,
        };
        let density = bends::density(domain, self.is_mirror, &Vec::from_iter(self.layer.faces.iter().map(smoothed)));
        let on_piece = |faces: &[LayerFace; 2]| {
            let ([x, y], normal) = (bends::in_cell(&density, faces[0].face), faces[0].normal);
            faces.map(|it| FaceForce {
                axis: it.axis,
                face: it.face,
                difference: (x * normal[0] + y * normal[1]) * it.step,
            })
        };
        layer.faces.as_chunks().0.iter().flat_map(on_piece).collect()
    }

    /// Any `total` gets the sum of the tension alone, weighted and times h. Collective.
    pub fn loads(&self, domain: Domain, quarters: &Quarters, total: Option<&mut [LongSum; 2]>) -> Loads {
        let (Domain { patch, cut, material, forces, .. }, contour) = (domain, self.contour(domain));
        let (fluids, spacing, varying) = (&material.fluids, patch.metric.spacing(), self.tension.as_ref());
        let relative = varying.map(|it| |point: [f64; 2]| it.at_point(patch, point));
        let own = quarters.cells.iter().filter(|cell| patch.owns(cell.place));
        let pieces =
            Vec::from_iter(own.filter_map(|cell| Piece::new(patch, cell, relative.as_ref().map(|it| it as _))));
        let (mut layer, mut tension, mut jumps) =
            (Layer { faces: Vec::new(), ..self.layer.clone() }, Vec::new(), Vec::new());
        for piece in &pieces {
            let (faces, (point, kappa)) = (
                piece.faces(domain, layer.contours.add(cut, piece.cell)),
                contour.around(Node::Center, piece.cell, piece.point),
            );
            tension.extend(faces.map(|it| FaceForce {
                axis: it.axis,
                face: it.face,
                difference: kappa * spacing * it.step,
            }));
            layer.faces.extend(faces);
            let by_weight =
                |point| fluids.jump(&patch.grid, point, 0.0) + forces.in_cell(patch, fluids, piece.cell, point);
            let mean = Self::is_curved(domain, piece.point)
                .then(|| contour.mean_of(Node::Center, piece.cell, piece.point, by_weight));
            jumps.push(mean.flatten().unwrap_or_else(|| by_weight(point)));
        }
        let mut beyond = Vec::new();
        if fluids.surface_tension > 0.0 {
            let leaving = Leaving::find(domain, &layer, &tension);
            let ends = net_force::Ends { is_mirror: self.is_mirror, lines: self.contact_lines(), leaving: &leaving };
            let mut in_bends = self.in_bends(domain, &layer, &tension);
            leaving.fade(domain, &layer, [&mut tension, &mut in_bends]);
            net_force::make_exact((domain, &layer), (ends, None), [&mut tension, &mut in_bends]);
            tension.iter_mut().zip(in_bends).for_each(|(force, more)| force.difference += more.difference);
            if let Some(varying) = varying {
                for (piece, forces) in pieces.iter().zip(tension.chunks_mut(2)) {
                    forces.iter_mut().for_each(|it| it.difference *= varying.at_point(patch, piece.point));
                }
                let along = Vec::from_iter(pieces.iter().flat_map(|piece| piece.along));
                net_force::make_exact((domain, &layer), (ends, Some((varying, &along))), [&mut tension, &mut []]);
            }
            beyond = leaving.pressures(domain, &layer);
        }
        let (mut on_contour, mut sums) = (patch.lend_zeros::<3>(), [LongSum::ZERO; 2]);
        for (k, piece) in pieces.iter().enumerate() {
            let (faces, place) = (&layer.faces[2 * k..][..2], patch.cell_at(piece.cell));
            let dot = |term: &dyn Fn(usize) -> f64| faces[0].step * term(0) + faces[1].step * term(1);
            let kappa =
                dot(&|axis| tension[2 * k + axis].difference) / dot(&|axis| faces[axis].step).max(f64::MIN_POSITIVE);
            let unit = fluids.surface_tension * patch.metric.weight(Node::Center, place)
                / patch.metric.relative_weight(Node::Center, place);
            on_contour[0][piece.cell] = fluids.surface_tension * kappa + jumps[k] * spacing;
            for axis in 0..2 {
                on_contour[1 + axis][piece.cell] = unit * piece.along[axis];
                sums[axis] += unit * (kappa * piece.area[axis] + piece.along[axis]) / spacing;
            }
        }
        total.into_iter().for_each(|total| *total = sums);
        patch.fill_ghosts(on_contour.each_mut(), (2, [Mirror::NONE; 3]));
        Loads { on_contour, beyond }
    }
}
