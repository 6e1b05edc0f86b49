//! Converts names, so that those in files can be matched to those in the database.

/// The endings of plurals, each with the ending of its singular. The first that fits applies.
const SINGULAR_ENDINGS: &[(&str, &str)] = &[
    ("people", "person"),
    ("children", "child"),
    ("ies", "y"),
    ("sses", "ss"),
    ("uses", "us"),
    ("xes", "x"),
    ("ches", "ch"),
    ("shes", "sh"),
    // These two keep the last rule away from `address` and `status`.
    ("ss", "ss"),
    ("us", "us"),
    ("s", ""),
];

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

/// The singular of a table's name, as far as its ending tells.
pub(crate) fn singular(name: &str) -> String {
    for (plural_ending, singular_ending) in SINGULAR_ENDINGS {
        if let Some(stem) = name.strip_suffix(plural_ending) {
            return format!("{stem}{singular_ending}");
        }
    }
    name.to_owned()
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
