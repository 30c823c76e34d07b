//! The solids row by row: what they cover, and the regions into which they part the fluid. Every rank knows this much of all of them.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Piece, Solids};
use crate::grid::{Grid, Place, SIDE};
use crate::parallel::{Sets, Team};

/// Open cells that follow each other in a row, with open faces between them.
#[derive(Clone, Copy)]
pub struct Run {
    pub columns: [usize; 2],
    pub region: usize,
}

/// The same before the regions are known, with the sum of its cells' open parts.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stretch {
    row: usize,
    columns: [usize; 2],
    size: f64,
}

/// A cell that is partly open.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Opened {
    pub cell: [u32; 2],
    pub part: f64,
}

#[derive(Default)]
pub struct Rows {
    pub runs: Vec<Vec<Run>>,
    /// For each region, the sum of its cells' open parts.
    pub sizes: Vec<f64>,
    /// Only rank 0 has them, for the table of drops.
    pub cut_cells: Vec<Opened>,
    /// For each row of each block near a surface, the [measures](Grid::measure_box) of what is covered up to its end.
    after: Vec<[[f64; 4]; SIDE]>,
    /// Those of all that is covered below each row, and below the upper side.
    below: Vec<[f64; 4]>,
}

fn plus(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    [0, 1, 2, 3].map(|k| a[k] + b[k])
}

fn measures(grid: &Grid, columns: Range<usize>, row: usize) -> [f64; 4] {
    let [from, to] = [columns.start, columns.end].map(|it| grid.measure_box(it, [row, row + 1]));
    [0, 1, 2, 3].map(|k| to[k] - from[k])
}

impl Piece {
    fn find_covered(&self, grid: &Grid) -> Vec<[[f64; 4]; SIDE]> {
        let window = grid.window_of(self.samples.place);
        let mut covered = vec![[[0.0; 4]; SIDE]; window.size()[1]];
        for [column, row] in window.cells() {
            let cell @ [i, j] = window.local([column, row]);
            let open = [if self.cut.contains(cell) { self.open_area(cell) } else { self.open[cell] }, self.open[cell]];
            let whole = if self.whole.contains(cell) { [0.0; 4] } else { measures(grid, column..column + 1, row) };
            covered[j][i] =
                plus(covered[j][i.saturating_sub(1)], [0, 1, 2, 3].map(|k| (1.0 - open[k.min(1)]) * whole[k]));
        }
        covered
    }
}

impl Rows {
    /// Collective.
    pub(super) fn new(team: &Team, solids: &Solids) -> Self {
        let (grid, numbers, mut after) =
            (&solids.grid, solids.own_numbers(team), vec![[[0.0; 4]; SIDE]; solids.places.len()]);
        for number in numbers.clone() {
            let (place, covered) = (solids.places[number - 2], solids.numbered(number).find_covered(grid));
            let window = grid.window_of(place);
            for (j, row) in window.along(1).enumerate() {
                let before = solids.covered_between(&after, place, [window.lower()[0], row]);
                after[number - 2][j] = plus(before, covered[j][window.size()[0] - 1]);
            }
        }
        let after = team.gather(&after[numbers.start - 2..numbers.end - 2]);
        let mut below = vec![[0.0; 4]];
        for row in 0..grid.cells[1] {
            let beyond = Place([grid.blocks_along(0) as u32, grid.block_along(1, row) as u32]);
            below.push(plus(below[row], solids.covered_between(&after, beyond, [grid.cells[0], row])));
        }
        let opened = |cell: [usize; 2]| Opened {
            cell: cell.map(|it| it as u32),
            part: solids.open_part(cell.map(|it| it as isize)),
        };
        let cut_cells = team.gather_on_root(solids.cut_cells(team).map(opened).collect());
        let mut rows = Self { runs: vec![Vec::new(); grid.cells[1]], sizes: Vec::new(), cut_cells, after, below };
        rows.find_regions(team, solids);
        rows
    }

    fn find_regions(&mut self, team: &Team, solids: &Solids) {
        let own_rows = || solids.own_rows(team).flat_map(|block| solids.grid.span(1, block));
        let stretches = team.gather(&Vec::from_iter(own_rows().flat_map(|row| solids.stretches(row))));
        for (region, it) in stretches.iter().enumerate() {
            self.runs[it.row].push(Run { columns: it.columns, region });
        }
        let (mut sets, mut regions) = (Sets::default(), vec![usize::MAX; stretches.len()]);
        sets.reset(stretches.len());
        let links = team.gather(&Vec::from_iter(own_rows().flat_map(|row| self.links(solids, row))));
        links.into_iter().for_each(|[first, second]| _ = sets.join(first, second));
        for run in self.runs.iter_mut().flatten() {
            let region = &mut regions[sets.root(run.region)];
            if *region == usize::MAX {
                *region = self.sizes.len();
                self.sizes.push(0.0);
            }
            self.sizes[*region] += stretches[std::mem::replace(&mut run.region, *region)].size;
        }
    }

