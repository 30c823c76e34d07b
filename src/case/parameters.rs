//! The `[parameters]` table. A parameter's value takes the place of its name in each formula as that is read.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use super::section::Section;
use crate::error::Result;
use crate::expression::{Expression, MAX_LENGTH, constant, is_reserved};

const MOST_PARAMETERS: usize = 1000;

#[derive(Default)]
pub struct Parameters {
    /// In brackets, and without other parameters.
    values: BTreeMap<String, String>,
    used: RefCell<BTreeSet<String>>,
}

/// Cuts a formula into names, numbers and single other characters.
pub fn words(mut text: &str) -> impl Iterator<Item = &str> {
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == '.';
    std::iter::from_fn(move || {
        let length = text.find(|letter| !is_in_word(letter)).unwrap_or(text.len());
        let word;
        (word, text) = text.split_at(length.max(text.chars().next()?.len_utf8()));
        Some(word)
    })
}

impl Parameters {
    pub fn read(section: &mut Section) -> Result<Self> {
        let (mut known, mut pending) = (Self::default(), Vec::new());
        for (count, name) in section.keys().enumerate() {
            let is_name = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
                && name.starts_with(|letter: char| !letter.is_numeric());
            section.check(name, is_name, "a name has letters, digits and `_`, and starts with no digit")?;
            section.check(name, !is_reserved(name), "formulas have this name already")?;
            section.check(name, count < MOST_PARAMETERS, format_args!("there may be {MOST_PARAMETERS} parameters"))?;
            pending.push((name, section.required::<String>(name)?));
        }
        while let Some(&(first, _)) = pending.first() {
            let names: BTreeSet<_> = pending.iter().map(|it| it.0).collect();
            let ready: Vec<_> = pending.extract_if(.., |it| !words(&it.1).any(|word| names.contains(word))).collect();
            section.check(first, !ready.is_empty(), "the parameters that it uses depend on each other in a circle")?;
            for (name, text) in ready {
                let text = known.expand(&text);
                Expression::new(&text).map_err(|cause| section.blame(name, cause))?;
                let text = constant(&text).map_or(text, |value| format!("{value:?}"));
                section.record(name, text.parse::<f64>().map_or(text.as_str().into(), toml::Value::from));
                known.values.insert(name.into(), format!("({text})"));
            }
        }
        Ok(known)
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    /// It stops soon after the length that a formula may have.
    pub fn expand(&self, text: &str) -> String {
        let mut expanded = String::new();
        for word in words(text) {
            let value = self.values.get(word);
            self.used.borrow_mut().extend(value.map(|_| word.into()));
            expanded += value.map_or(word, String::as_str);
            if expanded.len() > 4 * MAX_LENGTH {
                break;
            }
        }
        expanded
    }

    pub fn unused(&self) -> Vec<String> {
        self.values.keys().filter(|name| !self.used.borrow().contains(*name)).cloned().collect()
    }
}
