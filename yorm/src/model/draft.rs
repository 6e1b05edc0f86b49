//! New records that are being described: what `create()`, `make()` and `factory()` begin.

use std::marker::PhantomData;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::events::Hooks;
use super::meta::Meta;
use super::persist::{new_row, now, table_of};
use super::reader::{Input, Reader};
use super::state::Origin;
use super::{Model, factory};
use crate::sql::Expr;
use crate::{Db, Insert, Result, Value};

/// The state of a required column that has its value.
#[derive(Debug, Clone, Copy)]
pub struct Given;

/// The state of one that has not. `Column` is a type with its name.
pub struct Missing<Column>(PhantomData<Column>);

/// Only [`Given`] has it.
#[diagnostic::on_unimplemented(
    message = "a required column has no value: `{Self}`",
    label = "call the method of that column first"
)]
pub trait Provided {}

#[diagnostic::do_not_recommend]
impl Provided for Given {}

/// A new record that may still lack required columns.
pub trait PartialDraft: Sized {
    /// What it will be.
    type Model: Model;

    #[doc(hidden)]
    fn into_inputs(self) -> Inputs;

    #[doc(hidden)]
    fn inputs_mut(&mut self) -> &mut Inputs;
}

/// A new record that has all of its required columns. Await it to create it.
pub trait Draft: PartialDraft {
    /// The record, not saved yet.
    fn build(self) -> Result<Self::Model> {
        self.into_inputs().build()
    }

    /// Has it created on this database, or in this transaction.
    #[must_use]
    fn on(mut self, db: &Db) -> Self {
        self.inputs_mut().db = Some(db.clone());
        self
    }
}

/// What a new record has been given.
#[derive(Clone)]
pub struct Inputs {
    pub(super) meta: &'static Meta,
    pub(super) values: Vec<Option<Value>>,
    pub(super) db: Option<Db>,
    /// For a factory, how many records wait for this one as their parent.
    pub(super) factory_depth: Option<usize>,
}

#[allow(missing_docs, reason = "only the derive sees these")]
impl Inputs {
    pub fn new(meta: &'static Meta) -> Self {
        Self {
            meta,
            values: vec![None; meta.columns.len()],
            db: None,
            factory_depth: None,
        }
    }

    pub fn factory(meta: &'static Meta) -> Self {
        Self {
            factory_depth: Some(0),
            ..Self::new(meta)
        }
    }

    pub fn set(&mut self, index: usize, value: Value) {
        self.values[index] = Some(value);
    }

    pub(super) fn build<M: Model>(mut self) -> Result<M> {
        if self.factory_depth.is_some() {
            factory::invent(&mut self)?;
        }
        let origin = self.db.map(|db| {
            Arc::new(Origin {
                db: Some(db),
                ..Origin::default()
            })
        });
        M::read_columns(&mut Reader::new(
            self.meta,
            Input::Given(&mut self.values),
            &mut Vec::new(),
            origin.as_ref(),
        ))
    }

    pub fn create<M: Model>(mut self) -> BoxFuture<'static, Result<M>> {
        Box::pin(async move {
            factory::make_parents(&mut self).await?;
            let mut record = self.build::<M>()?;
            record.save().await.map(|()| record)
        })
    }
}

/// Whether they can go in together, with no record made for each first.
fn are_plain<M: Model>(db: &Db, drafts: &[Inputs]) -> bool {
    Hooks::<M>::of(db).is_empty()
        && drafts.iter().all(|draft| {
            draft.factory_depth.is_none() && draft.db.as_ref().is_none_or(|own| own.is(db))
        })
}

fn first_db(drafts: &[Inputs]) -> Result<Db> {
    Db::or_current(drafts.first().and_then(|draft| draft.db.as_ref()))
}

fn bulk_insert(meta: &Meta, db: &Db, drafts: Vec<Inputs>) -> Insert {
    let now = now();
    let row = |draft: Inputs| {
        new_row(
            meta,
            draft
                .values
                .into_iter()
                .enumerate()
                .filter_map(|(index, value)| Some((index, value?))),
            &now,
        )
    };
    table_of(meta, db).insert(drafts.into_iter().map(row))
}

pub(super) async fn create_many<M: Model>(drafts: Vec<Inputs>) -> Result<Vec<M>> {
    let (meta, db) = (M::meta(), first_db(&drafts)?);
    if are_plain::<M>(&db, &drafts) {
        let columns: Vec<_> = meta
            .columns
            .iter()
            .filter(|column| !column.is_lazy)
            .map(|column| Expr::column(column.name))
            .collect();
        let rows = bulk_insert(meta, &db, drafts)
            .returning(columns)
            .await
            .map_err(|error| meta.explain(error))?;
        let (origin, mut scratch) = (Origin::written(&db), Vec::new());
        return rows
            .into_iter()
            .map(|row| {
                M::read_columns(&mut Reader::new(
                    meta,
                    Input::Row(&row, 0, &[]),
                    &mut scratch,
                    Some(&origin),
                ))
            })
            .collect();
    }
    let mut records = Vec::new();
    let one_by_one = async {
        for mut draft in drafts {
            draft.db.get_or_insert_with(|| db.clone());
            records.push(draft.create().await?);
        }
        Ok(())
    };
    db.atomically(Box::pin(one_by_one)).await?;
    Ok(records)
}

pub(super) async fn insert_many<M: Model>(drafts: Vec<Inputs>) -> Result<u64> {
    let db = first_db(&drafts)?;
    match are_plain::<M>(&db, &drafts) {
        true => bulk_insert(M::meta(), &db, drafts)
            .await
            .map_err(|error| M::meta().explain(error)),
        false => Ok(create_many::<M>(drafts).await?.len() as u64),
    }
}
