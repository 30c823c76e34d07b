//! Axes: their range, ticks and labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub is_logarithmic: bool,
    /// Fitted to the data if `None`.
    pub range: Option<[f64; 2]>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), is_logarithmic: false, range: None }
    }

    pub fn log(label: &str) -> Self {
        Self { is_logarithmic: true, ..Self::linear(label) }
    }

    pub fn from_to(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// The position of a value; not finite if it has none.
    pub(super) fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    pub(super) fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let mut places: Vec<_> = values.map(|value| self.place(value)).filter(|place| place.is_finite()).collect();
        places.sort_by(f64::total_cmp);
        places.dedup();
        let [low, high] = self.range.map(|range| range.map(|end| self.place(end))).unwrap_or_else(|| {
            let (low, high) = (places.first().copied().unwrap_or(0.0), places.last().copied().unwrap_or(1.0));
            // A constant is shown as one, not as its round-off.
            let margin = if high - low > 1e-9 * high.abs() {
                0.05 * (high - low)
            } else if high == 0.0 {
                1.0
            } else {
                0.1 * high.abs()
            };
            [low - margin, high + margin]
        });
        let ticks = if !self.is_logarithmic {
            linear_ticks(low..high)
        } else if (2..=8).contains(&places.len())
            && places.iter().all(|place| (10f64.powf(*place) + 1e-6).fract() < 2e-6 && *place >= 0.0)
        {
            // Counts of cells or ranks are their own ticks.
            places.iter().map(|&place| (place, format!("{:.0}", 10f64.powf(place)))).collect()
        } else {
            logarithmic_ticks(low..high)
        };
        Scale { range: low..high, ticks }
    }
}

fn linear_ticks(range: Range<f64>) -> Vec<(f64, String)> {
    let rough = (range.end - range.start) / 6.0;
    let power = rough.log10().floor();
    let step = [1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .map(|factor| factor * 10f64.powf(power))
        .find(|&step| step >= rough)
        .unwrap_or(rough);
    let (last_digit, first_digit) =
        ((step.log10() + 1e-9).floor(), range.start.abs().max(range.end.abs()).log10().floor());
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (-3.0..6.0).contains(&first_digit) => format!("{value:.*}", (-last_digit) as usize),
        _ => format!("{value:.*e}", ((value.abs().log10() + 1e-9).floor() - last_digit) as usize),
    };
    ((range.start / step - 1e-9).ceil() as i64..=(range.end / step + 1e-9).floor() as i64)
        .map(|k| k as f64 * step)
        .map(|value| (value, label(value)))
        .collect()
}

fn logarithmic_ticks(range: Range<f64>) -> Vec<(f64, String)> {
    let decades = range.end - range.start;
    let factors: &[i32] = if decades < 0.7 {
        &[1, 2, 3, 4, 5, 6, 8]
    } else if decades < 2.2 {
        &[1, 2, 5]
    } else {
        &[1]
    };
    let stride = (decades / 7.0).ceil().max(1.0) as i32;
    let powers = (range.start.floor() as i32..=range.end.ceil() as i32).filter(|power| power % stride == 0);
    let tick = |factor: i32, power: i32| {
        let value = f64::from(factor) * 10f64.powi(power);
        (
            value.log10(),
            if range.start > -2.0 && range.end < 4.0 {
                format!("{value:.*}", (-power).max(0) as usize)
            } else {
                format!("{factor}e{power}")
            },
        )
    };
    let ticks: Vec<_> = powers
        .flat_map(|power| factors.iter().map(move |&factor| tick(factor, power)))
        .filter(|tick| range.contains(&tick.0))
        .collect();
    if ticks.len() >= 2 {
        ticks
    } else {
        linear_ticks(10f64.powf(range.start)..10f64.powf(range.end))
            .into_iter()
            .map(|(value, label)| (value.log10(), label))
            .collect()
    }
}

/// An axis fitted to its data, as the plotting library wants it.
#[derive(Clone)]
pub struct Scale {
    pub range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range.clone()).map(value, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}
