//! Young's force at the contact lines.
//!
//! Along a contour, κ = d(cos φ)/dy, with φ its angle to a wall and y the height above that. So κ must add up to
//! cos φ − cos θ from the wall to any height. Beside the wall it misses that a little, as ψ there is partly the distance to
//! a contour beyond the wall, and a flat drop's radius would magnify the miss. So the defect is added back.
//!
//! A contact line may be pinned, and θ is then whatever leads it to its pin. On the rim of an inlet it stays until the wall's angle
//! lets it spread. On a wall with a receding and an advancing angle it drags its pin along once θ would pass either.

use serde::{Deserialize, Serialize};

use super::contour::Crossing;
use crate::boundary::{Boundary, Kind, Layout};
use crate::error::Result;
use crate::expression::Expression;
use crate::fluid::mesh::{Dense, Node, Patch};
use crate::grid::{Grid, Side};
use crate::scheme::contact;

/// The rows of cells that are looked at. The stencil of the last one's normal ends at the wall.
const ROWS: usize = 3;
const HEIGHT: f64 = ROWS as f64 - 0.5;
/// The weights of the rows' values in an integral up to the last one's centres.
const WEIGHTS: [f64; ROWS] = [1.0, 1.125, 0.375];
/// How far a contour may go along the wall from one row to the next, in cells.
const FLATTEST: f64 = 8.0;
/// A contact line moves by less than this many cells in a step, and strays no further from its pin.
const NEAR_PIN: f64 = 4.0;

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

/// Where a contact line with hysteresis is held, and with which cos θ.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Pin {
    side: usize,
    along: f64,
    sense: f64,
    cosine: f64,
}

/// What holds the contour on a part of a side.
#[derive(Clone)]
enum Condition {
    /// One angle, or the receding and the advancing one. Without any it is a right angle.
    Wall(Vec<Expression>),
    Inlet(Box<Expression>),
    Open,
}

#[derive(Clone)]
struct Conditions {
    side: Side,
    grid: Grid,
    layout: Layout,
    parts: Vec<Condition>,
}

#[derive(Clone)]
pub struct Wetting {
    sides: [Option<Conditions>; 4],
    /// Before and after the last update.
    pins: [Vec<Pin>; 2],
}

/// The part of the defect that is added at a height. With the [`WEIGHTS`], the parts add up to 1.
pub fn defect_profile(height: f64) -> f64 {
    (1.0 - height / HEIGHT).max(0.0) / 1.25
}

/// The width across a side of the cells at a height above it, in finest ones.
fn width_at(grid: &Grid, side: Side, height: f64) -> f64 {
    grid.stretch(side.axis, if side.is_upper { grid.cells[side.axis] as f64 - height } else { height })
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
            let slope = patch.direction(Node::Center, index, slope);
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
                (true, 0) => -cosine / grid.offset(0, grid.cells[0] as f64 - height),
                (true, _) => -crossing.sense * (1.0 - cosine * cosine).max(0.0).sqrt() / grid.offset(0, crossing.along),
            };
            weight * (crossing.kappa - hoop) * width_at(grid, side, height)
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

impl Conditions {
    /// `None` if nothing holds the contour there.
    fn new(boundary: &Boundary, grid: &Grid, side: Side) -> Result<Option<Self>> {
        let condition = |part: &Boundary| {
            let angles =
                [&part.contact_angle, &part.advancing_angle].into_iter().flatten().map(|it| Expression::new(it));
            Ok(match (part.kind, Expression::optional(&part.phase)?) {
                (Kind::Inflow, Some(phase)) => Condition::Inlet(Box::new(phase)),
                (kind, _) if kind.is_open() => Condition::Open,
                _ => Condition::Wall(angles.collect::<Result<_>>()?),
            })
        };
        let parts = boundary.each_part().map(condition).collect::<Result<Vec<_>>>()?;
        let holds = |it: &Condition| {
            matches!(it, Condition::Inlet(_)) || matches!(it, Condition::Wall(angles) if !angles.is_empty())
        };
        let is_needed = parts.iter().any(holds) && grid.cells[side.axis] > 2 * ROWS;
        Ok(is_needed.then(|| Self { side, grid: *grid, layout: Layout::new(boundary, grid, side), parts }))
    }

