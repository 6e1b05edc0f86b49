//! [`ColumnBuilder`], which sets the options of one column.

use super::constraint::{CheckBuilder, ForeignKeyBuilder, IndexBuilder};
use crate::schema::ddl::inline_sql;
use crate::schema::operation::Alteration;
use crate::schema::{Column, ColumnType, DefaultValue, PrimaryKey};
use crate::sql::{Condition, Expr, ExprNode, Flavor};
use crate::{Error, Result, Value};

/// The options of a column. Each method of [`TableBuilder`](super::TableBuilder) that adds a column
/// returns one.
///
/// An option that the column's type does not have, such as the `length` of an integer, is an error
/// when the change is awaited.
///
/// ```
/// # example_db::run_empty(async |db| {
/// db.schema()
///     .create_table("products", |t| {
///         t.string("code").length(12).primary();
///         t.string("name").not_null().unique();
///         t.integer("stock").not_null().default(0).index();
///     })
///     .await?;
///
/// let products = db.schema().table("products").await?.unwrap();
/// assert_eq!(products.key(), ["code"]);
/// assert_eq!(products.indexes.len(), 2);
/// # Ok(()) });
/// ```
#[derive(Debug)]
pub struct ColumnBuilder {
    column: Column,
    default: Option<Expr>,
    generated: Option<Expr>,
    is_primary: bool,
    /// Whether it redefines a column that exists, and does not add one.
    alters_existing: bool,
    indexes: Vec<IndexBuilder>,
    foreign_key: Option<ForeignKeyBuilder>,
    checks: Vec<CheckBuilder>,
    /// An option that was set although the column's type does not have it.
    invalid_option: Option<&'static str>,
}

impl ColumnBuilder {
    pub(super) fn new(name: String, kind: ColumnType) -> Self {
        Self {
            column: Column::new(name, kind),
            default: None,
            generated: None,
            is_primary: false,
            alters_existing: false,
            indexes: Vec::new(),
            foreign_key: None,
            checks: Vec::new(),
            invalid_option: None,
        }
    }

    pub(super) fn auto_increment(&mut self) -> &mut Self {
        self.column.auto_increment = true;
        self.not_null().unsigned()
    }

    /// Forbids NULL. To add such a column to a table that has rows, give it a default too.
    pub fn not_null(&mut self) -> &mut Self {
        self.column.nullable = false;
        self
    }

    /// Sets what a new row gets if it is given no value: a constant, [`now`](crate::sql::now),
    /// [`uuid`](crate::sql::uuid), or [raw](crate::raw()) SQL.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// use yorm::sql::{now, uuid};
    ///
    /// # example_db::run_empty(async |db| {
    /// db.schema()
    ///     .create_table("tickets", |t| {
    ///         t.uuid("id").primary().default(uuid());
    ///         t.datetime("opened_at").default(now());
    ///         t.integer("minutes").default(raw("2 * 60"));
    ///     })
    ///     .await?;
    ///
    /// db.table("tickets").insert(row! {}).await?;
    /// assert_eq!(db.table("tickets").pluck::<i64>("minutes").await?, [120]);
    /// # Ok(()) });
    /// ```
    pub fn default(&mut self, value: impl Into<Expr>) -> &mut Self {
        self.default = Some(value.into());
        self
    }

    /// Makes it a stored column that the database computes from the rest of the row.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// db.schema()
    ///     .alter_table("posts", |t| {
    ///         t.integer("score").generated(col("views") * 2);
    ///     })
    ///     .await?;
    ///
    /// let scores: Vec<i64> = db.table("posts").order_by("id").pluck("score").await?;
    /// assert_eq!(scores, [20, 0, 60]);
    /// # Ok(()) });
    /// ```
    pub fn generated(&mut self, from: impl Into<Expr>) -> &mut Self {
        self.generated = Some(from.into());
        self
    }

    /// Makes it the primary key, and so not null. For a key of several columns, use
    /// [`TableBuilder::primary`](super::TableBuilder::primary).
    pub fn primary(&mut self) -> &mut Self {
        self.is_primary = true;
        self.not_null()
    }

