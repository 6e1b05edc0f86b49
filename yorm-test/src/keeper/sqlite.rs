//! SQLite: each test gets a new copy of the template's file, which costs less than any reset.

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::ErrorExt;
use yorm::__private::{Address, Session, Tables};

use super::name::Name;
use super::server::{Janitor, Lock, Server, Standing, Template};
use crate::{Error, Result};

pub(super) struct Sqlite {
    folder: PathBuf,
    kept: RefCell<Vec<Name>>,
}

impl Sqlite {
    /// The files get a folder of their own, because migrating locks it and `parent` is locked already.
    pub(super) fn below(parent: &Path) -> Result<Self> {
        let folder = parent.join("sqlite");
        fs::create_dir(&folder).map_err(|error| Error::file(&folder, None, error))?;
        Ok(Self {
            folder,
            kept: RefCell::default(),
        })
    }

    fn file(&self, name: Name) -> PathBuf {
        self.folder.join(format!("{name}.db"))
    }
}

#[async_trait(?Send)]
impl Server for Sqlite {
    fn address(&self, name: Name) -> Address {
        Address::of_file(&self.file(name))
    }

    fn shell(&self, name: Name) -> Vec<String> {
        vec!["sqlite3".to_owned(), self.file(name).display().to_string()]
    }

    fn connections(&self) -> usize {
        10_000
    }

    /// No other run knows the folder.
    async fn try_lock(&self, _: Lock) -> Result<bool> {
        Ok(true)
    }

    async fn unlock(&self, _: Lock) -> Result<()> {
        Ok(())
    }

    async fn create(&self, name: Name) -> Result<()> {
        fs::write(self.file(name), []).map_err(|error| Error::file(&self.file(name), None, error))
    }

    async fn seal(self: Rc<Self>, name: Name, leave_alone: &[String]) -> Result<Rc<dyn Template>> {
        let mut session = Session::connect(&self.address(name)).await?;
        // Nothing is spared by leaving a table alone here, but a wrong name is still a mistake.
        Tables::read(&mut session).await?.keep(leave_alone)?;
        session.batch("pragma wal_checkpoint(truncate)").await?;
        session.close().await;
        Ok(Rc::new(TemplateFile { server: self, name }))
    }

    async fn remove(&self, name: Name) -> Result<()> {
        for extension in ["db-wal", "db-shm", "db-journal", "db"] {
            // Most of them do not exist, and the folder goes in the end.
            let _ = fs::remove_file(self.file(name).with_extension(extension));
        }
        Ok(())
    }

    async fn keep(&self, name: Name) -> Result<()> {
        self.kept.borrow_mut().push(name);
        Ok(())
    }

    async fn census(&self) -> Result<Vec<(Name, Standing)>> {
        let files =
            fs::read_dir(&self.folder).map_err(|error| Error::file(&self.folder, None, error))?;
        let names = files
            .flatten()
            .filter_map(|file| Name::parse(file.file_name().to_str()?.strip_suffix(".db")?));
        Ok(names
            .map(|name| (name, Standing::of(self.kept.borrow().contains(&name), true)))
            .collect())
    }
}

struct TemplateFile {
    server: Rc<Sqlite>,
    name: Name,
}

#[async_trait(?Send)]
impl Template for TemplateFile {
    async fn copy(self: Rc<Self>, name: Name, _: bool) -> Result<Option<Box<dyn Janitor>>> {
        let copy = self.server.file(name);
        fs::copy(self.server.file(self.name), &copy).map_err(|error| {
            Error::file(&copy, None, format_args!("cannot be written: {error}"))
        })?;
        Ok(None)
    }
}
