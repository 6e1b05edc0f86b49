//! MySQL's and MariaDB's SQL.

use super::{Dialect, Flavor, Written, direction, waiting};
use crate::sql::json::JsonPath;
use crate::sql::pattern::Pattern;
use crate::sql::{
    Change, Expr, Lock, LockStrength, LockWait, Order, Renderer, Table, Text, Values, render_inline,
};
use crate::text::{Kind, Lexer};
use crate::{Engine, Error, Result};

pub(super) struct MySql;

impl Dialect for MySql {
    fn now(&self) -> &'static str {
        "current_timestamp(6)"
    }

    fn uuid(&self) -> &'static str {
        "uuid()"
    }

    /// The usual collations would ignore case and accents.
    fn like<'a>(&self, out: &'a mut Renderer, subject: &Expr, pattern: &Pattern) -> Written<'a> {
        let (open, close) = if pattern.ignores_case {
            ("lower(", ")")
        } else {
            ("", "")
        };
        out.push(open)
            .operand(subject)?
            .push(close)
            .push(" like ")
            .push(open)
            .value(pattern.to_like('!').into())?;
        Ok(out.push(close).push(" collate utf8mb4_bin escape '!'"))
    }

    fn json<'a>(&self, out: &'a mut Renderer, subject: &Expr, path: &JsonPath) -> Written<'a> {
        let standard = path.standard().into();
        out.push("if(json_type(json_extract(")
            .expr(subject)?
            .push(", ")
            .literal(&standard)?
            .push(")) = 'NULL', null, ");
        out.push("json_unquote(json_extract(")
            .expr(subject)?
            .push(", ")
            .literal(&standard)?;
        Ok(out.push(if path.is_number { ")) + 0)" } else { ")))" }))
    }

    fn json_contains<'a>(
        &self,
        out: &'a mut Renderer,
        subject: &Expr,
        document: &Expr,
    ) -> Written<'a> {
        Ok(out
            .push("json_contains(")
            .expr(subject)?
            .push(", ")
            .expr(document)?
            .push(")"))
    }

    fn order<'a>(&self, out: &'a mut Renderer, order: &Order) -> Written<'a> {
        // NULL is the least value here.
        if order.nulls_first == Some(order.is_descending) {
            out.operand(&order.expr)?.push(if order.is_descending {
                " is not null, "
            } else {
                " is null, "
            });
        }
        direction(out, order)
    }

    fn lock<'a>(&self, out: &'a mut Renderer, lock: Lock) -> Written<'a> {
        let strength = match lock.strength {
            LockStrength::Update => " for update",
            LockStrength::Share if out.flavor.is_mariadb => " lock in share mode",
            LockStrength::Share => " for share",
        };
        Ok(out.push(strength).push(waiting(lock)))
    }

    fn excluded<'a>(&self, out: &'a mut Renderer, column: &str) -> &'a mut Renderer {
        out.push("values(").quoted(column).push(")")
    }

    fn no_columns(&self) -> &'static str {
        " () values ()"
    }

    /// `insert ignore` would pass over every kind of error, so the executor passes over the rows.
    fn conflict<'a>(
        &self,
        out: &'a mut Renderer,
        _: &[Text],
        assignments: Option<&Values>,
    ) -> Written<'a> {
        match assignments {
            Some(assignments) => {
                let ordered = as_if_at_once(out.flavor, None, assignments)?;
                out.push(" on duplicate key update ")
                    .assignments(None, &ordered)
            }
            None => Ok(out),
        }
    }

    fn change<'a>(&self, out: &'a mut Renderer, table: &Table, change: &Change) -> Written<'a> {
        let rows = &change.rows;
        // Only the form for several tables takes an alias in a delete.
        let is_joined =
            !rows.joins.is_empty() || (table.alias.is_some() && change.assignments.is_none());
        if rows.offset.is_some()
            || (is_joined && rows.limit.is_some())
            || rows.lock.is_some_and(|lock| lock.wait != LockWait::Wait)
        {
            return out.unsupported("an update or a delete with `offset`, `skip_locked` or `no_wait`, or with `limit` and a join\nhint: filter by the keys that a subquery selects");
        }
        if out.flavor.is_mariadb && !rows.ctes.is_empty() {
            return out.unsupported(
                "a CTE on an update or a delete in MariaDB\nhint: put it on a subquery",
            );
        }
        let qualifier = Some(table.qualifier()).filter(|_| is_joined);
        out.ctes(&rows.ctes)?;
        let ordered = change
            .assignments
            .as_ref()
            .map(|all| as_if_at_once(out.flavor, Some(&table.qualifier().last), all))
            .transpose()?;
        match (&ordered, &qualifier) {
            (Some(assignments), _) => out
                .push("update ")
                .table(table)?
                .joins(&rows.joins)?
                .push(" set ")
                .assignments(qualifier.as_ref(), assignments)?,
            (None, Some(qualifier)) => out
                .push("delete ")
                .name(qualifier)
                .push(" from ")
                .table(table)?
                .joins(&rows.joins)?,
            (None, None) => out.push("delete from ").table(table)?,
        };
        out.condition(" where ", rows.filter.as_ref())?;
        if is_joined {
            Ok(out)
        } else {
            out.orders(&rows.orders)?.slice(rows)
        }
    }
}

/// Here an assignment sees the ones before it, so each goes after all others that read its column.
fn as_if_at_once(flavor: Flavor, table: Option<&str>, assignments: &Values) -> Result<Values> {
    let reads = |expr: &Expr| {
        if expr.as_value().is_some() {
            Ok(Vec::new())
        } else {
            columns_read(flavor, table, expr)
        }
    };
    let mut left = assignments
        .0
        .iter()
        .map(|assignment| Ok((assignment, reads(&assignment.1)?)))
        .collect::<Result<Vec<_>>>()?;
    let mut ordered = Vec::new();
    while !left.is_empty() {
        let is_free = |index: &usize| {
            let column = left[*index].0.0.to_lowercase();
            left.iter()
                .enumerate()
                .all(|(other, (_, read))| other == *index || !read.contains(&column))
        };
        let next = (0..left.len()).find(is_free).ok_or_else(|| {
            Error::unsupported(Engine::MySql, "columns that are each set from the other")
                .hint("read the row with `for_update`, and set the values")
        })?;
        ordered.push(left.remove(next).0.clone());
    }
    Ok(Values(ordered))
}

/// The names in an expression, but for those of other tables and of the row that was to be inserted.
fn columns_read(flavor: Flavor, table: Option<&str>, expr: &Expr) -> Result<Vec<String>> {
    let sql = render_inline(flavor, |out| out.expr(expr).map(drop))?;
    let tokens: Vec<_> = Lexer::new(Engine::MySql, &sql).code().collect();
    let name = |index: usize| tokens[index].text.trim_matches('`').replace("``", "`");
    let is_read = |index: &usize| match &tokens[..*index] {
        [.., word, open] if word.is("values") && open.kind == Kind::Symbol(b'(') => false,
        [.., _, dot] if dot.kind == Kind::Symbol(b'.') => {
            table.is_none_or(|table| name(index - 2) == table)
        }
        _ => matches!(tokens[*index].kind, Kind::Word | Kind::QuotedName),
    };
    Ok((0..tokens.len())
        .filter(is_read)
        .map(|index| name(index).to_lowercase())
        .collect())
}
