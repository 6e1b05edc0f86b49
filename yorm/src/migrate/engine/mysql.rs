//! Migrating MySQL and MariaDB.

use async_trait::async_trait;

use super::{Lock, Rules, lock_key};
use crate::connection::Session;
use crate::{Engine, Error, Result};

pub(super) struct MySql;

async fn database(session: &mut Session) -> Result<String> {
    let name: Option<String> = session.one("select database()", &[]).await?;
    name.ok_or_else(|| Error::invalid("the URL names no database to migrate"))
}

#[async_trait]
impl Rules for MySql {
    async fn try_lock(&self, session: &mut Session) -> Result<Option<Lock>> {
        let key = format!("{:x}", lock_key(&database(session).await?));
        let taken: Option<bool> = session.one("select get_lock(?, 0)", &[key.into()]).await?;
        Ok((taken == Some(true)).then_some(Lock::IN_SESSION))
    }

    async fn break_lock(&self, session: &mut Session) -> Result<bool> {
        let key = format!("{:x}", lock_key(&database(session).await?));
        let Some(holder) = session
            .one::<Option<u64>>("select is_used_lock(?)", &[key.into()])
            .await?
        else {
            return Ok(false);
        };
        session.batch(&format!("kill {holder}")).await.map(|_| true)
    }

    async fn pin(&self, session: &mut Session, table: &str) -> Result<String> {
        if table.contains('.') {
            return Ok(table.to_owned());
        }
        Ok(format!(
            "{}.{table}",
            Engine::MySql.quote(&database(session).await?)
        ))
    }

    async fn is_in_transaction(&self, session: &mut Session) -> Result<bool> {
        match session.batch("set transaction read write").await {
            Err(error) if error.code() == Some("1568") => Ok(true),
            set => set.map(|_| false),
        }
    }

    fn has_transactional_ddl(&self) -> bool {
        false
    }
}
