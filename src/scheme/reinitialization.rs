//! Re-initialization, ∂α/∂τ = ∇·[α(1−α)(|∇ψ|−1) n] (eq. 10), by finite volumes (appendix B) with
//! the constrained interpolation CIS (eq. 25) and TVD Runge-Kutta 3.

use super::{Scheme, Zones};
use crate::grid::{CellMask, Cells, Extent, SIDE, Sizes, Stencil, Tile, X, Y};
use crate::simd::{LANES, Simd, Wide};

/// Each stage of TVD RK3 is this blend of an Euler step with the state at the start.
pub const RK3_WEIGHTS: [f64; 3] = [1.0, 0.25, 2.0 / 3.0];

/// How far below the deeper of its two cells a guarded face's |ψ| may be. Across a steep profile
/// the mean would let a face carry more than the deeper cell holds.
const FACE_DEPTH: f64 = 0.6;
/// The skirt relaxes at full strength wherever anything moves: the plateau's kink must not reach the core.
const SKIRT_PER_MOBILITY: f64 = 1e6;

/// What a block keeps between the stages of a pseudo-time step.
#[derive(Clone)]
pub struct Relaxation {
    core: CellMask,
    pub core_extent: Extent,
    pub skirt: CellMask,
    west_faces: Runs,
    south_faces: Runs,
    /// min(α, 1−α) at the start, and its change so far.
    minority: Cells,
    change: Cells,
}

/// Runs of eight faces: their offsets in a tile, and the lesser mobility of each face's two cells.
#[derive(Clone)]
struct Runs {
    offsets: [u16; 64],
    count: usize,
    weights: Weights,
}

#[derive(Clone)]
#[repr(align(64))]
struct Weights([[f64; LANES]; 3 * SIDE]);

impl Runs {
    const NONE: Self = Self { offsets: [0; 64], count: 0, weights: Weights([[1.0; LANES]; 3 * SIDE]) };

    #[inline(always)]
    fn weigh<S: Simd, const ACROSS: isize>(&mut self, simd: S, mobility: &Tile) {
        for (&offset, weights) in self.offsets[..self.count].iter().zip(&mut self.weights.0) {
            let mobility = mobility.stencil(simd, offset.into());
            *weights = mobility.at(-ACROSS).min(mobility.at(0)).to_array();
        }
    }

    /// Covers the faces of a row with up to `most` runs, each starting at a wanted face, without branches.
    #[inline(always)]
    fn cover(&mut self, row: usize, mut faces: u64, most: usize) {
        for _ in 0..most {
            let first = faces.trailing_zeros() % 32;
            self.offsets[self.count % 64] = Tile::offset(first as isize, row as isize) as u16;
            self.count += usize::from(faces != 0);
            faces &= !(0xff << first);
        }
    }
}

impl Relaxation {
    pub const NEW: Self = Self {
        core: CellMask([0; SIDE]),
        core_extent: Extent::EMPTY,
        skirt: CellMask([0; SIDE]),
        west_faces: Runs::NONE,
        south_faces: Runs::NONE,
        minority: Cells::ZERO,
        change: Cells::ZERO,
    };

    /// Sorts the live cells into core and skirt, and lists the faces of the core.
    #[inline(always)]
    pub fn begin<S: Simd>(&mut self, simd: S, zones: Zones, psi: &Cells, live: &CellMask) {
        let mut core = CellMask::default();
        for vector in live.vectors() {
            core.set_lanes(vector, simd.bits(psi.load(simd, vector).abs().below(zones.core)));
        }
        let previous_core = std::mem::replace(&mut self.core, core & *live);
        self.skirt = *live & !core;
        for vector in self.core.vectors() {
            self.minority.store(vector, zones.minority(psi.load(simd, vector)).max(1e-100));
            self.change.store(vector, simd.splat(0.0));
        }
        if self.core == previous_core {
            return;
        }
        self.core_extent = self.core.extent();
        (self.west_faces.count, self.south_faces.count) = (0, 0);
        let mut below = 0;
        for (row, cells) in self.core.0.into_iter().map(u64::from).enumerate() {
            self.west_faces.cover(row, cells | cells << 1, SIDE / LANES + 1);
            self.south_faces.cover(row, cells | below, SIDE / LANES);
            below = cells;
        }
        self.south_faces.cover(SIDE, below, SIDE / LANES);
    }

    /// Notes the weight of each face, after [`Self::begin`].
    #[inline(always)]
    pub fn weigh<S: Simd>(&mut self, simd: S, mobility: &Tile) {
        self.west_faces.weigh::<S, X>(simd, mobility);
        self.south_faces.weigh::<S, Y>(simd, mobility);
    }

    /// Σ|Δα| over the core, the sum in L₁^τ (eq. A1).
    #[inline(always)]
    pub fn total_change<S: Simd>(&self, simd: S) -> f64 {
        let mut total = simd.splat(0.0);
        for vector in self.core.vectors() {
            total += self.change.load(simd, vector).abs().only(simd.mask(self.core.lanes(vector)), 0.0);
        }
        total.sum()
    }
}

