//! The velocity that carries ψ: that of the nearest point of the contour, x − ψn.
//!
//! It keeps ψ a distance without moving ψ = 0, which leaves eq. 10 little to repair. And whatever
//! the fluid does elsewhere in the band, it cannot reach the contour.
//!
//! Where the flow is nearly linear across the whole band, a series does the same for less.
//!
//! A ridge of ψ, as in a filament, has a nearest point on each side. Where the flow is nearly linear
//! between them, the ridge moves with its own velocity and grows by the normal strain, Dψ/Dt = ψ n·S·n.

use super::motion::{Gradients, Interpolant, Speeds};
use super::ramp;
use crate::grid::{CellMask, Cells, Stencil, Tile, X, Y};
use crate::simd::{Simd, Wide};

/// |∇ψ|²/(|∇ψ|² + |H|²) on a ridge, and where there is none. H is the Hessian.
const REGULARITY: [f64; 2] = [0.5, 0.9];
/// Below this Laplacian the series fades the Hessian out. On a smooth curve it would only turn n, by (κh)².
const RIDGE_LAPLACIAN: f64 = 1.0 / 3.0;
/// Between these depths a ridge stops using its own velocity.
const RIDGE_DEPTHS: [f64; 2] = [5.0, 7.0];
/// The step suits the velocity on the contour. A cell that finds a Courant number or a strain far beyond that,
/// or none at all, has missed the contour. It stands still, and re-initialization brings it along.
const MOST_COURANT: f64 = 2.0;
const MOST_STRAIN: f64 = 0.25;

/// The terms of ∂ψ/∂t + w·∇ψ = growth, before the velocity's factor in time.
pub struct Extended {
    pub speeds: Speeds,
    pub growth: Cells,
    offsets: [Cells; 2],
}

impl Default for Extended {
    fn default() -> Self {
        Self { speeds: [Cells::ZERO; 2], growth: Cells::ZERO, offsets: [Cells::ZERO; 2] }
    }
}

impl Extended {
    /// Writes the growth in the live vectors, for a flow that is nearly linear across the band. The cells keep their
    /// own velocity. A distance grows by the strain all the way from the contour, whose mean is that halfway.
    #[inline(always)]
    pub fn by_series<S: Simd>(&mut self, simd: S, tile: &Tile, live: &CellMask, gradients: &Gradients, edge: f64) {
        let Gradients { rates, slopes, .. } = gradients;
        for vector in live.vectors() {
            let stencil = tile.around_vector(simd, vector);
            let (psi, [x, y]) = (stencil.at(0), stencil.gradient());
            let [xx, xy, yy] = stencil.hessian();
            let weight = ((xx + yy).abs() * (1.0 / RIDGE_LAPLACIAN)).min(1.0);
            let direction = Direction::new([x, y], [xx * weight, xy * weight, yy * weight]);
            let along_normal = direction.xx * x.mul_add(slopes[0].load(simd, vector), y * slopes[1].load(simd, vector))
                + direction.yy * y.mul_add(slopes[3].load(simd, vector), x * slopes[2].load(simd, vector));
            let halfway = (psi * -0.5).mul_add(along_normal, direction.strain(simd, rates, vector));
            self.growth.store(vector, (psi * halfway / direction.trace()).only(psi.abs().below(edge), 0.0));
        }
    }

    /// Writes the growth in the live vectors, and notes where each cell's velocity is to be read. Returns the corners of
    /// a box around those points. `step` is Δt times the factor on the stored velocity.
    #[inline(always)]
    pub fn find_nearest_points<S: Simd>(
        &mut self,
        simd: S,
        tile: &Tile,
        live: &CellMask,
        gradients: &Gradients,
        step: f64,
        edge: f64,
    ) -> [[f64; 2]; 2] {
        let [mut left, mut bottom, mut right, mut top] = [simd.splat(f64::NEG_INFINITY); 4];
        for vector in live.vectors() {
            let (stencil, lanes) = (tile.around_vector(simd, vector), simd.mask(live.lanes(vector)));
            let (psi, [x, y]) = (stencil.at(0), stencil.gradient());
            // Across the plateau's kink a wide stencil may point away from the contour.
            let is_smooth = psi.abs().below(edge - 3.0);
            let (x, y) = (stencil.fine_slope(X).only(is_smooth, x), stencil.fine_slope(Y).only(is_smooth, y));
            let [on_ridge, strain] = ridge(simd, stencil, [x, y], gradients, vector);
            self.growth.store(vector, (strain * psi * on_ridge).only((strain * step).abs().below(MOST_STRAIN), 0.0));

            let reach = (on_ridge - 1.0) * psi.within(Interpolant::REACH) / (x * x + y * y + 1e-12).sqrt();
            let (x, y) = ((reach * x).only(lanes, 0.0), (reach * y).only(lanes, 0.0));
            self.offsets[0].store(vector, x);
            self.offsets[1].store(vector, y);
            let [column, row] = Cells::positions(simd, vector);
            (left, right) = ((-(column + x)).max(left), (column + x).max(right));
            (bottom, top) = ((-(row + y)).max(bottom), (row + y).max(top));
        }
        [[-left.largest(), -bottom.largest()], [right.largest(), top.largest()]]
    }

