//! The cut mesh as dense fields: each fluid's volume in a cell, its centroid, its body, and the ways out of it.
//!
//! Each pair is for the inside and the outside fluid. Volumes and areas are weighted, and lengths are in finest cells.

use super::cover::{Cover, Marks};
use crate::fluid::cut::{Contours, Part, REACH};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{At, Dense, Labels, Mirror, Node, Patch, Sums, sweep};
use crate::interface::{Interface, Mark};
use crate::parallel::{Exact, Group, Outbox};
use crate::simd::{LANES, Simd, Wide};

/// Only a cell within this many cells of the contour or a wall has a cut cell beside it.
const BESIDE: f64 = REACH + 1.0;
/// Two centroids count as at least this far apart across a face.
pub const LEAST_GAP: f64 = 0.02;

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

/// The dense fields are valid in one layer of ghosts, and 0 beyond the sides.
#[derive(Clone)]
pub struct Cells {
    pub volumes: [Dense; 2],
    /// From the centre to the centroid, along each axis.
    pub offsets: [[Dense; 2]; 2],
    /// The area of each face over the distance between the centroids across it.
    pub links: [[Dense; 2]; 2],
    /// The part of each face's opening that the fluid wets. Like the links it is 0 between two bodies.
    pub wet: [[Dense; 2]; 2],
    /// The number of the fluid's body in each cell, or beside it.
    pub bodies: [Dense; 2],
    /// What each of those holds of the inside fluid, and then of the outside one, is a group. The second of these has only slivers.
    pub groups: Vec<Group>,
    /// For each vector of those fields.
    pub marks: Vec<Marks>,
    /// Of the step that has led to these cells.
    pub cover: Cover,
    /// This rank's cells that the contour cuts.
    pub cut: Vec<usize>,
    pub contacts: Vec<Contact>,
    /// Over all ranks.
    pub totals: [f64; 2],
}

/// Whether two cells have the same number among some `bodies`.
#[inline(always)]
pub fn is_one_body<S: Simd>(bodies: &[f64], at: At<S>, other: At<S>) -> S::Mask {
    (at.get(bodies) - other.get(bodies)).abs().below(0.5)
}

impl Cells {
    /// They hold no fluid until the first [update](Self::update).
    pub fn new(patch: &Patch) -> Self {
        let [offsets, links, wet] = [(); 3].map(|()| [patch.zeros(), patch.zeros()]);
        let (marks, (groups, cover, cut, contacts)) =
            (vec![Marks::default(); patch.frame.length / LANES], Default::default());
        Self {
            volumes: patch.zeros(),
            offsets,
            links,
            wet,
            bodies: patch.zeros(),
            groups,
            marks,
            cover,
            cut,
            contacts,
            totals: [0.0; 2],
        }
    }

    /// Follows the cut mesh, a step after some `earlier` cells. Collective.
    pub fn update(&mut self, domain @ Domain { patch, cut, psi, .. }: Domain, earlier: &Self, interface: &Interface) {
        self.fill(domain);
        for &(cell, part) in &cut.walls.cells {
            self.set(patch, cell, if psi[cell] > 0.0 { [part, Part::default()] } else { [Part::default(), part] });
        }
        cut.cells.iter().for_each(|cell| self.set(patch, cell.index, cell.parts));
        self.cut.clear();
        self.cover = Cover::new(patch, [&earlier.marks, &self.marks]);
        self.contacts.clear();
        for (facet, cell) in cut
            .facets
            .iter()
            .map(|it| (it, &cut.cells[it.cell]))
            .filter(|it| it.1.parts.iter().all(|part| part.volume > 0.0))
        {
            let (area, [inside, outside]) =
                ((facet.area[0].powi(2) + facet.area[1].powi(2)).sqrt(), cell.parts.map(|part| part.offset));
            let (normal, way) = (facet.area.map(|it| it / area), [0, 1].map(|k| inside[k] - outside[k]));
            let distances = [inside, outside]
                .map(|it| (0..2).map(|k| (facet.offset[k] - it[k]) * normal[k]).sum::<f64>().abs().max(1e-6));
            let skew = [0, 1].map(|k| way[k] - normal[k] * (way[0] * normal[0] + way[1] * normal[1]));
            self.contacts.extend((area > 1e-14).then_some(Contact { cell: cell.index, area, distances, skew }));
        }
        self.add_bulges(domain, interface);
        self.find_bodies(domain);
        self.link(patch);
        let mut sums = Sums::<2>::new(patch.cells());
        for (fluid, (volumes, windows)) in self.volumes.iter().zip(&self.cover.windows).enumerate() {
            let mut own = Sums::new(patch.cells());
            sweep!(in (patch, windows), [volumes], [], |at| own.add(at, [at.get(volumes)]));
            sums.add_sums(fluid, &own);
        }
        self.totals = sums.total(&patch.team);
    }

