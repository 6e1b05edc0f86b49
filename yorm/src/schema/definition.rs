//! The one description of a schema, which the builder, introspection and schema files share.

use std::collections::BTreeSet;

/// The tables and views of a database.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Schema {
    /// The tables.
    pub tables: Vec<Table>,
    /// The views.
    pub views: Vec<View>,
    /// Triggers, routines, types and the like: the kind, the name and the definition.
    pub(crate) others: Vec<(String, String, String)>,
}

/// A table.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// Its name, after its schema's and a dot if that is not the current one.
    pub name: String,
    /// Its columns, in order.
    pub columns: Vec<Column>,
    /// Its primary key.
    pub primary_key: Option<PrimaryKey>,
    /// Its indexes and unique constraints.
    pub indexes: Vec<Index>,
    /// Its foreign keys.
    pub foreign_keys: Vec<ForeignKey>,
    /// Its check constraints, but for those that make a column an enum.
    pub checks: Vec<Check>,
    /// Its comment. SQLite has none.
    pub comment: Option<String>,
    /// It is a migration ledger, a partition, or an extension's.
    pub(crate) is_bookkeeping: bool,
}

/// A column.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: ColumnType,
    /// Whether it may be NULL.
    pub nullable: bool,
    /// Its default.
    pub default: Option<DefaultValue>,
    /// Whether the database counts it up.
    pub auto_increment: bool,
    /// Whether it is unsigned, which only MySQL heeds.
    pub unsigned: bool,
    /// The expression of a generated column.
    pub generated: Option<String>,
    /// Its collation, if it has one of its own.
    pub collation: Option<String>,
    /// Its comment. SQLite has none.
    pub comment: Option<String>,
    /// MySQL's `on update`.
    pub(crate) on_update: Option<DefaultValue>,
    /// MySQL leaves it out of `select *`.
    pub(crate) is_invisible: bool,
    /// Where MySQL is to put it: after a column, or with an empty name first.
    pub(crate) after: Option<String>,
    /// The name of the check that makes it an enum, and its type without that.
    pub(crate) enum_check: Option<(Option<String>, String)>,
}

/// The type of a column. `docs/schema.md` has what each is on each engine.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// 8 bits on MySQL.
    TinyInt,
    /// 16 bits.
    SmallInt,
    /// 24 bits on MySQL.
    MediumInt,
    /// 32 bits.
    Integer,
    /// 64 bits.
    BigInt,
    /// Single precision, with the digits in all and after the point that MySQL rounds to.
    Float(Option<(u32, u32)>),
    /// Double precision, likewise.
    Double(Option<(u32, u32)>),
    /// Exact, with the digits in all and after the point.
    Decimal(Option<(u32, u32)>),
    /// True or false.
    Boolean,
    /// Text of at most so many characters.
    String(u32),
    /// Text of any length.
    Text(TextSize),
    /// Bytes, at most so many on MySQL.
    Binary(Option<u32>),
    /// A day.
    Date,
    /// A time of day, with so many digits of a second.
    Time(Option<u32>),
    /// An instant: `timestamptz` on Postgres and `datetime` on MySQL.
    DateTime(Option<u32>),
    /// An instant: `timestamptz` on Postgres and `timestamp` on MySQL.
    Timestamp(Option<u32>),
    /// A day and a time in no zone.
    LocalDateTime(Option<u32>),
    /// JSON.
    Json,
    /// JSON, in Postgres's binary form.
    Jsonb,
    /// A UUID.
    Uuid,
    /// One of these texts.
    Enum(Vec<String>),
    /// The same, as a type with this name on Postgres.
    NativeEnum(String, Vec<String>),
    /// Any other, as the engine writes it.
    Specific(String),
}

/// MySQL's sizes of text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextSize {
    /// 64 kB.
    Regular,
    /// 16 MB.
    Medium,
    /// 4 GB.
    Long,
}

/// A column's default.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum DefaultValue {
    /// A constant, as text without quotes.
    Literal(String),
    /// The current time.
    Now,
    /// A new UUID.
    Uuid,
    /// Any other expression, as SQL.
    Sql(String),
}

/// A primary key.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrimaryKey {
    /// Its name. Only Postgres keeps one.
    pub name: Option<String>,
    /// Its columns.
    pub columns: Vec<String>,
}

/// An index, or a unique constraint.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Index {
    /// Its name.
    pub name: String,
    /// Its columns. An expression is given as its SQL.
    pub columns: Vec<String>,
    /// Whether it is unique.
    pub unique: bool,
    /// The condition of a partial index.
    pub predicate: Option<String>,
    /// Its kind, such as `gin`, if it is not a B-tree.
    pub method: Option<String>,
    /// On Postgres it is dropped as a constraint.
    pub(crate) is_constraint: bool,
}

/// A foreign key.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ForeignKey {
    /// Its name, which is empty for one that SQLite was given without.
    pub name: String,
    /// Its columns.
    pub columns: Vec<String>,
    /// The table that it refers to.
    pub table: String,
    /// The columns that it refers to.
    pub references: Vec<String>,
    /// What a delete there does here.
    pub on_delete: Action,
    /// What a change of the key there does here.
    pub on_update: Action,
    /// Whether it is checked only at the commit.
    pub deferred: bool,
}