    /// Gives it a unique constraint, named `<table>_<column>_unique`.
    pub fn unique(&mut self) -> &mut Self {
        let columns = vec![self.column.name.clone()];
        self.indexes.push(IndexBuilder::unique(columns));
        self
    }

    /// Gives it an index, named `<table>_<column>_index`.
    pub fn index(&mut self) -> &mut Self {
        let columns = vec![self.column.name.clone()];
        self.indexes.push(IndexBuilder::plain(columns));
        self
    }

    /// Gives it a check constraint. For one with a name, use
    /// [`TableBuilder::check`](super::TableBuilder::check).
    pub fn check(&mut self, condition: impl Condition) -> &mut Self {
        let check = CheckBuilder::new(condition.into_condition());
        self.checks.push(check);
        self
    }

    /// Gives it a foreign key to `"table.column"`, or to the `id` of `"table"`.
    ///
    /// It returns the key's options, so call it last. MySQL needs both columns to have the same
    /// type, so one that refers to `increments` must be [`unsigned`](Self::unsigned).
    ///
    /// ```
    /// # use yorm::{ErrorKind, row};
    /// # example_db::run(async |db| {
    /// db.schema()
    ///     .alter_table("posts", |t| {
    ///         t.integer("editor_id").unsigned().references("users");
    ///     })
    ///     .await?;
    ///
    /// let result = db.table("posts").update(row! { "editor_id" => 99 }).await;
    /// assert_eq!(result.unwrap_err().kind(), ErrorKind::ForeignKey);
    /// # Ok(()) });
    /// ```
    pub fn references(&mut self, target: &str) -> &mut ForeignKeyBuilder {
        let (table, column) = target.rsplit_once('.').unwrap_or((target, "id"));
        let key = ForeignKeyBuilder::new(
            vec![self.column.name.clone()],
            table.to_owned(),
            vec![column.to_owned()],
        );
        self.foreign_key.insert(key)
    }

    /// Makes a number unsigned on MySQL. The other engines ignore this.
    pub fn unsigned(&mut self) -> &mut Self {
        self.column.unsigned = true;
        self
    }

    /// Sets its comment. SQLite keeps no comments.
    pub fn comment(&mut self, comment: impl Into<String>) -> &mut Self {
        self.column.comment = Some(comment.into());
        self
    }

    /// Sets its collation, by which its text is compared and sorted. The names differ by engine.
    pub fn collate(&mut self, collation: impl Into<String>) -> &mut Self {
        self.column.collation = Some(collation.into());
        self
    }

    /// Puts it first in an existing table, on MySQL. The other engines ignore this.
    pub fn first(&mut self) -> &mut Self {
        self.after("")
    }

    /// Puts it after `column` in an existing table, on MySQL. The other engines ignore this.
    pub fn after(&mut self, column: impl Into<String>) -> &mut Self {
        self.column.after = Some(column.into());
        self
    }

    /// Sets the most characters that a `string` holds, or on MySQL the most bytes of a `binary`.
    /// SQLite records a string's length, and does not enforce it.
    ///
    /// ```
    /// # use yorm::schema::ColumnType;
    /// # example_db::run(async |db| {
    /// db.schema()
    ///     .alter_table("users", |t| {
    ///         t.string("country").length(2);
    ///     })
    ///     .await?;
    ///
    /// let users = db.schema().table("users").await?.unwrap();
    /// assert_eq!(users.column("country").unwrap().kind, ColumnType::String(2));
    /// # Ok(()) });
    /// ```
    pub fn length(&mut self, length: u32) -> &mut Self {
        match &mut self.column.kind {
            ColumnType::String(limit) => *limit = length,
            ColumnType::Binary(limit) => *limit = Some(length),
            _ => self.invalid_option = Some("length"),
        }
        self
    }

    /// Sets the digits of a `decimal`, or on MySQL of a `float` or a `double` too: `total` in all,
    /// of which `fraction` come after the point. SQLite ignores this.
    pub fn digits(&mut self, total: u32, fraction: u32) -> &mut Self {
        match &mut self.column.kind {
            ColumnType::Float(digits)
            | ColumnType::Double(digits)
            | ColumnType::Decimal(digits) => *digits = Some((total, fraction)),
            _ => self.invalid_option = Some("digits"),
        }
        self
    }

