//! The alterations to a table's columns and primary key, in an order that every engine accepts.

use super::types::{same_type, widens};
use super::{Difference, TableComparison, has_comment};
use crate::schema::{Alteration, Column, DefaultValue, type_sql};
use crate::schema_file::default_value::parse_default;
use crate::schema_file::engine::capabilities;
use crate::seed::Notation;
use crate::{Engine, Result};

/// Alterations of columns that stay, on either side of a change of the primary key.
#[derive(Default)]
struct AlteredColumns {
    before_key: Vec<Difference>,
    after_key: Vec<Difference>,
}

impl TableComparison<'_> {
    pub(super) fn column_differences(&self) -> Result<Vec<Difference>> {
        let altered = self.altered_columns()?;
        let (auto_increment, plain): (Vec<_>, Vec<_>) = self
            .new
            .columns
            .iter()
            .filter(|column| self.old.column(&column.name).is_none())
            .partition(|column| column.auto_increment);

        let mut differences = altered.before_key;
        differences.extend(plain.into_iter().map(|column| self.add_column(column)));

        // An auto-increment column is to be the primary key, so the old key must go first.
        differences.extend(self.drop_primary_key());
        for column in auto_increment {
            differences.push(self.add_column(column));
        }
        differences.extend(self.add_primary_key());

        differences.extend(altered.after_key);
        differences.extend(self.dropped_columns());

        Ok(differences)
    }

    fn altered_columns(&self) -> Result<AlteredColumns> {
        let mut altered = AlteredColumns::default();

        for described in &self.new.columns {
            let Some(current) = self.old.column(&described.name) else {
                continue;
            };
            let wanted = self.wanted_column(current, described)?;

            // A column can become nullable only once it is out of the key, and can count up only
            // once it is in.
            let leaves_key = wanted.nullable && self.old.key().contains(&wanted.name);
            let list = if self.is_rekeyed() && (leaves_key || wanted.auto_increment) {
                &mut altered.after_key
            } else {
                &mut altered.before_key
            };

            list.extend(self.alter_column(current, wanted)?);
        }

        Ok(altered)
    }

    /// The column as the file describes it. What a file cannot say, or does not, stays as it is.
    fn wanted_column(&self, current: &Column, described: &Column) -> Result<Column> {
        let capabilities = capabilities(self.engine);
        let keeps_type = same_type(self.engine, current, described)?;
        let mut wanted = described.clone();

        // A file could have given a constant default, so one that it lacks is to go. An expression
        // stays, unless the type that it was written for changes.
        let has_constant_default = matches!(current.default, Some(DefaultValue::Literal(_)));
        if described.default.is_none() && !has_constant_default && keeps_type {
            wanted.default = current.default.clone();
        }
        if keeps_type && wanted.on_update.is_none() {
            wanted.on_update = current.on_update.clone();
        }

        if has_comment(
            self.engine,
            current.comment.as_deref(),
            described.comment.as_deref(),
        ) {
            wanted.comment = current.comment.clone();
        }

        wanted.collation = if keeps_type || described.kind.is_text() {
            current.collation.clone()
        } else {
            None
        };

        if capabilities.integer_key_always_increments
            && current.auto_increment
            && !self.is_rekeyed()
            && described.kind.is_integer()
        {
            wanted.auto_increment = true;
        }

        Ok(wanted)
    }

    /// Returns `None` if there is nothing to alter.
    fn alter_column(&self, current: &Column, wanted: Column) -> Result<Option<Difference>> {
        let is_retyped = !same_type(self.engine, current, &wanted)?;

        let mut changes = Vec::new();
        if is_retyped {
            changes.push(format!("type {}", describe_type(self.engine, &wanted)?));
        }
        changes.extend(
            other_changes(current, &wanted)
                .into_iter()
                .map(String::from),
        );

        // No format can describe a generated column, and altering one would make it a plain one.
        if changes.is_empty() || current.generated.is_some() {
            return Ok(None);
        }

        let loss = if is_retyped && !widens(current, &wanted) {
            let old_type = type_sql(self.engine, current).unwrap_or_default();
            Some(format!("not every {old_type} fits the new type"))
        } else {
            None
        };

        let table = &self.new.name;
        Ok(Some(Difference {
            description: format!("alter {table}.{}: {}", wanted.name, changes.join(", ")),
            alteration: Alteration::AlterColumn(wanted),
            loss,
        }))
    }

    fn add_column(&self, column: &Column) -> Difference {
        Difference::lossless(
            Alteration::AddColumn(column.clone()),
            format!("add the column {}.{}", self.new.name, column.name),
        )
    }

    fn drop_primary_key(&self) -> Vec<Difference> {
        if !self.is_rekeyed() || self.old.primary_key.is_none() {
            return Vec::new();
        }

        let table = &self.new.name;
        let mut differences = Vec::new();

        // This goes even for a column that is about to be dropped.
        if capabilities(self.engine).auto_increment_needs_key {
            for column in self.old.columns.iter().filter(|old| old.auto_increment) {
                let plain = Column {
                    auto_increment: false,
                    ..column.clone()
                };
                differences.push(Difference::lossless(
                    Alteration::AlterColumn(plain),
                    format!("stop counting {table}.{}", column.name),
                ));
            }
        }

        differences.push(Difference::lossless(
            Alteration::DropPrimaryKey,
            format!("drop the primary key of {table}"),
        ));

        differences
    }

    fn add_primary_key(&self) -> Option<Difference> {
        if !self.is_rekeyed() {
            return None;
        }

        let key = self.new.primary_key.as_ref()?;
        let columns = key.columns.join(", ");

        Some(Difference::lossless(
            Alteration::AddPrimaryKey(key.clone()),
            format!("add a primary key {} ({columns})", self.new.name),
        ))
    }

    /// Generated columns stay, since no format can describe them.
    fn dropped_columns(&self) -> Vec<Difference> {
        let mut dropped = Vec::new();

        for column in &self.old.columns {
            if self.new.column(&column.name).is_none() && column.generated.is_none() {
                dropped.push(Difference {
                    alteration: Alteration::DropColumn(column.name.clone()),
                    description: format!("drop the column {}.{}", self.new.name, column.name),
                    loss: Some("its values are lost".to_owned()),
                });
            }
        }

        dropped
    }
}

fn describe_type(engine: Engine, column: &Column) -> Result<String> {
    match column.kind.values() {
        Some(values) => Ok(format!("enum ({})", values.join(", "))),
        None => type_sql(engine, column),
    }
}

/// What differs apart from the type, in words.
fn other_changes(current: &Column, wanted: &Column) -> Vec<&'static str> {
    let mut changes = Vec::new();

    if wanted.nullable && !current.nullable {
        changes.push("nullable");
    }
    if !wanted.nullable && current.nullable {
        changes.push("not null");
    }
    if !same_default(current, wanted) {
        changes.push("default");
    }
    if wanted.auto_increment != current.auto_increment {
        changes.push("auto-increment");
    }
    if wanted.comment != current.comment {
        changes.push("comment");
    }

    changes
}

/// Constants are compared as values, because an engine may give `1.5` back as `1.500`.
fn same_default(current: &Column, wanted: &Column) -> bool {
    if current.default == wanted.default {
        return true;
    }

    let (Some(DefaultValue::Literal(old)), Some(DefaultValue::Literal(new))) =
        (&current.default, &wanted.default)
    else {
        return false;
    };

    let old = parse_default(old, &wanted.kind, Notation::Csv);
    let new = parse_default(new, &wanted.kind, Notation::Csv);
    old.is_ok() && old == new
}
