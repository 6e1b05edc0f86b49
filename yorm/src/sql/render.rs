//! Writes a tree as text and bindings.

mod expr;
mod literal;
mod select;
mod write;

use std::fmt;

use super::dialect::{Dialect, Flavor};
use super::{Expr, Name};
use crate::{Engine, Error, Result, Value};

/// How deep expressions and subqueries may be nested.
const MAX_DEPTH: usize = 200;

/// MariaDB would end a recursion after 1,000 steps with a warning, and give the rows so far.
const WHOLE_RECURSION: &str = "set statement max_recursive_iterations = 4294967295 for ";

/// A statement as it is sent.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sql {
    /// The text, with the engine's own placeholders.
    pub text: String,
    /// The values of the placeholders, in order.
    pub bindings: Vec<Value>,
}

impl Sql {
    /// The same statement after a word such as `explain`.
    pub(crate) fn after(self, words: &str) -> Self {
        Self {
            text: format!("{words} {}", self.text.trim_start_matches(WHOLE_RECURSION)),
            ..self
        }
    }
}

impl fmt::Display for Sql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub(crate) struct Renderer {
    pub(super) dialect: &'static dyn Dialect,
    pub(super) flavor: Flavor,
    text: String,
    /// Without them, values are written as literals.
    bindings: Option<Vec<Value>>,
    depth: usize,
    has_recursion: bool,
}

/// Renders a statement. One with more values than the engine can bind gets them as literals.
pub(crate) fn render(flavor: Flavor, write: impl Fn(&mut Renderer) -> Result<()>) -> Result<Sql> {
    let mut renderer = Renderer::new(flavor, Some(Vec::new()));
    write(&mut renderer)?;
    let mut sql = Sql {
        text: renderer.text,
        bindings: renderer.bindings.unwrap_or_default(),
    };
    if sql.bindings.len() > flavor.max_bindings() {
        sql = Sql {
            text: render_inline(flavor, write)?,
            bindings: Vec::new(),
        };
    }
    if flavor.is_mariadb && renderer.has_recursion {
        sql.text.insert_str(0, WHOLE_RECURSION);
    }
    Ok(sql)
}

/// Renders for the places that take no bindings, such as a column's default.
pub(crate) fn render_inline(
    flavor: Flavor,
    write: impl FnOnce(&mut Renderer) -> Result<()>,
) -> Result<String> {
    let mut renderer = Renderer::new(flavor, None);
    write(&mut renderer)?;
    Ok(renderer.text)
}

impl Renderer {
    fn new(flavor: Flavor, bindings: Option<Vec<Value>>) -> Self {
        Self {
            dialect: flavor.dialect(),
            flavor,
            text: String::with_capacity(256),
            bindings,
            depth: 0,
            has_recursion: false,
        }
    }

    pub(super) fn engine(&self) -> Engine {
        self.flavor.engine
    }

    pub(super) fn binds(&self) -> bool {
        self.bindings.is_some()
    }

    /// Adds SQL of our own.
    pub(crate) fn push(&mut self, sql: &str) -> &mut Self {
        self.text.push_str(sql);
        self
    }

    pub(super) fn number(&mut self, number: u64) -> &mut Self {
        let _ = fmt::Write::write_fmt(&mut self.text, format_args!("{number}"));
        self
    }

    pub(super) fn quoted(&mut self, name: &str) -> &mut Self {
        self.flavor.engine.push_quoted(&mut self.text, name);
        self
    }

    pub(super) fn name(&mut self, name: &Name) -> &mut Self {
        for part in &name.path {
            self.quoted(part).push(".");
        }
        if name.is_star() {
            self.push("*")
        } else {
            self.quoted(&name.last)
        }
    }

    pub(super) fn value(&mut self, value: Value) -> Result<&mut Self> {
        match value {
            // It is bound as text there, with which the server would reckon as with a float.
            Value::Decimal(number) if self.engine() == Engine::MySql && self.binds() => Ok(self
                .push("cast(")
                .bound(value)?
                .push(" as decimal(65, ")
                .number(number.scale().into())
                .push("))")),
            _ => self.bound(value),
        }
    }

    fn bound(&mut self, value: Value) -> Result<&mut Self> {
        let Some(bindings) = &mut self.bindings else {
            return self.literal(&value);
        };
        bindings.push(value);
        let number = bindings.len() as u64;
        Ok(if self.engine() == Engine::Postgres {
            self.push("$").number(number)
        } else {
            self.push("?")
        })
    }

    pub(super) fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Result<&mut Self>,
    ) -> Result<&mut Self> {
        for (index, item) in items.into_iter().enumerate() {
            write(if index > 0 { self.push(", ") } else { self }, item)?;
        }
        Ok(self)
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Result<&mut Self> {
        self.list(exprs, Self::expr)
    }

    pub(super) fn unsupported<T>(&self, what: &str) -> Result<T> {
        Err(Error::unsupported(self.engine(), what))
    }

    fn nested(&mut self, write: impl FnOnce(&mut Self) -> Result<&mut Self>) -> Result<&mut Self> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Error::invalid(format!(
                "this query is nested more than {MAX_DEPTH} deep"
            )));
        }
        write(self)?.depth -= 1;
        Ok(self)
    }
}
