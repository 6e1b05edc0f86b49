//! Relations between models.

mod eager;
mod fields;
mod link;
mod links;
mod morph;
mod slot;

use std::fmt;

pub use eager::Eager;
pub(super) use eager::Key;
pub use fields::{
    BelongsTo, BelongsToMany, HasMany, HasOne, MorphMany, MorphOne, MorphTo, Related,
};
pub use link::Link;
pub use links::Links;
pub use morph::{Morph, MorphRelation, load_variant};
pub use slot::Held;

use super::draft::Inputs;
use super::record::Record;
use super::{Model, ModelQuery, SoftDeletes};
use crate::query::clause_methods;
use crate::schema::Names;
use crate::sql::{Expr, Node, col, count};
use crate::{Error, Query, Result, exists, table};

/// A relation of the model `M`, such as `User::POSTS`, where `R` is the type of its field.
///
/// It takes the clauses of a query, which narrow the related records. A limit applies to each parent.
#[must_use]
pub struct Relation<M, R: Related> {
    name: &'static str,
    link: fn() -> Link,
    field: fn(&mut M) -> &mut R,
    narrowed: Option<Box<ModelQuery<R::Model>>>,
}

impl<M: Model, R: Related> Relation<M, R> {
    clause_methods!();

    #[doc(hidden)]
    pub const fn new(name: &'static str, link: fn() -> Link, field: fn(&mut M) -> &mut R) -> Self {
        Self {
            name,
            link,
            field,
            narrowed: None,
        }
    }

    fn query(&mut self) -> &mut Query {
        &mut self
            .narrowed
            .get_or_insert_with(|| Box::new(ModelQuery::new()))
            .shape
            .query
    }

    fn narrow(mut self, change: impl FnOnce(ModelQuery<R::Model>) -> ModelQuery<R::Model>) -> Self {
        self.narrowed = Some(Box::new(change(
            self.narrowed
                .take()
                .map_or_else(ModelQuery::new, |query| *query),
        )));
        self
    }

    /// Loads a relation of the related records too.
    pub fn with(self, relation: impl Into<Eager<R::Model>>) -> Self {
        self.narrow(|query| query.with(relation))
    }

    /// Includes the related records that are soft-deleted.
    pub fn with_trashed(self) -> Self
    where
        R::Model: SoftDeletes,
    {
        self.narrow(ModelQuery::with_trashed)
    }

    /// The query for the related records of all parents, and the column that tells whose each is.
    fn joined(&self) -> (ModelQuery<R::Model>, Expr) {
        let mut query = self
            .narrowed
            .as_deref()
            .cloned()
            .unwrap_or_else(ModelQuery::new);
        let owner = (self.link)().apply(&mut query.shape);
        (query, owner)
    }

    /// The related rows of each row of the query around it. They are a table of their own first,
    /// so that a model's relation to itself needs no aliases.
    fn correlated(&self) -> Query {
        let (query, owner) = self.joined();
        let rows = query.select(owner.alias("owner"));
        if rows.select.is_sliced() {
            return table(rows).filter(Expr(Node::Invalid(
                "`exists` and `count` of a relation take no limit".to_owned(),
            )));
        }
        table(rows.unordered().alias("yorm_related"))
            .filter(col("yorm_related.owner").eq(M::meta().qualified((self.link)().own)))
    }

    /// The condition that a record has any such related record. `!` turns it around.
    pub fn exists(self) -> Expr {
        exists(self.correlated())
    }

    /// The number of a record's related records, to filter or to order by.
    pub fn count(self) -> Expr {
        self.correlated().select(count("*")).into()
    }

    pub(super) fn of(&self, parent: &M) -> ModelQuery<R::Model> {
        let (mut query, owner) = self.joined();
        let key = (self.link)().own_value(parent);
        query.shape.scope.push(key.map_or_else(
            |error| Expr(Node::Invalid(error.to_string())),
            |key| owner.is_in([key]),
        ));
        query.shape.query.db = query
            .shape
            .query
            .db
            .or_else(|| parent.record_state().own_db());
        query
    }

    pub(super) async fn create(self, parent: &M, mut inputs: Inputs) -> Result<R::Model> {
        let (link, db) = ((self.link)(), parent.record_state().db()?);
        inputs.db = Some(db.clone());
        if link.is_pivot() {
            return db
                .transaction(async {
                    let created: R::Model = inputs.create().await?;
                    let key = created
                        .column_value(R::Model::meta().position(link.target)?)
                        .unwrap_or_default();
                    Links::<M, R::Model>::of(parent, self.name, link)
                        .change(vec![(key, crate::Values::new())], None)
                        .await
                        .map(|()| created)
                })
                .await;
        }
        if !R::OWNS || link.via.is_some() {
            return Err(Error::invalid(format!(
                "a record cannot be created through {}.{}",
                M::meta().name,
                self.name
            ))
            .hint("create it first, and then refer to it"));
        }
        inputs.set(inputs.meta.position(link.target)?, link.own_value(parent)?);
        if let Some((column, kind)) = link.morph {
            inputs.set(inputs.meta.position(column)?, kind.into());
        }
        inputs.create().await
    }
}

impl<M: Model, R: Model> Relation<M, BelongsToMany<R>> {
    /// Also reads these columns of each link, for [`Model::pivot`].
    pub fn with_pivot(self, columns: impl Names) -> Self {
        let link = (self.link)();
        self.narrow(|mut query| {
            query.shape.pivot.extend(
                columns
                    .into_names()
                    .into_iter()
                    .map(|name| (name.clone(), link.via_column(name))),
            );
            query
        })
    }
}

impl<M, R: Related> Clone for Relation<M, R> {
    fn clone(&self) -> Self {
        Self {
            narrowed: self.narrowed.clone(),
            ..*self
        }
    }
}

impl<M, R: Related> fmt::Debug for Relation<M, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Relation").field(&self.name).finish()
    }
}
