//! A square of four faces, in which each fluid's component of the velocity is bilinear.
//!
//! Its nodes are numbered i + 2j, and its *weights* are the factors on those.

use super::terms::{Form, GHOST, Unknown};
use crate::fluid::cut::{GAUSS, Quarter, Quarters, bilinear, element_around};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Node;

pub type Weights = [f64; 4];

const TWIST: Weights = [1.0, -1.0, -1.0, 1.0];

#[derive(Clone, Copy)]
pub struct Element {
    axis: usize,
    /// Where its nodes lie on the lattice.
    points: [[isize; 2]; 4],
    /// Each fluid's.
    pub unknowns: [[Unknown; 4]; 2],
    apertures: Weights,
    /// The weighted areas of its faces.
    areas: Weights,
    /// Whether no solid touches it.
    pub is_whole: bool,
    pub is_cut: bool,
    /// A fluid that holds just one node is linear here, and leaves out the opposite one. So no node serves both sides of a gap.
    left_out: [Option<usize>; 2],
    /// For each fluid and each derivative: how far its part lies from the edges that give that, on average.
    leans: [[f64; 2]; 2],
}

/// Where a cell's face lies on the lattice.
pub fn face_point(axis: usize, cell: [isize; 2]) -> [isize; 2] {
    [0, 1].map(|k| 2 * cell[k] + isize::from(k != axis))
}

/// Both fluids have one velocity on a side, and in an opening that a solid narrows.
pub fn is_shared(Domain { patch, walls, .. }: Domain, axis: usize, cell: [isize; 2]) -> bool {
    let is_on_side = !patch.grid.periodic[axis] && (cell[axis] == 0 || cell[axis] == patch.grid.cells[axis] as isize);
    is_on_side || walls.aperture(axis, patch.frame.index(cell)) < 1.0
}

/// A fluid's velocity on a cell's face.
pub fn velocity_on(domain: Domain, quarters: &Quarters, fluid: usize, axis: usize, cell: [isize; 2]) -> Unknown {
    let is_ghost = quarters.fluid_at(face_point(axis, cell)) != fluid && !is_shared(domain, axis, cell);
    Unknown::new(axis + GHOST * usize::from(is_ghost), domain.patch.frame.index(cell))
}

/// The part of a line from 0 to ½ on which a linear function is positive, from its values at the ends.
fn positive_span([here, there]: [f64; 2]) -> [f64; 2] {
    let root = 0.5 * here / (here - there);
    match (here > 0.0, there > 0.0) {
        (true, true) => [0.0, 0.5],
        (true, false) => [0.0, root],
        (false, true) => [root, 0.5],
        (false, false) => [0.0; 2],
    }
}

