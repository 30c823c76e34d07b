//! The cells as the contour and the solids cut them: each fluid's volume, its centroid, and the ways out of it.
//!
//! Each pair is for the inside and the outside fluid. Volumes and areas are weighted, and lengths are in finest cells.

use super::cover::{Cover, Marks};
use super::polygon::{Beyond, Polygon};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Mirror, Node, Patch, Sums, sweep};
use crate::grid::Side;
use crate::simd::{LANES, Simd, Wide};

/// Within this many cells of the contour or a solid, the stencil of the bulk's advection may hold a cut cell.
pub const TRACED: f64 = 3.3;
/// Only a cell within this many cells of either has a cut cell beside it.
const BESIDE: f64 = 2.2;
/// Only a cell within so many cells of the contour, or of a solid, may be cut by it.
const CUT: [f64; 2] = [1.2, 1.0];
/// ψ at a corner is at least this many cells from 0, so that a contour along a face still cuts a cell.
const LEAST_LEVEL: f64 = 1e-4;
/// Two centroids count as at least this far apart across a face, and one as this far from a wall.
const LEAST_GAP: f64 = 0.02;

/// A cell and the eight around it, by their steps along each axis.
pub const AROUND: [[isize; 2]; 9] = [[-1, -1], [0, -1], [1, -1], [-1, 0], [0, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];

/// A piece of the contour in one of this rank's cells.
#[derive(Clone, Copy)]
pub struct Contact {
    pub cell: usize,
    pub area: f64,
    /// From each fluid's centroid.
    pub distances: [f64; 2],
    /// The part along it of the way from the outside centroid to the inside one.
    pub skew: [f64; 2],
}

/// A piece of a side or a solid that a fluid touches in one of this rank's cells.
#[derive(Clone, Copy)]
pub struct Rim {
    pub cell: usize,
    pub fluid: usize,
    pub area: f64,
    /// From the centroid.
    pub distance: f64,
    /// In cells: its two ends, and the point of it that is nearest to the centroid.
    pub ends: [[f64; 2]; 2],
    pub foot: [f64; 2],
    pub side: Option<Side>,
}

/// The dense fields are valid in one layer of ghosts, and 0 beyond the sides.
#[derive(Clone)]
pub struct Cells {
    pub volumes: [Dense; 2],
    /// From the centre to the centroid, along each axis.
    pub offsets: [[Dense; 2]; 2],
    /// The area of each face over the distance between the centroids across it.
    pub links: [[Dense; 2]; 2],
    /// For each vector of those fields.
    pub marks: Vec<Marks>,
    /// Of the step that has led to these cells.
    pub cover: Cover,
    /// This rank's cells that the contour or a solid cuts.
    pub cut: Vec<usize>,
    pub contacts: Vec<Contact>,
    /// Those on a side that has no rule and lets nothing through may be missing.
    pub rims: Vec<Rim>,
    /// Whether any scalar has a rule on each side.
    is_ruled: [bool; 4],
    /// Over all ranks.
    pub totals: [f64; 2],
}

/// ψ in cells at a cell's lower left corner, to fourth order.
fn at_corner(Domain { patch, psi, .. }: Domain, index: usize) -> f64 {
    let up = patch.frame.stride;
    let near = (psi[index] + psi[index - 1 - up]) + (psi[index - 1] + psi[index - up]);
    let far = (psi[index + 1 + up] + psi[index - 2 - 2 * up]) + (psi[index - 2 + up] + psi[index + 1 - 2 * up]);
    let level = (9.0 * near - far) / 32.0 * patch.metric.per_spacing();
    if level.abs() < LEAST_LEVEL { -LEAST_LEVEL } else { level }
}

impl Cells {
    /// They hold no fluid until the first [update](Self::update).
    pub fn new(patch: &Patch, is_ruled: [bool; 4]) -> Self {
        let [offsets, links] = [(); 2].map(|()| [patch.zeros(), patch.zeros()]);
        let (marks, (cover, cut, contacts, rims)) =
            (vec![Marks::default(); patch.frame.length / LANES], Default::default());
        Self { volumes: patch.zeros(), offsets, links, marks, cover, cut, contacts, rims, is_ruled, totals: [0.0; 2] }
    }

    /// Follows ψ, a step after some `earlier` cells. The inside fluid gets just the `volume` that the interface keeps. Collective.
    pub fn update(&mut self, domain @ Domain { patch, .. }: Domain, earlier: &Self, volume: f64) {
        let mut cut = self.fill(domain);
        self.cover = Cover::new(patch, [&earlier.marks, &self.marks]);
        self.contacts.clear();
        self.rims.clear();
        cut.retain(|&cell| self.cut(domain, cell));
        let is_ruled = self.is_ruled;
        for side in patch.sides().filter(|&side| is_ruled[side.number()] || is_passed(domain, side)) {
            let plain = patch.cells_beside(side).filter(|cell| cut.binary_search(cell).is_err());
            plain.for_each(|cell| self.add_plain_rim(patch, side, cell));
        }
        self.cut = cut;
        self.share_bulges(patch, volume);
        self.link(patch);
    }

    /// Gives each cell to the fluid at its centre, and returns those that may be cut.
    fn fill(&mut self, Domain { patch, psi, solids, .. }: Domain) -> Vec<usize> {
        let (depth, spacing, mut doubtful) = (solids.map(|it| &it.depth[..]), patch.metric.spacing(), Vec::new());
        sweep!(patch.cells(), [psi], [], |at| {
            let (distance, inside) = (at.get(psi).abs(), at.simd.bits(at.get(psi).above(0.0)));
            let (mut open, mut within) = (at.bits(at.simd.mask(u8::MAX)), [0; 3]);
            for (within, [to_contour, to_solid]) in within.iter_mut().zip([[TRACED; 2], [BESIDE; 2], CUT]) {
                *within = at.bits(distance.below(to_contour * spacing));
                if let Some(depth) = depth {
                    *within =
                        (*within | at.bits(at.get(depth).above(-to_solid))) & at.bits(at.get(depth).below(BESIDE));
                    open = at.bits(at.get(depth).below(0.0));
                }
            }
            let marks = Marks { holds: [open & inside, open & !inside], near: within[0], beside: within[1] };
            if std::mem::replace(&mut self.marks[at.vector()], marks) == marks && marks.beside == 0 {
                continue;
            }
            for fluid in 0..2 {
                let part = at.simd.splat(1.0).only(at.simd.mask(marks.holds[fluid]), 0.0);
                at.set(&mut self.volumes[fluid], at.weigh(Node::Center, part));
                for axis in 0..2 {
                    at.set(&mut self.links[fluid][axis], at.through(axis, at.per_width(Node::Face(axis), axis, part)));
                    at.set(&mut self.offsets[fluid][axis], at.simd.splat(0.0));
                }
            }
            doubtful.extend(at.indices(within[2]));
        });
        doubtful
    }

    /// The polygons miss the arcs' bulges, so the cut cells share what the inside fluid lacks of its `volume`. Collective.
    fn share_bulges(&mut self, patch: &Patch, volume: f64) {
        let mut sums = Sums::new(patch.cells());
        for (fluid, (volumes, windows)) in self.volumes.iter().zip(&self.cover.windows).enumerate() {
            let mut own = Sums::new(patch.cells());
            sweep!(in (patch, windows), [volumes], [], |at| own.add(at, [at.get(volumes)]));
            sums.add_sums(fluid, &own);
        }
        let [inside, outside] = &mut self.volumes;
        let mixing = |inside: f64, outside: f64| inside * outside / (inside + outside).max(f64::MIN_POSITIVE);
        self.cut.iter().for_each(|&cell| sums.add_term(2, mixing(inside[cell], outside[cell])));
        let [of_inside, of_outside, mixed] = sums.total(&patch.team);
        let gain = ((volume / patch.metric.integral(1.0) - of_inside) / mixed.max(f64::MIN_POSITIVE)).clamp(-0.9, 0.9);
        for &cell in &self.cut {
            let more = gain * mixing(inside[cell], outside[cell]);
            (inside[cell], outside[cell]) = (inside[cell] + more, outside[cell] - more);
        }
        self.totals = [of_inside + gain * mixed, of_outside - gain * mixed];
    }

    fn add_plain_rim(&mut self, patch: &Patch, side: Side, cell: usize) {
        let Some(fluid) = (0..2).find(|&fluid| self.volumes[fluid][cell] > 0.0) else { return };
        let (mut foot, face) = (Node::Center.of(patch.cell_at(cell)), face_of(patch, side, cell));
        foot[side.axis] += 0.5 * side.outwards();
        let mut ends = [foot; 2];
        (ends[0][1 - side.axis], ends[1][1 - side.axis]) = (foot[1 - side.axis] - 0.5, foot[1 - side.axis] + 0.5);
        let (area, distance) = (patch.area(side.axis, face), 0.5 / patch.per_width(Node::Center, side.axis, cell));
        self.rims.push(Rim { cell, fluid, area, distance, ends, foot, side: Some(side) });
    }

    /// Finds the polygons in a cell, and returns whether it is cut at all. Its links still span the distances between the centres.
    fn cut(&mut self, domain @ Domain { patch, psi, solids, .. }: Domain, cell: usize) -> bool {
        let (solids, up) = (solids.filter(|it| it.depth[cell] > -CUT[1]), patch.frame.stride);
        let is_far = psi[cell].abs() >= CUT[0] * patch.metric.spacing();
        let levels = [0, 1, up + 1, up].map(|step| if is_far { psi[cell] } else { at_corner(domain, cell + step) });
        if solids.is_none() && levels.iter().all(|&level| (level > 0.0) == (psi[cell] > 0.0)) {
            return false;
        }
        let place = patch.cell_at(cell);
        let sides = Side::ALL.map(|side| Some(side).filter(|&side| patch.is_beside(side, place)));
        let depths = [[0, 0], [1, 0], [1, 1], [0, 1]]
            .map(|[i, j]| solids.map_or(-1.0, |it| it.solids.at_node([2 * (place[0] + i), 2 * (place[1] + j)])));
        let (open, per_widths) =
            (Polygon::open(levels, depths), [0, 1].map(|k| patch.per_width(Node::Center, k, cell)));
        let (weight, center) = (patch.weight(Node::Center, cell), Node::Center.of(place));
        let per_lever =
            f64::from(patch.metric.is_axisymmetric()) / (patch.metric.ring(Node::Center, place) * per_widths[0]);
        let parts = [0, 1].map(|fluid| open.of(fluid));
        let moments = parts.each_ref().map(Polygon::moments);
        let volumes = moments.map(|(area, [x, _])| area * (1.0 + x * per_lever));
        let whole = weight * solids.map_or(1.0, |it| it.open[cell].max(1e-9)) / (volumes[0] + volumes[1]).max(1e-100);
        let offsets = moments.map(|(_, centroid)| [0, 1].map(|k| centroid[k] / per_widths[k]));
        for fluid in 0..2 {
            self.volumes[fluid][cell] = volumes[fluid] * whole;
            (0..2).for_each(|k| (self.offsets[fluid][k][cell], self.links[fluid][k][cell]) = (offsets[fluid][k], 0.0));
            for (beyond, ends @ [from, to]) in parts[fluid].edges().filter(|_| volumes[fluid] > 0.0) {
                let across = [(to[1] - from[1]) * per_widths[0], (from[0] - to[0]) * per_widths[1]];
                let size = (across[0] * across[0] + across[1] * across[1]).sqrt();
                let area = weight * (1.0 + from[0].midpoint(to[0]) * per_lever) * size;
                let normal = across.map(|it| it / size);
                let height =
                    |offset: [f64; 2]| (0..2).map(|k| (from[k] / per_widths[k] - offset[k]) * normal[k]).sum::<f64>();
                let side = match beyond {
                    _ if area <= 1e-14 * weight => continue,
                    Beyond::Face(axis, is_upper) => match sides[Side { axis, is_upper }.number()] {
                        None => {
                            self.links[fluid][axis][cell] +=
                                if is_upper { 0.0 } else { area * patch.per_gap(axis, cell) };
                            continue;
                        }
                        side => side,
                    },
                    Beyond::Contour if fluid == 0 && volumes[1] > 0.0 => {
                        let distances = offsets.map(|offset| height(offset).abs().max(1e-6));
                        let way = [0, 1].map(|k| offsets[0][k] - offsets[1][k]);
                        let skew = [0, 1].map(|k| way[k] - normal[k] * (way[0] * normal[0] + way[1] * normal[1]));
                        self.contacts.push(Contact { cell, area, distances, skew });
                        continue;
                    }
                    Beyond::Contour => continue,
                    Beyond::Solid => None,
                };
                let distance = height(offsets[fluid]).abs();
                let foot = [0, 1].map(|k| center[k] + (offsets[fluid][k] + distance * normal[k]) * per_widths[k]);
                let ends = ends.map(|end| [center[0] + end[0], center[1] + end[1]]);
                self.rims.push(Rim { cell, fluid, area, distance: distance.max(LEAST_GAP / 10.0), ends, foot, side });
            }
        }
        true
    }

    /// Lets the links span the distances between the centroids, and fills the ghosts. Collective among neighbours.
    fn link(&mut self, patch: &Patch) {
        let ([inside, outside], [[a, b], [c, d]]) = (&mut self.volumes, &mut self.offsets);
        patch.fill_ghosts([inside, outside, a, b, c, d], (1, [Mirror::NONE; 6]));
        sweep!(in (patch, &self.cover.band), [], [], |at| {
            if self.marks[at.vector()].beside == 0 {
                continue;
            }
            for (fluid, axis) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let per_gap = at.per_width(Node::Face(axis), axis, at.simd.splat(1.0));
                let stretch = (1.0 + at.backward(&self.offsets[fluid][axis], axis) * per_gap).max(per_gap * LEAST_GAP);
                let (links, is_joined) =
                    (&mut self.links[fluid][axis], at.by(axis, -1).get(&self.volumes[fluid]).above(0.0));
                let link = (at.get(links) / stretch).only(is_joined, 0.0);
                at.set(links, link);
            }
        });
        for links in &mut self.links {
            patch.clear_sides(links);
            patch.fill_ghosts(links.each_mut(), (1, [Mirror::NONE; 2]));
        }
    }

    /// The part of a cell that a fluid fills.
    #[inline]
    pub fn part(&self, fluid: usize, cell: usize) -> f64 {
        self.volumes[fluid][cell] / (self.volumes[0][cell] + self.volumes[1][cell]).max(f64::MIN_POSITIVE)
    }

    #[inline(always)]
    pub fn offset<S: Simd>(&self, fluid: usize, at: At<S>) -> [Wide<S>; 2] {
        [at.get(&self.offsets[fluid][0]), at.get(&self.offsets[fluid][1])]
    }

    /// One of the cells [`AROUND`], and the way from the centre `at` to a fluid's centroid there.
    #[inline(always)]
    pub fn neighbour<'a, S: Simd>(&self, fluid: usize, at: At<'a, S>, steps: [isize; 2]) -> (At<'a, S>, [Wide<S>; 2]) {
        let other = at.by(0, steps[0]).by(1, steps[1]);
        let mut way = self.offset(fluid, other);
        for axis in 0..2 {
            let per_gap = at.by(axis, steps[axis].max(0)).per_width(Node::Face(axis), axis, at.simd.splat(1.0));
            way[axis] += (1.0 / per_gap) * steps[axis] as f64;
        }
        (other, way)
    }

    /// Where a fluid's centroid lies in a cell, in cells.
    pub fn centroid(&self, patch: &Patch, fluid: usize, cell: usize) -> [f64; 2] {
        let center = Node::Center.of(patch.cell_at(cell));
        [0, 1].map(|axis| center[axis] + self.offsets[fluid][axis][cell] * patch.per_width(Node::Center, axis, cell))
    }
}

/// Whether fluid may pass a side, or the side through the fluid.
pub fn is_passed(Domain { sides, .. }: Domain, side: Side) -> bool {
    sides.is_open(side) || sides.moves[side.axis]
}

/// The face of a cell that lies on a side.
pub fn face_of(patch: &Patch, side: Side, cell: usize) -> usize {
    cell.wrapping_add_signed(-patch.inwards(side).min(0))
}
