//! Density and viscosity, as functions of the distance ψ to the contour.

mod fluids;
mod laminate;
mod method;

pub use fluids::{Fluid, Fluids};
pub use laminate::{Laminate, add_laminate_forces};
pub use method::{Method, Scales};

use crate::boundary::{Boundary, Kind};
use crate::fluid::mesh::{At, Dense, Node, Patch};
use crate::grid::{Side, set_bits};
use crate::simd::{LANES, Portable, Simd, Wide, vectorized};

/// The viscosity changes within this many cells of the contour. A narrower layer is closer to the true jump, but the
/// sharper kink in the velocity then leaves ripples on the contour.
pub const VISCOUS_DEPTH: f64 = 1.25;
/// This part of H rises within one cell, and the rest within two. A wide layer of mixed fluid slows waves, and a narrow
/// one roughens them.
const NARROW_PART: f64 = 0.3;

/// What the eight cells of a vector held when their properties were last computed.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Pure { is_inside: bool },
    Mixed,
}

/// A viscosity that varies within its fluid.
#[derive(Clone)]
pub struct Viscosity {
    /// At the centres and at the corners. They are valid two cells into the ghosts.
    pub fields: [Dense; 2],
    /// Its least and its largest value in that fluid.
    pub range: [f64; 2],
}

/// The properties at the nodes. All fields are valid three cells into the ghosts.
#[derive(Clone)]
pub struct Material {
    pub fluids: Fluids,
    /// Of the inside and the outside fluid.
    pub varying: [Option<Viscosity>; 2],
    /// H at the centres: a smoothed step that is 1 in the inside fluid and 0 in the outside one.
    pub heaviside: Dense,
    /// ρ on the faces.
    pub density: [Dense; 2],
    /// The viscosity for shear along the contour, at the centres.
    pub viscosity: Dense,
    /// The same at the corners.
    pub corner_viscosity: Dense,
    /// The viscosity for extension, at the centres.
    pub extension_viscosity: Dense,
    /// The cells that hold both fluids, among this rank's and the ring around them, row by row.
    pub laminates: Vec<Laminate>,
    /// The indices of this rank's faces across which H changes.
    pub layer: [Vec<usize>; 2],
    /// The cells whose H is neither 0 nor 1, among this rank's and the ring around them.
    pub mixed: Vec<usize>,
    /// This rank's cells whose H the last update changed, and by how much.
    pub swept: Vec<(usize, f64)>,
    /// The sides beyond which the velocity is no plain mirror image.
    slipping: [bool; 4],
    fillings: Vec<Filling>,
    /// Whether each cell is closed. It is empty if all of the grid is open.
    is_closed: Vec<bool>,
}

/// A step that is smoothed over a cell on each side. Its slope is a hat, whose samples have the same sum wherever the
/// contour lies.
#[inline(always)]
fn smooth_step<S: Simd>(psi: Wide<S>) -> Wide<S> {
    let psi = psi.within(1.0);
    psi.mul_add(psi.abs().mul_add(-0.5, 1.0), 0.5)
}

/// H, from ψ in cells.
#[inline(always)]
pub fn heaviside<S: Simd>(psi: Wide<S>) -> Wide<S> {
    let wide = smooth_step(psi);
    (psi.within(0.5) + 0.5 - wide).mul_add(NARROW_PART, wide)
}

/// The same for one cell.
#[inline(always)]
pub fn heaviside_at(psi: f64) -> f64 {
    let within = psi.clamp(-1.0, 1.0);
    let wide = 0.5 + within * (1.0 - 0.5 * within.abs());
    wide + NARROW_PART * (psi.clamp(-0.5, 0.5) + 0.5 - wide)
}

/// The fraction of the inside fluid by which viscosities are mixed, from ψ in cells.
#[inline(always)]
fn viscous_fraction<S: Simd>(psi: Wide<S>) -> Wide<S> {
    smooth_step(psi * (1.0 / VISCOUS_DEPTH))
}

/// The viscosity for shear, from those of `both` fluids and ψ in cells.
#[inline]
pub fn viscosity_at(both: [f64; 2], psi: f64) -> f64 {
    match psi.abs() < VISCOUS_DEPTH {
        true => laminate::viscosities(both.map(|it| Portable.splat(it)), viscous_fraction(Portable.splat(psi)))[0]
            .to_array()[0],
        false => both[usize::from(psi <= 0.0)],
    }
}

