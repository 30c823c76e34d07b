//! Surface tension and gravity, as a jump J of the reduced pressure p − ρ g·x across the contour.
//!
//! J = σκ − (ρ_in − ρ_out) g·x acts as the force J∇H. That is differenced like the pressure, which therefore balances a
//! state of rest exactly. H is also the step that the density takes, so the whole layer in which it changes moves as the
//! heavy fluid does.

mod contour;
mod wetting;

pub use contour::Contour;

use self::contour::Crossing;
use self::wetting::Wetting;
use super::material::Fluids;
use super::mesh::{Dense, GHOSTS, Mirror, Node, Patch};
use crate::boundary::Kind;
use crate::error::Result;
use crate::grid::Side;
use crate::interface::{FieldPlan, Interface};
use crate::scheme::Quantity;

/// A force on one face, which accelerates it by `difference`/(ρh) as a difference of pressure would.
#[derive(Clone, Copy)]
pub struct FaceForce {
    pub axis: usize,
    pub face: usize,
    pub difference: f64,
}

/// A place where the contour ends on an outflow, or on a wall with a contact angle.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ContourEnd {
    pub side: usize,
    /// The distance along that side, in cells.
    pub along: f64,
    /// J. On an outflow it is taken at the side itself, and on a wall where the contour crosses the first cells.
    pub jump: f64,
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
    is_outflow: [bool; 4],
    has_angle: [bool; 4],
}

impl Surface {
    /// Collective.
    pub fn new(patch: &Patch, interface: &mut Interface) -> Result<Self> {
        let plan = interface.plan(&[Quantity::Psi, Quantity::FaceKappaX, Quantity::FaceKappaY], patch.window)?;
        let ([mut psi], boundaries) = (patch.zeros(), interface.boundaries());
        psi.fill(-interface.plateau());
        let mut surface = Self {
            plan,
            psi,
            kappa: patch.zeros(),
            wetting: Wetting::new(boundaries, &patch.grid)?,
            is_outflow: boundaries.each_ref().map(|boundary| boundary.kind == Kind::Outflow),
            has_angle: boundaries.each_ref().map(|boundary| boundary.contact_angle.is_some()),
        };
        surface.update(patch, interface).map(|()| surface)
    }

    /// Reads ψ and κ from the interface. Collective.
    pub fn update(&mut self, patch: &Patch, interface: &mut Interface) -> Result<()> {
        let [kappa_x, kappa_y] = &mut self.kappa;
        let mut fields = [&mut self.psi, kappa_x, kappa_y];
        interface.fill(&mut self.plan, &mut fields.each_mut().map(|field| patch.view(field)))?;
        let mirrors = [Node::Center, Node::Face(0), Node::Face(1)].map(Mirror::even);
        if let Some(wetting) = &mut self.wetting {
            patch.fill_ghosts([&mut self.psi], (GHOSTS, [mirrors[0]]));
            wetting.add_youngs_force(patch, interface.time(), &self.psi, &mut self.kappa);
            patch.fill_ghosts(self.kappa.each_mut(), (GHOSTS, [mirrors[1], mirrors[2]]));
        } else {
            patch.fill_ghosts(fields, (GHOSTS, mirrors));
        }
        Ok(())
    }

    /// The contour, with the ends that all ranks have found. Collective.
    pub fn contour<'a>(&'a self, patch: &'a Patch, fluids: &'a Fluids) -> Contour<'a> {
        Contour { patch, fluids, psi: &self.psi, kappa: &self.kappa, ends: self.ends(patch, fluids) }
    }

    /// They come in order along each side. Collective.
    fn ends(&self, patch: &Patch, fluids: &Fluids) -> Vec<ContourEnd> {
        let (grid, mut mine) = (&patch.grid, Vec::new());
        let may_end_on = |side: &Side| self.is_outflow[side.number()] || self.has_angle[side.number()];
        if !Side::ALL.iter().any(may_end_on) {
            return mine;
        }
        for (side, axis) in patch.sides().filter(may_end_on).map(|side| (side, 1 - side.axis)) {
            for cell in patch.cells_beside(side).map(|index| patch.cell_at(index)) {
                let Some(crossing) = Crossing::on(patch, (&self.psi, &self.kappa), axis, cell) else { continue };
                let along = crossing.point[axis];
                let point =
                    if self.has_angle[side.number()] { grid.to_world(crossing.point) } else { side.point(grid, along) };
                mine.push(ContourEnd { side: side.number(), along, jump: fluids.jump(grid, point, crossing.kappa) });
            }
        }
        let mut all = patch.team.gather(&mine);
        all.sort_by(|a, b| a.along.total_cmp(&b.along).then(a.jump.total_cmp(&b.jump)));
        all
    }
}
