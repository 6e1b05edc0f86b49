//! Empties the tables of a database on any engine.

use super::engine::admin_for;
use super::tables::TableCatalog;
use crate::Result;
use crate::connection::Session;

impl TableCatalog {
    /// Lists the tables of the session's database.
    pub async fn read(session: &mut Session) -> Result<Self> {
        admin_for(session.engine())?.tables(session).await
    }
}

/// Empties every table but the named ones, the migration ledgers and those of extensions.
pub async fn truncate_except(session: &mut Session, kept: &[&str]) -> Result<()> {
    let tables = TableCatalog::read(session).await?;
    let kept = tables.keep(kept)?;

    let emptied = tables.all_except(&kept);
    if emptied.is_empty() {
        return Ok(());
    }

    let admin = admin_for(session.engine())?;
    admin.truncate(session, &emptied).await
}
