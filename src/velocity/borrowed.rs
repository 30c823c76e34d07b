//! Velocity from a host's arrays, on the host's own decomposition. Only the nodes near the interface travel.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sampler::windows;
use super::{Arrays, Source};
use crate::error::{Result, refuse};
use crate::grid::{Grid, Place, SIDE, Window};
use crate::parallel::{Message, Outbox, Team};

/// From four faces to the centre of the first cell between them, the second and the third.
const TO_CENTER: [[f64; 4]; 3] =
    [[0.3125, 0.9375, -0.3125, 0.0625], [-0.0625, 0.5625, 0.5625, -0.0625], [0.0625, -0.3125, 0.9375, 0.3125]];

pub struct Borrowed<'a> {
    /// One or two, with their times.
    levels: Vec<(f64, Arrays<'a>)>,
    /// Other ranks' nodes, by the square of 16² nodes that they lie in.
    fetched: FxHashMap<[usize; 2], Fetched>,
    /// A component's nodes around a window, at each level.
    nodes: [Vec<f64>; 2],
}

struct Fetched {
    nodes: Window,
    /// For each level, u and then v, row by row.
    values: Vec<f64>,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Request {
    nodes: Window,
    asker: usize,
}

/// A range of nodes that may pass a period, as runs within one square each.
fn runs(grid: &Grid, axis: usize, range: Range<isize>) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
    let (period, mut next) = (if grid.periodic[axis] { grid.cells[axis] } else { isize::MAX as usize }, range.start);
    std::iter::from_fn(move || {
        let first = next.rem_euclid(period as isize) as usize;
        let length = ((range.end - next) as usize).min(period - first).min(SIDE - first % SIDE);
        next += length as isize;
        (length > 0).then_some(first..first + length)
    })
}

