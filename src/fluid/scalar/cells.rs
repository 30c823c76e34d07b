//! The cells as the contour and the solids cut them: each fluid's volume, its centroid, and the ways out of it.
//!
//! Each pair is for the inside and the outside fluid. Volumes and areas are weighted, and lengths are in finest cells.

use super::polygon::{Beyond, Polygon};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Mirror, Node, Patch, Sums, sweep};
use crate::grid::Side;
use crate::simd::Simd;

/// Only a cell within this many cells of the contour or of a solid has a cut cell beside it.
pub const BESIDE: f64 = 2.2;
/// ψ at a corner is at least this many cells from 0, so that a contour along a face still cuts a cell.
const LEAST_LEVEL: f64 = 1e-4;
/// Two centroids count as at least this far apart across a face, and one as this far from a wall.
const LEAST_GAP: f64 = 0.02;

/// For a field that is 0 beyond the sides.
pub const NOTHING: Mirror = Mirror { factors: [0.0; 4], ..Mirror::even(Node::Center) };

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

/// The dense fields are valid in one layer of ghosts.
#[derive(Clone)]
pub struct Cells {
    pub volumes: [Dense; 2],
    /// From the centre to the centroid, along each axis.
    pub offsets: [[Dense; 2]; 2],
    /// The area of each face over the distance between the centroids across it.
    pub links: [[Dense; 2]; 2],
    /// This rank's cells that are [`BESIDE`] the contour or a solid.
    pub beside: Vec<usize>,
    pub contacts: Vec<Contact>,
    pub rims: Vec<Rim>,
    /// Over all ranks.
    pub totals: [f64; 2],
}

