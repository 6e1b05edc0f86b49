//! [`Eager`]: a relation, a count or a lazy column that is to be loaded for a list of records.

use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::lazy::load_column;
use super::record::AnyRecord;
use super::{Column, Model};
use crate::{Db, Result};

type LoadFn<M> = dyn for<'a> Fn(&'a Db, &'a mut [M]) -> BoxFuture<'a, Result<()>> + Send + Sync;

/// What `with` and `load` take: a relation, its count, or a lazy column.
///
/// A [`Relation`](super::Relation), a [`MorphRelation`](super::MorphRelation) and a [`Column`]
/// convert to it, and [`Relation::counted`](super::Relation::counted) returns one. Name it to
/// choose at run time what to load:
///
/// ```
/// # use yorm::prelude::*;
/// # use example_db::User;
/// # example_db::run(async |_| {
/// use yorm::model::Eager;
///
/// let needs_titles = false;
/// let posts: Eager<User> = if needs_titles {
///     User::POSTS.into()
/// } else {
///     User::POSTS.counted()
/// };
///
/// let ada = User::query().with(posts).find_or_fail(1).await?;
/// assert_eq!(ada.posts.count()?, 2);
/// # Ok(()) });
/// ```
#[must_use]
pub struct Eager<M> {
    load: Arc<LoadFn<M>>,
    pub(super) target: EagerTarget,
}

/// What an [`Eager`] loads, where a query has to know.
#[derive(Clone, Copy)]
pub(super) enum EagerTarget {
    /// The records of the relation with this name, which a query may ask for only once.
    Relation(&'static str),
    /// The column with this index, which a query can read along with the others.
    Column(usize),
    /// A count, or a `MorphTo`.
    Other,
}

impl<M> Eager<M> {
    pub(super) fn new<F>(target: EagerTarget, load: F) -> Self
    where
        F: for<'a> Fn(&'a Db, &'a mut [M]) -> BoxFuture<'a, Result<()>> + Send + Sync + 'static,
    {
        Self {
            load: Arc::new(load),
            target,
        }
    }

    pub(super) fn load<'a>(&self, db: &'a Db, records: &'a mut [M]) -> BoxFuture<'a, Result<()>> {
        (self.load)(db, records)
    }

    pub(super) fn relation_name(&self) -> Option<&'static str> {
        match self.target {
            EagerTarget::Relation(name) => Some(name),
            EagerTarget::Column(_) | EagerTarget::Other => None,
        }
    }
}

impl<M: Model, T> From<Column<M, T>> for Eager<M> {
    fn from(column: Column<M, T>) -> Self {
        let index = column.index;

        Self::new(EagerTarget::Column(index), move |db, records| {
            let records = records
                .iter_mut()
                .map(|record| record as &mut dyn AnyRecord)
                .collect();
            Box::pin(load_column(db, index, records))
        })
    }
}

impl<M> Clone for Eager<M> {
    fn clone(&self) -> Self {
        Self {
            load: Arc::clone(&self.load),
            target: self.target,
        }
    }
}

impl<M> fmt::Debug for Eager<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Eager")
    }
}
