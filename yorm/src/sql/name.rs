//! The names of tables and columns.

use std::borrow::Cow;
use std::fmt;

/// One part of a name. Those of models are static, and so cost no allocation.
pub(crate) type Text = Cow<'static, str>;

/// A name with its qualifiers, such as `schema.table` or `table.column`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct QualifiedName {
    /// The qualifiers, from the outermost.
    pub(crate) path: Vec<Text>,
    pub(crate) last: Text,
}

impl QualifiedName {
    /// A name that is taken as it is, dots and all.
    pub(crate) fn exact(name: impl Into<Text>) -> Self {
        Self {
            path: Vec::new(),
            last: name.into(),
        }
    }

    /// Reads `a.b`.
    pub(crate) fn dotted(text: &str) -> Self {
        let mut path: Vec<Text> = text.split('.').map(|part| part.to_owned().into()).collect();
        let last = path.pop().unwrap_or_default();

        Self { path, last }
    }

    /// Reads `a.b` or `a.b as c`, and returns the name and any alias.
    pub(super) fn parse_with_alias(text: &str) -> (Self, Option<Text>) {
        const AS: &[u8] = b" as ";

        let keyword_start = text
            .as_bytes()
            .windows(AS.len())
            .position(|window| window.eq_ignore_ascii_case(AS));
        let Some(keyword_start) = keyword_start else {
            return (Self::dotted(text), None);
        };

        let name = text[..keyword_start].trim_end();
        let alias = text[keyword_start + AS.len()..].trim_start();
        (Self::dotted(name), Some(alias.to_owned().into()))
    }

    /// The name of something inside this one, such as a column of a table.
    pub(crate) fn child(&self, name: impl Into<Text>) -> Self {
        Self {
            path: self.parts().cloned().collect(),
            last: name.into(),
        }
    }

    /// The qualifiers, and then the name itself.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Text> {
        self.path.iter().chain([&self.last])
    }

    pub(crate) fn is_star(&self) -> bool {
        self.last == "*"
    }
}

impl fmt::Display for QualifiedName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for qualifier in &self.path {
            write!(f, "{qualifier}.")?;
        }

        f.write_str(&self.last)
    }
}
