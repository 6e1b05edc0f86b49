//! The functions that make an expression, such as `col`, `val` and `count`.

use super::expr::FunctionCall;
use super::{Condition, Expr, ExprNode, IntoColumn, IntoColumns, Text};
use crate::Value;

/// A column: `name` or `table.name`.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let ada = db.table("users").filter(col("users.name").eq("Ada"));
/// assert!(ada.exists().await?);
/// # Ok(()) });
/// ```
pub fn col(name: impl AsRef<str>) -> Expr {
    name.as_ref().into_column()
}

/// A column whose name is taken as it is, even with a dot or ` as ` in it.
///
/// ```
/// # use yorm::prelude::*;
/// use yorm::Engine;
/// use yorm::sql::ident;
///
/// let sql = table("stats")
///     .select(ident("p99.9"))
///     .to_sql(Engine::Postgres)?;
/// assert_eq!(sql.text, r#"select "p99.9" from "stats""#);
/// # Ok::<(), yorm::Error>(())
/// ```
pub fn ident(name: impl Into<String>) -> Expr {
    Expr::column(name.into())
}

/// A bound value, for the places where a string would be taken for a name.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let greeting: String = db.select(val("hello")).one().await?;
/// assert_eq!(greeting, "hello");
/// # Ok(()) });
/// ```
pub fn val(value: impl Into<Value>) -> Expr {
    Expr(ExprNode::Value(value.into()))
}

/// The opposite of a condition. On an [`Expr`], the operator `!` does the same.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let published = db.table("posts").filter(not(row! { "draft" => true }));
/// assert_eq!(published.count().await?, 2);
/// # Ok(()) });
/// ```
pub fn not(condition: impl Condition) -> Expr {
    !condition.into_condition()
}

/// True if all of the conditions hold, and so also if there are none.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::all_of;
///
/// let has_every_part = all_of(["He", "lo"].map(|part| col("title").contains(part)));
/// assert_eq!(db.table("posts").filter(has_every_part).count().await?, 1);
/// # Ok(()) });
/// ```
pub fn all_of(conditions: impl IntoIterator<Item: Condition>) -> Expr {
    let conditions = conditions.into_iter().map(Condition::into_condition);
    Expr(ExprNode::All(conditions.collect()))
}

/// True if at least one of the conditions holds, and so false if there are none.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::any_of;
///
/// let is_match = any_of(["name", "email"].map(|column| col(column).contains("cy")));
/// assert_eq!(db.table("users").filter(is_match).count().await?, 1);
/// # Ok(()) });
/// ```
pub fn any_of(conditions: impl IntoIterator<Item: Condition>) -> Expr {
    let conditions = conditions.into_iter().map(Condition::into_condition);
    Expr(ExprNode::Any(conditions.collect()))
}

/// Several columns or values as one, to compare or to look for in a list.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::tuple;
///
/// let pairs = [tuple([val(1), val(1)]), tuple([val(1), val(2)])];
/// let is_listed = tuple(["post_id", "tag_id"]).is_in(pairs);
/// assert_eq!(db.table("posts_tags").filter(is_listed).count().await?, 1);
/// # Ok(()) });
/// ```
pub fn tuple(parts: impl IntoColumns) -> Expr {
    Expr(ExprNode::Tuple(parts.into_columns()))
}

/// The database's current time. SQLite gives it in UTC, to the millisecond.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::now;
///
/// db.table("users")
///     .update(row! { "deleted_at" => now() })
///     .await?;
///
/// let deleted_at: DateTime<Utc> = db.table("users").select("deleted_at").one().await?;
/// assert!((Utc::now() - deleted_at).num_minutes() < 5);
/// # Ok(()) });
/// ```
pub fn now() -> Expr {
    Expr(ExprNode::Now)
}

/// A new UUID, made by the database. It is random on Postgres and SQLite, and based on the time on
/// MySQL.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// let id: yorm::types::Uuid = db.select(yorm::sql::uuid()).one().await?;
/// assert_eq!(id.get_version_num(), 4);
/// # Ok(()) });
/// ```
pub fn uuid() -> Expr {
    Expr(ExprNode::Uuid)
}

/// In an upsert, the value that the row which could not be inserted had for a column.
///
/// [`OnConflict::merge_with`](crate::OnConflict::merge_with) has an example.
pub fn excluded(column: impl Into<String>) -> Expr {
    Expr(ExprNode::Excluded(Text::Owned(column.into())))
}