    /// The runs that are joined through the lower faces of a row, or across its period.
    fn links(&self, solids: &Solids, row: usize) -> Vec<[usize; 2]> {
        let (grid, runs) = (&solids.grid, &self.runs[row]);
        let is_open = |axis: usize, cell: [usize; 2]| solids.face(axis, cell.map(|it| it as isize)).length > 0.0;
        let ends = runs.first().zip(runs.last()).filter(|_| grid.periodic[0] && is_open(0, [0, row]));
        let mut links = Vec::from_iter(ends.map(|(first, last)| [first.region, last.region]));
        let below = &self.runs[(row + grid.cells[1] - 1) % grid.cells[1]];
        for run in runs.iter().filter(|_| row > 0 || grid.periodic[1]) {
            let others = &below[below.partition_point(|it| it.columns[1] <= run.columns[0])..];
            for other in others.iter().take_while(|it| it.columns[0] < run.columns[1]) {
                let mut shared = run.columns[0].max(other.columns[0])..run.columns[1].min(other.columns[1]);
                links.extend(shared.any(|column| is_open(1, [column, row])).then_some([run.region, other.region]));
            }
        }
        links
    }

    /// `None` for a cell that is closed.
    pub fn region_at(&self, [column, row]: [usize; 2]) -> Option<usize> {
        let runs = &self.runs[row];
        runs.get(runs.partition_point(|run| run.columns[1] <= column))
            .filter(|run| run.columns[0] <= column)
            .map(|it| it.region)
    }

    /// The [measures](Grid::measure_box) of all that is covered below a row.
    pub fn covered_below(&self, row: usize) -> [f64; 4] {
        self.below[row]
    }
}

impl Solids {
    fn stretches(&self, row: usize) -> Vec<Stretch> {
        let (grid, block_row, mut all) = (&self.grid, self.grid.block_along(1, row), Vec::<Stretch>::new());
        let mut add = |columns @ [from, to]: [usize; 2], open: f64| {
            let (has_way_in, size) =
                (|| self.face(0, [from as isize, row as isize]).length > 0.0, open * (to - from) as f64);
            match all.last_mut().filter(|last| open > 0.0 && last.columns[1] == from && has_way_in()) {
                Some(last) => (last.columns[1], last.size) = (to, last.size + size),
                None => all.extend((open > 0.0).then_some(Stretch { row, columns, size })),
            }
        };
        for block in 0..grid.blocks_along(0) {
            let (span, j) = (grid.span(0, block), row - grid.span(1, block_row).start);
            match self.number_of(Place([block as u32, block_row as u32])) {
                number @ (0 | 1) => add([span.start, span.end], f64::from(number == 0)),
                number => span
                    .enumerate()
                    .for_each(|(i, column)| add([column, column + 1], self.numbered(number).open[[i, j]])),
            }
        }
        all
    }

    /// What is covered in a row before a column, which lies at the start of a `place` or else in a block that is near no surface.
    fn covered_between(&self, after: &[[[f64; 4]; SIDE]], Place([i, j]): Place, [column, row]: [usize; 2]) -> [f64; 4] {
        let (grid, count) = (&self.grid, self.places.partition_point(|it| [it.0[1], it.0[0]] < [j, i]));
        let (next, before) = match self.places[..count].last().filter(|last| last.0[1] == j) {
            Some(last) => (last.0[0] + 1, after[count - 1][row - grid.span(1, j as usize).start]),
            None => (0, [0.0; 4]),
        };
        match (next as usize) < grid.blocks_along(0) && self.number_of(Place([next, j])) == 1 {
            true => plus(before, measures(grid, grid.span(0, next as usize).start..column, row)),
            false => before,
        }
    }

    /// The [measures](Grid::measure_box) of what is covered in a cell's row, up to the end of that cell.
    pub fn covered_through(&self, cell @ [column, row]: [usize; 2]) -> [f64; 4] {
        let (grid, place) = (&self.grid, Place([0, 1].map(|axis| self.grid.block_along(axis, cell[axis]) as u32)));
        match self.number_of(place) {
            0 | 1 => self.covered_between(&self.rows.after, place, [column + 1, row]),
            number => {
                let (piece, window) = (self.numbered(number), grid.window_of(place));
                let (covered, [i, j]) = (piece.covered.get_or_init(|| piece.find_covered(grid)), window.local(cell));
                plus(self.covered_between(&self.rows.after, place, [window.lower()[0], row]), covered[j][i])
            }
        }
    }
}
