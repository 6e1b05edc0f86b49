//! The files of a migrations folder that may matter to one engine, on disk or embedded.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::layout::FilesLayout;
use super::unread;
use crate::migrate::script::Script;
use crate::text::read_bytes;
use crate::{Engine, Error, Result};

/// The deepest file is `postgres/<version>_<name>/up.sql`.
const MAX_FOLDER_DEPTH: u8 = 2;

/// Flyway and refinery search all subfolders.
const MAX_FLYWAY_DEPTH: u8 = 8;

pub(super) struct MigrationFiles<'a> {
    pub(super) layout: FilesLayout,
    storage: FileStorage<'a>,
    /// Paths from the folder, with `/` between their parts, sorted.
    names: Vec<String>,
    /// Like `names`, for files that only another tool would read. Their content is not embedded.
    foreign_names: Vec<String>,
    /// Whether files were left out because they are for other engines.
    pub(super) has_other_engines: bool,
}

enum FileStorage<'a> {
    Folder(&'a Path),
    /// Each file's name and content.
    Embedded(&'a [(&'a str, &'a [u8])]),
}

impl<'a> MigrationFiles<'a> {
    pub(super) fn in_folder(folder: &'a Path, engine: Engine, has_rust: bool) -> Result<Self> {
        let mut names = Vec::new();
        list_files(folder, "", MAX_FOLDER_DEPTH, &mut names)?;

        if FilesLayout::may_be_nested(&names, has_rust) {
            names.clear();
            list_files(folder, "", MAX_FLYWAY_DEPTH, &mut names)?;
        }

        Self::new(FileStorage::Folder(folder), names, engine, has_rust)
    }

    pub(super) fn embedded(
        files: &'a [(&'a str, &'a [u8])],
        engine: Engine,
        has_rust: bool,
    ) -> Result<Self> {
        let names = files.iter().map(|(name, _)| (*name).to_owned()).collect();
        Self::new(FileStorage::Embedded(files), names, engine, has_rust)
    }

    fn new(
        storage: FileStorage<'a>,
        all_names: Vec<String>,
        engine: Engine,
        has_rust: bool,
    ) -> Result<Self> {
        let layout = FilesLayout::of(&all_names, has_rust);
        let mut too_deep = None;
        let mut names = Vec::with_capacity(all_names.len());
        let mut foreign_names = Vec::new();
        let mut has_other_engines = false;

        for name in all_names {
            match split_engine_folder(&name) {
                (Some(other), _) if other != engine => has_other_engines = true,
                _ if name.ends_with('/') => too_deep = Some(name),
                (_, rest) if layout.reads(rest) => names.push(name),
                _ if unread::may_be_a_migration(&name) => foreign_names.push(name),
                _ if layout == FilesLayout::Flyway && unread::is_runnable(&name) => {
                    foreign_names.push(name);
                }
                _ => {}
            }
        }
        names.sort();
        foreign_names.sort();

        let files = Self {
            layout,
            storage,
            names,
            foreign_names,
            has_other_engines,
        };

        match too_deep {
            Some(folder) if layout == FilesLayout::Flyway => {
                let problem = format!("is deeper than the limit of {MAX_FLYWAY_DEPTH} subfolders");
                Err(files.error(&folder, &problem))
            }
            _ => Ok(files),
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub(super) fn foreign_names(&self) -> impl Iterator<Item = &str> {
        self.foreign_names.iter().map(String::as_str)
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.names
            .binary_search_by(|known| known.as_str().cmp(name))
            .is_ok()
    }

    /// The file's path, as errors show it.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        match self.storage {
            FileStorage::Folder(folder) => folder.join(name),
            FileStorage::Embedded(_) => Path::new("migrations").join(name),
        }
    }

    /// An error about a file, or about the whole folder if `name` is empty.
    pub(super) fn error(&self, name: &str, problem: &str) -> Error {
        Error::file(&self.path(name), None, problem)
    }

    pub(super) fn read(&self, name: &str) -> Result<Cow<'a, [u8]>> {
        let FileStorage::Embedded(files) = self.storage else {
            return Ok(Cow::Owned(read_bytes(&self.path(name))?));
        };

        match files.iter().find(|(known, _)| *known == name) {
            Some((_, bytes)) => Ok(Cow::Borrowed(bytes)),
            None => Err(self.error(name, "was not embedded")),
        }
    }

    pub(super) fn read_script(&self, name: &str) -> Result<Script> {
        self.decode_script(name, &self.read(name)?)
    }

    pub(super) fn read_script_if_present(&self, name: &str) -> Result<Option<Script>> {
        if !self.contains(name) {
            return Ok(None);
        }
        self.read_script(name).map(Some)
    }

    pub(super) fn decode_script(&self, name: &str, bytes: &[u8]) -> Result<Script> {
        Script::with_path("migration", name, &self.path(name), bytes)
    }
}

/// Takes an engine's subfolder, such as `postgres/`, off the front of a path.
pub(super) fn split_engine_folder(name: &str) -> (Option<Engine>, &str) {
    if let Some((folder, rest)) = name.split_once('/')
        && let Some(engine) = Engine::ALL.iter().find(|engine| engine.key() == folder)
    {
        return (Some(*engine), rest);
    }

    (None, name)
}

/// Adds the files that are not hidden to `names`, going `depth` levels of subfolders down. A folder
/// below that is added with a `/` at its end.
fn list_files(folder: &Path, prefix: &str, depth: u8, names: &mut Vec<String>) -> Result<()> {
    let entries = fs::read_dir(folder).map_err(|error| unreadable(folder, &error))?;

    for entry in entries {
        let entry = entry.map_err(|error| unreadable(folder, &error))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }

        let path = entry.path();
        if !path.is_dir() {
            names.push(format!("{prefix}{name}"));
        } else if depth > 0 {
            list_files(&path, &format!("{prefix}{name}/"), depth - 1, names)?;
        } else {
            names.push(format!("{prefix}{name}/"));
        }
    }

    Ok(())
}

fn unreadable(folder: &Path, error: &io::Error) -> Error {
    if folder.is_file() {
        return Error::file(
            folder,
            None,
            "is neither a folder of migrations nor a .sql file",
        );
    }

    let problem = format!("cannot read this migrations folder: {error}");
    Error::file(folder, None, problem)
}
