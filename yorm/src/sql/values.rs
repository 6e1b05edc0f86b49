//! The columns and values of one row that is to be written.

use super::{Condition, Expr, Text, all_of, col};

/// Columns with their values, as [`row!`](crate::row) makes them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Values(pub(crate) Vec<(Text, Expr)>);

/// Columns with their values, to insert, to update with, or to filter by.
///
/// ```
/// use yorm::prelude::*;
///
/// let row = row! { "email" => "ada@example.com", "visits" => 1, "seen_at" => yorm::sql::now() };
/// ```
#[macro_export]
macro_rules! row {
    ($($column:expr => $value:expr),* $(,)?) => {
        $crate::Values::new()$(.set($column, $value))*
    };
}

impl Values {
    /// No columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a column, in place of any value that it had.
    #[must_use]
    pub fn set(mut self, column: impl Into<Text>, value: impl Into<Expr>) -> Self {
        self.put(column.into(), value.into());
        self
    }

    pub(crate) fn put(&mut self, column: Text, value: Expr) {
        match self.0.iter_mut().find(|(known, _)| *known == column) {
            Some((_, known)) => *known = value,
            None => self.0.push((column, value)),
        }
    }

    pub(crate) fn get(&self, column: &str) -> Option<&Expr> {
        self.0
            .iter()
            .find(|(known, _)| known == column)
            .map(|(_, value)| value)
    }
}

impl<K: Into<Text>, V: Into<Expr>> FromIterator<(K, V)> for Values {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        pairs
            .into_iter()
            .fold(Self::new(), |values, (column, value)| {
                values.set(column, value)
            })
    }
}

/// One row is a list of one, so `insert` takes either.
impl IntoIterator for Values {
    type Item = Values;
    type IntoIter = std::iter::Once<Values>;

    fn into_iter(self) -> Self::IntoIter {
        std::iter::once(self)
    }
}

impl Condition for Values {
    fn into_condition(self) -> Expr {
        all_of(
            self.0
                .into_iter()
                .map(|(column, value)| col(column).eq(value)),
        )
    }
}
