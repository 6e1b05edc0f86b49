//! Comparisons, logic and arithmetic.

use std::ops;

use super::json::JsonPath;
use super::pattern::Pattern;
use super::{Condition, Expr, Node, Op};
use crate::Value;

/// What `is_in` takes: any collection of values, or a query.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list",
    note = "give an array, a `Vec`, an iterator or a query"
)]
pub trait IntoList {
    #[doc(hidden)]
    fn holding(self, subject: Expr) -> Expr;
}

impl<I: IntoIterator<Item: Into<Expr>>> IntoList for I {
    fn holding(self, subject: Expr) -> Expr {
        Expr(Node::In(
            Box::new(subject),
            self.into_iter().map(Into::into).collect(),
        ))
    }
}

macro_rules! comparisons {
    ($($name:ident $op:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        pub fn $name(self, other: impl Into<Expr>) -> Expr {
            self.binary(Op::$op, other.into())
        }
    )+};
}

impl Expr {
    comparisons! {
        eq Eq "`=`. With `None` it is `is null`.";
        ne Ne "`<>`. With `None` it is `is not null`.";
        lt Lt "`<`";
        le Le "`<=`";
        gt Gt "`>`";
        ge Ge "`>=`";
    }

    pub(crate) fn binary(self, op: Op, other: Expr) -> Expr {
        match (op, other.as_value()) {
            (Op::Eq, Some(Value::Null)) => self.is_null(),
            (Op::Ne, Some(Value::Null)) => self.is_not_null(),
            (_, Some(Value::Bool(flag))) if matches!(self.0, Node::Json(..)) => {
                self.binary(op, flag.to_string().into())
            }
            _ => Expr(Node::Binary(Box::new((
                self.comparable_with(&other),
                op,
                other,
            )))),
        }
    }

    /// What is found at a JSON path is text, unless it meets a number.
    pub(super) fn comparable_with(mut self, other: &Expr) -> Expr {
        if let (Node::Json(_, path), Some(Value::Int(_) | Value::Float(_) | Value::Decimal(_))) =
            (&mut self.0, other.as_value())
        {
            path.is_number = true;
        }
        self
    }

    /// `is null`
    pub fn is_null(self) -> Expr {
        Expr(Node::IsNull(Box::new(self), true))
    }

    /// `is not null`
    pub fn is_not_null(self) -> Expr {
        Expr(Node::IsNull(Box::new(self), false))
    }

    /// `in`, with a list of any length or a query. No row is in an empty list.
    pub fn is_in(self, list: impl IntoList) -> Expr {
        list.holding(self)
    }

    /// `not in`. Every row is outside an empty list.
    pub fn not_in(self, list: impl IntoList) -> Expr {
        !self.is_in(list)
    }

    /// `between`, with both ends included.
    pub fn between(self, low: impl Into<Expr>, high: impl Into<Expr>) -> Expr {
        let low = low.into();
        Expr(Node::Between(Box::new([
            self.comparable_with(&low),
            low,
            high.into(),
        ])))
    }

    /// `not between`
    pub fn not_between(self, low: impl Into<Expr>, high: impl Into<Expr>) -> Expr {
        !self.between(low, high)
    }

    /// Matches a pattern, in which `%` is any text, `_` any character, and `\` an escape.
    /// Case matters, on every engine.
    pub fn like(self, pattern: impl AsRef<str>) -> Expr {
        self.matches(Pattern::parse(pattern.as_ref()))
    }

    /// Like [`Self::like`], in any case.
    pub fn ilike(self, pattern: impl AsRef<str>) -> Expr {
        self.like(pattern).ignoring_case()
    }

    /// Holds this very text. Wildcards in it are ordinary characters.
    pub fn contains(self, text: impl AsRef<str>) -> Expr {
        self.matches(Pattern::around(true, text.as_ref(), true))
    }

    /// Begins with this very text.
    pub fn starts_with(self, text: impl AsRef<str>) -> Expr {
        self.matches(Pattern::around(false, text.as_ref(), true))
    }

    /// Ends with this very text.
    pub fn ends_with(self, text: impl AsRef<str>) -> Expr {
        self.matches(Pattern::around(true, text.as_ref(), false))
    }

    /// Makes the `contains`, `starts_with`, `ends_with` or `like` before it match in any case.
    pub fn ignoring_case(self) -> Expr {
        match self.0 {
            Node::Like(subject, pattern) => subject.matches(Pattern {
                ignores_case: true,
                ..pattern
            }),
            _ => Expr(Node::Invalid(
                "`ignoring_case` must follow `contains`, `starts_with`, `ends_with` or `like`"
                    .to_owned(),
            )),
        }
    }

    fn matches(self, pattern: Pattern) -> Expr {
        Expr(Node::Like(Box::new(self), pattern))
    }

    /// What a JSON column has at a path such as `$.tags[0].name`, as text, or NULL.
    ///
    /// It is read as a number where it is compared with one.
    pub fn json(self, path: &str) -> Expr {
        JsonPath::parse(path).map_or_else(
            |cause| Expr(Node::Invalid(cause)),
            |path| Expr(Node::Json(Box::new(self), Box::new(path))),
        )
    }

    /// Like [`Self::json`], as a number, for ordering and sums.
    pub fn json_number(self, path: &str) -> Expr {
        self.json(path).comparable_with(&0.into())
    }

    /// Whether a JSON column has all that a document has. SQLite refuses it.
    pub fn json_contains(self, document: serde_json::Value) -> Expr {
        Expr(Node::JsonContains(Box::new([self, document.into()])))
    }

    /// Both hold.
    pub fn and(self, other: impl Condition) -> Expr {
        let mut parts = if let Node::All(parts) = self.0 {
            parts
        } else {
            vec![self]
        };
        parts.push(other.into_condition());
        Expr(Node::All(parts))
    }

    /// Either holds.
    pub fn or(self, other: impl Condition) -> Expr {
        let mut parts = if let Node::Any(parts) = self.0 {
            parts
        } else {
            vec![self]
        };
        parts.push(other.into_condition());
        Expr(Node::Any(parts))
    }
}

impl ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        Expr(Node::Not(Box::new(self)))
    }
}

macro_rules! arithmetic {
    ($($op:ident $method:ident),+) => {$(
        impl<T: Into<Expr>> ops::$op<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.binary(Op::$op, other.into())
            }
        }
    )+};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div, Rem rem);
