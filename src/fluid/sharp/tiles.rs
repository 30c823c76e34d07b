//! Exact solves on small tiles along the contour, which overlap (restricted additive Schwarz).
//!
//! They mend what one velocity and one pressure cannot. The tiles lie on a fixed lattice, so nothing depends on the ranks.

use std::ops::Range;

use super::system::System;
use super::terms::{Entry, GHOST, PRESSURE, Unknown, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Mirror, Node};
use crate::grid::Side;
use crate::simd::{InstructionSet, vectorized};

/// A tile keeps the result in so many cells along each axis, and solves for one more ring.
const SIDE: isize = 4;
const NONE: u16 = u16::MAX;

/// A row of LDLᵀ.
struct Row {
    unknown: Unknown,
    is_kept: bool,
    inverse_pivot: f64,
    /// Its entries after the diagonal.
    factors: Range<usize>,
}

pub struct Tiles {
    simd: InstructionSet,
    tiles: Vec<Range<usize>>,
    rows: Vec<Row>,
    factors: Vec<f64>,
}

/// The system on one tile.
struct Local<'a> {
    system: &'a System<'a>,
    diagonals: &'a [Dense; 4],
    ties: &'a [Dense; 2],
    is_ghost_known: Vec<u8>,
    /// The number of each unknown that it has.
    numbers: [Vec<u16>; 6],
    unknowns: Vec<Unknown>,
    /// Its upper triangle, row by row.
    matrix: Vec<f64>,
    form: Vec<(usize, f64)>,
}

