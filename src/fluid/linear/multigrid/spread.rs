//! Coarsening a graded grid, whose cells must get squarer on the way down for the point smoother to serve.
//!
//! A level keeps every second cell. So each cell that is too wide to be joined yet is stored with a spare one after it, which only
//! passes the flux on along that axis, and is the one that goes.

use super::colours::Colours;
use crate::fluid::mesh::{Dense, Number, Plane, Scaled};
use crate::grid::{Grid, Window};
use crate::parallel::{CopyRows, ReadRows, WriteRows};

/// A cell is joined once it is at most this many times as wide as its level's finest. With less there are more spare cells, and with
/// more the smoother misses errors.
const WIDEST: f64 = 2.0;

/// Along one axis, where a level stores its cells. All but the `narrow` ones that follow the first `wide` ones have a spare.
#[derive(Clone, Copy)]
pub struct Spread {
    wide: usize,
    narrow: usize,
    count: usize,
}

/// Stored cells of a row that are all narrow or all wide and spare: how far into the row they begin, and how many they are.
struct Stretch {
    skipped: usize,
    length: usize,
    is_wide: bool,
}

impl Spread {
    /// The widths of a grid's cells along an axis, over that of the finest.
    pub fn first_widths(grid: &Grid, axis: usize) -> Vec<f64> {
        (0..grid.cells[axis]).map(|cell| grid.stretch(axis, cell as f64 + 0.5)).collect()
    }

    /// Turns a level's `widths` into those of the next.
    pub fn of(widths: &mut Vec<f64>) -> Self {
        let (count, is_narrow) = (widths.len(), |width: &f64| *width <= WIDEST);
        let wide = widths.iter().position(is_narrow).unwrap_or(count);
        let narrow = widths[wide..].iter().take_while(|width| is_narrow(width)).count();
        // The wide cells after them must be the ones that are kept.
        let narrow = if count == 1 { 1 } else { narrow.next_multiple_of(2).min(count - wide) };
        let spread = Self { wide: wide.min(count - narrow), narrow, count };
        let mut next = vec![0.0; spread.stored(count).div_ceil(2)];
        widths.iter().enumerate().for_each(|(cell, width)| next[spread.stored(cell) / 2] += width / 2.0);
        *widths = next;
        spread
    }

    pub fn has_spares(self) -> bool {
        self.narrow < self.count
    }

    /// Where a cell is stored. For the count of cells, it is the count of stored ones.
    pub fn stored(self, cell: usize) -> usize {
        2 * cell - cell.clamp(self.wide, self.wide + self.narrow) + self.wide
    }

    /// The cell that is stored somewhere, or whose spare is; and whether it is the spare. Both may lie beyond a period.
    #[inline(always)]
    fn cell(self, stored: isize) -> (isize, bool) {
        let (period, first) = (self.stored(self.count) as isize, 2 * self.wide as isize);
        let (periods, within) = if (0..period).contains(&stored) {
            (0, stored)
        } else {
            (stored.div_euclid(period), stored.rem_euclid(period))
        };
        let doubled = within + within.clamp(first, first + self.narrow as isize) - first;
        (periods * self.count as isize + doubled / 2, doubled % 2 == 1)
    }

    #[inline(always)]
    fn is_wide(self, cell: isize) -> bool {
        let cell = if (0..self.count as isize).contains(&cell) { cell } else { cell.rem_euclid(self.count as isize) };
        !(self.wide..self.wide + self.narrow).contains(&(cell as usize))
    }

    /// Parts so many stored cells from a `first` on, which cross no period.
    #[inline(always)]
    fn stretches(self, first: isize, length: usize) -> impl Iterator<Item = Stretch> {
        let (first, begin) = (first as usize, 2 * self.wide);
        let [from, to] = [begin, begin + self.narrow].map(|end| end.saturating_sub(first).min(length));
        let parts = [(0, from, true), (from, to, false), (to, length, true)].into_iter().filter(|it| it.0 < it.1);
        parts.map(|(skipped, end, is_wide)| Stretch { skipped, length: end - skipped, is_wide })
    }
}

