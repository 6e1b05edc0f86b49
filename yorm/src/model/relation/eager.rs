//! Loads a relation onto many records, with one query.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{Link, Related, Relation};
use crate::model::meta::Role;
use crate::model::query::Shape;
use crate::model::record::Record;
use crate::model::{Column, Model};
use crate::sql::{Expr, Select, Window, col, count, row_number, tuple};
use crate::{Db, Query, Result, Value};

type Loader<M> =
    Arc<dyn for<'a> Fn(&'a Db, &'a mut [M]) -> BoxFuture<'a, Result<()>> + Send + Sync>;

/// What `with` and `load` take: a relation, its count, or a lazy column.
#[must_use]
pub struct Eager<M> {
    loader: Loader<M>,
    /// The relation whose records it loads.
    pub(in crate::model) relation: Option<&'static str>,
    /// A lazy column, which a query can read with the rest.
    pub(in crate::model) column: Option<usize>,
}

/// A value of a key, in a form that is the same whichever type of column it came from.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(in crate::model) enum Key {
    Null,
    Number(i64),
    Other(String),
}

impl Key {
    pub(in crate::model) fn of(value: &Value) -> Self {
        match value {
            Value::Null => Key::Null,
            Value::Int(number) => Key::Number(*number),
            other => {
                let text = other.to_string();
                text.parse()
                    .ok()
                    .filter(|number: &i64| number.to_string() == text)
                    .map_or(Key::Other(text), Key::Number)
            }
        }
    }
}

impl<M> Eager<M> {
    pub(super) fn new(
        loader: impl for<'a> Fn(&'a Db, &'a mut [M]) -> BoxFuture<'a, Result<()>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self {
            loader: Arc::new(loader),
            relation: None,
            column: None,
        }
    }

    pub(in crate::model) fn load<'a>(
        &self,
        db: &'a Db,
        records: &'a mut [M],
    ) -> BoxFuture<'a, Result<()>> {
        (self.loader)(db, records)
    }
}

/// The different keys of some parents, and which one each parent has.
struct Owners {
    values: Vec<Value>,
    places: HashMap<Key, usize>,
    of_parents: Vec<Option<usize>>,
}

impl Owners {
    fn of(link: &Link, parents: &mut dyn Iterator<Item = &dyn Record>) -> Result<Self> {
        let mut owners = Self {
            values: Vec::new(),
            places: HashMap::new(),
            of_parents: Vec::new(),
        };
        for parent in parents {
            let value = Some(link.own_value(parent)?).filter(|value| !value.is_null());
            let place = value.map(|value| {
                *owners.places.entry(Key::of(&value)).or_insert_with(|| {
                    owners.values.push(value);
                    owners.values.len() - 1
                })
            });
            owners.of_parents.push(place);
        }
        Ok(owners)
    }

    /// The owners whose rows only the database can tell, since its collation may ignore case or accents.
    /// `strays` are the keys of rows that it gave for some owner, and that equal none.
    fn doubtful(&self, strays: &[Value]) -> Vec<usize> {
        let loose = |value: &Value| value.to_string().trim_end().to_lowercase();
        let mut alike = HashMap::<String, Vec<usize>>::new();
        for (place, value) in self
            .values
            .iter()
            .enumerate()
            .filter(|(_, value)| matches!(value, Value::Text(_)))
        {
            alike.entry(loose(value)).or_default().push(place);
        }
        let strays: HashSet<_> = strays.iter().map(loose).collect();
        if strays.iter().any(|stray| !alike.contains_key(stray)) {
            return (0..self.values.len()).collect();
        }
        alike
            .into_iter()
            .filter(|(key, places)| places.len() > 1 || strays.contains(key))
            .flat_map(|(_, places)| places)
            .collect()
    }

    /// The owner of a row with this key. Without one, the key is noted as a stray.
    fn place(&self, key: Value, strays: &mut Vec<Value>) -> Option<usize> {
        let place = self.places.get(&Key::of(&key)).copied();
        strays.extend(place.is_none().then_some(key));
        place
    }

    /// Gives each parent its group. Only a group that several share is cloned.
    fn share<T: Clone>(&self, mut groups: Vec<Vec<T>>) -> impl Iterator<Item = Vec<T>> {
        let mut takers = vec![0_usize; groups.len()];
        self.of_parents
            .iter()
            .flatten()
            .for_each(|place| takers[*place] += 1);
        self.of_parents.iter().map(move |place| {
            let Some(place) = *place else {
                return Vec::new();
            };
            takers[place] -= 1;
            if takers[place] == 0 {
                std::mem::take(&mut groups[place])
            } else {
                groups[place].clone()
            }
        })
    }
}

/// The related records of these owners, each followed by its owner. A limit is counted for each.
fn batch(mut shape: Shape, owner: Expr, owners: Vec<Value>) -> Query {
    shape.scope.push(owner.clone().is_in(owners));
    if !shape.query.select.is_sliced() {
        return shape.selecting().select(owner.alias("yorm_owner"));
    }
    shape.order_fully();
    let Query { db, mut select } = shape.selecting().select(owner.clone().alias("yorm_owner"));
    let (skipped, limit) = (select.offset.take().unwrap_or(0), select.limit.take());
    let window = Window {
        partitions: vec![owner],
        orders: std::mem::take(&mut select.orders),
        rows: None,
    };
    select
        .columns
        .push(row_number().over(window).alias("yorm_rank"));
    let rank = || col("yorm_rank");
    Query {
        db,
        select: Select::wrapped(select),
    }
    .filter(rank().gt(skipped))
    .when_some(limit, |query, limit| {
        query.filter(rank().le(skipped.saturating_add(limit)))
    })
    .order_by(rank())
}

