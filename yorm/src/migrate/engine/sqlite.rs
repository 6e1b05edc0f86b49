//! Migrating SQLite.

use std::fs::{File, TryLockError};
use std::path::Path;

use async_trait::async_trait;

use super::{Lock, Rules};
use crate::connection::Session;
use crate::{Error, Result};

pub(super) struct Sqlite;

#[async_trait]
impl Rules for Sqlite {
    /// SQLite has no lock that outlasts a transaction. A file of our own beside the database would
    /// be litter, and closing a second handle on the database drops SQLite's locks on it. So the
    /// folder is locked.
    async fn try_lock(&self, session: &mut Session) -> Result<Option<Lock>> {
        let file: String = session
            .one(
                "select file from pragma_database_list where name = 'main'",
                &[],
            )
            .await?;
        let Some(folder) = Path::new(&file)
            .parent()
            .filter(|_| cfg!(unix) && Path::new(&file).is_file())
        else {
            return Ok(Some(Lock::IN_SESSION));
        };
        let failed = |error| {
            Error::file(
                folder,
                None,
                format_args!("cannot be locked for migrating: {error}"),
            )
        };
        let handle = File::open(folder).map_err(failed)?;
        match handle.try_lock() {
            Ok(()) => Ok(Some(Lock {
                _file: Some(handle),
            })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(failed(error)),
        }
    }

    async fn break_lock(&self, session: &mut Session) -> Result<bool> {
        match self.try_lock(session).await? {
            Some(_) => Ok(false),
            None => Err(Error::migration(
                "a running process holds the lock on the database's folder",
            )
            .hint("end that process, which releases it")),
        }
    }

    async fn is_in_transaction(&self, session: &mut Session) -> Result<bool> {
        Ok(session.batch("begin; rollback").await.is_err())
    }

    async fn pin(&self, _: &mut Session, table: &str) -> Result<String> {
        Ok(table.to_owned())
    }
}
