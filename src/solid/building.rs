//! From the shapes of a case to the samples on the grid.

use std::sync::OnceLock;

use super::piece::{NODES, Samples};
use super::{Body, Piece, REACH, Rows, Solids, Wall};
use crate::error::{Result, refuse};
use crate::geometry::{Distance, Operation, Shape};
use crate::grid::{Grid, Place, SIDE, Window};
use crate::parallel::Team;

/// Each takes 15 kB on the ranks that need it, and up to 1 kB on all others.
const MOST_BLOCKS: usize = 1 << 20;
/// A node this close to the surface lies on it. So a side that is meant to lie on the cells' faces does, in spite of round-off.
const SNAP: f64 = 1e-4;
/// The cells within this distance of the surface know whose it is.
const OWNED: f64 = 4.0;

/// One `[[solid]]`.
#[derive(Clone)]
pub struct Entry {
    pub operation: Operation,
    pub shape: Shape,
    pub name: Option<String>,
    pub pivot: Option<[f64; 2]>,
    /// A hole that has no wall or no name takes that of the solid which it is cut from.
    pub wall: Option<Wall>,
}

/// Entries that follow each other, and differ only in their shapes.
struct Group {
    distance: Distance,
    is_hole: bool,
    wall: Option<u16>,
    body: Option<u16>,
}

/// What the blocks are sampled from.
pub(super) struct Sampler {
    distance: Distance,
    groups: Vec<Group>,
}

/// The number of an item in a list, to which it is added if it is new.
fn number_in<T: PartialEq + Clone>(list: &mut Vec<T>, item: &T) -> u16 {
    if !list.contains(item) {
        list.push(item.clone());
    }
    list.iter().position(|known| known == item).unwrap_or(0) as u16
}

/// The owners of the surface at a point, from each group's depth there.
fn owners(groups: &[(&Group, f64)]) -> [u16; 2] {
    let nearest = (0..groups.len()).rev().min_by(|&a, &b| groups[a].1.abs().total_cmp(&groups[b].1.abs()));
    let Some((k, (own, _))) = nearest.map(|k| (k, groups[k])) else { return [0; 2] };
    let host = groups[..k].iter().rfind(|(group, depth)| own.is_hole && !group.is_hole && *depth > 0.0).map(|it| it.0);
    [
        own.wall.or(host.and_then(|it| it.wall)).unwrap_or(0),
        own.body.or(host.and_then(|it| it.body)).map_or(0, |it| it + 1),
    ]
}

fn sample(grid: &Grid, Sampler { distance, groups }: &Sampler, place: Place) -> Samples {
    let (window, mut samples) = (grid.window_of(place), Samples { place, ..Samples::uniform(REACH) });
    let point = |node: [usize; 2]| [0, 1].map(|axis| window.lower()[axis] as f64 + node[axis] as f64 / 2.0);
    let Some(depth) = distance.around(place) else {
        return Samples { place, ..Samples::uniform(if distance.is_inside(window.lower()) { REACH } else { -REACH }) };
    };
    for [i, j] in Window::at([0, 0], window.size().map(|count| 2 * count + 1)).cells() {
        let depth = depth(point([i, j])).clamp(-REACH, REACH);
        samples.depth[j][i] = if depth.abs() < SNAP { 0.0 } else { depth };
    }
    let near: Vec<_> = groups.iter().map(|group| (group, group.distance.around(place))).collect();
    let is_host = |group: &Group| group.distance.is_inside(window.lower());
    let near: Vec<_> = near.into_iter().filter(|(group, depth)| depth.is_some() || is_host(group)).collect();
    for [i, j] in Window::at([0, 0], window.size()).cells().filter(|_| !groups.is_empty()) {
        let (own, node) = (samples.at_center([i, j]), [2 * i + 1, 2 * j + 1]);
        let at = |i: usize, j: usize| samples.depth[j.min(NODES - 1)][i.min(NODES - 1)];
        let slope = [at(2 * i + 2, node[1]) - at(2 * i, node[1]), at(node[0], 2 * j + 2) - at(node[0], 2 * j)];
        let foot = [0, 1].map(|axis| point(node)[axis] - own * slope[axis]);
        if own.abs() < OWNED {
            let depths =
                near.iter().map(|(group, depth)| (*group, depth.as_ref().map_or(f64::INFINITY, |it| it(foot))));
            samples.owners[j % SIDE][i] = owners(&Vec::from_iter(depths));
        }
    }
    samples
}