impl<M: Model, R: Related> Relation<M, R> {
    async fn load(self, db: &Db, parents: &mut [M]) -> Result<()> {
        let owners = Owners::of(
            &(self.link)(),
            &mut parents.iter().map(|parent| parent as _),
        )?;
        let mut groups = vec![Vec::new(); owners.values.len()];
        if !groups.is_empty() {
            let (query, owner) = self.joined();
            let (shape, mut assembler) = query
                .when(
                    self.narrowed
                        .as_ref()
                        .is_none_or(|own| own.shape.query.db.is_none()),
                    |query| query.on(db),
                )
                .prepare()
                .await?;
            let (position, mut places, mut strays) = (assembler.end(), Vec::new(), Vec::new());
            let query = |owners| batch(shape.clone(), owner.clone(), owners);
            let note = |row: &crate::Row| {
                row.value(position)
                    .map(|key| places.push(owners.place(key, &mut strays)))
            };
            let records = assembler.run(query(owners.values.clone()), note).await?;
            records
                .into_iter()
                .zip(places)
                .filter_map(|(record, place)| Some((record, place?)))
                .for_each(|(record, place)| groups[place].push(record));
            for place in owners.doubtful(&strays) {
                groups[place] = assembler
                    .run(query(vec![owners.values[place].clone()]), |_| Ok(()))
                    .await?;
            }
        }
        parents
            .iter_mut()
            .zip(owners.share(groups))
            .for_each(|(parent, group)| (self.field)(parent).store(group));
        Ok(())
    }

    /// Loads only the number of each record's related records, for the field's `count`.
    pub fn counted(self) -> Eager<M> {
        Eager::new(move |db, parents| Box::pin(self.clone().load_counts(db, parents)))
    }

    async fn load_counts(self, db: &Db, parents: &mut [M]) -> Result<()> {
        let owners = Owners::of(
            &(self.link)(),
            &mut parents.iter().map(|parent| parent as _),
        )?;
        let (query, owner) = self.joined();
        let mut rows = query.on(db).prepare().await?.0.scoped().unordered();
        let (skipped, limit) = (
            rows.select.offset.take().unwrap_or(0),
            rows.select.limit.take().unwrap_or(u64::MAX),
        );
        let of = |owners: &[Value]| rows.clone().filter(owner.clone().is_in(owners));
        let (mut counts, mut strays) = (vec![0; owners.values.len()], Vec::new());
        for (key, count) in of(&owners.values)
            .select([owner.clone(), count("*")])
            .group_by(owner.clone())
            .all_as::<(Value, u64)>()
            .await?
        {
            owners
                .place(key, &mut strays)
                .into_iter()
                .for_each(|place| counts[place] = count);
        }
        for place in owners.doubtful(&strays) {
            counts[place] = of(&owners.values[place..=place]).count().await?;
        }
        for (parent, place) in parents.iter_mut().zip(&owners.of_parents) {
            (self.field)(parent).store_count(
                place.map_or(0, |place| counts[place].saturating_sub(skipped).min(limit)),
            );
        }
        Ok(())
    }
}

impl<M: Model, R: Related> From<Relation<M, R>> for Eager<M> {
    fn from(relation: Relation<M, R>) -> Self {
        let name = relation.name;
        Self {
            relation: Some(name),
            ..Self::new(move |db, parents| Box::pin(relation.clone().load(db, parents)))
        }
    }
}

impl<M: Model, T> From<Column<M, T>> for Eager<M> {
    fn from(column: Column<M, T>) -> Self {
        let index = column.index;
        Self {
            column: Some(index),
            ..Self::new(move |db, records| {
                Box::pin(load_column(
                    db,
                    index,
                    records.iter_mut().map(|record| record as _).collect(),
                ))
            })
        }
    }
}

async fn load_column(db: &Db, index: usize, mut records: Vec<&mut dyn Record>) -> Result<()> {
    // Postgres nests a list of tuples as deep as it is long.
    for records in records.chunks_mut(2000) {
        let meta = records[0].meta_of();
        let key: Vec<_> = meta
            .with_role(Role::Key)
            .map(|index| meta.qualified(meta.columns[index].name))
            .collect();
        let wanted = records.iter().map(|record| {
            tuple(
                record
                    .stored_key()
                    .into_iter()
                    .map(Expr::from)
                    .collect::<Vec<_>>(),
            )
        });
        let query = crate::model::persist::table_of(meta, db)
            .select(meta.qualified(meta.columns[index].name))
            .select(key.clone());
        let rows = query
            .filter(tuple(key.clone()).is_in(wanted.collect::<Vec<_>>()))
            .all()
            .await?;
        let key_of = |row: &crate::Row| {
            (1..=key.len())
                .map(|position| Ok(Key::of(&row.value(position)?)))
                .collect::<Result<Vec<_>>>()
        };
        let by_key = rows
            .iter()
            .map(|row| Ok((key_of(row)?, row)))
            .collect::<Result<HashMap<_, _>>>()?;
        for record in records {
            let key = record.stored_key();
            let row = by_key
                .get(&key.iter().map(Key::of).collect::<Vec<_>>())
                .ok_or_else(|| crate::model::traits::not_found(meta, &key))?;
            record.absorb(db, &[index], row)?;
        }
    }
    Ok(())
}

impl<M> Clone for Eager<M> {
    fn clone(&self) -> Self {
        Self {
            loader: self.loader.clone(),
            ..*self
        }
    }
}

impl<M> fmt::Debug for Eager<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Eager")
    }
}
