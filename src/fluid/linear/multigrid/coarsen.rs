//! Interpolation that follows the operator, and the next level's operator by Galerkin's product, after Dendy (1982).
//!
//! Plain averages would merge neighbouring bubbles on a coarse level, and iterations would grow with their number.

use super::colours::{ALONG_X, ALONG_Y, AMID};
use super::operator::{LINK_ENDS, NEIGHBOURS, Operator, TINY};
use crate::fluid::mesh::{Plane, VectorRange, Vectors};
use crate::simd::{Narrow, Simd};

/// The weights of the interpolation, for the cells between two kept ones along x, and along y. Each has one for the
/// first of the two, and one for the second.
pub type Weights = [[Plane; 2]; 2];

/// Each of those cells solves its own equation, as if the error did not change across the axis.
#[inline(always)]
pub fn find_weights<S: Simd, const N: usize>(simd: S, operator: &Operator, range: VectorRange, weights: &mut Weights) {
    let (zero, one, least) = (Narrow::splat(simd, 0.0), Narrow::splat(simd, 1.0), Narrow::splat(simd, 0.02));
    for (axis, [first, second]) in weights.iter_mut().enumerate() {
        let colour = [ALONG_X, ALONG_Y][axis];
        let (links, reaction) = (operator.links_of::<N>(colour, range), range.of(&operator.reaction.0[colour], 0));
        let (first, second) = (range.of_mut(first), range.of_mut(second));
        for k in 0..range.count {
            let (mut sums, mut negatives) = ([zero; 2], [zero; 2]);
            for n in 0..N {
                let (link, end) = (Narrow::new(simd, links[n][k]), usize::from(NEIGHBOURS[n][axis] > 0));
                if NEIGHBOURS[n][axis] != 0 {
                    (sums[end], negatives[end]) =
                        (sums[end] + link, negatives[end] + (link.where_above(link, 0.0) - link));
                }
            }
            // Coarse links may be negative. A side that has any must still count, or constants would be lost.
            let before = negatives[0].mul_add(least, sums[0].where_above(sums[0], 0.0));
            let after = negatives[1].mul_add(least, sums[1].where_above(sums[1], 0.0));
            // A reaction counts only where it stands for a missing neighbour: a fixed value beyond the edge.
            let reaction = Narrow::new(simd, reaction[k]);
            let reaction =
                (reaction - reaction.where_above(before, 0.0).where_above(after, 0.0)).where_above(reaction, 0.0);
            let total = before + after + reaction;
            let weight = (before / total).where_above(total, TINY);
            first[k] = weight.to_array();
            second[k] = (one - weight - reaction / total).where_above(after, TINY).to_array();
        }
    }
}

/// What a cell takes of the four kept cells around it and, if there are reactions, of the fixed value that they lead to.
type Mix<S, const M: usize> = [Narrow<S>; M];

/// Adds what a link between two fine cells gives to the links between the coarse ones.
#[inline(always)]
fn add_link<S: Simd, const M: usize>(coarse: &mut [Mix<S, M>; M], link: Narrow<S>, from: &Mix<S, M>, to: &Mix<S, M>) {
    for a in 0..M {
        let weighted = link * (from[a] - to[a]);
        for b in a + 1..M {
            coarse[a][b] = weighted.mul_add(to[b] - from[b], coarse[a][b]);
        }
    }
}

/// The mixes of the 3 × 3 cells of a coarse square, but for the middle one.
#[inline(always)]
fn edge_mixes<S: Simd, const M: usize>(simd: S, weights: &[[&Vectors; 2]; 4], k: usize) -> [[Mix<S, M>; 3]; 3] {
    let one = Narrow::splat(simd, 1.0);
    let mut mixes = [[[Narrow::splat(simd, 0.0); M]; 3]; 3];
    for corner in 0..4 {
        mixes[corner / 2 * 2][corner % 2 * 2][corner] = one;
        let ([i, j], ends) = [([1, 0], [0, 1]), ([1, 2], [2, 3]), ([0, 1], [0, 2]), ([2, 1], [1, 3])][corner];
        let (first, second) = (Narrow::new(simd, weights[corner][0][k]), Narrow::new(simd, weights[corner][1][k]));
        (mixes[j][i][ends[0]], mixes[j][i][ends[1]]) = (first, second);
        if M > 4 {
            mixes[j][i][M - 1] = one - first - second;
        }
    }
    mixes
}

