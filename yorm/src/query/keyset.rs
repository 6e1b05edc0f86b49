//! Pages that begin after a known row.

use std::fmt;
use std::str::FromStr;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine as _};
use serde::{Deserialize, Serialize};

use super::Query;
use crate::sql::{Expr, Node, Order, Select, all_of, any_of};
use crate::{ColumnIndex, Db, Engine, Error, FromRow, Result, Row, Value};

/// Where a page ended. As text it is safe in a URL, and anyone can decode the values in it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Cursor(Vec<Value>);

/// One page of a result that is read by keyset.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct KeysetPage<T> {
    /// The rows of this page.
    pub items: Vec<T>,
    /// Where the next page begins, if there is one.
    pub next: Option<Cursor>,
}

impl Query {
    /// The page after a cursor, or the first. It takes the same time wherever it is.
    ///
    /// The query must be ordered by columns that it selects, and that are unique together.
    pub async fn keyset(self, after: Option<&Cursor>, per_page: u64) -> Result<KeysetPage<Row>> {
        self.keyset_as(after, per_page).await
    }

    /// Like [`Self::keyset`], as structs, tuples or single values.
    pub async fn keyset_as<T: FromRow>(
        mut self,
        after: Option<&Cursor>,
        per_page: u64,
    ) -> Result<KeysetPage<T>> {
        self.check_pageable(per_page)?;
        let names = self.select.key_names()?;
        if let Some(Cursor(values)) = after {
            if values.len() != names.len() {
                return Err(Error::invalid(
                    "this cursor belongs to a query with another order",
                ));
            }
            self.select =
                self.select
                    .after(values, &names, Db::or_current(self.db.as_ref())?.engine());
        }
        let mut rows = self.limit(per_page.saturating_add(1)).all().await?;
        let is_enum = |name: &&String| {
            rows.first().is_some_and(|row| {
                name.position(row)
                    .is_ok_and(|index| row.is_ordered_by_position(index))
            })
        };
        if let Some(name) = names.iter().find(is_enum) {
            return Err(Error::unsupported(
                Engine::MySql,
                format!("a keyset that is ordered by the enum `{name}`, since it would skip rows"),
            )
            .hint(format_args!(
                "select `col(\"{name}\") + 0` with an alias, and order by that"
            )));
        }
        let key = |row: &Row| {
            names
                .iter()
                .map(|name| row.get(name.as_str()))
                .collect::<Result<Vec<Value>>>()
        };
        let beyond = if rows.len() as u64 > per_page {
            rows.pop()
        } else {
            None
        };
        let next = match (
            rows.last().map(key).transpose()?,
            beyond.as_ref().map(key).transpose()?,
        ) {
            (Some(last), Some(beyond)) if last == beyond => {
                return Err(Error::invalid(format!(
                    "two rows have the same {}, so the next page would skip one",
                    names.join(" and ")
                ))
                .hint("order by the key too"));
            }
            (last, beyond) => beyond.and(last).map(Cursor),
        };
        Ok(KeysetPage {
            items: rows.into_iter().map(T::from_row).collect::<Result<_>>()?,
            next,
        })
    }
}

impl Select {
    /// What each term of the order is called in the result.
    fn key_names(&self) -> Result<Vec<String>> {
        let name = |order: &Order| {
            let selected = self
                .columns
                .iter()
                .find(|column| *column.unaliased() == order.expr)
                .unwrap_or(&order.expr);
            selected.output_name().map(ToString::to_string)
        };
        (self.orders.iter().map(name).collect::<Option<Vec<_>>>().filter(|names| !names.is_empty()))
            .ok_or_else(|| {
                Error::invalid(
                    "a keyset needs an order, by columns or by expressions that are selected with an alias",
                )
            })
    }

    fn after(mut self, values: &[Value], names: &[String], engine: Engine) -> Self {
        // `where` sees neither aliases nor aggregates, and would change what a window sees.
        if self.is_grouped()
            || self
                .columns
                .iter()
                .any(|column| !matches!(column.0, Node::Column(_)))
        {
            let by_name = |(order, name): (&Order, &String)| Order {
                expr: Expr::column(name.clone()),
                ..order.clone()
            };
            self = Select {
                orders: self.orders.iter().zip(names).map(by_name).collect(),
                ..self.wrapped()
            };
        }
        let terms = || self.orders.iter().zip(values);
        let beyond = |(index, (order, value)): (usize, (&Order, &Value))| {
            let ties = terms()
                .take(index)
                .map(|(order, value)| order.expr.clone().eq(value));
            Some(all_of(ties.chain([order.beyond(value, engine)?])))
        };
        let condition = any_of(terms().enumerate().filter_map(beyond).collect::<Vec<_>>());
        self.and_where(condition);
        self
    }
}

impl Order {
    /// The condition for what comes strictly after a value, if anything can.
    fn beyond(&self, value: &Value, engine: Engine) -> Option<Expr> {
        let column = || self.expr.clone();
        let nulls_first = self
            .nulls_first
            .unwrap_or((engine == Engine::Postgres) == self.is_descending);
        if value.is_null() {
            return nulls_first.then(|| column().is_not_null());
        }
        let further = if self.is_descending {
            column().lt(value)
        } else {
            column().gt(value)
        };
        Some(if nulls_first || self.is_never_null {
            further
        } else {
            further.or(column().is_null())
        })
    }
}

/// Each value is a letter for its type, and its text.
impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tagged = |value: &Value| match value {
            Value::Bytes(bytes) => format!("y{}", BASE64.encode(bytes)),
            Value::Null => "n".to_owned(),
            Value::Bool(_) => format!("b{value}"),
            Value::Int(_) => format!("i{value}"),
            Value::Float(_) => format!("f{value}"),
            Value::Decimal(_) => format!("d{value}"),
            Value::Timestamp(_) => format!("z{value}"),
            // Every engine compares the rest with their text.
            _ => format!("t{value}"),
        };
        f.write_str(
            &BASE64.encode(serde_json::Value::from_iter(self.0.iter().map(tagged)).to_string()),
        )
    }
}

impl FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let value = |tagged: String| {
            let (tag, text) = tagged.split_at_checked(1)?;
            Some(match tag {
                "y" => BASE64.decode(text).ok()?.into(),
                "n" => Value::Null,
                "b" => Value::Bool(text.parse().ok()?),
                "i" => Value::Int(text.parse().ok()?),
                "f" => Value::Float(text.parse().ok()?),
                "d" => Value::Decimal(text.parse().ok()?),
                "z" => Value::Timestamp(Value::from(text).to().ok()?),
                "t" => text.into(),
                _ => return None,
            })
        };
        let parts = BASE64
            .decode(text)
            .ok()
            .and_then(|json| serde_json::from_slice::<Vec<String>>(&json).ok());
        parts
            .and_then(|parts| parts.into_iter().map(value).collect())
            .map(Self)
            .ok_or_else(|| Error::invalid("this is not a cursor"))
    }
}

impl From<Cursor> for String {
    fn from(cursor: Cursor) -> Self {
        cursor.to_string()
    }
}

impl TryFrom<String> for Cursor {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}
