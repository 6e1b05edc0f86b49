//! Postgres's SQL.

use std::mem::discriminant;

use super::{Dialect, Written, plain_list, rows_within, waiting};
use crate::Value;
use crate::sql::json::{JsonPath, Step};
use crate::sql::pattern::Pattern;
use crate::sql::{Change, Expr, JoinKind, Lock, Name, Renderer, Select, Source, Table, Values};

pub(super) struct Postgres;

/// From this many rows on, an insert binds one array for each column.
const BULK: usize = 16;

/// A table's row type is hidden by the built-in type of the same name.
const BUILT_IN_TYPES: &[&str] = &[
    "aclitem",
    "any",
    "bit",
    "bool",
    "box",
    "bpchar",
    "bytea",
    "char",
    "cid",
    "cidr",
    "circle",
    "cstring",
    "date",
    "daterange",
    "inet",
    "internal",
    "interval",
    "json",
    "jsonb",
    "jsonpath",
    "line",
    "lseg",
    "macaddr",
    "money",
    "name",
    "numeric",
    "oid",
    "path",
    "point",
    "polygon",
    "record",
    "text",
    "tid",
    "time",
    "timestamp",
    "trigger",
    "unknown",
    "uuid",
    "void",
    "xid",
    "xml",
];

/// Whether they are all values of one kind, or NULL, and so fit in an array.
fn are_alike<'a>(items: impl IntoIterator<Item = &'a Expr>) -> bool {
    let mut kind = None;
    items.into_iter().all(|item| match item.as_value() {
        None | Some(Value::Array(_) | Value::Invalid(_)) => false,
        Some(Value::Null) => true,
        Some(value) => *kind.get_or_insert(discriminant(value)) == discriminant(value),
    })
}

fn array<'a>(items: impl IntoIterator<Item = &'a Expr>) -> Value {
    Value::Array(
        items
            .into_iter()
            .filter_map(Expr::as_value)
            .cloned()
            .collect(),
    )
}

fn cells(rows: &[Values], index: usize) -> impl Iterator<Item = &Expr> {
    rows.iter().map(move |row| &row.0[index].1)
}

fn is_bulk(table: &Name, rows: &[Values]) -> bool {
    rows.len() >= BULK
        && !(table.path.is_empty() && BUILT_IN_TYPES.contains(&&*table.last))
        // The type of a column that is all NULL might be an array, of which there are no arrays.
        && (0..rows[0].0.len()).all(|index| are_alike(cells(rows, index)))
        && (0..rows[0].0.len()).any(|index| !is_all_null(rows, index))
}

fn is_all_null(rows: &[Values], index: usize) -> bool {
    cells(rows, index).all(|cell| cell.as_value().is_some_and(Value::is_null))
}

impl Dialect for Postgres {
    fn now(&self) -> &'static str {
        "current_timestamp"
    }

    fn uuid(&self) -> &'static str {
        "gen_random_uuid()"
    }

    fn like<'a>(&self, out: &'a mut Renderer, subject: &Expr, pattern: &Pattern) -> Written<'a> {
        out.operand(subject)?
            .push(if pattern.ignores_case {
                " ilike "
            } else {
                " like "
            })
            .value(pattern.to_like('\\').into())
    }

    /// The path is a literal, so that an index on the expression is used, and `group by` knows it again.
    fn json<'a>(&self, out: &'a mut Renderer, subject: &Expr, path: &JsonPath) -> Written<'a> {
        let step = |step: &Step| match step {
            Step::Key(key) => Value::from(key),
            Step::Index(index) => Value::from(index),
        };
        out.push("(")
            .operand(subject)?
            .push(" #>> ")
            .literal(&Value::Array(path.steps.iter().map(step).collect()))?;
        Ok(out.push(if path.is_number { ")::numeric" } else { ")" }))
    }

    fn json_contains<'a>(
        &self,
        out: &'a mut Renderer,
        subject: &Expr,
        document: &Expr,
    ) -> Written<'a> {
        out.operand(subject)?.push("::jsonb @> ").operand(document)
    }

    /// An array has no limit on its length, and makes one statement of lists of every length.
    fn list<'a>(&self, out: &'a mut Renderer, items: &[Expr]) -> Written<'a> {
        if out.binds() && are_alike(items) {
            // The array would have the column's type, and a number beyond that should match nothing.
            let is_wide = |item: &Expr| matches!(item.as_value(), Some(Value::Int(number)) if i32::try_from(*number).is_err());
            Ok(out
                .push(" = any(")
                .value(array(items))?
                .push(if items.iter().any(is_wide) {
                    "::int8[])"
                } else {
                    ")"
                }))
        } else {
            plain_list(out, items)
        }
    }

    /// `coalesce` gives each array the type of its column, which `unnest` could not tell by itself.
    fn rows<'a>(&self, out: &'a mut Renderer, table: &Name, rows: &[Values]) -> Written<'a> {
        if !is_bulk(table, rows) {
            return out.value_rows(rows);
        }
        out.push(" select ")
            .list(rows[0].0.iter().enumerate(), |out, (index, (column, _))| {
                if is_all_null(rows, index) {
                    return Ok(out.push("null"));
                }
                Ok(out
                    .push("unnest(coalesce(")
                    .value(array(cells(rows, index)))?
                    .push(", array[(null::")
                    .name(table)
                    .push(").")
                    .quoted(column)
                    .push("]))"))
            })
    }

    fn rows_per_insert(&self, table: &Source, rows: &[Values]) -> usize {
        let many = rows_within(rows, 200_000);
        if matches!(table, Source::Named(name) if is_bulk(name, &rows[..many.min(rows.len())])) {
            many
        } else {
            rows_within(rows, 2000)
        }
    }

    fn change<'a>(&self, out: &'a mut Renderer, table: &Table, change: &Change) -> Written<'a> {
        // For a table without a key. A `ctid` is unique only inside one partition, and moves with each update.
        out.standard_change(table, change, &["tableoid", "ctid"])
    }

    /// The lock has the filter checked again on a row that another has just changed. Unless it is
    /// materialized, the subquery may run several times, and each time give more rows.
    fn chosen_rows<'a>(
        &self,
        out: &'a mut Renderer,
        table: &Table,
        mut rows: Select,
    ) -> Written<'a> {
        let can_lock = !rows
            .joins
            .iter()
            .any(|join| matches!(join.kind, JoinKind::Right | JoinKind::Full));
        let lock = rows.lock.take().or(can_lock.then(Lock::default));
        out.push("(with yorm_rows as materialized (")
            .select(&rows)?;
        if let Some(lock) = lock {
            out.push(" for no key update of ")
                .quoted(&table.qualifier().last)
                .push(waiting(lock));
        }
        Ok(out.push(") select * from yorm_rows)"))
    }

    fn joined_tables(&self, is_update: bool) -> Option<&'static str> {
        Some(if is_update { " from " } else { " using " })
    }
}
