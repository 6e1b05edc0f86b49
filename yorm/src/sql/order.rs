//! The terms of `order by`.

use super::{Expr, IntoColumn};

/// A column to order by, and how.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Order {
    pub(crate) expr: Expr,
    pub(crate) is_descending: bool,
    /// Left open, Postgres takes NULL for the greatest value, and the others for the least.
    pub(crate) nulls_first: Option<bool>,
    pub(crate) is_never_null: bool,
}

impl Order {
    /// Puts NULL before all values.
    pub fn nulls_first(self) -> Self {
        Self {
            nulls_first: Some(true),
            ..self
        }
    }

    /// Puts NULL after all values.
    pub fn nulls_last(self) -> Self {
        Self {
            nulls_first: Some(false),
            ..self
        }
    }

    /// Promises that the column has no NULL, which lets a keyset page use its index.
    pub fn never_null(self) -> Self {
        Self {
            is_never_null: true,
            ..self
        }
    }
}

impl Expr {
    /// Orders from the least.
    pub fn asc(self) -> Order {
        Order {
            expr: self,
            is_descending: false,
            nulls_first: None,
            is_never_null: false,
        }
    }

    /// Orders from the greatest.
    pub fn desc(self) -> Order {
        Order {
            is_descending: true,
            ..self.asc()
        }
    }
}

/// An [`Order`], or a column to order by from the least.
pub trait IntoOrder {
    /// Converts it.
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
