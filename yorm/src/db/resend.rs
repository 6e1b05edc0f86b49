//! Decides whether a statement that met a dead connection is sent again on another.
//!
//! A parked connection is not pinged, so the first sign that the server has ended it is a failed
//! statement. Whether that statement ran cannot be known, so only a harmless one is sent again.

use std::time::{Duration, Instant};

use super::Db;
use crate::connection::is_pure_read;
use crate::{Error, ErrorKind};

/// A connection that was dead already fails at once. One that fails later was ended while the
/// statement ran, perhaps by someone who meant to stop it.
const MAX_TIME_TO_FAIL: Duration = Duration::from_secs(1);

/// The one further attempt that a statement may have.
pub(super) struct SecondAttempt {
    /// When the first attempt began. `None` once the second has been granted.
    first_began: Option<Instant>,
}

impl SecondAttempt {
    pub(super) fn new() -> Self {
        Self {
            first_began: Some(Instant::now()),
        }
    }

    /// Whether to send again a statement that has failed before its first row.
    pub(super) fn grant_to_statement(&mut self, db: &Db, sql: &str, error: &Error) -> bool {
        self.grant(db, error) && is_pure_read(db.engine(), sql)
    }

    /// Whether to try again something that is known to be harmless, such as `begin`.
    pub(super) fn grant(&mut self, db: &Db, error: &Error) -> bool {
        let Some(first_began) = self.first_began.take() else {
            return false;
        };

        // A frame cannot move to another connection.
        error.kind() == ErrorKind::Connection
            && db.frame().is_none()
            && first_began.elapsed() < MAX_TIME_TO_FAIL
    }
}
