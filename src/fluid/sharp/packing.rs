//! The unknowns as one vector, whose norm is that of a velocity.

use std::ops::Range;

use super::system::System;
use super::terms::{PRESSURE, Unknown, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::linear::gmres::{Vector, Vectors};
use crate::fluid::mesh::{Fragment, Patch};
use crate::grid::Window;
use crate::parallel::FRAGMENT;
use crate::simd::{LANES, Simd, vectorized};

/// Each fragment of the grid has a chunk for its dense fields, and one for any others.
pub struct Packing<'a> {
    patch: &'a Patch,
    pub chunks: Vec<Range<usize>>,
    fragments: Vec<Window>,
    /// The ghosts and the faces on upper outflows, each with its place among the values.
    others: Vec<(Unknown, usize)>,
    /// The factor on a pressure.
    mobility: f64,
}

impl<'a> Packing<'a> {
    pub fn new(system: &System<'a>, mobility: f64) -> Self {
        let Domain { patch, sides, .. } = system.domain;
        let (fragments, mut chunks, mut end) = (Vec::from_iter(Fragment::windows(patch.window)), Vec::new(), 0);
        for length in fragments.iter().map(|fragment| 3 * fragment.size()[1]) {
            chunks.push(end..end + length);
            end += length;
        }
        let upper = sides.outlets.iter().filter(|it| it.side.is_upper).map(|it| Unknown::new(it.side.axis, it.face));
        let fragment_of = |unknown: &Unknown| {
            [1, 0].map(|k| patch.nearest_cell(patch.cell_at(unknown.index()))[k] as usize / FRAGMENT[k])
        };
        let (mut sparse, mut others) =
            (Vec::from_iter(system.ghosts.iter().copied().chain(upper).map(|it| (fragment_of(&it), it))), Vec::new());
        sparse.sort_unstable();
        for alike in sparse.chunk_by(|a, b| a.0 == b.0) {
            others.extend(alike.iter().map(|it| it.1).zip(end * LANES..));
            chunks.push(end..end + alike.len().div_ceil(LANES));
            end += alike.len().div_ceil(LANES);
        }
        Self { patch, chunks, fragments, others, mobility }
    }

    pub fn zeros(&self) -> Vector {
        vec![[0.0; LANES]; self.chunks.last().map_or(0, |chunk| chunk.end)]
    }

    fn factor(&self, unknown: Unknown) -> f64 {
        if unknown.field() < PRESSURE { 1.0 } else { self.mobility }
    }

    pub fn pack(&self, unknowns: &Unknowns, vector: &mut Vectors) {
        let (region, [u, v, _, _, pressure, _]) = (self.patch.cells(), unknowns.each_ref().map(|it| &it[..]));
        vectorized!(self.patch.simd, |simd| for (fragment, chunk) in self.fragments.iter().zip(&self.chunks) {
            for (row, slots) in vector[chunk.clone()].as_chunks_mut::<3>().0.iter_mut().enumerate() {
                let at = region.within(*fragment).at(simd, 0, row);
                for (slot, values) in slots.iter_mut().zip([at.get(u), at.get(v), at.get(pressure) * self.mobility]) {
                    *slot = at.within_region(values).to_array();
                }
            }
        });
        self.chunks[self.fragments.len()..].iter().for_each(|chunk| vector[chunk.end - 1] = [0.0; LANES]);
        let values = vector.as_flattened_mut();
        self.others.iter().for_each(|&(it, place)| values[place] = unknowns[it.field()][it.index()] * self.factor(it));
    }

    /// Writes `factor` times a vector into some unknowns, or `adds` it to them.
    pub fn unpack(&self, vector: &Vectors, factor: f64, adds: bool, unknowns: &mut Unknowns) {
        let (region, [u, v, _, _, pressure, _]) = (self.patch.cells(), unknowns.each_mut().map(|it| &mut it[..]));
        let factors = [factor, factor, factor / self.mobility];
        vectorized!(self.patch.simd, |simd| for (fragment, chunk) in self.fragments.iter().zip(&self.chunks) {
            for (row, slots) in vector[chunk.clone()].as_chunks::<3>().0.iter().enumerate() {
                let at = region.within(*fragment).at(simd, 0, row);
                for (k, field) in [&mut *u, &mut *v, &mut *pressure].into_iter().enumerate() {
                    let values = simd.vector(slots[k]) * factors[k];
                    at.set(field, if adds { values + at.get(field) } else { values });
                }
            }
        });
        for &(unknown, place) in &self.others {
            let value = &mut unknowns[unknown.field()][unknown.index()];
            *value = factor / self.factor(unknown) * vector.as_flattened()[place] + if adds { *value } else { 0.0 };
        }
    }
}
