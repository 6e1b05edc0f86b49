//! Eager loading: reads a relation, or its count, for many parents with one query.

use super::parent_keys::ParentKeys;
use super::{Related, Relation};
use crate::model::eager::{Eager, EagerTarget};
use crate::model::query::UntypedQuery;
use crate::model::record::AnyRecord;
use crate::model::{Model, ModelQuery};
use crate::sql::{Expr, Select, Window, col, count, min, row_number};
use crate::{Db, Query, Result, Value};

/// The alias of the column that holds the key of each row's parent.
const PARENT_KEY_ALIAS: &str = "yorm_owner";

/// The alias of the column that numbers each parent's rows, from 1.
const RANK_ALIAS: &str = "yorm_rank";

/// The alias of the column that numbers each parent's rows while they still have duplicates.
const POSITION_ALIAS: &str = "yorm_position";

impl<M: Model, R: Related> From<Relation<M, R>> for Eager<M> {
    fn from(relation: Relation<M, R>) -> Self {
        Self::new(EagerTarget::Relation(relation.name), move |db, parents| {
            Box::pin(relation.clone().load_records(db, parents))
        })
    }
}

impl<M: Model, R: Related> Relation<M, R> {
    /// Loads only the number of each parent's related records. Pass it to `with` or `load`, and
    /// read the number with the field's `count`.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::User;
    /// # example_db::run(async |_| {
    /// let ada = User::query()
    ///     .with(User::POSTS.counted())
    ///     .find_or_fail(1)
    ///     .await?;
    ///
    /// assert_eq!(ada.posts.count()?, 2);
    /// assert!(!ada.posts.is_loaded());
    /// # Ok(()) });
    /// ```
    pub fn counted(self) -> Eager<M> {
        Eager::new(EagerTarget::Other, move |db, parents| {
            Box::pin(self.clone().load_counts(db, parents))
        })
    }

    fn parent_keys(&self, parents: &[M]) -> Result<ParentKeys> {
        let mut parents = parents.iter().map(|parent| parent as &dyn AnyRecord);
        ParentKeys::of(&(self.make_join)(), &mut parents)
    }

    /// The query for all parents, on the parents' database unless the relation was given another.
    fn query_on_own_db_or(&self, db: &Db) -> (ModelQuery<R::Model>, Expr) {
        let (mut query, parent_key) = self.query_for_all_parents();
        query.untyped.query.db.get_or_insert_with(|| db.clone());

        (query, parent_key)
    }

    async fn load_records(self, db: &Db, parents: &mut [M]) -> Result<()> {
        let keys = self.parent_keys(parents)?;
        let records_by_group = self.fetch_groups(db, &keys).await?;

        for (parent, records) in parents.iter_mut().zip(keys.distribute(records_by_group)) {
            (self.field)(parent).store(records);
        }
        Ok(())
    }

    /// The related records of each group of parents.
    async fn fetch_groups(&self, db: &Db, keys: &ParentKeys) -> Result<Vec<Vec<R::Model>>> {
        if keys.values.is_empty() {
            return Ok(Vec::new());
        }

        let (query, parent_key) = self.query_on_own_db_or(db);
        let (query, mut loader) = query.prepare().await?;

        let key_position = loader.column_count();
        let mut group_of_row = Vec::new();
        let mut unmatched_keys = Vec::new();
        let all_groups = query_for_keys(&query, &parent_key, keys.values.clone());
        let records = loader
            .fetch_inspecting(all_groups, |row| {
                let key = row.value(key_position)?;
                let group = keys.group_of(&key);
                if group.is_none() {
                    unmatched_keys.push(key);
                }
                group_of_row.push(group);
                Ok(())
            })
            .await?;

        let mut records_by_group = vec![Vec::new(); keys.values.len()];
        for (record, group) in records.into_iter().zip(group_of_row) {
            if let Some(group) = group {
                records_by_group[group].push(record);
            }
        }

        for group in keys.ambiguous_groups(&unmatched_keys) {
            let one_group = query_for_keys(&query, &parent_key, vec![keys.values[group].clone()]);
            records_by_group[group] = loader.fetch(one_group).await?;
        }
        Ok(records_by_group)
    }

