//! Makes Rust names out of the names of tables, columns and enum values.

use std::collections::HashSet;

use crate::text::singular;

/// A field can have one of these names as a raw identifier, such as `r#type`.
const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

/// No field of a model can have one of these names, even as a raw identifier.
const RESERVED_FIELD_NAMES: &[&str] = &["self", "super", "crate", "meta"];

/// The names that the written code itself uses.
const RESERVED_TYPE_NAMES: &[&str] = &[
    "Self",
    "String",
    "Option",
    "Vec",
    "None",
    "Some",
    "Ok",
    "Model",
    "Morph",
    "Lazy",
    "DateTime",
    "Utc",
    "HasOne",
    "HasMany",
    "BelongsTo",
    "BelongsToMany",
    "MorphOne",
    "MorphMany",
    "MorphTo",
    "Db",
    "Row",
];

/// The names that are taken in one scope.
#[derive(Default)]
pub(super) struct TakenNames(HashSet<String>);

impl TakenNames {
    pub(super) fn for_types() -> Self {
        let reserved = RESERVED_TYPE_NAMES.iter().map(ToString::to_string);
        Self(reserved.collect())
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// Takes the name if it is free, and otherwise the same with the first number that is.
    pub(super) fn claim(&mut self, wanted: String) -> String {
        let mut name = wanted.clone();
        let mut number = 1;

        while self.contains(&name) {
            number += 1;
            name = format!("{}{number}", without_raw_prefix(&wanted));
        }

        self.0.insert(name.clone());
        name
    }
}

/// A name in snake case that a field can have.
pub(super) fn field_name(name: &str) -> String {
    let name = words(name).join("_");

    if RESERVED_FIELD_NAMES.contains(&name.as_str()) {
        format!("{name}_value")
    } else if KEYWORDS.contains(&name.as_str()) {
        format!("r#{name}")
    } else {
        name
    }
}

/// A name in upper camel case.
pub(super) fn type_name(name: &str) -> String {
    words(name)
        .iter()
        .map(|word| word[..1].to_uppercase() + &word[1..])
        .collect()
}

pub(super) fn without_raw_prefix(name: &str) -> &str {
    name.trim_start_matches("r#")
}

/// `users` for `auth.users`.
pub(super) fn without_schema(table: &str) -> &str {
    table.rsplit('.').next().unwrap_or(table)
}

/// What a column refers to: `author` for `author_id` or `AuthorId`.
pub(super) fn reference_name(column: &str) -> String {
    let field = field_name(column);
    let name = without_raw_prefix(&field);

    name.strip_suffix("_id").unwrap_or(name).to_owned()
}

/// The name of a field for one record of a table.
pub(super) fn singular_name(table: &str) -> String {
    let field = field_name(without_schema(table));

    singular(without_raw_prefix(&field))
}

/// The name of a field for many records of a table.
pub(super) fn plural_name(table: &str) -> String {
    let name = singular_name(table);

    if name.ends_with(['s', 'x']) || name.ends_with("ch") || name.ends_with("sh") {
        format!("{name}es")
    } else if let Some(stem) = name.strip_suffix('y')
        && !stem.ends_with(['a', 'e', 'o', 'u'])
    {
        format!("{stem}ies")
    } else {
        format!("{name}s")
    }
}

/// Cuts a name into words of small ASCII letters and digits: at any other character, and where a
/// capital follows a small letter.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';

    for letter in name.chars() {
        let is_separator = !letter.is_ascii_alphanumeric();

        if is_separator || (letter.is_uppercase() && previous.is_lowercase()) {
            spaced.push(' ');
        }
        if !is_separator {
            spaced.push(letter.to_ascii_lowercase());
        }
        previous = letter;
    }

    let mut words: Vec<_> = spaced.split_whitespace().map(str::to_owned).collect();

    // A name in Rust cannot be empty, or begin with a digit.
    if !spaced.trim_start().starts_with(char::is_alphabetic) {
        words.insert(0, "n".to_owned());
    }

    words
}
