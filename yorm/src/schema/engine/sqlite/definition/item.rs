//! What stands between two commas of a table's definition: a column, or constraints of the table.

use super::clause::DefinitionClause;
use super::tokens::top_level_tokens;
use crate::schema::catalog::unquoted;
use crate::schema::ddl::named_constraint;
use crate::schema::engine::sqlite::ENGINE;
use crate::text::Token;

/// An item that begins with one of these is no column.
const TABLE_CONSTRAINT_KEYWORDS: &[&str] = &["constraint", "primary", "unique", "check", "foreign"];

/// The words that can begin a clause.
const CLAUSE_KEYWORDS: &[&str] = &[
    "constraint",
    "primary",
    "not",
    "null",
    "unique",
    "check",
    "default",
    "collate",
    "references",
    "generated",
    "as",
    "foreign",
];

/// The word after one of these belongs to the same clause, as in `on delete set null`,
/// `default null`, `not null` and `generated always as`.
const UNFINISHED_KEYWORDS: &[&str] = &["set", "default", "not", "always", "constraint"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct DefinitionItem {
    /// The column's name, or `None` for constraints of the table.
    pub(super) column: Option<String>,
    /// The column's type as it was written. SQLite lets a column have none.
    pub(super) type_sql: String,
    pub(super) clauses: Vec<DefinitionClause>,
}

impl DefinitionItem {
    pub(super) fn parse(sql: &str) -> Self {
        let words = top_level_tokens(sql);
        let mut item = Self {
            column: None,
            type_sql: String::new(),
            clauses: Vec::new(),
        };

        if let Some(first) = words.first()
            && !first.is_any(TABLE_CONSTRAINT_KEYWORDS)
        {
            item.column = Some(unquoted(first.text));
        }

        // Where each clause begins, and then where the last one ends.
        let mut boundaries: Vec<usize> = (0..words.len())
            .filter(|&position| item.begins_clause(&words, position))
            .collect();
        boundaries.push(words.len());

        // A column's type is all that stands between its name and its first clause.
        if item.column.is_some() {
            item.type_sql = text_of(sql, &words[1..boundaries[0]]);
        }

        // `constraint <name>` is no clause of its own. It names the one that follows.
        let mut name = None;
        for bounds in boundaries.windows(2) {
            let start = bounds[0];
            if words[start].is("constraint") {
                name = words.get(start + 1).map(|word| unquoted(word.text));
            } else {
                item.clauses.push(DefinitionClause {
                    name: name.take(),
                    sql: text_of(sql, &words[start..bounds[1]]),
                });
            }
        }

        item
    }

    fn begins_clause(&self, words: &[Token<'_>], position: usize) -> bool {
        let word = words[position];
        let is_column = self.column.is_some();

        let is_column_name = is_column && position == 0;
        if is_column_name || !word.is_any(CLAUSE_KEYWORDS) {
            return false;
        }

        // `not deferrable` ends a foreign key.
        let next = words.get(position + 1);
        if word.is("not") && next.is_some_and(|next| next.is("deferrable")) {
            return false;
        }

        // In a constraint of the table, `references` is the second half of `foreign key (…)`.
        if !is_column && word.is("references") {
            return false;
        }

        match &words[..position] {
            // The `default` of `on delete set default` is complete, and waits for no value.
            [.., second_last, _] if second_last.is("set") => true,
            [.., last] => !last.is_any(UNFINISHED_KEYWORDS),
            [] => true,
        }
    }

    pub(super) fn to_sql(&self) -> String {
        let mut parts = Vec::new();

        if let Some(name) = &self.column {
            parts.push(ENGINE.quote(name));
        }
        if !self.type_sql.is_empty() {
            parts.push(self.type_sql.clone());
        }
        for clause in &self.clauses {
            let name = clause.name.as_deref();
            parts.push(named_constraint(ENGINE, name, &clause.sql));
        }

        parts.join(" ")
    }
}

/// The text from the first of `words` to the last, with all that is between them.
fn text_of(sql: &str, words: &[Token<'_>]) -> String {
    match (words.first(), words.last()) {
        (Some(first), Some(last)) => sql[first.start..last.end()].to_owned(),
        _ => String::new(),
    }
}
