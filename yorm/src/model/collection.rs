//! What a list of records can do.

use std::collections::HashMap;
use std::hash::Hash;

use super::{Column, Eager, IntoField, Model};
use crate::{Error, FromValue, Result};

/// Methods for a `Vec` or a slice of records.
pub trait Collection<M: Model> {
    /// One column of each.
    fn pluck<T: FromValue>(&self, column: Column<M, T>) -> Result<Vec<T>>;

    /// The one with this key.
    fn find_by_key(&self, key: impl IntoField<M::Key>) -> Option<&M>
    where
        M::Key: PartialEq;

    /// All of them by their keys, for many look-ups.
    fn by_key(&self) -> HashMap<M::Key, &M>
    where
        M::Key: Eq + Hash;

    /// Loads a relation or a lazy column onto all of them, with one query.
    fn load(&mut self, relation: impl Into<Eager<M>>) -> impl Future<Output = Result<()>> + Send;
}

impl<M: Model> Collection<M> for [M] {
    fn pluck<T: FromValue>(&self, column: Column<M, T>) -> Result<Vec<T>> {
        let missing = || Error::NotLoaded {
            message: format!("{column:?} is lazy, and was not loaded"),
        };
        self.iter()
            .map(|record| record.column_value(column.index).ok_or_else(missing)?.to())
            .collect()
    }

    fn find_by_key(&self, key: impl IntoField<M::Key>) -> Option<&M>
    where
        M::Key: PartialEq,
    {
        let key = key.into_field();
        self.iter().find(|record| record.key() == key)
    }

    fn by_key(&self) -> HashMap<M::Key, &M>
    where
        M::Key: Eq + Hash,
    {
        self.iter().map(|record| (record.key(), record)).collect()
    }

    fn load(&mut self, relation: impl Into<Eager<M>>) -> impl Future<Output = Result<()>> + Send {
        let eager = relation.into();
        async move {
            let Some(first) = self.first() else {
                return Ok(());
            };
            eager.load(&first.record_state().db()?, self).await
        }
    }
}
