//! [`Seeds`]: which seeds there are, and the order that they run in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, io};

use super::data_file::DataFile;
use super::load::SeedProgress;
use super::unread::refuse_unread_files;
use crate::migrate::{DbFunction, box_db_function};
use crate::text::did_you_mean;
use crate::text::document::extension;
use crate::{Db, Error, Result};

/// A set of seeds: data files in JSON, JSON Lines, YAML or CSV, SQL files, and Rust functions.
///
/// Put the files in a folder, and give it to [`Db::seed`]. A data file is named for its table, as
/// `merchants.csv` or `02_merchants.csv`, or else it is a map from tables to their rows.
///
/// ```
/// # example_db::run_empty(async |db| {
/// # let temporary = tempfile::tempdir()?;
/// # let folder = temporary.path();
/// use yorm::Seeds;
///
/// let tables = "
///     create table merchants (id integer primary key, name text, city text);
///     create table products (name text, merchant_id integer references merchants (id))";
/// db.raw(tables).await?;
///
/// let merchants = "name,city\nInkwell,Leeds\nThe Paper Kite,Ghent";
/// let products = "- { name: Sealing wax, merchant: The Paper Kite }";
/// std::fs::write(folder.join("merchants.csv"), merchants)?;
/// std::fs::write(folder.join("products.yml"), products)?;
///
/// db.seed(&Seeds::from_dir(folder)).await?;
///
/// let merchant_ids: Vec<i64> = db.table("products").pluck("merchant_id").await?;
/// assert_eq!(merchant_ids, [2]);
/// # Ok(()) });
/// ```
///
/// # What a run does
///
/// All seeds run in one transaction, so a failure changes nothing. Each table that a data file
/// names is **emptied** and then filled, and its rows get the same ids every time. A table that no
/// seed names is never emptied: if its rows refer to one that would be, the run stops.
///
/// The data files are loaded together, in the order of their tables' foreign keys. SQL and Rust run
/// in the order of their names: before the data if they sort before its first file, and otherwise
/// after it.
///
/// # Referring to other rows
///
/// | In a row of `products` | Finds the merchant |
/// |---|---|
/// | `merchant: X` | whose only unique text column is X, or else whose `name` or `title` is |
/// | `merchant.city: X`, `merchant: { city: X }` | whose `city` is X |
/// | `merchant_id: "<Merchant[1]>"` | that the files give first |
///
/// No match and several matches are errors. Tables may refer to themselves and to each other, if
/// each cycle has a key that is nullable or deferrable.
///
/// # Values
///
/// Names match in any case and with any separators, so `Created At` is `created_at`. Numbers, dates
/// and booleans may be written as spreadsheets save them, such as `1.234,5`, `31.01.2026` and
/// `yes`. What could mean two things, such as `1,234` or `01/02/2026`, is refused. An empty cell of
/// CSV gets its column's default, `""` is the empty string, and `\N` and `NULL` are NULL.
///
/// The fixtures of Rails and Django are read too. A file may have 512 MiB, or 64 MiB in YAML.
#[derive(Clone, Default)]
#[must_use]
pub struct Seeds {
    folder: Option<PathBuf>,
    environment: Option<String>,
    compiled: Vec<CompiledSeed>,
    /// The names of the seeds to run. If there are none, all run.
    only: Vec<String>,
    pub(super) progress: Option<SeedProgress>,
}

/// A seed that was added with [`Seeds::with`].
#[derive(Clone)]
struct CompiledSeed {
    environment: Option<String>,
    /// With `.rs`, so that it takes the place of its source file in the folder.
    file_name: String,
    code: DbFunction,
}

pub(super) enum Seed {
    Data(PathBuf),
    Sql(PathBuf),
    Rust(DbFunction),
    /// A `.rs` file in the folder whose code this program lacks.
    UncompiledRust,
}

impl Seeds {
    /// No seeds. Add some in Rust with [`with`](Self::with).
    pub fn new() -> Self {
        Self::default()
    }

