//! Records a migration as applied or pending, without running it.

use std::time::Duration;

use crate::Result;
use crate::migrate::bookkeeping::RecordedState;
use crate::migrate::foreign;
use crate::migrate::migration::MigrationVersion;
use crate::migrate::session::MigrationSession;
use crate::migrate::status::{MigrationStatus, next_batch};

pub(super) async fn mark_applied(session: &mut MigrationSession, name: &str) -> Result<()> {
    let migration = session.history.named(name)?;
    let version = &migration.version;

    // One that was applied before, and has been edited since, stays in its batch.
    let batch = session
        .statuses
        .iter()
        .find(|status| status.key == *version)
        .and_then(MigrationStatus::stored_batch)
        .unwrap_or_else(|| next_batch(&session.statuses));

    let state = RecordedState::Applied {
        migration,
        batch: Some(batch),
        duration: Duration::ZERO,
    };
    let control = &mut session.control;
    session.tables.commit(control, version, state).await?;
    foreign::acknowledge(&session.foreign, control, version).await
}

pub(super) async fn mark_pending(session: &mut MigrationSession, name: &str) -> Result<()> {
    let version = version_to_forget(session, name)?;

    let state = RecordedState::Pending;
    let control = &mut session.control;
    session.tables.commit(control, &version, state).await?;
    foreign::acknowledge(&session.foreign, control, &version).await
}

pub(super) fn version_to_forget(
    session: &MigrationSession,
    name: &str,
) -> Result<MigrationVersion> {
    // The statuses are searched first, because they include migrations whose files are gone.
    let statuses = &session.statuses;
    match statuses.iter().find(|status| status.version == name) {
        Some(status) => Ok(status.key.clone()),
        None => Ok(session.history.named(name)?.version.clone()),
    }
}
