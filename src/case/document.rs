//! A case's TOML, with `--set` applied, and with the origin of every value for error messages.

use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::ALTERNATIVES;
use super::provenance::Beginning;
use crate::error::{Error, Result, refuse};
use crate::input::text::LOST;

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// The offset in the text.
    File(usize),
    /// The index among the settings.
    Setting(usize),
    Nowhere,
}

pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

pub enum Value {
    Text(String),
    Number(f64),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Value {
    /// A copy in which each text, also within lists, has been changed.
    pub fn with_texts(&self, change: &dyn Fn(&str) -> String) -> Self {
        match self {
            Self::Text(text) => Self::Text(change(text)),
            Self::Number(number) => Self::Number(*number),
            Self::Flag(flag) => Self::Flag(*flag),
            Self::List(items) => {
                Self::List(items.iter().map(|it| Node { value: it.value.with_texts(change), ..*it }).collect())
            }
            Self::Table(_) => Self::Table(Vec::new()),
        }
    }
}

impl Node {
    pub const EMPTY: Self = Self { value: Value::Table(Vec::new()), origin: Origin::Nowhere };

    fn new(value: &DeValue, offset: usize, origin: &dyn Fn(usize) -> Origin) -> Self {
        let value = match value {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(integer) => Value::Number(
                i128::from_str_radix(integer.as_str(), integer.radix()).map_or(f64::INFINITY, |whole| whole as f64),
            ),
            DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            // An unquoted 00:30:00 is a time of day to TOML.
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| Self::new(item.get_ref(), item.span().start, origin)).collect())
            }
            DeValue::Table(table) => Value::Table(
                table
                    .iter()
                    .map(|(key, item)| (key.get_ref().to_string(), Self::new(item.get_ref(), key.span().start, origin)))
                    .collect(),
            ),
        };
        Self { value, origin: origin(offset) }
    }

    /// The entry or item that a part of a dotted key names. A missing entry is made.
    fn child(&mut self, name: &str, origin: Origin) -> std::result::Result<&mut Self, String> {
        match &mut self.value {
            Value::Table(entries) => {
                let rivals = ALTERNATIVES
                    .iter()
                    .filter(|groups| groups.concat().contains(&name))
                    .flat_map(|groups| groups.iter());
                let rivals: Vec<_> =
                    rivals.filter(|group| !group.contains(&name)).flat_map(|group| group.iter()).collect();
                entries
                    .retain(|(key, node)| !(matches!(node.origin, Origin::File(_)) && rivals.contains(&&key.as_str())));
                let position = entries.iter().position(|(key, _)| key == name).unwrap_or_else(|| {
                    entries.push((name.to_owned(), Self { origin, ..Self::EMPTY }));
                    entries.len() - 1
                });
                Ok(&mut entries[position].1)
            }
            Value::List(items) => match name.parse::<usize>() {
                Ok(index) if index < items.len() => Ok(&mut items[index]),
                Err(_) if items.len() == 1 => items[0].child(name, origin),
                _ => Err(format!(
                    "expected an index below {}, counted from 0, as in shape.0.radius; found `{name}`",
                    items.len()
                )),
            },
            _ => Err(format!("`{name}` is asked of a value that is not a table")),
        }
    }
}

pub struct Document<'a> {
    pub root: Node,
    text: &'a str,
    path: &'a Path,
    settings: &'a [String],
    /// Of the run that is to be resumed.
    pub beginning: Option<Beginning>,
}

impl<'a> Document<'a> {
    pub fn new(text: &'a str, path: &'a Path, settings: &'a [String]) -> Result<Self> {
        let mut document = Self { root: Node::EMPTY, text, path, settings, beginning: None };
        let table = DeTable::parse(text).map_err(|error| document.syntax_error(&error))?;
        document.root.value = Node::new(&DeValue::Table(table.into_inner()), 0, &Origin::File).value;
        for (index, setting) in settings.iter().enumerate() {
            document.set(setting, Origin::Setting(index)).or_else(|cause| refuse!("--set {setting:.200}: {cause}"))?;
        }
        Ok(document)
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let offset = error.span().map_or(0, |span| span.start);
        let line = self.text.lines().nth(self.line_of(offset) - 1).unwrap_or_default().trim();
        let hint = if line.contains('\\') {
            "; write a path with `/`"
        } else if line.contains(['“', '”', '‘', '’']) {
            "; use straight quotes"
        } else if line.contains(LOST) {
            "; it has a sign that is not UTF-8, so use straight quotes and plain spaces"
        } else {
            ""
        };
        Error::Input(format!("{}: {} in `{line:.120}`{hint}", self.locate(Origin::File(offset)), error.message()))
    }

    fn set(&mut self, setting: &str, origin: Origin) -> std::result::Result<(), String> {
        let (key, text) = setting.split_once('=').ok_or("expected KEY=VALUE, such as time.end=2")?;
        let (names, text): (Vec<_>, _) =
            (key.split(['.', '[', ']']).map(str::trim).filter(|name| !name.is_empty()).collect(), text.trim());
        if !(1..=5).contains(&names.len()) {
            return Err("expected a key of one to five parts, such as time.end".into());
        }
        let node = match DeValue::parse(text).map(Spanned::into_inner) {
            Ok(value) => Node::new(&value, 0, &|_| origin),
            Err(error) if text.starts_with(['[', '{', '"', '\'']) => return Err(error.message().into()),
            Err(_) => Node { value: Value::Text(text.into()), origin },
        };
        *names.into_iter().try_fold(&mut self.root, |node, name| node.child(name, origin))? = node;
        Ok(())
    }

    fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    pub fn locate(&self, origin: Origin) -> String {
        match origin {
            Origin::File(offset) => format!("{}, line {}", self.path.display(), self.line_of(offset)),
            Origin::Setting(index) => format!("--set {:.200}", self.settings[index]),
            Origin::Nowhere => self.path.display().to_string(),
        }
    }

    /// A path in a case starts from the case's folder, or else from the working one. One written on Windows has backslashes.
    pub fn find_file(&self, name: &str) -> PathBuf {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let usual = folder.join(name.replace('\\', "/"));
        let path =
            [folder.join(name), usual.clone(), name.into()].into_iter().find(|path| path.exists()).unwrap_or(usual);
        std::path::absolute(&path).unwrap_or(path)
    }
}
