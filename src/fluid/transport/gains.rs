//! What the flow carries across the contour and through the sides.
//!
//! The velocity is solenoidal, so the flux out of the cells that lie inside a contour is just what has come in through the
//! sides. Each body is held to that, wherever it is fed or drained.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::time_step::Step;
use crate::grid::Side;
use crate::parallel::LongSum;
use crate::velocity::{Gain, Gains};

/// A side lets in the phase that it had at first, unless it is told another. Each cell gets one term at most, so that no sum depends on the order in which ranks send them. Collective.
pub fn gains(
    Domain { patch, sides, material, psi, solids, .. }: Domain,
    step: &Step,
    velocity: &[Dense; 2],
    first_phases: [Option<bool>; 4],
) -> Gains {
    // Around a solid or a period, a flow may pass through a contour even in a closed box.
    if solids.is_none()
        && patch.grid.periodic == [false; 2]
        && !Side::ALL.into_iter().any(|side| sides.is_crossed(side))
    {
        return Gains::default();
    }
    let inside = |cell: usize| f64::from(psi[cell] > 0.0);
    let per_speed =
        |axis: usize, face: usize| patch.metric.relative_area(axis, patch.cell_at(face)) * patch.metric.per_spacing();
    let relative = |axis: usize, face: usize| velocity[axis][face] - step.drift[axis];
    let (mut terms, [mut entering, mut assigned, mut gross, mut inlet_area]) = (Vec::new(), [LongSum::ZERO; 4]);
    for (axis, faces) in material.layer.iter().enumerate() {
        for &face in faces.iter().filter(|&&face| inside(patch.frame.before(face, axis)) != inside(face)) {
            terms.push((face, (1.0 - 2.0 * inside(face)) * relative(axis, face) * per_speed(axis, face)));
        }
    }
    for side in patch.sides().filter(|&side| sides.is_crossed(side)) {
        let inwards = if side.is_upper { -1.0 } else { 1.0 };
        for (along, face) in patch.span(1 - side.axis, [0; 2]).zip(patch.faces_on(side, 0)) {
            let (cell, speed) = (patch.cell_beside(side, face), inwards * relative(side.axis, face));
            let told = || sides.entering_fraction(side, along, [step.end - step.size, step.end]);
            let given = (speed > 0.0).then(|| told().or(first_phases[side.number()].map(f64::from)));
            let fraction = given.flatten().unwrap_or_else(|| swept_fraction(patch, side, psi, cell, speed * step.size));
            let flux = speed * per_speed(side.axis, face);
            entering += flux * fraction;
            if flux != 0.0 && fraction != inside(cell) {
                terms.push((cell, flux * (fraction - inside(cell))));
                inlet_area += if speed > 0.0 {
                    flux / speed * patch.metric.spacing() / patch.per_gap(side.axis, face)
                } else {
                    0.0
                };
            }
        }
    }
    terms.sort_by_key(|term| term.0);
    let gain = |terms: &[(usize, f64)]| Gain {
        cell: patch.cell_at(terms[0].0).map(|index| index as usize),
        rate: terms.iter().map(|term| term.1).sum(),
    };
    let mut cells: Vec<_> = terms.chunk_by(|a, b| a.0 == b.0).map(gain).collect();
    for gain in &cells {
        assigned += gain.rate;
        gross += gain.rate.abs();
    }
    let [entering, assigned, gross, inlet_area] = patch.team.long_sums(&[entering, assigned, gross, inlet_area]);
    // The solve leaves a little divergence, which is taken for an error of each flux in proportion to its size.
    let error = (entering - assigned) / gross.max(f64::MIN_POSITIVE);
    cells.iter_mut().for_each(|gain| gain.rate += error.clamp(-1.0, 1.0) * gain.rate.abs());
    Gains { cells: Some(cells), entering, inlet_area }
}

/// The inside fluid's part of what crosses the side beside a cell, if the fluid there moves inwards by `distance`.
fn swept_fraction(patch: &Patch, side: Side, psi: &Dense, cell: usize, distance: f64) -> f64 {
    let (step, cells) = (
        patch.frame.steps(side.axis)[1] as usize,
        distance * patch.metric.per_spacing() * patch.per_width(Node::Center, side.axis, cell),
    );
    let outwards = psi[cell] - psi[cell.wrapping_add_signed(patch.inwards(side))];
    // This is ψ in the middle of the strip that crosses, and by how much it changes over that strip.
    let middle = psi[cell] + outwards * (1.0 + cells) / 2.0;
    let range = (psi[cell + step] - psi[cell - step]).abs() / 2.0 + (outwards * cells).abs();
    (0.5 + middle / range.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}
