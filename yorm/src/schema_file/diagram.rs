//! Draws a schema as a Mermaid entity diagram.

use super::SchemaFile;
use crate::schema::{ColumnType, Table};

/// Mermaid takes only such words for a column's type and name.
fn word(text: &str) -> String {
    let word: String = text
        .chars()
        .map(|c| if c.is_alphanumeric() { c } else { '_' })
        .collect();
    let is_reserved = ["pk", "fk", "uk"].contains(&word.to_lowercase().as_str());
    if word.starts_with(char::is_alphabetic) && !is_reserved {
        word
    } else {
        format!("_{word}")
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace(['"', '%', '\\', '\n', '\r'], "_"))
}

fn is_unique(table: &Table, columns: &[String]) -> bool {
    table.key() == columns
        || table
            .indexes
            .iter()
            .any(|index| index.unique && index.predicate.is_none() && index.columns == columns)
}

impl SchemaFile {
    /// A Mermaid `erDiagram` of its tables and foreign keys.
    pub fn diagram(&self) -> String {
        let mut lines = vec!["erDiagram".to_owned()];
        for table in &self.schema.tables {
            lines.push(format!("    {} {{", quoted(&table.name)));
            for column in &table.columns {
                let kind = match &column.kind {
                    ColumnType::Specific(name) | ColumnType::NativeEnum(name, _) => name.clone(),
                    other => format!("{other:?}")
                        .split('(')
                        .next()
                        .unwrap_or_default()
                        .to_lowercase(),
                };
                let (name, is_key) = (
                    std::slice::from_ref(&column.name),
                    table.key().contains(&column.name),
                );
                let keys = [
                    ("PK", is_key),
                    (
                        "FK",
                        table
                            .foreign_keys
                            .iter()
                            .any(|key| key.columns.contains(&column.name)),
                    ),
                    ("UK", !is_key && is_unique(table, name)),
                ];
                let keys: Vec<_> = keys
                    .into_iter()
                    .filter(|(_, is)| *is)
                    .map(|(key, _)| key)
                    .collect();
                lines.push(
                    format!(
                        "        {} {} {}",
                        word(&kind),
                        word(&column.name),
                        keys.join(", ")
                    )
                    .trim_end()
                    .to_owned(),
                );
            }
            lines.push("    }".to_owned());
        }
        for (table, key) in self
            .schema
            .tables
            .iter()
            .flat_map(|table| table.foreign_keys.iter().map(move |key| (table, key)))
        {
            let is_optional = key
                .columns
                .iter()
                .any(|name| table.column(name).is_some_and(|column| column.nullable));
            let (parent, child) = (
                if is_optional { "|o" } else { "||" },
                if is_unique(table, &key.columns) {
                    "o|"
                } else {
                    "o{"
                },
            );
            lines.push(format!(
                "    {} {parent}--{child} {} : {}",
                quoted(&key.table),
                quoted(&table.name),
                quoted(&key.columns.join(", "))
            ));
        }
        lines.join("\n") + "\n"
    }
}
