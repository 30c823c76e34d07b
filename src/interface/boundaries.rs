//! The sides as the interface sees them: their contact angles, and which of them fluid may cross.

use std::sync::Arc;

use super::{BlockData, Interface};
use crate::boundary::{Boundary, Kind, Layout};
use crate::error::{Result, refuse};
use crate::expression::Expression;
use crate::grid::{Block, Cells, Grid, HALO, Place, Side, Tile, Window};
use crate::parallel::Outbox;
use crate::scheme::contact;
use crate::solid::{Piece, Solids};

/// So many cells of wall beside an inlet have its ghosts, as the stencils of a contour on its rim reach that far.
const RIM: isize = 3;

#[derive(Clone)]
pub(super) struct Part {
    pub kind: Kind,
    /// It is positive where the inside fluid enters.
    pub phase: Option<Expression>,
    /// The receding and the advancing one, or one for both.
    pub angles: Vec<Expression>,
}

/// One side. Cells along it may lie past its ends.
#[derive(Clone)]
pub(super) struct Parts {
    pub layout: Layout,
    pub parts: Vec<Part>,
}

#[derive(Clone, Default)]
pub struct Boundaries {
    pub given: [Boundary; 4],
    /// `None` for a side without parts, formulas or an outflow.
    pub(super) sides: [Option<Parts>; 4],
    pub solids: Option<Arc<Solids>>,
    /// Those of each of their walls.
    pub angles_of_solids: Vec<Vec<Expression>>,
    /// The cells along each side where a solid lies on it that is too thin to hold a centre.
    coated: [Vec<isize>; 4],
}

impl Part {
    /// Whether the contour passes it freely, or is pinned to it.
    fn has_no_angle(&self) -> bool {
        self.kind == Kind::Outflow || self.kind == Kind::Inflow && self.phase.is_some()
    }
}

impl Parts {
    fn new(boundary: &Boundary, grid: &Grid, side: Side) -> Result<Self> {
        let part = |part: &Boundary| {
            let angles = [&part.contact_angle, &part.advancing_angle].into_iter().flatten();
            let angles = angles.map(|text| Expression::new(text)).collect::<Result<_>>()?;
            Ok(Part { kind: part.kind, phase: Expression::optional(&part.phase)?, angles })
        };
        Ok(Self {
            layout: Layout::new(boundary, grid, side),
            parts: boundary.each_part().map(part).collect::<Result<_>>()?,
        })
    }

    fn any_on(&self, cell: isize, test: impl Fn(&Part) -> bool) -> bool {
        self.layout.on_face(cell).any(|piece| test(&self.parts[piece.part]))
    }

    fn is_at_inlet(&self, cell: isize) -> bool {
        let is_inlet = |part: &Part| part.kind == Kind::Inflow && part.phase.is_some();
        self.parts.iter().any(is_inlet) && (cell - RIM..=cell + RIM).any(|cell| self.any_on(cell, is_inlet))
    }

    /// Whether fluid may cross at a cell. A given velocity crosses any wall without an angle, unless the side is in parts.
    pub fn is_open(&self, cell: isize) -> bool {
        match &self.parts[..] {
            [whole] => whole.angles.is_empty(),
            _ => self.any_on(cell, |part| part.kind.is_open() || part.phase.is_some()),
        }
    }

    /// Whether ψ goes on past the side there as it does where fluid crosses.
    pub fn is_continued(&self, cell: isize) -> bool {
        self.is_open(cell) || self.is_at_inlet(cell)
    }

    pub fn has_no_angle(&self, cell: isize) -> bool {
        self.any_on(cell, Part::has_no_angle) || self.is_at_inlet(cell)
    }

    fn has_angles(&self) -> bool {
        self.parts.iter().any(|part| !part.angles.is_empty())
    }

    pub fn has_phase(&self) -> bool {
        self.parts.iter().any(|part| part.phase.is_some())
    }
}

impl Boundaries {
    pub fn new(given: [Boundary; 4], grid: &Grid) -> Result<Self> {
        let mut sides = [const { None }; 4];
        for (side, boundary) in Side::ALL.into_iter().zip(&given) {
            if *boundary != Boundary::slip() && *boundary != Boundary::wall() {
                sides[side.number()] = Some(Parts::new(boundary, grid, side)?);
            }
        }
        Ok(Self { given, sides, ..Self::default() })
    }

