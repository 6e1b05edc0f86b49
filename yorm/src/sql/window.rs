//! Window functions.

use super::{Expr, ExprNode, IntoColumns, IntoOrder, Order};

/// The rows that a window function looks at. Give it to [`Expr::over`].
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::{Window, row_number};
///
/// let by_author = Window::new()
///     .partition_by("author_id")
///     .order_by(col("views").desc());
///
/// let places: Vec<u64> = db
///     .table("posts")
///     .order_by("id")
///     .pluck(row_number().over(by_author))
///     .await?;
/// assert_eq!(places, [1, 2, 1]);
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Window {
    pub(crate) partitions: Vec<Expr>,
    pub(crate) orders: Vec<Order>,
    pub(crate) rows: Option<WindowFrame>,
}

/// How many rows on each side of the current one are in a window. `None` is all of them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct WindowFrame {
    pub(super) before: Option<u64>,
    pub(super) after: Option<u64>,
}

impl Window {
    /// A window of all rows of the result.
    pub fn new() -> Self {
        Self::default()
    }

    /// Narrows the window to the rows that equal the current one in these columns.
    pub fn partition_by(mut self, columns: impl IntoColumns) -> Self {
        self.partitions.extend(columns.into_columns());
        self
    }

    /// Orders the rows of the window. Call it again to break ties.
    pub fn order_by(mut self, order: impl IntoOrder) -> Self {
        self.orders.push(order.into_order());
        self
    }

    /// Narrows the window to so many rows before and after the current one. `None` is all of them.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// use yorm::sql::{Window, sum};
    ///
    /// let so_far = Window::new().order_by("id").rows(None, Some(0));
    ///
    /// let running_totals: Vec<i64> = db
    ///     .table("posts")
    ///     .order_by("id")
    ///     .pluck(sum("views").over(so_far))
    ///     .await?;
    /// assert_eq!(running_totals, [10, 10, 40]);
    /// # Ok(()) });
    /// ```
    pub fn rows(mut self, before: Option<u64>, after: Option<u64>) -> Self {
        self.rows = Some(WindowFrame { before, after });
        self
    }
}

impl Expr {
    /// Computes an aggregate or a ranking over a window, so that every row keeps its own result.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// use yorm::sql::{Window, count};
    ///
    /// let posts_by_author = count("*").over(Window::new().partition_by("author_id"));
    ///
    /// let counts: Vec<u64> = db
    ///     .table("posts")
    ///     .order_by("id")
    ///     .pluck(posts_by_author)
    ///     .await?;
    /// assert_eq!(counts, [2, 2, 1]);
    /// # Ok(()) });
    /// ```
    pub fn over(self, window: Window) -> Expr {
        self.wrap_inside_alias(|call| ExprNode::Over(Box::new(call), Box::new(window)))
    }
}

/// A row's position in its [`Window`], from 1. Follow it with [`Expr::over`].
pub fn row_number() -> Expr {
    Expr(ExprNode::Keyword("row_number()"))
}

/// A row's rank in its window, with gaps after ties. Follow it with [`Expr::over`].
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::{Window, rank};
///
/// let by_author = rank().over(Window::new().order_by("author_id"));
///
/// let ranks: Vec<u64> = db.table("posts").order_by("id").pluck(by_author).await?;
/// assert_eq!(ranks, [1, 1, 3]);
/// # Ok(()) });
/// ```
pub fn rank() -> Expr {
    Expr(ExprNode::Keyword("rank()"))
}

/// Like [`rank`], without gaps: 1, 1, 2.
pub fn dense_rank() -> Expr {
    Expr(ExprNode::Keyword("dense_rank()"))
}
