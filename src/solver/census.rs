//! Counting the regions where ψ > 0.
//!
//! A region may reach through blocks that hold no cells, so the count works on runs of cells: each
//! rank takes a slab of rows and rebuilds their runs from the places where the sign changes.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Interface;
use crate::parallel::{Outbox, Sets};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Run {
    row: usize,
    start: usize,
    end: usize,
    region: usize,
}

/// Joins the runs of two neighbouring rows that share a column. Returns how many regions fewer there are.
fn join_rows(sets: &mut Sets, mut below: &[Run], mut above: &[Run]) -> usize {
    let mut merged = 0;
    while let (Some(a), Some(b)) = (below.first(), above.first()) {
        merged += usize::from(a.start < b.end && b.start < a.end && sets.join(a.region, b.region));
        if a.end < b.end { below = &below[1..] } else { above = &above[1..] }
    }
    merged
}

impl Interface {
    /// Collective.
    pub(super) fn count_bodies(&self) -> u64 {
        let ny = self.grid.cells[1];
        let (count, mut borders) = self.count_in_slab(self.team.share(ny));
        for run in &mut borders {
            run.region += self.team.rank << 40;
        }
        let mut borders = self.team.gather(&borders);
        let (mut sets, mut names) = (Sets::default(), FxHashMap::default());
        for run in &mut borders {
            run.region = *names.entry(run.region).or_insert_with(|| sets.add());
        }
        let rows: Vec<_> = borders.chunk_by(|a, b| a.row == b.row).collect();
        let touch = |below: &[Run], above: &[Run]| {
            below[0].row + 1 == above[0].row || self.grid.periodic[1] && (below[0].row, above[0].row) == (ny - 1, 0)
        };
        let pairs = rows.iter().zip(rows.iter().cycle().skip(1)).filter(|(below, above)| touch(below, above));
        let merged: usize = pairs.map(|(below, above)| join_rows(&mut sets, below, above)).sum();
        (self.team.offset_and_total(count).1 - merged) as u64
    }

    /// The regions within some rows, and the runs of the first and last of them.
    fn count_in_slab(&self, rows: Range<usize>) -> (usize, Vec<Run>) {
        let nx = self.grid.cells[0];
        let (changes, wall_changes) = self.sign_changes();
        let (mut sets, mut count) = (Sets::default(), 0);
        let (mut remaining, mut first, mut below, mut here) = (&changes[..], Vec::new(), Vec::new(), Vec::new());
        for row in rows.clone() {
            let (in_row, later) = remaining.split_at(remaining.iter().take_while(|change| change[0] == row).count());
            remaining = later;
            let changes_to_corner = in_row.len() + wall_changes.len() - wall_changes.partition_point(|&j| j < row);
            let starts_inside = self.state.corner_inside ^ (changes_to_corner % 2 == 1);
            let mut ends = starts_inside.then_some(0).into_iter().chain(in_row.iter().map(|change| change[1] + 1));
            here.clear();
            while let Some(start) = ends.next() {
                here.push(Run { row, start, end: ends.next().unwrap_or(nx), region: sets.add() });
            }
            count = count + here.len() - join_rows(&mut sets, &below, &here);
            if let [left @ Run { start: 0, .. }, .., right] = here[..] {
                count -= usize::from(self.grid.periodic[0] && right.end == nx && sets.join(left.region, right.region));
            }
            if row == rows.start && rows.len() > 1 {
                first.clone_from(&here);
            }
            std::mem::swap(&mut below, &mut here);
        }
        (count, first.into_iter().chain(below).map(|run| Run { region: sets.root(run.region), ..run }).collect())
    }

    /// The `[j, i]` in this rank's slab whose sign differs from the next cell's along x, and all the
    /// `j` in the last column whose sign differs from the next cell's along y. Both are sorted.
    fn sign_changes(&self) -> (Vec<[usize; 2]>, Vec<usize>) {
        let [nx, ny] = self.grid.cells;
        let (mut outbox, mut at_wall) = (Outbox::new(&self.team), Vec::new());
        for (block, outline) in self.layout.blocks.iter().zip(&self.outlines) {
            let crossings = |axis: usize| outline.crossings[axis].cells().map(|cell| block.global(cell));
            for [i, j] in crossings(0).filter(|cell| cell[0] + 1 < nx) {
                outbox.post(((j + 1) * self.team.size - 1) / ny, [j, i]);
            }
            at_wall.extend(crossings(1).filter(|&[i, j]| i + 1 == nx && j + 1 < ny).map(|cell| cell[1]));
        }
        let (mut changes, mut at_wall) = (self.team.deliver(outbox), self.team.gather(&at_wall));
        changes.sort_unstable();
        at_wall.sort_unstable();
        (changes, at_wall)
    }
}
