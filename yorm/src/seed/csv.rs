//! Reads CSV as spreadsheets save it and as databases export it.

mod dialect;
mod encoding;
mod layout;
mod records;
mod summary;

pub(super) use encoding::decode;

use super::convert::Notation;
use super::rows::{SeedCell, TableRows};
use super::sheet::{FieldTarget, SheetReader, find_target, value_of_blank};
use crate::schema::{Column, ColumnType};
use crate::text::document::DocumentFile;
use crate::{Result, Value};
use layout::CsvLayout;
use records::{CsvCell, CsvRecord};
use summary::RowScreen;

/// Adds the rows of a file to those of its table.
pub(super) fn read_rows<'a>(
    source: &'a DocumentFile,
    seeded: &mut TableRows<'a>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let layout = CsvLayout::detect(source, seeded.table, warnings)?;
    let notation = match layout.body.style.separator {
        b';' => Notation::SemicolonCsv,
        _ => Notation::Csv,
    };

    let mut sheet = SheetReader::new(source, notation);
    let mut fields = match_header(source, &layout, &mut sheet, seeded)?;
    let mut screen = RowScreen::new(source, &layout);
    let mut records = layout.body.clone();
    let mut record = CsvRecord::default();

    while layout.next_row(source, &mut records, &mut record)? {
        if !screen.is_data(&record, &records, warnings)? {
            continue;
        }

        for (field, cell) in fields.iter_mut().zip(&record.cells) {
            if let Some(field) = field {
                field
                    .read(cell, record.line, &layout, &sheet, seeded)
                    .map_err(|cause| sheet.error(record.line, cause))?;
            }
        }
        sheet.finish_row(seeded, record.line)?;
    }

    for field in fields.iter().flatten() {
        if let Some(line) = field.first_null_word {
            let message = format!(
                "NULL in `{}` is read as no value; put it in quotes if it is text",
                field.name
            );
            warnings.push(warning(source, line, &message));
        }
        if let Some(line) = field.first_default {
            let message = format!(
                r"an empty cell in `{}` gets the column's default; write \N if it is NULL",
                field.name
            );
            warnings.push(warning(source, line, &message));
        }
    }

    Ok(())
}

fn warning(source: &DocumentFile, line: usize, message: &str) -> String {
    format!("{}:{line}: {message}", source.path.display())
}

/// A field for each name in the header. They are checked even if no row follows, since a file
/// whose one row is taken for its header would empty the table.
fn match_header<'a, 'l>(
    source: &DocumentFile,
    layout: &'l CsvLayout<'_>,
    sheet: &mut SheetReader<'a>,
    seeded: &mut TableRows<'a>,
) -> Result<Vec<Option<CsvField<'l>>>> {
    let mut names = layout.names.iter();
    let hint = if names.any(|name| find_target(seeded.table, name).is_ok()) {
        "correct the name, or take that column out of the file"
    } else {
        "the file needs a header, which names columns of the table"
    };

    let mut fields = Vec::new();
    for name in &layout.names {
        if name.is_empty() {
            fields.push(None);
            continue;
        }

        let target = sheet.target(seeded, name).map_err(|cause| {
            source.error(layout.header_line, format_args!("{cause}\nhint: {hint}"))
        })?;
        fields.push(Some(CsvField {
            name,
            target,
            first_null_word: None,
            first_default: None,
        }));
    }

    Ok(fields)
}

/// One column of the file.
struct CsvField<'l> {
    name: &'l str,
    target: FieldTarget,
    /// The first line on which it has a `NULL` that might be text.
    first_null_word: Option<usize>,
    /// The first line on which it gets its default for an empty cell that might be NULL.
    first_default: Option<usize>,
}

impl CsvField<'_> {
    fn read(
        &mut self,
        cell: &CsvCell<'_>,
        line: usize,
        layout: &CsvLayout<'_>,
        sheet: &SheetReader<'_>,
        seeded: &mut TableRows<'_>,
    ) -> Result<(), String> {
        let column = &seeded.table.columns[self.target.position];
        let is_string = column.kind.is_text() || matches!(column.kind, ColumnType::Binary(_));

        // Spaces count as something only in a column of text or bytes.
        let is_blank = if is_string && self.target.lookup.is_none() {
            cell.text.is_empty() && !layout.is_empty_string(cell, column)
        } else {
            cell.text.trim().is_empty()
        };

        let read = if cell.is_bare(r"\N") {
            SeedCell::Value(Value::Null)
        } else if cell.is_bare("NULL") {
            self.note_null_word(line, column)?;
            SeedCell::Value(Value::Null)
        } else if is_blank {
            // psql and sqlite3 export NULL as an empty cell.
            if column.nullable && column.default.is_some() && !column.auto_increment {
                self.first_default.get_or_insert(line);
            }
            match value_of_blank(column, self.target) {
                Some(value) => SeedCell::Value(value),
                None => return Ok(()),
            }
        } else {
            sheet
                .read_text(&cell.text, self.target, column)
                .map_err(|cause| format!("`{}`: {cause}", self.name))?
        };

        seeded.give(self.target.position, &read)
    }

    fn note_null_word(&mut self, line: usize, column: &Column) -> Result<(), String> {
        let may_be_text = column.kind.is_text()
            || self.target.lookup.is_some()
            || matches!(column.kind, ColumnType::Specific(_));
        if !may_be_text {
            return Ok(());
        }

        if !column.nullable {
            return Err(format!(
                "`{}` needs a value\nhint: put NULL in quotes if it is text",
                self.name
            ));
        }
        self.first_null_word.get_or_insert(line);
        Ok(())
    }
}
