//! The traits that let a method take a column, or a list of columns, in several forms.

use super::{Expr, ExprNode, QualifiedName};

/// What can be selected, grouped or ordered by: an expression, a subquery, raw SQL, or a name.
///
/// A name may be `column`, `table.column`, `table.*` or `column as alias`, and is always quoted.
/// For a name that has a dot or ` as ` in it, use [`ident`](crate::sql::ident).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column",
    note = "give a name, or an expression such as `val(1)`"
)]
pub trait IntoColumn {
    /// Returns the column as an expression.
    fn into_column(self) -> Expr;
}

impl IntoColumn for Expr {
    fn into_column(self) -> Expr {
        self
    }
}

impl IntoColumn for &str {
    fn into_column(self) -> Expr {
        let (name, alias) = QualifiedName::parse_with_alias(self);
        let column = Expr(ExprNode::Column(name));

        match alias {
            Some(alias) => Expr(ExprNode::Alias(Box::new(column), alias)),
            None => column,
        }
    }
}

impl IntoColumn for String {
    fn into_column(self) -> Expr {
        self.as_str().into_column()
    }
}

impl IntoColumn for &String {
    fn into_column(self) -> Expr {
        self.as_str().into_column()
    }
}

/// One column, an array, a slice or a `Vec` of them, or a tuple of up to 12 of different types.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let one = db.table("posts").select("id");
/// assert_eq!(one.one::<Row>().await?.columns().len(), 1);
///
/// let array = db.table("posts").select(["id", "title as heading"]);
/// assert_eq!(array.one::<Row>().await?.columns().len(), 2);
///
/// let mixed = db.table("posts").select(("id", col("views") + 1, raw("1")));
/// assert_eq!(mixed.one::<Row>().await?.columns().len(), 3);
/// # Ok(()) });
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of columns",
    note = "give a name, an array of names, or a tuple of names and expressions"
)]
pub trait IntoColumns {
    /// Returns the columns as expressions, in order.
    fn into_columns(self) -> Vec<Expr>;
}

impl<T: IntoColumn> IntoColumns for T {
    fn into_columns(self) -> Vec<Expr> {
        vec![self.into_column()]
    }
}

impl<T: IntoColumn, const N: usize> IntoColumns for [T; N] {
    fn into_columns(self) -> Vec<Expr> {
        self.into_iter().map(T::into_column).collect()
    }
}

impl<T: IntoColumn> IntoColumns for Vec<T> {
    fn into_columns(self) -> Vec<Expr> {
        self.into_iter().map(T::into_column).collect()
    }
}

impl<T: IntoColumn + Clone> IntoColumns for &[T] {
    fn into_columns(self) -> Vec<Expr> {
        self.to_vec().into_columns()
    }
}

/// Implements [`IntoColumns`] for the tuple of these type parameters, and for every shorter one.
macro_rules! impl_into_columns_for_tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[allow(non_snake_case, reason = "each variable is named after its type parameter")]
        impl<$first: IntoColumn, $($rest: IntoColumn),*> IntoColumns for ($first, $($rest),*) {
            fn into_columns(self) -> Vec<Expr> {
                let ($first, $($rest),*) = self;
                vec![$first.into_column(), $($rest.into_column()),*]
            }
        }

        impl_into_columns_for_tuples!($($rest)*);
    };
}

impl_into_columns_for_tuples!(A B C D E F G H I J K L);