    async fn load_counts(self, db: &Db, parents: &mut [M]) -> Result<()> {
        let keys = self.parent_keys(parents)?;
        let (query, parent_key) = self.query_on_own_db_or(db);
        let (mut query, _) = query.prepare().await?;

        // An offset and a limit are for each parent, so they are applied to the counts.
        let offset = query.query.select.offset.take().unwrap_or(0);
        let limit = query.query.select.limit.take().unwrap_or(u64::MAX);
        let (rows, parent_key) = rows_to_count(query, parent_key, &keys);
        let counts = count_groups(&rows, &parent_key, &keys).await?;

        for (parent, &group) in parents.iter_mut().zip(&keys.group_of_parent) {
            let count = match group {
                Some(group) => counts[group].saturating_sub(offset).min(limit),
                None => 0,
            };
            (self.field)(parent).store_count(count);
        }
        Ok(())
    }
}

/// A query with a row for each related record, and its column that holds the parent's key.
fn rows_to_count(mut query: UntypedQuery, parent_key: Expr, keys: &ParentKeys) -> (Query, Expr) {
    query.query.select.orders.clear();
    if !query.query.select.is_grouped() {
        return (query.into_query(), parent_key);
    }

    // The relation's own `distinct` or `group_by` has to act before the rows are counted.
    query
        .restrictions
        .push(parent_key.clone().is_in(keys.values.as_slice()));
    let mut rows = query.into_countable_query(parent_key.alias(PARENT_KEY_ALIAS));
    rows.select = rows.select.into_subquery();

    (rows, col(PARENT_KEY_ALIAS))
}

/// How many of `rows` each group of parents has.
async fn count_groups(rows: &Query, parent_key: &Expr, keys: &ParentKeys) -> Result<Vec<u64>> {
    let counts_by_key: Vec<(Value, u64)> = rows
        .clone()
        .filter(parent_key.clone().is_in(keys.values.as_slice()))
        .select([parent_key.clone(), count("*")])
        .group_by(parent_key.clone())
        .all_as()
        .await?;

    let mut counts = vec![0; keys.values.len()];
    let mut unmatched_keys = Vec::new();
    for (key, count) in counts_by_key {
        match keys.group_of(&key) {
            Some(group) => counts[group] = count,
            None => unmatched_keys.push(key),
        }
    }

    for group in keys.ambiguous_groups(&unmatched_keys) {
        let is_in_group = parent_key.clone().is_in([keys.values[group].clone()]);
        counts[group] = rows.clone().filter(is_in_group).count().await?;
    }
    Ok(counts)
}

/// The query for the related records of the parents with these keys. In each row, the parent's key
/// comes right after the columns of the record.
fn query_for_keys(query: &UntypedQuery, parent_key: &Expr, keys: Vec<Value>) -> Query {
    let mut query = query.clone();
    query.restrictions.push(parent_key.clone().is_in(keys));

    let is_sliced = query.query.select.has_limit_or_offset();
    if is_sliced {
        query.break_ties_by_key();
    }

    let rows = query
        .into_record_query()
        .select(parent_key.clone().alias(PARENT_KEY_ALIAS));
    if is_sliced {
        slice_for_each_parent(rows, parent_key)
    } else {
        rows
    }
}

/// Rewrites a query so that its offset and limit count each parent's rows apart.
fn slice_for_each_parent(rows: Query, parent_key: &Expr) -> Query {
    let Query { db, mut select } = rows;
    let offset = select.offset.take().unwrap_or(0);
    let limit = select.limit.take();

    let rank = row_number().over(Window {
        partitions: vec![parent_key.clone()],
        orders: std::mem::take(&mut select.orders),
        rows: None,
    });
    if select.distinct.take().is_some() {
        select = rank_distinct_rows(select, rank);
    } else {
        select.columns.push(rank.alias(RANK_ALIAS));
    }

    let ranked = Query {
        db,
        select: Select::into_subquery(select),
    };
    let mut sliced = ranked.filter(col(RANK_ALIAS).gt(offset));
    if let Some(limit) = limit {
        sliced = sliced.filter(col(RANK_ALIAS).le(offset.saturating_add(limit)));
    }
    sliced.order_by(col(RANK_ALIAS))
}

/// Keeps one of each set of equal rows, and ranks it by the first `position` that they had.
/// `distinct` cannot do that, since a rank makes every row differ.
fn rank_distinct_rows(mut select: Select, position: Expr) -> Select {
    let names = select.columns.iter().filter_map(Expr::output_name);
    let groups: Vec<_> = names.cloned().map(Expr::column).collect();
    select.columns.push(position.alias(POSITION_ALIAS));

    let rank = row_number().over(Window {
        partitions: vec![col(PARENT_KEY_ALIAS)],
        orders: vec![min(POSITION_ALIAS).asc()],
        rows: None,
    });
    let mut columns = groups.clone();
    columns.push(rank.alias(RANK_ALIAS));

    Select {
        columns,
        groups,
        ..select.into_subquery()
    }
}
