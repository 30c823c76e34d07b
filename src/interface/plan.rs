//! Writing fields into a host's own arrays, step after step.

use ndarray::{ArrayViewMut2, s};

use super::fields::Piece;
use super::{BandBlock, Interface};
use crate::error::{Error, Result, refuse};
use crate::grid::{Cells, Grid, Place, SIDE, Tile, Window};
use crate::parallel::Outbox;
use crate::scheme::Quantity;

/// In so few steps the contour cannot cross half the band. So a block that has left the band is on the side that it
/// mostly was on, and no other has changed sides.
const FEW_STEPS: u64 = 3;

/// What a host's arrays hold on a block.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Unknown,
    Plateau {
        inside: bool,
    },
    Band {
        is_mostly_inside: bool,
    },
    /// As it was at the last call, and not yet written in this one.
    OldBand {
        is_mostly_inside: bool,
    },
}

/// Which fields a host wants on its window, and what its arrays already hold. See [`Interface::plan`].
#[derive(Clone)]
pub struct FieldPlan {
    quantities: Vec<Quantity>,
    grid: Grid,
    window: Window,
    /// Every rank's.
    windows: Vec<Window>,
    /// The window's blocks, as if they were cells, and what is in each, row by row.
    places: Window,
    contents: Vec<Contents>,
    in_band: Vec<Place>,
    /// For each block and field, a bit for each row that is known to hold only zeros.
    zero_rows: Vec<u16>,
    /// The interface that was last written, and its steps then.
    last: Option<(u64, u64)>,
    /// The address of each array and some of its values, to tell when the host passes others.
    fingerprint: Vec<u64>,
}

impl FieldPlan {
    /// Makes the next [`Interface::fill`] write every cell, as after the host has changed the arrays.
    pub fn forget(&mut self) {
        self.fingerprint.clear();
    }

    fn check(&self, grid: &Grid, arrays: &[ArrayViewMut2<f64>]) -> Result<()> {
        let [columns, rows] = self.window.size();
        if *grid != self.grid {
            refuse!("the plan was made for another grid");
        } else if arrays.len() != self.quantities.len() {
            refuse!("the plan has {} fields, but {} arrays were given", self.quantities.len(), arrays.len());
        }
        match arrays
            .iter()
            .find(|array| array.dim() != (rows, columns) && !(array.is_empty() && self.window.is_empty()))
        {
            Some(array) => {
                refuse!("an array has the shape (y, x) = {:?}, but the window ({rows}, {columns})", array.dim())
            }
            None => Ok(()),
        }
    }

    fn fingerprint_of(&self, arrays: &[ArrayViewMut2<f64>]) -> Vec<u64> {
        let ([columns, rows], mut words) = (self.window.size(), Vec::new());
        let in_band = self.in_band.iter().step_by(self.in_band.len() / 4 + 1);
        let in_band = in_band.map(|&place| self.grid.window_of(place).overlap(&self.window));
        for array in arrays.iter().filter(|array| !array.is_empty()) {
            words.extend([array.as_ptr() as u64, array.strides()[0] as u64, array.strides()[1] as u64]);
            words.extend((0..8).map(|k| array[[rows * k / 8, columns * (3 * k % 8) / 8]].to_bits()));
            let sum = |part: Window| {
                part.cells().map(|cell| self.window.local(cell)).map(|[i, j]| array[[j, i]]).sum::<f64>()
            };
            words.extend(in_band.clone().map(|part| sum(part).to_bits()));
        }
        words
    }

    fn number_of(&self, Place([i, j]): Place) -> usize {
        let [i, j] = self.places.local([i as usize, j as usize]);
        j * self.places.size()[0] + i
    }

    fn contents(&mut self, place: Place) -> &mut Contents {
        let number = self.number_of(place);
        &mut self.contents[number]
    }

    fn zero_rows(&mut self, place: Place, field: usize) -> &mut u16 {
        let number = self.number_of(place) * self.quantities.len() + field;
        &mut self.zero_rows[number]
    }

    /// Each row of a host's array costs a miss of the cache, so those that stay zero are left alone.
    fn write_block(
        &mut self,
        arrays: &mut [ArrayViewMut2<f64>],
        (place, field): (Place, usize),
        values: &Cells,
        is_mostly_inside: bool,
    ) {
        let block = self.grid.window_of(place);
        let common = block.overlap(&self.window);
        let ([i, j], [left, bottom], [columns, rows]) =
            (self.window.local(common.lower()), block.local(common.lower()), common.size());
        let zero_rows = self.zero_rows(place, field);
        for (k, values) in values.0.iter().enumerate().skip(bottom).take(rows) {
            let is_zero = values.iter().fold(0, |bits, value| bits | value.to_bits()) == 0;
            if is_zero && *zero_rows >> k & 1 == 1 {
                continue;
            }
            *zero_rows = *zero_rows & !(1 << k) | u16::from(is_zero) << k;
            let mut row = arrays[field].row_mut(j + k - bottom);
            match row.as_slice_mut().filter(|_| columns == SIDE) {
                Some(row) => row[i..i + SIDE].copy_from_slice(values),
                None => (0..columns).for_each(|n| row[i + n] = values[left + n]),
            }
        }
        if !matches!(
            std::mem::replace(self.contents(place), Contents::Band { is_mostly_inside }),
            Contents::Band { .. }
        ) {
            self.in_band.push(place);
        }
    }