impl<'a> Borrowed<'a> {
    pub fn new(levels: Vec<(f64, Arrays<'a>)>) -> Self {
        Self { levels, fetched: FxHashMap::default(), nodes: Default::default() }
    }

    fn check(&self, grid: &Grid) -> Result<()> {
        if let [(early, first), (late, second)] = self.levels[..] {
            if !((late - early).is_normal() && early.is_finite()) {
                refuse!("the two times of the velocity must be finite and differ, but they are {early} and {late}");
            }
            if (first.window, first.is_on_faces) != (second.window, second.is_on_faces) {
                refuse!("the velocity arrays of the two times must be on the same cells or faces");
            }
        }
        self.levels.iter().try_for_each(|(_, arrays)| arrays.check(grid))
    }

    /// The first of the faces that a cell's centre is interpolated from, and how many they are.
    fn stencil(&self, grid: &Grid, axis: usize, cell: usize) -> (isize, isize) {
        match (cell as isize, grid.cells[axis] as isize) {
            (cell, _) if !self.levels[0].1.is_on_faces => (cell, 1),
            (cell, _) if grid.periodic[axis] => (cell - 1, 4),
            (cell, ..3) => (cell, 2),
            (cell, count) => ((cell - 1).clamp(0, count - 3), 4),
        }
    }

    /// The nodes along an axis that a window's cells are interpolated from.
    fn reach(&self, grid: &Grid, window: Window, axis: usize) -> Range<isize> {
        let (last, count) = self.stencil(grid, axis, window.along(axis).end - 1);
        self.stencil(grid, axis, window.along(axis).start).0..last + count
    }

    /// For each square, a box around the nodes that are needed of it and not at hand.
    fn missing(&self, grid: &Grid, places: &mut dyn Iterator<Item = Place>) -> Vec<Window> {
        let (arrays, mut boxes) = (&self.levels[0].1, FxHashMap::<_, Window>::default());
        if arrays.window == Window::whole(grid) {
            return Vec::new();
        }
        let own = arrays.nodes_of(grid, arrays.window);
        for (_, window) in places.collect::<FxHashSet<_>>().into_iter().flat_map(|place| windows(grid, place)) {
            let [columns, rows] = [0, 1].map(|axis| runs(grid, axis, self.reach(grid, window, axis)));
            for nodes in rows
                .flat_map(|y| columns.clone().map(move |x| Window::new(x, y.clone())))
                .filter(|it| !own.contains(it))
            {
                boxes
                    .entry(nodes.lower().map(|index| index / SIDE))
                    .and_modify(|it| *it = it.hull(nodes))
                    .or_insert(nodes);
            }
        }
        let is_missing =
            |(square, nodes): &(_, Window)| !self.fetched.get(square).is_some_and(|it| it.nodes.contains(nodes));
        boxes.into_iter().filter(is_missing).map(|(_, nodes)| nodes).collect()
    }

    /// Asks the hosts for some boxes. Returns what this rank has asked of whom, and what it is asked, in one order on
    /// both sides. `None` if the `hosts` have changed, or a rank's arrays are at fault. Collective.
    fn ask(&self, team: &Team, grid: &Grid, hosts: &[Window], boxes: &[Window]) -> Option<[Vec<Request>; 2]> {
        let (arrays, mut outbox, mut asked) = (&self.levels[0].1, Outbox::default(), Vec::new());
        let is_new = hosts.get(team.rank) != Some(&arrays.window) || self.check(grid).is_err();
        let owned: Vec<_> = hosts.iter().map(|&cells| arrays.nodes_of(grid, cells)).collect();
        for (host, k) in Window::overlaps(&owned, boxes).filter(|_| !is_new) {
            let nodes = owned[host].overlap(&boxes[k]);
            outbox.post(host, Request { nodes, asker: team.rank });
            asked.push(Request { nodes, asker: host });
        }
        let (mut requests, [is_new, most, least]) =
            team.deliver_with_max(outbox, [is_new.into(), self.kind(), -self.kind()]);
        requests.sort_by_key(|request| request.asker);
        (is_new == 0.0 && most == -least).then_some([asked, requests])
    }

    /// A number for how the arrays are laid out, which all ranks must share.
    fn kind(&self) -> f64 {
        (2 * self.levels.len() + usize::from(self.levels[0].1.is_on_faces)) as f64
    }

    /// Answers the `requests`, and keeps the answers to what was `asked`.
    fn answer(&mut self, team: &Team, [asked, requests]: [Vec<Request>; 2]) {
        let (fields, mut messages) = (2 * self.levels.len(), BTreeMap::<usize, Message>::new());
        for Request { nodes, asker } in requests {
            let outgoing = &mut messages.entry(asker).or_default().outgoing;
            for (field, j) in (0..fields).flat_map(|field| nodes.along(1).map(move |j| (field, j))) {
                let first = outgoing.len();
                outgoing.resize(first + nodes.size()[0], 0.0);
                self.levels[field / 2].1.copy_row(field % 2, [nodes.lower()[0], j], &mut outgoing[first..]);
            }
        }
        for Request { nodes, asker: host } in &asked {
            let incoming = &mut messages.entry(*host).or_default().incoming;
            incoming.resize(incoming.len() + fields * nodes.size()[0] * nodes.size()[1], 0.0);
        }
        let own = messages.remove(&team.rank).unwrap_or_default().outgoing;
        let mut messages: Vec<_> = messages.into_iter().map(|(rank, message)| Message { rank, ..message }).collect();
        team.swap(&mut messages, &mut || {});
        let mut answers: FxHashMap<_, _> = messages.iter().map(|it| (it.rank, &it.incoming[..])).collect();
        answers.insert(team.rank, &own);
        for Request { nodes, asker: host } in asked {
            let (Some(answer), Some(fetched)) =
                (answers.get_mut(&host), self.fetched.get_mut(&nodes.lower().map(|it| it / SIDE)))
            else {
                continue;
            };
            for (field, j) in (0..fields).flat_map(|field| nodes.along(1).map(move |j| (field, j))) {
                let (row, first) =
                    (answer.split_off(..nodes.size()[0]).unwrap_or_default(), offset(field, [nodes.lower()[0], j]));
                fetched.values[first..first + row.len()].copy_from_slice(row);
            }
        }
    }

    /// Straight from the host's arrays, if they hold all these nodes at one time.
    fn own_rows(
        &self,
        grid: &Grid,
        component: usize,
        ranges: &[Range<isize>; 2],
    ) -> Option<impl Iterator<Item = &'a [f64]> + use<'a>> {
        let ([(_, arrays)], true) = (&self.levels[..], ranges.iter().all(|range| range.start >= 0)) else {
            return None;
        };
        let [x, y] = ranges.each_ref().map(|range| range.start as usize..range.end as usize);
        let nodes = Some(Window::new(x, y)).filter(|nodes| arrays.nodes_of(grid, arrays.window).contains(nodes))?;
        arrays.rows(component, nodes)
    }

    /// Fills `nodes[0]` with a component at a time, row by row.
    fn load(&mut self, grid: &Grid, component: usize, [columns, rows]: [Range<isize>; 2], time: f64) {
        let own = self.levels[0].1.nodes_of(grid, self.levels[0].1.window);
        let is_own = |range: &Range<isize>, axis: usize| {
            own.along(axis).start as isize <= range.start && range.end <= own.along(axis).end as isize
        };
        for (level, ((_, arrays), nodes)) in self.levels.iter().zip(&mut self.nodes).enumerate() {
            nodes.resize(columns.len() * rows.len(), 0.0);
            for (j, mut row) in runs(grid, 1, rows.clone()).flatten().zip(nodes.chunks_exact_mut(columns.len())) {
                if is_own(&columns, 0) && own.along(1).contains(&j) {
                    arrays.copy_row(component, [columns.start as usize, j], row);
                    continue;
                }
                for run in runs(grid, 0, columns.clone()) {
                    let (target, first) = (row.split_off_mut(..run.len()).unwrap_or_default(), [run.start, j]);
                    if own.contains(&Window::new(run, j..j + 1)) {
                        arrays.copy_row(component, first, target);
                    } else if let Some(Fetched { values, .. }) = self.fetched.get(&first.map(|index| index / SIDE)) {
                        target.copy_from_slice(&values[offset(2 * level + component, first)..][..target.len()]);
                    } else {
                        target.fill(f64::NAN);
                    }
                }
            }
        }
        if let ([(early, _), (late, _)], [first, second]) = (&self.levels[..], &mut self.nodes) {
            let share = (time - early) / (late - early);
            first.iter_mut().zip(second).for_each(|(first, second)| *first += share * (*second - *first));
        }
    }
}

/// To the centres, from nodes that lie there or on two faces to each side along an axis.
fn interpolate_rows<'a, 'b>(
    mut rows: impl Iterator<Item = &'a [f64]>,
    staggered: Option<usize>,
    results: impl Iterator<Item = &'b mut [f64]>,
) {
    let mut next = || rows.next().unwrap_or_default();
    let mut four = if staggered == Some(1) { [&[], next(), next(), next()] } else { [&[][..]; 4] };
    for result in results {
        let row = next();
        four = match staggered {
            None => {
                result.copy_from_slice(row);
                continue;
            }
            Some(0) => [row, &row[1..], &row[2..], &row[3..]],
            Some(_) => [four[1], four[2], four[3], row],
        };
        let [a, b, c, d] = four.map(|row| &row[..result.len()]);
        (0..result.len()).for_each(|i| result[i] = TO_CENTER[1][0] * (a[i] + d[i]) + TO_CENTER[1][1] * (b[i] + c[i]));
    }
}

/// Of a node among the values of its square.
fn offset(field: usize, [i, j]: [usize; 2]) -> usize {
    (field * SIDE + j % SIDE) * SIDE + i % SIDE
}

impl Source for Borrowed<'_> {
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, results: [&mut [f64]; 2]) {
        let [width, height] = window.size();
        for (axis, result) in results.into_iter().enumerate() {
            let mut ranges = [0, 1].map(|axis| window.along(axis).start as isize..window.along(axis).end as isize);
            ranges[axis] = self.reach(grid, window, axis);
            let (first, is_on_faces) = (window.lower()[axis], self.levels[0].1.is_on_faces);
            let is_central = [first, window.along(axis).end - 1]
                .iter()
                .all(|&it| self.stencil(grid, axis, it) == (it as isize - 1, 4));
            let result = result.chunks_mut(width).take(height);
            if let Some(rows) = self.own_rows(grid, axis, &ranges).filter(|_| is_central || !is_on_faces) {
                interpolate_rows(rows, is_on_faces.then_some(axis), result);
                continue;
            }
            let (stride, start) = (ranges[0].len(), ranges[axis].start);
            self.load(grid, axis, ranges, time);
            let (nodes, step) = (&self.nodes[0], [1, stride][axis]);
            if is_central || !is_on_faces {
                interpolate_rows(nodes.chunks_exact(stride), is_on_faces.then_some(axis), result);
                continue;
            }
            for (j, row) in result.enumerate() {
                for (i, value) in row.iter_mut().enumerate() {
                    let cell = first + [i, j][axis];
                    let (face, count) = self.stencil(grid, axis, cell);
                    let at = |k: usize| nodes[[j * stride, i][axis] + ((face - start) as usize + k) * step];
                    *value = match (count, cell as isize - face) {
                        (2, _) => at(0).midpoint(at(1)),
                        (_, 1) => TO_CENTER[1][0] * (at(0) + at(3)) + TO_CENTER[1][1] * (at(1) + at(2)),
                        (_, which) => (0..4).map(|k| TO_CENTER[which as usize][k] * at(k)).sum(),
                    };
                }
            }
        }
    }

    fn amplitude(&mut self, _: f64) -> Option<f64> {
        (self.levels.len() == 1).then_some(1.0)
    }

    fn is_on_cells(&self) -> bool {
        true
    }

    fn is_linear_in_time(&self) -> bool {
        true
    }

    fn prepare(
        &mut self,
        team: &Team,
        grid: &Grid,
        hosts: &mut Vec<Window>,
        places: &mut dyn Iterator<Item = Place>,
    ) -> Result<()> {
        let boxes = self.missing(grid, places);
        let requests = loop {
            if let Some(requests) = self.ask(team, grid, hosts, &boxes) {
                break requests;
            }
            team.agree(self.check(grid))?;
            let [most, least] = team.max([self.kind(), -self.kind()]);
            if most != -least {
                refuse!("all ranks must give the velocity on centres, or all on faces, and at equally many times");
            }
            *hosts = team.gather(&[self.levels[0].1.window]);
        };
        for nodes in boxes {
            let values = vec![f64::NAN; 2 * self.levels.len() * SIDE * SIDE];
            self.fetched.insert(nodes.lower().map(|index| index / SIDE), Fetched { nodes, values });
        }
        self.answer(team, requests);
        Ok(())
    }

    fn explain_gap(&self, _: [f64; 2]) -> Option<String> {
        Some("the arrays hold no finite value there, or no rank's arrays cover that cell".into())
    }
}
