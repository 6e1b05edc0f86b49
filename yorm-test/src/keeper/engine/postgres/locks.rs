//! The keys of the advisory locks through which the runs on a Postgres server coordinate.

use yorm::__private::Session;

use crate::Result;
use crate::keeper::database_name::RunId;
use crate::keeper::server::ServerLock;

/// The first two bytes of the keys: "yo" for a run's, and "yp" for the others.
const RUN_LOCKS: i64 = 0x796F << 48;
const OTHER_LOCKS: i64 = 0x7970 << 48;

const RUN_ID_BITS: i64 = (1 << 48) - 1;

/// `pg_locks` shows a 64-bit key in two halves, and marks it with `objsubid = 1`.
const ADVISORY_LOCK_KEYS: &str = r"
    select classid::int8 << 32 | objid::int8
    from pg_locks
    where locktype = 'advisory'
        and objsubid = 1";

pub(super) async fn try_lock(session: &mut Session, lock: ServerLock) -> Result<bool> {
    let sql = "select pg_try_advisory_lock($1)";
    session.one(sql, &[lock_key(lock).into()]).await
}

pub(super) async fn unlock(session: &mut Session, lock: ServerLock) -> Result<()> {
    let sql = "select pg_advisory_unlock($1)";
    session.run(sql, &[lock_key(lock).into()]).await?;
    Ok(())
}

/// The runs that hold their locks.
pub(super) async fn live_runs(session: &mut Session) -> Result<Vec<RunId>> {
    let keys: Vec<i64> = session.all(ADVISORY_LOCK_KEYS, &[]).await?;

    let of_runs = keys.iter().filter(|key| *key & !RUN_ID_BITS == RUN_LOCKS);
    Ok(of_runs
        .map(|key| RunId((key & RUN_ID_BITS) as u64))
        .collect())
}

fn lock_key(lock: ServerLock) -> i64 {
    match lock {
        ServerLock::Run(run) => RUN_LOCKS | run.0 as i64,
        ServerLock::Build => OTHER_LOCKS,
        ServerLock::NextInLine => OTHER_LOCKS | 1,
        ServerLock::Slot(index) => OTHER_LOCKS | (2 + index as i64),
    }
}
