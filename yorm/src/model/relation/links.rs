//! Adds and removes the links of a many-to-many relation.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;

use super::join::{IntermediateTable, RelationJoin};
use crate::model::events::{LinkEvent, LinkEventKind, Observers};
use crate::model::match_key::MatchKey;
use crate::model::record::AnyRecord;
use crate::model::traits::single_key_value;
use crate::model::{IntoField, Model};
use crate::sql::{Expr, Select, TableRef, val};
use crate::{Db, Error, Query, Result, Value, Values};

/// The links between one record and the records of `R`, which [`Model::links`] returns.
///
/// | Method | Adds | Removes |
/// |---|---|---|
/// | [`attach`](Self::attach), [`attach_with`](Self::attach_with) | the given links | none |
/// | [`detach`](Self::detach) | none | the given links |
/// | [`detach_all`](Self::detach_all) | none | all |
/// | [`sync`](Self::sync), [`sync_with`](Self::sync_with) | the given links | all others |
///
/// Each is all or nothing, and fails if the record is new. None of them changes the related
/// records, or a relation that was already loaded.
pub struct Links<'a, M, R> {
    parent: &'a M,
    relation: &'static str,
    join: RelationJoin,
    related: PhantomData<fn() -> R>,
}

/// A link that is to exist after a change.
struct WantedLink {
    /// The key of the related record.
    key: Value,
    /// Values for the link's other columns.
    columns: Values,
}

/// Which of the existing links a change removes.
enum LinkRemoval {
    Nothing,
    Keys(Vec<Value>),
    AllButWanted,
}

impl<'a, M: Model, R: Model> Links<'a, M, R> {
    pub(super) fn new(parent: &'a M, relation: &'static str, join: RelationJoin) -> Self {
        Self {
            parent,
            relation,
            join,
            related: PhantomData,
        }
    }

    /// Links the records with these keys. A link that already exists stays as it is.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::Post;
    /// # example_db::run(async |_| {
    /// let post = Post::find_or_fail(1).await?; // It has the tag 1.
    /// post.links(Post::TAGS).attach([1, 2]).await?;
    /// assert_eq!(post.related(Post::TAGS).count().await?, 2);
    /// # Ok(()) });
    /// ```
    pub fn attach(
        self,
        keys: impl IntoIterator<Item: IntoField<R::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(Self::wanted_links(keys), LinkRemoval::Nothing)
    }

    /// Links one record, with values for the link's other columns. A link that already exists is
    /// updated with them.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::{Post, Tag};
    /// # example_db::run(async |_| {
    /// let post = Post::find_or_fail(1).await?;
    /// let columns = row! { "note" => "pinned" };
    /// post.links(Post::TAGS).attach_with(2, columns).await?;
    ///
    /// // In a filter, the table of links is called `pivot`.
    /// let pinned = post
    ///     .related(Post::TAGS)
    ///     .filter(col("pivot.note").eq("pinned"));
    /// assert_eq!(pinned.pluck(Tag::NAME).await?, ["code"]);
    /// # Ok(()) });
    /// ```
    pub fn attach_with(
        self,
        key: impl IntoField<R::Key>,
        pivot: Values,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(vec![Self::wanted_link(key, pivot)], LinkRemoval::Nothing)
    }

    /// Like [`Self::attach`], for one key that is already a [`Value`].
    pub(super) async fn attach_value(self, key: Value) -> Result<()> {
        let columns = Values::new();
        let wanted = vec![WantedLink { key, columns }];
        self.change(wanted, LinkRemoval::Nothing).await
    }

    /// Removes the links to the records with these keys. A key that is not linked is ignored.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::{Post, Tag};
    /// # example_db::run(async |_| {
    /// let post = Post::find_or_fail(3).await?; // It has the tags 1 and 2.
    /// post.links(Post::TAGS).detach([1]).await?;
    /// assert_eq!(post.related(Post::TAGS).pluck(Tag::ID).await?, [2]);
    /// # Ok(()) });
    /// ```
    pub fn detach(
        self,
        keys: impl IntoIterator<Item: IntoField<R::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        let keys = keys.into_iter().map(Self::key_value).collect();
        self.change(Vec::new(), LinkRemoval::Keys(keys))
    }

    /// Removes all of the record's links.
    pub async fn detach_all(self) -> Result<()> {
        self.change(Vec::new(), LinkRemoval::AllButWanted).await
    }

    /// Leaves the record linked to exactly the records with these keys.
    ///
    /// Links that already exist keep their other columns. Links to soft-deleted records are
    /// removed like any others.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::{Post, Tag};
    /// # example_db::run(async |_| {
    /// let post = Post::find_or_fail(1).await?; // It has the tag 1.
    /// post.links(Post::TAGS).sync([2]).await?;
    /// assert_eq!(post.related(Post::TAGS).pluck(Tag::ID).await?, [2]);
    /// # Ok(()) });
    /// ```
    pub fn sync(
        self,
        keys: impl IntoIterator<Item: IntoField<R::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(Self::wanted_links(keys), LinkRemoval::AllButWanted)
    }

    /// Like [`Self::sync`], with values for each link's other columns as in [`Self::attach_with`].
    pub fn sync_with<K: IntoField<R::Key>>(
        self,
        links: impl IntoIterator<Item = (K, Values)>,
    ) -> impl Future<Output = Result<()>> + Send {
        let wanted = links
            .into_iter()
            .map(|(key, columns)| Self::wanted_link(key, columns))
            .collect();
        self.change(wanted, LinkRemoval::AllButWanted)
    }

    fn key_value(key: impl IntoField<R::Key>) -> Value {
        single_key_value::<R>(key.into_field())
    }

