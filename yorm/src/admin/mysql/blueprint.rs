//! MySQL has no templates, so a database is copied by replaying the definition of each object.

use std::collections::BTreeMap;

use super::ENGINE;
use crate::connection::Session;
use crate::{Error, ErrorKind, Result, Row};

/// The kinds of object, in the order that they can be created in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum ObjectKind {
    Sequence,
    Table,
    Package,
    PackageBody,
    Function,
    Procedure,
    View,
    Trigger,
    Event,
}

impl ObjectKind {
    fn parse(word: &str) -> Result<Self> {
        use ObjectKind::*;
        let word = if matches!(word, "BASE TABLE" | "SYSTEM VERSIONED") {
            "TABLE"
        } else {
            word
        };
        ([
            Sequence,
            Table,
            Package,
            PackageBody,
            Function,
            Procedure,
            View,
            Trigger,
            Event,
        ]
        .into_iter())
        .find(|kind| kind.keyword() == word)
        .ok_or_else(|| Error::unsupported(ENGINE, format!("copying an object of the kind {word}")))
    }

    fn keyword(self) -> &'static str {
        match self {
            Self::Sequence => "SEQUENCE",
            Self::Table => "TABLE",
            Self::Package => "PACKAGE",
            Self::PackageBody => "PACKAGE BODY",
            Self::Function => "FUNCTION",
            Self::Procedure => "PROCEDURE",
            Self::View => "VIEW",
            Self::Trigger => "TRIGGER",
            Self::Event => "EVENT",
        }
    }
}

/// A table, view, trigger, routine, sequence or event.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Object {
    /// What it is.
    pub kind: ObjectKind,
    /// Its name.
    pub name: String,
    /// The table that a trigger is on.
    pub table: Option<String>,
    /// The statement that creates it, less a table's counter.
    pub definition: String,
    /// A table's next `AUTO_INCREMENT`, or the first value that a sequence has not reserved.
    pub counter: Option<String>,
    /// The settings that a routine, trigger or event was made under, and keeps running under.
    context: String,
}

impl Object {
    /// Lists and defines every object of the session's database, in the order of creation.
    pub async fn read_all(session: &mut Session, database: &str) -> Result<Vec<Self>> {
        let schema = ENGINE.literal(database);
        let listing = format!(
            "select table_type, table_name, null from information_schema.tables where table_schema = {schema} and table_type <> 'TEMPORARY' order by binary table_name; \
             select routine_type, routine_name, null from information_schema.routines where routine_schema = {schema} order by 2; \
             select 'EVENT', event_name, null from information_schema.events where event_schema = {schema} order by 2; \
             select 'TRIGGER', trigger_name, event_object_table from information_schema.triggers where trigger_schema = {schema} order by action_order, 2"
        );
        let mut listed = Vec::new();
        for (kind, name, table) in session
            .batch(&listing)
            .await?
            .decode::<(String, String, Option<String>)>()?
        {
            listed.push((ObjectKind::parse(&kind)?, name, table));
        }
        listed.sort_by_key(|(kind, ..)| *kind);
        let mut shows = "do 0;".to_owned();
        for (kind, name, _) in &listed {
            shows += &format!("show create {} {};", kind.keyword(), ENGINE.quote(name));
            if *kind == ObjectKind::Sequence {
                shows += &format!("select next_not_cached_value from {};", ENGINE.quote(name));
            }
        }
        let mut rows = session
            .batch(&shows)
            .await
            .map_err(Error::without_statement)?
            .rows
            .into_iter();
        listed
            .into_iter()
            .map(|(kind, name, table)| Self::from_rows(kind, name, table, database, &mut rows))
            .collect()
    }

    fn from_rows(
        kind: ObjectKind,
        name: String,
        table: Option<String>,
        database: &str,
        rows: &mut impl Iterator<Item = Row>,
    ) -> Result<Self> {
        let hidden = || {
            Error::invalid(format!(
                "this user may not see the definition of {} {name}",
                kind.keyword()
            ))
        };
        let row = rows.next().ok_or_else(hidden)?;
        let (position, settings): (usize, &[&str]) = match kind {
            ObjectKind::Sequence | ObjectKind::Table => (1, &[]),
            ObjectKind::View => (1, &["collation_connection"]),
            ObjectKind::Event => (3, &["sql_mode", "time_zone", "collation_connection"]),
            _ => (2, &["sql_mode", "collation_connection"]),
        };
        let mut definition = row.get::<Option<String>>(position)?.ok_or_else(hidden)?;
        // The server writes `nextval(`db`.`s`)` in full, which would tie a copy to the original.
        definition = definition.replace(&format!("val({}.", ENGINE.quote(database)), "val(");
        let counter = match kind {
            ObjectKind::Sequence => Some(rows.next().ok_or_else(hidden)?.get(0)?),
            ObjectKind::Table => take_counter(&mut definition),
            _ => None,
        };
        let assignments = settings.iter().map(|key| {
            Ok(format!(
                "{key} = {}",
                ENGINE.literal(&row.get::<String>(*key)?)
            ))
        });
        Ok(Self {
            kind,
            name,
            table,
            definition,
            counter,
            context: assignments.collect::<Result<Vec<_>>>()?.join(", "),
        })
    }

    /// Whether the two differ in nothing but their counters.
    pub fn is_defined_like(&self, other: &Self) -> bool {
        (&self.name, &self.definition, &self.context)
            == (&other.name, &other.definition, &other.context)
    }

    /// Creates it in the session's database.
    pub async fn create(&self, session: &mut Session) -> Result<()> {
        if !self.context.is_empty() {
            session.batch(&format!("set {}", self.context)).await?;
        }
        let created = session.batch(&self.definition).await;
        if !self.context.is_empty() {
            session.batch(Blueprint::SETTINGS).await?;
        }
        created.map(drop)
    }

