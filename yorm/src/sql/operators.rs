//! The methods and operators of an expression: comparisons, patterns, JSON, logic and arithmetic.

use std::ops;

use super::expr::{BinaryExpr, BinaryOp};
use super::json::JsonPath;
use super::pattern::Pattern;
use super::{Condition, Expr, ExprNode};
use crate::Value;

/// What [`Expr::is_in`] takes: any collection of values, a query, or raw SQL.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list",
    note = "give an array, a `Vec`, an iterator or a query"
)]
pub trait IntoList {
    /// Returns the condition that this list holds `subject`.
    #[doc(hidden)]
    fn contains_condition(self, subject: Expr) -> Expr;
}

impl<I: IntoIterator<Item: Into<Expr>>> IntoList for I {
    fn contains_condition(self, subject: Expr) -> Expr {
        let items = self
            .into_iter()
            .map(|item| item.into().comparable_with(&subject))
            .collect();
        Expr(ExprNode::In(Box::new(subject), items))
    }
}

/// Comparisons.
impl Expr {
    /// `=`. With `None` it is `is null`, since in SQL nothing equals NULL.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let bob = db.table("users").filter(col("name").eq("Bob"));
    /// assert_eq!(bob.pluck::<i64>("id").await?, [2]);
    ///
    /// let nameless = db.table("users").filter(col("name").eq(None::<&str>));
    /// assert_eq!(nameless.pluck::<i64>("id").await?, [3]);
    /// # Ok(()) });
    /// ```
    pub fn eq(self, other: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::Eq, other.into())
    }

    /// `<>`. With `None` it is `is not null`. With any other value, NULL does not match.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// // The third user has no name.
    /// let others = db.table("users").filter(col("name").ne("Bob"));
    /// assert_eq!(others.pluck::<i64>("id").await?, [1]);
    /// # Ok(()) });
    /// ```
    pub fn ne(self, other: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::Ne, other.into())
    }

    /// `<`: less than a value, a column or a subquery.
    pub fn lt(self, other: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::Lt, other.into())
    }

    /// `<=`: less than or equal to a value, a column or a subquery.
    pub fn le(self, other: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::Le, other.into())
    }

    /// `>`: greater than a value, a column or a subquery.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let popular = db.table("posts").filter(col("views").gt(10));
    /// assert_eq!(popular.pluck::<String>("title").await?, ["Rust"]);
    /// # Ok(()) });
    /// ```
    pub fn gt(self, other: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::Gt, other.into())
    }

    /// `>=`: greater than or equal to a value, a column or a subquery.
    pub fn ge(self, other: impl Into<Expr>) -> Expr {
        self.binary(BinaryOp::Ge, other.into())
    }

    /// `is null`
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let nameless = db.table("users").filter(col("name").is_null());
    /// assert_eq!(nameless.count().await?, 1);
    /// # Ok(()) });
    /// ```
    pub fn is_null(self) -> Expr {
        Expr(ExprNode::IsNull(Box::new(self)))
    }

    /// `is not null`
    pub fn is_not_null(self) -> Expr {
        Expr(ExprNode::IsNotNull(Box::new(self)))
    }

    /// `in`, with a list of any length or a query. No row is in an empty list.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let listed = db.table("users").filter(col("id").is_in([1, 3, 5]));
    /// assert_eq!(listed.count().await?, 2);
    ///
    /// let author_ids = table("posts").select("author_id");
    /// let authors = db.table("users").filter(col("id").is_in(author_ids));
    /// assert_eq!(authors.count().await?, 2);
    /// # Ok(()) });
    /// ```
    pub fn is_in(self, list: impl IntoList) -> Expr {
        list.contains_condition(self)
    }

    /// `not in`. Every row is outside an empty list.
    pub fn not_in(self, list: impl IntoList) -> Expr {
        !self.is_in(list)
    }

    /// `between`, with both ends included.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let read = db.table("posts").filter(col("views").between(10, 30));
    /// assert_eq!(read.count().await?, 2);
    /// # Ok(()) });
    /// ```
    pub fn between(self, low: impl Into<Expr>, high: impl Into<Expr>) -> Expr {
        let low = low.into().comparable_with(&self);
        let high = high.into().comparable_with(&self);
        let subject = self.comparable_with(&low).comparable_with(&high);

        Expr(ExprNode::Between(Box::new([subject, low, high])))
    }

    /// `not between`: below the low end or above the high one.
    pub fn not_between(self, low: impl Into<Expr>, high: impl Into<Expr>) -> Expr {
        !self.between(low, high)
    }

    fn binary(self, op: BinaryOp, right: Expr) -> Expr {
        match (op, right.as_value()) {
            (BinaryOp::Eq, Some(Value::Null)) => self.is_null(),
            (BinaryOp::Ne, Some(Value::Null)) => self.is_not_null(),
            _ => {
                let left = self.comparable_with(&right);
                let right = right.comparable_with(&left);
                Expr(ExprNode::Binary(Box::new(BinaryExpr { left, op, right })))
            }
        }
    }
}

