//! What the flow carries across the contour and through the sides.
//!
//! The velocity is solenoidal, so the flux out of the cells that lie inside a contour is just what has come in through the
//! sides. Each body is held to that, wherever it is fed or drained.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::time::Step;
use crate::grid::Side;
use crate::parallel::LongSum;
use crate::velocity::{Gain, Gains};

/// A side lets in the phase that it had at first, unless it is told another. Each cell gets one term at most, so that no sum depends on the order in which ranks send them. Collective.
pub fn gains(
    domain @ Domain { patch, sides, walls, psi, .. }: Domain,
    step: &Step,
    velocity: &[Dense; 2],
    first_phases: [Option<bool>; 4],
) -> Gains {
    // Around an obstacle or a period, a flow may pass through a contour even in a closed box.
    if walls.openings.is_none()
        && patch.grid.periodic == [false; 2]
        && !Side::ALL.into_iter().any(|side| sides.is_crossed(side))
    {
        return Gains::default();
    }
    let per_speed =
        |axis: usize, face: usize| patch.metric.relative_area(axis, patch.cell_at(face)) * patch.metric.per_spacing();
    let relative = |axis: usize, face: usize| velocity[axis][face] - step.drift[axis];
    let (mut terms, mut inflows, [mut entering, mut assigned, mut gross, mut inlet_area]) =
        (Vec::new(), Vec::new(), [LongSum::ZERO; 4]);
    let mut exits = [LongSum::ZERO; 4];
    for side in patch.sides().filter(|&side| sides.is_crossed(side)) {
        for (along, face) in patch.span(1 - side.axis, [0; 2]).zip(patch.faces_on(side, 0)) {
            let (cell, speed) = (patch.cell_beside(side, face), -side.outwards() * relative(side.axis, face));
            let told = || sides.entering_fraction(side, along, [step.end - step.size, step.end]);
            let given = (speed > 0.0).then(|| told().or(first_phases[side.number()].map(f64::from)));
            let fraction = given.flatten().unwrap_or_else(|| swept_fraction(patch, side, psi, cell, speed * step.size));
            let (flux, inside) = (speed * per_speed(side.axis, face), f64::from(psi[cell] > 0.0));
            inflows.extend((flux != 0.0).then_some((cell, flux)));
            entering += flux * fraction;
            exits[side.number()] += f64::from(flux < 0.0);
            if flux != 0.0 && fraction != inside {
                terms.push((cell, flux * (fraction - inside)));
                inlet_area += flux / speed * patch.metric.spacing() / patch.per_gap(side.axis, face);
            }
        }
    }
    terms.extend(across_contours(domain, &inflows, |axis, face| relative(axis, face) * per_speed(axis, face)));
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
    let [left, right, bottom, top] = exits;
    let [entering, assigned, gross, inlet_area, exits @ ..] =
        patch.team.long_sums(&[entering, assigned, gross, inlet_area, left, right, bottom, top]);
    let error = (entering - assigned) / gross.max(f64::MIN_POSITIVE);
    cells.iter_mut().for_each(|gain| gain.rate += error.clamp(-1.0, 1.0) * gain.rate.abs());
    Gains { cells: Some(cells), entering, inlet_area, exits: exits.map(|faces| faces > 0.0) }
}

/// The `flux` out of the inside fluid through each of this rank's faces that part the fluids. The solve leaves a little divergence, so
/// those around the lesser of two bodies are scaled until they add up to its `inflows` through the sides. Collective.
fn across_contours(
    Domain { patch, cut, material, psi, .. }: Domain,
    inflows: &[(usize, f64)],
    flux: impl Fn(usize, usize) -> f64,
) -> Vec<(usize, f64)> {
    let (body_at, mut sums) =
        (|cell: usize| cut.bodies.numbers[cell] as usize, vec![[LongSum::ZERO; 2]; cut.bodies.all.len()]);
    let mut faces = Vec::new();
    for (axis, face) in (0..2).flat_map(|axis| material.layer[axis].iter().map(move |&face| (axis, face))) {
        let (before, is_inside) = (patch.frame.before(face, axis), psi[face] > 0.0);
        if (psi[before] > 0.0) != is_inside {
            let (bodies, rate) =
                if is_inside { ([face, before], -flux(axis, face)) } else { ([before, face], flux(axis, face)) };
            for (body, out) in bodies.map(body_at).into_iter().zip([rate, -rate]) {
                sums[body].iter_mut().zip([out, out.abs()]).for_each(|(sum, term)| *sum += term);
            }
            faces.push((face, bodies.map(body_at), rate));
        }
    }
    inflows.iter().for_each(|&(cell, flux)| sums[body_at(cell)][0] += -flux);
    patch.team.add_by_group(&cut.bodies.groups(), &mut sums);
    let sums = Vec::from_iter(sums.iter().map(|sums| sums.each_ref().map(LongSum::value)));
    let corrected = |(face, bodies, rate): (usize, [usize; 2], f64)| {
        let [inside, outside] = bodies.map(|body| sums[body]);
        let [error, gross] = if inside[1] <= outside[1] { inside } else { [-outside[0], outside[1]] };
        (face, rate - (error / gross.max(f64::MIN_POSITIVE)).clamp(-1.0, 1.0) * rate.abs())
    };
    faces.into_iter().map(corrected).collect()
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
