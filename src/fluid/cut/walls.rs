//! What bounds the fluids: the sides, and the surfaces of the solids. None of it moves.

use std::ops::Range;
use std::sync::Arc;

use super::compartments::Compartments;
use super::part::{Part, Scale};
use crate::boundary::{Condition, Kind, Layout};
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::mesh::{Dense, GHOSTS, Node, Number, Patch};
use crate::grid::{Grid, Side};
use crate::interface::Boundaries;
use crate::solid::{Solids, center_of};

/// How a part of a side, or the surface of some solids, treats the contour and the scalars.
#[derive(Clone)]
pub struct Wall {
    /// That of its table in a case.
    pub key: String,
    pub side: Option<Side>,
    /// One angle, or the receding and the advancing one. Without any it is a right angle.
    pub angles: Vec<Expression>,
    /// Whether fluid crosses it, and on an inlet a formula that is positive where the inside fluid does.
    pub is_open: bool,
    pub phase: Option<Expression>,
    pub conditions: Vec<Condition>,
}

/// A straight piece of a wall in one of this rank's cells.
#[derive(Clone, Copy)]
pub struct Facet {
    pub cell: usize,
    /// From the cell's centre, in cells.
    pub ends: [[f64; 2]; 2],
    /// Its weighted area, as a vector into the wall.
    pub area: [f64; 2],
    /// Its number among the [`Walls::kinds`].
    pub wall: usize,
    /// The number of its side, or 4 more than that of its named solid.
    pub owner: Option<usize>,
}

/// The open part of each face and of each cell, and the depth of the centres under the nearest surface in cells. They are valid in the ghosts.
#[derive(Clone)]
pub struct Openings {
    pub apertures: [Dense; 2],
    pub open: Dense,
    pub depth: Dense,
}

#[derive(Clone)]
pub struct Walls {
    grid: Grid,
    solids: Option<Arc<Solids>>,
    /// Those of each side's parts in turn, and then those of the solids.
    pub kinds: Vec<Wall>,
    /// Each side's, with the number of its first kind.
    layouts: [(Layout, usize); 4],
    pub facets: Vec<Facet>,
    /// `None` if all of the grid is open.
    pub openings: Option<Openings>,
    /// This rank's cells that are partly open, in order.
    pub cells: Vec<(usize, Part)>,
    /// Its faces that are so, with their apertures, and those that are closed.
    pub narrowed: [Vec<(usize, f64)>; 2],
    closed: [Vec<Range<usize>>; 2],
    pub compartments: Compartments,
}

impl Facet {
    pub fn size(&self) -> f64 {
        (self.area[0] * self.area[0] + self.area[1] * self.area[1]).sqrt()
    }

    pub fn side(&self) -> Option<Side> {
        Side::ALL.get(self.owner?).copied()
    }

    /// In cells.
    pub fn middle(&self, patch: &Patch) -> [f64; 2] {
        let center = Node::Center.of(patch.cell_at(self.cell));
        [0, 1].map(|axis| center[axis] + self.ends[0][axis].midpoint(self.ends[1][axis]))
    }
}

fn kinds_of(boundaries: &Boundaries) -> Result<Vec<Wall>> {
    let mut kinds = Vec::new();
    for (side, boundary) in Side::ALL.into_iter().zip(&boundaries.given) {
        for part in boundary.each_part() {
            let angles = [&part.contact_angle, &part.advancing_angle].into_iter().flatten();
            kinds.push(Wall {
                key: format!("boundary.{}", side.name()),
                side: Some(side),
                angles: angles.map(|text| Expression::new(text)).collect::<Result<_>>()?,
                is_open: part.kind.is_open(),
                phase: Expression::optional(&part.phase)?.filter(|_| part.kind == Kind::Inflow),
                conditions: part.conditions.clone(),
            });
        }
    }
    for (wall, angles) in boundaries.solids.iter().flat_map(|solids| &solids.walls).zip(&boundaries.angles_of_solids) {
        let (angles, conditions) = (angles.clone(), wall.conditions.clone());
        kinds.push(Wall { key: "solid".into(), side: None, angles, is_open: false, phase: None, conditions });
    }
    Ok(kinds)
}

