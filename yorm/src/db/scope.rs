//! What a task is inside of: transactions, and a default database.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use tokio::runtime::{self, Handle};

use super::Db;
use super::frame::Frame;
use crate::{Error, Result};

tokio::task_local! {
    static SCOPE: Arc<Scope>;
}

static PROCESS_DEFAULT: OnceLock<Db> = OnceLock::new();

/// Each test has a runtime of its own, which the tasks that it spawns share.
static RUNTIME_DEFAULTS: RwLock<Vec<(runtime::Id, Db)>> = RwLock::new(Vec::new());

struct Scope {
    db: Db,
    /// Whether the database is the default here. Otherwise this scope only makes its transaction current.
    is_default: bool,
    outer: Option<Arc<Scope>>,
}

fn innermost<T>(find: impl Fn(&Scope) -> Option<T>) -> Option<T> {
    SCOPE
        .try_with(|scope| {
            std::iter::successors(Some(scope), |scope| scope.outer.as_ref())
                .find_map(|scope| find(scope))
        })
        .ok()?
}

pub(super) async fn enter<T>(db: Db, is_default: bool, future: impl Future<Output = T>) -> T {
    SCOPE
        .scope(
            Arc::new(Scope {
                db,
                is_default,
                outer: SCOPE.try_with(Arc::clone).ok(),
            }),
            future,
        )
        .await
}

/// Runs a future in a transaction on the default database. See [`Db::transaction`].
pub async fn transaction<T, E: From<Error>>(
    future: impl Future<Output = Result<T, E>>,
) -> Result<T, E> {
    Db::current()?.transaction(future).await
}

impl Db {
    /// The default database: that of the nearest [`Self::scope`], of the test, or of the process.
    pub fn current() -> Result<Db> {
        let of_runtime = || {
            let defaults = RUNTIME_DEFAULTS
                .read()
                .unwrap_or_else(PoisonError::into_inner);
            let id = defaults
                .first()
                .and_then(|_| Handle::try_current().ok())?
                .id();
            defaults
                .iter()
                .find(|(runtime, _)| *runtime == id)
                .map(|(_, db)| db.clone())
        };
        (innermost(|scope| scope.is_default.then(|| scope.db.clone()))
            .or_else(of_runtime)
            .or_else(|| PROCESS_DEFAULT.get().cloned()))
        .ok_or_else(|| {
            Error::invalid("there is no default database")
                .hint("call `db.set_default()` at start-up, or run this in `db.scope(…)`")
        })
    }

    /// Makes this the default database of the process, which models use. It can be set once.
    ///
    /// In a `#[yorm_test::db]` test it sets the default of that test alone.
    pub fn set_default(&self) -> Result<()> {
        let db = self.unbound();
        let id = Handle::try_current().ok().map(|handle| handle.id());
        if let Some((_, default)) = RUNTIME_DEFAULTS
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .iter_mut()
            .find(|(runtime, _)| Some(*runtime) == id)
        {
            *default = db;
            return Ok(());
        }
        if PROCESS_DEFAULT.get_or_init(|| db).is(self) {
            return Ok(());
        }
        Err(Error::invalid("another database is the default already")
            .hint("use `db.scope(…)` for a second one"))
    }

    /// Gives a runtime a default, or takes it away.
    pub(crate) fn set_runtime_default(runtime: runtime::Id, db: Option<Db>) {
        let mut defaults = RUNTIME_DEFAULTS
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        defaults.retain(|(known, _)| *known != runtime);
        defaults.extend(db.map(|db| (runtime, db)));
    }

    /// Runs a future with this as its default database. If this is a transaction's handle, the
    /// future also joins the transaction.
    pub fn scope<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        enter(self.clone(), true, future)
    }

    /// The transaction that a statement on this handle belongs to, right now.
    pub(super) fn frame(&self) -> Option<Arc<Frame>> {
        // A handle of an outer transaction joins a savepoint of it, which holds the connection.
        let is_ours =
            |frame: &Arc<Frame>| self.frame.as_ref().is_none_or(|own| frame.is_inside(own));
        innermost(|scope| {
            scope
                .db
                .frame
                .clone()
                .filter(|frame| scope.db.is(self) && is_ours(frame))
        })
        .or_else(|| self.frame.clone())
    }

    /// Whether a statement on this handle, here, would be part of a transaction.
    pub fn in_transaction(&self) -> bool {
        self.frame().is_some_and(|frame| frame.root.is_some())
    }

    pub(crate) fn or_current(db: Option<&Db>) -> Result<Db> {
        db.cloned().map_or_else(Db::current, Ok)
    }

    /// This handle, or after its transaction has ended, the database alone.
    #[cfg(feature = "models")]
    pub(crate) fn outliving(&self) -> Db {
        let is_open =
            |frame: &Arc<Frame>| !frame.has_ended.load(std::sync::atomic::Ordering::Relaxed);
        Db {
            core: self.core.clone(),
            frame: std::iter::successors(self.frame.clone(), |frame| frame.parent().cloned())
                .find(is_open),
        }
    }

    /// The handle of the transaction that a statement here would be part of.
    #[cfg(feature = "models")]
    pub(crate) fn current_transaction(&self) -> Option<Db> {
        self.frame()
            .filter(|frame| frame.root.is_some())
            .map(|frame| self.inside(&frame))
    }

    /// Whether this handle's transaction, or one around it, has ended without a commit.
    #[cfg(feature = "models")]
    pub(crate) fn was_rolled_back(&self) -> bool {
        use std::sync::atomic::Ordering::Relaxed;
        let is_undone =
            |frame: &Frame| frame.has_ended.load(Relaxed) && !frame.is_committed.load(Relaxed);
        self.frame
            .as_ref()
            .is_some_and(|frame| frame.ancestors().any(is_undone))
    }

    /// The same database, without the transaction that this handle may belong to.
    pub(crate) fn unbound(&self) -> Db {
        Db {
            core: self.core.clone(),
            frame: None,
        }
    }
}
