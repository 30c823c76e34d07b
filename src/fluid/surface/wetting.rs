//! Young's force at the contact lines, on the sides and on the solids alike.
//!
//! Along a contour, κ = d(cos φ)/dy, with y the height above the wall's tangent at the contact line and φ the contour's angle to that. So
//! κ must add up to cos φ − cos θ from the wall to any height. Beside the wall it misses that, as its stencil sees ψ beyond the
//! wall. So φ is read a few cells up, and the defect is added to κ below.
//!
//! A contact line may be pinned, and θ is then whatever leads it to its pin. On the rim of an inlet it stays until the wall's angle
//! lets it spread. On a wall with a receding and an advancing angle it drags its pin along once θ would pass either.

use super::chains::{Chains, Link, Reached, way};
use super::lines::{ContactLine, Lines, Pin};
use crate::fluid::cut::Walls;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, GHOSTS, Patch};
use crate::grid::way_between;
use crate::grid::{Grid, Side};
use crate::scheme::contact;

/// The contour's direction is read between these heights, in cells. Below them its stencil sees the wall, and there the defect is added.
const READ: [f64; 2] = [2.4, 4.0];
/// A contour that stays close to the wall is followed up to the second of these lengths, and counts less from the first.
pub const LONGEST: [f64; 2] = [12.0, 16.0];
/// On a solid, where a beach may be as flat as 1 in 100, H changes up to this many cells from a contact line.
pub const SHORE: f64 = 160.0;

#[derive(Clone)]
pub struct Wetting {
    /// The sides that hold the contour to an angle or a rim. On the others its mirror image does.
    holds: [bool; 4],
    /// This rank's cells whose faces may have a crossing near a wall.
    beside: Vec<usize>,
    /// Before the last update, by their pins; and after it, by their first crossings.
    pub lines: [Lines; 2],
}

/// Where a contour meets a wall.
struct Contact {
    point: [f64; 2],
    side: Option<Side>,
    /// As that of a [`Pin`].
    sense: f64,
    /// Unit vectors: into the fluid, and along the wall towards the inside fluid.
    normal: [f64; 2],
    wetted: [f64; 2],
}

/// The contour where its direction is read.
struct Reading {
    /// From the contact line: along the wall, and above it.
    run: f64,
    height: f64,
    /// cos φ, and the integral of κ up to there.
    cosine: f64,
    turn: f64,
    /// The part of a defect that each link gets, such that those add up to 1 in the same way.
    parts: Vec<f64>,
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

impl Reading {
    /// The cos θ of an arc from here to a place so far `along` the wall. A chord has the direction of an arc's middle.
    fn leading_to(&self, along: f64) -> f64 {
        (2.0 * (self.run - along) / (self.run - along).hypot(self.height) - self.cosine).clamp(-1.0, 1.0)
    }

    /// The inverse of that.
    fn led_by(&self, cosine: f64) -> f64 {
        let chord = cosine.midpoint(self.cosine).clamp(-0.99, 0.99);
        self.run - self.height * chord / (1.0 - chord * chord).sqrt()
    }
}

/// The least and the most cos θ on a wall, unless it is open.
pub fn cosines(grid: &Grid, (walls, wall): (&Walls, usize), point: [f64; 2], time: f64) -> Option<[f64; 2]> {
    let (wall, place) = (Some(&walls.kinds[wall]).filter(|it| !it.is_open)?, grid.within_sides(point));
    let cosine = |k: usize| wall.angles.get(k).map(|angle| contact::cosine(angle.at(place, time)));
    let most = cosine(0).unwrap_or(0.0);
    Some([cosine(1).unwrap_or(most).min(most), most])
}

impl Contact {
    /// That at which the contour through a link `leaves` a wall, or else arrives.
    fn at(
        Domain { patch, walls, .. }: Domain,
        (chains, link): (&Chains, usize),
        leaves: bool,
        holds: [bool; 4],
    ) -> Option<Self> {
        let (grid, own, sense) = (&patch.grid, &chains.links[link], if leaves { 1.0 } else { -1.0 });
        let (beyond, side) = match chains.next(link, !leaves) {
            Some(other) => (other.point, None),
            None => {
                // The contour goes straight on over the last half cell.
                let (side, mut point) = (own.side_ahead(grid, !leaves)?, own.point);
                let (along, [across, width]) = (1 - side.axis, side.stretches(grid, own.point[1 - side.axis]));
                let slope = (own.normal[side.axis] / own.normal[along] * across / width).clamp(-LONGEST[0], LONGEST[0]);
                point[side.axis] += 0.5 * side.outwards();
                point[along] -= if slope.is_finite() { 0.5 * side.outwards() * slope } else { 0.0 };
                (point, Some(side))
            }
        };
        // A solid on a side may be too thin to hold a link.
        let (depth, way) = (walls.depth_at(None, beyond), way_between(grid, own.point, beyond));
        let (point, side) = match depth >= 0.0 {
            true => ([0, 1].map(|axis| own.point[axis] + way[axis] * own.depth / (own.depth - depth)), None),
            false => (beyond, Some(side.filter(|side| holds[side.number()])?)),
        };
        let normal = walls.normal_at(side, point);
        Some(Self { point, side, sense, normal, wetted: [-sense * normal[1], sense * normal[0]] })
    }

