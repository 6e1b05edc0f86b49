//! A `create table` statement cut into its columns and constraints, to edit with all else left as it is.

use crate::Engine;
use crate::schema::inspect::enum_values;
use crate::text::{Kind, Lexer, Token};

const TABLE_CONSTRAINTS: &[&str] = &["constraint", "primary", "unique", "check", "foreign"];
const CLAUSES: &[&str] = &[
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

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Definition {
    pub(crate) items: Vec<Item>,
    /// Such as `without rowid`.
    options: String,
}

/// A column, or without a name some constraints of the table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Item {
    pub(crate) column: Option<String>,
    kind: String,
    pub(crate) clauses: Vec<Clause>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Clause {
    pub(crate) name: Option<String>,
    pub(crate) sql: String,
}

fn tokens(sql: &str) -> impl Iterator<Item = Token<'_>> {
    Lexer::new(Engine::Sqlite, sql).code()
}

/// The tokens, each with the number of parentheses that it is inside of.
fn nested(sql: &str) -> impl Iterator<Item = (usize, Token<'_>)> {
    tokens(sql).scan(0_usize, |depth, token| {
        *depth = depth.saturating_sub((token.kind == Kind::Symbol(b')')).into());
        let at = *depth;
        *depth += usize::from(token.kind == Kind::Symbol(b'('));
        Some((at, token))
    })
}

/// A name or a string without its quotes.
pub(crate) fn unquoted(text: &str) -> String {
    match text.as_bytes() {
        [b'[', .., b']'] => text[1..text.len() - 1].to_owned(),
        [b'"' | b'`' | b'\'', .., _] => {
            text[1..text.len() - 1].replace(&text[..1].repeat(2), &text[..1])
        }
        _ => text.to_owned(),
    }
}

pub(super) fn mentions(sql: &str, column: &str) -> bool {
    tokens(sql).any(|token| {
        matches!(token.kind, Kind::Word | Kind::QuotedName)
            && unquoted(token.text).eq_ignore_ascii_case(column)
    })
}

/// The parts between the commas of the first parentheses, and what follows those.
fn listed(sql: &str) -> Option<(Vec<&str>, &str)> {
    let mut inside = nested(sql).skip_while(|(_, token)| token.kind != Kind::Symbol(b'('));
    let mut start = inside.next()?.1.end();
    let mut parts = Vec::new();
    for (depth, token) in inside
        .filter(|(depth, token)| *depth == 0 || (*depth == 1 && token.kind == Kind::Symbol(b',')))
    {
        parts.push(&sql[start..token.start]);
        start = token.end();
        if depth == 0 {
            return Some((parts, &sql[start..]));
        }
    }
    None
}

impl Definition {
    /// A virtual table has none.
    pub(crate) fn parse(sql: &str) -> Option<Self> {
        let (parts, options) =
            listed(sql).filter(|_| !tokens(sql).nth(1).is_some_and(|word| word.is("virtual")))?;
        Some(Self {
            items: parts.into_iter().map(Item::parse).collect(),
            options: options.trim_end().to_owned(),
        })
    }

    pub(super) fn to_sql(&self, table: &str) -> String {
        let write = |item: &Item| {
            let head = item
                .column
                .iter()
                .map(|name| Engine::Sqlite.quote(name))
                .chain(Some(item.kind.clone()).filter(|kind| !kind.is_empty()));
            head.chain(item.clauses.iter().map(|clause| {
                super::constraint(Engine::Sqlite, clause.name.as_deref(), clause.sql.clone())
            }))
            .collect::<Vec<_>>()
            .join(" ")
        };
        format!(
            "create table {table} (\n    {}\n){}",
            self.items
                .iter()
                .map(write)
                .collect::<Vec<_>>()
                .join(",\n    "),
            self.options
        )
    }

