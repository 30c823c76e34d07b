//! The runs of a sweep: one for each combination of values.

use crate::error::{Result, refuse};

const MOST_RUNS: usize = 10_000;
/// A longer name of a folder is cut, and ends in a checksum.
const LONGEST_NAME: usize = 100;

pub struct Plan {
    /// Each key with its values, as they were typed.
    settings: Vec<(String, Vec<String>)>,
    pub count: usize,
}

/// Cuts a text at the commas that are in no brackets or quotes.
fn values_in(text: &str) -> Vec<String> {
    let (mut depth, mut quote, mut is_escaped) = (0, None, false);
    let is_between = |letter: char| {
        match (quote, letter) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some('"'), '\\') => is_escaped = true,
            (Some(open), _) => quote = Some(open).filter(|&open| open != letter),
            (None, '"' | '\'') => quote = Some(letter),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            (None, _) => return letter == ',' && depth == 0,
        }
        false
    };
    text.split(is_between).map(|value| value.trim().to_owned()).collect()
}

impl Plan {
    pub fn new(given: &[String]) -> Result<Self> {
        let (mut settings, mut count) = (Vec::<(String, _)>::new(), 1usize);
        for setting in given {
            let Some((key, values)) = setting.split_once('=').map(|(key, text)| (key.trim(), values_in(text))) else {
                refuse!("--set {setting:.200}: expected KEY=A,B,C, such as parameters.We=10,20,50");
            };
            count = count.saturating_mul(values.len());
            if count > MOST_RUNS {
                refuse!("--set {setting:.200}: a sweep may have {MOST_RUNS} runs");
            } else if values.iter().enumerate().any(|(k, value)| value.is_empty() || values[..k].contains(value)) {
                refuse!("--set {setting:.200}: a value is empty, or there twice");
            } else if settings.iter().any(|other| other.0 == key) {
                refuse!("--set {setting:.200}: this key is given twice");
            }
            settings.push((key.to_owned(), values));
        }
        Ok(Self { settings, count })
    }

    /// The keys and values of a run, each with whether it is swept. The last key changes fastest.
    pub fn values(&self, run: usize) -> impl Iterator<Item = (&str, &str, bool)> {
        let mut stride = self.count;
        self.settings.iter().map(move |(key, values)| {
            stride /= values.len();
            (key.as_str(), values[run / stride % values.len()].as_str(), values.len() > 1 || self.count == 1)
        })
    }

    pub fn settings(&self, run: usize) -> Vec<String> {
        self.values(run).map(|(key, value, _)| format!("{key}={value}")).collect()
    }

    /// The name of a run's folder. It follows from the swept values alone, so a sweep can gain more.
    pub fn name(&self, run: usize) -> String {
        let swept =
            self.values(run).filter(|it| it.2).map(|(key, value, _)| (key.trim_start_matches("parameters."), value));
        let whole = Vec::from_iter(swept.map(|(key, value)| format!("{key}={value}"))).join(",");
        let is_plain = |letter: &char| letter.is_ascii_alphanumeric() || "=,.+-_".contains(*letter);
        let plain: String = whole.chars().map(|it| if is_plain(&it) { it } else { '_' }).take(LONGEST_NAME).collect();
        if plain == whole { plain } else { format!("{plain}-{:08x}", crc32fast::hash(whole.as_bytes())) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_brackets_and_quotes_part_no_values() {
        assert_eq!(values_in(r#"[1,2], max(1,x),{a='],'},"\",""#), ["[1,2]", "max(1,x)", "{a='],'}", r#""\",""#]);
    }

    #[test]
    fn each_combination_has_a_plain_name_of_its_own() {
        let plan = Plan::new(&["parameters.We=1,2", "time.end=3", "a=../b,..*b"].map(String::from)).unwrap();
        let names: std::collections::BTreeSet<_> = (0..plan.count).map(|run| plan.name(run)).collect();
        assert!(names.len() == 4 && names.iter().all(|name| name.starts_with("We=") && !name.contains(['/', '*'])));
        assert_eq!(plan.settings(2), ["parameters.We=2", "time.end=3", "a=../b"]);
    }
}
