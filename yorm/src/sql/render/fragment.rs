//! Renders raw SQL, with its placeholders filled.

use super::Renderer;
use super::placeholders::{Placeholder, RawPart, split_at_placeholders};
use crate::sql::{Expr, ExprNode, Fragment, IntoColumn};
use crate::text::{did_you_mean, shorten};
use crate::{Error, Result, Value};

/// How much of the SQL an error quotes.
const QUOTED_LENGTH: usize = 300;

impl Renderer {
    pub(crate) fn fragment(&mut self, fragment: &Fragment) -> Result<()> {
        let parts = split_at_placeholders(self.engine(), &fragment.sql)
            .map_err(|cause| mistake_in(fragment, cause))?;

        check_positional_count(fragment, &parts)?;
        check_names_are_used(fragment, &parts)?;

        let mut positional = fragment.positional();
        for part in parts {
            match part {
                RawPart::Text(text) => self.push(text),
                RawPart::Placeholder(placeholder) => {
                    let bound = match placeholder.name {
                        Some(name) => fragment.named(name),
                        None => positional.next(),
                    };
                    let bound = bound.ok_or_else(|| nothing_bound(fragment, placeholder))?;

                    self.fill(placeholder, bound)?;
                }
            }
        }

        Ok(())
    }

    fn fill(&mut self, placeholder: Placeholder<'_>, bound: &Expr) -> Result<()> {
        match &bound.0 {
            ExprNode::Value(Value::Array(names)) if placeholder.is_identifier => {
                self.list(names, Self::identifier)
            }
            ExprNode::Value(name) if placeholder.is_identifier => self.identifier(name),
            // More raw SQL may be any part of a statement, so it gets no parentheses.
            ExprNode::Raw(_) => self.expr(bound),
            _ => self.operand(bound),
        }
    }

    fn identifier(&mut self, name: &Value) -> Result<()> {
        let Value::Text(text) = name else {
            return Err(Error::invalid(format!(
                "`??` and `:name:` take a name, and not {}",
                name.describe()
            )));
        };

        self.output_column(&text.into_column())
    }
}

fn check_positional_count(fragment: &Fragment, parts: &[RawPart<'_>]) -> Result<()> {
    let bound = fragment.positional().count();
    let wanted = placeholders(parts)
        .filter(|placeholder| placeholder.name.is_none())
        .count();

    if wanted == bound {
        return Ok(());
    }

    let cause = format!("the SQL has {wanted} of `?` and `??`, but {bound} values are bound");
    let hint = r"placeholders are `?` on every engine; write a question mark that is none as `\?`";
    Err(mistake_in(fragment, cause).hint(hint))
}

fn check_names_are_used(fragment: &Fragment, parts: &[RawPart<'_>]) -> Result<()> {
    for name in fragment.bound_names() {
        let is_used = placeholders(parts).any(|placeholder| placeholder.name == Some(name));

        if !is_used {
            let cause = format!("`{name}` is bound, but the SQL has no `:{name}`");
            return Err(mistake_in(fragment, cause));
        }
    }

    Ok(())
}

fn placeholders<'a>(parts: &[RawPart<'a>]) -> impl Iterator<Item = Placeholder<'a>> {
    parts.iter().filter_map(|part| match part {
        RawPart::Placeholder(placeholder) => Some(*placeholder),
        RawPart::Text(_) => None,
    })
}

fn nothing_bound(fragment: &Fragment, placeholder: Placeholder<'_>) -> Error {
    let name = placeholder.name.unwrap_or_default();
    let suggestion = did_you_mean(name, fragment.bound_names());

    mistake_in(
        fragment,
        format!("nothing is bound to `:{name}`{suggestion}"),
    )
}

fn mistake_in(fragment: &Fragment, cause: String) -> Error {
    let sql = shorten(&fragment.sql, QUOTED_LENGTH);
    Error::invalid(format!("{cause}\n  in: {sql}"))
}
