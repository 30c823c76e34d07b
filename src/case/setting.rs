//! The types that a key can have.

use std::time::Duration;

use super::document::Value;

pub type Parsed<T> = std::result::Result<T, String>;

/// A type that a key can have.
pub trait Setting: Sized {
    /// Whether its texts are formulas, which may use parameters.
    const HAS_FORMULAS: bool = false;

    fn parse(value: &Value) -> Parsed<Self>;
    fn record(&self) -> toml::Value;
}

pub fn expected<T>(what: &str, found: &Value) -> Parsed<T> {
    Err(match found {
        Value::Text(text) => format!("expected {what}, found \"{text:.60}\""),
        Value::Number(number) => format!("expected {what}, found {number}"),
        Value::Flag(flag) => format!("expected {what}, found {flag}"),
        Value::List(items) => format!("expected {what}, found a list of {}", items.len()),
        Value::Table(_) => format!("expected {what}, found a table"),
    })
}

impl Setting for f64 {
    const HAS_FORMULAS: bool = true;

    fn parse(value: &Value) -> Parsed<Self> {
        let number = match value {
            Value::Number(number) => *number,
            Value::Text(text) => crate::expression::constant(text)?,
            other => return expected("a number", other),
        };
        if number.is_finite() { Ok(number) } else { expected("a finite number", &Value::Number(number)) }
    }

    fn record(&self) -> toml::Value {
        (*self).into()
    }
}

impl Setting for usize {
    const HAS_FORMULAS: bool = true;

    fn parse(value: &Value) -> Parsed<Self> {
        match f64::parse(value)? {
            // A formula such as (0.3 + 0.6)/0.025 is whole but for its round-off.
            number if (number - number.round()).abs() <= (1e-12 * number).min(1e-3) && number < 9e18 => {
                Ok(number.round() as usize)
            }
            number => expected("a whole number from 0 to 9e18", &Value::Number(number)),
        }
    }

    fn record(&self) -> toml::Value {
        (*self as i64).into()
    }
}

impl Setting for bool {
    fn parse(value: &Value) -> Parsed<Self> {
        if let Value::Flag(flag) = value { Ok(*flag) } else { expected("true or false", value) }
    }

    fn record(&self) -> toml::Value {
        (*self).into()
    }
}

/// A number is also a text, so that `u = 1` is a formula.
impl Setting for String {
    fn parse(value: &Value) -> Parsed<Self> {
        match value {
            Value::Text(text) => Ok(text.clone()),
            Value::Number(_) => Ok(format!("{:?}", f64::parse(value)?)),
            other => expected("text in quotes", other),
        }
    }

    fn record(&self) -> toml::Value {
        self.as_str().into()
    }
}

/// The text of a formula, with the values of its parameters.
pub struct FormulaText(pub String);

impl Setting for FormulaText {
    const HAS_FORMULAS: bool = true;

    fn parse(value: &Value) -> Parsed<Self> {
        String::parse(value).map(Self)
    }

    fn record(&self) -> toml::Value {
        self.0.record()
    }
}

impl Setting for Duration {
    fn parse(value: &Value) -> Parsed<Self> {
        let text = String::parse(value)?;
        // SLURM's [days-]hours:minutes:seconds, minutes:seconds, or plain seconds.
        let clock = || {
            let (days, time) =
                text.split_once('-').filter(|(_, time)| time.matches(':').count() == 2).unwrap_or(("0", &text));
            let mut parts = time.split(':').map(|part| part.trim().parse::<f64>().ok().filter(|part| *part >= 0.0));
            let seconds = parts
                .try_fold(0.0, |seconds, part| Some(60.0 * seconds + part?))
                .filter(|_| time.matches(':').count() <= 2)?;
            Self::try_from_secs_f64(86_400.0 * f64::from(days.parse::<u32>().ok()?) + seconds).ok()
        };
        match clock().or_else(|| humantime::parse_duration(&text).ok()).filter(|duration| !duration.is_zero()) {
            Some(duration) => Ok(duration),
            None => expected("a duration such as \"0.5s\", \"10m\" or \"00:30:00\"", value),
        }
    }

    fn record(&self) -> toml::Value {
        humantime::format_duration(*self).to_string().into()
    }
}

impl<T: Setting> Setting for Vec<T> {
    const HAS_FORMULAS: bool = T::HAS_FORMULAS;

    fn parse(value: &Value) -> Parsed<Self> {
        let Value::List(items) = value else { return expected("a list in [ ]", value) };
        items
            .iter()
            .enumerate()
            .map(|(k, item)| T::parse(&item.value).map_err(|cause| format!("item {}: {cause}", k + 1)))
            .collect()
    }

    fn record(&self) -> toml::Value {
        self.iter().map(T::record).collect::<Vec<_>>().into()
    }
}

impl<T: Setting> Setting for [T; 2] {
    const HAS_FORMULAS: bool = T::HAS_FORMULAS;

    fn parse(value: &Value) -> Parsed<Self> {
        match value {
            Value::List(items) if items.len() == 2 => Ok([T::parse(&items[0].value)?, T::parse(&items[1].value)?]),
            other => expected("a pair, [x, y]", other),
        }
    }

    fn record(&self) -> toml::Value {
        vec![self[0].record(), self[1].record()].into()
    }
}

/// A number for each axis, or one for both.
pub struct PerAxis(pub [f64; 2]);

impl Setting for PerAxis {
    const HAS_FORMULAS: bool = true;

    fn parse(value: &Value) -> Parsed<Self> {
        if matches!(value, Value::List(_)) { Setting::parse(value) } else { f64::parse(value).map(|both| [both; 2]) }
            .map(Self)
    }

    fn record(&self) -> toml::Value {
        self.0.record()
    }
}
