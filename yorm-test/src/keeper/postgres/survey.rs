//! Lists all that a test could change in a template's copies, and writes the queries that tell.
//!
//! A row that is inserted or updated is younger than every other, and a deleted one lowers the
//! count. So the count and the youngest `xmin` of a table prove it unchanged. The schema is rows of
//! the catalogs, and is checked in the same way.
//!
//! Reading every catalog takes longer than a short test. So they, and large tables, are read only
//! when the server's counters of written rows have moved. From version 15 on, a session's counts
//! are in before it is gone. Older servers, and those that do not count, are always read in full.

use std::fs;
use std::path::{Path, PathBuf};

use yorm::__private::ErrorExt;
use yorm::__private::{Address, Session, Tables};

use super::{ENGINE, janitor};
use crate::{Error, Result};

/// Copying the whole database is faster than loading more than this again.
pub(super) const MOST_REFILLED_BYTES: i64 = 4 << 20;

/// A table up to this size is read after every test.
const SMALL_BYTES: i64 = 128 << 10;

/// Each query locks what it reads, and the server has only so many locks.
const ITEMS_PER_QUERY: usize = 200;

/// What belongs to the database, and is kept in the catalogs of the whole server.
const SURROUNDINGS: &str = "(select md5(concat(d.xmin, \
    '/', array(select xmin::text from pg_db_role_setting where setdatabase = d.oid order by setrole), \
    '/', array(select xmin::text from pg_shdescription where objoid = d.oid), \
    '/', array(select xmin::text from pg_shseclabel where objoid = d.oid), \
    '/', array(select gid from pg_prepared_xact() where dbid = d.oid), \
    '/', array(select slot_name from pg_get_replication_slots() where datoid = d.oid), \
    '/', array(select subname from pg_subscription where subdbid = d.oid))) \
    from pg_database d where datname = current_database())";

/// Only a superuser may read the catalog behind this view.
const USER_MAPPINGS: &str = "md5(array(select u::text from pg_user_mappings u)::text)";

/// `$1` is the states in which a trigger or a rule fires for the janitor.
const RELATIONS: &str = "select c.oid, c.oid::regclass::text, relkind::text, c.oid >= 16384 or has_table_privilege(c.oid, 'select'), \
      coalesce(pg_partition_root(c.oid), c.oid)::regclass::oid, pg_relation_size(c.oid), \
      (select coalesce(bit_or(tgtype), 0) from pg_trigger where tgrelid = c.oid and strpos($1, tgenabled::text) > 0 \
         and tgfoid::regproc::text !~ '^(\"RI_FKey_|unique_key_recheck$)'), \
      exists (select from pg_rewrite where ev_class = c.oid and ev_type = '4' and strpos($1, ev_enabled::text) > 0), \
      (select max(coalesce(pg_partition_root(refobjid), refobjid)::regclass::oid) from pg_depend where relkind = 'S' \
         and classid = 'pg_class'::regclass and objid = c.oid and refclassid = classid and deptype in ('a', 'i')) \
    from pg_class c where relkind in ('r', 'm', 'S') and relispopulated and not relisshared and relpersistence <> 't' order by c.oid";

/// The oids below this one are of what `initdb` made.
const FIRST_USER_OID: u32 = 16384;

const ON_INSERT: i32 = 1 << 2;
const ON_DELETE: i32 = 1 << 3;

/// One thing that can change, and how to change it back.
pub(super) enum Item {
    /// Only a new copy will do.
    Fixed,
    Sequence {
        name: String,
    },
    Table(Table),
    /// The counters, which say whether the deep probes are needed.
    Counters,
}

pub(super) struct Table {
    pub(super) name: String,
    /// The table itself, or the one that it is a partition of.
    pub(super) family: u32,
    /// Whether emptying and filling it sets off no trigger or rule, and is quick.
    pub(super) is_restorable: bool,
    /// The file with the rows that the migrations gave it, and their size.
    pub(super) rows: Option<(PathBuf, i64)>,
}

/// A query that gives the states of its items, joined by commas.
pub(super) struct Probe {
    pub(super) query: String,
    pub(super) items: Vec<Item>,
    /// Whether it can be left out while the counters stand still.
    pub(super) is_deep: bool,
}

pub(super) struct Survey {
    /// The deep ones are last.
    pub(super) probes: Vec<Probe>,
    /// Whether the janitor may switch off triggers, and foreign keys with them.
    pub(super) is_replica: bool,
    /// Pairs of a family and one that it refers to, where foreign keys are checked.
    pub(super) references: Vec<(u32, u32)>,
}

