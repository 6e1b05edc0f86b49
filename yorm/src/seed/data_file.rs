//! Reads the rows of a JSON, YAML or CSV file, as they were written.

use std::path::Path;

use super::convert::Notation;
use super::csv;
use crate::text::decode;
use crate::text::document::{DocumentFile, DocumentNode, MapEntry, NodeValue, extension};
use crate::{Error, Result};

/// A file of rows for one table or several.
#[derive(Debug)]
pub struct DataFile {
    pub(super) source: DocumentFile,
    pub(super) sheets: Vec<Sheet>,
    pub(super) warnings: Vec<String>,
}

/// One list of rows in a file. They are all for the same table.
#[derive(Debug)]
pub(super) struct Sheet {
    /// The names that its table may have, the likeliest first.
    pub(super) table_names: Vec<String>,
    pub(super) line: usize,
    /// Each is a map from fields to values.
    pub(super) rows: Vec<DocumentNode>,
    pub(super) notation: Notation,
}

impl DataFile {
    /// Whether a file is a data file, going by its extension.
    pub fn is_one(path: &Path) -> bool {
        matches!(
            extension(path).as_str(),
            "json" | "json5" | "jsonc" | "js" | "yaml" | "yml" | "csv" | "tsv"
        )
    }

    /// Reads `bytes` as JSON, YAML or CSV, going by the extension of `path`.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        // A failed export leaves an empty file, which must not empty its table.
        if bytes.trim_ascii().is_empty() {
            return Err(Error::file(path, None, "is empty")
                .hint("for a table without rows, write `[]`, or in CSV just the header"));
        }

        match extension(path).as_str() {
            "csv" | "tsv" => Self::parse_csv(path, bytes),
            _ => Self::parse_json_or_yaml(path, bytes),
        }
    }

    fn parse_csv(path: &Path, bytes: &[u8]) -> Result<Self> {
        let mut warnings = Vec::new();
        let source = DocumentFile {
            path: path.to_owned(),
            text: csv::decode(path, bytes, &mut warnings)?,
        };

        let (rows, notation) = csv::read_rows(&source)?;
        let sheet = Sheet {
            notation,
            ..Sheet::named_after_file(path, 1, rows)
        };

        Ok(Self {
            source,
            sheets: vec![sheet],
            warnings,
        })
    }

    fn parse_json_or_yaml(path: &Path, bytes: &[u8]) -> Result<Self> {
        let mut warnings = Vec::new();
        let source = DocumentFile {
            path: path.to_owned(),
            text: decode(path, bytes)?,
        };

        let mut sheets = Vec::new();
        for document in source.documents(&mut warnings)? {
            sheets.extend(read_document(&source, document)?);
        }

        // A file whose rows are all commented out still names its table, and gives it no rows.
        if sheets.is_empty() && has_only_comments(&source.text) {
            sheets.push(Sheet::named_after_file(path, 1, Vec::new()));
        }

        for row in sheets.iter().flat_map(|sheet| &sheet.rows) {
            if row.entries().is_none() {
                return Err(source.error(row.line, "a row must be a map from columns to values"));
            }
        }

        Ok(Self {
            source,
            sheets,
            warnings,
        })
    }
}

impl Sheet {
    /// The rows of `02_products.json` are for the table `02_products`, or else for `products`.
    fn named_after_file(path: &Path, line: usize, rows: Vec<DocumentNode>) -> Self {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let without_number = stem
            .trim_start_matches(|c: char| c.is_ascii_digit())
            .trim_start_matches(['_', '-', '.', ' ']);

        Self {
            table_names: vec![stem.to_string(), without_number.to_owned()],
            line,
            rows,
            notation: Notation::Typed,
        }
    }
}

fn read_document(source: &DocumentFile, document: DocumentNode) -> Result<Vec<Sheet>> {
    match document.data {
        NodeValue::List(rows) => {
            let sheet = Sheet::named_after_file(&source.path, document.line, rows);
            Ok(vec![sheet])
        }
        NodeValue::Map(tables) => tables
            .into_iter()
            .filter(|table| !describes_only_columns(&table.value))
            .map(|table| read_table(source, table))
            .collect(),
        _ => Err(source.error(
            document.line,
            "a data file is a list of rows, or a map from tables to such lists",
        )),
    }
}

/// A knex-yaml-schema file has a table's columns under `properties`, and may give it no rows.
fn describes_only_columns(table: &DocumentNode) -> bool {
    table.get("properties").is_some() && table.get("data").is_none()
}

/// Reads `table: [rows]`, or knex-yaml-schema's `table: {data: [rows]}`.
fn read_table(source: &DocumentFile, table: MapEntry) -> Result<Sheet> {
    let rows = match table.value.data {
        NodeValue::Map(parts) => parts
            .into_iter()
            .find(|part| part.key == "data")
            .map(|part| part.value.data),
        other => Some(other),
    };

    let Some(NodeValue::List(rows)) = rows else {
        let name = table.key;
        return Err(source.error(
            table.line,
            format_args!("`{name}` is taken for a table, so it must have a list of rows"),
        ));
    };

    Ok(Sheet {
        table_names: vec![table.key],
        line: table.line,
        rows,
        notation: Notation::Typed,
    })
}

fn has_only_comments(text: &str) -> bool {
    text.lines()
        .map(str::trim)
        .all(|line| line.is_empty() || line.starts_with('#'))
}