/// Where the link between two of a square's corners goes: to the next level's four links and its reaction, or to the parts
/// of them that belong to the squares above and to the right.
const DESTINATIONS: [[usize; 2]; 10] = [[0, 1], [0, 2], [0, 3], [1, 2], [0, 4], [2, 3], [1, 3], [1, 4], [2, 4], [3, 4]];

/// Writes the next level's links and reaction, square by square. `M` is 5 if there are reactions, and otherwise 4.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "loops of fixed length unroll into registers")]
pub fn galerkin<S: Simd, const N: usize, const M: usize>(
    simd: S,
    (operator, [along_x, along_y]): (&Operator, &Weights),
    range: VectorRange,
    mut results: [&mut Plane; 10],
) {
    let (up, zero) = (range.stride as isize, Narrow::splat(simd, 0.0));
    let mut weights: [[&Vectors; 2]; 4] = [[&[]; 2]; 4];
    for (edge, (colours, offset)) in [(along_x, 0), (along_x, up), (along_y, 0), (along_y, 1)].into_iter().enumerate() {
        weights[edge] = [range.of(&colours[0], offset), range.of(&colours[1], offset)];
    }
    let (mut links, mut reactions): ([[&Vectors; 4]; 4], [&Vectors; 4]) = ([[&[]; 4]; 4], [&[]; 4]);
    for colour in 0..4 {
        reactions[colour] = range.of(&operator.reaction.0[colour], 0);
        for kind in 0..N / 2 {
            links[colour][kind] = range.of(&operator.links[kind].0[colour], 0);
        }
    }
    let (middle_links, inverse) =
        (operator.links_of::<N>(AMID, range), range.of(&operator.inverse_diagonal.0[AMID], 0));
    let results = results.each_mut().map(|plane| range.of_mut(plane));
    let mut fixed = [zero; M];
    fixed[M - 1] = Narrow::splat(simd, 1.0);
    for k in 0..range.count {
        let mut mixes = edge_mixes::<S, M>(simd, &weights, k);
        for m in 0..M {
            let mut sum = if m == 4 { Narrow::new(simd, reactions[AMID][k]) } else { zero };
            for n in 0..N {
                let [right, up] = NEIGHBOURS[n];
                sum = Narrow::new(simd, middle_links[n][k])
                    .mul_add(mixes[(1 + up) as usize][(1 + right) as usize][m], sum);
            }
            mixes[1][1][m] = sum * Narrow::new(simd, inverse[k]);
        }
        let mut coarse = [[zero; M]; M];
        for colour in 0..4 {
            let [i, j] = [colour % 2, colour / 2];
            for kind in 0..N / 2 {
                let ([from, to], link) = (LINK_ENDS[kind], Narrow::new(simd, links[colour][kind][k]));
                add_link(&mut coarse, link, &mixes[j + from[1]][i + from[0]], &mixes[j + to[1]][i + to[0]]);
            }
            if M > 4 {
                add_link(&mut coarse, Narrow::new(simd, reactions[colour][k]), &mixes[j][i], &fixed);
            }
        }
        for (n, [a, b]) in DESTINATIONS.into_iter().enumerate() {
            results[n][k] = if b < M { coarse[a][b] } else { zero }.to_array();
        }
    }
}

/// Adds the parts that [`galerkin`] found in neighbouring squares.
#[inline(always)]
pub fn join_squares<S: Simd>(simd: S, range: VectorRange, coarse: &mut [Plane; 5], parts: [&Plane; 5]) {
    let up = range.stride as isize;
    for (part, (whole, offset)) in parts.into_iter().zip([(0, up), (1, 1), (4, 1), (4, up), (4, up + 1)]) {
        for (whole, part) in range.of_mut(&mut coarse[whole]).iter_mut().zip(range.of(part, -offset)) {
            *whole = (Narrow::new(simd, *whole) + Narrow::new(simd, *part)).to_array();
        }
    }
}