impl Survey {
    /// Gives nothing if this role cannot see everything. Rows are saved in files named like `stem`.
    pub(super) async fn take(
        template: &Address,
        leave_alone: &[String],
        stem: &Path,
    ) -> Result<Option<Self>> {
        let (mut session, is_replica) = janitor::enter(template).await?;
        let mut left = Vec::new();
        if !leave_alone.is_empty() {
            for table in Tables::read(&mut session).await?.keep(leave_alone)? {
                left.push(
                    session
                        .one(
                            "select $1::text::regclass::oid",
                            &[table.quoted(ENGINE).into()],
                        )
                        .await?,
                );
            }
        }
        let survey = Self::read(&mut session, is_replica, &left, stem).await;
        session.close().await;
        Ok(survey.ok())
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = &Table> {
        self.probes
            .iter()
            .flat_map(|probe| &probe.items)
            .filter_map(|item| {
                if let Item::Table(table) = item {
                    Some(table)
                } else {
                    None
                }
            })
    }

    async fn read(
        session: &mut Session,
        is_replica: bool,
        left: &[u32],
        stem: &Path,
    ) -> Result<Self> {
        if session
            .one("select exists (select from pg_largeobject_metadata)", &[])
            .await?
        {
            session.batch("select from pg_largeobject limit 0").await?;
        }
        let mut quick = vec![(SURROUNDINGS.to_owned(), Item::Fixed)];
        let mut deep = vec![(USER_MAPPINGS.to_owned(), Item::Fixed)];
        let mut counted = Vec::new();
        type Relation = (u32, String, char, bool, u32, i64, i32, bool, Option<u32>);
        for relation in session
            .all::<Relation>(RELATIONS, &[if is_replica { "AR" } else { "AO" }.into()])
            .await?
        {
            let (oid, name, kind, is_readable, family, size, triggers, has_rule, owner) = relation;
            if left.contains(&owner.unwrap_or(family)) {
                continue;
            }
            let entry = if kind == 'S' {
                (
                    format!("(select last_value || ':' || is_called from {name})"),
                    Item::Sequence { name },
                )
            } else if oid < FIRST_USER_OID || kind == 'm' {
                // Every session that makes a temporary table leaves its schema behind, empty.
                (
                    signature(
                        &name,
                        if name == "pg_namespace" {
                            " where nspname !~ '^pg_(toast_)?temp_'"
                        } else {
                            ""
                        },
                    ),
                    Item::Fixed,
                )
            } else {
                let has_rows = size > 0
                    && session
                        .batch(&format!("select from only {name} limit 1"))
                        .await?
                        .rows
                        .len()
                        == 1;
                let in_the_way = if has_rows {
                    ON_DELETE | ON_INSERT
                } else {
                    ON_DELETE
                };
                let is_restorable =
                    size <= MOST_REFILLED_BYTES && !has_rule && triggers & in_the_way == 0;
                let rows = has_rows.then(|| (stem.with_extension(oid.to_string()), size));
                if let Some((file, _)) = rows.as_ref().filter(|_| is_restorable) {
                    let data = session.copy_out(&format!("copy {name} to stdout")).await?;
                    fs::write(file, data).map_err(|error| Error::file(file, None, error))?;
                }
                let state = if has_rows {
                    signature(&name, "")
                } else {
                    format!("exists (select from only {name})::text")
                };
                (
                    state,
                    Item::Table(Table {
                        name,
                        family,
                        is_restorable,
                        rows,
                    }),
                )
            };
            // Nearly every change of schema shows in `pg_class`, even one that a session hid from the counters.
            const PG_CLASS: u32 = 1259;
            if oid == PG_CLASS || (oid >= FIRST_USER_OID && size <= SMALL_BYTES) {
                quick.push(entry);
            } else {
                counted.push(oid.to_string());
                deep.extend(is_readable.then_some(entry));
            }
        }
        quick.push((counters(&counted), Item::Counters));
        let references = "select distinct coalesce(pg_partition_root(conrelid), conrelid)::regclass::oid, \
            coalesce(pg_partition_root(confrelid), confrelid)::regclass::oid from pg_constraint where contype = 'f'";
        Ok(Self {
            probes: probes(quick, false).chain(probes(deep, true)).collect(),
            is_replica,
            references: if is_replica {
                Vec::new()
            } else {
                session.all(references, &[]).await?
            },
        })
    }
}

fn probes(entries: Vec<(String, Item)>, is_deep: bool) -> impl Iterator<Item = Probe> {
    let mut entries = entries.into_iter();
    std::iter::from_fn(move || {
        let (states, items): (Vec<_>, Vec<_>) = entries.by_ref().take(ITEMS_PER_QUERY).unzip();
        (!items.is_empty()).then(|| Probe {
            query: format!(
                "select array_to_string(array[{}], ',', '')",
                states.join(", ")
            ),
            items,
            is_deep,
        })
    })
}

/// Counters only grow, unless they are reset, and the time of that is part of the state.
fn counters(oids: &[String]) -> String {
    format!(
        "case when current_setting('server_version_num')::int < 150000 or not current_setting('track_counts')::bool then random()::text \
         else concat((select pg_stat_get_db_stat_reset_time(oid) from pg_database where datname = current_database()), '/', \
           (select sum(pg_stat_get_tuples_inserted(t) + pg_stat_get_tuples_updated(t) + pg_stat_get_tuples_deleted(t)) \
            from unnest('{{{}}}'::oid[]) t)) end",
        oids.join(",")
    )
}

/// Ages are counted from a fixed transaction, so that they do not grow. The rows that `initdb` made
/// first have the greatest age for ever. A negative age, on a server that has seen two billion
/// transactions, could hide a new row, so then the state is one that never comes again.
fn signature(table: &str, filter: &str) -> String {
    format!(
        "(select count(*) || ':' || case when min(age(xmin)) < 0 then random()::text \
         else coalesce(nullif(min(age(xmin)), 2147483647)::int8 - age('3'::xid), 0)::text end from only {table}{filter})"
    )
}
