//! Making the contour move with the flux through its layer.
//!
//! Tension and gravity act as J∇H, and so do the work ∫J u·∇H. That is just what the contour gives up only if its normal speed
//! is the mean of u·n with the weight |∇H|. The same speed carries the mass that the flow does. Interpolation gives another,
//! because the velocity has a kink at the contour, and waves would lose or gain energy by the difference. So the difference is
//! found in each mixed cell, averaged over a few cells, and added to the velocity that the contour reads.

use crate::fluid::cut::bilinear;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Mirror, Node, sweep};
use crate::fluid::time::Step;
use crate::interpolation::cubic_weights;
use crate::simd::Simd;

/// The contour interpolates from cells within this distance of it.
const DEPTH: f64 = 3.2;
/// The weights of the average. A narrower one would reach shorter waves, but pass on the noise of single cells.
const BINOMIAL: [f64; 7] = [1.0, 6.0, 15.0, 20.0, 15.0, 6.0, 1.0];

/// Both components at some `offset` from a cell's centre, by bicubic interpolation.
fn interpolate(centers: &[Dense; 2], cell: usize, offset: [f64; 2]) -> [f64; 2] {
    let (stride, whole) = (centers[0].frame.stride, offset.map(f64::floor));
    let [along_x, along_y] = [0, 1].map(|axis| cubic_weights(offset[axis] - whole[axis]));
    let first = cell.wrapping_add_signed((whole[1] as isize - 1) * stride as isize + whole[0] as isize - 1);
    centers.each_ref().map(|values| {
        let row = |j: usize| {
            values[first + j * stride..][..4].iter().zip(along_x).map(|(value, weight)| value * weight).sum::<f64>()
        };
        (0..4).map(|j| row(j) * along_y[j]).sum()
    })
}

/// A component there by bilinear interpolation between the faces, as the sharp method takes it.
fn between_faces(faces: &[Dense; 2], axis: usize, cell: usize, offset: [f64; 2]) -> f64 {
    let (values, place) = (&faces[axis], [0, 1].map(|k| offset[k] + Node::Face(axis).offset(k)));
    let (whole, up) = (place.map(f64::floor), values.frame.stride);
    let first = cell.wrapping_add_signed(whole[1] as isize * up as isize + whole[0] as isize);
    bilinear([0, 1].map(|k| place[k] - whole[k]))
        .into_iter()
        .zip([0, 1, up, up + 1])
        .map(|(weight, step)| weight * values[first + step])
        .sum()
}

/// Adds the difference to the velocity at the `centers`. That on the faces needs two layers of ghosts. Collective among neighbours.
pub fn match_flux(
    Domain { patch, material, psi, .. }: Domain,
    step: &Step,
    faces: &[Dense; 2],
    centers: &mut [Dense; 2],
) {
    // In capillary waves that stay within a cell the difference costs no energy, and offsets the smoothing of the curvature.
    let (is_sharp, of_gravity) = (material.fluids.is_sharp, material.fluids.share_of_gravity(patch.metric.spacing()));
    let strength = if is_sharp { 1.0 } else { step.travel.max(of_gravity) };
    if strength == 0.0 {
        return;
    }
    let mirrors = Mirror::VECTOR.map(|mirror| Mirror { node: Node::Center, ..mirror });
    patch.fill_ghosts(centers.each_mut(), (4, mirrors));
    let [along_x, along_y, length] = &mut *patch.lend_zeros();
    for &cell in material.mixed.iter().filter(|&&cell| patch.owns(patch.cell_at(cell))) {
        let steps = [1, patch.frame.stride];
        let slope = steps.map(|step| (psi[cell + step] - psi[cell - step]) / 2.0);
        let size = (slope[0] * slope[0] + slope[1] * slope[1]).sqrt().max(0.5 * patch.metric.spacing());
        let (normal, depth) = (slope.map(|it| it / size), (psi[cell] / size).clamp(-0.999, 0.999));
        let foot = normal.map(|it| -depth * it);
        let read = interpolate(centers, cell, foot);
        let own = [0, 1].map(|axis| is_sharp.then(|| between_faces(faces, axis, cell, foot)));
        let normal = patch.direction(Node::Center, cell, normal);
        let (mut flux, mut area) = (0.0, 0.0);
        for (axis, step) in steps.into_iter().enumerate() {
            for (face, other) in [(cell, cell - step), (cell + step, cell + step)] {
                let part = if material.is_mixed(other) { 0.5 } else { 1.0 };
                let weight = part * patch.area(axis, face) * material.heaviside_step(axis, face);
                (flux, area) = (
                    flux + weight * (own[axis].unwrap_or(faces[axis][face]) - read[axis]),
                    area + weight * normal[axis],
                );
            }
        }
        // On a ridge the normal is short, and the area says little.
        let per_width = (0..2).map(|axis| patch.per_width(Node::Center, axis, cell)).fold(1.0, f64::min);
        let spread =
            material.heaviside[cell] * (1.0 - material.heaviside[cell]) * patch.weight(Node::Center, cell) * per_width;
        (along_x[cell], along_y[cell], length[cell]) =
            (strength * flux * normal[0], strength * flux * normal[1], area.max(2.0 * spread));
    }
    let ([center_x, center_y], near) = (centers, DEPTH * patch.metric.spacing());
    let mirrors = [mirrors[0], mirrors[1], Mirror::even(Node::Center)];
    patch.with_ghosts([along_x, along_y, length], (3, mirrors), |[along_x, along_y, length], region| {
        sweep!(region, [psi, along_x, along_y, length], [center_x, center_y], |at| {
            let is_near = at.get(psi).abs().below(near);
            if at.simd.bits(is_near) != 0 {
                let mut means = [at.simd.splat(0.0); 3];
                for (mean, field) in means.iter_mut().zip([along_x, along_y, length]) {
                    for (j, of_row) in (-3..).zip(BINOMIAL) {
                        let mut row = at.simd.splat(0.0);
                        for (i, weight) in (-3..).zip(BINOMIAL) {
                            row = at.by(0, i).by(1, j).get(field).mul_add(weight, row);
                        }
                        *mean = row.mul_add(of_row, *mean);
                    }
                }
                let per_length = (1.0 / means[2].max(f64::MIN_POSITIVE)).only(is_near, 0.0);
                at.add(center_x, means[0] * per_length);
                at.add(center_y, means[1] * per_length);
            }
        });
    });
}