    /// Sets its counter to the one that was read.
    pub async fn restore_counter(&self, session: &mut Session) -> Result<()> {
        let name = ENGINE.quote(&self.name);
        match (self.kind, &self.counter) {
            (ObjectKind::Sequence, Some(next)) => session
                .batch(&format!("alter sequence {name} restart with {next}"))
                .await
                .map(drop),
            (_, Some(next)) => session
                .batch(&format!("alter table {name} auto_increment = {next}"))
                .await
                .map(drop),
            (_, None) => Ok(()),
        }
    }
}

/// Cuts ` AUTO_INCREMENT=5` out of the options that follow a table's columns.
fn take_counter(definition: &mut String) -> Option<String> {
    let options = definition.find("\n) ")?;
    let before_comment = definition[options..].split(" COMMENT=").next()?;
    let start = options + before_comment.find(" AUTO_INCREMENT=")?;
    let digits: String = definition[start..]
        .split_once('=')?
        .1
        .chars()
        .take_while(char::is_ascii_digit)
        .collect();
    definition.replace_range(start..start + " AUTO_INCREMENT=".len() + digits.len(), "");
    Some(digits)
}

/// All that it takes to build a copy of a database. The rows are read from the original.
#[derive(Debug)]
pub struct Blueprint {
    database: String,
    collation: String,
    /// Every object, in the order of creation.
    pub objects: Vec<Object>,
    /// For each table that has rows, the name and type of the columns that can be written.
    pub filled: BTreeMap<String, Vec<(String, String)>>,
}

impl Blueprint {
    /// Makes a session fit for reading definitions and for copying rows exactly.
    pub const SETTINGS: &str = "set sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0, \
        sql_quote_show_create = 1, time_zone = '+00:00', autocommit = 1, sql_safe_updates = 0, sql_select_limit = default";

    /// Reads a database, and leaves the session inside it.
    pub async fn read(session: &mut Session, database: &str) -> Result<Self> {
        session
            .batch(&format!(
                "use {}; {}",
                ENGINE.quote(database),
                Self::SETTINGS
            ))
            .await?;
        let writable = "select table_name, column_name, data_type from information_schema.columns \
                        where table_schema = ? and coalesce(generation_expression, '') = '' order by ordinal_position";
        let mut columns = BTreeMap::<String, Vec<_>>::new();
        for (table, column, kind) in session
            .all::<(String, String, String)>(writable, &[database.into()])
            .await?
        {
            columns.entry(table).or_default().push((column, kind));
        }
        let objects = Object::read_all(session, database).await?;
        let mut filled = BTreeMap::new();
        for table in objects
            .iter()
            .filter(|object| object.kind == ObjectKind::Table)
        {
            if !session
                .batch(&format!(
                    "select 1 from {} limit 1",
                    ENGINE.quote(&table.name)
                ))
                .await?
                .rows
                .is_empty()
            {
                filled.extend(columns.remove_entry(&table.name));
            }
        }
        let collation = session
            .batch("select @@collation_database")
            .await?
            .decode::<String>()?
            .concat();
        Ok(Self {
            database: database.to_owned(),
            collation,
            objects,
            filled,
        })
    }

    /// Creates the copy, and leaves the session inside it. A copy that fails is dropped again.
    pub async fn build(&self, session: &mut Session, name: &str) -> Result<()> {
        let name = ENGINE.quote(name);
        session
            .batch(&format!(
                "create database {name} collate {}; use {name}; {}",
                ENGINE.literal(&self.collation),
                Self::SETTINGS
            ))
            .await?;
        let built = self.create_objects(session).await;
        if built.is_err() {
            session.batch(&format!("drop database {name}")).await?;
        }
        built
    }

    async fn create_objects(&self, session: &mut Session) -> Result<()> {
        for kind in self.objects.chunk_by(|a, b| a.kind == b.kind) {
            // A view may rest on one whose name comes later, so those that fail get another turn.
            let mut pending: Vec<&Object> = kind.iter().collect();
            while !pending.is_empty() {
                let mut failed = Vec::new();
                for object in &pending {
                    match object.create(session).await {
                        Ok(()) => self.fill(session, object).await?,
                        Err(error)
                            if error.kind() == ErrorKind::UndefinedTable
                                && failed.len() + 1 < pending.len() =>
                        {
                            failed.push(*object)
                        }
                        Err(error) => return Err(error),
                    }
                }
                pending = failed;
            }
        }
        Ok(())
    }

    /// Gives an empty table, which has no trigger yet, the original's rows. Sets any counter.
    pub async fn fill(&self, session: &mut Session, object: &Object) -> Result<()> {
        if let (ObjectKind::Table, Some(columns)) = (object.kind, self.filled.get(&object.name)) {
            let columns = columns
                .iter()
                .map(|(name, _)| ENGINE.quote(name))
                .collect::<Vec<_>>()
                .join(", ");
            let (table, original) = (ENGINE.quote(&object.name), ENGINE.quote(&self.database));
            session
                .batch(&format!(
                    "insert into {table} ({columns}) select {columns} from {original}.{table}"
                ))
                .await?;
        }
        object.restore_counter(session).await
    }

    /// Ends the connections inside a database, whose open transactions would block a drop.
    pub async fn disconnect_others(session: &mut Session, database: &str) -> Result<()> {
        let others = "select id from information_schema.processlist where binary db = ? and id <> connection_id()";
        for id in session.all::<u64>(others, &[database.into()]).await? {
            // It may have left by itself since.
            let _ = session.batch(&format!("kill {id}")).await;
        }
        Ok(())
    }
}
