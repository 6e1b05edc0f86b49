//! The statements that write one record. Events are fired around them, in [`super::events`].

use chrono::{SubsecRound, Utc};

use super::meta::{Meta, Role};
use super::record::Record;
use crate::sql::{Expr, Select, coalesce};
use crate::{Db, Engine, Error, Query, Result, Row, Value, Values};

/// To the microsecond, which is all that the engines keep.
pub(super) fn now() -> Value {
    Utc::now().trunc_subsecs(6).into()
}

pub(super) fn table_of(meta: &Meta, db: &Db) -> Query {
    Query {
        db: Some(db.clone()),
        select: Select::from(meta.source()),
    }
}

/// The row of a new record: what it was given, and what is made for it here.
pub(super) fn new_row(
    meta: &Meta,
    given: impl IntoIterator<Item = (usize, Value)>,
    now: &Value,
) -> Values {
    let mut given = given.into_iter().peekable();
    let mut row = Vec::with_capacity(meta.columns.len());
    for (index, column) in meta.columns.iter().enumerate() {
        let value = given
            .next_if(|(next, _)| *next == index)
            .map(|(_, value)| value)
            .or_else(|| match column.role {
                Role::CreatedAt | Role::UpdatedAt => Some(now.clone()),
                Role::Version => Some(1.into()),
                _ => column.generate.map(|generate| generate()),
            });
        row.extend(
            value
                .filter(|_| column.role != Role::ReadOnly)
                .map(|value| (column.name.into(), value.into())),
        );
    }
    Values(row)
}

pub(super) async fn insert(record: &mut dyn Record, db: &Db) -> Result<()> {
    let (meta, loaded) = (record.meta_of(), record.loaded());
    let insert = table_of(meta, db).insert(new_row(meta, record.changes(), &now()));
    let row = insert
        .returning(record.column_list(&loaded))
        .one()
        .await
        .map_err(|error| meta.explain(error))?;
    absorb_written(record, db, &loaded, &row)
}

fn absorb_written(record: &mut dyn Record, db: &Db, indexes: &[usize], row: &Row) -> Result<()> {
    record.absorb(db, indexes, row)?;
    record
        .record_state_mut()
        .set_written_in(db.current_transaction());
    Ok(())
}

/// A record whose last write was rolled back would take that for saved, and leave it out of the next.
pub(super) fn refuse_if_undone(record: &dyn Record) -> Result<()> {
    if record.record_state().is_undone() {
        return Err(Error::transaction(format!(
            "the {} was last written in a transaction that was rolled back",
            record.describe()
        ))
        .hint("refresh it or make it again, or give the transaction a clone of it"));
    }
    Ok(())
}

/// What every update of a model's rows sets besides.
pub(super) fn touch(meta: &Meta, values: &mut Values) {
    if let Some(column) = meta
        .first_with(Role::UpdatedAt)
        .filter(|column| values.get(column).is_none())
    {
        values.put(column.into(), now().into());
    }
    if let Some(column) = meta.first_with(Role::Version) {
        values.put(column.into(), meta.qualified(column) + 1);
    }
}

/// The record's row, if it is still at the version that the record has.
fn current_row(record: &dyn Record, db: &Db) -> Result<Query> {
    let meta = record.meta_of();
    let version = meta.with_role(Role::Version).next().map(|index| {
        meta.qualified(meta.columns[index].name)
            .eq(record.column_value(index))
    });
    Ok(record.own_row(db)?.when_some(version, Query::filter))
}

/// Writes what has changed.
pub(super) async fn update(record: &mut dyn Record, db: &Db) -> Result<()> {
    let (meta, changes) = (record.meta_of(), record.changes());
    if let Some((index, _)) = changes
        .iter()
        .find(|(index, _)| meta.columns[*index].is_fixed())
    {
        return Err(Error::invalid(format!(
            "{}.{} is read-only, and was changed",
            meta.name, meta.columns[*index].field
        )));
    }
    if changes.is_empty() {
        return Ok(());
    }
    let values = changes
        .into_iter()
        .map(|(index, value)| (meta.columns[index].name, value))
        .collect();
    let loaded = record.loaded();
    write(record, db, values, &loaded, |message| {
        Error::NoRowsUpdated { message }
    })
    .await
}

