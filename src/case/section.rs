//! Typed reading of one table of a case, which records the values in force.

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::document::{Document, Node, Value};
use super::keys::{Keys, suggestion};
use crate::error::{Error, Result};
use crate::input::Remarks;

type Parsed<T> = std::result::Result<T, String>;

/// A type that a key can have.
pub trait Setting: Sized {
    fn parse(value: &Value) -> Parsed<Self>;
    fn record(&self) -> toml::Value;
}

fn expected<T>(what: &str, found: &Value) -> Parsed<T> {
    Err(match found {
        Value::Text(text) => format!("expected {what}, found \"{text:.60}\""),
        Value::Number(number) => format!("expected {what}, found {number}"),
        Value::Flag(flag) => format!("expected {what}, found {flag}"),
        Value::List(items) => format!("expected {what}, found a list of {}", items.len()),
        Value::Table(_) => format!("expected {what}, found a table"),
    })
}

impl Setting for f64 {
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
    fn parse(value: &Value) -> Parsed<Self> {
        match f64::parse(value)? {
            number if number.fract() == 0.0 && (0.0..9e18).contains(&number) => Ok(number as usize),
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
    fn parse(value: &Value) -> Parsed<Self> {
        if matches!(value, Value::List(_)) { Setting::parse(value) } else { f64::parse(value).map(|both| [both; 2]) }
            .map(Self)
    }

    fn record(&self) -> toml::Value {
        self.0.record()
    }
}

pub struct Section<'a> {
    document: &'a Document<'a>,
    /// With a dot at its end, unless it is the root.
    name: String,
    node: &'a Node,
    resolved: toml::Table,
    /// The value that each key would have had if it were not given.
    defaults: toml::Table,
}

impl<'a> Section<'a> {
    pub fn root(document: &'a Document, known: Keys) -> Result<Self> {
        let root = Self::new(document, String::new(), &document.root);
        root.allow_only(known).map(|()| root)
    }

    fn new(document: &'a Document, name: String, node: &'a Node) -> Self {
        Self { document, name, node, resolved: toml::Table::new(), defaults: toml::Table::new() }
    }

    /// The values in force, and the defaults.
    pub fn into_tables(self) -> [toml::Table; 2] {
        [self.resolved, self.defaults]
    }

    fn entries(&self) -> &'a [(String, Node)] {
        if let Value::Table(entries) = &self.node.value { entries } else { &[] }
    }

    fn find(&self, key: &str) -> Option<&'a Node> {
        self.entries().iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    pub fn has(&self, key: &str) -> bool {
        self.find(key).is_some()
    }

    pub fn is_list(&self, key: &str) -> bool {
        self.find(key).is_some_and(|node| matches!(node.value, Value::List(_)))
    }

    /// An error that names a key and its line, or its table's line if it is absent.
    pub fn blame(&self, key: &str, problem: impl Display) -> Error {
        self.blame_within(key, key, problem)
    }

    /// The same for a `path` that starts with a key.
    pub fn blame_within(&self, key: &str, path: &str, problem: impl Display) -> Error {
        let place = self.document.locate(self.find(key).unwrap_or(self.node).origin);
        Error::Input(format!("{place}: {}{path:.100}: {problem}", self.name))
    }

