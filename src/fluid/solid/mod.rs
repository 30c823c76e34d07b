//! Solids on the flow's mesh, as cut cells. docs/solids.md has the method.
//!
//! On a face that is open by the part A, the stored velocity is the flux A·u, with u at the middle of the opening. The mass that
//! goes with it is m/A. So the divergence, the pressure and every force on a face need no other change, and a closed face has 1/m = 0.

mod advection;
mod balance;
mod extension;
mod forms;
mod profile;
mod regions;
mod strains;
mod stress;

use std::ops::Range;
use std::sync::Arc;

use self::regions::Regions;
use self::stress::Stress;
pub use extension::Purpose;

use self::advection::Advection;
use self::extension::Extension;
use self::forms::Sliding;
use self::profile::Profile;
use super::boundary::Sides;
use super::material::Material;
use super::mesh::{Dense, GHOSTS, Node, Number, Patch};
use super::schedule::Schedule;
use crate::error::Result;
use crate::solid::{Solids, center_of};

/// The contour within this many cells of the surface may have a part in a contact line.
pub const BESIDE: f64 = 4.5;

/// A straight piece of the surface in one of this rank's cells.
#[derive(Clone, Copy)]
pub struct Facet {
    pub cell: usize,
    /// Its middle, in cells.
    pub point: [f64; 2],
    /// From one end to the other.
    span: [f64; 2],
    /// Its weighted area, as a vector into the solid.
    pub area: [f64; 2],
    pub wall: usize,
    pub body: Option<usize>,
}

#[derive(Clone)]
pub struct Embedded {
    pub solids: Arc<Solids>,
    /// The open part of each face and of each cell, and the solids' depth at the centres in cells. They are valid in the ghosts.
    pub apertures: [Dense; 2],
    pub open: Dense,
    pub depth: Dense,
    /// This rank's faces that are partly open, with their apertures, and those that are closed.
    pub cut: [Vec<(usize, f64)>; 2],
    closed: [Vec<Range<usize>>; 2],
    pub facets: Vec<Facet>,
    /// This rank's cells whose faces may have a crossing [`BESIDE`] the surface.
    pub beside: Vec<usize>,
    pub regions: Regions,
    pub stress: Stress,
    pub advection: Advection,
    extension: Extension,
    sliding: Sliding,
}

/// This rank's cells, with so many before and after them along each axis.
fn cells_around(patch: &Patch, more: [[usize; 2]; 2]) -> impl Iterator<Item = [isize; 2]> + use<> {
    let [columns, rows] = [0, 1].map(|axis| if patch.window.is_empty() { 0..0 } else { patch.span(axis, more[axis]) });
    rows.flat_map(move |j| columns.clone().map(move |i| [i, j]))
}

/// The cells that store this rank's faces across an axis, with those on an upper side.
fn own_faces(patch: &Patch, axis: usize) -> impl Iterator<Item = [isize; 2]> + use<> {
    let mut more = [[0; 2]; 2];
    more[axis][1] = usize::from(patch.touches(crate::grid::Side { axis, is_upper: true }));
    cells_around(patch, more)
}

