//! Finds the default database and the current transaction, so that neither has to be passed around.

use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockWriteGuard};

use tokio::runtime::{self, Handle};

use super::Db;
use super::frame::Frame;
use crate::{Error, Result};

tokio::task_local! {
    /// The innermost scope of the future that is being polled.
    static SCOPE: Arc<TaskScope>;
}

static PROCESS_DEFAULT: OnceLock<Db> = OnceLock::new();

/// The defaults of tests. Each test has a runtime of its own, which the tasks that it spawns share.
static RUNTIME_DEFAULTS: RwLock<Vec<RuntimeDefault>> = RwLock::new(Vec::new());

struct RuntimeDefault {
    runtime: runtime::Id,
    db: Db,
}

struct TaskScope {
    db: Db,
    purpose: ScopePurpose,
    outer: Option<Arc<TaskScope>>,
}

#[derive(PartialEq, Eq)]
enum ScopePurpose {
    /// Statements on the scope's database join its frame.
    JoinFrame,
    /// The same, and the database is also the default.
    JoinFrameAndBeDefault,
}

async fn run_in_scope<F: Future>(db: Db, purpose: ScopePurpose, future: F) -> F::Output {
    let scope = TaskScope {
        db,
        purpose,
        outer: SCOPE.try_with(Arc::clone).ok(),
    };
    SCOPE.scope(Arc::new(scope), future).await
}

/// The first answer that `find` gives, from the innermost scope outwards.
fn find_in_scopes<T>(find: impl Fn(&TaskScope) -> Option<T>) -> Option<T> {
    let found = SCOPE.try_with(|innermost| {
        let mut scope = innermost;
        loop {
            if let Some(found) = find(scope) {
                return Some(found);
            }
            scope = scope.outer.as_ref()?;
        }
    });

    found.ok().flatten()
}

fn scope_default() -> Option<Db> {
    find_in_scopes(|scope| match scope.purpose {
        ScopePurpose::JoinFrameAndBeDefault => Some(scope.db.clone()),
        ScopePurpose::JoinFrame => None,
    })
}

fn runtime_default() -> Option<Db> {
    let defaults = RUNTIME_DEFAULTS
        .read()
        .unwrap_or_else(PoisonError::into_inner);

    // Outside tests there are none, and the runtime need not be looked up.
    if defaults.is_empty() {
        return None;
    }

    let runtime = Handle::try_current().ok()?.id();
    let default = defaults.iter().find(|default| default.runtime == runtime)?;
    Some(default.db.clone())
}

fn runtime_defaults_mut() -> RwLockWriteGuard<'static, Vec<RuntimeDefault>> {
    RUNTIME_DEFAULTS
        .write()
        .unwrap_or_else(PoisonError::into_inner)
}

/// Runs a future in a transaction on the default database.
///
/// It is [`Db::transaction`] on [`Db::current`], and fails where either of those does.
///
/// ```
/// # use yorm::prelude::*;
/// # use example_db::{Post, User};
/// # example_db::run(async |_| {
/// let post = yorm::transaction(async {
///     let author = User::create().email("di@example.com").await?;
///     Post::create().author_id(author.id).title("First").await
/// })
/// .await?;
///
/// assert_eq!(post.author_id, 4);
/// # Ok(()) });
/// ```
pub async fn transaction<T, E: From<Error>>(
    future: impl Future<Output = Result<T, E>>,
) -> Result<T, E> {
    Db::current()?.transaction(future).await
}

impl Db {
    /// Returns the default database, which models and [`table`](crate::table) use.
    ///
    /// It is the first of these that exists, and without any it is an [`Error::Invalid`]:
    ///
    /// 1. that of the nearest [`Self::scope`];
    /// 2. that of the `#[yorm_test::db]` test;
    /// 3. that of the process, from [`Self::set_default`].
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// async fn count_posts() -> yorm::Result<u64> {
    ///     Db::current()?.table("posts").count().await
    /// }
    ///
    /// # example_db::run(async |db| {
    /// assert_eq!(db.scope(count_posts()).await?, 3);
    /// # Ok(()) });
    /// ```
    pub fn current() -> Result<Db> {
        let default = scope_default()
            .or_else(runtime_default)
            .or_else(|| PROCESS_DEFAULT.get().cloned());

        default.ok_or_else(|| {
            Error::invalid("there is no default database")
                .hint("call `db.set_default()` at start-up, or run this in `db.scope(…)`")
        })
    }

