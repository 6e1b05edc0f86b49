//! Finds, before any of a SQL file runs, what would keep it from running safely.

use super::Script;
use crate::connection::Session;
use crate::migrate::engine::hooks;
use crate::migrate::escape::{DatabaseEscape, DatabasePurpose, EscapeKind};
use crate::{Engine, Error, Result};

impl Script {
    /// Fails if the file cannot be run on any database at all.
    pub(in crate::migrate) fn validate(&self, engine: Engine) -> Result<()> {
        let escapes = self.escapes(engine)?;

        match escapes.iter().find(|found| found.kind == EscapeKind::Drops) {
            Some(escape) => Err(self.escape_failure(escape)),
            None => Ok(()),
        }
    }

    /// Fails if the file cannot be run on the session's database, or would not stay inside it.
    pub(in crate::migrate) async fn inspect(
        &self,
        session: &mut Session,
        purpose: DatabasePurpose,
    ) -> Result<()> {
        let engine = session.engine();
        let escapes = self.escapes(engine)?;
        if escapes.is_empty() {
            return Ok(());
        }

        let current = hooks(engine).current_database(session).await?;
        for escape in &escapes {
            if !escape.kind.is_allowed(&current, purpose) {
                return Err(self.escape_failure(escape));
            }
        }

        Ok(())
    }

    /// Their offsets count from the start of the file.
    fn escapes(&self, engine: Engine) -> Result<Vec<DatabaseEscape>> {
        let mut escapes = Vec::new();

        for statement in self.statements(engine)? {
            let start = statement.sql.start;
            for mut escape in hooks(engine).find_escapes(&self.text[statement.sql]) {
                escape.offset += start;
                escapes.push(escape);
            }
        }

        Ok(escapes)
    }

    fn escape_failure(&self, escape: &DatabaseEscape) -> Error {
        self.split_failure(escape.offset, &escape.kind.problem())
            .hint(escape.kind.hint())
    }
}
