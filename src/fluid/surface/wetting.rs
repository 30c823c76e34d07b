//! Young's force at the contact lines.
//!
//! Along a contour, κ = d(cos φ)/dy, with φ its angle to a wall and y the height above that. So κ must add up to
//! cos φ − cos θ from the wall to any height. Beside the wall it misses that a little, as ψ there is partly the distance to
//! a contour beyond the wall, and a flat drop's radius would magnify the miss. So the defect is added back.
//!
//! On an inflow, the contour is pinned where the phase changes, and θ is whatever leads it there.

use std::cell::RefCell;

use super::contour::Crossing;
use crate::boundary::{Boundary, Kind, compile};
use crate::error::Result;
use crate::expression::Program;
use crate::fluid::mesh::{Dense, Patch};
use crate::grid::{Grid, Side};
use crate::scheme::contact;

/// The rows of cells that are looked at. The stencil of the last one's normal ends at the wall.
const ROWS: usize = 3;
const HEIGHT: f64 = ROWS as f64 - 0.5;
/// The weights of the rows' values in an integral up to the last one's centres.
const WEIGHTS: [f64; ROWS] = [1.0, 1.125, 0.375];
/// How far a contour may go along the wall from one row to the next, in cells.
const FLATTEST: f64 = 8.0;

/// Where the contour crosses one of the rows. Lengths are in cells.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct RowCrossing {
    side: usize,
    row: usize,
    along: f64,
    /// 1 if the inside fluid lies further along, and otherwise −1.
    sense: f64,
    kappa: f64,
    /// cos φ.
    cosine: f64,
}

struct ContactLine {
    crossings: [RowCrossing; ROWS],
    /// By how much the integral of κ falls short of cos φ − cos θ.
    defect: f64,
}

/// What holds the contour on a side: a contact angle, or the rim of an inlet.
#[derive(Clone)]
enum Condition {
    Angle(RefCell<Program>),
    Phase(Program),
}

#[derive(Clone)]
pub struct Wetting([Option<Condition>; 4]);

/// The part of the defect that is added at a height. With the [`WEIGHTS`], the parts add up to 1.
fn defect_profile(height: f64) -> f64 {
    (1.0 - height / HEIGHT).max(0.0) / 1.25
}

/// This rank's cells near a side, with their rows.
fn rows_beside(patch: &Patch, side: Side) -> impl Iterator<Item = (usize, [isize; 2])> {
    let (last, along) = (patch.grid.cells[side.axis] - 1, patch.span(1 - side.axis, [0; 2]));
    let rows = (0..ROWS).map(move |row| (row, if side.is_upper { last - row } else { row }));
    rows.filter(move |(_, index)| patch.window.along(side.axis).contains(index)).flat_map(move |(row, index)| {
        along
            .clone()
            .map(move |along| (row, if side.axis == 0 { [index as isize, along] } else { [along, index as isize] }))
    })
}

impl RowCrossing {
    fn at(
        patch: &Patch,
        (psi, kappa): (&Dense, &[Dense; 2]),
        side: Side,
        row: usize,
        cell: [isize; 2],
    ) -> Option<Self> {
        let (axis, face) = (1 - side.axis, patch.frame.index(cell));
        let Crossing { point, kappa, .. } = Crossing::on(patch, (psi, kappa), axis, cell)?;
        let cosine = |index: usize| {
            let slope = [0, 1].map(|axis| {
                let step = patch.frame.steps(axis)[0] as usize;
                8.0 * (psi[index + step] - psi[index - step]) - (psi[index + 2 * step] - psi[index - 2 * step])
            });
            (if side.is_upper { 1.0 } else { -1.0 }) * slope[side.axis] / slope[0].hypot(slope[1]).max(1e-300)
        };
        let (back, before) = (cell[axis] as f64 + 0.5 - point[axis], patch.frame.before(face, axis));
        Some(Self {
            side: side.number(),
            row,
            along: point[axis],
            sense: if psi[face] > 0.0 { 1.0 } else { -1.0 },
            kappa: kappa * patch.metric.spacing(),
            cosine: cosine(face) * (1.0 - back) + cosine(before) * back,
        })
    }

    /// The same contour's crossing of the next row, if it gets there.
    fn above(&self, grid: &Grid, all: &[Self]) -> Option<Self> {
        let nearest = |from: &Self, row: usize| {
            let distance = |to: &Self| Side::ALL[from.side].offset(grid, from.along, to.along).abs();
            let near = all.iter().filter(|it| (it.side, it.row, it.sense) == (from.side, row, from.sense));
            near.filter(|it| distance(it) < FLATTEST).min_by(|a, b| distance(a).total_cmp(&distance(b))).copied()
        };
        nearest(self, self.row + 1).filter(|above| nearest(above, self.row).is_some_and(|it| it.along == self.along))
    }
}

impl ContactLine {
    fn new(grid: &Grid, crossings: [RowCrossing; ROWS], wall_cosine: f64) -> Self {
        let (side, rise) = (Side::ALL[crossings[0].side], crossings[ROWS - 1].cosine - wall_cosine);
        let in_plane = |(crossing, weight): (&RowCrossing, f64)| {
            let height = crossing.row as f64 + 0.5;
            let cosine = wall_cosine + rise * height / HEIGHT;
            let hoop = match (grid.is_axisymmetric, side.axis) {
                (false, _) => 0.0,
                (true, 0) => -cosine / (grid.cells[0] as f64 - height),
                (true, _) => -crossing.sense * (1.0 - cosine * cosine).max(0.0).sqrt() / crossing.along,
            };
            weight * (crossing.kappa - hoop)
        };
        let defect = (rise - crossings.iter().zip(WEIGHTS).map(in_plane).sum::<f64>()).clamp(-2.0, 2.0);
        // At the axis the hoop's curvature is too uncertain to be taken out.
        let radius = if grid.is_axisymmetric && side.axis == 1 { crossings[0].along } else { f64::INFINITY };
        Self { crossings, defect: defect * (radius / 2.0 - 1.0).clamp(0.0, 1.0) }
    }

