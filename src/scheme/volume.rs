//! Volume correction: one shift of ψ for each body, which leaves its curvature smooth.
//!
//! Between steps a body's volume is held by the cells beside its contour, as a target for the α of each. No step takes
//! the contour far from them, so bodies need no lasting names, may merge or split, and trade nothing when the line
//! between them moves. What a shift fails to restore stays in the targets, and so errors do not add up over the steps.

use std::f64::consts::PI;

use super::motion::{Gradients, Speeds};
use super::share::enclosed;
use super::walls::Wall;
use super::{Conserved, Zones};
use crate::grid::{Block, CellMask, Cells, Grid, Measure, Side, Sizes, Stencil, Tile, X, Y, set_bits};
use crate::simd::{Portable, Simd, Wide};

/// The largest shift in a step. Cells within twice this of the plateau are not shifted, as α jumps there.
pub const MOST_SHIFT: f64 = 0.25;
/// A body whose net outflow exceeds this share of the flow across its contour really changes volume.
const REAL_OUTFLOW: f64 = 1e-5;
/// The half width of the step that measures that flow, and how many cells its stencil reaches.
const FLOW_STEP: f64 = 0.25;
pub const FLOW_HALO: usize = 2;
/// A body with less capacity or response than this has no contour, or none that moves.
const NOTHING: f64 = 1e-3;
/// One with less response than this, a contour of some forty cells, has little room for what others are short of.
const SMALL: f64 = 20.0;

/// In a flow, a body that is nowhere deeper than this many cells is a speck. None of its cells has the density of its own fluid, and
/// the grid cannot hold its shape.
const SPECK: f64 = 1.0;

/// The contour cuts no cell that is this far from it, however steep ψ is.
pub const UNCUT: f64 = 2.0;

/// A body's sums, or one basin's part of them. They count α from the [`linear`] profile, and the sharp volume from
/// its present value.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Account {
    target: f64,
    actual: f64,
    /// Σ of the weights by which cells hold the target.
    capacity: f64,
    /// The first four derivatives of Σα by the shift over ε.
    response: [f64; 4],
    /// The net flow across the contour in this step, and how much of it may be an error.
    outflow: f64,
    allowance: f64,
    /// How many ends of the contour lie on open sides.
    open_ends: f64,
    /// How many more times the contour begins than ends on the left and on the lower wall, where fluid flows along them.
    /// The two ends of a drop on a wall cancel, so any that remain belong to a contour that spans the channel.
    unpaired_ends: [f64; 2],
    /// How many of its cells lie on inlets.
    pub inlets: f64,
    /// How many cells of its core lie where fluid leaves the domain.
    pub exits: f64,
    /// How many of its cells lie deep enough for the grid to resolve them, on the inside and on the outside.
    resolved: [f64; 2],
}

/// What the bodies are held to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// Each keeps its volume, unless the flow really changes that.
    Free,
    /// Besides, those that really change keep the sum of their volumes.
    Sealed,
    /// Each has been told what it gains. What one cannot hold goes to its neighbours, or out through a side that it is leaving by.
    Booked,
}

/// What the remains of filaments, too faint to be bodies, and bodies too small to be shifted are short of; and the bodies' claims to make up for it.
#[derive(Clone, Copy, Default)]
pub struct Pool {
    pub unclaimed: f64,
    pub claims: f64,
    /// What is not handed on, as it has left the domain.
    pub left: f64,
}

/// What restores a body's volume.
#[derive(Clone, Copy, Debug, Default)]
pub struct Correction {
    pub shift: f64,
    /// A cell's target beyond that base, for each unit of its weight. `None` if each holds its own α.
    deposit: Option<f64>,
    /// The volume restored, in cells.
    pub restored: f64,
}

impl Account {
    pub const SUMS: usize = size_of::<Self>() / 8;

