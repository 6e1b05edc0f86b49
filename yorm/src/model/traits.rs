//! What every model can do.

use super::draft::{Inputs, create_many, insert_many};
use super::events::{Hooks, Operation, perform};
use super::meta::{Meta, Role};
use super::reader::Reader;
use super::record::{Record, describe};
use super::relation::{Eager, Held};
use super::{
    BelongsToMany, Column, Draft, IntoField, Links, ModelQuery, PartialDraft, Related, Relation,
    etag, json, persist,
};
use crate::{Db, Error, FromValue, Result, Value};

/// A struct that stands for a row of a table. Implement it with `#[derive(Model)]`.
///
/// The derive also gives the struct a constant for each column and relation, `create()`, `make()`
/// and `factory()`, and `serde::Serialize`. `docs/models.md` lists its options.
///
/// A record remembers the database that it came from. All else uses [the default one](Db::current).
pub trait Model: Record + Held + Clone + serde::Serialize {
    /// The type of its key: a tuple, if that has several columns.
    type Key: Send;

    #[doc(hidden)]
    fn meta() -> &'static Meta;

    #[doc(hidden)]
    fn read_columns(reader: &mut Reader<'_>) -> Result<Self>;

    #[doc(hidden)]
    fn key_values(key: Self::Key) -> Vec<Value>;

    #[doc(hidden)]
    fn unload_relations(&mut self);

    #[doc(hidden)]
    fn own_hooks() -> Hooks<Self> {
        Hooks::default()
    }

    /// Its key.
    fn key(&self) -> Self::Key;

    /// Begins a query.
    fn query() -> ModelQuery<Self> {
        ModelQuery::new()
    }

    /// Begins a query on a database, or in a transaction.
    fn on(db: &Db) -> ModelQuery<Self> {
        Self::query().on(db)
    }

    /// The record with this key.
    fn find(key: impl IntoField<Self::Key>) -> impl Future<Output = Result<Option<Self>>> + Send {
        Self::query().find(key)
    }

    /// The record with this key, or [`Error::NotFound`].
    fn find_or_fail(key: impl IntoField<Self::Key>) -> impl Future<Output = Result<Self>> + Send {
        Self::query().find_or_fail(key)
    }

    /// The record with the lowest key.
    fn first() -> impl Future<Output = Result<Option<Self>>> + Send {
        Self::query().first()
    }

    /// All records.
    fn all() -> impl Future<Output = Result<Vec<Self>>> + Send {
        Self::query().all()
    }

    /// The number of records.
    fn count() -> impl Future<Output = Result<u64>> + Send {
        Self::query().count()
    }

    /// Creates many records, all or none, and gives them back. Without observers it takes few statements.
    fn create_many(
        drafts: impl IntoIterator<Item: Draft<Model = Self>>,
    ) -> impl Future<Output = Result<Vec<Self>>> + Send {
        create_many(drafts.into_iter().map(PartialDraft::into_inputs).collect())
    }

    /// Like [`Self::create_many`], but gives only their number, which is faster.
    fn insert_many(
        drafts: impl IntoIterator<Item: Draft<Model = Self>>,
    ) -> impl Future<Output = Result<u64>> + Send {
        insert_many::<Self>(drafts.into_iter().map(PartialDraft::into_inputs).collect())
    }

    /// A new record from a JSON object, which is not saved yet. See [`Self::fill`].
    fn from_json(object: serde_json::Value) -> Result<Self> {
        let mut inputs = Inputs::new(Self::meta());
        json::fields(Self::meta(), object)?
            .into_iter()
            .for_each(|(index, value)| inputs.set(index, value));
        inputs.build()
    }

    /// Sets fields from a JSON object: all of them, or after an error none.
    ///
    /// It refuses a field that is unknown, hidden or `guarded`, and keys, timestamps and versions.
    fn fill(&mut self, object: serde_json::Value) -> Result<()> {
        json::fields(Self::meta(), object)?
            .into_iter()
            .try_for_each(|(index, value)| self.assign_column(index, value))
    }

    /// Its visible fields and its loaded relations.
    fn to_json(&self) -> Result<serde_json::Value> {
        serde_json::to_value(self).map_err(|error| Error::conversion(error.to_string()))
    }

    /// Whether it has not been saved.
    fn is_new(&self) -> bool {
        !self.record_state().is_stored()
    }

    /// Whether saving it would write anything.
    fn is_dirty(&self) -> bool {
        self.is_new()
            || self.record_state().is_undone()
            || !(self as &dyn Record).changes().is_empty()
    }

    /// Whether a column differs from what was last read or saved.
    fn has_changed<T>(&self, column: Column<Self, T>) -> bool {
        (self as &dyn Record)
            .changes()
            .iter()
            .any(|(index, _)| *index == column.index)
    }

    /// A column as it was last read or saved. A new record has none.
    fn previous<T: FromValue>(&self, column: Column<Self, T>) -> Option<T> {
        (self as &dyn Record)
            .originals()
            .swap_remove(column.index)
            .filter(|_| !self.is_new())?
            .to()
            .ok()
    }

    /// Has it saved to this database, or in this transaction, from now on.
    fn set_db(&mut self, db: &Db) {
        self.record_state_mut().origin_mut().db = Some(db.clone());
    }

    /// Inserts it, or updates the columns that have changed. Then it has what the database made of them.
    ///
    /// With a version column, it is [`Error::Stale`] if someone else has saved since.
    fn save(&mut self) -> impl Future<Output = Result<()>> + Send {
        perform(self, Operation::Save)
    }

    /// Deletes it, or if the model has soft deletes, marks it as deleted.
    fn delete(&mut self) -> impl Future<Output = Result<()>> + Send {
        perform(self, Operation::Delete)
    }

    /// Reads it again. Unsaved changes and loaded relations are forgotten.
    fn refresh(&mut self) -> impl Future<Output = Result<()>> + Send {
        async {
            let loaded = (self as &dyn Record).loaded();
            persist::reload(self, &loaded).await?;
            self.unload_relations();
            let db = self.record_state().db()?;
            Hooks::of(&db)
                .fire(&db, super::events::Event::Fetched, self)
                .await
        }
    }

    /// A strong HTTP entity tag, with its quotes. It changes with any column that is not hidden or lazy.
    fn etag(&self) -> String {
        etag::of(Self::meta(), |index| self.column_value(index))
    }

    /// Saves it if its row still has a tag that an `If-Match` header lists. Otherwise it is
    /// [`Error::Stale`]. The row is locked from the comparison to the write.
    fn save_if_match(&mut self, header: &str) -> impl Future<Output = Result<()>> + Send {
        etag::if_match(self, header, Operation::Save)
    }

    /// Deletes it on the same terms.
    fn delete_if_match(&mut self, header: &str) -> impl Future<Output = Result<()>> + Send {
        etag::if_match(self, header, Operation::Delete)
    }

    /// Loads a relation, or a lazy column.
    fn load(
        &mut self,
        relation: impl Into<Eager<Self>>,
    ) -> impl Future<Output = Result<()>> + Send {
        let eager = relation.into();
        async move {
            eager
                .load(&self.record_state().db()?, std::slice::from_mut(self))
                .await
        }
    }

    /// Begins a query for its related records.
    fn related<R: Related>(&self, relation: Relation<Self, R>) -> ModelQuery<R::Model> {
        relation.of(self)
    }

    /// Creates a related record, and fills in or makes the link to it.
    fn create_related<R: Related>(
        &self,
        relation: Relation<Self, R>,
        draft: impl PartialDraft<Model = R::Model>,
    ) -> impl Future<Output = Result<R::Model>> + Send {
        relation.create(self, draft.into_inputs())
    }

    /// The links of a many-to-many relation, to attach, detach or sync.
    fn links<R: Model>(&self, relation: Relation<Self, BelongsToMany<R>>) -> Links<'_, Self, R> {
        Links::new(self, &relation)
    }

