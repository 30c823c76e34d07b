//! The strains in the boxes that a solid cuts.
//!
//! Each is the mean over the open part of a box, by Gauss's theorem. Neighbours share the values on their common edge, so a uniform
//! stress puts no force on any node. A side closes a box as a surface does, so no strain reads a node beyond it.

use super::forms::{Form, Source};
use super::profile::Profile;
use crate::fluid::boundary::Sides;
use crate::fluid::mesh::{Node, Patch};
use crate::grid::Side;
use crate::solid::{Cut, center_of};

/// A sliver is taken to be so large that its terms are no stiffer than this. A solve would otherwise see nothing but their error.
const STIFFEST: f64 = 100.0;

/// One term μ·weight·strain² of the dissipation.
pub struct Strain {
    pub node: Node,
    pub weight: f64,
    pub form: Form,
    /// The part of that which a side bears, and not the solid.
    pub of_side: Form,
    /// What the stress has beyond that, from the velocity that a side gives.
    pub given: Form,
}

/// The terms that belong to one cell, each with its node and weight.
pub struct Builder<'a> {
    pub patch: &'a Patch,
    pub profile: &'a Profile<'a>,
    pub sides: &'a Sides,
    pub cell: [isize; 2],
    pub strains: Vec<Strain>,
}

fn moved(mut cell: [isize; 2], axis: usize, steps: isize) -> [isize; 2] {
    cell[axis] += steps;
    cell
}

fn cell_of(point: [f64; 2]) -> [isize; 2] {
    point.map(|it| it.floor() as isize)
}

