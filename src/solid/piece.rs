//! The solids on one block.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::OnceLock;

use super::continuation::{Layer, NEAR};
use super::cut::Cut;
use crate::grid::{CellMask, Cells, Place, SIDE, Tile};
use crate::scheme::strands::Squares;

/// The nodes along a block's side.
pub const NODES: usize = 2 * SIDE + 1;
/// A change of ψ by this much gives the rate at which a cell's share grows.
const SHIFT: f64 = 1e-7;

/// All that is stored of it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Samples {
    pub place: Place,
    /// Indexed `[j][i]`, as the next is.
    pub depth: [[f64; NODES]; NODES],
    /// For each cell, the number of the nearest wall, and 1 more than that of its body.
    pub owners: [[[u16; 2]; SIDE]; SIDE],
}

pub struct Piece {
    pub(super) samples: Samples,
    /// The part of each cell's volume that is open to the fluids.
    pub open: Cells,
    /// No solid touches these cells.
    pub whole: CellMask,
    /// These are partly open.
    pub cut: CellMask,
    /// In these ψ has a part in the volume, at least by its slope.
    pub shallow: CellMask,
    /// These lie over a cell deep. They part the two sides of any plate that is thick enough.
    pub deep: CellMask,
    /// The stencils of these see no solid.
    pub clear: CellMask,
    /// The squares between the centres that may hold some fluid.
    pub squares: Squares,
    /// How ψ goes on into the solid. That is found once the band comes here.
    pub(super) layers: OnceLock<[Layer; 3]>,
    pub(super) beside_plates: OnceLock<CellMask>,
    /// For each row and column, the measures of what is covered up to the end of that cell.
    pub(super) covered: OnceLock<Vec<[[f64; 4]; SIDE]>>,
}

impl Samples {
    pub fn uniform(depth: f64) -> Self {
        Self { depth: [[depth; NODES]; NODES], ..bytemuck::Zeroable::zeroed() }
    }

    pub fn at_center(&self, [i, j]: [usize; 2]) -> f64 {
        self.depth[2 * j + 1][2 * i + 1]
    }

    fn cut(&self, [i, j]: [usize; 2]) -> Cut {
        Cut::new([0.0; 2], |[right, up]| self.depth[2 * j + (1 + up) as usize][2 * i + (1 + right) as usize])
    }
}

impl Piece {
    /// `lever` is that of each column, and `size` the block's.
    pub(super) fn new(samples: Samples, size: [usize; 2], lever: impl Fn(usize) -> f64) -> Self {
        let mask = |holds: &dyn Fn([usize; 2]) -> bool| {
            let all = CellMask::from_rows(|j| (0..SIDE).map(|i| u16::from(holds([i, j])) << i).sum());
            all & CellMask::rectangle([0, 0], size)
        };
        let whole = mask(&|cell| samples.cut(cell).is_whole());
        let cut = mask(&|cell| !samples.cut(cell).is_closed()) & !whole;
        let open = |cell: [usize; 2]| match cut.contains(cell) {
            true => samples.cut(cell).volume(lever(cell[0])),
            false => f64::from(whole.contains(cell)),
        };
        Self {
            open: Cells::from_fn(open),
            whole,
            cut,
            shallow: mask(&|cell| samples.at_center(cell) <= NEAR),
            deep: mask(&|cell| samples.at_center(cell) > 1.0 - 1e-6),
            clear: mask(&|cell| samples.at_center(cell) < -1.5),
            squares: Squares::from_rows(|j| {
                (0..=SIDE).map(|i| u32::from(samples.depth[2 * j][2 * i] < FRAC_1_SQRT_2) << i).sum()
            }),
            samples,
            layers: OnceLock::new(),
            beside_plates: OnceLock::new(),
            covered: OnceLock::new(),
        }
    }

    /// The open part of a cut cell's area in the plane.
    pub fn open_area(&self, cell: [usize; 2]) -> f64 {
        self.samples.cut(cell).volume(f64::INFINITY)
    }

    /// The part of a cut cell's volume that is open and inside the contour, and its derivative by a shift of ψ. `enclosed` has both
    /// for the part that the contour would enclose without the solid.
    pub fn inside(&self, psi: &Tile, cell: [usize; 2], lever: f64, enclosed: [f64; 2]) -> [f64; 2] {
        let (level, cut) = (psi.near(cell, 0, 0), self.samples.cut(cell));
        let slope = [[1, 0], [0, 1]].map(|[i, j]| (psi.near(cell, i, j) - psi.near(cell, -i, -j)) / 2.0);
        let open = self.open[cell];
        if 2.0 * level.abs() > slope[0].abs() + slope[1].abs() {
            return enclosed.map(|it| open * it);
        }
        let above =
            |cut: &Cut, shift: f64| cut.volume_where(lever, |[x, y]| level + shift + slope[0] * x + slope[1] * y);
        // The contour's bend counts as it does in a whole cell.
        let [now, shifted] = [0.0, SHIFT].map(|shift| above(&cut, shift) - open * above(&Cut::WHOLE, shift));
        let (share, rate) = (now + open * enclosed[0], (shifted - now) / SHIFT + open * enclosed[1]);
        if (0.0..=open).contains(&share) { [share, rate.min(10.0)] } else { [share.clamp(0.0, open), 0.0] }
    }
}
