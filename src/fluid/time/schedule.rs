//! The formulas that change in time, and how long a step may be to follow them. It is the same on every rank.
//!
//! Samples tell whether a formula is nearly straight in time. Its bounds by interval arithmetic tell what the samples have
//! missed, such as a narrow nozzle or a short pulse.

use crate::expression::Expression;

/// In a step, a formula may depart from a straight line in time by this part of its size.
const CURVATURE: f64 = 2e-3;
/// The same for its bounds, which have kinks that it has not.
const CURVATURE_OF_BOUNDS: f64 = 5e-2;
/// A departure is of no account if it moves the fluid by less than this many cells.
const NEGLIGIBLE: f64 = 1e-9;
/// A property that jumps shortens a step to this part of it.
const LEAST_PART: f64 = 1e-3;
/// A step also finds the velocity in the middle of the next, so it looks this many times its length ahead.
const AHEAD: f64 = 1.5;
/// A formula is looked at in about this many boxes.
const BOXES: usize = 36;

/// What a formula does to the fluid.
#[derive(Clone, Copy)]
pub enum Effect {
    Velocity,
    Acceleration,
    /// With the least mass behind a unit of area.
    Pressure(f64),
    /// It moves no fluid by itself, so only its own course counts.
    Property,
}

#[derive(Clone)]
struct Entry {
    formula: Expression,
    boxes: Vec<[[f64; 2]; 2]>,
    effect: Effect,
}

#[derive(Clone, Default)]
pub struct Schedule {
    entries: Vec<Entry>,
    /// A step is at most this long.
    longest: Option<f64>,
    /// Those of the scalars, whose layers the steps follow as they do the viscous ones.
    pub diffusivities: Vec<f64>,
}

/// What a formula does in a step.
#[derive(Default)]
struct Course {
    size: f64,
    change: f64,
    /// From a straight line: of its values, and of its bounds.
    departures: [f64; 2],
}

impl Entry {
    fn course(&self, time: f64, duration: f64) -> Course {
        let mut course = Course::default();
        for &corners in &self.boxes {
            let middle = [0, 1].map(|axis| corners[0][axis].midpoint(corners[1][axis]));
            let look = |part: f64| {
                let time = time + part * duration;
                let (value, bounds) = (self.formula.at(middle, time), self.formula.bounds(corners, [time; 2]));
                [value, bounds.low, bounds.high].map(|it| if it.is_finite() { it } else { value })
            };
            let (first, last) = (look(0.0), look(1.0));
            let mut seen = [first[1].min(last[1]), first[2].max(last[2])];
            // The times are uneven, so that no period fits between them.
            for part in (1..6).map(|k| (f64::from(k) * 0.618_033_988_749_895).fract()) {
                let now = look(part);
                for k in 0..3 {
                    let departure = &mut course.departures[k.min(1)];
                    *departure = departure.max((now[k] - first[k] - part * (last[k] - first[k])).abs());
                    course.change = course.change.max((now[k] - first[k]).abs()).max((last[k] - first[k]).abs());
                }
                seen = [seen[0].min(now[1]), seen[1].max(now[2])];
            }
            let all = self.formula.bounds(corners, [time, time + duration]);
            let hidden = (seen[0] - all.low).max(all.high - seen[1]);
            course.departures[1] = course.departures[1].max(if hidden.is_finite() { hidden } else { 0.0 });
            course.size = course.size.max(seen[0].abs()).max(seen[1].abs());
        }
        course
    }
}

impl Schedule {
    /// Adds a formula that acts in the box between two corners, which may be a line or a point.
    pub fn add(&mut self, formula: &Expression, [lower, upper]: [[f64; 2]; 2], effect: Effect) {
        let is_long = [0, 1].map(|axis| lower[axis] != upper[axis]);
        let each = if is_long == [true; 2] { BOXES.isqrt() } else { BOXES };
        let counts = is_long.map(|is_long| if is_long { each } else { 1 });
        let corner =
            |at: [usize; 2]| [0, 1].map(|k| lower[k] + (upper[k] - lower[k]) * at[k] as f64 / counts[k] as f64);
        let boxes = (0..counts[1]).flat_map(|j| (0..counts[0]).map(move |i| [corner([i, j]), corner([i + 1, j + 1])]));
        if formula.is_unsteady {
            self.entries.push(Entry { formula: formula.clone(), boxes: boxes.collect(), effect });
        }
    }

    pub fn limit(&mut self, longest: f64) {
        self.longest = Some(self.longest.map_or(longest, |other| other.min(longest)));
    }

    /// Shortens a step from `time` until it follows every formula, and none of them moves the fluid further than `reach`.
    /// `speed` is that of the flow.
    pub fn shorten(&self, time: f64, size: f64, [spacing, reach, speed]: [f64; 3]) -> f64 {
        let mut size = self.longest.map_or(size, |longest| size.min(longest));
        let first = size;
        for entry in &self.entries {
            while time + size / 2.0 > time {
                let course = entry.course(time, AHEAD * size);
                let (to_speed, added) = match entry.effect {
                    Effect::Velocity => (1.0, course.size),
                    Effect::Acceleration => (size, course.change),
                    Effect::Pressure(mass) => (size / mass, course.change),
                    Effect::Property => (1.0, 0.0),
                };
                let is_property = matches!(entry.effect, Effect::Property);
                let most = (course.size * to_speed).max(if is_property { 0.0 } else { speed });
                let is_within = |departure: f64, part: f64| {
                    let is_negligible = if is_property {
                        size <= LEAST_PART * first
                    } else {
                        departure * to_speed * size <= NEGLIGIBLE * spacing
                    };
                    departure * to_speed <= part * most || is_negligible
                };
                let is_straight =
                    is_within(course.departures[0], CURVATURE) && is_within(course.departures[1], CURVATURE_OF_BOUNDS);
                if is_straight && added * to_speed * size <= reach || !course.size.is_finite() {
                    break;
                }
                size *= 0.8;
            }
        }
        size
    }
}
