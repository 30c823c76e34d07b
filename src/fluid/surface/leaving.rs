//! Contours that pass an outflow.
//!
//! What holds such a contour from beyond is not known, and a free end would whip about. So towards the side, κ gives way to the
//! curvature that the contour is taken to have beyond it. That is a drop's mean curvature, or that of a stream which goes straight on.
//! The outflow has the pressure that goes with it, and so the last stretch of the contour exerts no force at all.

use super::layer::{Layer, LayerFace, MixedCell, add};
use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::Node;
use crate::grid::Side;
use crate::parallel::Exact;

/// κ is not used within the first of these distances from the side, in cells, and in full from the second. A larger
/// drop uses it in full from a diameter on, so that its front gives way as gently on any grid.
const FADING: [f64; 2] = [3.0, 9.0];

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

/// Those of each contour. There are none without an outflow.
pub struct Leaving(Vec<Totals>);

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

impl Leaving {
    /// The `tension` is κh·ΔH on each face of the layer. Collective.
    pub fn find(domain @ Domain { patch, sides, .. }: Domain, layer: &Layer, tension: &[FaceForce]) -> Self {
        if !sides.has_outflow() {
            return Self(Vec::new());
        }
        let sums = layer.sums::<8>(domain, |sums| {
            for &MixedCell { place, contour, .. } in &layer.cells {
                for side in Side::ALL.into_iter().filter(|&side| patch.is_beside(side, place)) {
                    let (mut totals, along) = (Totals::default(), place[1 - side.axis]);
                    let is_outflow = sides.is_outflow_at(side, along);
                    totals.on_outflows[side.number()] = f64::from(is_outflow);
                    totals.borne[side.axis] = f64::from(!is_outflow);
                    totals.borne[1 - side.axis] = f64::from(!is_outflow && sides.is_open_at(side, along));
                    add(&mut sums[contour], totals);
                }
            }
            for (&LayerFace { axis, place, step, area, normal, contour, .. }, force) in layer.faces.iter().zip(tension)
            {
                let weight = part_kept(domain, Side::ALL.into_iter(), Node::Face(axis).of(place), FADING).max(1e-3)
                    * area
                    * normal[axis];
                add(
                    &mut sums[contour],
                    Totals { area: weight * step, curvature: weight * force.difference, ..Totals::default() },
                );
            }
        });
        Self(bytemuck::cast_slice(&sums).to_vec())
    }

    /// If a contour is that of a drop that leaves: the axis along which it does, and its mean κh.
    #[inline]
    pub fn drop(&self, contour: usize) -> Option<(usize, f64)> {
        self.0.get(contour)?.drop()
    }

    /// Lets κ give way, in the `tension` and in the forces `in_bends`.
    pub fn fade(&self, domain: Domain, layer: &Layer, [tension, in_bends]: [&mut [FaceForce]; 2]) {
        let kept = |contour: usize, force: &FaceForce| {
            let far = self.drop(contour).map_or(0.0, |(_, kappa)| (2.0 / kappa.abs()).min(1e9)).max(FADING[1]);
            part_kept(
                domain,
                self.0[contour].outflows(),
                Node::Face(force.axis).of(domain.patch.cell_at(force.face)),
                [FADING[0], far],
            )
        };
        for (&LayerFace { axis, face, step, contour, .. }, force) in
            layer.faces.iter().zip(tension).filter(|_| !self.0.is_empty())
        {
            let (kept, cells) = (kept(contour, force), [face, domain.patch.frame.before(face, axis)]);
            if kept < 1.0 {
                let of_stream = || hoop_curvature(domain, cells[0]).midpoint(hoop_curvature(domain, cells[1]));
                force.difference = kept * force.difference
                    + (1.0 - kept) * self.drop(contour).map_or_else(of_stream, |drop| drop.1) * step;
            }
        }
        for force in in_bends.iter_mut().filter(|_| !self.0.is_empty()) {
            force.difference *=
                layer.contour_of(domain, force.axis, force.face).map_or(1.0, |contour| kept(contour, force));
        }
    }

    /// The pressure of the tension in each fluid beyond each of this rank's outlets. A body has that of the contours which bend around it there. Collective.
    pub fn pressures(
        &self,
        domain @ Domain { patch, sides, cut, material, .. }: Domain,
        layer: &Layer,
    ) -> Vec<[f64; 2]> {
        if !sides.has_outflow() {
            return Vec::new();
        }
        let cells = sides.outlets.iter().map(|it| patch.cell_beside(it.side, it.face));
        // The last sliver of a drop has no body, so each fluid has sums of its own.
        let mut sums = vec![[Exact::default(); 4]; cut.bodies.all.len()];
        for (cell, contour) in
            cells.clone().filter(|&it| material.is_mixed(it)).filter_map(|it| Some((it, layer.contours.at(cut, it)?)))
        {
            let kappa = self.drop(contour).map_or_else(|| hoop_curvature(domain, cell), |drop| drop.1);
            let weight = material.heaviside[cell] * (1.0 - material.heaviside[cell]) * f64::from(kappa != 0.0);
            let (fluid, mut terms) = (usize::from(kappa < 0.0), [[0.0; 2]; 2]);
            terms[fluid] = [weight, weight * kappa.abs()];
            add(&mut sums[layer.contours.bodies[contour][fluid]], terms);
        }
        patch.team.add_by_group(&cut.bodies.groups(), &mut sums);
        let pressure = |cell: usize| {
            let sums = [0, 1].map(|fluid| [0, 1].map(|k| sums[cut.body_near(cell, fluid)][2 * fluid + k].value()));
            sums.map(|[weight, sum]| {
                material.fluids.surface_tension * patch.metric.per_spacing() * sum / weight.max(f64::MIN_POSITIVE)
            })
        };
        cells.map(pressure).collect()
    }
}
