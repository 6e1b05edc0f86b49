//! Loads a [`MorphTo`], whose record may be of any of several models.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use super::fields::MorphTo;
use super::morph::Morph;
use crate::model::Model;
use crate::model::eager::{Eager, EagerTarget};
use crate::model::match_key::MatchKey;
use crate::model::record::AnyRecord;
use crate::{Db, Error, Result, Value};

/// The constant for a [`MorphTo`] field of the model `M`, such as `Image::SUBJECT`.
///
/// Pass it to `with` or `load`. Unlike a [`Relation`](super::Relation), it takes no clauses.
/// Loading it takes one query for each model that occurs, and fails if a record names a table that
/// `E` has no variant for. [`#[derive(Morph)]`](macro@crate::Morph) has an example.
pub struct MorphRelation<M, E> {
    columns: MorphColumns,
    field: fn(&mut M) -> &mut MorphTo<E>,
}

/// The constant for a `MorphTo` that uses the columns with these indexes.
pub const fn new_morph_relation<M, E>(
    type_index: usize,
    id_index: usize,
    field: fn(&mut M) -> &mut MorphTo<E>,
) -> MorphRelation<M, E> {
    MorphRelation {
        columns: MorphColumns {
            type_index,
            id_index,
        },
        field,
    }
}

/// The columns that hold the name of the related record's table, and its key.
#[derive(Clone, Copy)]
struct MorphColumns {
    type_index: usize,
    id_index: usize,
}

impl MorphColumns {
    /// The table and the key that a record refers to, unless either is NULL.
    fn reference_of(self, record: &dyn AnyRecord) -> Option<(String, Value)> {
        let table = record.column_value(self.type_index)?;
        let key = record.column_value(self.id_index)?;

        if table.is_null() || key.is_null() {
            return None;
        }
        Some((table.to_string(), key))
    }
}

impl<M: Model, E: Morph> From<MorphRelation<M, E>> for Eager<M> {
    fn from(relation: MorphRelation<M, E>) -> Self {
        let MorphRelation { columns, field } = relation;

        Eager::new(EagerTarget::Other, move |db, parents| {
            Box::pin(load(db, parents, columns, field))
        })
    }
}

async fn load<M: Model, E: Morph>(
    db: &Db,
    parents: &mut [M],
    columns: MorphColumns,
    field: fn(&mut M) -> &mut MorphTo<E>,
) -> Result<()> {
    let mut keys_by_table = BTreeMap::<String, Vec<Value>>::new();
    for parent in parents.iter() {
        if let Some((table, key)) = columns.reference_of(parent) {
            keys_by_table.entry(table).or_default().push(key);
        }
    }

    let mut found = HashMap::new();
    for (table, keys) in keys_by_table {
        let Some(records) = E::load_from_table(db, &table, &keys) else {
            return Err(Error::conversion(format!(
                "a {} refers to the table `{table}`, for which {} has no variant",
                M::meta().name,
                std::any::type_name::<E>()
            )));
        };
        for (key, record) in records.await? {
            found.insert((table.clone(), MatchKey::of(&key)), record);
        }
    }

    for parent in parents {
        let related = columns
            .reference_of(parent)
            .and_then(|(table, key)| found.get(&(table, MatchKey::of(&key))));
        field(parent).0.store(Vec::from_iter(related.cloned()));
    }
    Ok(())
}

impl<M, E> fmt::Debug for MorphRelation<M, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MorphRelation")
    }
}
