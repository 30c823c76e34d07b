//! Lagrangian advection. Eq. 29 multiplies the odds α/(1−α), so in ψ it is an addition:
//! ψⁿ⁺¹ = ψⁿ − ∫ f dt, with f = w·∇ψ.

use super::motion::Speeds;
use super::{Integrator, Scheme};
use crate::grid::{CellMask, Cells, Stencil, Tile, X, Y};
use crate::simd::{Simd, Wide};

/// One evaluation of f in a time integrator. Each keeps one more value per cell, its `memory`:
/// fⁿ⁻¹ for Adams-Bashforth, the weighted sum of the stages so far for Runge-Kutta.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    /// When the velocity is taken, in half steps.
    pub half_steps: usize,
    /// ψ = ψⁿ − Δt·(`psi[0]`·f + `psi[1]`·memory).
    psi: [f64; 2],
    /// The new memory is `memory[0]`·f + `memory[1]`·memory.
    memory: [f64; 2],
}

impl Stage {
    const fn new(half_steps: usize, psi: [f64; 2], memory: [f64; 2]) -> Self {
        Self { half_steps, psi, memory }
    }

    pub fn count(integrator: Integrator) -> usize {
        match integrator {
            Integrator::AdamsBashforth => 1,
            Integrator::Rk3 => 3,
            Integrator::Rk4 => 4,
        }
    }

    /// A stage by its number. `previous_step` is 0 at first, which makes Adams-Bashforth forward Euler.
    pub fn of(integrator: Integrator, number: usize, step: f64, previous_step: f64) -> Self {
        const SIXTH: f64 = 1.0 / 6.0;
        const RK3: [Stage; 3] = [
            Stage::new(0, [1.0, 0.0], [SIXTH, 0.0]),
            Stage::new(2, [0.25, 1.5], [SIXTH, 1.0]),
            Stage::new(1, [4.0 * SIXTH, 1.0], [0.0, 0.0]),
        ];
        const RK4: [Stage; 4] = [
            Stage::new(0, [0.5, 0.0], [SIXTH, 0.0]),
            Stage::new(1, [0.5, 0.0], [2.0 * SIXTH, 1.0]),
            Stage::new(1, [1.0, 0.0], [2.0 * SIXTH, 1.0]),
            Stage::new(2, [SIXTH, 1.0], [0.0, 0.0]),
        ];
        match integrator {
            Integrator::AdamsBashforth => {
                let lead = if previous_step > 0.0 { 0.5 * step / previous_step } else { 0.0 };
                Self::new(0, [1.0 + lead, -lead], [1.0, 0.0]) // eq. 30
            }
            Integrator::Rk3 => RK3[number],
            Integrator::Rk4 => RK4[number],
        }
    }
}

/// The cells' values that a stage reads.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub speeds: &'a Speeds,
    /// A source of ψ. Like the speeds, it lacks the velocity's factor in time.
    pub growth: Option<&'a Cells>,
    /// ψⁿ.
    pub start: &'a Cells,
}

/// The Courant number up to which [`Weights::FOR_RIDGES`] is stable under RK4.
pub const RIDGE_COURANT: f64 = 1.45;

/// Of the nine-point stencil: of its first three differences, where the fourth has −1; and the factors on them and on the
/// even difference.
#[derive(Clone, Copy)]
struct Weights {
    central: [f64; 3],
    factors: [f64; 2],
}

impl Weights {
    const SEVENTH_ORDER: Self = Self::new(0.0, 1.0);
    /// A ridge is a kink, made of short waves. Were they to lag or fade, it would spread and move the contours beside it.
    /// This gives up one order to carry waves of four cells within 1.6 % of their speed, not 3 %, and hardly damps them.
    const FOR_RIDGES: Self = Self::new(1.25, 0.15);

    /// With so much of the seventh difference added, and a share of the upwind damping.
    const fn new(seventh: f64, damping: f64) -> Self {
        let last = 1.0 + seventh;
        Self {
            central: [
                (224.0 + 14.0 * seventh) / last,
                (-56.0 - 14.0 * seventh) / last,
                (32.0 / 3.0 + 6.0 * seventh) / last,
            ],
            factors: [last, damping],
        }
    }
}

/// What a stage needs besides the cells' values.
#[derive(Clone, Copy)]
pub struct Advect {
    stage: Stage,
    order: usize,
    weights: Weights,
    step: f64,
    /// The factor on the stored velocity at this stage's time.
    amplitude: f64,
    edge: f64,
    extends_velocity: bool,
}

