//! Converts the case of names, so that `createdAt` in a file matches `created_at` in a table.

// `UNCOUNTABLE`, `IRREGULAR_WORDS`, `ENDINGS` and `plural`, with which `#[derive(Model)]` names
// tables.
yorm_macros::__plural_rules!();

/// Endings of singulars that the rules alone would not find again: `movy` too gives `movies`.
const KNOWN_ENDINGS: &[&str] = &[
    "abuse",
    "alias",
    "analysis",
    "atlas",
    "brownie",
    "buzz",
    "cache",
    "calorie",
    "canvas",
    "cause",
    "clause",
    "cookie",
    "crisis",
    "diagnosis",
    "excuse",
    "fuse",
    "goalie",
    "hoodie",
    "house",
    "menu",
    "movie",
    "niche",
    "pause",
    "quiche",
    "rookie",
    "selfie",
    "smoothie",
    "spouse",
    "synopsis",
    "thesis",
    "tranche",
    "valve",
    "waltz",
    "zombie",
];

/// The same for words that count only as a whole, since others end in them: `tie` and `city`.
const KNOWN_WORDS: &[&str] = &[
    "axis", "bias", "cpu", "die", "gas", "gpu", "guru", "lens", "lie", "pie", "sku", "tie", "use",
];

/// Those of `ENDINGS` that are not read backwards. Most words with such a plural, as `courses`,
/// `cases` and `sizes`, have only gained an `s`.
const ONE_WAY_ENDINGS: &[&str] = &["sis", "as", "z", "s"];

/// A word with one of these endings is no plural, as with `address` and `status`.
const SINGULAR_ENDINGS: &[&str] = &["ss", "us", "sis"];

/// A name as knex-yaml-schema converts it: `userID` is `user_i_d`, and `URL` is `url`.
#[cfg(any(test, feature = "schema-files"))]
pub(crate) fn snake_case(name: &str) -> String {
    const SEPARATORS: [char; 5] = [' ', '_', '-', '.', ':'];

    // A name that has separators is split only at those.
    let splits_at_capitals = is_camel_case(name) && !name.contains(SEPARATORS);

    let mut lowercase = String::new();
    for letter in name.chars() {
        if splits_at_capitals && letter.is_uppercase() {
            lowercase.push('_');
        }
        lowercase.extend(letter.to_lowercase());
    }

    let words: Vec<_> = lowercase
        .split(SEPARATORS)
        .filter(|word| !word.is_empty())
        .collect();
    words.join("_")
}

/// Whether a capital and a small letter stand side by side, in either order.
#[cfg(any(test, feature = "schema-files"))]
fn is_camel_case(name: &str) -> bool {
    let mut neighbours = name.chars().zip(name.chars().skip(1));

    neighbours.any(|(left, right)| {
        (left.is_lowercase() && right.is_uppercase())
            || (left.is_uppercase() && right.is_lowercase())
    })
}

/// A name without its case and its separators, so that `userId` and `user_id` are equal.
pub(crate) fn fold_name(name: &str) -> String {
    name.chars()
        .filter(|letter| letter.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The singular of a table's name in lower case, by the rules of [`plural`] read backwards. A name
/// that is singular already stays as it is.
pub(crate) fn singular(name: &str) -> String {
    let last_word = name.rsplit('_').next().unwrap_or(name);
    if UNCOUNTABLE.contains(&last_word) {
        return name.to_owned();
    }

    let irregular = IRREGULAR_WORDS.iter().map(|(word, _)| word);
    for word in KNOWN_WORDS.iter().chain(irregular) {
        if last_word == *word || last_word == plural(word) {
            return format!("{}{word}", &name[..name.len() - last_word.len()]);
        }
    }

    for ending in KNOWN_ENDINGS {
        if let Some(stem) = name
            .strip_suffix(&plural(ending))
            .or(name.strip_suffix(ending))
        {
            return format!("{stem}{ending}");
        }
    }

    for (singular_ending, plural_ending) in ENDINGS {
        if !ONE_WAY_ENDINGS.contains(singular_ending)
            && let Some(stem) = name.strip_suffix(plural_ending)
        {
            return format!("{stem}{singular_ending}");
        }
    }

    if let Some(stem) = name.strip_suffix("ies") {
        return format!("{stem}y");
    }

    let is_singular = SINGULAR_ENDINGS.iter().any(|ending| name.ends_with(ending));
    match name.strip_suffix('s') {
        Some(stem) if !is_singular && last_word != "s" => stem.to_owned(),
        _ => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_convert_as_knex_yaml_schema_converts_them() {
        for (name, converted) in [
            ("userID", "user_i_d"),
            ("ec6Code", "ec6_code"),
            ("URL", "url"),
            ("line2B", "line2b"),
            ("my_fieldName", "my_fieldname"),
            ("GardenBed", "garden_bed"),
            ("_a b:", "a_b"),
        ] {
            assert_eq!(snake_case(name), converted);
        }
    }
}
