//! Young's force where the contour meets a solid.
//!
//! The model is that of [the sides](super::wetting): from the surface to a few cells above it, κ must add up to the turn from
//! the contact angle to the contour's direction there, and what it falls short by is added beside the surface. Here that
//! is done along the contour itself, so the surface may have any direction and bend.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde::{Deserialize, Serialize};

use super::contour::Crossing;
use super::wetting::defect_profile;
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::solid::{BESIDE, Embedded};
use crate::scheme::contact;
use crate::solid::Solids;

/// The contour's direction is read between these heights, in cells. Below them its stencil sees the solid.
const READ: [f64; 2] = [1.5, 3.5];
/// A contour that stays close to the surface is followed up to the second of these lengths, and counts less from the first.
const LONGEST: [f64; 2] = [10.0, 14.0];
/// Between its two angles a contact line turns by this many radians for each cell that it is moved.
const PINNING: f64 = 0.8;
/// It moves by less than this many cells in a step.
const NEAR_PIN: f64 = 3.0;

/// A crossing near a solid.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Link {
    /// The number of its face, and that of the next one along the contour, which has the inside fluid on its left.
    face: u64,
    next: u64,
    /// In cells.
    point: [f64; 2],
    depth: f64,
    /// The direction of ∇ψ.
    direction: f64,
    /// κh.
    kappa: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ContactLine {
    /// In cells.
    pub point: [f64; 2],
    /// 1 if the contour leaves the surface there, and −1 if it arrives.
    pub sense: f64,
    /// θ in radians.
    angle: f64,
    /// The unit vector along which it pulls the solid.
    pub pull: [f64; 2],
    /// The first crossing in the fluid, in cells, and κ there.
    pub first: [f64; 3],
}

#[derive(Clone)]
pub struct ContactLines {
    /// Of each wall.
    angles: Vec<Vec<Expression>>,
    /// Those of all ranks, before and after the last update.
    pub lines: [Vec<ContactLine>; 2],
}

/// The links of all ranks, in the order of their faces.
struct Chains<'a> {
    solids: &'a Solids,
    links: Vec<Link>,
    /// The numbers of the link before and after each.
    neighbours: Vec<[Option<usize>; 2]>,
}

fn number_of(patch: &Patch, axis: usize, cell: [isize; 2]) -> u64 {
    let grid = &patch.grid;
    let is_within = |k: usize| grid.periodic[k] || (isize::from(k == axis)..grid.cells[k] as isize).contains(&cell[k]);
    let [i, j] = [0, 1].map(|k| cell[k].rem_euclid(grid.cells[k] as isize) as u64);
    if is_within(0) && is_within(1) { 2 * (j * grid.cells[0] as u64 + i) + axis as u64 } else { u64::MAX }
}

impl Link {
    fn at(
        patch: &Patch,
        solids: &Solids,
        (psi, kappa): (&Dense, &[Dense; 2]),
        axis: usize,
        cell: [isize; 2],
    ) -> Option<Self> {
        let Crossing { point, kappa } = Crossing::on(patch, (psi, kappa), axis, cell)?;
        let (face, number) = (patch.frame.index(cell), Some(number_of(patch, axis, cell)).filter(|&it| it < u64::MAX)?);
        let (back, before) = (cell[axis] as f64 + 0.5 - point[axis], patch.frame.before(face, axis));
        let normal = |index: usize| {
            let slope = [1, patch.frame.stride].map(|step| {
                8.0 * (psi[index + step] - psi[index - step]) - (psi[index + 2 * step] - psi[index - 2 * step])
            });
            let slope = patch.direction(Node::Center, index, slope);
            slope.map(|it| it / slope[0].hypot(slope[1]).max(1e-300))
        };
        let [x, y] = [0, 1].map(|k| normal(face)[k] * (1.0 - back) + normal(before)[k] * back);
        // The contour goes on into the square of centres that has this face as its lower, right, upper or left edge.
        let (edge, [i, j]) = match (axis, psi[face] > 0.0) {
            (0, false) => (0, [cell[0] - 1, cell[1]]),
            (0, true) => (2, [cell[0] - 1, cell[1] - 1]),
            (_, false) => (1, [cell[0] - 1, cell[1] - 1]),
            (_, true) => (3, [cell[0], cell[1] - 1]),
        };
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|it| psi[patch.frame.index(it)]);
        let turns = if corners.iter().sum::<f64>() > 0.0 { [1, 2, 3] } else { [3, 2, 1] };
        let exit =
            turns.map(|it| (edge + it) % 4).into_iter().find(|&k| corners[k] <= 0.0 && corners[(k + 1) % 4] > 0.0)?;
        let (across, next) = [(0, [i + 1, j]), (1, [i + 1, j + 1]), (0, [i + 1, j + 1]), (1, [i, j + 1])][exit];
        let (depth, kappa) = (solids.depth(point), kappa * patch.metric.spacing());
        Some(Self { face: number, next: number_of(patch, across, next), point, depth, direction: y.atan2(x), kappa })
    }
}