    /// The seeds in a folder, which is read when they run.
    ///
    /// Hidden files, notes and images are passed over. It is an error if something looks like a
    /// seed and would not be read: a spreadsheet, a script in another language, or a subfolder of
    /// seeds that is not named for an environment. Begin its name with `_` to keep it there.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// # db.raw("create table colors (name text)").await?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// std::fs::write(folder.join("colors.json"), r#"[{ "name": "red" }]"#)?;
    /// std::fs::write(folder.join("README.md"), "The colors that we sell.")?;
    ///
    /// let report = db.seed(&yorm::Seeds::from_dir(folder)).await?;
    /// assert_eq!(report.seeds, ["colors.json"]);
    /// # Ok(()) });
    /// ```
    pub fn from_dir(folder: impl Into<PathBuf>) -> Self {
        Self::new().in_dir(folder)
    }

    pub(crate) fn in_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folder = Some(folder.into());
        self
    }

    /// Adds the seeds in the subfolder of this name, if there is one. A file there replaces a
    /// shared file of the same name.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// # db.raw("create table colors (name text)").await?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # std::fs::create_dir(folder.join("staging"))?;
    /// std::fs::write(folder.join("colors.csv"), "name\nred")?;
    /// std::fs::write(folder.join("staging/colors.csv"), "name\ngrey")?;
    ///
    /// let seeds = yorm::Seeds::from_dir(folder).environment("staging");
    /// db.seed(&seeds).await?;
    ///
    /// let names: Vec<String> = db.table("colors").pluck("name").await?;
    /// assert_eq!(names, ["grey"]);
    /// # Ok(()) });
    /// ```
    pub fn environment(mut self, name: impl Into<String>) -> Self {
        self.environment = Some(name.into());
        self
    }

    /// Adds a seed in Rust. With a name such as `development/users`, it is for that environment
    /// only.
    ///
    /// The function runs inside the seeds' transaction, and its database is the default one for
    /// models. No table is emptied for it.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let seeds = yorm::Seeds::new().with("tags", async |db| {
    ///     db.table("tags").insert(row! { "name" => "travel" }).await?;
    ///     Ok(())
    /// });
    ///
    /// db.seed(&seeds).await?;
    /// assert_eq!(db.table("tags").count().await?, 3);
    /// # Ok(()) });
    /// ```
    pub fn with<F: Future<Output = Result<()>> + Send + 'static>(
        mut self,
        name: &str,
        seed: impl Fn(Db) -> F + Send + Sync + 'static,
    ) -> Self {
        let path = name.trim_end_matches(".rs");
        let environment = path.split_once('/').map(|(first, _)| first.to_owned());
        let stem = path.rsplit('/').next().unwrap_or(path);

        self.compiled.push(CompiledSeed {
            environment,
            file_name: format!("{stem}.rs"),
            code: box_db_function(seed),
        });
        self
    }

    /// Runs only the seed with this name, with or without its extension. Call it again for more.
    ///
    /// The run fails if there is no such seed.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// # db.raw("create table colors (name text); create table sizes (name text)").await?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// std::fs::write(folder.join("colors.csv"), "name\nred")?;
    /// std::fs::write(folder.join("sizes.csv"), "name\nlarge")?;
    ///
    /// let seeds = yorm::Seeds::from_dir(folder).only("sizes");
    /// assert_eq!(db.seed(&seeds).await?.seeds, ["sizes.csv"]);
    /// # Ok(()) });
    /// ```
    pub fn only(mut self, name: impl Into<String>) -> Self {
        self.only.push(name.into());
        self
    }

    /// Calls `progress` while data files are loaded, with the number of rows so far and the number
    /// in all. It is called at least once for every 10,000 rows.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// # db.raw("create table colors (name text)").await?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// std::fs::write(folder.join("colors.csv"), "name\nred\nblue")?;
    ///
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// let seeds = yorm::Seeds::from_dir(folder).on_progress(move |loaded, total| {
    ///     sender.send(format!("{loaded} of {total}")).unwrap();
    /// });
    ///
    /// db.seed(&seeds).await?;
    /// assert_eq!(receiver.try_recv()?, "2 of 2");
    /// # Ok(()) });
    /// ```
    pub fn on_progress(mut self, progress: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(progress));
        self
    }

    /// The seeds to run, by file name, which is also their order.
    pub(super) fn list(&self) -> Result<BTreeMap<String, Seed>> {
        let mut seeds = BTreeMap::new();

        if let Some(root) = &self.folder {
            let compiled = self.compiled.iter().flat_map(|seed| &seed.environment);
            refuse_unread_files(
                root,
                self.environment.as_deref(),
                compiled.cloned().collect(),
            )?;
        }

        self.add_seeds_of(None, &mut seeds)?;
        if let Some(environment) = &self.environment {
            self.add_seeds_of(Some(environment), &mut seeds)?;
        }

        self.keep_only_chosen(&mut seeds)?;
        Ok(seeds)
    }

    /// Adds the seeds of one environment, or the shared ones. They replace any of the same name.
    fn add_seeds_of(
        &self,
        environment: Option<&str>,
        seeds: &mut BTreeMap<String, Seed>,
    ) -> Result<()> {
        if let Some(root) = &self.folder {
            let folder = root.join(environment.unwrap_or_default());

            // An environment needs no folder, and neither does a program with seeds in Rust.
            let must_exist = environment.is_none() && self.compiled.is_empty();
            if must_exist || folder.is_dir() {
                seeds.extend(seeds_in_folder(&folder)?);
            }
        }

        for compiled in &self.compiled {
            if compiled.environment.as_deref() == environment {
                let seed = Seed::Rust(compiled.code.clone());
                seeds.insert(compiled.file_name.clone(), seed);
            }
        }

        Ok(())
    }

    fn keep_only_chosen(&self, seeds: &mut BTreeMap<String, Seed>) -> Result<()> {
        if self.only.is_empty() {
            return Ok(());
        }

        for wanted in &self.only {
            if !seeds.keys().any(|file_name| is_named(file_name, wanted)) {
                let suggestion = did_you_mean(wanted, seeds.keys().map(String::as_str));
                return Err(Error::invalid(format!(
                    "there is no seed `{wanted}`{suggestion}"
                )));
            }
        }

        seeds.retain(|file_name, _| self.only.iter().any(|wanted| is_named(file_name, wanted)));
        Ok(())
    }
}

