//! The share of a cell that lies inside the contour. Each is given less ½, so that a negated ψ gives the negated result.

use crate::grid::{Stencil, X, Y};
use crate::simd::{Simd, Wide};

/// A cell's share grows at most so many times as fast as ψ. More would be closer to the truth in a film whose ψ is flat,
/// but the shift that restores a volume would take more rounds to find.
const STEEPEST: f64 = 10.0;
/// The cut of a contour that lies along the grid grows to its full length over at least this distance, and a bend counts up
/// to the second figure. The share then still grows with ψ.
const LEAST_CORNER: f64 = 0.1;
const MOST_BEND: f64 = 0.4;

/// The sizes of the larger and the smaller component of ∇ψ.
#[inline(always)]
fn slopes<S: Simd>(psi: Stencil<S>, least: f64) -> [Wide<S>; 2] {
    let [x, y] = psi.gradient();
    [x.abs().max(y.abs()).max(least), x.abs().min(y.abs()).max(1e-9)]
}

#[inline(always)]
fn laplacian<S: Simd>(psi: Stencil<S>) -> Wide<S> {
    psi.at(0).mul_add(-4.0, psi.pair(X) + psi.pair(Y))
}

/// The share on the positive side of a line at which ψ would be 0 if it were `level` at the centre, and its derivative by that.
#[inline(always)]
fn beside_line<S: Simd>(level: Wide<S>, [steep, gentle]: [Wide<S>; 2]) -> [Wide<S>; 2] {
    let corner = ((steep + gentle) * 0.5 - level.abs()).max(0.0);
    let cut_off =
        (corner * corner).only(corner.below(gentle), (corner * 2.0 - gentle) * gentle) / (steep * gentle * 2.0);
    [(0.5 - cut_off).times_sign_of(level), corner.min(gentle) / (steep * gentle)]
}

/// The share beside the line through the cell's mean ψ. Taking the mean rather than the centre's value cancels most of the error
/// from curvature in a total.
#[inline(always)]
pub fn sharp_excess<S: Simd>(psi: Stencil<S>) -> Wide<S> {
    beside_line(laplacian(psi).mul_add(1.0 / 24.0, psi.at(0)), slopes(psi, 1e-9))[0]
}

/// The level whose line cuts off as much as the bent contour does. Along a cut, a distance departs from its tangent plane by
/// ∇²ψ t²/2, where t is measured from the foot of the centre. The level has the mean of that over the cut.
/// It comes with its derivative by a shift of ψ.
///
/// The cell's mean ψ has it right only on average, and a total would then change by 1e-4 as a drop of eight cells' radius moves.
#[inline(always)]
fn bent_level<S: Simd>(psi: Stencil<S>, [steep, gentle]: [Wide<S>; 2]) -> [Wide<S>; 2] {
    let (laplacian, per_steep) = (laplacian(psi), 1.0 / steep);
    let (mean, bend) = (laplacian.mul_add(1.0 / 24.0, psi.at(0)), (laplacian * per_steep).within(MOST_BEND));
    let (tilt, depth) = (gentle * per_steep, mean.abs() * per_steep);
    // The cut's length is over the longest that it can be, and its middle times that. A rate is a derivative by the depth.
    let (longest_square, per_corner) = (tilt.mul_add(tilt, 1.0), 1.0 / tilt.max(LEAST_CORNER));
    let free = ((0.5 - depth) * per_corner).within(0.5);
    let (length, length_rate) = (free + 0.5, (-per_corner).only(free.abs().below(0.5), 0.0));
    let in_corner = (1.0 - tilt) * 0.5 * length.mul_add(1.0 + tilt, -1.0);
    let middle = in_corner.min(depth * tilt);
    let middle_rate = ((1.0 - tilt * tilt) * 0.5 * length_rate).only(in_corner.below(depth * tilt), tilt);
    let [of_middle, of_length] = [middle / longest_square, length * longest_square * (1.0 / 12.0)];
    let (square, rate) = (of_middle * middle + of_length * length, of_middle * middle_rate + of_length * length_rate);
    [(bend * steep).mul_add(square.mul_add(0.5, -1.0 / 24.0), mean), (bend * rate).times_sign_of(mean) + 1.0]
}

/// ∫(x − x_centre) over the part of a cell beside a straight contour, whose share is ½ + `excess`; and its derivative by that.
#[inline(always)]
fn first_moment<S: Simd>(psi: Stencil<S>, axis: usize, excess: Wide<S>) -> [Wide<S>; 2] {
    let (x, [steep, gentle], part) = (psi.gradient()[axis], slopes(psi, 1e-9), 0.5 - excess.abs());
    let (tilt, is_along_gentle) = (gentle / steep, x.abs().below(steep));
    // The smaller part is a triangle with this leg along x, or else a trapezoid.
    let (is_triangle, leg) = ((part * 2.0).below(tilt), (part * (1.0 / tilt).only(is_along_gentle, tilt) * 2.0).sqrt());
    let of_trapezoid =
        (tilt * (1.0 / 12.0)).only(is_along_gentle, (part - part * part - tilt * tilt * (1.0 / 12.0)) * 0.5);
    let moment = (part * leg.mul_add(-1.0 / 3.0, 0.5)).only(is_triangle, of_trapezoid);
    let by_part = leg.mul_add(-0.5, 0.5).only(is_triangle, (part * 0.0).only(is_along_gentle, 0.5 - part));
    // Where ψ is flat it has no direction.
    let direction = (steep * STEEPEST).min(1.0).times_sign_of(x);
    [moment * direction, -by_part.times_sign_of(excess) * direction]
}

/// The share that the contour encloses, as the `sharp_volume` of the diagnostics counts it; and its derivative by a shift.
/// Where the weight changes within a cell, as about an axis, it is the share of that. The [`levers`](crate::grid::Sizes::levers) tell.
///
/// It is continuous in ψ, so that some shift restores any volume. For that, a side's share fades as the deepest point
/// of that side around the cell comes to 0.
#[inline(always)]
pub fn enclosed<S: Simd>(simd: S, psi: Stencil<S>, levers: [Option<Wide<S>>; 2]) -> [Wide<S>; 2] {
    let (mut least, mut most) = (psi.at(0), psi.at(0));
    for offset in [X, Y, X + Y, X - Y] {
        (least, most) = (least.min(psi.at(offset).min(psi.at(-offset))), most.max(psi.at(offset).max(psi.at(-offset))));
    }
    let slopes = slopes(psi, 1.0 / STEEPEST);
    let [level, rate] = bent_level(psi, slopes);
    let [free, slope] = beside_line(level, slopes);
    let mut excess = free.min(most.mul_add(STEEPEST, -0.5)).max(least.mul_add(STEEPEST, 0.5)).within(0.5);
    let slope =
        simd.splat(STEEPEST).only((excess - free).abs().above(0.0), slope * rate).only(excess.abs().below(0.5), 0.0);
    let (plain, mut factor) = (excess, simd.splat(1.0));
    if let Some(lever) = levers[0] {
        let [moment, rate] = first_moment(psi, 0, plain);
        (excess, factor) = (excess + moment / lever, factor + rate / lever);
    }
    if let Some(lever) = levers[1] {
        let [moment, rate] = first_moment(psi, 1, plain);
        (excess, factor) = (excess + moment / lever, factor + rate / lever);
    }
    [excess, slope * factor]
}