    /// The point so many finest cells along the wall.
    fn along(&self, grid: &Grid, distance: f64) -> [f64; 2] {
        [0, 1].map(|axis| self.point[axis] + distance * self.wetted[axis] / grid.stretch(axis, self.point[axis]))
    }

    fn read(&self, Domain { patch, walls, .. }: Domain, links: &[Reached]) -> Reading {
        let (grid, mut parts) = (&patch.grid, Vec::new());
        let fade = |length: f64| ((LONGEST[1] - length) / (LONGEST[1] - LONGEST[0])).clamp(0.0, 1.0);
        let (mut last, mut integrals, mut sums) = (None, [0.0; 2], [0.0; 6]);
        for (n, &Reached { link, way, length }) in links.iter().enumerate() {
            let (cells, height) = (-walls.depth_at(self.side, link.point), dot(way, self.normal));
            let hoop =
                if grid.is_axisymmetric { -link.normal[0] / grid.offset(0, link.point[0]).max(1.0) } else { 0.0 };
            let own = [link.kappa - hoop, (1.0 - cells / READ[0]).max(0.0) * fade(length) + 1e-9];
            let (before, below, from) = last.replace((own, height, length)).unwrap_or((own, 0.0, 0.0));
            integrals = [0, 1].map(|k| integrals[k] + own[k].midpoint(before[k]) * (height - below));
            let trust = ((cells - READ[0]) * (READ[1] - cells)).max(0.0) + 1e-9 * cells.min(READ[0]).powi(8);
            let weight = trust * fade(length) * (links.get(n + 1).map_or(length, |it| it.length) - from + 1e-9) + 1e-60;
            let terms =
                [1.0, dot(way, self.wetted), height, -dot(link.normal, self.normal), integrals[0], integrals[1]];
            sums = std::array::from_fn(|k| sums[k] + weight * terms[k]);
            parts.push(own[1]);
        }
        let [_, run, height, cosine, turn, width] = sums.map(|sum| sum / sums[0]);
        // A speck is too low to bear all of the turn.
        parts.iter_mut().for_each(|part| *part /= width.max(0.5));
        Reading { run, height: height.max(0.5), cosine, turn, parts }
    }

