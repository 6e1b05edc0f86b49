//! English plurals for the names of tables. They are part of what users have stored, so they never change.

const SAME: &[&str] = &[
    "audio",
    "data",
    "deer",
    "equipment",
    "feedback",
    "fish",
    "information",
    "media",
    "metadata",
    "money",
    "news",
    "series",
    "sheep",
    "software",
    "species",
    "staff",
    "traffic",
];

const WHOLE: &[(&str, &str)] = &[
    ("man", "men"),
    ("woman", "women"),
    ("ox", "oxen"),
    ("foot", "feet"),
    ("life", "lives"),
    ("datum", "data"),
    ("hero", "heroes"),
];

const ENDINGS: &[(&str, &str)] = &[
    ("person", "people"),
    ("child", "children"),
    ("mouse", "mice"),
    ("goose", "geese"),
    ("tooth", "teeth"),
    ("index", "indices"),
    ("matrix", "matrices"),
    ("vertex", "vertices"),
    ("criterion", "criteria"),
    ("quiz", "quizzes"),
    ("knife", "knives"),
    ("wife", "wives"),
    ("leaf", "leaves"),
    ("thief", "thieves"),
    ("potato", "potatoes"),
    ("tomato", "tomatoes"),
    ("lf", "lves"),
    ("sis", "ses"),
    ("ss", "sses"),
    ("us", "uses"),
    ("as", "ases"),
    ("s", "s"),
    ("x", "xes"),
    ("z", "zes"),
    ("ch", "ches"),
    ("sh", "shes"),
];

/// The plural of a name in lower case, by its last word.
pub(super) fn plural(name: &str) -> String {
    let word = name.rsplit('_').next().unwrap_or(name);
    let replace = |(one, many): &(&str, &str)| Some(format!("{}{many}", name.strip_suffix(one)?));
    let after_consonant = name
        .strip_suffix('y')
        .filter(|stem| !stem.ends_with(['a', 'e', 'i', 'o', 'u']));
    (SAME.contains(&word).then(|| name.to_owned()))
        .or_else(|| {
            WHOLE
                .iter()
                .filter(|(one, _)| *one == word)
                .chain(ENDINGS)
                .find_map(replace)
        })
        .or_else(|| after_consonant.map(|stem| format!("{stem}ies")))
        .unwrap_or_else(|| format!("{name}s"))
}
