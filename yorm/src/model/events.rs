//! Observers, and the order of events around each operation.

use std::sync::{Arc, PoisonError, RwLock};

use futures_util::future::BoxFuture;

use super::meta::Role;
use super::record::Record;
use super::{Model, ModelQuery, persist};
use crate::{Db, Result, Value};

/// Links of a many-to-many relation that are being made or removed.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct LinkEvent<'a> {
    /// The name of the relation's field.
    pub relation: &'static str,
    /// The keys of the related records.
    pub keys: &'a [Value],
}

macro_rules! events {
    ($($event:ident $method:ident $doc:literal;)+ @links $($link_event:ident $link_method:ident $link_doc:literal;)+) => {
        /// Hears of what happens to a model's records. Implement the events that you need as `async fn`.
        ///
        /// They run inside the operation's transaction, and an error from any of them undoes it.
        /// Register one with [`Db::observe`], or for every database with `#[yorm(observer = VALUE)]`.
        /// Updates and deletes by query fire none.
        #[allow(unused_variables)]
        pub trait Observer<M: Model>: Send + Sync + 'static {
            /// Before a query for the model runs. It gives the query to run.
            fn fetching(&self, query: ModelQuery<M>) -> impl Future<Output = Result<ModelQuery<M>>> + Send {
                async { Ok(query) }
            }
            $(
                #[doc = $doc]
                fn $method(&self, record: &mut M) -> impl Future<Output = Result<()>> + Send {
                    async { Ok(()) }
                }
            )+
            $(
                #[doc = $link_doc]
                fn $link_method(&self, record: &M, links: LinkEvent<'_>) -> impl Future<Output = Result<()>> + Send {
                    async { Ok(()) }
                }
            )+
        }

        #[derive(Debug, Clone, Copy)]
        pub(super) enum Event { $($event),+ }

        #[derive(Debug, Clone, Copy)]
        pub(super) enum Linking { $($link_event),+ }

        impl<M: Model, O: Observer<M>> AnyObserver<M> for O {
            fn on_fetching(&self, query: ModelQuery<M>) -> BoxFuture<'_, Result<ModelQuery<M>>> {
                Box::pin(self.fetching(query))
            }

            fn on_record<'a>(&'a self, event: Event, record: &'a mut M) -> BoxFuture<'a, Result<()>> {
                match event { $(Event::$event => Box::pin(self.$method(record)),)+ }
            }

            fn on_links<'a>(&'a self, event: Linking, record: &'a M, links: LinkEvent<'a>) -> BoxFuture<'a, Result<()>> {
                match event { $(Linking::$link_event => Box::pin(self.$link_method(record, links)),)+ }
            }
        }
    };
}

events! {
    Fetched fetched "After a record was read.";
    Saving saving "Before an insert or an update, even of a record that has not changed.";
    Creating creating "Before an insert, after `saving`.";
    Created created "After an insert.";
    Updating updating "Before an update, after `saving`, if something has changed.";
    Updated updated "After an update.";
    Saved saved "After `created` or `updated`, or after `saving` if there was nothing to write.";
    Deleting deleting "Before a delete, soft or not.";
    Deleted deleted "After a delete.";
    Restoring restoring "Before a soft delete is undone.";
    Restored restored "After a soft delete was undone.";
    @links
    Attaching attaching "Before links are made.";
    Attached attached "After links were made.";
    Detaching detaching "Before links are removed.";
    Detached detached "After links were removed.";
}

trait AnyObserver<M>: Send + Sync {
    fn on_fetching(&self, query: ModelQuery<M>) -> BoxFuture<'_, Result<ModelQuery<M>>>;
    fn on_record<'a>(&'a self, event: Event, record: &'a mut M) -> BoxFuture<'a, Result<()>>;
    fn on_links<'a>(
        &'a self,
        event: Linking,
        record: &'a M,
        links: LinkEvent<'a>,
    ) -> BoxFuture<'a, Result<()>>;
}

/// The observers of one model.
pub struct Hooks<M>(Vec<Arc<dyn AnyObserver<M>>>);

impl<M> Default for Hooks<M> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

/// The observer that a model names in its attribute.
pub fn hooks<M: Model>(observer: impl Observer<M>) -> Hooks<M> {
    Hooks(vec![Arc::new(observer)])
}

