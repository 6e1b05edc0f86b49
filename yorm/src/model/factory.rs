//! Makes up what a record was not given: values from its number, and the records that it belongs to.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use chrono::{DateTime, TimeDelta};
use futures_util::future::BoxFuture;

use super::Model;
use super::draft::Inputs;
use super::meta::ColumnMeta;
use crate::{Db, Error, Result, Value};

/// How many records of each model were made. Each test has its own database, and so its own counts.
#[derive(Default)]
struct Counts(Mutex<HashMap<&'static str, u64>>);

pub(super) async fn make_parents(inputs: &mut Inputs) -> Result<()> {
    let Some(depth) = inputs.factory_depth else {
        return Ok(());
    };
    if depth > 32 {
        return Err(Error::invalid(format!(
            "a factory cannot make a {}, which needs another of itself first",
            inputs.meta.name
        ))
        .hint("give it the key of one"));
    }
    for (index, make) in inputs.meta.parents {
        if inputs.meta.columns[*index].is_required && inputs.values[*index].is_none() {
            inputs.values[*index] =
                Some(make(Db::or_current(inputs.db.as_ref())?, depth + 1).await?);
        }
    }
    Ok(())
}

/// Creates a record for another to belong to, and gives the column that is referred to.
pub fn make_parent<M: Model>(
    db: Db,
    depth: usize,
    column: &'static str,
) -> BoxFuture<'static, Result<Value>> {
    Box::pin(async move {
        let parent: M = Inputs {
            db: Some(db),
            factory_depth: Some(depth),
            ..Inputs::new(M::meta())
        }
        .create()
        .await?;
        Ok(parent
            .column_value(M::meta().position(column)?)
            .unwrap_or_default())
    })
}

pub(super) fn invent(inputs: &mut Inputs) -> Result<()> {
    let counts = Db::or_current(inputs.db.as_ref())?.attach::<Counts>();
    let number = *counts
        .0
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .entry(inputs.meta.table)
        .and_modify(|count| *count += 1)
        .or_insert(1);
    for (column, value) in inputs
        .meta
        .columns
        .iter()
        .zip(&mut inputs.values)
        .filter(|(_, value)| value.is_none())
    {
        *value = (column.sample)(number).or_else(|| made_up(column, number));
        if value.is_none() && column.is_required {
            return Err(Error::invalid(format!(
                "a factory cannot make up {}.{}",
                inputs.meta.name, column.field
            ))
            .hint("give it, or add `#[yorm(factory = |n| …)]` to the field"));
        }
    }
    Ok(())
}

/// The first of some likely values that the field's type takes.
fn made_up(column: &ColumnMeta, number: u64) -> Option<Value> {
    let fits = |value: &Value| column.is_required && (column.normalize)(value.clone()).is_ok();
    let text = if column.field.contains("email") {
        format!("user{number}@example.com")
    } else {
        format!("{} {number}", column.field)
    };
    let instant =
        DateTime::from_timestamp(1_577_836_800, 0)? + TimeDelta::try_days(number.try_into().ok()?)?;
    // A boolean would take the number 1.
    let number_if_any = Some(Value::from(number)).filter(|_| fits(&Value::Int(2)));
    let others = [
        false.into(),
        uuid::Uuid::from_u128(number.into()).into(),
        instant.into(),
        instant.date_naive().into(),
        instant.time().into(),
        Value::Array(Vec::new()),
    ];
    let json = column.is_json.then(|| serde_json::json!({}).into());
    json.into_iter()
        .chain([text.into()])
        .chain(number_if_any)
        .chain(others)
        .find(fits)
}

/// Lets the closure of `#[yorm(factory = …)]` leave out the type of its number.
pub fn call<T>(factory: impl FnOnce(u64) -> T, number: u64) -> T {
    factory(number)
}