/// Calls any function of the database. Strings among the arguments are names of columns.
///
/// The statement fails if `function` has anything but ASCII letters, digits, `_` and `.` in it.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::func;
///
/// let initial = func("substr", ("title", val(1), val(1)));
///
/// let initials: Vec<String> = db.table("posts").order_by("id").pluck(initial).await?;
/// assert_eq!(initials, ["H", "N", "R"]);
/// # Ok(()) });
/// ```
pub fn func(function: &'static str, arguments: impl IntoColumns) -> Expr {
    Expr(ExprNode::Call(FunctionCall {
        function,
        arguments: arguments.into_columns(),
        is_distinct: false,
    }))
}

/// The first of the choices that is not NULL.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::coalesce;
///
/// let names: Vec<String> = db
///     .table("users")
///     .order_by("id")
///     .pluck(coalesce(["name", "email"]))
///     .await?;
/// assert_eq!(names, ["Ada", "Bob", "cy@example.com"]);
/// # Ok(()) });
/// ```
pub fn coalesce(choices: impl IntoColumns) -> Expr {
    func("coalesce", choices)
}

/// The parts joined into one text. A part that is NULL counts as empty, on every engine.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::concat;
///
/// let label = concat(("id", val(":"), "name"));
///
/// let labels: Vec<String> = db.table("users").order_by("id").pluck(label).await?;
/// assert_eq!(labels, ["1:Ada", "2:Bob", "3:"]);
/// # Ok(()) });
/// ```
pub fn concat(parts: impl IntoColumns) -> Expr {
    Expr(ExprNode::Concat(parts.into_columns()))
}

/// The number of rows where a column is not NULL, or with `"*"` the number of all rows.
///
/// Here and in the other functions of one column, an alias names the result.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::count;
///
/// let row: Row = db
///     .table("users")
///     .select((count("* as total"), count("name as named")))
///     .one()
///     .await?;
/// assert_eq!(row.get::<u64>("total")?, 3);
/// assert_eq!(row.get::<u64>("named")?, 2);
/// # Ok(()) });
/// ```
pub fn count(column: impl IntoColumn) -> Expr {
    call("count", column.into_column())
}

/// The number of different values in a column, not counting NULL.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::count_distinct;
///
/// let authors: u64 = db
///     .table("posts")
///     .select(count_distinct("author_id"))
///     .one()
///     .await?;
/// assert_eq!(authors, 2);
/// # Ok(()) });
/// ```
pub fn count_distinct(column: impl IntoColumn) -> Expr {
    call_distinct("count", column.into_column())
}

/// The sum of a column. It is NULL if there are no rows.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::sum;
///
/// let views: Vec<i64> = db
///     .table("posts")
///     .group_by("author_id")
///     .order_by("author_id")
///     .pluck(sum("views"))
///     .await?;
/// assert_eq!(views, [10, 30]);
/// # Ok(()) });
/// ```
pub fn sum(column: impl IntoColumn) -> Expr {
    call("sum", column.into_column())
}

/// The sum of the different values in a column.
pub fn sum_distinct(column: impl IntoColumn) -> Expr {
    call_distinct("sum", column.into_column())
}

/// The mean of a column. It is NULL if there are no rows.
pub fn avg(column: impl IntoColumn) -> Expr {
    call("avg", column.into_column())
}

/// The mean of the different values in a column.
pub fn avg_distinct(column: impl IntoColumn) -> Expr {
    call_distinct("avg", column.into_column())
}

/// The least value in a column. It is NULL if there are no rows.
pub fn min(column: impl IntoColumn) -> Expr {
    call("min", column.into_column())
}

/// The greatest value in a column. It is NULL if there are no rows.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::max;
///
/// let most_views = table("posts").select(max("views"));
///
/// let title: String = db
///     .table("posts")
///     .select("title")
///     .filter(col("views").eq(most_views))
///     .one()
///     .await?;
/// assert_eq!(title, "Rust");
/// # Ok(()) });
/// ```
pub fn max(column: impl IntoColumn) -> Expr {
    call("max", column.into_column())
}

/// Text in lower case. SQLite changes only ASCII letters.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::sql::lower;
///
/// let ada = db.table("users").filter(lower("name").eq("ada"));
/// assert!(ada.exists().await?);
/// # Ok(()) });
/// ```
pub fn lower(column: impl IntoColumn) -> Expr {
    call("lower", column.into_column())
}

/// Text in upper case. SQLite changes only ASCII letters.
pub fn upper(column: impl IntoColumn) -> Expr {
    call("upper", column.into_column())
}

/// `function(column)`
fn call(function: &'static str, column: Expr) -> Expr {
    column.wrap_inside_alias(|argument| {
        ExprNode::Call(FunctionCall {
            function,
            arguments: vec![argument],
            is_distinct: false,
        })
    })
}

/// `function(distinct column)`
fn call_distinct(function: &'static str, column: Expr) -> Expr {
    column.wrap_inside_alias(|argument| {
        ExprNode::Call(FunctionCall {
            function,
            arguments: vec![argument],
            is_distinct: true,
        })
    })
}
