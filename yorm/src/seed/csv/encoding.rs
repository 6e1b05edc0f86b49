//! Decodes CSV, which unlike other files may be in a code page.

use std::ops::RangeInclusive;
use std::path::Path;

use crate::Result;

/// How much is decoded at a time. The decoder asks for three times as much memory.
const CHUNK_BYTES: usize = 64 * 1024;

/// Western text does not have this many letters outside ASCII in a row. Other scripts do.
const FOREIGN_SCRIPT_RUN: usize = 4;

/// What the bytes that Windows-1252 does not define are decoded as.
const CONTROL_CHARACTERS: RangeInclusive<char> = '\u{80}'..='\u{9f}';

/// Decodes a file. One that is not Unicode is read as Windows-1252, with a warning, because that is
/// what Excel's plain "CSV" is in the West.
pub(in crate::seed) fn decode(
    path: &Path,
    bytes: &[u8],
    warnings: &mut Vec<String>,
) -> Result<String> {
    let not_unicode = match crate::text::decode(path, bytes) {
        Ok(text) => return Ok(text),
        Err(error) => error,
    };

    let outside_ascii = bytes.iter().filter(|byte| !byte.is_ascii()).count();
    let mut text = String::with_capacity(bytes.len() + 2 * outside_ascii);
    for chunk in bytes.chunks(CHUNK_BYTES) {
        let (decoded, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk);
        text.push_str(&decoded);
    }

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
