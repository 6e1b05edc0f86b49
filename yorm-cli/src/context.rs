//! What every command needs: the environment, the database, the migrations and the seeds.

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use yorm::__private::Address;
use yorm::__private::EnvironmentExt;
use yorm::__private::ErrorExt;
use yorm::__private::MigrationsExt;
use yorm::__private::SeedsExt;
use yorm::{Db, Environment, Error, Manager, Migrations, Result, Seeds};

use crate::Cli;
use crate::arguments::Global;

pub(crate) struct Context {
    cli: Cli,
    pub(crate) global: Global,
    pub(crate) environment: Environment,
    pub(crate) here: PathBuf,
}

impl Context {
    pub(crate) fn new(cli: Cli, global: Global) -> Result<Self> {
        let here = std::env::current_dir().map_err(Error::custom)?;
        let environment = Environment::find(
            &here,
            global.env.as_deref(),
            global.url.is_none() || global.env.is_some(),
        )?;
        Ok(Self {
            cli,
            global,
            environment,
            here,
        })
    }

    pub(crate) fn url(&self) -> Result<String> {
        self.global.url.clone().map_or_else(
            || {
                self.environment
                    .url()
                    .map_err(|error| error.hint("or give --url"))
            },
            Ok,
        )
    }

    pub(crate) async fn db(&self) -> Result<Db> {
        let connected = self.environment.options().connect(&self.url()?).await;
        connected.map_err(|error| {
            if error.kind() == yorm::ErrorKind::UndefinedDatabase {
                error.hint("create it with `yorm db create`")
            } else {
                error
            }
        })
    }

    /// For commands that only read, a SQLite file that is missing is a mistake.
    pub(crate) async fn existing_db(&self) -> Result<Db> {
        match Address::parse(&self.url()?)?
            .file()
            .filter(|file| !file.exists())
        {
            Some(file) => Err(Error::file(&file, None, "there is no such database")
                .hint("create it with `yorm db create`")),
            None => self.db().await,
        }
    }

    pub(crate) fn manager(&self) -> Result<Manager> {
        let manager = Manager::new(&self.url()?)?;
        match self.admin_url()? {
            Some(admin) => manager.admin(&admin),
            None => Ok(manager),
        }
    }

    /// The environment's is for its own server, and not for one that `--url` names.
    pub(crate) fn admin_url(&self) -> Result<Option<String>> {
        if self.global.url.is_some() {
            Ok(None)
        } else {
            self.environment.admin_url()
        }
    }

    pub(crate) fn migrations_folder(&self) -> Result<PathBuf> {
        let root = self.root();
        let of_sqlx = || {
            Ok::<_, Error>(
                Migrations::of_package(&root, None)?
                    .folder()
                    .map_or_else(|| root.join("migrations"), Into::into),
            )
        };
        self.global
            .dir
            .as_ref()
            .map(|folder| self.here.join(folder))
            .or_else(|| self.environment.migrations_folder())
            .map_or_else(of_sqlx, Ok)
    }

    /// The current folder if it has migrations or seeds, as a package of a workspace may.
    fn root(&self) -> PathBuf {
        let has_own = ["migrations", "seeds", "sqlx.toml"]
            .iter()
            .any(|name| self.here.join(name).exists());
        if has_own {
            self.here.clone()
        } else {
            self.environment.root().to_owned()
        }
    }

    pub(crate) fn migrations(&self) -> Result<Migrations> {
        let migrations = match self
            .cli
            .migrations
            .as_ref()
            .filter(|_| self.global.dir.is_none())
        {
            Some(compiled) => compiled.clone(),
            None => Migrations::of_package(&self.root(), Some(&self.migrations_folder()?))?,
        };
        Ok(self
            .environment
            .ledger()
            .into_iter()
            .fold(migrations, Migrations::ledger))
    }

    /// `--dir` names the seeds only for the `seed` commands.
    pub(crate) fn seeds_folder(&self, heeds_dir: bool) -> PathBuf {
        let given = self
            .global
            .dir
            .as_ref()
            .filter(|_| heeds_dir)
            .map(|folder| self.here.join(folder));
        given
            .or_else(|| self.environment.seeds_folder())
            .unwrap_or_else(|| self.root().join("seeds"))
    }

    pub(crate) fn seeds(&self, heeds_dir: bool) -> Seeds {
        self.cli
            .seeds
            .clone()
            .in_dir(self.seeds_folder(heeds_dir))
            .environment(self.environment.name())
    }

    /// In production, asks before something that destroys data.
    pub(crate) fn confirm(&self, action: &str) -> Result<()> {
        if !self.environment.is_production() || self.global.force {
            return Ok(());
        }
        let (name, refusal) = (self.environment.name(), |cause: &str| {
            Error::invalid(format!("nothing was done: {cause}"))
        });
        if !stdin().is_terminal() {
            return Err(refusal(&format!("this would {action} in `{name}`"))
                .hint("to go ahead, use --force"));
        }
        eprint!(
            "This will {action} in `{name}`, at {}.\nType `{name}` to go ahead: ",
            Address::parse(&self.url()?)?
        );
        let mut answer = String::new();
        stdin().read_line(&mut answer).map_err(Error::custom)?;
        if answer.trim() == name {
            Ok(())
        } else {
            Err(refusal("that was not the environment's name"))
        }
    }
}
