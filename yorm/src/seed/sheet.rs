//! The rows of a data file, as they were written.

use std::path::Path;

use crate::Result;
use crate::text::decode;
use crate::text::document::{Data, Node, Source, extension};

/// A file of rows for one table or several.
#[derive(Debug)]
pub struct DataFile {
    pub(super) source: Source,
    pub(super) sheets: Vec<Sheet>,
    pub(super) warnings: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Sheet {
    /// The names that its table may have, the likeliest first.
    pub(super) names: Vec<String>,
    pub(super) line: usize,
    /// Each is a map.
    pub(super) rows: Vec<Node>,
    /// The separator, if it is CSV, where every value is text and an empty one is none.
    pub(super) separator: Option<u8>,
}

impl DataFile {
    /// Whether a file is one, by its name.
    pub fn is_one(path: &Path) -> bool {
        matches!(
            extension(path).as_str(),
            "json" | "json5" | "jsonc" | "js" | "yaml" | "yml" | "csv" | "tsv"
        )
    }

    /// Reads JSON, YAML or CSV, by the extension.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let names = vec![
            stem.to_string(),
            stem.trim_start_matches(|c: char| c.is_ascii_digit())
                .trim_start_matches(['_', '-', '.', ' '])
                .to_owned(),
        ];
        if bytes.trim_ascii().is_empty() {
            // A failed export leaves such a file, and it would empty its table.
            return Err(crate::Error::file(path, None, "is empty")
                .hint("for a table without rows, write `[]`, or in CSV just the header"));
        }
        let mut warnings = Vec::new();
        if matches!(extension(path).as_str(), "csv" | "tsv") {
            let source = Source {
                path: path.to_owned(),
                text: super::csv::decode(path, bytes, &mut warnings)?,
            };
            let (rows, separator) = super::csv::rows(&source)?;
            return Ok(Self {
                source,
                sheets: vec![Sheet {
                    names,
                    line: 1,
                    rows,
                    separator: Some(separator),
                }],
                warnings,
            });
        }
        let source = Source {
            path: path.to_owned(),
            text: decode(path, bytes)?,
        };
        let mut sheets = Vec::new();
        for document in source.documents(&mut warnings)? {
            match document.data {
                Data::List(rows) => sheets.push(Sheet {
                    names: names.clone(),
                    line: document.line,
                    rows,
                    separator: None,
                }),
                Data::Map(tables) => {
                    // knex-yaml-schema has the rows under `data`, and may have the columns beside them.
                    for table in tables.into_iter().filter(|table| {
                        table.value.get("properties").is_none() || table.value.get("data").is_some()
                    }) {
                        let rows = match table.value.data {
                            Data::Map(parts) => parts
                                .into_iter()
                                .find(|part| part.key == "data")
                                .map(|part| part.value.data),
                            other => Some(other),
                        };
                        let Some(Data::List(rows)) = rows else {
                            return Err(source.error(
                                table.line,
                                format_args!(
                                    "`{}` is taken for a table, so it must have a list of rows",
                                    table.key
                                ),
                            ));
                        };
                        sheets.push(Sheet {
                            names: vec![table.key],
                            line: table.line,
                            rows,
                            separator: None,
                        });
                    }
                }
                _ => {
                    return Err(source.error(
                        document.line,
                        "a data file is a list of rows, or a map from tables to such lists",
                    ));
                }
            }
        }
        // A file with nothing but comments has no rows for its table.
        if sheets.is_empty()
            && source
                .text
                .lines()
                .all(|line| line.trim().is_empty() || line.trim_start().starts_with('#'))
        {
            sheets.push(Sheet {
                names,
                line: 1,
                rows: Vec::new(),
                separator: None,
            });
        }
        match sheets
            .iter()
            .flat_map(|sheet| &sheet.rows)
            .find(|row| row.entries().is_none())
        {
            Some(row) => Err(source.error(row.line, "a row must be a map from columns to values")),
            None => Ok(Self {
                source,
                sheets,
                warnings,
            }),
        }
    }
}