    fn wanted_link(key: impl IntoField<R::Key>, columns: Values) -> WantedLink {
        let key = Self::key_value(key);
        WantedLink { key, columns }
    }

    fn wanted_links(keys: impl IntoIterator<Item: IntoField<R::Key>>) -> Vec<WantedLink> {
        keys.into_iter()
            .map(|key| Self::wanted_link(key, Values::new()))
            .collect()
    }

    /// Removes, adds and updates links, in that order and in one transaction.
    async fn change(self, wanted: Vec<WantedLink>, removal: LinkRemoval) -> Result<()> {
        let db = self.parent.record_state().db()?;
        let parent_key = self.join.parent_value(self.parent)?;
        let Some(table) = &self.join.intermediate else {
            return Err(Error::invalid("this relation has no table of links"));
        };

        let rows = LinkRows {
            db: &db,
            table,
            parent_key,
        };
        let observers = Observers::<M>::of(&db);

        let work = async {
            lock_parent(self.parent, &db).await?;
            let linked_keys = rows.lock_all().await?;

            if !linked_keys.is_empty() {
                let unwanted_keys = rows.lock_unwanted(removal, &wanted).await?;
                self.remove(&rows, &observers, &unwanted_keys).await?;
            }

            // A key that is given twice counts as existing the second time.
            let mut seen: HashSet<_> = linked_keys.iter().map(MatchKey::of).collect();
            let (new_links, existing_links) = wanted
                .into_iter()
                .partition(|link| seen.insert(MatchKey::of(&link.key)));

            self.add(&rows, &observers, new_links).await?;
            rows.update(existing_links).await
        };
        db.boxed_transaction(Box::pin(work)).await
    }

    async fn remove(
        &self,
        rows: &LinkRows<'_>,
        observers: &Observers<M>,
        keys: &[Value],
    ) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let event = LinkEvent {
            relation: self.relation,
            keys,
        };

        observers
            .fire_links(rows.db, LinkEventKind::Detaching, self.parent, event)
            .await?;
        rows.delete(keys).await?;
        observers
            .fire_links(rows.db, LinkEventKind::Detached, self.parent, event)
            .await
    }

    async fn add(
        &self,
        rows: &LinkRows<'_>,
        observers: &Observers<M>,
        links: Vec<WantedLink>,
    ) -> Result<()> {
        if links.is_empty() {
            return Ok(());
        }
        let keys = keys_of(&links);
        let event = LinkEvent {
            relation: self.relation,
            keys: &keys,
        };

        observers
            .fire_links(rows.db, LinkEventKind::Attaching, self.parent, event)
            .await?;
        rows.insert(links).await?;
        observers
            .fire_links(rows.db, LinkEventKind::Attached, self.parent, event)
            .await
    }
}

impl<M, R> fmt::Debug for Links<'_, M, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Links").field(&self.relation).finish()
    }
}

/// Makes two changes to one record's links take turns, so that neither acts on what it read
/// before the other.
async fn lock_parent(parent: &dyn AnyRecord, db: &Db) -> Result<()> {
    let row = parent.own_row(db)?.select(val(1));
    row.for_update().first().await?;
    Ok(())
}

fn keys_of(links: &[WantedLink]) -> Vec<Value> {
    links.iter().map(|link| link.key.clone()).collect()
}

/// The statements on one parent's rows in a table of links.
struct LinkRows<'a> {
    db: &'a Db,
    table: &'a IntermediateTable,
    parent_key: Value,
}

impl LinkRows<'_> {
    fn whole_table(&self) -> Query {
        Query {
            db: Some(self.db.clone()),
            select: Select::from(TableRef::named(self.table.name.clone())),
        }
    }

    fn query(&self) -> Query {
        let is_parents = Expr::column(self.table.to_parent).eq(&self.parent_key);
        self.whole_table().filter(is_parents)
    }

    fn related_key(&self) -> Expr {
        Expr::column(self.table.to_related)
    }

    /// Locks the links, and returns the keys of their related records.
    async fn lock_all(&self) -> Result<Vec<Value>> {
        self.query().for_update().pluck(self.related_key()).await
    }

    /// Like [`Self::lock_all`], for the links that are to be removed. The database picks them,
    /// because its collation may ignore case.
    async fn lock_unwanted(
        &self,
        removal: LinkRemoval,
        wanted: &[WantedLink],
    ) -> Result<Vec<Value>> {
        let is_unwanted = match removal {
            LinkRemoval::Nothing => return Ok(Vec::new()),
            LinkRemoval::Keys(keys) => self.related_key().is_in(keys),
            LinkRemoval::AllButWanted => self.related_key().not_in(keys_of(wanted)),
        };

        let unwanted = self.query().filter(is_unwanted);
        unwanted.for_update().pluck(self.related_key()).await
    }

    async fn delete(&self, keys: &[Value]) -> Result<()> {
        let links = self.query().filter(self.related_key().is_in(keys));
        links.delete().await?;
        Ok(())
    }

    async fn insert(&self, links: Vec<WantedLink>) -> Result<()> {
        let mut rows = Vec::with_capacity(links.len());
        for WantedLink { key, columns } in links {
            let row = columns
                .set(self.table.to_parent, &self.parent_key)
                .set(self.table.to_related, key);
            rows.push(row);
        }

        self.whole_table().insert(rows).await?;
        Ok(())
    }

    /// Sets the other columns of links that exist.
    async fn update(&self, links: Vec<WantedLink>) -> Result<()> {
        for WantedLink { key, columns } in links {
            if !columns.0.is_empty() {
                let link = self.query().filter(self.related_key().eq(key));
                link.update(columns).await?;
            }
        }
        Ok(())
    }
}
