//! A row of a result, and the types that it can be read as.

use std::fmt;

use serde::ser::{Error as _, SerializeMap};

use crate::text::did_you_mean;
use crate::{Error, FromValue, Result, Value};

/// One row of a result. A column is decoded when it is asked for.
pub struct Row(pub(super) Cells);

pub(super) enum Cells {
    #[cfg(feature = "postgres")]
    Postgres(sqlx::postgres::PgRow),
    #[cfg(feature = "mysql")]
    MySql(sqlx::mysql::MySqlRow),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::sqlite::SqliteRow),
}

/// The commonest values, as a row has them. Code that is generic over the type it wants compiles
/// these down to the one conversion, where a [`Value`] would be built, moved and taken apart.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "postgres"), allow(dead_code))]
pub(crate) enum Plain<'a> {
    Null,
    Int(i64),
    Text(&'a str),
}

impl Plain<'_> {
    #[inline]
    pub(crate) fn to<T: FromValue>(self) -> Result<T> {
        match self {
            Plain::Null => T::from_value(Value::Null),
            Plain::Int(number) => T::from_value(Value::Int(number)),
            Plain::Text(text) => T::from_value(Value::Text(text.to_owned())),
        }
    }
}

/// A driver's row.
pub(super) trait Decode: sqlx::Row {
    fn value(&self, index: usize) -> Result<Value>;

    /// The same as [`Self::value`], where that is quicker to give.
    fn plain(&self, _index: usize) -> Option<Plain<'_>> {
        None
    }

    fn is_ordered_by_position(&self, _index: usize) -> bool {
        false
    }
}

macro_rules! with_row {
    ($cells:expr, $row:ident => $body:expr) => {
        match $cells {
            #[cfg(feature = "postgres")]
            Cells::Postgres(ref $row) => $body,
            #[cfg(feature = "mysql")]
            Cells::MySql(ref $row) => $body,
            #[cfg(feature = "sqlite")]
            Cells::Sqlite(ref $row) => $body,
        }
    };
}

impl Row {
    /// Reads a column by name or by position.
    ///
    /// A name that two columns share is an error, since either answer might be the wrong one.
    #[inline]
    pub fn get<T: FromValue>(&self, column: impl ColumnIndex) -> Result<T> {
        let index = column.position(self)?;
        let converted = match self.plain(index) {
            Some(plain) => plain.to(),
            None => self.value(index).and_then(T::from_value),
        };
        converted.map_err(|error| self.blame(index, error))
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.width()).map(|index| self.name(index))
    }

    #[inline]
    pub(crate) fn value(&self, index: usize) -> Result<Value> {
        with_row!(self.0, row => row.value(index))
    }

    pub(crate) fn plain(&self, index: usize) -> Option<Plain<'_>> {
        with_row!(self.0, row => row.plain(index))
    }

    /// Whether MySQL orders a column by the positions of its values, while it compares them as text.
    pub(crate) fn is_ordered_by_position(&self, index: usize) -> bool {
        with_row!(self.0, row => Decode::is_ordered_by_position(row, index))
    }

    fn width(&self) -> usize {
        with_row!(self.0, row => sqlx::Row::len(row))
    }

    fn name(&self, index: usize) -> &str {
        with_row!(self.0, row => sqlx::Column::name(&sqlx::Row::columns(row)[index]))
    }

    #[cold]
    fn blame(&self, index: usize, error: Error) -> Error {
        Error::conversion(format!("column `{}`: {error}", self.name(index)))
    }

    #[cold]
    fn lacks(&self, column: impl fmt::Display, suggestion: &str) -> Error {
        let names = self.columns().collect::<Vec<_>>().join(", ");
        Error::invalid(format!(
            "the row has no column {column}{suggestion}\n  its columns: {names}"
        ))
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for usize {}
    impl Sealed for &str {}
    impl Sealed for &String {}
}

/// A column's name, or its position counted from 0.
pub trait ColumnIndex: sealed::Sealed {
    #[doc(hidden)]
    fn position(&self, row: &Row) -> Result<usize>;
}

impl ColumnIndex for usize {
    #[inline]
    fn position(&self, row: &Row) -> Result<usize> {
        if *self < row.width() {
            Ok(*self)
        } else {
            Err(row.lacks(self, ""))
        }
    }
}

impl ColumnIndex for &str {
    fn position(&self, row: &Row) -> Result<usize> {
        let mut matches = row.columns().enumerate().filter(|(_, name)| name == self);
        match (matches.next(), matches.next()) {
            (Some((index, _)), None) => Ok(index),
            (Some(_), Some(_)) => Err(Error::invalid(format!(
                "the row has more than one column `{self}`"
            ))
            .hint("give one an alias, or read it by position")),
            (None, _) => {
                Err(row.lacks(format_args!("`{self}`"), &did_you_mean(self, row.columns())))
            }
        }
    }
}

impl ColumnIndex for &String {
    fn position(&self, row: &Row) -> Result<usize> {
        self.as_str().position(row)
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = |index| {
            self.value(index)
                .unwrap_or_else(|error| Value::Invalid(error.to_string()))
        };
        f.debug_map()
            .entries(self.columns().zip((0..).map(value)))
            .finish()
    }
}

/// A row serializes as a map from column names to values.
impl serde::Serialize for Row {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.width()))?;
        for (index, name) in self.columns().enumerate() {
            map.serialize_entry(name, &self.get::<Value>(index).map_err(S::Error::custom)?)?;
        }
        map.end()
    }
}

/// A type that a whole row can be read as: [`Row`], a tuple, or the value of its only column.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read from a row",
    note = "add `#[derive(yorm::FromRow)]` to it, or read a tuple"
)]
pub trait FromRow: Sized + Send {
    /// Converts the row, or says which column does not fit.
    fn from_row(row: Row) -> Result<Self>;
}

impl FromRow for Row {
    fn from_row(row: Row) -> Result<Self> {
        Ok(row)
    }
}

#[diagnostic::do_not_recommend]
impl<T: FromValue> FromRow for T {
    fn from_row(row: Row) -> Result<Self> {
        <(T,)>::from_row(row).map(|(value,)| value)
    }
}

macro_rules! tuples {
    ($($width:literal: $($item:ident $index:tt)+;)+) => {$(
        impl<$($item: FromValue),+> FromRow for ($($item,)+) {
            fn from_row(row: Row) -> Result<Self> {
                if row.width() != $width {
                    return Err(Error::invalid(format!("the row has {} columns, and is read as {}", row.width(), $width)));
                }
                Ok(($(row.get::<$item>($index)?,)+))
            }
        }
    )+};
}

tuples! {
    1: A 0;
    2: A 0 B 1;
    3: A 0 B 1 C 2;
    4: A 0 B 1 C 2 D 3;
    5: A 0 B 1 C 2 D 3 E 4;
    6: A 0 B 1 C 2 D 3 E 4 F 5;
    7: A 0 B 1 C 2 D 3 E 4 F 5 G 6;
    8: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7;
    9: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8;
    10: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9;
    11: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10;
    12: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11;
}