impl Element {
    /// That of the component along an axis, around a quarter.
    pub fn new(
        domain @ Domain { patch, walls, .. }: Domain,
        quarters: &Quarters,
        axis: usize,
        quarter: [isize; 2],
    ) -> Self {
        let (cells, start) = element_around(patch, axis, quarter);
        let (points, first) =
            (cells.map(|cell| face_point(axis, cell)), [0, 1].map(|k| quarter[k] - (2.0 * start[k]) as isize));
        let (mut moments, mut is_whole, mut is_cut) = ([[0.0; 3]; 2], true, false);
        for half in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            let number = [first[0] + half[0], first[1] + half[1]];
            let cell = number.map(|it| it >> 1);
            if patch.nearest_cell(cell) == cell {
                let quarter = quarters.quarter(number);
                (is_whole, is_cut) =
                    (is_whole && walls.open(patch.frame.index(cell)) == 1.0, is_cut || !quarter.chords().is_empty());
                for (sums, [area, x, y]) in moments.iter_mut().zip(quarter.moments) {
                    *sums = [
                        sums[0] + area,
                        sums[1] + y - area * half[1] as f64 / 2.0,
                        sums[2] + x - area * half[0] as f64 / 2.0,
                    ];
                }
            }
        }
        let holders = points.map(|point| quarters.fluid_at(point));
        let left_out = [0, 1].map(|fluid| {
            let far = 3 - holders.iter().position(|&holder| holder == fluid)?;
            let is_dry =
                |other: usize| quarters.fluid_at([0, 1].map(|k| (points[far][k] + points[other][k]) >> 1)) != fluid;
            let is_alone = holders.iter().filter(|&&holder| holder == fluid).count() == 1;
            (is_whole && is_alone && is_dry(far ^ 1) && is_dry(far ^ 2)).then_some(far)
        });
        let faces = cells.map(|cell| patch.frame.index(cell));
        Self {
            axis,
            points,
            unknowns: [0, 1].map(|fluid| cells.map(|cell| velocity_on(domain, quarters, fluid, axis, cell))),
            apertures: faces.map(|face| walls.aperture(axis, face)),
            areas: cells.map(|cell| {
                patch.metric.weight(Node::Face(axis), cell) * patch.metric.per_width(Node::Face(axis), axis, cell)
            }),
            is_whole,
            is_cut,
            left_out,
            leans: moments
                .map(|[area, y, x]| if is_cut && is_whole && area > 0.0 { [y / area, x / area] } else { [0.0; 2] }),
        }
    }

    /// In which half of it a quarter lies, along each axis.
    #[inline]
    fn half(&self, quarter: [isize; 2]) -> [usize; 2] {
        [0, 1].map(|k| ((quarter[k] - isize::from(k != self.axis)) & 1) as usize)
    }

    /// At a point of a quarter.
    #[inline]
    pub fn hats(&self, quarter: [isize; 2], point: [f64; 2]) -> Weights {
        let half = self.half(quarter);
        bilinear([0, 1].map(|k| point[k] + half[k] as f64 / 2.0))
    }

    /// The velocity there. Each face counts as far as it is open.
    #[inline]
    pub fn value(&self, quarter: [isize; 2], point: [f64; 2]) -> Weights {
        let weights = self.hats(quarter, point);
        if self.is_whole {
            return weights;
        }
        let total = (0..4).map(|n| weights[n] * self.apertures[n]).sum::<f64>().max(f64::MIN_POSITIVE);
        [0, 1, 2, 3].map(|n| weights[n] * self.apertures[n] / total)
    }

    /// ∮u·n dS over the contour in a quarter, for the component of n along a `direction`.
    #[inline]
    pub fn on_contour(&self, (number, quarter): ([isize; 2], &Quarter), direction: usize) -> Weights {
        let mut weights = [0.0; 4];
        for &[from, to] in quarter.chords() {
            let area = [to[1] - from[1], from[0] - to[0]][direction];
            for part in GAUSS {
                let value = self.value(number, [0, 1].map(|k| from[k] + part * (to[k] - from[k])));
                weights = [0, 1, 2, 3].map(|n| weights[n] + 0.5 * area * value[n]);
            }
        }
        weights
    }

    /// The integral of a derivative over a fluid's `area` in a quarter. The quarters share the twist, so that their sum is exact.
    #[inline]
    pub fn derivative(&self, fluid: usize, (quarter, area): ([isize; 2], f64), direction: usize) -> Weights {
        let (mut weights, half) = (TWIST.map(|it| it * area * self.leans[fluid][direction]), self.half(quarter));
        let first = half[1 - direction] << (1 - direction);
        (weights[first], weights[first + (1 << direction)]) =
            (weights[first] - area, weights[first + (1 << direction)] + area);
        weights
    }

    /// The flux of a fluid out of a quarter, through its half of a face. Neighbours agree on it, whether a solid touches them or not.
    pub fn through_face(
        &self,
        Domain { walls, .. }: Domain,
        quarters: &Quarters,
        fluid: usize,
        quarter: [isize; 2],
    ) -> Weights {
        let (half, across, mut weights) = (self.half(quarter), 1 - self.axis, [0.0; 4]);
        let (node, inwards) = (half[0] + 2 * half[1], 1 - 2 * half[across] as isize);
        let (other, aperture) = (node ^ (1 << across), self.apertures[node]);
        let ends = |node: usize, step: isize| {
            [0, step].map(|step| [0, 1].map(|k| self.points[node][k] + step * isize::from(k == across)))
        };
        let open =
            |ends: [[isize; 2]; 2]| positive_span(ends.map(|end| -walls.depth_at(None, end.map(|it| it as f64 / 2.0))));
        let wet = |ends: [[isize; 2]; 2]| positive_span(ends.map(|end| quarters.level(end) * [1.0, -1.0][fluid]));
        let [from, to] = wet(ends(node, inwards));
        if aperture < 1.0 {
            let [own, behind] = [inwards, -inwards].map(|step| open(ends(node, step)));
            let length = (own[1] - own[0]) + (behind[1] - behind[0]);
            weights[node] = (to.min(own[1]) - from.max(own[0])).max(0.0) * aperture / length.max(f64::MIN_POSITIVE);
        } else if self.apertures[other] < 1.0 || self.points[other] == self.points[node] {
            weights[node] = to - from;
        } else if to > from {
            let [first, last] = wet(ends(other, -inwards));
            let lean =
                ((to * to - from * from) - (last * last - first * first)) / (2.0 * ((to - from) + (last - first)));
            (weights[node], weights[other]) = ((to - from) * (1.0 - lean), (to - from) * lean);
        }
        weights.map(|it| if half[self.axis] == 1 { it } else { -it })
    }

    /// Some weights as a fluid takes them.
    #[inline]
    pub fn taken_by(&self, fluid: usize, mut weights: Weights) -> Weights {
        if let Some(far) = self.left_out[fluid] {
            let weight = std::mem::take(&mut weights[far]);
            (weights[far ^ 1], weights[far ^ 2], weights[far ^ 3]) =
                (weights[far ^ 1] + weight, weights[far ^ 2] + weight, weights[far ^ 3] - weight);
        }
        weights
    }

    /// Adds `factor` times some `weights` on a fluid's velocity to a form.
    #[inline]
    pub fn add_velocity(&self, form: &mut Form, fluid: usize, factor: f64, weights: Weights) {
        for (n, weight) in self.taken_by(fluid, weights).into_iter().enumerate() {
            if weight != 0.0 && self.apertures[n] > 0.0 {
                form.add(self.unknowns[fluid][n], factor * weight / self.apertures[n]);
            }
        }
    }

    /// The same on its flux, which is the velocity times the face's area.
    #[inline]
    pub fn add_flux(&self, form: &mut Form, fluid: usize, factor: f64, weights: Weights) {
        let weights = self.taken_by(fluid, weights);
        self.add_velocity(form, fluid, factor, [0, 1, 2, 3].map(|n| weights[n] * self.areas[n]));
    }
}