    /// Writes the speeds in the live vectors, after [`Self::find_nearest_points`].
    #[inline(always)]
    pub fn interpolate<S: Simd>(&mut self, simd: S, live: &CellMask, velocity: &Interpolant, step: f64) {
        for vector in live.vectors() {
            let [u, v] =
                velocity.at(simd, vector, [self.offsets[0].load(simd, vector), self.offsets[1].load(simd, vector)]);
            let is_stable = ((u.abs() + v.abs()) * step.abs()).below(MOST_COURANT);
            self.speeds[0].store(vector, u.only(is_stable, 0.0));
            self.speeds[1].store(vector, v.only(is_stable, 0.0));
        }
    }

    #[inline(always)]
    pub fn keep(&self, live: &CellMask, [u, v, growth]: &mut [Cells; 3]) {
        for (kept, own) in [(u, &self.speeds[0]), (v, &self.speeds[1]), (growth, &self.growth)] {
            kept.copy_vectors(own, live.vector_bits());
        }
    }

    /// From what was kept at a step's start and middle: the middle again, or the line through both at the end.
    #[inline(always)]
    pub fn recall<S: Simd>(&mut self, simd: S, live: &CellMask, kept: Option<&[[Cells; 3]; 2]>, is_end: bool) {
        let (Some([start, middle]), [u, v]) = (kept, &mut self.speeds) else { return };
        for (k, own) in [u, v, &mut self.growth].into_iter().enumerate() {
            for vector in live.vectors() {
                let value = middle[k].load(simd, vector);
                own.store(vector, if is_end { value + (value - start[k].load(simd, vector)) } else { value });
            }
        }
    }
}

/// n⊗n times its trace, from ∇ψ⊗∇ψ + H·H: on a ridge the gradient vanishes, but the Hessian knows the direction.
#[derive(Clone, Copy)]
struct Direction<S: Simd> {
    xx: Wide<S>,
    xy: Wide<S>,
    yy: Wide<S>,
}

impl<S: Simd> Direction<S> {
    #[inline(always)]
    fn new([x, y]: [Wide<S>; 2], [xx, xy, yy]: [Wide<S>; 3]) -> Self {
        Self {
            xx: x.mul_add(x, xx.mul_add(xx, xy * xy)),
            xy: xy.mul_add(xx + yy, x * y),
            yy: y.mul_add(y, yy.mul_add(yy, xy * xy)),
        }
    }

    #[inline(always)]
    fn trace(self) -> Wide<S> {
        self.xx + self.yy + 1e-12
    }

    /// n·S·n times the trace.
    #[inline(always)]
    fn strain(self, simd: S, rates: &[Cells; 3], vector: usize) -> Wide<S> {
        let along_axes = self.xx * rates[0].load(simd, vector) + self.yy * rates[2].load(simd, vector);
        self.xy.mul_add(rates[1].load(simd, vector), along_axes)
    }
}

/// How far each cell counts as on a ridge, from 0 to 1, and n·S·n there.
#[inline(always)]
fn ridge<S: Simd>(
    simd: S,
    psi: Stencil<S>,
    [x, y]: [Wide<S>; 2],
    gradients: &Gradients,
    vector: usize,
) -> [Wide<S>; 2] {
    let (depth, direction) = (psi.at(0).abs(), Direction::new([x, y], psi.hessian()));
    let (slope, trace) = (x * x + y * y, direction.trace());
    let (is_irregular, is_shallow) = (slope.below(trace * REGULARITY[1]), depth.below(RIDGE_DEPTHS[1]));
    if simd.bits(is_irregular) & simd.bits(is_shallow) == 0 {
        return [simd.splat(0.0); 2];
    }
    let per_trace = 1.0 / trace;
    let share = (1.0 - ramp(slope * per_trace, REGULARITY).max(ramp(depth, RIDGE_DEPTHS)))
        .min(gradients.linearity(simd, vector));
    [share.only(is_irregular, 0.0).only(is_shallow, 0.0), direction.strain(simd, &gradients.rates, vector) * per_trace]
}
