//! What one fluid holds of a scalar, and the planes that tell its value away from the centroids.

use super::cells::{Cells, NOTHING, around};
use crate::fluid::mesh::{Dense, Mirror, Node, Patch, sweep};

/// Centroids that spread over less than about the root of this, in cells, tell no gradient in that direction.
const LEAST_SPREAD: f64 = 3e-4;

/// All is 0 where the fluid is absent, but for the `centers`.
#[derive(Clone)]
pub struct Share {
    /// φ at the centroids.
    pub values: Dense,
    /// ∂φ/∂t of all but advection, in the last step.
    pub rates: Dense,
    /// h∇φ.
    pub gradients: [Dense; 2],
    /// φ at the centres, continued for a cell past the fluid. Further on it is that of the other fluid.
    pub centers: Dense,
}

impl Share {
    pub fn new(patch: &Patch) -> Self {
        let [values, rates, centers] = patch.zeros();
        Self { values, rates, gradients: patch.zeros(), centers }
    }

    #[inline]
    pub fn gradient(&self, cell: usize) -> [f64; 2] {
        [self.gradients[0][cell], self.gradients[1][cell]]
    }

    /// Finds the gradients, and fills the ghosts. Collective among neighbours.
    pub fn fit(&mut self, patch: &Patch, (cells, fluid): (&Cells, usize)) {
        let (volumes, [along_x, along_y]) = (&cells.volumes[fluid], &mut self.gradients);
        patch.fill_ghosts([&mut self.values, &mut self.rates], (2, [Mirror::even(Node::Center); 2]));
        let values = &self.values;
        sweep!(patch.cells(), [values, volumes], [along_x, along_y], |at| {
            let is_present = at.get(volumes).above(0.0);
            at.set(along_x, ((at.slope(values, 0) + at.by(0, 1).slope(values, 0)) * 0.5).only(is_present, 0.0));
            at.set(along_y, ((at.slope(values, 1) + at.by(1, 1).slope(values, 1)) * 0.5).only(is_present, 0.0));
        });
        for &cell in cells.beside.iter().filter(|&&cell| volumes[cell] > 0.0) {
            let mut sums = [0.0; 9];
            for (other, way) in around(patch, cell).into_iter().filter(|it| volumes[it.0] > 0.0) {
                let (weight, [x, y]) = (volumes[other], [0, 1].map(|k| way[k] + cells.offsets[fluid][k][other]));
                let value = values[other] - values[cell];
                let terms = [1.0, x, y, value, x * x, x * y, y * y, x * value, y * value];
                sums = std::array::from_fn(|k| sums[k] + weight * terms[k]);
            }
            let [_, x, y, value, xx, xy, yy, xv, yv] = sums.map(|sum| sum / sums[0]);
            let (xx, xy, yy) = (xx - x * x + LEAST_SPREAD, xy - x * y, yy - y * y + LEAST_SPREAD);
            let (xv, yv, scale) = (xv - x * value, yv - y * value, 1.0 / (xx * yy - xy * xy));
            (along_x[cell], along_y[cell]) = ((yy * xv - xy * yv) * scale, (xx * yv - xy * xv) * scale);
        }
        patch.fill_ghosts([along_x, along_y], (1, [NOTHING; 2]));
    }

    /// Finds the `centers` from the gradients, within some `bounds`. `other` has the values of the other fluid.
    pub fn find_centers(&mut self, patch: &Patch, (cells, fluid): (&Cells, usize), other: &Dense, bounds: [f64; 2]) {
        let (volumes, values, centers) = (&cells.volumes[fluid], &self.values, &mut self.centers);
        sweep!(patch.cells(), [values, volumes, other], [centers], |at| {
            at.set(centers, at.get(values).only(at.get(volumes).above(0.0), at.get(other)));
        });
        for &cell in &cells.beside {
            let from = |other: usize, way: [f64; 2]| {
                let slope = |k: usize| self.gradients[k][other] * (way[k] + cells.offsets[fluid][k][other]);
                values[other] - (slope(0) + slope(1))
            };
            let mut sums = [0.0; 2];
            if volumes[cell] > 0.0 {
                sums = [1.0, from(cell, [0.0; 2])];
            } else {
                for (other, way) in around(patch, cell).into_iter().filter(|it| volumes[it.0] > 0.0) {
                    sums = [sums[0] + volumes[other], sums[1] + volumes[other] * from(other, way)];
                }
            }
            if sums[0] > 0.0 {
                // A centre may lie beyond the fluid, and there the value goes on past its extreme.
                let value = sums[1] / sums[0];
                centers[cell] = if cells.part(fluid, cell) == 1.0 { value.clamp(bounds[0], bounds[1]) } else { value };
            }
        }
        patch.fill_ghosts([centers], (4, [Mirror::even(Node::Center)]));
    }
}
