//! Turns a file into text, however an editor saved it.

use std::fs;
use std::path::Path;

use crate::{Error, Result};

/// Postgres refuses a message of 1 GiB, and the whole file is held in memory.
const MAX_FILE_BYTES: u64 = 512 << 20;

/// Reads a text file. See [`decode`].
pub fn read(path: &Path) -> Result<String> {
    decode(path, &read_bytes(path)?)
}

/// Reads a regular file of up to 512 MiB.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::file(path, None, format_args!("cannot be read: {error}"));
    let metadata = fs::metadata(path).map_err(unreadable)?;
    // Reading a pipe or a device might never end.
    if !metadata.is_file() {
        return Err(Error::file(path, None, "is not a regular file"));
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(
            Error::file(path, None, "is larger than the limit of 512 MiB")
                .hint("split it into several files"),
        );
    }
    fs::read(path).map_err(unreadable)
}

/// Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and turns line ends into `\n`.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    let decoded = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // No text has a NUL in it, so one beside the first letter is half of a UTF-16 unit.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    let text = decoded.map_err(|readable| {
        let line = super::line_of(&readable, readable.len());
        Error::file(path, Some(line), "this is not valid UTF-8 or UTF-16").hint(
            "the file is probably in a legacy code page such as Windows-1252; save it as UTF-8",
        )
    })?;
    if let Some(offset) = text.find('\0') {
        let line = super::line_of(&text, offset);
        return Err(Error::file(
            path,
            Some(line),
            "there is a NUL byte here, so this is not a text file",
        ));
    }
    Ok(unify_line_ends(text))
}

/// The text, or as much of it as comes before the first fault.
type Decoded = std::result::Result<String, String>;

fn utf8(bytes: &[u8]) -> Decoded {
    std::str::from_utf8(bytes)
        .map(str::to_owned)
        .map_err(|error| String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    gather(
        char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok),
        rest,
    )
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    gather(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn gather(characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> Decoded {
    let mut text = String::new();
    for character in characters {
        match character {
            Some(character) => text.push(character),
            None => return Err(text),
        }
    }
    if rest.is_empty() { Ok(text) } else { Err(text) }
}

/// A file with a bare `\n` was not converted as a whole, so each `\r` in it may be data: a dump
/// has them inside its strings. Such a file is left as it is.
fn unify_line_ends(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }
    match text.matches('\n').count() {
        0 => text.replace('\r', "\n"),
        lines if lines == text.matches("\r\n").count() => text.replace("\r\n", "\n"),
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn decoded(bytes: &[u8]) -> Result<String> {
        decode(Path::new("a.sql"), bytes)
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn every_way_of_saving_reads_alike(text in "[a-z][^\0\r]{0,20}(\n[^\0\r]{0,20}){0,3}", crlf: bool, marked: bool) {
            let ends = if crlf { text.replace('\n', "\r\n") } else { text.clone() };
            let saved = if marked { format!("\u{FEFF}{ends}") } else { ends.clone() };
            for bytes in [
                saved.as_bytes().to_vec(),
                saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                format!("\u{FEFF}{ends}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            ] {
                prop_assert_eq!(&decoded(&bytes).unwrap(), &text);
            }
        }

        #[test]
        fn any_bytes_give_text_without_nul_or_an_error(bytes: Vec<u8>) {
            prop_assert!(!decoded(&bytes).unwrap_or_default().contains('\0'));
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
        assert_eq!(
            decoded(b"select 'a\r\nb';\n").unwrap(),
            "select 'a\r\nb';\n"
        );
    }
}
