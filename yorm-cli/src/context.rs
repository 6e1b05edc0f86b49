//! What every command needs: the environment, the database, the migrations and the seeds.

use std::io::{IsTerminal, stdin};
use std::path::{Path, PathBuf};

use yorm::__private::{Address, EnvironmentExt, ErrorExt, MigrationsExt, SeedsExt, TomlFile};
use yorm::{Db, Environment, Error, ErrorKind, Manager, Migrations, Result, Seeds};

use crate::global_options::GlobalOptions;

const CREATE_HINT: &str = "create it with `yorm db create`";

/// What an application has compiled into its own build of the command.
#[derive(Debug, Default)]
pub(crate) struct CompiledIn {
    pub(crate) migrations: Option<Migrations>,
    pub(crate) seeds: Seeds,
}

/// Finds each thing that a command works on: from an option if one is given, and otherwise from
/// the configuration or the project's folders.
pub(crate) struct CommandContext {
    compiled: CompiledIn,
    environment: Environment,
    pub(crate) options: GlobalOptions,
    pub(crate) current_dir: PathBuf,
}

impl CommandContext {
    pub(crate) fn load(compiled: CompiledIn, options: GlobalOptions) -> Result<Self> {
        let current_dir = std::env::current_dir().map_err(Error::custom)?;

        // `--url` alone needs no environment in the configuration.
        let must_exist = options.url.is_none() || options.env.is_some();
        let environment = Environment::find(&current_dir, options.env.as_deref(), must_exist)?;

        Ok(Self {
            compiled,
            environment,
            options,
            current_dir,
        })
    }

    pub(crate) fn url(&self) -> Result<String> {
        if let Some(url) = &self.options.url {
            return Ok(url.clone());
        }

        self.environment
            .url()
            .map_err(|error| error.hint("or give --url"))
    }

    /// The URL, parsed. It is displayed without its password.
    pub(crate) fn address(&self) -> Result<Address> {
        Address::parse(&self.url()?)
    }

    /// The environment's admin is for its own server, so it is not used with `--url`.
    pub(crate) fn admin_url(&self) -> Result<Option<String>> {
        if self.options.url.is_some() {
            return Ok(None);
        }

        self.environment.admin_url()
    }

    /// Connects. A SQLite file that is missing is created.
    pub(crate) async fn db(&self) -> Result<Db> {
        let url = self.url()?;

        match self.environment.options().connect(&url).await {
            Err(error) if error.kind() == ErrorKind::UndefinedDatabase => {
                Err(error.hint(CREATE_HINT))
            }
            result => result,
        }
    }

    /// Connects for a command that makes no sense without a database. It creates no SQLite file.
    pub(crate) async fn existing_db(&self) -> Result<Db> {
        self.require_database_file()?;
        self.db().await
    }

    /// Connects for a command that only reads, and that has an answer for an empty database.
    ///
    /// A SQLite file that is missing is not created. An empty database stands in for it.
    pub(crate) async fn db_for_reading(&self) -> Result<Db> {
        let Some(file) = self.missing_database_file()? else {
            return self.db().await;
        };

        let file = file.display();
        eprintln!("warning: {file} does not exist, so it is read as an empty database");
        self.environment.options().connect("sqlite::memory:").await
    }

    /// Fails if the database is a SQLite file that does not exist.
    pub(crate) fn require_database_file(&self) -> Result<()> {
        match self.missing_database_file()? {
            Some(file) => {
                Err(Error::file(&file, None, "there is no such database").hint(CREATE_HINT))
            }
            None => Ok(()),
        }
    }

    fn missing_database_file(&self) -> Result<Option<PathBuf>> {
        Ok(self.address()?.file().filter(|file| !file.exists()))
    }

    pub(crate) fn manager(&self) -> Result<Manager> {
        let manager = Manager::new(&self.url()?)?;

        match self.admin_url()? {
            Some(admin_url) => manager.admin(&admin_url),
            None => Ok(manager),
        }
    }

    pub(crate) fn migrations(&self) -> Result<Migrations> {
        let migrations = match &self.compiled.migrations {
            Some(compiled) if self.options.dir.is_none() => compiled.clone(),
            _ => Migrations::of_package(self.migrations_root()?, Some(&self.migrations_folder()?))?,
        };

        match self.environment.ledger() {
            Some(table) => Ok(migrations.ledger(table)),
            None => Ok(migrations),
        }
    }

