//! Small meshes and fields for the unit tests.

use super::{Dense, Node, Patch};
use crate::grid::Grid;
use crate::parallel::Team;
use crate::simd::InstructionSet;

/// A grid on one rank, one unit wide.
pub fn patch(cells: [usize; 2], periodic: [bool; 2], is_axisymmetric: bool) -> Patch {
    let grid = Grid::new(cells, [0.0; 2], [1.0, cells[1] as f64 / cells[0] as f64]).unwrap().periodic(periodic);
    let grid = if is_axisymmetric { grid.axisymmetric().unwrap() } else { grid };
    Patch::new(Team::alone(), InstructionSet::choose().unwrap(), grid)
}

/// Grids of awkward sizes: closed, periodic with odd counts, about an axis, and graded.
pub fn awkward_patches() -> [Patch; 6] {
    let graded = |Patch { team, simd, grid, .. }: Patch| {
        Patch::new(team, simd, grid.graded([[0.33, 0.2], [0.52, 0.31]], 1.3).unwrap())
    };
    [
        graded(patch([75, 60], [true, false], false)),
        graded(patch([64, 71], [false; 2], true)),
        patch([21, 13], [false; 2], false),
        patch([17, 24], [true, false], false),
        patch([11, 19], [true; 2], false),
        patch([18, 23], [false; 2], true),
    ]
}

/// A function of x and y at all nodes, ghosts included.
pub fn sampled(patch: &Patch, node: Node, function: impl Fn([f64; 2]) -> f64) -> Dense {
    let mut field = Dense::zeros(patch.frame);
    for index in 0..patch.frame.length {
        field[index] = function(patch.grid.to_world(node.of(patch.cell_at(index))));
    }
    field
}

/// Values from −1 to 1 on the cells, which depend only on the seed.
pub fn noise(patch: &Patch, seed: u64) -> Dense {
    let (mut field, mut state) = (Dense::zeros(patch.frame), seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    for index in indices(patch) {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        field[index] = (state >> 11) as f64 / (1u64 << 52) as f64 - 1.0;
    }
    field
}

pub fn indices(patch: &Patch) -> impl Iterator<Item = usize> {
    patch.window.cells().map(|cell| patch.index(cell))
}

pub fn dot(patch: &Patch, a: &[Dense], b: &[Dense]) -> f64 {
    a.iter().zip(b).flat_map(|(a, b)| indices(patch).map(|index| a[index] * b[index])).sum()
}

/// The largest difference on the cells. A NaN makes it infinite.
pub fn distance(patch: &Patch, a: &Dense, b: &Dense) -> f64 {
    let differences = indices(patch).map(|index| (a[index] - b[index]).abs());
    differences.map(|it| if it.is_nan() { f64::INFINITY } else { it }).fold(0.0, f64::max)
}