impl Material {
    /// The fields have no values until the first [`Self::update`].
    pub fn new(patch: &Patch, fluids: Fluids, boundaries: &[Boundary; 4]) -> Self {
        let [heaviside, viscosity, corner_viscosity, extension_viscosity] = patch.zeros();
        Self {
            fluids,
            varying: [None, None],
            heaviside,
            density: patch.zeros(),
            viscosity,
            corner_viscosity,
            extension_viscosity,
            laminates: Vec::new(),
            layer: Default::default(),
            mixed: Vec::new(),
            swept: Vec::new(),
            slipping: boundaries
                .each_ref()
                .map(|it| it.slip_length > 0.0 || it.kind == Kind::Outflow || !it.parts.is_empty()),
            fillings: vec![Filling::Mixed; patch.frame.length / LANES],
            is_closed: Vec::new(),
        }
    }

    /// Follows a new ψ, which must be valid in all ghosts.
    pub fn update(&mut self, patch: &Patch, psi: &Dense) {
        self.laminates.clear();
        self.mixed.clear();
        self.swept.clear();
        self.layer.iter_mut().for_each(Vec::clear);
        vectorized!(patch.simd, |simd| self.follow_psi(simd, patch, psi));
        self.laminates.iter_mut().for_each(|laminate| laminate.limit(patch, &self.corner_viscosity));
    }

    /// Takes the closed faces and cells off the lists, and the laminates whose corners have given their viscosity to the cut terms.
    pub fn leave_out(&mut self, apertures: &[Dense; 2], open: &Dense) {
        if self.is_closed.is_empty() {
            self.is_closed = open.iter().map(|&part| part == 0.0).collect();
        }
        let (corners, up) = (&self.corner_viscosity, open.frame.stride);
        self.laminates
            .retain(|it| [0, 1, up, up + 1].iter().all(|step| corners[it.index + step] > 0.0) && open[it.index] > 0.0);
        self.layer.iter_mut().zip(apertures).for_each(|(faces, apertures)| faces.retain(|&face| apertures[face] > 0.0));
        self.mixed.retain(|&cell| open[cell] > 0.0);
        self.swept.retain(|&(cell, _)| open[cell] > 0.0);
    }

    /// The mean of the viscosities in a face's two cells.
    #[inline]
    pub fn viscosity_between(&self, axis: usize, face: usize) -> f64 {
        0.5 * (self.viscosity[face] + self.viscosity[self.viscosity.frame.before(face, axis)])
    }

    pub fn is_varying(&self) -> bool {
        self.varying.iter().any(Option::is_some)
    }

    /// One fluid's viscosity at a centre.
    #[inline]
    pub fn own_viscosity(&self, fluid: usize, cell: usize) -> f64 {
        self.varying[fluid].as_ref().map_or(self.fluids.on_side(fluid == 0).viscosity, |it| it.fields[0][cell])
    }

    /// The same at a centre or a corner.
    #[inline]
    pub fn own_viscosity_at(&self, fluid: usize, node: Node, cell: usize) -> f64 {
        let of_field = |it: &Viscosity| it.fields[usize::from(node == Node::Corner)][cell];
        self.varying[fluid].as_ref().map_or(self.fluids.on_side(fluid == 0).viscosity, of_field)
    }

    /// Takes the viscosities of the fluids that have a formula. They count from the next [`Self::update`] on.
    pub fn vary(&mut self, varying: [Option<Viscosity>; 2]) {
        for (fluid, own) in [&mut self.fluids.inside, &mut self.fluids.outside].into_iter().zip(&varying) {
            fluid.viscosity = own.as_ref().map_or(fluid.viscosity, |it| it.range[1]);
        }
        self.fluids.least_viscosities = varying.each_ref().map(|own| own.as_ref().map(|it| it.range[0]));
        self.varying = varying;
        self.fillings.fill(Filling::Mixed);
    }

    /// Those of the two fluids, at the centres for a `node` of 0 and at the corners for 1.
    #[inline(always)]
    pub fn own_viscosities<S: Simd>(&self, at: At<S>, node: usize) -> [Wide<S>; 2] {
        let mut both = [at.simd.splat(self.fluids.inside.viscosity), at.simd.splat(self.fluids.outside.viscosity)];
        for (own, varying) in both.iter_mut().zip(&self.varying) {
            if let Some(varying) = varying {
                *own = at.get(&varying.fields[node]);
            }
        }
        both
    }

