//! Periods of an odd number of cells, across which the colours would not alternate.

use super::level::Level;
use crate::parallel::Team;

const RISING: usize = 2;
const FALLING: usize = 3;

impl Level {
    /// Collective among neighbours.
    pub(super) fn close_seams(&mut self, team: &Team) {
        for axis in (0..2).filter(|&axis| self.periodic[axis] && self.cells[axis] % 2 == 1).collect::<Vec<_>>() {
            let last = self.cells[axis] - 1;
            if self.window.along(axis).contains(&last) {
                if last == 0 { self.fold(axis) } else { self.bridge(axis, last as isize) }
            }
            self.halos.refresh(team, &mut self.operator.links.iter_mut().collect::<Vec<_>>(), &mut |_| {});
        }
    }

    fn line(&self, axis: usize) -> impl Iterator<Item = isize> + Clone + use<> {
        self.window.along(1 - axis).map(|along| along as isize)
    }

    /// In a period of one cell, the diagonals are links across the axis.
    fn fold(&mut self, axis: usize) {
        for cell in self.line(axis).map(|along| cell(axis, 0, along)) {
            let links = &mut self.operator.links;
            let diagonals: f32 = links[RISING..].iter_mut().map(|link| std::mem::take(link.cell(cell))).sum();
            *links[1 - axis].cell(cell) += diagonals;
            *links[axis].cell(cell) = 0.0;
        }
    }

    /// The spare cell sits in the middle of the links that cross the period, so each half is twice as strong.
    fn bridge(&mut self, axis: usize, last: isize) {
        let (line, links) = (self.line(axis), &mut self.operator.links);
        let has_diagonals = links.len() > RISING;
        // A negative link would make the operator indefinite if it were doubled.
        for (_, link) in links.iter_mut().enumerate().filter(|(kind, _)| *kind != 1 - axis) {
            for cell in line
                .clone()
                .next()
                .map(|first| first - 1)
                .into_iter()
                .chain(line.clone())
                .map(|along| cell(axis, last, along))
            {
                *link.cell(cell) = 2.0 * link.cell(cell).max(0.0);
            }
        }
        for along in line {
            let mut arriving = *links[axis].cell(cell(axis, last, along));
            if has_diagonals {
                arriving +=
                    *links[RISING].cell(cell(axis, last, along - 1)) + *links[FALLING].cell(cell(axis, last, along));
            }
            *links[axis].cell(cell(axis, last + 1, along)) = arriving;
        }
    }
}

fn cell(axis: usize, across: isize, along: isize) -> [isize; 2] {
    if axis == 0 { [across, along] } else { [along, across] }
}
