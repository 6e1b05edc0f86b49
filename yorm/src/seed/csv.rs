//! Reads CSV as spreadsheets save it, whatever its encoding and separator.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::path::Path;

use csv::{Position, ReaderBuilder, StringRecord};

use super::convert::Notation;
use crate::Result;
use crate::text::document::{DocumentFile, DocumentNode, MapEntry, NodeValue};

/// The separators that are detected. Of two that are equally frequent the later one wins, so a file
/// with a single column is taken to have commas.
const SEPARATORS: [u8; 4] = *b"|\t;,";

/// Western text does not have this many letters outside ASCII in a row. Other scripts do.
const FOREIGN_SCRIPT_RUN: usize = 4;

/// What the bytes that Windows-1252 does not define are decoded as.
const CONTROL_CHARACTERS: RangeInclusive<char> = '\u{80}'..='\u{9f}';

/// Decodes a file. One that is not Unicode is read as Windows-1252, with a warning, because that is
/// what Excel's plain "CSV" is in the West.
pub(super) fn decode(path: &Path, bytes: &[u8], warnings: &mut Vec<String>) -> Result<String> {
    let not_unicode = match crate::text::decode(path, bytes) {
        Ok(text) => return Ok(text),
        Err(error) => error,
    };

    let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes);
    if !looks_like_windows_1252(bytes, &text) {
        return Err(not_unicode);
    }

    warnings.push(format!(
        "{}: is not UTF-8, and is read as Windows-1252; save it as \"CSV UTF-8\" to be sure",
        path.display()
    ));
    crate::text::decode(path, text.as_bytes())
}

fn looks_like_windows_1252(bytes: &[u8], decoded: &str) -> bool {
    let is_damaged_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let is_another_script = bytes
        .windows(FOREIGN_SCRIPT_RUN)
        .any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let has_undefined_bytes = decoded.contains(|c: char| CONTROL_CHARACTERS.contains(&c));

    !is_damaged_utf8 && !is_another_script && !has_undefined_bytes
}

/// Returns the rows as maps from the names in the header to text, and how that text is to be read.
pub(super) fn read_rows(source: &DocumentFile) -> Result<(Vec<DocumentNode>, Notation)> {
    let layout = CsvLayout::detect(&source.text);
    let separator = layout.separator as char;
    let text = without_padding(layout.body, separator);

    let mut reader = ReaderBuilder::new()
        .delimiter(layout.separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let mut header: Vec<String> = Vec::new();
    let mut rows = Vec::new();

    while reader
        .read_record(&mut record)
        .map_err(|error| source.error(1, error))?
    {
        let start = record.position().cloned().unwrap_or_else(Position::new);
        let span = start.byte() as usize..reader.position().byte() as usize;
        let written = text.get(span).unwrap_or_default();
        let line = layout.skipped_lines + start.line() as usize + leading_line_breaks(written);

        if has_unclosed_quote(written) {
            return Err(source.error(line, "a quote that opens in this row is never closed"));
        }
        if record.iter().all(|cell| cell.trim().is_empty()) {
            continue;
        }

        if header.is_empty() {
            header = record.iter().map(|name| name.trim().to_owned()).collect();
        } else {
            let row = name_cells(&header, &record, line, separator);
            rows.push(row.map_err(|cause| source.error(line, cause))?);
        }
    }

    let notation = match separator {
        ';' => Notation::SemicolonCsv,
        _ => Notation::Csv,
    };
    Ok((rows, notation))
}

/// How a file separates its values, and where its header and rows are.
struct CsvLayout<'a> {
    separator: u8,
    body: &'a str,
    /// How many lines of the file come before `body`.
    skipped_lines: usize,
}

impl<'a> CsvLayout<'a> {
    fn detect(text: &'a str) -> Self {
        let first_line = text
            .lines()
            .find(|line| !line.trim().is_empty())
            .unwrap_or_default();

        // Excel understands a first line such as `sep=;`, so some programs write one.
        if let Some(declared) = first_line.trim_matches('"').strip_prefix("sep=")
            && let &[separator] = declared.as_bytes()
        {
            let (_, body) = text.split_once('\n').unwrap_or_default();
            return Self {
                separator,
                body,
                skipped_lines: 1,
            };
        }

        let most_frequent = SEPARATORS
            .into_iter()
            .max_by_key(|&separator| count_outside_quotes(first_line, separator));

        Self {
            separator: most_frequent.unwrap_or(b','),
            body: text,
            skipped_lines: 0,
        }
    }
}

fn count_outside_quotes(line: &str, wanted: u8) -> usize {
    let outside_quotes = line.split('"').step_by(2);

    outside_quotes
        .flat_map(str::bytes)
        .filter(|&byte| byte == wanted)
        .count()
}

/// Takes out the space after each separator, if the header has one after each of its own. That
/// shows that such spaces are layout, and not data.
fn without_padding(text: &str, separator: char) -> Cow<'_, str> {
    let header = text
        .lines()
        .find(|line| line.contains(separator))
        .unwrap_or_default();
    let bare = separator.to_string();
    let padded = format!("{separator} ");

    if header.matches(separator).count() != header.matches(&padded).count() {
        return text.into();
    }

    let mut parts = Vec::new();
    for (index, part) in text.split('"').enumerate() {
        let is_inside_quotes = index % 2 == 1;
        if is_inside_quotes {
            parts.push(part.to_owned());
        } else {
            parts.push(part.replace(&padded, &bare));
        }
    }

    parts.join("\"").into()
}

/// The reader counts the empty lines before a record as a part of it.
fn leading_line_breaks(written: &str) -> usize {
    written
        .bytes()
        .take_while(|byte| matches!(byte, b'\r' | b'\n'))
        .filter(|&byte| byte == b'\n')
        .count()
}

/// The reader accepts a quote that is never closed, and takes all later rows for one value.
fn has_unclosed_quote(written: &str) -> bool {
    let spans_lines = written.trim_end().contains('\n');

    spans_lines && written.matches('"').count() % 2 == 1
}

/// Makes a map of a record. A cell that has no name in the header must be empty.
fn name_cells(
    header: &[String],
    record: &StringRecord,
    line: usize,
    separator: char,
) -> Result<DocumentNode, String> {
    let mut fields = Vec::with_capacity(header.len());

    for (index, cell) in record.iter().enumerate() {
        if let Some(name) = header.get(index)
            && !name.is_empty()
        {
            let data = NodeValue::Text(cell.to_owned());
            fields.push(MapEntry {
                key: name.clone(),
                line,
                value: DocumentNode { line, data },
            });
        } else if !cell.trim().is_empty() {
            return Err(format!(
                "value {} of this row has no column in the header\n\
                 hint: put a value that holds a `{separator}` in quotes, \
                 and take away any title above the header",
                index + 1
            ));
        }
    }

    Ok(DocumentNode {
        line,
        data: NodeValue::Map(fields),
    })
}
