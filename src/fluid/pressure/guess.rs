//! What the next step starts from: guesses of the pressure and of its force.

use crate::fluid::domain::Domain;
use crate::fluid::forces::FaceForce;
use crate::fluid::mesh::{Node, sweep};
use crate::fluid::state::Fields;
use crate::fluid::surface::Contour;
use crate::fluid::time::Step;

/// Moves the pressure's jump with the contour, and extrapolates the rest of its last change. `tension` has the contour's
/// forces.
pub fn guess_pressure(domain: Domain, step: &Step, contour: &Contour, tension: &[FaceForce], fields: &mut Fields) {
    let (Domain { patch, material, .. }, Fields { pressure, old_pressure, .. }) = (domain, fields);
    let growth = if step.number > 1 { step.size / step.last_size } else { 0.0 };
    sweep!(patch.cells(), [], [pressure, old_pressure], |at| {
        let last = at.get(pressure);
        at.set(pressure, (last - at.get(old_pressure)).mul_add(growth, last));
        at.set(old_pressure, last);
    });
    // The jump on one of a cell's own faces is near enough, and saves a search.
    let [on_own_face] = &mut *patch.lend();
    material.swept.iter().for_each(|&(cell, _)| on_own_face[cell] = f64::NAN);
    for &FaceForce { axis, face, difference } in &tension[..material.layer.iter().map(Vec::len).sum()] {
        on_own_face[face] = difference / material.heaviside_step(axis, face);
    }
    for &(cell, gain) in &material.swept {
        let jump = if on_own_face[cell].is_nan() { contour.jump_near(Node::Center, cell) } else { on_own_face[cell] };
        pressure[cell] += jump * gain;
        old_pressure[cell] += jump * gain;
    }
}
