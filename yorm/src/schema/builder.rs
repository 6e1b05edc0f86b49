//! What the closure of `create_table` and `alter_table` is given.

mod column;
mod constraint;

pub use column::ColumnBuilder;
pub use constraint::{CheckBuilder, ForeignKeyBuilder, IndexBuilder, Names};

use super::operation::{Alteration, generated_name};
use super::{ColumnType, DefaultValue, ForeignKey, Index, PrimaryKey, Table, TextSize};
use crate::sql::{Condition, Expr, Flavor, render_inline};
use crate::{Error, Result};

/// Describes a new table, or changes to one. They are made in the order that they are given.
#[derive(Debug)]
pub struct TableBuilder {
    name: String,
    entries: Vec<Entry>,
}

#[derive(Debug)]
enum Entry {
    Column(Box<ColumnBuilder>),
    Index(IndexBuilder),
    ForeignKey(ForeignKeyBuilder),
    Check(CheckBuilder),
    Ready(Box<Alteration>),
}

/// Adds an entry, and gives the builder inside it.
macro_rules! added {
    ($self:ident, $variant:ident, $builder:expr) => {{
        $self.entries.push(Entry::$variant($builder));
        match $self.entries.last_mut() {
            Some(Entry::$variant(builder)) => builder,
            _ => unreachable!("it was just added"),
        }
    }};
}

macro_rules! column_types {
    ($($method:ident $kind:expr, $doc:literal;)+) => {$(
        #[doc = $doc]
        pub fn $method(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
            self.column(name, $kind)
        }
    )+};
}

impl TableBuilder {
    pub(super) fn filled(name: &str, fill: impl FnOnce(&mut Self)) -> Self {
        let mut builder = Self {
            name: name.to_owned(),
            entries: Vec::new(),
        };
        fill(&mut builder);
        builder
    }

    /// A column of any type. It may be NULL unless it is told otherwise.
    pub fn column(&mut self, name: impl Into<String>, kind: ColumnType) -> &mut ColumnBuilder {
        added!(
            self,
            Column,
            Box::new(ColumnBuilder::new(name.into(), kind))
        )
    }

    column_types! {
        tiny_integer ColumnType::TinyInt, "An integer of 8 bits on MySQL, and more elsewhere.";
        small_integer ColumnType::SmallInt, "An integer of 16 bits.";
        medium_integer ColumnType::MediumInt, "An integer of 24 bits on MySQL, and more elsewhere.";
        integer ColumnType::Integer, "An integer of 32 bits.";
        big_integer ColumnType::BigInt, "An integer of 64 bits.";
        float ColumnType::Float(Some((8, 2))), "A single-precision number. As in Knex, MySQL rounds it to 8 digits, 2 after the point.";
        double ColumnType::Double(None), "A double-precision number.";
        decimal ColumnType::Decimal(Some((8, 2))), "An exact number of 8 digits, 2 after the point, unless [`ColumnBuilder::digits`] says otherwise.";
        boolean ColumnType::Boolean, "True or false.";
        string ColumnType::String(255), "Text of up to 255 characters, unless [`ColumnBuilder::length`] says otherwise.";
        text ColumnType::Text(TextSize::Regular), "Text of any length, but of 64 kB on MySQL.";
        medium_text ColumnType::Text(TextSize::Medium), "Text, of up to 16 MB on MySQL.";
        long_text ColumnType::Text(TextSize::Long), "Text, of up to 4 GB on MySQL.";
        binary ColumnType::Binary(None), "Bytes.";
        date ColumnType::Date, "A day.";
        time ColumnType::Time(None), "A time of day.";
        datetime ColumnType::DateTime(None), "An instant. MySQL keeps whole seconds, unless [`ColumnBuilder::precision`] says otherwise.";
        timestamp ColumnType::Timestamp(None), "An instant, as MySQL's `timestamp`.";
        local_datetime ColumnType::LocalDateTime(None), "A day and a time in no zone.";
        json ColumnType::Json, "JSON.";
        jsonb ColumnType::Jsonb, "JSON, in Postgres's binary form.";
        uuid ColumnType::Uuid, "A UUID.";
        geometry ColumnType::Specific("geometry".into()), "A shape. Postgres needs PostGIS for it.";
        geography ColumnType::Specific("geography".into()), "A shape on the globe, for PostGIS.";
        point ColumnType::Specific("point".into()), "A point.";
    }