impl Local<'_> {
    fn include(&mut self, unknown: Unknown) {
        let is_known = !unknown.is_ghost() || self.is_ghost_known[unknown.index()] >> unknown.quantity() & 1 == 1;
        if is_known && self.numbers[unknown.field()][unknown.index()] == NONE {
            self.numbers[unknown.field()][unknown.index()] = self.unknowns.len() as u16;
            self.unknowns.push(unknown);
        }
    }

    /// Each pressure comes after the faces of its cell, so that no pivot is 0.
    fn choose_unknowns(&mut self, first: [isize; 2]) {
        let Domain { patch, sides, walls, psi, .. } = self.system.domain;
        self.unknowns.drain(..).for_each(|it| self.numbers[it.field()][it.index()] = NONE);
        let slope =
            [1, patch.frame.stride].map(|step| psi[patch.frame.index(first) + step] - psi[patch.frame.index(first)]);
        // The lines across the contour are the shorter ones.
        let along = usize::from(slope[0].abs() > slope[1].abs());
        for (line, across) in (-1..=SIDE).flat_map(|line| (-1..=SIDE).map(move |across| (line, across))) {
            let cell = [0, 1].map(|k| first[k] + if k == along { line } else { across });
            let is_known = (0..2).all(|k| patch.span(k, [1; 2]).contains(&cell[k])) && patch.nearest_cell(cell) == cell;
            let index = patch.frame.index(cell);
            if !is_known || walls.open(index) == 0.0 || self.system.is_usual[0][index] > 0.0 {
                continue;
            }
            for side @ Side { axis, is_upper } in Side::ALL {
                let face = index + patch.frame.steps(axis)[0] as usize * usize::from(is_upper);
                if walls.aperture(axis, face) > 0.0
                    && (!patch.is_beside(side, cell) || sides.is_outflow_at(side, cell[1 - axis]))
                {
                    [axis, GHOST + axis].into_iter().for_each(|field| self.include(Unknown::new(field, face)));
                }
            }
            [PRESSURE, PRESSURE + 1].into_iter().for_each(|field| self.include(Unknown::new(field, index)));
        }
    }

    #[inline]
    fn gather(&mut self, form: &[Entry]) {
        let number = |entry: &Entry| self.numbers[entry.unknown.field()][entry.unknown.index()];
        self.form.clear();
        self.form.extend(
            form.iter().filter(|entry| number(entry) != NONE).map(|entry| (number(entry).into(), entry.factor)),
        );
    }

    #[inline]
    fn add_square(&mut self, strength: f64, form: &[Entry]) {
        self.gather(form);
        let count = self.unknowns.len();
        for (k, &(first, factor)) in self.form.iter().enumerate() {
            for &(second, other) in &self.form[k..] {
                self.matrix[first.min(second) * count + first.max(second)] += strength * factor * other;
            }
        }
    }

    #[inline]
    fn add_outflux(&mut self, pressure: Unknown, form: &[Entry]) {
        let (row, count) = (self.numbers[pressure.field()][pressure.index()], self.unknowns.len());
        if row != NONE {
            self.gather(form);
            self.form
                .iter()
                .for_each(|&(it, factor)| self.matrix[it.min(row.into()) * count + it.max(row.into())] -= factor);
        }
    }

    /// The usual stencils of a cell's centre and corner.
    fn add_usual(&mut self, cell: [isize; 2]) {
        let (Domain { patch, sides, .. }, [centers, corners]) = (self.system.domain, &*self.system.viscosities);
        let (index, steps, metric) = (patch.frame.index(cell), [1, patch.frame.stride], &patch.metric);
        let entry = |axis: usize, face: usize, factor: f64| Entry { unknown: Unknown::new(axis, face), factor };
        if patch.nearest_cell(cell) == cell && self.system.is_usual[0][index] > 0.0 {
            for (axis, step) in steps.into_iter().enumerate() {
                let (faces, factor) = ([index, index + step], metric.per_width(Node::Center, axis, cell));
                let strength = 2.0 * centers[index] * metric.weight(Node::Center, cell);
                self.add_square(strength, &[entry(axis, faces[0], -factor), entry(axis, faces[1], factor)]);
                let [behind, ahead] = faces.map(|face| patch.area(axis, face));
                self.add_outflux(
                    Unknown::new(PRESSURE, index),
                    &[entry(axis, faces[0], -behind), entry(axis, faces[1], ahead)],
                );
            }
        }
        if patch.is_in_domain(Node::Corner, cell) && corners[index] > 0.0 {
            let [per_x, per_y] = [0, 1].map(|axis| metric.per_width(Node::Corner, axis, cell));
            let shear = [
                entry(0, index - steps[1], -per_y),
                entry(0, index, per_y),
                entry(1, index - 1, -per_x),
                entry(1, index, per_x),
            ];
            let strength = corners[index] * metric.weight(Node::Corner, cell);
            match (0..2).find(|&axis| patch.is_on_side(axis, index)) {
                None => self.add_square(strength, &shear),
                Some(axis) => {
                    let friction = 1.0 - sides.slip_at(Side { axis, is_upper: cell[axis] > 0 }, cell[1 - axis], false);
                    self.add_square(strength * friction, &shear[2 - 2 * axis..][..2]);
                    self.add_square(strength / 2.0, &shear[2 * axis..][..2]);
                }
            }
        }
    }

    fn assemble(&mut self, first: [isize; 2]) {
        let (System { domain: Domain { patch, .. }, band, .. }, count) = (self.system, self.unknowns.len());
        self.matrix.clear();
        self.matrix.resize(count * count, 0.0);
        for k in 0..count {
            let unknown = self.unknowns[k];
            self.matrix[k * count + k] +=
                self.diagonals.get(unknown.field()).map_or(0.0, |field| field[unknown.index()]);
            if unknown.is_ghost() && unknown.field() < PRESSURE {
                let own = Entry { unknown: Unknown::new(unknown.quantity(), unknown.index()), factor: -1.0 };
                self.add_square(self.ties[unknown.quantity()][unknown.index()], &[Entry { unknown, factor: 1.0 }, own]);
            }
        }
        let [columns, rows] = [0, 1].map(|k| first[k] - 2..(first[k] + SIDE + 3).min(patch.span(k, [0, 3]).end));
        for row in rows {
            columns.clone().for_each(|column| self.add_usual([column, row]));
            let [from, to] = [columns.start, columns.end].map(|column| {
                let anchor =
                    band.anchors.get(band.anchors.partition_point(|it| it.index < patch.frame.index([column, row])));
                anchor.map_or([band.terms.squares.len(), band.terms.outfluxes.len()], |it| [it.square, it.outflux])
            });
            for square in &band.terms.squares[from[0]..to[0]] {
                self.add_square(square.strength, &band.terms.entries[square.form.clone()]);
            }
            for outflux in &band.terms.outfluxes[from[1]..to[1]] {
                self.add_outflux(outflux.pressure, &band.terms.entries[outflux.form.clone()]);
            }
        }
    }
}

