//! Finds the SQL that a migration would send, without changing the database.

use super::engine::capabilities;
use super::function::DbFunction;
use super::migration::{MigrationBody, MigrationCode};
use super::session::direct_session;
use crate::{Db, Result};

/// How the statements begin that only open and close transactions. A dry run leaves them out.
const TRANSACTION_CONTROL: [&str; 4] = ["begin", "commit", "select; commit", "rollback"];

/// Returns the SQL that the migration would send.
pub(super) async fn dry_run(db: &Db, body: &MigrationBody) -> Result<String> {
    match &body.code {
        MigrationCode::Sql(script) => {
            // A part of a file has empty lines in place of the other part.
            let sql = script.text().trim_start_matches('\n');
            Ok(sql.trim_end().to_owned())
        }
        MigrationCode::Rust { function, .. } => collect_writes(db, function).await,
    }
}

/// Runs the function on a connection that sends its reads, and only notes its writes.
async fn collect_writes(db: &Db, function: &DbFunction) -> Result<String> {
    let mut session = direct_session(db).await?;

    let read_only = capabilities(session.engine()).read_only_sql;
    session.start_dry_run(read_only).await?;

    let (result, session) = db.on_session(session, |db| function(db)).await;
    let statements = session
        .and_then(|session| session.dry_run_statements)
        .unwrap_or_default();

    let mut lines: Vec<String> = statements
        .iter()
        .filter(|sql| !is_transaction_control(sql))
        .map(|sql| format!("{sql};"))
        .collect();

    if let Err(error) = result {
        let message = error.to_string();
        let cause = message.lines().next().unwrap_or_default();
        lines.push(format!(
            "-- The rest needs changes that a dry run does not make: {cause}"
        ));
    }

    Ok(lines.join("\n"))
}

fn is_transaction_control(sql: &str) -> bool {
    TRANSACTION_CONTROL
        .iter()
        .any(|start| sql.starts_with(start))
}
