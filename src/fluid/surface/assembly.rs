//! The contour's curvature on the flow's mesh, and all of its forces put together.

use super::contour::Contour;
use super::layer::{Layer, LayerFace};
use super::leaving::Leaving;
use super::lines::{ContactLine, Pin};
use super::net_momentum::Motion;
use super::tension::Tension;
use super::wetting::{self, LONGEST, Wetting};
use super::{bends, net_force};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::fluid::cut::{CutMesh, REACH};
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::{Dense, GHOSTS, Mirror, Node, Patch};
use crate::grid::Side;
use crate::interface::{FieldPlan, Interface};
use crate::parallel::LongSum;
use crate::scheme::Quantity;

#[derive(Clone)]
pub struct Surface {
    plan: FieldPlan,
    /// κ on the faces whose two cells lie on different sides of the contour. It is valid in the ghosts.
    kappa: [Dense; 2],
    pub(super) layer: Layer,
    wetting: Option<Wetting>,
    /// If σ varies.
    pub tension: Option<Tension>,
    time: f64,
    pub(super) is_mirror: [bool; 4],
}

impl Surface {
    /// Its contact lines start from some `pins`. Collective.
    pub fn new(Domain { patch, walls, .. }: Domain, interface: &mut Interface, pins: &[Pin]) -> Result<Self> {
        Ok(Self {
            plan: interface.plan(&[Quantity::Psi, Quantity::FaceKappaX, Quantity::FaceKappaY], patch.window)?,
            kappa: patch.zeros(),
            layer: Layer::default(),
            wetting: Wetting::new(patch, walls, pins),
            tension: None,
            time: interface.time(),
            is_mirror: interface.boundaries().each_ref().map(Boundary::is_mirror),
        })
    }

    /// Reads κ from the interface, and ψ into the mesh that it is to `cut`. Collective.
    pub fn read(&mut self, patch: &Patch, interface: &mut Interface, cut: &mut CutMesh) -> Result<()> {
        let [kappa_x, kappa_y] = &mut self.kappa;
        let mut fields = [&mut cut.psi, kappa_x, kappa_y];
        interface.fill(&mut self.plan, &mut fields.each_mut().map(|field| patch.view(field)))?;
        self.time = interface.time();
        match self.wetting {
            Some(_) => patch.fill_ghosts([&mut cut.psi], (GHOSTS, [Mirror::even(Node::Center)])),
            None => patch.fill_ghosts(fields, (GHOSTS, [Node::Center, Node::Face(0), Node::Face(1)].map(Mirror::even))),
        }
        Ok(())
    }

    /// Finds the layer and the contact lines, once the `domain` has followed what was read. Collective.
    pub fn follow(&mut self, domain: Domain) {
        self.layer = Layer::new(domain);
        if let Some(wetting) = &mut self.wetting {
            wetting.add_youngs_force(domain, self.time, &mut self.kappa);
            domain
                .patch
                .fill_ghosts(self.kappa.each_mut(), (GHOSTS, [0, 1].map(|axis| Mirror::even(Node::Face(axis)))));
        }
    }

    /// Those near this rank's cells.
    pub fn contact_lines(&self) -> &[ContactLine] {
        self.wetting.as_ref().map_or(&[], |it| &it.lines[1].all)
    }

    /// As [`Wetting::leave_pins`].
    pub fn leave_pins(&mut self, patch: &Patch, distances: [f64; 2]) {
        self.wetting.iter_mut().for_each(|wetting| wetting.leave_pins(&patch.grid, distances));
    }

    /// As [`Wetting::pins`]. Collective.
    pub fn pins(&self, patch: &Patch) -> Vec<Pin> {
        self.wetting.as_ref().map(|wetting| wetting.pins(patch)).unwrap_or_default()
    }

    /// The terms of ∫ cos θ dA over the walls that the inside fluid wets, for this rank's cells, as weighted volumes.
    pub fn wetted_area(&self, Domain { patch, cut, walls, psi, material, .. }: Domain) -> Vec<f64> {
        let facets = walls.facets.iter().filter(|_| self.wetting.is_some() && material.fluids.surface_tension > 0.0);
        let wet = facets
            .filter(|it| !walls.kinds[it.wall].angles.is_empty() && psi[it.cell] > -REACH * patch.metric.spacing());
        let terms = wet.filter_map(|facet| {
            let [least, most] = wetting::cosines(&patch.grid, (walls, facet.wall), facet.middle(patch), self.time)?;
            Some(cut.wet_part(patch, facet).0 * facet.size() * least.midpoint(most) * patch.metric.per_spacing())
        });
        terms.collect()
    }