    pub fn with_solids(self, solids: Option<Arc<Solids>>) -> Result<Self> {
        let angles = solids
            .iter()
            .flat_map(|it| &it.walls)
            .map(|wall| wall.angles.iter().map(|text| Expression::new(text)).collect());
        let coated = Side::ALL.map(|side| solids.as_ref().map(|solids| solids.coating_on(side)).unwrap_or_default());
        Ok(Self { angles_of_solids: angles.collect::<Result<_>>()?, coated, solids, ..self })
    }

    pub(super) fn has_unsteady_angles(&self) -> bool {
        let of_sides = self.sides.iter().flatten().flat_map(|it| &it.parts).map(|part| &part.angles);
        of_sides.chain(&self.angles_of_solids).flatten().any(|angle| angle.is_unsteady)
    }

    /// The stretches of each side that no solid covers, in cells.
    pub fn openings(&self, grid: &Grid) -> [Vec<[f64; 2]>; 4] {
        let whole = |side: Side| vec![[0.0, grid.cells[1 - side.axis] as f64]];
        Side::ALL.map(|side| self.solids.as_ref().map_or_else(|| whole(side), |solids| solids.openings_on(side)))
    }

    /// Each face of a side that borders on fluid, with the number of the compartment into which the solids shut that.
    pub fn open_faces<'a>(&'a self, grid: &'a Grid, side: Side) -> impl Iterator<Item = (isize, usize)> + 'a {
        (0..grid.cells[1 - side.axis]).filter_map(move |along| {
            let (Some(solids), count) = (&self.solids, grid.cells[side.axis]) else { return Some((along as isize, 0)) };
            let (mut face, mut cell) = ([along as isize; 2], [along; 2]);
            (face[side.axis], cell[side.axis]) = if side.is_upper { (count as isize, count - 1) } else { (0, 0) };
            Some((along as isize, solids.rows.region_at(cell).filter(|_| solids.aperture(side.axis, face) > 0.0)?))
        })
    }

    /// For each compartment, whether it reaches an outflow.
    pub fn drained_compartments(&self, grid: &Grid) -> Vec<bool> {
        let mut is_drained = vec![false; self.solids.as_ref().map_or(1, |solids| solids.rows.sizes.len())];
        for (side, parts) in
            Side::ALL.into_iter().zip(&self.sides).filter_map(|(side, parts)| Some((side, parts.as_ref()?)))
        {
            let outlets =
                self.open_faces(grid, side).filter(|it| parts.any_on(it.0, |part| part.kind == Kind::Outflow));
            outlets.for_each(|(_, compartment)| is_drained[compartment] = true);
        }
        is_drained
    }

    /// The solids on a block, if any is near it.
    #[inline]
    pub(super) fn solids_on(&self, block: &Block) -> Option<(&Solids, &Piece)> {
        let solids = self.solids.as_deref()?;
        Some((solids, solids.piece(block.place)?))
    }

    /// The halo that a kernel of some reach needs.
    #[inline(always)]
    pub fn halo(&self, reach: usize) -> usize {
        let is_coated = self.coated.iter().any(|cells| !cells.is_empty());
        if is_coated || self.sides.iter().flatten().any(Parts::has_angles) { HALO } else { reach }
    }

