//! The functions that expressions begin with.

use super::{Condition, Expr, IntoColumn, IntoColumns, IntoOrder, Node, Order};
use crate::Value;

/// A column: `name` or `table.name`.
pub fn col(name: impl AsRef<str>) -> Expr {
    name.as_ref().into_column()
}

/// A column whose name is taken as it is, even with a dot or ` as ` in it.
pub fn ident(name: impl Into<String>) -> Expr {
    Expr::column(name.into())
}

/// A bound value, for places where a string would be a name.
pub fn val(value: impl Into<Value>) -> Expr {
    Expr(Node::Value(value.into()))
}

/// The opposite of a condition.
pub fn not(condition: impl Condition) -> Expr {
    !condition.into_condition()
}

/// All of the conditions hold, as is so when there are none.
pub fn all_of(conditions: impl IntoIterator<Item: Condition>) -> Expr {
    Expr(Node::All(
        conditions
            .into_iter()
            .map(Condition::into_condition)
            .collect(),
    ))
}

/// At least one of the conditions holds.
pub fn any_of(conditions: impl IntoIterator<Item: Condition>) -> Expr {
    Expr(Node::Any(
        conditions
            .into_iter()
            .map(Condition::into_condition)
            .collect(),
    ))
}

/// Several columns or values as one, to compare or to look for in a list.
pub fn tuple(parts: impl IntoColumns) -> Expr {
    Expr(Node::Tuple(parts.into_columns()))
}

/// The database's current time. SQLite gives it in UTC, to the millisecond.
pub fn now() -> Expr {
    Expr(Node::Now)
}

/// A new UUID, made by the database.
pub fn uuid() -> Expr {
    Expr(Node::Uuid)
}

/// In an upsert, the value that the row which could not be inserted had for a column.
pub fn excluded(column: impl Into<String>) -> Expr {
    Expr(Node::Excluded(column.into().into()))
}

/// Calls a function of the database, such as `func("lag", ("price", val(1)))`.
pub fn func(function: &'static str, arguments: impl IntoColumns) -> Expr {
    Expr(Node::Call {
        function,
        arguments: arguments.into_columns(),
        distinct: false,
    })
}

/// The first of these that is not NULL.
pub fn coalesce(choices: impl IntoColumns) -> Expr {
    func("coalesce", choices)
}

/// These texts joined. One that is NULL counts as empty.
pub fn concat(parts: impl IntoColumns) -> Expr {
    Expr(Node::Concat(parts.into_columns()))
}

macro_rules! of_a_column {
    ($($name:ident $function:literal $distinct:literal $doc:literal;)+) => {$(
        #[doc = $doc]
        pub fn $name(column: impl IntoColumn) -> Expr {
            aliased(column.into_column(), |argument| Node::Call { function: $function, arguments: vec![argument], distinct: $distinct })
        }
    )+};
}

/// `count("* as total")` names the count.
fn aliased(column: Expr, call: impl FnOnce(Expr) -> Node) -> Expr {
    match column.0 {
        Node::Alias(inner, name) => Expr(call(*inner)).alias(name),
        _ => Expr(call(column)),
    }
}

of_a_column! {
    count "count" false "The number of rows where a column is not NULL, or with `\"*\"` of all rows.";
    count_distinct "count" true "The number of different values.";
    sum "sum" false "The sum.";
    sum_distinct "sum" true "The sum of the different values.";
    avg "avg" false "The mean.";
    avg_distinct "avg" true "The mean of the different values.";
    min "min" false "The least value.";
    max "max" false "The greatest value.";
    lower "lower" false "Text in lower case. SQLite changes only ASCII letters.";
    upper "upper" false "Text in upper case. SQLite changes only ASCII letters.";
}

/// A row's position in its window, from 1. Follow it with [`Expr::over`].
pub fn row_number() -> Expr {
    Expr(Node::Keyword("row_number()"))
}

/// A row's rank in its window, with gaps after ties.
pub fn rank() -> Expr {
    Expr(Node::Keyword("rank()"))
}

/// A row's rank in its window, without gaps.
pub fn dense_rank() -> Expr {
    Expr(Node::Keyword("dense_rank()"))
}

/// The rows that a window function looks at.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Window {
    pub(crate) partitions: Vec<Expr>,
    pub(crate) orders: Vec<Order>,
    pub(crate) rows: Option<(Option<u64>, Option<u64>)>,
}

impl Window {
    /// All rows of the result.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only the rows that are equal in these columns.
    pub fn partition_by(mut self, columns: impl IntoColumns) -> Self {
        self.partitions.extend(columns.into_columns());
        self
    }

    /// Orders them. Call it again to break ties.
    pub fn order_by(mut self, order: impl IntoOrder) -> Self {
        self.orders.push(order.into_order());
        self
    }

    /// Only so many rows before and after the current one. `None` is all of them.
    pub fn rows(mut self, before: Option<u64>, after: Option<u64>) -> Self {
        self.rows = Some((before, after));
        self
    }
}

impl Expr {
    /// Makes an aggregate or a ranking a window function.
    pub fn over(self, window: Window) -> Expr {
        aliased(self, |call| Node::Over(Box::new(call), Box::new(window)))
    }
}

/// A `case` expression that is being built. See [`case`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Case {
    pub(crate) branches: Vec<(Expr, Expr)>,
    pub(crate) otherwise: Expr,
}

/// Begins `case when … then …`.
pub fn case(when: impl Condition, then: impl Into<Expr>) -> Case {
    Case {
        branches: Vec::new(),
        otherwise: Value::Null.into(),
    }
    .when(when, then)
}

impl Case {
    /// Adds a branch.
    pub fn when(mut self, when: impl Condition, then: impl Into<Expr>) -> Self {
        self.branches.push((when.into_condition(), then.into()));
        self
    }

    /// Ends it with the value for all other rows.
    pub fn otherwise(self, value: impl Into<Expr>) -> Expr {
        Expr(Node::Case(Box::new(Self {
            otherwise: value.into(),
            ..self
        })))
    }
}
