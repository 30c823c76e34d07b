//! Momentum carried by the same fluxes as mass.
//!
//! With F the mass that leaves through a face of a node's box and u_f the velocity that it takes along, the balance of
//! momentum less u times that of mass is ρ ∂u/∂t = −Σ F (u_f − u)/h. So a heavy node hardly feels a light stream, and
//! a light node takes on the velocity of the heavy fluid that floods it.

use crate::fluid::material::{Fluids, heaviside};
use crate::fluid::mesh::{At, Metric, Node, Region};
use crate::fluid::time::Step;
use crate::simd::{LANES, Simd, Wide};

/// Beyond this many cells from the contour, a node's stencils see one fluid.
const MIXED: f64 = 5.0;
/// A plain face is at most this many times as dense as the node that feeds it, which would otherwise give more than it holds.
const MOST_FACE_DENSITY: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct Advection {
    /// The stencil has three pairs of nodes around a face. These are the weights of their sums, and of their differences.
    central: [f64; 3],
    upwind: [f64; 3],
    /// Faces nearer than this to the contour see both fluids. It is 0 if the densities are equal.
    mixed_depth: f64,
    /// The inside fluid's, and the outside one's.
    densities: [f64; 2],
    /// [`Step::travel`].
    travel: f64,
    per_spacing: f64,
    /// The velocity of the grid.
    drift: [f64; 2],
}

/// What one component's fluxes are found from.
#[derive(Clone, Copy)]
pub struct Carrier<'a> {
    pub velocity: [&'a [f64]; 2],
    pub density: &'a [f64],
    pub psi: &'a [f64],
}

/// For a row of faces, this holds the flux of mass, and the velocity that goes with it.
type Faces = [Vec<[f64; LANES]>; 2];

/// The faces around a row of nodes. Each is computed once, for the nodes on both of its sides.
pub struct Fluxes {
    beside: Faces,
    below: Faces,
    above: Faces,
}

impl Fluxes {
    pub fn new(region: Region) -> Self {
        let row = |faces: usize| [(); 2].map(|()| vec![[0.0; LANES]; faces.div_ceil(LANES)]);
        let width = region.size[0].next_multiple_of(LANES);
        Self { beside: row(width + 1), below: row(width), above: row(width) }
    }
}

/// What advection does to a node, per unit of volume and times h.
pub struct Advected<S: Simd> {
    pub force: Wide<S>,
    /// How much more mass crosses the box's faces than would at its own density.
    pub excess_flux: Wide<S>,
}

impl Advection {
    /// The stencil is upwind of fifth order, blended with just enough third order to damp what the extrapolation in time amplifies:
    /// (Cθ)⁴/4 of a wave in a step, against Cθ⁴/12.
    pub fn new(step: Step, metric: &Metric, fluids: &Fluids) -> Self {
        let (mixed_depth, densities) = (MIXED * metric.spacing(), [fluids.inside.density, fluids.outside.density]);
        let mixed_depth = if densities[0] != densities[1] { mixed_depth } else { 0.0 };
        Self { mixed_depth, densities, ..Self::blended(step, metric, 3.0) }
    }

    /// For backward differences in time, whose extrapolation amplifies three times as much.
    pub fn of_one_fluid(step: Step, metric: &Metric) -> Self {
        Self::blended(step, metric, 9.0)
    }

    fn blended(Step { courant, travel, final_drift, .. }: Step, metric: &Metric, factor: f64) -> Self {
        let part = (factor * courant.powi(3)).min(1.0);
        let blend =
            |fifth: [f64; 3], third: [f64; 3]| [0, 1, 2].map(|k| (fifth[k] + part * (third[k] - fifth[k])) / 60.0);
        Self {
            central: blend([37.0, -8.0, 1.0], [35.0, -5.0, 0.0]),
            upwind: blend([10.0, -5.0, 1.0], [15.0, -5.0, 0.0]),
            mixed_depth: 0.0,
            densities: [1.0; 2],
            travel,
            per_spacing: metric.per_spacing(),
            drift: final_drift,
        }
    }

