//! Reads the definition of each table, view, routine and so on, and creates it again elsewhere.

use std::collections::HashSet;

use super::ENGINE;
use crate::connection::Session;
use crate::text::Lexer;
use crate::{Error, Result, Row};

/// Makes a session fit for reading definitions and for copying rows exactly.
pub(super) const COPY_SETTINGS: &str = "set \
    sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', \
    foreign_key_checks = 0, \
    sql_quote_show_create = 1, \
    time_zone = '+00:00', \
    autocommit = 1, \
    sql_safe_updates = 0, \
    sql_select_limit = default";

/// The kinds of object, in the order that they can be created in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum MySqlObjectKind {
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

impl MySqlObjectKind {
    /// Reads a kind as `information_schema` spells it.
    fn parse(word: &str) -> Result<Self> {
        match word {
            "SEQUENCE" => Ok(Self::Sequence),
            "TABLE" | "BASE TABLE" | "SYSTEM VERSIONED" => Ok(Self::Table),
            "PACKAGE" => Ok(Self::Package),
            "PACKAGE BODY" => Ok(Self::PackageBody),
            "FUNCTION" => Ok(Self::Function),
            "PROCEDURE" => Ok(Self::Procedure),
            "VIEW" => Ok(Self::View),
            "TRIGGER" => Ok(Self::Trigger),
            "EVENT" => Ok(Self::Event),
            _ => {
                let what = format!("copying an object of the kind {word}");
                Err(Error::unsupported(ENGINE, what))
            }
        }
    }

    /// The kind as `SHOW CREATE` takes it.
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

    /// The position of the definition in the row that `SHOW CREATE` returns.
    fn definition_column(self) -> usize {
        match self {
            Self::Sequence | Self::Table | Self::View => 1,
            Self::Package | Self::PackageBody | Self::Function | Self::Procedure => 2,
            Self::Trigger => 2,
            Self::Event => 3,
        }
    }

    /// The session's settings that an object of this kind keeps from when it was created.
    /// `SHOW CREATE` returns each in a column of the same name.
    fn captured_settings(self) -> &'static [&'static str] {
        match self {
            Self::Sequence | Self::Table => &[],
            Self::View => &["collation_connection"],
            Self::Event => &["sql_mode", "time_zone", "collation_connection"],
            _ => &["sql_mode", "collation_connection"],
        }
    }
}

/// A table, view, trigger, routine, sequence or event.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MySqlObject {
    /// What it is.
    pub kind: MySqlObjectKind,
    /// Its name.
    pub name: String,
    /// The table that a trigger is on.
    pub table: Option<String>,
    /// The statement that creates it, without a table's counter.
    pub definition: String,
    /// A table's next `AUTO_INCREMENT`, or the first value that a sequence has not reserved.
    pub counter: Option<String>,
    /// The settings that it was created under and keeps running under, as a list for `SET`.
    settings: String,
}

impl MySqlObject {
    /// Reads every object of `database`, which the session must be in, in the order of creation.
    pub async fn read_all(session: &mut Session, database: &str) -> Result<Vec<Self>> {
        let listed = ListedObject::list(session, database).await?;

        // All definitions are fetched in one trip. `do 0` keeps the batch from being empty.
        let mut sql = "do 0;".to_owned();
        for object in &listed {
            let name = ENGINE.quote(&object.name);
            sql += &format!("show create {} {name};", object.kind.keyword());
            if object.kind == MySqlObjectKind::Sequence {
                sql += &format!("select next_not_cached_value from {name};");
            }
        }
        let outcome = session.batch(&sql).await;
        let mut rows = outcome.map_err(Error::without_statement)?.rows.into_iter();

        let own_names: HashSet<String> = listed
            .iter()
            .map(|object| ENGINE.quote(&object.name))
            .collect();

        let mut objects = Vec::new();
        for object in listed {
            let mut object = object.define(database, &mut rows)?;
            if object.kind == MySqlObjectKind::View {
                object.definition = without_database(&object.definition, database, &own_names);
            }
            objects.push(object);
        }
        Ok(objects)
    }

    /// Whether the two differ in nothing but their counters.
    pub fn is_defined_like(&self, other: &Self) -> bool {
        self.name == other.name
            && self.definition == other.definition
            && self.settings == other.settings
    }

    /// Creates it in the session's database.
    pub async fn create(&self, session: &mut Session) -> Result<()> {
        if self.settings.is_empty() {
            session.batch(&self.definition).await?;
            return Ok(());
        }

        session.batch(&format!("set {}", self.settings)).await?;
        let result = session.batch(&self.definition).await;
        session.batch(COPY_SETTINGS).await?;

        result?;
        Ok(())
    }

