//! Interval arithmetic, which finds a formula's contour without visiting every cell.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::operator::Operator::{self, *};

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    const ANYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self::hull([value])
    }

    fn hull<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ANYTHING;
        }
        Self {
            low: values.into_iter().fold(f64::INFINITY, f64::min),
            high: values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        }
    }

    fn holds_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    fn abs(self) -> Self {
        let ends = Self::hull([self.low.abs(), self.high.abs()]);
        Self { low: if self.holds_zero() { 0.0 } else { ends.low }, ..ends }
    }

    /// For a function that is monotonic in each argument.
    fn corners(operator: Operator, a: Self, b: Self) -> Self {
        Self::hull(
            [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)].map(|(a, b)| operator.apply(a, b)),
        )
    }

    /// `same` tells that both arguments are one node, so that a product is a square.
    pub(super) fn apply(operator: Operator, a: Self, b: Self, same: bool) -> Self {
        let positive = Self { low: a.low.max(0.0), ..a };
        match operator {
            Mul if same => Self::corners(Mul, a.abs(), a.abs()),
            Sub if same => Self::point(0.0),
            Hypot | Cosh => Self::corners(operator, a.abs(), b.abs()),
            Div if b.holds_zero() => Self::ANYTHING,
            Pow if b.low == b.high && b.low % 2.0 == 0.0 => Self::corners(Pow, a.abs(), b),
            Pow if b.low == b.high && b.low.fract() == 0.0 => match a.holds_zero() && b.low < 0.0 {
                true => Self::ANYTHING,
                false => Self::corners(Pow, a, b),
            },
            Pow | Sqrt | Ln | Log10 => Self::corners(operator, positive, if same { positive } else { b }),
            Atan2 if a.holds_zero() && b.low <= 0.0 => Self { low: -PI, high: PI },
            Tan if a.meets(FRAC_PI_2, PI) => Self::ANYTHING,
            Abs => a.abs(),
            Sin | Cos => {
                let (peak, ends) = (if operator == Sin { FRAC_PI_2 } else { 0.0 }, Self::corners(operator, a, b));
                Self {
                    low: if a.meets(peak + PI, TAU) { -1.0 } else { ends.low },
                    high: if a.meets(peak, TAU) { 1.0 } else { ends.high },
                }
            }
            _ => Self::corners(operator, a, b),
        }
    }
}
