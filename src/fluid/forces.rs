//! Gravity that changes in time, and an acceleration f that varies in space.
//!
//! Where f is the gradient of some Φ, ρf is ∇(ρΦ) − [ρ]Φ∇H. The pressure balances the first term. It balances the second if Φ
//! there is the contour's own, as it is for gravity. So each face of the layer gets ρf, and [ρ]∇H times the integral of f from
//! the contour to that face. That needs no Φ, and so serves any f.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::cut::Walls;
use crate::fluid::laws::Laws;
use crate::fluid::material::{Fluids, Material};
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::fluid::time::{Effect, Schedule};
use crate::grid::{Grid, Side};

/// The two points of Gauss's rule, from the middle of a line of unit length.
const GAUSS: [f64; 2] = [-0.288_675_134_594_812_9, 0.288_675_134_594_812_9];

/// A force on one face, which accelerates it by `difference`/(ρh) as a difference of pressure would.
#[derive(Clone, Copy)]
pub struct FaceForce {
    pub axis: usize,
    pub face: usize,
    pub difference: f64,
}

/// The formulas, as a case gives them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Forces {
    /// In t. It takes the place of that of the fluids.
    pub gravity: Option<[String; 2]>,
    /// In x, y and t.
    pub acceleration: Option<[String; 2]>,
    #[serde(default)]
    pub laws: Laws,
}

#[derive(Clone)]
pub struct BodyForces {
    pub given: Forces,
    grid: Grid,
    gravity: Option<[Expression; 2]>,
    acceleration: Option<[Expression; 2]>,
    /// The time of the last update, and f on this rank's faces then, as its mean between the two centres. A model may give f there in
    /// place of a formula.
    time: f64,
    pub on_faces: Option<[Dense; 2]>,
}

impl BodyForces {
    pub fn new(given: &Forces, grid: Grid, time: f64) -> Result<Self> {
        let compile = |pair: &Option<[String; 2]>| {
            pair.as_ref().map(|[x, y]| Result::Ok([Expression::new(x)?, Expression::new(y)?])).transpose()
        };
        let (gravity, acceleration) = (compile(&given.gravity)?, compile(&given.acceleration)?);
        Ok(Self { given: given.clone(), grid, gravity, acceleration, time, on_faces: None })
    }

    pub fn has_acceleration(&self) -> bool {
        self.acceleration.is_some()
    }

    pub fn gravity_at(&self, fluids: &Fluids, time: f64) -> [f64; 2] {
        self.gravity.as_ref().map_or(fluids.gravity, |pair| pair.each_ref().map(|it| it.at([0.0; 2], time)))
    }

    /// g + f at a point, which is in cells.
    pub fn total_at(&self, fluids: &Fluids, point: [f64; 2], time: f64) -> [f64; 2] {
        let gravity = self.gravity_at(fluids, time);
        let more =
            |axis: usize| self.acceleration.as_ref().map_or(0.0, |it| it[axis].at(self.grid.to_world(point), time));
        [0, 1].map(|axis| gravity[axis] + more(axis))
    }

    pub fn add_to(&self, schedule: &mut Schedule) {
        let whole = [self.grid.lower, self.grid.upper()];
        self.gravity.iter().flatten().for_each(|it| schedule.add(it, [[0.0; 2]; 2], Effect::Acceleration));
        self.acceleration.iter().flatten().for_each(|it| schedule.add(it, whole, Effect::Acceleration));
    }

    /// Brings gravity and f to a time, and bounds f on the contour. Collective.
    pub fn update(&mut self, patch: &Patch, walls: &Walls, material: &mut Material, time: f64) {
        (material.fluids.gravity, self.time) = (self.gravity_at(&material.fluids, time), time);
        let Some(formulas) = &self.acceleration else { return };
        if self.on_faces.is_none() || formulas.iter().any(|formula| formula.is_unsteady) {
            let fields = self.on_faces.get_or_insert_with(|| patch.zeros());
            (0..2).for_each(|axis| sample(patch, (axis, &formulas[axis]), time, &mut fields[axis]));
            walls.clear_both(fields);
        }
        self.bound(patch, material);
    }

    /// Tells the `material` the largest f at the contour. Collective.
    pub fn bound(&self, patch: &Patch, material: &mut Material) {
        let most = |axis: usize| {
            let values =
                self.on_faces.iter().flat_map(|it| material.mixed.iter().map(move |&cell| (cell, it[axis][cell])));
            values.filter(|it| patch.owns(patch.cell_at(it.0))).fold(0.0, |most, it| it.1.abs().max(most))
        };
        let [x, y] = patch.team.max([most(0), most(1)]);
        material.fluids.most_acceleration = x.hypot(y);
    }

