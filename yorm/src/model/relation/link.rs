//! Which columns tie a related record to its parent.

#![allow(missing_docs, reason = "only the derive sees these")]

use crate::model::meta::{Meta, Role};
use crate::model::query::Shape;
use crate::model::record::Record;
use crate::sql::{Expr, Join, JoinKind, Name, Node, Table, Text};
use crate::{Error, Result, Value};

/// What the table in between is called in queries, and so in filters on it.
const VIA: &str = "pivot";

#[derive(Clone)]
pub struct Link {
    /// The parent's column.
    pub(in crate::model) own: &'static str,
    /// The related record's column.
    pub(in crate::model) target: &'static str,
    pub(in crate::model) via: Option<Via>,
    /// The related record's column that names its parent's table, and that name.
    pub(in crate::model) morph: Option<(&'static str, &'static str)>,
}

/// A table in between: that of the links, or another model's.
#[derive(Clone)]
pub(in crate::model) struct Via {
    pub(super) table: Name,
    /// Its column that equals the parent's.
    pub(super) near: &'static str,
    /// Its column that equals the related record's.
    pub(super) far: &'static str,
    model: Option<&'static Meta>,
}

impl Link {
    pub fn direct(own: &'static str, target: &'static str) -> Self {
        Self {
            own,
            target,
            via: None,
            morph: None,
        }
    }

    pub fn morph(self, column: &'static str, parent: &'static Meta) -> Self {
        Self {
            morph: Some((column, parent.table)),
            ..self
        }
    }

    pub fn through(self, model: &'static Meta, near: &'static str, far: &'static str) -> Self {
        Self {
            via: Some(Via {
                table: model.table_name(),
                near,
                far,
                model: Some(model),
            }),
            ..self
        }
    }

    /// Without a name, the table is the two tables' names in order, joined by `_`.
    pub fn pivot(
        self,
        table: Option<&'static str>,
        sides: [&'static Meta; 2],
        near: &'static str,
        far: &'static str,
    ) -> Self {
        let mut names = sides.map(|side| side.table);
        names.sort_unstable();
        let table = table.map_or_else(
            || Name {
                last: names.join("_").into(),
                ..sides[0].table_name()
            },
            Name::dotted,
        );
        Self {
            via: Some(Via {
                table,
                near,
                far,
                model: None,
            }),
            ..self
        }
    }

    pub(in crate::model) fn is_pivot(&self) -> bool {
        self.via.as_ref().is_some_and(|via| via.model.is_none())
    }

    pub(in crate::model) fn via_column(&self, column: impl Into<Text>) -> Expr {
        Expr(Node::Column(Name::exact(VIA).child(column)))
    }

    pub(in crate::model) fn own_value(&self, parent: &dyn Record) -> Result<Value> {
        let meta = parent.meta_of();
        let index = meta.position(self.own)?;
        if !parent.record_state().is_stored() && meta.columns[index].role == Role::Key {
            return Err(Error::invalid(format!(
                "this {} is not in the database, so nothing is related to it",
                meta.name
            ))
            .hint("save it first"));
        }
        parent.column_value(index).ok_or_else(|| Error::NotLoaded {
            message: format!("a relation needs {}.{}, which is lazy", meta.name, self.own),
        })
    }

    /// Joins what is in between, and gives the column that equals the parent's.
    pub(in crate::model) fn apply(&self, shape: &mut Shape) -> Expr {
        let meta = shape.meta;
        let column = |name| {
            meta.qualified(
                meta.position(name)
                    .map_or(name, |index| meta.columns[index].name),
            )
        };
        shape
            .scope
            .extend(self.morph.map(|(kind, table)| column(kind).eq(table)));
        let Some(via) = &self.via else {
            return column(self.target);
        };
        let table = Table {
            alias: Some(VIA.into()),
            ..Table::named(via.table.clone())
        };
        shape.query.select.joins.insert(
            0,
            Join {
                kind: JoinKind::Inner,
                table,
                on: Some(self.via_column(via.far).eq(column(self.target))),
            },
        );
        shape.scope.extend(
            via.model
                .and_then(|model| model.first_with(Role::DeletedAt))
                .map(|deleted_at| self.via_column(deleted_at).is_null()),
        );
        self.via_column(via.near)
    }
}
