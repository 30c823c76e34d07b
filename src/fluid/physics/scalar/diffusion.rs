//! The implicit part of a step: conduction within each fluid, across the contour and from the walls.
//!
//! Each flux is a conductance times the difference of φ between two centroids. Where the line between those is askew, the gradient
//! of the last step takes that part out. The system is then symmetric, and exact for a φ that is linear in each fluid.

use super::books::Books;
use super::cells::{Cells, Contact};
use super::share::Share;
use super::walls::Exchange;
use crate::fluid::laws::Scalar;
use crate::fluid::mesh::{At, Dense, Lent, Mirror, Patch, sweep};
use crate::grid::Window;
use crate::simd::{Simd, Wide};

/// A solve shrinks the error by this factor. The first guess is of second order already.
pub const REDUCTION: f64 = 1e-3;
/// The weighted operator, times h²: capacity·φ/Δt less the conduction. Each pair is for the inside and the outside fluid.
pub struct Conduction<'a> {
    pub patch: &'a Patch,
    pub cells: &'a Cells,
    scalar: &'a Scalar,
    pub walls: &'a [Exchange],
    /// Where it has unknowns.
    pub windows: [&'a [Window]; 2],
    /// The factor on the volumes, and that on the links.
    pub inertia: [f64; 2],
    pub conductivity: [f64; 2],
    /// Of each of the cells' contacts.
    pub conductances: Vec<f64>,
    /// It is 0 in a cell of the `windows` that has none of the fluid.
    pub diagonal: Lent<2>,
}

/// What leaves each cell through its faces, for a unit of conductivity.
#[inline(always)]
pub fn leaving<S: Simd>(at: At<S>, values: &[f64], [along_x, along_y]: [&[f64]; 2]) -> Wide<S> {
    let across = at.get(along_x) * at.backward(values, 0) - at.by(0, 1).get(along_x) * at.forward(values, 0);
    across + (at.get(along_y) * at.backward(values, 1) - at.by(1, 1).get(along_y) * at.forward(values, 1))
}

/// What crosses the faces of an axis against it only because the line between the centroids is askew, for a unit of conductivity.
#[inline(always)]
fn askew<S: Simd>(at: At<S>, axis: usize, (cells, fluid): (&Cells, usize), gradients: &[Dense; 2]) -> Wide<S> {
    let (before, volumes, gradients) = (at.by(axis, -1), &cells.volumes[fluid], &gradients[1 - axis]);
    let sum = at.get(volumes) * at.get(gradients) + before.get(volumes) * before.get(gradients);
    let mean = sum / (at.get(volumes) + before.get(volumes)).max(f64::MIN_POSITIVE);
    at.get(&cells.links[fluid][axis]) * mean * at.backward(&cells.offsets[fluid][1 - axis], axis)
}

impl<'a> Conduction<'a> {
    /// `per_step` is h² over the step's length, times the factor of the rule in time.
    pub fn new(
        books @ &Books { patch, cells, .. }: &Books<'a>,
        (scalar, walls): (&'a Scalar, &'a [Exchange]),
        per_step: f64,
    ) -> Self {
        let ([capacity, conductivity], mut diagonal) = (scalar.coefficients(), patch.lend::<2>());
        let (inertia, windows) = (capacity.map(|it| it * per_step), [0, 1].map(|fluid| books.windows(fluid)));
        let conductance = |it: &Contact| it.area / (0..2).map(|k| it.distances[k] / conductivity[k]).sum::<f64>();
        let conductances: Vec<_> = cells.contacts.iter().filter(|_| scalar.crosses()).map(conductance).collect();
        for (fluid, diagonal) in diagonal.iter_mut().enumerate() {
            let (volumes, [along_x, along_y]) = (&cells.volumes[fluid], &cells.links[fluid]);
            sweep!(in (patch, windows[fluid]), [volumes, along_x, along_y], [diagonal], |at| {
                let links = at.by(0, 1).between(along_x, 0) + at.by(1, 1).between(along_y, 1);
                let sum = links.mul_add(2.0 * conductivity[fluid], at.get(volumes) * inertia[fluid]);
                at.set(diagonal, sum.only(at.get(volumes).above(0.0), 0.0));
            });
            cells.contacts.iter().zip(&conductances).for_each(|(it, conductance)| diagonal[it.cell] += conductance);
            walls.iter().filter(|it| it.fluid == fluid).for_each(|it| diagonal[it.cell] += it.conductance);
        }
        Self { patch, cells, scalar, walls, windows, inertia, conductivity, conductances, diagonal }
    }

    /// The fluids that there are on any rank, and that hold the scalar.
    pub fn fluids(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&fluid| self.inertia[fluid] > 0.0 && self.cells.totals[fluid] > 0.0)
    }

    /// The least and the largest eigenvalue of the operator over its diagonal. A sliver may have one that is a little less.
    pub fn spectrum(&self) -> [f64; 2] {
        let stiffness = self.fluids().map(|it| self.conductivity[it] / self.inertia[it]).fold(0.0, f64::max);
        [1.0 / (1.0 + 4.0 * stiffness), if stiffness > 0.0 { 2.0 } else { 1.0 }]
    }

    /// What passes into the inside fluid at each contact, with the cell.
    pub fn across_contour(&self, shares: &[Share; 2]) -> impl Iterator<Item = (usize, f64)> {
        let contacts = self.cells.contacts.iter().zip(&self.conductances);
        contacts.map(|(&Contact { cell, skew, .. }, conductance)| {
            let [x, y] = shares[self.scalar.leader()].gradients.each_ref().map(|it| it[cell]);
            (cell, conductance * (shares[1].values[cell] - shares[0].values[cell] + (x * skew[0] + y * skew[1])))
        })
    }

    /// Adds all that is conducted into each cell at the `shares`' values, whose ghosts it fills. Collective among neighbours.
    pub fn add_gains(&self, shares: &mut [Share; 2], gains: &mut [Dense; 2]) {
        let Self { patch, cells, conductivity, .. } = *self;
        for fluid in self.fluids().filter(|&fluid| conductivity[fluid] > 0.0) {
            let Share { values, gradients, .. } = &mut shares[fluid];
            let ([along_x, along_y], gain, [slope_x, slope_y]) =
                (&cells.links[fluid], &mut gains[fluid], &mut *gradients);
            patch.fill_ghosts([values, slope_x, slope_y], (1, [Mirror::NONE; 3]));
            sweep!(in (patch, self.windows[fluid]), [values, along_x, along_y], [gain], |at| {
                let mut net = leaving(at, values, [along_x, along_y]);
                if cells.marks[at.vector()].beside != 0 {
                    for axis in 0..2 {
                        net += askew(at.by(axis, 1), axis, (cells, fluid), gradients) - askew(at, axis, (cells, fluid), gradients);
                    }
                }
                at.add(gain, net * -conductivity[fluid]);
            });
        }
        for (cell, flux) in self.across_contour(shares) {
            (gains[0][cell], gains[1][cell]) = (gains[0][cell] + flux, gains[1][cell] - flux);
        }
        self.walls.iter().for_each(|it| gains[it.fluid][it.cell] += it.gain(shares));
    }
}