    /// The folder that `--dir` names, or the environment, or `sqlx.toml`, or else `migrations`.
    pub(crate) fn migrations_folder(&self) -> Result<PathBuf> {
        if let Some(folder) = self.dir_option() {
            return Ok(folder);
        }
        if let Some(folder) = self.environment.migrations_folder() {
            return Ok(folder);
        }

        let root = self.migrations_root()?;
        match Migrations::of_package(root, None)?.folder() {
            Some(folder) => Ok(folder.to_owned()),
            None => Ok(root.join("migrations")),
        }
    }

    /// The folder whose `sqlx.toml` and `migrations` count. A member of a workspace that has no
    /// migrations of its own gets those of the workspace's root.
    fn migrations_root(&self) -> Result<&Path> {
        let has_migrations =
            |root| Migrations::of_package(root, None).map(|found| found.folder().is_some());
        let is_named = self.options.dir.is_some() || self.environment.migrations_folder().is_some();

        let own = self.project_root();
        if !is_named
            && !has_migrations(own)?
            && let Some(workspace) = workspace_of(own)
            && has_migrations(workspace)?
        {
            return Ok(workspace);
        }
        Ok(own)
    }

    /// The folder that the environment names, or else `seeds`. It ignores `--dir`, which
    /// names the seeds only for the `seed` commands.
    pub(crate) fn configured_seeds_folder(&self) -> PathBuf {
        self.environment
            .seeds_folder()
            .unwrap_or_else(|| self.project_root().join("seeds"))
    }

    /// The seeds in a folder and those that are compiled in, for the current environment.
    pub(crate) fn seeds_in(&self, folder: PathBuf) -> Seeds {
        let compiled = self.compiled.seeds.clone();
        compiled.in_dir(folder).environment(self.environment.name())
    }

    /// The folder that `--dir` names.
    pub(crate) fn dir_option(&self) -> Option<PathBuf> {
        let folder = self.options.dir.as_ref()?;
        Some(self.current_dir.join(folder))
    }

    /// The current folder if it has migrations or seeds of its own, as a package of a workspace
    /// may. Otherwise the folder that the configuration belongs to.
    fn project_root(&self) -> &Path {
        let has_own_files = ["migrations", "seeds", "sqlx.toml"]
            .iter()
            .any(|name| self.current_dir.join(name).exists());

        if has_own_files {
            &self.current_dir
        } else {
            self.environment.root()
        }
    }

    /// In production, asks before an action that destroys data, and fails unless the user agrees.
    pub(crate) fn confirm(&self, action: &str) -> Result<()> {
        if !self.environment.is_production() || self.options.force {
            return Ok(());
        }

        let name = self.environment.name();
        if !stdin().is_terminal() {
            let problem = format!("nothing was done: this would {action} in `{name}`");
            return Err(Error::invalid(problem).hint("to go ahead, use --force"));
        }

        let address = self.address()?;
        eprint!("This will {action} in `{name}`, at {address}.\nType `{name}` to go ahead: ");

        let mut answer = String::new();
        stdin().read_line(&mut answer).map_err(Error::custom)?;
        if answer.trim() != name {
            return Err(Error::invalid(
                "nothing was done: that was not the environment's name",
            ));
        }

        Ok(())
    }
}

/// The root of the cargo workspace that a package is a member of.
fn workspace_of(package: &Path) -> Option<&Path> {
    if !package.join("Cargo.toml").is_file() {
        return None;
    }

    let (root, workspace) = package.ancestors().find_map(|folder| {
        let file = TomlFile::read(&folder.join("Cargo.toml")).ok()?;
        let manifest: serde_json::Value = file.parse().ok()?;
        Some((folder, manifest.get("workspace")?.clone()))
    })?;

    let excluded = workspace["exclude"].as_array().into_iter().flatten();
    let is_excluded = excluded
        .filter_map(|folder| folder.as_str())
        .any(|folder| package.starts_with(root.join(folder)));
    (!is_excluded).then_some(root)
}