/// What happens to a row when the one that it refers to goes or changes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// That is an error, at the end of the statement.
    #[default]
    NoAction,
    /// That is an error, at once.
    Restrict,
    /// It goes or changes too.
    Cascade,
    /// Its reference becomes NULL.
    SetNull,
    /// Its reference becomes the default. MySQL refuses it.
    SetDefault,
}

/// A check constraint.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Its condition, as SQL.
    pub condition: String,
}

/// A view.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct View {
    /// Its name.
    pub name: String,
    /// Its definition, as the engine gives it.
    pub definition: String,
}

impl Schema {
    /// The table with this name.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// One line for each thing in it, to compare two by. The order of columns does not count.
    pub(crate) fn facts(&self) -> BTreeSet<String> {
        let mut facts = BTreeSet::new();
        for table in self.tables.iter().filter(|table| !table.is_bookkeeping) {
            let name = &table.name;
            let note = |label: &str, text: &Option<String>| {
                text.as_ref()
                    .map(|text| format!(" {label} {text}"))
                    .unwrap_or_default()
            };
            facts.insert(format!("table {name}{}", note("commented", &table.comment)));
            facts.extend(table.columns.iter().map(|column| {
                let flags = [
                    (!column.nullable, " not null"),
                    (column.auto_increment, " auto-increment"),
                    (column.unsigned, " unsigned"),
                ];
                let default = column
                    .default
                    .as_ref()
                    .map(|default| format!("{default:?}"));
                let notes = [
                    ("default", &default),
                    ("as", &column.generated),
                    ("collate", &column.collation),
                    ("commented", &column.comment),
                ];
                let details = flags
                    .iter()
                    .filter(|(is, _)| *is)
                    .map(|(_, word)| (*word).to_owned())
                    .chain(notes.map(|(label, text)| note(label, text)));
                format!(
                    "column {name}.{} {:?}{}",
                    column.name,
                    column.kind,
                    details.collect::<String>()
                )
            }));
            facts.extend(
                table
                    .primary_key
                    .iter()
                    .map(|key| format!("primary key of {name} ({})", key.columns.join(", "))),
            );
            facts.extend(table.indexes.iter().map(|index| {
                let kind = if index.unique {
                    "unique index"
                } else {
                    "index"
                };
                format!(
                    "{kind} {} on {name} ({}){}{}",
                    index.name,
                    index.columns.join(", "),
                    note("using", &index.method),
                    note("where", &index.predicate)
                )
            }));
            facts.extend(table.foreign_keys.iter().map(|key| {
                let (from, to) = (key.columns.join(", "), key.references.join(", "));
                format!(
                    "foreign key {name} ({from}) to {} ({to}) on delete {} on update {}",
                    key.table,
                    key.on_delete.sql(),
                    key.on_update.sql()
                )
            }));
            facts.extend(
                table
                    .checks
                    .iter()
                    .map(|check| format!("check on {name}: {}", check.condition)),
            );
        }
        facts.extend(
            self.views
                .iter()
                .map(|view| format!("view {}: {}", view.name, view.definition)),
        );
        facts.extend(
            self.others
                .iter()
                .map(|(kind, name, definition)| format!("{kind} {name}: {definition}")),
        );
        facts
    }
}

impl Table {
    /// The column with this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The columns that MySQL would set to the current time in any update.
    pub(crate) fn stamps(&self) -> impl Iterator<Item = &str> {
        self.columns
            .iter()
            .filter(|column| column.on_update.is_some())
            .map(|column| column.name.as_str())
    }

    /// The columns of its primary key.
    pub fn key(&self) -> &[String] {
        self.primary_key.as_ref().map_or(&[], |key| &key.columns)
    }
}

impl Column {
    pub(crate) fn new(name: impl Into<String>, kind: ColumnType) -> Self {
        let name = name.into();
        Self {
            name,
            kind,
            nullable: true,
            default: None,
            auto_increment: false,
            unsigned: false,
            generated: None,
            collation: None,
            comment: None,
            on_update: None,
            is_invisible: false,
            after: None,
            enum_check: None,
        }
    }
}

impl ColumnType {
    /// The values of an enum.
    pub fn values(&self) -> Option<&[String]> {
        if let Self::Enum(values) | Self::NativeEnum(_, values) = self {
            Some(values)
        } else {
            None
        }
    }

    pub(crate) fn is_integer(&self) -> bool {
        matches!(
            self,
            Self::TinyInt | Self::SmallInt | Self::MediumInt | Self::Integer | Self::BigInt
        )
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self, Self::String(_) | Self::Text(_))
    }
}

impl Action {
    pub(crate) const ALL: [Action; 5] = [
        Action::NoAction,
        Action::Restrict,
        Action::Cascade,
        Action::SetNull,
        Action::SetDefault,
    ];

    pub(crate) fn sql(self) -> &'static str {
        match self {
            Action::NoAction => "no action",
            Action::Restrict => "restrict",
            Action::Cascade => "cascade",
            Action::SetNull => "set null",
            Action::SetDefault => "set default",
        }
    }

    pub(crate) fn parse(words: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|action| action.sql().eq_ignore_ascii_case(words))
    }
}
