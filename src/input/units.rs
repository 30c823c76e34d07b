//! Whether a velocity file's units of length, time and speed agree.

use super::text::LOST;

/// A unit as a multiple of a base, such as the metre. Units of different bases cannot be compared.
type Unit = (f64, &'static str);

fn length(word: &str) -> Option<Unit> {
    let word = word.replace("metre", "meter");
    Some(match word.strip_suffix('s').filter(|one| one.len() > 2).unwrap_or(&word) {
        "m" | "meter" => (1.0, "m"),
        "km" | "kilometer" => (1e3, "m"),
        "cm" | "centimeter" => (1e-2, "m"),
        "mm" | "millimeter" => (1e-3, "m"),
        "um" | "µm" | "μm" | "micrometer" | "micron" => (1e-6, "m"),
        "ft" | "feet" | "foot" => (0.3048, "m"),
        "px" | "pix" | "pixel" => (1.0, "pixel"),
        _ if word.starts_with("deg") => (1.0, "degree"),
        _ => return None,
    })
}

fn time(word: &str) -> Option<Unit> {
    Some(match word.strip_suffix('s').filter(|one| one.len() > 1).unwrap_or(word) {
        "s" | "sec" | "second" => (1.0, "s"),
        "ms" | "millisecond" => (1e-3, "s"),
        "us" | "µs" | "microsecond" => (1e-6, "s"),
        "ns" | "nanosecond" => (1e-9, "s"),
        "min" | "minute" => (60.0, "s"),
        "h" | "hr" | "hour" => (3600.0, "s"),
        "d" | "day" => (86_400.0, "s"),
        "yr" | "year" => (31_557_600.0, "s"),
        "frame" => (1.0, "frame"),
        _ => return None,
    })
}

/// In lower case, without exponents and without "per".
fn words(unit: &str) -> Vec<String> {
    // The only prefix that is not ASCII is µ. Within a word a lost sign is a dot or a space.
    let words = unit.split(|c: char| !c.is_alphabetic() && c != LOST);
    let words = words.map(|word| word.strip_prefix(LOST).map_or(word.into(), |rest| format!("µ{rest}")).to_lowercase());
    let words = Vec::from_iter(words).join(" ");
    words.split([' ', LOST]).filter(|word| !["", "µ", "per"].contains(word)).map(String::from).collect()
}

/// Its units of length and time.
fn speed(unit: &str) -> Option<[Unit; 2]> {
    match &words(unit)[..] {
        [knots] if ["knot", "knots", "kt", "kn"].contains(&knots.as_str()) => Some([(1852.0, "m"), (3600.0, "s")]),
        [glued] => Some([length(glued.strip_suffix('s')?)?, (1.0, "s")]),
        [distance, duration] => Some([length(distance)?, time(duration)?]),
        _ => None,
    }
}

/// The factor that turns speeds into lengths of the axis in a unit of the file's time. It is NaN if there is none, as
/// from metres to degrees, and 1 where units are not given or not known.
pub fn factor(of_speed: Option<&str>, of_axis: Option<&str>, of_time: Option<&str>) -> f64 {
    let Some([distance, duration]) = of_speed.and_then(speed) else { return 1.0 };
    let ratio = |own: Unit, unit: Option<&str>, read: fn(&str) -> Option<Unit>| {
        let other = unit.and_then(|unit| read(words(unit).first()?)).unwrap_or(own);
        if other.1 == own.1 { own.0 / other.0 } else { f64::NAN }
    };
    ratio(distance, of_axis, length) / ratio(duration, of_time, time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_as_files_spell_them() {
        for (speed, axis, time, expected) in [
            ("m s-1", "m", "hours since 2020-01-01", 3600.0),
            ("meter second-1", "metres", "seconds", 1.0),
            ("cm/s", "km", "days", 0.864),
            ("m s**-1", "mm", "ms", 1.0),
            ("ms-1", "km", "s", 1e-3),
            ("\u{fffd}m/s", "mm", "s", 1e-3),
            ("m\u{fffd}s-1", "\u{fffd}m", "ms", 1e3),
            ("furlongs", "m", "s", 1.0),
        ] {
            assert!((factor(Some(speed), Some(axis), Some(time)) / expected - 1.0).abs() < 1e-12, "{speed}");
        }
        assert!(factor(Some("m/s"), Some("degrees_east"), None).is_nan());
    }
}
