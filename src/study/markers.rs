//! Points of a reference interface: traced from the exact shape, or taken from a finer run.

use super::probe::Probe;
use crate::case::Case;
use crate::error::Result;
use crate::geometry::{Distance, Point};
use crate::grid::Grid;
use crate::parallel::Team;
use crate::velocity::Velocity;

const MOST_TRACED: usize = 2000;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Marker {
    pub point: [f64; 2],
    /// The length of interface that it stands for.
    pub length: f64,
    pub curvature: f64,
}

/// The middle of each run of `stride` segments, and the chord over that run.
fn samples(probe: &Probe, stride: usize) -> impl Iterator<Item = (Point, Point)> {
    probe.contours.iter().flat_map(move |line| {
        (0..line.len() - 1).step_by(stride).map(move |first| {
            let last = (first + stride).min(line.len() - 1);
            (
                (Point::from(line[(first + last) / 2]) + line[(first + last).div_ceil(2)].into()) * 0.5,
                Point::from(line[last]) - line[first].into(),
            )
        })
    })
}

pub fn of_run(probe: &Probe) -> Vec<Marker> {
    let marker = |(middle, chord): (Point, Point)| {
        let point = probe.nearest(middle);
        Marker { point: point.into(), length: chord.length(), curvature: probe.curvature(point) }
    };
    samples(probe, 1).map(marker).collect()
}

/// Carries points of the exact shape through the flow by RK4, between each two of `times`.
/// `None` if one of them leaves the box or a phase is let in, as the interface is then not all traced. Collective.
pub fn traced(team: &Team, case: &Case, times: &[f64]) -> Result<Option<Vec<Marker>>> {
    let (grid, start) = (case.grid, Probe::new(&mut case.start(team)?)?);
    let exact = Distance::new(&case.shape, &grid.ungraded(), 2.0)?;
    let all: Vec<_> =
        samples(&start, start.contours.iter().map(Vec::len).sum::<usize>().div_ceil(MOST_TRACED).max(1)).collect();
    let mut velocity = case.motion.velocity();
    // Two close neighbours give each marker its stretch and its curvature.
    let apart = grid.spacing / 20.0;
    let mut triples: Vec<_> = all[team.share(all.len())]
        .iter()
        .map(|&(middle, chord)| [-apart, 0.0, apart].map(|along| exact.nearest(middle + chord.unit() * along)))
        .collect();
    let spans: Vec<_> = triples.iter().map(|triple| (triple[2] - triple[0]).length()).collect();
    let mut stays = !case.boundaries.has_formulas();
    for step in times.windows(2) {
        velocity.source.prepare(team, &grid, &mut Vec::new(), &mut std::iter::empty())?;
        for point in triples.as_flattened_mut() {
            *point = runge_kutta(&mut velocity, &grid, *point, step[0], step[1] - step[0]);
            let cells = grid.to_cells(grid.wrap((*point).into()));
            stays &= (0..2)
                .all(|axis| grid.cells[axis] == 1 || (-0.1..grid.cells[axis] as f64 + 0.1).contains(&cells[axis]));
        }
    }
    let marker = |(([before, here, after], span), (_, chord)): (([Point; 3], f64), &(Point, Point))| {
        let (first, second, across) = (here - before, after - here, (after - before).length());
        let curvature = 2.0 * first.turned().dot(second) / (first.length() * second.length() * across);
        Some(Marker { point: here.into(), length: chord.length() * across / span, curvature }).filter(|_| span > apart)
    };
    let mine: Vec<_> = triples.into_iter().zip(spans).zip(&all[team.share(all.len())]).filter_map(marker).collect();
    let all = team.gather(&mine);
    Ok((!team.any(!stays)).then_some(all))
}

fn runge_kutta(velocity: &mut Velocity, grid: &Grid, point: Point, time: f64, step: f64) -> Point {
    let mut at = |point: Point, time: f64| Point::from(velocity.at_point(grid, point.into(), time));
    let first = at(point, time);
    let second = at(point + first * (step / 2.0), time + step / 2.0);
    let third = at(point + second * (step / 2.0), time + step / 2.0);
    let fourth = at(point + third * step, time + step);
    point + (first + (second + third) * 2.0 + fourth) * (step / 6.0)
}