impl<'a> Chains<'a> {
    fn new(solids: &'a Solids, mut links: Vec<Link>) -> Self {
        links.sort_unstable_by_key(|link| link.face);
        let mut neighbours = vec![[None; 2]; links.len()];
        for (k, link) in links.iter().enumerate() {
            if let Ok(next) = links.binary_search_by_key(&link.next, |it| it.face) {
                (neighbours[k][1], neighbours[next][0]) = (Some(next), Some(k));
            }
        }
        Self { solids, links, neighbours }
    }

    /// From one point to another nearby, in cells and in finest cells.
    fn way(&self, from: [f64; 2], to: [f64; 2]) -> [[f64; 2]; 2] {
        let way = crate::interface::way_between(&self.solids.grid, from, to);
        [way, [0, 1].map(|axis| way[axis] * self.solids.grid.stretch(axis, from[axis] + way[axis] / 2.0))]
    }

    /// Where the contour meets a surface: the point, the nearest link in the fluid, and whether the contour leaves the surface there.
    fn contacts(&self) -> impl Iterator<Item = ([f64; 2], usize, bool)> {
        let in_fluid = (0..self.links.len()).filter(|&k| self.links[k].depth < 0.0);
        in_fluid.flat_map(|k| [(k, true), (k, false)]).filter_map(|(k, leaves)| {
            let link = self.links[k];
            let beyond = match self.neighbours[k][usize::from(!leaves)] {
                Some(other) => self.links[other].point,
                None => self.on_a_side(&link)?,
            };
            let (depth, [way, _]) = (self.solids.depth(beyond), self.way(link.point, beyond));
            let point = [0, 1].map(|axis| link.point[axis] + way[axis] * link.depth / (link.depth - depth));
            (depth >= 0.0).then_some((point, k, leaves))
        })
    }

    /// The nearest point of a side, for a link in the cells along it. A solid there may be too thin to hold a link.
    fn on_a_side(&self, link: &Link) -> Option<[f64; 2]> {
        let (grid, across, mut point) = (&self.solids.grid, 1 - link.face as usize % 2, link.point);
        let sides = [0.0, grid.cells[across] as f64].into_iter().filter(|_| !grid.periodic[across]);
        point[across] = sides.into_iter().find(|side| (side - point[across]).abs() < 1.0)?;
        Some(point)
    }

    /// The links from a contact line on, as long as they stay on one side of the surface. Each comes with its distance along the contour,
    /// in cells and in finest cells. Those that are nearer to the next contact line are left to that.
    fn walk(&self, start: [f64; 2], first: usize, is_forward: bool) -> Vec<(usize, [f64; 2])> {
        let (mut found, mut point, mut lengths, mut next) = (Vec::new(), start, [0.0; 2], Some(first));
        while let Some(k) = next.filter(|_| lengths[0] < 2.0 * LONGEST[1] && found.len() < 200) {
            let way = self.way(point, self.links[k].point);
            lengths = [0, 1].map(|n| lengths[n] + way[n][0].hypot(way[n][1]));
            if (self.links[k].depth < 0.0) != (self.links[first].depth < 0.0) {
                found.truncate(found.partition_point(|it: &(usize, [f64; 2])| it.1[0] < lengths[0] / 2.0).max(1));
                break;
            }
            found.push((k, lengths));
            (point, next) = (self.links[k].point, self.neighbours[k][usize::from(is_forward)]);
        }
        found
    }

    /// The angle at which the contour would meet a surface with some `normal`, by its direction and its κ further on. It comes with
    /// the part of a defect that each link gets, such that those add up to 1 in the same way.
    fn angle(&self, links: &[(usize, [f64; 2])], sense: f64, normal: [f64; 2]) -> (f64, Vec<f64>) {
        let grid = &self.solids.grid;
        let fade = |length: f64| ((LONGEST[1] - length) / (LONGEST[1] - LONGEST[0])).clamp(0.0, 1.0);
        let parts: Vec<_> = links
            .iter()
            .map(|&(k, [length, _])| defect_profile(-self.links[k].depth) * fade(2.0 * length) + 1e-9)
            .collect();
        let (mut last, mut integrals, mut sums) = (None, [0.0; 2], [0.0; 3]);
        for (n, &(k, [length, distance])) in links.iter().enumerate() {
            let link = self.links[k];
            let hoop =
                if grid.is_axisymmetric { -link.direction.cos() / grid.offset(0, link.point[0]).max(1.0) } else { 0.0 };
            let own = [link.kappa - hoop, parts[n]];
            let (before, from) = last.replace((own, distance)).unwrap_or((own, 0.0));
            integrals = [0, 1].map(|i| integrals[i] + own[i].midpoint(before[i]) * (distance - from));
            let (height, span) = (-link.depth, links.get(n + 1).map_or(distance, |it| it.1[1]) - from + 1e-9);
            let trust = ((height - READ[0]) * (READ[1] - height)).max(0.0) + 1e-6 * height.min(READ[0]).powi(4);
            let turn = PI - sense * (link.direction - normal[1].atan2(normal[0])) + integrals[0];
            let terms = [1.0, (turn + FRAC_PI_2).rem_euclid(TAU) - FRAC_PI_2, integrals[1]];
            sums = [0, 1, 2].map(|i| sums[i] + terms[i] * (trust * fade(length) * span + 1e-30));
        }
        // A speck is too short to bear all of the turn.
        let width = (sums[2] / sums[0]).max(0.5);
        (sums[1] / sums[0], parts.into_iter().map(|part| part / width).collect())
    }
}