    pub(crate) fn clauses(&self) -> impl Iterator<Item = (Option<&String>, &Clause)> {
        self.items.iter().flat_map(|item| {
            item.clauses
                .iter()
                .map(|clause| (item.column.as_ref(), clause))
        })
    }

    /// Whether a column could be the rowid, which only this very spelling of its type lets it be.
    pub(crate) fn is_integer(&self, column: &str) -> bool {
        let is_it = |item: &Item| {
            item.column.as_deref() == Some(column) && item.kind.eq_ignore_ascii_case("integer")
        };
        self.items.iter().any(is_it) && !mentions(&self.options, "rowid")
    }

    pub(super) fn counts_up(&self) -> bool {
        self.clauses()
            .any(|(_, clause)| tokens(&clause.sql).any(|token| token.is("autoincrement")))
    }

    pub(super) fn column(&mut self, name: &str) -> Option<&mut Item> {
        self.items.iter_mut().find(|item| {
            item.column
                .as_ref()
                .is_some_and(|column| column.eq_ignore_ascii_case(name))
        })
    }

    /// Adds a column after the last one, or a constraint at the end.
    pub(super) fn add(&mut self, sql: &str) {
        let item = Item::parse(sql);
        let place = self
            .items
            .iter()
            .position(|known| known.column.is_none())
            .filter(|_| item.column.is_some());
        self.items.insert(place.unwrap_or(self.items.len()), item);
    }

    /// Removes clauses, which are shown with their column if they are part of one. Says if there were any.
    pub(super) fn remove(
        &mut self,
        is_unwanted: impl Fn(Option<&String>, &Clause) -> bool,
    ) -> bool {
        let before = self.clauses().count();
        for item in &mut self.items {
            item.clauses
                .retain(|clause| !is_unwanted(item.column.as_ref(), clause));
        }
        self.items
            .retain(|item| item.column.is_some() || !item.clauses.is_empty());
        self.clauses().count() < before
    }

    /// Gives a column another type, nullability, default and collation. Its keys and other checks stay.
    pub(super) fn redefine(&mut self, new: &Item) {
        let Some(name) = &new.column else { return };
        let becomes_key = new.clauses.iter().any(|clause| clause.is("primary"));
        self.remove(|owner, clause| {
            let is_enum = clause.is("check")
                && enum_values(Engine::Sqlite, clause.inside())
                    .is_some_and(|(column, _)| column == *name);
            let is_replaced = ["not", "null", "default", "collate", "generated", "as"]
                .iter()
                .any(|word| clause.is(word));
            is_enum
                || (owner == Some(name) && is_replaced)
                || (becomes_key
                    && clause.is("primary")
                    && clause.is_on(owner, std::slice::from_ref(name)))
        });
        if let Some(item) = self.column(name) {
            item.kind.clone_from(&new.kind);
            item.clauses.extend(new.clauses.iter().cloned());
        }
    }
}

impl Item {
    pub(super) fn parse(sql: &str) -> Self {
        let words: Vec<_> = nested(sql)
            .filter(|(depth, _)| *depth == 0)
            .map(|(_, token)| token)
            .collect();
        let is_column = words
            .first()
            .is_some_and(|first| !first.is_any(TABLE_CONSTRAINTS));
        let begins_clause = |index: &usize| {
            let (word, before, after) = (
                words[*index],
                index.checked_sub(1).map(|before| words[before]),
                words.get(index + 1),
            );
            // As in `on delete set null`, `default null`, `not null`, `generated always as` and `not deferrable`.
            let goes_on = before.is_some_and(|before| {
                before.is_any(&["set", "default", "not", "always", "constraint"])
            }) && !(*index > 1 && words[index - 2].is("set"))
                || (word.is("not") && after.is_some_and(|after| after.is("deferrable")))
                || (!is_column && word.is("references"));
            word.is_any(CLAUSES) && !goes_on
        };
        let starts: Vec<usize> = (usize::from(is_column)..words.len())
            .filter(begins_clause)
            .collect();
        let text = |from: usize, to: usize| {
            if from < to {
                sql[words[from].start..words[to - 1].end()].to_owned()
            } else {
                String::new()
            }
        };
        let (mut clauses, mut name) = (Vec::new(), None);
        for (start, end) in starts
            .iter()
            .zip(starts.iter().skip(1).chain([&words.len()]))
        {
            match words[*start].is("constraint") {
                true => name = words.get(start + 1).map(|word| unquoted(word.text)),
                false => clauses.push(Clause {
                    name: name.take(),
                    sql: text(*start, *end),
                }),
            }
        }
        let kind = if is_column {
            text(1, starts.first().copied().unwrap_or(words.len()))
        } else {
            String::new()
        };
        Self {
            column: words
                .first()
                .filter(|_| is_column)
                .map(|first| unquoted(first.text)),
            kind,
            clauses,
        }
    }
}