/// Patterns. They mean the same on every engine, whatever a column's collation.
impl Expr {
    /// Matches a pattern, in which `%` is any text, `_` is any character, and `\` takes the next
    /// character as it is. Case matters.
    ///
    /// For text that comes from a user, take [`contains`](Self::contains), which has no wildcards.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let found = db.table("posts").filter(col("title").like("H_l%"));
    /// assert_eq!(found.pluck::<String>("title").await?, ["Hello"]);
    /// # Ok(()) });
    /// ```
    pub fn like(self, pattern: impl AsRef<str>) -> Expr {
        self.matches(Pattern::parse(pattern.as_ref()))
    }

    /// Like [`Self::like`], but case does not matter.
    pub fn ilike(self, pattern: impl AsRef<str>) -> Expr {
        self.like(pattern).ignoring_case()
    }

    /// Has this text somewhere in it. `%` and `_` are ordinary characters here. Case matters.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let search = |text| db.table("posts").filter(col("title").contains(text));
    ///
    /// assert_eq!(search("ell").count().await?, 1);
    /// assert_eq!(search("%").count().await?, 0);
    /// # Ok(()) });
    /// ```
    pub fn contains(self, text: impl AsRef<str>) -> Expr {
        self.matches(Pattern::containing(text.as_ref()))
    }

    /// Begins with this text. `%` and `_` are ordinary characters here. Case matters.
    pub fn starts_with(self, text: impl AsRef<str>) -> Expr {
        self.matches(Pattern::starting_with(text.as_ref()))
    }

    /// Ends with this text. `%` and `_` are ordinary characters here. Case matters.
    pub fn ends_with(self, text: impl AsRef<str>) -> Expr {
        self.matches(Pattern::ending_with(text.as_ref()))
    }

    /// Makes the `contains`, `starts_with`, `ends_with` or `like` before it match in any case.
    /// After anything else, the statement fails.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let is_match = col("title").starts_with("RU").ignoring_case();
    /// assert_eq!(db.table("posts").filter(is_match).count().await?, 1);
    /// # Ok(()) });
    /// ```
    pub fn ignoring_case(mut self) -> Expr {
        let ExprNode::Like(_, pattern) = &mut self.0 else {
            let mistake =
                "`ignoring_case` must follow `contains`, `starts_with`, `ends_with` or `like`";
            return Expr(ExprNode::Invalid(mistake.to_owned()));
        };

        pattern.ignores_case = true;
        self
    }

    fn matches(self, pattern: Pattern) -> Expr {
        Expr(ExprNode::Like(Box::new(self), pattern))
    }
}

