//! The note by which a keeper that stays on, for the databases of failed tests, can be found.

use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::shared::os::Process;
use crate::shared::scratch::{self, Scratch};

const FILE: &str = "kept.json";

/// A database of a failed test.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Kept {
    /// Its name.
    pub name: String,
    /// The test that had it, if that is known.
    pub test: Option<String>,
    /// The program and the arguments that open it. They hold no password.
    pub shell: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Note {
    keeper: String,
    databases: Vec<Kept>,
}

pub(crate) fn announce(home: &Scratch, databases: Vec<Kept>) -> io::Result<()> {
    let keeper = Process::current()
        .ok_or(io::ErrorKind::NotFound)?
        .to_string();
    fs::write(
        home.path.join(FILE),
        serde_json::to_vec(&Note { keeper, databases })?,
    )
}

/// A command as it is typed into a shell.
pub fn command_line(words: &[String]) -> String {
    let quote = |word: &String| match word
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"/._-=:@%".contains(&byte))
    {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    words.iter().map(quote).collect::<Vec<_>>().join(" ")
}

/// The keepers that are staying on, each with its databases.
pub(crate) fn lingering() -> Vec<(Process, Vec<Kept>)> {
    let read = |folder: std::path::PathBuf| {
        scratch::ensure_own(&folder).ok()?;
        let note: Note = serde_json::from_slice(&fs::read(folder.join(FILE)).ok()?).ok()?;
        Some((
            note.keeper
                .parse()
                .ok()
                .filter(|keeper: &Process| keeper.is_alive())?,
            note.databases,
        ))
    };
    scratch::all().into_iter().filter_map(read).collect()
}