impl Clause {
    pub(super) fn new(sql: &str) -> Self {
        Self {
            name: None,
            sql: sql.to_owned(),
        }
    }

    pub(crate) fn is(&self, keyword: &str) -> bool {
        tokens(&self.sql)
            .next()
            .is_some_and(|first| first.is(keyword))
    }

    pub(crate) fn is_foreign_key(&self) -> bool {
        self.is("references") || self.is("foreign")
    }

    /// What is in its first parentheses.
    pub(crate) fn inside(&self) -> &str {
        let mut outer = nested(&self.sql).filter(|(depth, token)| {
            *depth == 0 && matches!(token.kind, Kind::Symbol(b'(' | b')'))
        });
        outer
            .next()
            .zip(outer.next())
            .map_or("", |((_, open), (_, close))| {
                &self.sql[open.end()..close.start]
            })
    }

    /// Whether it is a key on just these columns.
    pub(crate) fn is_on(&self, owner: Option<&String>, columns: &[String]) -> bool {
        let first_word = |part: &str| tokens(part).next().map(|token| unquoted(token.text));
        let own = owner.map_or_else(
            || {
                listed(&self.sql)
                    .unwrap_or_default()
                    .0
                    .into_iter()
                    .filter_map(first_word)
                    .collect()
            },
            |owner| vec![owner.clone()],
        );
        own.len() == columns.len()
            && own
                .iter()
                .zip(columns)
                .all(|(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// Whether it is a constraint that cannot outlive a column of its own table.
    pub(super) fn uses(&self, column: &str) -> bool {
        ["primary", "unique", "check", "foreign"]
            .iter()
            .any(|word| self.is(word))
            && mentions(self.inside(), column)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{select, subsequence};

    use super::*;

    const SAMPLES: &[&str] = &[
        "primary key desc on conflict replace",
        "not null",
        "check (a <> ',' and (b is not null))",
        "references \"t,\" (x) on delete set null on update set default",
        "default null",
        "references u not deferrable",
        "default (1 + 2)",
        "collate nocase",
        "generated always as (a || ')') stored",
        "unique",
    ];

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn a_column_is_cut_into_the_clauses_that_it_was_made_of(
            kind in select(&["", "int", "decimal (8, 2)", "double precision"][..]),
            clauses in subsequence(SAMPLES, 0..6),
            joint in select(&[" ", " /* not, null */ ", " -- default )\n"][..]),
        ) {
            let sql = format!("create table [a(] (\"check\" {kind}{joint}{}{joint}, constraint c unique (a)) strict", clauses.join(joint));
            let definition = Definition::parse(&sql).unwrap();
            prop_assert_eq!(&definition.items[0].kind, kind);
            prop_assert_eq!(definition.items[0].clauses.iter().map(|clause| clause.sql.as_str()).collect::<Vec<_>>(), clauses);
            prop_assert_eq!(Definition::parse(&definition.to_sql("t")), Some(definition));
        }
    }
}