    /// A column of the link that it was loaded through. See [`Relation::with_pivot`].
    fn pivot<T: FromValue>(&self, column: &str) -> Result<T> {
        let found = self
            .record_state()
            .pivot()
            .iter()
            .find(|(name, _)| name == column);
        found
            .ok_or_else(|| {
                Error::NotLoaded {
                    message: format!("the pivot column `{column}` was not loaded"),
                }
                .hint("ask for it with `with_pivot`")
            })?
            .1
            .clone()
            .to()
    }
}

/// A model with `#[yorm(soft_deletes)]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no soft deletes",
    note = "add `#[yorm(soft_deletes)]` and a `deleted_at` field"
)]
pub trait SoftDeletes: Model {
    /// Whether it is marked as deleted.
    fn is_trashed(&self) -> bool {
        Self::meta().with_role(Role::DeletedAt).any(|index| {
            self.column_value(index)
                .is_some_and(|value| !value.is_null())
        })
    }

    /// Undoes its soft delete.
    fn restore(&mut self) -> impl Future<Output = Result<()>> + Send {
        perform(self, Operation::Restore)
    }

    /// Deletes its row for good.
    fn force_delete(&mut self) -> impl Future<Output = Result<()>> + Send {
        perform(self, Operation::ForceDelete)
    }
}

pub(super) fn not_found(meta: &Meta, key: &[Value]) -> Error {
    Error::NotFound {
        message: format!("there is no {}", describe(meta, key)),
    }
}
