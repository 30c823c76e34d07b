//! Surface tension and gravity, as a jump J of the reduced pressure p − ρ g·x across the contour.
//!
//! J = σκ − (ρ_in − ρ_out) g·x acts as the force J∇H. That is differenced like the pressure, which therefore balances a
//! state of rest exactly. H is also the step that the density takes, so the whole layer in which it changes moves as the
//! heavy fluid does.

mod bends;
mod contact_lines;
mod contour;
mod leaving;
mod net_force;
mod net_momentum;
mod tension;
mod wetted_force;
mod wetting;

pub use contact_lines::ContactLine;
pub use contour::Contour;
pub use leaving::Passing;
pub use net_momentum::Motion;
pub use tension::Tension;
pub use wetting::Pin;

use self::contact_lines::ContactLines;
use self::contour::Crossing;
use self::leaving::Leaving;
use self::wetting::Wetting;
use super::domain::Domain;
use super::mesh::{Dense, GHOSTS, Mirror, Node, Patch};
use super::solid::{Embedded, Facet};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::grid::Side;
use crate::interface::{FieldPlan, Interface};
use crate::parallel::LongSum;
use crate::scheme::Quantity;

/// A force on one face, which accelerates it by `difference`/(ρh) as a difference of pressure would.
#[derive(Clone, Copy)]
pub struct FaceForce {
    pub axis: usize,
    pub face: usize,
    pub difference: f64,
}

/// A place where the contour ends on a wall with a contact angle.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ContourEnd {
    pub side: usize,
    /// The distance along that side, in cells.
    pub along: f64,
    /// Where it crosses the first cells.
    pub point: [f64; 2],
    pub kappa: f64,
}

/// The interface, as the flow sees it on its own mesh. All fields are valid in the ghosts.
#[derive(Clone)]
pub struct Surface {
    plan: FieldPlan,
    /// ψ at the centres.
    pub psi: Dense,
    /// κ on the faces whose two cells lie on different sides of the contour.
    kappa: [Dense; 2],
    wetting: Option<Wetting>,
    on_solids: Option<ContactLines>,
    /// If σ varies.
    pub tension: Option<Tension>,
    time: f64,
    pub is_mirror: [bool; 4],
    has_angle: [bool; 4],
}

impl Surface {
    /// It starts from where the contact lines were [held](Self::held). Collective.
    pub fn new(patch: &Patch, interface: &mut Interface, (pins, lines): (Vec<Pin>, Vec<ContactLine>)) -> Result<Self> {
        let plan = interface.plan(&[Quantity::Psi, Quantity::FaceKappaX, Quantity::FaceKappaY], patch.window)?;
        let ([mut psi], boundaries) = (patch.zeros(), interface.boundaries());
        psi.fill(-interface.plateau());
        let mut surface = Self {
            plan,
            psi,
            kappa: patch.zeros(),
            wetting: Wetting::new(boundaries, &patch.grid, pins)?,
            on_solids: interface.solids().map(|solids| ContactLines::new(solids, lines)).transpose()?,
            tension: None,
            time: interface.time(),
            is_mirror: boundaries.each_ref().map(Boundary::is_mirror),
            has_angle: boundaries.each_ref().map(|side| side.each_part().any(|part| part.contact_angle.is_some())),
        };
        surface.update(patch, interface).map(|()| surface)
    }

    /// Reads ψ and κ from the interface. Collective.
    pub fn update(&mut self, patch: &Patch, interface: &mut Interface) -> Result<()> {
        let [kappa_x, kappa_y] = &mut self.kappa;
        let mut fields = [&mut self.psi, kappa_x, kappa_y];
        interface.fill(&mut self.plan, &mut fields.each_mut().map(|field| patch.view(field)))?;
        self.time = interface.time();
        let mirrors = [Node::Center, Node::Face(0), Node::Face(1)].map(Mirror::even);
        if let Some(wetting) = &mut self.wetting {
            patch.fill_ghosts([&mut self.psi], (GHOSTS, [mirrors[0]]));
            wetting.add_youngs_force(patch, self.time, &self.psi, &mut self.kappa);
            patch.fill_ghosts(self.kappa.each_mut(), (GHOSTS, [mirrors[1], mirrors[2]]));
        } else {
            patch.fill_ghosts(fields, (GHOSTS, mirrors));
        }
        Ok(())
    }

