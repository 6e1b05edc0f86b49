//! Empties the tables of a database on any engine.

use super::engine::admin_for;
use super::tables::{QualifiedTableName, TableCatalog};
use crate::Result;
use crate::connection::Session;

/// What was emptied, and what was spared without being named.
#[derive(Debug)]
pub struct Truncation {
    /// The tables that were emptied.
    pub emptied: Vec<QualifiedTableName>,
    /// The schemas whose tables were left as they were because they belong to another role.
    pub spared_schemas: Vec<String>,
}

impl TableCatalog {
    /// Lists the tables of the session's database.
    pub async fn read(session: &mut Session) -> Result<Self> {
        admin_for(session.engine())?.tables(session).await
    }
}

/// Empties every table but the named ones, the migration ledgers and those of extensions.
///
/// It is for a test's database, where every schema is the test's own.
pub async fn truncate_except(session: &mut Session, kept: &[&str]) -> Result<()> {
    let tables = TableCatalog::read(session).await?;
    let kept = tables.keep(kept)?;

    empty(session, &tables.all_except(&kept)).await
}

/// Like [`truncate_except`], in the named schemas. With none, it is in those of the session's role.
pub(crate) async fn truncate_schemas(
    session: &mut Session,
    schemas: &[&str],
    kept: &[&str],
) -> Result<Truncation> {
    let tables = TableCatalog::read(session).await?;

    let (left_out, spared_schemas) = if schemas.is_empty() {
        let admin = admin_for(session.engine())?;
        let foreign = admin.foreign_schemas(session).await?;

        let mut spared = tables.schemas();
        spared.retain(|schema| foreign.contains(schema));
        (spared.clone(), spared)
    } else {
        (tables.schemas_other_than(schemas)?, Vec::new())
    };

    let kept = tables.keep_with_schemas(kept, &left_out)?;
    let emptied = tables.all_except(&kept);
    empty(session, &emptied).await?;

    Ok(Truncation {
        emptied: emptied.into_iter().cloned().collect(),
        spared_schemas,
    })
}

async fn empty(session: &mut Session, tables: &[&QualifiedTableName]) -> Result<()> {
    if tables.is_empty() {
        return Ok(());
    }

    admin_for(session.engine())?.truncate(session, tables).await
}
