//! Contact angles, as ψ beyond a wall.
//!
//! The mirror image is tilted, so that ∂ψ/∂n = −|∂ψ/∂s| cot θ (Ding and Spelt, 2007). That holds whatever |∇ψ| is, and
//! leaves a contour that only hovers over the wall alone.

use std::ops::Range;

use crate::grid::{Block, HALO, Side, Tile};

/// The least and the most angle, in degrees.
pub const ANGLES: [f64; 2] = [15.0, 165.0];
/// A steeper ψ would be a cliff.
const STEEPEST: f64 = 1.5;
/// The level sets of a distance are parallel to the contour, so where that is curved they meet the wall at other angles.
/// This is heeded up to such a depth and curvature.
const PARALLEL_DEPTH: f64 = 3.0;
const PARALLEL_CURVATURE: f64 = 0.15;

/// The cells along a side whose ghosts a stencil may read.
pub fn reach(block: &Block, side: Side) -> Range<isize> {
    1 - HALO as isize..(block.length(side) + HALO - 1) as isize
}

/// The tile must hold [`HALO`] cells around. `cosine` gives cos θ along the side.
pub fn impose(block: &Block, side: Side, tile: &mut Tile, mut cosine: impl FnMut(isize) -> f64) {
    for along in reach(block, side) {
        let at = |aside: isize, depth: isize| tile[block.cell_from(side, along + aside, depth)];
        let on_wall = |aside| 1.5 * at(aside, 0) - 0.5 * at(aside, 1);
        let (depth, slope_along) = (on_wall(0), (on_wall(1) - on_wall(-1)).abs() / 2.0);
        let [x, y] = [at(1, 2) - at(-1, 2), at(0, 3) - at(0, 1)].map(|difference| difference / 2.0);
        let [xx, yy] = [at(1, 2) + at(-1, 2), at(0, 3) + at(0, 1)].map(|pair| pair - 2.0 * at(0, 2));
        let xy = ((at(1, 3) + at(-1, 1)) - (at(-1, 3) + at(1, 1))) / 4.0;
        let kappa = (2.0 * xy * x * y - xx * y * y - yy * x * x) / (x * x + y * y).max(0.25).sqrt().powi(3);
        let kappa = (kappa / (1.0 + kappa * at(0, 2)).max(0.5)).clamp(-PARALLEL_CURVATURE, PARALLEL_CURVATURE);
        let cosine = cosine(along) / (1.0 - tune("PAR", 1.0) * kappa * depth.clamp(-PARALLEL_DEPTH, PARALLEL_DEPTH));
        let steepest = tune("STEEP", STEEPEST);
        let slope = (slope_along * cosine / (1.0 - cosine * cosine).max(1e-2).sqrt()).clamp(-steepest, steepest);
        for layer in 0..HALO as isize {
            let image = tile[block.cell_from(side, along, layer)];
            tile[block.cell_from(side, along, -1 - layer)] = image + (2 * layer + 1) as f64 * slope;
        }
    }
}

pub fn tune(name: &str, default: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?))).collect()
    });
    ALL.iter().find(|it| it.0 == name).map_or(default, |it| it.1)
}
