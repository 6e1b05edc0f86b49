//! Lists all that a test could change in a Postgres template's copies, with the queries that tell.
//!
//! The list is made once for each template. It has every table and sequence, and every catalog:
//! the schema is only rows of the catalogs, so it is checked as the rows of a table are.
//!
//! To read all of it takes longer than a short test does. So the checks come in [groups], of which
//! most run only if the server's counters of written rows have moved. Sequences and empty tables,
//! of which there may be thousands, are left to one [sweep] that reads neither.
//!
//! [groups]: CheckGroup
//! [sweep]: state_sql::sweep

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use yorm::__private::{Address, ErrorExt, Session, TableCatalog};

use super::catalog::{ForeignKeyLink, PostgresRelation, PostgresRelationKind};
use super::connect::{ReplicationRole, connect_for_reset};
use super::relation_files::RelationFiles;
use super::state_sql::SequencePosition;
use super::{ENGINE, state_sql};
use crate::{Error, Result};

/// Copying the whole database is faster than loading more rows than this.
pub(super) const MAX_REFILL_BYTES: i64 = 4 << 20;

/// A table up to this size is read after every test.
const MAX_QUICK_TABLE_BYTES: i64 = 128 << 10;

/// Each query locks all that it reads, and the server has only so many locks.
pub(super) const MAX_CHECKS_PER_QUERY: usize = 200;

const PG_CLASS_OID: u32 = 1259;

/// All that is checked after a test, for the copies of one template.
pub(super) struct Checklist {
    queries: [Vec<StateQuery>; CheckGroup::COUNT],
    pub(super) sweep_queries: Vec<String>,
    /// The user's tables, by oid.
    pub(super) tables: BTreeMap<u32, CheckedTable>,
    /// The sequences that the sweep sets back.
    pub(super) sequences: Vec<SequencePosition>,
    pub(super) files: RelationFiles,
    /// What [`CheckGroup::Catalogs`] gave in a new copy. It is the same in the next, which is
    /// spared the reading.
    pub(super) catalog_states: RefCell<Option<Vec<String>>>,
    /// The role under which triggers and rules were judged. A reset must run under the same.
    pub(super) replication_role: ReplicationRole,
    /// The foreign keys that a reset must keep to. There are none for a replica.
    pub(super) references: Vec<ForeignKeyLink>,
}

/// A query that gives one text: the state of each of its objects, joined by commas.
pub(super) struct StateQuery {
    pub(super) sql: String,
    pub(super) objects: Vec<CheckedObject>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CheckGroup {
    /// Read after every test: the database's properties, `pg_class`, the small tables, and the
    /// write counters of the other groups.
    Always,
    Catalogs,
    LargeTables,
}

impl CheckGroup {
    pub(super) const COUNT: usize = 3;

    fn of(relation: &PostgresRelation) -> Self {
        // Nearly every change of schema shows here, even one that a session hid from the counters.
        if relation.oid == PG_CLASS_OID {
            Self::Always
        } else if relation.is_catalog() {
            Self::Catalogs
        } else if relation.bytes <= MAX_QUICK_TABLE_BYTES {
            Self::Always
        } else {
            Self::LargeTables
        }
    }
}

/// Something that a test can change.
pub(super) enum CheckedObject {
    /// A catalog, a materialized view, a sequence that this role may not set, or a property of the
    /// database. A change means a new copy.
    Unrepairable,
    /// `pg_class`. A change means a new copy, unless it is only of files.
    Relations,
    Table(u32),
    /// The server's counters of written rows. A change means that this group must be read.
    WriteCounters(CheckGroup),
}

pub(super) struct CheckedTable {
    pub(super) oid: u32,
    pub(super) group: CheckGroup,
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

        let mut relations = PostgresRelation::read_all(session, replication_role).await?;
        relations.retain(|relation| !relation.belongs_to_any(left_alone));

        let mut checks = initial_checks(&relations);
        let mut tables = BTreeMap::new();
        let mut swept_tables = Vec::new();
        let mut swept_sequences = Vec::new();
        for relation in relations.iter().filter(|relation| relation.is_readable) {
            let name = &relation.name;
            let check = match relation.kind {
                PostgresRelationKind::Sequence if relation.is_writable => {
                    swept_sequences.push(relation);
                    continue;
                }
                PostgresRelationKind::Sequence => {
                    ObjectCheck::unrepairable(state_sql::sequence(name))
                }
                PostgresRelationKind::Table if !relation.is_catalog() => {
                    let table = CheckedTable::read(session, relation, file_stem).await?;
                    let table = tables.entry(relation.oid).or_insert(table);
                    if table.is_restorable && relation.is_without_pages() {
                        swept_tables.push(relation.oid);
                        continue;
                    }
                    ObjectCheck::for_table(table)
                }
                _ if relation.oid == PG_CLASS_OID => ObjectCheck {
                    object: CheckedObject::Relations,
                    state_sql: state_sql::catalog(name),
                },
                _ => ObjectCheck::unrepairable(state_sql::catalog(name)),
            };
            checks[CheckGroup::of(relation) as usize].push(check);
        }