    #[inline(always)]
    pub fn is_mixed<S: Simd>(&self, at: At<S>, psi: &[f64]) -> bool {
        at.simd.bits(at.get(psi).abs().below(self.mixed_depth)) != 0
    }

    /// Advects the nodes of the component along `AXIS`. A region's vectors must come in order.
    #[inline(always)]
    pub fn carry<S: Simd, const AXIS: usize>(
        &self,
        at: At<S>,
        carrier: Carrier,
        fluxes: &mut Fluxes,
        is_mixed: bool,
    ) -> Advected<S> {
        let (Carrier { velocity, density, .. }, Fluxes { beside, below, above }) = (carrier, fluxes);
        if at.column == 0 {
            if at.is_in_first_row {
                self.find_row::<S, AXIS, 1>(at, carrier, above);
            }
            std::mem::swap(below, above);
            self.find_row::<S, AXIS, 0>(at, carrier, beside);
            self.find_row::<S, AXIS, 1>(at.by(1, 1), carrier, above);
        }
        let (own, first, zero) = (at.get(velocity[AXIS]), at.column * LANES, at.simd.splat(0.0));
        let mut carried = [[zero; 2]; 2];
        for (direction, (before, after, next)) in [(&*beside, &*beside, 1), (below, above, 0)].into_iter().enumerate() {
            let (entering, brought) = (at.simd.vector(before[0][at.column]), at.simd.vector(before[1][at.column]));
            let leaving = at.simd.load(&after[0].as_flattened()[first + next..]);
            let taken = at.simd.load(&after[1].as_flattened()[first + next..]);
            carried[direction][0] =
                at.per_width(Node::Face(AXIS), direction, entering * (brought - own) - leaving * (taken - own));
            if is_mixed {
                let first = at.between(velocity[direction], AXIS) - self.drift[direction];
                let second = at.by(direction, 1).between(velocity[direction], AXIS) - self.drift[direction];
                let excess = (entering.abs() - at.get(density) * first.abs()).max(0.0)
                    + (leaving.abs() - at.get(density) * second.abs()).max(0.0);
                carried[direction][1] = at.per_width(Node::Face(AXIS), direction, excess);
            }
        }
        Advected { force: carried[0][0] + carried[1][0], excess_flux: carried[0][1] + carried[1][1] }
    }

    /// Computes the faces between each node of a row and the one before it along `DIRECTION`.
    #[inline(always)]
    fn find_row<S: Simd, const AXIS: usize, const DIRECTION: usize>(
        &self,
        at: At<S>,
        carrier @ Carrier { velocity, density, psi }: Carrier,
        [fluxes, carried]: &mut Faces,
    ) {
        let (simd, count, values) = (at.simd, fluxes.len(), velocity[AXIS]);
        let mut pairs: [[&[[f64; LANES]]; 2]; 3] = [[&[]; 2]; 3];
        for (k, pair) in (0..).zip(&mut pairs) {
            *pair = [at.by(DIRECTION, k).row(values, count), at.by(DIRECTION, -1 - k).row(values, count)];
        }
        let speeds = [at.row(velocity[DIRECTION], count), at.by(AXIS, -1).row(velocity[DIRECTION], count)];
        let (densities, psi, carried) = (at.row(density, count), at.row(psi, count), &mut carried[..count]);
        let (weights, depth, against) = ([self.central, self.upwind], self.mixed_depth, -self.drift[DIRECTION]);
        for column in 0..count {
            let (mut central, mut upwind) = (simd.splat(0.0), simd.splat(0.0));
            for (k, [ahead, behind]) in pairs.into_iter().enumerate() {
                let (ahead, behind) = (simd.vector(ahead[column]), simd.vector(behind[column]));
                central = (ahead + behind).mul_add(weights[0][k], central);
                upwind = (ahead - behind).mul_add(weights[1][k], upwind);
            }
            let speed = (simd.vector(speeds[0][column]) + simd.vector(speeds[1][column])).mul_add(0.5, against);
            let (mut flux, mut value) = (simd.vector(densities[column]) * speed, central - upwind.times_sign_of(speed));
            let is_mixed = simd.vector(psi[column]).abs().below(depth);
            if simd.bits(is_mixed) != 0 {
                // The choice is made lane by lane, as the lanes past the ghosts depend on the ranks.
                let at = at.by(0, (column * LANES) as isize);
                let of_mass = self.mixed_flux::<S, AXIS>(at, DIRECTION, speed, carrier);
                let mixed = [of_mass, Self::mixed_value(at, DIRECTION, [of_mass, speed, value], values, density)];
                (flux, value) = (mixed[0].only(is_mixed, flux), mixed[1].only(is_mixed, value));
            }
            (fluxes[column], carried[column]) = (flux.to_array(), value.to_array());
        }
    }