    /// Gives each cell to the fluid at its centre.
    fn fill(&mut self, Domain { patch, psi, walls, .. }: Domain) {
        let (depth, spacing) = (walls.depths(), patch.metric.spacing());
        sweep!(patch.cells(), [psi], [], |at| {
            let (inside, mut beside) =
                (at.simd.bits(at.get(psi).above(0.0)), at.bits(at.get(psi).abs().below(BESIDE * spacing)));
            let mut open = at.bits(at.simd.mask(u8::MAX));
            if let Some(depth) = depth {
                beside = (beside | at.bits(at.get(depth).above(-BESIDE))) & at.bits(at.get(depth).below(BESIDE));
                open = at.bits(at.get(depth).below(0.0));
            }
            let marks = Marks { holds: [open & inside, open & !inside], cut: 0, beside };
            if std::mem::replace(&mut self.marks[at.vector()], marks) == marks && beside == 0 {
                continue;
            }
            for fluid in 0..2 {
                let part = at.simd.splat(1.0).only(at.simd.mask(marks.holds[fluid]), 0.0);
                at.set(&mut self.volumes[fluid], at.weigh(Node::Center, part));
                for axis in 0..2 {
                    at.set(&mut self.links[fluid][axis], at.through(axis, at.per_width(Node::Face(axis), axis, part)));
                    at.set(&mut self.wet[fluid][axis], part);
                    at.set(&mut self.offsets[fluid][axis], at.simd.splat(0.0));
                }
            }
        });
    }

    /// Its links still span the distances between the centres.
    fn set(&mut self, patch: &Patch, cell: usize, parts: [Part; 2]) {
        self.marks[cell / LANES].cut |= 1 << (cell % LANES);
        for (fluid, part) in parts.iter().enumerate() {
            self.volumes[fluid][cell] = part.volume;
            for (axis, aperture) in part.apertures.into_iter().enumerate() {
                (self.offsets[fluid][axis][cell], self.links[fluid][axis][cell]) =
                    (part.offset[axis], aperture * patch.per_gap(axis, cell));
                self.wet[fluid][axis][cell] =
                    aperture / (parts[0].apertures[axis] + parts[1].apertures[axis]).max(f64::MIN_POSITIVE);
            }
        }
    }

