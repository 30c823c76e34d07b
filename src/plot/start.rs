//! The picture of a case before it runs: its shape and its velocity.

use std::path::Path;

use ndarray::Array2;

use super::arrows::arrows;
use super::figure::Shading;
use super::{Figure, Mark, Panel, Series};
use crate::case::Case;
use crate::error::{Result, refuse};
use crate::geometry::Bounds;
use crate::grid::{Grid, Window};
use crate::scheme::Quantity;

fn at<T: Copy>(values: &Array2<T>, grid: &Grid, point: [f64; 2]) -> T {
    let point = if grid.is_axisymmetric { [point[0].abs(), point[1]] } else { point };
    let [i, j] = [0, 1].map(|axis| (grid.to_cells(point)[axis] as usize).min(grid.cells[axis] - 1));
    values[[j, i]]
}

pub fn draw(case: &Case, path: &Path) -> Result<()> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        refuse!("--plot writes a PNG image, so {} should end in .png", path.display());
    }
    let (fine, coarse) = (case.grid.coarsened(1024), case.grid.coarsened(256));
    let mut interface = case.interface_on(fine)?;
    let solids = interface.solids().cloned();
    let is_open = |grid: &Grid, cell| solids.as_ref().is_none_or(|it| it.depth(fine.to_cells(grid.center(cell))) < 0.0);
    let mut alpha = interface.field(Quantity::Alpha, Window::whole(&fine))?;
    alpha.indexed_iter_mut().filter(|((j, i), _)| !is_open(&fine, [*i, *j])).for_each(|(_, value)| *value = f64::NAN);
    let mut flow = case.motion.velocity();
    let velocities = Array2::from_shape_fn((coarse.cells[1], coarse.cells[0]), |(j, i)| {
        if is_open(&coarse, [i, j]) { flow.at(&coarse, [i, j], case.timing.start) } else { [f64::NAN; 2] }
    });
    let speeds = velocities.mapv(|[u, v]| u.hypot(v));
    // A singular point must not fade all else.
    let mut sorted: Vec<_> = speeds.iter().copied().filter(|speed| speed.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let fastest = sorted.get(sorted.len() * 995 / 1000).copied().filter(|&speed| speed > 0.0).unwrap_or(1.0);

    let (lower, upper, contours) = (case.grid.lower, case.grid.upper(), interface.contours());
    let is_mirrored = case.grid.is_axisymmetric;
    let (lower, contours) = if is_mirrored {
        ([-upper[0], lower[1]], super::with_mirror_images(contours, (0, 0.0), fine.spacing))
    } else {
        (lower, contours)
    };
    let outline = |color| Series::of_lines("", color, Mark::Line, &contours);
    let arrows = arrows(Bounds { lower, upper }, fastest, |point| {
        let [u, v] = at(&velocities, &coarse, point);
        [if is_mirrored { u * point[0].signum() } else { u }, v]
    });
    let title = if sorted.len() < speeds.len() { "speed, grey where there is none" } else { "speed" };
    let panels = [
        Panel {
            shading: Some(Shading { value: Box::new(|point| at(&alpha, &fine, point)), range: [0.0, 1.0] }),
            ..Panel::map("alpha", lower, upper, [outline(0)])
        },
        Panel {
            shading: Some(Shading { value: Box::new(|point| at(&speeds, &coarse, point)), range: [0.0, fastest] }),
            ..Panel::map(title, lower, upper, [arrows, outline(1)])
        },
    ];
    Figure::new("The case at its start", 2, panels).save(path)
}
