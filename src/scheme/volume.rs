//! Volume correction: one shift of ψ for each body, which leaves its curvature smooth.
//!
//! Each cell holds the α that it is due. A body's deficit is the sum of due minus actual over its
//! cells, so bodies need no lasting names and may merge or split. What a shift fails to restore
//! stays due, and so errors do not add up over the steps.

use super::Zones;
use super::motion::Speeds;
use crate::grid::{CellMask, Cells, Stencil, Tile, X, Y};
use crate::simd::{Simd, Wide};

/// The largest shift in a step. Cells within twice this of the plateau are not shifted, as α jumps there.
const MOST_SHIFT: f64 = 0.25;
/// A body whose net outflow exceeds this share of the flow across its outline really changes volume.
const REAL_OUTFLOW: f64 = 1e-5;

/// A body's sums, or one block's part of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    /// Σ(due − α).
    pub deficit: f64,
    /// The first four derivatives of Σα by the shift over ε.
    pub response: [f64; 4],
    /// The net and the absolute flow across the outline in this step.
    pub flow: [f64; 2],
}

/// What restores a body's volume.
#[derive(Clone, Copy, Debug, Default)]
pub struct Correction {
    pub shift: f64,
    /// The α due to a cell is raised by this times α(1−α).
    deposit: f64,
    /// The volume restored, in cells.
    pub restored: f64,
}

impl Account {
    pub fn correction(&self, zones: Zones) -> Correction {
        let [first, second, third, fourth] = self.response;
        if self.flow[0].abs() > REAL_OUTFLOW * self.flow[1] + 1e-13 || first < 1e-3 {
            return Correction::default();
        }
        let secant = |s: f64| first + s * (second / 2.0 + s * (third / 6.0 + s * fourth / 24.0));
        let limit = (MOST_SHIFT / zones.width).min(0.5);
        let shift = (0..12).fold(0.0, |s, _| (self.deficit / secant(s)).clamp(-limit, limit));
        // A body too small for the grid may ask for more than a shift can give: let that go.
        let restored = if shift.abs() < limit { self.deficit } else { shift * secant(shift) };
        Correction { shift: shift * zones.width, deposit: restored / first, restored }
    }
}

/// Rounds to a multiple of 2⁻⁴⁴, so that a block's sum is exact and the same in any order.
#[inline(always)]
fn quantized<S: Simd>(value: Wide<S>) -> Wide<S> {
    (value + 384.0) - 384.0
}

/// Sums one body's `cells` in a block. Moves each deficit out of `due` (which holds α − ½) into
/// the account, and leaves in `share` the α(1−α) of the cells that may be shifted.
#[inline(always)]
pub fn settle<S: Simd>(
    simd: S,
    zones: Zones,
    cells: &CellMask,
    psi: &Cells,
    trust: Option<&Cells>,
    due: &mut Cells,
    share: &mut Cells,
) -> Account {
    let [mut deficit, mut first, mut second, mut third, mut fourth] = [simd.splat(0.0); 5];
    for vector in cells.vectors() {
        let (psi, lanes) = (psi.load(simd, vector), simd.mask(cells.lanes(vector)));
        let minority = zones.minority(psi);
        let (excess, was_due) = (Zones::excess(psi, minority), due.load(simd, vector));
        let missing = quantized(was_due - excess).only(lanes, 0.0);
        deficit += missing;
        due.store(vector, (was_due - missing).only(psi.abs().below(zones.edge), excess).only(lanes, was_due));

        let mut p = quantized(minority * (1.0 - minority))
            .only(lanes, 0.0)
            .only(psi.abs().below(zones.edge - 2.0 * MOST_SHIFT), 0.0);
        if let Some(trust) = trust {
            // What is at rest has no error to answer for.
            p = p.only(trust.load(simd, vector).above(1e-14), 0.0);
        }
        share.store(vector, p.only(lanes, share.load(simd, vector)));
        let skewed = p * (excess * -2.0);
        first += p;
        second += quantized(skewed);
        third += quantized(p * p.mul_add(-6.0, 1.0));
        fourth += quantized(skewed * p.mul_add(-12.0, 1.0));
    }
    Account { deficit: deficit.sum(), response: [first.sum(), second.sum(), third.sum(), fourth.sum()], flow: [0.0; 2] }
}

#[inline(always)]
pub fn correct<S: Simd>(
    simd: S,
    correction: Correction,
    cells: &CellMask,
    share: &Cells,
    due: &mut Cells,
    psi: &mut Cells,
) {
    for vector in cells.vectors() {
        let share = share.load(simd, vector).only(simd.mask(cells.lanes(vector)), 0.0);
        let old = psi.load(simd, vector);
        psi.store(vector, (old + correction.shift).only(share.above(0.0), old));
        due.store(vector, share.mul_add(correction.deposit, due.load(simd, vector)));
    }
}

/// The net and the absolute sum of w·∇χ over a body's `cells`, for a ramp χ across the interface.
///
/// Summed by parts, the first is the divergence inside the body plus its flow through the walls,
/// found from the band alone. In a solenoidal flow it vanishes to sixth order, however rough ψ is.
#[inline(always)]
pub fn flow_across<S: Simd>(simd: S, cells: &CellMask, tile: &Tile, speeds: &Speeds) -> [f64; 2] {
    let [mut net, mut absolute] = [simd.splat(0.0); 2];
    for vector in cells.vectors() {
        let psi = tile.around_vector(simd, vector);
        let (x, y) = (
            speeds[0].load(simd, vector) * ramp_slope::<S, X>(psi),
            speeds[1].load(simd, vector) * ramp_slope::<S, Y>(psi),
        );
        let lanes = simd.mask(cells.lanes(vector));
        net += (x + y).only(lanes, 0.0);
        absolute += (x.abs() + y.abs()).only(lanes, 0.0);
    }
    [net.sum(), absolute.sum()]
}

#[inline(always)]
fn ramp_slope<S: Simd, const AXIS: isize>(psi: Stencil<S>) -> Wide<S> {
    let near = psi.at(AXIS).within(1.0) - psi.at(-AXIS).within(1.0);
    let middle = psi.at(2 * AXIS).within(1.0) - psi.at(-2 * AXIS).within(1.0);
    let far = psi.at(3 * AXIS).within(1.0) - psi.at(-3 * AXIS).within(1.0);
    near.mul_add(45.0, middle.mul_add(-9.0, far)) * (1.0 / 120.0)
}
