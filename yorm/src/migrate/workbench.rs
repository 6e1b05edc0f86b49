//! Hands each SQL file a connection that no earlier file has changed.

use super::engine::rules;
use crate::connection::{Address, Session};
use crate::{Db, DbOptions, Result};

/// The connection that files run on.
pub struct Workbench {
    db: Db,
    pub(super) session: Option<Session>,
}

impl Workbench {
    /// Connects when first used.
    pub fn new(address: &Address) -> Result<Self> {
        Ok(Self::of(DbOptions::new().lazy(address)?))
    }

    pub(super) fn of(db: Db) -> Self {
        Self { db, session: None }
    }

    /// The database that it connects to.
    pub fn db(&self) -> &Db {
        &self.db
    }

    /// The connection, with none of the settings and temporary objects of its last user.
    pub async fn clean(&mut self) -> Result<&mut Session> {
        if let Some(mut session) = self.session.take() {
            // A reset would also undo what a hook has set.
            match rules(session.engine())
                .reset_session()
                .filter(|_| !self.db.may_have_hook())
            {
                Some(reset) => {
                    session.batch(reset).await?;
                    return Ok(self.session.insert(session));
                }
                None => session.close().await,
            }
        }
        Ok(self.session.insert(self.db.own_session().await?))
    }

    /// Closes the connection, which rolls back whatever is unfinished.
    pub async fn close(self) {
        if let Some(session) = self.session {
            session.close().await;
        }
    }
}
