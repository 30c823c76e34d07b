//! From the shapes of a case to the samples on the grid.

use super::piece::{NODES, Samples};
use super::{Body, Piece, REACH, Rows, Solids, Wall};
use crate::error::{Result, refuse};
use crate::geometry::{Distance, Operation, Shape};
use crate::grid::{Grid, Place, SIDE, Window};
use crate::parallel::Team;

/// Every rank holds them all, at 12 kB each.
const MOST_BLOCKS: usize = 1 << 17;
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

fn sample(grid: &Grid, distance: &Distance, groups: &[Group], place: Place) -> Samples {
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
        let mine: Vec<_> =
            places[team.share(places.len())].iter().map(|&it| sample(grid, &distance, &groups, it)).collect();
        team.agree(distance.check())?;
        let mut solids = Self::from_samples(*grid, walls, team.gather(&mine), distance.is_inside([0, 0]));
        let displaced = solids.displaced(names.len());
        let body = |(number, name): (usize, String)| {
            let given = entries.iter().filter(|entry| entry.name.as_ref() == Some(&name)).find_map(|entry| entry.pivot);
            Body { pivot: given.unwrap_or_else(|| solids.middle_of(number)), displaced: displaced[number], name }
        };
        (solids.bodies, solids.shape) = (names.into_iter().enumerate().map(body).collect(), Some(shape));
        Ok(solids)
    }

    /// A block without samples lies on the side of the one before it. For the first, that is told by `starts_solid`.
    pub(super) fn from_samples(grid: Grid, walls: Vec<Wall>, mut samples: Vec<Samples>, starts_solid: bool) -> Self {
        let [columns, rows] = [0, 1].map(|axis| grid.blocks_along(axis));
        let pieces =
            [-REACH, REACH].map(|depth| Piece::new(Samples::uniform(depth), [SIDE; 2], |_| f64::INFINITY)).into();
        let numbers = vec![u32::MAX; columns * rows];
        let mut solids = Self { grid, walls, bodies: Vec::new(), shape: None, pieces, numbers, rows: Rows::default() };
        samples.sort_by_key(|it| [it.place.0[1], it.place.0[0]]);
        for samples in samples {
            let (window, [i, j]) = (grid.window_of(samples.place), samples.place.0.map(|it| it as usize));
            let piece = Piece::new(samples, window.size(), |i| solids.lever((window.lower()[0] + i) as f64 + 0.5));
            solids.numbers[j * columns + i] = solids.pieces.len() as u32;
            solids.pieces.push(piece);
        }
        for k in 0..columns * rows {
            let [i, j] = [k % columns, k / columns];
            if solids.numbers[k] == u32::MAX {
                let [x, y] = [grid.span(0, i).start as isize, grid.span(1, j).start as isize];
                let before = if i > 0 { [x - 1, y] } else { [x, y - 1] };
                solids.numbers[k] = u32::from(if k == 0 { starts_solid } else { solids.depth_of(before) > 0.0 });
            }
        }
        Self { rows: Rows::new(&solids), ..solids }
    }

    /// Of each of `count` bodies. It is ∮x·n dS, with the cut through them where a period ends.
    fn displaced(&self, count: usize) -> Vec<[f64; 2]> {
        let (grid, mut volumes) = (&self.grid, vec![[0.0; 2]; count]);
        for axis in (0..2).filter(|&axis| grid.periodic[axis] && count > 0) {
            let mut add = |point: [f64; 2], length: f64| {
                let ring = if grid.is_axisymmetric { grid.offset(0, point[0]) } else { 1.0 };
                let volume = length * grid.stretch(1 - axis, point[1 - axis]) * ring * grid.unit_volume();
                self.owners(point).1.into_iter().for_each(|body| volumes[body][axis] += volume);
            };
            self.surface().for_each(|(point, area)| add(point, -area[axis] * grid.offset(axis, point[axis])));
            for line in 0..grid.cells[1 - axis] as isize {
                let face = |k: isize| self.face(axis, if axis == 0 { [k, line] } else { [line, k] });
                let mut open = face(0).length;
                for next in (1..grid.cells[axis] as isize).map_while(|k| Some(face(k)).filter(|_| face(0).length < 1.0))
                {
                    add(next.point, (next.length - open).max(0.0) * grid.extent(axis));
                    open = open.max(next.length);
                }
            }
        }
        volumes
    }

    /// The centroid of a body, if its surface is closed. Otherwise it is that of the surface.
    fn middle_of(&self, body: usize) -> [f64; 2] {
        let grid = &self.grid;
        let piece = |(point, area): ([f64; 2], [f64; 2])| {
            (grid.to_world(point), [0, 1].map(|axis| area[axis] * grid.stretch(1 - axis, point[1 - axis])))
        };
        let own: Vec<_> = self.surface().filter(|it| self.owners(it.0).1 == Some(body)).map(piece).collect();
        let sum = |term: &dyn Fn([f64; 2], [f64; 2]) -> f64| own.iter().map(|it| term(it.0, it.1)).sum::<f64>();
        let length = sum(&|_, [x, y]| x.hypot(y)).max(f64::MIN_POSITIVE);
        let mean = |value: &dyn Fn([f64; 2]) -> f64| sum(&|point, [x, y]| value(point) * x.hypot(y)) / length;
        // Along a period, a body is cut in the widest gap that it leaves.
        let middle = [0, 1].map(|axis| {
            let mut along: Vec<_> = own.iter().map(|it| it.0[axis]).collect();
            along.sort_by(f64::total_cmp);
            along.extend(along.first().zip(grid.period(axis)).map(|(first, period)| first + period));
            let widest = along.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
            let (gap, period) = (widest.filter(|it| it[1] - it[0] > 2.0 * grid.spacing), grid.period(axis));
            let rough = gap.zip(period).map(|(gap, period)| (gap[0] + gap[1] + period) / 2.0);
            let rough = rough.unwrap_or(grid.lower[axis] + grid.length(axis) / 2.0);
            rough + mean(&|point| grid.way_along(axis, rough, point[axis]))
        });
        let way = |point: [f64; 2], axis: usize| grid.way_along(axis, middle[axis], point[axis]);
        // By Gauss's theorem each axis gives the area of a closed surface.
        let areas = [0, 1].map(|axis| sum(&|point, area| way(point, axis) * area[axis]));
        let is_closed = (areas[0] - areas[1]).abs() < 1e-3 * areas[0].abs()
            && (0..2).all(|axis| sum(&|_, area| area[axis]).abs() < 1e-6 * length);
        let shift = |axis: usize| sum(&|point, area| way(point, axis).powi(2) * area[axis]) / (2.0 * areas[axis]);
        grid.wrap([0, 1].map(|axis| middle[axis] + if is_closed { shift(axis) } else { 0.0 }))
    }
}
