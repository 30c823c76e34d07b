//! The fields that follow from ψ: α, curvature, and the derivatives of α through the mapping (eq. 8).

use super::Zones;
use super::chain_rule::{Derivatives, Stretch};
use super::share::sharp_excess;
use crate::grid::{Cells, Sizes, Stencil, Tile, VECTORS, X, Y};
use crate::simd::{Simd, Wide};

/// A field on the grid. Those made of derivatives are 0 outside the band's core, where α is saturated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The signed distance ψ, positive inside and constant beyond the band.
    Psi,
    /// The phase fraction α = 1/(1 + exp(−ψ/ε)).
    Alpha,
    /// The curvature κ = −∇·n of the level set through each cell; +1/R on a disc, and +2/R on a sphere.
    Kappa,
    /// The x component of n = ∇ψ/|∇ψ|, which points into the phase.
    NormalX,
    /// The y component of n.
    NormalY,
    /// ∂α/∂x.
    GradAlphaX,
    /// ∂α/∂y.
    GradAlphaY,
    /// ∇²α.
    LaplacianAlpha,
    /// The share of each cell in which ψ > 0, as a volume-of-fluid code would hold it.
    SharpFraction,
    /// The Ginzburg-Landau energy density ε²|∇α|² + α²(1−α)².
    Energy,
    /// The residual of the modified equilibrium condition, ∇²α − α(1−α)(1−2α)/ε² + α(1−α)κ/ε.
    Residual,
    /// The smoothed delta function α(1−α)/ε.
    Delta,
    /// On each cell's left face: the share of the line between the two centres on which ψ > 0.
    FaceFractionX,
    /// The same on each cell's lower face.
    FaceFractionY,
    /// On each cell's left face: κ where the contour crosses the line between the two centres, and otherwise 0. It is
    /// at most 1/h in the plane. The force σκ(H − H_left)/h, with H = 1 where ψ > 0, is balanced by a pressure on the same faces.
    FaceKappaX,
    /// The same on each cell's lower face.
    FaceKappaY,
}

impl Quantity {
    /// With the names they have in a result. The first three are always written.
    pub(crate) const ALL: [(Self, &str); 16] = [
        (Self::Psi, "psi"),
        (Self::Alpha, "alpha"),
        (Self::Kappa, "kappa"),
        (Self::NormalX, "normal_x"),
        (Self::NormalY, "normal_y"),
        (Self::GradAlphaX, "grad_alpha_x"),
        (Self::GradAlphaY, "grad_alpha_y"),
        (Self::LaplacianAlpha, "laplacian_alpha"),
        (Self::SharpFraction, "sharp_fraction"),
        (Self::Energy, "energy"),
        (Self::Residual, "residual"),
        (Self::Delta, "delta"),
        (Self::FaceFractionX, "face_fraction_x"),
        (Self::FaceFractionY, "face_fraction_y"),
        (Self::FaceKappaX, "face_kappa_x"),
        (Self::FaceKappaY, "face_kappa_y"),
    ];

    pub(crate) fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// The value beyond the band, where |ψ| is `plateau`: outside the phase, and inside.
    pub(crate) fn on_plateau(self, plateau: f64) -> [f64; 2] {
        match self {
            Self::Psi => [-plateau, plateau],
            Self::Alpha | Self::SharpFraction | Self::FaceFractionX | Self::FaceFractionY => [0.0, 1.0],
            _ => [0.0; 2],
        }
    }

    /// The factor that turns a value in cells into one in the grid's unit of length.
    pub(crate) fn unit(self, spacing: f64) -> f64 {
        match self {
            Self::Psi => spacing,
            Self::Kappa | Self::GradAlphaX | Self::GradAlphaY | Self::Delta => 1.0 / spacing,
            Self::FaceKappaX | Self::FaceKappaY => 1.0 / spacing,
            Self::FaceFractionX | Self::FaceFractionY => 1.0,
            Self::LaplacianAlpha | Self::Residual => 1.0 / (spacing * spacing),
            Self::Alpha | Self::NormalX | Self::NormalY | Self::SharpFraction | Self::Energy => 1.0,
        }
    }
}

const MOST_HOOP_CORRECTION: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Derive<'a> {
    pub quantity: Quantity,
    pub zones: Zones,
    pub order: usize,
    pub spacing: f64,
    pub sizes: Sizes<'a>,
}