/// What a field is, which tells what a spare cell has of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// It has none.
    OfCell,
    /// It lies in the middle of the link along this axis, so each half is twice as strong.
    Link(usize),
    /// No diagonal crosses one. See [`drop_diagonals`].
    Diagonal,
}

impl Meaning {
    /// The factors of a wide cell along an axis, and of its spare.
    #[inline(always)]
    fn factors(self, axis: usize) -> [f64; 2] {
        match self {
            Self::Link(along) if along == axis => [2.0; 2],
            Self::Diagonal => [0.0; 2],
            _ => [1.0, 0.0],
        }
    }
}

/// A field that is read at the stored cells.
pub struct Spreading<'a, T>(pub Scaled<'a, T>, pub [Spread; 2], pub Meaning);

impl<T: Number> Spreading<'_, T> {
    /// The values from that of a stored cell on, and their factor in its row.
    #[inline(always)]
    fn from(&self, [i, j]: [isize; 2]) -> (&[T], f64) {
        let Self(Scaled(field, scale), [across, up], meaning) = self;
        let (row, is_spare) = up.cell(j);
        let factor = if up.is_wide(row) { meaning.factors(1)[usize::from(is_spare)] } else { 1.0 };
        (&field[field.frame.index([across.cell(i).0, row])..], factor * (*scale).into())
    }
}

impl<T: Number> ReadRows for Spreading<'_, T> {
    #[inline(always)]
    fn read(&self, [first, j]: [isize; 2], row: &mut [f64]) {
        for Stretch { skipped, length, is_wide } in self.1[0].stretches(first, row.len()) {
            let ((values, factor), odd) = (self.from([first + skipped as isize, j]), (first as usize + skipped) % 2);
            for (k, value) in row[skipped..][..length].iter_mut().enumerate() {
                let (cell, more) = if is_wide { ((k + odd) / 2, self.2.factors(0)[(k + odd) % 2]) } else { (k, 1.0) };
                *value = (values[cell] * T::nearest(factor * more)).into();
            }
        }
    }
}

impl<T: Number> CopyRows<Colours> for Spreading<'_, T> {
    #[inline(always)]
    fn copy(&self, to: &mut Colours, [[first, j], target]: [[isize; 2]; 2], length: usize) {
        for Stretch { skipped, length, is_wide } in self.1[0].stretches(first, length) {
            let ((values, factor), odd) = (self.from([first + skipped as isize, j]), (first as usize + skipped) % 2);
            let target = [target[0] + skipped as isize, target[1]];
            // What a spare cell lacks is never written, and stays 0.
            if factor == 0.0 {
                return;
            } else if !is_wide {
                to.part(target, &values[..length], T::nearest(factor));
                continue;
            }
            for k in (0..2).filter(|k| self.2.factors(0)[(k + odd) % 2] != 0.0) {
                let factor = T::nearest(factor * self.2.factors(0)[(k + odd) % 2]);
                let line = to.line_mut([target[0] + k as isize, target[1]], (length + 1 - k) / 2);
                line.iter_mut()
                    .zip(&values[(k + odd) / 2..])
                    .for_each(|(to, &value)| *to = (value * factor).into() as f32);
            }
        }
    }
}

/// A field that takes its own cells from among the stored ones, as far as it holds them.
pub struct Gathering<'a, T> {
    pub field: &'a mut Dense<T>,
    pub spreads: [Spread; 2],
    /// The stored cells that it holds along each axis: the first, and the end.
    pub held: [[isize; 2]; 2],
}

