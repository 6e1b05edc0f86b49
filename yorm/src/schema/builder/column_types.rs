//! The methods of [`TableBuilder`] that add a column, one for each type.

use super::{ColumnBuilder, Names, TableBuilder};
use crate::schema::{ColumnType, TextSize};

/// Knex's digits for a number: in all, and after the point.
const DEFAULT_DIGITS: (u32, u32) = (8, 2);

/// Knex's length for a string.
const DEFAULT_LENGTH: u32 = 255;

/// # Columns
impl TableBuilder {
    /// Adds an integer of 32 bits that the database numbers by itself. It is unsigned on MySQL.
    ///
    /// It is the primary key, unless the table is given another.
    ///
    /// ```
    /// # use yorm::row;
    /// # example_db::run_empty(async |db| {
    /// db.schema()
    ///     .create_table("shops", |t| {
    ///         t.increments("id");
    ///         t.string("name");
    ///     })
    ///     .await?;
    ///
    /// db.table("shops").insert(row! { "name" => "Corner" }).await?;
    /// assert_eq!(db.table("shops").pluck::<i64>("id").await?, [1]);
    /// # Ok(()) });
    /// ```
    pub fn increments(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.integer(name).auto_increment()
    }

    /// Like [`increments`](Self::increments), but of 64 bits.
    pub fn big_increments(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.big_integer(name).auto_increment()
    }

    /// Adds an integer of 8 bits on MySQL, and of more elsewhere.
    pub fn tiny_integer(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::TinyInt)
    }

    /// Adds an integer of 16 bits.
    pub fn small_integer(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::SmallInt)
    }

    /// Adds an integer of 24 bits on MySQL, and of more elsewhere.
    pub fn medium_integer(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::MediumInt)
    }

    /// Adds an integer of 32 bits.
    pub fn integer(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Integer)
    }

    /// Adds an integer of 64 bits.
    pub fn big_integer(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::BigInt)
    }

    /// Adds a single-precision number. As in Knex, MySQL rounds it to 8 digits, 2 of them after
    /// the point.
    pub fn float(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Float(Some(DEFAULT_DIGITS)))
    }

    /// Adds a double-precision number.
    pub fn double(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Double(None))
    }

    /// Adds an exact number of 8 digits, 2 of them after the point, unless
    /// [`ColumnBuilder::digits`] says otherwise. SQLite stores it as a float.
    pub fn decimal(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Decimal(Some(DEFAULT_DIGITS)))
    }

    /// Adds a column that is true or false.
    pub fn boolean(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Boolean)
    }

    /// Adds text of up to 255 characters, unless [`ColumnBuilder::length`] says otherwise.
    pub fn string(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::String(DEFAULT_LENGTH))
    }

    /// Adds text of any length, except on MySQL, where it holds up to 64 kB.
    pub fn text(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Text(TextSize::Regular))
    }

    /// Adds text that holds up to 16 MB on MySQL. Elsewhere it is [`text`](Self::text).
    pub fn medium_text(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Text(TextSize::Medium))
    }

    /// Adds text that holds up to 4 GB on MySQL. Elsewhere it is [`text`](Self::text).
    pub fn long_text(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Text(TextSize::Long))
    }

    /// Adds a column of bytes.
    pub fn binary(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Binary(None))
    }

    /// Adds a day, without a time.
    pub fn date(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Date)
    }

    /// Adds a time of day.
    pub fn time(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Time(None))
    }

    /// Adds an instant. MySQL keeps whole seconds, unless [`ColumnBuilder::precision`] says
    /// otherwise.
    pub fn datetime(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::DateTime(None))
    }

    /// Adds an instant, as MySQL's `timestamp`. Elsewhere it is [`datetime`](Self::datetime).
    pub fn timestamp(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Timestamp(None))
    }

    /// Adds a day and a time that are in no time zone.
    pub fn local_datetime(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::LocalDateTime(None))
    }

    /// Adds a JSON document.
    pub fn json(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Json)
    }

    /// Adds a JSON document, in Postgres's binary form. Elsewhere it is [`json`](Self::json).
    pub fn jsonb(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Jsonb)
    }

    /// Adds a UUID. MySQL and SQLite store it as text.
    pub fn uuid(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Uuid)
    }

    /// Adds a shape. Postgres needs PostGIS for it.
    pub fn geometry(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific("geometry".into()))
    }

    /// Adds a shape on the globe, for Postgres with PostGIS.
    pub fn geography(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific("geography".into()))
    }

    /// Adds a point.
    pub fn point(&mut self, name: impl Into<String>) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific("point".into()))
    }

    /// Adds a string of so many bits. SQLite stores it as text.
    pub fn bit(&mut self, name: impl Into<String>, bits: u32) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific(format!("bit({bits})")))
    }

    /// Adds a column that holds one of `values`: an `enum` on MySQL, and text with a check
    /// elsewhere. [`ColumnBuilder::native`] makes it a type of its own on Postgres.
    ///
    /// There must be at least one value. [`EnumChange`](crate::schema::EnumChange) changes them.
    ///
    /// ```
    /// # use yorm::row;
    /// # example_db::run(async |db| {
    /// db.schema()
    ///     .alter_table("users", |t| {
    ///         t.enumeration("role", ["reader", "editor"]).default("reader");
    ///     })
    ///     .await?;
    ///
    /// let result = db.table("users").update(row! { "role" => "owner" }).await;
    /// assert!(result.is_err());
    /// # Ok(()) });
    /// ```
    pub fn enumeration(
        &mut self,
        name: impl Into<String>,
        values: impl Names,
    ) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Enum(values.into_names()))
    }

    /// Adds a column of a type that only some engines have, such as `citext` or `integer[]`.
    ///
    /// `sql` goes into the statement as it is, so never build it from input.
    pub fn specific_type(
        &mut self,
        name: impl Into<String>,
        sql: impl Into<String>,
    ) -> &mut ColumnBuilder {
        self.column(name, ColumnType::Specific(sql.into()))
    }
}
