//! Reads the values of a schema file, and blames the right line.

use std::fmt::Display;

use crate::schema::{Action, DefaultValue};
use crate::text::did_you_mean;
use crate::text::document::{Data, Node, Source};
use crate::{Error, Result};

/// A value, and the line of its key.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) source: &'a Source,
    pub(super) node: &'a Node,
    pub(super) line: usize,
}

impl<'a> Place<'a> {
    pub(super) fn error(&self, message: impl Display) -> Error {
        self.source.error(self.line, message)
    }

    pub(super) fn warning(&self, message: impl Display) -> String {
        format!("{}:{}: {message}", self.source.path.display(), self.line)
    }

    pub(super) fn entries(&self) -> Result<impl Iterator<Item = (&'a str, Place<'a>)> + use<'a>> {
        let (source, entries) = (
            self.source,
            self.node
                .entries()
                .ok_or_else(|| self.error("expected a map here"))?,
        );
        Ok(entries.iter().map(move |entry| {
            (
                entry.key.as_str(),
                Place {
                    source,
                    node: &entry.value,
                    line: entry.line,
                },
            )
        }))
    }

    pub(super) fn items(&self) -> Result<impl Iterator<Item = Place<'a>> + use<'a>> {
        let (source, Data::List(items)) = (self.source, &self.node.data) else {
            return Err(self.error("expected a list here"));
        };
        Ok(items.iter().map(move |node| Place {
            source,
            node,
            line: node.line,
        }))
    }

    pub(super) fn text(&self) -> Result<&'a str> {
        self.node
            .scalar()
            .filter(|text| !text.is_empty())
            .ok_or_else(|| self.error("expected a name or a word here"))
    }

    /// One text, or a list of them.
    pub(super) fn texts(&self) -> Result<Vec<String>> {
        let text = |item: Place<'_>| {
            item.node
                .scalar()
                .map(str::to_owned)
                .ok_or_else(|| item.error("expected text here"))
        };
        if self.node.scalar().is_some() {
            Ok(vec![text(*self)?])
        } else {
            self.items()?.map(text).collect()
        }
    }

    pub(super) fn one_of<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text()?;
        let found = choices.iter().find(|(name, _)| *name == text);
        found.map(|(_, value)| *value).ok_or_else(|| {
            self.unknown(what, text, choices.iter().map(|(name, _)| *name).collect())
        })
    }

    pub(super) fn unknown(&self, what: &str, given: &str, known: Vec<&str>) -> Error {
        self.error(format_args!(
            "unknown {what} `{given}`{}\nhint: it may be {}",
            did_you_mean(given, known.clone()),
            known.join(", ")
        ))
    }

    /// A map whose keys must all be among these.
    pub(super) fn options(&self, known: &[&[&str]]) -> Result<Options<'a>> {
        let known = known.concat();
        match self.entries()?.find(|(key, _)| !known.contains(key)) {
            Some((key, place)) => Err(place.unknown("option", key, known)),
            None => Ok(Options(*self)),
        }
    }
}

/// The options of something. A shorthand, which is no map, has none.
#[derive(Clone, Copy)]
pub(super) struct Options<'a>(pub(super) Place<'a>);

impl<'a> Options<'a> {
    /// One that is null is not given.
    pub(super) fn get(&self, key: &str) -> Option<Place<'a>> {
        self.0
            .entries()
            .ok()?
            .find(|(known, place)| *known == key && place.node.data != Data::Null)
            .map(|(_, place)| place)
    }

    /// One that has two names.
    pub(super) fn either(&self, key: &str, alias: &str) -> Result<Option<Place<'a>>> {
        match (self.get(key), self.get(alias)) {
            (Some(a), Some(b)) if a.node.data != b.node.data => Err(b.error(format_args!(
                "`{alias}` is another name for `{key}`, and the two differ"
            ))),
            (a, b) => Ok(a.or(b)),
        }
    }

    pub(super) fn required(&self, key: &str) -> Result<Place<'a>> {
        self.get(key)
            .ok_or_else(|| self.0.error(format_args!("`{key}` is missing here")))
    }

    pub(super) fn text(&self, key: &str) -> Result<Option<String>> {
        self.get(key)
            .map(|place| place.text().map(str::to_owned))
            .transpose()
    }

    /// Like [`Self::text`], but an empty one is none.
    pub(super) fn comment(&self, key: &str) -> Result<Option<String>> {
        if self
            .get(key)
            .is_some_and(|place| place.node.scalar() == Some(""))
        {
            Ok(None)
        } else {
            self.text(key)
        }
    }

    pub(super) fn flag_or(&self, key: &str, usual: bool) -> Result<bool> {
        match self.get(key) {
            Some(Place {
                node:
                    Node {
                        data: Data::Bool(flag),
                        ..
                    },
                ..
            }) => Ok(*flag),
            Some(place) => Err(place.error(format_args!("`{key}` must be true or false"))),
            None => Ok(usual),
        }
    }

    pub(super) fn flag(&self, key: &str) -> Result<bool> {
        self.flag_or(key, false)
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<u32>> {
        self.get(key)
            .map(|place| {
                place
                    .text()?
                    .parse()
                    .map_err(|_| place.error(format_args!("`{key}` must be a whole number")))
            })
            .transpose()
    }

    pub(super) fn action(&self, key: &str) -> Result<Action> {
        let parse = |place: Place<'_>| {
            Action::parse(place.text()?).ok_or_else(|| {
                place.unknown(
                    "action",
                    place.node.scalar().unwrap_or_default(),
                    Action::ALL.map(Action::sql).into(),
                )
            })
        };
        self.get(key).map_or(Ok(Action::NoAction), parse)
    }

    /// Refuses options that mean nothing here, and would be passed over in silence.
    pub(super) fn refuse(&self, keys: &[&str], because: impl Display) -> Result<()> {
        keys.iter()
            .find_map(|key| {
                Some(
                    self.get(key)?
                        .error(format_args!("`{key}` has no meaning {because}")),
                )
            })
            .map_or(Ok(()), Err)
    }
}

pub(super) fn literal(place: Place<'_>) -> DefaultValue {
    DefaultValue::Literal(
        place
            .node
            .scalar()
            .map_or_else(|| place.node.to_json().to_string(), str::to_owned),
    )
}
