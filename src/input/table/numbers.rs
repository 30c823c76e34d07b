//! A table's cells as numbers, with either decimal mark and with thousands marks.

use crate::input::text::LOST;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Number(f64),
    /// A number whose marks could be read in two ways, or that has a [`LOST`] sign, which may have been a minus or a space.
    Doubtful(Box<str>),
    Missing,
    Text(Box<str>),
}

impl Cell {
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Doubtful(_))
    }
}

const MISSING: [&str; 10] = ["", "nan", "-nan", "+nan", "na", "#n/a", "null", "none", "--", "nan(ind)"];

impl DecimalMark {
    /// The decimal mark, and the thousands mark that goes with it.
    fn marks(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }

    /// Also takes Fortran's exponent, and a typeset minus.
    fn read(self, text: &str) -> Option<f64> {
        let [decimal, thousands] = self.marks();
        if let Some(plain) = text.parse::<f64>().ok().filter(|_| decimal == '.' || !text.contains('.')) {
            return Some(plain).filter(|plain| plain.is_finite());
        }
        let text = text.replace(['−', '–'], "-");
        let (whole, rest) = text.split_at(text.find(decimal).unwrap_or(text.len()));
        let is_mark = |c: char| c == thousands || matches!(c, ' ' | '\'' | '’' | '\u{a0}' | '\u{202f}' | LOST);
        let mut groups = whole.trim_start_matches(['-', '+']).split(is_mark);
        let is_group = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let is_grouped =
            groups.next().is_some_and(|it| (1..=3).contains(&it.len()) && is_group(it) && !it.starts_with('0'))
                && groups.all(|group| group.len() == 3 && is_group(group));
        if whole.contains(is_mark) && !is_grouped || rest.contains(is_mark) || text.ends_with(',') {
            return None;
        }
        let plain = whole.replace(is_mark, "") + &rest.replacen(decimal, ".", 1);
        plain.replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite())
    }
}

pub fn is_number(text: &str) -> bool {
    DecimalMark::Point.read(text).or_else(|| DecimalMark::Comma.read(text)).is_some()
        || text.contains(LOST) && text.split(LOST).filter(|it| !it.is_empty()).map(is_number).min() == Some(true)
}

/// What a table's numbers show of their marks. The pairs are for the point and the comma.
#[derive(Default)]
pub struct Marks {
    /// Given, or shown by a number that has both marks or one of them twice.
    known: Option<DecimalMark>,
    is_used: [bool; 2],
    /// In a number where it cannot mark thousands.
    is_surely_decimal: [bool; 2],
    has_hundreds: bool,
}

impl Marks {
    pub fn given(known: Option<DecimalMark>) -> Self {
        Self { known, ..Self::default() }
    }

    pub fn note(&mut self, text: &str) {
        let counts = ['.', ','].map(|mark| text.matches(mark).count());
        let Some(used) = counts.iter().position(|&count| count > 0) else {
            self.has_hundreds |= DecimalMark::Point.read(text).is_some_and(|number| number.abs() >= 100.0);
            return;
        };
        let is_single = counts[0] + counts[1] == 1;
        if is_single && self.is_surely_decimal[used] {
            return;
        }
        let marks = [DecimalMark::Point, DecimalMark::Comma];
        let fits = marks.map(|mark| mark.read(text).is_some());
        if is_single {
            self.is_used[used] |= fits[used];
            self.is_surely_decimal[used] |= fits[used] && !fits[1 - used];
        } else {
            self.known = self.known.or(fits.iter().position(|&fits| fits).map(|mark| marks[mark]));
        }
    }

    /// `may_group_by_points` is for the tables of countries that do so.
    pub fn cell(&self, text: &str, may_group_by_points: bool) -> Cell {
        let has = [text.contains('.'), text.contains(',')];
        let could_be_thousands = |mark: usize| self.has_hundreds && !self.is_surely_decimal[mark];
        let is_doubtful = match has {
            _ if self.known.is_some() => false,
            [_, true] => self.is_used[0] || could_be_thousands(1),
            [true, _] => may_group_by_points && could_be_thousands(0),
            _ => false,
        };
        let mark = self.known.unwrap_or(if has[1] { DecimalMark::Comma } else { DecimalMark::Point });
        match mark.read(text) {
            Some(number) if !is_doubtful => Cell::Number(number),
            _ if is_number(text) => Cell::Doubtful(text.into()),
            _ if MISSING.iter().any(|missing| text.eq_ignore_ascii_case(missing)) => Cell::Missing,
            _ => Cell::Text(text.into()),
        }
    }
}