impl Tiles {
    /// Collective among neighbours.
    pub fn new(system: &System) -> Self {
        let Domain { patch, sides, stress, .. } = system.domain;
        let mut diagonals = patch.lend_copies(system.diagonals.each_ref());
        stress.listed.iter().for_each(|it| diagonals[it.axis][it.face] += it.size / 2.0);
        sides.outlets.iter().for_each(|it| diagonals[it.side.axis][it.face] *= 0.5);
        let mut ties = patch.lend_zeros::<2>();
        system.ties.iter().for_each(|&(ghost, strength)| ties[ghost.quantity()][ghost.index()] = strength);
        patch.fill_ghosts(ties.each_mut(), (2, [Mirror::NONE; 2]));
        patch.fill_ghosts(diagonals.each_mut(), (2, [Mirror::NONE; 4]));
        let (mut is_ghost_known, numbers) =
            (vec![0; patch.frame.length], [(); 6].map(|()| vec![NONE; patch.frame.length]));
        system.band.ghosts.iter().for_each(|ghost| is_ghost_known[ghost.index()] |= 1 << ghost.quantity());
        let (unknowns, matrix, form) = Default::default();
        let mut local =
            Local { system, diagonals: &diagonals, ties: &ties, is_ghost_known, numbers, unknowns, matrix, form };
        let cells =
            system.band.anchors.iter().map(|anchor| patch.cell_at(anchor.index)).filter(|&cell| patch.owns(cell));
        let mut corners = Vec::from_iter(cells.map(|cell| cell.map(|it| it / SIDE * SIDE)));
        corners.sort_unstable_by_key(|&[i, j]| [j, i]);
        corners.dedup();
        let mut all = Self { simd: patch.simd, tiles: Vec::new(), rows: Vec::new(), factors: Vec::new() };
        for first in corners {
            local.choose_unknowns(first);
            local.assemble(first);
            let is_kept = |unknown: Unknown| {
                let cell = patch.nearest_cell(patch.cell_at(unknown.index()));
                patch.owns(cell) && (0..2).all(|k| (0..SIDE).contains(&(cell[k] - first[k])))
            };
            all.add(&local.unknowns, &mut local.matrix, is_kept);
        }
        all
    }

    fn add(&mut self, unknowns: &[Unknown], matrix: &mut [f64], is_kept: impl Fn(Unknown) -> bool) {
        let (count, first, mut end) = (unknowns.len(), self.rows.len(), 0);
        let mut largest = vec![0.0f64; count];
        vectorized!(self.simd, |_simd| for (k, &unknown) in unknowns.iter().enumerate() {
            let (row, rest) = matrix[k * count..].split_at_mut(count);
            end = row.iter().rposition(|&entry| entry != 0.0).map_or(0, |last| last + 1).max(end).max(k + 1);
            // The pressure of a sealed pocket is free, and keeps its value.
            let inverse_pivot = if row[k].abs() > 1e-11 * largest[k] && row[k] != 0.0 { 1.0 / row[k] } else { 0.0 };
            let start = self.factors.len();
            for (n, below) in (k + 1..end).zip(rest.chunks_exact_mut(count)) {
                let factor = row[n] * inverse_pivot;
                if factor != 0.0 {
                    largest[n] = largest[n].max((factor * row[n]).abs());
                    for (entry, above) in below[n..end].iter_mut().zip(&row[n..end]) {
                        *entry -= factor * above;
                    }
                }
                self.factors.push(factor);
            }
            self.rows.push(Row {
                unknown,
                is_kept: is_kept(unknown),
                inverse_pivot,
                factors: start..self.factors.len(),
            });
        });
        self.tiles.push(first..self.rows.len());
    }

    /// Adds each tile's solution for a `residual`, which must be valid in two layers of ghosts.
    pub fn correct(&self, residual: &Unknowns, solution: &mut Unknowns) {
        let mut values = Vec::new();
        vectorized!(self.simd, |_simd| for rows in self.tiles.iter().map(|tile| &self.rows[tile.clone()]) {
            values.clear();
            values.extend(rows.iter().map(|row| residual[row.unknown.field()][row.unknown.index()]));
            for (k, row) in rows.iter().enumerate() {
                let own = values[k];
                for (value, factor) in values[k + 1..].iter_mut().zip(&self.factors[row.factors.clone()]) {
                    *value -= factor * own;
                }
                values[k] = own * row.inverse_pivot;
            }
            for (k, row) in rows.iter().enumerate().rev() {
                let factors = &self.factors[row.factors.clone()];
                let ((vectors, rest), (later, last), mut sums) =
                    (factors.as_chunks::<4>(), values[k + 1..][..factors.len()].as_chunks::<4>(), [0.0; 4]);
                for (factors, later) in vectors.iter().zip(later) {
                    for lane in 0..4 {
                        sums[lane] += factors[lane] * later[lane];
                    }
                }
                let rest: f64 = rest.iter().zip(last).map(|(factor, later)| factor * later).sum();
                values[k] -= (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest;
                if row.is_kept {
                    solution[row.unknown.field()][row.unknown.index()] += values[k];
                }
            }
        });
    }
}
