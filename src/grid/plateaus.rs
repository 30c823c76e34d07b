//! Which side of the interface the blocks without cells are on.
//!
//! No map of them is kept. The sign changes only in blocks that hold cells, so walk right to the
//! first such block, or else up the last column to one, or else on to the upper right corner.

use super::{Cells, Grid, Place};

/// What the walk needs to know of a block that holds cells.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Landmark {
    pub place: Place,
    lower_left_inside: u32,
    lower_right_inside: u32,
}

impl Landmark {
    pub fn new(grid: &Grid, place: Place, psi: &Cells) -> Self {
        let last = grid.span(0, place.0[0] as usize).len() - 1;
        Self { place, lower_left_inside: (psi[[0, 0]] > 0.0).into(), lower_right_inside: (psi[[last, 0]] > 0.0).into() }
    }
}

#[derive(Clone)]
pub struct Plateaus {
    /// Sorted by row, then column.
    landmarks: Vec<Landmark>,
    last_column: Vec<Landmark>,
    corner_inside: bool,
}

impl Plateaus {
    /// `landmarks` must cover the rows that will be asked about, and the last column.
    pub fn new(grid: &Grid, mut landmarks: Vec<Landmark>, corner_inside: bool) -> Self {
        landmarks.sort_unstable_by_key(|mark| (mark.place.0[1], mark.place.0[0]));
        let last_column = landmarks.iter().filter(|mark| mark.place.0[0] == grid.last_place().0[0]).copied().collect();
        Self { landmarks, last_column, corner_inside }
    }

    pub fn is_inside(&self, Place([column, row]): Place) -> bool {
        let right = self.landmarks.partition_point(|mark| (mark.place.0[1], mark.place.0[0]) < (row, column));
        if let Some(mark) = self.landmarks.get(right).filter(|mark| mark.place.0[1] == row) {
            return mark.lower_left_inside != 0;
        }
        let above = self.last_column.partition_point(|mark| mark.place.0[1] < row);
        self.last_column.get(above).map_or(self.corner_inside, |mark| mark.lower_right_inside != 0)
    }
}
