//! Contact angles, as ψ beyond a wall.
//!
//! The mirror image is tilted, so that ∂ψ/∂n = −cos θ: ψ is then the distance to a contour that goes on through the wall.

use std::ops::Range;

use crate::grid::{Block, Cells, HALO, SIDE, Side, Tile};

/// The least and the most angle, in degrees.
pub const ANGLES: [f64; 2] = [15.0, 165.0];
/// The tilt fades where ψ changes along the wall by less than this share of sin θ. That leaves the plateau alone, and a
/// contour that only hovers over the wall.
const LEAST_SLOPE: f64 = 0.5;
/// The level sets of a distance are parallel to the contour, so where that is curved they meet the wall at other angles.
/// This is heeded fully up to such a depth and curvature, and not at all from twice that depth.
const PARALLEL_DEPTH: f64 = 2.0;
const PARALLEL_CURVATURE: f64 = 0.15;

/// cos θ, for whatever a formula gives.
pub fn cosine(degrees: f64) -> f64 {
    (90.0 - if degrees.is_nan() { 90.0 } else { degrees.clamp(ANGLES[0], ANGLES[1]) }).to_radians().sin()
}

/// The same angle's cosine in cells that have some widths across the wall and along it.
pub fn in_cells(cosine: f64, [across, along]: [f64; 2]) -> f64 {
    if across == along {
        return cosine;
    }
    let [least, most] = ANGLES.map(self::cosine);
    (across * cosine / (across * cosine).hypot(along * (1.0 - cosine * cosine).sqrt())).clamp(most, least)
}

/// The cells along a side whose ghosts a stencil may read.
fn reach(block: &Block, side: Side) -> Range<isize> {
    1 - HALO as isize..(block.length(side) + HALO - 1) as isize
}

/// The contour's κ from every second cell near the wall. A finer stencil would feed the ghosts' own noise back to them.
fn coarse_curvature(block: &Block, side: Side, tile: &Tile, along: isize) -> f64 {
    let along = along.clamp(reach(block, side).start + 1, reach(block, side).end - 2);
    let at = |aside: isize, up: isize| tile[block.cell_from(side, along + 2 * aside, 3 + 2 * up)];
    let [x, y] = [at(1, 0) - at(-1, 0), at(0, 1) - at(0, -1)].map(|difference| difference / 4.0);
    let [xx, yy] = [at(1, 0) + at(-1, 0), at(0, 1) + at(0, -1)].map(|pair| (pair - 2.0 * at(0, 0)) / 4.0);
    let xy = ((at(1, 1) + at(-1, -1)) - (at(-1, 1) + at(1, -1))) / 16.0;
    let kappa = (2.0 * xy * x * y - xx * y * y - yy * x * x) / (x * x + y * y).max(0.25).sqrt().powi(3);
    (kappa / (1.0 + kappa * at(0, 0)).max(0.5)).clamp(-PARALLEL_CURVATURE, PARALLEL_CURVATURE)
}

/// Of the cosines in a `range`, the one nearest to that with which ψ meets the wall. Between its receding and its advancing
/// angle, a contour keeps the angle that it has.
fn held(block: &Block, side: Side, tile: &Tile, along: isize, [least, most]: [f64; 2]) -> f64 {
    if least == most {
        return most;
    }
    let at = |aside: isize, depth: isize| tile[block.cell_from(side, along + aside, depth)];
    let (outwards, along_wall) = (at(0, 0) - at(0, 1), ((at(1, 0) + at(1, 1)) - (at(-1, 0) + at(-1, 1))) / 4.0);
    (outwards / outwards.hypot(along_wall).max(LEAST_SLOPE)).clamp(least, most)
}

/// The tile must hold [`HALO`] cells around. `cosines` gives the range of cos θ where the side has an angle.
pub fn impose(block: &Block, side: Side, tile: &mut Tile, mut cosines: impl FnMut(isize) -> Option<[f64; 2]>) {
    for along in reach(block, side) {
        let Some(mut cosine) = cosines(along).map(|range| held(block, side, tile, along, range)) else { continue };
        let at = |aside: isize, depth: isize| tile[block.cell_from(side, along + aside, depth)];
        let on_wall = |aside| 1.5 * at(aside, 0) - 0.5 * at(aside, 1);
        let (psi, slope_along) = (on_wall(0), (on_wall(1) - on_wall(-1)).abs() / 2.0);
        let depth = psi.abs().min(2.0 * PARALLEL_DEPTH - psi.abs());
        if depth > 0.0 {
            cosine /= 1.0 - coarse_curvature(block, side, tile, along) * depth.copysign(psi);
        }
        let slope = cosine * (slope_along / (LEAST_SLOPE * (1.0 - cosine * cosine).max(1e-2).sqrt())).min(1.0);
        for layer in 0..HALO as isize {
            let image = tile[block.cell_from(side, along, layer)];
            tile[block.cell_from(side, along, -1 - layer)] = image + (2 * layer + 1) as f64 * slope;
        }
    }
}

/// Continues ψ past a side, so that the contour seems to meet it at no particular angle. With a `bend` of 1 that is a parabola, and with 0 a line.
pub fn extrapolate(block: &Block, side: Side, tile: &mut Tile, bend: f64, is_open: impl Fn(isize) -> bool) {
    let cells = reach(block, side).filter(|&along| is_open(along));
    for (along, layer) in cells.flat_map(|along| (0..HALO as isize).map(move |layer| (along, layer))) {
        let [first, second, third] = [0, 1, 2].map(|depth| tile[block.cell_from(side, along, depth - layer)]);
        tile[block.cell_from(side, along, -1 - layer)] =
            (2.0 + bend) * (first - second) + (bend * third + (1.0 - bend) * second);
    }
}

/// From 0 to 1, whether a cell's nearest point lies on the contour beyond the wall, so that only the angle tells its ψ.
pub fn shadow(block: &Block, side: Side, tile: &Tile, mut cosines: impl FnMut(isize) -> Option<[f64; 2]>) -> Cells {
    let mut shadow = Cells::ZERO;
    for along in 0..block.length(side) as isize {
        let Some(cosine) = cosines(along).map(|range| held(block, side, tile, along, range)) else { continue };
        for depth in 0..block.size[side.axis].min(SIDE / 2) as isize {
            let cell = block.cell_from(side, along, depth);
            let (beyond, off_contour) = (-tile[cell] * cosine - (depth as f64 + 0.5), 2.0 * tile[cell].abs() - 0.5);
            // At a right angle the mirror image is exact.
            let weight = (beyond + 0.75).min(off_contour).min(4.0 * cosine.abs());
            shadow[cell.map(|index| index as usize)] = weight.clamp(0.0, 1.0);
        }
    }
    shadow
}
