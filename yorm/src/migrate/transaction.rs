//! Begins and commits transactions on the migrator's own connections.

use super::engine::capabilities;
use crate::Result;
use crate::connection::Session;

pub(super) async fn begin(session: &mut Session) -> Result<()> {
    let sql = capabilities(session.engine()).begin_sql;
    session.batch(sql).await?;
    session.in_transaction = true;
    Ok(())
}

pub(super) async fn commit(session: &mut Session) -> Result<()> {
    session.in_transaction = false;
    session.batch("commit").await?;
    Ok(())
}
