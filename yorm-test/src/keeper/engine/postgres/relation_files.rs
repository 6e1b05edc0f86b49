//! Tells a table that only has a new file, as after `TRUNCATE`, from a change of schema.
//!
//! Both write to `pg_class`. A new file changes nothing there but the file's number and the
//! estimates of its size, so the rest of each row is compared with the template's.

use std::collections::HashMap;

use yorm::__private::Session;

use super::{FIRST_USER_OID, state_sql};
use crate::Result;

/// A hash of the row `c` of `pg_class`, without the columns that describe its file.
const DEFINITION: &str = "md5((\
    to_jsonb(c) - '{relfilenode, relpages, reltuples, relallvisible, relallfrozen, \
    relfrozenxid, relminmxid}'::text[]\
)::text)";

/// The template's rows of `pg_class` that have a file, by oid.
pub(super) struct RelationFiles {
    relations: HashMap<u32, StoredRelation>,
}

struct StoredRelation {
    definition: String,
    file: u32,
    /// For an index or a TOAST table, the table that it serves. Otherwise its own oid.
    owner: u32,
}

/// The files of one copy that are no longer those of its template, by the relation's oid.
pub(super) type ReplacedFiles = HashMap<u32, u32>;

impl RelationFiles {
    pub(super) async fn read(session: &mut Session) -> Result<Self> {
        let sql = format!(
            r"select
                c.oid,
                {DEFINITION},
                c.relfilenode,
                coalesce(toasted.oid, indrelid, c.oid)
            from pg_class c
                left join pg_index on indexrelid = c.oid
                left join pg_class toasted on toasted.reltoastrelid = coalesce(indrelid, c.oid)
            where c.oid >= {FIRST_USER_OID}
                and c.relfilenode <> 0"
        );

        let mut relations = HashMap::new();
        for (oid, definition, file, owner) in session.all(&sql, &[]).await? {
            let relation = StoredRelation {
                definition,
                file,
                owner,
            };
            relations.insert(oid, relation);
        }
        Ok(Self { relations })
    }

    /// The tables and sequences that got a new file between two states of `pg_class`. Returns
    /// `None` if anything else happened to it.
    pub(super) async fn owners_of_new_files(
        &self,
        session: &mut Session,
        clean_state: &str,
        found_state: &str,
        replaced: &mut ReplacedFiles,
    ) -> Result<Option<Vec<u32>>> {
        let (Some(clean), Some(found)) = (
            state_sql::RowsState::parse(clean_state),
            state_sql::RowsState::parse(found_state),
        ) else {
            return Ok(None);
        };
        // With as many rows as before, and none that the template lacks, none is gone either.
        if found.count != clean.count || found.youngest >= clean.youngest {
            return Ok(None);
        }

        let sql = format!(
            "select oid, {DEFINITION}, relfilenode from pg_class c where {}",
            state_sql::IS_YOUNGER_ROW
        );
        let written: Vec<(u32, String, u32)> = session.all(&sql, &[clean.youngest.into()]).await?;

        let mut owners = Vec::new();
        for (oid, definition, file) in written {
            let Some(original) = self.relations.get(&oid) else {
                return Ok(None);
            };
            let previous_file = replaced.insert(oid, file).unwrap_or(original.file);
            if definition != original.definition || file == previous_file {
                return Ok(None);
            }
            owners.push(original.owner);
        }
        Ok(Some(owners))
    }
}
