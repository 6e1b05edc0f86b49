//! Reads the rows of a JSON, JSON Lines or YAML file, as they were written.

use std::path::Path;

use super::{csv, rails};
use crate::text::document::{
    DocumentFile, DocumentNode, MapEntry, NodeValue, StreamedPart, extension,
};
use crate::text::{decode, read_bytes};
use crate::{Error, Result};

/// YAML is read into a tree, which takes up to 30 times the memory of its text.
const MAX_YAML_BYTES: u64 = 64 * 1024 * 1024;

/// A file of rows for one table or several.
#[derive(Debug)]
pub struct DataFile {
    pub(super) source: DocumentFile,
    pub(super) warnings: Vec<String>,
}

/// Takes the rows of a file as they are read.
pub(super) trait RowSink {
    /// Whether a map of maps is a Rails fixture, though it has keys of knex-yaml-schema.
    fn takes_for_labels(&self, entries: &[MapEntry]) -> bool;

    /// Begins a list of rows. Without a name, they are for the table that the file is named for.
    fn begin(&mut self, table: Option<&str>, line: usize) -> Result<()>;

    /// Takes a map from fields to values.
    fn row(&mut self, row: &DocumentNode) -> Result<()>;

    /// Takes a Rails fixture, which is a map from labels to rows.
    fn labelled_rows(&mut self, rows: &[MapEntry]) -> Result<()>;

    /// Ends the file.
    fn finish(&mut self) -> Result<()>;
}

/// Takes any rows, for a check without a database.
struct DiscardedRows;

impl RowSink for DiscardedRows {
    fn takes_for_labels(&self, _: &[MapEntry]) -> bool {
        true
    }

    fn begin(&mut self, _: Option<&str>, _: usize) -> Result<()> {
        Ok(())
    }

    fn row(&mut self, _: &DocumentNode) -> Result<()> {
        Ok(())
    }

    fn labelled_rows(&mut self, _: &[MapEntry]) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}

impl DataFile {
    /// Whether a file is a data file, going by its extension.
    pub fn is_one(path: &Path) -> bool {
        matches!(
            extension(path).as_str(),
            "json" | "json5" | "jsonc" | "jsonl" | "ndjson" | "js" | "yaml" | "yml" | "csv" | "tsv"
        )
    }

    /// Decodes a file. Its rows are read as they are loaded, in the format of its extension.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        check_size(path, bytes.len() as u64)?;

        let mut warnings = Vec::new();
        let text = if is_csv(path) {
            csv::decode(path, bytes, &mut warnings)?
        } else {
            decode(path, bytes)?
        };

        // A failed export leaves an empty file, which must not empty its table.
        if text.trim().is_empty() {
            return Err(Error::file(path, None, "is empty")
                .hint("for a table without rows, write `[]`, or in CSV just the header"));
        }

        let path = path.to_owned();
        Ok(Self {
            source: DocumentFile { path, text },
            warnings,
        })
    }

    pub(super) fn read(path: &Path) -> Result<Self> {
        if let Ok(metadata) = path.metadata() {
            check_size(path, metadata.len())?;
        }

        Self::parse(path, &read_bytes(path)?)
    }

    pub(super) fn check_syntax(&self) -> Result<()> {
        if is_csv(&self.source.path) {
            return Ok(());
        }

        self.read_rows(&mut DiscardedRows, &mut Vec::new())
    }

    /// Reads any format but CSV.
    pub(super) fn read_rows(
        &self,
        sink: &mut dyn RowSink,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        if is_yaml(&self.source.path) {
            read_yaml(&self.source, sink, warnings)?;
        } else {
            read_json(&self.source, sink)?;
        }

        sink.finish()
    }
}

pub(super) fn is_csv(path: &Path) -> bool {
    matches!(extension(path).as_str(), "csv" | "tsv")
}

fn is_yaml(path: &Path) -> bool {
    matches!(extension(path).as_str(), "yaml" | "yml")
}

fn check_size(path: &Path, bytes: u64) -> Result<()> {
    if is_yaml(path) && bytes > MAX_YAML_BYTES {
        return Err(
            Error::file(path, None, "is larger than the limit of 64 MiB for YAML")
                .hint("save it as CSV, JSON or JSON Lines, which may have 512 MiB"),
        );
    }

    Ok(())
}

