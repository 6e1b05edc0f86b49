//! Merges the entries of db-kit files, of which several may each give a part of one entry.

use crate::Result;
use crate::schema_file::options::{FileValue, OptionMap};

/// All that the files say under one name. Where parts disagree, the later one wins.
pub(super) struct MergedEntry<'a> {
    pub(super) name: &'a str,
    pub(super) parts: Vec<OptionMap<'a>>,
}

/// Merges maps into their entries, in the order that the names first appear.
pub(super) fn merge<'a>(maps: impl Iterator<Item = FileValue<'a>>) -> Result<Vec<MergedEntry<'a>>> {
    let mut entries: Vec<MergedEntry<'a>> = Vec::new();

    for map in maps {
        for (name, value) in map.entries()? {
            let part = value.unchecked_options();

            match entries.iter_mut().find(|entry| entry.name == name) {
                Some(entry) => entry.parts.push(part),
                None => entries.push(MergedEntry {
                    name,
                    parts: vec![part],
                }),
            }
        }
    }

    Ok(entries)
}

impl<'a> MergedEntry<'a> {
    /// Where it first appears.
    pub(super) fn place(&self) -> FileValue<'a> {
        self.parts[0].value
    }

    /// Fails if a part has an option that is not among `known`.
    pub(super) fn check_options(&self, known: &[&str]) -> Result<()> {
        for part in &self.parts {
            if part.value.is_map() {
                part.value.options(known)?;
            }
        }

        Ok(())
    }

    /// The values that all parts give for an option, to be merged in their turn.
    pub(super) fn all(&self, key: &str) -> impl Iterator<Item = FileValue<'a>> {
        self.parts.iter().filter_map(move |part| part.get(key))
    }

    /// The last part that has this option.
    pub(super) fn part_with(&self, key: &str) -> Option<&OptionMap<'a>> {
        self.parts.iter().rfind(|part| part.has(key))
    }

    pub(super) fn get(&self, key: &str) -> Option<FileValue<'a>> {
        self.part_with(key)?.get(key)
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.part_with(key).is_some()
    }

    pub(super) fn required(&self, key: &str) -> Result<FileValue<'a>> {
        self.part_with(key).unwrap_or(&self.parts[0]).required(key)
    }

    pub(super) fn text_or(&self, key: &str, default: &'a str) -> Result<&'a str> {
        match self.get(key) {
            Some(value) => value.text(),
            None => Ok(default),
        }
    }

    /// A boolean that is false unless it is given.
    pub(super) fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.boolean(key)?.unwrap_or(false))
    }

    pub(super) fn boolean(&self, key: &str) -> Result<Option<bool>> {
        match self.part_with(key) {
            Some(part) => part.boolean(key),
            None => Ok(None),
        }
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<u32>> {
        match self.part_with(key) {
            Some(part) => part.number(key),
            None => Ok(None),
        }
    }
}
