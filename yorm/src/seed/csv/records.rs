//! Splits CSV into records and cells. It tells which cells were quoted, as no crate for CSV does.

use std::borrow::Cow;

/// How a file writes its cells.
#[derive(Clone, Copy)]
pub(super) struct CsvStyle {
    pub(super) separator: u8,
    /// A space after a separator is layout, and not data.
    pub(super) is_padded: bool,
    pub(super) has_quotes: bool,
    /// A backslash escapes what follows it, as in the files of `COPY` and `INTO OUTFILE`.
    pub(super) has_escapes: bool,
}

pub(super) struct CsvCell<'t> {
    pub(super) text: Cow<'t, str>,
    /// It has quotes or escapes, so it is meant as it is.
    pub(super) is_quoted: bool,
}

impl CsvCell<'_> {
    pub(super) fn is_bare(&self, word: &str) -> bool {
        !self.is_quoted && self.text == word
    }

    pub(super) fn is_filled(&self) -> bool {
        !self.text.trim().is_empty()
    }
}

#[derive(Default)]
pub(super) struct CsvRecord<'t> {
    pub(super) cells: Vec<CsvCell<'t>>,
    pub(super) line: usize,
}

impl CsvRecord<'_> {
    /// The cells that are not blank, trimmed.
    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        let texts = self.cells.iter().map(|cell| cell.text.trim());
        texts.filter(|text| !text.is_empty())
    }
}

/// Far more than any table has columns.
const MAX_CELLS: usize = 100_000;

#[derive(Clone)]
pub(super) struct CsvRecords<'t> {
    /// The text that has not been read yet.
    pub(super) rest: &'t str,
    /// The line that `rest` begins on.
    pub(super) line: usize,
    pub(super) style: CsvStyle,
}

impl<'t> CsvRecords<'t> {
    /// Reads the next record into `record`, and says whether there was one.
    pub(super) fn read(&mut self, record: &mut CsvRecord<'t>) -> Result<bool, &'static str> {
        record.cells.clear();
        record.line = self.line;
        if self.rest.is_empty() {
            return Ok(false);
        }

        while record.cells.len() < MAX_CELLS {
            record.cells.push(self.read_cell()?);

            let (end_len, is_last) = match self.rest.as_bytes() {
                [] => (0, true),
                [b'\r', b'\n', ..] => (2, true),
                [b'\r' | b'\n', ..] => (1, true),
                [first, ..] if *first != self.style.separator => {
                    return Err("a value in this row goes on after its closing quote\n\
                         hint: put the whole value in quotes, and write a quote in it as \"\"");
                }
                [_, b' ', ..] if self.style.is_padded => (2, false),
                _ => (1, false),
            };

            self.rest = &self.rest[end_len..];
            if is_last {
                self.line += 1;
                return Ok(true);
            }
        }

        Err("this row has more than the limit of 100,000 values")
    }

    fn read_cell(&mut self) -> Result<CsvCell<'t>, &'static str> {
        let is_quoted = self.style.has_quotes && self.rest.starts_with('"');
        let start = usize::from(is_quoted);
        let bytes = self.rest.as_bytes();
        let mut end = start;
        let mut is_escaped = false;

        while end < bytes.len() {
            let byte = bytes[end];
            let is_pair = match byte {
                b'\\' => self.style.has_escapes && end + 1 < bytes.len(),
                b'"' => is_quoted && bytes.get(end + 1) == Some(&b'"'),
                _ => false,
            };
            let is_end = if is_quoted {
                byte == b'"'
            } else {
                byte == self.style.separator || byte == b'\n' || byte == b'\r'
            };

            if is_pair {
                is_escaped = true;
                end += 1;
            } else if is_end {
                break;
            }
            self.line += usize::from(bytes[end] == b'\n');
            end += 1;
        }

        let written = &self.rest[start..end];
        self.rest = &self.rest[end..];
        if is_quoted {
            let Some(after) = self.rest.strip_prefix('"') else {
                return Err("a quote that opens in this row is never closed");
            };
            self.rest = match self.style.separator {
                b' ' => after,
                _ => after.trim_start_matches(' '),
            };
        }

        if !is_escaped || written == r"\N" {
            let text = written.into();
            return Ok(CsvCell { text, is_quoted });
        }
        Ok(CsvCell {
            text: self.unescape(written, is_quoted).into(),
            is_quoted: true,
        })
    }

    fn unescape(&self, written: &str, is_quoted: bool) -> String {
        let mut text = String::with_capacity(written.len());
        let mut characters = written.chars();

        while let Some(character) = characters.next() {
            text.push(match character {
                '"' if is_quoted => characters.next().unwrap_or('"'),
                '\\' if self.style.has_escapes => match characters.next().unwrap_or('\\') {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    'b' => '\u{8}',
                    'f' => '\u{c}',
                    'v' => '\u{b}',
                    '0' => '\0',
                    other => other,
                },
                other => other,
            });
        }

        text
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Text made of the pieces that the reader reacts to.
    const TRICKY_TEXT: &str = r#"[,"\\Né \r\n]{0,12}"#;

    fn read_all(text: &str, has_escapes: bool) -> Result<Vec<Vec<String>>, &'static str> {
        let style = CsvStyle {
            separator: b',',
            is_padded: false,
            has_quotes: true,
            has_escapes,
        };
        let mut records = CsvRecords {
            rest: text,
            line: 1,
            style,
        };
        let mut record = CsvRecord::default();

        let mut rows = Vec::new();
        while records.read(&mut record)? {
            rows.push(
                record
                    .cells
                    .iter()
                    .map(|cell| cell.text.to_string())
                    .collect(),
            );
        }
        Ok(rows)
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn what_the_csv_crate_writes_is_read_back(
            rows in prop::collection::vec(prop::collection::vec(TRICKY_TEXT, 2), 0..4),
        ) {
            let mut writer = ::csv::Writer::from_writer(Vec::new());
            for row in &rows {
                writer.write_record(row).unwrap();
            }
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();

            prop_assert_eq!(read_all(&text, false), Ok(rows));
        }

        #[test]
        fn any_text_is_read_or_refused(text in TRICKY_TEXT, has_escapes: bool) {
            if let Ok(rows) = read_all(&text, has_escapes) {
                prop_assert!(rows.len() <= text.len());
            }
        }
    }
}
