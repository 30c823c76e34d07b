//! What each inlet will deliver, for `check`.

use std::f64::consts::TAU;

use super::Sides;
use super::part::Part;
use crate::boundary::Kind;
use crate::fluid::time::{Effect, Schedule};
use crate::grid::Side;

/// A formula that needs more steps is followed only that far.
const MOST_STEPS: usize = 3000;
/// A side is integrated in at most this many stretches, each of which is split as far as it needs.
const STRETCHES: usize = 16;

pub struct Delivery {
    pub side: Side,
    /// Its part's place among those of the side.
    pub part: usize,
    /// The time up to which it was followed.
    pub until: f64,
    /// The volume that enters by then, and the inside fluid's share of it if there is a formula for the phase.
    pub volume: f64,
    pub inside: Option<f64>,
}

impl Sides {
    /// Between two times.
    pub fn deliveries(&self, times: [f64; 2]) -> Vec<Delivery> {
        let parts = Side::ALL
            .into_iter()
            .flat_map(|side| self.parts[side.number()].iter().enumerate().map(move |it| (side, it)));
        parts
            .filter(|(_, (_, part))| part.kind == Kind::Inflow)
            .map(|(side, part)| self.delivery(side, part, times))
            .collect()
    }

    fn delivery(&self, side: Side, (number, part): (usize, &Part), [start, end]: [f64; 2]) -> Delivery {
        let (mut schedule, mut spans) = (Schedule::default(), Vec::new());
        for (.., [from, to]) in self.parts_along(side).filter(|it| it.0 == number) {
            part.velocity.iter().for_each(|it| schedule.add(&it[side.axis], part.ends([from, to]), Effect::Velocity));
            spans.extend((0..STRETCHES).map(|k| [k, k + 1].map(|k| from + (to - from) * k as f64 / STRETCHES as f64)));
        }
        if part.phase.as_ref().is_some_and(|phase| phase.is_unsteady) {
            schedule.limit((end - start) / 1000.0);
        }
        let unit = self.grid.spacing
            * if self.grid.is_axisymmetric { TAU } else { 1.0 }
            * if side.is_upper { -1.0 } else { 1.0 };
        let (mut time, mut size, mut sums) = (start, end - start, [0.0; 2]);
        for _ in 0..MOST_STEPS {
            size = schedule.shorten(time, (2.0 * size).min(end - time), [self.grid.spacing, f64::INFINITY, 0.0]);
            for &span in &spans {
                let fluxes =
                    [part.flux(span, time + size / 2.0), part.flux_of_inside(span, time + size / 2.0).unwrap_or(0.0)];
                sums = [0, 1].map(|k| sums[k] + unit * size * fluxes[k]);
            }
            time = if size == end - time { end } else { time + size };
            if time >= end {
                break;
            }
        }
        Delivery { side, part: number, until: time, volume: sums[0], inside: part.phase.as_ref().map(|_| sums[1]) }
    }
}