impl Advect {
    pub fn new(scheme: &Scheme, stage: Stage, step: f64, amplitude: f64) -> Self {
        Self {
            stage,
            order: scheme.advection_order,
            weights: Weights::SEVENTH_ORDER,
            step,
            amplitude,
            edge: scheme.zones().edge,
            extends_velocity: scheme.extends_velocity(),
        }
    }

    /// For a scheme that [spares ridges](Scheme::spares_ridges).
    pub fn for_ridges(self, has_ridges: bool) -> Self {
        if has_ridges { Self { weights: Weights::FOR_RIDGES, ..self } } else { self }
    }

    /// How many cells the stencils reach, with those that extend the velocity.
    pub fn halo(&self) -> usize {
        self.order.div_ceil(2).max(if self.extends_velocity { 2 } else { 1 })
    }

    /// Writes the live vectors of `result`, from the stage's ψ in `tile`.
    #[inline(always)]
    pub fn apply<S: Simd>(
        self,
        simd: S,
        tile: &Tile,
        live: &CellMask,
        given: Given,
        memory: &mut Cells,
        result: &mut Cells,
    ) {
        match self.order {
            2 => self.apply_order::<S, 2>(simd, tile, live, given, memory, result),
            5 => self.apply_order::<S, 5>(simd, tile, live, given, memory, result),
            _ => self.apply_order::<S, 7>(simd, tile, live, given, memory, result),
        }
    }

    #[inline(always)]
    fn apply_order<S: Simd, const ORDER: usize>(
        self,
        simd: S,
        tile: &Tile,
        live: &CellMask,
        Given { speeds, growth, start }: Given,
        memory: &mut Cells,
        result: &mut Cells,
    ) {
        let [from_rate, from_memory] = [-self.step * self.stage.psi[0], -self.step * self.stage.psi[1]];
        let (Weights { central, factors }, factor) = (self.weights, self.amplitude / DIVISORS[ORDER / 3]);
        let [factor, damping] = [factor * factors[0], factor.abs() * factors[1]];
        for vector in live.vectors() {
            let (psi, lanes) = (tile.around_vector(simd, vector), simd.mask(live.lanes(vector)));
            let (u, v) = (speeds[0].load(simd, vector), speeds[1].load(simd, vector));
            let ([central_x, damping_x], [central_y, damping_y]) =
                (differences::<S, X, ORDER>(psi, central), differences::<S, Y, ORDER>(psi, central));
            let mut rate = (u * central_x + v * central_y) * factor;
            if ORDER > 2 {
                rate = (u.abs() * damping_x + v.abs() * damping_y).mul_add(damping, rate);
            }
            if let Some(growth) = growth {
                rate = growth.load(simd, vector).mul_add(-self.amplitude, rate);
            }
            let (rate, old, remembered) = (rate.only(lanes, 0.0), start.load(simd, vector), memory.load(simd, vector));
            let new = rate.mul_add(from_rate, remembered.mul_add(from_memory, old));
            result.store(vector, new.within(self.edge).only(lanes, old));
            memory.store(vector, rate.mul_add(self.stage.memory[0], remembered * self.stage.memory[1]));
        }
    }
}

/// Of [`differences`], for the orders 2, 5 and 7.
const DIVISORS: [f64; 3] = [2.0, 60.0, 280.0];

/// An upwind stencil is w times the central one of the next order, plus |w| times an even
/// difference that damps. These are the two, which need no branch on the sign of w. Order 2 has only the first.
#[inline(always)]
fn differences<S: Simd, const AXIS: isize, const ORDER: usize>(psi: Stencil<S>, weights: [f64; 3]) -> [Wide<S>; 2] {
    let (center, first) = (psi.at(0), psi.difference(0, AXIS));
    if ORDER == 2 {
        return [first, center];
    }
    let (second, third) = (psi.difference(0, 2 * AXIS), psi.difference(0, 3 * AXIS));
    let (near, middle, far) = (psi.pair(AXIS), psi.pair(2 * AXIS), psi.pair(3 * AXIS));
    if ORDER == 5 {
        return [
            first.mul_add(45.0, second.mul_add(-9.0, third)),
            center.mul_add(20.0, near.mul_add(-15.0, middle.mul_add(6.0, -far))),
        ];
    }
    [
        first.mul_add(weights[0], second.mul_add(weights[1], third.mul_add(weights[2], -psi.difference(0, 4 * AXIS)))),
        center.mul_add(70.0, near.mul_add(-56.0, middle.mul_add(28.0, far.mul_add(-8.0, psi.pair(4 * AXIS))))),
    ]
}