impl fmt::Debug for Seeds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seeds")
            .field("folder", &self.folder)
            .field("environment", &self.environment)
            .finish_non_exhaustive()
    }
}

/// Whether `wanted` is this file's name, with or without its extension.
fn is_named(file_name: &str, wanted: &str) -> bool {
    let stem = file_name.rsplit_once('.').map(|(stem, _)| stem);

    file_name == wanted || stem == Some(wanted)
}

fn seeds_in_folder(folder: &Path) -> Result<Vec<(String, Seed)>> {
    let entries = fs::read_dir(folder).map_err(|error| unreadable(folder, error))?;
    let mut seeds = Vec::new();

    for entry in entries {
        let entry = entry.map_err(|error| unreadable(folder, error))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let path = entry.path();

        // Editors and spreadsheets leave such files beside the ones that are open.
        let is_temporary = name.starts_with(['.', '~']);
        if is_temporary || name == "mod.rs" || path.is_dir() {
            continue;
        }

        if let Some(seed) = seed_in_file(path) {
            seeds.push((name, seed));
        }
    }

    Ok(seeds)
}

fn unreadable(folder: &Path, error: io::Error) -> Error {
    let message = format!("cannot read this seeds folder: {error}");
    Error::file(folder, None, message)
}

pub(super) fn seed_in_file(path: PathBuf) -> Option<Seed> {
    if DataFile::is_one(&path) {
        return Some(Seed::Data(path));
    }

    match extension(&path).as_str() {
        "sql" => Some(Seed::Sql(path)),
        "rs" => Some(Seed::UncompiledRust),
        _ => None,
    }
}
