//! SQLite's SQL.

use super::{Dialect, Written, plain_list};
use crate::sql::json::JsonPath;
use crate::sql::pattern::Pattern;
use crate::sql::{Change, Expr, Lock, LockWait, Node, Renderer, Table};

pub(super) struct Sqlite;

impl Dialect for Sqlite {
    fn now(&self) -> &'static str {
        "strftime('%Y-%m-%d %H:%M:%f', 'now')"
    }

    /// Version 4: random but for the digit of the version and two bits of the variant.
    fn uuid(&self) -> &'static str {
        "lower(printf('%s-%s-4%.3s-%x%.3s-%s', hex(randomblob(4)), hex(randomblob(2)), hex(randomblob(2)), \
         8 + (random() & 3), hex(randomblob(2)), hex(randomblob(6))))"
    }

    fn like<'a>(&self, out: &'a mut Renderer, subject: &Expr, pattern: &Pattern) -> Written<'a> {
        out.operand(subject)?
            .push(" glob ")
            .value(pattern.to_glob().into())
    }

    fn json<'a>(&self, out: &'a mut Renderer, subject: &Expr, path: &JsonPath) -> Written<'a> {
        let standard = path.standard().into();
        if path.is_number {
            return Ok(out
                .push("cast(")
                .operand(subject)?
                .push(" ->> ")
                .literal(&standard)?
                .push(" as numeric)"));
        }
        out.push("case json_type(")
            .expr(subject)?
            .push(", ")
            .literal(&standard)?
            .push(") when 'true' then 'true' when 'false' then 'false' ");
        Ok(out
            .push("else cast(")
            .operand(subject)?
            .push(" ->> ")
            .literal(&standard)?
            .push(" as text) end"))
    }

    fn json_contains<'a>(&self, out: &'a mut Renderer, _: &Expr, _: &Expr) -> Written<'a> {
        out.unsupported("`json_contains`\nhint: compare the values at some paths, with `json`")
    }

    fn list<'a>(&self, out: &'a mut Renderer, items: &[Expr]) -> Written<'a> {
        match items[0].0 {
            Node::Tuple(_) => Ok(out.push(" in (values ").exprs(items)?.push(")")),
            _ => plain_list(out, items),
        }
    }

    /// A transaction holds the write lock of the whole database from its start, so no clause is needed.
    fn lock<'a>(&self, out: &'a mut Renderer, lock: Lock) -> Written<'a> {
        match lock.wait {
            LockWait::Wait => Ok(out),
            _ => out.unsupported(
                "`skip_locked` and `no_wait`, since it has one lock for the whole database",
            ),
        }
    }

    fn change<'a>(&self, out: &'a mut Renderer, table: &Table, change: &Change) -> Written<'a> {
        out.standard_change(table, change, &["_rowid_"])
    }
}
