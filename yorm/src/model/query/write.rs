//! Writing by a model's query.

use super::ModelQuery;
use crate::model::draft::Inputs;
use crate::model::meta::Role;
use crate::model::persist::{now, touch};
use crate::model::{Assignment, Column, Draft, IntoField, Model, SoftDeletes};
use crate::{Db, Error, ErrorKind, Result, Value, Values};

impl<M: Model> ModelQuery<M> {
    /// Updates all records that it finds, in one statement, and gives their number.
    ///
    /// Their timestamps and versions move on. No event is fired.
    pub fn update(
        self,
        assignments: impl IntoIterator<Item = Assignment<M>>,
    ) -> impl Future<Output = Result<u64>> + Send {
        self.update_values(
            assignments
                .into_iter()
                .map(|assignment| (assignment.0, assignment.1))
                .collect(),
        )
    }

    /// Adds to a column of all records that it finds, in the database. See [`Self::update`].
    pub fn increment<T: Into<Value>>(
        self,
        column: Column<M, T>,
        amount: impl IntoField<T>,
    ) -> impl Future<Output = Result<u64>> + Send {
        self.update_values(
            Values::new().set(column.name(), column.expr() + amount.into_field().into()),
        )
    }

    /// Subtracts from a column of all records that it finds, in the database. See [`Self::update`].
    pub fn decrement<T: Into<Value>>(
        self,
        column: Column<M, T>,
        amount: impl IntoField<T>,
    ) -> impl Future<Output = Result<u64>> + Send {
        self.update_values(
            Values::new().set(column.name(), column.expr() - amount.into_field().into()),
        )
    }

    async fn update_values(self, mut values: Values) -> Result<u64> {
        let meta = self.shape.meta;
        if let Some(column) = meta
            .columns
            .iter()
            .find(|column| column.is_fixed() && values.get(column.name).is_some())
        {
            return Err(Error::invalid(format!(
                "{}.{} is read-only",
                meta.name, column.field
            )));
        }
        touch(meta, &mut values);
        self.shape
            .scoped()
            .update(values)
            .await
            .map_err(|error| meta.explain(error))
    }

    /// Deletes all records that it finds, softly if the model has soft deletes, and gives their
    /// number. No event is fired.
    pub async fn delete(self) -> Result<u64> {
        match self.shape.meta.first_with(Role::DeletedAt) {
            Some(column) => {
                self.filter(M::meta().qualified(column).is_null())
                    .update_values(Values::new().set(column, now()))
                    .await
            }
            None => self.shape.scoped().delete().await,
        }
    }

    /// The first record, or else a new one.
    ///
    /// With a unique index on what the query looks for, callers that race all get the same record.
    pub fn first_or_create(
        self,
        draft: impl Draft<Model = M>,
    ) -> impl Future<Output = Result<M>> + Send {
        let inputs = draft.into_inputs();
        async move { Ok(self.found_or_created(inputs).await?.0) }
    }

    /// Changes and saves the first record, or else creates one from the draft as it is.
    pub fn update_or_create(
        self,
        draft: impl Draft<Model = M>,
        change: impl FnOnce(&mut M) + Send,
    ) -> impl Future<Output = Result<M>> + Send {
        let inputs = draft.into_inputs();
        async move {
            let (mut record, was_found) = self.found_or_created(inputs).await?;
            if was_found {
                change(&mut record);
                record.save().await?;
            }
            Ok(record)
        }
    }

    async fn found_or_created(self, mut inputs: Inputs) -> Result<(M, bool)> {
        if let Some(found) = self.clone().first().await? {
            return Ok((found, true));
        }
        let db = Db::or_current(self.shape.query.db.as_ref())?;
        inputs.db = Some(db.clone());
        match db.transaction(inputs.create()).await {
            // A read that locks sees what the winner committed, even in MySQL's repeatable read.
            Err(error) if error.kind() == ErrorKind::Unique => self
                .when(db.engine() == crate::Engine::MySql, Self::for_share)
                .first()
                .await?
                .map(|found| (found, true))
                .ok_or(error),
            created => created.map(|created| (created, false)),
        }
    }
}

impl<M: SoftDeletes> ModelQuery<M> {
    /// Restores all soft-deleted records that it finds, and gives their number.
    pub async fn restore(self) -> Result<u64> {
        self.only_trashed()
            .update_values(
                M::meta()
                    .first_with(Role::DeletedAt)
                    .into_iter()
                    .map(|column| (column, Value::Null))
                    .collect(),
            )
            .await
    }

    /// Deletes for good all records that it finds, and gives their number.
    pub async fn force_delete(self) -> Result<u64> {
        self.shape.scoped().delete().await
    }
}
