//! How ψ goes on into a solid.
//!
//! It is extrapolated from the fluid, so that a straight contour stays straight at any angle to the surface. The contact angle is
//! left to Young's force. Further in, ψ is copied along the normal, and means nothing.

use super::fit::fit;
use super::{Piece, REACH, Solids};
use crate::grid::{Block, CellMask, HALO, Side, Tile};

/// The depths at which the layers end. Each is found from what lies above it.
pub(super) const NEAR: f64 = 2.2;
const FAR: f64 = 4.2;
const DEEPEST: f64 = REACH - 1.5;
/// A fit takes the cells within these distances of a point half a cell above its layer.
const RADII: [f64; 3] = [3.0, 2.6, 1.2];
/// The first layer follows about half of the contour's bend. All of it would let ripples grow, and none would flatten a small drop's foot.
const STIFFNESS: f64 = 0.3;
/// A contour whose ψ changes along the surface by less than this lies flat under it. That is half of sin 15°.
const FLAT: f64 = 0.13;

#[derive(Default)]
pub struct Layer {
    /// Each cell with its depth, and where its taps end.
    cells: Vec<([usize; 2], f64, usize)>,
    /// The steps to another cell, and its weight in ψ here, in ψ at the surface, and in the slopes away from that and along it.
    taps: Vec<([isize; 2], [f64; 4])>,
}

impl Solids {
    pub const LAYERS: usize = 3;

    /// Passes on ψ in the `live` cells of a block's layer. The tile must hold all of its halo.
    ///
    /// A film that has sunk just under the surface would stay there, and weigh on the fluid beside it. So ψ stops falling towards it,
    /// as far as the fluids are `stirred`, and it then heals away. At rest nothing is changed, and so a shore stays where it is.
    pub fn continue_psi(
        &self,
        (block, live, psi): (&Block, &CellMask, &Tile),
        layer: usize,
        stirred: f64,
        mut set: impl FnMut([usize; 2], f64),
    ) {
        let Some(piece) = self.piece(block.place).filter(|_| self.number_of(block.place) > 1) else { return };
        let Layer { cells, taps } = &piece.layers.get_or_init(|| self.layers(block, piece))[layer];
        let mut start = 0;
        for &(cell, depth, end) in cells {
            let taps = &taps[std::mem::replace(&mut start, end)..end];
            if live.contains(cell) {
                let [value, on_wall, rise, along] = taps.iter().fold([0.0; 4], |sums, &([i, j], weights)| {
                    [0, 1, 2, 3].map(|k| sums[k] + weights[k] * psi.near(cell, i, j))
                });
                let is_sunk = (2.0 * on_wall * rise.signum()).clamp(0.0, 1.0) * (1.0 - along.abs() / FLAT).max(0.0);
                set(cell, value + stirred * is_sunk * depth * rise);
            }
        }
    }

    /// The cells of a block from which a stencil would reach past the middle of a plate, where ψ is that of its far side.
    pub fn beside_plates(&self, block: &Block) -> CellMask {
        let Some(piece) = self.piece(block.place).filter(|_| self.number_of(block.place) > 1) else {
            return CellMask::default();
        };
        let is_beside =
            |cell: [usize; 2]| self.plate_at(block.global(cell).map(|it| it as f64 + 0.5), HALO as f64 + 0.5).is_some();
        *piece.beside_plates.get_or_init(|| {
            CellMask::from_rows(|j| {
                (0..block.size[0]).map(|i| u16::from(j < block.size[1] && is_beside([i, j])) << i).sum()
            })
        })
    }

    /// The cells along a side whose face on it is covered, and whose centre is not. ψ must go on beyond the side there.
    pub fn coating_on(&self, side: Side) -> Vec<isize> {
        let (grid, count) = (&self.grid, self.grid.cells[side.axis] as isize);
        let is_coated = |&along: &isize| {
            let (mut face, mut cell) = ([along; 2], [along; 2]);
            (face[side.axis], cell[side.axis]) = if side.is_upper { (count, count - 1) } else { (0, 0) };
            self.aperture(side.axis, face) == 0.0 && self.depth_of(cell) < 0.0
        };
        (0..grid.cells[1 - side.axis] as isize).filter(|_| !grid.periodic[side.axis]).filter(is_coated).collect()
    }

    fn layers(&self, block: &Block, piece: &Piece) -> [Layer; 3] {
        let mut layers: [Layer; 3] = Default::default();
        for cell in block.cells.cells() {
            let depth = piece.samples.at_center(cell);
            let Some(number) = [NEAR, FAR, DEEPEST].iter().position(|&end| (0.0..=end).contains(&depth)) else {
                continue;
            };
            let (layer, taps) =
                (&mut layers[number], self.taps(block.global(cell).map(|it| it as isize), depth, number));
            if !taps.is_empty() {
                layer.taps.extend(taps);
                layer.cells.push((cell, depth, layer.taps.len()));
            }
        }
        layers
    }

    fn taps(&self, cell: [isize; 2], depth: f64, layer: usize) -> Vec<([isize; 2], [f64; 4])> {
        let away = self.away(cell.map(|index| index as f64 + 0.5));
        let (above, radius) = match layer {
            0 => (0.0, RADII[0]),
            1 => (NEAR.next_up(), RADII[1]),
            _ => ((depth - 2.0).max(FAR), RADII[2]),
        };
        let center = away.map(|it| it * (depth - above + 0.5));
        let steps =
            (-(HALO as isize)..=HALO as isize).flat_map(|j| (-(HALO as isize)..=HALO as isize).map(move |i| [i, j]));
        let source = |step: [isize; 2]| {
            let other = [0, 1].map(|axis| cell[axis] + step[axis]);
            let is_within = |k: usize| self.grid.periodic[k] || (0..self.grid.cells[k] as isize).contains(&other[k]);
            let nearness = 1.0 - ((step[0] as f64 - center[0]).hypot(step[1] as f64 - center[1]) / radius).powi(2);
            let counts =
                nearness > 1e-3 && is_within(0) && is_within(1) && (layer == 2 || self.depth_of(other) < above);
            counts.then_some((step.map(|it| it as f64), nearness * nearness))
        };
        let sources: Vec<_> = steps.filter_map(source).collect();
        let (total, foot) = (sources.iter().map(|it| it.1).sum::<f64>(), away.map(|it| it * depth));
        let from_foot = sources.iter().map(|&([x, y], weight)| ([x - foot[0], y - foot[1]], weight));
        let stiffness = if layer == 0 { STIFFNESS } else { f64::INFINITY };
        let weights = |(&(step, weight), [level, x, y, xx, xy, yy]): (&([f64; 2], f64), [f64; 6])| {
            let (rise, along) = (x * away[0] + y * away[1], x * away[1] - y * away[0]);
            let value =
                level - depth * rise + (xx * foot[0] * foot[0] + xy * foot[0] * foot[1] + yy * foot[1] * foot[1]);
            let all = [[value, level, rise, along], [value, 0.0, 0.0, 0.0], [weight / total, 0.0, 0.0, 0.0]];
            (step.map(|it| it as isize), all[layer])
        };
        sources.iter().zip(fit(&Vec::from_iter(from_foot), stiffness)).map(weights).collect()
    }
}
