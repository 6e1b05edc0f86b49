//! Completes a file's tables with what the database has and the file has no way to say.
//!
//! The measure is the database's own dump. Where a file says what the dump says, it asks for no
//! change, however much the dump had to leave out. So the plan for an unedited dump is empty, and
//! an edit changes only what was edited.

use crate::Engine;
use crate::schema::{Column, DefaultValue, ForeignKey, Index, Schema, Table};
use crate::schema_file::compare::{has_index, same_foreign_key, same_type};
use crate::schema_file::dump::same_option;
use crate::schema_file::{Format, SchemaFile};

/// `written` is the schema as the file has it. `wanted` has the same tables, and is completed.
pub(super) fn keep_unsaid(
    engine: Engine,
    format: Format,
    live: &Schema,
    written: &Schema,
    wanted: &mut Schema,
) {
    // A database without tables has no dump to read, and nothing to keep.
    let dump = SchemaFile::from(live.clone()).dump(engine);
    let dumped = SchemaFile::parse("dump.json", &dump.text, Some(Format::Ksdf)).ok();

    for (written, wanted) in written.tables.iter().zip(&mut wanted.tables) {
        let Some(live) = live.table(&written.name) else {
            continue;
        };

        // A table that no dump would have is taken to be all that a file can say.
        let dumped = dumped
            .as_ref()
            .and_then(|file| file.schema.table(&live.name));
        let versions = TableVersions {
            engine,
            format,
            live,
            dumped,
            written,
        };

        if let Some(dumped) = dumped {
            versions.keep_columns(dumped, wanted);
            versions.keep_indexes(dumped, wanted);
        }
        versions.keep_foreign_keys(wanted);
    }
}

/// One table in the database, in the database's dump, and in the file.
struct TableVersions<'a> {
    engine: Engine,
    format: Format,
    live: &'a Table,
    dumped: Option<&'a Table>,
    written: &'a Table,
}

impl TableVersions<'_> {
    fn keep_columns(&self, dumped: &Table, wanted: &mut Table) {
        let keeps_key = self.written.key() == dumped.key();
        if keeps_key {
            wanted.primary_key.clone_from(&self.live.primary_key);
        }

        for live in &self.live.columns {
            let name = &live.name;
            let column = wanted
                .columns
                .iter_mut()
                .find(|column| column.name == *name);

            match (column, dumped.column(name)) {
                (Some(column), Some(dumped)) => self.keep_details(live, dumped, keeps_key, column),
                // The other formats can have a name that begins with `_`.
                (None, None) if self.format == Format::Ksdf || !name.starts_with('_') => {
                    wanted.columns.push(live.clone());
                }
                _ => {}
            }
        }
    }

    fn keep_details(&self, live: &Column, dumped: &Column, keeps_key: bool, wanted: &mut Column) {
        let Some(written) = self.written.column(&live.name) else {
            return;
        };
        let keeps_type = same_type(self.engine, dumped, written).unwrap_or(false);

        if keeps_type {
            wanted.kind = live.kind.clone();
            wanted.unsigned = live.unsigned;
            wanted.enum_check.clone_from(&live.enum_check);
        }

        // A default that is an expression is kept by the comparison itself.
        let has_constant_default = matches!(live.default, Some(DefaultValue::Literal(_)));
        if keeps_type && has_constant_default && written.default == dumped.default {
            wanted.default.clone_from(&live.default);
        }

        let can_count = keeps_type || written.kind.is_integer();
        if keeps_key && can_count && written.auto_increment == dumped.auto_increment {
            wanted.auto_increment = live.auto_increment;
        }
        if keeps_key && written.nullable == dumped.nullable {
            wanted.nullable = live.nullable;
        }
    }

    fn keep_indexes(&self, dumped: &Table, wanted: &mut Table) {
        // This format lists its indexes, and so can have any number on any columns.
        if self.format == Format::JsonToKnex {
            return;
        }

        for index in &self.live.indexes {
            let is_unsaid = !has_index(self.engine, dumped, index) || self.is_crowded_out(index);

            if is_unsaid && has_columns(wanted, &index.columns) {
                wanted.indexes.push(index.clone());
            }
        }
    }

    /// Whether the file needs the option that would describe this index for another that exists.
    fn is_crowded_out(&self, index: &Index) -> bool {
        let mut written = self.written.indexes.iter();

        written.any(|other| same_option(other, index) && has_index(self.engine, self.live, other))
    }

    fn keep_foreign_keys(&self, wanted: &mut Table) {
        for key in &self.live.foreign_keys {
            let is_unsaid = match self.dumped {
                Some(dumped) => !self.has_key(dumped, key),
                None => key.columns.len() > 1,
            };
            let is_replaced = self.written.foreign_keys.iter().any(|other| {
                other.columns == key.columns
                    && other.table == key.table
                    && !self.has_key(self.live, other)
            });

            if is_unsaid
                && !is_replaced
                && !self.has_key(wanted, key)
                && has_columns(wanted, &key.columns)
            {
                wanted.foreign_keys.push(key.clone());
            }
        }
    }

    fn has_key(&self, table: &Table, key: &ForeignKey) -> bool {
        let mut keys = table.foreign_keys.iter();

        keys.any(|other| same_foreign_key(self.engine, key, other))
    }
}

fn has_columns(table: &Table, names: &[String]) -> bool {
    names.iter().all(|name| table.column(name).is_some())
}
