//! Finds what looks like a seed in the seeds' folder, and would never be run.

use std::fs;
use std::path::{Path, PathBuf};

use super::source::seed_in_file;
use crate::text::document::extension;
use crate::text::{find_config, read};
use crate::{Error, Result};

/// The extensions of other tools' seeds, of other formats for rows, and of archives.
const UNREAD_EXTENSIONS: &str = "\
    ts mts cts mjs cjs coffee rb erb py php go java kt groovy cs ex exs clj \
    xlsx xlsm xlsb xls ods numbers xml toml edn hjson geojson bson parquet avro dbf \
    tab psv dat dump psql pgsql mysql j2 tmpl gz bz2 xz zst zip tar tgz 7z";

/// Names that are taken for environments even if no configuration has them.
const USUAL_ENVIRONMENTS: &str = "\
    development dev local test testing ci qa uat staging stage preview demo sandbox \
    production prod";

/// How deep subfolders are searched. Links may make a circle.
const MAX_DEPTH: usize = 4;
const MAX_NAMED_FILES: usize = 10;

/// Fails with the names of such files. `environments` are those known besides the current one.
pub(super) fn refuse_unread_files(
    root: &Path,
    current: Option<&str>,
    mut environments: Vec<String>,
) -> Result<()> {
    let mut unread = Vec::new();
    let mut subfolders = Vec::new();

    for path in visible_entries(root) {
        if !path.is_dir() {
            unread.extend(is_unread_kind(&path).then_some(path));
        } else if current.is_some_and(|name| root.join(name) == path) {
            let is_passed_over = |path: &PathBuf| path.is_dir() || is_unread_kind(path);
            for inner in visible_entries(&path).into_iter().filter(is_passed_over) {
                collect_seeds(inner, MAX_DEPTH, &mut unread);
            }
        } else {
            subfolders.push(path);
        }
    }

    if !subfolders.is_empty() {
        environments.extend(USUAL_ENVIRONMENTS.split(' ').map(String::from));
        environments.extend(configured_environments(root).unwrap_or_default());
    }

    // A program that names its environments by itself may have any others.
    let has_own_names = current.is_some_and(|name| {
        root.join(name).is_dir() && !environments.iter().any(|known| known == name)
    });
    for folder in subfolders {
        if !has_own_names && !environments.iter().any(|name| root.join(name) == folder) {
            collect_seeds(folder, MAX_DEPTH, &mut unread);
        }
    }

    if unread.is_empty() {
        return Ok(());
    }
    Err(unread_error(root, &unread))
}

/// What a folder has, but for hidden and temporary files and those set aside with `_`.
fn visible_entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries
        .filter(|entry| {
            !entry
                .file_name()
                .to_string_lossy()
                .starts_with(['.', '~', '_'])
        })
        .map(|entry| entry.path())
        .collect();

    paths.sort();
    paths
}

fn is_unread_kind(path: &Path) -> bool {
    let extension = extension(path);
    if extension != "txt" {
        return UNREAD_EXTENSIONS.split(' ').any(|known| known == extension);
    }

    // Excel saves rows with tabs as .txt, and Windows adds it to names. Other text is notes.
    let has_tabs = |text: String| {
        text.lines()
            .next()
            .is_some_and(|line| line.trim().contains('\t'))
    };
    seed_in_file(path.with_extension("")).is_some() || read(path).is_ok_and(has_tabs)
}

fn collect_seeds(path: PathBuf, depth: usize, found: &mut Vec<PathBuf>) {
    if !path.is_dir() {
        if is_unread_kind(&path) || seed_in_file(path.clone()).is_some() {
            found.push(path);
        }
        return;
    }

    let is_rust_module = path.join("mod.rs").exists() || path.with_extension("rs").exists();
    if depth > 0 && !is_rust_module {
        for inner in visible_entries(&path) {
            collect_seeds(inner, depth - 1, found);
        }
    }
}

/// The environments of the project that the folder is in. Whoever uses its configuration reports
/// the mistakes in it.
fn configured_environments(root: &Path) -> Option<Vec<String>> {
    let (folder, _) = find_config(&std::path::absolute(root).ok()?).ok()??;
    let text = read(&folder.join(".config/yorm.toml")).ok()?;
    let config: toml::Table = toml::from_str(&text).ok()?;

    Some(
        config
            .get("environments")?
            .as_table()?
            .keys()
            .cloned()
            .collect(),
    )
}

fn unread_error(root: &Path, unread: &[PathBuf]) -> Error {
    let mut message = "these look like seeds, and would not be run:".to_owned();
    for path in unread.iter().take(MAX_NAMED_FILES) {
        message += &format!("\n  {}", path.strip_prefix(root).unwrap_or(path).display());
    }
    if unread.len() > MAX_NAMED_FILES {
        message += &format!("\n  and {} more", unread.len() - MAX_NAMED_FILES);
    }

    Error::file(root, None, message).hint(
        "seeds are CSV, JSON, JSON Lines, YAML, SQL or Rust, in this folder or in one named for an \
         environment; convert or move these, or begin a name with `_` to have it passed over",
    )
}
