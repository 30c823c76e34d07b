//! One formula, to be evaluated point by point.

use std::cell::RefCell;

use super::{Graph, Interval, Program, Variable};
use crate::error::{Error, Result};

/// Gauss's rule of three points on [0, 1].
const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
/// Lobatto's rule of five points. It has the ends, and so sees a kink just within one. A jump on an end is none within.
const LOBATTO: [(f64, f64); 5] = [
    (1e-9, 0.05),
    (0.172_673_164_646_011_43, 49.0 / 180.0),
    (0.5, 16.0 / 45.0),
    (0.827_326_835_353_988_6, 49.0 / 180.0),
    (1.0 - 1e-9, 0.05),
];
/// A mean is refined until its error is this part of the formula's size, or until it has been split this often.
const TOLERANCE: f64 = 1e-10;
const MOST_SPLITS: usize = 400;

#[derive(Clone)]
pub struct Expression {
    program: RefCell<Program>,
    pub is_unsteady: bool,
}

/// The mean of a formula along a line that is parallel to an axis.
struct Mean<'a> {
    expression: &'a Expression,
    ends: [[f64; 2]; 2],
    time: f64,
    size: f64,
    splits: usize,
}

impl Expression {
    /// From a formula in x, y and t.
    pub fn new(text: &str) -> Result<Self> {
        Self::of(text, &[Variable::X, Variable::Y, Variable::T])
    }

    pub fn of(text: &str, variables: &[Variable]) -> Result<Self> {
        let mut graph = Graph::default();
        let root = graph.parse(text, variables).map_err(Error::Input)?;
        Ok(Self { program: Program::new(&graph, &[root]).into(), is_unsteady: graph.depends_on(root, Variable::T) })
    }

    pub fn optional(text: &Option<String>) -> Result<Option<Self>> {
        text.as_deref().map(Self::new).transpose()
    }

    pub fn at(&self, point: [f64; 2], time: f64) -> f64 {
        self.program.borrow_mut().at(point, time)
    }

    /// Evaluates it at every (x, y), row by row.
    pub fn over(&self, xs: &[f64], ys: &[f64], time: f64, values: &mut [f64]) {
        self.program.borrow_mut().over(xs, ys, time, [values]);
    }

    /// Bounds on it over the box between two corners, and between two times.
    pub fn bounds(&self, [from, to]: [[f64; 2]; 2], [low, high]: [f64; 2]) -> Interval {
        let along = |axis: usize| Interval { low: from[axis].min(to[axis]), high: from[axis].max(to[axis]) };
        self.program.borrow().bounds_during([along(0), along(1)], Interval { low, high })
    }

    /// Its mean between two points. The line is split wherever the samples disagree, or its bounds show more than they have
    /// seen. So neither a jump nor a narrow peak is missed.
    pub fn mean(&self, ends: [[f64; 2]; 2], time: f64) -> f64 {
        Mean { expression: self, ends, time, size: 0.0, splits: 0 }.refine([0.0, 1.0], f64::INFINITY)
    }
}

impl Mean<'_> {
    fn point(&self, part: f64) -> [f64; 2] {
        [0, 1].map(|axis| self.ends[0][axis] + part * (self.ends[1][axis] - self.ends[0][axis]))
    }

    /// Widens the range that has been `seen`.
    fn integral(&self, rule: &[(f64, f64)], [from, to]: [f64; 2], seen: &mut [f64; 2]) -> f64 {
        let term = |&(at, weight): &(f64, f64)| {
            let value = self.expression.at(self.point(from + at * (to - from)), self.time);
            *seen = [seen[0].min(value), seen[1].max(value)];
            weight * value
        };
        rule.iter().map(term).sum::<f64>() * (to - from)
    }

    fn refine(&mut self, [from, to]: [f64; 2], outer_width: f64) -> f64 {
        let (middle, length, mut seen) = (from.midpoint(to), to - from, [f64::INFINITY, f64::NEG_INFINITY]);
        let (halves, coarse) = ([[from, middle], [middle, to]], self.integral(&LOBATTO, [from, to], &mut seen));
        let fine: f64 = halves.map(|half| self.integral(&GAUSS, half, &mut seen)).iter().sum();
        let within = [0, 4].map(|end| self.point(from + LOBATTO[end].0 * length));
        let Interval { low, high } = self.expression.bounds(within, [self.time; 2]);
        self.size = self.size.max(seen[0].abs()).max(seen[1].abs());
        let (width, tolerance) = (high - low, TOLERANCE * self.size);
        // Bounds that are merely loose shrink with the line.
        let hides = width > 4.0 * (seen[1] - seen[0]) && (length > 0.3 || width > 0.75 * outer_width);
        let is_rough = (fine - coarse).abs() > tolerance || hides && width * length > tolerance;
        if !is_rough || length < TOLERANCE || self.splits == MOST_SPLITS {
            return fine;
        }
        self.splits += 1;
        halves.map(|half| self.refine(half, width)).iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_misses_no_jump_or_peak() {
        for start in (0..200).map(|k| f64::from(k) / 211.0) {
            let nozzle = Expression::new(&format!("step(x - {start}) * step({start} + 0.03 - x)")).unwrap();
            assert!((nozzle.mean([[0.0; 2], [1.0, 0.0]], 0.0) - 0.03).abs() < 1e-8, "{start}");
        }
        for (text, exact) in [
            ("x^2", 1.0 / 3.0),
            ("step(0.013 - x)", 0.013),
            ("step(1e-4 - abs(x - 0.377))", 2e-4),
            ("max(0, 1 - ((x - 0.83) / 1e-3)^2)", 4e-3 / 3.0),
            ("exp(-((x - 0.21) / 0.002)^2)", 0.002 * std::f64::consts::PI.sqrt()),
            ("sin(x)^2 + cos(x)^2", 1.0),
        ] {
            let mean = Expression::new(text).unwrap().mean([[0.0, 3.0], [1.0, 3.0]], 0.0);
            assert!((mean / exact - 1.0).abs() < 1e-5, "{text}: {mean}");
        }
    }
}