    /// Whether H is neither 0 nor 1 in a cell that is open.
    pub fn is_mixed(&self, cell: usize) -> bool {
        0.0 < self.heaviside[cell] && self.heaviside[cell] < 1.0 && self.is_closed.get(cell) != Some(&true)
    }

    /// The change of H across a face.
    pub fn heaviside_step(&self, axis: usize, face: usize) -> f64 {
        self.heaviside[face] - self.heaviside[self.heaviside.frame.before(face, axis)]
    }

    /// Only the vectors that are near the contour, or that it has just left, are computed.
    #[inline(always)]
    fn follow_psi<S: Simd>(&mut self, simd: S, patch: &Patch, field: &[f64]) {
        let (frame, spacing, per_spacing) = (&patch.frame, patch.metric.spacing(), patch.metric.per_spacing());
        let fluids = self.fluids;
        for vector in 2 * frame.stride / LANES..(frame.length - frame.stride) / LANES {
            let at = At::anywhere(simd, frame, vector * LANES);
            let psi = [at.get(field), at.by(0, -1).get(field), at.by(1, -1).get(field)];
            let (here, corner) = (psi[0], at.by(0, -1).by(1, -1).get(field));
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
            let steps =
                [heaviside(here * per_spacing), heaviside(psi[1] * per_spacing), heaviside(psi[2] * per_spacing)];
            let gain = steps[0] - at.get(&self.heaviside);
            at.set(&mut self.heaviside, steps[0]);
            let mut changes = [0; 2];
            for axis in 0..2 {
                changes[axis] = simd.bits((steps[0] - steps[1 + axis]).abs().above(0.0));
                let on_face = (steps[0] + steps[1 + axis]) * 0.5;
                let density = on_face * fluids.inside.density + (1.0 - on_face) * fluids.outside.density;
                at.set(&mut self.density[axis], density);
            }
            let at_corner = ((here + corner) + (psi[1] + psi[2])) * (0.25 * per_spacing);
            let [shear, excess] =
                laminate::viscosities(self.own_viscosities(at, 0), viscous_fraction(here * per_spacing));
            let [in_corner, _] = laminate::viscosities(self.own_viscosities(at, 1), viscous_fraction(at_corner));
            at.set(&mut self.viscosity, shear);
            at.set(&mut self.extension_viscosity, shear + excess);
            at.set(&mut self.corner_viscosity, in_corner);
            let cut = simd.bits(here.abs().below(VISCOUS_DEPTH * spacing));
            let mixed = simd.bits(steps[0].above(0.0)) & simd.bits(steps[0].below(1.0));
            let lanes = [changes[0], changes[1], cut, simd.bits(gain.abs().above(0.0)), mixed];
            self.list((patch, field), vector * LANES, lanes, [excess.to_array(), gain.to_array()]);
        }
    }

    /// Adds the cells of a vector to the lists. `lanes` tells across whose left and lower face H changes, which cells have
    /// both viscosities, in which H has changed, and which are mixed.
    fn list(
        &mut self,
        (patch, psi): (&Patch, &[f64]),
        first: usize,
        lanes: [u8; 5],
        [excess, gain]: [[f64; LANES]; 2],
    ) {
        for lane in set_bits(lanes.into_iter().fold(0, |all, lanes| all | u16::from(lanes))) {
            let (index, has) = (first + lane, lanes.map(|lanes| lanes >> lane & 1 == 1));
            let cell = patch.cell_at(index);
            let is_within = |ring: usize| (0..2).all(|axis| patch.span(axis, [ring; 2]).contains(&cell[axis]));
            if has[3] && is_within(0) {
                self.swept.push((index, gain[lane]));
            }
            if has[4] && is_within(1) {
                self.mixed.push(index);
            }
            for (list, _) in self.layer.iter_mut().zip(has).filter(|it| it.1 && is_within(0)) {
                list.push(index);
            }
            if has[2] && !self.fluids.is_sharp && excess[lane] > 0.0 && is_within(1) {
                let laminate =
                    Laminate::new(patch, psi, (index, cell), excess[lane] * patch.metric.weight(Node::Center, cell));
                let reads_ghosts =
                    Side::ALL.into_iter().any(|side| self.slipping[side.number()] && patch.is_beside(side, cell));
                self.laminates.push(if reads_ghosts { laminate.without_shear() } else { laminate });
            }
        }
    }
}
