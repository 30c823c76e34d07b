//! The connected regions of both fluids, from the changes of sign along each row.
//!
//! Cells of the inside fluid are joined by their faces, as in the count of bodies. Those of the outside one are joined by their
//! corners too, or a body's own notches would count as bubbles. A cell that a solid covers belongs to none.

use std::ops::Range;

use super::{Interface, Mark};
use crate::grid::Grid;
use crate::parallel::Sets;

/// Cells of one fluid that follow each other in a row.
#[derive(Clone, Copy)]
pub struct Run {
    pub row: usize,
    pub columns: [usize; 2],
    pub is_inside: bool,
    pub region: usize,
    /// The periods by which it must move to join the rest of its region.
    periods: [i32; 2],
}

#[derive(Clone, Copy)]
pub struct Region {
    pub is_inside: bool,
    /// The count of its cells, and the sums of their centres.
    pub cells: f64,
    pub moments: [f64; 2],
    /// The corners of the box around it.
    pub bounds: [[f64; 2]; 2],
    /// Whether it meets itself around a period.
    wraps: [bool; 2],
}

impl Region {
    pub fn centroid(&self) -> [f64; 2] {
        self.moments.map(|moment| moment / self.cells)
    }
}

pub struct Regions {
    pub grid: Grid,
    /// Row by row.
    pub runs: Vec<Run>,
    /// Where each row's runs start, and where the last one's end.
    starts: Vec<usize>,
    /// In the order of their first cells.
    pub regions: Vec<Region>,
}

/// The marks must be in order.
fn runs_of(interface: &Interface, marks: &[Mark]) -> (Vec<Run>, Vec<usize>) {
    let (grid, corner_inside) = (&interface.grid, interface.state.corner_inside);
    let of_kind = |kind: usize| marks.iter().filter(move |mark| mark.kind == kind).map(|mark| mark.cell);
    let (mut in_rows, mut in_column) = (of_kind(Mark::IN_ROW).peekable(), of_kind(Mark::IN_LAST_COLUMN).peekable());
    let (mut runs, mut starts) = (Vec::<Run>::new(), vec![0]);
    let mut ends_inside = corner_inside ^ (in_column.clone().count() % 2 == 1);
    for row in 0..grid.cells[1] {
        let (first, mut start) = (runs.len(), 0);
        while start < grid.cells[0] {
            let end = in_rows.next_if(|cell| cell[1] == row).map_or(grid.cells[0], |cell| cell[0] + 1);
            runs.push(Run { row, columns: [start, end], is_inside: false, region: 0, periods: [0; 2] });
            start = end;
        }
        runs[first..].iter_mut().rev().enumerate().for_each(|(k, run)| run.is_inside = ends_inside ^ (k % 2 == 1));
        if let Some(open) = interface.solids().map(|solids| &solids.rows.runs[row]) {
            for run @ Run { columns: [from, to], .. } in runs.split_off(first) {
                let open = open[open.partition_point(|it| it.columns[1] <= from)..].iter().map(|it| it.columns);
                let open = open.take_while(|it| it[0] < to);
                runs.extend(open.map(|it| Run { columns: [from.max(it[0]), to.min(it[1])], ..run }));
            }
        }
        starts.push(runs.len());
        ends_inside ^= in_column.next_if(|cell| cell[1] == row).is_some();
    }
    (runs, starts)
}

impl Regions {
    /// From the marks of all ranks, in order.
    pub fn new(interface: &Interface, marks: &[Mark]) -> Self {
        let all = Self::of_runs(interface.grid, runs_of(interface, marks));
        let Some(solids) = interface.solids() else { return all };
        // Under a solid's surface ψ may have either sign. So a region counts only if it holds a centre that lies in the fluid.
        let mut counts = vec![false; all.regions.len()];
        for run in &all.runs {
            let has_center =
                || (run.columns[0]..run.columns[1]).any(|i| solids.depth_of([i as isize, run.row as isize]) < 0.0);
            counts[run.region] = counts[run.region] || has_center();
        }
        if !counts.contains(&false) {
            return all;
        }
        let runs: Vec<_> = all.runs.into_iter().filter(|run| counts[run.region]).collect();
        let starts = (0..=all.grid.cells[1]).map(|row| runs.partition_point(|run| run.row < row)).collect();
        Self::of_runs(all.grid, (runs, starts))
    }

    fn of_runs(grid: Grid, (runs, starts): (Vec<Run>, Vec<usize>)) -> Self {
        let (mut all, mut pieces, mut links) =
            (Self { grid, runs, starts, regions: Vec::new() }, Sets::default(), Vec::new());
        pieces.reset(all.runs.len());
        all.for_each_contact(|a, b, periods| match periods {
            [0, 0] => _ = pieces.join(a, b),
            _ => links.push((a, b, periods)),
        });
        let both_ways = |(a, b, [x, y]): (usize, usize, [i32; 2])| {
            let (a, b) = (pieces.root(a), pieces.root(b));
            [(a, b, [x, y]), (b, a, [-x, -y])]
        };
        let mut links: Vec<_> = links.into_iter().flat_map(both_ways).collect();
        links.sort_unstable();
        links.dedup();
        let mut is_placed = vec![false; all.runs.len()];
        for run in 0..all.runs.len() {
            let piece = pieces.root(run);
            if !is_placed[piece] {
                all.add_region(piece, &links, &mut is_placed);
            }
            (all.runs[run].region, all.runs[run].periods) = (all.runs[piece].region, all.runs[piece].periods);
            all.count(run);
        }
        all
    }

