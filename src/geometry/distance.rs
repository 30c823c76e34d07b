//! The true signed distance to a combined shape, block by block.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use super::region::{Leaf, Region};
use super::{Bounds, Foot, Point, Shape};
use crate::error::{Result, refuse};
use crate::grid::{Cells, Grid, Place, SIDE, Window};

/// About 2 TB of memory over all ranks.
const MOST_BLOCKS: usize = 1 << 26;
/// The sine of the angle below which an outline runs along a solid's surface. No beach is as flat.
const FLAT: f64 = 3e-3;

pub struct Distance {
    region: Region,
    grid: Grid,
    /// Distances are cut off here.
    limit: f64,
    /// An outline that lies flat on or in this region is none.
    solid: Option<Region>,
}

impl Distance {
    /// `limit` is in cells. On a graded grid all distances are too, and points are those of the [flattened](Grid::flattened) one.
    pub fn new(shape: &Shape, grid: &Grid, limit: f64) -> Result<Self> {
        let reach = (limit + 2.0) * grid.spacing;
        let widest = (0..2).filter(|&axis| grid.periodic[axis]).map(|axis| grid.most_stretch(axis)).fold(1.0, f64::max);
        let region = shape.placed(&grid.ungraded(), reach * widest)?;
        let region = if grid.is_graded() { region.stretched(grid, reach) } else { region };
        Ok(Self { region, grid: grid.flattened(), limit: limit * grid.spacing, solid: None })
    }

    /// Leaves out the parts of the outline that lie flat on a solid or within it, as the bottom of a column of water does.
    pub fn beside(self, solid: Self) -> Self {
        Self { solid: Some(solid.region), ..self }
    }

    /// The part of a region within the limit, and `margin` cells more, of a window.
    fn near(&self, region: &Region, window: Window, margin: f64) -> Region {
        let corner = |cell: [usize; 2]| self.grid.to_world(cell.map(|index| index as f64));
        let bounds =
            Bounds { lower: corner(window.lower()), upper: corner([window.along(0).end, window.along(1).end]) };
        region.within(bounds.center(), bounds.size().length() / 2.0 + self.limit + margin * self.grid.spacing)
    }

    /// The blocks that may be within the limit of the outline.
    pub fn places(&self) -> Result<Vec<Place>> {
        let places = self.squares(&(0..u64::MAX), 0);
        Self::check_size(places.len()).and(self.check()).map(|()| places)
    }

    pub fn check_size(blocks: usize) -> Result<()> {
        if blocks > MOST_BLOCKS {
            refuse!("the interface is too long for this grid: the limit is {MOST_BLOCKS} blocks");
        }
        Ok(())
    }

    /// Fails if a shape could not be evaluated somewhere that was looked at so far.
    pub fn check(&self) -> Result<()> {
        self.region.leaves().into_iter().try_for_each(|leaf| leaf.boundary.check())
    }

    /// The first block of each square of 2^`level` blocks that lies on a stretch of the curve, and that may be within
    /// the limit of the outline. They are found by halving the domain.
    pub fn squares(&self, keys: &Range<u64>, level: u32) -> Vec<Place> {
        let (mut found, last) = (Vec::new(), self.grid.last_place());
        let mut pending = vec![(Rc::new(self.region.clone()), Place([0, 0]), self.grid.levels())];
        while let Some((region, first, size)) = pending.pop().filter(|_| found.len() <= MOST_BLOCKS) {
            let own = first.keys(size);
            if own.end <= keys.start || keys.end <= own.start {
                continue;
            }
            let corner = Place([0, 1].map(|axis| last.0[axis].min(first.0[axis] + (1 << size) - 1)));
            let region = Rc::new(self.near(&region, self.grid.window_of(first).hull(self.grid.window_of(corner)), 2.0));
            if matches!(*region, Region::Uniform { .. }) {
                continue;
            }
            if size == level {
                found.push(first);
                continue;
            }
            let quarters = (0..4).map(|k| Place([0, 1].map(|axis| first.0[axis] + ((k >> axis & 1) << (size - 1)))));
            let quarters = quarters.filter(|quarter| (0..2).all(|axis| quarter.0[axis] <= last.0[axis]));
            pending.extend(quarters.map(|quarter| (region.clone(), quarter, size - 1)));
        }
        found
    }

