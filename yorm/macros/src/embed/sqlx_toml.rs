//! Finds `migrations-dir` in `sqlx.toml`. A TOML parser would slow every user's build for one line.

use std::fs;
use std::path::Path;

use proc_macro2::Span;

const KEY: &str = "migrations-dir";

/// Fails if the key is written in a way that is not understood, rather than pass it over.
pub(super) fn migrations_dir(file: &Path) -> syn::Result<Option<String>> {
    let Ok(bytes) = fs::read(file) else {
        return Ok(None);
    };

    let text = super::schema_file::decode(&bytes);
    let mut table = String::new();
    for line in text.lines().map(str::trim) {
        let (code, _) = line.split_once('#').unwrap_or((line, ""));
        if code.starts_with('[') {
            table = bare(code.trim().trim_matches(['[', ']'])) + ".";
        }
        if !code.contains(KEY) {
            continue;
        }

        let (key, value) = line.split_once('=').unwrap_or_default();
        let is_ours = format!("{table}{}", bare(key)) == format!("migrate.{KEY}");
        if is_ours && let Some(folder) = plain_string(value.trim()) {
            return Ok(Some(folder.to_owned()));
        }

        let message = format!(
            "cannot read `{KEY}` in {}; write it under [migrate] as {KEY} = \"db/migrations\", \
             or give the folder as the argument",
            file.display()
        );
        return Err(syn::Error::new(Span::call_site(), message));
    }

    Ok(None)
}

/// A key without its quotes and spaces.
fn bare(key: &str) -> String {
    key.replace([' ', '\t', '"', '\''], "")
}

/// The text of a string that is on one line and has no escapes.
fn plain_string(value: &str) -> Option<&str> {
    let quote = value
        .chars()
        .next()
        .filter(|first| matches!(first, '"' | '\''))?;
    let (text, rest) = value[1..].split_once(quote)?;

    let has_escapes = quote == '"' && text.contains('\\');
    (!has_escapes && !rest.starts_with(quote)).then_some(text)
}