    /// How far along the wall the rim of its inlet lies, and the phases that enter on the inside and the outside of that. A contour
    /// within an inlet of the inside fluid is always drawn to its rim; any other only from nearby.
    fn rim(&self, Domain { patch, walls, .. }: Domain, time: f64) -> Option<(f64, [Option<bool>; 2])> {
        let (grid, side) = (&patch.grid, self.side?);
        let phase = |distance: f64| {
            let point = self.along(grid, distance);
            Some(walls.kinds[walls.wall_at(self.side, point)].phase.as_ref()?.at(grid.within_sides(point), time) > 0.0)
        };
        let here = phase(0.0);
        let search = |way: f64, most: f64| {
            let has_changed = |distance: f64| phase(way * distance) != here;
            let mut distance = (1..=most as usize).find(|&cells| has_changed(cells as f64))? as f64 - 0.5;
            for halvings in 2..40 {
                distance += if has_changed(distance) { -1.0 } else { 1.0 } * 0.5f64.powi(halvings);
            }
            let phases = [1e-6, -1e-6].map(|step| phase(way * distance + step));
            (phases[0] != Some(false) && phases[1] != Some(true)).then_some((way * distance, phases))
        };
        let near = LONGEST[1] / 2.0;
        match here {
            Some(true) => search(-1.0, grid.extent(1 - side.axis)),
            Some(false) => search(1.0, near),
            None if walls.kinds.iter().all(|it| it.side != self.side || it.phase.is_none()) => None,
            None => search(1.0, near).or_else(|| search(-1.0, near)),
        }
    }

    /// cos θ, and how far along the wall the pin is to lie. `None` on a part that the contour passes freely.
    fn angle(
        &self,
        domain @ Domain { patch, walls, .. }: Domain,
        reading: &Reading,
        earlier: &Lines,
        time: f64,
    ) -> Option<(f64, f64)> {
        let (grid, rim) = (&patch.grid, self.rim(domain, time));
        let range = |point: [f64; 2]| cosines(grid, (walls, walls.wall_at(self.side, point)), point, time);
        // A line that has not left its inlet meets the wall beyond the rim.
        let beside_rim = || [-1e-6, 1e-6].into_iter().find_map(|step| range(self.along(grid, rim?.0 + step)));
        let on_wall = range(self.point).or_else(beside_rim).map(|[least, most]| {
            // A line moves by less than a cell in a step, and strays only a few from its pin.
            let is_own = |line: &ContactLine| line.pin.sense == self.sense;
            let own = (least < most).then(|| earlier.nearest(grid, self.point, GHOSTS as f64, is_own)).flatten();
            let pin = own.map_or(0.0, |line| dot(way(grid, self.point, line.pin.point), self.wetted));
            let cosine = reading.leading_to(pin).clamp(least, most);
            (cosine, if cosine == reading.leading_to(pin) { pin } else { reading.led_by(cosine) })
        });
        match (rim, on_wall) {
            (Some((rim, [Some(true), None])), Some((cosine, pin))) => Some((reading.leading_to(rim).max(cosine), pin)),
            (Some((rim, [None, Some(false)])), Some((cosine, pin))) => Some((reading.leading_to(rim).min(cosine), pin)),
            (Some((rim, _)), _) => Some((reading.leading_to(rim), rim)),
            (None, _) => on_wall,
        }
    }
}

impl Wetting {
    /// `None` if no wall holds the contour. The first update starts from the `pins`.
    pub fn new(patch: &Patch, walls: &Walls, pins: &[Pin]) -> Option<Self> {
        let holds = Side::ALL.map(|side| {
            let mut own = walls.kinds.iter().filter(|it| it.side == Some(side));
            own.any(|it| !it.angles.is_empty() || it.phase.is_some())
                && patch.grid.cells[side.axis] as f64 > 2.0 * READ[0].ceil()
        });
        let is_beside = |&cell: &[isize; 2]| {
            let sides = Side::ALL.into_iter().filter(|side| holds[side.number()]).map(Some);
            sides.chain([None]).any(|side| walls.depth_at(side, cell.map(|it| it as f64 + 0.5)).abs() < READ[1] + 1.5)
        };
        let line = |&pin: &Pin| ContactLine { pin, ..bytemuck::Zeroable::zeroed() };
        (holds != [false; 4] || walls.openings.is_some()).then(|| Self {
            holds,
            beside: patch.cells_around([[0; 2]; 2]).filter(is_beside).map(|cell| patch.frame.index(cell)).collect(),
            lines: [Lines::default(), Lines::new(pins.iter().map(line).collect(), |line| line.first)],
        })
    }