impl Openings {
    fn new(patch: &Patch, solids: &Solids) -> Self {
        let [mut across_x, mut across_y, mut open, mut depth] = patch.zeros();
        for (cell, index) in patch.cells_around([[GHOSTS; 2]; 2]).map(|cell| (cell, patch.frame.index(cell))) {
            (depth[index], open[index]) = (solids.depth_of(cell), solids.open_part(cell));
            let aperture = |axis| if depth[index].abs() < 1.5 { solids.aperture(axis, cell) } else { open[index] };
            (across_x[index], across_y[index]) = (aperture(0), aperture(1));
        }
        Self { apertures: [across_x, across_y], open, depth }
    }
}

impl Walls {
    pub fn new(patch: &Patch, boundaries: &Boundaries) -> Result<Self> {
        let (grid, solids, kinds) = (patch.grid, boundaries.solids.clone(), kinds_of(boundaries)?);
        let first = |side: Side| kinds.iter().position(|it| it.side == Some(side)).unwrap_or(0);
        let mut walls = Self {
            grid,
            layouts: Side::ALL.map(|side| (Layout::new(&boundaries.given[side.number()], &grid, side), first(side))),
            kinds,
            facets: Vec::new(),
            openings: solids.as_ref().map(|solids| Openings::new(patch, solids)),
            cells: Vec::new(),
            narrowed: Default::default(),
            closed: Default::default(),
            compartments: Compartments::new(patch, boundaries),
            solids,
        };
        let openings = boundaries.openings(&grid);
        patch.sides().for_each(|side| walls.add_side(patch, side, &openings[side.number()]));
        boundaries.solids.iter().for_each(|solids| walls.add_solids(patch, solids));
        Ok(walls)
    }

    /// Adds the facets on some open `stretches` of a side.
    fn add_side(&mut self, patch: &Patch, side: Side, stretches: &[[f64; 2]]) {
        let (layout, first) = &self.layouts[side.number()];
        for (along, face) in patch.span(1 - side.axis, [0; 2]).zip(patch.faces_on(side, 0)) {
            let (cell, middle) = (patch.cell_beside(side, face), along as f64 + 0.5);
            for (piece, open) in layout.on_face(along).flat_map(|piece| stretches.iter().map(move |open| (piece, open)))
            {
                let [from, to] = [piece.span[0].max(open[0]) - middle, piece.span[1].min(open[1]) - middle];
                let ends = [from, to]
                    .map(|it| if side.axis == 0 { [0.5 * side.outwards(), it] } else { [it, 0.5 * side.outwards()] });
                let (mut area, scale) = ([0.0; 2], Scale::of(patch, patch.cell_at(cell)));
                let size = if side.axis == 0 { patch.area(0, face) * (to - from) } else { -scale.area(ends)[1] };
                area[side.axis] = side.outwards() * size;
                self.facets.extend((size > 0.0).then_some(Facet {
                    cell,
                    ends,
                    area,
                    wall: first + piece.part,
                    owner: Some(side.number()),
                }));
            }
        }
    }

    fn add_solids(&mut self, patch: &Patch, solids: &Solids) {
        for (axis, cell) in (0..2).flat_map(|axis| patch.own_faces(axis).map(move |it| (axis, it))) {
            let face = patch.frame.index(cell);
            match (self.aperture(axis, face), self.closed[axis].last_mut()) {
                (1.0, _) => {}
                (0.0, Some(Range { end, .. })) if *end == face => *end += 1,
                (0.0, _) => self.closed[axis].push(face..face + 1),
                (aperture, _) => self.narrowed[axis].push((face, aperture)),
            }
        }
        for (place, cell) in patch.cells_around([[0; 2]; 2]).map(|it| (it, patch.frame.index(it))) {
            let Some(cut) = self.cut_of(place, cell).filter(|cut| !cut.is_closed()) else { continue };
            let (scale, center) = (Scale::of(patch, place), Node::Center.of(place));
            let (wall, owner) = (self.wall_at(None, center), solids.owners(center).1.map(|body| 4 + body));
            self.cells.push((cell, scale.part(cut.open_parts())));
            for (middle, [x, y]) in cut.walls() {
                let ends = [-0.5, 0.5].map(|way| [middle[0] - center[0] - way * y, middle[1] - center[1] + way * x]);
                self.facets.push(Facet { cell, ends, area: scale.area(ends), wall, owner });
            }
        }
    }