fn read_json(source: &DocumentFile, sink: &mut dyn RowSink) -> Result<()> {
    let mut has_rows = false;
    let streamed = source.stream_json(|part| {
        has_rows = true;
        match part {
            StreamedPart::List { key, line } => sink.begin(key, line),
            StreamedPart::Item(row) => read_row(source, row, sink),
        }
    });

    let rest = match streamed {
        Err(error) if !has_rows && extension(&source.path) == "js" => {
            return Err(error
                .hint("JavaScript is never run: a .js seed may only export its rows as they are"));
        }
        other => other?,
    };

    match rest {
        Some(DocumentNode {
            data: NodeValue::List(_),
            ..
        })
        | None => Ok(()),
        // Its lists are empty by now, so this reads only what has another shape.
        Some(document) => read_document(source, &document, sink),
    }
}

fn read_yaml(
    source: &DocumentFile,
    sink: &mut dyn RowSink,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let parsed = source.documents(warnings);
    if parsed.is_err() {
        rails::refuse_erb(source)?;
    }
    let documents = parsed?;

    // A file whose rows are all commented out still names its table, and gives it no rows.
    if documents.is_empty() && has_only_comments(&source.text) {
        return sink.begin(None, 1);
    }

    for document in documents {
        match document.entries() {
            Some(entries) if is_rails_fixture(entries, sink) => {
                rails::refuse_erb(source)?;
                sink.labelled_rows(entries)?;
            }
            _ => read_document(source, &document, sink)?,
        }
    }

    Ok(())
}

fn is_rails_fixture(entries: &[MapEntry], sink: &dyn RowSink) -> bool {
    let is_map = |entry: &MapEntry| entry.value.entries().is_some();
    let is_row = |entry: &MapEntry| is_map(entry) || entry.value.data == NodeValue::Null;
    if !entries.iter().any(is_map) || !entries.iter().all(is_row) {
        return false;
    }

    let has_knex_keys = entries.iter().any(|entry| {
        entry
            .value
            .get("data")
            .or(entry.value.get("properties"))
            .is_some()
    });
    !has_knex_keys || sink.takes_for_labels(entries)
}

fn read_document(
    source: &DocumentFile,
    document: &DocumentNode,
    sink: &mut dyn RowSink,
) -> Result<()> {
    match &document.data {
        NodeValue::List(rows) => {
            sink.begin(None, document.line)?;
            rows.iter().try_for_each(|row| read_row(source, row, sink))
        }
        NodeValue::Map(tables) => tables
            .iter()
            .filter(|table| !describes_only_columns(&table.value))
            .try_for_each(|table| read_table(source, table, sink)),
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

/// Reads `table: [rows]`, or knex-yaml-schema's `table: {data: [rows]}` and `table: {data: row}`.
fn read_table(source: &DocumentFile, table: &MapEntry, sink: &mut dyn RowSink) -> Result<()> {
    let data = table.value.get("data");

    let rows = match (&data.unwrap_or(&table.value).data, data) {
        (NodeValue::List(rows), _) => rows.as_slice(),
        (NodeValue::Map(_), Some(row)) => std::slice::from_ref(row),
        _ => {
            let message = format!(
                "`{}` is taken for a table, so it must have a list of rows\n\
                 hint: put rows in a list, or name a file with a row on each line .jsonl",
                table.key
            );
            return Err(source.error(table.line, message));
        }
    };

    sink.begin(Some(&table.key), table.line)?;
    rows.iter().try_for_each(|row| read_row(source, row, sink))
}

fn read_row(source: &DocumentFile, row: &DocumentNode, sink: &mut dyn RowSink) -> Result<()> {
    if row.entries().is_none() {
        return Err(source.error(row.line, "a row must be a map from columns to values"));
    }

    sink.row(row)
}

fn has_only_comments(text: &str) -> bool {
    text.lines()
        .map(str::trim)
        .all(|line| line.is_empty() || line.starts_with('#'))
}
