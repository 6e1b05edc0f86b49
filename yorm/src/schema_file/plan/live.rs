//! Finds a file's tables in the database, and refuses a plan that the database would not allow.

use crate::schema::{Column, CustomType, Schema, Table};
use crate::schema_file::compare::TableComparison;
use crate::schema_file::engine::capabilities;
use crate::{Db, Engine, Error, Result};

/// The schema of the database that a plan is for.
pub(super) struct LiveSchema {
    engine: Engine,
    pub(super) schema: Schema,
}

/// Something that must be there before a file's tables can be made.
#[derive(PartialEq)]
pub(super) struct Prerequisite {
    /// `schema` or `extension`.
    pub(super) kind: &'static str,
    pub(super) name: String,
}

impl LiveSchema {
    pub(super) async fn inspect(db: &Db) -> Result<Self> {
        Ok(Self {
            engine: db.engine(),
            schema: db.schema().inspect().await?,
        })
    }

    /// The table that the engine would take this name for.
    pub(super) fn find(&self, name: &str) -> Option<&Table> {
        let exact = self.schema.table(name);
        if exact.is_some() || !capabilities(self.engine).table_names_ignore_case {
            return exact;
        }

        let mut tables = self.schema.tables.iter();
        tables.find(|table| table.name.eq_ignore_ascii_case(name))
    }

    /// The file's schema, with the names of existing tables in the case that the database has them.
    pub(super) fn with_existing_names(&self, file: &Schema) -> Schema {
        let respell = |name: &mut String| {
            if let Some(existing) = self.find(name) {
                name.clone_from(&existing.name);
            }
        };

        let mut schema = file.clone();
        for table in &mut schema.tables {
            respell(&mut table.name);
            for key in &mut table.foreign_keys {
                respell(&mut key.table);
            }
        }

        schema
    }

    /// The file's schema with the signs of the existing auto-increment columns.
    ///
    /// No file can say whether such a column has a sign, so one that exists keeps what it has. So
    /// do the columns that refer to it.
    pub(super) fn with_existing_signs(&self, file: &Schema) -> Schema {
        let mut wanted = file.clone();

        for table in &mut wanted.tables {
            for column in &mut table.columns {
                let key = table
                    .foreign_keys
                    .iter()
                    .find(|key| key.columns == [column.name.as_str()]);

                if let Some(existing) = self.kept_auto_increment(file, &table.name, &column.name) {
                    column.unsigned = existing.unsigned;
                } else if let Some(key) = key
                    && let Some(referred) =
                        self.kept_auto_increment(file, &key.table, &key.references[0])
                {
                    column.unsigned = referred.unsigned;
                }
            }
        }

        wanted
    }

    /// An existing column, if it counts up now and the file does not put an end to that.
    fn kept_auto_increment(&self, file: &Schema, table: &str, column: &str) -> Option<&Column> {
        if let Some(described) = file.table(table)
            && !described.column(column)?.auto_increment
        {
            return None;
        }

        let existing = self.schema.table(table)?.column(column);
        existing.filter(|existing| existing.auto_increment)
    }

    /// The schemas and extensions that the tables need, and the database lacks.
    pub(super) fn missing_prerequisites(&self, wanted: &Schema) -> Vec<Prerequisite> {
        let capabilities = capabilities(self.engine);
        let mut needed = Vec::new();

        for table in &wanted.tables {
            // The schema that comes with a database is not listed among its objects.
            if capabilities.has_schemas
                && let Some((schema, _)) = table.name.split_once('.')
                && schema != "public"
                && self.find(&table.name).is_none()
            {
                needed.push(("schema", schema));
            }

            for column in &table.columns {
                if capabilities.has_extensions
                    && let Some(CustomType::OfExtension(name)) = &column.custom_type
                {
                    needed.push(("extension", name.as_str()));
                }
            }
        }

        let mut missing = Vec::new();
        for (kind, name) in needed {
            let mut objects = self.schema.other_objects.iter();
            let exists = objects.any(|object| object.0 == kind && object.1 == name);

            let prerequisite = Prerequisite {
                kind,
                name: name.to_owned(),
            };
            if !exists && !missing.contains(&prerequisite) {
                missing.push(prerequisite);
            }
        }

        missing
    }

    /// Fails if a foreign key of the file leads to no table.
    pub(super) fn check_targets_exist(&self, file: &Schema) -> Result<()> {
        for table in &file.tables {
            for key in &table.foreign_keys {
                if file.table(&key.table).is_none() && self.find(&key.table).is_none() {
                    return Err(Error::invalid(format!(
                        "{}.{} refers to the table `{}`, \
                         which is neither in the file nor in the database",
                        table.name, key.columns[0], key.table
                    )));
                }
            }
        }

        Ok(())
    }

    /// Fails if a column is to get another type while a table outside the file refers to it, on an
    /// engine that would refuse that halfway through the plan.
    pub(super) fn check_types_can_change(&self, wanted: &Schema) -> Result<()> {
        let engine = self.engine;
        if !capabilities(engine).foreign_key_pins_type {
            return Ok(());
        }

        for table in self.tables_outside(wanted) {
            for key in &table.foreign_keys {
                let Some(old) = self.schema.table(&key.table) else {
                    continue;
                };
                let Some(new) = wanted.table(&key.table) else {
                    continue;
                };

                let target = TableComparison { engine, old, new };
                if let Some(column) = key.references.iter().find(|name| target.is_retyped(name)) {
                    let error = Error::invalid(format!(
                        "the type of {}.{column} cannot change, \
                         because {} refers to it and is not in the file",
                        key.table, table.name
                    ));
                    return Err(error.hint("add that table to the file"));
                }
            }
        }

        Ok(())
    }

    /// Fails if a table outside the file refers to one in it.
    pub(super) fn check_tables_can_be_dropped(&self, file: &Schema) -> Result<()> {
        for table in self.tables_outside(file) {
            for key in &table.foreign_keys {
                if file.table(&key.table).is_some() {
                    return Err(Error::invalid(format!(
                        "{} cannot be dropped, because {} refers to it and is not in the file",
                        key.table, table.name
                    )));
                }
            }
        }

        Ok(())
    }

    fn tables_outside<'a>(&'a self, file: &'a Schema) -> impl Iterator<Item = &'a Table> {
        let tables = self.schema.tables.iter();
        tables.filter(|table| file.table(&table.name).is_none())
    }
}
