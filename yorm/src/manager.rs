//! [`Manager`]: creating, migrating, copying, emptying and dropping a whole database.

use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};

use crate::admin::{self, DatabaseAdmin, ManagedDatabase, Truncation, admin_for};
use crate::connection::{Address, Session};
use crate::{Db, DbOptions, Error, Migrations, Result};

/// Creates, migrates, copies, empties and drops one database.
///
/// It does what `yorm db` does, for set-up scripts and test harnesses. Unlike a [`Db`], it can be
/// made for a database that does not exist yet. On SQLite the database must be a file.
///
/// ```
/// use yorm::{Db, Manager, Migrations};
///
/// # example_db::run_empty(async |_| {
/// # let folder = tempfile::tempdir()?;
/// # let url = format!("sqlite://{}/app.db", folder.path().display());
/// # let migrations_folder = "src/migrate/example";
/// let manager = Manager::new(&url)?;
/// manager.create().await?;
/// manager.migrate(&Migrations::from_dir(migrations_folder)).await?;
///
/// let db = Db::connect(&url).await?;
/// assert_eq!(db.table("users").count().await?, 0);
/// db.close().await;
///
/// manager.drop().await?;
/// # Ok(()) });
/// ```
#[derive(Debug)]
pub struct Manager {
    database: ManagedDatabase,
    /// A connection inside the database, which is kept between calls.
    session: Mutex<Option<Session>>,
}

impl Manager {
    /// Manages the database that the URL names, which need not exist. Nothing connects yet.
    ///
    /// Fails if the URL cannot be read, or if its engine's cargo feature is off.
    ///
    /// ```
    /// assert!(yorm::Manager::new("sqlite://app.db").is_ok());
    /// assert!(yorm::Manager::new("oracle://localhost/app").is_err());
    /// ```
    pub fn new(url: &str) -> Result<Self> {
        let address = Address::parse(url)?;

        // A missing feature is reported now, and not at the first use.
        admin_for(address.engine())?;

        Ok(Self {
            database: ManagedDatabase {
                address,
                admin: None,
            },
            session: Mutex::new(None),
        })
    }

    /// Logs in with this URL to create, copy and drop. The first URL's user becomes the owner.
    ///
    /// Fails if the two URLs are for different engines.
    ///
    /// ```no_run
    /// # async fn example() -> yorm::Result<()> {
    /// let manager = yorm::Manager::new("postgres://shop:secret@localhost/shop")?
    ///     .admin("postgres://postgres@localhost/postgres")?;
    ///
    /// manager.create_owner().await?;
    /// manager.create().await?;
    /// # Ok(()) }
    /// ```
    pub fn admin(mut self, url: &str) -> Result<Self> {
        let admin = Address::parse(url)?;

        let engine = self.database.address.engine();
        if admin.engine() != engine {
            return Err(Error::invalid(format!(
                "the admin URL is for {}, but the database is on {engine}",
                admin.engine()
            )));
        }

        self.database.admin = Some(admin);
        Ok(self)
    }

    /// Creates the URL's user with the URL's password, and returns whether it was missing.
    ///
    /// This takes an [admin](Self::admin) who may create users. An existing user is left as it is.
    /// SQLite has no users, so there this does nothing and returns `false`.
    ///
    /// The statement is kept out of sqlx's log. Postgres and MariaDB are sent only a hash of the
    /// password, unless MariaDB has a plugin that validates passwords and must see it.
    pub async fn create_owner(&self) -> Result<bool> {
        self.engine_admin()?.create_owner(&self.database).await
    }

    /// Creates the database, and returns whether it was missing. An existing one is left as it is.
    ///
    /// On MySQL its character set is `utf8mb4`. On SQLite its folders are created too.
    ///
    /// An [admin](Self::admin) gives it to the URL's user. On Postgres, an admin who is no
    /// superuser becomes a member of that user's role. On MySQL the user is granted all privileges
    /// on it, and that goes for an existing database too if the user has none there.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// assert!(manager.create().await?);
    ///
    /// // The second time, it exists.
    /// assert!(!manager.create().await?);
    /// # Ok(()) });
    /// ```
    pub async fn create(&self) -> Result<bool> {
        self.engine_admin()?.create(&self.database, None).await
    }

    /// Like [`Self::create`], with a collation.
    ///
    /// That is a locale such as `C` on Postgres, and a name such as `utf8mb4_bin` on MySQL. SQLite
    /// has no collation for a whole database, so there this fails.
    pub async fn create_with_collation(&self, collation: &str) -> Result<bool> {
        let admin = self.engine_admin()?;
        admin.create(&self.database, Some(collation)).await
    }

    /// Drops the database, even if others are connected, and returns whether it existed.
    ///
    /// On SQLite this deletes the file. It fails if the file is not a database.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// manager.create().await?;
    /// assert!(manager.drop().await?);
    ///
    /// // The second time, there is nothing to drop.
    /// assert!(!manager.drop().await?);
    /// # Ok(()) });
    /// ```
    pub async fn drop(&self) -> Result<bool> {
        self.close().await;
        self.engine_admin()?.drop(&self.database).await
    }

    /// Copies the database, with its rows, to a new one on the same server. On SQLite, `name` is a
    /// path.
    ///
    /// Fails if that database exists. On Postgres it also fails while others are connected to the
    /// original.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// # let migrations = yorm::Migrations::from_dir("src/migrate/example");
    /// # let path = format!("{}/backup.db", folder.path().display());
    /// manager.create().await?;
    /// manager.migrate(&migrations).await?;
    /// manager.copy_to(&path).await?;
    ///
    /// let copy = yorm::Db::connect(&format!("sqlite://{path}")).await?;
    /// assert_eq!(copy.table("users").count().await?, 0);
    /// # Ok(()) });
    /// ```
    pub async fn copy_to(&self, name: &str) -> Result<()> {
        self.close().await;
        self.engine_admin()?.copy(&self.database, name).await
    }

