//! English plurals for the names of tables.
//!
//! Users' tables are named by these rules, so the rules can never change.

/// Words that are their own plural.
const UNCOUNTABLE: &[&str] = &[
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

/// Plurals that apply only to a whole word: `human` does not become `humen`.
const IRREGULAR_WORDS: &[(&str, &str)] = &[
    ("man", "men"),
    ("woman", "women"),
    ("ox", "oxen"),
    ("foot", "feet"),
    ("life", "lives"),
    ("datum", "data"),
    ("hero", "heroes"),
];

/// Plurals that apply to the end of any word. The first that matches wins.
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

/// The plural of a name in lower case. In a name with underscores, the last word changes.
pub(super) fn plural(name: &str) -> String {
    let last_word = name.rsplit('_').next().unwrap_or(name);
    if UNCOUNTABLE.contains(&last_word) {
        return name.to_owned();
    }

    let irregular = IRREGULAR_WORDS
        .iter()
        .filter(|(singular, _)| *singular == last_word);
    for (singular, plural) in irregular.chain(ENDINGS) {
        if let Some(stem) = name.strip_suffix(singular) {
            return format!("{stem}{plural}");
        }
    }

    if let Some(stem) = name.strip_suffix('y')
        && !stem.ends_with(['a', 'e', 'i', 'o', 'u'])
    {
        return format!("{stem}ies");
    }
    format!("{name}s")
}
