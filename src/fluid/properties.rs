//! Density and viscosity from ψ, and where the contour crosses the grid.

use ndarray::{ArrayViewMut2, ShapeBuilder};

use super::Fluids;
use super::dense::Dense;
use super::patch::{GHOSTS, Mirror, Patch};
use super::sides::Sides;
use super::sweep::At;
use super::viscosity::Laminate;
use crate::error::Result;
use crate::grid::set_bits;
use crate::interface::{FieldPlan, Interface};
use crate::scheme::Quantity;
use crate::simd::{LANES, Simd, Wide, vectorized};

/// What a vector's properties were last computed for.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Pure { is_inside: bool },
    Mixed { inside: u8 },
}

impl Filling {
    fn inside(self) -> u8 {
        match self {
            Self::Pure { is_inside } => u8::from(is_inside).wrapping_neg(),
            Self::Mixed { inside } => inside,
        }
    }
}

/// All fields are valid three cells into the ghosts.
#[derive(Clone)]
pub struct Properties {
    plan: FieldPlan,
    pub psi: Dense,
    /// On the faces, as are the next two.
    pub kappa: [Dense; 2],
    pub density: [Dense; 2],
    /// 1/ρ, but 0 on a side where the velocity is given.
    pub response: [Dense; 2],
    /// The harmonic mean, at the centres and at each cell's lower left corner.
    pub viscosity: [Dense; 2],
    fillings: Vec<Filling>,
    /// Of this rank's cells and the ring around them, row by row.
    pub laminates: Vec<Laminate>,
    /// By their indices: this rank's faces whose two cells are on different sides, and its cells that have changed sides.
    pub crossings: [Vec<usize>; 2],
    pub flipped: Vec<usize>,
}

/// This rank's cells of a field, indexed `[j, i]`.
pub fn view<'a>(patch: &Patch, field: &'a mut [f64]) -> ArrayViewMut2<'a, f64> {
    let ([columns, rows], first) = (patch.window.size(), patch.index(patch.window.lower()));
    ArrayViewMut2::from_shape((rows, columns).strides((patch.frame.stride, 1)), &mut field[first..])
        .expect("a patch lies within its frame")
}

/// Smoothed over a cell on each side. With the sharp share of a face, a light cell beside the contour would be unstable.
#[inline(always)]
fn heaviside<S: Simd>(psi: Wide<S>) -> Wide<S> {
    let psi = psi.within(1.0);
    let square = psi * psi;
    psi.mul_add(square.mul_add(square.mul_add(3.0 / 16.0, -10.0 / 16.0), 15.0 / 16.0), 0.5).max(0.0).min(1.0)
}

