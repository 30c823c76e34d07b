//! A shape from a host's own field.

use ndarray::{Array2, ArrayView2};

use super::Shape;
use super::levels::ends_of_mask;
use super::raster::{Raster, check_size, level_of_fraction};
use crate::error::{Result, refuse};
use crate::grid::{Grid, Window};
use crate::interpolation::Axis;
use crate::parallel::Team;
use crate::scheme::Quantity;

impl Shape {
    /// From values at all of a grid's cells, indexed `[j, i]`: a level set that is positive inside for
    /// [`Quantity::Psi`], or a fraction, diffuse or sharp, for [`Quantity::Alpha`] and [`Quantity::SharpFraction`]. A
    /// mask with other levels, such as 0 and 255, is scaled to one.
    ///
    /// # Errors
    /// If the array does not fit the grid, holds a value that is not finite, or has over 2²⁷ of them.
    pub fn array(grid: &Grid, quantity: Quantity, values: ArrayView2<f64>) -> Result<Self> {
        Self::from_parts(&Team::alone(), grid, quantity, Window::whole(grid), values)
    }

    /// Like [`Self::array`], from a window on each rank. Collective; every rank holds the whole array while the shape lives.
    ///
    /// # Errors
    /// As [`Self::array`], or if the windows do not cover the grid.
    #[cfg(feature = "mpi")]
    pub fn distributed_array(
        communicator: &impl mpi::traits::Communicator,
        grid: &Grid,
        quantity: Quantity,
        window: Window,
        values: ArrayView2<f64>,
    ) -> Result<Self> {
        Self::from_parts(&Team::new(communicator), grid, quantity, window, values)
    }

    fn from_parts(
        team: &Team,
        grid: &Grid,
        quantity: Quantity,
        window: Window,
        values: ArrayView2<f64>,
    ) -> Result<Self> {
        let check = || {
            let [columns, rows] = window.size();
            if ![Quantity::Psi, Quantity::Alpha, Quantity::SharpFraction].contains(&quantity) {
                refuse!("a shape is made from ψ or from a fraction, not from {quantity:?}");
            } else if !(window.is_empty() && values.is_empty() || window.fits(grid) && values.dim() == (rows, columns))
            {
                refuse!(
                    "an array of the shape (y, x) = {:?} does not fit {window:?} of {:?} cells",
                    values.dim(),
                    grid.cells
                );
            }
            check_size(grid.cells[0], grid.cells[1])
        };
        team.agree(check())?;
        let mut whole = Array2::from_elem((grid.cells[1], grid.cells[0]), f64::NAN);
        let cells = team.gather(&[window]).into_iter().flat_map(Window::cells);
        cells
            .zip(team.gather(&Vec::from_iter(values.iter().copied())))
            .for_each(|([i, j], value)| whole[[j, i]] = value);
        if let Some(((j, i), _)) = whole.indexed_iter().find(|(_, value)| !value.is_finite()) {
            refuse!("the array has no finite value for the cell i = {i}, j = {j}");
        }
        let (level, is_sharp) = if quantity == Quantity::Psi {
            (whole, false)
        } else {
            let [empty, full] = ends_of_mask(&whole).unwrap_or([0.0, 1.0]);
            level_of_fraction(whole.mapv_into(|value| (value - empty) / (full - empty)), 0.5)
        };
        Raster::shape(level, [Axis::new("x", grid.centers(0))?, Axis::new("y", grid.centers(1))?], is_sharp, grid)
    }
}
