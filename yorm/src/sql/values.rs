//! The columns and values of one row that is to be written.

use super::{Condition, Expr, ExprNode, Text, all_of, col};

/// Columns with their values, as [`row!`](crate::row) makes them.
///
/// Where the columns are known only at run time, use [`set`](Self::set), or collect pairs:
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let form = [("email", "di@example.com"), ("name", "Di")];
/// let values: yorm::Values = form.into_iter().collect();
///
/// assert_eq!(db.table("users").insert(values).await?, 1);
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Values(pub(crate) Vec<(Text, Expr)>);

/// Makes [`Values`]: columns with their values, to insert, to update with, or to filter by.
///
/// A value may also be an expression or a subquery. As a filter, every column must equal its value.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// db.table("posts")
///     .insert(row! { "author_id" => 2, "title" => "Tea" })
///     .await?;
///
/// let changed = db
///     .table("posts")
///     .filter(row! { "title" => "Tea" })
///     .update(row! { "draft" => true, "views" => col("views") + 1 })
///     .await?;
/// assert_eq!(changed, 1);
/// # Ok(()) });
/// ```
#[macro_export]
macro_rules! row {
    ($($column:expr => $value:expr),* $(,)?) => {
        $crate::Values::new()$(.set($column, $value))*
    };
}

impl Values {
    /// A row without columns. Inserted, it gets all of the table's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a column, in place of any value that it had.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// let values = row! { "title" => "Tea" }
    ///     .set("title", "Coffee")
    ///     .set("views", 1);
    /// assert_eq!(values, row! { "title" => "Coffee", "views" => 1 });
    /// # Ok::<(), yorm::Error>(())
    /// ```
    #[must_use]
    pub fn set(mut self, column: impl Into<Text>, value: impl Into<Expr>) -> Self {
        self.put(column.into(), value.into());
        self
    }

    /// The assignments of an upsert that give these columns the values of the new row.
    pub(crate) fn from_excluded(columns: impl IntoIterator<Item = Text>) -> Self {
        columns
            .into_iter()
            .map(|column| (column.clone(), Expr(ExprNode::Excluded(column))))
            .collect()
    }

    /// Like [`Self::set`], in place.
    pub(crate) fn put(&mut self, column: Text, value: Expr) {
        match self.position(&column) {
            Some(index) => self.0[index] = (column, value),
            None => self.0.push((column, value)),
        }
    }

    pub(crate) fn get(&self, column: &str) -> Option<&Expr> {
        let index = self.position(column)?;
        Some(self.value_at(index))
    }

    pub(crate) fn position(&self, column: &str) -> Option<usize> {
        self.columns().position(|known| known == column)
    }

    pub(super) fn value_at(&self, index: usize) -> &Expr {
        let (_, value) = &self.0[index];
        value
    }

    pub(crate) fn columns(&self) -> impl ExactSizeIterator<Item = &Text> {
        self.0.iter().map(|(column, _)| column)
    }

    pub(super) fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.0.iter().map(|(_, value)| value)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<K: Into<Text>, V: Into<Expr>> FromIterator<(K, V)> for Values {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        let mut values = Self::new();
        for (column, value) in pairs {
            values.put(column.into(), value.into());
        }

        values
    }
}

/// One row counts as a list of one row, so that `insert` takes either.
impl IntoIterator for Values {
    type Item = Values;
    type IntoIter = std::iter::Once<Values>;

    fn into_iter(self) -> Self::IntoIter {
        std::iter::once(self)
    }
}

impl Condition for Values {
    fn into_condition(self) -> Expr {
        let pairs = self.0.into_iter();
        all_of(pairs.map(|(column, value)| col(column).eq(value)))
    }
}