    /// Adds Young's force on the solids, after an update. Collective.
    pub fn wet_solids(&mut self, (patch, solids): (&Patch, &Embedded)) {
        if let Some(lines) = &mut self.on_solids {
            lines.add_youngs_force((patch, solids), self.time, &self.psi, &mut self.kappa);
            patch.fill_ghosts(self.kappa.each_mut(), (GHOSTS, [0, 1].map(|axis| Mirror::even(Node::Face(axis)))));
        }
    }

    /// Those of all ranks on the solids.
    pub fn contact_lines(&self) -> &[ContactLine] {
        self.on_solids.as_ref().map_or(&[], |it| &it.lines[1])
    }

    /// Leaves the contact lines' pins behind, as the grid moves by some `distances`.
    pub fn leave_pins(&mut self, patch: &Patch, distances: [f64; 2]) {
        self.wetting.iter_mut().for_each(|wetting| wetting.leave_pins(&patch.grid, distances));
    }

    /// Where the contact lines were held before the last update, on the sides and on the solids.
    pub fn held(&self) -> (Vec<Pin>, Vec<ContactLine>) {
        let on_solids = self.on_solids.as_ref().map(|it| it.lines[0].clone()).unwrap_or_default();
        (self.wetting.as_ref().map(Wetting::pins).unwrap_or_default(), on_solids)
    }

    /// The terms of ∫ cos θ dA over the walls that the inside fluid wets, for this rank's cells, as weighted volumes.
    pub fn wetted_area(&self, domain @ Domain { patch, material, .. }: Domain) -> Vec<f64> {
        let (heaviside, mut terms) = (&material.heaviside, Vec::new());
        if let Some((lines, embedded)) =
            self.on_solids.as_ref().zip(domain.solids).filter(|_| material.fluids.surface_tension > 0.0)
        {
            let has_angle = |facet: &&Facet| !embedded.solids.walls[facet.wall].angles.is_empty();
            for facet in
                embedded.facets.iter().filter(has_angle).filter(|it| self.psi[it.cell] > -patch.metric.spacing())
            {
                let [most, least] = lines.cosines(&embedded.solids, facet.wall, facet.point, self.time);
                let area = facet.wet_part(patch, &self.psi) * (facet.area[0].powi(2) + facet.area[1].powi(2)).sqrt();
                terms.push(area * most.midpoint(least) * patch.metric.per_spacing());
            }
        }
        for side in patch.sides().filter(|side| self.has_angle[side.number()]) {
            let Some(wetting) = &self.wetting else { continue };
            for (along, face) in patch.window.along(1 - side.axis).zip(patch.faces_on(side, 0)) {
                let wet = heaviside[patch.cell_beside(side, face)]
                    * patch.area(side.axis, face)
                    * domain.aperture(side.axis, face);
                let cosine = (wet > 0.0).then(|| wetting.mean_cosine(side, along as f64 + 0.5, self.time));
                terms.extend(cosine.flatten().map(|cosine| wet * cosine * patch.metric.per_spacing()));
            }
        }
        terms
    }

    /// σ over its largest value, in one of this rank's cells near the contour.
    pub fn relative_tension(&self, cell: usize) -> f64 {
        self.tension.as_ref().map_or(1.0, |it| it.at(Node::Center, cell))
    }

    /// cos θ of a contact line at a place along a side.
    pub fn wall_cosine(&self, side: Side, along: f64) -> f64 {
        self.wetting.as_ref().and_then(|wetting| wetting.cosine(side, along, self.time)).unwrap_or(0.0)
    }

    /// The contour, with the ends that all ranks have found. Collective.
    pub fn contour<'a>(&'a self, Domain { patch, material, solids, .. }: Domain<'a>) -> Contour<'a> {
        let (fluids, solids) = (&material.fluids, solids.map(|solids| (solids, self.contact_lines())));
        Contour {
            patch,
            fluids,
            solids,
            tension: self.tension.as_ref(),
            psi: &self.psi,
            kappa: &self.kappa,
            ends: self.ends(patch),
        }
    }

