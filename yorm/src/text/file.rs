//! Turns a file into text, however an editor saved it.

use std::fs;
use std::path::Path;

use super::message::line_of;
use crate::{Error, Result};

/// Postgres refuses a message of 1 GiB, and the whole file is held in memory.
const MAX_FILE_BYTES: u64 = 512 * 1024 * 1024;

/// Reads a text file. See [`decode`].
pub fn read(path: &Path) -> Result<String> {
    decode(path, &read_bytes(path)?)
}

/// Reads a regular file of up to 512 MiB.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;

    // Reading a pipe or a device might never end.
    if !metadata.is_file() {
        return Err(Error::file(path, None, "is not a regular file"));
    }
    if metadata.len() > MAX_FILE_BYTES {
        let error = Error::file(path, None, "is larger than the limit of 512 MiB");
        return Err(error.hint("split it into several files"));
    }

    fs::read(path).map_err(|error| unreadable(path, &error))
}

fn unreadable(path: &Path, cause: &std::io::Error) -> Error {
    Error::file(path, None, format_args!("cannot be read: {cause}"))
}

/// Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and turns line ends into `\n`.
///
/// The path is only for errors.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    let text = decode_unicode(bytes).map_err(|invalid| {
        Error::file(
            path,
            Some(invalid.line),
            "this is not valid UTF-8 or UTF-16",
        )
        .hint("the file is probably in a legacy code page such as Windows-1252; save it as UTF-8")
    })?;

    if let Some(offset) = text.find('\0') {
        let message = "there is a NUL byte here, so this is not a text file";
        return Err(Error::file(path, Some(line_of(&text, offset)), message));
    }

    Ok(unify_line_ends(text))
}

/// Bytes that are not valid in the file's encoding.
struct InvalidEncoding {
    line: usize,
}

impl InvalidEncoding {
    fn after(valid_text: &str) -> Self {
        Self {
            line: line_of(valid_text, valid_text.len()),
        }
    }
}

/// Tells the encoding from the first bytes, and decodes.
fn decode_unicode(bytes: &[u8]) -> Result<String, InvalidEncoding> {
    match bytes {
        // The byte-order marks. UTF-32's come first, since one begins with one of UTF-16's.
        [0xEF, 0xBB, 0xBF, rest @ ..] => decode_utf8(rest),
        [0xFF, 0xFE, 0, 0, rest @ ..] => decode_utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => decode_utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),

        // No text has a NUL in it, so one beside the first letter is half of a UTF-16 unit.
        [1..=0x7F, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => decode_utf16(bytes, u16::from_be_bytes),

        _ => decode_utf8(bytes),
    }
}

fn decode_utf8(bytes: &[u8]) -> Result<String, InvalidEncoding> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Ok(text.to_owned()),
        Err(error) => {
            let valid_text = String::from_utf8_lossy(&bytes[..error.valid_up_to()]);
            Err(InvalidEncoding::after(&valid_text))
        }
    }
}

fn decode_utf16(bytes: &[u8], read_unit: fn([u8; 2]) -> u16) -> Result<String, InvalidEncoding> {
    let (chunks, leftover) = bytes.as_chunks();
    let units = chunks.iter().copied().map(read_unit);
    collect_text(char::decode_utf16(units).map(Result::ok), leftover)
}

fn decode_utf32(bytes: &[u8], read_unit: fn([u8; 4]) -> u32) -> Result<String, InvalidEncoding> {
    let (chunks, leftover) = bytes.as_chunks();
    let units = chunks.iter().copied().map(read_unit);
    collect_text(units.map(char::from_u32), leftover)
}

/// Fails at the first `None`, or if there are `leftover` bytes that make no whole unit.
fn collect_text(
    characters: impl Iterator<Item = Option<char>>,
    leftover: &[u8],
) -> Result<String, InvalidEncoding> {
    let mut text = String::new();
    for character in characters {
        let Some(character) = character else {
            return Err(InvalidEncoding::after(&text));
        };
        text.push(character);
    }

    if !leftover.is_empty() {
        return Err(InvalidEncoding::after(&text));
    }
    Ok(text)
}

/// Turns line ends into `\n`, if all of them are `\r\n` or all are `\r`.
///
/// A file with a bare `\n` was not converted as a whole, so each `\r` in it may be data: a dump
/// has them inside its strings. Such a file is left as it is.
fn unify_line_ends(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }

    let line_feeds = text.matches('\n').count();
    if line_feeds == 0 {
        text.replace('\r', "\n")
    } else if line_feeds == text.matches("\r\n").count() {
        // Sized at once, since a text of 512 MiB must not grow by doubling.
        let mut unified = String::with_capacity(text.len() - line_feeds);
        for (index, line) in text.split("\r\n").enumerate() {
            if index > 0 {
                unified.push('\n');
            }
            unified.push_str(line);
        }
        unified
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const BYTE_ORDER_MARK: char = '\u{FEFF}';
    const A_FEW_LINES: &str = "[a-z][^\0\r]{0,20}(\n[^\0\r]{0,20}){0,3}";

    fn decoded(bytes: &[u8]) -> Result<String> {
        decode(Path::new("a.sql"), bytes)
    }

    fn in_utf8_and_utf16(text: &str) -> [Vec<u8>; 3] {
        [
            text.as_bytes().to_vec(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ]
    }

    fn in_utf32(text: &str) -> Vec<u8> {
        let units = text.chars().map(u32::from);
        units.flat_map(u32::to_le_bytes).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn every_way_of_saving_reads_alike(text in A_FEW_LINES, has_crlf: bool) {
            let line_end = if has_crlf { "\r\n" } else { "\n" };
            let unmarked = text.replace('\n', line_end);
            let marked = format!("{BYTE_ORDER_MARK}{unmarked}");

            // UTF-32 is recognised only by its mark.
            let mut files = vec![in_utf32(&marked)];
            files.extend(in_utf8_and_utf16(&marked));
            files.extend(in_utf8_and_utf16(&unmarked));

            for bytes in files {
                prop_assert_eq!(&decoded(&bytes).unwrap(), &text);
            }
        }

        #[test]
        fn any_bytes_give_text_without_nul_or_an_error(bytes: Vec<u8>) {
            if let Ok(text) = decoded(&bytes) {
                prop_assert!(!text.contains('\0'));
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let error = decoded(b"-- one\n-- caf\xE9\n").unwrap_err().to_string();

        assert!(
            error.starts_with("a.sql:2: this is not valid UTF-8"),
            "{error}"
        );
    }

    #[test]
    fn a_carriage_return_inside_a_unix_file_is_data() {
        let text = "select 'a\r\nb';\n";

        assert_eq!(decoded(text.as_bytes()).unwrap(), text);
    }
}