    /// Passes on each two runs that touch, with the periods by which the second must move for that.
    fn for_each_contact(&self, mut meet: impl FnMut(usize, usize, [i32; 2])) {
        let ([columns, rows], periodic) = (self.grid.cells, self.grid.periodic);
        let mut try_pair = |a: usize, b: usize, periods: [i32; 2], overlap: isize| {
            let is_inside = self.runs[a].is_inside;
            if is_inside == self.runs[b].is_inside && overlap >= isize::from(is_inside) {
                meet(a, b, periods);
            }
        };
        for row in 0..rows {
            let own = self.starts[row]..self.starts[row + 1];
            let across = |left: &Range<usize>, right: &Range<usize>| {
                let last = left.clone().next_back().filter(|&run| periodic[0] && self.runs[run].columns[1] == columns);
                last.zip(right.clone().next().filter(|&run| self.runs[run].columns[0] == 0))
            };
            across(&own, &own).into_iter().for_each(|(last, first)| try_pair(last, first, [1, 0], 1));
            if row + 1 == rows && !periodic[1] {
                break;
            }
            let (next, up) =
                (self.starts[(row + 1) % rows]..self.starts[(row + 1) % rows + 1], i32::from(row + 1 == rows));
            let mut first = next.start;
            for a in own.clone() {
                let [from, to] = self.runs[a].columns;
                first += self.runs[first..next.end].iter().take_while(|run| run.columns[1] < from).count();
                for b in (first..next.end).take_while(|&b| self.runs[b].columns[0] <= to) {
                    let [start, end] = self.runs[b].columns;
                    try_pair(a, b, [0, up], to.min(end) as isize - from.max(start) as isize);
                }
            }
            if columns > 1 {
                across(&own, &next).into_iter().for_each(|(last, first)| try_pair(last, first, [1, up], 0));
                across(&next, &own).into_iter().for_each(|(last, first)| try_pair(first, last, [-1, up], 0));
            }
        }
    }

    /// Makes a region of a piece, and of all that the `links` across the periods lead to. A piece is known by its first run.
    fn add_region(&mut self, piece: usize, links: &[(usize, usize, [i32; 2])], is_placed: &mut [bool]) {
        let (region, mut wraps, mut front) = (self.regions.len(), [false; 2], vec![(piece, [0; 2])]);
        while let Some((piece, periods)) = front.pop() {
            let run = &mut self.runs[piece];
            if std::mem::replace(&mut is_placed[piece], true) {
                wraps = [0, 1].map(|axis| wraps[axis] || run.periods[axis] != periods[axis]);
                continue;
            }
            (run.region, run.periods) = (region, periods);
            let own = links[links.partition_point(|link| link.0 < piece)..].iter().take_while(|link| link.0 == piece);
            front.extend(own.map(|&(_, other, [x, y])| (other, [periods[0] + x, periods[1] + y])));
        }
        let (is_inside, bounds) = (self.runs[piece].is_inside, [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]]);
        self.regions.push(Region { is_inside, cells: 0.0, moments: [0.0; 2], bounds, wraps });
    }

    fn count(&mut self, run: usize) {
        let run = self.runs[run];
        let [first, last] = [run.columns[0], run.columns[1] - 1].map(|column| self.center(&run, column));
        let (region, count) = (&mut self.regions[run.region], (run.columns[1] - run.columns[0]) as f64);
        region.cells += count;
        for axis in 0..2 {
            region.moments[axis] += count * first[axis].midpoint(last[axis]);
            region.bounds[0][axis] = region.bounds[0][axis].min(first[axis] - 0.5);
            region.bounds[1][axis] = region.bounds[1][axis].max(last[axis] + 0.5);
        }
    }

    /// The centre of one of a run's cells, in the period in which its region is whole.
    pub fn center(&self, run: &Run, column: usize) -> [f64; 2] {
        let shift = |axis: usize| if self.regions[run.region].wraps[axis] { 0.0 } else { f64::from(run.periods[axis]) };
        [0, 1].map(|axis| [column, run.row][axis] as f64 + 0.5 + shift(axis) * self.grid.cells[axis] as f64)
    }

    /// `None` in a solid.
    pub fn run_at(&self, [column, row]: [usize; 2]) -> Option<&Run> {
        let runs = &self.runs[self.starts[row]..self.starts[row + 1]];
        runs.get(runs.partition_point(|run| run.columns[1] <= column)).filter(|run| run.columns[0] <= column)
    }

    /// Along an axis that is not periodic, in cells. Solids may make it less than the domain's.
    fn width_of_fluids(&self, axis: usize) -> f64 {
        let ends = self.regions.iter().map(|region| region.bounds.map(|corner| corner[axis]));
        let [lower, upper] = ends.fold([f64::INFINITY, 0.0], |all, own| [own[0].min(all[0]), own[1].max(all[1])]);
        upper - lower
    }

    /// The largest region of the outside fluid, if it reaches across the domain. That is the surroundings, and no bubble.
    pub fn surroundings(&self) -> Option<usize> {
        let outside = self.regions.iter().enumerate().filter(|(_, region)| !region.is_inside);
        let (number, Region { bounds: [lower, upper], wraps, .. }) =
            outside.max_by(|a, b| a.1.cells.total_cmp(&b.1.cells))?;
        let spans = |axis: usize| match self.grid.periodic[axis] {
            true => wraps[axis],
            false => upper[axis] - lower[axis] == self.width_of_fluids(axis),
        };
        (0..2).any(spans).then_some(number)
    }
}