impl<T: Number> Gathering<'_, T> {
    /// Passes `take` each stretch of a row that is held: how far into the row it begins, whether its cells are wide, and where they go.
    #[inline(always)]
    fn each(&mut self, [first, j]: [isize; 2], length: usize, mut take: impl FnMut(usize, bool, &mut [T])) {
        let ([across, up], [[left, right], [bottom, top]]) = (self.spreads, self.held);
        let (begin, end, (row, is_spare)) = (first.max(left), (first + length as isize).min(right), up.cell(j));
        if is_spare || !(bottom..top).contains(&j) || begin >= end {
            return;
        }
        let within = begin.rem_euclid(across.stored(across.count) as isize);
        for Stretch { skipped, length, is_wide } in across.stretches(within, (end - begin) as usize) {
            let odd = if is_wide { (within as usize + skipped) % 2 } else { 0 };
            let (stored, count) =
                (begin + (skipped + odd) as isize, if is_wide { (length + 1 - odd) / 2 } else { length });
            let start = self.field.frame.index([across.cell(stored).0, row]);
            take((stored - first) as usize, is_wide, &mut self.field[start..][..count]);
        }
    }
}

impl<T: Number> WriteRows for Gathering<'_, T> {
    #[inline(always)]
    fn write(&mut self, first: [isize; 2], row: &[f64]) {
        self.each(first, row.len(), |skipped, is_wide, cells| {
            let values = row[skipped..].iter().step_by(1 + usize::from(is_wide));
            cells.iter_mut().zip(values).for_each(|(cell, &value)| *cell = T::nearest(value));
        });
    }
}

impl<T: Number> CopyRows<Gathering<'_, T>> for &mut Colours {
    #[inline(always)]
    fn copy(&self, to: &mut Gathering<T>, [source, target]: [[isize; 2]; 2], length: usize) {
        to.each(
            target,
            length,
            #[inline(always)]
            |skipped, is_wide, cells| {
                let first = [source[0] + skipped as isize, source[1]];
                if !is_wide {
                    return self.mix(first, cells);
                }
                cells.iter_mut().zip(self.line(first)).for_each(|(cell, &value)| *cell = T::nearest(value.into()));
            },
        );
    }
}

impl Spread {
    /// The stored cells of some of a level's own, which may reach past a period.
    pub fn stored_range(self, [first, end]: [isize; 2]) -> [isize; 2] {
        let (count, period) = (self.count as isize, self.stored(self.count) as isize);
        [first, end].map(|cell| cell.div_euclid(count) * period + self.stored(cell.rem_euclid(count) as usize) as isize)
    }
}

/// A diagonal that would cross a spare cell gives half its strength to each side of its square, which resists any even slope as much.
/// `links` are those of a `window`'s cells, and of the ghosts before it.
pub fn drop_diagonals([across, up]: [Spread; 2], window: Window, links: &mut [Plane; 5]) {
    let ([along_x, along_y, rising, falling, _], width) = (links, window.size()[0]);
    let first = window.lower()[0] as isize;
    let flags = Vec::from_iter((first - 1..first + width as isize).map(|column| f32::from(across.is_wide(column))));
    let (before, own) = (&flags[..width], &flags[1..]);
    for row in window.along(1).map(|row| row as isize) {
        let (start, stride) = (rising.frame.index([first, row]), rising.frame.stride);
        let [here, left, below] =
            [0, 1, stride].map(|back| [&rising[start - back..][..width], &falling[start - back..][..width]]);
        let (along_x, along_y) = (&mut along_x[start..][..width], &mut along_y[start..][..width]);
        let [in_row, in_row_below] = [row, row - 1].map(|row| f32::from(up.is_wide(row)));
        for k in 0..width {
            let half =
                |[rising, falling]: [&[f32]; 2], flag: f32| 0.5 * flag * (rising[k].max(0.0) + falling[k].max(0.0));
            let of_own = half(here, own[k].max(in_row));
            let (x, y) = (
                along_x[k] + of_own + half(below, own[k].max(in_row_below)),
                along_y[k] + of_own + half(left, before[k].max(in_row)),
            );
            // A negative link would make a spare cell's diagonal negative.
            (along_x[k], along_y[k]) =
                (if own[k] > 0.0 { x.max(0.0) } else { x }, if in_row > 0.0 { y.max(0.0) } else { y });
        }
    }
}
