//! Finds files that look like migrations and are not read, so that none is skipped in silence.

use super::files::{MigrationFiles, split_engine_folder};
use super::sqlx_toml::UnrecognizedFiles;
use crate::connection::Address;
use crate::migrate::history::file_name;
use crate::migrate::migration::Migration;
use crate::{Engine, Error, Result};

/// How many files an error names.
const MAX_LISTED: usize = 10;

/// A version of this many digits is a time, which no two migrations share by chance.
const TIMESTAMP_DIGITS: usize = 12;

const SQL_EXTENSIONS: &[&str] = &["sql", "psql", "pgsql", "mysql", "ddl"];

const CODE_EXTENSIONS: &[&str] = &[
    "js", "cjs", "mjs", "ts", "cts", "mts", "coffee", "py", "rb", "php", "go", "java", "kt",
    "scala", "groovy", "cs", "exs", "clj", "edn", "swift", "dart", "lua", "fizz", "rs",
];

/// Flyway runs these too. Beside other tools' migrations they are taken for helpers.
const SCRIPT_EXTENSIONS: &[&str] = &["sh", "bash", "bat", "cmd", "ps1"];

/// Some tools write migrations in these, but they may as well be data that a migration reads.
const DATA_EXTENSIONS: &[&str] = &["xml", "yaml", "yml", "json", "hcl"];

const NAMING_HINT: &str = "name it <version>_<name>.sql, as in 0001_create_users.sql";

const OPT_OUT_HINT: &str = "move out of the folder whatever is not meant to run";

/// Whether a file is of a type that some tool writes migrations in.
pub(super) fn may_be_a_migration(name: &str) -> bool {
    [SQL_EXTENSIONS, CODE_EXTENSIONS, DATA_EXTENSIONS]
        .iter()
        .any(|extensions| has_extension(name, extensions))
}

/// Whether Flyway or refinery would run a file of this type.
pub(super) fn is_runnable(name: &str) -> bool {
    [SQL_EXTENSIONS, CODE_EXTENSIONS, SCRIPT_EXTENSIONS]
        .iter()
        .any(|extensions| has_extension(name, extensions))
}

/// Fails if any of the `unread` files was probably meant to run. Returns the warnings to give.
pub(super) fn check(
    files: &MigrationFiles<'_>,
    unread: &[&str],
    migrations: &[Migration],
    has_rust_migrations: bool,
    engine: Engine,
    setting: &UnrecognizedFiles,
) -> Result<Vec<String>> {
    let is_strict = *setting == UnrecognizedFiles::Error;
    let has_none = migrations.is_empty() && !has_rust_migrations;

    // A script beside the migrations is harmless. A migration that never runs is not.
    let mut likely = unread.to_vec();
    likely.retain(|name| is_named_like_one(name, engine) && !was_rewritten(name, migrations));
    if !likely.is_empty() && (is_strict || has_none) {
        let problem = "begins like a migration, but is not named like one that can be read";
        return Err(refusal(files, &likely, problem));
    }

    // `mod.rs` and its like say nothing about what the folder is for.
    let mut possible = unread.to_vec();
    possible.retain(|name| !name.ends_with(".rs"));
    if !possible.is_empty() && is_strict && has_none {
        let problem = "is not named like a migration, and the folder has no other";
        return Err(refusal(files, &possible, problem));
    }

    let mut warnings = Vec::new();
    if *setting == UnrecognizedFiles::Warn {
        for name in unread {
            let is_in_folder_itself = !split_engine_folder(name).1.contains('/');
            if likely.contains(name) || (is_in_folder_itself && has_extension(name, &["sql"])) {
                let path = files.path(name);
                warnings.push(format!(
                    "{} is skipped, because it is not named <version>_<name>.sql",
                    path.display()
                ));
            }
        }
    }
    Ok(warnings)
}

