//! What the derive knows about a model.

#![allow(missing_docs, reason = "only the derive sees these")]

use futures_util::future::BoxFuture;

use crate::sql::{Expr, Name, Node, Table, all_of};
use crate::{Db, Error, ErrorKind, FromValue, Result, Value};

pub struct Meta {
    pub name: &'static str,
    /// The name in snake case, and `_id`.
    pub foreign_key: &'static str,
    pub schema: Option<&'static str>,
    pub table: &'static str,
    pub is_named_by_convention: bool,
    pub columns: &'static [ColumnMeta],
    /// The columns that refer to another model, each with what makes one and gives its key.
    pub parents: &'static [(usize, MakeParent)],
}

type MakeParent = fn(Db, usize) -> BoxFuture<'static, Result<Value>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    Key,
    CreatedAt,
    UpdatedAt,
    DeletedAt,
    Version,
    ReadOnly,
}

pub struct ColumnMeta {
    pub field: &'static str,
    pub name: &'static str,
    pub role: Role,
    /// A new record must be given it.
    pub is_required: bool,
    pub is_nullable: bool,
    pub is_hidden: bool,
    pub is_guarded: bool,
    pub is_lazy: bool,
    /// It is given when the record is created, and never changes.
    pub is_immutable: bool,
    pub is_json: bool,
    /// Makes a key.
    pub generate: Option<fn() -> Value>,
    /// Converts a value to the field's type and back, so that it compares with the field's own.
    pub normalize: fn(Value) -> Result<Value>,
    /// A factory's value for the record with this number.
    pub sample: fn(u64) -> Option<Value>,
}

pub fn normalize<T: FromValue + Into<Value>>(value: Value) -> Result<Value> {
    T::from_value(value).map(Into::into)
}

pub fn sample<T: FromValue>(_: u64) -> Option<Value> {
    T::sample()
}

impl ColumnMeta {
    pub(super) fn is_fixed(&self) -> bool {
        self.is_immutable || self.role == Role::ReadOnly
    }
}

impl Meta {
    pub(super) fn table_name(&self) -> Name {
        Name {
            path: self.schema.into_iter().map(Into::into).collect(),
            last: self.table.into(),
        }
    }

    pub(super) fn source(&self) -> Table {
        Table::named(self.table_name())
    }

    /// A column, after its table's name.
    pub(super) fn qualified(&self, column: &'static str) -> Expr {
        Expr(Node::Column(Name {
            path: vec![self.table.into()],
            last: column.into(),
        }))
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = usize> + Clone {
        (0..self.columns.len()).filter(move |index| self.columns[*index].role == role)
    }

    pub(super) fn first_with(&self, role: Role) -> Option<&'static str> {
        self.with_role(role)
            .next()
            .map(|index| self.columns[index].name)
    }

    /// The column that relations refer to unless they say otherwise.
    pub fn key(&self) -> &'static str {
        let mut keys = self.with_role(Role::Key);
        keys.next()
            .filter(|_| keys.next().is_none())
            .map_or("(a key of several columns)", |index| {
                self.columns[index].name
            })
    }

    pub(super) fn has_key(&self, values: impl IntoIterator<Item = Value>) -> Expr {
        all_of(
            self.with_role(Role::Key)
                .zip(values)
                .map(|(index, value)| self.qualified(self.columns[index].name).eq(value)),
        )
    }

    /// The column with this name, or of the field with this name.
    pub(super) fn position(&self, name: &str) -> Result<usize> {
        let found = self
            .columns
            .iter()
            .position(|column| column.name == name)
            .or_else(|| self.columns.iter().position(|column| column.field == name));
        found.ok_or_else(|| {
            Error::invalid(format!(
                "a relation needs the column `{name}` of {}, which has no such field",
                self.name
            ))
            .hint("name the right one in the relation's `#[yorm(…)]`")
        })
    }

    pub(super) fn explain(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::UndefinedTable if self.is_named_by_convention && error.as_database().is_some_and(|report| report.message().contains(self.table)) => error.hint(format_args!(
                "the table of {} is taken to be `{}`; choose another with #[yorm(snake_case)] or #[yorm(table = \"…\")]",
                self.name, self.table
            )),
            _ => error,
        }
    }
}