    /// σ over its largest value, in one of this rank's cells near the contour.
    pub fn relative_tension(&self, cell: usize) -> f64 {
        self.tension.as_ref().map_or(1.0, |it| it.at(cell))
    }

    /// cos θ of the contact line that is nearest to a point beside a side.
    pub fn cosine_near(&self, patch: &Patch, side: Side, point: [f64; 2]) -> f64 {
        let nearest = |it: &Wetting| {
            it.lines[1]
                .nearest(&patch.grid, point, LONGEST[1], |line| line.side() == Some(side))
                .map(|line| line.cosine)
        };
        self.wetting.as_ref().and_then(nearest).unwrap_or(0.0)
    }

    pub fn contour<'a>(&'a self, Domain { patch, walls, psi, material, .. }: Domain<'a>) -> Contour<'a> {
        let lines = self.wetting.as_ref().map(|it| &it.lines[1]);
        Contour { patch, fluids: &material.fluids, walls, lines, psi, kappa: &self.kappa }
    }

    /// The forces that take back the momentum which the contours' `motion` has made. Collective.
    pub fn momentum_correction(&self, domain: Domain, motion: Motion) -> Vec<FaceForce> {
        motion.forces(domain, &self.layer, self.is_mirror)
    }

    /// Under gravity alone the jump is linear in the finest cells, and so its mean near a point is that at the mean point.
    pub(super) fn is_curved(Domain { patch, material, forces, .. }: Domain, point: [f64; 2]) -> bool {
        forces.has_acceleration()
            || patch.metric.is_graded() && material.fluids.buoyancy() > 0.0 && !patch.grid.is_fine_around(point, 3.0)
    }

    /// J∇H on this rank's faces, and the pressure of the tension beyond its outlets. The faces of the material's layer come first, in its
    /// order. Any `total` gets the sum of the tension alone, weighted and times h. Collective.
    pub fn forces(
        &self,
        contour: &Contour,
        domain: Domain,
        total: Option<&mut [LongSum; 2]>,
    ) -> (Vec<FaceForce>, Vec<[f64; 2]>) {
        let Domain { patch, material, forces, .. } = domain;
        let (fluids, mut tension, mut gravity, mut beyond) = (&material.fluids, Vec::new(), Vec::new(), Vec::new());
        for &LayerFace { axis, face, step, .. } in &self.layer.faces {
            let (point, kappa) = contour.nearest(Node::Face(axis), face);
            tension.push(FaceForce { axis, face, difference: kappa * patch.metric.spacing() * step });
            let by_weight =
                |point| fluids.jump(&patch.grid, point, 0.0) + forces.in_layer(patch, fluids, (axis, face), point);
            let is_curved = Self::is_curved(domain, Node::Face(axis).of(patch.cell_at(face)));
            let mean = is_curved
                .then(|| contour.mean_of(Node::Face(axis), face, contour.foot(Node::Face(axis), face), by_weight))
                .flatten();
            gravity.push(mean.unwrap_or_else(|| by_weight(point)) * step);
        }
        if fluids.surface_tension > 0.0 {
            let mut in_bends = bends::on_faces(domain, &bends::density(domain, self.is_mirror, &tension));
            let leaving = Leaving::find(domain, &self.layer, &tension);
            let ends = net_force::Ends { is_mirror: self.is_mirror, lines: self.contact_lines(), leaving: &leaving };
            leaving.fade(domain, &self.layer, [&mut tension, &mut in_bends]);
            net_force::make_exact((domain, &self.layer), (ends, None), [&mut tension, &mut in_bends]);
            beyond = leaving.pressures(domain, &self.layer);
            tension.extend(in_bends);
        }
        let unit = fluids.surface_tension * patch.metric.per_spacing();
        if let Some(total) = total {
            *total = [LongSum::ZERO; 2];
            tension.iter().for_each(|it| total[it.axis] += it.difference * unit * patch.area(it.axis, it.face));
        }
        for (force, gravity) in tension.iter_mut().zip(gravity.into_iter().chain(std::iter::repeat(0.0))) {
            force.difference = force.difference * unit + gravity;
        }
        (tension, beyond)
    }
}