    /// Adds a cell that holds only its own volume: how far it is `short` of its target, and how fast its share grows with ψ.
    pub fn add_cut_cell(&mut self, zones: Zones, short: f64, rate: f64) {
        self.target += short;
        self.response[0] += rate * zones.width;
    }

    /// Whether it borders on a body of the inside fluid that is no speck.
    pub fn encloses(&self) -> bool {
        self.resolved[0] > 0.0
    }

    /// Whether it is a speck of the outside fluid. The body around it keeps its own volume if any of its other contours takes that up.
    pub fn is_enclosed_speck(&self) -> bool {
        self.encloses() && self.resolved[1] == 0.0
    }

    /// Whether it has no contour, and holds too little to be given one.
    pub fn is_trace(&self) -> bool {
        let size = (self.target - self.actual).abs();
        size > 0.0 && (self.capacity < NOTHING || self.response[0] < NOTHING && size < NOTHING)
    }

    fn is_kept(&self) -> bool {
        self.open_ends == 0.0 && self.unpaired_ends == [0.0; 2] && self.outflow.abs() <= self.allowance + 1e-13
    }

    /// The change of Σα by a shift over ε, divided by that.
    fn secant(&self, shift: f64) -> f64 {
        let [first, second, third, fourth] = self.response;
        first + shift * (second / 2.0 + shift * (third / 6.0 + shift * fourth / 24.0))
    }

    /// As much of a deficit as a shift can restore. A body too small for the grid may ask for more.
    fn within_reach(&self, zones: Zones, deficit: f64) -> f64 {
        let limit = (MOST_SHIFT / zones.width).min(0.5);
        deficit.max(-limit * self.secant(-limit)).min(limit * self.secant(limit))
    }

    /// This body's part of the pool. The one that the step harmed most is the likeliest to have shed the remains.
    pub fn pool(&self, zones: Zones, rule: Rule) -> Pool {
        let (deficit, can_hold) = (self.target - self.actual, self.capacity >= NOTHING);
        let can_shift = can_hold && self.response[0] >= NOTHING;
        if !self.is_kept() {
            let shares = rule == Rule::Sealed && can_shift;
            return if shares {
                Pool { unclaimed: deficit, claims: self.response[0].ceil(), left: 0.0 }
            } else {
                Pool::default()
            };
        }
        // What has just entered has too little contour to restore it, but must stay at its inlet.
        let waits = can_hold && if rule == Rule::Booked { self.inlets > 0.0 } else { !can_shift };
        if can_shift && rule == Rule::Booked && !waits && self.resolved.contains(&0.0) {
            // What a speck gains is taken back. What it loses goes to any neighbour, so that it fades.
            let unclaimed = if self.is_enclosed_speck() { deficit.min(0.0) } else { deficit.max(0.0) };
            return Pool { unclaimed, claims: 2f64.powi(-70), left: 0.0 };
        } else if !can_shift && rule == Rule::Booked && waits {
            return Pool { claims: 2f64.powi(-70), ..Pool::default() };
        } else if !can_shift && rule == Rule::Booked && self.exits > 0.0 {
            return Pool { left: deficit, ..Pool::default() };
        } else if !can_shift {
            return Pool { unclaimed: if waits { 0.0 } else { deficit }, ..Pool::default() };
        }
        let (own, size) = (self.within_reach(zones, deficit), (self.response[0] / SMALL).min(1.0));
        // A whole number of exact steps, so that a lone claim is all of them.
        let claims = ((deficit * deficit).min(1e9) * size.powi(16) * 2f64.powi(70) + 1.0).floor() * 2f64.powi(-70);
        Pool { unclaimed: if waits { 0.0 } else { deficit - own }, claims, left: 0.0 }
    }

