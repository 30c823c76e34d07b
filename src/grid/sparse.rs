//! A field as blocks and plateaus, from which any window can be laid out densely.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use rustc_hash::FxHashMap;

use super::{Cells, Grid, Place, Plateaus, Window};

pub struct SparseField {
    pub grid: Grid,
    pub blocks: FxHashMap<Place, Cells>,
    pub plateaus: Plateaus,
    /// The field's value outside the phase, and inside.
    pub on_plateau: [f64; 2],
}

impl SparseField {
    fn plateau_value(&self, place: Place) -> f64 {
        self.on_plateau[usize::from(self.plateaus.is_inside(place))]
    }

    /// Whether a window holds nothing but a plateau of this value.
    pub fn is_uniformly(&self, window: Window, value: f64) -> bool {
        window.places(&self.grid).all(|place| !self.blocks.contains_key(&place) && self.plateau_value(place) == value)
    }

    pub fn value(&self, cell: [usize; 2]) -> f64 {
        let place = self.grid.place_of(cell);
        self.blocks
            .get(&place)
            .map_or_else(|| self.plateau_value(place), |cells| cells[self.grid.window_of(place).local(cell)])
    }

    /// `target` is indexed `[j, i]` from the window's first cell.
    pub fn paint(&self, window: Window, mut target: ArrayViewMut2<f64>) {
        for place in window.places(&self.grid) {
            let block = self.grid.window_of(place);
            let common = block.overlap(&window);
            let [width, height] = common.size();
            let part = |[i, j]: [usize; 2]| s![j..j + height, i..i + width];
            let mut target = target.slice_mut(part(window.local(common.lower())));
            match self.blocks.get(&place) {
                Some(cells) => target.assign(&ArrayView2::from(&cells.0[..]).slice(part(block.local(common.lower())))),
                None => target.fill(self.plateau_value(place)),
            }
        }
    }

    pub fn dense(&self, window: Window) -> Array2<f64> {
        let [width, height] = window.size();
        let mut values = Array2::zeros((height, width));
        self.paint(window, values.view_mut());
        values
    }
}
