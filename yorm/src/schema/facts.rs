//! Describes a schema as a set of lines, so that two schemas can be compared and the difference
//! shown to a person.

use std::collections::BTreeSet;

use super::{Column, ForeignKey, Index, Schema, Table};

impl Schema {
    /// One line for each thing in the schema. The order of a table's columns does not count.
    pub(crate) fn facts(&self) -> BTreeSet<String> {
        let mut facts = BTreeSet::new();

        for table in &self.tables {
            if !table.is_bookkeeping {
                add_table_facts(&mut facts, table);
            }
        }
        for view in &self.views {
            facts.insert(format!("view {}: {}", view.name, view.definition));
        }
        for (kind, name, definition) in &self.other_objects {
            facts.insert(format!("{kind} {name}: {definition}"));
        }

        facts
    }
}

fn add_table_facts(facts: &mut BTreeSet<String>, table: &Table) {
    let name = &table.name;

    let mut table_fact = format!("table {name}");
    push_detail(&mut table_fact, "commented", table.comment.as_deref());
    facts.insert(table_fact);

    for column in &table.columns {
        facts.insert(column_fact(name, column));
    }
    if let Some(key) = &table.primary_key {
        let columns = key.columns.join(", ");
        facts.insert(format!("primary key of {name} ({columns})"));
    }
    for index in &table.indexes {
        facts.insert(index_fact(name, index));
    }
    for key in &table.foreign_keys {
        facts.insert(foreign_key_fact(name, key));
    }
    for check in &table.checks {
        facts.insert(format!("check on {name}: {}", check.condition));
    }
}

fn column_fact(table: &str, column: &Column) -> String {
    let mut fact = format!("column {table}.{} {:?}", column.name, column.kind);

    if !column.nullable {
        fact += " not null";
    }
    if column.auto_increment {
        fact += " auto-increment";
    }
    if column.unsigned {
        fact += " unsigned";
    }
    if let Some(default) = &column.default {
        fact += &format!(" default {default:?}");
    }
    push_detail(&mut fact, "as", column.generated.as_deref());
    push_detail(&mut fact, "collate", column.collation.as_deref());
    push_detail(&mut fact, "commented", column.comment.as_deref());

    fact
}

fn index_fact(table: &str, index: &Index) -> String {
    let kind = if index.unique {
        "unique index"
    } else {
        "index"
    };
    let columns = index.columns.join(", ");

    let mut fact = format!("{kind} {} on {table} ({columns})", index.name);
    push_detail(&mut fact, "using", index.method.as_deref());
    push_detail(&mut fact, "where", index.predicate.as_deref());
    fact
}

fn foreign_key_fact(table: &str, key: &ForeignKey) -> String {
    format!(
        "foreign key {table} ({}) to {} ({}) on delete {} on update {}",
        key.columns.join(", "),
        key.table,
        key.references.join(", "),
        key.on_delete.sql(),
        key.on_update.sql()
    )
}

fn push_detail(fact: &mut String, label: &str, detail: Option<&str>) {
    if let Some(detail) = detail {
        *fact += &format!(" {label} {detail}");
    }
}