    /// The least and the most cos θ at a place on a wall.
    fn cosines(&self, along: f64, time: f64) -> Option<[f64; 2]> {
        let Condition::Wall(angles) = &self.parts[self.layout.part_at(along)] else { return None };
        let cosine = |angle: &Expression| contact::cosine(angle.at(self.side.wrapped_point(&self.grid, along), time));
        let most = angles.first().map_or(0.0, cosine);
        Some([angles.get(1).map_or(most, cosine).min(most), most])
    }

    /// Whether the inside fluid enters at a place on an inlet.
    fn phase(&self, along: f64, time: f64) -> Option<bool> {
        let Condition::Inlet(phase) = &self.parts[self.layout.part_at(along)] else { return None };
        Some(phase.at(self.side.wrapped_point(&self.grid, along), time) > 0.0)
    }

    /// The rim that a contact line belongs to, and the phases on the inside and the outside of it. A contour within an inlet of
    /// the inside fluid is always drawn to its rim; any other only from nearby.
    fn rim(&self, RowCrossing { along, sense, .. }: RowCrossing, time: f64) -> Option<(f64, [Option<bool>; 2])> {
        let here = self.phase(along, time);
        let search = |way: f64, most: usize| {
            let has_changed = |distance: f64| self.phase(along + way * distance, time) != here;
            let mut distance = (1..=most).find(|&cells| has_changed(cells as f64))? as f64 - 0.5;
            for halvings in 2..40 {
                distance += if has_changed(distance) { -1.0 } else { 1.0 } * 0.5f64.powi(halvings);
            }
            let rim = along + way * distance;
            let phases = [sense, -sense].map(|way| self.phase(rim + way * 1e-6, time));
            (phases[0] != Some(false) && phases[1] != Some(true)).then_some((rim, phases))
        };
        match here {
            Some(true) => search(-sense, self.grid.cells[1 - self.side.axis]),
            Some(false) => search(sense, FLATTEST as usize),
            None => search(sense, FLATTEST as usize).or_else(|| search(-sense, FLATTEST as usize)),
        }
    }

    /// cos θ of a contact line. If it has hysteresis, its pin goes from the `earlier` to the `later` ones.
    fn wall_cosine(
        &self,
        time: f64,
        [first, second, last]: &[RowCrossing; ROWS],
        earlier: &[Pin],
        later: &mut Vec<Pin>,
    ) -> Option<f64> {
        let offset = |from: f64, to: f64| self.side.offset(&self.grid, from, to);
        let foot = first.along - offset(first.along, second.along) / 2.0;
        // This is the height of the last row, in cells along the side.
        let height =
            HEIGHT * width_at(&self.grid, self.side, HEIGHT / 2.0) / self.grid.stretch(1 - self.side.axis, first.along);
        // A chord has the direction of an arc's middle.
        let leading_to = |pin: f64| {
            let run = first.sense * offset(pin, last.along);
            (2.0 * run / run.hypot(height) - last.cosine).clamp(-1.0, 1.0)
        };
        let rim = self.rim(*first, time);
        // A line that has not left its inlet meets the wall beyond the rim.
        let beside_rim = || [-1e-6, 1e-6].into_iter().find_map(|step| self.cosines(rim?.0 + step, time));
        let on_wall = self.cosines(foot, time).or_else(beside_rim).map(|[least, most]| {
            if least == most {
                return most;
            }
            let own = earlier.iter().filter(|pin| (pin.side, pin.sense) == (first.side, first.sense));
            let distance = |pin: &f64| offset(*pin, foot).abs();
            let near = own.map(|pin| pin.along).filter(|pin| distance(pin) < NEAR_PIN);
            let pin = near.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(foot);
            let cosine = leading_to(pin).clamp(least, most);
            let chord = cosine.midpoint(last.cosine).clamp(-0.99, 0.99);
            let dragged = last.along - first.sense * height * chord / (1.0 - chord * chord).sqrt();
            let along = if cosine == leading_to(pin) { pin } else { dragged };
            later.push(Pin { side: first.side, along, sense: first.sense, cosine });
            cosine
        });
        match (rim, on_wall) {
            (Some((rim, [Some(true), None])), Some(on_wall)) => Some(leading_to(rim).max(on_wall)),
            (Some((rim, [None, Some(false)])), Some(on_wall)) => Some(leading_to(rim).min(on_wall)),
            (Some((rim, _)), _) => Some(leading_to(rim)),
            (None, _) => on_wall,
        }
    }
}