    /// About how much the series of its response misses, if it restores its own deficit. That of the sharp volume has one term.
    pub fn truncation(&self, conserved: Conserved) -> f64 {
        let is_shifted = self.is_kept() && self.capacity.min(self.response[0]) >= NOTHING;
        let shift = ((self.target - self.actual) / self.response[0]).abs().min(0.5);
        match conserved {
            _ if !is_shifted => 0.0,
            Conserved::Alpha => self.response[0] * shift.powi(5) / 100.0,
            Conserved::Sharp => self.response[0] * shift * shift,
        }
    }

    pub fn correction(&self, zones: Zones, rule: Rule, pool: Pool) -> Correction {
        let own = self.pool(zones, rule);
        if rule == Rule::Booked && pool.claims == 0.0 && self.capacity >= NOTHING && own.unclaimed != 0.0 {
            return self.revival();
        }
        let taken = if own.claims > 0.0 { pool.unclaimed * (own.claims / pool.claims) } else { 0.0 };
        let deficit = (self.target - self.actual - own.unclaimed - own.left) + taken;
        let restored = if own.claims > 0.0 { self.within_reach(zones, deficit) } else { 0.0 };
        let shift = (0..24).fold(0.0, |shift, _| if restored == 0.0 { 0.0 } else { restored / self.secant(shift) });
        let held = if rule == Rule::Booked { deficit } else { restored };
        let deposit = (self.capacity >= NOTHING).then(|| (self.actual + held) / self.capacity);
        Correction { shift: shift * zones.width, deposit, restored }
    }

    /// For a speck that has just lost its contour, and has no neighbour. It keeps its volume, and is raised until it has a contour again.
    fn revival(&self) -> Correction {
        let deficit = self.target - self.actual;
        let is_sunk = deficit.abs() >= NOTHING && self.resolved[usize::from(deficit < 0.0)] == 0.0;
        let shift = if is_sunk { MOST_SHIFT.copysign(deficit) } else { 0.0 };
        Correction { shift, deposit: Some(self.target / self.capacity), restored: 0.0 }
    }

    /// Adds w·∇χ over some `cells`, for a step χ across the interface.
    ///
    /// Summed by parts, that is the divergence inside the body plus its flow through the walls,
    /// found from the band alone. In a solenoidal flow it vanishes to sixth order, however rough ψ is.
    #[inline(always)]
    pub fn add_flow<S: Simd>(
        &mut self,
        simd: S,
        (cells, sizes): (&CellMask, Sizes),
        tile: &Tile,
        (speeds, Gradients { slopes, rates, .. }): (&Speeds, &Gradients),
        step: f64,
    ) {
        let [mut net, mut absolute, mut on_axis, mut graded] = [simd.splat(0.0); 4];
        for vector in cells.vectors() {
            let psi = tile.around_vector(simd, vector);
            let (u, v) = (sizes.weigh(simd, vector, speeds[0].load(simd, vector)), speeds[1].load(simd, vector));
            let (mut bend, radius) =
                (sizes.weigh(simd, vector, slopes[0].load(simd, vector)), sizes.radius(simd, vector));
            if radius.is_some() {
                bend += rates[0].load(simd, vector) * 2.0;
            }
            let (x, y) = (
                transport::<S, X>(psi, u, bend),
                sizes.weigh(simd, vector, transport::<S, Y>(psi, v, slopes[3].load(simd, vector))),
            );
            // Away from the contour the velocity need not be finite.
            let size = (x.abs() + y.abs()).only(simd.mask(cells.lanes(vector)), f64::INFINITY);
            net += (x + y).only(size.below(f64::INFINITY), 0.0);
            absolute += size.only(size.below(f64::INFINITY), 0.0);
            if let (Some([x, y]), Some(changes)) =
                (sizes.load(simd, Measure::Rate, vector), sizes.load(simd, Measure::RateChange, vector))
            {
                graded += size.only(size.below(f64::INFINITY), 0.0) * (x * x + y * y + (changes[0] + changes[1]));
            }
            if let Some(radius) = radius {
                on_axis += size.only(size.below(f64::INFINITY), 0.0).only(radius.below(1.0), 0.0);
            }
        }
        self.outflow += net.sum() * step;
        // At an axis and in growing cells the sums are only of second order.
        self.allowance += (REAL_OUTFLOW * absolute.sum() + 0.2 * (on_axis.sum() + graded.sum())) * step.abs();
    }