    /// The facets are chords. So the cells along each contour share what those miss of the volume that the `interface` holds. Collective.
    fn add_bulges(&mut self, Domain { patch, cut, psi, .. }: Domain, interface: &Interface) {
        let (mut outbox, mut contours, unit) =
            (Outbox::default(), Contours::default(), patch.grid.unit_volume() / patch.metric.integral(1.0));
        interface.cuts(false).into_iter().for_each(|mark| outbox.post(patch.tiling.owner(mark.cell), mark));
        let exact = patch.team.deliver(outbox).into_iter().map(|it: Mark| (patch.index(it.cell), it.size * unit));
        let signed =
            |(cell, gain): (usize, f64)| (contours.add(cut, cell), cell, if psi[cell] > 0.0 { gain } else { -gain });
        let exact = Vec::from_iter(exact.map(signed));
        let own = Vec::from_iter(cut.cells.iter().map(|cell| (contours.add(cut, cell.index), cell)));
        // The first is in proportion to a bulge. Around a speck that is too little, and the second is the rest of each fluid.
        let rooms = |[inside, outside]: [f64; 2]| {
            let mixing = 0.9 * inside * outside / (inside + outside).max(f64::MIN_POSITIVE);
            [mixing, inside - mixing, outside - mixing].map(|it| if mixing > 0.0 { it } else { 0.0 })
        };
        let slivers = Vec::from_iter(exact.iter().filter(|it| self.volumes.iter().any(|volumes| volumes[it.1] == 0.0)));
        let mut sums = vec![[Exact::default(); 6]; contours.groups.len()];
        exact.iter().for_each(|&(contour, _, excess)| sums[contour][0] += excess);
        slivers.iter().for_each(|&&(contour, _, excess)| sums[contour][4 + usize::from(excess > 0.0)] += excess.abs());
        for &(contour, cell) in &own {
            let [mixing, inside, outside] = rooms(cell.parts.map(|part| part.volume));
            sums[contour]
                .iter_mut()
                .zip([-cut.excess(cell), mixing, inside, outside])
                .for_each(|(sum, term)| *sum += term);
        }
        patch.team.add_by_group(&contours.groups, &mut sums);
        let sums = Vec::from_iter(sums.into_iter().map(|sums| sums.map(Exact::value)));
        let part = |amount: f64, room: f64| (amount / room.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        // For each contour: the parts of both rooms that are used, and of the slivers that only the interface sees.
        let used = |[lacking, all @ ..]: [f64; 6]| {
            let giver = usize::from(lacking > 0.0);
            let second = part(lacking.abs() - all[0], all[1 + giver]).min(0.99);
            let third = part(lacking.abs() - all[0] - second * all[1 + giver], all[3 + giver]);
            (giver, [part(lacking.abs(), all[0]), second, third].map(|it| it.copysign(lacking)))
        };
        let of_cut = own.into_iter().map(|(contour, cell)| {
            let ((giver, [first, second, _]), own) = (used(sums[contour]), rooms(cell.parts.map(|part| part.volume)));
            (cell.index, own[0] * first + own[1 + giver] * second)
        });
        let of_slivers = slivers.into_iter().map(|&(contour, cell, excess)| (cell, used(sums[contour]).1[2], excess));
        let of_slivers =
            of_slivers.filter(|it| it.1 * it.2 > 1e-13).map(|(cell, part, excess)| (cell, part * excess.abs()));
        for (cell, more) in of_cut.chain(of_slivers) {
            self.volumes[0][cell] += more;
            self.volumes[1][cell] -= more;
            self.marks[cell / LANES].cut |= 1 << (cell % LANES);
            self.cut.push(cell);
        }
    }

    fn find_bodies(&mut self, Domain { patch, cut, psi, .. }: Domain) {
        let (numbers, reach, mut near) = (&cut.bodies.numbers, BESIDE * patch.metric.spacing(), Vec::new());
        sweep!(patch.widened(1), [psi, numbers], [], |at| {
            let at = at.by(0, -1).by(1, -1);
            near.extend(at.indices(at.bits(at.get(psi).abs().below(reach)) & at.bits(at.get(numbers).above(-0.5))));
        });
        for (fluid, bodies) in self.bodies.iter_mut().enumerate() {
            bodies.copy_from_slice(numbers);
            near.iter().for_each(|&cell| bodies[cell] = cut.body_near(cell, fluid) as f64);
        }
        self.groups = cut
            .bodies
            .all
            .iter()
            .flat_map(|body| [0, 1].map(|fluid| Group { key: 2 * body.group.key + fluid, ..body.group }))
            .collect();
    }

    /// Each cell's number among the `groups`, for one fluid.
    pub fn labels(&self, fluid: usize) -> Labels<'_> {
        Labels { numbers: Some(&self.bodies[fluid]), stride: 2, offset: fluid }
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
                        let (before, volumes) = (at.by(axis, -1), &self.volumes[fluid]);
        let joined = at.simd.splat(1.0).only(before.get(volumes).min(at.get(volumes)).above(0.0), 0.0).only(is_one_body(&self.bodies[fluid], at, before), 0.0);
        let (link, wet) = (at.get(&self.links[fluid][axis]) / stretch, at.get(&self.wet[fluid][axis]));
        at.set(&mut self.links[fluid][axis], link * joined);
        at.set(&mut self.wet[fluid][axis], wet * joined);
        }
        });
        self.links.iter_mut().chain(&mut self.wet).for_each(|vector| patch.clear_sides(vector));
        let ([[a, b], [c, d]], [[e, f], [g, h]]) = (&mut self.links, &mut self.wet);
        patch.fill_ghosts([a, b, c, d, e, f, g, h], (1, [Mirror::NONE; 8]));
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
