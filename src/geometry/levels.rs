//! The two levels of a picture or field that shows two phases.

use ndarray::Array2;

const BINS: usize = 4096;
/// A value this share of the span from a level is at that level.
const NEAR: f64 = 0.05;

pub struct Levels {
    /// The medians of the lower and the upper class.
    pub low: f64,
    pub high: f64,
    /// For each class, the share of its values that are at its level.
    pub shares: [f64; 2],
    /// The share of the variance that lies between the classes: 0.64 for mere noise, and 1 for a clean mask.
    pub contrast: f64,
}

impl Levels {
    /// Parts the values where the variance between the classes is largest (Otsu, 1979). `None` if all are the same.
    pub fn of(values: &Array2<f64>) -> Option<Self> {
        let (least, most) = range(values);
        let bin = |value: f64| (((value - least) / (most - least) * BINS as f64) as usize).min(BINS - 1);
        let mut counts = vec![0.0; BINS];
        values.iter().for_each(|&value| counts[bin(value)] += 1.0);
        let moment =
            |power: i32| (0..BINS).map(|k| counts[k] * (k as f64).powi(power)).sum::<f64>() / values.len() as f64;
        let (mean, mut below, mut sum) = (moment(1), 0.0, 0.0);
        let between = (0..BINS - 1).map(|k| {
            (below, sum) = (below + counts[k] / values.len() as f64, sum + k as f64 * counts[k] / values.len() as f64);
            (k, (mean * below - sum).powi(2) / (below * (1.0 - below)))
        });
        let (last_low, variance) = between.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| most > least)?;
        let (mut lower, mut upper): (Vec<f64>, Vec<f64>) = values.iter().partition(|&&value| bin(value) <= last_low);
        let median = |class: &mut Vec<f64>| {
            let middle = class.len() / 2;
            *class.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let (low, high) = (median(&mut lower), median(&mut upper));
        let share = |class: &[f64], level: f64| {
            class.iter().filter(|&value| (value - level).abs() < NEAR * (high - low)).count() as f64
                / class.len() as f64
        };
        Some(Self {
            low,
            high,
            shares: [share(&lower, low), share(&upper, high)],
            contrast: variance / (moment(2) - mean * mean),
        })
    }
}

/// The values of the two phases, if the lower one has a plateau as in a fraction or a mask. Those of a fraction are 0 and 1.
pub fn ends_of_mask(values: &Array2<f64>) -> Option<[f64; 2]> {
    let (least, most) = range(values);
    // A level set has no plateau near 0. A fraction has one there, which it may undershoot a little.
    let has_plateau =
        |levels: &Levels| levels.shares[0] > 0.5 && levels.low > -0.05 * levels.high && least > -0.25 * most;
    let levels = Levels::of(values).filter(has_plateau)?;
    let (low, high) = (levels.low, if levels.shares[1] > 0.5 { levels.high } else { most });
    let is_unit = low.abs() < 0.05 && (0.5..1.25).contains(&high);
    let is_in_range = (-0.01..0.5).contains(&least) && (0.5..1.01).contains(&most);
    Some(if is_unit || is_in_range { [0.0, 1.0] } else { [low, high] })
}

pub fn range(values: &Array2<f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)))
}
