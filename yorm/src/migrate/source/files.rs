//! The files of a migrations folder that may matter to one engine, on disk or embedded.

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

use crate::{Engine, Error, Result};

pub(super) struct Files<'a> {
    store: Store<'a>,
    /// Paths from the folder, with `/` between their parts, in order.
    names: Vec<String>,
    /// Whether there are files for other engines.
    pub(super) has_foreign: bool,
}

enum Store<'a> {
    Folder(&'a Path),
    Embedded(&'a [(&'a str, &'a [u8])]),
}

impl<'a> Files<'a> {
    pub(super) fn in_folder(folder: &'a Path, engine: Engine) -> Result<Self> {
        let mut names = Vec::new();
        // The deepest file is `postgres/<version>_<name>/up.sql`.
        walk(folder, "", 2, &mut names)?;
        Ok(Self::new(Store::Folder(folder), names, engine))
    }

    pub(super) fn embedded(files: &'a [(&'a str, &'a [u8])], engine: Engine) -> Self {
        Self::new(
            Store::Embedded(files),
            files.iter().map(|(name, _)| (*name).to_owned()).collect(),
            engine,
        )
    }

    fn new(store: Store<'a>, mut names: Vec<String>, engine: Engine) -> Self {
        let mut has_foreign = false;
        names.retain(|name| {
            let (owner, rest) = split_engine(name);
            let is_foreign = owner.is_some_and(|owner| owner != engine);
            has_foreign |= is_foreign;
            !is_foreign
                && match rest.split_once('/') {
                    None => rest.to_lowercase().ends_with(".sql") || rest.ends_with(".rs"),
                    Some((_, file)) => matches!(file, "up.sql" | "down.sql" | "metadata.toml"),
                }
        });
        names.sort();
        Self {
            store,
            names,
            has_foreign,
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.names
            .binary_search_by(|known| known.as_str().cmp(name))
            .is_ok()
    }

    /// What messages call the file.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        match self.store {
            Store::Folder(folder) => folder.join(name),
            Store::Embedded(_) => Path::new("migrations").join(name),
        }
    }

    pub(super) fn read(&self, name: &str) -> Result<Cow<'a, [u8]>> {
        match self.store {
            Store::Folder(_) => crate::text::read_bytes(&self.path(name)).map(Cow::Owned),
            Store::Embedded(files) => (files.iter().find(|(known, _)| *known == name))
                .map(|(_, bytes)| Cow::Borrowed(*bytes))
                .ok_or_else(|| Error::file(&self.path(name), None, "was not embedded")),
        }
    }
}

/// Takes the name of an engine's subfolder off the front of a path.
pub(super) fn split_engine(name: &str) -> (Option<Engine>, &str) {
    let in_subfolder = |engine: &Engine| {
        Some((
            Some(*engine),
            name.strip_prefix(engine.key())?.strip_prefix('/')?,
        ))
    };
    Engine::ALL
        .iter()
        .find_map(in_subfolder)
        .unwrap_or((None, name))
}

fn walk(folder: &Path, prefix: &str, depth: u8, names: &mut Vec<String>) -> Result<()> {
    let unreadable = |error| {
        Error::file(
            folder,
            None,
            format_args!("cannot read this migrations folder: {error}"),
        )
    };
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }
        if !entry.path().is_dir() {
            names.push(format!("{prefix}{name}"));
        } else if depth > 0 {
            walk(&entry.path(), &format!("{prefix}{name}/"), depth - 1, names)?;
        }
    }
    Ok(())
}
