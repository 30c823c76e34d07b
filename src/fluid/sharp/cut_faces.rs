//! What the cut faces add to the preconditioner. Its multigrids work on the true velocity, which may be uniform along a surface that slips.

use crate::fluid::cut::Openings;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node, sweep};

/// Adds the five-point part of the terms to one component's links and reaction, which so far are those of the fluxes.
pub fn add_terms(
    Domain { patch, walls, stress, .. }: Domain,
    Openings { apertures, .. }: &Openings,
    axis: usize,
    [link_x, link_y, reaction]: [&mut Dense; 3],
) {
    walls.narrowed[axis].iter().for_each(|&(face, aperture)| reaction[face] *= aperture * aperture);
    stress.for_each_term(axis, &apertures[axis], |strength, faces| {
        for &(face, factor) in faces {
            let mut diagonal = factor * factor;
            for &(other, link) in faces.iter().filter(|it| [1, patch.frame.stride].contains(&face.abs_diff(it.0))) {
                // A link past a side stands for what the mirror image does, which the sides' own part takes care of.
                let is_within = |cell: [isize; 2]| {
                    (0..2).all(|k| patch.grid.periodic[k] || (0..patch.grid.cells[k] as isize).contains(&cell[k]))
                };
                let link = (-factor * link).max(0.0)
                    * f64::from(is_within(patch.cell_at(other)) && is_within(patch.cell_at(face)));
                diagonal -= link;
                if other > face {
                    (if other == face + 1 { &mut *link_x } else { &mut *link_y })[face] += strength * link;
                }
            }
            reaction[face] += strength * diagonal.max(0.0);
        }
    });
    for field in [link_x, link_y, reaction] {
        walls.clear(axis, field);
    }
}

/// Corrects the `resistance` of the cells that are partly open, from the viscous `diagonals` of whole faces. Collective among neighbours.
pub fn set_resistance(
    Domain { patch, walls, stress, .. }: Domain,
    Openings { apertures, open, .. }: &Openings,
    factor: f64,
    diagonals: &mut [Dense; 2],
    resistance: &mut Dense,
) {
    for (axis, diagonal) in diagonals.iter_mut().enumerate() {
        walls.narrowed[axis].iter().for_each(|&(face, aperture)| diagonal[face] *= aperture);
        stress.for_each_term(axis, &apertures[axis], |strength, faces| {
            // No flux crosses the axis, so any value will do there.
            let weight = |face: usize| Some(patch.weight(Node::Face(axis), face)).filter(|&it| it > 0.0).unwrap_or(1.0);
            faces.iter().for_each(|&(face, own)| diagonal[face] += strength * own * own / weight(face));
        });
    }
    patch.fill_ghosts(diagonals.each_mut(), (1, [crate::fluid::mesh::Mirror::NONE; 2]));
    sweep!(patch.cells(), [open], [resistance], |at| at
        .set(resistance, at.get(resistance).only(at.get(open).above(0.0), 0.0)));
    for &(cell, _) in &walls.cells {
        let faces = [(0, cell), (0, cell + 1), (1, cell), (1, cell + patch.frame.stride)];
        let yielding: f64 =
            faces.into_iter().map(|(k, face)| apertures[k][face].powi(2) / diagonals[k][face].max(1e-100)).sum();
        resistance[cell] = if yielding > 0.0 { factor / (yielding * patch.weight(Node::Center, cell)) } else { 0.0 };
    }
}
