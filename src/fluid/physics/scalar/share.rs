//! What one fluid holds of a scalar, and the planes that tell its value away from the centroids.

use super::cells::{AROUND, Cells};
use crate::fluid::mesh::{At, Dense, Mirror, Node, Patch, sweep};
use crate::simd::{Simd, Wide};

/// Centroids that spread over less than about the root of this, in cells, tell no gradient in that direction.
const LEAST_SPREAD: f64 = 3e-4;

/// All is 0 where the fluid is absent, and valid in one layer of ghosts.
#[derive(Clone)]
pub struct Share {
    /// φ at the centroids.
    pub values: Dense,
    /// ∂φ/∂t of all but advection, in the last step.
    pub rates: Dense,
    /// h∇φ.
    pub gradients: [Dense; 2],
}

impl Share {
    pub fn new(patch: &Patch) -> Self {
        let [values, rates] = patch.zeros();
        Self { values, rates, gradients: patch.zeros() }
    }

    /// Finds the gradients, and fills the ghosts. Collective among neighbours.
    pub fn fit(&mut self, patch: &Patch, (cells, fluid): (&Cells, usize)) {
        patch.fill_ghosts([&mut self.values, &mut self.rates], (1, [Mirror::even(Node::Center), Mirror::NONE]));
        let (values, [along_x, along_y]) = (&self.values, &mut self.gradients);
        sweep!(in (patch, &cells.cover.windows[fluid]), [values], [along_x, along_y], |at| {
            let marks = cells.marks[at.vector()];
            let is_plain = at.simd.mask(marks.holds[fluid] & !marks.beside);
            let mut others = [at.simd.splat(0.0); 2];
            if marks.beside != 0 {
                others = fitted(at, (cells, fluid), values);
            }
            at.set(along_x, ((at.slope(values, 0) + at.by(0, 1).slope(values, 0)) * 0.5).only(is_plain, others[0]));
            at.set(along_y, ((at.slope(values, 1) + at.by(1, 1).slope(values, 1)) * 0.5).only(is_plain, others[1]));
        });
        patch.fill_ghosts([along_x, along_y], (1, [Mirror::NONE; 2]));
    }

    /// φ at a centre, on the plane of the cell that is some `steps` away, and the fluid's volume there.
    #[inline(always)]
    fn on_plane<S: Simd>(&self, at: At<S>, (cells, fluid): (&Cells, usize), steps: [isize; 2]) -> [Wide<S>; 2] {
        let (other, [x, y]) = cells.neighbour(fluid, at, steps);
        let rise = other.get(&self.gradients[0]) * x + other.get(&self.gradients[1]) * y;
        [other.get(&self.values) - rise, other.get(&cells.volumes[fluid])]
    }

    /// Replaces the `centers` beside the cut cells by what the planes tell. A whole cell's stays within some `bounds`.
    fn continue_planes(
        &self,
        patch: &Patch,
        (cells, fluid): (&Cells, usize),
        [least, most]: [f64; 2],
        centers: &mut Dense,
    ) {
        sweep!(in (patch, &cells.cover.band), [], [centers], |at| {
            let (beside, zero) = (cells.marks[at.vector()].beside, at.simd.splat(0.0));
            if beside == 0 {
                continue;
            }
            let (mut sum, mut weight) = (zero, zero);
            for steps in AROUND {
                let [value, volume] = self.on_plane(at, (cells, fluid), steps);
                (sum, weight) = (sum + volume * value, weight + volume);
            }
            // A centre may lie beyond the fluid, and there the value goes on past its extreme.
            let [own, volume] = self.on_plane(at, (cells, fluid), [0; 2]);
            let own = own.only(at.get(&cells.volumes[1 - fluid]).above(0.0), own.max(least).min(most));
            let (is_found, kept) = (at.simd.mask(beside & at.bits(weight.above(0.0))), at.get(centers));
            at.set(centers, own.only(volume.above(0.0), sum / weight).only(is_found, kept));
        });
    }
}

/// The gradient of the plane that best fits the values at a fluid's centroids around a cell. It is 0 where the fluid is absent.
#[inline(always)]
fn fitted<S: Simd>(at: At<S>, (cells, fluid): (&Cells, usize), values: &[f64]) -> [Wide<S>; 2] {
    let (is_present, zero) = (at.get(&cells.volumes[fluid]).above(0.0), at.simd.splat(0.0));
    if at.bits(is_present) == 0 {
        return [zero; 2];
    }
    let (mut weights, mut means) = (zero, [zero; 8]);
    for steps in AROUND {
        let (other, [x, y]) = cells.neighbour(fluid, at, steps);
        let (weight, value) = (other.get(&cells.volumes[fluid]), other.get(values) - at.get(values));
        weights += weight;
        for (mean, term) in means.iter_mut().zip([x, y, value, x * x, x * y, y * y, x * value, y * value]) {
            *mean = weight.mul_add(term, *mean);
        }
    }
    let per_weight = 1.0 / weights;
    for mean in &mut means {
        *mean = *mean * per_weight;
    }
    let [x, y, value, xx, xy, yy, xv, yv] = means;
    let (xx, xy, yy) = (xx - x * x + LEAST_SPREAD, xy - x * y, yy - y * y + LEAST_SPREAD);
    let (xv, yv, scale) = (xv - x * value, yv - y * value, 1.0 / (xx * yy - xy * xy));
    [((yy * xv - xy * yv) * scale).only(is_present, 0.0), ((xx * yv - xy * xv) * scale).only(is_present, 0.0)]
}

/// Writes each fluid's φ at this rank's `centers`, continued for a cell past that fluid. Further on it is that of the other fluid.
/// Each has its `ranges`.
pub fn find_centers(
    (patch, cells): (&Patch, &Cells),
    shares: &[Share; 2],
    ranges: [[f64; 2]; 2],
    centers: &mut [Dense; 2],
) {
    let ([inside, outside], [of_inside, of_outside]) = (shares.each_ref().map(|it| &it.values), &mut *centers);
    sweep!(patch.cells(), [inside, outside], [of_inside, of_outside], |at| {
        let present = at.get(inside) + at.get(outside);
        at.set(of_inside, present);
        at.set(of_outside, present);
    });
    for (fluid, range @ [least, most]) in ranges.into_iter().enumerate() {
        shares[fluid].continue_planes(
            patch,
            (cells, fluid),
            if least <= most { range } else { [0.0; 2] },
            &mut centers[fluid],
        );
    }
}
