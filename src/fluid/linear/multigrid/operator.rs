//! A level's equations: Σ link·(x − x_neighbour) + reaction·x = b.
//!
//! In this form a constant has no residual, which single precision could not promise of a stored diagonal.

use super::colours::Colours;
use crate::fluid::mesh::{VectorRange, Vectors};
use crate::simd::{Narrow, Simd};

/// The finest level has only the first four of these neighbours.
pub const NEIGHBOURS: [[isize; 2]; 8] = [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, 1], [1, -1], [-1, 1]];

/// A cell holds the links of the square that it is the lower left corner of: its lower and left side, its rising and
/// its falling diagonal.
pub const LINK_ENDS: [[[usize; 2]; 2]; 4] = [[[0, 0], [1, 0]], [[0, 0], [0, 1]], [[0, 0], [1, 1]], [[1, 0], [0, 1]]];

/// A diagonal below this belongs to no unknown.
pub const TINY: f32 = 1e-30;

#[derive(Clone)]
pub struct Operator {
    /// The coefficients between neighbours, in the order of [`LINK_ENDS`].
    pub links: Vec<Colours>,
    pub reaction: Colours,
    pub inverse_diagonal: Colours,
}

/// A colour's first `N` neighbours in some field.
#[inline(always)]
pub fn neighbours<const N: usize>(field: &Colours, colour: usize, range: VectorRange) -> [&Vectors; N] {
    let mut values: [&Vectors; N] = [&[]; N];
    for n in 0..N {
        values[n] = range.near(field, colour, NEIGHBOURS[n]);
    }
    values
}

impl Operator {
    /// The links from the cells of a colour to their first `N` neighbours.
    #[inline(always)]
    pub fn links_of<const N: usize>(&self, colour: usize, range: VectorRange) -> [&Vectors; N] {
        let mut links: [&Vectors; N] = [&[]; N];
        for n in 0..N {
            let [right, up] = NEIGHBOURS[n];
            links[n] = range.near(&self.links[n / 2], colour, [right.min(0), up.min(0)]);
        }
        links
    }

    #[inline(always)]
    pub fn invert_diagonal<S: Simd, const N: usize>(&mut self, simd: S, colour: usize, range: VectorRange) {
        let mut plane = std::mem::take(&mut self.inverse_diagonal.0[colour]);
        let (links, reaction) = (self.links_of::<N>(colour, range), range.of(&self.reaction.0[colour], 0));
        for (k, inverse) in range.of_mut(&mut plane).iter_mut().enumerate() {
            let mut diagonal = Narrow::new(simd, reaction[k]);
            for link in links {
                diagonal = diagonal + Narrow::new(simd, link[k]);
            }
            *inverse = (Narrow::splat(simd, 1.0) / diagonal).where_above(diagonal, TINY).to_array();
        }
        self.inverse_diagonal.0[colour] = plane;
    }

    /// Gauss-Seidel on one colour.
    #[inline(always)]
    pub fn relax<S: Simd, const N: usize>(
        &self,
        simd: S,
        colour: usize,
        range: VectorRange,
        b: &Colours,
        x: &mut Colours,
    ) {
        let mut plane = std::mem::take(&mut x.0[colour]);
        let (links, values) = (self.links_of::<N>(colour, range), neighbours::<N>(x, colour, range));
        let (b, inverse) = (range.of(&b.0[colour], 0), range.of(&self.inverse_diagonal.0[colour], 0));
        let result = range.of_mut(&mut plane);
        for k in 0..range.count {
            let mut sum = Narrow::new(simd, b[k]);
            for n in 0..N {
                sum = Narrow::new(simd, links[n][k]).mul_add(Narrow::new(simd, values[n][k]), sum);
            }
            result[k] = (sum * Narrow::new(simd, inverse[k])).to_array();
        }
        x.0[colour] = plane;
    }

    #[inline(always)]
    pub fn residual<S: Simd, const N: usize>(
        &self,
        simd: S,
        (colour, range): (usize, VectorRange),
        [b, x]: [&Colours; 2],
        result: &mut Vectors,
    ) {
        let (links, values) = (self.links_of::<N>(colour, range), neighbours::<N>(x, colour, range));
        let (b, x, reaction) =
            (range.of(&b.0[colour], 0), range.of(&x.0[colour], 0), range.of(&self.reaction.0[colour], 0));
        for k in 0..range.count {
            let own = Narrow::new(simd, x[k]);
            let mut sum = Narrow::new(simd, b[k]) - Narrow::new(simd, reaction[k]) * own;
            for n in 0..N {
                sum = Narrow::new(simd, links[n][k]).mul_add(Narrow::new(simd, values[n][k]) - own, sum);
            }
            result[k] = sum.to_array();
        }
    }
}
