//! Preconditioned conjugate gradients, for unknowns that fill `N` fields.
//!
//! Each direction is made conjugate to the last one explicitly, so the preconditioner may be rounded or rescaled.

use super::Breakdown;
use crate::fluid::mesh::{Dense, Largest, Lent, Patch, Sums, sweep};
use crate::grid::Window;

/// A symmetric operator that is positive, except perhaps on constants. Both methods are collective.
pub trait System<const N: usize> {
    /// Writes a rough solution for `residual`, whose largest size is `largest`. Any positive multiple of one will do.
    fn precondition(&mut self, residual: &[Dense; N], largest: f64, result: &mut [Dense; N]);
    /// Writes the operator's `image` of `values`, whose ghosts it fills.
    fn apply(&mut self, values: &mut [Dense; N], image: &mut [Dense; N]);
}

/// One solve, with the vectors that it works on.
pub struct ConjugateGradients<'a, const N: usize> {
    patch: &'a Patch,
    /// The fragments in which each field has unknowns.
    windows: [&'a [Window]; N],
    residual: Lent<N>,
    /// The preconditioned residual, and its image.
    search: [Lent<N>; 2],
    /// The last direction, and its image.
    direction: [Lent<N>; 2],
}

impl<'a, const N: usize> ConjugateGradients<'a, N> {
    /// `residual` is that of the first guess.
    pub fn new(patch: &'a Patch, residual: Lent<N>) -> Self {
        let (windows, [search, direction]) =
            ([std::slice::from_ref(&patch.window); N], [(); 2].map(|()| [patch.lend(), patch.lend()]));
        Self { patch, windows, residual, search, direction }
    }

    /// Leaves all but some `windows` of each field alone.
    pub fn within(self, windows: [&'a [Window]; N]) -> Self {
        Self { windows, ..self }
    }

    /// Adds to `solution` until no residual is larger than `goal`, and returns the iterations. `first` is the largest size in the first
    /// residual. Collective.
    pub fn solve(
        mut self,
        system: &mut impl System<N>,
        solution: &mut [Dense; N],
        first: f64,
        (goal, most_iterations): (f64, usize),
    ) -> Result<usize, Breakdown> {
        let (mut largest, mut curvature) = (first, f64::INFINITY);
        for iteration in 1..=most_iterations {
            let [search, image] = &mut self.search;
            system.precondition(&self.residual, largest, search);
            system.apply(search, image);
            let [slope, own_curvature, overlap] = self.products(iteration > 1);
            let turn = -overlap / curvature;
            curvature = own_curvature + turn * overlap;
            if !(slope + curvature).is_finite() {
                return Err(Breakdown::NotFinite);
            } else if slope == 0.0 {
                return Ok(iteration - 1);
            }
            let length = slope / curvature;
            [largest] = self.patch.team.max([self.advance(solution, (iteration > 1).then_some(turn), length)]);
            if largest <= goal.max(1e-15 * first) {
                return Ok(iteration);
            }
        }
        Err(Breakdown::Stalled(largest / first))
    }

    /// The products of the preconditioned residual with the residual, with its own image, and with the image of the last
    /// direction. Collective.
    pub fn products(&self, has_direction: bool) -> [f64; 3] {
        let mut sums = Sums::new(self.patch.cells());
        for k in 0..N {
            let (search, residual, image) = (&self.search[0][k], &self.residual[k], &self.search[1][k]);
            let last = if has_direction { &self.direction[1][k] } else { image };
            sweep!(in (self.patch, self.windows[k]), [search, residual, image, last], [], |at| {
                let search = at.get(search);
                sums.add(at, [search * at.get(residual), search * at.get(image), search * at.get(last)]);
            });
        }
        sums.total(&self.patch.team)
    }

    /// Turns the direction, goes `length` along it, and returns this rank's largest residual.
    pub fn advance(&mut self, solution: &mut [Dense; N], turn: Option<f64>, length: f64) -> f64 {
        let (mut largest, [directions, images]) = (Largest::default(), &mut self.direction);
        for (k, solution) in solution.iter_mut().enumerate() {
            let (search, image, residual) = (&self.search[0][k], &self.search[1][k], &mut self.residual[k]);
            let (direction, direction_image) = (&mut directions[k], &mut images[k]);
            sweep!(in (self.patch, self.windows[k]), [search, image], [direction, direction_image, solution, residual], |at| {
                let (mut way, mut way_image) = (at.get(search), at.get(image));
                if let Some(turn) = turn {
                    way = at.get(direction).mul_add(turn, way);
                    way_image = at.get(direction_image).mul_add(turn, way_image);
                }
                let left = way_image.mul_add(-length, at.get(residual));
                at.set(direction, way);
                at.set(direction_image, way_image);
                at.set(solution, way.mul_add(length, at.get(solution)));
                at.set(residual, left);
                largest.add(at, left);
            });
        }
        largest.value()
    }
}
