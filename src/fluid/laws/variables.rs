//! The fields that formulas read.

use super::scalar::Scalar;
use crate::fluid::mesh::{Dense, Patch};

/// A scalar's potential in each fluid at the centres, with all ghosts.
#[derive(Clone)]
pub struct Variable {
    /// It is kept only if a formula or a probe reads it.
    pub centers: Option<[Dense; 2]>,
    /// Each fluid's value, for a unit of that.
    solubility: [f64; 2],
    /// The fluid that tells its value on the contour, and the factor on that one's potential.
    on_contour: (usize, f64),
}

/// What a law is evaluated on.
#[derive(Clone, Copy)]
pub struct Variables<'a> {
    pub patch: &'a Patch,
    pub time: f64,
    pub scalars: &'a [Variable],
}

/// Which fluid's scalars a law sees.
#[derive(Clone, Copy)]
pub enum Seen<'a> {
    Of(usize),
    /// The same, with the scalar of some `number` raised `by` a little.
    Nudged {
        fluid: usize,
        number: usize,
        by: f64,
    },
    /// The one that ψ puts at each centre.
    Present(&'a Dense),
}

/// A field at a point in cells, which lies within 3 cells of this rank's. Beside a side, the line through two centres goes on to it.
pub fn interpolate(patch: &Patch, field: &Dense, point: [f64; 2]) -> f64 {
    let [(i, across), (j, up)] = [0, 1].map(|axis| {
        let (first, count) = ((point[axis] - 0.5).floor(), patch.grid.cells[axis] as f64);
        let first = if patch.grid.periodic[axis] { first } else { first.min(count - 2.0).max(0.0) };
        (first as isize, point[axis] - 0.5 - first)
    });
    let row = |index: usize| field[index] + across * (field[index + 1] - field[index]);
    let (lower, upper) = (row(patch.frame.index([i, j])), row(patch.frame.index([i, j + 1])));
    lower + up * (upper - lower)
}

impl Variable {
    pub fn new(patch: &Patch, scalar: &Scalar, is_read: bool) -> Self {
        let (solubility, leader) = (scalar.solubility(), scalar.leader());
        Self {
            centers: is_read.then(|| patch.zeros()),
            solubility,
            on_contour: (leader, if scalar.crosses() { 1.0 } else { solubility[leader] }),
        }
    }

    fn centers(&self) -> &[Dense; 2] {
        self.centers.as_ref().expect("a scalar that is read has centres")
    }

    /// Its value at any centre, if it is the scalar with some `number`.
    #[inline]
    pub fn at_centers<'a>(&'a self, number: usize, seen: Seen<'a>) -> impl Fn(usize) -> f64 + 'a {
        let centers = self.centers().each_ref().map(|it| &it[..]);
        move |cell| {
            let (fluid, more) = match seen {
                Seen::Of(fluid) => (fluid, 0.0),
                Seen::Nudged { fluid, number: nudged, by } => (fluid, if nudged == number { by } else { 0.0 }),
                Seen::Present(psi) => (usize::from(psi[cell] <= 0.0), 0.0),
            };
            centers[fluid][cell] * self.solubility[fluid] + more
        }
    }

    /// A fluid's value at a point in cells.
    pub fn at(&self, patch: &Patch, fluid: usize, point: [f64; 2]) -> f64 {
        interpolate(patch, &self.centers()[fluid], point) * self.solubility[fluid]
    }

    /// The value at a point of the contour. It is the inside fluid's, unless only the outside one conducts.
    pub fn on_contour(&self, patch: &Patch, point: [f64; 2]) -> f64 {
        self.on_contour.1 * interpolate(patch, &self.centers()[self.on_contour.0], point)
    }
}
