//! Creates a MySQL account, and keeps its password out of errors and logs.

use sha1::{Digest, Sha1};

use crate::connection::{Address, Session};
use crate::{Error, Result};

/// What MariaDB names when it refuses a hash, because a plugin must see the password itself.
const VALIDATION_OPTION: &str = "strict-password-validation";

/// Creates `account`, which is given as SQL.
pub async fn create_mysql_account(server: &Address, account: &str, password: &str) -> Result<()> {
    let mut session = server.connect_unlogged().await?;
    let result = create_in(&mut session, account, password).await;
    session.close().await;

    result.map_err(Error::without_statement)
}

async fn create_in(session: &mut Session, account: &str, password: &str) -> Result<()> {
    // MySQL takes passwords out of its logs. MariaDB does not, so it is sent a hash.
    let version: String = session.one("select version()", &[]).await?;
    if version.contains("MariaDB") && !password.is_empty() {
        let hash = native_password_hash(password);
        let sql = format!("create user {account} identified by password '{hash}'");

        match session.batch(&sql).await {
            Ok(_) => return Ok(()),
            Err(error) if error.to_string().contains(VALIDATION_OPTION) => {}
            Err(error) => return Err(error),
        }
    }

    // The password cannot be bound. In this mode only quotes need escaping, on any server.
    let plain_strings = "set sql_mode = 'NO_BACKSLASH_ESCAPES'";
    session.batch(plain_strings).await?;

    let password = password.replace('\'', "''");
    let sql = format!("create user {account} identified by '{password}'");
    session.batch(&sql).await?;
    Ok(())
}

/// The form in which `mysql_native_password`, which is MariaDB's default, stores a password.
fn native_password_hash(password: &str) -> String {
    let hash = Sha1::digest(Sha1::digest(password));
    let digits: Vec<String> = hash.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("*{}", digits.concat())
}
