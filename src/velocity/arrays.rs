//! One rank's part of a host's velocity.

use std::ops::Range;

use ndarray::{ArrayView2, Axis, s};

use crate::error::{Result, refuse};
use crate::grid::{Grid, Window};

/// A host's arrays of u and v on one rank's cells, for [`Velocity::constant`](crate::Velocity::constant) and
/// [`between`](crate::Velocity::between).
///
/// They are indexed `[j, i]` and may lie in memory in any order, so pass `.t()` of one that is indexed `[i, j]`. Each rank
/// gives any window, or an empty one. Together they must cover the cells near the interface, and agree where they overlap.
#[derive(Clone, Copy)]
pub struct Arrays<'a> {
    pub(super) window: Window,
    pub(super) is_on_faces: bool,
    ghosts: usize,
    components: [ArrayView2<'a, f64>; 2],
}

impl<'a> Arrays<'a> {
    /// At the centres of the window's cells.
    pub fn centers(window: Window, u: ArrayView2<'a, f64>, v: ArrayView2<'a, f64>) -> Self {
        Self { window, is_on_faces: false, ghosts: 0, components: [u, v] }
    }

    /// On a staggered grid: u on each cell's left face, and v on its lower one.
    ///
    /// The arrays may have one more column and row. Of these only the faces on the domain's right and upper wall are
    /// read, which may also be the first ghost cells. Values at the centres are interpolated to fourth order.
    pub fn faces(window: Window, u: ArrayView2<'a, f64>, v: ArrayView2<'a, f64>) -> Self {
        Self { is_on_faces: true, ..Self::centers(window, u, v) }
    }

    /// Tells that the arrays have this many more cells on every side. Those need not be up to date.
    #[must_use]
    pub fn ghosts(self, ghosts: usize) -> Self {
        Self { ghosts, ..self }
    }

    pub(super) fn check(&self, grid: &Grid) -> Result<()> {
        let Self { window, ghosts, .. } = *self;
        if !window.is_empty() && !window.fits(grid) {
            refuse!("velocity arrays on {window:?} reach outside the grid of {:?} cells", grid.cells);
        }
        let [columns, rows] = window.size().map(|count| count.saturating_add(ghosts.saturating_mul(2)));
        let fits =
            |found: usize, least: usize| found.checked_sub(least).is_some_and(|more| more <= self.is_on_faces.into());
        for (axis, (name, values)) in ["u", "v"].into_iter().zip(self.components).enumerate() {
            if !(fits(values.nrows(), rows) && fits(values.ncols(), columns) || window.is_empty() && values.is_empty())
            {
                refuse!(
                    "{name} has the shape (y, x) = {:?}, but {:?} cells with {ghosts} ghost cells need ({rows}, {columns}){}",
                    values.dim(),
                    window.size(),
                    if self.is_on_faces { ", or one more" } else { "" }
                );
            }
            let reaches_wall = self.nodes_of(grid, window).along(axis).end > window.along(axis).end;
            if reaches_wall && values.shape()[1 - axis] == window.size()[axis] {
                refuse!("{name} lacks the faces on the {} wall", ["right", "upper"][axis]);
            }
        }
        Ok(())
    }

    /// The nodes that a rank with some cells answers for: theirs, and any faces on the walls after them.
    pub(super) fn nodes_of(&self, grid: &Grid, cells: Window) -> Window {
        let [x, y] = [0, 1].map(|axis| {
            let Range { start, end } = cells.along(axis);
            start
                ..end
                    + usize::from(
                        self.is_on_faces && end == grid.cells[axis] && !grid.periodic[axis] && !cells.is_empty(),
                    )
        });
        Window::new(x, y)
    }

    /// The rows of a component on some of this rank's nodes, if each lies side by side in memory.
    pub(super) fn rows(&self, component: usize, nodes: Window) -> Option<impl Iterator<Item = &'a [f64]> + use<'a>> {
        let [i, j] = self.window.local(nodes.lower()).map(|index| index + self.ghosts);
        let ([columns, rows], values) = (nodes.size(), self.components[component]);
        let fits = i + columns <= values.ncols() && j + rows <= values.nrows() && values.strides()[1] == 1;
        let row = move |j| &values.index_axis_move(Axis(0), j).to_slice().unwrap_or_default()[i..i + columns];
        fits.then(|| (j..j + rows).map(row))
    }

    /// Copies part of a row of a component. It is NaN along a wall that the component has no faces on.
    pub(super) fn copy_row(&self, component: usize, first: [usize; 2], target: &mut [f64]) {
        let ([i, j], values) = (self.window.local(first).map(|index| index + self.ghosts), &self.components[component]);
        let count = if j < values.nrows() { target.len().min(values.ncols() - i) } else { 0 };
        if count > 0 {
            match values.row(j).to_slice() {
                Some(row) => target[..count].copy_from_slice(&row[i..i + count]),
                None => target.iter_mut().zip(values.slice(s![j, i..i + count])).for_each(|(to, from)| *to = *from),
            }
        }
        target[count..].fill(f64::NAN);
    }
}
