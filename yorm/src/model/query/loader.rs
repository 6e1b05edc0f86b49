//! Turns the rows of a query into records, loads their relations, and tells observers.

use std::sync::Arc;

use super::untyped::UntypedQuery;
use crate::model::events::{Observers, RecordEvent};
use crate::model::meta::ModelMeta;
use crate::model::reader::{ColumnReader, ReaderInput};
use crate::model::state::RecordOrigin;
use crate::model::{Eager, Model};
use crate::{Db, Query, Result, Row, Value};

/// Makes records from rows of [`UntypedQuery::into_record_query`].
pub(in crate::model) struct RecordLoader<M> {
    db: Db,
    meta: &'static ModelMeta,
    /// The indexes of the lazy columns that the rows have.
    lazy_columns: Vec<usize>,
    /// How many of the model's own columns a row begins with.
    own_column_count: usize,
    /// The names of the link's columns, which come next.
    pivot_names: Vec<String>,
    origin: Arc<RecordOrigin>,
    /// The buffer that each record's snapshot is built in.
    scratch: Vec<u8>,
    observers: Observers<M>,
    eager: Vec<Eager<M>>,
}

impl<M: Model> RecordLoader<M> {
    pub(super) fn new(
        db: Db,
        query: &UntypedQuery,
        observers: Observers<M>,
        eager: Vec<Eager<M>>,
    ) -> Self {
        let pivot_names = query.pivot_columns.iter().map(|(name, _)| name.clone());

        Self {
            origin: RecordOrigin::stored(&db),
            db,
            meta: query.meta,
            lazy_columns: query.lazy_columns.clone(),
            own_column_count: query.selected_indexes().count(),
            pivot_names: pivot_names.collect(),
            scratch: Vec::new(),
            observers,
            eager,
        }
    }

    /// How many columns of a row make up a record. A caller may select more after them.
    pub(in crate::model) fn column_count(&self) -> usize {
        self.own_column_count + self.pivot_names.len()
    }

    pub(super) fn loads_relations(&self) -> bool {
        !self.eager.is_empty()
    }

    /// Runs a query, and makes a record of each row as it arrives.
    pub(in crate::model) fn fetch(
        &mut self,
        query: Query,
    ) -> impl Future<Output = Result<Vec<M>>> + Send {
        self.fetch_inspecting(query, |_| Ok(()))
    }

    /// Like [`Self::fetch`], and shows each row to `inspect` first.
    pub(in crate::model) async fn fetch_inspecting(
        &mut self,
        query: Query,
        mut inspect: impl FnMut(&Row) -> Result<()> + Send,
    ) -> Result<Vec<M>> {
        let db = self.db.clone();
        let meta = self.meta;
        let sql = query.select.to_sql(db.flavor().await?)?;

        let records = db
            .run_mapped(&sql, |row| {
                inspect(&row)?;
                self.read_record(&row)
            })
            .await
            .map_err(|error| meta.add_table_hint(error))?;

        self.finish(records).await
    }

    /// Makes records of rows that were already fetched.
    pub(super) async fn load_rows(&mut self, rows: &[Row]) -> Result<Vec<M>> {
        let mut records = Vec::with_capacity(rows.len());
        for row in rows {
            records.push(self.read_record(row)?);
        }

        self.finish(records).await
    }

    fn read_record(&mut self, row: &Row) -> Result<M> {
        let input = ReaderInput::row(row, &self.lazy_columns);
        let mut reader = ColumnReader::new(self.meta, input, &mut self.scratch, Some(&self.origin));
        let mut record = M::read_columns(&mut reader)?;

        if !self.pivot_names.is_empty() {
            record.record_state_mut().origin_mut().pivot = self.read_pivot(row)?;
        }
        Ok(record)
    }

    fn read_pivot(&self, row: &Row) -> Result<Vec<(String, Value)>> {
        let mut pivot = Vec::with_capacity(self.pivot_names.len());
        for (offset, name) in self.pivot_names.iter().enumerate() {
            let value = row.value(self.own_column_count + offset)?;
            pivot.push((name.clone(), value));
        }
        Ok(pivot)
    }

    /// Loads the records' relations, and then fires `fetched` for each.
    async fn finish(&self, mut records: Vec<M>) -> Result<Vec<M>> {
        for eager in &self.eager {
            eager.load(&self.db, &mut records).await?;
        }

        if !self.observers.is_empty() {
            for record in &mut records {
                self.observers
                    .fire(&self.db, RecordEvent::Fetched, record)
                    .await?;
            }
        }
        Ok(records)
    }
}
