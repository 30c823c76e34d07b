//! Getting fields and contours out of an interface.

use ndarray::Array2;

use super::{BandBlock, Interface};
use crate::error::Result;
use crate::grid::{Cells, Landmark, Place, Plateaus, Side, Sizes, SparseField, Tile, Window};
use crate::parallel::{Exact, Outbox};
use crate::scheme::contour::{in_square, join, outside_solid};
use crate::scheme::derived::Derive;
use crate::scheme::{Quantity, contact};
use crate::simd::vectorized;

/// A field on a block, on its way to another rank.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Piece {
    pub place: Place,
    /// Which of the quantities it holds.
    pub field: usize,
    /// 1 if most of the block's cells are inside. The rest is padding.
    pub is_mostly_inside: [u64; 6],
    pub values: Cells,
}

impl Interface {
    /// A field on a window of the grid, indexed `[j, i]` from the window's first cell.
    /// Collective: each rank asks for any window, or an empty one. In a time loop, [`Self::fill`] is far cheaper.
    ///
    /// # Errors
    /// If a rank's window reaches outside the grid.
    pub fn field(&mut self, quantity: Quantity, window: Window) -> Result<Array2<f64>> {
        let windows = self.team.gather_windows(&self.grid, window)?;
        Ok(self.sparse_fields(&[quantity], &windows, |rank| rank)[0].dense(window))
    }

    /// The contour ψ = 0 as lines of points `[x, y]`, with the phase on their left. Collective: every rank
    /// gets all of it.
    ///
    /// A closed line ends on its first point. Others end at the outermost cell centres or, across a period,
    /// one cell beyond.
    pub fn contours(&mut self) -> Vec<Vec<[f64; 2]>> {
        let (grid, mut tile, mut mine) = (self.grid, Tile::ZERO, Vec::new());
        for (block, masks) in
            self.band.subdomain.blocks.iter().zip(&self.band.masks).filter(|(_, masks)| !masks.cut.is_empty())
        {
            tile.gather(&self.band.psi, block, 1);
            for cell in masks.cut.cells() {
                let all =
                    in_square(&grid, block.global(cell), |right, up| tile.near(cell, right as isize, up as isize));
                mine.extend(all.filter_map(|ends| match self.solids() {
                    Some(solids) => outside_solid(ends, ends.map(|end| solids.depth(grid.to_cells(end)))),
                    None => Some(ends),
                }));
            }
        }
        join(self.team.gather(&mine))
    }

    pub(crate) fn is_mostly_inside(&self) -> bool {
        2.0 * self.diagnostics().area > self.grid.area_in_cells() * self.grid.spacing.powi(2)
    }

    /// This rank's part of the sum of a field's size over the band, with lengths in cells.
    pub(crate) fn band_sum(&self, quantity: Quantity) -> Exact {
        let (mut total, unit) = (Exact::default(), quantity.unit(self.grid.spacing));
        for at in self.band_blocks() {
            let (values, sizes) = (self.on_block(quantity, at), Sizes::of(&self.grid, &self.widths, at.block));
            total += at.masks.band.cells().map(|cell| values[cell].abs() / unit * sizes.weight_of(cell)).sum::<f64>();
        }
        total
    }

    /// A field on one of this rank's blocks.
    pub(crate) fn on_block(&self, quantity: Quantity, at: BandBlock) -> Cells {
        let mut tile = Tile::ZERO;
        self.gather(at, &mut tile);
        self.derive(quantity, at, &tile)
    }

    /// For [`Self::derive`].
    pub(super) fn gather(&self, at: BandBlock, tile: &mut Tile) {
        vectorized!(self.simd, |_simd| at.gather(tile, Derive::HALO));
        self.boundaries.impose_angles(&self.grid, at.block, self.time(), tile);
    }

