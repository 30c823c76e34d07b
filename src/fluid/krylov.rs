//! Preconditioned conjugate gradients, on one field or two.
//!
//! Each direction is made conjugate to the last one explicitly, so the preconditioner may be rounded or rescaled.

use super::dense::Dense;
use super::patch::Patch;
use super::sweep::{Largest, Sums, sweep};

/// Symmetric, and positive but perhaps for constants. Both methods are collective.
pub trait System {
    /// `largest` is the largest size in the residual.
    fn precondition(&mut self, residual: &[Dense], largest: f64, result: &mut [Dense]);
    fn apply(&mut self, values: &mut [Dense], image: &mut [Dense]);
}

#[derive(Clone, Copy)]
pub enum Goal {
    /// No residual is larger than this.
    Residual(f64),
    /// The error has shrunk by this factor, in the system's own norm.
    Reduction(f64),
}

pub enum Failure {
    NotFinite,
    /// By what factor the residual had shrunk.
    Stalled(f64),
}

#[derive(Clone)]
pub struct Krylov {
    pub residual: [Dense; 2],
    /// The preconditioned residual and its image. Between solves they are free for other use.
    pub search: [Dense; 2],
    pub image: [Dense; 2],
    /// Each with its image, for as many fields as a solve has had.
    pub directions: Vec<[Dense; 2]>,
}

impl Krylov {
    pub fn new(patch: &Patch) -> Self {
        let [residual, search, image] = [(); 3].map(|()| patch.zeros());
        Self { residual, search, image, directions: Vec::new() }
    }

    /// Adds to `solution` until its residual, whose largest size is `first`, meets the goal. Returns the iterations.
    /// Collective.
    pub fn solve(
        &mut self,
        patch: &Patch,
        system: &mut impl System,
        solution: &mut [Dense],
        first: f64,
        (goal, most_iterations): (Goal, usize),
    ) -> Result<usize, Failure> {
        let (count, mut largest, mut curvature, mut gains) = (solution.len(), first, f64::INFINITY, [0.0; 2]);
        self.directions.resize_with(count.max(self.directions.len()), || patch.zeros());
        for iteration in 1..=most_iterations {
            system.precondition(&self.residual[..count], largest, &mut self.search[..count]);
            system.apply(&mut self.search[..count], &mut self.image[..count]);
            let [slope, own_curvature, overlap] = self.products(patch, count, iteration > 1);
            let turn = -overlap / curvature;
            curvature = own_curvature + turn * overlap;
            if !(slope + curvature).is_finite() {
                return Err(Failure::NotFinite);
            } else if slope == 0.0 {
                return Ok(iteration - 1);
            }
            let length = slope / curvature;
            [largest] = patch.team.max([self.advance(patch, solution, (iteration > 1).then_some(turn), length)]);
            // An iteration lowers the error's square by its gain, and later ones by as much less as this one did.
            let (gain, [last, total]) = (length * slope, gains);
            gains = [gain, total + gain];
            let is_met = match goal {
                Goal::Residual(limit) => largest <= limit,
                Goal::Reduction(factor) => gain * (gain / last).min(1.0) <= factor * factor * gains[1],
            };
            if is_met || largest <= 1e-15 * first {
                return Ok(iteration);
            }
        }
        Err(Failure::Stalled(largest / first))
    }

    /// Of the preconditioned residual with the residual, with its own image, and with that of the last direction.
    pub fn products(&self, patch: &Patch, count: usize, has_direction: bool) -> [f64; 3] {
        let mut sums = Sums::new(patch.cells());
        for k in 0..count {
            let (search, residual, image) = (&self.search[k], &self.residual[k], &self.image[k]);
            let last = if has_direction { &self.directions[k][1] } else { image };
            sweep!(patch.cells(), [search, residual, image, last], [], |at| {
                let search = at.get(search);
                sums.add(at, [search * at.get(residual), search * at.get(image), search * at.get(last)]);
            });
        }
        sums.total(&patch.team)
    }

    /// Returns this rank's largest residual.
    pub fn advance(&mut self, patch: &Patch, solution: &mut [Dense], turn: Option<f64>, length: f64) -> f64 {
        let mut largest = Largest::default();
        for (k, solution) in solution.iter_mut().enumerate() {
            let (search, image, residual) = (&self.search[k], &self.image[k], &mut self.residual[k]);
            let [direction, direction_image] = &mut self.directions[k];
            sweep!(patch.cells(), [search, image], [direction, direction_image, solution, residual], |at| {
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
