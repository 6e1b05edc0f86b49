//! The public face of database management.

use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};

use crate::admin::{Admin, Site, admin, truncate_except};
use crate::connection::{Address, Session};
use crate::{Db, DbOptions, Error, Migrations, Result};

/// Creates, migrates, copies, empties and drops one database.
///
/// ```
/// # tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
/// # let folder = tempfile::tempdir().unwrap();
/// # let url = format!("sqlite://{}/app.db", folder.path().display());
/// let manager = yorm::Manager::new(&url)?;
/// assert!(manager.create().await?);
/// assert!(manager.drop().await?);
/// # yorm::Result::<()>::Ok(()) }).unwrap();
/// ```
#[derive(Debug)]
pub struct Manager {
    site: Site,
    session: Mutex<Option<Session>>,
}

impl Manager {
    /// Manages the database that the URL names, which need not exist yet. Nothing connects yet.
    pub fn new(url: &str) -> Result<Self> {
        let database = Address::parse(url)?;
        admin(database.engine())?;
        Ok(Self {
            site: Site {
                database,
                admin: None,
            },
            session: Mutex::new(None),
        })
    }

    /// Logs in with this URL to create, copy and drop. The first URL's user becomes the owner.
    pub fn admin(mut self, url: &str) -> Result<Self> {
        let address = Address::parse(url)?;
        if address.engine() != self.site.database.engine() {
            return Err(Error::invalid(format!(
                "the admin URL is for {}, but the database is on {}",
                address.engine(),
                self.site.database.engine()
            )));
        }
        self.site.admin = Some(address);
        Ok(self)
    }

    /// Creates the URL's user with the URL's password, and says whether it was missing.
    ///
    /// An existing user is left as it is. SQLite has no users, so there this does nothing.
    pub async fn create_owner(&self) -> Result<bool> {
        self.engine()?.create_owner(&self.site).await
    }

    /// Creates the database, and says whether it was missing.
    pub async fn create(&self) -> Result<bool> {
        self.engine()?.create(&self.site, None).await
    }

    /// Like [`Self::create`], with a collation: a locale on Postgres, such as `C`, and a name such
    /// as `utf8mb4_bin` on MySQL. SQLite has no collation for a whole database, and refuses.
    pub async fn create_with_collation(&self, collation: &str) -> Result<bool> {
        self.engine()?.create(&self.site, Some(collation)).await
    }

    /// Drops the database, even if others are connected, and says whether it existed.
    pub async fn drop(&self) -> Result<bool> {
        self.close().await;
        self.engine()?.drop(&self.site).await
    }

    /// Copies the database to a new one on the same server. On SQLite, `name` is a path.
    ///
    /// An existing database is never overwritten. Postgres refuses while others are connected.
    pub async fn copy_to(&self, name: &str) -> Result<()> {
        self.close().await;
        self.engine()?.copy(&self.site, name).await
    }

    /// Applies the migrations that the database lacks, and gives their names.
    pub async fn migrate(&self, migrations: &Migrations) -> Result<Vec<String>> {
        let applied = self.db()?.migrator(migrations).latest().await?;
        Ok(applied.into_iter().map(|step| step.name).collect())
    }

    /// The version of the last of these migrations that was applied.
    pub async fn current_version(&self, migrations: &Migrations) -> Result<Option<String>> {
        self.db()?.migrator(migrations).current_version().await
    }

    /// Runs seeds.
    #[cfg(feature = "seeds")]
    pub async fn populate(&self, seeds: &crate::Seeds) -> Result<crate::SeedReport> {
        let db = self.db()?;
        let report = db.seed(seeds).await;
        db.close().await;
        report
    }

    /// Empties every table but the named ones, and restarts their ids.
    ///
    /// Migration ledgers and the tables of extensions are always kept. If a kept table refers to
    /// one that would be emptied, nothing changes and the error names both.
    pub async fn truncate_except(&self, kept: &[&str]) -> Result<()> {
        truncate_except(&mut *self.session().await?, kept).await
    }

    /// Moves each id sequence past the ids that its table holds. None moves back.
    pub async fn sync_sequences(&self) -> Result<()> {
        crate::admin::sync_sequences(&mut *self.session().await?).await
    }

    /// Closes the manager's connection. A later call opens another.
    pub async fn close(&self) {
        if let Some(session) = self.session.lock().await.take() {
            session.close().await;
        }
    }

    fn db(&self) -> Result<Db> {
        DbOptions::new().lazy(&self.site.database)
    }

    fn engine(&self) -> Result<&'static dyn Admin> {
        admin(self.site.database.engine())
    }

    async fn session(&self) -> Result<MappedMutexGuard<'_, Session>> {
        let mut slot = self.session.lock().await;
        let mut open = slot.take();
        if let Some(session) = &mut open
            && session.batch("select 1").await.is_err()
        {
            open = None;
        }
        let session = match open {
            Some(session) => session,
            None => Session::connect(&self.site.database).await?,
        };
        Ok(MutexGuard::map(slot, |slot| slot.insert(session)))
    }
}
