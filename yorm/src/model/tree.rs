//! Queries for records that have a parent of their own model.

use std::collections::HashMap;

use super::match_key::MatchKey;
use super::traits::single_key_value;
use super::{Model, ModelQuery};
use crate::sql::{Select, col};
use crate::{Query, Result, Value, table};

/// The methods that `#[yorm(tree)]` gives a model with a `parent_id`.
///
/// [`descendants`](Self::descendants) and [`ancestors`](Self::ancestors) each take one recursive
/// query. It stops at a soft-deleted record, and at a cycle in the data, which is no error.
/// Oracle's MySQL refuses to go deeper than `cte_max_recursion_depth`, which is 1,000 by default.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run_empty(async |db| {
/// # db.raw("create table folders (id integer primary key, parent_id int, name text)").await?;
/// #[derive(Debug, Clone, Model)]
/// #[yorm(tree)]
/// struct Folder {
///     id: i64,
///     parent_id: Option<i64>,
///     name: String,
///     state: yorm::State,
/// }
///
/// let usr = Folder::create().name("usr").await?;
/// let local = Folder::create().name("local").parent_id(usr.id).await?;
/// let bin = Folder::create().name("bin").parent_id(local.id).await?;
///
/// assert_eq!(Folder::roots().pluck(Folder::NAME).await?, ["usr"]);
/// assert_eq!(usr.children().pluck(Folder::NAME).await?, ["local"]);
/// assert_eq!(usr.descendants().count().await?, 2);
/// assert_eq!(
///     bin.ancestors().await?.pluck(Folder::NAME)?,
///     ["local", "usr"]
/// );
/// # Ok(()) });
/// ```
pub trait Tree: Model {
    /// The index of the column that holds the parent's key.
    #[doc(hidden)]
    const PARENT_COLUMN: usize;

    /// Starts a query for the records that have no parent.
    fn roots() -> ModelQuery<Self> {
        let parent = Self::meta().qualified_at(Self::PARENT_COLUMN);
        Self::query().restrict(parent.is_null())
    }

    /// Starts a query for the record's children.
    fn children(&self) -> ModelQuery<Self> {
        let parent = Self::meta().qualified_at(Self::PARENT_COLUMN);
        query_on_same_db(self).restrict(parent.is_in([own_key(self)]))
    }

    /// Starts a query for the record's children, their children, and so on.
    fn descendants(&self) -> ModelQuery<Self> {
        let downward = TreeWalk {
            start: own_key(self),
            matched_column: parent_column::<Self>(),
            followed_column: Self::meta().key_column(),
        };
        downward.query(self)
    }

    /// Returns the record's parent, that one's parent, and so on, in that order.
    fn ancestors(&self) -> impl Future<Output = Result<Vec<Self>>> + Send {
        async {
            let upward = TreeWalk {
                start: parent_key(self),
                matched_column: Self::meta().key_column(),
                followed_column: parent_column::<Self>(),
            };
            let ancestors = upward.query(self).all().await?;
            Ok(nearest_first(self, ancestors))
        }
    }
}

/// A recursive query. It finds the records whose `matched_column` holds `start`, then those whose
/// `matched_column` holds what the first have in their `followed_column`, and so on.
struct TreeWalk {
    start: Value,
    matched_column: &'static str,
    followed_column: &'static str,
}

impl TreeWalk {
    /// The query for the records that the walk reaches, other than `record` itself.
    fn query<M: Model>(self, record: &M) -> ModelQuery<M> {
        let meta = M::meta();
        let key = meta.qualified(meta.key_column());
        let matched = meta.qualified(self.matched_column);
        let step = Query::from(M::query()).select([
            key.clone().alias("found"),
            meta.qualified(self.followed_column).alias("onward"),
        ]);

        let first_step = step.clone().filter(matched.clone().is_in([self.start]));
        let next_step = step.join("yorm_walk", matched.eq(col("yorm_walk.onward")));
        // `union` drops the rows that it has seen, which is what ends a cycle.
        let walk = table("yorm_walk")
            .select("found")
            .with_recursive_cte("yorm_walk", first_step.union(next_step));
        let found_keys = Query {
            db: None,
            select: Select::into_subquery(walk.select),
        };

        query_on_same_db(record)
            .restrict(key.clone().is_in(found_keys))
            .restrict(key.ne(own_key(record)))
    }
}

/// Puts a record's ancestors in order, by following their parents' keys.
fn nearest_first<M: Tree>(record: &M, ancestors: Vec<M>) -> Vec<M> {
    let mut by_key: HashMap<_, _> = ancestors
        .into_iter()
        .map(|ancestor| (MatchKey::of(&own_key(&ancestor)), ancestor))
        .collect();

    let mut ordered = Vec::with_capacity(by_key.len());
    let mut next_key = parent_key(record);
    while let Some(ancestor) = by_key.remove(&MatchKey::of(&next_key)) {
        next_key = parent_key(&ancestor);
        ordered.push(ancestor);
    }
    ordered
}

fn parent_column<M: Tree>() -> &'static str {
    M::meta().columns[M::PARENT_COLUMN].name
}

fn parent_key<M: Tree>(record: &M) -> Value {
    record.column_value(M::PARENT_COLUMN).unwrap_or_default()
}

fn own_key<M: Model>(record: &M) -> Value {
    single_key_value::<M>(record.key())
}

fn query_on_same_db<M: Model>(record: &M) -> ModelQuery<M> {
    match record.record_state().own_db() {
        Some(db) => M::query().on(&db),
        None => M::query(),
    }
}
