//! The equation for δ, and whether it can be solved for without the pressure.

use super::outflow::OpenFace;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::Lent;
use crate::fluid::time::Step;

/// From the first νΔt/h² on, the two are solved for together. That costs several times as much, but the pressure of a split
/// step would lag, and a drop would sink too fast. A fluid with less viscosity than the other carries less of the stress, and
/// may go up to the second.
pub const STIFF: [f64; 2] = [8.0, 20.0];

/// The equation for δ.
pub struct Balance {
    /// Its right side, times the nodes' weights.
    pub rhs: Lent<2>,
    /// 1/m on the faces, with one layer of ghosts. It is 0 on a side where the velocity is given.
    pub inverse_mass: Lent<2>,
    /// The equations of the faces on outflows, which the right side leaves out.
    pub open_faces: Vec<OpenFace>,
}

/// Whether viscosity outweighs inertia in the bulk of a fluid.
pub fn is_stiff(Domain { patch, material, .. }: Domain, step: &Step) -> bool {
    let fluids = [material.fluids.inside, material.fluids.outside];
    let highest = fluids[0].viscosity.max(fluids[1].viscosity);
    fluids.iter().any(|fluid| {
        let stiff = (STIFF[0] * highest / fluid.viscosity).min(STIFF[1]);
        fluid.viscosity * step.size > stiff * fluid.density * patch.metric.cell_area()
    })
}
