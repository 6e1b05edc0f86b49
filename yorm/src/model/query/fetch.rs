//! Running a model's query.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};

use super::{ModelQuery, Shape};
use crate::model::events::{Event, Hooks};
use crate::model::meta::Meta;
use crate::model::reader::{Input, Reader};
use crate::model::relation::Eager;
use crate::model::state::Origin;
use crate::model::traits::not_found;
use crate::model::{Column, IntoField, Model};
use crate::{Cursor, Db, Error, FromValue, KeysetPage, Page, Query, Result, Row, RowStream, Value};

/// A stream loads relations for this many records at a time.
const STREAM_BATCH: usize = 1000;

/// Turns the rows of one query into records.
pub(in crate::model) struct Assembler<M> {
    db: Db,
    meta: &'static Meta,
    included: Vec<usize>,
    pivot: Vec<String>,
    /// The number of the model's own columns in a row.
    width: usize,
    origin: Arc<Origin>,
    scratch: Vec<u8>,
    hooks: Hooks<M>,
    eager: Vec<Eager<M>>,
}

impl<M: Model> Assembler<M> {
    pub(in crate::model) fn record(&mut self, row: &Row) -> Result<M> {
        let mut record = M::read_columns(&mut Reader::new(
            self.meta,
            Input::Row(row, 0, &self.included),
            &mut self.scratch,
            Some(&self.origin),
        ))?;
        if !self.pivot.is_empty() {
            let values = self
                .pivot
                .iter()
                .zip(self.width..)
                .map(|(name, position)| Ok((name.clone(), row.value(position)?)));
            record.record_state_mut().origin_mut().pivot = values.collect::<Result<_>>()?;
        }
        Ok(record)
    }

    /// The position of the first column after those that make a record.
    pub(in crate::model) fn end(&self) -> usize {
        self.width + self.pivot.len()
    }

    pub(in crate::model) async fn run(
        &mut self,
        query: Query,
        mut each: impl FnMut(&Row) -> Result<()> + Send,
    ) -> Result<Vec<M>> {
        let (db, meta) = (self.db.clone(), self.meta);
        let sql = query.select.to_sql(db.flavor().await?)?;
        let records = db
            .run_mapped(&sql, |row| each(&row).and_then(|()| self.record(&row)))
            .await
            .map_err(|error| meta.explain(error))?;
        self.complete(records).await
    }

    async fn complete(&self, mut records: Vec<M>) -> Result<Vec<M>> {
        for eager in &self.eager {
            eager.load(&self.db, &mut records).await?;
        }
        for record in records.iter_mut().filter(|_| !self.hooks.is_empty()) {
            self.hooks.fire(&self.db, Event::Fetched, record).await?;
        }
        Ok(records)
    }

    async fn records(&mut self, rows: &[Row]) -> Result<Vec<M>> {
        let records = rows
            .iter()
            .map(|row| self.record(row))
            .collect::<Result<_>>()?;
        self.complete(records).await
    }
}

/// The second load of a relation would replace the first, with all that was nested in it.
fn refuse_repeats(meta: &Meta, relations: Vec<&str>) -> Result<()> {
    match relations
        .iter()
        .enumerate()
        .find(|(index, name)| relations[..*index].contains(name))
    {
        Some((_, name)) => Err(Error::invalid(format!(
            "{}.{name} is given to `with` twice",
            meta.name
        ))
        .hint("give it once, as in `.with(A.with(B).with(C))`")),
        None => Ok(()),
    }
}

impl<M: Model> ModelQuery<M> {
    /// Finds the database, and lets observers change the query.
    pub(in crate::model) async fn prepare(mut self) -> Result<(Shape, Assembler<M>)> {
        let db = Db::or_current(self.shape.query.db.as_ref())?;
        let hooks = Hooks::<M>::of(&db);
        if !hooks.is_empty() {
            // Whatever an observer adds holds for all that the caller's `or_filter` lets in.
            self.shape
                .scope
                .extend(self.shape.query.select.filter.take());
            self = Box::pin(hooks.fetching(&db, self)).await?;
        }
        let Self { mut shape, eager } = self;
        refuse_repeats(
            shape.meta,
            eager.iter().filter_map(|eager| eager.relation).collect(),
        )?;
        shape.query.db = Some(db.clone());
        let (meta, included) = (shape.meta, shape.included.clone());
        let width = (0..meta.columns.len())
            .filter(|index| !meta.columns[*index].is_lazy || included.contains(index))
            .count();
        let pivot = shape.pivot.iter().map(|(name, _)| name.clone()).collect();
        Ok((
            shape,
            Assembler {
                origin: Origin::stored(&db),
                db,
                meta,
                included,
                pivot,
                width,
                scratch: Vec::new(),
                hooks,
                eager,
            },
        ))
    }