    /// Sets its counter to the one that was read.
    pub async fn restore_counter(&self, session: &mut Session) -> Result<()> {
        let Some(next) = &self.counter else {
            return Ok(());
        };

        let name = ENGINE.quote(&self.name);
        let sql = match self.kind {
            MySqlObjectKind::Sequence => format!("alter sequence {name} restart with {next}"),
            _ => format!("alter table {name} auto_increment = {next}"),
        };

        session.batch(&sql).await?;
        Ok(())
    }
}

/// An object whose definition has not been read yet.
struct ListedObject {
    kind: MySqlObjectKind,
    name: String,
    table: Option<String>,
}

impl ListedObject {
    async fn list(session: &mut Session, database: &str) -> Result<Vec<Self>> {
        let schema = ENGINE.literal(database);
        let sql = format!(
            r"
            select table_type, table_name, null
            from information_schema.tables
            where table_schema = {schema} and table_type <> 'TEMPORARY'
            order by binary table_name;

            select routine_type, routine_name, null
            from information_schema.routines
            where routine_schema = {schema}
            order by 2;

            select 'EVENT', event_name, null
            from information_schema.events
            where event_schema = {schema}
            order by 2;

            select 'TRIGGER', trigger_name, event_object_table
            from information_schema.triggers
            where trigger_schema = {schema}
            order by action_order, 2"
        );
        let rows: Vec<(String, String, Option<String>)> = session.batch(&sql).await?.decode()?;

        let mut listed = Vec::new();
        for (kind, name, table) in rows {
            let kind = MySqlObjectKind::parse(&kind)?;
            listed.push(Self { kind, name, table });
        }

        // The sort is stable, so triggers stay in the order in which they fire.
        listed.sort_by_key(|object| object.kind);
        Ok(listed)
    }

    /// Takes the object's row of `SHOW CREATE` from `rows`, and for a sequence the next row too.
    fn define(self, database: &str, rows: &mut impl Iterator<Item = Row>) -> Result<MySqlObject> {
        let row = rows.next().ok_or_else(|| self.hidden_definition())?;

        let definition: Option<String> = row.get(self.kind.definition_column())?;
        let definition = definition.ok_or_else(|| self.hidden_definition())?;

        // The server writes the database into `nextval(db.s)`, which would tie a copy to the
        // original's sequence.
        let qualified_call = format!("val({}.", ENGINE.quote(database));
        let mut definition = definition.replace(&qualified_call, "val(");

        let counter = match self.kind {
            MySqlObjectKind::Sequence => {
                let counter_row = rows.next().ok_or_else(|| self.hidden_definition())?;
                Some(counter_row.get(0)?)
            }
            MySqlObjectKind::Table => take_counter(&mut definition),
            _ => None,
        };

        let mut assignments = Vec::new();
        for &key in self.kind.captured_settings() {
            let value: String = row.get(key)?;
            assignments.push(format!("{key} = {}", ENGINE.literal(&value)));
        }

        Ok(MySqlObject {
            kind: self.kind,
            name: self.name,
            table: self.table,
            definition,
            counter,
            settings: assignments.join(", "),
        })
    }

    fn hidden_definition(&self) -> Error {
        Error::invalid(format!(
            "this user may not see the definition of {} {}",
            self.kind.keyword(),
            self.name
        ))
    }
}

/// Once a view reads from another database, the server writes its own database into it too. A copy
/// would then go on reading the original's tables.
fn without_database(view: &str, database: &str, own_names: &HashSet<String>) -> String {
    let database = ENGINE.quote(database);
    let tokens: Vec<&str> = Lexer::new(ENGINE, view).map(|token| token.text).collect();

    let mut result = String::with_capacity(view.len());
    let mut rest = tokens.as_slice();
    let mut previous = "";

    while let [first, after_first @ ..] = rest {
        if let [".", name, after_name @ ..] = after_first
            && *first == database
            && previous != "."
            && own_names.contains(*name)
        {
            previous = name;
            rest = after_name;
        } else {
            previous = first;
            rest = after_first;
        }
        result += previous;
    }

    result
}

/// Cuts ` AUTO_INCREMENT=5` out of the options that follow a table's columns, and returns the 5.
fn take_counter(definition: &mut String) -> Option<String> {
    const OPTION: &str = " AUTO_INCREMENT=";

    // The table's comment could hold the same text, so the search stops before it.
    let options_start = definition.find("\n) ")?;
    let options = definition[options_start..].split(" COMMENT=").next()?;
    let start = options_start + options.find(OPTION)?;

    let digits_start = start + OPTION.len();
    let digits: String = definition[digits_start..]
        .chars()
        .take_while(char::is_ascii_digit)
        .collect();

    definition.replace_range(start..digits_start + digits.len(), "");
    Some(digits)
}