    /// Applies the migrations that the database lacks, and returns their names.
    ///
    /// It is [`Migrator::latest`](crate::migrate::Migrator::latest), and fails as that does.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// # let migrations = yorm::Migrations::from_dir("src/migrate/example");
    /// manager.create().await?;
    ///
    /// let applied = manager.migrate(&migrations).await?;
    /// assert_eq!(applied, ["1_users.up.sql", "2_posts.up.sql", "3_tags.up.sql"]);
    /// # Ok(()) });
    /// ```
    pub async fn migrate(&self, migrations: &Migrations) -> Result<Vec<String>> {
        let applied = self.db()?.migrator(migrations).latest().await?;
        Ok(applied.into_iter().map(|step| step.name).collect())
    }

    /// Returns the highest version that was applied, if any was.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// # let migrations = yorm::Migrations::from_dir("src/migrate/example");
    /// manager.create().await?;
    /// manager.migrate(&migrations).await?;
    ///
    /// let version = manager.current_version(&migrations).await?;
    /// assert_eq!(version.as_deref(), Some("3"));
    /// # Ok(()) });
    /// ```
    pub async fn current_version(&self, migrations: &Migrations) -> Result<Option<String>> {
        self.db()?.migrator(migrations).current_version().await
    }

    /// Runs seeds as [`Db::seed`] does, and returns what they loaded.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// # let migrations = yorm::Migrations::from_dir("src/migrate/example");
    /// # manager.create().await?;
    /// # manager.migrate(&migrations).await?;
    /// let seeds = tempfile::tempdir()?;
    /// std::fs::write(seeds.path().join("users.csv"), "id\n1\n2\n")?;
    ///
    /// manager.populate(&yorm::Seeds::from_dir(seeds.path())).await?;
    ///
    /// let db = yorm::Db::connect(&url).await?;
    /// assert_eq!(db.table("users").count().await?, 2);
    /// # Ok(()) });
    /// ```
    #[cfg(feature = "seeds")]
    pub async fn populate(&self, seeds: &crate::Seeds) -> Result<crate::SeedReport> {
        let db = self.db()?;
        let result = db.seed(seeds).await;
        db.close().await;
        result
    }

    /// Empties every table but the named ones, and restarts their ids.
    ///
    /// Migration ledgers and the tables of extensions are always kept. So is a Postgres schema that
    /// another role owns, such as Supabase's `auth`, unless it is `public` or the current schema.
    ///
    /// It fails, and changes nothing, if a name is not a table's, or if a kept table refers to one
    /// that would be emptied.
    ///
    /// ```
    /// # example_db::run_empty(async |_| {
    /// # let folder = tempfile::tempdir()?;
    /// # let url = format!("sqlite://{}/app.db", folder.path().display());
    /// # let manager = yorm::Manager::new(&url)?;
    /// # let migrations = yorm::Migrations::from_dir("src/migrate/example");
    /// # manager.create().await?;
    /// # manager.migrate(&migrations).await?;
    /// let db = yorm::Db::connect(&url).await?;
    /// db.table("users").insert(yorm::row! { "id" => 1 }).await?;
    /// db.table("tags").insert(yorm::row! { "id" => 1 }).await?;
    ///
    /// manager.truncate_except(&["tags"]).await?;
    ///
    /// assert_eq!(db.table("users").count().await?, 0);
    /// assert_eq!(db.table("tags").count().await?, 1);
    /// # Ok(()) });
    /// ```
    pub async fn truncate_except(&self, kept: &[&str]) -> Result<()> {
        self.truncate_schemas(&[], kept).await?;
        Ok(())
    }

    /// Like [`Self::truncate_except`], and says what it did. If schemas are named, it empties those
    /// and no others, whoever owns them.
    pub(crate) async fn truncate_schemas(
        &self,
        schemas: &[&str],
        kept: &[&str],
    ) -> Result<Truncation> {
        let mut session = self.session().await?;
        admin::truncate_schemas(&mut session, schemas, kept).await
    }

    /// Moves each id sequence past the ids that its table holds. None moves back.
    ///
    /// Call it after loading rows with ids of their own, or on Postgres a later insert may be given
    /// an id that is taken. MySQL needs it only after an id was updated, and SQLite never does.
    pub async fn sync_sequences(&self) -> Result<()> {
        let mut session = self.session().await?;
        admin::sync_sequences(&mut session).await
    }

    /// Closes the manager's connection. A later call opens another.
    pub async fn close(&self) {
        if let Some(session) = self.session.lock().await.take() {
            session.close().await;
        }
    }

    fn db(&self) -> Result<Db> {
        DbOptions::new().connect_lazy(&self.database.address)
    }

    fn engine_admin(&self) -> Result<&'static dyn DatabaseAdmin> {
        admin_for(self.database.address.engine())
    }

    /// Returns the kept connection if it still works, and otherwise a new one.
    async fn session(&self) -> Result<MappedMutexGuard<'_, Session>> {
        let mut guard = self.session.lock().await;

        let mut kept = guard.take();
        if let Some(session) = &mut kept
            && session.batch("select 1").await.is_err()
        {
            kept = None;
        }

        let session = match kept {
            Some(session) => session,
            None => Session::connect(&self.database.address).await?,
        };
        Ok(MutexGuard::map(guard, |slot| slot.insert(session)))
    }
}
