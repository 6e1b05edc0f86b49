//! Renders expressions.

use super::Renderer;
use crate::sql::raw::{Piece, pieces};
use crate::sql::{Case, Expr, Fragment, IntoColumn, Node, Order, Select, Window};
use crate::text::{did_you_mean, shorten};
use crate::{Error, Result, Value};

impl Renderer {
    /// An expression in a list, where it needs no parentheses.
    pub(crate) fn expr(&mut self, expr: &Expr) -> Result<&mut Self> {
        match &expr.0 {
            Node::Column(name) => Ok(self.name(name)),
            Node::Value(value) => self.value(value.clone()),
            node => self.nested(|out| out.node(node)),
        }
    }

    /// An expression beside an operator.
    pub(in crate::sql) fn operand(&mut self, expr: &Expr) -> Result<&mut Self> {
        use Node::*;
        match expr.unaliased().0 {
            Raw(_) | Binary(_) | All(_) | Any(_) | Not(_) | IsNull(..) | Between(_) | In(..)
            | InQuery(..) | Like(..) | JsonContains(_) => self.enclosed(expr),
            _ => self.expr(expr),
        }
    }

    /// An expression beside `and` or `or`.
    pub(super) fn clause(&mut self, expr: &Expr) -> Result<&mut Self> {
        match &expr.unaliased().0 {
            Node::All(parts) | Node::Any(parts) if parts.len() == 1 => {
                self.nested(|out| out.clause(&parts[0]))
            }
            Node::Raw(_) | Node::All(_) | Node::Any(_) => self.enclosed(expr),
            _ => self.expr(expr),
        }
    }

    /// An expression in a `select` or `returning` list, where its alias counts.
    pub(super) fn output(&mut self, expr: &Expr) -> Result<&mut Self> {
        match &expr.0 {
            Node::Alias(inner, alias) => Ok(self.expr(inner)?.push(" as ").quoted(alias)),
            _ => self.expr(expr),
        }
    }

    fn enclosed(&mut self, expr: &Expr) -> Result<&mut Self> {
        Ok(self.push("(").expr(expr)?.push(")"))
    }

    /// The arms only dispatch. This frame is on the stack once for each level of nesting, and in a
    /// debug build every `?` would make it larger.
    fn node(&mut self, node: &Node) -> Result<&mut Self> {
        let dialect = self.dialect;
        match node {
            Node::Column(name) => Ok(self.name(name)),
            Node::Value(value) => self.value(value.clone()),
            Node::Keyword(sql) => Ok(self.push(sql)),
            Node::Raw(fragment) => self.fragment(fragment),
            Node::Alias(inner, _) => self.expr(inner),
            Node::Binary(parts) => self.operands(&[(&parts.0, parts.1.symbol()), (&parts.2, "")]),
            Node::All(parts) => self.junction(parts, " and ", "1 = 1"),
            Node::Any(parts) => self.junction(parts, " or ", "1 = 0"),
            Node::Not(inner) => self.push("not ").enclosed(inner),
            Node::IsNull(inner, is) => {
                self.operands(&[(inner, if *is { " is null" } else { " is not null" })])
            }
            Node::Between(parts) => self.operands(&[
                (&parts[0], " between "),
                (&parts[1], " and "),
                (&parts[2], ""),
            ]),
            Node::In(subject, items) => self.in_list(subject, items),
            Node::InQuery(subject, select) => self.in_query(subject, select),
            Node::Like(subject, pattern) => dialect.like(self, subject, pattern),
            Node::Json(subject, path) => dialect.json(self, subject, path),
            Node::JsonContains(parts) => dialect.json_contains(self, &parts[0], &parts[1]),
            Node::Exists(select) => self.push("exists ").subquery(select),
            Node::Subquery(select) => self.subquery(select),
            Node::Tuple(parts) => self.push("(").arguments(parts),
            Node::Call {
                function,
                arguments,
                distinct,
            } => self.call(function, arguments, *distinct),
            Node::Concat(parts) => self.push("concat_ws('', ").arguments(parts),
            Node::Over(call, window) => self.expr(call)?.window(window),
            Node::Case(case) => self.case(case),
            Node::Now => Ok(self.push(dialect.now())),
            Node::Uuid => Ok(self.push(dialect.uuid())),
            Node::Excluded(column) => Ok(dialect.excluded(self, column)),
            Node::Invalid(cause) => Err(Error::invalid(cause)),
        }
    }

    /// Each operand, with the SQL that follows it.
    fn operands(&mut self, operands: &[(&Expr, &str)]) -> Result<&mut Self> {
        for (operand, after) in operands {
            self.operand(operand)?.push(after);
        }
        Ok(self)
    }

    fn arguments(&mut self, arguments: &[Expr]) -> Result<&mut Self> {
        Ok(self.exprs(arguments)?.push(")"))
    }

    fn in_list(&mut self, subject: &Expr, items: &[Expr]) -> Result<&mut Self> {
        match items.first() {
            Some(first) => self.dialect.list(
                self.operand(&subject.clone().comparable_with(first))?,
                items,
            ),
            None => Ok(self.push("1 = 0")),
        }
    }

