//! A record of any model, so that most of the work is compiled once and not for each.

#![allow(missing_docs, reason = "only the derive sees these")]

use super::State;
use super::json::Shown;
use super::meta::{Meta, Role};
use super::snapshot::{pack, unpack};
use super::state::Origin;
use crate::sql::{Expr, Select};
use crate::{Db, Error, Query, Result, Row, Value};

pub trait Record: Send + Sync {
    fn meta_of(&self) -> &'static Meta;
    /// A lazy column that is not loaded has none.
    fn column_value(&self, index: usize) -> Option<Value>;
    fn assign_column(&mut self, index: usize, value: Value) -> Result<()>;
    fn record_state(&self) -> &State;
    fn record_state_mut(&mut self) -> &mut State;
    /// The relations that are not hidden, by name.
    fn visible_relations(&self) -> Vec<(&'static str, Option<Shown<'_>>)>;
}

fn are_same(a: &Value, b: &Value) -> bool {
    a == b || matches!((a, b), (Value::Float(a), Value::Float(b)) if a.is_nan() && b.is_nan())
}

impl dyn Record + '_ {
    /// Each column as it was read, or for a new record its stand-in.
    pub(super) fn originals(&self) -> Vec<Option<Value>> {
        let mut packed = unpack(&self.record_state().snapshot);
        self.meta_of()
            .columns
            .iter()
            .map(|column| {
                packed
                    .next()
                    .flatten()
                    .and_then(|value| (column.normalize)(value).ok())
            })
            .collect()
    }

    /// The columns that differ from their originals, with their values.
    pub(super) fn changes(&self) -> Vec<(usize, Value)> {
        let is_by_hand = self.record_state().snapshot.is_empty();
        let changed = |(index, original): (usize, Option<Value>)| {
            let (value, column) = (self.column_value(index)?, &self.meta_of().columns[index]);
            // A struct that was written out has no stand-ins, so a zero in a generated column is taken for one.
            let is_zero = || {
                matches!(&value, Value::Null | Value::Int(0))
                    || [
                        Value::from(""),
                        uuid::Uuid::nil().into(),
                        chrono::DateTime::UNIX_EPOCH.into(),
                    ]
                    .contains(&value)
            };
            let is_stand_in =
                is_by_hand && column.role != Role::Plain && !column.is_required && is_zero();
            (!is_stand_in && original.is_none_or(|original| !are_same(&original, &value)))
                .then_some((index, value))
        };
        self.originals()
            .into_iter()
            .enumerate()
            .filter_map(changed)
            .collect()
    }

    pub(super) fn stored_key(&self) -> Vec<Value> {
        let mut originals = self.originals();
        self.meta_of()
            .with_role(Role::Key)
            .map(|index| originals[index].take().unwrap_or_default())
            .collect()
    }

    /// Its own row, whether or not that is soft-deleted.
    pub(super) fn own_row(&self, db: &Db) -> Result<Query> {
        let meta = self.meta_of();
        if !self.record_state().is_stored() {
            return Err(
                Error::invalid(format!("this {} is not in the database", meta.name))
                    .hint("save it first"),
            );
        }
        Ok(Query {
            db: Some(db.clone()),
            select: Select {
                filter: Some(meta.has_key(self.stored_key())),
                ..Select::from(meta.source())
            },
        })
    }

    /// The columns that it has values for.
    pub(super) fn loaded(&self) -> Vec<usize> {
        let columns = self.meta_of().columns;
        (0..columns.len())
            .filter(|index| !columns[*index].is_lazy || self.column_value(*index).is_some())
            .collect()
    }

    pub(super) fn column_list(&self, indexes: &[usize]) -> Vec<Expr> {
        indexes
            .iter()
            .map(|index| Expr::column(self.meta_of().columns[*index].name))
            .collect()
    }

    /// Takes some columns from a row, as their values and as their originals. The rest stay as they are.
    pub(super) fn absorb(&mut self, db: &Db, indexes: &[usize], row: &Row) -> Result<()> {
        let meta = self.meta_of();
        let mut originals: Vec<_> = unpack(&self.record_state().snapshot).collect();
        originals.resize(meta.columns.len(), None);
        for (position, index) in indexes.iter().enumerate() {
            let value = row.value(position)?;
            self.assign_column(*index, value.clone()).map_err(|error| {
                Error::conversion(format!(
                    "{}.{}: {error}",
                    meta.name, meta.columns[*index].field
                ))
            })?;
            originals[*index] = Some(value);
        }
        let mut snapshot = Vec::new();
        originals
            .iter()
            .for_each(|value| pack(value.as_ref(), &mut snapshot));
        let state = self.record_state_mut();
        state.snapshot = snapshot.into();
        if !state.is_stored() {
            state.origin = Some(Origin::stored(db));
        }
        Ok(())
    }

    /// As in "the User with id 7".
    pub(super) fn describe(&self) -> String {
        describe(self.meta_of(), &self.stored_key())
    }
}

pub(super) fn describe(meta: &Meta, key: &[Value]) -> String {
    let parts: Vec<_> = meta
        .with_role(Role::Key)
        .zip(key)
        .map(|(index, value)| format!("{} {value}", meta.columns[index].field))
        .collect();
    format!("{} with {}", meta.name, parts.join(" and "))
}