    /// All records.
    pub async fn all(self) -> Result<Vec<M>> {
        let (shape, mut assembler) = self.prepare().await?;
        assembler.run(shape.selecting(), |_| Ok(())).await
    }

    /// All records, or [`Error::Empty`] if there are none.
    pub async fn all_or_fail(self) -> Result<Vec<M>> {
        Some(self.all().await?)
            .filter(|records| !records.is_empty())
            .ok_or_else(|| Error::Empty {
                message: format!("no {} matches the query", M::meta().name),
            })
    }

    /// The first record. Without an order, it is the one with the lowest key.
    pub async fn first(mut self) -> Result<Option<M>> {
        if self.shape.query.select.orders.is_empty() {
            self.shape.order_fully();
        }
        let limit = self.shape.query.select.limit.unwrap_or(1).min(1);
        Ok(self.limit(limit).all().await?.pop())
    }

    /// The first record, or [`Error::NotFound`].
    pub async fn first_or_fail(self) -> Result<M> {
        self.first().await?.ok_or_else(|| Error::NotFound {
            message: format!("no {} matches the query", M::meta().name),
        })
    }

    /// The record with this key, if the query lets it through.
    pub fn find(
        self,
        key: impl IntoField<M::Key>,
    ) -> impl Future<Output = Result<Option<M>>> + Send {
        self.by_key(M::key_values(key.into_field()))
    }

    /// The record with this key, or [`Error::NotFound`].
    pub fn find_or_fail(
        self,
        key: impl IntoField<M::Key>,
    ) -> impl Future<Output = Result<M>> + Send {
        let key = M::key_values(key.into_field());
        async move {
            self.by_key(key.clone())
                .await?
                .ok_or_else(|| not_found(M::meta(), &key))
        }
    }

    async fn by_key(self, key: Vec<Value>) -> Result<Option<M>> {
        Ok(self.filter(M::meta().has_key(key)).all().await?.pop())
    }

    /// The number of records.
    pub async fn count(self) -> Result<u64> {
        self.prepare()
            .await?
            .0
            .selecting()
            .count()
            .await
            .map_err(|error| M::meta().explain(error))
    }

    /// Whether there is any record.
    pub async fn exists(self) -> Result<bool> {
        self.prepare()
            .await?
            .0
            .selecting()
            .exists()
            .await
            .map_err(|error| M::meta().explain(error))
    }

    /// One column of all records, without reading the others.
    pub async fn pluck<T: FromValue>(self, column: Column<M, T>) -> Result<Vec<T>> {
        self.prepare().await?.0.scoped().pluck(column).await
    }

    /// One page, counted from 1, and the total. Ties in the order are broken by the key.
    pub async fn paginate(self, page: u64, per_page: u64) -> Result<Page<M>> {
        let (mut shape, mut assembler) = self.prepare().await?;
        shape.order_fully();
        let page = shape.selecting().paginate(page, per_page).await?;
        Ok(page.with_items(assembler.records(&page.items).await?))
    }

    /// The page after a cursor, or the first. Ties in the order are broken by the key.
    pub async fn keyset(self, after: Option<&Cursor>, per_page: u64) -> Result<KeysetPage<M>> {
        let (mut shape, mut assembler) = self.prepare().await?;
        shape.order_fully();
        let page = shape.selecting().keyset(after, per_page).await?;
        Ok(KeysetPage {
            items: assembler.records(&page.items).await?,
            next: page.next,
        })
    }

    /// The records one at a time.
    ///
    /// Relations are loaded for a thousand at once, on a second connection. So a stream that has
    /// any cannot be read inside a transaction; use [`Self::keyset`] there.
    pub fn stream(self) -> RowStream<M> {
        let records = async_stream::try_stream! {
            let (shape, mut assembler) = self.prepare().await?;
            let mut batches = shape.selecting().stream().try_chunks(if assembler.eager.is_empty() { 1 } else { STREAM_BATCH });
            while let Some(rows) = batches.try_next().await.map_err(|error| error.1)? {
                for record in assembler.records(&rows).await? {
                    yield record;
                }
            }
        };
        RowStream(records.boxed())
    }
}
