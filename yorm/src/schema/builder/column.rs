//! The options of one column.

use super::constraint::{CheckBuilder, ForeignKeyBuilder, IndexBuilder};
use super::inline;
use crate::schema::operation::Alteration;
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey, PrimaryKey};
use crate::sql::{Condition, Expr, Flavor, Node};
use crate::{Error, Result, Value};

/// The options of a column.
#[derive(Debug)]
pub struct ColumnBuilder {
    pub(super) column: Column,
    default: Option<Expr>,
    generated: Option<Expr>,
    is_primary: bool,
    is_altered: bool,
    indexes: Vec<IndexBuilder>,
    foreign_key: Option<ForeignKeyBuilder>,
    checks: Vec<CheckBuilder>,
    /// An option that the column's type does not have.
    misfit: Option<&'static str>,
}

impl ColumnBuilder {
    pub(super) fn new(name: String, kind: ColumnType) -> Self {
        let column = Column::new(name, kind);
        Self {
            column,
            default: None,
            generated: None,
            is_primary: false,
            is_altered: false,
            indexes: Vec::new(),
            foreign_key: None,
            checks: Vec::new(),
            misfit: None,
        }
    }

    fn set(&mut self, change: impl FnOnce(&mut Self)) -> &mut Self {
        change(self);
        self
    }

    pub(super) fn counted(&mut self) -> &mut Self {
        self.not_null()
            .unsigned()
            .set(|this| this.column.auto_increment = true)
    }

    /// Refuses NULL.
    pub fn not_null(&mut self) -> &mut Self {
        self.set(|this| this.column.nullable = false)
    }

    /// Its default: a value, [`now`](crate::sql::now), [`uuid`](crate::sql::uuid), or raw SQL.
    pub fn default(&mut self, value: impl Into<Expr>) -> &mut Self {
        self.set(|this| this.default = Some(value.into()))
    }

    /// Makes it a stored column that the database computes.
    pub fn generated(&mut self, from: impl Into<Expr>) -> &mut Self {
        self.set(|this| this.generated = Some(from.into()))
    }

    /// Makes it the primary key.
    pub fn primary(&mut self) -> &mut Self {
        self.not_null().set(|this| this.is_primary = true)
    }

    /// Gives it a unique constraint.
    pub fn unique(&mut self) -> &mut Self {
        self.set(|this| {
            this.indexes
                .push(IndexBuilder::new(vec![this.column.name.clone()], true))
        })
    }

    /// Gives it an index.
    pub fn index(&mut self) -> &mut Self {
        self.set(|this| {
            this.indexes
                .push(IndexBuilder::new(vec![this.column.name.clone()], false))
        })
    }

    /// Gives it a check constraint.
    pub fn check(&mut self, condition: impl Condition) -> &mut Self {
        self.set(|this| {
            this.checks.push(CheckBuilder {
                name: None,
                condition: condition.into_condition(),
            })
        })
    }

    /// Gives it a foreign key to `table.column`, or to the `id` of `table`.
    ///
    /// MySQL needs the two to have the same type, so one that refers to `increments` must be `unsigned`.
    pub fn references(&mut self, target: &str) -> &mut ForeignKeyBuilder {
        let (table, column) = target.rsplit_once('.').unwrap_or((target, "id"));
        let key = ForeignKey {
            columns: vec![self.column.name.clone()],
            table: table.to_owned(),
            references: vec![column.to_owned()],
            ..Default::default()
        };
        self.foreign_key.insert(ForeignKeyBuilder(key))
    }

    /// Makes an integer unsigned, on MySQL.
    pub fn unsigned(&mut self) -> &mut Self {
        self.set(|this| this.column.unsigned = true)
    }

    /// Its comment. SQLite keeps none.
    pub fn comment(&mut self, comment: impl Into<String>) -> &mut Self {
        self.set(|this| this.column.comment = Some(comment.into()))
    }

