//! The methods of a list of records.

use std::collections::HashMap;
use std::hash::Hash;

use super::{Column, Eager, IntoField, Model};
use crate::{Error, FromValue, Result};

/// Methods for a `Vec` or a slice of records. The prelude imports this trait.
pub trait Collection<M: Model> {
    /// Returns one column of each record, without a query.
    ///
    /// It fails with [`Error::NotLoaded`] for a lazy column that was not loaded.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::Tag;
    /// # example_db::run(async |_| {
    /// let tags = Tag::query().order_by(Tag::NAME).all().await?;
    /// assert_eq!(tags.pluck(Tag::NAME)?, ["code", "news"]);
    /// # Ok(()) });
    /// ```
    fn pluck<T: FromValue>(&self, column: Column<M, T>) -> Result<Vec<T>>;

    /// Searches the list for the record with this key. For many look-ups, use [`Self::by_key`].
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::Post;
    /// # example_db::run(async |_| {
    /// let posts = Post::all().await?;
    /// assert_eq!(posts.find_by_key(3).unwrap().title, "Rust");
    /// # Ok(()) });
    /// ```
    fn find_by_key(&self, key: impl IntoField<M::Key>) -> Option<&M>
    where
        M::Key: PartialEq;

    /// Returns a map from each record's key to the record.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::Post;
    /// # example_db::run(async |_| {
    /// let posts = Post::all().await?;
    /// assert_eq!(posts.by_key()[&3].title, "Rust");
    /// # Ok(()) });
    /// ```
    fn by_key(&self) -> HashMap<M::Key, &M>
    where
        M::Key: Eq + Hash;

    /// Loads a relation or a lazy column onto all of the records together, from the database of
    /// the first.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::Post;
    /// # example_db::run(async |_| {
    /// let mut posts = Post::query().order_by(Post::ID).all().await?;
    /// posts.load(Post::TAGS).await?; // One query.
    ///
    /// assert_eq!(posts[0].tags.get()?.len(), 1);
    /// assert_eq!(posts[1].tags.get()?.len(), 0);
    /// # Ok(()) });
    /// ```
    fn load(&mut self, relation: impl Into<Eager<M>>) -> impl Future<Output = Result<()>> + Send;
}

impl<M: Model> Collection<M> for [M] {
    fn pluck<T: FromValue>(&self, column: Column<M, T>) -> Result<Vec<T>> {
        let mut values = Vec::with_capacity(self.len());

        for record in self {
            let Some(value) = record.column_value(column.index) else {
                return Err(Error::NotLoaded {
                    message: format!("{column:?} is lazy, and was not loaded"),
                });
            };
            values.push(value.to()?);
        }
        Ok(values)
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
            let db = first.record_state().db()?;
            eager.load(&db, self).await
        }
    }
}
