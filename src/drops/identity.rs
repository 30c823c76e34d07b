//! Which drop is which: each takes the id of the earlier one that is the same body of a flow, or else that it overlaps most.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::grid::way_between;
use crate::interface::Regions;

/// A drop may move by this part of its thickness, or by the second figure in cells, before it is looked at again.
const REACH: f64 = 0.3;
const LEAST_REACH: f64 = 1.5;
/// A smaller speck does not shorten the reach. It is followed by its centroid.
const SPECK: f64 = 12.0;
/// A step moves the contour by less than this many cells.
const STEP: f64 = 2.0;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Known {
    id: u64,
    is_inside: bool,
    cells: f64,
    centroid: [f64; 2],
    /// The id that a flow knows it by.
    #[serde(default)]
    body: Option<u64>,
}

/// The drops and bubbles as they were last seen.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Roster {
    drops: Vec<Known>,
    /// In order: the row, the first column, the end and the drop of each run.
    runs: Vec<[usize; 4]>,
    /// How far they may move, in cells, and still overlap their former selves.
    reach: f64,
    next_id: u64,
}

impl Roster {
    /// How far the contour may move until the next look, in cells. A drop that is alone cannot be taken for another.
    pub fn patience(&self) -> f64 {
        if self.drops.len() > 1 { self.reach } else { f64::MAX }
    }

    /// The cells that each earlier drop shares with each region of the same fluid, with the most first.
    fn overlaps(&self, now: &Regions) -> Vec<(usize, usize)> {
        let (mut shared, mut first) = (BTreeMap::new(), 0);
        for &[row, from, to, drop] in &self.runs {
            first += now.runs[first..].iter().take_while(|run| (run.row, run.columns[1]) <= (row, from)).count();
            let near = now.runs[first..].iter().take_while(|run| run.row == row && run.columns[0] < to);
            for run in near.filter(|run| run.is_inside == self.drops[drop].is_inside) {
                *shared.entry((drop, run.region)).or_insert(0) += to.min(run.columns[1]) - from.max(run.columns[0]);
            }
        }
        let mut pairs: Vec<_> = shared.into_iter().collect();
        pairs.sort_by_key(|pair| std::cmp::Reverse(pair.1));
        pairs.into_iter().map(|pair| pair.0).collect()
    }

    /// Each earlier drop with each region that it may have become, after the contour has moved by at most `travel` cells. The likeliest come first.
    fn candidates(&self, now: &Regions, travel: f64) -> Vec<(usize, usize)> {
        let (regions, centroid) = (&now.regions, |region: usize| now.regions[region].centroid());
        let is_fresh = travel <= self.reach + STEP;
        let overlaps = if is_fresh { self.overlaps(now) } else { Vec::new() };
        let is_small = |cells: f64| !is_fresh || cells < 4.0 * SPECK;
        let mut nearby = Vec::new();
        for (drop, known) in self.drops.iter().enumerate().filter(|(_, known)| is_small(known.cells)) {
            for (region, it) in
                regions.iter().enumerate().filter(|(_, it)| is_small(it.cells) && it.is_inside == known.is_inside)
            {
                let [x, y] = way_between(&now.grid, known.centroid, centroid(region));
                let is_near = !is_fresh || x.hypot(y) <= travel + STEP;
                nearby.extend(is_near.then_some(((it.cells - known.cells).abs(), drop, region)));
            }
        }
        nearby.sort_by(|a, b| a.0.total_cmp(&b.0));
        overlaps.into_iter().chain(nearby.into_iter().map(|it| (it.1, it.2))).collect()
    }

    /// Gives each region its id, after the contour has moved by at most `travel` cells. A flow tells its `bodies`. The surroundings get none.
    pub fn follow(&mut self, now: &Regions, travel: f64, bodies: Option<&[Option<u64>]>) -> Vec<Option<u64>> {
        let (regions, surroundings) = (&now.regions, now.surroundings());

        let (mut ids, mut is_gone) = (vec![None; regions.len()], vec![false; self.drops.len()]);
        let known = BTreeMap::from_iter(self.drops.iter().enumerate().filter_map(|(drop, it)| Some((it.body?, drop))));
        let pairs = match bodies.filter(|_| !known.is_empty()) {
            Some(bodies) => {
                bodies.iter().enumerate().filter_map(|(region, body)| Some((*known.get(&(*body)?)?, region))).collect()
            }
            None => self.candidates(now, travel),
        };
        for (drop, region) in pairs {
            if !is_gone[drop] && ids[region].is_none() && surroundings != Some(region) {
                (is_gone[drop], ids[region]) = (true, Some(self.drops[drop].id));
            }
        }

        let (mut numbers, mut thinnest) = (vec![0; regions.len()], f64::MAX);
        self.drops.clear();
        for (number, region) in regions.iter().enumerate().filter(|it| surroundings != Some(it.0)) {
            let id = *ids[number].get_or_insert(self.next_id);
            self.next_id = self.next_id.max(id + 1);
            numbers[number] = self.drops.len();
            self.drops.push(Known {
                id,
                is_inside: region.is_inside,
                cells: region.cells,
                centroid: region.centroid(),
                body: bodies.and_then(|all| all[number]),
            });
            let [lower, upper] = region.bounds;
            if region.cells >= SPECK {
                thinnest = thinnest.min(region.cells / (upper[0] - lower[0]).max(upper[1] - lower[1]));
            }
        }
        let listed = now.runs.iter().filter(|run| bodies.is_none() && surroundings != Some(run.region));
        self.runs = listed.map(|run| [run.row, run.columns[0], run.columns[1], numbers[run.region]]).collect();
        self.reach = if thinnest == f64::MAX { LEAST_REACH } else { LEAST_REACH.max(REACH * thinnest) };
        ids
    }
}