impl Solids {
    /// Collective.
    pub fn new(team: &Team, grid: &Grid, entries: &[Entry]) -> Result<Self> {
        let is_full = entries.first().is_some_and(|first| first.operation != Operation::Union);
        let shape = entries.iter().fold(Shape::uniform(is_full), |all, it| all.then(it.operation, it.shape.clone()));
        let (mut walls, mut names, mut groups) = (vec![Wall::default()], Vec::new(), Vec::new());
        let is_alike = |a: &Entry, b: &Entry| {
            (a.operation, &a.name, &a.wall) == (b.operation, &b.name, &b.wall) && a.operation != Operation::Intersect
        };
        let is_plain = entries.iter().all(|entry| entry.name.is_none() && entry.wall.is_none());
        for alike in entries.chunk_by(is_alike).filter(|_| !is_plain) {
            let all = alike.iter().fold(Shape::uniform(false), |all, entry| all.union(entry.shape.clone()));
            groups.push(Group {
                distance: Distance::new(&all, grid, OWNED + 1.0)?,
                is_hole: alike[0].operation != Operation::Union,
                wall: alike[0].wall.as_ref().map(|wall| number_in(&mut walls, wall)),
                body: alike[0].name.as_ref().map(|name| number_in(&mut names, name)),
            });
        }
        let distance = Distance::new(&shape, grid, REACH)?;
        let places = distance.places()?;
        if places.len() > MOST_BLOCKS {
            refuse!(
                "the solids' surface is too long for this grid: the limit is {MOST_BLOCKS} blocks of 16 x 16 cells"
            );
        }
        let starts_solid = distance.is_inside([0, 0]);
        let mut solids = Self::unsampled(*grid, walls, places, Some(Sampler { distance, groups }));
        solids.own_numbers(team).for_each(|number| _ = solids.numbered(number));
        team.agree(solids.sampler.iter().try_for_each(|it| it.distance.check()))?;
        solids.survey(team, starts_solid);
        let displaced = solids.displaced(team, names.len());
        let body = |(number, name): (usize, String)| {
            let given = entries.iter().filter(|entry| entry.name.as_ref() == Some(&name)).find_map(|entry| entry.pivot);
            Body { pivot: given.unwrap_or_else(|| solids.middle_of(team, number)), displaced: displaced[number], name }
        };
        (solids.bodies, solids.shape) = (names.into_iter().enumerate().map(body).collect(), Some(shape));
        Ok(solids)
    }

    /// It can be used once it has been [surveyed](Self::survey).
    pub(super) fn unsampled(grid: Grid, walls: Vec<Wall>, mut places: Vec<Place>, sampler: Option<Sampler>) -> Self {
        let plateau = |depth: f64| Box::new(Piece::new(Samples::uniform(depth), [SIDE; 2], |_| f64::INFINITY)).into();
        let (columns, mut pieces) = (grid.blocks_along(0), Vec::from([-REACH, REACH].map(plateau)));
        let mut numbers = vec![0; columns * grid.blocks_along(1)];
        places.sort_by_key(|place| [place.0[1], place.0[0]]);
        for &Place([i, j]) in &places {
            numbers[j as usize * columns + i as usize] = pieces.len() as u32;
            pieces.push(OnceLock::new());
        }
        let (bodies, rows, extents) = Default::default();
        Self { grid, walls, bodies, shape: None, sampler, places, pieces, numbers, rows, extents }
    }

    /// A copy of a block that this rank holds, or else a new one.
    pub(super) fn sample(&self, place: Place) -> Samples {
        let held = self.pieces[self.number_of(place)].get().map(|piece| piece.samples);
        held.or_else(|| Some(sample(&self.grid, self.sampler.as_ref()?, place))).expect("restored solids are whole")
    }

    pub(super) fn piece_of(&self, samples: Samples) -> Box<Piece> {
        let window = self.grid.window_of(samples.place);
        Box::new(Piece::new(samples, window.size(), |i| self.lever((window.lower()[0] + i) as f64 + 0.5)))
    }

    /// Finds what every rank knows of the whole. A block that is near no surface lies on the side of the one before it. For the
    /// first, that is told by `starts_solid`. Collective.
    pub(super) fn survey(&mut self, team: &Team, starts_solid: bool) {
        let (grid, columns, own) = (self.grid, self.grid.blocks_along(0), self.own_rows(team));
        let first_column = (0..grid.blocks_along(1)).map(|j| [0, j]);
        for [i, j] in first_column.chain(Window::new(1..columns, own.clone()).cells()) {
            if self.numbers[j * columns + i] == 0 {
                let [x, y] = [grid.span(0, i).start as isize, grid.span(1, j).start as isize];
                let before = if i > 0 { [x - 1, y] } else { [x, y - 1] };
                self.numbers[j * columns + i] =
                    u32::from(if i + j == 0 { starts_solid } else { self.depth_of(before) > 0.0 });
            }
        }
        let deep = Vec::from_iter((own.start * columns..own.end * columns).filter(|&k| self.numbers[k] == 1));
        team.gather(&deep).into_iter().for_each(|k| self.numbers[k] = 1);
        (self.rows, self.extents) = (Rows::new(team, self), self.find_extents(team));
    }
}