    pub fn check(&self, key: &str, holds: bool, problem: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.blame(key, problem)) }
    }

    pub fn allow_only(&self, known: &[&str]) -> Result<()> {
        match self.entries().iter().find(|(key, _)| !known.contains(&key.as_str())) {
            Some((key, _)) => Err(self.blame(key, format_args!("unknown key; {}", suggestion(key, known)))),
            None => Ok(()),
        }
    }

    fn nested(&self, key: &str, name: String, node: &'a Node) -> Result<Self> {
        match &node.value {
            Value::Table(_) => Ok(Self::new(self.document, name, node)),
            other => expected("a table", other).map_err(|problem| self.blame(key, problem)),
        }
    }

    /// Reads a table, which is empty if it is absent.
    pub fn table<T>(&mut self, key: &str, known: Keys, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        static ABSENT: Node = Node::EMPTY;
        let mut section = self.nested(key, format!("{}{key}.", self.name), self.find(key).unwrap_or(&ABSENT))?;
        section.allow_only(known)?;
        let value = read(&mut section)?;
        self.resolved.insert(key.into(), section.resolved.into());
        self.defaults.insert(key.into(), section.defaults.into());
        Ok(value)
    }

    /// Reads each `[[key]]`, or a single `[key]`.
    pub fn each_table(&mut self, key: &str, mut read: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let nodes = match self.find(key) {
            Some(Node { value: Value::List(items), .. }) => &items[..],
            other => other.map_or(&[][..], std::slice::from_ref),
        };
        let (mut resolved, mut defaults) = (Vec::new(), Vec::new());
        for (index, node) in nodes.iter().enumerate() {
            let mut section = self.nested(key, format!("{}{key}.{index}.", self.name), node)?;
            read(&mut section)?;
            resolved.push(section.resolved);
            defaults.push(section.defaults);
        }
        self.resolved.insert(key.into(), resolved.into());
        self.defaults.insert(key.into(), defaults.into());
        Ok(())
    }

    pub fn optional<T: Setting>(&mut self, key: &str) -> Result<Option<T>> {
        let value =
            self.find(key).map(|node| T::parse(&node.value)).transpose().map_err(|problem| self.blame(key, problem))?;
        self.resolved.extend(value.as_ref().map(|value| (key.to_owned(), value.record())));
        Ok(value)
    }

    pub fn required<T: Setting>(&mut self, key: &str) -> Result<T> {
        self.optional(key)?.ok_or_else(|| self.blame(key, "this key is missing"))
    }

    pub fn or<T: Setting>(&mut self, key: &str, default: T) -> Result<T> {
        self.defaults.insert(key.into(), default.record());
        let value = self.optional(key)?.unwrap_or(default);
        self.resolved.insert(key.into(), value.record());
        Ok(value)
    }

    /// A value that must lie in a range.
    pub fn bounded<T: Setting + PartialOrd + Display + Copy>(
        &mut self,
        key: &str,
        default: T,
        [least, most]: [T; 2],
    ) -> Result<T> {
        let value = self.or(key, default)?;
        self.check(key, least <= value && value <= most, format_args!("must be from {least} to {most}, not {value}"))
            .map(|()| value)
    }

    /// One of an enum's variants, by its name.
    pub fn choice<T: Serialize + DeserializeOwned>(&mut self, key: &str, default: Option<T>) -> Result<T> {
        let name = match default.and_then(|default| toml::Value::try_from(default).ok()) {
            Some(toml::Value::String(default)) => self.or(key, default)?,
            _ => self.required(key)?,
        };
        toml::Value::from(name).try_into().map_err(|error| self.blame(key, error.message().replace("variant", "value")))
    }

    /// A choice that is in the resolved case only if it was given.
    pub fn optional_choice<T: Serialize + DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>> {
        self.has(key).then(|| self.choice(key, None)).transpose()
    }

    pub fn file(&mut self, key: &str) -> Result<PathBuf> {
        let path = self.document.find_file(&self.required::<String>(key)?);
        self.resolved.insert(key.into(), path.display().to_string().into());
        let zarr = "a Zarr store is converted by `xarray.open_zarr(path).to_netcdf('data.nc')`";
        self.check(key, !path.is_dir(), format_args!("{} is a folder; {zarr}", path.display()))?;
        self.check(key, path.is_file(), format_args!("there is no file {}", path.display())).map(|()| path)
    }

    /// Has a reader's error and remarks name a key.
    pub fn read_by<T>(&self, key: &str, all: &mut Remarks, read: impl FnOnce(&mut Remarks) -> Result<T>) -> Result<T> {
        let mut own = Remarks::default();
        let outcome = read(&mut own);
        all.notes.extend(own.notes.iter().map(|note| format!("{}{key}: {note}", self.name)));
        all.warnings.extend(own.warnings.iter().map(|warning| self.blame(key, warning).to_string()));
        outcome.map_err(|error| self.blame(key, error))
    }
}