impl Embedded {
    /// It also tells the `sides` what it covers of them.
    pub fn new(patch: &Patch, solids: &Arc<Solids>, sides: &mut Sides) -> Result<Self> {
        let [mut across_x, mut across_y, mut open, mut depth] = patch.zeros();
        for (cell, index) in cells_around(patch, [[GHOSTS; 2]; 2]).map(|cell| (cell, patch.frame.index(cell))) {
            (depth[index], open[index]) = (solids.depth_of(cell), solids.open_part(cell));
            let aperture = |axis| if depth[index].abs() < 1.5 { solids.aperture(axis, cell) } else { open[index] };
            (across_x[index], across_y[index]) = (aperture(0), aperture(1));
        }
        let (apertures, mut cut, mut closed) =
            ([across_x, across_y], [Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for (axis, face) in (0..2).flat_map(|axis| own_faces(patch, axis).map(move |it| (axis, patch.frame.index(it))))
        {
            match (apertures[axis][face], closed[axis].last_mut()) {
                (1.0, _) => {}
                (0.0, Some(Range { end, .. })) if *end == face => *end += 1,
                (0.0, _) => closed[axis].push(face..face + 1),
                (aperture, _) => cut[axis].push((face, aperture)),
            }
        }
        sides.cover(patch, &apertures);
        let within = |reach: f64| {
            let own = cells_around(patch, [[0; 2]; 2]).map(|cell| patch.frame.index(cell));
            Vec::from_iter(own.filter(|&cell| depth[cell].abs() < reach))
        };
        let (profile, mut sliding) = (Profile::new(solids), Sliding::new(solids)?);
        Ok(Self {
            facets: within(1.0).into_iter().flat_map(|cell| facets(patch, solids, cell)).collect(),
            beside: within(BESIDE + 1.0),
            regions: Regions::new(patch, solids, sides),
            stress: Stress::new(patch, (&profile, sides), (&apertures, &depth), &mut sliding),
            extension: Extension::new(patch, (&profile, sides), (&apertures, &depth), &mut sliding),
            advection: Advection::new(patch, &apertures),
            solids: solids.clone(),
            apertures,
            open,
            depth,
            cut,
            closed,
            sliding,
        })
    }

    /// Takes the solids out of the `material`, which has just followed ψ, and brings the sliding surfaces to a time.
    pub fn update(&mut self, patch: &Patch, material: &mut Material, psi: &Dense, time: f64) {
        self.stress.update(patch, material, (psi, &self.open));
        material.leave_out(&self.apertures, &self.open);
        if self.sliding.update(time) {
            self.stress.strains.update(&self.sliding);
            self.stress.curvings.update(&self.sliding);
            self.extension.update(&self.sliding);
        }
    }

    pub fn add_to(&self, schedule: &mut Schedule) {
        self.sliding.add_to(schedule, &self.solids);
    }

    /// The largest speed of a surface on this rank, over the width of its cells.
    pub fn fastest(&self) -> f64 {
        self.sliding.fastest
    }

    /// What is not finite on this rank, if anything is.
    pub fn faulty(&self) -> Option<&'static str> {
        (!self.sliding.is_finite()).then_some("the velocity of a solid's surface")
    }

    /// Sets a field to 0 on this rank's closed faces across an axis.
    pub fn clear<T: Number>(&self, axis: usize, field: &mut [T]) {
        self.closed[axis].iter().for_each(|faces| field[faces.clone()].fill(T::nearest(0.0)));
    }

    pub fn clear_both(&self, vector: &mut [Dense; 2]) {
        (0..2).for_each(|axis| self.clear(axis, &mut vector[axis]));
    }

    /// Multiplies a vector by the apertures, which turns a velocity into the flux that is stored.
    pub fn narrow(&self, vector: &mut [Dense; 2]) {
        self.clear_both(vector);
        (0..2).for_each(|axis| self.cut[axis].iter().for_each(|&(face, aperture)| vector[axis][face] *= aperture));
    }
}

impl Facet {
    /// The part of it that the inside fluid wets.
    pub fn wet_part(&self, patch: &Patch, psi: &Dense) -> f64 {
        let (middle, steps) = (Node::Center.of(patch.cell_at(self.cell)), [1, patch.frame.stride]);
        let slope = steps.map(|step| (psi[self.cell + step] - psi[self.cell - step]) / 2.0);
        let level = psi[self.cell] + (0..2).map(|k| slope[k] * (self.point[k] - middle[k])).sum::<f64>();
        (0.5 + level / (slope[0] * self.span[0] + slope[1] * self.span[1]).abs().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }
}

fn facets(patch: &Patch, solids: &Solids, cell: usize) -> impl Iterator<Item = Facet> {
    let (place, grid) = (patch.cell_at(cell), &patch.grid);
    solids.cut(center_of(place)).walls().map(move |(point, area)| {
        let middle = place.map(|index| index as f64 + 0.5);
        let weight = patch.weight(Node::Center, cell) * (1.0 + (point[0] - middle[0]) / solids.lever(middle[0]));
        let (wall, body) = solids.owners(middle);
        Facet {
            cell,
            point,
            span: [-area[1], area[0]],
            area: [0, 1].map(|k| area[k] * weight / grid.stretch(k, middle[k])),
            wall,
            body,
        }
    })
}