/// This rank's cells within so many cells of the contour or of a solid's surface.
pub fn within(Domain { patch, psi, solids, .. }: Domain, reach: f64) -> Vec<usize> {
    let (mut found, depth) = (Vec::new(), solids.map(|solids| &solids.depth[..]));
    sweep!(patch.cells(), [psi], [], |at| {
        let mut near = at.simd.splat(1.0).only(at.get(psi).abs().below(reach * patch.metric.spacing()), 0.0);
        if let Some(depth) = depth {
            near = near.only(at.get(depth).below(-reach), 1.0).only(at.get(depth).below(BESIDE), 0.0);
        }
        found.extend(at.nonzero(near).map(|it| it.0));
    });
    found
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
    pub fn new(patch: &Patch) -> Self {
        let [offsets, links] = [(); 2].map(|()| [patch.zeros(), patch.zeros()]);
        let (beside, contacts, rims) = Default::default();
        Self { volumes: patch.zeros(), offsets, links, beside, contacts, rims, totals: [0.0; 2] }
    }

    /// Follows ψ. The inside fluid gets just the `volume` that the interface keeps. Collective.
    pub fn update(&mut self, domain @ Domain { patch, psi, .. }: Domain, volume: f64) {
        let (depth, mut sums) = (domain.solids.map(|solids| &solids.depth[..]), Sums::new(patch.cells()));
        self.offsets.iter_mut().flatten().for_each(|field| self.beside.iter().for_each(|&cell| field[cell] = 0.0));
        let ([inside, outside], [[inside_x, inside_y], [outside_x, outside_y]]) = (&mut self.volumes, &mut self.links);
        sweep!(patch.cells(), [psi], [inside, outside, inside_x, inside_y, outside_x, outside_y], |at| {
            let mut open = at.simd.splat(1.0);
            if let Some(depth) = depth {
                open = open.only(at.get(depth).below(0.0), 0.0);
            }
            let parts = [open.only(at.get(psi).above(0.0), 0.0), open - open.only(at.get(psi).above(0.0), 0.0)];
            at.set(inside, at.weigh(Node::Center, parts[0]));
            at.set(outside, at.weigh(Node::Center, parts[1]));
            at.set(inside_x, at.through(0, at.per_width(Node::Face(0), 0, parts[0])));
            at.set(inside_y, at.through(1, at.per_width(Node::Face(1), 1, parts[0])));
            at.set(outside_x, at.through(0, at.per_width(Node::Face(0), 0, parts[1])));
            at.set(outside_y, at.through(1, at.per_width(Node::Face(1), 1, parts[1])));
        });
        (self.beside, self.contacts, self.rims) = (within(domain, BESIDE), Vec::new(), Vec::new());
        let beside = std::mem::take(&mut self.beside);
        beside.iter().for_each(|&cell| self.cut(domain, cell));
        for side in patch.sides().filter(|side| !(patch.metric.is_axisymmetric() && side.number() == 0)) {
            let plain = patch.cells_beside(side).filter(|cell| beside.binary_search(cell).is_err());
            plain.for_each(|cell| self.add_plain_rim(patch, side, cell));
        }
        let [inside, outside] = &mut self.volumes;
        sweep!(patch.cells(), [inside, outside], [], |at| {
            let (inside, outside) = (at.get(inside), at.get(outside));
            sums.add(at, [inside, outside, inside * outside / (inside + outside).max(f64::MIN_POSITIVE)]);
        });
        // The polygons miss the arcs' bulges, so the cut cells share what is lacking.
        let [of_inside, of_outside, mixed] = sums.total(&patch.team);
        let gain = ((volume / patch.metric.integral(1.0) - of_inside) / mixed.max(f64::MIN_POSITIVE)).clamp(-0.9, 0.9);
        for &cell in beside.iter() {
            let more = gain * inside[cell] * outside[cell] / (inside[cell] + outside[cell]).max(f64::MIN_POSITIVE);
            (inside[cell], outside[cell]) = (inside[cell] + more, outside[cell] - more);
        }
        (self.totals, self.beside) = ([of_inside + gain * mixed, of_outside - gain * mixed], beside);
        self.link(patch);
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

    /// Finds the polygons in a cell. The links get only their areas.
    fn cut(&mut self, domain @ Domain { patch, psi, solids, .. }: Domain, cell: usize) {
        let (place, up) = (patch.cell_at(cell), patch.frame.stride);
        let solids = solids.filter(|it| it.depth[cell] > -1.0);
        let is_far = psi[cell].abs() > 1.2 * patch.metric.spacing();
        let sides = Side::ALL.map(|side| Some(side).filter(|&side| patch.is_beside(side, place)));
        if is_far && solids.is_none() {
            let fluid = usize::from(psi[cell] <= 0.0);
            (0..2).for_each(|axis| self.links[fluid][axis][cell] = patch.area(axis, cell));
            let walls =
                sides.into_iter().flatten().filter(|side| !(patch.metric.is_axisymmetric() && side.number() == 0));
            return walls.for_each(|side| self.add_plain_rim(patch, side, cell));
        }
        let levels = [0, 1, up + 1, up].map(|step| if is_far { psi[cell] } else { at_corner(domain, cell + step) });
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
                            self.links[fluid][axis][cell] += if is_upper { 0.0 } else { area };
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
    }

    /// Divides the areas of the faces by their distances, and fills the ghosts. Collective among neighbours.
    fn link(&mut self, patch: &Patch) {
        let ([inside, outside], [[a, b], [c, d]]) = (&mut self.volumes, &mut self.offsets);
        patch.fill_ghosts([inside, outside, a, b, c, d], (1, [NOTHING; 6]));
        for (fluid, axis) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (volumes, offsets, links) =
                (&self.volumes[fluid], &self.offsets[fluid][axis], &mut self.links[fluid][axis]);
            for (&cell, before) in self.beside.iter().map(|cell| (cell, patch.frame.before(*cell, axis))) {
                let gap = 1.0 / patch.per_gap(axis, cell) + (offsets[cell] - offsets[before]);
                links[cell] = if volumes[before] > 0.0 { links[cell] / gap.max(LEAST_GAP) } else { 0.0 };
            }
        }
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

    #[inline]
    pub fn offset(&self, fluid: usize, cell: usize) -> [f64; 2] {
        [self.offsets[fluid][0][cell], self.offsets[fluid][1][cell]]
    }
}

/// The face of a cell that lies on a side.
pub fn face_of(patch: &Patch, side: Side, cell: usize) -> usize {
    cell.wrapping_add_signed(-patch.inwards(side).min(0))
}

/// A cell and the eight around it, each with the way to its centre.
#[inline]
pub fn around(patch: &Patch, cell: usize) -> [(usize, [f64; 2]); 9] {
    let [across, up] = [(0, 1), (1, patch.frame.stride)].map(|(axis, step)| {
        [(0, -1.0 / patch.per_gap(axis, cell)), (step, 0.0), (2 * step, 1.0 / patch.per_gap(axis, cell + step))]
    });
    let first = cell - 1 - patch.frame.stride;
    std::array::from_fn(|k| (first + across[k % 3].0 + up[k / 3].0, [across[k % 3].1, up[k / 3].1]))
}
