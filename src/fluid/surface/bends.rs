//! The force of tension where the contour bends within a few cells.
//!
//! There samples of κ miss how far the contour turns, and so σκ∇H misses the force on the bend, which is the difference of
//! σt between its ends. That force also has a form that sums exactly: with any field m that equals n on the contour,
//!
//!   κ∇H = ∇·(H ∇mᵀ) − ∇(H ∇·m).
//!
//! We take m = n(1 − κψ), which is linear around a circle or a sphere, so that the two forms agree there to the last order.
//! The second one is rough, and acts on nodes of pure gas. So only the local mean of its excess over the first is added, to
//! the mixed nodes, and only where that mean is more than the errors of a smooth contour.

use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::{At, Dense, Lent, Mirror, Node, sweep};
use crate::simd::{Portable, Simd, Wide};

/// An excess is left out below this size, as a part of σ/h, and added in full from twice that. A lower limit would follow
/// gentler bends, but stir small drops at rest, since the pressure cannot balance this force.
const NOTABLE: f64 = 1e-3;
/// The excess is 0 further than this many cells from the contour, and the field m is not read further than one cell more.
const DEPTH: f64 = 2.7;
/// The ghosts of ψ are plain mirror images, so within this many cells of an open side or a wall with an angle, m is wrong.
/// Beside any other wall it is so for one cell more.
const MARGIN: f64 = 3.0;

/// m at the centres, from differences of fourth order.
#[inline(always)]
fn extended_normal<S: Simd>(at: At<S>, psi: &[f64]) -> [Wide<S>; 2] {
    let (own, zero) = (at.get(psi), at.simd.splat(0.0));
    let (mut slope, mut bend, mut twist) = ([zero; 2], [zero; 2], zero);
    for (k, [first, second]) in [(1, [2.0 / 3.0, 4.0 / 3.0]), (2, [-1.0 / 12.0, -1.0 / 12.0])] {
        for axis in 0..2 {
            let (ahead, behind) = (at.by(axis, k).get(psi), at.by(axis, -k).get(psi));
            slope[axis] = (ahead - behind).mul_add(first, slope[axis]);
            bend[axis] = own.mul_add(-2.0, ahead + behind).mul_add(second, bend[axis]);
        }
        let rising = at.by(0, k).by(1, k).get(psi) + at.by(0, -k).by(1, -k).get(psi);
        twist =
            (rising - (at.by(0, k).by(1, -k).get(psi) + at.by(0, -k).by(1, k).get(psi))).mul_add(second / 4.0, twist);
    }
    let [x, y] = slope;
    let per_square = 1.0 / (x * x + y * y).max(1e-200);
    // This is the distance times the curvature of the level set through the cell.
    let turn = (twist * (x * y) * 2.0 - (bend[0] * (y * y) + bend[1] * (x * x))) * per_square * (own * per_square);
    let factor = per_square.sqrt() / (turn + 1.0).max(0.5);
    [x * factor, y * factor]
}

/// h² times the weighted second form, on the faces across `axis`.
#[inline(always)]
fn conservative<S: Simd>(at: At<S>, axis: usize, heaviside: &[f64], normal: [&[f64]; 2]) -> Wide<S> {
    let (across, other, mut force) = (1 - axis, normal[1 - axis], at.simd.splat(0.0));
    for (k, sign) in [(0, -1.0), (1, 1.0)] {
        let (corner, cell) = (at.by(across, k), at.by(axis, k - 1));
        let (behind, next) = (corner.by(axis, -1), cell.by(across, 1));
        let at_corner = (corner.between(heaviside, across) + behind.between(heaviside, across)) * 0.5;
        let shear = at_corner * (corner.between(other, across) - behind.between(other, across));
        let (ahead, before) = (next.between(other, across), cell.between(other, across));
        force += match axis {
            0 => at.weigh(Node::Face(0), shear - cell.get(heaviside) * (ahead - before)),
            _ => {
                let spread = next.weigh(Node::Face(0), ahead) - cell.weigh(Node::Face(0), before);
                corner.weigh(Node::Corner, shear) - cell.get(heaviside) * spread
            }
        } * sign;
    }
    match at.radius(Node::Face(0)).filter(|_| axis == 0) {
        Some(radius) => {
            force - at.weigh(Node::Face(0), at.between(normal[0], 0) * at.backward(heaviside, 0)) / radius.max(0.5)
        }
        None => force,
    }
}

/// How much of both fluids a face has. Its sum across a contour is about 1, and it is at most a few times the face's part of
/// the heavy fluid, so a force in proportion to it accelerates no node much.
#[inline(always)]
fn mixture<S: Simd>(at: At<S>, axis: usize, heaviside: &[f64]) -> Wide<S> {
    let on_face = at.between(heaviside, axis);
    on_face * (1.0 - on_face) * 3.0
}

const BINOMIAL: [(isize, f64); 5] = [(-2, 1.0), (-1, 4.0), (0, 6.0), (1, 4.0), (2, 1.0)];

#[inline(always)]
fn is_near<S: Simd>(at: At<S>, psi: &[f64], depth: f64) -> bool {
    at.simd.bits(at.get(psi).abs().below(depth)) != 0
}

