use super::chebyshev::{self, Iterates};
use super::conjugate_gradients::{ConjugateGradients, System};
use super::{Breakdown, Multigrid};
use crate::fluid::mesh::testing::{awkward_patches, distance, dot, indices, noise, patch};
use crate::fluid::mesh::{Dense, Mirror, Patch, Scaled};

/// Σ link·(x − x_neighbour) + reaction·x, in plain scalar code.
struct FivePoint<'a> {
    patch: &'a Patch,
    coefficients: [Dense; 3],
    multigrid: Option<Multigrid>,
}

impl<'a> FivePoint<'a> {
    /// The links vary at random from cell to cell, over so many decades.
    fn new(patch: &'a Patch, decades: f64, is_preconditioned: bool) -> Self {
        let mut coefficients = [1, 2, 3].map(|seed| noise(patch, seed));
        for (field, largest) in coefficients.iter_mut().zip([1.0, 1.0, 1e-3]) {
            indices(patch).for_each(|index| field[index] = largest * 10f64.powf(-decades * field[index].abs()));
        }
        for side in patch.sides().filter(|side| side.is_upper) {
            patch.cells_beside(side).for_each(|cell| coefficients[side.axis][cell] = 0.0);
        }
        patch.fill_ghosts(coefficients.each_mut(), (1, [Mirror::NONE; 3]));
        let mut multigrid = is_preconditioned.then(|| Multigrid::new(patch));
        multigrid.iter_mut().for_each(|multigrid| multigrid.prepare(&patch.team, coefficients.each_ref(), 1.0, true));
        Self { patch, coefficients, multigrid }
    }

    /// Solves for the image of some noise. Returns the iterations, and the largest error.
    fn solve(&mut self, goal: f64, most_iterations: usize) -> Result<(usize, f64), Breakdown> {
        let (patch, mut exact) = (self.patch, [noise(self.patch, 4)]);
        let (mut rhs, mut solution) = (patch.lend(), patch.zeros());
        self.apply(&mut exact, &mut rhs);
        let first = distance(patch, &rhs[0], &solution[0]);
        let iterations =
            ConjugateGradients::new(patch, rhs).solve(self, &mut solution, first, (goal, most_iterations))?;
        Ok((iterations, distance(patch, &solution[0], &exact[0])))
    }
}

impl System<1> for FivePoint<'_> {
    fn precondition(&mut self, [residual]: &[Dense; 1], largest: f64, [result]: &mut [Dense; 1]) {
        match &mut self.multigrid {
            Some(multigrid) => multigrid.apply(&self.patch.team, Scaled(residual, 1.0 / largest), result),
            None => result.copy_from_slice(residual),
        }
    }

    fn apply(&mut self, [x]: &mut [Dense; 1], [image]: &mut [Dense; 1]) {
        self.patch.fill_ghosts([x], (1, [Mirror::ODD]));
        for k in indices(self.patch) {
            let flux =
                |links: &Dense, step: usize| links[k] * (x[k] - x[k + step]) + links[k - step] * (x[k] - x[k - step]);
            let [along_x, along_y, reaction] = &self.coefficients;
            image[k] = flux(along_x, 1) + flux(along_y, self.patch.frame.stride) + reaction[k] * x[k];
        }
    }
}

#[test]
fn conjugate_gradients_find_the_exact_solution_with_or_without_multigrid() {
    for patch in awkward_patches() {
        let [(plain, first), (preconditioned, second)] =
            [false, true].map(|it| FivePoint::new(&patch, 2.0, it).solve(1e-13, 2000).unwrap());
        assert!(first.max(second) < 1e-9, "{first} {second}");
        assert!(5 * preconditioned < plain, "{preconditioned} {plain}");
    }
}

#[test]
fn a_solve_that_runs_out_of_iterations_or_meets_a_nan_says_so() {
    let patch = patch([20, 20], [false; 2], false);
    let mut system = FivePoint::new(&patch, 2.0, false);
    assert!(matches!(system.solve(1e-13, 3), Err(Breakdown::Stalled(factor)) if factor < 1.0));
    system.coefficients[2][patch.index([3, 4])] = f64::NAN;
    assert!(matches!(system.solve(1e-3, 3), Err(Breakdown::NotFinite)));
}

#[test]
fn the_iterations_with_multigrid_do_not_grow_with_the_grid() {
    for cells in [[16, 16], [63, 65], [256, 255]] {
        let patch = patch(cells, [true, false], false);
        // A V-cycle with two sweeps each way gains more than a digit on the Laplacian.
        let (iterations, _) = FivePoint::new(&patch, 0.0, true).solve(1e-10, 100).unwrap();
        assert!(iterations <= 10, "{iterations} on {cells:?}");
    }
}

#[test]
fn the_v_cycle_is_symmetric_and_positive() {
    for patch in awkward_patches() {
        let (mut system, [a, b]) = (FivePoint::new(&patch, 2.0, true), [5, 6].map(|seed| [noise(&patch, seed)]));
        let [of_a, of_b] = [&a, &b].map(|rhs| {
            let mut result = patch.zeros();
            system.precondition(rhs, 1.0, &mut result);
            result
        });
        let sizes = [dot(&patch, &a, &of_a), dot(&patch, &b, &of_b)];
        assert!(sizes[0] > 0.0 && sizes[1] > 0.0);
        // It works in single precision.
        assert!((dot(&patch, &a, &of_b) - dot(&patch, &b, &of_a)).abs() < 1e-4 * (sizes[0] * sizes[1]).sqrt());
    }
}

/// For each eigenvalue, its last two iterates. The exact solution is 1.
struct Diagonal(Vec<[f64; 3]>);

impl Iterates for Diagonal {
    fn start(&mut self, length: f64) {
        self.0.iter_mut().for_each(|[value, latest, earlier]| (*latest, *earlier) = (length * *value, 0.0));
    }

    fn sweep(&mut self, weight: f64, length: f64) {
        for [value, latest, earlier] in &mut self.0 {
            (*latest, *earlier) =
                (*earlier + weight * (*latest - *earlier) + length * *value * (1.0 - *latest), *latest);
        }
    }
}

#[test]
fn chebyshev_iteration_meets_its_bound_in_the_fewest_sweeps() {
    for (condition, reduction) in [(1.0, 1e-2), (3.0, 1e-2), (40.0, 1e-3), (2000.0, 1e-6f64)] {
        let mut system = Diagonal((0..=200).map(|k| [f64::powf(condition, -f64::from(k) / 200.0), 0.0, 0.0]).collect());
        let sweeps = chebyshev::solve(&mut system, condition, reduction);
        assert!(system.0.iter().all(|[_, latest, _]| (latest - 1.0).abs() <= reduction));
        let fewest = (1.0 / reduction).acosh() / ((condition + 1.0) / (condition - 1.0)).acosh();
        assert_eq!(sweeps, (fewest.ceil() as usize).max(1));
    }
}
