//! The names of tables and columns.

use std::borrow::Cow;
use std::fmt;

pub(crate) type Text = Cow<'static, str>;

/// A name with its qualifiers, such as `schema.table` or `table.column`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Name {
    pub(crate) path: Vec<Text>,
    pub(crate) last: Text,
}

impl Name {
    /// A name that is taken as it is, dots and all.
    pub(crate) fn exact(name: impl Into<Text>) -> Self {
        Self {
            path: Vec::new(),
            last: name.into(),
        }
    }

    pub(crate) fn dotted(text: &str) -> Self {
        let mut path: Vec<Text> = text.split('.').map(|part| part.to_owned().into()).collect();
        Self {
            last: path.pop().unwrap_or_default(),
            path,
        }
    }

    /// Reads `a.b as c`.
    pub(crate) fn aliased(text: &str) -> (Self, Option<Text>) {
        match text
            .as_bytes()
            .windows(4)
            .position(|window| window.eq_ignore_ascii_case(b" as "))
        {
            Some(at) => (
                Self::dotted(text[..at].trim_end()),
                Some(text[at + 4..].trim_start().to_owned().into()),
            ),
            None => (Self::dotted(text), None),
        }
    }

    /// The name of something inside this one.
    pub(crate) fn child(&self, name: impl Into<Text>) -> Self {
        Self {
            path: self.path.iter().chain([&self.last]).cloned().collect(),
            last: name.into(),
        }
    }

    pub(crate) fn is_star(&self) -> bool {
        self.last == "*"
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.iter().try_for_each(|part| write!(f, "{part}."))?;
        f.write_str(&self.last)
    }
}
