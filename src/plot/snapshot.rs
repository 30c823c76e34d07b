//! One frame as a picture needs it: closed outlines to fill, and a field to shade.

use ndarray::{Array2, Zip};

use super::view::{Pictures, Shown};
use crate::error::Result;
use crate::fluid::SOLID_NAME;
use crate::grid::{Grid, Window};
use crate::scheme::Quantity;
use crate::scheme::contour::{join, segments};

/// A picture has fewer pixels than this along a side, so no more cells are read.
const MOST_CELLS: usize = 1600;
/// This part of a field's values may lie beyond each end of its colours, so that a few cells do not fade all others.
const OUTLIERS: f64 = 1e-3;

/// Its points are in parts of the picture's width and height, from the lower left corner.
pub struct Snapshot {
    pub label: String,
    /// They close outside the picture.
    pub loops: Vec<Vec<[f64; 2]>>,
    pub solids: Vec<Vec<[f64; 2]>>,
    pub field: Option<Field>,
}

pub struct Field {
    /// At every few cells of the window, indexed `[j, i]`. Those in solids are NaN.
    values: Array2<f64>,
    /// The window as a grid, and how many of its cells go to a value.
    grid: Grid,
    stride: f64,
    mirrored: [bool; 2],
    is_odd: bool,
}

impl Field {
    /// By bilinear interpolation.
    pub fn at(&self, point: [f64; 2]) -> f64 {
        let folded = [0, 1].map(|axis| if self.mirrored[axis] { 2.0 * point[axis] - 1.0 } else { point[axis] });
        let [across, up] = [0, 1].map(|axis| {
            let last = self.values.shape()[1 - axis] - 1;
            let position = (self.grid.position(axis, folded[axis].abs() * self.grid.extent(axis)) / self.stride - 0.5)
                .clamp(0.0, last as f64);
            [(position as usize, 1.0 - position.fract()), (last.min(position as usize + 1), position.fract())]
        });
        let terms = up.iter().flat_map(|&(j, a)| across.map(|(i, b)| (a * b, self.values[[j, i]])));
        let (weight, sum) =
            terms.filter(|it| !it.1.is_nan()).fold((0.0, 0.0), |all, it| (all.0 + it.0, all.1 + it.0 * it.1));
        let value = if weight > 0.0 { sum / weight } else { 0.0 };
        if self.is_odd && folded[0] * folded[1] < 0.0 { -value } else { value }
    }
}

/// ∂v/∂x − ∂u/∂y by central differences, and by one-sided ones at the ends.
fn vorticity(u: &Array2<f64>, v: &Array2<f64>, centers: [Vec<f64>; 2]) -> Array2<f64> {
    let around = |index: usize, count: usize| (index.saturating_sub(1), (index + 1).min(count - 1));
    Array2::from_shape_fn(u.dim(), |(j, i)| {
        let ((left, right), (below, above)) = (around(i, u.ncols()), around(j, u.nrows()));
        let slope = |difference: f64, length: f64| if length > 0.0 { difference / length } else { 0.0 };
        slope(v[[j, right]] - v[[j, left]], centers[0][right] - centers[0][left])
            - slope(u[[above, i]] - u[[below, i]], centers[1][above] - centers[1][below])
    })
}

