//! The solids row by row: what they cover, and the regions into which they part the fluid.

use super::Solids;
use crate::grid::{Grid, Place};
use crate::parallel::Sets;

/// Open cells that follow each other in a row, with open faces between them.
#[derive(Clone, Copy)]
pub struct Run {
    pub columns: [usize; 2],
    pub region: usize,
}

/// Cells of a row that a solid covers alike.
#[derive(Clone, Copy)]
struct Cover {
    columns: [usize; 2],
    /// The covered part of their area, and of their volume.
    parts: [f64; 2],
    /// The [measures](Grid::measure_box) of all that is covered before them in the row.
    before: [f64; 4],
}

#[derive(Default)]
pub struct Rows {
    pub runs: Vec<Vec<Run>>,
    /// For each region, the sum of its cells' open parts.
    pub sizes: Vec<f64>,
    covers: Vec<Vec<Cover>>,
    /// The measures of all that is covered below each row, and below the upper side.
    below: Vec<[f64; 4]>,
}

impl Cover {
    /// With as much of it as lies before a column.
    fn up_to(&self, grid: &Grid, row: usize, column: usize) -> [f64; 4] {
        let [from, to] = [self.columns[0], self.columns[1].min(column)].map(|it| grid.measure_box(it, [row, row + 1]));
        [0, 1, 2, 3].map(|k| self.before[k] + self.parts[k.min(1)] * (to[k] - from[k]))
    }
}

impl Rows {
    pub(super) fn new(solids: &Solids) -> Self {
        let (mut rows, mut sizes) = (Self { below: vec![[0.0; 4]], ..Self::default() }, Vec::new());
        (0..solids.grid.cells[1]).for_each(|row| rows.add_row(solids, row, &mut sizes));
        let (mut sets, mut regions) = (rows.join(solids, sizes.len()), vec![usize::MAX; sizes.len()]);
        for run in rows.runs.iter_mut().flatten() {
            let region = &mut regions[sets.root(run.region)];
            if *region == usize::MAX {
                *region = rows.sizes.len();
                rows.sizes.push(0.0);
            }
            rows.sizes[*region] += sizes[std::mem::replace(&mut run.region, *region)];
        }
        rows
    }

    /// Each of its runs is a region of its own so far, whose size is added to the `sizes`.
    fn add_row(&mut self, solids: &Solids, row: usize, sizes: &mut Vec<f64>) {
        let (grid, block_row) = (&solids.grid, solids.grid.block_along(1, row));
        let (mut runs, mut covers) = (Vec::<Run>::new(), Vec::<Cover>::new());
        let mut add = |columns @ [from, to]: [usize; 2], open: [f64; 2]| {
            let has_way_in = || solids.face(0, [from as isize, row as isize]).length > 0.0;
            match runs.last_mut().filter(|run| open[1] > 0.0 && run.columns[1] == from && has_way_in()) {
                Some(run) => run.columns[1] = to,
                None if open[1] > 0.0 => {
                    runs.push(Run { columns, region: sizes.len() });
                    sizes.push(0.0);
                }
                None => {}
            }
            sizes.last_mut().into_iter().for_each(|size| *size += open[1] * (to - from) as f64);
            let parts = open.map(|part| 1.0 - part);
            match covers.last_mut() {
                Some(last) if last.columns[1] == from && last.parts == parts => last.columns[1] = to,
                last => {
                    let before = last.map_or([0.0; 4], |last| last.up_to(grid, row, from));
                    covers.extend((parts != [0.0; 2]).then_some(Cover { columns, parts, before }));
                }
            }
        };
        for block in 0..grid.blocks_along(0) {
            let (number, span) = (solids.number_of(Place([block as u32, block_row as u32])), grid.span(0, block));
            if number < 2 {
                add([span.start, span.end], [f64::from(number == 0); 2]);
                continue;
            }
            for (i, column) in span.enumerate() {
                let (piece, cell) = (&solids.pieces[number], [i, row - grid.span(1, block_row).start]);
                let area = if piece.cut.contains(cell) { piece.open_area(cell) } else { piece.open[cell] };
                add([column, column + 1], [area, piece.open[cell]]);
            }
        }
        let whole = covers.last().map_or([0.0; 4], |last| last.up_to(grid, row, grid.cells[0]));
        self.below.push([0, 1, 2, 3].map(|k| self.below[row][k] + whole[k]));
        self.runs.push(runs);
        self.covers.push(covers);
    }

    /// Joins the `count` runs through the open faces between the rows, and across the periods.
    fn join(&self, solids: &Solids, count: usize) -> Sets {
        let (grid, mut sets) = (&solids.grid, Sets::default());
        let is_open = |axis: usize, cell: [usize; 2]| solids.face(axis, cell.map(|it| it as isize)).length > 0.0;
        sets.reset(count);
        for (row, runs) in self.runs.iter().enumerate() {
            if let Some((first, last)) =
                runs.first().zip(runs.last()).filter(|_| grid.periodic[0] && is_open(0, [0, row]))
            {
                sets.join(first.region, last.region);
            }
            let below = &self.runs[(row + grid.cells[1] - 1) % grid.cells[1]];
            for run in runs.iter().filter(|_| row > 0 || grid.periodic[1]) {
                let others = &below[below.partition_point(|it| it.columns[1] <= run.columns[0])..];
                for other in others.iter().take_while(|it| it.columns[0] < run.columns[1]) {
                    let mut shared = run.columns[0].max(other.columns[0])..run.columns[1].min(other.columns[1]);
                    if shared.any(|column| is_open(1, [column, row])) {
                        sets.join(run.region, other.region);
                    }
                }
            }
        }
        sets
    }

    /// `None` for a cell that is closed.
    pub fn region_at(&self, [column, row]: [usize; 2]) -> Option<usize> {
        let runs = &self.runs[row];
        runs.get(runs.partition_point(|run| run.columns[1] <= column))
            .filter(|run| run.columns[0] <= column)
            .map(|it| it.region)
    }

    /// The [measures](Grid::measure_box) of what is covered in a row, before a column.
    pub fn covered_before(&self, grid: &Grid, [column, row]: [usize; 2]) -> [f64; 4] {
        let covers = &self.covers[row];
        let last = covers[..covers.partition_point(|cover| cover.columns[0] < column)].last();
        last.map_or([0.0; 4], |cover| cover.up_to(grid, row, column))
    }

    /// The same of all the rows below one.
    pub fn covered_below(&self, row: usize) -> [f64; 4] {
        self.below[row]
    }
}