    pub fn is_inside(&self, cell: [usize; 2]) -> bool {
        self.region.contains(Point::from(self.grid.center(cell)) + Point(0.8, 0.6) * (1e-6 * self.grid.spacing))
    }

    /// The nearest point of the outline, for a point that is close to it.
    pub fn nearest(&self, point: Point) -> Point {
        self.region.foot(point).point
    }

    /// On each block, in cells; infinite beyond the limit. Neighbours along the curve share the search for
    /// nearby shapes.
    pub fn on_blocks<'a>(&'a self, places: &'a [Place]) -> impl Iterator<Item = Cells> + 'a {
        places.chunks(64).flat_map(move |places| {
            let hull = places.iter().map(|&place| self.grid.window_of(place)).reduce(Window::hull).unwrap_or_default();
            // With a margin, so that it keeps every shape that a block would have found by itself.
            let region = self.near(&self.region, hull, 2.0 * SIDE as f64);
            places.iter().map(move |&place| self.on_block(&region, place))
        })
    }

    /// The distance at any point on or just beside a block, both in cells. `None` if the outline is not within the limit there.
    pub fn around(&self, place: Place) -> Option<impl Fn([f64; 2]) -> f64> {
        let local = Some(self.local(&self.region, place)).filter(|it| !matches!(it.region, Region::Uniform { .. }))?;
        Some(move |point| local.signed_distance(self.grid.to_world(point).into()) / self.grid.spacing)
    }

    fn local(&self, region: &Region, place: Place) -> Local<'_> {
        let window = self.grid.window_of(place);
        let solid = self.solid.as_ref().map(|solid| self.near(solid, window, 2.0));
        Local { region: self.near(region, window, 2.0), solid, distance: self, window, visible: OnceCell::new() }
    }

    fn on_block(&self, region: &Region, place: Place) -> Cells {
        let (window, local) = (self.grid.window_of(place), self.local(region, place));
        let mut cells = Cells::ZERO;
        for cell in window.cells() {
            cells[window.local(cell)] = local.signed_distance(self.grid.center(cell).into()) / self.grid.spacing;
        }
        cells
    }
}

/// The part of the shape around one block.
struct Local<'a> {
    region: Region,
    solid: Option<Region>,
    distance: &'a Distance,
    window: Window,
    /// Points of the outline about a cell apart, each with its leaf, and the corners where two leaves meet.
    visible: OnceCell<Vec<(Foot, Option<Leaf>)>>,
}

