//! A look at a block after a step: where the band and the contour are, and the sums behind the diagnostics.

use super::Conserved;
use super::share::{enclosed, sharp_excess};
use super::walls::INLET_DEPTH;
use super::{Scheme, Zones};
use crate::grid::{Block, CellMask, Cells, Extent, HALO, SIDE, Side, Sizes, Stencil, Tile};
use crate::simd::{LANES, Simd, Wide};

/// How many cells around a block [`Masks::of`] reads.
pub const SURVEY_HALO: usize = 3;

/// How many cells from the contour the velocity that carries it is read.
const SHALLOW: f64 = 2.0;

/// Sets of a block's cells that follow from the signs of ψ and from the plateau.
#[derive(Clone, Copy, Default)]
pub struct Masks {
    pub inside: CellMask,
    /// Off the plateau, or beside a cell of the other sign.
    pub band: CellMask,
    /// Within a step's reach of the band: the cells that the next step computes.
    pub live: CellMask,
    pub extent: Extent,
    /// The sign differs from that of the next cell along x, and along y.
    pub crossings: [CellMask; 2],
    /// The contour cuts the square between this cell's centre and those above and to the right.
    pub cut: CellMask,
    /// Beside the contour, diagonally too.
    pub near: CellMask,
    /// Within [`SHALLOW`] of the contour, or of a filament too thin to have one.
    pub shallow: CellMask,
    /// On a wall, through which another phase than their own may enter.
    pub inlets: CellMask,
    /// The contour's left turns less its right turns. The sum changes when bodies merge or split.
    pub turns: i64,
}

/// One bit for each cell of a tile.
type TileBits = [u32; SIDE + 2 * HALO];

#[inline(always)]
fn spread(bits: &TileBits) -> TileBits {
    let mut wider = [0; SIDE + 2 * HALO];
    for j in 1..bits.len() - 1 {
        wider[j] = bits[j - 1] | bits[j + 1] | bits[j] | bits[j] << 1 | bits[j] >> 1;
    }
    wider
}

#[inline(always)]
fn own(bits: &TileBits, cells: &CellMask) -> CellMask {
    *cells & CellMask::from_rows(|j| (bits[j + HALO] >> HALO) as u16)
}

impl Masks {
    /// Keeps some cells on a wall live, so that a phase can enter there.
    pub fn add_inlets(&mut self, block: &Block, side: Side, lines: u16) {
        if lines != 0 {
            self.inlets = self.inlets | block.strip(side, lines, 1);
            self.shallow = self.shallow | self.inlets;
            self.live = self.live | block.strip(side, lines, INLET_DEPTH);
            self.extent = self.live.extent();
        }
    }

    /// The cells whose velocity moves the band.
    pub fn driven(&self, scheme: &Scheme) -> &CellMask {
        if scheme.extends_velocity() { &self.shallow } else { &self.live }
    }

    #[inline(always)]
    pub fn of<S: Simd>(simd: S, tile: &Tile, cells: &CellMask, edge: f64, reach: usize) -> Self {
        let [mut inside, mut band, mut right, mut up, mut cut, mut near, mut shallow, mut one, mut three] =
            [[0; SIDE + 2 * HALO]; 9];
        for j in HALO - SURVEY_HALO..HALO + SIDE + SURVEY_HALO {
            for i in [0, LANES, 2 * LANES] {
                let psi = tile.load(simd, Tile::offset(i as isize - HALO as isize, j as isize - HALO as isize));
                inside[j] |= u32::from(simd.bits(psi.above(0.0))) << i;
                shallow[j] |= u32::from(simd.bits(psi.abs().below(SHALLOW))) << i;
                // Written so that NaN is in the band, where the sums will show it.
                band[j] |= u32::from(!simd.bits(psi.abs().above(edge.next_down()))) << i;
            }
        }
        for j in 1..inside.len() - 1 {
            let (here, above) = (inside[j], inside[j + 1]);
            (right[j], up[j]) = (here ^ here >> 1, here ^ above);
            cut[j] = right[j] | up[j] | up[j] >> 1;
            let (odd, pair) = (up[j] ^ up[j] >> 1, (here & above) | (here & above) >> 1);
            (one[j], three[j]) = (odd & !pair, odd & pair);
        }
        for j in 1..inside.len() - 1 {
            band[j] |= right[j] | right[j] << 1 | up[j] | up[j - 1];
            near[j] = (cut[j] | cut[j - 1]) | (cut[j] | cut[j - 1]) << 1;
        }
        let live = own(&if reach == 1 { spread(&band) } else { spread(&spread(&band)) }, cells);
        Self {
            inside: own(&inside, cells),
            band: own(&band, cells),
            live,
            extent: live.extent(),
            crossings: [own(&right, cells), own(&up, cells)],
            cut: own(&cut, cells),
            near: own(&near, cells),
            shallow: own(&shallow, cells) | own(&near, cells),
            inlets: CellMask::default(),
            turns: own(&one, cells).count() as i64 - own(&three, cells).count() as i64,
        }
    }
}

