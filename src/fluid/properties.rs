//! Density and viscosity from ψ, and where they change.

use ndarray::{ArrayViewMut2, ShapeBuilder};

use super::Fluids;
use super::dense::Dense;
use super::laminate::{Laminate, viscosities};
use super::patch::{GHOSTS, Mirror, Patch};
use super::sweep::{At, CENTERS};
use super::viscosity::Viscosities;
use super::wetting::Wetting;
use crate::boundary::Kind;
use crate::error::Result;
use crate::grid::{Side, set_bits};
use crate::interface::{FieldPlan, Interface};
use crate::scheme::Quantity;
use crate::simd::{LANES, Simd, Wide, vectorized};

/// The viscosity changes within this many cells of the contour. A sharper kink in the velocity would leave ripples on it.
const VISCOUS_DEPTH: f64 = 1.5;
const NARROW_SHARE: f64 = 0.3;

/// What a vector's properties were last computed for.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Pure { is_inside: bool },
    Mixed,
}

/// All fields are valid three cells into the ghosts.
#[derive(Clone)]
pub struct Properties {
    plan: FieldPlan,
    pub psi: Dense,
    /// H, the share of the inside fluid.
    pub share: Dense,
    /// On the faces, as is the next.
    pub kappa: [Dense; 2],
    pub density: [Dense; 2],
    /// That for shear along the contour, at the centres and at each cell's lower left corner.
    pub viscosity: [Dense; 2],
    /// On an axisymmetric grid, that for stretching, at the centres.
    hoop_viscosity: Option<Dense>,
    /// The sides beyond which the velocity is no plain mirror image.
    slipping: [bool; 4],
    wetting: Option<Wetting>,
    fillings: Vec<Filling>,
    /// Of this rank's cells and the ring around them, row by row.
    pub laminates: Vec<Laminate>,
    /// The indices of this rank's faces across which H changes.
    pub layer: [Vec<usize>; 2],
    /// This rank's cells whose H the last update changed, and by how much.
    pub swept: Vec<(usize, f64)>,
}

/// This rank's cells of a field, indexed `[j, i]`.
pub fn view<'a>(patch: &Patch, field: &'a mut [f64]) -> ArrayViewMut2<'a, f64> {
    let ([columns, rows], first) = (patch.window.size(), patch.index(patch.window.lower()));
    ArrayViewMut2::from_shape((rows, columns).strides((patch.frame.stride, 1)), &mut field[first..])
        .expect("a patch lies within its frame")
}

/// A step smoothed over a cell on each side. Its slope is a hat, whose samples have one sum wherever the contour lies.
#[inline(always)]
fn heaviside<S: Simd>(psi: Wide<S>) -> Wide<S> {
    let psi = psi.within(1.0);
    psi.mul_add(psi.abs().mul_add(-0.5, 1.0), 0.5)
}

/// H. Part of it rises within one cell, as a wide layer of mixed fluid slows waves and a narrow one roughens them.
#[inline(always)]
fn share<S: Simd>(psi: Wide<S>) -> Wide<S> {
    let wide = heaviside(psi);
    (psi.within(0.5) + 0.5 - wide).mul_add(NARROW_SHARE, wide)
}

#[inline(always)]
fn viscous_share<S: Simd>(psi: Wide<S>) -> Wide<S> {
    heaviside(psi * (1.0 / VISCOUS_DEPTH))
}

impl Properties {
    /// Collective.
    pub fn new(patch: &Patch, interface: &mut Interface) -> Result<Self> {
        let plan = interface.plan(&[Quantity::Psi, Quantity::FaceKappaX, Quantity::FaceKappaY], patch.window)?;
        let [mut psi] = patch.zeros();
        psi.fill(-interface.plateau());
        Ok(Self {
            plan,
            psi,
            share: Dense::zeros(patch.frame),
            kappa: patch.zeros(),
            density: patch.zeros(),
            viscosity: patch.zeros(),
            hoop_viscosity: patch.grid.is_axisymmetric.then(|| Dense::zeros(patch.frame)),
            slipping: interface
                .boundaries()
                .each_ref()
                .map(|boundary| boundary.slip_length > 0.0 || boundary.kind == Kind::Outflow),
            wetting: Wetting::new(interface.boundaries(), &patch.grid)?,
            fillings: vec![Filling::Mixed; patch.frame.length / LANES],
            laminates: Vec::new(),
            layer: Default::default(),
            swept: Vec::new(),
        })
    }

