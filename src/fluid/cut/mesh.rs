//! The cells that the contour cuts.

use super::bodies::{Bodies, Name};
use super::part::{Part, Scale, chords};
use super::walls::{Facet, Walls};
use crate::fluid::mesh::{Dense, Node, Patch, sweep};
use crate::scheme::polygon::{CORNERS, Polygon};

/// The contour cuts no cell whose centre is further from it than this many cells.
pub const REACH: f64 = 1.2;
/// ψ at a corner is at least this many cells from 0, so that a contour along a face still cuts a cell.
pub(super) const LEAST_LEVEL: f64 = 1e-4;

/// One of this rank's cells that does not just hold the fluid at its centre.
#[derive(Clone, Copy)]
pub struct CutCell {
    pub index: usize,
    pub parts: [Part; 2],
}

/// A straight piece of the contour.
#[derive(Clone, Copy)]
pub struct ContourFacet {
    /// Its number among the cut cells.
    pub cell: usize,
    /// From that one's centre to a point of it, in finest cells.
    pub offset: [f64; 2],
    /// Its weighted area, as a vector out of the inside fluid.
    pub area: [f64; 2],
}

#[derive(Clone)]
pub struct CutMesh {
    pub walls: Walls,
    /// ψ at the centres, with all ghosts.
    pub psi: Dense,
    /// In order.
    pub cells: Vec<CutCell>,
    pub facets: Vec<ContourFacet>,
    pub bodies: Bodies,
}

/// ψ in a cell, in cells: bilinear between its corners, with a hump in the middle if only the centre lies in a speck.
#[derive(Clone, Copy)]
struct Level {
    corners: [f64; 4],
    hump: f64,
}

impl Level {
    #[inline]
    fn at(self, [x, y]: [f64; 2]) -> f64 {
        let [a, b, c, d] = self.corners;
        let hump = self.hump * (1.0 - 4.0 * x * x) * (1.0 - 4.0 * y * y);
        (a * (0.5 - x) + b * (0.5 + x)) * (0.5 - y) + (d * (0.5 - x) + c * (0.5 + x)) * (0.5 + y) + hump
    }
}

impl CutMesh {
    /// It has no contour until ψ is written, and it is [updated](Self::update).
    pub fn new(patch: &Patch, walls: Walls, psi: Dense) -> Self {
        Self { walls, psi, cells: Vec::new(), facets: Vec::new(), bodies: Bodies::new(patch) }
    }

    /// Follows ψ after some `steps`. Bodies keep their ids, or take those of any `names`. Collective.
    pub fn update(&mut self, patch: &Patch, steps: u64, names: &[Name]) {
        let (psi, reach, mut near) = (&self.psi, REACH * patch.metric.spacing(), Vec::new());
        sweep!(patch.cells(), [psi], [], |at| near.extend(at.indices(at.bits(at.get(psi).abs().below(reach)))));
        self.cells.clear();
        self.facets.clear();
        for cell in near {
            self.level(patch, cell).into_iter().for_each(|level| self.cut(patch, cell, level));
        }
        self.bodies.label(patch, (&self.psi, &self.walls), steps, names);
    }

    /// `None` if all of a cell lies on the side of its centre.
    #[inline]
    fn level(&self, patch: &Patch, cell: usize) -> Option<Level> {
        let (psi, up, per_spacing) = (&self.psi[..], patch.frame.stride, patch.metric.per_spacing());
        let center = Some(psi[cell] * per_spacing).filter(|it| it.abs() < REACH && self.walls.open(cell) > 0.0)?;
        // This is of fourth order.
        let corners = [cell, cell + 1, cell + up + 1, cell + up].map(|index| {
            let near = (psi[index] + psi[index - 1 - up]) + (psi[index - 1] + psi[index - up]);
            let far = (psi[index + 1 + up] + psi[index - 2 - 2 * up]) + (psi[index - 2 + up] + psi[index + 1 - 2 * up]);
            Some((9.0 * near - far) / 32.0 * per_spacing).filter(|it| it.abs() >= LEAST_LEVEL).unwrap_or(-LEAST_LEVEL)
        });
        let alike = corners.iter().filter(|&&it| (it > 0.0) == (center > 0.0)).count();
        (alike < 4)
            .then(|| Level { corners, hump: if alike == 0 { center - corners.iter().sum::<f64>() / 4.0 } else { 0.0 } })
    }

