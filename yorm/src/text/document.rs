//! JSON and YAML as one tree that remembers its lines.

mod json;
mod yaml;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// How deep lists and maps may be nested.
const MAX_DEPTH: usize = 100;

/// A line, and what is wrong on it.
type Mistake = (usize, String);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Node {
    pub(crate) line: usize,
    pub(crate) data: Data,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Data {
    Null,
    Bool(bool),
    /// As it was written, so that no digit is lost.
    Number(String),
    Text(String),
    List(Vec<Node>),
    Map(Vec<Entry>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entry {
    pub(crate) key: String,
    pub(crate) line: usize,
    pub(crate) value: Node,
}

/// A file, kept so that mistakes can be shown in it.
#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
}

impl Source {
    pub(crate) fn error(&self, line: usize, message: impl Display) -> Error {
        let message = message.to_string();
        let (cause, advice) = message.split_at(message.find('\n').unwrap_or(message.len()));
        let excerpt = Some(super::excerpt(&self.text, line))
            .filter(|excerpt| !excerpt.to_lowercase().contains("password"))
            .unwrap_or_default();
        Error::file(
            &self.path,
            Some(line),
            format_args!("{cause}{excerpt}{advice}"),
        )
    }

    /// The file's documents, of which YAML may have several. What is odd and harmless goes to `warnings`.
    pub(crate) fn documents(&self, warnings: &mut Vec<String>) -> Result<Vec<Node>> {
        let is_json = match extension(&self.path).as_str() {
            "yml" | "yaml" => false,
            "json" | "json5" | "jsonc" | "js" => true,
            _ => ["{", "[", "/", "module.", "export "]
                .iter()
                .any(|start| self.text.trim_start().starts_with(start)),
        };
        let parsed = if is_json {
            json::parse(&self.text).map(|node| vec![node])
        } else {
            yaml::parse(self, warnings)
        };
        parsed.map_err(|(line, message)| self.error(line, message))
    }
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn too_deep(line: usize) -> Mistake {
    (
        line,
        format!("this is nested deeper than the limit of {MAX_DEPTH}"),
    )
}

fn refuse_repeats(entries: &[Entry]) -> Result<(), Mistake> {
    let mut sorted: Vec<_> = entries
        .iter()
        .map(|entry| (&entry.key, entry.line))
        .collect();
    sorted.sort_unstable();
    match sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some([(key, first), (_, second)]) => Err((
            *second,
            format!("`{key}` is given again; it is on line {first} too"),
        )),
        _ => Ok(()),
    }
}

impl Node {
    pub(crate) fn entries(&self) -> Option<&[Entry]> {
        if let Data::Map(entries) = &self.data {
            Some(entries)
        } else {
            None
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Node> {
        self.entries()?
            .iter()
            .find(|entry| entry.key == key)
            .map(|entry| &entry.value)
    }

    /// The text of anything but a list, a map or null.
    pub(crate) fn scalar(&self) -> Option<&str> {
        match &self.data {
            Data::Bool(flag) => Some(if *flag { "true" } else { "false" }),
            Data::Number(text) | Data::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        match &self.data {
            Data::Null => serde_json::Value::Null,
            Data::Bool(flag) => (*flag).into(),
            Data::Number(text) => text
                .parse()
                .ok()
                .or_else(|| serde_json::Number::from_f64(text.parse().ok()?))
                .map_or_else(|| text.as_str().into(), serde_json::Value::Number),
            Data::Text(text) => text.as_str().into(),
            Data::List(items) => items.iter().map(Node::to_json).collect(),
            Data::Map(entries) => entries
                .iter()
                .map(|entry| (entry.key.clone(), entry.value.to_json()))
                .collect(),
        }
    }
}

fn is_number(text: &str) -> bool {
    text.bytes()
        .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte))
        && text.parse::<f64>().is_ok()
}
