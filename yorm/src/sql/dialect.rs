//! What differs between the engines' SQL. The defaults are what Postgres and SQLite share.

mod mysql;
mod postgres;
mod sqlite;

use super::json::JsonPath;
use super::pattern::Pattern;
use super::{
    Change, Expr, Lock, LockStrength, LockWait, Name, Order, Renderer, Select, Table, Text, Values,
};
use crate::{Engine, Result};

pub(super) type Written<'a> = Result<&'a mut Renderer>;

/// The engine, and which of its kinds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flavor {
    pub(crate) engine: Engine,
    pub(crate) is_mariadb: bool,
}

/// Without a server to ask, MySQL means Oracle's.
impl From<Engine> for Flavor {
    fn from(engine: Engine) -> Self {
        Self {
            engine,
            is_mariadb: false,
        }
    }
}

impl Flavor {
    pub(super) fn dialect(self) -> &'static dyn Dialect {
        match self.engine {
            Engine::Postgres => &postgres::Postgres,
            Engine::MySql => &mysql::MySql,
            Engine::Sqlite => &sqlite::Sqlite,
        }
    }

    pub(crate) fn max_bindings(self) -> usize {
        if self.engine == Engine::Sqlite {
            32_766
        } else {
            65_535
        }
    }

    /// How many of these rows one insert should take.
    pub(crate) fn rows_per_insert(self, table: &Table, rows: &[Values]) -> usize {
        self.dialect().rows_per_insert(&table.source, rows).min(
            if rows.first().is_some_and(|row| row.0.is_empty()) {
                1
            } else {
                usize::MAX
            },
        )
    }
}

pub(super) trait Dialect: Sync {
    fn now(&self) -> &'static str;

    fn uuid(&self) -> &'static str;

    fn like<'a>(&self, out: &'a mut Renderer, subject: &Expr, pattern: &Pattern) -> Written<'a>;

    fn json<'a>(&self, out: &'a mut Renderer, subject: &Expr, path: &JsonPath) -> Written<'a>;

    fn json_contains<'a>(
        &self,
        out: &'a mut Renderer,
        subject: &Expr,
        document: &Expr,
    ) -> Written<'a>;

    fn change<'a>(&self, out: &'a mut Renderer, table: &Table, change: &Change) -> Written<'a>;

    /// What follows the subject of an `in` whose list is not empty.
    fn list<'a>(&self, out: &'a mut Renderer, items: &[Expr]) -> Written<'a> {
        plain_list(out, items)
    }

    fn order<'a>(&self, out: &'a mut Renderer, order: &Order) -> Written<'a> {
        let nulls =
            order.nulls_first.map_or(
                "",
                |first| if first { " nulls first" } else { " nulls last" },
            );
        Ok(direction(out, order)?.push(nulls))
    }

    fn lock<'a>(&self, out: &'a mut Renderer, lock: Lock) -> Written<'a> {
        Ok(out
            .push(if lock.strength == LockStrength::Share {
                " for share"
            } else {
                " for update"
            })
            .push(waiting(lock)))
    }

    fn excluded<'a>(&self, out: &'a mut Renderer, column: &str) -> &'a mut Renderer {
        out.push("excluded.").quoted(column)
    }

    fn no_columns(&self) -> &'static str {
        " default values"
    }

    fn rows<'a>(&self, out: &'a mut Renderer, _table: &Name, rows: &[Values]) -> Written<'a> {
        out.value_rows(rows)
    }

    fn rows_per_insert(&self, _table: &super::Source, rows: &[Values]) -> usize {
        rows_within(rows, 2000)
    }

    /// Without assignments, the row is passed over.
    fn conflict<'a>(
        &self,
        out: &'a mut Renderer,
        target: &[Text],
        assignments: Option<&Values>,
    ) -> Written<'a> {
        out.push(" on conflict");
        if !target.is_empty() {
            out.push(" (")
                .list(target, |out, column| Ok(out.quoted(column)))?
                .push(")");
        }
        match assignments {
            Some(assignments) => out.push(" do update set ").assignments(None, assignments),
            None => Ok(out.push(" do nothing")),
        }
    }

    /// The subquery for the rows that an update or a delete is to change.
    fn chosen_rows<'a>(&self, out: &'a mut Renderer, _table: &Table, rows: Select) -> Written<'a> {
        out.subquery(&rows)
    }

    /// The keyword that brings more tables into an update, or into a delete.
    fn joined_tables(&self, is_update: bool) -> Option<&'static str> {
        is_update.then_some(" from ")
    }
}

fn plain_list<'a>(out: &'a mut Renderer, items: &[Expr]) -> Written<'a> {
    Ok(out.push(" in (").exprs(items)?.push(")"))
}

fn direction<'a>(out: &'a mut Renderer, order: &Order) -> Written<'a> {
    Ok(out
        .expr(&order.expr)?
        .push(if order.is_descending { " desc" } else { "" }))
}

fn waiting(lock: Lock) -> &'static str {
    match lock.wait {
        LockWait::Wait => "",
        LockWait::NoWait => " nowait",
        LockWait::Skip => " skip locked",
    }
}

/// The rows that have at most so many values, and stay well inside MySQL's limit on a packet.
/// Statements of one size are prepared once, which is faster than the largest possible.
fn rows_within(rows: &[Values], values: usize) -> usize {
    let mut bytes = 0;
    let fits = |row: &&Values| {
        bytes += row
            .0
            .iter()
            .filter_map(|(_, value)| value.as_value())
            .map(crate::Value::size)
            .sum::<usize>();
        bytes < 4 << 20
    };
    rows.iter()
        .take(values / rows.first().map_or(1, |row| row.0.len().max(1)))
        .take_while(fits)
        .count()
        .max(1)
}
