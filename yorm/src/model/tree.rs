//! Records that have a parent of their own model.

use std::collections::HashMap;

use super::relation::Key;
use super::{Model, ModelQuery};
use crate::sql::{Select, col};
use crate::{Query, Result, Value, table};

/// A model with `#[yorm(tree)]`. A cycle in the data ends each walk, and is no error.
///
/// A walk stops at a soft-deleted record.
pub trait Tree: Model {
    #[doc(hidden)]
    const PARENT_COLUMN: usize;

    /// Begins a query for the records that have no parent.
    fn roots() -> ModelQuery<Self> {
        Self::query().within(Self::meta().qualified(parent_column::<Self>()).is_null())
    }

    /// Begins a query for its children.
    fn children(&self) -> ModelQuery<Self> {
        beside(self).within(
            Self::meta()
                .qualified(parent_column::<Self>())
                .is_in([own_key(self)]),
        )
    }

    /// Begins a query for its children, their children, and so on.
    fn descendants(&self) -> ModelQuery<Self> {
        walk(
            self,
            own_key(self),
            parent_column::<Self>(),
            Self::meta().key(),
        )
    }

    /// Its parent, that one's parent, and so on, in that order.
    fn ancestors(&self) -> impl Future<Output = Result<Vec<Self>>> + Send {
        async {
            let parent =
                |record: &Self| record.column_value(Self::PARENT_COLUMN).unwrap_or_default();
            let found = walk(
                self,
                parent(self),
                Self::meta().key(),
                parent_column::<Self>(),
            )
            .all()
            .await?;
            let mut by_key: HashMap<_, _> = found
                .into_iter()
                .map(|record| (Key::of(&own_key(&record)), record))
                .collect();
            let first = by_key.remove(&Key::of(&parent(self)));
            Ok(
                std::iter::successors(first, |record| by_key.remove(&Key::of(&parent(record))))
                    .collect(),
            )
        }
    }
}

fn parent_column<M: Tree>() -> &'static str {
    M::meta().columns[M::PARENT_COLUMN].name
}

fn own_key<M: Model>(record: &M) -> Value {
    M::key_values(record.key()).pop().unwrap_or_default()
}

fn beside<M: Model>(record: &M) -> ModelQuery<M> {
    M::query().when_some(record.record_state().own_db(), |query, db| query.on(&db))
}

/// The records whose `matched` column holds `start`, then those where it holds their `followed` one, and so on.
fn walk<M: Model>(
    record: &M,
    start: Value,
    matched: &'static str,
    followed: &'static str,
) -> ModelQuery<M> {
    let meta = M::meta();
    let step = || {
        Query::from(M::query()).select([
            meta.qualified(meta.key()).alias("found"),
            meta.qualified(followed).alias("onward"),
        ])
    };
    // `union` drops the rows that it has seen, which is what ends a cycle.
    let all = step()
        .filter(meta.qualified(matched).is_in([start]))
        .union(step().join(
            "yorm_walk",
            meta.qualified(matched).eq(col("yorm_walk.onward")),
        ));
    let keys = table("yorm_walk")
        .select("found")
        .with_recursive_cte("yorm_walk", all);
    let keys = Query {
        db: None,
        select: Select::wrapped(keys.select),
    };
    beside(record)
        .within(meta.qualified(meta.key()).is_in(keys))
        .within(meta.qualified(meta.key()).ne(own_key(record)))
}
