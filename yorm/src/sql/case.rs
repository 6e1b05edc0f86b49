//! `case` expressions.

use super::{Condition, Expr, ExprNode};
use crate::Value;

/// A `case` expression that is being built. Begin it with [`case`], and end it with
/// [`otherwise`](Self::otherwise).
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Case {
    pub(super) branches: Vec<CaseBranch>,
    pub(super) otherwise: Expr,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct CaseBranch {
    pub(super) when: Expr,
    pub(super) then: Expr,
}

/// Begins `case when … then …`, which has the value of the first branch whose condition holds.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::case;
///
/// let status = case(col("draft").eq(true), "draft").otherwise("published");
///
/// let statuses: Vec<String> = db.table("posts").order_by("id").pluck(status).await?;
/// assert_eq!(statuses, ["published", "draft", "published"]);
/// # Ok(()) });
/// ```
pub fn case(when: impl Condition, then: impl Into<Expr>) -> Case {
    let empty = Case {
        branches: Vec::new(),
        otherwise: Value::Null.into(),
    };

    empty.when(when, then)
}

impl Case {
    /// Adds a branch, which is tried after the earlier ones.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// use yorm::sql::case;
    ///
    /// let readers = case(col("views").ge(20), "many")
    ///     .when(col("views").ge(1), "some")
    ///     .otherwise("none");
    ///
    /// let labels: Vec<String> = db.table("posts").order_by("id").pluck(readers).await?;
    /// assert_eq!(labels, ["some", "none", "many"]);
    /// # Ok(()) });
    /// ```
    pub fn when(mut self, when: impl Condition, then: impl Into<Expr>) -> Self {
        self.branches.push(CaseBranch {
            when: when.into_condition(),
            then: then.into(),
        });
        self
    }

    /// Ends the expression with its value for all other rows.
    pub fn otherwise(mut self, value: impl Into<Expr>) -> Expr {
        self.otherwise = value.into();
        Expr(ExprNode::Case(Box::new(self)))
    }
}