    fn cut(&mut self, patch: &Patch, index: usize, level: Level) {
        let place = patch.cell_at(index);
        let (scale, whole) =
            (Scale::of(patch, place), patch.metric.weight(Node::Center, place) * self.walls.open(index));
        let quarters = || CORNERS.map(|corner| Polygon::square(corner.map(|it| it as f64 / 2.0 - 0.5), 0.5));
        let mut parts = match self.walls.cut_of(place, index) {
            Some(cut) => self.split(scale, &Vec::from_iter(cut.open_parts()), level),
            None if level.hump != 0.0 => self.split(scale, &quarters(), level),
            None => self.split(scale, &[Polygon::square([-0.5; 2], 1.0)], level),
        };
        // At a saddle both fluids pass through the middle.
        let factor = whole / (parts[0].volume + parts[1].volume).max(f64::MIN_POSITIVE);
        parts.iter_mut().for_each(|part| part.volume *= factor);
        self.cells.push(CutCell { index, parts });
    }

    /// Shares the `open` parts of a cell between the fluids, and adds the facets between those.
    #[inline]
    fn split(&mut self, scale: Scale, open: &[Polygon], level: Level) -> [Part; 2] {
        for ends in open.iter().flat_map(|polygon| chords(polygon, |point| level.at(point))) {
            self.facets.push(ContourFacet {
                cell: self.cells.len(),
                offset: scale.offset(ends[0]),
                area: scale.area(ends),
            });
        }
        [1.0, -1.0]
            .map(|sign| scale.part(open.iter().map(|polygon| polygon.clipped(|_, point| sign * level.at(point)))))
    }

    /// The part of a wall's facet that the inside fluid wets, and the part of the way along it at which the middle of each fluid's stretch lies.
    pub fn wet_part(&self, patch: &Patch, facet: &Facet) -> (f64, [f64; 2]) {
        let [first, last] = self
            .level(patch, facet.cell)
            .map_or([self.psi[facet.cell]; 2], |level| facet.ends.map(|end| level.at(end)));
        match (first > 0.0, last > 0.0, first / (first - last)) {
            (true, false, part) => (part, [part / 2.0, (1.0 + part) / 2.0]),
            (false, true, part) => (1.0 - part, [(1.0 + part) / 2.0, part / 2.0]),
            (is_wet, ..) => (f64::from(is_wet), [0.5; 2]),
        }
    }

    /// The weighted volume by which the inside fluid in a cut cell exceeds what it would have if all of that were as its centre.
    pub fn excess(&self, cell: &CutCell) -> f64 {
        if self.psi[cell.index] > 0.0 { -cell.parts[1].volume } else { cell.parts[0].volume }
    }

    /// The number of the body of a `fluid` at a cell, or within two steps of it. If there is none, it is that of the other fluid's.
    /// The cell may lie in the first ring of ghosts.
    #[inline]
    pub fn body_near(&self, cell: usize, fluid: usize) -> usize {
        let (psi, numbers, up) = (&self.psi[..], &self.bodies.numbers[..], self.psi.frame.stride);
        let (sign, mut nearest) = ([1.0, -1.0][fluid], cell);
        let holds = |cell: usize| (psi[cell] > 0.0) == (fluid == 0);
        for _ in 0..2 {
            let from = nearest;
            if holds(from) {
                break;
            }
            for other in
                [from - 1, from + 1, from - up, from + up, from - up - 1, from - up + 1, from + up - 1, from + up + 1]
            {
                if sign * psi[other] > sign * psi[nearest] && numbers[other] >= 0.0 {
                    nearest = other;
                }
            }
        }
        numbers[if holds(nearest) { nearest } else { cell }] as usize
    }
}
