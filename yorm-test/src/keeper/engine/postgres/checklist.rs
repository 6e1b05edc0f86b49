//! Lists all that a test could change in a Postgres template's copies, with the queries that tell.
//!
//! The list is made once for each template. It has every table and sequence, and every catalog:
//! the schema is only rows of the catalogs, so it is checked as the rows of a table are.
//!
//! Reading every catalog takes longer than a short test does. So the checks come in two groups:
//!
//! - *Quick* checks run after every test. They cover the database's properties, the sequences, the
//!   small tables, `pg_class`, and the server's counters of rows written to everything else.
//! - *Deep* checks run only if those counters have moved, or cannot be trusted. They cover the
//!   other catalogs and the large tables.

use std::fs;
use std::path::{Path, PathBuf};

use yorm::__private::{Address, ErrorExt, Session, TableCatalog};

use super::catalog::{ForeignKeyLink, PostgresRelation, PostgresRelationKind};
use super::connect::{ReplicationRole, connect_for_reset};
use super::{ENGINE, state_sql};
use crate::{Error, Result};

/// Copying the whole database is faster than loading more rows than this.
pub(super) const MAX_REFILL_BYTES: i64 = 4 << 20;

/// A table up to this size is read after every test.
const MAX_QUICK_TABLE_BYTES: i64 = 128 << 10;

/// Each query locks all that it reads, and the server has only so many locks.
const MAX_CHECKS_PER_QUERY: usize = 200;

const PG_CLASS_OID: u32 = 1259;

/// All that is checked after a test, for the copies of one template.
pub(super) struct Checklist {
    /// The quick queries, and then the deep ones.
    pub(super) queries: Vec<StateQuery>,
    /// The role under which triggers and rules were judged. A reset must run under the same.
    pub(super) replication_role: ReplicationRole,
    /// The foreign keys that a reset must keep to. There are none for a replica.
    pub(super) references: Vec<ForeignKeyLink>,
}

/// A query that gives one text: the state of each of its objects, joined by commas.
pub(super) struct StateQuery {
    pub(super) sql: String,
    pub(super) objects: Vec<CheckedObject>,
    pub(super) depth: CheckDepth,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CheckDepth {
    /// Runs after every test.
    Quick,
    /// Runs only if the write counters have moved.
    Deep,
}

/// Something that a test can change, with what it takes to change it back.
pub(super) enum CheckedObject {
    /// A catalog, a materialized view or a property of the database. A change means a new copy.
    Unrepairable,
    Sequence {
        name: String,
    },
    Table(CheckedTable),
    /// The server's counters of written rows. A change means that the deep checks must run.
    WriteCounters,
}

pub(super) struct CheckedTable {
    pub(super) name: String,
    /// The oid of the table that this is a partition of, or else its own.
    pub(super) root: u32,
    /// Whether emptying and refilling it is quick, and sets off no trigger or rule.
    pub(super) is_restorable: bool,
    /// The rows that the migrations gave it, if any.
    pub(super) initial_rows: Option<InitialRows>,
}

pub(super) struct InitialRows {
    /// The rows in the text format of `COPY`. It is written only if the table is restorable.
    pub(super) file: PathBuf,
    /// The size of the table.
    pub(super) bytes: i64,
}

/// An object, and the SQL expression for its state.
struct ObjectCheck {
    object: CheckedObject,
    state_sql: String,
}

impl Checklist {
    /// Makes the list for a template, without the tables in `leave_alone`. Initial rows are saved
    /// in files named `<file_stem>.<oid>`.
    ///
    /// Returns `None` if something cannot be read, since a change to it would then go unseen.
    /// Fails if `leave_alone` is not valid.
    pub(super) async fn for_template(
        template: &Address,
        leave_alone: &[String],
        file_stem: &Path,
    ) -> Result<Option<Self>> {
        let (mut session, replication_role) = connect_for_reset(template).await?;
        let left_alone = oids_of_tables_left_alone(&mut session, leave_alone).await?;

        let checklist = Self::read(&mut session, replication_role, &left_alone, file_stem).await;
        session.close().await;
        Ok(checklist.ok())
    }

    async fn read(
        session: &mut Session,
        replication_role: ReplicationRole,
        left_alone: &[u32],
        file_stem: &Path,
    ) -> Result<Self> {
        ensure_large_objects_are_readable(session).await?;

        let mut quick = vec![ObjectCheck::unrepairable(state_sql::DATABASE_PROPERTIES)];
        let mut deep = vec![ObjectCheck::unrepairable(state_sql::USER_MAPPINGS)];
        let mut counted_oids = Vec::new();
        for relation in PostgresRelation::read_all(session, replication_role).await? {
            if relation.belongs_to_any(left_alone) {
                continue;
            }

            let check = ObjectCheck::for_relation(session, &relation, file_stem).await?;
            if is_checked_after_every_test(&relation) {
                quick.push(check);
            } else {
                counted_oids.push(relation.oid);
                if relation.is_readable {
                    deep.push(check);
                }
            }
        }
        quick.push(ObjectCheck {
            object: CheckedObject::WriteCounters,
            state_sql: state_sql::write_counters(&counted_oids),
        });

        let mut queries = group_into_queries(quick, CheckDepth::Quick);
        queries.extend(group_into_queries(deep, CheckDepth::Deep));

        let references = match replication_role {
            ReplicationRole::Replica => Vec::new(),
            ReplicationRole::Origin => ForeignKeyLink::read_all(session).await?,
        };
        Ok(Self {
            queries,
            replication_role,
            references,
        })
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = &CheckedTable> {
        let objects = self.queries.iter().flat_map(|query| &query.objects);
        objects.filter_map(|object| match object {
            CheckedObject::Table(table) => Some(table),
            _ => None,
        })
    }
}

impl ObjectCheck {
    fn unrepairable(state_sql: impl Into<String>) -> Self {
        Self {
            object: CheckedObject::Unrepairable,
            state_sql: state_sql.into(),
        }
    }

