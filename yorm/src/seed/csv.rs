//! CSV as spreadsheets save it.

use std::borrow::Cow;
use std::path::Path;

use crate::Result;
use crate::text::document::{Data, Entry, Node, Source};

/// What is not Unicode is read as Windows-1252, which Excel's plain "CSV" is in the West.
pub(super) fn decode(path: &Path, bytes: &[u8], warnings: &mut Vec<String>) -> Result<String> {
    crate::text::decode(path, bytes).or_else(|error| {
        let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes);
        // A file that is partly UTF-8 is damaged, and runs of other bytes are some other script.
        let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        if has_utf8
            || bytes
                .windows(4)
                .any(|run| run.iter().all(|byte| !byte.is_ascii()))
            || text.contains(|c: char| ('\u{80}'..='\u{9f}').contains(&c))
        {
            return Err(error);
        }
        warnings.push(format!(
            "{}: is not UTF-8, and is read as Windows-1252; save it as \"CSV UTF-8\" to be sure",
            path.display()
        ));
        crate::text::decode(path, text.as_bytes())
    })
}

/// The rows, and the separator.
pub(super) fn rows(source: &Source) -> Result<(Vec<Node>, u8)> {
    let (mut text, mut skipped) = (source.text.as_str(), 0);
    let header = text
        .lines()
        .find(|line| !line.trim().is_empty())
        .unwrap_or_default();
    let separator = match header.trim_matches('"').as_bytes() {
        [b's', b'e', b'p', b'=', given @ ..0x80] => {
            (text, skipped) = (text.split_once('\n').unwrap_or_default().1, 1);
            *given
        }
        // Of equal counts the last wins, so a single column is taken for commas.
        _ => *b"|\t;,"
            .iter()
            .max_by_key(|wanted| {
                header
                    .split('"')
                    .step_by(2)
                    .flat_map(str::bytes)
                    .filter(|byte| byte == *wanted)
                    .count()
            })
            .unwrap_or(&b','),
    };
    let text = &*without_padding(text, separator as char);
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut names, mut rows, mut record) =
        (Vec::<String>::new(), Vec::new(), csv::StringRecord::new());
    while reader
        .read_record(&mut record)
        .map_err(|error| source.error(1, error))?
    {
        let start = record
            .position()
            .cloned()
            .unwrap_or_else(csv::Position::new);
        let written = text
            .get(start.byte() as usize..reader.position().byte() as usize)
            .unwrap_or_default();
        let line = start.line() as usize
            + skipped
            + written
                .bytes()
                .take_while(|byte| b"\r\n".contains(byte))
                .filter(|byte| *byte == b'\n')
                .count();
        if written.trim_end().contains('\n') && written.matches('"').count() % 2 == 1 {
            return Err(source.error(line, "a quote that opens in this row is never closed"));
        }
        if record.iter().all(|cell| cell.trim().is_empty()) {
            continue;
        }
        if names.is_empty() {
            names = record.iter().map(|name| name.trim().to_owned()).collect();
            continue;
        }
        let mut entries = Vec::with_capacity(names.len());
        for (index, cell) in record.iter().enumerate() {
            match names.get(index).filter(|name| !name.is_empty()) {
                Some(name) => entries.push(Entry { key: name.clone(), line, value: Node { line, data: Data::Text(cell.to_owned()) } }),
                None if cell.trim().is_empty() => {}
                None => return Err(source.error(line, format_args!("value {} of this row has no column in the header\nhint: put a value that holds a `{}` in quotes, and take away any title above the header", index + 1, separator as char))),
            }
        }
        rows.push(Node {
            line,
            data: Data::Map(entries),
        });
    }
    Ok((rows, separator))
}

/// A header that has a space after each separator shows that such spaces are not data.
fn without_padding(text: &str, separator: char) -> Cow<'_, str> {
    let header = text
        .lines()
        .find(|line| line.contains(separator))
        .unwrap_or_default();
    let padded = format!("{separator} ");
    if header.matches(separator).count() != header.matches(&padded).count() {
        return text.into();
    }
    let is_outside_quotes = [true, false].into_iter().cycle();
    let parts = text
        .split('"')
        .zip(is_outside_quotes)
        .map(|(part, is_outside)| {
            if is_outside {
                part.replace(&padded, &padded[..1])
            } else {
                part.to_owned()
            }
        });
    parts.collect::<Vec<_>>().join("\"").into()
}