impl Local<'_> {
    /// A distance that round-off cannot bridge, and that is far below any feature.
    fn hair(&self) -> f64 {
        1e-6 * self.distance.grid.spacing
    }

    /// Whether a leaf's boundary is the shape's here, and not hidden in or joined to another leaf.
    fn is_visible(&self, foot: &Foot) -> bool {
        // Aslant, so that the probes do not run along a seam that meets the outline squarely. At a corner one slant may miss.
        let crosses = |slant: f64| {
            let across = (foot.normal + foot.normal.turned() * slant) * self.hair();
            self.region.contains(foot.point + across) != self.region.contains(foot.point - across)
        };
        (crosses(0.1) || crosses(-0.1)) && !self.is_buried(foot)
    }

    /// Whether the outline lies on or in a solid there, and has a corner or runs along its surface. One that meets it at an angle goes on.
    fn is_buried(&self, foot: &Foot) -> bool {
        let wall = self.solid.as_ref().map(|solid| solid.foot(foot.point));
        let Some(wall) = wall.filter(|wall| wall.distance > -1e3 * self.hair()) else { return false };
        let step = foot.normal.turned() * (1e4 * self.hair());
        let has_turned = |point: Point| self.region.foot(point).distance.abs() > 1e3 * self.hair();
        foot.normal.turned().dot(wall.normal).abs() < FLAT
            || has_turned(foot.point + step)
            || has_turned(foot.point - step)
    }

    fn signed_distance(&self, from: Point) -> f64 {
        let foot = self.region.foot(from);
        if foot.distance.abs() >= self.distance.limit {
            return f64::INFINITY.copysign(foot.distance);
        }
        if matches!(self.region, Region::Leaf(_)) && self.solid.is_none() || self.is_visible(&foot) {
            return foot.distance;
        }
        // On a seam between two leaves the distance is zero and has no sign, so step off it.
        let aside =
            if foot.distance.abs() < self.hair() { Point(0.8, 0.6) * (4.0 * self.hair()) } else { Point(0.0, 0.0) };
        let (inside, nearest) = (self.region.contains(from + aside), self.distance_to_visible(from + aside));
        let distance = if nearest < self.distance.limit { nearest } else { f64::INFINITY };
        if inside { distance } else { -distance }
    }

    fn distance_to_visible(&self, from: Point) -> f64 {
        let own_feet = self.region.leaves().into_iter().map(|leaf| leaf.foot(from));
        let direct = own_feet
            .filter(|foot| self.is_visible(foot))
            .fold(f64::INFINITY, |least, foot| least.min(foot.distance.abs()));
        let gap = |foot: &Foot| (from - foot.point).dot(from - foot.point);
        let visible = self.visible.get_or_init(|| self.find_visible());
        let Some((mut nearest, leaf)) = visible.iter().min_by(|a, b| gap(&a.0).total_cmp(&gap(&b.0))).cloned() else {
            return direct;
        };
        for leaf in std::iter::repeat_n(leaf, 20).flatten() {
            let tangent = nearest.normal.turned();
            let next = leaf.foot(nearest.point + tangent * (from - nearest.point).dot(tangent));
            if gap(&next) >= gap(&nearest) || !self.is_visible(&next) {
                break;
            }
            nearest = next;
        }
        direct.min(gap(&nearest).sqrt())
    }

    fn find_visible(&self) -> Vec<(Foot, Option<Leaf>)> {
        let (grid, leaves) = (&self.distance.grid, self.region.leaves());
        let margin = (self.distance.limit / grid.spacing).ceil() as isize + 1;
        let [xs, ys] = [0, 1]
            .map(|axis| self.window.along(axis).start as isize - margin..self.window.along(axis).end as isize + margin);
        let mut visible = Vec::new();
        for point in xs.flat_map(|i| ys.clone().map(move |j| grid.to_world([i as f64 + 0.5, j as f64 + 0.5]))) {
            let feet: Vec<_> = leaves
                .iter()
                .map(|&leaf| (leaf.foot(point.into()), leaf))
                .filter(|(foot, _)| foot.distance.abs() < grid.spacing)
                .collect();
            for (k, &(foot, leaf)) in feet.iter().enumerate() {
                if self.is_visible(&foot) {
                    visible.push((foot, Some(leaf.clone())));
                }
                visible.extend(
                    feet[..k]
                        .iter()
                        .filter_map(|&(_, other)| self.corner(leaf, other, point.into()))
                        .filter(|corner| !self.is_buried(corner))
                        .map(|corner| (corner, None)),
                );
            }
        }
        visible
    }

    /// Where two leaves' boundaries cross near a point, by intersecting their tangents again and again.
    fn corner(&self, first: &Leaf, second: &Leaf, mut point: Point) -> Option<Foot> {
        for _ in 0..20 {
            let (a, b) = (first.foot(point), second.foot(point));
            let (tangent, other_tangent) = (a.normal.turned(), b.normal.turned());
            let crossing = tangent.dot(b.normal);
            if crossing.abs() < 1e-4 {
                return None;
            }
            if a.distance.abs() + b.distance.abs() < 0.1 * self.hair() {
                let wedges = [tangent + other_tangent, tangent - other_tangent]
                    .map(|middle| middle.unit() * (1e3 * self.hair()));
                let inside = wedges
                    .iter()
                    .flat_map(|&wedge| [point + wedge, point - wedge])
                    .filter(|&probe| self.region.contains(probe))
                    .count();
                return (1..4).contains(&inside).then_some(Foot { point, ..a });
            }
            point = a.point + tangent * ((b.point - a.point).dot(b.normal) / crossing);
        }
        None
    }
}