fn is_named_like_one(name: &str, engine: Engine) -> bool {
    let (_, name) = split_engine_folder(name);
    if !has_extension(name, SQL_EXTENSIONS) && !has_extension(name, CODE_EXTENSIONS) {
        return false;
    }

    // Without Flyway's two underscores, a name such as `v2_notes.sql` is no tool's.
    let has_version =
        |part: &str| begins_with_version(part) && (!is_flyways(part) || part.contains("__"));

    match name.split_once('/') {
        // Go's tests may be named after the migration that they test.
        None if name.ends_with("_test.go") => false,
        None => has_version(name),
        // Other subfolders, such as `archive`, are where migrations are put to keep them from
        // running. One like `postgresql` is a slip for the engine's own.
        Some((folder, _)) => {
            has_version(folder) || Address::engine_of(&format!("{folder}:")) == Some(engine)
        }
    }
}

pub(super) fn begins_with_version(name: &str) -> bool {
    // SeaORM writes `m20240101_…`, Yii `m240101_…`, and Doctrine `Version20240101…`.
    let is_dated = ["m", "Version"]
        .iter()
        .filter_map(|prefix| name.strip_prefix(prefix))
        .any(|rest| leading_digits(rest).len() >= "240101".len());

    !leading_digits(name).is_empty() || is_dated || is_flyways(name)
}

/// `V1__a.sql`, its undo `U1__a.sql`, the baseline `B1__a.sql`, or the repeatable `R__a.sql`.
fn is_flyways(name: &str) -> bool {
    let is_versioned = name
        .strip_prefix(['V', 'v', 'U', 'B'])
        .is_some_and(|rest| !leading_digits(rest).is_empty() && rest.contains('_'));

    is_versioned || name.starts_with("R__")
}

/// Whether a migration that is read stands for this program, as after leaving Knex.
fn was_rewritten(name: &str, migrations: &[Migration]) -> bool {
    let digits = leading_digits(name);
    if digits.is_empty() || !has_extension(name, CODE_EXTENSIONS) {
        return false;
    }

    let stem = name.split('.').next();
    migrations.iter().map(Migration::name).any(|read| {
        let has_its_time = digits.len() >= TIMESTAMP_DIGITS && leading_digits(read) == digits;
        has_its_time || read.split('.').next() == stem
    })
}

/// `names` is not empty.
pub(super) fn refusal(files: &MigrationFiles<'_>, names: &[&str], problem: &str) -> Error {
    let mut problem = problem.to_owned();

    let others = &names[1..];
    if !others.is_empty() {
        let listed = &others[..others.len().min(MAX_LISTED - 1)];
        problem += &format!("\nthe same goes for {}", listed.join(", "));
        if listed.len() < others.len() {
            problem += &format!(" and {} more", others.len() - listed.len());
        }
    }

    let error = files.error(names[0], &problem);
    error.hint(hint_for(names[0])).hint(OPT_OUT_HINT)
}

fn hint_for(name: &str) -> &'static str {
    let (_, name) = split_engine_folder(name);

    if name.ends_with("/migration.sql") {
        "Prisma's layout is read only in a folder with no other migrations, in SQL or in Rust"
    } else if is_flyways(file_name(name)) && !has_extension(name, SQL_EXTENSIONS) {
        "only SQL can be run; write it as V<version>__<name>.sql, with the same version"
    } else if is_flyways(file_name(name)) {
        "Flyway's and refinery's files are named like V1.2__name.sql, \
         and are read only in a folder with no other migrations, in SQL or in Rust"
    } else if name.ends_with(".go") {
        "Go cannot be run; write it beside this file with the same name, as .sql or as .rs for yorm"
    } else if name == "schema.sql" {
        "to run this file alone, give its path in place of the folder's"
    } else if !has_extension(name, SQL_EXTENSIONS) {
        "write it as <version>_<name>.sql, or as <version>_<name>.rs for yorm; \
         `yorm migrate adopt` takes over what Knex has applied"
    } else if name.contains('/') {
        "the subfolders that are read are postgres, mysql, sqlite, and those that have an up.sql"
    } else {
        NAMING_HINT
    }
}

fn has_extension(name: &str, extensions: &[&str]) -> bool {
    let Some((_, extension)) = name.rsplit_once('.') else {
        return false;
    };
    extensions
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

fn leading_digits(text: &str) -> &str {
    let count = text.bytes().take_while(u8::is_ascii_digit).count();
    &text[..count]
}
