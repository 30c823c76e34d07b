//! A shape given by values on a grid of its own.

use ndarray::Array2;

use super::{Bounds, Level, Point, Shape};
use crate::error::{Result, refuse};
use crate::grid::Grid;
use crate::interpolation::Axis;

const MAX_VALUES: usize = 1 << 27;

pub fn check_size(width: usize, height: usize) -> Result<()> {
    if !(1..=MAX_VALUES).contains(&width.saturating_mul(height)) {
        refuse!("it has {width} by {height} values, but there must be from 1 to {MAX_VALUES} in all");
    }
    Ok(())
}

pub struct Raster {
    /// Positive inside, indexed `[y, x]`.
    values: Array2<f64>,
    axes: [Axis; 2],
    /// Whether the values are covered fractions, which jump across the outline.
    is_sharp: bool,
    /// How many of the values before `[y, x]` are positive.
    positives: Array2<u32>,
}

impl Raster {
    pub fn shape(values: Array2<f64>, axes: [Axis; 2], is_sharp: bool, grid: &Grid) -> Result<Shape> {
        let values = if is_sharp { without_steps(values) } else { values };
        let mut positives = Array2::zeros((values.nrows() + 1, values.ncols() + 1));
        for ((j, i), &value) in values.indexed_iter() {
            positives[[j + 1, i + 1]] =
                positives[[j, i + 1]] + positives[[j + 1, i]] - positives[[j, i]] + u32::from(value > 0.0);
        }
        let axes = [0, 1].map(|axis| axes[axis].clone().wrapped(grid.period(axis)));
        let [x, y] = [0, 1].map(|axis| axes[axis].extent().map(|end| end.clamp(-1e99, 1e99)));
        let shape = Shape::implicit(Self { values, axes, is_sharp, positives });
        let covers =
            [x, y].iter().enumerate().all(|(axis, ends)| ends[0] <= grid.lower[axis] && ends[1] >= grid.upper()[axis]);
        Ok(if covers { shape } else { shape.intersect(Shape::rectangle([x[0], y[0]], [x[1], y[1]])?) })
    }

    fn within_data(&self, axis: usize, coordinate: f64) -> f64 {
        let [low, high] = self.axes[axis].extent();
        coordinate.clamp(low, high)
    }
}

/// A function that is positive where a fraction exceeds `edge`, and whether it jumps across the outline.
pub fn level_of_fraction(fractions: Array2<f64>, edge: f64) -> (Array2<f64>, bool) {
    if !is_diffuse(&fractions) {
        return (fractions - edge, true);
    }
    // Eq. 7 turns a diffuse profile into something smooth enough for high-order interpolation. It is cut off where the
    // values are no better than their overshoot.
    let floor = fractions.fold(1e-15, |most: f64, &alpha| most.max(-alpha).max(alpha - 1.0)).min(0.1);
    let logit = |alpha: f64| (alpha.max(floor) / (1.0 - alpha).max(floor)).ln();
    (fractions.mapv_into(|alpha| logit(alpha) - logit(edge)), false)
}

/// Whether a fraction is still short of 0 and 1 two cells from its ½ contour, as in a level-set or phase-field code.
fn is_diffuse(fractions: &Array2<f64>) -> bool {
    let (mut crossings, mut saturated) = (0, 0);
    for line in fractions.windows((1, 6)).into_iter().chain(fractions.windows((6, 1))) {
        if line.iter().skip(2).take(2).filter(|&&value| value > 0.5).count() == 1 {
            crossings += 1;
            saturated += usize::from(line.iter().any(|value| !(1e-7..1.0 - 1e-7).contains(value)));
        }
    }
    20 * saturated < crossings
}

/// Blurs away the steps that cells leave in an outline. With the cell's own average and the B-spline the
/// blur has a variance of 1/2 + 1/12 + 1/3, which would shrink a drop; the second pass cancels that.
fn without_steps(mut values: Array2<f64>) -> Array2<f64> {
    for (axis, half_variance) in [0, 1].into_iter().flat_map(|axis| [(axis, 1.0 / 4.0), (axis, -11.0 / 24.0)]) {
        for mut line in values.lanes_mut(ndarray::Axis(axis)) {
            let (mut before, last) = (line[0], line.len() - 1);
            for k in 0..=last {
                let here = line[k];
                line[k] += half_variance * (before + line[last.min(k + 1)] - 2.0 * here);
                before = here;
            }
        }
    }
    values
}

impl Level for Raster {
    fn value(&self, point: Point) -> f64 {
        let [across, up] = [(0, point.0), (1, point.1)].map(|(axis, coordinate)| match self.is_sharp {
            true => self.axes[axis].smoothing_weights(self.within_data(axis, coordinate)),
            false => self.axes[axis].weights(self.within_data(axis, coordinate), 2),
        });
        let row = |j: usize| {
            across.terms().map(|(i, weight)| weight * self.values[[j, self.axes[0].position(i)]]).sum::<f64>()
        };
        up.terms().map(|(j, weight)| weight * row(self.axes[1].position(j))).sum()
    }

    fn may_change_sign(&self, bounds: Bounds) -> bool {
        let [x, y] = [0, 1].map(|axis| {
            let along = &self.axes[axis];
            let (first, last) = (along.locate(bounds.lower[axis]).0 - 2, along.locate(bounds.upper[axis]).0 + 3);
            let wraps = along.extent()[0].is_infinite() && (first < 0 || last >= along.len() as isize);
            let (a, b) = (along.position(first), along.position(last));
            if wraps { 0..along.len() } else { a.min(b)..a.max(b) + 1 }
        });
        let sums = &self.positives;
        let positives =
            sums[[y.end, x.end]] + sums[[y.start, x.start]] - sums[[y.start, x.end]] - sums[[y.end, x.start]];
        (1..x.len() * y.len()).contains(&(positives as usize))
    }
}