    /// Where a solenoidal flow passes through the domain, it crosses a contour that ends on an open side, or that parts
    /// the way in from the way out. `passable` tells the sides that are open or periodic.
    pub fn add_ends(&mut self, grid: &Grid, block: &Block, cells: &CellMask, tile: &Tile, passable: [bool; 4]) {
        for side in Side::ALL.into_iter().filter(|&side| block.is_at(grid, side)) {
            let is_open = passable[side.number()] && !grid.periodic[side.axis];
            let lies_along_way = !side.is_upper && passable[2 * (1 - side.axis)..][..2] == [true; 2];
            for along in set_bits(block.on_side(cells, side)).filter(|_| is_open || lies_along_way) {
                let [before, here] =
                    [-1, 0].map(|aside| f64::from(tile[block.cell_from(side, along as isize + aside, 0)] > 0.0));
                match is_open {
                    true => self.open_ends += (here - before).abs(),
                    false => self.unpaired_ends[side.axis] += here - before,
                }
            }
        }
    }

    /// The flow also changes the volume where the profile's tail crosses a wall.
    pub fn add_leak(
        &mut self,
        zones: Zones,
        block: &Block,
        (cells, sizes): (&CellMask, Sizes),
        tile: &Tile,
        wall: &Wall,
    ) {
        for along in set_bits(block.on_side(cells, wall.side)).filter(|&along| wall.inflow[along] != 0.0) {
            let cell = block.cell_from(wall.side, along as isize, 0);
            let minority = zones.minority(Portable.splat(tile[cell].abs())).largest();
            self.allowance -=
                minority * wall.inflow[along].abs().min(2.0) * sizes.weight_of(cell.map(|index| index as usize));
        }
    }
}

/// Rounds to a multiple of 2⁻⁴⁴, so that a block's sum is exact and the same in any order.
#[inline(always)]
fn quantized<S: Simd>(value: Wide<S>) -> Wide<S> {
    (value + 384.0) - 384.0
}

/// α − ½ of a linear profile. It has the variance of the logistic one, and so nearly its volume on any smooth piece.
#[inline(always)]
fn linear<S: Simd>(zones: Zones, psi: Wide<S>) -> Wide<S> {
    (psi * (1.0 / (2.0 * PI * zones.width).min(zones.edge))).within(0.5)
}

#[inline(always)]
fn weight<S: Simd>(linear: Wide<S>) -> Wide<S> {
    quantized((-linear).mul_add(linear, 0.25))
}

