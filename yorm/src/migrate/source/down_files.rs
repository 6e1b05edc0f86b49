//! Tells by its name that a file undoes another, as `1_a.down.sql` and `1_a_rollback.sql` do.

use std::collections::HashMap;

use super::files::split_engine_folder;
use crate::migrate::migration::{Migration, MigrationCode};

const UP_WORDS: [&str; 3] = ["up", "do", "apply"];
const DOWN_WORDS: [&str; 4] = ["down", "rollback", "undo", "revert"];

/// A name that ends in a word for a direction, such as `1_a` `_` `down` `.sql`.
struct DirectedName<'a> {
    stem: &'a str,
    separator: char,
    word: &'a str,
}

impl<'a> DirectedName<'a> {
    fn parse(name: &'a str, words: &[&str]) -> Option<Self> {
        let name = name.strip_suffix(".sql")?;
        let (stem, word) = name.rsplit_once(['.', '_', '-'])?;
        let separator = name[stem.len()..].chars().next()?;

        let is_known = words.iter().any(|known| word.eq_ignore_ascii_case(known));
        is_known.then_some(Self {
            stem,
            separator,
            word,
        })
    }
}

/// What the name of an `up` has in common with that of its `down`. `None` for a `down`.
fn up_stem(name: &str) -> Option<&str> {
    if DirectedName::parse(name, &DOWN_WORDS).is_some() {
        return None;
    }

    match DirectedName::parse(name, &UP_WORDS) {
        Some(directed) => Some(directed.stem),
        None => name.strip_suffix(".sql"),
    }
}

/// For each file that has one, the file beside it that undoes it.
pub(super) fn pair<'a>(names: &[&'a str]) -> HashMap<&'a str, &'a str> {
    let ups: HashMap<&str, &str> = names
        .iter()
        .filter_map(|name| Some((up_stem(name)?, *name)))
        .collect();

    let mut pairs = HashMap::new();
    for name in names {
        if let Some(down) = DirectedName::parse(name, &DOWN_WORDS)
            && let Some(up) = ups.get(down.stem)
            && (!pairs.contains_key(up) || name.ends_with(".down.sql"))
        {
            pairs.insert(*up, *name);
        }
    }

    pairs
}

/// Keeps from running each migration that is named like a `down`, but was paired with no `up`.
///
/// A name such as `7_add_thumbs_down.sql` is innocent, unless there is a `6_add_thumbs.sql`.
pub(super) fn refuse_strays(migrations: &mut [Migration], names: &[&str]) {
    for migration in migrations {
        let MigrationCode::Sql(script) = &mut migration.up.code else {
            continue;
        };
        let Some(down) = DirectedName::parse(script.name(), &DOWN_WORDS) else {
            continue;
        };

        let is_its_up = |stem: &str| {
            let (version, subject) = version_and_subject(stem);
            let (down_version, down_subject) = version_and_subject(down.stem);

            // A later `_revert` or `_rollback` is how a change is taken back going forward.
            let is_down = down.word.eq_ignore_ascii_case("down");
            subject == down_subject && (is_down || version == down_version)
        };
        let has_up = names.iter().filter_map(|name| up_stem(name)).any(is_its_up);

        if down.separator == '.' || has_up {
            let word = down.word;
            script.refuse(format!(
                "its name says that it undoes a migration, so it is not applied as one\n\
                 hint: name it as the file that it undoes, with `.down.sql` at the end; \
                 if it is a migration of its own, take `{word}` off the end of its name"
            ));
        }
    }
}

fn version_and_subject(stem: &str) -> (&str, &str) {
    let (_, stem) = split_engine_folder(stem);
    stem.split_once('_').unwrap_or((stem, ""))
}
