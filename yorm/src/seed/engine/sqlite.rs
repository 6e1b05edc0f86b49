//! Seeding on SQLite.

use async_trait::async_trait;

use super::SeedHooks;
use crate::{Db, Result};

pub(super) struct SqliteSeedHooks;

#[async_trait]
impl SeedHooks for SqliteSeedHooks {
    async fn defer_foreign_keys(&self, db: &Db) -> Result<()> {
        db.batch_without_listeners("pragma defer_foreign_keys = on")
            .await?;
        Ok(())
    }
}
