//! The viscous system in single precision, for Chebyshev iteration.
//!
//! Each row is divided by the sum of its sizes. The spectrum then lies between 1 and the least part that inertia has in
//! such a sum, which gives the condition number.

use super::stress::{Viscosities, ViscousSystem};
use crate::fluid::failure::Failure;
use crate::fluid::linear::chebyshev::{self, Iterates};
use crate::fluid::mesh::{Largest, Lent, Node, Patch, Plane, Region, VectorRange, sweep};
use crate::fluid::time::Step;
use crate::parallel::Phase;
use crate::simd::{NARROW_LANES, Narrow, Simd, vectorized};

/// The error in δ shrinks by this factor. δ is itself small, and the next step mends what is left, so more sweeps would
/// gain nothing.
const REDUCTION: f64 = 1e-2;
/// This factor holds at the start, where δ is not small.
const FIRST_REDUCTION: f64 = 1e-3;

/// So many vectors are swept for one component and then for the other, while they are in the cache.
const BATCH: usize = 48;

/// Each field is for both components, and in units of the light fluid's inertia.
#[derive(Clone)]
pub struct NarrowSystem {
    /// The weighted viscosities: twice that at the centres, and that at the corners.
    links: [Plane; 2],
    /// On a graded grid those are for u, over the squares of the widths. These are the same for v, and that which joins both at the corners.
    more_links: Option<[Plane; 3]>,
    /// The inertia, with the hoop stress added. It is 0 where there is no unknown.
    inertia: [Plane; 2],
    /// The inverse of each row's sum.
    scale: [Plane; 2],
    rhs: [Plane; 2],
    latest: [Plane; 2],
    earlier: [Plane; 2],
}

/// All of a rank's rows with the ghosts between them, and so many more below and above.
fn rows(patch: &Patch, more: usize) -> VectorRange {
    let (stride, first) = (patch.frame.stride, patch.index(patch.window.lower()));
    let count = (stride * (patch.window.size()[1] + 2 * more)).div_ceil(NARROW_LANES);
    VectorRange { start: first - more * stride, count, stride }
}

/// The links of the component along an axis: at the centres, at the corners, and those to the other component.
#[inline(always)]
fn links_of<'a>([centers, corners]: &'a [Plane; 2], more: &'a Option<[Plane; 3]>, axis: usize) -> [&'a Plane; 3] {
    match more {
        None => [centers, corners, corners],
        Some([.., joining]) if axis == 0 => [centers, corners, joining],
        Some(all) => all.each_ref(),
    }
}

impl NarrowSystem {
    pub fn new(patch: &Patch) -> Self {
        let [links, inertia, scale, rhs, latest, earlier] =
            [(); 6].map(|()| [(); 2].map(|()| Plane::zeros(patch.frame)));
        let more_links = patch.metric.is_graded().then(|| [(); 3].map(|()| Plane::zeros(patch.frame)));
        Self { links, more_links, inertia, scale, rhs, latest, earlier }
    }

    /// Rounds the coefficients, and finds the scaling. Returns this rank's condition number.
    pub fn prepare(&mut self, system: &ViscousSystem) -> f64 {
        self.round_coefficients(system);
        let ViscousSystem { patch, material, .. } = system;
        // The rows include every node that a laminate reaches, so that its scale is 0 unless it is an unknown.
        let reached = rows(patch, 3);
        vectorized!(patch.simd, |simd| self.sum_rows(simd, reached));
        for laminate in &material.laminates {
            laminate.add_sizes(patch.frame.stride, system.per_force / system.least_inertia(), &mut self.scale);
        }
        system.stress.add_sizes(system.per_force / system.least_inertia(), &mut self.scale);
        vectorized!(patch.simd, |simd| self.invert_sums(simd, reached))
    }

    fn round_coefficients(&mut self, system: &ViscousSystem) {
        let (patch, viscosities, per_unit) =
            (system.patch, Viscosities::of(system.material), 1.0 / system.least_inertia());
        let (per_force, [centers, corners]) = (system.per_force * per_unit, &mut self.links);
        let (at_centers, at_corners) = (viscosities.at_centers, viscosities.at_corners);
        let wider = Region { size: patch.window.size().map(|count| count + 1), ..patch.cells() };
        sweep!(wider, [at_centers, at_corners], [centers, corners], |at| {
            let before = at.by(0, -1).by(1, -1);
            let normal = before.weigh(Node::Center, before.get(at_centers)) * (2.0 * per_force);
            before.round(centers, before.per_square(Node::Center, 0, normal));
            at.round(corners, at.per_square(Node::Corner, 1, at.weigh(Node::Corner, at.get(at_corners)) * per_force));
        });
        if let Some([centers, corners, joining]) = &mut self.more_links {
            sweep!(wider, [at_centers, at_corners], [centers, corners, joining], |at| {
                let before = at.by(0, -1).by(1, -1);
                let normal = before.weigh(Node::Center, before.get(at_centers)) * (2.0 * per_force);
                let shear = at.per_width(Node::Corner, 0, at.weigh(Node::Corner, at.get(at_corners)) * per_force);
                before.round(centers, before.per_square(Node::Center, 1, normal));
                at.round(corners, at.per_width(Node::Corner, 0, shear));
                at.round(joining, at.per_width(Node::Corner, 1, shear));
            });
        }
        for (axis, (inertia, inverse_mass)) in self.inertia.iter_mut().zip(system.inverse_mass).enumerate() {
            let per_step = system.per_step * per_unit;
            sweep!(patch.cells(), [inverse_mass], [inertia], |at| {
                let own = at.weigh(Node::Face(axis), per_step / at.get(inverse_mass));
                at.round(
                    inertia,
                    match viscosities.hoop_coefficient(at, axis) {
                        Some(hoop) => hoop.mul_add(per_force, own),
                        None => own,
                    },
                );
            });
            for side in patch.sides().filter(|side| side.axis == axis) {
                patch.faces_on(side, 0).for_each(|face| inertia[face] = 0.0);
            }
            system.walls.clear(axis, inertia);
        }
    }