/// The tiles that a stage works in. The caller fills `psi`, and has `mobility` for [`Relaxation::weigh`].
#[derive(Clone)]
pub struct Tiles {
    pub psi: Tile,
    pub mobility: Tile,
    west_flux: Tile,
    south_flux: Tile,
    parts: FaceParts,
    ratios: Cells,
}

/// For each run of faces: ψ's slope across it, |∇ψ|, and −|ψ|/ε.
#[derive(Clone)]
#[repr(align(64))]
struct FaceParts([[[f64; LANES]; 3]; 3 * SIDE]);

impl Default for Tiles {
    fn default() -> Self {
        Self {
            psi: Tile::ZERO,
            mobility: Tile::ZERO,
            west_flux: Tile::ZERO,
            south_flux: Tile::ZERO,
            parts: FaceParts([[[0.0; LANES]; 3]; 3 * SIDE]),
            ratios: Cells::ZERO,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Reinitialize {
    zones: Zones,
    pseudo_step: f64,
    /// One of [`RK3_WEIGHTS`].
    weight: f64,
    face_order: usize,
    guards: bool,
    weighted: bool,
}

impl Reinitialize {
    pub fn new(scheme: &Scheme, pseudo_step: f64, weight: f64) -> Self {
        let Scheme { face_order, guards, .. } = *scheme;
        Self {
            zones: scheme.relaxation_zones(),
            pseudo_step,
            weight,
            face_order,
            guards,
            weighted: scheme.has_mobility(),
        }
    }

    /// One stage of eq. 10: writes the core's cells of `result`, beside the skirt's, from the ψ that the step
    /// began with.
    #[inline(always)]
    pub fn apply<S: Simd>(
        self,
        simd: S,
        tiles: &mut Tiles,
        relaxation: &mut Relaxation,
        (start, sizes): (&Cells, Sizes),
        result: &mut Cells,
    ) {
        // Constants for the presets' choices keep branches out of the loops.
        match (self.face_order, self.guards, self.weighted) {
            (2, false, false) => {
                Self { face_order: 2, guards: false, weighted: false, ..self }.all_fluxes(simd, tiles, relaxation)
            }
            (4, true, true) => {
                Self { face_order: 4, guards: true, weighted: true, ..self }.all_fluxes(simd, tiles, relaxation)
            }
            _ => self.all_fluxes(simd, tiles, relaxation),
        }
        for vector in relaxation.core.vectors() {
            let (west, south) =
                (tiles.west_flux.around_vector(simd, vector), tiles.south_flux.around_vector(simd, vector));
            let (old, lanes) = (start.load(simd, vector), simd.mask(relaxation.core.lanes(vector)));
            let mut outflux = (west.at(X) - west.at(0)) + (south.at(Y) - south.at(0)); // eq. B1
            if let Some(radius) = sizes.radius(simd, vector) {
                outflux += (west.at(X) + west.at(0)) * 0.5 / radius;
            }
            // Inside, the minority fraction is 1 − α.
            let gain = outflux.only(lanes, 0.0).times_sign_of(old);
            let change = gain.mul_add(-self.pseudo_step, relaxation.change.load(simd, vector)) * self.weight;
            relaxation.change.store(vector, change);
            tiles.ratios.store(vector, odds_ratio(relaxation.minority.load(simd, vector), change));
        }
        // A loop of its own, as the processor cannot look past a longer chain of results to start on the next.
        for vector in relaxation.core.vectors() {
            let (old, lanes) = (start.load(simd, vector), simd.mask(relaxation.core.lanes(vector)));
            let deeper = deepening(simd, relaxation, vector, tiles.ratios.load(simd, vector));
            let new = deeper.times_sign_of(old).mul_add(self.zones.width, old).within(self.zones.edge);
            let skirt = result.load(simd, vector).only(simd.mask(relaxation.skirt.lanes(vector)), old);
            result.store(vector, new.only(lanes, skirt));
        }
    }

    #[inline(always)]
    fn all_fluxes<S: Simd>(self, simd: S, tiles: &mut Tiles, relaxation: &Relaxation) {
        self.fluxes::<S, X, Y>(simd, &tiles.psi, &relaxation.west_faces, &mut tiles.parts, &mut tiles.west_flux);
        self.fluxes::<S, Y, X>(simd, &tiles.psi, &relaxation.south_faces, &mut tiles.parts, &mut tiles.south_flux);
    }

    /// α(1−α)(|∇ψ|−1) n through the faces between each cell and the one before it along `ACROSS`.
    #[inline(always)]
    fn fluxes<S: Simd, const ACROSS: isize, const ALONG: isize>(
        self,
        simd: S,
        psi: &Tile,
        faces: &Runs,
        parts: &mut FaceParts,
        flux: &mut Tile,
    ) {
        let runs = &faces.offsets[..faces.count];
        for (&offset, parts) in runs.iter().zip(&mut parts.0) {
            let psi = psi.stencil(simd, offset.into());
            let (behind, ahead) = (psi.at(-ACROSS), psi.at(0));
            let (normal, tangent) = face_gradient::<S, ACROSS, ALONG>(psi, self.face_order);
            let slope = normal.mul_add(normal, tangent.mul_add(tangent, 1e-30)).sqrt();
            let mut twice_depth = (behind + ahead).abs(); // eq. 25
            if self.guards {
                // |ψ_P + ψ_F| + |ψ_P − ψ_F| is twice the deeper cell's |ψ|.
                twice_depth += ((ahead - behind).abs() - 2.0 * FACE_DEPTH).max(0.0);
            }
            *parts = [normal.to_array(), slope.to_array(), (twice_depth * (-0.5 / self.zones.width)).to_array()];
        }
        for ((&offset, &weights), parts) in runs.iter().zip(&faces.weights.0).zip(&parts.0) {
            let (normal, slope) = (simd.vector(parts[0]), simd.vector(parts[1]));
            let mut excess = slope - 1.0;
            if self.guards {
                excess = excess.min(1.0);
            }
            if self.weighted {
                excess = excess * simd.vector(weights);
            }
            // With a/b = exp(−|ψ|/ε), α(1−α) = ab/(a+b)².
            let (a, b) = simd.vector(parts[2]).exp_as_ratio();
            flux.store(offset.into(), (a * b) * (excess * normal) / ((a + b) * (a + b) * slope));
        }
    }

    /// ∂ψ/∂τ = sign(ψ)(1 − |∇ψ|), with Godunov's upwind gradient. That is of first order, so one Euler step will do.
    #[inline(always)]
    pub fn relax_skirt<S: Simd>(
        self,
        simd: S,
        tile: &Tile,
        Relaxation { skirt, .. }: &Relaxation,
        mobility: &Cells,
        result: &mut Cells,
    ) {
        for vector in skirt.vectors() {
            let psi = tile.around_vector(simd, vector);
            let (old, x, y) = (psi.at(0), rise::<S, X>(psi), rise::<S, Y>(psi));
            let mut rate = (1.0 - (x * x + y * y).sqrt()).times_sign_of(old);
            if self.weighted {
                rate = rate * (mobility.load(simd, vector) * SKIRT_PER_MOBILITY).min(1.0);
            }
            let new = rate.mul_add(self.pseudo_step, old).within(self.zones.edge);
            result.store(vector, new.only(simd.mask(skirt.lanes(vector)), old));
        }
    }
}

/// tanh of half the change in ln(α/(1−α)), when the minority fraction changes.
#[inline(always)]
fn odds_ratio<S: Simd>(minority: Wide<S>, change: Wide<S>) -> Wide<S> {
    let majority = 1.0 - minority;
    change / change.mul_add(minority - majority, -2.0 * minority * majority)
}

/// How much |ψ|/ε grows by eq. 7, from the [`odds_ratio`] s: exactly zero if nothing changes.
#[inline(always)]
fn deepening<S: Simd>(simd: S, relaxation: &Relaxation, vector: usize, s: Wide<S>) -> Wide<S> {
    // The logarithm is 2 artanh(s). Near the steady state s is small, and a short series is exact.
    let (s2, is_small) = (s * s, s.abs().below(0.03));
    let series = s2.mul_add(2.0 / 9.0, 2.0 / 7.0).mul_add(s2, 2.0 / 5.0).mul_add(s2, 2.0 / 3.0).mul_add(s2, 2.0) * s;
    if simd.bits(is_small) == u8::MAX {
        return series;
    }
    let (minority, change) = (relaxation.minority.load(simd, vector), relaxation.change.load(simd, vector));
    let majority = 1.0 - minority;
    series.only(
        is_small,
        ((majority - change).max(1e-100) * minority).ln_ratio((minority + change).max(1e-100) * majority),
    )
}

/// ∇ψ at a face, across it and along it.
#[inline(always)]
fn face_gradient<S: Simd, const ACROSS: isize, const ALONG: isize>(
    psi: Stencil<S>,
    order: usize,
) -> (Wide<S>, Wide<S>) {
    let normal = psi.at(0) - psi.at(-ACROSS);
    let tangent = psi.difference(-ACROSS, ALONG) + psi.difference(0, ALONG);
    if order == 2 {
        return (normal, tangent * 0.25); // eq. B2
    }
    let outer_normal = psi.at(ACROSS) - psi.at(-2 * ACROSS);
    let outer_tangent = psi.difference(-2 * ACROSS, ALONG) + psi.difference(ACROSS, ALONG);
    let long_tangent = psi.difference(-ACROSS, 2 * ALONG) + psi.difference(0, 2 * ALONG);
    (
        normal.mul_add(27.0 / 24.0, outer_normal * (-1.0 / 24.0)),
        tangent.mul_add(35.0 / 96.0, outer_tangent.mul_add(-1.0 / 32.0, long_tangent * (-1.0 / 24.0))),
    )
}

/// How much deeper a cell is than its shallower neighbour along an axis, or 0.
#[inline(always)]
fn rise<S: Simd, const AXIS: isize>(psi: Stencil<S>) -> Wide<S> {
    let here = psi.at(0);
    (here.abs() - psi.at(-AXIS).times_sign_of(here).min(psi.at(AXIS).times_sign_of(here))).max(0.0)
}