    pub(super) fn derive(&self, quantity: Quantity, at: BandBlock, psi: &Tile) -> Cells {
        let (zones, sizes) = (self.scheme.zones(), Sizes::of(&self.grid, &self.widths, at.block));
        let derive = Derive { quantity, zones, order: self.scheme.face_order, spacing: self.grid.spacing, sizes };
        let apply = |psi: &Tile| vectorized!(self.simd, |simd| derive.apply(simd, psi));
        let Some(axis) = [Quantity::FaceKappaX, Quantity::FaceKappaY].iter().position(|&it| it == quantity) else {
            return apply(psi);
        };
        // With its mirror image, a contour's tension would pull it square to an open side.
        let sides =
            || Side::ALL.into_iter().filter(|&side| side.is_wall(&self.grid) && at.block.is_at(&self.grid, side));
        let mut continued = None;
        for (side, parts) in sides().filter_map(|side| Some((side, self.boundaries.sides[side.number()].as_ref()?))) {
            let has_no_angle = |along: isize| parts.has_no_angle(at.block.origin[1 - side.axis] as isize + along);
            contact::extrapolate(at.block, side, continued.get_or_insert_with(|| psi.clone()), 1.0, has_no_angle);
        }
        let mut values = apply(continued.as_ref().unwrap_or(psi));
        // A side's own faces have no crossing, whatever lies beyond them.
        for side in sides().filter(|&side| side == Side { axis, is_upper: false }) {
            (0..at.block.length(side)).for_each(|k| values[if axis == 0 { [0, k] } else { [k, 0] }] = 0.0);
        }
        values
    }

    /// The sides of the blocks without cells, in the rows of the `windows` that this rank owns. Collective.
    pub(super) fn plateaus(&self, windows: &[Window], owner: impl Fn(usize) -> usize) -> Plateaus {
        let (grid, mut outbox) = (&self.grid, Outbox::default());
        let landmarks: Vec<_> = self.band_blocks().map(|at| Landmark::new(grid, at.block.place, at.psi)).collect();
        let rows: Vec<_> =
            self.band_blocks().map(|at| Window::new(0..grid.cells[0], at.block.window().along(1))).collect();
        Window::overlaps(windows, &rows).for_each(|(window, k)| outbox.post(owner(window), landmarks[k]));
        let last_column: Vec<_> =
            landmarks.into_iter().filter(|mark| mark.place.0[0] == grid.last_place().0[0]).collect();
        Plateaus::new(
            grid,
            [self.team.deliver(outbox), self.team.gather(&last_column)].concat(),
            self.state.corner_inside,
        )
    }

    /// Sends fields to the ranks that own `windows`, and returns what covers this rank's. Collective.
    pub(crate) fn sparse_fields(
        &self,
        quantities: &[Quantity],
        windows: &[Window],
        owner: impl Fn(usize) -> usize,
    ) -> Vec<SparseField> {
        let (grid, team) = (&self.grid, &self.team);
        let band: Vec<_> = self.band_blocks().collect();
        let blocks: Vec<_> = band.iter().map(|at| at.block.window()).collect();
        let mut pieces = Outbox::default();
        for (window, k) in Window::overlaps(windows, &blocks) {
            for (field, &quantity) in quantities.iter().enumerate() {
                let (place, values) = (band[k].block.place, self.on_block(quantity, band[k]));
                pieces.post(owner(window), Piece { place, field, is_mostly_inside: [0; 6], values });
            }
        }
        let (plateaus, pieces) = (self.plateaus(windows, &owner), team.deliver(pieces));
        let sparse = |(field, quantity): (usize, &Quantity)| SparseField {
            grid: *grid,
            blocks: pieces.iter().filter(|it| it.field == field).map(|piece| (piece.place, piece.values)).collect(),
            plateaus: plateaus.clone(),
            on_plateau: quantity.on_plateau(self.scheme.zones().edge * grid.spacing),
        };
        quantities.iter().enumerate().map(sparse).collect()
    }
}