    #[inline(always)]
    fn sum_rows<S: Simd>(&mut self, simd: S, rows: VectorRange) {
        let up = rows.stride as isize;
        for (axis, [along, across]) in [[1, up], [up, 1]].into_iter().enumerate() {
            let [centers, corners, joining] = links_of(&self.links, &self.more_links, axis);
            let joining = [rows.of(joining, across), rows.of(joining, 0)];
            let (ahead, behind) = (rows.of(centers, 0), rows.of(centers, -along));
            let (above, below) = (rows.of(corners, across), rows.of(corners, 0));
            let (inertia, sums) = (rows.of(&self.inertia[axis], 0), rows.of_mut(&mut self.scale[axis]));
            for k in 0..rows.count {
                let normal = Narrow::new(simd, ahead[k]) + Narrow::new(simd, behind[k]);
                let shear = Narrow::new(simd, above[k]) + Narrow::new(simd, below[k]);
                let links = (shear + (Narrow::new(simd, joining[0][k]) + Narrow::new(simd, joining[1][k]))) + normal;
                sums[k] = ((links + links) + Narrow::new(simd, inertia[k])).to_array();
            }
        }
    }

    /// Returns the condition.
    #[inline(always)]
    fn invert_sums<S: Simd>(&mut self, simd: S, rows: VectorRange) -> f64 {
        let one = Narrow::splat(simd, 1.0);
        // Positive numbers are ordered as their bits are.
        let mut most = [1f32.to_bits(); NARROW_LANES];
        for (scale, inertia) in self.scale.iter_mut().zip(&self.inertia) {
            for (scale, inertia) in rows.of_mut(scale).iter_mut().zip(rows.of(inertia, 0)) {
                let (sum, inertia) = (Narrow::new(simd, *scale), Narrow::new(simd, *inertia));
                let ratios = (sum / inertia).where_above(inertia, 0.0).to_array();
                for lane in 0..NARROW_LANES {
                    most[lane] = most[lane].max(ratios[lane].to_bits());
                }
                *scale = (one / sum).where_above(inertia, 0.0).to_array();
            }
        }
        f32::from_bits(most.into_iter().fold(0, u32::max)).into()
    }