    /// Collective.
    pub fn update(&mut self, patch: &Patch, interface: &mut Interface, fluids: &Fluids) -> Result<()> {
        let [kappa_x, kappa_y] = &mut self.kappa;
        let mut fields = [&mut self.psi, kappa_x, kappa_y];
        interface.fill(&mut self.plan, &mut fields.each_mut().map(|field| view(patch, field)))?;
        let mirrors = [None, Some(0), Some(1)].map(|staggered| Mirror { staggered, ..Mirror::cells(1.0) });
        if let Some(wetting) = &mut self.wetting {
            patch.fill_ghosts([&mut self.psi], (GHOSTS, [mirrors[0]]));
            wetting.add_youngs_force(patch, interface.time(), &self.psi, &mut self.kappa);
            patch.fill_ghosts(self.kappa.each_mut(), (GHOSTS, [mirrors[1], mirrors[2]]));
        } else {
            patch.fill_ghosts(fields, (GHOSTS, mirrors));
        }
        self.laminates.clear();
        self.swept.clear();
        self.layer.iter_mut().for_each(Vec::clear);
        vectorized!(patch.simd, |simd| self.follow_psi(simd, patch, fluids));
        Ok(())
    }

    pub fn viscosities(&self) -> Viscosities<'_> {
        let [at_centers, at_corners] = &self.viscosity;
        Viscosities { at_centers, at_corners, hoop: self.hoop_viscosity.as_ref().unwrap_or(at_centers) }
    }

    /// Only vectors near the contour, or that it has passed, are computed.
    #[inline(always)]
    fn follow_psi<S: Simd>(&mut self, simd: S, patch: &Patch, fluids: &Fluids) {
        let (frame, spacing, per_width) = (&patch.frame, patch.grid.spacing, 1.0 / patch.grid.spacing);
        for vector in 2 * frame.stride / LANES..(frame.length - frame.stride) / LANES {
            let at = At::anywhere(simd, frame, vector * LANES);
            let psi = [at.get(&self.psi), at.by(0, -1).get(&self.psi), at.by(1, -1).get(&self.psi)];
            let (here, corner) = (psi[0], at.by(0, -1).by(1, -1).get(&self.psi));
            let (least, most) = (here.min(psi[1]).min(psi[2].min(corner)), here.max(psi[1]).max(psi[2].max(corner)));
            let filling = match (simd.bits(least.above(2.0 * spacing)), simd.bits(most.below(-2.0 * spacing))) {
                (u8::MAX, _) => Filling::Pure { is_inside: true },
                (_, u8::MAX) => Filling::Pure { is_inside: false },
                _ => Filling::Mixed,
            };
            let before = std::mem::replace(&mut self.fillings[vector], filling);
            if before == filling && matches!(filling, Filling::Pure { .. }) {
                continue;
            }
            let shares = [share(psi[0] * per_width), share(psi[1] * per_width), share(psi[2] * per_width)];
            let gain = shares[0] - at.get(&self.share);
            at.set(&mut self.share, shares[0]);
            let mut changes = [0; 2];
            for axis in 0..2 {
                changes[axis] = simd.bits((shares[0] - shares[1 + axis]).abs().above(0.0));
                let share = (shares[0] + shares[1 + axis]) * 0.5;
                let density = share * fluids.inside.density + (1.0 - share) * fluids.outside.density;
                at.set(&mut self.density[axis], density);
            }
            let at_corner = ((here + corner) + (psi[1] + psi[2])) * (0.25 * per_width);
            let [shear, excess] = viscosities(fluids, viscous_share(here * per_width));
            at.set(&mut self.viscosity[0], shear);
            if let Some(hoop) = &mut self.hoop_viscosity {
                at.set(hoop, shear + excess);
            }
            at.set(&mut self.viscosity[1], viscosities(fluids, viscous_share(at_corner))[0]);
            let cut = simd.bits(here.abs().below(VISCOUS_DEPTH * spacing));
            let lanes = [changes[0], changes[1], cut, simd.bits(gain.abs().above(0.0))];
            self.list(patch, vector * LANES, lanes, [excess.to_array(), gain.to_array()]);
        }
    }

    /// Notes the lanes of a vector across whose faces H changes, that are cut, and that were swept.
    fn list(&mut self, patch: &Patch, first: usize, lanes: [u8; 4], [excess, gain]: [[f64; LANES]; 2]) {
        for lane in set_bits(lanes.into_iter().fold(0, |all, lanes| all | u16::from(lanes))) {
            let (index, has) = (first + lane, lanes.map(|lanes| lanes >> lane & 1 == 1));
            let cell = patch.cell_at(index);
            let is_within = |ring: usize| (0..2).all(|axis| patch.span(axis, [ring; 2]).contains(&cell[axis]));
            if has[3] && is_within(0) {
                self.swept.push((index, gain[lane]));
            }
            for (list, _) in self.layer.iter_mut().zip(has).filter(|it| it.1 && is_within(0)) {
                list.push(index);
            }
            if has[2] && excess[lane] > 0.0 && is_within(1) {
                let laminate = Laminate::new(patch, &self.psi, index, excess[lane] * patch.weight(CENTERS, index));
                let is_beside = |side: Side| {
                    if side.is_upper {
                        cell[side.axis] + 1 >= patch.grid.cells[side.axis] as isize
                    } else {
                        cell[side.axis] <= 0
                    }
                };
                let reads_ghosts = Side::ALL.into_iter().any(|side| self.slipping[side.number()] && is_beside(side));
                self.laminates.push(if reads_ghosts { laminate.without_shear() } else { laminate });
            }
        }
    }
}
