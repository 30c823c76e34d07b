//! The places and widths of a graded grid's cells, as tables that kernels can load. All lengths are in finest cells.

use super::{Grid, SIDE};
use crate::simd::{LANES, Simd, Wide};

/// The tables reach this far past each side: over the ghosts, and the idle lanes of a block or a row.
const MARGIN: usize = 2 * SIDE;

/// What is known of each cell along an axis. Past a side that is not periodic lies a mirror image.
#[derive(Clone, Copy)]
pub enum Measure {
    /// The offset of its centre, at which its values lie, and that of its lower edge.
    Center,
    Edge,
    /// The mean of its two edges. About an axis, its volume is its area times this radius.
    Middle,
    Width,
    PerWidth,
    /// 1 over the *gap* between its centre and the one before, which is the width of its face's box.
    PerGap,
    /// By what part of itself the width grows over the cell.
    Rate,
    /// By how much that rate changes over the cell.
    RateChange,
    /// The width and the gap, along the radius of a body of revolution times that radius.
    Weight,
    FaceWeight,
}

const MEASURES: usize = Measure::FaceWeight as usize + 1;

#[derive(Clone)]
pub struct Widths {
    /// Each measure, along x.
    columns: [Box<[f64]>; MEASURES],
    /// The measures of each row.
    rows: Box<[[f64; MEASURES]]>,
}

impl Widths {
    /// `None` for a uniform grid.
    pub fn of(grid: &Grid) -> Option<Self> {
        grid.is_graded().then(|| {
            let [columns, rows] = [0, 1].map(|axis| {
                let cells = -(MARGIN as isize)..(grid.cells[axis] + MARGIN) as isize;
                Box::from_iter(cells.map(|cell| measures(grid, axis, cell as f64)))
            });
            Self { columns: std::array::from_fn(|measure| columns.iter().map(|all| all[measure]).collect()), rows }
        })
    }

    #[inline(always)]
    pub fn get(&self, measure: Measure, axis: usize, cell: isize) -> f64 {
        let index = MARGIN.wrapping_add_signed(cell);
        if axis == 0 { self.columns[measure as usize][index] } else { self.rows[index][measure as usize] }
    }

    /// For eight cells of a row, from a `first` one on.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, measure: Measure, axis: usize, first: [isize; 2]) -> Wide<S> {
        let start = MARGIN.wrapping_add_signed(first[0]) as u32 as usize;
        match axis {
            0 => simd.load(&self.columns[measure as usize][start..start + LANES]),
            _ => simd.splat(self.get(measure, 1, first[1])),
        }
    }
}

fn mirrored_offset(grid: &Grid, axis: usize, position: f64) -> f64 {
    let count = grid.cells[axis] as f64;
    match grid.periodic[axis] {
        false if position < 0.0 => -mirrored_offset(grid, axis, -position),
        false if position > count => 2.0 * grid.extent(axis) - mirrored_offset(grid, axis, 2.0 * count - position),
        _ => grid.offset(axis, position),
    }
}

/// In the order of [`Measure`].
fn measures(grid: &Grid, axis: usize, cell: f64) -> [f64; MEASURES] {
    let [before, edge, center, next] = [-0.5, 0.0, 0.5, 1.0].map(|part| mirrored_offset(grid, axis, cell + part));
    // Round-off must not make the finest cells differ.
    let [width, gap] = [next - edge, center - before].map(|it| if (it - 1.0).abs() < 1e-8 { 1.0 } else { it });
    let [last_rate, rate, next_rate] = [0.0, 0.5, 1.0].map(|part| grid.growth_rate(axis, cell + part));
    let middle = edge.midpoint(next);
    let [weight, face_weight] =
        if axis == 0 && grid.is_axisymmetric { [width * middle, gap * edge] } else { [width, gap] };
    [center, edge, middle, width, 1.0 / width, 1.0 / gap, rate, next_rate - last_rate, weight, face_weight]
}
