//! The four sides of a block or of the domain.

use super::{Block, CellMask, Grid, SIDE};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    /// The axis that crosses it.
    pub axis: usize,
    pub is_upper: bool,
}

impl Side {
    /// Left, right, bottom and top.
    pub const ALL: [Self; 4] = [
        Self { axis: 0, is_upper: false },
        Self { axis: 0, is_upper: true },
        Self { axis: 1, is_upper: false },
        Self { axis: 1, is_upper: true },
    ];

    /// The position in [`Self::ALL`].
    pub fn number(self) -> usize {
        2 * self.axis + usize::from(self.is_upper)
    }

    pub fn name(self) -> &'static str {
        ["left", "right", "bottom", "top"][self.number()]
    }

    /// The sign of the way out through it, along its axis.
    pub fn outwards(self) -> f64 {
        if self.is_upper { 1.0 } else { -1.0 }
    }

    /// Whether it is the axis of a body of revolution.
    pub fn is_axis(self, grid: &Grid) -> bool {
        grid.is_axisymmetric && self.number() == 0
    }

    pub fn opposite(self) -> Self {
        Self { is_upper: !self.is_upper, ..self }
    }

    /// The position in [`AROUND`](super::AROUND) of the neighbour beyond it.
    pub fn direction(self) -> usize {
        [3, 5, 1, 7][self.number()]
    }

    /// Its point at a distance along it, in cells.
    pub fn point(self, grid: &Grid, along: f64) -> [f64; 2] {
        let across = if self.is_upper { grid.cells[self.axis] as f64 } else { 0.0 };
        grid.to_world(if self.axis == 0 { [across, along] } else { [along, across] })
    }

    /// The distance along it, in cells, at which the coordinate that runs along it has a value.
    pub fn along(self, grid: &Grid, coordinate: f64) -> f64 {
        grid.to_cells([coordinate; 2])[1 - self.axis]
    }

    /// Its point within the box, for a distance that may lie past a period.
    pub fn wrapped_point(self, grid: &Grid, along: f64) -> [f64; 2] {
        grid.wrap(self.point(grid, along))
    }

    /// How far a point is from it. Both are in cells.
    pub fn height(self, grid: &Grid, point: [f64; 2]) -> f64 {
        if self.is_upper { grid.cells[self.axis] as f64 - point[self.axis] } else { point[self.axis] }
    }

    /// From one place along it to another, in cells, the shorter way around a period.
    pub fn offset(self, grid: &Grid, from: f64, to: f64) -> f64 {
        let count = grid.cells[1 - self.axis] as f64;
        to - from - if grid.periodic[1 - self.axis] { count * ((to - from) / count).round() } else { 0.0 }
    }

    /// The widths of the cells beside it at a distance along it: across it, and along it.
    pub fn stretches(self, grid: &Grid, along: f64) -> [f64; 2] {
        let across = if self.is_upper { grid.cells[self.axis] as f64 - 0.5 } else { 0.5 };
        [grid.stretch(self.axis, across), grid.stretch(1 - self.axis, along)]
    }

    /// Whether it is a wall with room for a parabola between it and the opposite one.
    pub fn is_wall(self, grid: &Grid) -> bool {
        !grid.periodic[self.axis] && grid.cells[self.axis] >= 3
    }
}

impl Block {
    /// Whether one of its sides is on that of the domain.
    pub fn is_at(&self, grid: &Grid, side: Side) -> bool {
        let (first, size) = (self.origin[side.axis], self.size[side.axis]);
        if side.is_upper { first + size == grid.cells[side.axis] } else { first == 0 }
    }

    /// The cells that are beside no wall.
    pub fn off_walls(&self, grid: &Grid) -> CellMask {
        let walls = Side::ALL.into_iter().filter(|&side| side.is_wall(grid) && self.is_at(grid, side));
        walls.fold(self.cells, |cells, side| cells & !self.strip(side, u16::MAX, 1))
    }

    /// The cells along a side.
    pub fn length(&self, side: Side) -> usize {
        self.size[1 - side.axis]
    }

    /// The cell that is `along` a side and `depth` cells in from it. Either may reach into the halo.
    #[inline(always)]
    pub fn cell_from(&self, side: Side, along: isize, depth: isize) -> [isize; 2] {
        let across = if side.is_upper { self.size[side.axis] as isize - 1 - depth } else { depth };
        if side.axis == 0 { [across, along] } else { [along, across] }
    }

    /// One bit for each member of `cells` on a side.
    pub fn on_side(&self, cells: &CellMask, side: Side) -> u16 {
        cells.line(side.axis, if side.is_upper { self.size[side.axis] - 1 } else { 0 })
    }

    /// The cells within `depth` of a side, on the lines across it whose bits are set.
    pub fn strip(&self, side: Side, lines: u16, depth: usize) -> CellMask {
        let size = self.size[side.axis];
        let [from, to] = if side.is_upper { [size.saturating_sub(depth), size] } else { [0, depth.min(size)] };
        match side.axis {
            0 => CellMask::rectangle([from, 0], [to, SIDE]) & CellMask::from_rows(|j| (lines >> j & 1).wrapping_neg()),
            _ => CellMask::rectangle([0, from], [SIDE, to]) & CellMask([lines; SIDE]),
        }
    }
}
