//! Pictures, drawn without Python or a display.

mod animation;
mod arrows;
mod draw;
mod figure;
mod flow;
mod result;
mod scale;
mod scene;
mod snapshot;
pub(crate) mod start;
mod strip;
pub(crate) mod view;

pub use figure::{Figure, Mark, Panel, Series};
pub use scale::Axis;

/// Lines and their images across the line on which the coordinate along an `axis` is `at`. Those that end beside it are joined there.
fn with_mirror_images(mut lines: Vec<Vec<[f64; 2]>>, (axis, at): (usize, f64), spacing: f64) -> Vec<Vec<[f64; 2]>> {
    let moved = |mut point: [f64; 2], factor: f64| {
        point[axis] = at + factor * (point[axis] - at);
        point
    };
    for line in &mut lines {
        let ends = [line.first(), line.last()]
            .map(|end| end.filter(|end| end[axis] - at < 0.51 * spacing).map(|&end| moved(end, 0.0)));
        *line = ends[0].into_iter().chain(line.drain(..)).chain(ends[1]).collect();
    }
    let images: Vec<_> = lines.iter().map(|line| line.iter().map(|&point| moved(point, -1.0)).collect()).collect();
    [lines, images].concat()
}
