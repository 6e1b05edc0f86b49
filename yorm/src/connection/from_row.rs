//! [`FromRow`], for the types that a whole row can be read as.

use super::Row;
use crate::{Error, FromValue, Result};

/// A type that a whole row can be read as, by methods such as `all_as` and `one`.
///
/// | Type | Reads |
/// |---|---|
/// | A struct with `#[derive(FromRow)]` | The columns that its fields name |
/// | A tuple of up to 12 values | All columns, by position. Their number must match. |
/// | A [`FromValue`] type | The only column |
/// | [`Row`] | Anything, to decode later |
///
/// ```
/// # use yorm::prelude::*;
/// #[derive(FromRow)]
/// struct Headline {
///     title: String,
///     views: i64,
/// }
///
/// # example_db::run(async |db| {
/// let post = db.table("posts").filter(col("id").eq(3));
///
/// let headline: Headline = post.clone().one().await?;
/// assert_eq!(headline.title, "Rust");
/// assert_eq!(headline.views, 30);
///
/// let pair: (i64, bool) = post.clone().select(["views", "draft"]).one().await?;
/// assert_eq!(pair, (30, false));
///
/// let views: i64 = post.select("views").one().await?;
/// assert_eq!(views, 30);
/// # Ok(()) });
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read from a row",
    note = "add `#[derive(yorm::FromRow)]` to it, or read a tuple"
)]
pub trait FromRow: Sized + Send {
    /// Converts the row, or says which column does not fit.
    ///
    /// Write it yourself where the fields are not simply the columns:
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// struct Label(String);
    ///
    /// impl FromRow for Label {
    ///     fn from_row(row: Row) -> yorm::Result<Self> {
    ///         let id: i64 = row.get("id")?;
    ///         let name: String = row.get("name")?;
    ///         Ok(Label(format!("{id}. {name}")))
    ///     }
    /// }
    ///
    /// # example_db::run(async |db| {
    /// let label: Label = db.table("tags").order_by("id").one().await?;
    /// assert_eq!(label.0, "1. news");
    /// # Ok(()) });
    /// ```
    fn from_row(row: Row) -> Result<Self>;
}

impl FromRow for Row {
    fn from_row(row: Row) -> Result<Self> {
        Ok(row)
    }
}

// Without this, the compiler would advise `FromValue` for a struct that lacks the derive.
#[diagnostic::do_not_recommend]
impl<T: FromValue> FromRow for T {
    fn from_row(row: Row) -> Result<Self> {
        let (value,) = <(T,)>::from_row(row)?;
        Ok(value)
    }
}

#[cold]
fn column_count_error(row: &Row, expected: usize) -> Error {
    Error::invalid(format!(
        "the row has {} columns, and is read as {expected}",
        row.column_count()
    ))
}

/// Each line has a tuple's length, and then each of its type parameters with its position.
macro_rules! impl_from_row_for_tuples {
    ($($length:literal: $($item:ident $index:tt),+;)+) => {$(
        impl<$($item: FromValue),+> FromRow for ($($item,)+) {
            fn from_row(row: Row) -> Result<Self> {
                if row.column_count() != $length {
                    return Err(column_count_error(&row, $length));
                }

                Ok(($(row.get::<$item>($index)?,)+))
            }
        }
    )+};
}

impl_from_row_for_tuples! {
    1: A 0;
    2: A 0, B 1;
    3: A 0, B 1, C 2;
    4: A 0, B 1, C 2, D 3;
    5: A 0, B 1, C 2, D 3, E 4;
    6: A 0, B 1, C 2, D 3, E 4, F 5;
    7: A 0, B 1, C 2, D 3, E 4, F 5, G 6;
    8: A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7;
    9: A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8;
    10: A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9;
    11: A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10;
    12: A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10, L 11;
}
