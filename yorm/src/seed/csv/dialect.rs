//! Tells a database's export from ordinary CSV by how it writes NULL, quotes and backslashes.

use super::records::{CsvCell, CsvRecord, CsvRecords, CsvStyle};

/// How the rows of a file are to be read.
pub(super) struct CsvDialect {
    pub(super) style: CsvStyle,
    /// It has a cell `\N` or `NULL`.
    pub(super) spells_null: bool,
    /// A warning for each choice that the file leaves open.
    pub(super) doubts: Vec<&'static str>,
}

impl CsvDialect {
    pub(super) fn detect(body: &CsvRecords<'_>, has_quoted_header: bool) -> Self {
        let has_tabs = body.style.separator == b'\t';
        let may_lack_quotes = has_tabs && !has_quoted_header;
        let backslashes = Backslashes::count(body.rest, body.style.separator);
        let has_null_escape = backslashes.nulls > 0;

        let mut unsure_body = body.clone();
        unsure_body.style.has_quotes = !may_lack_quotes;
        let has_null_word = body.rest.contains("NULL")
            && has_cell(unsure_body, |cell| cell.is_bare("NULL")) == Ok(true);

        let mut dialect = Self {
            style: body.style,
            spells_null: has_null_escape || has_null_word,
            doubts: Vec::new(),
        };

        if backslashes.escapes > 0 && backslashes.others == 0 {
            dialect.choose_escapes(has_tabs, has_null_escape);
        }

        if may_lack_quotes && dialect.spells_null {
            let is_dump = has_null_escape && backslashes.others == 0;
            if is_dump || dialect.style.has_escapes {
                dialect.style.has_quotes = false;
            } else {
                dialect.choose_quotes(body);
            }
        }

        dialect
    }

    /// For a file whose every backslash could be an escape.
    fn choose_escapes(&mut self, has_tabs: bool, has_null_escape: bool) {
        self.style.has_escapes = has_null_escape || (has_tabs && self.spells_null);

        // Tabs and `\N` together leave no doubt. Either alone is also found without escapes.
        self.doubts.extend(match (has_tabs, has_null_escape) {
            (true, true) | (false, false) => None,
            (false, true) => {
                Some(r"backslashes are read as escapes, since the file writes NULL as \N")
            }
            (true, false) if self.spells_null => {
                Some("backslashes are read as escapes, as the mysql client writes them")
            }
            (true, false) => {
                Some("backslashes are kept as they are; if they are escapes, export as CSV")
            }
        });
    }

    /// For a file with tabs and NULLs, which may be from a client that quotes nothing.
    fn choose_quotes(&mut self, body: &CsvRecords<'_>) {
        if has_cell(body.clone(), |_| false).is_err() {
            self.style.has_quotes = false;
            self.doubts
                .push("quotes are kept as part of the values, since they do not all pair up");
        } else if has_cell(body.clone(), |cell| cell.is_quoted) == Ok(true) {
            self.doubts
                .push("quotes around a value are taken off; if they belong to it, export as CSV");
        }
    }
}

/// It fails if a record before the one with such a cell cannot be read.
fn has_cell(
    mut records: CsvRecords<'_>,
    is_wanted: impl Fn(&CsvCell<'_>) -> bool,
) -> Result<bool, &'static str> {
    let mut record = CsvRecord::default();

    while records.read(&mut record)? {
        if record.cells.iter().any(&is_wanted) {
            return Ok(true);
        }
    }

    Ok(false)
}

/// How often a file's backslashes could be what.
#[derive(Default)]
struct Backslashes {
    /// `\N` as a whole cell.
    nulls: usize,
    /// What a database writes as an escape.
    escapes: usize,
    others: usize,
}

impl Backslashes {
    fn count(text: &str, separator: u8) -> Self {
        let bytes = text.as_bytes();
        let is_edge = |byte: Option<&u8>| {
            byte.is_none_or(|&byte| byte == separator || byte == b'\n' || byte == b'\r')
        };
        let mut counts = Self::default();
        let mut end_of_last = 0;

        for (offset, _) in text.match_indices('\\') {
            if offset < end_of_last {
                continue;
            }
            end_of_last = offset + 2;

            match bytes.get(offset + 1) {
                Some(b'N') if is_edge(bytes[..offset].last()) && is_edge(bytes.get(offset + 2)) => {
                    counts.nulls += 1;
                }
                Some(b'\\' | b'"' | b'0' | b'\n') => counts.escapes += 1,
                Some(&byte) if byte == separator => counts.escapes += 1,
                Some(b'n' | b'r' | b't' | b'b' | b'f' | b'v') if separator == b'\t' => {
                    counts.escapes += 1;
                }
                _ => counts.others += 1,
            }
        }

        counts
    }
}
