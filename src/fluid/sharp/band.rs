//! The equations beside the contour. The numbers are those of the equations in docs/sharp.md.
//!
//! Each term belongs to a cell, and the cells go in order. So each unknown gets its terms in the same order on any ranks.

use std::ops::Range;

use super::element::{Element, Weights, face_point, velocity_on};
use super::terms::{Form, Outflux, PRESSURE, Terms, Unknown};
use crate::fluid::cut::Quarters;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Lent, Node};
use crate::grid::Side;

/// The fluids' velocities on the contour are drawn to each other by this part of their harmonic viscosity.
const SLIP: f64 = 0.1;
/// A ghost and a cut cell's pressure are drawn to the line through their neighbours by this part of their usual stiffness. A third as much
/// or three times as much changes a drop's speed by 0.2 % at 8 cells a radius.
pub const SMOOTHING: f64 = 0.03;
/// The same for a ghost's inertia. With a tenth of it, an inviscid wave would lose 2 % of its energy in a period.
pub const INERTIAL_SMOOTHING: f64 = 0.3;
/// The preconditioner takes a part of a box for no smaller than this, as the smoothing holds it too.
pub const SMALL: f64 = 0.1;

/// The cells that have terms, and where theirs start.
pub struct Anchor {
    pub index: usize,
    pub square: usize,
    pub outflux: usize,
}

/// The forms on which the forces of the contour in a cell work.
pub struct Piece {
    pub cell: usize,
    /// Its flux out of the inside fluid, and the mean of each component of its velocity.
    pub flux: Range<usize>,
    pub velocity: [Range<usize>; 2],
}

/// A fluid's flux through the face of a cell on an outflow.
pub struct Exit {
    pub side: Side,
    pub cell: usize,
    pub fluid: usize,
    pub flux: Range<usize>,
}

/// What a square of pressures is measured from.
pub enum Datum {
    /// The same of the fluid's weight.
    Weight { fluid: usize, axis: usize },
    /// Its value before the solve.
    Guess,
}

/// A box whose usual stress the terms replace, with both fluids' viscosities in it by their volumes.
pub struct Replaced {
    pub index: usize,
    pub viscosity: f64,
}

pub struct Band {
    pub terms: Terms,
    pub anchors: Vec<Anchor>,
    pub pieces: Vec<Piece>,
    pub exits: Vec<Exit>,
    /// The numbers of the squares of pressures.
    pub smoothings: Vec<(usize, Datum)>,
    /// At the centres and at the corners.
    pub replaced: [Vec<Replaced>; 2],
    /// In order. Those within two rings of this rank's cells are all there.
    pub ghosts: Vec<Unknown>,
    /// Those of the velocity that follow a neighbour, in order.
    pub supported: Vec<Unknown>,
    /// The part of each node's hat that its own fluid fills, and its ghost's.
    pub shares: Lent<4>,
}

struct Builder<'a> {
    domain: Domain<'a>,
    quarters: &'a Quarters<'a>,
    /// Each fluid's ρh² times the factor on the velocity in its derivative by the time.
    inertias: [f64; 2],
    /// Whether a solid has taken over the box of each centre and each corner.
    is_taken: &'a dyn Fn(usize, usize) -> bool,
    elements: Vec<Element>,
    /// 1 more than the number of the element that starts in each cell.
    numbers: [Vec<u32>; 2],
    form: Form,
    band: Band,
}

fn moved(mut cell: [isize; 2], axis: usize, steps: isize) -> [isize; 2] {
    cell[axis] += steps;
    cell
}

/// The four quarters around a point of the lattice.
fn around(point: [isize; 2]) -> [[isize; 2]; 4] {
    [[-1, -1], [0, -1], [-1, 0], [0, 0]].map(|[i, j]| [point[0] + i, point[1] + j])
}

