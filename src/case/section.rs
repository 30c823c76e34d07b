//! Typed reading of one table of a case, which records the values in force.

use std::fmt::Display;
use std::path::PathBuf;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::document::{Document, Node, Origin, Value};
use super::keys::{Keys, suggestion};
use super::parameters::Parameters;
use super::provenance::Beginning;
use super::setting::{FormulaText, Setting, expected};
use crate::error::{Error, Result};
use crate::input::Remarks;
use crate::input::text::LOST;
use crate::output::RESULT_FILE;

pub struct Section<'a> {
    document: &'a Document<'a>,
    /// With a dot at its end, unless it is the root.
    name: String,
    node: &'a Node,
    pub parameters: Rc<Parameters>,
    resolved: toml::Table,
    /// The value that each key would have had if it were not given.
    defaults: toml::Table,
    /// Once one of its files is found to be gone, the checkpoint that makes up for it.
    pub stand_in: Option<&'a Beginning>,
}

impl<'a> Section<'a> {
    pub fn root(document: &'a Document, known: Keys) -> Result<Self> {
        let root = Self::new(document, String::new(), &document.root, Rc::default());
        root.allow_only(known).map(|()| root)
    }

    fn new(document: &'a Document, name: String, node: &'a Node, parameters: Rc<Parameters>) -> Self {
        Self {
            document,
            name,
            node,
            parameters,
            resolved: toml::Table::new(),
            defaults: toml::Table::new(),
            stand_in: None,
        }
    }

    /// The values in force, and the defaults.
    pub fn take_tables(&mut self) -> [toml::Table; 2] {
        [&mut self.resolved, &mut self.defaults].map(std::mem::take)
    }

    fn entries(&self) -> &'a [(String, Node)] {
        if let Value::Table(entries) = &self.node.value { entries } else { &[] }
    }

    fn find(&self, key: &str) -> Option<&'a Node> {
        self.entries().iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.entries().iter().map(|entry| entry.0.as_str())
    }

    /// Puts a value in the resolved case.
    pub fn record(&mut self, key: &str, value: impl Into<toml::Value>) {
        self.resolved.insert(key.into(), value.into());
    }

    /// Whether an override has given a key of one of its tables.
    pub fn is_overridden(&self, table: &str, key: &str) -> bool {
        let inner = self.find(table).and_then(|node| self.nested(table, String::new(), node).ok());
        inner.and_then(|it| it.find(key)).is_some_and(|node| matches!(node.origin, Origin::Setting(_)))
    }

    pub fn has(&self, key: &str) -> bool {
        self.find(key).is_some()
    }

    pub fn is_table(&self, key: &str) -> bool {
        self.find(key).is_some_and(|node| matches!(node.value, Value::Table(_)))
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
        let mut message = format!("{place}: {}{path:.100}: {problem}", self.name);
        let advice = format!("; {LOST} stands for a sign that is not UTF-8, so save the file as UTF-8");
        if message.contains(LOST) && !message.ends_with(&advice) {
            message += &advice;
        }
        Error::Input(message)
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
            Value::Table(_) => Ok(Self::new(self.document, name, node, self.parameters.clone())),
            other => expected("a table", other).map_err(|problem| self.blame(key, problem)),
        }
    }

    /// Reads a table, which is empty if it is absent.
    pub fn table<T>(&mut self, key: &str, known: Keys, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.table_of_any(key, |section| section.allow_only(known).and_then(|()| read(section)))
    }

    /// The same for one whose keys are the user's own.
    pub fn table_of_any<T>(&mut self, key: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        static ABSENT: Node = Node::EMPTY;
        let mut section = self.nested(key, format!("{}{key}.", self.name), self.find(key).unwrap_or(&ABSENT))?;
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
        let parse = |node: &Node| match T::HAS_FORMULAS && !self.parameters.is_empty() {
            true => T::parse(&node.value.with_texts(&|text| self.parameters.expand(text))),
            false => T::parse(&node.value),
        };
        let value = self.find(key).map(parse).transpose().map_err(|problem| self.blame(key, problem))?;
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

    pub fn formula(&mut self, key: &str) -> Result<String> {
        self.required(key).map(|FormulaText(text)| text)
    }

    pub fn path(&mut self, key: &str) -> Result<PathBuf> {
        let typed: String = self.required(key)?;
        let mut path = self.document.find_file(&typed);
        let is_gone = if path.is_dir() { key == "from" && !path.join(RESULT_FILE).exists() } else { !path.exists() };
        let beginning = self.document.beginning.as_ref().filter(|_| is_gone);
        if let Some(spent) = beginning.and_then(|it| it.spent_path(&format!("{}{key}", self.name), &typed)) {
            (path, self.stand_in) = (spent, beginning);
        }
        self.record(key, path.display().to_string());
        Ok(path)
    }

    pub fn file(&mut self, key: &str) -> Result<PathBuf> {
        let path = self.path(key)?;
        let zarr = "a Zarr store is converted by `xarray.open_zarr(path).to_netcdf('data.nc')`";
        self.check(key, !path.is_dir(), format_args!("{} is a folder; {zarr}", path.display()))?;
        self.check(key, path.is_file() || self.stand_in.is_some(), format_args!("there is no file {}", path.display()))
            .map(|()| path)
    }

    /// As [`Self::read_by`] for the key `file`, but with `nothing` if a checkpoint stands in for that.
    pub fn read_file<T>(
        &self,
        all: &mut Remarks,
        nothing: T,
        read: impl FnOnce(&mut Remarks) -> Result<T>,
    ) -> Result<T> {
        if self.stand_in.is_some() { Ok(nothing) } else { self.read_by("file", all, read) }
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
