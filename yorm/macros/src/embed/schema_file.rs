//! Embeds one schema file, and every file that it may include.
//!
//! Which lines really are commands is decided at run time. A file too many does no harm here.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use proc_macro2::TokenStream;
use quote::quote;
use syn::LitStr;

const INCLUDE_COMMANDS: [&str; 7] = [
    r"\i",
    r"\ir",
    r"\include",
    r"\include_relative",
    r"\.",
    "source",
    ".read",
];

/// As many as are included at run time. Through a link to a folder, there may be no end of them.
const MAX_FILES: usize = 10_000;

pub(super) fn expand(package: &Path, argument: &LitStr) -> syn::Result<TokenStream> {
    let schema = normalize(Path::new(&argument.value()));
    let schema_folder = schema.parent().unwrap_or(Path::new(""));

    let mut found = BTreeSet::from([schema.clone()]);
    let mut unread = vec![schema.clone()];
    while let Some(file) = unread.pop() {
        let path = package.join(&file);
        let bytes = fs::read(&path).map_err(|error| {
            let message = format!("cannot read {}: {error}", path.display());
            syn::Error::new(argument.span(), message)
        })?;

        let own_folder = file.parent().unwrap_or(Path::new(""));
        for written in decode(&bytes)
            .split(['\n', '\r', ';'])
            .filter_map(included_path)
        {
            for folder in [own_folder, schema_folder, Path::new("")] {
                let candidate = normalize(&folder.join(written));
                let is_wanted = package.join(&candidate).is_file() && found.len() < MAX_FILES;
                if is_wanted && found.insert(candidate.clone()) {
                    unread.push(candidate);
                }
            }
        }
    }

    let files = found.iter().map(|file| {
        let name = file.to_string_lossy();
        let path = package.join(file).to_string_lossy().into_owned();
        quote!((#name, ::core::include_bytes!(#path)))
    });
    let schema = schema.to_string_lossy();

    Ok(quote!(::yorm::__private::embedded_schema_file(#schema, &[#(#files),*])))
}

fn included_path(line: &str) -> Option<&str> {
    let (command, argument) = line.trim().split_once([' ', '\t'])?;
    if !INCLUDE_COMMANDS
        .iter()
        .any(|known| command.eq_ignore_ascii_case(known))
    {
        return None;
    }

    let argument = argument.trim_start();
    match argument.chars().next()? {
        quote @ ('\'' | '"') => argument[1..].split(quote).next(),
        _ => argument.split_whitespace().next(),
    }
}

/// Reads UTF-8 or UTF-16 well enough to find paths in it.
pub(super) fn decode(bytes: &[u8]) -> String {
    let (pairs, _) = bytes.as_chunks();
    let utf16 = |read_unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = pairs.iter().copied().map(read_unit).collect();
        String::from_utf16_lossy(&units)
    };

    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.replace(['\u{FEFF}', '\0'], "")
}

/// Resolves `.` and `..`, as is done at run time to find a file among the embedded ones.
fn normalize(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut normal, part| {
        if part == Component::ParentDir && normal.file_name().is_some() {
            normal.pop();
        } else if part != Component::CurDir {
            normal.push(part);
        }
        normal
    })
}
