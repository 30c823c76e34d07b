//! A scalar as a case gives it.

use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::grid::Grid;

/// Each pair is for the inside and the outside fluid.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scalar {
    pub name: String,
    pub initial: [String; 2],
    pub conductivity: [f64; 2],
    pub capacity: [f64; 2],
    pub source: [Option<String>; 2],
    /// The outside value over the inside one, at the contour.
    pub partition: f64,
    /// It takes the place of the `initial` value, as far as it reaches.
    #[serde(skip)]
    pub earlier: Option<Arc<Stored>>,
}

/// A scalar in a frame of an earlier result. Both arrays are indexed `[j, i]`.
#[derive(Debug)]
pub struct Stored {
    pub grid: Grid,
    pub values: Array2<f64>,
    /// The number of the fluid at each centre, if no solid is there.
    pub fluids: Array2<Option<u8>>,
}

impl Scalar {
    /// Each fluid's value, for a unit of the potential φ.
    pub fn solubility(&self) -> [f64; 2] {
        [1.0, self.partition]
    }

    /// In those fluids that conduct it.
    pub fn diffusivities(&self) -> impl Iterator<Item = f64> {
        (0..2).map(|fluid| self.conductivity[fluid] / self.capacity[fluid]).filter(|&it| it > 0.0)
    }

    /// The capacities and the conductivities that go with φ.
    pub fn coefficients(&self) -> [[f64; 2]; 2] {
        [self.capacity, self.conductivity].map(|pair| [pair[0], pair[1] * self.partition])
    }

    /// Whether it passes from one fluid to the other.
    pub fn crosses(&self) -> bool {
        self.coefficients()[1].iter().all(|&it| it > 0.0)
    }

    /// The fluid that conducts better, in which φ is the smoother.
    pub fn leader(&self) -> usize {
        let [inside, outside] = self.coefficients()[1];
        usize::from(outside > inside)
    }
}

impl Stored {
    /// The value at a point, from the nearest centres that hold a `fluid`.
    pub fn at(&self, fluid: usize, point: [f64; 2]) -> Option<f64> {
        let (grid, place, mut sums) = (&self.grid, self.grid.to_cells(point), [0.0; 2]);
        let around = [0, 1].map(|axis| {
            let (first, count) = ((place[axis] - 0.5).floor() as isize, grid.cells[axis] as isize);
            let is_covered = (-1..count).contains(&first);
            (first - 1..first + 3)
                .filter(move |&it| is_covered && (grid.periodic[axis] || (0..count).contains(&it)))
                .map(move |it| (it.rem_euclid(count) as usize, (1.0 - (it as f64 + 0.5 - place[axis]).abs()).max(1e-9)))
        });
        for ((i, across), (j, up)) in around[1].clone().flat_map(|row| around[0].clone().map(move |it| (it, row))) {
            if self.fluids[[j, i]] == Some(fluid as u8) {
                sums = [sums[0] + across * up, sums[1] + across * up * self.values[[j, i]]];
            }
        }
        (sums[0] > 0.0).then(|| sums[1] / sums[0])
    }
}
