//! Finds a file's separator and header, and how it writes the empty string.

use std::cmp::Reverse;

use super::dialect::CsvDialect;
use super::records::{CsvCell, CsvRecord, CsvRecords, CsvStyle};
use super::warning;
use crate::Result;
use crate::schema::{Column, Table};
use crate::seed::sheet::find_target;
use crate::text::document::DocumentFile;

/// The separators that are detected. Of two that fit equally well the earlier one wins, so a file
/// with a single column is taken to have commas.
const SEPARATORS: [u8; 4] = *b",;\t|";

/// How many lines that are not blank may come before the header.
const MAX_TITLE_LINES: usize = 20;

pub(super) struct CsvLayout<'t> {
    /// The names in the header, up to the last one. A column without a name has an empty one.
    pub(super) names: Vec<String>,
    pub(super) header_line: usize,
    /// The records after the header.
    pub(super) body: CsvRecords<'t>,
    pub(super) quotes_every_cell: bool,
    /// It writes NULL as `\N` or `NULL`, and so not as an empty cell.
    spells_null: bool,
}

/// A record that may be the header, if the file has a certain separator.
struct HeaderCandidate<'t> {
    record: CsvRecord<'t>,
    body: CsvRecords<'t>,
    /// How many of its cells are filled, and how many of those name a column.
    filled: usize,
    known: usize,
    has_title: bool,
}

impl<'t> CsvLayout<'t> {
    pub(super) fn detect(
        source: &'t DocumentFile,
        table: &Table,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let HeaderCandidate {
            record,
            mut body,
            has_title,
            ..
        } = find_header(source, table)?;
        if has_title {
            let message = "this is the header, and what is above it is passed over";
            warnings.push(warning(source, record.line, message));
        }

        let cells = record.cells.iter();
        let mut names: Vec<_> = cells.map(|cell| cell.text.trim().to_owned()).collect();
        while names.last().is_some_and(String::is_empty) {
            names.pop();
        }

        let is_single_quoted = |name: &String| name.starts_with('\'') && name.ends_with('\'');
        if names.iter().all(is_single_quoted) {
            let message = "single quotes would be stored as part of each value\n\
                           hint: export it with double quotes, as `sqlite3 -csv` does";
            return Err(source.error(record.line, message));
        }

        let has_quoted_header = record.cells.iter().all(|cell| cell.is_quoted);
        let dialect = CsvDialect::detect(&body, has_quoted_header);
        body.style = dialect.style;
        for doubt in dialect.doubts {
            warnings.push(warning(source, record.line, doubt));
        }

        Ok(Self {
            names,
            header_line: record.line,
            quotes_every_cell: has_quoted_header && has_only_quoted_cells(body.clone()),
            spells_null: dialect.spells_null,
            body,
        })
    }

    /// Whether an empty cell stands for the empty string, and not for a value that is left out.
    pub(super) fn is_empty_string(&self, cell: &CsvCell<'_>, column: &Column) -> bool {
        if cell.is_quoted && !self.quotes_every_cell {
            return true;
        }

        // Files with tabs come from databases. In others, a person may be asking for the default.
        let has_tabs = self.body.style.separator == b'\t';
        self.spells_null && (has_tabs || column.default.is_none())
    }

    /// Reads the next record that is not empty, and says whether there was one.
    pub(super) fn next_row(
        &self,
        source: &DocumentFile,
        records: &mut CsvRecords<'t>,
        record: &mut CsvRecord<'t>,
    ) -> Result<bool> {
        while records
            .read(record)
            .map_err(|cause| source.error(record.line, cause))?
        {
            let has_value = |cell: &CsvCell<'_>| {
                cell.is_filled() || (cell.is_quoted && !self.quotes_every_cell)
            };
            if record.cells.iter().any(has_value) {
                return Ok(true);
            }
        }

        Ok(false)
    }
}

/// The first record that names only columns. Failing that it is the one that names most, so that
/// the error is about the right line.
fn find_header<'t>(source: &'t DocumentFile, table: &Table) -> Result<HeaderCandidate<'t>> {
    let mut rest = source.text.as_str();
    let mut line = 1;
    let mut separators = SEPARATORS.to_vec();

    // Excel understands a first line such as `sep=;`, so some programs write one.
    let trimmed = rest.trim_start();
    let (first_line, after) = trimmed.split_once('\n').unwrap_or((trimmed, ""));
    let declaration = first_line.trim_end_matches('\r').trim_matches('"');
    if let Some(declared) = declaration.strip_prefix("sep=")
        && let &[separator] = declared.as_bytes()
    {
        line += rest[..rest.len() - after.len()].matches('\n').count();
        rest = after;
        separators = vec![separator];
    }

    let mut candidates = Vec::new();
    for separator in separators {
        let style = CsvStyle {
            separator,
            is_padded: false,
            has_quotes: true,
            has_escapes: false,
        };
        add_candidates(CsvRecords { rest, line, style }, table, &mut candidates);
    }

    let best = candidates.into_iter().min_by_key(|candidate| {
        let line = candidate.record.line;
        let exact_line = if candidate.known == candidate.filled {
            line
        } else {
            usize::MAX
        };
        (
            exact_line,
            Reverse(candidate.known),
            line,
            Reverse(candidate.filled),
        )
    });
    best.ok_or_else(|| {
        let message = "there is no header here, or a quote in it is not closed\n\
                       hint: begin the file with the names of its columns";
        source.error(line, message)
    })
}

/// Adds the first record, and the later ones that have only a title above them.
fn add_candidates<'t>(
    mut records: CsvRecords<'t>,
    table: &Table,
    candidates: &mut Vec<HeaderCandidate<'t>>,
) {
    let mut titles = 0;
    let mut widest_title = 0;
    let mut follows_gap = false;

    while titles <= MAX_TITLE_LINES && !records.rest.is_empty() {
        let first_line = records.rest.lines().next().unwrap_or_default();
        records.style.is_padded = is_padded(first_line, records.style.separator);

        let mut record = CsvRecord::default();
        let start = records.clone();
        if records.read(&mut record).is_err() {
            // A title need not be valid CSV.
            records.rest = start.rest.split_once('\n').unwrap_or_default().1;
            records.line = start.line + 1;
            titles += 1;
            continue;
        }

        let filled = record.filled().count();
        if filled == 0 {
            follows_gap = true;
            continue;
        }

        // A title is narrower than the header or set apart from it, and a row is neither.
        if filled > widest_title || follows_gap {
            let names = record.filled();
            let known = names
                .filter(|name| find_target(table, name).is_ok())
                .count();
            candidates.push(HeaderCandidate {
                record,
                body: records.clone(),
                filled,
                known,
                has_title: titles > 0,
            });
        }

        titles += 1;
        widest_title = widest_title.max(filled);
        follows_gap = false;
    }
}

/// A space after each separator of the header shows that such spaces are layout.
fn is_padded(header: &str, separator: u8) -> bool {
    let mut later_cells = header.split(separator as char).skip(1).peekable();

    later_cells.peek().is_some() && later_cells.all(|cell| cell.starts_with(' '))
}

fn has_only_quoted_cells(mut records: CsvRecords<'_>) -> bool {
    let mut record = CsvRecord::default();

    while records.read(&mut record) == Ok(true) {
        let is_empty = record.cells.iter().all(|cell| cell.is_bare(""));
        if !is_empty && !record.cells.iter().all(|cell| cell.is_quoted) {
            return false;
        }
    }

    true
}