impl Band {
    pub fn new(
        domain @ Domain { patch, .. }: Domain,
        quarters: &Quarters,
        inertias: [f64; 2],
        is_taken: &dyn Fn(usize, usize) -> bool,
    ) -> Self {
        let mut shares = patch.lend::<4>();
        shares.iter_mut().zip([1.0, 1.0, 0.0, 0.0]).for_each(|(field, share)| field.fill(share));
        let (terms, anchors, pieces, exits, smoothings, replaced, ghosts, supported) = Default::default();
        let band = Self { terms, anchors, pieces, exits, smoothings, replaced, ghosts, supported, shares };
        let numbers = [(); 2].map(|()| vec![0; patch.frame.length]);
        let mut builder = Builder {
            domain,
            quarters,
            inertias,
            is_taken,
            elements: Vec::new(),
            numbers,
            form: Form::default(),
            band,
        };
        let up = patch.frame.stride;
        let rows = quarters.cells.iter().flat_map(|cell| [cell.index - up, cell.index, cell.index + up]);
        let mut cells = Vec::from_iter(rows.flat_map(|index| [index - 1, index, index + 1]));
        cells.sort_unstable();
        cells.dedup();
        for (index, cell) in cells.into_iter().map(|index| (index, patch.cell_at(index))) {
            if (0..2).all(|k| patch.span(k, [2, 3]).contains(&cell[k])) && patch.nearest_cell(cell) == cell {
                builder.add_cell(index, cell);
            }
        }
        builder.list_ghosts();
        builder.band
    }
}

