//! Writes backslashes for a session that has `NO_BACKSLASH_ESCAPES`.
//!
//! A comment or an enum's value must be a plain string, and no spelling of one with a backslash
//! means the same in both modes. So the session has to be asked.

use super::ENGINE;
use crate::text::{Lexer, TokenKind};
use crate::{Db, Result};

const ESCAPED_BACKSLASH: &str = r"\\";

pub(super) async fn respell_strings(db: &Db, statements: &mut [Vec<String>]) -> Result<()> {
    let affected: Vec<&mut String> = statements
        .iter_mut()
        .flatten()
        .filter(|statement| statement.contains(ESCAPED_BACKSLASH))
        .collect();
    if affected.is_empty() || has_escapes(db).await? {
        return Ok(());
    }

    for statement in affected {
        *statement = without_escapes(statement);
    }
    Ok(())
}

async fn has_escapes(db: &Db) -> Result<bool> {
    let modes: Vec<String> = db
        .with_session(async |session| session.batch("select @@sql_mode").await?.decode())
        .await?;

    Ok(!modes.concat().contains("NO_BACKSLASH_ESCAPES"))
}

fn without_escapes(statement: &str) -> String {
    let mut respelt = String::with_capacity(statement.len());

    for token in Lexer::new(ENGINE, statement) {
        if token.kind == TokenKind::String {
            respelt += &token.text.replace(ESCAPED_BACKSLASH, r"\");
        } else {
            respelt += token.text;
        }
    }

    respelt
}