    /// J∇H on this rank's faces, and the contours that pass the outflows. The faces of the material's layer come first, in its
    /// order. Any `total` gets the sum of the tension alone, weighted and times h. Collective.
    pub fn forces(
        &self,
        contour: &Contour,
        domain: Domain,
        total: Option<&mut [LongSum; 2]>,
    ) -> (Vec<FaceForce>, Vec<Passing>) {
        let Domain { patch, material, forces, .. } = domain;
        let (fluids, mut tension, mut gravity, mut passing) = (&material.fluids, Vec::new(), Vec::new(), Vec::new());
        for (axis, face) in (0..2).flat_map(|axis| material.layer[axis].iter().map(move |&face| (axis, face))) {
            let ((point, kappa), step) = (contour.nearest(Node::Face(axis), face), material.heaviside_step(axis, face));
            tension.push(FaceForce { axis, face, difference: kappa * patch.metric.spacing() * step });
            let by_weight =
                |point| fluids.jump(&patch.grid, point, 0.0) + forces.in_layer(patch, fluids, (axis, face), point);
            // Under gravity alone the jump is linear in the finest cells, and so its mean is that at the mean point.
            let is_stretched = || !patch.grid.is_fine_around(Node::Face(axis).of(patch.cell_at(face)), 3.0);
            let is_curved =
                forces.has_acceleration() || patch.metric.is_graded() && fluids.buoyancy() > 0.0 && is_stretched();
            let mean = is_curved.then(|| contour.mean_of(Node::Face(axis), face, by_weight)).flatten();
            gravity.push(mean.unwrap_or_else(|| by_weight(point)) * step);
        }
        if fluids.surface_tension > 0.0 {
            let mut in_bends = bends::excess(domain, self.is_mirror, &tension);
            let ends = net_force::Ends { is_mirror: self.is_mirror, wetting: self.wetting.as_ref(), time: self.time };
            let mut leaving = Leaving::find(domain, &tension);
            leaving.fade([&mut tension, &mut in_bends]);
            net_force::make_exact(domain, (ends, None), &mut leaving, [&mut tension, &mut in_bends]);
            if !self.contact_lines().is_empty() && !patch.metric.is_axisymmetric() {
                wetted_force::make_exact(domain, self.contact_lines(), [&mut tension, &mut in_bends]);
            }
            let mut along = Vec::new();
            if let Some(varying) = &self.tension {
                let sums;
                (along, sums) = varying.stresses(domain);
                tension
                    .iter_mut()
                    .chain(&mut in_bends)
                    .for_each(|it| it.difference *= varying.at(Node::Face(it.axis), it.face));
                net_force::make_exact(
                    domain,
                    (ends, Some((varying, &sums))),
                    &mut leaving,
                    [&mut tension, &mut in_bends],
                );
            }
            passing = leaving.passing();
            tension.extend(in_bends.into_iter().chain(along));
        }
        let unit = fluids.surface_tension * patch.metric.per_spacing();
        if let Some(total) = total {
            *total = [LongSum::ZERO; 2];
            tension.iter().for_each(|it| total[it.axis] += it.difference * unit * patch.area(it.axis, it.face));
        }
        for (force, gravity) in tension.iter_mut().zip(gravity.into_iter().chain(std::iter::repeat(0.0))) {
            force.difference = force.difference * unit + gravity;
        }
        (tension, passing)
    }

    /// They come in order along each side. Collective.
    fn ends(&self, patch: &Patch) -> Vec<ContourEnd> {
        let (grid, mut mine) = (&patch.grid, Vec::new());
        let may_end_on = |side: &Side| self.has_angle[side.number()];
        if !Side::ALL.iter().any(may_end_on) {
            return mine;
        }
        for (side, axis) in patch.sides().filter(may_end_on).map(|side| (side, 1 - side.axis)) {
            for cell in patch.cells_beside(side).map(|index| patch.cell_at(index)) {
                let Some(crossing) = Crossing::on(patch, (&self.psi, &self.kappa), axis, cell) else { continue };
                let (along, point) = (crossing.point[axis], grid.to_world(crossing.point));
                mine.push(ContourEnd { side: side.number(), along, point, kappa: crossing.kappa });
            }
        }
        let mut all = patch.team.gather(&mine);
        all.sort_by(|a, b| a.along.total_cmp(&b.along).then(a.side.cmp(&b.side)));
        all
    }
}