impl Wetting {
    /// `None` if no side holds the contour. The first update starts from the `pins`.
    pub fn new(boundaries: &[Boundary; 4], grid: &Grid, pins: Vec<Pin>) -> Result<Option<Self>> {
        let mut sides = [const { None }; 4];
        for (side, boundary) in Side::ALL.into_iter().zip(boundaries) {
            sides[side.number()] = Conditions::new(boundary, grid, side)?;
        }
        Ok(sides.iter().any(Option::is_some).then_some(Self { sides, pins: [Vec::new(), pins] }))
    }

    /// As the grid moves by some `distances`.
    pub fn leave_pins(&mut self, grid: &Grid, distances: [f64; 2]) {
        for Pin { side, along, .. } in &mut self.pins[1] {
            let axis = 1 - Side::ALL[*side].axis;
            *along -= distances[axis] / (grid.spacing * grid.stretch(axis, *along));
        }
    }

    /// Those that the last update started from.
    pub fn pins(&self) -> Vec<Pin> {
        self.pins[0].clone()
    }

    /// cos θ at a place on a wall, or the mean of the receding and the advancing one.
    pub fn mean_cosine(&self, side: Side, along: f64, time: f64) -> Option<f64> {
        self.sides[side.number()].as_ref()?.cosines(along, time).map(|[least, most]| least.midpoint(most))
    }

    /// The same, but with hysteresis it is that of the nearest contact line.
    pub fn cosine(&self, side: Side, along: f64, time: f64) -> Option<f64> {
        let conditions = self.sides[side.number()].as_ref()?;
        let ([least, most], distance) =
            (conditions.cosines(along, time)?, |pin: &Pin| side.offset(&conditions.grid, pin.along, along).abs());
        let near = self.pins[1].iter().filter(|pin| pin.side == side.number() && distance(pin) < 2.0 * FLATTEST);
        let nearest = near.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        Some(nearest.map_or(least.midpoint(most), |pin| pin.cosine.clamp(least, most)))
    }

    /// Corrects κ on this rank's faces. Collective.
    pub fn add_youngs_force(&mut self, patch: &Patch, time: f64, psi: &Dense, kappa: &mut [Dense; 2]) {
        let (grid, mut mine) = (&patch.grid, Vec::new());
        for side in Side::ALL.into_iter().filter(|side| self.sides[side.number()].is_some()) {
            mine.extend(
                rows_beside(patch, side)
                    .filter_map(|(row, cell)| RowCrossing::at(patch, (psi, kappa), side, row, cell)),
            );
        }
        let mut all = patch.team.gather(&mine);
        all.sort_by(|a, b| a.along.total_cmp(&b.along).then(a.sense.total_cmp(&b.sense)));
        self.pins = [std::mem::take(&mut self.pins[1]), Vec::new()];
        let [earlier, later] = &mut self.pins;
        for conditions @ &Conditions { side, .. } in self.sides.iter().flatten() {
            let line = |&first: &RowCrossing| {
                let second = first.above(grid, &all)?;
                let crossings = [first, second, second.above(grid, &all)?];
                Some(ContactLine::new(grid, crossings, conditions.wall_cosine(time, &crossings, earlier, later)?))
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
                        defect_profile(height) * line.defect / (patch.metric.spacing() * width_at(grid, side, height));
                }
            }
        }
    }
}