    /// Makes this the default database of the process, which models use. Call it at start-up.
    ///
    /// It fails if another database is the default already; use [`Self::scope`] for a second one.
    /// In a `#[yorm_test::db]` test it replaces the default of that test alone.
    ///
    /// ```
    /// use yorm::prelude::*;
    ///
    /// #[tokio::main]
    /// async fn main() -> yorm::Result<()> {
    ///     let db = Db::connect("sqlite::memory:").await?;
    ///     db.set_default()?;
    ///
    ///     raw("create table notes (body text)").await?;
    ///     assert_eq!(table("notes").count().await?, 0);
    ///     Ok(())
    /// }
    /// ```
    pub fn set_default(&self) -> Result<()> {
        let db = self.without_transaction();

        if let Ok(handle) = Handle::try_current() {
            for default in runtime_defaults_mut().iter_mut() {
                if default.runtime == handle.id() {
                    default.db = db;
                    return Ok(());
                }
            }
        }

        let default = PROCESS_DEFAULT.get_or_init(|| db);
        if !default.shares_pool_with(self) {
            return Err(Error::invalid("another database is the default already")
                .hint("use `db.scope(…)` for a second one"));
        }
        Ok(())
    }

    /// Runs a future with this as its default database, and returns what the future does.
    ///
    /// If this is a transaction's handle, the future also joins the transaction. A task that the
    /// future spawns is outside the scope, unless you wrap it too.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # use example_db::Tag;
    /// # example_db::run(async |db| {
    /// let archive = Db::connect("sqlite::memory:").await?;
    /// archive
    ///     .raw("create table tags (id integer primary key, name text)")
    ///     .await?;
    ///
    /// assert_eq!(archive.scope(Tag::query().count()).await?, 0);
    /// assert_eq!(db.scope(Tag::query().count()).await?, 2);
    /// # Ok(()) });
    /// ```
    pub fn scope<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        run_in_scope(self.clone(), ScopePurpose::JoinFrameAndBeDefault, future)
    }

    /// Whether a statement on this handle, at this place, would be part of a transaction.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// assert!(!db.in_transaction());
    ///
    /// db.transaction(async {
    ///     assert!(db.in_transaction());
    ///     yorm::Result::<()>::Ok(())
    /// })
    /// .await?;
    /// # Ok(()) });
    /// ```
    pub fn in_transaction(&self) -> bool {
        self.transaction_frame().is_some()
    }

    /// Gives a runtime a default database, or takes it away.
    pub(crate) fn set_runtime_default(runtime: runtime::Id, db: Option<Db>) {
        let mut defaults = runtime_defaults_mut();
        defaults.retain(|default| default.runtime != runtime);

        if let Some(db) = db {
            defaults.push(RuntimeDefault { runtime, db });
        }
    }

    /// The given database, or else the default one.
    pub(crate) fn or_current(db: Option<&Db>) -> Result<Db> {
        match db {
            Some(db) => Ok(db.clone()),
            None => Db::current(),
        }
    }

    /// Runs a future whose statements on this database join this handle's frame. Unlike
    /// [`Self::scope`], it leaves the default database as it is.
    pub(super) fn join_frame<F: Future>(self, future: F) -> impl Future<Output = F::Output> {
        run_in_scope(self, ScopePurpose::JoinFrame, future)
    }

    /// The frame that a statement on this handle belongs to, right now.
    pub(super) fn frame(&self) -> Option<Arc<Frame>> {
        let from_scope = find_in_scopes(|scope| {
            let frame = scope.db.frame.as_ref()?;

            // A transaction's handle never joins another transaction. It does join a savepoint of
            // its own, since that holds the connection.
            let may_join = self.frame.as_ref().is_none_or(|own| frame.is_inside(own));

            (scope.db.shares_pool_with(self) && may_join).then(|| frame.clone())
        });

        from_scope.or_else(|| self.frame.clone())
    }

    /// Like [`Self::frame`], but `None` where the connection is only pinned.
    pub(super) fn transaction_frame(&self) -> Option<Arc<Frame>> {
        self.frame().filter(|frame| frame.is_transaction())
    }

    /// A handle of the same database that belongs to a frame.
    pub(super) fn with_frame(&self, frame: &Arc<Frame>) -> Db {
        Db {
            core: self.core.clone(),
            frame: Some(frame.clone()),
        }
    }

    /// A handle of the same database that belongs to no transaction.
    pub(crate) fn without_transaction(&self) -> Db {
        Db {
            core: self.core.clone(),
            frame: None,
        }
    }
}

/// What a record needs to know of the transaction that it was read or saved in.
#[cfg(feature = "models")]
impl Db {
    /// The handle of the transaction that a statement here would be part of.
    pub(crate) fn current_transaction(&self) -> Option<Db> {
        let frame = self.transaction_frame()?;
        Some(self.with_frame(&frame))
    }

    /// This handle while its transaction is open. After that, the handle of the nearest open
    /// transaction around it, or of the database alone.
    pub(crate) fn nearest_open_handle(&self) -> Db {
        let mut next = self.frame.as_ref();

        while let Some(frame) = next {
            if !frame.has_ended() {
                return self.with_frame(frame);
            }
            next = frame.parent();
        }

        self.without_transaction()
    }

    /// Whether this handle's transaction, or one around it, has ended without a commit.
    pub(crate) fn was_rolled_back(&self) -> bool {
        let Some(frame) = &self.frame else {
            return false;
        };
        frame.ancestors().any(Frame::has_ended_without_commit)
    }
}
