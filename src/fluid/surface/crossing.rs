//! Where the contour crosses the lines between the centres.

use crate::fluid::mesh::{Dense, Patch};

/// Where the contour crosses the line between two centres, in cells.
pub struct Crossing {
    pub point: [f64; 2],
    pub kappa: f64,
}

impl Crossing {
    /// The crossing on a cell's left or lower face, if it has one.
    #[inline]
    pub fn on(patch: &Patch, (psi, kappa): (&Dense, &[Dense; 2]), axis: usize, cell: [isize; 2]) -> Option<Self> {
        let face = patch.frame.index(cell);
        let (before, here) = (psi[patch.frame.before(face, axis)], psi[face]);
        ((before > 0.0) != (here > 0.0)).then(|| {
            let mut point = cell.map(|index| index as f64 + 0.5);
            point[axis] -= here / (here - before);
            Self { point, kappa: kappa[axis][face] }
        })
    }
}

/// From the `root` of the line through ψ in a cell and the one before it, to that of a cubic. The stencil stays within the sides,
/// as a mirror image has a kink.
pub fn cubic_shift(patch: &Patch, psi: &Dense, axis: usize, mut cell: [isize; 2], root: f64) -> f64 {
    let (Patch { grid, frame, .. }, face) = (patch, patch.frame.index(cell));
    cell[axis] -= 2;
    if !grid.periodic[axis] {
        cell[axis] = cell[axis].min(grid.cells[axis] as isize - 4).max(0);
    }
    let [a, b, c, d] = [0, 1, 2, 3].map(|k| psi[frame.index(cell) + k * frame.steps(axis)[0] as usize]);
    let (differences, s) =
        ([b - a, (c - 2.0 * b + a) / 2.0, (d - 3.0 * (c - b) - a) / 6.0], root - 0.5 - cell[axis] as f64);
    let value = |s: f64| a + s * (differences[0] + (s - 1.0) * (differences[1] + (s - 2.0) * differences[2]));
    let slope = psi[face] - psi[frame.before(face, axis)];
    (0..3).fold(0.0, |shift: f64, _| (shift - value(s + shift) / slope).clamp(-0.5, 0.5))
}
