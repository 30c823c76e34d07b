//! The equation for δ.

use super::outflow::OpenFace;
use crate::fluid::mesh::Lent;

/// The equation for δ.
pub struct Balance {
    /// Its right side, times the nodes' weights.
    pub rhs: Lent<2>,
    /// 1/m on the faces, with one layer of ghosts. It is 0 on a side where the velocity is given.
    pub inverse_mass: Lent<2>,
    /// The equations of the faces on outflows, which the right side leaves out.
    pub open_faces: Vec<OpenFace>,
}
