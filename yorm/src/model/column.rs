//! Typed columns. They check a value's type, and become plain expressions at once.

use std::fmt;
use std::marker::PhantomData;

use super::Model;
use crate::sql::{Condition, Expr, IntoColumn, Order};
use crate::{Query, Value};

/// A value for a field of type `T`: a `T` or a reference to one, a `&str` for a `String`, or any of
/// those for an `Option`.
#[diagnostic::on_unimplemented(
    message = "this column holds `{T}`, and `{Self}` is not one",
    label = "expected `{T}`"
)]
pub trait IntoField<T> {
    /// Converts it.
    fn into_field(self) -> T;
}

macro_rules! into_field {
    ($([$($generics:tt)*] $from:ty => $to:ty, |$value:ident| $body:expr;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> IntoField<$to> for $from {
            fn into_field(self) -> $to {
                let $value = self;
                $body
            }
        }
    )+};
}

into_field! {
    [T] T => T, |value| value;
    [T] T => Option<T>, |value| Some(value);
    [T: Clone] &T => T, |value| value.clone();
    [T: Clone] &T => Option<T>, |value| Some(value.clone());
    [] &str => String, |value| value.to_owned();
    [] &str => Option<String>, |value| Some(value.to_owned());
}

/// A column of the model `M` that holds a `T`, such as `User::EMAIL`.
pub struct Column<M, T> {
    pub(super) index: usize,
    types: PhantomData<fn() -> (M, T)>,
}

/// A column with its new value, for an update by query.
#[must_use]
pub struct Assignment<M>(
    pub(super) &'static str,
    pub(super) Expr,
    PhantomData<fn() -> M>,
);

macro_rules! comparisons {
    ($($name:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        pub fn $name(self, value: impl IntoField<T>) -> Expr {
            self.expr().$name(value.into_field().into())
        }
    )+};
}

impl<M: Model, T: Into<Value>> Column<M, T> {
    comparisons! {
        eq "`=`, or with `None`, `is null`.";
        ne "`<>`, or with `None`, `is not null`.";
        lt "`<`";
        le "`<=`";
        gt "`>`";
        ge "`>=`";
    }

    /// `between`, with both ends included.
    pub fn between(self, low: impl IntoField<T>, high: impl IntoField<T>) -> Expr {
        self.expr()
            .between(low.into_field().into(), high.into_field().into())
    }

    /// `in`
    pub fn is_in(self, values: impl IntoIterator<Item: IntoField<T>>) -> Expr {
        self.expr()
            .is_in(values.into_iter().map(|value| value.into_field().into()))
    }

    /// `not in`
    pub fn not_in(self, values: impl IntoIterator<Item: IntoField<T>>) -> Expr {
        !self.is_in(values)
    }

    /// Its new value, in an update by query.
    pub fn set(self, value: impl IntoField<T>) -> Assignment<M> {
        self.set_expr(value.into_field().into())
    }
}

impl<M: Model, T> Column<M, T> {
    #[doc(hidden)]
    pub const fn at(index: usize) -> Self {
        Self {
            index,
            types: PhantomData,
        }
    }

    /// Its name in the database.
    pub fn name(self) -> &'static str {
        M::meta().columns[self.index].name
    }

    /// It as a plain expression, for all else that the query builder can do.
    pub fn expr(self) -> Expr {
        M::meta().qualified(self.name())
    }

    /// `=`, with another column, as in a join.
    pub fn eq_column(self, other: impl IntoColumn) -> Expr {
        self.expr().eq(other.into_column())
    }

    /// `in`, with a subquery.
    pub fn in_query(self, query: impl Into<Query>) -> Expr {
        self.expr().is_in(query.into())
    }

    /// Orders from the least.
    pub fn asc(self) -> Order {
        Order {
            is_never_null: !M::meta().columns[self.index].is_nullable,
            ..self.expr().asc()
        }
    }

    /// Orders from the greatest.
    pub fn desc(self) -> Order {
        Order {
            is_descending: true,
            ..self.asc()
        }
    }

    /// Its new value as an expression, in an update by query.
    pub fn set_expr(self, value: impl Into<Expr>) -> Assignment<M> {
        Assignment(self.name(), value.into(), PhantomData)
    }
}

impl<M: Model, T> Column<M, Option<T>> {
    /// `is null`
    pub fn is_null(self) -> Expr {
        self.expr().is_null()
    }

    /// `is not null`
    pub fn is_not_null(self) -> Expr {
        self.expr().is_not_null()
    }
}

macro_rules! text_matches {
    ($($text:ty),+) => {$(
        impl<M: Model> Column<M, $text> {
            text_matches!(@each like ilike contains starts_with ends_with);
        }
    )+};
    (@each $($name:ident)+) => {$(
        #[doc = concat!("See [`Expr::", stringify!($name), "`].")]
        pub fn $name(self, text: impl AsRef<str>) -> Expr {
            self.expr().$name(text)
        }
    )+};
}

text_matches!(String, Option<String>);

impl<M: Model, T> IntoColumn for Column<M, T> {
    fn into_column(self) -> Expr {
        self.expr()
    }
}

impl<M: Model, T> From<Column<M, T>> for Expr {
    fn from(column: Column<M, T>) -> Self {
        column.expr()
    }
}

impl<M: Model> Condition for Column<M, bool> {
    fn into_condition(self) -> Expr {
        self.eq(true)
    }
}

impl<M, T> Clone for Column<M, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, T> Copy for Column<M, T> {}

impl<M: Model, T> fmt::Debug for Column<M, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", M::meta().table, self.name())
    }
}

impl<M> fmt::Debug for Assignment<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Assignment").field(&self.0).finish()
    }
}
