//! One constraint or option in a table's definition, such as `not null` or `unique (a, b)`.

use super::tokens::{CLOSE, OPEN, code_tokens, mentions, split_list, top_level_tokens};
use crate::schema::catalog::unquoted;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct DefinitionClause {
    /// The name that `constraint <name>` gives it.
    pub(crate) name: Option<String>,
    /// Its text as it was written, without that name.
    pub(crate) sql: String,
}

impl DefinitionClause {
    pub(super) fn unnamed(sql: &str) -> Self {
        Self {
            name: None,
            sql: sql.to_owned(),
        }
    }

    /// Whether it begins with this keyword.
    pub(crate) fn is(&self, keyword: &str) -> bool {
        self.is_any(&[keyword])
    }

    /// Whether it begins with one of these keywords.
    pub(crate) fn is_any(&self, keywords: &[&str]) -> bool {
        let first = code_tokens(&self.sql).next();
        first.is_some_and(|first| first.is_any(keywords))
    }

    pub(crate) fn is_foreign_key(&self) -> bool {
        self.is_any(&["references", "foreign"])
    }

    pub(crate) fn has_keyword(&self, keyword: &str) -> bool {
        code_tokens(&self.sql).any(|token| token.is(keyword))
    }

    /// The text inside its first parentheses. It is empty if there are none.
    pub(crate) fn parenthesized(&self) -> &str {
        let mut parentheses = top_level_tokens(&self.sql);
        parentheses.retain(|token| matches!(token.kind, OPEN | CLOSE));

        match parentheses.as_slice() {
            [open, close, ..] => &self.sql[open.end()..close.start],
            _ => "",
        }
    }

    /// Whether it is a key on just these columns. `own_column` is the column that it is part of.
    pub(crate) fn is_on(&self, own_column: Option<&String>, columns: &[String]) -> bool {
        let key_columns = match own_column {
            Some(column) => vec![column.clone()],
            None => self.listed_columns(),
        };

        key_columns.len() == columns.len()
            && std::iter::zip(&key_columns, columns).all(|(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// Whether it is a constraint that cannot outlive this column of its own table.
    pub(crate) fn depends_on(&self, column: &str) -> bool {
        self.is_any(&["primary", "unique", "check", "foreign"])
            && mentions(self.parenthesized(), column)
    }

    /// The names in its first parentheses, without words such as `desc` that may follow each.
    fn listed_columns(&self) -> Vec<String> {
        let (parts, _) = split_list(&self.sql).unwrap_or_default();

        parts
            .into_iter()
            .filter_map(|part| code_tokens(part).next())
            .map(|name| unquoted(name.text))
            .collect()
    }
}
