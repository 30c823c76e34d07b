//! Contours that pass an outflow.
//!
//! What holds such a contour from beyond is not known, and a free end would whip about. So towards the side, κ gives way to the
//! curvature that the contour is taken to have beyond it. That is a drop's mean curvature, or that of a stream which goes straight on.
//! The outflow has the pressure that goes with it, and so the last stretch of the contour exerts no force at all.

use super::FaceForce;
use super::net_force::{cell_of, faces_of, normal, scatter};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Components, Node};
use crate::grid::Side;

/// κ is not used within the first of these distances from the side, in cells, and in full from the second. A larger
/// drop uses it in full from a diameter on, so that its front gives way as gently on any grid.
const FADING: [f64; 2] = [3.0, 9.0];

/// A cell of an outflow that a contour passes, with the curvature beyond it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Passing {
    pub side: usize,
    pub along: usize,
    pub kappa: f64,
}

/// A contour's sums.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Totals {
    /// How many cells lie on each side's outflows.
    on_outflows: [f64; 4],
    /// How many lie on anything else that would bear a force along each axis.
    borne: [f64; 2],
    /// Its area, and κh summed over that, with little weight near the outflows.
    area: f64,
    curvature: f64,
}

/// The contours, if there is an outflow.
pub struct Leaving<'a> {
    domain: Domain<'a>,
    contours: Option<Components<8>>,
}

impl Totals {
    fn outflows(self) -> impl Iterator<Item = Side> {
        Side::ALL.into_iter().filter(move |side| self.on_outflows[side.number()] > 0.0)
    }

    /// If it is a drop that leaves, the axis along which it does, and its mean κh. A contour that reaches the opposite side,
    /// an inflow or a second outflow is that of a stream.
    fn drop(self) -> Option<(usize, f64)> {
        let axis = self.outflows().next()?.axis;
        (self.outflows().count() == 1 && self.borne[axis] == 0.0).then(|| (axis, self.curvature / self.area.max(1e-9)))
    }
}

/// How far κ is used at a point, whose nearest outflow is on one of the `sides`.
fn part_kept(domain: Domain, sides: impl Iterator<Item = Side>, point: [f64; 2], [near, far]: [f64; 2]) -> f64 {
    let distance = sides.map(|side| domain.sides.distance_to_outflow(side, point)).fold(f64::INFINITY, f64::min);
    let part = ((distance - near) / (far - near)).clamp(0.0, 1.0);
    part * part * (3.0 - 2.0 * part)
}

/// κh around the axis, of the contour beside a cell.
fn hoop_curvature(Domain { patch, psi, .. }: Domain, cell: usize) -> f64 {
    if !patch.metric.is_axisymmetric() {
        return 0.0;
    }
    let (slope, least) =
        ([1, patch.frame.stride].map(|step| psi[cell + step] - psi[cell - step]), patch.metric.spacing());
    let [in_cells, radial] =
        [slope, patch.direction(Node::Center, cell, slope)].map(|[x, y]| x / x.hypot(y).max(least));
    let position = Node::Center.of(patch.cell_at(cell))[0] - in_cells * psi[cell] * patch.metric.per_spacing();
    -radial / patch.grid.offset(0, position).max(1.0)
}

impl<'a> Leaving<'a> {
    /// The `tension` is κh·ΔH on each face of the material's layer. Collective.
    pub fn find(domain: Domain<'a>, tension: &[FaceForce]) -> Self {
        let Domain { patch, sides, material, .. } = domain;
        if !sides.has_outflow() {
            return Self { domain, contours: None };
        }
        let on_faces = scatter(domain, tension);
        let terms = |index: usize, add: &mut dyn FnMut([f64; 8])| {
            let (cell, mut totals) = (patch.cell_at(index), Totals::default());
            for side in Side::ALL.into_iter().filter(|&side| patch.is_beside(side, cell)) {
                let (along, is_outflow) = (cell[1 - side.axis], sides.is_outflow_at(side, cell[1 - side.axis]));
                totals.on_outflows[side.number()] += f64::from(is_outflow);
                totals.borne[side.axis] += f64::from(!is_outflow);
                totals.borne[1 - side.axis] += f64::from(!is_outflow && sides.is_open_at(side, along));
            }
            add(bytemuck::cast(totals));
            for (axis, face, of_face) in faces_of(domain, index) {
                let kept = part_kept(domain, Side::ALL.into_iter(), Node::Face(axis).of(of_face), FADING).max(1e-3);
                let weight = kept * patch.metric.relative_area(axis, of_face) * normal(domain, axis, face)[axis];
                let (area, curvature) = (weight * material.heaviside_step(axis, face), weight * on_faces[axis][face]);
                add(bytemuck::cast(Totals { area, curvature, ..Totals::default() }));
            }
        };
        Self {
            domain,
            contours: Some(Components::new(patch, &material.mixed, |index| material.is_mixed(index), terms)),
        }
    }

    fn totals(&mut self, cell: usize) -> Totals {
        self.contours.as_mut().map_or_else(Totals::default, |contours| bytemuck::cast(contours.sums_at(cell)))
    }

    /// If a mixed cell is of a drop that leaves: the axis along which it does, and its mean κh.
    pub fn drop_at(&mut self, cell: usize) -> Option<(usize, f64)> {
        self.totals(cell).drop()
    }

    /// Lets κ give way, in the `tension` and in the forces `in_bends`.
    pub fn fade(&mut self, [tension, in_bends]: [&mut [FaceForce]; 2]) {
        let (domain, is_needed) = (self.domain, self.contours.is_some());
        for (forces, is_tension) in [(tension, true), (in_bends, false)].into_iter().filter(|_| is_needed) {
            for FaceForce { axis, face, difference } in forces {
                let Some(cell) = cell_of(domain, *axis, *face) else { continue };
                let (totals, point) = (self.totals(cell), Node::Face(*axis).of(domain.patch.cell_at(*face)));
                let far = totals.drop().map_or(0.0, |(_, kappa)| (2.0 / kappa.abs()).min(1e9)).max(FADING[1]);
                let kept = part_kept(domain, totals.outflows(), point, [FADING[0], far]);
                if kept < 1.0 {
                    let beyond = totals.drop().map_or_else(|| hoop_curvature(domain, cell), |(_, kappa)| kappa);
                    let step = if is_tension { domain.material.heaviside_step(*axis, *face) } else { 0.0 };
                    *difference = kept * *difference + (1.0 - kept) * beyond * step;
                }
            }
        }
    }

    /// Where the contours pass the outflows of all ranks, in order along each side. Collective.
    pub fn passing(&mut self) -> Vec<Passing> {
        let (domain @ Domain { patch, sides, material, .. }, mut mine) = (self.domain, Vec::new());
        for (outlet, cell) in sides.outlets.iter().map(|it| (it, patch.cell_beside(it.side, it.face))) {
            if material.is_mixed(cell) {
                let kappa = self.drop_at(cell).map_or_else(|| hoop_curvature(domain, cell), |(_, kappa)| kappa);
                mine.push(Passing {
                    side: outlet.side.number(),
                    along: outlet.along,
                    kappa: kappa * patch.metric.per_spacing(),
                });
            }
        }
        let mut all = if sides.has_outflow() { patch.team.gather(&mine) } else { mine };
        all.sort_by_key(|it| (it.side, it.along));
        all
    }
}