    async fn for_relation(
        session: &mut Session,
        relation: &PostgresRelation,
        file_stem: &Path,
    ) -> Result<Self> {
        let name = &relation.name;
        match relation.kind {
            PostgresRelationKind::Sequence => Ok(Self {
                object: CheckedObject::Sequence { name: name.clone() },
                state_sql: state_sql::sequence(name),
            }),
            PostgresRelationKind::Table if !relation.is_catalog() => {
                Self::for_table(session, relation, file_stem).await
            }
            PostgresRelationKind::Table | PostgresRelationKind::MaterializedView => {
                Ok(Self::unrepairable(state_sql::catalog(name)))
            }
        }
    }

    /// The check for one of the user's tables. Saves its rows, if a reset may have to load them.
    async fn for_table(
        session: &mut Session,
        table: &PostgresRelation,
        file_stem: &Path,
    ) -> Result<Self> {
        let name = &table.name;
        let has_rows = table.bytes > 0 && has_any_row(session, name).await?;

        // A table that starts empty is never refilled, so its insert triggers do not matter.
        let has_side_effects =
            table.delete_has_side_effects() || (has_rows && table.copy_has_side_effects());
        let is_restorable = table.bytes <= MAX_REFILL_BYTES && !has_side_effects;

        let initial_rows = has_rows.then(|| InitialRows {
            file: file_stem.with_extension(table.oid.to_string()),
            bytes: table.bytes,
        });
        if is_restorable && let Some(rows) = &initial_rows {
            save_rows(session, name, &rows.file).await?;
        }

        let state_sql = if has_rows {
            state_sql::filled_table(name)
        } else {
            state_sql::empty_table(name)
        };
        let object = CheckedObject::Table(CheckedTable {
            name: name.clone(),
            root: table.root,
            is_restorable,
            initial_rows,
        });
        Ok(Self { object, state_sql })
    }
}

fn is_checked_after_every_test(relation: &PostgresRelation) -> bool {
    if relation.is_catalog() {
        // Nearly every change of schema shows here, even one that a session hid from the counters.
        relation.oid == PG_CLASS_OID
    } else {
        relation.bytes <= MAX_QUICK_TABLE_BYTES
    }
}

fn group_into_queries(checks: Vec<ObjectCheck>, depth: CheckDepth) -> Vec<StateQuery> {
    let mut queries = Vec::new();
    let mut checks = checks.into_iter().peekable();
    while checks.peek().is_some() {
        let mut states = Vec::new();
        let mut objects = Vec::new();
        for check in checks.by_ref().take(MAX_CHECKS_PER_QUERY) {
            states.push(check.state_sql);
            objects.push(check.object);
        }

        queries.push(StateQuery {
            sql: state_sql::select_all(&states),
            objects,
            depth,
        });
    }
    queries
}

async fn oids_of_tables_left_alone(session: &mut Session, names: &[String]) -> Result<Vec<u32>> {
    if names.is_empty() {
        return Ok(Vec::new());
    }

    let tables = TableCatalog::read(session).await?;
    let mut oids = Vec::new();
    for table in tables.keep(names)? {
        let name = table.quoted(ENGINE);
        let oid = session
            .one("select $1::text::regclass::oid", &[name.into()])
            .await?;
        oids.push(oid);
    }
    Ok(oids)
}

/// Fails if the migrations made large objects, and this role may not read their contents.
///
/// A new large object shows in `pg_largeobject_metadata`, which anyone may read. A write to an
/// existing one shows only in `pg_largeobject`, which is closed to ordinary roles.
async fn ensure_large_objects_are_readable(session: &mut Session) -> Result<()> {
    let has_large_objects = session
        .one("select exists (select from pg_largeobject_metadata)", &[])
        .await?;
    if has_large_objects {
        session.batch("select from pg_largeobject limit 0").await?;
    }
    Ok(())
}

async fn has_any_row(session: &mut Session, table: &str) -> Result<bool> {
    let sql = format!("select from only {table} limit 1");
    Ok(session.batch(&sql).await?.rows.len() == 1)
}

async fn save_rows(session: &mut Session, table: &str, file: &Path) -> Result<()> {
    let rows = session.copy_out(&format!("copy {table} to stdout")).await?;
    fs::write(file, rows).map_err(|error| Error::file(file, None, error))
}
