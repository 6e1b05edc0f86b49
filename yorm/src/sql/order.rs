//! The terms of `order by`.

use super::{Expr, IntoColumn};

/// A column to order by, and how. Make one with [`Expr::asc`] or [`Expr::desc`].
///
/// Postgres takes NULL for the greatest value, and MySQL and SQLite take it for the least. To get
/// one order on all of them, add [`nulls_first`](Self::nulls_first) or
/// [`nulls_last`](Self::nulls_last).
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let ids: Vec<i64> = db
///     .table("users")
///     .order_by(col("name").asc().nulls_last())
///     .pluck("id")
///     .await?;
/// assert_eq!(ids, [1, 2, 3]);
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Order {
    pub(crate) expr: Expr,
    pub(crate) is_descending: bool,
    /// `None` leaves the place of NULL to the engine.
    pub(crate) nulls_first: Option<bool>,
    pub(crate) is_never_null: bool,
}

impl Order {
    /// Puts NULL before all values, in either direction.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let ids: Vec<i64> = db
    ///     .table("users")
    ///     .order_by(col("name").desc().nulls_first())
    ///     .pluck("id")
    ///     .await?;
    /// assert_eq!(ids, [3, 2, 1]);
    /// # Ok(()) });
    /// ```
    pub fn nulls_first(mut self) -> Self {
        self.nulls_first = Some(true);
        self
    }

    /// Puts NULL after all values, in either direction.
    pub fn nulls_last(mut self) -> Self {
        self.nulls_first = Some(false);
        self
    }

    /// Promises that the column has no NULL. A [`keyset`](crate::Query::keyset) page then need not
    /// look for any, and can use the column's index.
    pub fn never_null(mut self) -> Self {
        self.is_never_null = true;
        self
    }
}

impl Expr {
    /// Orders from the least value to the greatest. A bare column in `order_by` does the same.
    pub fn asc(self) -> Order {
        Order {
            expr: self,
            is_descending: false,
            nulls_first: None,
            is_never_null: false,
        }
    }

    /// Orders from the greatest value to the least.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let views: Vec<i64> = db
    ///     .table("posts")
    ///     .order_by(col("views").desc())
    ///     .pluck("views")
    ///     .await?;
    /// assert_eq!(views, [30, 10, 0]);
    /// # Ok(()) });
    /// ```
    pub fn desc(self) -> Order {
        Order {
            is_descending: true,
            ..self.asc()
        }
    }
}

/// What `order_by` takes: an [`Order`], or a column to order by from the least value.
pub trait IntoOrder {
    /// Returns the order.
    fn into_order(self) -> Order;
}

impl IntoOrder for Order {
    fn into_order(self) -> Order {
        self
    }
}

impl<T: IntoColumn> IntoOrder for T {
    fn into_order(self) -> Order {
        self.into_column().asc()
    }
}
