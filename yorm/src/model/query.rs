//! Queries that give records.

mod fetch;
mod write;

use std::fmt;

use super::meta::{Meta, Role};
use super::relation::Eager;
use super::{Model, SoftDeletes};
use crate::query::clause_methods;
use crate::sql::{Expr, IntoColumns, Select};
use crate::{Engine, Query, Result, Sql};

/// A query for the records of a model. It has the clauses of [`Query`], and converts to one.
#[must_use]
pub struct ModelQuery<M> {
    pub(super) shape: Shape,
    pub(super) eager: Vec<Eager<M>>,
}

/// All of a model's query that does not depend on the model's type.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) meta: &'static Meta,
    pub(super) query: Query,
    /// What holds whatever `or_filter` adds, such as belonging to a parent.
    pub(super) scope: Vec<Expr>,
    trashed: Trashed,
    /// The lazy columns that are asked for.
    pub(super) included: Vec<usize>,
    /// The columns of a link that come after the model's own, by name.
    pub(super) pivot: Vec<(String, Expr)>,
}

#[derive(Clone, Copy)]
enum Trashed {
    Without,
    With,
    Only,
}

impl Shape {
    /// The query with its scope, and with no columns chosen.
    pub(super) fn scoped(mut self) -> Query {
        let deleted_at = self
            .meta
            .first_with(Role::DeletedAt)
            .map(|column| self.meta.qualified(column));
        let visible = match self.trashed {
            Trashed::Without => deleted_at.map(Expr::is_null),
            Trashed::With => None,
            Trashed::Only => deleted_at.map(Expr::is_not_null),
        };
        self.scope
            .into_iter()
            .chain(visible)
            .for_each(|condition| self.query.select.and_where(condition));
        self.query
    }

    pub(super) fn columns(&self) -> Vec<Expr> {
        let is_read =
            |index: &usize| !self.meta.columns[*index].is_lazy || self.included.contains(index);
        let own = (0..self.meta.columns.len())
            .filter(is_read)
            .map(|index| self.meta.qualified(self.meta.columns[index].name));
        own.chain(
            self.pivot
                .iter()
                .enumerate()
                .map(|(index, (_, column))| column.clone().alias(format!("yorm_pivot_{index}"))),
        )
        .collect()
    }

    /// The query for whole records.
    pub(super) fn selecting(self) -> Query {
        let columns = self.columns();
        self.scoped().select(columns)
    }

    /// Breaks ties by the key, so that the order is the same every time.
    pub(super) fn order_fully(&mut self) {
        for column in self
            .meta
            .with_role(Role::Key)
            .map(|index| self.meta.qualified(self.meta.columns[index].name))
        {
            if self
                .query
                .select
                .orders
                .iter()
                .all(|order| order.expr != column)
            {
                self.query.select.orders.push(column.asc().never_null());
            }
        }
    }
}

impl<M: Model> ModelQuery<M> {
    clause_methods!();

    pub(super) fn new() -> Self {
        let query = Query {
            db: None,
            select: Select::from(M::meta().source()),
        };
        Self {
            shape: Shape {
                meta: M::meta(),
                query,
                scope: Vec::new(),
                trashed: Trashed::Without,
                included: Vec::new(),
                pivot: Vec::new(),
            },
            eager: Vec::new(),
        }
    }

    fn query(&mut self) -> &mut Query {
        &mut self.shape.query
    }

    /// Adds a condition that no `or_filter` gets around.
    pub(super) fn within(mut self, condition: Expr) -> Self {
        self.shape.scope.push(condition);
        self
    }

    /// Loads a relation too, with one more query, or a lazy column.
    pub fn with(mut self, relation: impl Into<Eager<M>>) -> Self {
        match relation.into() {
            eager if eager.column.is_some() => self.shape.included.extend(eager.column),
            eager => self.eager.push(eager),
        }
        self
    }

    /// Goes on as a plain query for these columns, with all filters so far.
    pub fn select(self, columns: impl IntoColumns) -> Query {
        self.shape.scoped().select(columns)
    }

    /// The text and the bindings for an engine, without the queries for relations.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        self.shape.clone().selecting().to_sql(engine)
    }
}

impl<M: SoftDeletes> ModelQuery<M> {
    /// Includes the soft-deleted records. The other filters stay.
    pub fn with_trashed(mut self) -> Self {
        self.shape.trashed = Trashed::With;
        self
    }

    /// Takes only the soft-deleted records.
    pub fn only_trashed(mut self) -> Self {
        self.shape.trashed = Trashed::Only;
        self
    }
}

impl<M: Model> From<ModelQuery<M>> for Query {
    fn from(query: ModelQuery<M>) -> Self {
        query.shape.scoped()
    }
}

impl<M> Clone for ModelQuery<M> {
    fn clone(&self) -> Self {
        Self {
            shape: self.shape.clone(),
            eager: self.eager.clone(),
        }
    }
}

impl<M> fmt::Debug for ModelQuery<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ModelQuery")
            .field(&self.shape.meta.name)
            .finish()
    }
}