    /// A cell as a solid cuts it, unless it is whole.
    pub(super) fn cut_of(&self, place: [isize; 2], cell: usize) -> Option<crate::solid::Cut> {
        Some(self.solids.as_ref().filter(|_| self.depth(cell).abs() < 1.0)?.cut(center_of(place)))
            .filter(|cut| !cut.is_whole())
    }

    /// The number of the kind of wall at a point in cells, on a side or else on the nearest solid.
    pub fn wall_at(&self, side: Option<Side>, point: [f64; 2]) -> usize {
        match (side, &self.solids) {
            (Some(side), _) => {
                self.layouts[side.number()].1 + self.layouts[side.number()].0.part_at(point[1 - side.axis])
            }
            (None, Some(solids)) => self.kinds.len() - solids.walls.len() + solids.owners(point).0,
            (None, None) => 0,
        }
    }

    /// How far a point lies beyond a side or else under the nearest surface, in cells.
    #[inline]
    pub fn depth_at(&self, side: Option<Side>, point: [f64; 2]) -> f64 {
        match side {
            Some(side) => -side.height(&self.grid, point),
            None => self.solids.as_ref().map_or(f64::NEG_INFINITY, |solids| solids.depth(point)),
        }
    }

    /// The unit vector from either into the fluid.
    pub fn normal_at(&self, side: Option<Side>, point: [f64; 2]) -> [f64; 2] {
        match side {
            Some(side) => [0, 1].map(|axis| if axis == side.axis { -side.outwards() } else { 0.0 }),
            None => self.solids.as_ref().map_or([0.0; 2], |solids| solids.beside(point).normal),
        }
    }

    /// The names of the [owners](Facet::owner) that are no sides.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.solids.iter().flat_map(|it| &it.bodies).map(|body| body.name.as_str())
    }

    /// The [measures](Grid::measure_box) of all that is closed to the fluids.
    pub fn covered(&self) -> [f64; 4] {
        self.solids.as_ref().map_or([0.0; 4], |solids| solids.rows.covered_below(self.grid.cells[1]))
    }

    /// The cells from which a value is read at a point in cells, each with its weight, if a surface is in the way of the four nearest.
    pub fn weights_beside(&self, point: [f64; 2]) -> Option<Vec<([isize; 2], f64)>> {
        self.solids.as_ref().filter(|solids| solids.depth(point) > -1.5).map(|solids| solids.weights_beside(point))
    }

    #[inline]
    pub fn aperture(&self, axis: usize, face: usize) -> f64 {
        self.openings.as_ref().map_or(1.0, |it| it.apertures[axis][face])
    }

    #[inline]
    pub fn open(&self, cell: usize) -> f64 {
        self.openings.as_ref().map_or(1.0, |it| it.open[cell])
    }

    #[inline]
    pub fn depth(&self, cell: usize) -> f64 {
        self.openings.as_ref().map_or(f64::NEG_INFINITY, |it| it.depth[cell])
    }

    /// That depth as a field, unless all of the grid is open.
    pub fn depths(&self) -> Option<&[f64]> {
        self.openings.as_ref().map(|it| &it.depth[..])
    }

    /// As [`Compartments::balance`]. Collective.
    pub fn balance(&self, patch: &Patch, total: f64, sinks: &mut Dense) -> f64 {
        self.compartments.balance(patch, self.openings.as_ref().map(|it| &it.open), total, sinks)
    }

    /// Sets a field to 0 on this rank's closed faces across an axis.
    pub fn clear<T: Number>(&self, axis: usize, field: &mut [T]) {
        self.closed[axis].iter().for_each(|faces| field[faces.clone()].fill(T::nearest(0.0)));
    }

    pub fn clear_both(&self, vector: &mut [Dense; 2]) {
        (0..2).for_each(|axis| self.clear(axis, &mut vector[axis]));
    }

    /// Multiplies a vector by the apertures, which turns a velocity into the flux that is stored.
    pub fn narrow(&self, vector: &mut [Dense; 2]) {
        self.clear_both(vector);
        (0..2).for_each(|axis| self.narrowed[axis].iter().for_each(|&(face, aperture)| vector[axis][face] *= aperture));
    }
}
