//! Runs seeds in one transaction, and reports what they did.

use std::collections::BTreeMap;
use std::path::Path;

use super::data_file::DataFile;
use super::engine::hooks;
use super::load::{SeedProgress, load};
use super::rows::LoadMode;
use super::source::{Seed, Seeds};
use crate::migrate::Script;
use crate::text::read_bytes;
use crate::{Db, Error, Result};

/// What [`Db::seed`] did.
///
/// ```
/// # example_db::run_empty(async |db| {
/// # db.raw("create table colors (name text)").await?;
/// # let temporary = tempfile::tempdir()?;
/// # let folder = temporary.path();
/// std::fs::write(folder.join("01_colors.csv"), "name\nred\nblue")?;
///
/// let report = db.seed(&yorm::Seeds::from_dir(folder)).await?;
///
/// assert_eq!(report.seeds, ["01_colors.csv"]);
/// assert_eq!(report.tables, [("colors".to_owned(), 2)]);
/// assert!(report.warnings.is_empty());
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeedReport {
    /// The file names of the seeds that ran, sorted.
    pub seeds: Vec<String>,
    /// The tables that data files filled, in order, each with its number of rows.
    pub tables: Vec<(String, u64)>,
    /// What was odd about the files but did not stop the run, such as CSV that is not UTF-8.
    pub warnings: Vec<String>,
}

impl Db {
    /// Runs seeds, and returns what they did. Each table that a data file names is emptied first.
    ///
    /// [`Seeds`] describes the files.
    ///
    /// # Errors
    ///
    /// A failure changes nothing. A mistake in a data file is reported with its file, line and row.
    /// The run also fails if rows of a table that is not seeded refer to one that would be emptied,
    /// or if an SQL seed would end the transaction. On MySQL, `truncate` and any change of schema
    /// would; and a row cannot have the id 0 there.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// std::fs::write(folder.join("users.csv"), "email\nzoe@example.com")?;
    ///
    /// // The posts would be deleted with their authors, and no seed names them.
    /// let error = db.seed(&yorm::Seeds::from_dir(folder)).await.unwrap_err();
    ///
    /// assert!(error.to_string().contains("rows of posts refer to it"));
    /// assert_eq!(db.table("users").count().await?, 3);
    /// # Ok(()) });
    /// ```
    pub async fn seed(&self, seeds: &Seeds) -> Result<SeedReport> {
        let listed = seeds.list()?;

        // Loading finds mistakes in data files before it writes, but other seeds may come first.
        if !matches!(listed.values().next(), Some(Seed::Data(_))) {
            seeds.validate()?;
        }
        let files = read_data_files(&listed)?;

        let mut warnings = Vec::new();
        let run = run_in_order(
            self,
            &listed,
            &files,
            seeds.progress.as_ref(),
            &mut warnings,
        );
        let tables = self.transaction(run).await?;

        Ok(SeedReport {
            seeds: listed.into_keys().collect(),
            tables,
            warnings,
        })
    }

    /// Adds the rows of data files and empties nothing, as a test's fixtures do.
    pub(crate) async fn load_fixtures(&self, files: &[&DataFile]) -> Result<()> {
        self.transaction(load(self, files, LoadMode::Append, None, &mut Vec::new()))
            .await?;

        Ok(())
    }
}

impl Seeds {
    /// Finds the mistakes that need no database: files that would be passed over, that cannot be
    /// read, or that are not valid JSON or YAML. The rows of CSV are not looked at, because it
    /// takes the table to find the header.
    pub(crate) fn validate(&self) -> Result<()> {
        for (name, seed) in self.list()? {
            match seed {
                Seed::Data(path) => DataFile::read(&path)?.check_syntax()?,
                Seed::Sql(path) => {
                    Script::with_path("seed", &name, &path, &read_bytes(&path)?)?;
                }
                Seed::Rust(_) => {}
                Seed::UncompiledRust => return Err(not_compiled_in(&name)),
            }
        }

        Ok(())
    }
}

fn not_compiled_in(name: &str) -> Error {
    let error = Error::invalid(format!(
        "the seed {name} is in Rust, and this program does not have it compiled in"
    ));
    error.hint("add it with `Seeds::with`")
}

fn read_data_files(seeds: &BTreeMap<String, Seed>) -> Result<Vec<DataFile>> {
    let mut files = Vec::new();

    for seed in seeds.values() {
        if let Seed::Data(path) = seed {
            files.push(DataFile::read(path)?);
        }
    }

    Ok(files)
}

/// Returns the tables that the data files filled, each with its number of rows.
async fn run_in_order(
    db: &Db,
    seeds: &BTreeMap<String, Seed>,
    files: &[DataFile],
    progress: Option<&SeedProgress>,
    warnings: &mut Vec<String>,
) -> Result<Vec<(String, u64)>> {
    let files: Vec<_> = files.iter().collect();
    let mut filled_tables = None;

    for (name, seed) in seeds {
        match seed {
            // Data files refer to each other, so they are all loaded when the first has its turn.
            Seed::Data(_) if filled_tables.is_some() => {}
            Seed::Data(_) => {
                filled_tables =
                    Some(load(db, &files, LoadMode::Replace, progress, warnings).await?);
            }
            Seed::Sql(path) => run_sql_seed(db, name, path).await?,
            Seed::Rust(code) => {
                let outcome = db.scope(code(db.clone())).await;
                outcome.map_err(|error| error.hint(format_args!("this was in the seed {name}")))?;
            }
            Seed::UncompiledRust => return Err(not_compiled_in(name)),
        }
    }

    hooks(db.engine()).sync_sequences(db).await?;

    Ok(filled_tables.unwrap_or_default())
}

async fn run_sql_seed(db: &Db, name: &str, path: &Path) -> Result<()> {
    let script = Script::with_path("seed", name, path, &read_bytes(path)?)?;

    if script.would_commit(db.engine()) {
        let error = Error::invalid(format!(
            "the seed {} would end the transaction that all seeds run in",
            script.name()
        ));
        return Err(error.hint(
            "take out BEGIN and COMMIT, and on MySQL also TRUNCATE and any change of schema",
        ));
    }

    // An earlier seed may have chosen its own ids. This one must not be given the same ones.
    hooks(db.engine()).sync_sequences(db).await?;

    db.with_session(async |session| script.run(session).await)
        .await
}
