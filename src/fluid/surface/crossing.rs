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
