//! Removes the traces of the temporary account that a test ran its migrations under.

use yorm::__private::{MySqlObject, Session};

use super::ENGINE;
use crate::Result;
use crate::keeper::database_name::DatabaseName;
use crate::shared::protocol::confined_login_name;

pub(super) struct ConfinedAccount {
    user: String,
    host: String,
}

impl ConfinedAccount {
    /// The account of a database, if it has one. A login that may not list accounts creates none.
    pub(super) async fn find(session: &mut Session, database: DatabaseName) -> Option<Self> {
        let user = confined_login_name(&database.to_string());

        let sql = format!("select cast(host as char) from mysql.user where user = '{user}'");
        let mut hosts: Vec<String> = session.batch(&sql).await.ok()?.decode().ok()?;

        let host = hosts.pop()?;
        Some(Self { user, host })
    }

    /// The account as SQL.
    pub(super) fn quoted(&self) -> String {
        format!("{}@{}", ENGINE.quote(&self.user), ENGINE.quote(&self.host))
    }

    /// Makes the session's account the `DEFINER` in its place, as if that had run the migrations.
    ///
    /// Otherwise the views, triggers and routines of a copy would run as an account that may not
    /// change that copy, and that does not last as long as a kept one.
    pub(super) async fn hand_over(
        &self,
        session: &mut Session,
        objects: &mut [MySqlObject],
    ) -> Result<()> {
        let current: String = session.one("select current_user()", &[]).await?;
        let (user, host) = current.rsplit_once('@').unwrap_or((&current, ""));

        // An object that was created under `ANSI_QUOTES` is shown with double quotes.
        for quote in ['`', '"'] {
            let old = definer_clause(&self.user, &self.host, quote);
            let new = definer_clause(user, host, quote);

            for object in &mut *objects {
                object.definition = object.definition.replace(&old, &new);
            }
        }
        Ok(())
    }

    /// A failure must not keep its database from being dropped.
    pub(super) async fn try_to_drop(&self, session: &mut Session) {
        let sql = format!("drop user if exists {}", self.quoted());
        let _ = session.batch(&sql).await;
    }
}

fn definer_clause(user: &str, host: &str, quote: char) -> String {
    let doubled = format!("{quote}{quote}");
    let [user, host] = [user, host].map(|name| name.replace(quote, &doubled));

    format!("DEFINER={quote}{user}{quote}@{quote}{host}{quote}")
}