impl ContactLines {
    /// The first update starts from some `earlier` ones.
    pub fn new(solids: &Solids, earlier: Vec<ContactLine>) -> Result<Self> {
        let compile =
            |angles: &Vec<String>| angles.iter().map(|text| Expression::new(text)).collect::<Result<Vec<_>>>();
        let angles = solids.walls.iter().map(|wall| compile(&wall.angles)).collect::<Result<_>>()?;
        Ok(Self { angles, lines: [Vec::new(), earlier] })
    }

    /// The most and the least cos θ on a wall, at a point in cells.
    pub fn cosines(&self, solids: &Solids, wall: usize, point: [f64; 2], time: f64) -> [f64; 2] {
        let cosine = |angle: &Expression| contact::cosine(angle.at(solids.in_domain(point), time));
        let most = self.angles[wall].first().map_or(0.0, cosine);
        [most, self.angles[wall].get(1).map_or(most, cosine).min(most)]
    }

    /// θ of a new `line`, whose own `angle` is that of the contour. With hysteresis it is held where it was.
    fn held(&self, chains: &Chains, line: &ContactLine, normal: [f64; 2], time: f64) -> f64 {
        let [receding, advancing] =
            self.cosines(chains.solids, chains.solids.owners(line.point).0, line.point, time).map(f64::acos);
        let ways = self.lines[0].iter().filter(|it| it.sense == line.sense && receding < advancing);
        let ways = ways.map(|it| (chains.way(it.point, line.point), it.angle));
        let distance = |[way, _]: &[[f64; 2]; 2]| way[0].hypot(way[1]);
        let nearest =
            ways.filter(|it| distance(&it.0) < NEAR_PIN).min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)));
        let pinned = nearest.map(|(way @ [_, [x, y]], angle)| {
            angle
                + PINNING * line.sense * (x * normal[1] - y * normal[0]) * distance(&way)
                    / x.hypot(y).max(f64::MIN_POSITIVE)
        });
        pinned.unwrap_or(line.angle).clamp(receding, advancing)
    }

    /// Finds the contact lines, and corrects κ on this rank's faces. ψ must be valid in the ghosts. Collective.
    pub fn add_youngs_force(
        &mut self,
        (patch, embedded): (&Patch, &Embedded),
        time: f64,
        psi: &Dense,
        kappa: &mut [Dense; 2],
    ) {
        let (solids, grid, spacing) = (&*embedded.solids, &patch.grid, patch.metric.spacing());
        let near =
            embedded.beside.iter().filter(|&&cell| psi[cell].abs() < 2.0 * spacing).map(|&cell| patch.cell_at(cell));
        let mine = near.flat_map(|cell| [0, 1].map(|axis| Link::at(patch, solids, (psi, kappa), axis, cell))).flatten();
        let chains =
            Chains::new(solids, patch.team.gather(&Vec::from_iter(mine.filter(|link| link.depth.abs() < BESIDE))));
        let mut add = |link: &Link, more: f64| {
            let (axis, number) = (link.face as usize % 2, link.face as usize / 2);
            let cell = [number % grid.cells[0], number / grid.cells[0]].map(|index| index as isize);
            if patch.owns(cell) {
                kappa[axis][patch.frame.index(cell)] += more / spacing;
            }
        };
        self.lines = [std::mem::take(&mut self.lines[1]), Vec::new()];
        for (point, first, leaves) in chains.contacts() {
            let seen = chains.walk(point, first, leaves);
            let (sense, normal) = (if leaves { 1.0 } else { -1.0 }, solids.beside(point).normal);
            let (own, parts) = chains.angle(&seen, sense, normal);
            let angle = self.held(
                &chains,
                &ContactLine { point, sense, angle: own, pull: [0.0; 2], first: [0.0; 3] },
                normal,
                time,
            );
            let wetted = [-sense * normal[1], sense * normal[0]];
            let pull = [0, 1].map(|axis| angle.sin() * normal[axis] + angle.cos() * wetted[axis]);
            // At the axis the hoop's curvature is too uncertain to be taken out.
            let defect = (angle - own).clamp(-2.0, 2.0) * (solids.lever(point[0]) / 2.0 - 1.0).clamp(0.0, 1.0);
            seen.iter().zip(&parts).for_each(|(&(k, _), part)| add(&chains.links[k], defect * part));
            let Link { point: [x, y], kappa, .. } = chains.links[first];
            let first = [x, y, (kappa + defect * parts[0]) / spacing];
            self.lines[1].push(ContactLine { point, sense, angle, pull, first });
        }
    }
}
