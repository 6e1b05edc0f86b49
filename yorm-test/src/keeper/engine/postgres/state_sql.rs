//! The SQL that shows whether one thing in a Postgres database has changed.
//!
//! Each expression here gives a *state*: a short text that stays the same for as long as the thing
//! does. States are joined by commas, so none may contain one. Where an expression cannot be sure,
//! it gives `random()`, which never equals the clean state and so counts as a change.

/// What belongs to the database, but is stored in the catalogs of the whole server.
///
/// In order: its row in `pg_database` (the owner, the grants and the limits), its settings, its
/// comment and its security labels. Then what a test can leave running after it has disconnected:
/// prepared transactions, replication slots and subscriptions.
pub(super) const DATABASE_PROPERTIES: &str = r"(
    select md5(concat(
        d.xmin,
        '/', array(
            select xmin::text from pg_db_role_setting where setdatabase = d.oid order by setrole
        ),
        '/', array(select xmin::text from pg_shdescription where objoid = d.oid),
        '/', array(select xmin::text from pg_shseclabel where objoid = d.oid),
        '/', array(select gid from pg_prepared_xact() where dbid = d.oid),
        '/', array(select slot_name from pg_get_replication_slots() where datoid = d.oid),
        '/', array(select subname from pg_subscription where subdbid = d.oid)
    ))
    from pg_database d
    where datname = current_database()
)";

/// The user mappings of foreign servers. They are read through their view, since only a superuser
/// may read the catalog behind it.
pub(super) const USER_MAPPINGS: &str = "md5(array(select u::text from pg_user_mappings u)::text)";

/// Whether a row was written after the one whose [`RowsState::youngest`] is `$1`.
pub(super) const IS_YOUNGER_ROW: &str = "age(xmin)::int8 - age('3'::xid) < $1";

/// The parts of the state of a catalog, or of a table that has rows.
pub(super) struct RowsState {
    pub(super) count: i64,
    /// The younger the youngest row, the smaller this is.
    pub(super) youngest: i64,
}

impl RowsState {
    /// Returns `None` for a state that is not sure.
    pub(super) fn parse(state: &str) -> Option<Self> {
        let (count, youngest) = state.split_once(':')?;
        Some(Self {
            count: count.parse().ok()?,
            youngest: youngest.parse().ok()?,
        })
    }
}

/// Where a sequence stands in the template.
pub(super) struct SequencePosition {
    pub(super) oid: u32,
    pub(super) last_value: i64,
    pub(super) is_called: bool,
}

/// A query that sets sequences back, and gives those of the tables that have a page, as oids
/// joined by spaces.
///
/// It calls a function for each, which is several times as fast as a query of each:
///
/// - A table without a page has no row, since its file grows before a row is put in it.
/// - No function tells all of a sequence's state. So each is set, whether it has moved or not.
pub(super) fn sweep(tables: &[u32], sequences: &[SequencePosition]) -> String {
    let tables = array_literal(tables.iter());
    let oids = array_literal(sequences.iter().map(|sequence| sequence.oid));
    let values = array_literal(sequences.iter().map(|sequence| sequence.last_value));
    let called = array_literal(sequences.iter().map(|sequence| sequence.is_called));
    format!(
        r"select array_to_string(
            array(select t from unnest({tables}::oid[]) t where pg_relation_size(t) > 0),
            ' '
        )
        where (
            select count(setval(id, value, is_called))
            from unnest({oids}::oid[], {values}::int8[], {called}::bool[]) s (id, value, is_called)
        ) = {}",
        sequences.len()
    )
}

fn array_literal(items: impl Iterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.map(|item| item.to_string()).collect();
    format!("'{{{}}}'", items.join(","))
}

/// A query that gives these states in one text, joined by commas.
pub(super) fn select_all(states: &[String]) -> String {
    let states = states.join(", ");
    // The last argument keeps the place of a null, so that later states do not shift.
    format!("select array_to_string(array[{states}], ',', '')")
}

/// The state of a sequence, as `last_value:is_called`.
pub(super) fn sequence(name: &str) -> String {
    format!("(select last_value || ':' || is_called from {name})")
}

/// The state of a table that the migrations left empty: whether it has a row.
pub(super) fn empty_table(name: &str) -> String {
    format!("exists (select from only {name})::text")
}

/// The state of a table that has rows.
pub(super) fn filled_table(name: &str) -> String {
    count_and_youngest_row(name, "")
}

/// The state of a catalog or a materialized view.
pub(super) fn catalog(name: &str) -> String {
    // Every session that makes a temporary table leaves an empty schema behind, which is harmless.
    let filter = if name == "pg_namespace" {
        " where nspname !~ '^pg_(toast_)?temp_'"
    } else {
        ""
    };
    count_and_youngest_row(name, filter)
}

/// The number of rows, and the transaction that wrote the youngest.
///
/// A row that is inserted or updated is younger than every other, and a deleted one lowers the
/// count. So if both are the same, no committed transaction has changed the table.
///
/// - Transaction ids wrap around, so they are compared by `age`.
/// - An age grows with every transaction on the server. Taking away the age of a fixed one (3 is
///   the first ordinary id) leaves a number that does not.
/// - The first rows that `initdb` makes have the greatest age, 2147483647, for ever. A table that
///   has only those gets 0, as an empty one does.
/// - An age can be negative on a server that has seen two billion transactions. That could hide a
///   new row, so it counts as a change.
/// - `only` leaves out partitions and children, which have states of their own.
fn count_and_youngest_row(table: &str, filter: &str) -> String {
    format!(
        r"(
        select count(*) || ':' || case
            when min(age(xmin)) < 0 then random()::text
            else coalesce(nullif(min(age(xmin)), 2147483647)::int8 - age('3'::xid), 0)::text
        end
        from only {table}{filter}
        )"
    )
}

/// How many rows the server has counted as written to these relations.
///
/// - The counters only grow, unless a test resets them. So the time of the last reset is part of
///   the state.
/// - From Postgres 15 on, a session's counts are in before the session is gone. On an older server
///   they may come late, and with `track_counts = off` there are none. Both count as a change.
pub(super) fn write_counters(oids: &[u32]) -> String {
    let oids = array_literal(oids.iter());
    format!(
        r"case
            when current_setting('server_version_num')::int < 150000
                or not current_setting('track_counts')::bool
            then random()::text
            else concat(
                (
                    select pg_stat_get_db_stat_reset_time(oid)
                    from pg_database
                    where datname = current_database()
                ),
                '/',
                (
                    select sum(
                        pg_stat_get_tuples_inserted(t)
                        + pg_stat_get_tuples_updated(t)
                        + pg_stat_get_tuples_deleted(t)
                    )
                    from unnest({oids}::oid[]) t
                )
            )
        end"
    )
}
