//! Parses the forms of `fixtures(…)` into paths.

use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Error, LitStr, Result, Token, parenthesized};

mod word {
    syn::custom_keyword!(path);
    syn::custom_keyword!(scripts);
}

const DATA_FILES: &[&str] = &[".json", ".yaml", ".yml", ".csv"];

pub(crate) fn parse(input: ParseStream<'_>) -> Result<Vec<LitStr>> {
    let list;
    let parentheses = parenthesized!(list in input);
    if list.is_empty() || list.peek(LitStr) {
        return Ok(names(&list)?
            .iter()
            .map(|name| locate(None, name))
            .collect());
    }
    let (mut folder, mut scripts) = (None, None);
    while !list.is_empty() {
        let next = list.lookahead1();
        if folder.is_none() && next.peek(word::path) {
            list.parse::<word::path>()?;
            list.parse::<Token![=]>()?;
            folder = Some(list.parse::<LitStr>()?.value());
        } else if scripts.is_none() && next.peek(word::scripts) {
            list.parse::<word::scripts>()?;
            let inner;
            parenthesized!(inner in list);
            scripts = Some(names(&inner)?);
        } else {
            return Err(next.error());
        }
        list.parse::<Option<Token![,]>>()?;
    }
    match (folder, scripts) {
        (Some(folder), Some(scripts)) => Ok(scripts
            .iter()
            .map(|name| locate(Some(&folder), name))
            .collect()),
        _ => Err(Error::new(
            parentheses.span.join(),
            r#"write fixtures(path = "folder", scripts("a", "b"))"#,
        )),
    }
}

fn names(input: ParseStream<'_>) -> Result<Punctuated<LitStr, Token![,]>> {
    Punctuated::parse_terminated(input)
}

/// As in sqlx, a name that ends in `.sql` is a path, and any other is looked for in `fixtures`.
fn locate(folder: Option<&str>, literal: &LitStr) -> LitStr {
    let name = literal.value();
    let is_data = DATA_FILES.iter().any(|extension| name.ends_with(extension));
    let extension = if is_data || name.ends_with(".sql") {
        ""
    } else {
        ".sql"
    };
    let is_path = name.ends_with(".sql") || (is_data && name.contains('/'));
    let path = match folder {
        None if is_path => name,
        _ => format!("{}/{name}{extension}", folder.unwrap_or("fixtures")),
    };
    LitStr::new(&path, literal.span())
}
