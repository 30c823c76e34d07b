//! Polynomials through scattered values, by least squares.

/// The weights of each value in the coefficients of 1, x, y, x², xy and y². Each point comes with its own weight in the fit.
///
/// `stiffness` holds the terms of second order back, and an infinite one leaves a plane. Any plane is matched exactly, unless the
/// points lie nearly on one line.
pub fn fit(points: &[([f64; 2], f64)], stiffness: f64) -> Vec<[f64; 6]> {
    /// The variance of the points across such a line.
    const LEAST_SPREAD: f64 = 0.02;
    let (total, count) = (points.iter().map(|point| point.1).sum::<f64>(), if stiffness.is_finite() { 6 } else { 3 });
    let terms = |[x, y]: [f64; 2]| [1.0, x, y, x * x, x * y, y * y];
    let mut matrix = [[0.0; 6]; 6];
    for (terms, weight) in points.iter().map(|&(point, weight)| (terms(point), weight / total)) {
        (0..count).for_each(|j| (0..count).for_each(|k| matrix[j][k] += weight * terms[j] * terms[k]));
    }
    let [xx, xy, yy] = [[1, 1], [1, 2], [2, 2]].map(|[j, k]| matrix[j][k] - matrix[0][j] * matrix[0][k]);
    let lack = (LEAST_SPREAD - (xx.midpoint(yy) - ((xx - yy) / 2.0).hypot(xy))).max(0.0);
    // This measure of the second derivatives does not depend on the axes.
    (1..count).for_each(|k| matrix[k][k] += [0.0, lack, lack, stiffness, stiffness / 2.0, stiffness][k]);
    let inverse = inverse(matrix, count);
    let weights = |&(point, weight): &([f64; 2], f64)| {
        inverse.map(|row| row.iter().zip(terms(point)).map(|(entry, term)| entry * term).sum::<f64>() * weight / total)
    };
    points.iter().map(weights).collect()
}

/// Of the first `count` rows and columns, which must be positive definite.
fn inverse(mut matrix: [[f64; 6]; 6], count: usize) -> [[f64; 6]; 6] {
    for k in 0..count {
        let pivot = std::mem::replace(&mut matrix[k][k], 1.0);
        matrix[k] = matrix[k].map(|entry| entry / pivot);
        for j in (0..count).filter(|&j| j != k) {
            let (factor, row) = (std::mem::take(&mut matrix[j][k]), matrix[k]);
            matrix[j].iter_mut().zip(row).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_finds_a_plane_at_any_stiffness_and_a_parabola_at_none() {
        let points: Vec<_> =
            (0..14).map(|k| ([f64::from(k % 4) - 0.7, f64::from(k / 4) + 0.4], f64::from(1 + k % 3))).collect();
        let plane = [2.0, -1.0, 0.5, 0.0, 0.0, 0.0];
        for (stiffness, exact) in [(f64::INFINITY, plane), (0.3, plane), (0.0, [2.0, -1.0, 0.5, 0.3, -0.2, 0.1])] {
            let value =
                |[x, y]: [f64; 2]| [1.0, x, y, x * x, x * y, y * y].iter().zip(exact).map(|(a, b)| a * b).sum::<f64>();
            for (k, exact) in exact.into_iter().enumerate() {
                let found: f64 =
                    fit(&points, stiffness).iter().zip(&points).map(|(it, point)| it[k] * value(point.0)).sum();
                assert!((found - exact).abs() < 1e-11, "{stiffness}, {k}: {found}");
            }
        }
    }
}
