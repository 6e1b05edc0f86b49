//! Reads the values and options of a schema file, with errors that name the right line.

use std::fmt::Display;

use crate::schema::{Action, DefaultValue};
use crate::text::did_you_mean;
use crate::text::document::{DocumentFile, DocumentNode, NodeValue};
use crate::{Error, Result};

/// A value in a file, and where to report a mistake in it.
#[derive(Clone, Copy)]
pub(super) struct FileValue<'a> {
    source: &'a DocumentFile,
    pub(super) node: &'a DocumentNode,
    /// For a value in a map, this is the line of its key.
    line: usize,
}

impl<'a> FileValue<'a> {
    pub(super) fn new(source: &'a DocumentFile, node: &'a DocumentNode) -> Self {
        Self {
            source,
            node,
            line: node.line,
        }
    }

    pub(super) fn error(&self, message: impl Display) -> Error {
        self.source.error(self.line, message)
    }

    pub(super) fn warning(&self, message: impl Display) -> String {
        format!("{}:{}: {message}", self.source.path.display(), self.line)
    }

    /// The error for a word that is none of the known ones. `what` is its role, such as "type".
    pub(super) fn unknown(&self, what: &str, given: &str, known: &[&str]) -> Error {
        let suggestion = did_you_mean(given, known.iter().copied());

        self.error(format_args!(
            "unknown {what} `{given}`{suggestion}\nhint: it may be {}",
            known.join(", ")
        ))
    }

    pub(super) fn is_map(&self) -> bool {
        self.node.entries().is_some()
    }

    /// The keys and values of a map.
    pub(super) fn entries(&self) -> Result<impl Iterator<Item = (&'a str, Self)> + use<'a>> {
        let source = self.source;
        let Some(entries) = self.node.entries() else {
            return Err(self.error("expected a map here"));
        };

        Ok(entries.iter().map(move |entry| {
            let value = Self {
                source,
                node: &entry.value,
                line: entry.line,
            };
            (entry.key.as_str(), value)
        }))
    }

    /// The items of a list.
    pub(super) fn items(&self) -> Result<impl Iterator<Item = Self> + use<'a>> {
        let source = self.source;
        let NodeValue::List(items) = &self.node.data else {
            return Err(self.error("expected a list here"));
        };

        Ok(items.iter().map(move |node| Self::new(source, node)))
    }

    /// Text that is not empty.
    pub(super) fn text(&self) -> Result<&'a str> {
        match self.node.scalar() {
            Some(text) if !text.is_empty() => Ok(text),
            _ => Err(self.error("expected a name or a word here")),
        }
    }

    /// One text, or a list of them.
    pub(super) fn texts(&self) -> Result<Vec<String>> {
        if let Some(text) = self.node.scalar() {
            return Ok(vec![text.to_owned()]);
        }

        let mut texts = Vec::new();
        for item in self.items()? {
            match item.node.scalar() {
                Some(text) => texts.push(text.to_owned()),
                None => return Err(item.error("expected text here")),
            }
        }

        Ok(texts)
    }

    /// What this word means, out of `choices`. `what` is its role, for the error.
    pub(super) fn one_of<T: Clone>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let given = self.text()?;

        if let Some((_, meaning)) = choices.iter().find(|(word, _)| *word == given) {
            return Ok(meaning.clone());
        }

        let known: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        Err(self.unknown(what, given, &known))
    }

    /// A map whose keys must all be among `known`.
    pub(super) fn options(&self, known: &[&str]) -> Result<OptionMap<'a>> {
        for (key, value) in self.entries()? {
            if !known.contains(&key) {
                return Err(value.unknown("option", key, known));
            }
        }

        Ok(self.unchecked_options())
    }

    /// A map with any keys. Anything else, such as the shorthand `name: string`, has no options.
    pub(super) fn unchecked_options(&self) -> OptionMap<'a> {
        OptionMap { value: *self }
    }

    /// The value as a column's constant default. A list or a map becomes its JSON.
    pub(super) fn to_default(self) -> DefaultValue {
        DefaultValue::Literal(match self.node.scalar() {
            Some(text) => text.to_owned(),
            None => self.node.to_json().to_string(),
        })
    }
}

