//! MINRES, for symmetric systems that need not be positive.
//!
//! It minimizes √(r·Br) for the residual r and a positive preconditioner B. If B is good, that is the energy of the error.

use super::Breakdown;
use crate::fluid::mesh::{Dense, Lent, Patch, Region, Sums, sweep};

/// A symmetric operator on unknowns that fill `N` fields. Both methods are collective.
pub trait System<'a, const N: usize> {
    /// The unknowns of each field on this rank.
    fn regions(&self) -> [Region<'a>; N];
    /// Writes B times the `residual`. B must be symmetric, positive, and the same in every call.
    fn precondition(&mut self, residual: &mut [Dense; N], result: &mut [Dense; N]);
    /// Writes the operator's `image` of `values`, whose ghosts it fills.
    fn apply(&mut self, values: &mut [Dense; N], image: &mut [Dense; N]);
}

/// The sum of the products of two vectors' entries. Collective.
pub fn dot<const N: usize>(patch: &Patch, regions: [Region; N], a: &[Dense; N], b: &[Dense; N]) -> f64 {
    let mut sum = Sums::new(Region { size: patch.window.size().map(|count| count + 1), ..patch.cells() });
    for (region, (a, b)) in regions.into_iter().zip(a.iter().zip(b)) {
        sweep!(region, [a, b], [], |at| sum.add(at, [at.get(a) * at.get(b)]));
    }
    sum.total(&patch.team)[0]
}

/// Solves from zero, until the norm of the residual is at most what `goal` makes of its first value. Returns the solution
/// and the iterations. Collective.
pub fn solve<'a, const N: usize>(
    patch: &Patch,
    system: &mut impl System<'a, N>,
    rhs: Lent<N>,
    goal: impl FnOnce(f64) -> f64,
    most_iterations: usize,
) -> Result<(Lent<N>, usize), Breakdown> {
    let regions = system.regions();
    // Lanczos's vectors are not normalized, so that each has the size `norm` in the preconditioner's product.
    let (mut lanczos, mut earlier, mut preconditioned, mut image) =
        (rhs, patch.lend_zeros(), patch.lend_zeros(), patch.lend::<N>());
    let [mut solution, mut direction, mut earlier_direction] = [(); 3].map(|()| patch.lend_zeros::<N>());
    system.precondition(&mut lanczos, &mut preconditioned);
    let first = dot(patch, regions, &lanczos, &preconditioned).abs().sqrt();
    let (goal, mut residual, mut norm, mut earlier_norm) = (goal(first), first, first, f64::INFINITY);
    // The last two Givens rotations, as cosine and sine, and the entry above the tridiagonal matrix's diagonal.
    let ([mut last, mut before], mut above) = ([[1.0, 0.0]; 2], 0.0);
    for iteration in 0..=most_iterations {
        if !residual.is_finite() {
            return Err(Breakdown::NotFinite);
        } else if residual.abs() <= goal {
            return Ok((solution, iteration));
        }
        system.apply(&mut preconditioned, &mut image);
        let diagonal = dot(patch, regions, &image, &preconditioned) / (norm * norm);
        // The vectors keep the size of the first, so that they stay in the range of single precision.
        let factors = [first / norm, -diagonal * first / norm, -above * first / earlier_norm];
        for (k, region) in regions.into_iter().enumerate() {
            let (image, lanczos, next) = (&image[k], &lanczos[k], &mut earlier[k]);
            sweep!(region, [image, lanczos], [next], |at| {
                at.set(
                    next,
                    at.get(image).mul_add(factors[0], at.get(lanczos).mul_add(factors[1], at.get(next) * factors[2])),
                );
            });
        }
        std::mem::swap(&mut lanczos, &mut earlier);
        let mut next_preconditioned = image;
        system.precondition(&mut lanczos, &mut next_preconditioned);
        let next_norm = dot(patch, regions, &lanczos, &next_preconditioned).abs().sqrt();
        let below = next_norm / first;

        let rotated = last[0] * diagonal - before[0] * last[1] * above;
        let (pivot, near, far) =
            (rotated.hypot(below), last[1] * diagonal + before[0] * last[0] * above, before[1] * above);
        (before, last) = (last, [rotated / pivot, below / pivot]);
        let (factors, length) = ([1.0 / norm, -near, -far].map(|factor| factor / pivot), last[0] * residual);
        for (k, region) in regions.into_iter().enumerate() {
            let (search, latest, next, solution) =
                (&preconditioned[k], &direction[k], &mut earlier_direction[k], &mut solution[k]);
            sweep!(region, [search, latest], [next, solution], |at| {
                let way =
                    at.get(search).mul_add(factors[0], at.get(latest).mul_add(factors[1], at.get(next) * factors[2]));
                at.set(next, way);
                at.set(solution, way.mul_add(length, at.get(solution)));
            });
        }
        std::mem::swap(&mut direction, &mut earlier_direction);
        image = std::mem::replace(&mut preconditioned, next_preconditioned);
        (residual, earlier_norm, norm, above) = (-last[1] * residual, norm, next_norm, below);
    }
    Err(Breakdown::Stalled(residual.abs() / first))
}