    /// Its collation.
    pub fn collate(&mut self, collation: impl Into<String>) -> &mut Self {
        self.set(|this| this.column.collation = Some(collation.into()))
    }

    /// Puts it first in an existing table, on MySQL.
    pub fn first(&mut self) -> &mut Self {
        self.after("")
    }

    /// Puts it after another in an existing table, on MySQL.
    pub fn after(&mut self, column: impl Into<String>) -> &mut Self {
        self.set(|this| this.column.after = Some(column.into()))
    }

    /// The most characters of a string, or bytes of a binary.
    pub fn length(&mut self, length: u32) -> &mut Self {
        self.set(|this| match &mut this.column.kind {
            ColumnType::String(most) => *most = length,
            ColumnType::Binary(most) => *most = Some(length),
            _ => this.misfit = Some("length"),
        })
    }

    /// The digits of a number: in all, and after the point.
    pub fn digits(&mut self, total: u32, fraction: u32) -> &mut Self {
        self.set(|this| match &mut this.column.kind {
            ColumnType::Float(digits)
            | ColumnType::Double(digits)
            | ColumnType::Decimal(digits) => *digits = Some((total, fraction)),
            _ => this.misfit = Some("digits"),
        })
    }

    /// The digits of a second that a time keeps.
    pub fn precision(&mut self, digits: u32) -> &mut Self {
        self.set(|this| match &mut this.column.kind {
            ColumnType::Time(kept)
            | ColumnType::DateTime(kept)
            | ColumnType::Timestamp(kept)
            | ColumnType::LocalDateTime(kept) => *kept = Some(digits),
            _ => this.misfit = Some("precision"),
        })
    }

    /// Makes an enumeration a type of this name on Postgres, which is created if it is missing.
    pub fn native(&mut self, name: impl Into<String>) -> &mut Self {
        self.set(|this| match this.column.kind.values() {
            Some(values) => this.column.kind = ColumnType::NativeEnum(name.into(), values.to_vec()),
            None => this.misfit = Some("native"),
        })
    }

    /// Changes the existing column of this name to be exactly as described. Its keys stay.
    pub fn alter(&mut self) -> &mut Self {
        self.set(|this| this.is_altered = true)
    }

    pub(super) fn finish(self, table: &str, flavor: Flavor) -> Result<Vec<Alteration>> {
        let mut column = self.column;
        if let Some(option) = self.misfit {
            return Err(Error::invalid(format!(
                "the type of the column {table}.{} has no `{option}`",
                column.name
            )));
        }
        column.generated = self
            .generated
            .map(|from| inline(flavor, &from))
            .transpose()?;
        if let Some(default) = self.default {
            column.default = match &default.0 {
                Node::Value(Value::Null) => None,
                Node::Now => Some(DefaultValue::Now),
                Node::Uuid => Some(DefaultValue::Uuid),
                Node::Value(value)
                    if !matches!(value, Value::Bytes(_) | Value::Array(_) | Value::Invalid(_)) =>
                {
                    Some(DefaultValue::Literal(value.to_string()))
                }
                _ => Some(DefaultValue::Sql(inline(flavor, &default)?)),
            };
        }
        let key = self.is_primary.then(|| {
            Alteration::AddPrimaryKey(PrimaryKey {
                name: None,
                columns: vec![column.name.clone()],
            })
        });
        let own = if self.is_altered {
            Alteration::AlterColumn(column)
        } else {
            Alteration::AddColumn(column)
        };
        let indexes = self
            .indexes
            .into_iter()
            .map(|index| index.finish(table, flavor));
        let checks = self.checks.into_iter().map(|check| check.finish(flavor));
        [own]
            .into_iter()
            .chain(key)
            .map(Ok)
            .chain(indexes)
            .chain(self.foreign_key.map(|key| Ok(key.finish(table))))
            .chain(checks)
            .collect()
    }
}