/// Sums one basin's `cells`. Moves all but the base out of `target` (which holds α − ½) into
/// the account, and leaves in `share` the α(1−α) of the cells that may be shifted.
#[inline(always)]
pub fn settle<S: Simd>(
    simd: S,
    (zones, conserved): (Zones, Conserved),
    (cells, sizes): (&CellMask, Sizes),
    tile: &Tile,
    mobility: Option<&Cells>,
    target: &mut Cells,
    share: &mut Cells,
) -> Account {
    let [mut total_target, mut actual, mut capacity, mut first, mut second, mut third, mut fourth] =
        [simd.splat(0.0); 7];
    let mut resolved = [0; 2];
    for vector in cells.vectors() {
        let (stencil, lanes) = (tile.around_vector(simd, vector), simd.mask(cells.lanes(vector)));
        let psi = stencil.at(0);
        resolved[0] += (simd.bits(psi.above(SPECK)) & cells.lanes(vector)).count_ones();
        resolved[1] += (simd.bits(psi.below(-SPECK)) & cells.lanes(vector)).count_ones();
        let (minority, linear, old_target) = (zones.minority(psi), linear(zones, psi), target.load(simd, vector));
        let [excess, sharp_slope] = match conserved {
            Conserved::Alpha => [Zones::excess(psi, minority); 2],
            Conserved::Sharp if simd.bits(psi.abs().below(UNCUT)) & cells.lanes(vector) == 0 => {
                [simd.splat(0.5).times_sign_of(psi), simd.splat(0.0)]
            }
            Conserved::Sharp => enclosed(simd, stencil, sizes.levers(simd, vector)),
        };
        // A thin part has far less sharp volume than the linear profile gives it, and must not take that along when it breaks off.
        let base = if conserved == Conserved::Sharp { excess } else { linear };
        total_target += sizes.weigh(simd, vector, quantized(old_target - base).only(lanes, 0.0));
        actual += sizes.weigh(simd, vector, quantized(excess - base).only(lanes, 0.0));
        capacity += sizes.weigh(simd, vector, weight(linear).only(lanes, 0.0));
        target.store(vector, base.only(lanes, old_target));

        let mut p = quantized(minority * (1.0 - minority))
            .only(lanes, 0.0)
            .only(psi.abs().below(zones.edge - 2.0 * MOST_SHIFT), 0.0);
        if let Some(mobility) = mobility {
            // What is at rest has no error to answer for.
            p = p.only(mobility.load(simd, vector).above(1e-14), 0.0);
        }
        share.store(vector, p.only(lanes, share.load(simd, vector)));
        if conserved == Conserved::Sharp {
            first += sizes.weigh(simd, vector, quantized(sharp_slope * zones.width).only(p.above(0.0), 0.0));
            continue;
        }
        let skewed = p * (excess * -2.0);
        first += sizes.weigh(simd, vector, p);
        second += sizes.weigh(simd, vector, quantized(skewed));
        third += sizes.weigh(simd, vector, quantized(p * p.mul_add(-6.0, 1.0)));
        fourth += sizes.weigh(simd, vector, quantized(skewed * p.mul_add(-12.0, 1.0)));
    }
    let response = [first.sum(), second.sum(), third.sum(), fourth.sum()];
    Account {
        target: total_target.sum(),
        actual: actual.sum(),
        capacity: capacity.sum(),
        response,
        resolved: resolved.map(f64::from),
        ..Account::default()
    }
}

#[inline(always)]
pub fn correct<S: Simd>(
    simd: S,
    (zones, conserved): (Zones, Conserved),
    correction: Correction,
    cells: &CellMask,
    share: &Cells,
    target: &mut Cells,
    psi: &mut Cells,
) {
    for vector in cells.vectors() {
        let (lanes, old, base) = (simd.mask(cells.lanes(vector)), psi.load(simd, vector), target.load(simd, vector));
        psi.store(vector, (old + correction.shift).only(share.load(simd, vector).only(lanes, 0.0).above(0.0), old));
        let held = match correction.deposit {
            Some(deposit) => weight(linear(zones, old)).mul_add(deposit, base),
            None if conserved == Conserved::Sharp => base,
            None => Zones::excess(old, zones.minority(old)),
        };
        target.store(vector, held.only(lanes, base));
    }
}

/// w·∂χ/∂x along an axis. It sums as central differences of sixth order would, but is summed by parts to stay within
/// two cells of the contour, and so in its basin. `bend` is the second difference of w.
#[inline(always)]
fn transport<S: Simd, const AXIS: isize>(psi: Stencil<S>, speed: Wide<S>, bend: Wide<S>) -> Wide<S> {
    let near = psi.at(AXIS).within(FLOW_STEP) - psi.at(-AXIS).within(FLOW_STEP);
    let far = psi.at(2 * AXIS).within(FLOW_STEP) - psi.at(-2 * AXIS).within(FLOW_STEP);
    speed.mul_add(near, bend * near.mul_add(-7.0, far) * (1.0 / 30.0)) * (0.25 / FLOW_STEP)
}