    /// The flux of mass through a face of a node's box. The box has the mean density of two cells, and so the mean of the
    /// fluxes through two of their faces.
    ///
    /// A contour that stays within a cell does not move with its flux, and its waves would slowly gain energy. There the plain
    /// mean of the nodes' densities is used, which is wider and damps them by as much.
    #[inline(always)]
    fn mixed_flux<S: Simd, const AXIS: usize>(
        &self,
        at: At<S>,
        direction: usize,
        speed: Wide<S>,
        carrier: Carrier,
    ) -> Wide<S> {
        let of_cells =
            (self.mass_flux(at, direction, carrier) + self.mass_flux(at.by(AXIS, -1), direction, carrier)) * 0.5;
        if self.travel == 1.0 {
            return of_cells;
        }
        let held = at.by(direction, -1).get(carrier.density).only(speed.above(0.0), at.get(carrier.density));
        let plain = at.between(carrier.density, direction).min(held * MOST_FACE_DENSITY) * speed;
        (of_cells - plain).mul_add(self.travel, plain)
    }

    /// The flux of mass through a cell's face, with H of ψ on the face. The fluxes into a cell then add up to the change of its
    /// density as the contour passes, but for a remainder that is small and has no sum across the layer.
    #[inline(always)]
    fn mass_flux<S: Simd>(&self, at: At<S>, direction: usize, Carrier { velocity, psi, .. }: Carrier) -> Wide<S> {
        let fraction = heaviside(at.between(psi, direction) * self.per_spacing);
        (fraction * self.densities[0] + (1.0 - fraction) * self.densities[1])
            * (at.get(velocity[direction]) - self.drift[direction])
    }

    /// The velocity that goes with a flux of mass, from the face's speed and the velocity that one fluid would have.
    #[inline(always)]
    fn mixed_value<S: Simd>(
        at: At<S>,
        direction: usize,
        [flux, speed, smooth]: [Wide<S>; 3],
        values: &[f64],
        density: &[f64],
    ) -> Wide<S> {
        let (mut least, mut most, is_forward) = (at.get(density), at.get(density), flux.above(0.0));
        for k in [-3, -1, 2] {
            let density = at.by(direction, k).get(density);
            (least, most) = (least.min(density), most.max(density));
        }
        let nodes = [at.by(direction, -2), at.by(direction, -1), at, at.by(direction, 1)];
        let far = nodes[0].get(values).only(is_forward, nodes[3].get(values));
        let source = nodes[1].get(values).only(is_forward, nodes[2].get(values));
        let target = nodes[2].get(values).only(is_forward, nodes[1].get(values));
        // The value is bounded by the differences on both sides, so that a jump to the light fluid stays out of the heavy one's fluxes.
        let (step, behind, ahead) = (smooth - source, source - far, target - source);
        let bounded = step.min(behind.min(ahead).max(0.0)).max(behind.max(ahead).min(0.0));
        let step = bounded + (step - bounded) * (least / most);
        // A value past the mean of the two nodes would make kinetic energy.
        let mean = (ahead * 0.5).abs();
        let step = step.times_sign_of(ahead).min(mean).times_sign_of(ahead).only(least.below(most), step);
        // Mass beyond the source's own density leaves at the source's velocity. Any other would leave the difference in
        // momentum to the little mass that stays.
        let held = nodes[1].get(density).only(is_forward, at.get(density)) * speed.abs();
        let part = (held / flux.abs().max(f64::MIN_POSITIVE)).min(1.0);
        step.mul_add(part, source)
    }
}