/// JSON.
impl Expr {
    /// What a JSON column has at a path such as `$.tags[0].name`, as text, or NULL if it has
    /// nothing there. Where it is compared with a number, it is read as one.
    ///
    /// The `$.` may be left out, and a key may be in double quotes. A path that cannot be read
    /// makes the statement fail.
    ///
    /// In an order, numbers sort as numbers and the rest as text. With `distinct` or `keyset`, or
    /// by the name of an alias, it all sorts as text; use [`Self::json_number`] there.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// use yorm::types::json;
    ///
    /// db.raw("create table events (data json)").await?;
    /// let data = json!({ "tags": ["a", "b"], "size": 10 });
    /// db.table("events").insert(row! { "data" => data }).await?;
    ///
    /// let tags: Vec<String> = db
    ///     .table("events")
    ///     .filter(col("data").json("size").gt(9))
    ///     .pluck(col("data").json("$.tags[1]"))
    ///     .await?;
    /// assert_eq!(tags, ["b"]);
    /// # Ok(()) });
    /// ```
    pub fn json(self, path: &str) -> Expr {
        match JsonPath::parse(path) {
            Ok(path) => Expr(ExprNode::Json(Box::new(self), Box::new(path))),
            Err(mistake) => Expr(ExprNode::Invalid(mistake)),
        }
    }

    /// Like [`Self::json`], but always read as a number. Use it for sums and keysets.
    pub fn json_number(self, path: &str) -> Expr {
        self.json(path).read_json_as_number()
    }

    /// Whether a JSON column has all the keys and items that `document` has. SQLite refuses it.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// use yorm::Engine;
    /// use yorm::types::json;
    ///
    /// let is_urgent = col("data").json_contains(json!({ "tags": ["urgent"] }));
    /// let query = table("events").filter(is_urgent);
    ///
    /// assert!(query.to_sql(Engine::Postgres)?.text.contains("@>"));
    /// assert!(query.to_sql(Engine::Sqlite).is_err());
    /// # Ok::<(), yorm::Error>(())
    /// ```
    pub fn json_contains(self, document: serde_json::Value) -> Expr {
        Expr(ExprNode::JsonContains(Box::new([self, document.into()])))
    }

    /// Reads a JSON path as a number beside a number, and a boolean as text beside a JSON path.
    pub(super) fn comparable_with(self, other: &Expr) -> Expr {
        // A JSON path gives a boolean as the text `true` or `false`.
        if let Some(Value::Bool(flag)) = self.as_value()
            && matches!(other.0, ExprNode::Json(..))
        {
            return flag.to_string().into();
        }

        match other.as_value() {
            Some(Value::Int(_) | Value::Float(_) | Value::Decimal(_)) => self.read_json_as_number(),
            _ => self,
        }
    }

    fn read_json_as_number(mut self) -> Expr {
        if let ExprNode::Json(_, path) = &mut self.0 {
            path.is_number = true;
        }

        self
    }
}

/// Logic. Calls apply from left to right, so `a.or(b).and(c)` is `(a or b) and c`.
impl Expr {
    /// Both conditions hold.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let is_adas_draft = col("author_id").eq(1).and(col("draft").eq(true));
    /// assert_eq!(db.table("posts").filter(is_adas_draft).count().await?, 1);
    /// # Ok(()) });
    /// ```
    pub fn and(self, other: impl Condition) -> Expr {
        let mut conditions = match self.0 {
            ExprNode::All(conditions) => conditions,
            _ => vec![self],
        };

        conditions.push(other.into_condition());
        Expr(ExprNode::All(conditions))
    }

    /// At least one of the two conditions holds.
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// # example_db::run(async |db| {
    /// let is_visible = col("draft").eq(false).or(col("author_id").eq(1));
    /// assert_eq!(db.table("posts").filter(is_visible).count().await?, 3);
    /// # Ok(()) });
    /// ```
    pub fn or(self, other: impl Condition) -> Expr {
        let mut conditions = match self.0 {
            ExprNode::Any(conditions) => conditions,
            _ => vec![self],
        };

        conditions.push(other.into_condition());
        Expr(ExprNode::Any(conditions))
    }
}

impl ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        Expr(ExprNode::Not(Box::new(self)))
    }
}

/// Implements a trait of `std::ops` with the [`BinaryOp`] of the same name.
macro_rules! impl_arithmetic {
    ($op:ident, $method:ident) => {
        impl<T: Into<Expr>> ops::$op<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.binary(BinaryOp::$op, other.into())
            }
        }
    };
}

impl_arithmetic!(Add, add);
impl_arithmetic!(Sub, sub);
impl_arithmetic!(Mul, mul);
impl_arithmetic!(Div, div);
impl_arithmetic!(Rem, rem);