/// Options that only some of a format's types take.
pub(super) struct TypeOptions {
    pub(super) options: &'static [&'static str],
    pub(super) types: &'static [&'static str],
}

/// The options of a table, a column or the like.
#[derive(Clone, Copy)]
pub(super) struct OptionMap<'a> {
    /// The map as a whole.
    pub(super) value: FileValue<'a>,
}

impl<'a> OptionMap<'a> {
    /// An option that is null counts as not given.
    pub(super) fn get(&self, key: &str) -> Option<FileValue<'a>> {
        for (name, value) in self.value.entries().ok()? {
            if name == key && value.node.data != NodeValue::Null {
                return Some(value);
            }
        }

        None
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// An option that has two names. If both are given, they must agree.
    pub(super) fn either(&self, key: &str, alias: &str) -> Result<Option<FileValue<'a>>> {
        let by_key = self.get(key);
        let by_alias = self.get(alias);

        if let Some(first) = by_key
            && let Some(second) = by_alias
            && first.node.data != second.node.data
        {
            return Err(second.error(format_args!(
                "`{alias}` is another name for `{key}`, and the two differ"
            )));
        }

        Ok(by_key.or(by_alias))
    }

    pub(super) fn required(&self, key: &str) -> Result<FileValue<'a>> {
        self.get(key)
            .ok_or_else(|| self.value.error(format_args!("`{key}` is missing here")))
    }

    pub(super) fn text(&self, key: &str) -> Result<Option<String>> {
        match self.get(key) {
            Some(value) => Ok(Some(value.text()?.to_owned())),
            None => Ok(None),
        }
    }

    /// Like [`Self::text`], but empty text counts as not given.
    pub(super) fn comment(&self, key: &str) -> Result<Option<String>> {
        match self.get(key) {
            Some(value) if value.node.scalar() == Some("") => Ok(None),
            _ => self.text(key),
        }
    }

    /// A boolean that is false unless it is given.
    pub(super) fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.boolean(key)?.unwrap_or(false))
    }

    pub(super) fn boolean(&self, key: &str) -> Result<Option<bool>> {
        let Some(value) = self.get(key) else {
            return Ok(None);
        };

        match value.node.data {
            NodeValue::Bool(flag) => Ok(Some(flag)),
            _ => Err(value.error(format_args!("`{key}` must be true or false"))),
        }
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<u32>> {
        let Some(value) = self.get(key) else {
            return Ok(None);
        };

        match value.text()?.parse() {
            Ok(number) => Ok(Some(number)),
            Err(_) => Err(value.error(format_args!("`{key}` must be a whole number"))),
        }
    }

    /// The action of a foreign key, such as `CASCADE`.
    pub(super) fn action(&self, key: &str) -> Result<Action> {
        let Some(value) = self.get(key) else {
            return Ok(Action::NoAction);
        };

        let words = value.text()?;
        Action::parse(words)
            .ok_or_else(|| value.unknown("action", words, &Action::ALL.map(Action::sql)))
    }

    /// Refuses options that mean nothing here, and would otherwise be passed over in silence.
    /// `context` ends the sentence "it has no meaning …".
    pub(super) fn refuse(&self, keys: &[&str], context: impl Display) -> Result<()> {
        for key in keys {
            if let Some(value) = self.get(key) {
                return Err(value.error(format_args!("`{key}` has no meaning {context}")));
            }
        }

        Ok(())
    }

    /// Refuses the options that belong to other types than `type_name`.
    pub(super) fn refuse_for_type(&self, type_name: &str, rules: &[TypeOptions]) -> Result<()> {
        for rule in rules {
            if !rule.types.contains(&type_name) {
                self.refuse(rule.options, format_args!("for the type {type_name}"))?;
            }
        }

        Ok(())
    }
}

/// The options that any column takes, followed by those of particular types.
pub(super) fn all_options(common: &[&'static str], rules: &[TypeOptions]) -> Vec<&'static str> {
    let mut options = common.to_vec();
    for rule in rules {
        options.extend(rule.options);
    }

    options
}