    /// The key of a force that is not finite on this rank.
    pub fn faulty(&self, fluids: &Fluids) -> Option<&'static str> {
        let is_faulty = |values: &[f64]| values.iter().any(|value| !value.is_finite());
        let in_field = self.on_faces.iter().flatten().any(|field| is_faulty(field));
        is_faulty(&fluids.gravity).then_some("fluids.gravity").or(in_field.then_some("fluids.acceleration"))
    }

    /// ∫f·dl between two points that are within a few cells of each other.
    pub fn integral(&self, from: [f64; 2], to: [f64; 2]) -> f64 {
        let Some(formulas) = &self.acceleration else { return 0.0 };
        let term = |offset: f64| {
            let point = self.grid.wrap([0, 1].map(|k| from[k] + (0.5 + offset) * (to[k] - from[k])));
            (0..2)
                .filter(|&k| to[k] != from[k])
                .map(|k| formulas[k].at(point, self.time) * (to[k] - from[k]))
                .sum::<f64>()
        };
        term(GAUSS[0]).midpoint(term(GAUSS[1]))
    }

    /// Φ at the centres of the cells along a side, from that of the first cell of the grid. It is empty without an f.
    pub fn potential_along(&self, side: Side) -> Vec<f64> {
        let (grid, mut cell, mut sum) = (&self.grid, [0; 2], 0.0);
        let mut go = |axis: usize| {
            let from = grid.center(cell);
            cell[axis] += 1;
            sum += self.integral(from, grid.center(cell));
            sum
        };
        if !self.has_acceleration() {
            return Vec::new();
        }
        let first =
            (1..if side.is_upper { grid.cells[side.axis] } else { 0 }).map(|_| go(side.axis)).fold(0.0, |_, it| it);
        std::iter::once(first).chain((1..grid.cells[1 - side.axis]).map(|_| go(1 - side.axis))).collect()
    }

    /// What a face of the layer gets for each unit of ΔH, if the contour is nearest at a `point`.
    pub fn in_layer(&self, patch: &Patch, fluids: &Fluids, (axis, face): (usize, usize), point: [f64; 2]) -> f64 {
        let Some(on_faces) = &self.on_faces else { return 0.0 };
        let before = self.grid.to_world(Node::Center.of(patch.cell_at(patch.frame.before(face, axis))));
        let to_center = match self.acceleration {
            Some(_) => self.integral(point, before),
            None => {
                let (back, aside) = (patch.frame.before(face, axis), patch.frame.steps(axis)[1] as usize);
                let across =
                    [face, back, face + aside, back + aside].map(|it| on_faces[1 - axis][it]).iter().sum::<f64>() / 4.0;
                on_faces[axis][face] * (before[axis] - point[axis]) + across * (before[1 - axis] - point[1 - axis])
            }
        };
        let potential = to_center + 0.5 * patch.metric.spacing() / patch.per_gap(axis, face) * on_faces[axis][face];
        (fluids.inside.density - fluids.outside.density) * potential
    }

    /// The same for the jump in a cut cell, with gravity along the periodic axes.
    pub fn in_cell(&self, patch: &Patch, fluids: &Fluids, cell: usize, point: [f64; 2]) -> f64 {
        let center = self.grid.to_world(Node::Center.of(patch.cell_at(cell)));
        let along = |axis: usize| {
            let of_model = self.on_faces.as_ref().filter(|_| !self.has_acceleration()).map(|it| &it[axis]);
            let of_model = of_model.map_or(0.0, |it| it[cell].midpoint(it[cell + patch.frame.steps(axis)[0] as usize]));
            (of_model + if self.grid.periodic[axis] { fluids.gravity[axis] } else { 0.0 })
                * (center[axis] - point[axis])
        };
        (fluids.inside.density - fluids.outside.density) * (self.integral(point, center) + along(0) + along(1))
    }

    /// ρf on this rank's faces.
    pub fn weights<'a>(&'a self, patch: &'a Patch, material: &'a Material) -> impl Iterator<Item = FaceForce> {
        self.on_faces.iter().flatten().zip(0..).flat_map(move |(field, axis)| {
            let faces = patch.window.cells().map(|cell| patch.index(cell)).filter(|&face| field[face] != 0.0);
            let weight = move |face: usize| {
                material.density[axis][face] * field[face] * patch.metric.spacing() / patch.per_gap(axis, face)
            };
            faces.map(move |face| FaceForce { axis, face, difference: weight(face) })
        })
    }
}

/// The mean of the component along an axis between the centres beside each face. It is 0 on the sides.
fn sample(patch: &Patch, (axis, formula): (usize, &Expression), time: f64, field: &mut Dense) {
    let (grid, [columns, rows]) = (&patch.grid, [0, 1].map(|k| patch.window.along(k)));
    let coordinate = |k: usize, index: usize, offset: f64| {
        let [before, center] = [-0.5, 0.5].map(|part| grid.offset(k, index as f64 + part));
        let along = if k == axis { before.midpoint(center) + offset * (center - before) } else { center };
        grid.lower[k] + along.rem_euclid(grid.extent(k)) * grid.spacing
    };
    let xs = GAUSS.map(|offset| Vec::from_iter(columns.clone().map(|i| coordinate(0, i, offset))));
    let mut values = [(); 2].map(|()| vec![0.0; columns.len()]);
    for j in rows.filter(|_| !columns.is_empty()) {
        (0..2).for_each(|k| formula.over(&xs[k], &[coordinate(1, j, GAUSS[k])], time, &mut values[k]));
        let row = &mut field[patch.index([columns.start, j])..];
        row.iter_mut().zip(values[0].iter().zip(&values[1])).for_each(|(mean, (a, b))| *mean = 0.5 * (a + b));
    }
    for side in patch.sides().filter(|side| side.axis == axis) {
        patch.faces_on(side, 0).for_each(|face| field[face] = 0.0);
    }
}
