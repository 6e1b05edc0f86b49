//! Rust names for what a database has named.

use std::collections::HashSet;

const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

/// The names that the written code itself uses.
const TYPES: &[&str] = &[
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
pub(super) struct Names(HashSet<String>);

impl Names {
    pub(super) fn of_types() -> Self {
        Self(TYPES.iter().map(ToString::to_string).collect())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// Takes the name, or else the same with a number.
    pub(super) fn claim(&mut self, name: String) -> String {
        let numbered = (2..).map(|number| format!("{}{number}", name.trim_start_matches("r#")));
        std::iter::once(name.clone())
            .chain(numbered)
            .find(|name| self.0.insert(name.clone()))
            .unwrap_or(name)
    }
}

/// Cuts at separators, and where a capital follows a small letter.
fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    for (letter, previous) in name.chars().zip(std::iter::once(' ').chain(name.chars())) {
        if !letter.is_ascii_alphanumeric() || (letter.is_uppercase() && previous.is_lowercase()) {
            words.push(String::new());
        }
        words.last_mut().into_iter().for_each(|word| {
            word.extend(
                letter
                    .is_ascii_alphanumeric()
                    .then(|| letter.to_ascii_lowercase()),
            )
        });
    }
    words.retain(|word| !word.is_empty());
    if words
        .first()
        .is_none_or(|word| word.starts_with(char::is_numeric))
    {
        words.insert(0, "n".to_owned());
    }
    words
}

pub(super) fn field_name(name: &str) -> String {
    match words(name).join("_") {
        name if matches!(name.as_str(), "self" | "super" | "crate" | "meta") => name + "_value",
        name if KEYWORDS.contains(&name.as_str()) => format!("r#{name}"),
        name => name,
    }
}

pub(super) fn type_name(name: &str) -> String {
    words(name)
        .iter()
        .map(|word| word[..1].to_uppercase() + &word[1..])
        .collect()
}
