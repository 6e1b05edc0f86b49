//! Changing the links of a many-to-many relation.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;

use super::{BelongsToMany, Key, Link, Relation};
use crate::model::events::{Hooks, LinkEvent, Linking};
use crate::model::record::Record;
use crate::model::{IntoField, Model};
use crate::sql::{Expr, Select, Table};
use crate::{Error, Query, Result, Value, Values};

/// The links between one record and the records of `R`. Each change is all or nothing.
pub struct Links<'a, M, R> {
    parent: &'a M,
    name: &'static str,
    link: Link,
    related: PhantomData<fn() -> R>,
}

/// Which of the existing links go.
pub(in crate::model) enum Removal {
    These(Vec<Value>),
    /// All that are not among the wanted ones.
    Others,
}

impl<'a, M: Model, R: Model> Links<'a, M, R> {
    pub(in crate::model) fn new(parent: &'a M, relation: &Relation<M, BelongsToMany<R>>) -> Self {
        Self::of(parent, relation.name, (relation.link)())
    }

    pub(in crate::model) fn of(parent: &'a M, name: &'static str, link: Link) -> Self {
        Self {
            parent,
            name,
            link,
            related: PhantomData,
        }
    }

    fn value(key: impl IntoField<R::Key>) -> Value {
        R::key_values(key.into_field()).pop().unwrap_or_default()
    }

    fn bare(keys: impl IntoIterator<Item: IntoField<R::Key>>) -> Vec<(Value, Values)> {
        keys.into_iter()
            .map(|key| (Self::value(key), Values::new()))
            .collect()
    }

    /// Links the records with these keys. A link that exists stays as it is.
    pub fn attach(
        self,
        keys: impl IntoIterator<Item: IntoField<R::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(Self::bare(keys), None)
    }

    /// Links one record, with more columns of the link. A link that exists is given them.
    pub fn attach_with(
        self,
        key: impl IntoField<R::Key>,
        pivot: Values,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(vec![(Self::value(key), pivot)], None)
    }

    /// Removes the links to the records with these keys.
    pub fn detach(
        self,
        keys: impl IntoIterator<Item: IntoField<R::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(
            Vec::new(),
            Some(Removal::These(keys.into_iter().map(Self::value).collect())),
        )
    }

    /// Removes all links.
    pub async fn detach_all(self) -> Result<()> {
        self.change(Vec::new(), Some(Removal::Others)).await
    }

    /// Leaves just the links to the records with these keys. Those that exist keep their columns.
    pub fn sync(
        self,
        keys: impl IntoIterator<Item: IntoField<R::Key>>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(Self::bare(keys), Some(Removal::Others))
    }

    /// Like [`Self::sync`], with more columns for each link.
    pub fn sync_with<K: IntoField<R::Key>>(
        self,
        links: impl IntoIterator<Item = (K, Values)>,
    ) -> impl Future<Output = Result<()>> + Send {
        self.change(
            links
                .into_iter()
                .map(|(key, pivot)| (Self::value(key), pivot))
                .collect(),
            Some(Removal::Others),
        )
    }

    pub(in crate::model) async fn change(
        self,
        wanted: Vec<(Value, Values)>,
        removal: Option<Removal>,
    ) -> Result<()> {
        let (db, own) = (
            self.parent.record_state().db()?,
            self.link.own_value(self.parent)?,
        );
        let via = self
            .link
            .via
            .as_ref()
            .ok_or_else(|| Error::invalid("this relation has no table of links"))?;
        let table = || Query {
            db: Some(db.clone()),
            select: Select::from(Table::named(via.table.clone())),
        };
        let (ours, far) = (
            || table().filter(Expr::column(via.near).eq(&own)),
            || Expr::column(via.far),
        );
        let hooks = Hooks::<M>::of(&db);
        let work = async {
            // Two changes to one record's links take turns, so that neither acts on what it read before the other.
            let parent: &dyn Record = self.parent;
            parent
                .own_row(&db)?
                .select(crate::sql::val(1))
                .for_update()
                .first()
                .await?;
            let existing: Vec<Value> = ours().for_update().pluck(far()).await?;
            // The database says which, since its collation may ignore case.
            let unwanted = removal.map(|removal| match removal {
                Removal::These(values) => far().is_in(values),
                Removal::Others => {
                    far().not_in(wanted.iter().map(|(value, _)| value).collect::<Vec<_>>())
                }
            });
            let gone: Vec<Value> = match unwanted.filter(|_| !existing.is_empty()) {
                Some(unwanted) => ours().filter(unwanted).for_update().pluck(far()).await?,
                None => Vec::new(),
            };
            if !gone.is_empty() {
                let event = LinkEvent {
                    relation: self.name,
                    keys: &gone,
                };
                hooks
                    .fire_links(&db, Linking::Detaching, self.parent, event)
                    .await?;
                ours().filter(far().is_in(&gone)).delete().await?;
                hooks
                    .fire_links(&db, Linking::Detached, self.parent, event)
                    .await?;
            }
            let mut known: HashSet<_> = existing.iter().map(Key::of).collect();
            let (new, old): (Vec<_>, Vec<_>) = wanted
                .into_iter()
                .partition(|(value, _)| known.insert(Key::of(value)));
            if !new.is_empty() {
                let added: Vec<_> = new.iter().map(|(value, _)| value.clone()).collect();
                let event = LinkEvent {
                    relation: self.name,
                    keys: &added,
                };
                hooks
                    .fire_links(&db, Linking::Attaching, self.parent, event)
                    .await?;
                let rows: Vec<_> = new
                    .into_iter()
                    .map(|(value, pivot)| pivot.set(via.near, &own).set(via.far, value))
                    .collect();
                table().insert(rows).await?;
                hooks
                    .fire_links(&db, Linking::Attached, self.parent, event)
                    .await?;
            }
            for (value, pivot) in old {
                if !pivot.0.is_empty() {
                    ours().filter(far().eq(value)).update(pivot).await?;
                }
            }
            Ok(())
        };
        db.atomically(Box::pin(work)).await
    }
}

impl<M, R> fmt::Debug for Links<'_, M, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Links").field(&self.name).finish()
    }
}
