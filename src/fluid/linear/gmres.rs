//! GMRES, for an operator that holds its own preconditioner.
//!
//! A vector is a row of *chunks*. Each has the same values on any ranks, so no product depends on those.

use std::ops::Range;

use crate::fluid::mesh::Patch;
use crate::parallel::LongSum;
use crate::simd::{LANES, Simd, vectorized};

/// A cycle keeps a vector for each of its iterations, and ends after so many.
const LONGEST_CYCLE: usize = 30;

pub type Vectors = [[f64; LANES]];
pub type Vector = Vec<[f64; LANES]>;

pub struct Gmres<'a> {
    pub patch: &'a Patch,
    pub chunks: &'a [Range<usize>],
    /// They are kept from solve to solve only to save allocations.
    pub basis: &'a mut Vec<Vector>,
}

/// What a cycle has found.
pub struct Cycle {
    pub solution: Vector,
    pub iterations: usize,
    /// The norm of its residual.
    pub residual: f64,
}

impl Gmres<'_> {
    /// Those of a `vector` with some `others`. Collective.
    fn products(&self, vector: &Vectors, others: &[Vector]) -> Vec<f64> {
        let mut sums = vec![LongSum::ZERO; others.len()];
        vectorized!(self.patch.simd, |simd| for chunk in self.chunks {
            for (sum, other) in sums.iter_mut().zip(others) {
                let mut lanes = simd.splat(0.0);
                for (&a, &b) in vector[chunk.clone()].iter().zip(&other[chunk.clone()]) {
                    lanes = simd.vector(a).mul_add(simd.vector(b), lanes);
                }
                *sum += lanes.sum();
            }
        });
        self.patch.team.long_sums_each(&sums)
    }

    /// Multiplies a `vector` by its `own` factor, and adds the first vectors of the basis times their `factors`.
    fn combine(&self, vector: &mut Vectors, own: f64, factors: &[f64]) {
        vectorized!(self.patch.simd, |simd| for chunk in self.chunks {
            let part = &mut vector[chunk.clone()];
            for values in part.iter_mut() {
                *values = (simd.vector(*values) * own).to_array();
            }
            for (other, &factor) in self.basis.iter().zip(factors) {
                for (values, &more) in part.iter_mut().zip(&other[chunk.clone()]) {
                    *values = simd.vector(more).mul_add(factor, simd.vector(*values)).to_array();
                }
            }
        });
    }

    /// Scales a vector to a norm of 1, and returns the one that it had. Collective.
    pub fn normalize(&self, vector: &mut Vector) -> f64 {
        let norm = self.products(vector, std::slice::from_ref(vector))[0].sqrt();
        self.combine(vector, if norm > 0.0 { 1.0 / norm } else { 0.0 }, &[]);
        norm
    }

    /// Solves from zero for a right side of norm 1, until the residual is at most `goal` or the cycle is full. Collective.
    pub fn cycle(
        &mut self,
        rhs: Vector,
        mut apply: impl FnMut(&Vectors, &mut Vectors),
        goal: f64,
        most_iterations: usize,
    ) -> Cycle {
        let length = rhs.len();
        self.basis.resize_with(LONGEST_CYCLE + 1, Vector::new);
        self.basis[0] = rhs;
        // The columns of Hessenberg's matrix and the right side, after Givens's rotations.
        let (mut columns, mut rotations, mut sides) = (Vec::<Vec<f64>>::new(), Vec::<[f64; 2]>::new(), vec![1.0f64]);
        for k in 0..LONGEST_CYCLE.min(most_iterations) {
            let mut next = std::mem::take(&mut self.basis[k + 1]);
            next.resize(length, [0.0; LANES]);
            apply(&self.basis[k], &mut next);
            let mut column = self.products(&next, &self.basis[..=k]);
            self.combine(&mut next, 1.0, &Vec::from_iter(column.iter().map(|product| -product)));
            let below = self.normalize(&mut next);
            self.basis[k + 1] = next;
            for (n, [cosine, sine]) in rotations.iter().enumerate() {
                (column[n], column[n + 1]) =
                    (cosine * column[n] + sine * column[n + 1], cosine * column[n + 1] - sine * column[n]);
            }
            let pivot = column[k].hypot(below).max(f64::MIN_POSITIVE);
            rotations.push([column[k] / pivot, below / pivot]);
            sides.push(-rotations[k][1] * sides[k]);
            (column[k], sides[k]) = (pivot, rotations[k][0] * sides[k]);
            columns.push(column);
            if sides[k + 1].abs() <= goal || !sides[k + 1].is_finite() {
                break;
            }
        }
        let residual = sides.pop().unwrap_or_default().abs();
        for (k, column) in columns.iter().enumerate().rev() {
            sides[k] /= column[k];
            (0..k).for_each(|n| sides[n] -= column[n] * sides[k]);
        }
        let mut solution = vec![[0.0; LANES]; length];
        self.combine(&mut solution, 0.0, &sides);
        Cycle { solution, iterations: columns.len(), residual }
    }
}