impl Derive<'_> {
    /// How many cells around a block are read.
    pub const HALO: usize = 4;

    #[inline(always)]
    pub fn apply<S: Simd>(self, simd: S, tile: &Tile) -> Cells {
        let (mut result, unit) = (Cells::ZERO, self.quantity.unit(self.spacing));
        for vector in 0..VECTORS {
            let (here, radius) = (tile.around_vector(simd, vector), self.sizes.radius(simd, vector));
            let stretch = Stretch::of(simd, self.sizes, vector);
            let value = match self.quantity {
                Quantity::Psi => here.at(0),
                Quantity::Alpha => Zones::alpha(here.at(0), self.zones.minority(here.at(0))),
                Quantity::FaceFractionX => face_fraction(here.at(-X), here.at(0)),
                Quantity::FaceFractionY => face_fraction(here.at(-Y), here.at(0)),
                Quantity::FaceKappaX => self.face_kappa::<S, X>(simd, here, radius, stretch),
                Quantity::FaceKappaY => self.face_kappa::<S, Y>(simd, here, radius, stretch),
                Quantity::Kappa => {
                    let derivatives = self.by_length(here, stretch);
                    let (mut kappa, per_slope) = curvature(derivatives);
                    if let Some(radius) = radius {
                        kappa = kappa - derivatives.0[0] * per_slope / radius;
                    }
                    kappa.only(here.at(0).abs().below(self.zones.core), 0.0)
                }
                _ => self.value(here, radius, stretch),
            };
            result.store(vector, value * unit);
        }
        result
    }

    #[inline(always)]
    fn by_length<S: Simd>(self, psi: Stencil<S>, stretch: Option<Stretch<S>>) -> Derivatives<S> {
        match (derivatives(psi, self.order), stretch) {
            (by_cells, Some(stretch)) => stretch.derivatives(by_cells),
            (by_cells, None) => by_cells,
        }
    }

    #[inline(always)]
    fn face_kappa<S: Simd, const AXIS: isize>(
        self,
        simd: S,
        here: Stencil<S>,
        radius: Option<Wide<S>>,
        stretch: Option<Stretch<S>>,
    ) -> Wide<S> {
        let before = here.moved(-AXIS);
        let crossings = simd.bits(before.at(0).above(0.0)) ^ simd.bits(here.at(0).above(0.0));
        if crossings == 0 {
            return simd.splat(0.0);
        }
        // Each cell's value is weighted by the other's depth.
        let back = [simd.splat(if AXIS == X { 1.0 } else { 0.0 }), simd.splat(if AXIS == X { 0.0 } else { 1.0 })];
        let (behind, ahead) =
            (self.on_contour(before, stretch, back), self.on_contour(here, stretch, [simd.splat(0.0); 2]));
        let share = before.at(0).abs() / (before.at(0).abs() + here.at(0).abs());
        let mut kappa = (ahead[0] - behind[0]).mul_add(share, behind[0]).within(1.0);
        if let Some(radius) = radius {
            let step = match stretch {
                Some(stretch) => back[0] * stretch.moved([back[0] * -0.5; 2]).widths[0],
                None => back[0],
            };
            let plain = (ahead[1] - behind[1]).mul_add(share, behind[1]) / (share - 1.0).mul_add(step, radius);
            // At the nearest points n_x/r is exact on a sphere and a cylinder, but on a thin thread those are uncertain.
            let [first, second] =
                [behind[1] / (radius - step - behind[2]).max(0.1), ahead[1] / (radius - ahead[2]).max(0.1)];
            let (finer, most) = ((second - first).mul_add(share, first), plain.abs() * MOST_HOOP_CORRECTION);
            kappa = kappa - finer.max(plain - most).min(plain + most);
        }
        kappa.only(simd.mask(crossings), 0.0)
    }

    /// In the plane, κ of the contour at a cell's nearest point, from that of the level set through the cell; n_x; and by
    /// how much that point is nearer to the axis. The cell lies some steps `back` from those of the `stretch`.
    #[inline(always)]
    fn on_contour<S: Simd>(self, psi: Stencil<S>, stretch: Option<Stretch<S>>, back: [Wide<S>; 2]) -> [Wide<S>; 3] {
        let derivatives = derivatives(psi, self.order);
        let (kappa, per_slope) = curvature(derivatives);
        let (kappa, normal) = (kappa.within(2.0), derivatives.0[0] * per_slope);
        let (kappa, nearer) = (kappa / (kappa * psi.at(0) * per_slope + 1.0).max(0.5), normal * psi.at(0) * per_slope);
        let Some(stretch) = stretch else { return [kappa, normal, nearer] };
        // The level sets are parallel only in cells, so the contour is found there.
        let upwards = derivatives.0[1] * per_slope;
        let foot = [-back[0] - nearer.within(1.0), -back[1] - (upwards * psi.at(0) * per_slope).within(1.0)];
        let [kappa, normal] = stretch.moved(foot).curve(kappa, [normal, upwards]);
        [kappa, normal, nearer * stretch.moved([(foot[0] - back[0]) * 0.5; 2]).widths[0]]
    }

    /// For the quantities that [`Self::apply`] has no shorter way to.
    #[inline(always)]
    fn value<S: Simd>(self, stencil: Stencil<S>, radius: Option<Wide<S>>, stretch: Option<Stretch<S>>) -> Wide<S> {
        let (psi, width) = (stencil.at(0), self.zones.width);
        let minority = self.zones.minority(psi);
        let density = minority * (1.0 - minority) / width;
        let ([x, y], [xx, xy, yy]) = self.by_length(stencil, stretch);
        let slope_squared = x * x + y * y;
        let ((mut kappa, per_slope), mut laplacian) = (curvature(([x, y], [xx, xy, yy])), xx + yy);
        if let Some(radius) = radius {
            (kappa, laplacian) = (kappa - x * per_slope / radius, laplacian + x / radius);
        }
        let skew = Zones::excess(psi, minority) * (-2.0 / width);
        let in_core = match self.quantity {
            Quantity::Delta if stretch.is_some() => return density * slope_squared.sqrt(),
            Quantity::Delta => return density,
            Quantity::SharpFraction => return sharp_excess(stencil) + 0.5,
            Quantity::NormalX => x * per_slope,
            Quantity::NormalY => y * per_slope,
            Quantity::GradAlphaX => density * x, // eq. 8
            Quantity::GradAlphaY => density * y,
            Quantity::LaplacianAlpha => density * (laplacian + skew * slope_squared),
            Quantity::Energy => density * density * (width * width) * (slope_squared + 1.0), // eq. 16
            _ => density * (laplacian + skew * (slope_squared - 1.0) + kappa),               // eq. 20, 21
        };
        in_core.only(psi.abs().below(self.zones.core), 0.0)
    }
}

