//! Orders the assignments of an update, so that each sees the row as it was.
//!
//! On other engines that is always so. On MySQL an assignment sees the ones before it, so that
//! `set a = 1, b = a` makes `b` 1. Written as `set b = a, a = 1`, it means what it does elsewhere.

use crate::sql::{Expr, Flavor, Text, Values, render_inline};
use crate::text::{Lexer, Token, TokenKind};
use crate::{Engine, Error, Result};

/// An assignment that has yet to get its place.
struct PendingAssignment<'a> {
    column: &'a Text,
    value: &'a Expr,
    /// The names that the value may read, in lower case.
    reads: Vec<String>,
}

/// Puts each assignment after all others that read its column. It fails if there is no such order,
/// as in a swap.
///
/// If `table` is given, columns that are qualified by another table do not count.
pub(super) fn in_safe_order(
    flavor: Flavor,
    table: Option<&str>,
    assignments: &Values,
) -> Result<Values> {
    let mut pending = Vec::new();
    for (column, value) in &assignments.0 {
        pending.push(PendingAssignment {
            column,
            value,
            reads: names_read(flavor, table, value)?,
        });
    }

    let mut ordered = Vec::new();
    while !pending.is_empty() {
        let next = (0..pending.len()).find(|&index| !is_read_by_another(&pending, index));
        let Some(next) = next else {
            return Err(Error::unsupported(
                Engine::MySql,
                "columns that are each set from the other",
            )
            .hint("read the row with `for_update`, and set the values"));
        };

        let assignment = pending.remove(next);
        ordered.push((assignment.column.clone(), assignment.value.clone()));
    }

    Ok(Values(ordered))
}

fn is_read_by_another(pending: &[PendingAssignment<'_>], index: usize) -> bool {
    let column = pending[index].column.to_lowercase();

    pending
        .iter()
        .enumerate()
        .any(|(other_index, other)| other_index != index && other.reads.contains(&column))
}

/// The names in an expression that may be columns of the updated row, in lower case.
///
/// They are taken from its SQL and not from its tree, since raw SQL can read columns too.
fn names_read(flavor: Flavor, table: Option<&str>, expr: &Expr) -> Result<Vec<String>> {
    let mut names = Vec::new();
    if expr.as_value().is_some() {
        return Ok(names);
    }

    let sql = render_inline(flavor, |out| out.expr(expr))?;
    let tokens: Vec<_> = Lexer::new(Engine::MySql, &sql).code().collect();

    for (index, token) in tokens.iter().enumerate() {
        let may_be_column = match &tokens[..index] {
            // `values(a)` reads the row that was to be inserted.
            [.., word, open] if word.is("values") && open.kind == TokenKind::Symbol(b'(') => false,
            [.., qualifier, dot] if dot.kind == TokenKind::Symbol(b'.') => {
                table.is_none_or(|table| unquoted(qualifier) == table)
            }
            _ => matches!(token.kind, TokenKind::Word | TokenKind::QuotedName),
        };

        if may_be_column {
            names.push(unquoted(token).to_lowercase());
        }
    }

    Ok(names)
}

fn unquoted(name: &Token<'_>) -> String {
    name.text.trim_matches('`').replace("``", "`")
}
