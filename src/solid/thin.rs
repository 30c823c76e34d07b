//! Finding the gaps and plates that are too thin for the grid.

use rustc_hash::FxHashMap;

use super::Solids;
use crate::grid::Window;
use crate::parallel::{Sets, Team};

/// A gap needs this many cells for its flow, and a plate the second number to keep the fluids on its two sides apart.
const LEAST: [f64; 2] = [2.0, 3.0];
/// Two surfaces face each other if the product of their normals is below this. A wider wedge is a mere corner.
const FACING: f64 = -0.87;
/// Places that are nearer to each other than this many cells count as one.
const APART: f64 = 3.0;

pub struct ThinPlace {
    pub is_plate: bool,
    /// In cells.
    pub width: f64,
    pub needed: f64,
    pub point: [f64; 2],
}

impl Solids {
    /// The thinnest point of each, and the thinnest of all first. Collective.
    pub fn thin_places(&self, team: &Team) -> Vec<ThinPlace> {
        let nodes = self.own_numbers(team).map(|number| self.numbered(number)).flat_map(|piece| {
            let window = self.grid.window_of(piece.samples.place);
            let nodes = Window::at([0, 0], window.size().map(|count| 2 * count)).cells();
            let near = nodes.filter(|&[i, j]| piece.samples.depth[j][i].abs() < 1.5);
            near.map(move |node| [0, 1].map(|axis| (2 * window.lower()[axis] + node[axis]) as isize))
        });
        let own = nodes.flat_map(|node| [false, true].map(|it| self.ridge_at(node, it))).flatten();
        let own = Vec::from_iter(own.map(|it| [f64::from(it.is_plate), it.width, it.needed, it.point[0], it.point[1]]));
        let place =
            |[kind, width, needed, x, y]: [f64; 5]| ThinPlace { is_plate: kind > 0.0, width, needed, point: [x, y] };
        let mut found = Vec::from_iter(team.gather(&own).into_iter().map(place));
        let (mut places, mut squares) = (Sets::default(), FxHashMap::default());
        found.sort_by(|a, b| a.width.total_cmp(&b.width));
        places.reset(found.len());
        for (k, place) in found.iter().enumerate() {
            let [i, j] = place.point.map(|it| (it / APART) as isize);
            squares.entry((place.is_plate, i, j)).or_insert(k);
            let around = (-1..2).flat_map(|up| (-1..2).map(move |right| (place.is_plate, i + right, j + up)));
            around.filter_map(|square| squares.get(&square)).for_each(|&other| _ = places.join(k, other));
        }
        let mut is_named = vec![false; found.len()];
        let first =
            found.into_iter().enumerate().filter(|it| !std::mem::replace(&mut is_named[places.root(it.0)], true));
        first.map(|(_, place)| ThinPlace { point: self.grid.to_world(place.point), ..place }).collect()
    }

    /// The width of the plate at or beside a point, if its middle is within so many cells of that.
    pub fn plate_at(&self, point: [f64; 2], reach: f64) -> Option<f64> {
        let (depth, away) = (self.depth(point), self.away(point));
        let under = |way: f64| [0, 1].map(|axis| point[axis] + (depth - way) * away[axis]);
        let is_within = |it: &f64| {
            (0..2).all(|k| self.grid.periodic[k] || (0.0..self.grid.cells[k] as f64).contains(&under(*it)[k]))
        };
        let ways = (2..).map(|k| f64::from(k) / 4.0).take_while(|&it| it < 2.0 * (reach + depth) && depth < reach);
        ways.take_while(is_within).find(|&way| self.depth(under(way)) < 0.0).map(|way| way + self.depth(under(way)))
    }

    /// The gap or plate whose middle lies within half a cell of a node. The depth has a kink there.
    fn ridge_at(&self, node: [isize; 2], is_plate: bool) -> Option<ThinPlace> {
        let (point, sign) = (node.map(|index| index as f64 / 2.0), if is_plate { 1.0 } else { -1.0 });
        let across = |axis: usize| {
            let [before, after] = [-1.0, 1.0].map(|step| [0, 1].map(|k| point[k] + step * f64::from(k == axis)));
            let [first, second] = [before, after].map(|end| self.away(end));
            let is_ridge = first[0] * second[0] + first[1] * second[1] < FACING && sign * second[axis] > 0.6;
            // Each side's depth goes on to the node with a slope of 1.
            let width = sign * (self.depth(before) + self.depth(after)) + (second[axis] - first[axis]).abs();
            // A solid on a side may be as thin as it likes.
            let is_within =
                self.grid.periodic[axis] || before[axis] > 0.0 && after[axis] < self.grid.cells[axis] as f64;
            (is_ridge && (is_within || !is_plate)).then_some(width)
        };
        let (width, needed) = (across(0).or_else(|| across(1))?, LEAST[usize::from(is_plate)]);
        (1e-3..needed - 1e-3).contains(&width).then_some(ThinPlace { is_plate, width, needed, point })
    }
}