    /// Solves for δ, and returns it with the sweeps. Collective.
    pub fn solve(
        &mut self,
        system: &ViscousSystem,
        step: &Step,
        mut rhs: Lent<2>,
    ) -> Result<(Lent<2>, usize), Failure> {
        let (patch, mut largest) = (system.patch, Largest::default());
        patch.team.profile.enter(Phase::Viscosity);
        patch.clear_sides(&mut rhs);
        let [along_x, along_y] = &*rhs;
        sweep!(patch.cells(), [along_x, along_y], [], |at| {
            largest.add(at, at.get(along_x).abs().max(at.get(along_y).abs()));
        });
        let [largest, condition] = patch.team.max([largest.value(), self.prepare(system)]);
        if !(largest + condition).is_finite() {
            return Err(Failure::NotFinite);
        } else if largest <= f64::EPSILON * system.least_inertia() * step.speed {
            return Ok((patch.lend_zeros(), 0));
        }
        let reduction = if step.is_start() { FIRST_REDUCTION } else { REDUCTION };
        let (patch, per_largest) = (system.patch, 1.0 / largest);
        for (given, rhs) in rhs.iter().zip(&mut self.rhs) {
            sweep!(patch.cells(), [given], [rhs], |at| {
                at.round(rhs, chebyshev::significant(at.simd, at.get(given) * per_largest));
            });
        }
        drop(rhs);
        let sweeps = chebyshev::solve(&mut (&mut *self, system), condition, reduction);
        let (mut solution, unit) = (patch.lend_vector(), largest / system.least_inertia());
        for (latest, solution) in self.latest.iter().zip(solution.iter_mut()) {
            sweep!(patch.cells(), [latest], [solution], |at| at.set(solution, at.widen(latest) * unit));
        }
        Ok((solution, sweeps))
    }

    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, rows: VectorRange, length: f32) {
        for axis in 0..2 {
            let (rhs, scale) = (rows.of(&self.rhs[axis], 0), rows.of(&self.scale[axis], 0));
            let (latest, earlier) = (rows.of_mut(&mut self.latest[axis]), rows.of_mut(&mut self.earlier[axis]));
            for k in 0..rows.count {
                let step = Narrow::new(simd, scale[k]) * Narrow::splat(simd, length);
                (latest[k], earlier[k]) = ((Narrow::new(simd, rhs[k]) * step).to_array(), [0.0; NARROW_LANES]);
            }
        }
    }

    /// One sweep, with the `factors` on the last change and on the scaled residual. Collective among neighbours.
    pub fn sweep(&mut self, system: &ViscousSystem, factors: [f64; 2]) {
        let (patch, laminates) = (system.patch, &system.material.laminates);
        patch.fill_ghosts(self.latest.each_mut(), (2, system.mirrors));
        let (rows, narrow) = (rows(patch, 0), factors.map(|factor| factor as f32));
        vectorized!(patch.simd, |simd| for first in (0..rows.count).step_by(BATCH) {
            let rows = rows.part(first..first + BATCH);
            if self.more_links.is_some() {
                self.advance::<_, 0, true>(simd, rows, narrow);
                self.advance::<_, 1, true>(simd, rows, narrow);
            } else {
                self.advance::<_, 0, false>(simd, rows, narrow);
                self.advance::<_, 1, false>(simd, rows, narrow);
            }
        });
        let (factor, up) = (factors[1] * system.per_force / system.least_inertia(), patch.frame.stride);
        let length = patch.frame.length;
        let [u, v, scale_x, scale_y] =
            [&self.latest[0], &self.latest[1], &self.scale[0], &self.scale[1]].map(|it| &it[..length]);
        let [next_x, next_y] = self.earlier.each_mut().map(|it| &mut it[..length]);
        for laminate in laminates {
            let [along_x, along_y] = laminate.forces(up, [u, v], factor);
            along_x.into_iter().for_each(|(node, force)| next_x[node] += force * scale_x[node]);
            along_y.into_iter().for_each(|(node, force)| next_y[node] += force * scale_y[node]);
        }
        system.stress.add_scaled_forces([u, v], factor, [scale_x, scale_y], [next_x, next_y]);
        std::mem::swap(&mut self.latest, &mut self.earlier);
    }

    /// Replaces the earlier iterate by the next, but for the laminates.
    #[inline(always)]
    fn advance<S: Simd, const AXIS: usize, const IS_GRADED: bool>(
        &mut self,
        simd: S,
        rows: VectorRange,
        [weight, length]: [f32; 2],
    ) {
        let ([centers, corners, joining], up) = (links_of(&self.links, &self.more_links, AXIS), rows.stride as isize);
        let (weight, length) = (Narrow::splat(simd, weight), Narrow::splat(simd, length));
        let [along, across] = [[1, up], [up, 1]][AXIS];
        let (own, other) = (&self.latest[AXIS], &self.latest[1 - AXIS]);
        let links = [rows.of(centers, 0), rows.of(centers, -along), rows.of(corners, across), rows.of(corners, 0)];
        let joining = [rows.of(joining, across), rows.of(joining, 0)];
        let near = [rows.of(own, along), rows.of(own, -along), rows.of(own, across), rows.of(own, -across)];
        let crossing =
            [rows.of(other, across), rows.of(other, across - along), rows.of(other, -along), rows.of(other, 0)];
        let (own, rhs, inertia) = (rows.of(own, 0), rows.of(&self.rhs[AXIS], 0), rows.of(&self.inertia[AXIS], 0));
        let (scale, next) = (rows.of(&self.scale[AXIS], 0), rows.of_mut(&mut self.earlier[AXIS]));
        for k in 0..rows.count {
            let (own, earlier) = (Narrow::new(simd, own[k]), Narrow::new(simd, next[k]));
            let mut residual = Narrow::new(simd, rhs[k]) - Narrow::new(simd, inertia[k]) * own;
            for n in 0..4 {
                let mut strain = Narrow::new(simd, near[n][k]) - own;
                if n >= 2 {
                    let of_other =
                        Narrow::new(simd, crossing[2 * n - 4][k]) - Narrow::new(simd, crossing[2 * n - 3][k]);
                    match IS_GRADED {
                        true => residual = Narrow::new(simd, joining[n - 2][k]).mul_add(of_other, residual),
                        false => strain = strain + of_other,
                    }
                }
                residual = Narrow::new(simd, links[n][k]).mul_add(strain, residual);
            }
            let carried = (own - earlier).mul_add(weight, earlier);
            next[k] = (residual * Narrow::new(simd, scale[k])).mul_add(length, carried).to_array();
        }
    }
}

impl Iterates for (&mut NarrowSystem, &ViscousSystem<'_>) {
    fn start(&mut self, length: f64) {
        let (narrow, patch) = (&mut *self.0, self.1.patch);
        vectorized!(patch.simd, |simd| narrow.start(simd, rows(patch, 0), length as f32));
    }

    fn sweep(&mut self, weight: f64, length: f64) {
        self.0.sweep(self.1, [weight, length]);
    }
}
