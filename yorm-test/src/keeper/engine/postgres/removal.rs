//! Drops a Postgres database, or moves it out of the way, whatever a test has left in it.

use yorm::__private::{Address, Session};

use super::connect::connect;
use crate::Result;
use crate::keeper::database_name::DatabaseName;
use crate::keeper::server_wait::wait_until_alone;

/// Gives the statements that end the database's prepared transactions and subscriptions, either
/// of which makes `DROP DATABASE` fail. A subscription is first parted from its slot, so that
/// dropping it does not need the publisher.
const STATEMENTS_TO_UNBLOCK_DROP: &str = r"
    select format('rollback prepared %L', gid)
    from pg_prepared_xacts
    where database = current_database()
    union all
    select format(step, subname)
    from pg_subscription
        join pg_database d on d.oid = subdbid,
        unnest(array[
            'alter subscription %I disable',
            'alter subscription %I set (slot_name = none)',
            'drop subscription %I'
        ]) step
    where datname = current_database()";

/// Drops the database at `address`. `session` is on another.
pub(super) async fn drop_database(
    session: &mut Session,
    name: DatabaseName,
    address: &Address,
) -> Result<()> {
    let drop = format!("drop database if exists {name}");
    let forced_drop = format!("{drop} with (force)");
    if session.batch(&forced_drop).await.is_ok() {
        return Ok(());
    }

    // If this does not help, the last failure says why.
    let _ = unblock_drop(session, name, address).await;
    if session.batch(&forced_drop).await.is_ok() {
        return Ok(());
    }

    // An ordinary role may not force autovacuum out, but a plain drop asks it to leave.
    shut_out_clients(session, name).await?;
    session.batch(&drop).await?;
    Ok(())
}

/// Ends a database's connections and renames it. Returns false if something stays inside.
pub(super) async fn rename_database(
    session: &mut Session,
    name: DatabaseName,
    new_name: DatabaseName,
) -> Result<bool> {
    shut_out_clients(session, name).await?;

    // The server would wait five seconds for any of these.
    let count_obstacles = format!(
        r"select count(*) + (select count(*) from pg_prepared_xacts where database = '{name}')
        from pg_stat_activity
        where datname = '{name}'
            and usesysid is not null"
    );
    if !wait_until_alone(session, &count_obstacles).await? {
        return Ok(false);
    }

    let rename = format!("alter database {name} rename to {new_name}");
    session.batch(&rename).await?;
    Ok(true)
}

/// Refuses new connections, and ends the open ones. The server's own workers have no user.
async fn shut_out_clients(session: &mut Session, name: DatabaseName) -> Result<()> {
    let refuse_new = format!("alter database {name} allow_connections false");
    session.batch(&refuse_new).await?;

    let terminate = format!(
        r"select pg_terminate_backend(pid)
        from pg_stat_activity
        where datname = '{name}'
            and usesysid is not null"
    );
    session.batch(&terminate).await?;
    Ok(())
}

/// Undoes what a test may have done that keeps its database from being dropped.
async fn unblock_drop(session: &mut Session, name: DatabaseName, address: &Address) -> Result<()> {
    let reopen = format!(
        r"alter database {name}
        with is_template false allow_connections true connection limit -1"
    );
    session.batch(&reopen).await?;

    let mut inside = connect(address).await?;
    let statements: Vec<String> = inside.all(STATEMENTS_TO_UNBLOCK_DROP, &[]).await?;
    for statement in statements {
        inside.batch(&statement).await?;
    }
    inside.close().await;
    Ok(())
}