    /// Leaves the pins behind, as the grid moves by some `distances`.
    pub fn leave_pins(&mut self, grid: &Grid, distances: [f64; 2]) {
        for ContactLine { pin: Pin { point, .. }, .. } in &mut self.lines[1].all {
            *point =
                [0, 1].map(|axis| point[axis] - distances[axis] / (grid.spacing * grid.stretch(axis, point[axis])));
        }
    }

    /// Those of all ranks that the last update started from, in order. Collective.
    pub fn pins(&self, patch: &Patch) -> Vec<Pin> {
        let own = self.lines[0].all.iter().map(|line| line.pin).filter(|pin| patch.holder(pin.point).is_some());
        let mut all = patch.team.gather(&Vec::from_iter(own));
        all.sort_by_key(|pin| [pin.point[0], pin.point[1], pin.sense].map(f64::to_bits));
        all
    }

    /// Finds the contact lines, and corrects κ on this rank's faces. Collective.
    pub fn add_youngs_force(
        &mut self,
        domain @ Domain { patch, walls, psi, .. }: Domain,
        time: f64,
        kappa: &mut [Dense; 2],
    ) {
        let (grid, spacing, mut own) = (&patch.grid, patch.metric.spacing(), Vec::new());
        let near = self.beside.iter().filter(|&&cell| psi[cell].abs() < 2.0 * spacing).map(|&cell| patch.cell_at(cell));
        let faces = near.flat_map(|cell| [(0, cell), (1, cell)]);
        let links = faces.filter_map(|face| Link::at(patch, (psi, kappa), face, |point| walls.depth_at(None, point)));
        // A line within the longest walk of this rank's cells may itself walk twice as far.
        let chains =
            Chains::new(grid, patch.share(links.map(|link| (link.point, link)), [3.0 * LONGEST[1] + GHOSTS as f64; 2]));
        self.lines[0] = Lines::new(std::mem::take(&mut self.lines[1].all), |line| line.pin.point);
        for (first, leaves) in
            (0..chains.links.len()).filter(|&k| chains.links[k].depth < 0.0).flat_map(|k| [(k, true), (k, false)])
        {
            let start = chains.links[first];
            let Some(contact) = patch
                .is_within(start.point, LONGEST[1])
                .then(|| Contact::at(domain, (&chains, first), leaves, self.holds))
                .flatten()
            else {
                continue;
            };
            let links = chains.walk(contact.point, first, leaves, 2.0 * LONGEST[1]);
            let reading = contact.read(domain, &links);
            let Some((cosine, pin)) = contact.angle(domain, &reading, &self.lines[0], time) else { continue };
            // At the axis the hoop's curvature is too uncertain to be taken out.
            let radius = if grid.is_axisymmetric { contact.point[0] } else { f64::INFINITY };
            let defect =
                (reading.cosine - cosine - reading.turn).clamp(-2.0, 2.0) * (radius / 2.0 - 1.0).clamp(0.0, 1.0);
            for ((axis, cell), part) in
                links.iter().filter(|it| it.length < LONGEST[1]).map(|it| it.link.face(grid)).zip(&reading.parts)
            {
                if patch.owns(cell) {
                    kappa[axis][patch.frame.index(cell)] += defect * part / spacing;
                }
            }
            let (Contact { point, sense, normal, wetted, side }, sine) = (&contact, (1.0 - cosine * cosine).sqrt());
            own.extend(patch.owns(start.face(grid).1).then(|| ContactLine {
                point: *point,
                pin: Pin { point: contact.along(grid, pin), sense: *sense },
                wall: side.map_or(4, Side::number),
                cosine,
                pull: [0, 1].map(|axis| sine * normal[axis] + cosine * wetted[axis]),
                first: start.point,
                kappa: (start.kappa + defect * reading.parts[0]) / spacing,
            }));
        }
        let reach = if walls.openings.is_some() { SHORE } else { 2.0 * LONGEST[1] } + GHOSTS as f64;
        self.lines[1] =
            Lines::new(patch.share(own.into_iter().map(|line| (line.first, line)), [reach; 2]), |line| line.first);
    }
}
