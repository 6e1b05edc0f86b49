//! A relation to a record of any of several models.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use futures_util::future::BoxFuture;

use super::slot::Held;
use super::{Eager, Key, MorphTo};
use crate::model::Model;
use crate::{Db, Error, Result, Value};

type Found<E> = BoxFuture<'static, Result<Vec<(Value, E)>>>;

/// An enum with a variant for each model that a [`MorphTo`] may be. Implement it with `#[derive(Morph)]`.
pub trait Morph: Held + Clone + serde::Serialize {
    /// Reads the records with these keys, if some variant has this table.
    #[doc(hidden)]
    fn load_kind(db: &Db, table: &str, keys: &[Value]) -> Option<Found<Self>>;
}

/// Reads the records of one variant, each with its key.
pub fn load_variant<M: Model, E: Send + 'static>(
    db: &Db,
    table: &str,
    keys: &[Value],
    wrap: fn(M) -> E,
) -> Option<Found<E>> {
    let meta = Some(M::meta()).filter(|meta| meta.table == table)?;
    let query = M::on(db).filter(meta.qualified(meta.key()).is_in(keys));
    Some(Box::pin(async move {
        Ok(query
            .all()
            .await?
            .into_iter()
            .map(|record| {
                (
                    M::key_values(record.key()).pop().unwrap_or_default(),
                    wrap(record),
                )
            })
            .collect())
    }))
}

/// A [`MorphTo`] relation of the model `M`. Loading it takes one query for each model that occurs.
pub struct MorphRelation<M, E> {
    /// The positions of the table's name and of the key.
    columns: [usize; 2],
    field: fn(&mut M) -> &mut MorphTo<E>,
}

impl<M, E> MorphRelation<M, E> {
    #[doc(hidden)]
    pub const fn new(columns: [usize; 2], field: fn(&mut M) -> &mut MorphTo<E>) -> Self {
        Self { columns, field }
    }
}

impl<M: Model, E: Morph> From<MorphRelation<M, E>> for Eager<M> {
    fn from(MorphRelation { columns, field }: MorphRelation<M, E>) -> Self {
        Eager::new(move |db, records: &mut [M]| {
            Box::pin(async move {
                let reference = |record: &M| match columns
                    .map(|index| record.column_value(index).filter(|value| !value.is_null()))
                {
                    [Some(table), Some(key)] => Some((table.to_string(), key)),
                    _ => None,
                };
                let (mut wanted, mut found) =
                    (BTreeMap::<String, Vec<Value>>::new(), HashMap::new());
                records
                    .iter()
                    .filter_map(reference)
                    .for_each(|(table, key)| wanted.entry(table).or_default().push(key));
                for (table, keys) in wanted {
                    let unknown = || {
                        Error::conversion(format!(
                            "a {} refers to the table `{table}`, for which {} has no variant",
                            M::meta().name,
                            std::any::type_name::<E>()
                        ))
                    };
                    for (key, record) in
                        E::load_kind(db, &table, &keys).ok_or_else(unknown)?.await?
                    {
                        found.insert((table.clone(), Key::of(&key)), record);
                    }
                }
                for record in records {
                    let related = reference(record)
                        .and_then(|(table, key)| found.get(&(table, Key::of(&key))).cloned());
                    field(record).0.store(related.into_iter().collect());
                }
                Ok(())
            })
        })
    }
}

impl<M, E> fmt::Debug for MorphRelation<M, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MorphRelation")
    }
}