    /// The distance along the wall from the contour to a point near it.
    fn distance(&self, grid: &Grid, along: f64, height: f64) -> f64 {
        let (side, row) = (Side::ALL[self.crossings[0].side], usize::from(height > 1.5));
        let [low, high] = [row, row + 1].map(|row| self.crossings[row].along);
        side.offset(grid, low + side.offset(grid, low, high) * (height - row as f64 - 0.5), along).abs()
    }
}

impl Condition {
    fn wall_cosine(&mut self, grid: &Grid, time: f64, [first, second, last]: &[RowCrossing; ROWS]) -> Option<f64> {
        let side = Side::ALL[first.side];
        let at = |formula: &mut Program, along: f64| formula.at(side.wrapped_point(grid, along), time);
        let phase = match self {
            Self::Phase(phase) => phase,
            Self::Angle(angle) => {
                return Some(contact::cosine(at(
                    angle.get_mut(),
                    first.along - side.offset(grid, first.along, second.along) / 2.0,
                )));
            }
        };
        // A contour within an inlet is always drawn to its rim; one beyond it only from nearby.
        let is_inside = at(phase, first.along) > 0.0;
        let (way, most) =
            if is_inside { (-first.sense, grid.cells[1 - side.axis]) } else { (first.sense, FLATTEST as usize) };
        let mut has_changed = |distance: f64| (at(phase, first.along + way * distance) > 0.0) != is_inside;
        let mut distance = (1..=most).find(|&cells| has_changed(cells as f64))? as f64 - 0.5;
        for halvings in 2..40 {
            distance += if has_changed(distance) { -1.0 } else { 1.0 } * 0.5f64.powi(halvings);
        }
        // A chord has the direction of an arc's middle.
        let run = first.sense * side.offset(grid, first.along + way * distance, last.along);
        Some((2.0 * run / run.hypot(HEIGHT) - last.cosine).clamp(-1.0, 1.0))
    }
}

impl Wetting {
    /// `None` if no side holds the contour.
    pub fn new(boundaries: &[Boundary; 4], grid: &Grid) -> Result<Option<Self>> {
        let mut conditions = [const { None }; 4];
        for (side, boundary) in Side::ALL.into_iter().zip(boundaries).filter(|it| grid.cells[it.0.axis] > 2 * ROWS) {
            conditions[side.number()] = match (&boundary.contact_angle, &boundary.phase) {
                (Some(angle), _) => Some(Condition::Angle(compile(angle)?.0.into())),
                (_, Some(phase)) if boundary.kind == Kind::Inflow => Some(Condition::Phase(compile(phase)?.0)),
                _ => None,
            };
        }
        Ok(conditions.iter().any(Option::is_some).then_some(Self(conditions)))
    }

    /// cos θ at a place along a side, if that has a contact angle.
    pub fn cosine(&self, grid: &Grid, side: Side, along: f64, time: f64) -> Option<f64> {
        let Some(Condition::Angle(angle)) = &self.0[side.number()] else { return None };
        Some(contact::cosine(angle.borrow_mut().at(side.wrapped_point(grid, along), time)))
    }

    /// Corrects κ on this rank's faces. Collective.
    pub fn add_youngs_force(&mut self, patch: &Patch, time: f64, psi: &Dense, kappa: &mut [Dense; 2]) {
        let (grid, mut mine) = (&patch.grid, Vec::new());
        for side in Side::ALL.into_iter().filter(|side| self.0[side.number()].is_some()) {
            mine.extend(
                rows_beside(patch, side)
                    .filter_map(|(row, cell)| RowCrossing::at(patch, (psi, kappa), side, row, cell)),
            );
        }
        let mut all = patch.team.gather(&mine);
        all.sort_by(|a, b| a.along.total_cmp(&b.along).then(a.sense.total_cmp(&b.sense)));
        for (side, condition) in Side::ALL.into_iter().zip(&mut self.0) {
            let Some(condition) = condition.as_mut().filter(|_| rows_beside(patch, side).next().is_some()) else {
                continue;
            };
            let line = |&first: &RowCrossing| {
                let second = first.above(grid, &all)?;
                let crossings = [first, second, second.above(grid, &all)?];
                Some(ContactLine::new(grid, crossings, condition.wall_cosine(grid, time, &crossings)?))
            };
            let lines: Vec<_> =
                all.iter().filter(|it| (it.side, it.row) == (side.number(), 0)).filter_map(line).collect();
            for (axis, cell) in rows_beside(patch, side).flat_map(|(_, cell)| [(0, cell), (1, cell)]) {
                let Some(Crossing { point, .. }) = Crossing::on(patch, (psi, kappa), axis, cell) else { continue };
                let height = side.height(grid, point);
                let distance = |line: &ContactLine| line.distance(grid, point[1 - side.axis], height);
                let nearest = lines.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                if let Some(line) = nearest.filter(|line| height < HEIGHT && distance(line) < 1.5) {
                    kappa[axis][patch.frame.index(cell)] +=
                        defect_profile(height) * line.defect / patch.metric.spacing();
                }
            }
        }
    }
}