/// Each face's excess over the weights by which it will be spread. The `tension` is κh·ΔH on each face of the material's layer.
/// `is_mirror` tells the sides that the contour meets at right angles. Collective among neighbours.
pub fn density(
    domain @ Domain { patch, material, psi, .. }: Domain,
    is_mirror: [bool; 4],
    tension: &[FaceForce],
) -> Lent<2> {
    let (heaviside, spacing, mut normal) = (&material.heaviside, patch.metric.spacing(), patch.lend());
    let ([normal_x, normal_y], [depth, deeper]) = (&mut *normal, [DEPTH, DEPTH + 3.0].map(|cells| cells * spacing));
    sweep!(patch.widened(2), [psi], [normal_x, normal_y], |at| {
        let at = at.by(0, -2).by(1, -2);
        if is_near(at, psi, deeper) {
            let [x, y] = extended_normal(at, psi);
            at.set(normal_x, x);
            at.set(normal_y, y);
        }
    });
    let limits = [0, 1].map(|axis| {
        let [lower, upper] = [0, 1].map(|end| if is_mirror[2 * axis + end] { -1.0 } else { MARGIN });
        // The second form is that of square cells.
        let [first, last] = patch.grid.fine_span(axis);
        [first.max(lower), last.min(patch.grid.cells[axis] as f64 - upper)]
    });

    // Each face's excess is divided by the weights over which it will be spread, so that its sum is kept.
    let mut density = patch.lend::<2>();
    for (axis, density) in density.iter_mut().enumerate() {
        density.fill(0.0);
        tension.iter().filter(|force| force.axis == axis).for_each(|force| density[force.face] = force.difference);
        sweep!(patch.cells(), [psi, heaviside, normal_x, normal_y], [density], |at| if is_near(at, psi, depth) {
            let exact = conservative(at, axis, heaviside, [normal_x, normal_y]);
            let (mut excess, mut weights) = (exact - at.weigh(Node::Face(axis), at.get(density)), at.simd.splat(0.0));
            for (i, first) in BINOMIAL {
                for (j, second) in BINOMIAL {
                    let node = at.by(0, i).by(1, j);
                    weights = node
                        .weigh(Node::Face(axis), mixture(node, axis, heaviside))
                        .abs()
                        .mul_add(first * second, weights);
                }
            }
            for (along, [lower, upper]) in limits.into_iter().enumerate() {
                let position = at.position()[along] - Node::Face(axis).offset(along);
                excess = excess.only(position.above(lower + 0.25), 0.0).only(position.below(upper - 0.25), 0.0);
            }
            let is_used = at.get(psi).abs().below(depth);
            at.set(density, (excess / weights).only(weights.above(1e-3), 0.0).only(is_used, 0.0));
        });
    }
    if let Some(depth) = domain.walls.depths() {
        let [along_x, along_y] = &mut *density;
        sweep!(patch.cells(), [depth], [along_x, along_y], |at| {
            let depths = [at.between(depth, 0), at.between(depth, 1)];
            at.set(along_x, at.get(along_x).only(depths[0].below(-MARGIN - 1.0), 0.0));
            at.set(along_y, at.get(along_y).only(depths[1].below(-MARGIN - 1.0), 0.0));
        });
    }
    patch.clear_sides(&mut density);
    patch.fill_ghosts(density.each_mut(), (3, Mirror::VECTOR));
    density
}

/// The part of a mean excess that is kept.
#[inline(always)]
fn notable<S: Simd>(mean: Wide<S>) -> Wide<S> {
    mean * mean.abs().mul_add(1.0 / NOTABLE, -1.0).max(0.0).min(1.0)
}

/// The force on a unit of the contour in one of this rank's cells, from that `density`.
pub fn in_cell(density: &[Dense; 2], cell: usize) -> [f64; 2] {
    [0, 1].map(|axis| {
        let (field, [along, across]) = (&density[axis], density[axis].frame.steps(axis));
        let line = |j: isize| {
            BINOMIAL
                .iter()
                .map(|&(i, it)| {
                    it * [i, i + 1].map(|i| field[cell.wrapping_add_signed(i * along + j * across)]).iter().sum::<f64>()
                })
                .sum::<f64>()
        };
        notable(Portable.splat(BINOMIAL.iter().map(|&(j, it)| it * line(j) / 2.0).sum())).to_array()[0]
    })
}

/// The same on the faces, in the unit of the tension.
pub fn on_faces(Domain { patch, material, psi, .. }: Domain, density: &[Dense; 2]) -> Vec<FaceForce> {
    let (heaviside, depth, mut forces) = (&material.heaviside, DEPTH * patch.metric.spacing(), Vec::new());
    for (axis, density) in density.iter().enumerate() {
        sweep!(patch.cells(), [psi, heaviside, density], [], |at| if is_near(at, psi, depth) {
            let mut mean = at.simd.splat(0.0);
            for (i, first) in BINOMIAL {
                for (j, second) in BINOMIAL {
                    mean = at.by(0, i).by(1, j).get(density).mul_add(first * second, mean);
                }
            }
            let added = notable(mean) * mixture(at, axis, heaviside);
            forces.extend(at.nonzero(added).map(|(face, difference)| FaceForce { axis, face, difference }));
        });
    }
    forces.retain(|force| patch.grid.periodic[force.axis] || patch.cell_at(force.face)[force.axis] > 0);
    forces
}