impl Db {
    /// Registers an observer of a model, for this database.
    pub fn observe<M: Model>(&self, observer: impl Observer<M>) {
        self.attach::<RwLock<Hooks<M>>>()
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .0
            .push(Arc::new(observer));
    }
}

/// What is done to a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Save,
    Delete,
    ForceDelete,
    Restore,
}

impl<M: Model> Hooks<M> {
    pub(super) fn of(db: &Db) -> Self {
        let mut hooks = M::own_hooks();
        if let Some(registered) = db.attachment::<RwLock<Hooks<M>>>() {
            hooks.0.extend(
                registered
                    .read()
                    .unwrap_or_else(PoisonError::into_inner)
                    .0
                    .iter()
                    .cloned(),
            );
        }
        hooks
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// In an observer, the record's database is the default one.
    pub(super) async fn fire(&self, db: &Db, event: Event, record: &mut M) -> Result<()> {
        for observer in &self.0 {
            db.scope(observer.on_record(event, record)).await?;
        }
        Ok(())
    }

    pub(super) async fn fire_links(
        &self,
        db: &Db,
        event: Linking,
        record: &M,
        links: LinkEvent<'_>,
    ) -> Result<()> {
        for observer in &self.0 {
            db.scope(observer.on_links(event, record, links)).await?;
        }
        Ok(())
    }

    pub(super) async fn fetching(
        &self,
        db: &Db,
        mut query: ModelQuery<M>,
    ) -> Result<ModelQuery<M>> {
        for observer in &self.0 {
            query = db.scope(observer.on_fetching(query)).await?;
        }
        Ok(query)
    }

    async fn around(&self, db: &Db, operation: Operation, record: &mut M) -> Result<()> {
        let (before, after): (&[Event], &[Event]) = match operation {
            Operation::Save => {
                self.fire(db, Event::Saving, record).await?;
                match (
                    record.record_state().is_stored(),
                    (record as &dyn Record).changes().is_empty(),
                ) {
                    (false, _) => (&[Event::Creating], &[Event::Created, Event::Saved]),
                    (true, false) => (&[Event::Updating], &[Event::Updated, Event::Saved]),
                    (true, true) => (&[], &[Event::Saved]),
                }
            }
            Operation::Delete | Operation::ForceDelete => (&[Event::Deleting], &[Event::Deleted]),
            Operation::Restore => (&[Event::Restoring], &[Event::Restored]),
        };
        for event in before {
            self.fire(db, *event, record).await?;
        }
        carry_out(record, db, operation).await?;
        for event in after {
            self.fire(db, *event, record).await?;
        }
        Ok(())
    }
}

fn carry_out<'a>(
    record: &'a mut dyn Record,
    db: &'a Db,
    operation: Operation,
) -> BoxFuture<'a, Result<()>> {
    match operation {
        Operation::Save if record.record_state().is_stored() => {
            Box::pin(persist::update(record, db))
        }
        Operation::Save => Box::pin(persist::insert(record, db)),
        Operation::Delete if record.meta_of().first_with(Role::DeletedAt).is_some() => {
            Box::pin(persist::set_deleted(record, db, true))
        }
        Operation::Delete | Operation::ForceDelete => Box::pin(persist::delete(record, db)),
        Operation::Restore => Box::pin(persist::set_deleted(record, db, false)),
    }
}

/// With observers it is a transaction, and a failure leaves the record as it was.
pub(super) async fn perform<M: Model>(record: &mut M, operation: Operation) -> Result<()> {
    persist::refuse_if_undone(record)?;
    let db = record.record_state().db()?;
    let hooks = Hooks::<M>::of(&db);
    if hooks.is_empty() {
        return carry_out(record, &db, operation).await;
    }
    let mut copy = record.clone();
    db.atomically(Box::pin(hooks.around(&db, operation, &mut copy)))
        .await?;
    *record = copy;
    Ok(())
}

impl Db {
    /// A transaction whose code is compiled once, and not again for every model.
    pub(super) fn atomically<'a>(
        &'a self,
        work: BoxFuture<'a, Result<()>>,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(self.transaction(work))
    }
}