impl Pictures<'_> {
    fn stride(&self) -> usize {
        self.window.size()[0].max(self.window.size()[1]).div_ceil(MOST_CELLS)
    }

    /// How many of the cells that are read lie along each side of the window, which is no whole number.
    fn extent(&self) -> [f64; 2] {
        self.window.size().map(|cells| cells as f64 / self.stride() as f64)
    }

    pub(super) fn snapshot(&self, frame: usize) -> Result<Snapshot> {
        let psi = self.result.sparse_field(frame, Quantity::Psi)?;
        let solids = self.result.solid()?.map(|depth| self.loops(|[i, j]| depth[[j, i]])).unwrap_or_default();
        Ok(Snapshot {
            label: self.time_label(frame),
            loops: self.loops(|cell| psi.value(cell)),
            solids,
            field: self.shown_field(frame)?,
        })
    }

    /// Around where a `level` is positive. They go on for a cell past the picture, and beyond that all is outside.
    fn loops(&self, level: impl Fn([usize; 2]) -> f64) -> Vec<Vec<[f64; 2]>> {
        let stride = self.stride() as isize;
        let (grid, counts) = (&self.result.header.grid, self.extent().map(|extent| extent.ceil() as isize));
        let first = [0, 1].map(|axis| if self.mirrored[axis] { -counts[axis] } else { 0 } - 2);
        let [columns, rows] = [0, 1].map(|axis| {
            let cell = |node: isize| {
                let node = if self.mirrored[axis] && node < 0 { -1 - node } else { node };
                let (cell, count) =
                    (self.window.lower()[axis] as isize + node * stride + stride / 2, grid.cells[axis] as isize);
                Some(if grid.periodic[axis] { cell.rem_euclid(count) } else { cell.clamp(0, count - 1) } as usize)
            };
            Vec::from_iter([None].into_iter().chain((first[axis] + 1..=counts[axis]).map(cell)).chain([None]))
        });
        let value = |(j, i): (usize, usize)| {
            columns[i].zip(rows[j]).map_or(-self.result.header.plateau, |(i, j)| level([i, j]))
        };
        let (values, mut found) = (Array2::from_shape_fn((rows.len(), columns.len()), value), Vec::new());
        for cell @ [i, j] in Window::at([0, 0], [columns.len() - 1, rows.len() - 1]).cells() {
            let corners = [values[[j, i]], values[[j, i + 1]], values[[j + 1, i + 1]], values[[j + 1, i]]];
            found
                .extend(segments(corners).map(|ends| ends.map(|end| [0, 1].map(|axis| cell[axis] as f64 + end[axis]))));
        }
        let shown = grid.part(self.window);
        let in_picture = |point: [f64; 2]| {
            let positions = [0, 1].map(|axis| (point[axis] + first[axis] as f64 + 0.5) * stride as f64);
            let parts = [0, 1].map(|k| shown.offset(k, positions[k].abs()).copysign(positions[k]) / shown.extent(k));
            [0, 1].map(|axis| if self.mirrored[axis] { parts[axis].midpoint(1.0) } else { parts[axis] })
        };
        join(found).into_iter().map(|line| line.into_iter().map(in_picture).collect()).collect()
    }

    fn shown_field(&self, frame: usize) -> Result<Option<Field>> {
        let read = |name: &str| self.result.flow_field(frame, name, self.window, self.stride());
        let grid = self.result.header.grid.part(self.window);
        let mut values = match self.shown {
            Shown::Phase => return Ok(None),
            Shown::Pressure => read("p")?,
            Shown::Scalar(name) => read(name)?,
            Shown::Speed => Zip::from(&read("u")?).and(&read("v")?).map_collect(|u, v| u.hypot(*v)),
            Shown::Vorticity if self.result.header.has_field("vorticity") => read("vorticity")?,
            Shown::Vorticity => vorticity(
                &read("u")?,
                &read("v")?,
                [0, 1].map(|axis| grid.centers(axis).into_iter().step_by(self.stride()).collect()),
            ),
        };
        if self.result.header.has_field(SOLID_NAME) {
            values
                .zip_mut_with(&read(SOLID_NAME)?, |value, &depth| *value = if depth < 0.0 { *value } else { f64::NAN });
        }
        Ok(Some(Field {
            values,
            grid,
            stride: self.stride() as f64,
            mirrored: self.mirrored,
            is_odd: self.shown == Shown::Vorticity,
        }))
    }

    /// One range of colours for some frames. If it holds both signs, its middle is 0.
    pub(super) fn color_range(&self, frames: &[usize]) -> Result<Option<[f64; 2]>> {
        let mut samples = Vec::new();
        for &frame in frames {
            let Some(Field { values, .. }) = self.shown_field(frame)? else { return Ok(None) };
            samples.extend(values.iter().step_by(values.len() / 20_000 * 2 + 1).filter(|value| value.is_finite()));
        }
        samples.sort_unstable_by(f64::total_cmp);
        let at = |part: f64| samples.get((part * samples.len() as f64) as usize).copied().unwrap_or(0.0);
        let (low, high) = (at(OUTLIERS), at(1.0 - OUTLIERS));
        let most = Some(high.abs().max(low.abs())).filter(|&most| most > 0.0).unwrap_or(1.0);
        Ok(Some(match self.shown {
            Shown::Speed => [0.0, most],
            Shown::Pressure if low < high && low > -0.1 * high => [low.max(0.0), high],
            Shown::Scalar(_) if low < high => [low, high],
            _ => [-most, most],
        }))
    }
}