/// Sums over a block's band. Each volume is what it adds to the count of cells with ψ > 0.
pub struct ProfileSums {
    pub volume: f64,
    /// About the block's first cell.
    pub moments: [f64; 2],
    /// In the paper's regions R₁, α ≥ ½, and R₂, ψ ≥ −8ε.
    pub regions: [f64; 2],
}

#[inline(always)]
pub fn profile_sums<S: Simd>(simd: S, zones: Zones, psi: &Cells, band: &CellMask, sizes: Sizes) -> ProfileSums {
    let [mut volume, mut x, mut y, mut inner, mut outer] = [simd.splat(0.0); 5];
    for vector in band.vectors() {
        let (psi, lanes) = (psi.load(simd, vector), simd.mask(band.lanes(vector)));
        // The product carries a NaN in ψ into the sum.
        let minority = psi.mul_add(0.0, zones.minority(psi)).only(lanes, 0.0);
        let extra = sizes.weigh(simd, vector, (-minority).only(psi.above(0.0), minority));
        volume += extra;
        let [column, row] = sizes.places(simd, vector);
        (x, y) = (extra.mul_add(column, x), extra.mul_add(row, y));
        inner += extra.only(psi.above(0.0), 0.0);
        outer += extra.only(psi.above(-8.0 * zones.width), 0.0);
    }
    ProfileSums { volume: volume.sum(), moments: [x.sum(), y.sum()], regions: [inner.sum(), outer.sum()] }
}

/// Over the cells near the contour: what the sharp area and the sharp volume add to the count of cells with ψ > 0, and
/// Σ||∇ψ| − 1|.
#[inline(always)]
pub fn contour_sums<S: Simd>(simd: S, tile: &Tile, near: &CellMask, sizes: Sizes, conserved: Conserved) -> [f64; 3] {
    let [mut area, mut volume, mut slope_error] = [simd.splat(0.0); 3];
    for vector in near.vectors() {
        let (psi, lanes) = (tile.around_vector(simd, vector), simd.mask(near.lanes(vector)));
        let [x, y] = psi.gradient();
        let whole = simd.splat(0.5).only(psi.at(0).above(0.0), -0.5);
        let in_plane = match conserved {
            Conserved::Alpha => sharp_excess(psi),
            Conserved::Sharp => enclosed(simd, psi, sizes.in_plane().levers(simd, vector))[0],
        };
        let of_ring = match sizes.radius(simd, vector) {
            Some(_) => enclosed(simd, psi, sizes.levers(simd, vector))[0],
            None => in_plane,
        };
        area += sizes.in_plane().weigh(simd, vector, (in_plane - whole).only(lanes, 0.0));
        volume += sizes.weigh(simd, vector, (of_ring - whole).only(lanes, 0.0));
        slope_error += ((x * x + y * y).sqrt() - 1.0).abs().only(lanes, 0.0);
    }
    [area.sum(), volume.sum(), slope_error.sum()]
}

/// The share of each cell near the contour that it encloses, less ½.
#[inline(always)]
pub fn enclosed_shares<S: Simd>(simd: S, tile: &Tile, near: &CellMask, sizes: Sizes) -> Cells {
    let mut shares = Cells::ZERO;
    for vector in near.vectors() {
        shares.store(vector, enclosed(simd, tile.around_vector(simd, vector), sizes.levers(simd, vector))[0]);
    }
    shares
}

/// The Laplacian that tells a ridge from a profile that is merely wide.
const RIDGE: f64 = 0.3;

#[inline(always)]
fn is_on_ridge<S: Simd>(psi: Stencil<S>) -> S::Mask {
    let [xx, _, yy] = psi.hessian();
    (xx + yy).abs().above(RIDGE)
}

/// On a ridge of ψ, about the thickness of the filament or gap that it runs through. Elsewhere, 2 or more.
#[inline(always)]
pub fn thickness<S: Simd>(psi: Stencil<S>) -> Wide<S> {
    let [x, y] = psi.gradient();
    let across = (psi.at(0).abs() + (x * x + y * y).sqrt()) * 2.0;
    across.only(is_on_ridge(psi), across.max(2.0))
}

/// Whether any of some cells is on a ridge, and whether any is in a filament or gap that will break up or close.
#[inline(always)]
pub fn find_ridges<S: Simd>(simd: S, tile: &Tile, cells: &CellMask) -> [bool; 2] {
    const THINNEST: f64 = 1.2;
    let [mut on_ridge, mut too_thin] = [0; 2];
    for vector in cells.vectors() {
        let psi = tile.around_vector(simd, vector);
        let lanes = simd.bits(is_on_ridge(psi)) & cells.lanes(vector);
        if lanes != 0 {
            on_ridge |= lanes;
            too_thin |= simd.bits(thickness(psi).below(THINNEST)) & lanes;
        }
    }
    [on_ridge != 0, too_thin != 0]
}