#[inline(always)]
fn harmonic_viscosity<S: Simd>(simd: S, fluids: &Fluids, psi: Wide<S>) -> Wide<S> {
    let (inside, outside, share) = (fluids.inside.viscosity, fluids.outside.viscosity, (psi + 0.5).max(0.0).min(1.0));
    let mean = inside * outside / (share * outside + (1.0 - share) * inside).max(f64::MIN_POSITIVE);
    mean.only(share.below(1.0), inside).only(share.above(0.0), simd.splat(outside))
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
            kappa: patch.zeros(),
            density: patch.zeros(),
            response: patch.zeros(),
            viscosity: patch.zeros(),
            fillings: vec![Filling::Mixed { inside: 0 }; patch.frame.length / LANES],
            laminates: Vec::new(),
            crossings: Default::default(),
            flipped: Vec::new(),
        })
    }

    /// Collective.
    pub fn update(&mut self, patch: &Patch, interface: &mut Interface, fluids: &Fluids, sides: &Sides) -> Result<()> {
        let [kappa_x, kappa_y] = &mut self.kappa;
        let mut fields = [&mut self.psi, kappa_x, kappa_y];
        interface.fill(&mut self.plan, &mut fields.each_mut().map(|field| view(patch, field)))?;
        patch.fill_ghosts(fields, (GHOSTS, [Mirror::cells(1.0), Mirror::NONE, Mirror::NONE]));
        self.laminates.clear();
        self.flipped.clear();
        self.crossings.iter_mut().for_each(Vec::clear);
        vectorized!(patch.simd, |simd| self.follow_psi(simd, patch, fluids));
        for side in patch.sides().filter(|&side| sides.kind(side) != crate::boundary::Kind::Outflow) {
            patch.faces_on(side, 0).for_each(|face| self.response[side.axis][face] = 0.0);
        }
        Ok(())
    }

    /// Only vectors near the contour, or that it has passed, are computed.
    #[inline(always)]
    fn follow_psi<S: Simd>(&mut self, simd: S, patch: &Patch, fluids: &Fluids) {
        let (frame, spacing) = (&patch.frame, patch.grid.spacing);
        for vector in 2 * frame.stride / LANES..(frame.length - frame.stride) / LANES {
            let at = At::anywhere(simd, frame, vector * LANES);
            let psi = [at.get(&self.psi), at.by(0, -1).get(&self.psi), at.by(1, -1).get(&self.psi)];
            let (here, corner) = (psi[0], at.by(0, -1).by(1, -1).get(&self.psi));
            let (least, most) = (here.min(psi[1]).min(psi[2].min(corner)), here.max(psi[1]).max(psi[2].max(corner)));
            let filling = match (simd.bits(least.above(2.0 * spacing)), simd.bits(most.below(-2.0 * spacing))) {
                (u8::MAX, _) => Filling::Pure { is_inside: true },
                (_, u8::MAX) => Filling::Pure { is_inside: false },
                _ => Filling::Mixed { inside: simd.bits(here.above(0.0)) },
            };
            let before = std::mem::replace(&mut self.fillings[vector], filling);
            if before == filling && matches!(filling, Filling::Pure { .. }) {
                continue;
            }
            for axis in 0..2 {
                let share = heaviside((here + psi[1 + axis]) * (0.5 / spacing));
                let density = share * fluids.inside.density + (1.0 - share) * fluids.outside.density;
                at.set(&mut self.density[axis], density);
                at.set(&mut self.response[axis], 1.0 / density);
            }
            let at_corner = ((here + corner) + (psi[1] + psi[2])) * (0.25 / spacing);
            at.set(&mut self.viscosity[0], harmonic_viscosity(simd, fluids, here * (1.0 / spacing)));
            at.set(&mut self.viscosity[1], harmonic_viscosity(simd, fluids, at_corner));
            let (inside, cut) = (filling.inside(), simd.bits(here.abs().below(0.5 * spacing)));
            let crossed = [inside ^ simd.bits(psi[1].above(0.0)), inside ^ simd.bits(psi[2].above(0.0))];
            self.list(patch, fluids, vector * LANES, [crossed[0], crossed[1], inside ^ before.inside(), cut]);
        }
    }

    /// Notes the lanes of a vector that are crossed along each axis, have flipped, or are cut.
    fn list(&mut self, patch: &Patch, fluids: &Fluids, first: usize, lanes: [u8; 4]) {
        for lane in set_bits(lanes.into_iter().fold(0, |all, lanes| all | u16::from(lanes))) {
            let (index, has) = (first + lane, lanes.map(|lanes| lanes >> lane & 1 == 1));
            let cell = patch.cell_at(index);
            let is_within = |ring: usize| (0..2).all(|axis| patch.span(axis, [ring; 2]).contains(&cell[axis]));
            let [along_x, along_y] = &mut self.crossings;
            for (list, _) in
                [along_x, along_y, &mut self.flipped].into_iter().zip(has).filter(|it| it.1 && is_within(0))
            {
                list.push(index);
            }
            if has[3] && is_within(1) {
                self.laminates.extend(Laminate::new(patch, fluids, &self.psi, index));
            }
        }
    }

    /// Where the contour crosses a face, if it does, and the jump of the pressure there.
    pub fn crossing(&self, patch: &Patch, fluids: &Fluids, axis: usize, face: usize) -> Option<([f64; 2], f64)> {
        let (before, here) = (self.psi[face - patch.frame.steps(axis)[0] as usize], self.psi[face]);
        ((before > 0.0) != (here > 0.0)).then(|| {
            let mut point = patch.cell_at(face).map(|index| index as f64 + 0.5);
            point[axis] -= here / (here - before);
            let point = patch.grid.to_world(point);
            (point, fluids.jump(&patch.grid, point, self.kappa[axis][face]))
        })
    }
}