impl Builder<'_> {
    fn element(&mut self, axis: usize, quarter: [isize; 2]) -> usize {
        let start = self.domain.patch.frame.index([0, 1].map(|k| (quarter[k] - isize::from(k != axis)) >> 1));
        if self.numbers[axis][start] == 0 {
            self.elements.push(Element::new(self.domain, self.quarters, axis, quarter));
            self.numbers[axis][start] = self.elements.len() as u32;
        }
        self.numbers[axis][start] as usize - 1
    }

    /// μ + ρh²/Δt of a fluid in a cell: what it sets against a motion of that cell's size.
    fn impedance(&self, fluid: usize, cell: [isize; 2]) -> f64 {
        let Domain { patch, material, .. } = self.domain;
        let cell = patch.nearest_cell(cell);
        material.own_viscosity(fluid, patch.frame.index(cell))
            + self.inertias[fluid] / self.per_area(Node::Center, cell)
    }

    fn per_area(&self, node: Node, cell: [isize; 2]) -> f64 {
        (0..2).map(|axis| self.domain.patch.metric.per_width(node, axis, cell)).product()
    }

    /// Each fluid's part in the velocity of the contour (eq. 1).
    fn parts(&self, cell: [isize; 2]) -> [f64; 2] {
        let both = [0, 1].map(|fluid| self.impedance(fluid, cell));
        both.map(|own| own / (both[0] + both[1]))
    }

    fn add_cell(&mut self, index: usize, cell: [isize; 2]) {
        let (Domain { patch, walls, .. }, Terms { squares, outfluxes, .. }) = (self.domain, &self.band.terms);
        self.band.anchors.push(Anchor { index, square: squares.len(), outflux: outfluxes.len() });
        let is_on_side = (0..2).any(|k| !patch.grid.periodic[k] && cell[k] == 0);
        for (kind, node) in [Node::Center, Node::Corner].into_iter().enumerate() {
            if kind == 1 && is_on_side || kind == 0 && walls.open(index) == 0.0 {
                continue;
            }
            let quarters = around(cell.map(|it| 2 * it + 1 - kind as isize));
            let elements = [0, 1].map(|axis| quarters.map(|quarter| self.element(axis, quarter)));
            let is_cut = kind == 0 && self.quarters.cell(index).is_some();
            if !is_cut && !elements.as_flattened().iter().any(|&it| self.elements[it].is_cut) {
                continue;
            }
            let viscosity = match (self.is_taken)(kind, index) {
                true => 0.0,
                false => (0..2).map(|fluid| self.add_strains((node, cell), fluid, quarters, elements)).sum(),
            };
            self.band.replaced[kind].push(Replaced { index, viscosity });
            if kind == 0 {
                self.add_continuity(cell, quarters, elements);
                self.add_shares(quarters, elements);
            }
        }
        for (fluid, axis) in [[0, 0], [0, 1], [1, 0], [1, 1]].map(Into::into) {
            self.smooth_pressure(fluid, axis, cell);
        }
        for (axis, direction) in [[0, 0], [0, 1], [1, 0], [1, 1]].map(Into::into) {
            self.smooth_ghosts(axis, direction, cell);
        }
    }

    /// The dissipation in a fluid's part of a node's box (eq. 2 and 3). Returns about its viscosity times that part.
    fn add_strains(
        &mut self,
        (node, cell): (Node, [isize; 2]),
        fluid: usize,
        numbers: [[isize; 2]; 4],
        elements: [[usize; 4]; 2],
    ) -> f64 {
        let (Domain { patch, material, .. }, quarters) = (self.domain, numbers.map(|it| self.quarters.quarter(it)));
        let (metric, index) = (&patch.metric, patch.frame.index(cell));
        let volume: f64 = quarters.iter().map(|it| it.moments[fluid][0]).sum();
        let viscosity = material.own_viscosity_at(fluid, node, index);
        if volume < 1e-12 || viscosity == 0.0 {
            return 0.0;
        }
        let moment: f64 = (0..4)
            .map(|k| quarters[k].moments[fluid][1] - quarters[k].moments[fluid][0] * (1 - k % 2) as f64 / 2.0)
            .sum();
        let per_widths = [0, 1].map(|axis| metric.per_width(node, axis, cell));
        let per_lever = if metric.is_axisymmetric() { 1.0 / (metric.ring(node, cell) * per_widths[0]) } else { 0.0 };
        let strength = viscosity * metric.weight(node, cell) * (volume + moment * per_lever) / (volume * volume);
        for (axis, elements) in elements.into_iter().enumerate() {
            let direction = if node == Node::Center { axis } else { 1 - axis };
            for k in (0..4).filter(|&k| quarters[k].moments[fluid][0] > 0.0) {
                let (element, factor) = (&self.elements[elements[k]], per_widths[direction]);
                let mut own = element.derivative(fluid, (numbers[k], quarters[k].moments[fluid][0]), direction);
                if !quarters[k].chords().is_empty() {
                    let lift = self.parts(numbers[k].map(|it| it >> 1))[1 - fluid] * [1.0, -1.0][fluid];
                    let on_contour = element.on_contour((numbers[k], quarters[k]), direction);
                    element.add_velocity(&mut self.form, 1 - fluid, factor * lift, on_contour);
                    own = [0, 1, 2, 3].map(|n| own[n] - lift * on_contour[n]);
                }
                element.add_velocity(&mut self.form, fluid, factor, own);
            }
            if node == Node::Center {
                self.band.terms.add_square(2.0 * strength, &mut self.form);
            }
        }
        if node == Node::Corner {
            self.band.terms.add_square(strength, &mut self.form);
        }
        viscosity * volume.max(SMALL)
    }

    /// Adds `factor` times the velocity of the contour, or its flux, to the form.
    fn add_mean(
        &mut self,
        element: usize,
        parts: [f64; 2],
        weights: Weights,
        add: fn(&Element, &mut Form, usize, f64, Weights),
    ) {
        (0..2).for_each(|fluid| add(&self.elements[element], &mut self.form, fluid, parts[fluid], weights));
    }

    /// What leaves each fluid's part of a cell (eq. 4).
    fn add_continuity(&mut self, cell: [isize; 2], numbers: [[isize; 2]; 4], elements: [[usize; 4]; 2]) {
        let (domain @ Domain { patch, sides, .. }, all) = (self.domain, self.quarters);
        let (index, parts, quarters) = (patch.frame.index(cell), self.parts(cell), numbers.map(|it| all.quarter(it)));
        let (own, is_cut) = (all.fluid_at(cell.map(|it| 2 * it + 1)), all.cell(index).is_some());
        let on_contour = [0, 1].map(|axis| {
            [0, 1, 2, 3].map(|k| self.elements[elements[axis][k]].on_contour((numbers[k], quarters[k]), axis))
        });
        let pairs = || (0..2).flat_map(|axis| (0..4).map(move |k| (axis, k)));
        pairs().for_each(|(axis, k)| self.add_mean(elements[axis][k], parts, on_contour[axis][k], Element::add_flux));
        let flux = self.band.terms.keep(&mut self.form);
        for fluid in (0..2).filter(|&fluid| is_cut || fluid == own) {
            let sign = [1.0, -1.0][fluid];
            self.band.terms.entries[flux.clone()]
                .iter()
                .for_each(|entry| self.form.add(entry.unknown, sign * entry.factor));
            for (axis, k) in pairs() {
                let element = &self.elements[elements[axis][k]];
                let weights = if element.is_whole {
                    let within = element.derivative(fluid, (numbers[k], quarters[k].moments[fluid][0]), axis);
                    [0, 1, 2, 3].map(|n| within[n] - sign * on_contour[axis][k][n])
                } else {
                    element.through_face(domain, all, fluid, numbers[k])
                };
                element.add_flux(&mut self.form, fluid, 1.0, weights);
            }
            let (pressure, form) =
                (Unknown::new(PRESSURE + usize::from(fluid != own), index), self.band.terms.keep(&mut self.form));
            self.band.terms.outfluxes.push(Outflux { pressure, fluid, form });
            self.band.ghosts.extend(pressure.is_ghost().then_some(pressure));
            if is_cut && (0..4).all(|k| self.neighbour(fluid, cell, k / 2, 2 * (k % 2) as isize - 1).is_none()) {
                self.form.add(pressure, 1.0);
                self.add_smoothing(1.0, fluid, cell, Datum::Guess);
            }
            let is_open = |side: &Side| patch.is_beside(*side, cell) && sides.is_outflow_at(*side, cell[1 - side.axis]);
            for side in Side::ALL.into_iter().filter(is_open) {
                for k in (0..4).filter(|k| (k >> side.axis & 1 == 1) == side.is_upper) {
                    let element = &self.elements[elements[side.axis][k]];
                    element.add_flux(&mut self.form, fluid, 1.0, element.through_face(domain, all, fluid, numbers[k]));
                }
                self.band.exits.push(Exit { side, cell: index, fluid, flux: self.band.terms.keep(&mut self.form) });
            }
        }
        if !flux.is_empty() {
            self.hold_together(cell, elements, on_contour);
            let velocity = [0, 1].map(|axis| self.follow_chords(cell, numbers, elements[axis]));
            self.band.pieces.push(Piece { cell: index, flux, velocity });
        }
    }

    /// Keeps the fluids from parting across the contour (eq. 3). In a thin gap of little viscosity nothing else tells the ghosts that.
    fn hold_together(&mut self, cell: [isize; 2], elements: [[usize; 4]; 2], on_contour: [[Weights; 4]; 2]) {
        let (metric, [inside, outside]) = (&self.domain.patch.metric, self.inertias);
        let size: f64 = on_contour.iter().map(|it| it.as_flattened().iter().map(|it| it.abs()).sum::<f64>()).sum();
        for (axis, k) in (0..2).flat_map(|axis| (0..4).map(move |k| (axis, k))) {
            let factor = metric.per_width(Node::Center, axis, cell);
            self.add_mean(elements[axis][k], [factor, -factor], on_contour[axis][k], Element::add_velocity);
        }
        let harmonic = 2.0 * inside * outside / (inside + outside) / self.per_area(Node::Center, cell);
        let strength = INERTIAL_SMOOTHING * harmonic * metric.weight(Node::Center, cell) / size.max(1e-6);
        self.band.terms.add_square(strength, &mut self.form);
    }

    /// Keeps the fluids from slipping past each other in a cell (eq. 3). Returns the mean of a component of its contour's velocity.
    fn follow_chords(&mut self, cell: [isize; 2], numbers: [[isize; 2]; 4], elements: [usize; 4]) -> Range<usize> {
        let (Domain { patch, material, .. }, all) = (self.domain, self.quarters);
        let [inside, outside] = [0, 1].map(|fluid| material.own_viscosity(fluid, patch.frame.index(cell)));
        let harmonic = 2.0 * inside * outside / (inside + outside).max(f64::MIN_POSITIVE);
        let strength = SLIP * harmonic * patch.metric.weight(Node::Center, cell) * self.per_area(Node::Center, cell);
        let chords = || (0..4).flat_map(|k| all.quarter(numbers[k]).chords().iter().map(move |&chord| (k, chord)));
        let length = |[from, to]: [[f64; 2]; 2]| ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt();
        let at_middle = |element: &Element, k: usize, [from, to]: [[f64; 2]; 2]| {
            element.value(numbers[k], [0, 1].map(|n| from[n].midpoint(to[n])))
        };
        for (k, chord) in chords().filter(|_| strength > 0.0) {
            self.add_mean(
                elements[k],
                [1.0, -1.0],
                at_middle(&self.elements[elements[k]], k, chord),
                Element::add_velocity,
            );
            self.band.terms.add_square(strength * length(chord), &mut self.form);
        }
        let (total, parts) = (chords().map(|it| length(it.1)).sum::<f64>(), self.parts(cell));
        for (k, chord) in chords() {
            let parts = parts.map(|part| part * length(chord) / total);
            self.add_mean(elements[k], parts, at_middle(&self.elements[elements[k]], k, chord), Element::add_velocity);
        }
        self.band.terms.keep(&mut self.form)
    }

    /// Shares the mass in a cell's quarters among the nodes by their hats. Each node starts with all of its own.
    fn add_shares(&mut self, numbers: [[isize; 2]; 4], elements: [[usize; 4]; 2]) {
        for (axis, k) in (0..2).flat_map(|axis| (0..4).map(move |k| (axis, k))) {
            let (element, moments) = (&self.elements[elements[axis][k]], self.quarters.quarter(numbers[k]).moments);
            let open = moments[0][0] + moments[1][0];
            if !element.is_cut || open <= 0.0 {
                continue;
            }
            for (fluid, [area, x, y]) in moments.into_iter().enumerate().filter(|it| it.1[0] > 1e-12) {
                let hats = element.taken_by(fluid, element.hats(numbers[k], [x / area, y / area]));
                for (unknown, hat) in element.unknowns[fluid].into_iter().zip(hats).filter(|it| it.1 != 0.0) {
                    self.band.shares[unknown.field()][unknown.index()] += hat * area / (4.0 * open);
                    self.band.ghosts.extend(unknown.is_ghost().then_some(unknown));
                }
            }
            for (unknown, hat) in element.unknowns[0].into_iter().zip(element.hats(numbers[k], [0.25; 2])) {
                self.band.shares[axis][unknown.index()] -= hat / 4.0;
            }
        }
    }

    /// A fluid's pressure in a cell, if it has a part of that.
    fn pressure_in(&self, fluid: usize, cell: [isize; 2]) -> Option<Unknown> {
        let Domain { patch, walls, .. } = self.domain;
        let (index, is_own) = (patch.frame.index(cell), self.quarters.fluid_at(cell.map(|it| 2 * it + 1)) == fluid);
        let holds = self.quarters.cell(index).map_or(is_own && walls.open(index) > 0.0, |it| it.volume(fluid) > 0.0);
        (holds && patch.nearest_cell(cell) == cell).then(|| Unknown::new(PRESSURE + usize::from(!is_own), index))
    }

    /// The same in the cell a `step` further along an axis, if the fluid joins the two.
    fn neighbour(&self, fluid: usize, cell: [isize; 2], axis: usize, step: isize) -> Option<Unknown> {
        let (Domain { patch, walls, .. }, face) = (self.domain, moved(cell, axis, step.max(0)));
        let is_wet = (-1..2).any(|k| self.quarters.fluid_at(moved(face_point(axis, face), 1 - axis, k)) == fluid);
        let is_joined =
            is_wet && walls.aperture(axis, patch.frame.index(face)) > 0.0 && self.pressure_in(fluid, cell).is_some();
        is_joined.then(|| self.pressure_in(fluid, moved(cell, axis, step)))?
    }

    fn add_smoothing(&mut self, strength: f64, fluid: usize, cell: [isize; 2], datum: Datum) {
        let strength = -strength * self.domain.patch.metric.weight(Node::Center, cell) / self.impedance(fluid, cell);
        self.band.smoothings.push((self.band.terms.squares.len(), datum));
        self.band.terms.add_square(strength, &mut self.form);
    }

    /// The pressure in a small part of a cell follows its neighbours' (eq. 5). Where those are too few for a line, it is drawn to their value.
    fn smooth_pressure(&mut self, fluid: usize, axis: usize, cell: [isize; 2]) {
        let Some((own, before)) = self.pressure_in(fluid, cell).zip(self.neighbour(fluid, cell, axis, -1)) else {
            return;
        };
        let is_cut = |unknown: Unknown| self.quarters.cell(unknown.index()).is_some();
        let (after, is_pair_cut) = (self.neighbour(fluid, cell, axis, 1), is_cut(own) || is_cut(before));
        let strength = SMOOTHING;
        if let Some(after) = after.filter(|&after| is_pair_cut || is_cut(after)) {
            [(before, 1.0), (own, -2.0), (after, 1.0)]
                .into_iter()
                .for_each(|(unknown, factor)| self.form.add(unknown, factor));
            self.add_smoothing(strength, fluid, cell, Datum::Weight { fluid, axis });
        }
        if is_pair_cut {
            [(before, -1.0), (own, 1.0)].into_iter().for_each(|(unknown, factor)| self.form.add(unknown, factor));
            self.add_smoothing(strength * SMOOTHING / 3.0, fluid, cell, Datum::Weight { fluid, axis });
        }
    }

    /// A ghost follows the line through the two nodes behind it, or else the one (eq. 3). The nearer of those is on a cell's face.
    fn smooth_ghosts(&mut self, axis: usize, direction: usize, cell: [isize; 2]) {
        let (domain @ Domain { patch, walls, .. }, node) = (self.domain, Node::Face(axis));
        let fluid = self.quarters.fluid_at(face_point(axis, cell));
        let line = [-1, 0, 1].map(|step| {
            let cell = moved(cell, direction, step);
            let is_whole = patch.is_in_domain(node, cell) && walls.aperture(axis, patch.frame.index(cell)) == 1.0;
            is_whole.then(|| velocity_on(domain, self.quarters, fluid, axis, cell))
        });
        let (Some(own), is_ghost) = (line[1], line.map(|it| it.is_some_and(Unknown::is_ghost))) else { return };
        if is_ghost == [false; 3] {
            return;
        }
        let viscosity = domain.material.own_viscosity(fluid, patch.frame.index(cell));
        let strength = SMOOTHING * viscosity + INERTIAL_SMOOTHING * (self.impedance(fluid, cell) - viscosity);
        let (between, back) = if axis == direction { (Node::Center, 1) } else { (Node::Corner, 0) };
        let is_line = is_ghost[0] != is_ghost[2] && !line.contains(&None);
        for end in [0, 2] {
            let factor = patch.metric.per_width(between, direction, moved(cell, direction, end as isize / 2 - back));
            if let Some(other) = line[end].filter(|_| is_line || is_ghost[end]) {
                [(other, factor), (own, -factor)]
                    .into_iter()
                    .for_each(|(unknown, factor)| self.form.add(unknown, factor));
                self.band.supported.extend(is_ghost[end].then_some(other));
            }
            if if is_line { end == 2 } else { is_ghost[end] } {
                self.band.terms.add_square(strength * patch.metric.weight(node, cell), &mut self.form);
            }
        }
    }

    fn list_ghosts(&mut self) {
        let Band { terms, ghosts, supported, .. } = &mut self.band;
        ghosts.extend(terms.entries.iter().map(|entry| entry.unknown).filter(|unknown| unknown.is_ghost()));
        ghosts.sort_unstable();
        ghosts.dedup();
        supported.sort_unstable();
    }
}