/// κ of the level set through a cell, and 1/|∇ψ|.
#[inline(always)]
fn curvature<S: Simd>(([x, y], [xx, xy, yy]): Derivatives<S>) -> (Wide<S>, Wide<S>) {
    let slope_squared = x * x + y * y;
    // Where ψ is flat to round-off there is no normal.
    let per_slope = (1.0 / slope_squared.sqrt()).only(slope_squared.above(1e-12), 0.0);
    ((2.0 * xy * (x * y) - (xx * (y * y) + yy * (x * x))) * (per_slope * per_slope * per_slope), per_slope)
}

/// The share of the line between two cells on which ψ > 0.
#[inline(always)]
fn face_fraction<S: Simd>(before: Wide<S>, here: Wide<S>) -> Wide<S> {
    (before.max(0.0) + here.max(0.0)) / (before.abs() + here.abs()).max(1e-300)
}

/// The gradient and the Hessian, by central differences of second or fourth order.
#[inline(always)]
fn derivatives<S: Simd>(psi: Stencil<S>, order: usize) -> Derivatives<S> {
    let ([x, y], [xx, xy, yy]) = (psi.gradient(), psi.hessian());
    if order == 2 {
        return ([x, y], [xx, xy, yy]);
    }
    let twice = psi.at(0) * 2.0;
    let wide_xy = (psi.pair(2 * X + 2 * Y) - psi.pair(2 * X - 2 * Y)) * 0.25;
    (
        [extrapolate(x, psi.difference(0, 2 * X)), extrapolate(y, psi.difference(0, 2 * Y))],
        [extrapolate(xx, psi.pair(2 * X) - twice), extrapolate(xy, wide_xy), extrapolate(yy, psi.pair(2 * Y) - twice)],
    )
}

/// Richardson's extrapolation, from a derivative and four times its value at double the spacing.
#[inline(always)]
fn extrapolate<S: Simd>(fine: Wide<S>, coarse: Wide<S>) -> Wide<S> {
    fine.mul_add(4.0 / 3.0, coarse * (-1.0 / 12.0))
}
