//! Pictures, drawn without Python or a display.

mod arrows;
mod draw;
mod figure;
mod flow;
mod result;
mod scale;
pub(crate) mod start;
pub(crate) mod view;

pub use figure::{Figure, Mark, Panel, Series};
pub use scale::Axis;

/// Lines and their images across the axis x = 0. Those that end beside it are joined there.
fn with_mirror_images(mut lines: Vec<Vec<[f64; 2]>>, spacing: f64) -> Vec<Vec<[f64; 2]>> {
    for line in &mut lines {
        let ends =
            [line.first(), line.last()].map(|end| end.filter(|end| end[0] < 0.51 * spacing).map(|end| [0.0, end[1]]));
        *line = ends[0].into_iter().chain(line.drain(..)).chain(ends[1]).collect();
    }
    let images: Vec<_> = lines.iter().map(|line| line.iter().map(|&[x, y]| [-x, y]).collect()).collect();
    [lines, images].concat()
}