impl Builder<'_> {
    /// Whether a solid touches the box of the cell's centre, and that of its corner or one of that one's four faces.
    pub fn is_touched(&self) -> [bool; 2] {
        let (solids, cell) = (self.profile.solids, self.cell);
        let is_whole = |(axis, face, _): (usize, [isize; 2], f64)| solids.face(axis, face).length == 1.0;
        let is_corner_whole =
            solids.cut(cell.map(|index| 2 * index)).is_whole() && self.around_corner().into_iter().all(is_whole);
        [!solids.cut(center_of(cell)).is_whole(), !is_corner_whole]
    }

    /// The strains of the cell's nodes that lie in the domain.
    pub fn build(mut self) -> Vec<Strain> {
        let [center, corner] = self.is_touched();
        if center && self.patch.is_in_domain(Node::Center, self.cell) {
            self.add_normal_stresses();
        }
        if corner && self.patch.is_in_domain(Node::Corner, self.cell) {
            self.add_shear();
        }
        (0..2).for_each(|axis| self.add_tie(axis));
        self.strains
    }

    fn add(&mut self, node: Node, weight: f64, form: Form) {
        self.strains.push(Strain {
            node,
            weight,
            form: form.merged(),
            of_side: Form::default(),
            given: Form::default(),
        });
    }

    /// The faces around the cell's lower left corner, each with its sign in the shear.
    fn around_corner(&self) -> [(usize, [isize; 2], f64); 4] {
        [
            (0, moved(self.cell, 1, -1), -1.0),
            (0, self.cell, 1.0),
            (1, moved(self.cell, 0, -1), -1.0),
            (1, self.cell, 1.0),
        ]
    }

    /// The side that the cell's lower faces lie on, along each axis.
    fn sides_at(&self) -> [Option<Side>; 2] {
        let grid = &self.patch.grid;
        let is_on =
            |side: &Side| !grid.periodic[side.axis] && self.cell[side.axis] % grid.cells[side.axis] as isize == 0;
        [0, 1].map(|axis| Some(Side { axis, is_upper: self.cell[axis] > 0 }).filter(is_on))
    }

    /// A component at a point of a `cell`, or of the last one before a side, from those `faces` that lie in the domain.
    fn estimate(&self, axis: usize, (cell, point): ([isize; 2], [f64; 2]), faces: &[[isize; 2]]) -> Form {
        let faces =
            Vec::from_iter(faces.iter().copied().filter(|&face| self.patch.is_in_domain(Node::Face(axis), face)));
        self.profile.estimate(axis, (self.patch.nearest_cell(cell), point), &faces)
    }

    /// Adds factor·(the mean over a `cut` box of a strain)², from the integral of that strain.
    fn add_mean(&mut self, (node, cut): (Node, &Cut), factor: f64, integral: Form) {
        let (solids, integral) = (self.profile.solids, integral.merged());
        let least = integral.faces().map(|it| it.2 * it.2).sum::<f64>() / STIFFEST;
        let area = cut.volume(f64::INFINITY);
        // The weight is that at the middle of the open part.
        let (lever, [x, _]) = (solids.lever(cut.middle[0]), cut.middle);
        let ring = if lever.is_finite() && x > 0.0 { cut.volume(lever) / area.max(f64::MIN_POSITIVE) } else { 1.0 };
        self.add(node, factor * ring * self.patch.metric.weight(node, self.cell) / area.max(least), integral);
    }

    /// 2μ(u_x² + v_y²) in the cell, and the friction of a surface with a slip length.
    fn add_normal_stresses(&mut self) {
        let (solids, cell, metric) = (self.profile.solids, self.cell, &self.patch.metric);
        let (cut, per_widths) = (solids.cut(center_of(cell)), [0, 1].map(|k| metric.per_width(Node::Center, k, cell)));
        if cut.is_closed() {
            return;
        }
        let mut integrals = [0, 1].map(|axis| {
            let flux = |steps| {
                (solids.face(axis, moved(cell, axis, steps)).length, Form::of_face(axis, moved(cell, axis, steps)))
            };
            let [(behind, entering), (ahead, leaving)] = [0, 1].map(flux);
            Form::default().plus(ahead, &leaving).plus(-behind, &entering)
        });
        for (point, area) in cut.walls() {
            let ((velocity, slip), slipping) = (self.profile.on_surface(cell, point), self.profile.spot(point).slip);
            (0..2).for_each(|axis| integrals[axis].add(area[axis], &velocity[axis]));
            if 0.0 < slipping && slipping < 1.0 {
                let ring = 1.0 + (point[0] - cut.middle[0]) / solids.lever(cut.middle[0]);
                let area =
                    (area[0] * per_widths[0]).hypot(area[1] * per_widths[1]) * metric.weight(Node::Center, cell) * ring;
                self.add(Node::Center, area * (1.0 - slipping) / slipping, slip);
            }
        }
        for (integral, per_width) in integrals.iter().zip(per_widths) {
            self.add_mean((Node::Center, &cut), 2.0, Form::default().plus(per_width, integral));
        }
    }

    /// μ(u_y + v_x)² in the box around the cell's lower left corner.
    fn add_shear(&mut self) {
        let (patch, cut, sides) =
            (self.patch, self.profile.solids.cut(self.cell.map(|index| 2 * index)), self.sides_at());
        if cut.is_closed() || sides.iter().all(Option::is_some) {
            return;
        }
        let (side, per_gaps) =
            (sides[0].or(sides[1]), [0, 1].map(|k| patch.metric.per_width(Node::Corner, k, self.cell)));
        let (mut integral, mut along_side) = (Form::default(), Form::default());
        for (axis, face, sign) in
            self.around_corner().into_iter().filter(|it| patch.is_in_domain(Node::Face(it.0), it.1))
        {
            let Some((length, velocity)) = self.on_edge(axis, face) else { continue };
            let is_halved = side.is_some_and(|side| side.axis == axis);
            integral.add(sign * length * per_gaps[1 - axis] * if is_halved { 0.5 } else { 1.0 }, &velocity);
            along_side = if is_halved { along_side } else { velocity };
        }
        for (point, area) in cut.walls() {
            let inwards = [0, 1].map(|axis| point[axis] - 1e-6 * area[axis] / area[0].hypot(area[1]));
            if patch.is_in_domain(Node::Center, cell_of(inwards)) {
                let (velocity, _) = self.profile.on_surface(cell_of(inwards), point);
                (0..2).for_each(|axis| integral.add(area[1 - axis] * per_gaps[1 - axis], &velocity[axis]));
            }
        }
        match side {
            None => self.add_mean((Node::Corner, &cut), 1.0, integral),
            Some(side) => self.close_on_side((side, &cut), integral, &along_side),
        }
    }

    /// Adds the shear in the half box beside a side, from the `integral` over its other edges and the velocity `along` the side.
    fn close_on_side(&mut self, (side, cut): (Side, &Cut), integral: Form, along: &Form) {
        let (cell, axis, metric) = (self.cell, 1 - side.axis, &self.patch.metric);
        let (length, per_gap) = (
            self.profile.solids.opening(cell.map(|index| 2 * index), axis).length,
            metric.per_width(Node::Corner, side.axis, cell),
        );
        // The velocity on the side is the mean of a node and its ghost. An outflow holds it only in the implicit operator.
        let [explicit, implicit] = [false, true].map(|is_implicit| self.sides.slip_at(side, cell[axis], is_implicit));
        let [ghost, image] =
            [side.is_upper, !side.is_upper].map(|is_own| moved(cell, side.axis, isize::from(is_own) - 1));
        let twice_given =
            Form(vec![(Source::Stored { axis, cell: ghost }, 1.0), (Source::Stored { axis, cell: image }, -explicit)]);
        let (edge, scaled) =
            (side.outwards() * length * per_gap, |factor: f64, form: &Form| Form::default().plus(factor, form));
        self.add_mean((Node::Corner, cut), 2.0, integral.plus(edge * (1.0 + implicit) / 2.0, along));
        if let Some(shear) = self.strains.last_mut() {
            shear.of_side = scaled(edge * (implicit - 1.0) / 2.0, along);
            shear.given = scaled(edge / 2.0, &twice_given).plus(edge * (explicit - implicit) / 2.0, along);
        }
        if implicit.abs() < 1.0 {
            let weight = length * metric.weight(Node::Corner, cell) * per_gap * per_gap * (1.0 + implicit)
                / (2.0 * (1.0 - implicit));
            let jump = scaled(1.0 - implicit, along);
            self.strains.push(Strain {
                node: Node::Corner,
                weight,
                form: jump.clone(),
                of_side: jump,
                given: scaled(-1.0, &twice_given),
            });
        }
    }

    /// The open length of the edge of a corner's box that crosses a face at its middle, and the velocity there.
    fn on_edge(&self, axis: usize, face: [isize; 2]) -> Option<(f64, Form)> {
        let solids = self.profile.solids;
        let edge = solids.opening(moved(center_of(face), axis, -1), axis);
        let way = if edge.point[axis] > face[axis] as f64 { 1 } else { -1 };
        let velocity = match (edge.length, solids.face(axis, face).length) {
            (0.0, _) => return None,
            (1.0, 1.0) => Form::of_face(axis, face),
            (1.0, _) => self.across_both_cells(axis, face, edge.point, &[face]),
            _ => self.estimate(axis, (moved(face, axis, way.min(0)), edge.point), &[face, moved(face, axis, way)]),
        };
        Some((edge.length, velocity))
    }

    /// The mean of the estimates that the two cells of a face give for a point on it.
    fn across_both_cells(&self, axis: usize, face: [isize; 2], point: [f64; 2], sources: &[[isize; 2]]) -> Form {
        let [before, after] = [-1, 0].map(|step| self.estimate(axis, (moved(face, axis, step), point), sources));
        Form::default().plus(0.5, &before).plus(0.5, &after)
    }

    /// A cut face may lie between the edges of those boxes, and so enter no shear. This ties it to what its neighbours predict.
    fn add_tie(&mut self, axis: usize) {
        let (cell, opening) = (self.cell, self.profile.solids.face(axis, self.cell));
        let is_given = self.sides_at()[axis].is_some_and(|side| !self.sides.is_outflow_at(side, cell[1 - axis]));
        if 0.0 < opening.length && opening.length < 1.0 && !is_given && self.patch.is_in_domain(Node::Face(axis), cell)
        {
            let around = [(0, -1), (0, 1), (1, -1), (1, 1)].map(|(axis, steps)| moved(cell, axis, steps));
            let miss =
                Form::of_face(axis, cell).plus(-1.0, &self.across_both_cells(axis, cell, opening.point, &around));
            let (node, slip, metric) = (Node::Face(axis), self.profile.spot(opening.point).slip, &self.patch.metric);
            let width = 1.0 / metric.per_width(node, 1 - axis, cell);
            // These are the links to the surface, and to the next face.
            let links = (1.0 - slip) / (slip / width + (1.0 - slip) * opening.length / 2.0) + 2.0 * opening.length;
            let weight = (links * (2.0 - 2.0 * opening.length).min(1.0)).min(STIFFEST) * metric.weight(node, cell)
                / (width * width);
            self.add(node, if self.sides_at()[axis].is_some() { weight / 2.0 } else { weight }, miss);
        }
    }
}