    fn in_query(&mut self, subject: &Expr, select: &Select) -> Result<&mut Self> {
        self.operand(subject)?.push(" in ");
        // MySQL takes no `limit` here but inside another subquery.
        if select.is_sliced() {
            self.subquery(&select.clone().wrapped())
        } else {
            self.subquery(select)
        }
    }

    fn call(&mut self, function: &str, arguments: &[Expr], distinct: bool) -> Result<&mut Self> {
        if !function
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte))
        {
            return Err(Error::invalid(format!(
                "`{function}` is not the name of a function"
            )));
        }
        self.push(function)
            .push(if distinct { "(distinct " } else { "(" })
            .arguments(arguments)
    }

    fn case(&mut self, case: &Case) -> Result<&mut Self> {
        self.push("case");
        for (when, then) in &case.branches {
            self.push(" when ").expr(when)?.push(" then ").expr(then)?;
        }
        Ok(self.push(" else ").expr(&case.otherwise)?.push(" end"))
    }

    fn junction(&mut self, parts: &[Expr], word: &str, empty: &str) -> Result<&mut Self> {
        // SQLite nests a run of terms as deep as it is long, and stops at 1,000.
        const LONGEST_RUN: usize = 200;
        if parts.len() > LONGEST_RUN {
            let (left, right) = parts.split_at(parts.len() / 2);
            return Ok(self
                .push("(")
                .junction(left, word, empty)?
                .push(")")
                .push(word)
                .push("(")
                .junction(right, word, empty)?
                .push(")"));
        }
        for (index, part) in parts.iter().enumerate() {
            self.push(if index > 0 { word } else { "" }).clause(part)?;
        }
        Ok(self.push(if parts.is_empty() { empty } else { "" }))
    }

    fn window(&mut self, window: &Window) -> Result<&mut Self> {
        self.push(" over (");
        if !window.partitions.is_empty() {
            self.push("partition by ").exprs(&window.partitions)?;
        }
        self.orders(&window.orders)?;
        if let Some((before, after)) = window.rows {
            let edge =
                |rows: Option<u64>| rows.map_or("unbounded".to_owned(), |rows| rows.to_string());
            self.push(&format!(
                " rows between {} preceding and {} following",
                edge(before),
                edge(after)
            ));
        }
        Ok(self.push(")"))
    }

    pub(in crate::sql) fn orders(&mut self, orders: &[Order]) -> Result<&mut Self> {
        let start = match self.text.ends_with('(') {
            _ if orders.is_empty() => "",
            true => "order by ",
            false => " order by ",
        };
        self.push(start)
            .list(orders, |out, order| out.dialect.order(out, order))
    }

    pub(crate) fn fragment(&mut self, fragment: &Fragment) -> Result<&mut Self> {
        let mistake = |cause: String| {
            Error::invalid(format!("{cause}\n  in: {}", shorten(&fragment.sql, 300)))
        };
        let mut positional = fragment
            .bindings
            .iter()
            .filter(|binding| binding.name.is_none());
        let names = || {
            fragment
                .bindings
                .iter()
                .filter_map(|binding| binding.name.as_deref())
        };
        let pieces = pieces(self.engine(), &fragment.sql).map_err(mistake)?;
        let wanted = pieces
            .iter()
            .filter(|piece| matches!(piece, Piece::Placeholder { name: None, .. }))
            .count();
        if wanted != positional.clone().count() {
            return Err(mistake(format!(
                "the SQL has {wanted} of `?` and `??`, but {} values are bound",
                positional.count()
            ))
            .hint(
                r"placeholders are `?` on every engine; write a question mark that is none as `\?`",
            ));
        }
        if let Some(unused) = names().find(|bound| {
            !pieces
                .iter()
                .any(|piece| matches!(piece, Piece::Placeholder { name: Some(name), .. } if name == bound))
        }) {
            return Err(mistake(format!("`{unused}` is bound, but the SQL has no `:{unused}`")));
        }
        for piece in pieces {
            let (name, is_identifier) = match piece {
                Piece::Text(text) => {
                    self.push(text);
                    continue;
                }
                Piece::Placeholder {
                    name,
                    is_identifier,
                } => (name, is_identifier),
            };
            let bound = if name.is_some() {
                fragment
                    .bindings
                    .iter()
                    .rfind(|binding| binding.name.as_deref() == name)
            } else {
                positional.next()
            };
            let name = name.unwrap_or_default();
            let bound = bound.ok_or_else(|| {
                mistake(format!(
                    "nothing is bound to `:{name}`{}",
                    did_you_mean(name, names())
                ))
            })?;
            match (&bound.expr.0, is_identifier) {
                (Node::Value(Value::Array(names)), true) => self.list(names, Self::identifier)?,
                (Node::Value(name), true) => self.identifier(name)?,
                (Node::Raw(_), _) => self.expr(&bound.expr)?,
                _ => self.operand(&bound.expr)?,
            };
        }
        Ok(self)
    }

    fn identifier(&mut self, name: &Value) -> Result<&mut Self> {
        match name {
            Value::Text(name) => self.output(&name.into_column()),
            other => Err(Error::invalid(format!(
                "`??` and `:name:` take a name, and not {}",
                other.describe()
            ))),
        }
    }
}
