//! Tells whose layout a migrations folder is in, and lays a new migration out in the same way.

use std::fs;
use std::path::{Path, PathBuf};

use yorm::Engine;

use crate::schema::join_statements;

/// As deep as Flyway's migrations are read.
const MAX_FOLDER_DEPTH: u8 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FolderLayout {
    /// `<version>_<name>.up.sql`
    Sqlx,
    /// `<version>_<name>/up.sql`
    Diesel,
    /// `<version>_<name>.sql`, with `-- migrate:up`
    Dbmate,
    /// `<version>_<name>.sql`, with `-- +goose Up`
    Goose,
    /// `V<version>__<name>.sql`. Without undos it may be refinery's, which would apply a `U` file.
    Flyway { has_undos: bool },
    /// `<version>_<name>/migration.sql`
    Prisma { has_downs: bool },
}

/// The statements of a new migration. A direction without any gets a comment to replace.
#[derive(Default)]
pub(super) struct NewMigrationSql {
    pub(super) up: Vec<String>,
    pub(super) down: Vec<String>,
}

/// A file such as `V1.2__name.sql`.
pub(super) struct FlywayFile {
    pub(super) path: PathBuf,
    prefix: char,
    /// As the name has it.
    pub(super) version: String,
    pub(super) parts: Vec<u128>,
}

impl FolderLayout {
    pub(super) fn of(folder: &Path) -> Self {
        let paths = list_migrations(folder);
        let any_has = |file| paths.iter().any(|path| path.join(file).exists());

        if any_has("up.sql") {
            return Self::Diesel;
        }
        if let Some(last) = paths.iter().filter(|path| is_numbered_file(path)).max() {
            return Self::marked_in(last);
        }
        if any_has("migration.sql") || folder.join("migration_lock.toml").exists() {
            let has_downs = any_has("down.sql");
            return Self::Prisma { has_downs };
        }

        let files = flyway_files(folder);
        let has_undos = files.iter().filter(|file| file.prefix == 'U').any(|undo| {
            let mut versioned = files.iter().filter(|file| file.prefix == 'V');
            versioned.any(|file| file.parts == undo.parts)
        });
        let has_repeatables = list_files(folder, MAX_FOLDER_DEPTH)
            .iter()
            .any(|path| name_of(path).starts_with("R__"));

        if files.is_empty() && !has_repeatables {
            Self::Sqlx
        } else {
            Self::Flyway { has_undos }
        }
    }

    fn marked_in(file: &Path) -> Self {
        // Taking out its NULs makes UTF-16 readable enough.
        let bytes = fs::read(file).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes).to_lowercase();
        let text = text.replace(['\0', ' '], "");

        if text.contains("--migrate:up") {
            Self::Dbmate
        } else if text.contains("--+gooseup") {
            Self::Goose
        } else {
            Self::Sqlx
        }
    }

    /// The name and the text of each file of a new migration.
    pub(super) fn files(
        self,
        version: &str,
        name: &str,
        sql: &NewMigrationSql,
    ) -> Vec<(String, String)> {
        let up = self.text(&sql.up, "-- Make the change here.\n");
        let down = self.text(&sql.down, "-- Undo it here.\n");
        let stem = format!("{version}_{name}");

        match self {
            Self::Sqlx => vec![
                (format!("{stem}.up.sql"), up),
                (format!("{stem}.down.sql"), down),
            ],
            Self::Diesel => vec![
                (format!("{stem}/up.sql"), up),
                (format!("{stem}/down.sql"), down),
            ],
            Self::Dbmate => {
                let text = format!("-- migrate:up\n{up}\n-- migrate:down\n{down}");
                vec![(format!("{stem}.sql"), text)]
            }
            Self::Goose => {
                let text = format!("-- +goose Up\n{up}\n-- +goose Down\n{down}");
                vec![(format!("{stem}.sql"), text)]
            }
            Self::Flyway { has_undos } => {
                // refinery passes over a file with a dash in its name.
                let rest = format!("{version}__{}.sql", name.replace('-', "_"));
                let mut files = vec![(format!("V{rest}"), up)];
                files.extend(has_undos.then(|| (format!("U{rest}"), down)));
                files
            }
            Self::Prisma { has_downs } => {
                let mut files = vec![(format!("{stem}/migration.sql"), up)];
                files.extend(has_downs.then(|| (format!("{stem}/down.sql"), down)));
                files
            }
        }
    }

    fn text(self, statements: &[String], if_empty: &str) -> String {
        if statements.is_empty() {
            return if_empty.to_owned();
        }
        if self != Self::Goose {
            return join_statements(statements);
        }

        // goose would cut a statement at a semicolon inside it.
        let texts = statements.iter().map(|statement| {
            if statement.contains(';') {
                format!("-- +goose StatementBegin\n{statement};\n-- +goose StatementEnd\n")
            } else {
                format!("{statement};\n")
            }
        });
        texts.collect()
    }
}

/// Lists what is in the folder and in each engine's subfolder. Any of them may be missing.
pub(super) fn list_migrations(folder: &Path) -> Vec<PathBuf> {
    let mut paths = list_folder(folder);
    for engine in Engine::ALL {
        paths.extend(list_folder(&folder.join(engine.key())));
    }
    paths
}

/// Flyway's files that have a version, at any depth.
pub(super) fn flyway_files(folder: &Path) -> Vec<FlywayFile> {
    let paths = list_files(folder, MAX_FOLDER_DEPTH);
    paths.into_iter().filter_map(FlywayFile::parse).collect()
}

impl FlywayFile {
    fn parse(path: PathBuf) -> Option<Self> {
        let name = name_of(&path);
        let (stem, _) = name.rsplit_once('.')?;
        let (head, _) = stem.split_once("__").unwrap_or((stem, ""));

        let version = head.strip_prefix(['V', 'U', 'B'])?.to_owned();
        let parts = version.split(['.', '_']).map(|part| part.parse().ok());

        Some(Self {
            prefix: head.chars().next()?,
            parts: parts.collect::<Option<_>>()?,
            version,
            path,
        })
    }
}

fn is_numbered_file(path: &Path) -> bool {
    let name = name_of(path);
    name.starts_with(|first: char| first.is_ascii_digit())
        && (name.ends_with(".sql") || name.ends_with(".rs"))
}

fn list_files(folder: &Path, depth: u8) -> Vec<PathBuf> {
    let mut files = Vec::new();

    for path in list_folder(folder) {
        if !path.is_dir() {
            files.push(path);
        } else if depth > 0 {
            files.extend(list_files(&path, depth - 1));
        }
    }

    files
}

fn list_folder(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|path| !name_of(path).starts_with('.'))
        .collect()
}

fn name_of(path: &Path) -> &str {
    path.file_name()
        .and_then(|name| name.to_str())
        .unwrap_or_default()
}