    fn write_plateau(&mut self, arrays: &mut [ArrayViewMut2<f64>], place: Place, inside: bool, plateau: f64) {
        let common = self.grid.window_of(place).overlap(&self.window);
        let ([i, j], [columns, rows]) = (self.window.local(common.lower()), common.size());
        for (field, array) in arrays.iter_mut().enumerate() {
            let value = self.quantities[field].on_plateau(plateau)[usize::from(inside)];
            array.slice_mut(s![j..j + rows, i..i + columns]).fill(value);
            *self.zero_rows(place, field) = if value == 0.0 { u16::MAX } else { 0 };
        }
        *self.contents(place) = Contents::Plateau { inside };
    }
}

impl Interface {
    /// A plan for [`Self::fill`], to be kept. Collective: each rank asks for the same fields on any window, or on an
    /// empty one.
    ///
    /// # Errors
    /// If a rank's window reaches outside the grid, or the ranks ask for different fields.
    pub fn plan(&mut self, quantities: &[Quantity], window: Window) -> Result<FieldPlan> {
        let windows = self.team.gather_windows(&self.grid, window)?;
        if !self.team.all_say(&format!("{quantities:?}")) {
            refuse!("all ranks must ask for the same fields");
        }
        let as_cell = |Place(place): Place| Window::at(place.map(|index| index as usize), [1, 1]);
        let places = window.places(&self.grid).map(as_cell).reduce(Window::hull).unwrap_or_default();
        Ok(FieldPlan {
            quantities: quantities.to_vec(),
            grid: self.grid,
            contents: vec![Contents::Unknown; places.size()[0] * places.size()[1]],
            zero_rows: vec![0; places.size()[0] * places.size()[1] * quantities.len()],
            window,
            windows,
            places,
            in_band: Vec::new(),
            last: None,
            fingerprint: Vec::new(),
        })
    }

    /// Writes the plan's fields into one array each, indexed `[j, i]` from the window's first cell. Collective.
    ///
    /// Given the same arrays as the last time, it writes only the blocks that are in the band or have changed sides. So
    /// leave their values as they are, or call [`FieldPlan::forget`]. For arrays with ghost cells, pass a slice.
    ///
    /// # Errors
    /// If a rank's arrays do not fit its plan.
    pub fn fill(&mut self, plan: &mut FieldPlan, arrays: &mut [ArrayViewMut2<f64>]) -> Result<()> {
        let checked = plan.check(&self.grid, arrays);
        let has_new_arrays = checked.is_err() || plan.fingerprint_of(arrays) != std::mem::take(&mut plan.fingerprint);
        if has_new_arrays {
            plan.zero_rows.fill(0);
        }
        let is_recent =
            plan.last.take().is_some_and(|(id, steps)| id == self.identity && self.steps() - steps <= FEW_STEPS);
        let left = std::mem::take(&mut plan.in_band);
        for &place in &left {
            if let Contents::Band { is_mostly_inside } = *plan.contents(place) {
                *plan.contents(place) = Contents::OldBand { is_mostly_inside };
            }
        }
        let outbox = if checked.is_ok() { self.write_own_blocks(plan, arrays) } else { Outbox::default() };
        let (pieces, [has_failed, is_old]) =
            self.team.deliver_with_max(outbox, [checked.is_err(), !is_recent].map(f64::from));
        if has_failed > 0.0 {
            return self.team.agree(checked).and(Err(Error::Input("a rank's arrays do not fit".into())));
        }
        for Piece { place, field, is_mostly_inside, values } in &pieces {
            plan.write_block(arrays, (*place, *field), values, is_mostly_inside[0] != 0);
        }

        let plateaus = (is_old > 0.0).then(|| self.plateaus(&plan.windows, |rank| rank));
        for place in if plateaus.is_some() || has_new_arrays { plan.window.places(&self.grid).collect() } else { left }
        {
            let contents = *plan.contents(place);
            let inside = match (contents, &plateaus) {
                (Contents::Band { .. }, _) | (Contents::Unknown, None) => continue,
                (_, Some(plateaus)) => plateaus.is_inside(place),
                (Contents::Plateau { inside } | Contents::OldBand { is_mostly_inside: inside }, None) => inside,
            };
            if has_new_arrays || contents != (Contents::Plateau { inside }) {
                plan.write_plateau(arrays, place, inside, self.plateau());
            }
        }
        (plan.last, plan.fingerprint) = (Some((self.identity, self.steps())), plan.fingerprint_of(arrays));
        Ok(())
    }

    /// Returns what other ranks' windows need of them.
    fn write_own_blocks(&self, plan: &mut FieldPlan, arrays: &mut [ArrayViewMut2<f64>]) -> Outbox<Piece> {
        let (band, mut tile, mut outbox): (Vec<BandBlock>, _, _) =
            (self.band_blocks().collect(), Tile::ZERO, Outbox::default());
        let blocks: Vec<_> = band.iter().map(|at| at.block.window()).collect();
        for (rank, k) in Window::overlaps(&plan.windows, &blocks).collect::<Vec<_>>() {
            let (BandBlock { block, masks, .. }, place) = (band[k], band[k].block.place);
            let is_mostly_inside = 2 * masks.inside.count() > block.cells.count();
            self.gather(band[k], &mut tile);
            for field in 0..arrays.len() {
                let values = self.derive(plan.quantities[field], band[k], &tile);
                match rank == self.team.rank {
                    true => plan.write_block(arrays, (place, field), &values, is_mostly_inside),
                    false => outbox
                        .post(rank, Piece { place, field, is_mostly_inside: [is_mostly_inside.into(); 6], values }),
                }
            }
        }
        outbox
    }
}