        let sequences = read_positions(session, &swept_sequences).await?;
        let references = match replication_role {
            ReplicationRole::Replica => Vec::new(),
            ReplicationRole::Origin => ForeignKeyLink::read_all(session).await?,
        };
        Ok(Self {
            queries: checks.map(group_into_queries),
            sweep_queries: sweep_queries(&swept_tables, &sequences),
            tables,
            sequences,
            files: RelationFiles::read(session).await?,
            catalog_states: RefCell::default(),
            replication_role,
            references,
        })
    }

    pub(super) fn queries(&self, group: CheckGroup) -> &[StateQuery] {
        &self.queries[group as usize]
    }
}

impl ObjectCheck {
    fn unrepairable(state_sql: impl Into<String>) -> Self {
        Self {
            object: CheckedObject::Unrepairable,
            state_sql: state_sql.into(),
        }
    }

    fn for_table(table: &CheckedTable) -> Self {
        let state_sql = match table.initial_rows {
            Some(_) => state_sql::filled_table(&table.name),
            None => state_sql::empty_table(&table.name),
        };
        Self {
            object: CheckedObject::Table(table.oid),
            state_sql,
        }
    }
}

impl CheckedTable {
    /// Describes one of the user's tables. Saves its rows, if a reset may have to load them.
    async fn read(
        session: &mut Session,
        table: &PostgresRelation,
        file_stem: &Path,
    ) -> Result<Self> {
        let name = &table.name;
        let may_have_rows = table.bytes > 0 || !table.is_heap;
        let has_rows = may_have_rows && has_any_row(session, name).await?;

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

        Ok(Self {
            oid: table.oid,
            group: CheckGroup::of(table),
            name: name.clone(),
            root: table.root,
            is_restorable,
            initial_rows,
        })
    }
}

/// The checks of each group that are not of one relation.
fn initial_checks(relations: &[PostgresRelation]) -> [Vec<ObjectCheck>; CheckGroup::COUNT] {
    let mut always = vec![ObjectCheck::unrepairable(state_sql::DATABASE_PROPERTIES)];
    for group in [CheckGroup::Catalogs, CheckGroup::LargeTables] {
        let oids: Vec<u32> = relations
            .iter()
            .filter(|relation| CheckGroup::of(relation) == group)
            .map(|relation| relation.oid)
            .collect();
        if !oids.is_empty() {
            always.push(ObjectCheck {
                object: CheckedObject::WriteCounters(group),
                state_sql: state_sql::write_counters(&oids),
            });
        }
    }

    let catalogs = vec![ObjectCheck::unrepairable(state_sql::USER_MAPPINGS)];
    [always, catalogs, Vec::new()]
}

fn group_into_queries(checks: Vec<ObjectCheck>) -> Vec<StateQuery> {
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
        });
    }
    queries
}

/// A sequence stays locked after it is set, while a table does not after it is measured.
fn sweep_queries(tables: &[u32], sequences: &[SequencePosition]) -> Vec<String> {
    let mut chunks = sequences.chunks(MAX_CHECKS_PER_QUERY);
    let mut queries = vec![state_sql::sweep(tables, chunks.next().unwrap_or_default())];
    queries.extend(chunks.map(|sequences| state_sql::sweep(&[], sequences)));
    queries
}

async fn read_positions(
    session: &mut Session,
    sequences: &[&PostgresRelation],
) -> Result<Vec<SequencePosition>> {
    let mut positions = Vec::new();
    for sequences in sequences.chunks(MAX_CHECKS_PER_QUERY) {
        let selects: Vec<String> = sequences
            .iter()
            .map(|sequence| {
                format!(
                    "select tableoid, last_value, is_called from {}",
                    sequence.name
                )
            })
            .collect();

        let rows = session.batch(&selects.join(";")).await?;
        for (oid, last_value, is_called) in rows.decode()? {
            positions.push(SequencePosition {
                oid,
                last_value,
                is_called,
            });
        }
    }
    Ok(positions)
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
