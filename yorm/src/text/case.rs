//! Matching the names in files to those in the database.

/// A name as knex-yaml-schema converts it: `userID` is `user_i_d`, and `URL` is `url`.
#[cfg(any(test, feature = "schema-files"))]
pub(crate) fn snake_case(name: &str) -> String {
    let is_separator = |c: char| " _-.:".contains(c);
    let letters: Vec<char> = name.chars().collect();
    let is_camel = letters.windows(2).any(|pair| {
        (pair[0].is_lowercase() && pair[1].is_uppercase())
            || (pair[0].is_uppercase() && pair[1].is_lowercase())
    });
    let splits = is_camel && !name.contains(is_separator);
    let spaced: String = letters
        .into_iter()
        .flat_map(|c| {
            (splits && c.is_uppercase())
                .then_some('_')
                .into_iter()
                .chain(c.to_lowercase())
        })
        .collect();
    spaced
        .split(is_separator)
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// A name without its case and its separators.
pub(crate) fn folded(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The singular of a table's name, as far as its ending tells.
pub(crate) fn singular(name: &str) -> String {
    let rules = [
        ("people", "person"),
        ("children", "child"),
        ("ies", "y"),
        ("sses", "ss"),
        ("uses", "us"),
        ("xes", "x"),
        ("ches", "ch"),
        ("shes", "sh"),
        ("ss", "ss"),
        ("us", "us"),
        ("s", ""),
    ];
    rules
        .iter()
        .find_map(|(plural, one)| Some(format!("{}{one}", name.strip_suffix(plural)?)))
        .unwrap_or_else(|| name.to_owned())
}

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
