//! The options of indexes, foreign keys and checks.

use super::inline;
use crate::Result;
use crate::schema::operation::{Alteration, generated_name};
use crate::schema::{Action, Check, ForeignKey, Index};
use crate::sql::{Condition, Expr, Flavor};

/// One name, or an array, a slice or a `Vec` of them.
pub trait Names {
    /// Converts them.
    fn into_names(self) -> Vec<String>;
}

impl Names for &str {
    fn into_names(self) -> Vec<String> {
        vec![self.to_owned()]
    }
}

impl<T: AsRef<str>> Names for &[T] {
    fn into_names(self) -> Vec<String> {
        self.iter().map(|name| name.as_ref().to_owned()).collect()
    }
}

impl<T: AsRef<str>, const N: usize> Names for [T; N] {
    fn into_names(self) -> Vec<String> {
        self.as_slice().into_names()
    }
}

impl<T: AsRef<str>> Names for Vec<T> {
    fn into_names(self) -> Vec<String> {
        self.as_slice().into_names()
    }
}

/// The options of an index or a unique constraint.
#[derive(Debug)]
pub struct IndexBuilder {
    index: Index,
    predicate: Option<Expr>,
}

impl IndexBuilder {
    pub(super) fn new(columns: Vec<String>, unique: bool) -> Self {
        Self {
            index: Index {
                columns,
                unique,
                ..Index::default()
            },
            predicate: None,
        }
    }

    /// Names it.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.index.name = name.into();
        self
    }

    /// Makes it a partial index, of the rows where this holds. MySQL refuses it.
    pub fn filter(&mut self, condition: impl Condition) -> &mut Self {
        self.predicate = Some(condition.into_condition());
        self
    }

    /// Its kind: `gin` or `hash` and the like on Postgres, `fulltext`, `spatial` or `hash` on MySQL.
    pub fn using(&mut self, method: impl Into<String>) -> &mut Self {
        self.index.method = Some(method.into().to_lowercase()).filter(|method| method != "btree");
        self
    }

    pub(super) fn named_for(mut self, table: &str) -> Index {
        if self.index.name.is_empty() {
            self.index.name = generated_name(
                table,
                &self.index.columns,
                if self.index.unique { "unique" } else { "index" },
            );
        }
        self.index
    }

    pub(super) fn finish(mut self, table: &str, flavor: Flavor) -> Result<Alteration> {
        self.index.predicate = self
            .predicate
            .as_ref()
            .map(|predicate| inline(flavor, predicate))
            .transpose()?;
        Ok(Alteration::AddIndex(self.named_for(table)))
    }
}

/// The options of a foreign key.
#[derive(Debug)]
pub struct ForeignKeyBuilder(pub(super) ForeignKey);

impl ForeignKeyBuilder {
    /// Names it.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.0.name = name.into();
        self
    }

    /// What a delete of the row that is referred to does.
    pub fn on_delete(&mut self, action: Action) -> &mut Self {
        self.0.on_delete = action;
        self
    }

    /// What a change of the key that is referred to does.
    pub fn on_update(&mut self, action: Action) -> &mut Self {
        self.0.on_update = action;
        self
    }

    /// Has it checked at the commit. MySQL refuses it.
    pub fn deferred(&mut self) -> &mut Self {
        self.0.deferred = true;
        self
    }

    pub(super) fn finish(mut self, table: &str) -> Alteration {
        if self.0.name.is_empty() {
            self.0.name = generated_name(table, &self.0.columns, "foreign");
        }
        Alteration::AddForeignKey(self.0)
    }
}

/// The options of a check constraint.
#[derive(Debug)]
pub struct CheckBuilder {
    pub(super) name: Option<String>,
    pub(super) condition: Expr,
}

impl CheckBuilder {
    /// Names it, so that it can be dropped.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = Some(name.into());
        self
    }

    pub(super) fn finish(self, flavor: Flavor) -> Result<Alteration> {
        Ok(Alteration::AddCheck(Check {
            name: self.name,
            condition: inline(flavor, &self.condition)?,
        }))
    }
}
