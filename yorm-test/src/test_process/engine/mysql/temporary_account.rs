//! The MySQL account that migrations run under on a given server.

use async_trait::async_trait;
use uuid::Uuid;
use yorm::__private::{Address, Session, create_mysql_account};

use crate::shared::protocol::confined_login_name;
use crate::test_process::confinement::ConfinedLogin;
use crate::{Engine, Result};

const ENGINE: Engine = Engine::MySql;

/// What a view or a foreign key needs of another database.
const READING_PRIVILEGES: &str = "select, show view, references, execute";

/// A dump needs these for its `DEFINER`s and its settings, and a trigger does under a binary log.
/// Each is given if the server knows it and the given login may pass it on.
///
/// `CREATE USER` is not among them. A user that a first attempt had created would be in the way of
/// the second, and a role would belong to an account that is gone.
const OPTIONAL_PRIVILEGES: [&str; 4] = ["super", "set user", "binlog admin", "set_any_definer"];

pub(in crate::test_process) struct TemporaryAccount {
    name: String,
    /// The database, with this account.
    address: Address,
    /// The server, with the login that was given.
    server: Address,
    /// The database's name, as SQL.
    database: String,
}

impl TemporaryAccount {
    /// Returns `None` if the given login may not create the account, or the account cannot log in.
    pub(in crate::test_process) async fn create(given: &Address) -> Option<Self> {
        let database = given.database()?;
        let name = confined_login_name(&database);
        // The ending satisfies a server that demands every class of character.
        let password = format!("{}aaAA11--", Uuid::new_v4().simple());

        let account = Self {
            address: given.with_login(&name, &password),
            server: given.with_database(""),
            database: ENGINE.quote(&database),
            name,
        };

        let mut session = Session::connect(&account.server).await.ok()?;
        let result = account.set_up(&mut session, &password).await;
        session.close().await;

        result.is_ok().then_some(account)
    }

    async fn set_up(&self, session: &mut Session, password: &str) -> Result<()> {
        // It can log in only from where this process is.
        let own_host = "select substring_index(user(), '@', -1)";
        let host: String = session.one(own_host, &[]).await?;
        let account = format!("{}@{}", ENGINE.quote(&self.name), ENGINE.quote(&host));

        // The keeper finds the account in this table. What it could not find is not created.
        session.batch("select 1 from mysql.user limit 0").await?;
        create_mysql_account(&self.server, &account, password).await?;

        let grants = format!(
            r"
            grant {READING_PRIVILEGES} on *.* to {account};
            grant all on {}.* to {account} with grant option",
            self.database
        );
        session.batch(&grants).await?;

        for privilege in OPTIONAL_PRIVILEGES {
            let sql = format!("grant {privilege} on *.* to {account}");
            let _ = session.batch(&sql).await;
        }

        Session::connect(&self.address).await?.close().await;
        Ok(())
    }
}

#[async_trait]
impl ConfinedLogin for TemporaryAccount {
    fn address(&self) -> &Address {
        &self.address
    }

    fn has_stopped_escape(&self, failure: &str) -> bool {
        // Only the refusals that concern a database or a table name the account.
        let account = format!("'{}'@", self.name);
        let Some((before, after)) = failure.split_once(&account) else {
            return false;
        };
        let (_, refused_commands) = before.rsplit_once(": ").unwrap_or_default();
        let (refused_object, statement) = after.split_once('\n').unwrap_or((after, ""));

        // Managing accounts or the server changes no database's data.
        let is_administration = refused_commands.contains("GRANT")
            || ["(using password", "`mysql`.", "'mysql'"]
                .iter()
                .any(|sign| refused_object.contains(sign));
        if is_administration {
            return false;
        }

        // A grant on a whole database is refused in the same words as dropping it.
        refused_commands.contains("command denied") || !is_grant_or_revoke(statement)
    }

    async fn start_over(&self) -> Result<()> {
        eprintln!(
            "yorm-test: the migrations failed under a login that is confined to their database, \
             so they start over under the given one"
        );

        let database = &self.database;
        let sql = format!("drop database {database}; create database {database}");

        let mut session = Session::connect(&self.server).await?;
        let result = session.batch(&sql).await;
        session.close().await;

        result?;
        Ok(())
    }
}

/// Whether that is the statement which an error quotes below its first line.
fn is_grant_or_revoke(quoted: &str) -> bool {
    // An error leaves out a line that sets a password.
    let is_left_out = !quoted.contains(" | ") && !quoted.contains(" in: ");
    // Of a longer statement it may show only the line with `ON database.*`.
    let names_whole_database = quoted.split_whitespace().any(|word| word.ends_with(".*"));

    let has_keyword = quoted
        .to_lowercase()
        .split(['|', ':', ';', '\''])
        .filter_map(|piece| piece.split_whitespace().next())
        .any(|word| matches!(word, "grant" | "revoke"));

    is_left_out || names_whole_database || has_keyword
}