    /// Sets how many digits of a second a time keeps. Without this Postgres keeps 6, and MySQL
    /// none. SQLite ignores it.
    pub fn precision(&mut self, digits: u32) -> &mut Self {
        match &mut self.column.kind {
            ColumnType::Time(precision)
            | ColumnType::DateTime(precision)
            | ColumnType::Timestamp(precision)
            | ColumnType::LocalDateTime(precision) => *precision = Some(digits),
            _ => self.invalid_option = Some("precision"),
        }
        self
    }

    /// Makes an [`enumeration`](super::TableBuilder::enumeration) a type of this name on Postgres.
    /// The other engines ignore this.
    ///
    /// The type is created if it is missing, so columns can share it. If it exists with other
    /// values, the change fails.
    pub fn native(&mut self, name: impl Into<String>) -> &mut Self {
        match self.column.kind.values() {
            Some(values) => self.column.kind = ColumnType::NativeEnum(name.into(), values.to_vec()),
            None => self.invalid_option = Some("native"),
        }
        self
    }

    /// Changes the existing column of this name to be exactly as described, and adds none.
    ///
    /// A default or a `not_null` that is not repeated is lost. The column's keys stay.
    ///
    /// ```
    /// # use yorm::schema::ColumnType;
    /// # example_db::run(async |db| {
    /// db.schema()
    ///     .alter_table("posts", |t| {
    ///         t.big_integer("views").not_null().alter();
    ///     })
    ///     .await?;
    ///
    /// let posts = db.schema().table("posts").await?.unwrap();
    /// let views = posts.column("views").unwrap();
    /// assert_eq!(views.kind, ColumnType::BigInt);
    /// assert_eq!(views.default, None);
    /// # Ok(()) });
    /// ```
    pub fn alter(&mut self) -> &mut Self {
        self.alters_existing = true;
        self
    }

    /// The alteration for the column itself, and then those for its keys, indexes and checks.
    pub(super) fn finish(self, table: &str, flavor: Flavor) -> Result<Vec<Alteration>> {
        let mut column = self.column;
        let name = column.name.clone();

        if let Some(option) = self.invalid_option {
            return Err(Error::invalid(format!(
                "the type of the column {table}.{name} has no `{option}`"
            )));
        }
        if let Some(expression) = &self.generated {
            column.generated = Some(inline_sql(flavor, expression)?);
        }
        if let Some(default) = &self.default {
            column.default = default_value(flavor, default)?;
        }

        let mut alterations = Vec::new();
        if self.alters_existing {
            alterations.push(Alteration::AlterColumn(column));
        } else {
            alterations.push(Alteration::AddColumn(column));
        }

        if self.is_primary {
            alterations.push(Alteration::AddPrimaryKey(PrimaryKey::unnamed(vec![name])));
        }
        for index in self.indexes {
            alterations.push(index.finish(table, flavor)?);
        }
        if let Some(key) = self.foreign_key {
            alterations.push(key.finish(table));
        }
        for check in self.checks {
            alterations.push(check.finish(flavor)?);
        }

        Ok(alterations)
    }
}

/// A default of NULL is the same as none.
fn default_value(flavor: Flavor, expr: &Expr) -> Result<Option<DefaultValue>> {
    let default = match &expr.0 {
        ExprNode::Value(Value::Null) => return Ok(None),
        ExprNode::Value(value) if can_be_quoted_text(value) => {
            DefaultValue::Literal(value.to_string())
        }
        ExprNode::Now => DefaultValue::Now,
        ExprNode::Uuid => DefaultValue::Uuid,
        _ => DefaultValue::Sql(inline_sql(flavor, expr)?),
    };
    Ok(Some(default))
}

/// Bytes and arrays need each engine's own syntax, and an invalid value must become its error.
fn can_be_quoted_text(value: &Value) -> bool {
    !matches!(value, Value::Bytes(_) | Value::Array(_) | Value::Invalid(_))
}