/// Sets or clears the time of a soft delete. Other changes stay unsaved.
pub(super) async fn set_deleted(record: &mut dyn Record, db: &Db, is_deleted: bool) -> Result<()> {
    let meta = record.meta_of();
    let first_time = |column| coalesce((meta.qualified(column), Expr::from(now())));
    let values = meta
        .first_with(Role::DeletedAt)
        .into_iter()
        .map(|column| {
            (
                column,
                if is_deleted {
                    first_time(column)
                } else {
                    Value::Null.into()
                },
            )
        })
        .collect();
    let touched: Vec<_> = [Role::DeletedAt, Role::UpdatedAt, Role::Version]
        .into_iter()
        .flat_map(|role| meta.with_role(role))
        .collect();
    let gone = if is_deleted {
        |message| Error::NoRowsDeleted { message }
    } else {
        |message| Error::NoRowsUpdated { message }
    };
    write(record, db, values, &touched, gone).await
}

async fn write(
    record: &mut dyn Record,
    db: &Db,
    mut values: Values,
    read_back: &[usize],
    gone: fn(String) -> Error,
) -> Result<()> {
    let (meta, columns) = (record.meta_of(), record.column_list(read_back));
    touch(meta, &mut values);
    let row = if db.engine() == Engine::MySql {
        // The key is known, so this is shorter than what `returning` takes there.
        let old = meta.with_role(Role::Key).zip(record.stored_key());
        let key: Vec<_> = old
            .map(|(index, old)| {
                values
                    .get(meta.columns[index].name)
                    .and_then(Expr::as_value)
                    .cloned()
                    .unwrap_or(old)
            })
            .collect();
        let (update, read) = (
            current_row(record, db)?.update(values),
            table_of(meta, db).select(columns).filter(meta.has_key(key)),
        );
        Box::pin(db.transaction(async {
            if update.await? == 0 {
                Ok(None)
            } else {
                read.first().await
            }
        }))
        .await?
    } else {
        current_row(record, db)?
            .update(values)
            .returning(columns)
            .await?
            .pop()
    };
    match row {
        Some(row) => absorb_written(record, db, read_back, &row),
        None => Err(Box::pin(why_not(record, db, gone)).await),
    }
}

pub(super) async fn delete(record: &mut dyn Record, db: &Db) -> Result<()> {
    if current_row(record, db)?.delete().await? == 0 {
        return Err(why_not(record, db, |message| Error::NoRowsDeleted { message }).await);
    }
    Ok(())
}

async fn why_not(record: &dyn Record, db: &Db, gone: fn(String) -> Error) -> Error {
    let is_versioned = record.meta_of().first_with(Role::Version).is_some();
    match async { Ok(is_versioned && record.own_row(db)?.exists().await?) }.await {
        Ok(true) => stale(record),
        Ok(false) => gone(format!(
            "the {} is no longer in the database",
            record.describe()
        )),
        Err(error) => error,
    }
}

pub(super) fn stale(record: &dyn Record) -> Error {
    Error::Stale {
        message: format!("the {} was changed by someone else", record.describe()),
    }
    .hint("refresh it, and make the change again")
}

/// Reads some columns again.
pub(super) async fn reload(record: &mut dyn Record, indexes: &[usize]) -> Result<()> {
    let db = record.record_state().db()?;
    let row = record
        .own_row(&db)?
        .select(record.column_list(indexes))
        .first()
        .await?;
    let row = row.ok_or_else(|| Error::NotFound {
        message: format!("the {} is no longer in the database", record.describe()),
    })?;
    if record.record_state().is_undone() {
        record.record_state_mut().set_written_in(None);
    }
    record.absorb(&db, indexes, &row)
}