    /// A primary key of 32 bits that the database counts up. It is unsigned on MySQL.
    pub fn increments(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.integer(name).counted()
    }

    /// A primary key of 64 bits that the database counts up. It is unsigned on MySQL.
    pub fn big_increments(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.big_integer(name).counted()
    }

    /// So many bits.
    pub fn bit(&mut self, name: impl Into<String>, bits: u32) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific(format!("bit({bits})")))
    }

    /// One of these texts: an `enum` on MySQL, and text with a check elsewhere.
    pub fn enumeration(
        &mut self,
        name: impl Into<String>,
        values: impl Names,
    ) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Enum(values.into_names()))
    }

    /// A type that is written as it is, such as `citext` or `integer[]`.
    pub fn specific_type(
        &mut self,
        name: impl Into<String>,
        sql: impl Into<String>,
    ) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific(sql.into()))
    }

    /// `created_at` and `updated_at`: not null, to the microsecond, and now by default.
    pub fn timestamps(&mut self) {
        for name in ["created_at", "updated_at"] {
            self.column(name, ColumnType::DateTime(Some(6)))
                .not_null()
                .column
                .default = Some(DefaultValue::Now);
        }
    }

    /// The primary key.
    pub fn primary(&mut self, columns: impl Names) {
        self.push(Alteration::AddPrimaryKey(PrimaryKey {
            name: None,
            columns: columns.into_names(),
        }));
    }

    /// An index, named `<table>_<columns>_index`.
    pub fn index(&mut self, columns: impl Names) -> &mut IndexBuilder {
        added!(self, Index, IndexBuilder::new(columns.into_names(), false))
    }

    /// A unique constraint, named `<table>_<columns>_unique`.
    pub fn unique(&mut self, columns: impl Names) -> &mut IndexBuilder {
        added!(self, Index, IndexBuilder::new(columns.into_names(), true))
    }

    /// A foreign key, named `<table>_<columns>_foreign`.
    pub fn foreign(
        &mut self,
        columns: impl Names,
        table: impl Into<String>,
        references: impl Names,
    ) -> &mut ForeignKeyBuilder {
        added!(
            self,
            ForeignKey,
            ForeignKeyBuilder(ForeignKey {
                columns: columns.into_names(),
                table: table.into(),
                references: references.into_names(),
                ..Default::default()
            })
        )
    }

    /// A check constraint.
    pub fn check(&mut self, condition: impl Condition) -> &mut CheckBuilder {
        added!(
            self,
            Check,
            CheckBuilder {
                name: None,
                condition: condition.into_condition()
            }
        )
    }

    /// The table's comment. SQLite keeps none.
    pub fn comment(&mut self, comment: impl Into<String>) {
        self.push(Alteration::Comment(
            Some(comment.into()).filter(|comment| !comment.is_empty()),
        ));
    }

    /// Drops a column, with the indexes and the foreign keys that it is in.
    pub fn drop_column(&mut self, name: impl Into<String>) {
        self.push(Alteration::DropColumn(name.into()));
    }

    /// Drops `created_at` and `updated_at`.
    pub fn drop_timestamps(&mut self) {
        ["created_at", "updated_at"]
            .into_iter()
            .for_each(|name| self.drop_column(name));
    }

    /// Renames a column.
    pub fn rename_column(&mut self, from: impl Into<String>, to: impl Into<String>) {
        self.push(Alteration::RenameColumn(from.into(), to.into()));
    }

    /// Lets a column be NULL or not, and changes nothing else about it.
    pub fn set_nullable(&mut self, name: impl Into<String>, nullable: bool) {
        self.push(Alteration::SetNullable(name.into(), nullable));
    }

    /// Drops the primary key.
    pub fn drop_primary(&mut self) {
        self.push(Alteration::DropPrimaryKey);
    }

    /// Drops the index on these columns.
    pub fn drop_index(&mut self, columns: impl Names) {
        self.push(Alteration::DropIndex(
            IndexBuilder::new(columns.into_names(), false).named_for(&self.name),
        ));
    }

    /// Drops the unique constraint on these columns.
    pub fn drop_unique(&mut self, columns: impl Names) {
        self.push(Alteration::DropIndex(
            IndexBuilder::new(columns.into_names(), true).named_for(&self.name),
        ));
    }

    /// Drops the index or the unique constraint with this name.
    pub fn drop_index_named(&mut self, name: impl Into<String>) {
        self.push(Alteration::DropIndex(Index {
            name: name.into(),
            ..Default::default()
        }));
    }

    /// Drops the foreign key on these columns.
    pub fn drop_foreign(&mut self, columns: impl Names) {
        let columns = columns.into_names();
        self.push(Alteration::DropForeignKey(ForeignKey {
            name: generated_name(&self.name, &columns, "foreign"),
            columns,
            ..Default::default()
        }));
    }

    /// Drops the foreign key with this name.
    pub fn drop_foreign_named(&mut self, name: impl Into<String>) {
        self.push(Alteration::DropForeignKey(ForeignKey {
            name: name.into(),
            ..Default::default()
        }));
    }

    /// Drops the check constraint with this name.
    pub fn drop_check(&mut self, name: impl Into<String>) {
        self.push(Alteration::DropCheck(name.into()));
    }

    fn push(&mut self, alteration: Alteration) {
        self.entries.push(Entry::Ready(Box::new(alteration)));
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn alterations(self, flavor: Flavor) -> Result<Vec<Alteration>> {
        let mut alterations = Vec::new();
        for entry in self.entries {
            match entry {
                Entry::Column(column) => alterations.extend(column.finish(&self.name, flavor)?),
                Entry::Index(index) => alterations.push(index.finish(&self.name, flavor)?),
                Entry::ForeignKey(key) => alterations.push(key.finish(&self.name)),
                Entry::Check(check) => alterations.push(check.finish(flavor)?),
                Entry::Ready(alteration) => alterations.push(*alteration),
            }
        }
        // A counted column is the key, unless another is given.
        let counted = alterations.iter().position(
            |alteration| matches!(alteration, Alteration::AddColumn(column) if column.auto_increment),
        );
        if let Some(position) = counted.filter(|_| {
            !alterations
                .iter()
                .any(|alteration| matches!(alteration, Alteration::AddPrimaryKey(_)))
        }) && let Alteration::AddColumn(column) = &alterations[position]
        {
            alterations.insert(
                position + 1,
                Alteration::AddPrimaryKey(PrimaryKey {
                    name: None,
                    columns: vec![column.name.clone()],
                }),
            );
        }
        Ok(alterations)
    }

    pub(super) fn table(self, flavor: Flavor) -> Result<Table> {
        use Alteration::*;
        let mut table = Table {
            name: self.name.clone(),
            ..Table::default()
        };
        for alteration in self.alterations(flavor)? {
            match &alteration {
                AddPrimaryKey(key)
                    if table.primary_key.as_ref().is_some_and(|known| known != key) =>
                {
                    return Err(Error::invalid(format!(
                        "the table {} is given two primary keys",
                        table.name
                    ))
                    .hint("for one of several columns, write `t.primary([\"a\", \"b\"])`"));
                }
                AddColumn(_) | AddPrimaryKey(_) | AddIndex(_) | AddForeignKey(_) | AddCheck(_)
                | Comment(_) => table.absorb(&alteration),
                _ => {
                    return Err(Error::invalid(format!(
                        "the table {} is new, so nothing in it can be altered or dropped",
                        table.name
                    ))
                    .hint("use `alter_table`"));
                }
            }
        }
        Ok(table)
    }
}

fn inline(flavor: Flavor, expr: &Expr) -> Result<String> {
    render_inline(flavor, |out| out.expr(expr).map(drop))
}