    /// A block's sides that have a contact angle. Each comes with the least and the most cos θ at the cells along it that have one.
    pub fn angled_sides<'a>(
        &'a self,
        grid: &'a Grid,
        block: &'a Block,
        time: f64,
    ) -> impl Iterator<Item = (Side, impl FnMut(isize) -> Option<[f64; 2]>)> + 'a {
        Side::ALL.into_iter().zip(&self.sides).filter_map(move |(side, parts)| {
            let (parts, mut last) =
                (parts.as_ref().filter(|it| it.has_angles() && block.is_at(grid, side))?, (90.0, 0.0));
            Some((side, move |along: isize| {
                let cell = block.origin[1 - side.axis] as isize + along;
                let along = parts.layout.within(cell as f64 + 0.5);
                let angles = &parts.parts[parts.layout.part_at(along)].angles;
                let mut cosine = |angle: &Expression| {
                    let degrees = angle.at(side.wrapped_point(grid, along), time);
                    if degrees != last.0 {
                        last = (degrees, contact::cosine(degrees));
                    }
                    last.1
                };
                let most = cosine(angles.first().filter(|_| !parts.is_continued(cell))?);
                Some(
                    [angles.get(1).map_or(most, cosine).min(most), most]
                        .map(|it| contact::in_cells(it, side.stretches(grid, along))),
                )
            }))
        })
    }

    /// Replaces the mirror images in a tile of ψ that holds the whole [`Self::halo`].
    #[inline(always)]
    pub fn impose_angles(&self, grid: &Grid, block: &Block, time: f64, tile: &mut Tile) {
        if self.halo(0) > 0 {
            self.angled_sides(grid, block, time).for_each(|(side, cosine)| contact::impose(block, side, tile, cosine));
            for (side, cells) in
                Side::ALL.into_iter().zip(&self.coated).filter(|it| !it.1.is_empty() && block.is_at(grid, it.0))
            {
                let cell = |along: isize| {
                    (block.origin[1 - side.axis] as isize + along).rem_euclid(grid.cells[1 - side.axis] as isize)
                };
                contact::extrapolate(block, side, tile, 0.0, |along| cells.binary_search(&cell(along)).is_ok());
            }
        }
    }

    pub fn has_formulas(&self) -> bool {
        self.sides.iter().flatten().any(Parts::has_phase)
    }

    /// The blocks along the walls that have a formula.
    pub fn places<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = Place> + 'a {
        let has_phase = |side: &Side| self.sides[side.number()].as_ref().is_some_and(Parts::has_phase);
        Side::ALL.into_iter().filter(has_phase).flat_map(|side| places_along(grid, side))
    }
}

pub(super) fn places_along(grid: &Grid, side: Side) -> impl Iterator<Item = Place> + use<> {
    let across = if side.is_upper { grid.last_place().0[side.axis] } else { 0 };
    let place = move |along| Place(if side.axis == 0 { [across, along] } else { [along, across] });
    (0..grid.blocks_along(1 - side.axis) as u32).map(place)
}

impl Interface {
    /// Sets the left, right, lower and upper side. Collective.
    ///
    /// # Errors
    /// If a periodic side or an axis is given any but the default, a value is out of range, or the ranks give different ones.
    pub fn set_boundaries(&mut self, sides: [Boundary; 4]) -> Result<()> {
        if !self.team.all_say(&format!("{sides:?}")) {
            refuse!("all ranks must give the same boundaries");
        }
        for (boundary, side) in sides.iter().zip(Side::ALL) {
            if let Some((key, problem)) = boundary.each_part().find_map(|it| it.misfit(side, &self.grid, &self.scheme))
            {
                refuse!("boundary.{}.{key}: {problem}", side.name());
            }
        }
        self.boundaries = Boundaries::new(sides, &self.grid)?.with_solids(self.boundaries.solids.clone())?;
        self.state.entering = Default::default();
        self.add_inlets(self.boundaries.places(&self.grid).collect())
    }

    /// Makes the blocks at some `places` on the sides, and finds every block's inlets again. Collective.
    pub(super) fn add_inlets(&mut self, places: Vec<Place>) -> Result<()> {
        let (plateaus, mut outbox) = (self.plateaus(&[Window::whole(&self.grid)], |_| 0), Outbox::default());
        for &place in places.iter().filter(|_| self.team.is_root()) {
            let psi = Cells::filled(self.scheme.zones().plateau(plateaus.is_inside(place)));
            outbox.post(self.band.subdomain.partition.owner(place.key()), BlockData::new(place, psi));
        }
        let mut blocks: Vec<_> = (0..self.band.work.len()).map(|index| self.block_data(index)).collect();
        blocks.extend(self.team.deliver(outbox));
        blocks.sort_by_cached_key(|data| data.place.key());
        blocks.dedup_by_key(|data| data.place);
        let state = super::State { has_inlets: self.state.has_inlets || !places.is_empty(), ..self.state.clone() };
        let (team, boundaries) = (self.team.duplicate(), self.boundaries.clone());
        *self = Self::from_blocks(team, self.grid, self.scheme, boundaries, state, &blocks)?;
        Ok(())
    }

    /// The sides with the solids.
    pub(crate) fn walls(&self) -> &Boundaries {
        &self.boundaries
    }

    /// The left, right, lower and upper side.
    pub fn boundaries(&self) -> &[Boundary; 4] {
        &self.boundaries.given
    }
}
