//! Draws a schema as a Mermaid entity diagram.

use super::file::SchemaFile;
use crate::schema::{Column, ColumnType, ForeignKey, Table};

/// Mermaid would take a type or a name that is one of these for the mark of a key.
const RESERVED_WORDS: [&str; 3] = ["pk", "fk", "uk"];

impl SchemaFile {
    /// Returns the source of a [Mermaid](https://mermaid.js.org) `erDiagram`, with a box for each
    /// table and a line for each foreign key.
    ///
    /// ```
    /// let text = "
    /// authors:
    ///   id: { type: integer, increments: true }
    /// books:
    ///   author_id: { type: integer, references: authors.id }
    /// ";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    ///
    /// let expected = r#"erDiagram
    ///     "authors" {
    ///         integer id PK
    ///     }
    ///     "books" {
    ///         integer author_id FK
    ///     }
    ///     "authors" ||--o{ "books" : "author_id"
    /// "#;
    /// assert_eq!(file.diagram(), expected);
    /// # Ok::<(), yorm::Error>(())
    /// ```
    pub fn diagram(&self) -> String {
        let mut diagram = String::from("erDiagram\n");

        for table in &self.schema.tables {
            diagram += &format!("    {} {{\n", quoted(&table.name));
            for column in &table.columns {
                diagram += &format!("        {}\n", column_line(table, column));
            }
            diagram += "    }\n";
        }

        for table in &self.schema.tables {
            for key in &table.foreign_keys {
                diagram += &format!("    {}\n", relationship_line(table, key));
            }
        }

        diagram
    }
}

/// Such as `bigint bee_id PK, FK`.
fn column_line(table: &Table, column: &Column) -> String {
    let line = format!("{} {}", word(&type_label(&column.kind)), word(&column.name));
    let marks = key_marks(table, &column.name);

    if marks.is_empty() {
        line
    } else {
        format!("{line} {}", marks.join(", "))
    }
}

/// The name of a type, without its size.
fn type_label(kind: &ColumnType) -> String {
    if let ColumnType::Specific(name) | ColumnType::NativeEnum(name, _) = kind {
        return name.clone();
    }

    let debug = format!("{kind:?}");
    let variant = debug.split('(').next().unwrap_or_default();
    variant.to_lowercase()
}

fn key_marks(table: &Table, column: &String) -> Vec<&'static str> {
    let is_primary = table.key().contains(column);
    let is_foreign = table
        .foreign_keys
        .iter()
        .any(|key| key.columns.contains(column));

    let mut marks = Vec::new();
    if is_primary {
        marks.push("PK");
    }
    if is_foreign {
        marks.push("FK");
    }
    if !is_primary && is_unique(table, std::slice::from_ref(column)) {
        marks.push("UK");
    }

    marks
}

/// Such as `"hive" ||--o{ "bee" : "hive_id"`.
fn relationship_line(table: &Table, key: &ForeignKey) -> String {
    let is_optional = key
        .columns
        .iter()
        .any(|name| table.column(name).is_some_and(|column| column.nullable));
    let is_one_to_one = is_unique(table, &key.columns);

    // `||` is exactly one, `|o` and `o|` are at most one, and `o{` is any number.
    let parents = if is_optional { "|o" } else { "||" };
    let children = if is_one_to_one { "o|" } else { "o{" };

    format!(
        "{} {parents}--{children} {} : {}",
        quoted(&key.table),
        quoted(&table.name),
        quoted(&key.columns.join(", "))
    )
}

fn is_unique(table: &Table, columns: &[String]) -> bool {
    let has_unique_index = table
        .indexes
        .iter()
        .any(|index| index.unique && index.predicate.is_none() && index.columns == columns);

    table.key() == columns || has_unique_index
}

/// A column's type or name as Mermaid takes it: a word that begins with a letter or `_`.
fn word(text: &str) -> String {
    // Mermaid refuses the sign for micro, and takes the Greek letter that looks the same.
    let word = text
        .replace('\u{b5}', "\u{3bc}")
        .replace(|c: char| !is_word_character(c), "_");

    // To Mermaid's patterns, a keyword ends at any character outside ASCII.
    let start = word
        .split(|c: char| !c.is_ascii())
        .next()
        .unwrap_or_default();
    let is_reserved = RESERVED_WORDS.contains(&start.to_lowercase().as_str());

    if word.starts_with(char::is_alphabetic) && !is_reserved {
        word
    } else {
        format!("_{word}")
    }
}

/// Beyond ASCII, Mermaid's grammar has only this range.
fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() && (c.is_ascii() || ('\u{c0}'..='\u{ffff}').contains(&c))
}

/// Text in quotes, without the characters that Mermaid cannot have there.
fn quoted(text: &str) -> String {
    let is_refused = |c: char| c.is_control() || matches!(c, '"' | '%' | '\\');

    format!("\"{}\"", text.replace(is_refused, "_"))
}
