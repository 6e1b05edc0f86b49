//! Parses the forms of `fixtures(…)` into paths.

use proc_macro2::Span;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Error, LitStr, Result, Token, parenthesized};

mod keyword {
    syn::custom_keyword!(path);
    syn::custom_keyword!(scripts);
}

const DEFAULT_FOLDER: &str = "fixtures";

/// Those of yorm's `DataFile::is_one`, which a macro cannot call.
const DATA_EXTENSIONS: &[&str] = &[
    ".json", ".json5", ".jsonc", ".jsonl", ".ndjson", ".js", ".yaml", ".yml", ".csv", ".tsv",
];

/// Parses the parentheses after `fixtures`, and returns paths relative to the source file.
pub(crate) fn parse(input: ParseStream<'_>) -> Result<Vec<LitStr>> {
    let content;
    let parentheses = parenthesized!(content in input);

    if content.is_empty() || content.peek(LitStr) {
        let names = parse_names(&content)?;
        Ok(names.iter().map(|name| path_of(None, name)).collect())
    } else {
        parse_folder_and_scripts(&content, parentheses.span.join())
    }
}

/// Parses `"a", "b"`.
fn parse_names(input: ParseStream<'_>) -> Result<Punctuated<LitStr, Token![,]>> {
    Punctuated::parse_terminated(input)
}

/// Parses `path = "folder", scripts("a", "b")`, in either order.
fn parse_folder_and_scripts(input: ParseStream<'_>, span: Span) -> Result<Vec<LitStr>> {
    let mut folder = None;
    let mut scripts = None;

    while !input.is_empty() {
        let next = input.lookahead1();
        if folder.is_none() && next.peek(keyword::path) {
            input.parse::<keyword::path>()?;
            input.parse::<Token![=]>()?;
            folder = Some(input.parse::<LitStr>()?.value());
        } else if scripts.is_none() && next.peek(keyword::scripts) {
            input.parse::<keyword::scripts>()?;
            let names;
            parenthesized!(names in input);
            scripts = Some(parse_names(&names)?);
        } else {
            return Err(next.error());
        }
        input.parse::<Option<Token![,]>>()?;
    }

    let (Some(folder), Some(scripts)) = (folder, scripts) else {
        let message = r#"write fixtures(path = "folder", scripts("a", "b"))"#;
        return Err(Error::new(span, message));
    };

    let paths = scripts.iter().map(|name| path_of(Some(&folder), name));
    Ok(paths.collect())
}

/// The file that a name stands for.
///
/// As in sqlx, a name that ends in `.sql` is a path already, unless a folder is given. So is a data
/// file's name that has a `/`. Any other is looked for in the folder.
fn path_of(folder: Option<&str>, literal: &LitStr) -> LitStr {
    let name = literal.value();
    let is_sql = name.ends_with(".sql");
    let lowercase = name.to_lowercase();
    let is_data = DATA_EXTENSIONS
        .iter()
        .any(|ending| lowercase.ends_with(ending));
    let is_path = is_sql || (is_data && name.contains('/'));

    let file = if is_sql || is_data {
        name
    } else {
        name + ".sql"
    };
    let path = match folder {
        Some(folder) => format!("{folder}/{file}"),
        None if is_path => file,
        None => format!("{DEFAULT_FOLDER}/{file}"),
    };

    LitStr::new(&path, literal.span())
}
