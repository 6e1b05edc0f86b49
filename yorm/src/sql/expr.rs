//! Expressions, and what can stand for one.

use super::functions::{Case, Window};
use super::json::JsonPath;
use super::pattern::Pattern;
use super::{Fragment, Name, Select, Text};
use crate::Value;

/// A piece of SQL that has a value: a column, a bound value, a condition, a call or a subquery.
///
/// Where an `impl Into<Expr>` is taken, a string is a value. Where an [`IntoColumn`] is, it is a name.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Expr(pub(crate) Node);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Node {
    Column(Name),
    Value(Value),
    /// SQL of our own that needs no parentheses.
    Keyword(&'static str),
    Raw(Box<Fragment>),
    Alias(Box<Expr>, Text),
    Binary(Box<(Expr, Op, Expr)>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Not(Box<Expr>),
    IsNull(Box<Expr>, bool),
    Between(Box<[Expr; 3]>),
    In(Box<Expr>, Vec<Expr>),
    InQuery(Box<Expr>, Box<Select>),
    Like(Box<Expr>, Pattern),
    Json(Box<Expr>, Box<JsonPath>),
    JsonContains(Box<[Expr; 2]>),
    Exists(Box<Select>),
    Subquery(Box<Select>),
    Tuple(Vec<Expr>),
    Call {
        function: &'static str,
        arguments: Vec<Expr>,
        distinct: bool,
    },
    Concat(Vec<Expr>),
    Over(Box<Expr>, Box<Window>),
    Case(Box<Case>),
    Now,
    Uuid,
    Excluded(Text),
    /// A mistake, which is reported when the statement is rendered.
    Invalid(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Op {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

impl Op {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Op::Eq => " = ",
            Op::Ne => " <> ",
            Op::Lt => " < ",
            Op::Le => " <= ",
            Op::Gt => " > ",
            Op::Ge => " >= ",
            Op::Add => " + ",
            Op::Sub => " - ",
            Op::Mul => " * ",
            Op::Div => " / ",
            Op::Rem => " % ",
        }
    }
}

impl Expr {
    /// Names it in the result.
    pub fn alias(self, name: impl Into<String>) -> Expr {
        Expr(Node::Alias(
            Box::new(self.unaliased().clone()),
            name.into().into(),
        ))
    }

    pub(crate) fn column(name: impl Into<Text>) -> Self {
        Expr(Node::Column(Name::exact(name)))
    }

    pub(crate) fn unaliased(&self) -> &Expr {
        if let Node::Alias(inner, _) = &self.0 {
            inner
        } else {
            self
        }
    }

    /// The name that it has in a result, if that is the same on every engine.
    pub(crate) fn output_name(&self) -> Option<&Text> {
        match &self.0 {
            Node::Alias(_, name) => Some(name),
            Node::Column(name) if !name.is_star() => Some(&name.last),
            _ => None,
        }
    }

    pub(crate) fn as_value(&self) -> Option<&Value> {
        if let Node::Value(value) = &self.0 {
            Some(value)
        } else {
            None
        }
    }
}

impl<T: Into<Value>> From<T> for Expr {
    fn from(value: T) -> Self {
        Expr(Node::Value(value.into()))
    }
}

/// What can be selected, grouped or ordered by: an expression, a subquery, or a name.
///
/// A name may be `column`, `table.column`, `table.*` or `column as alias`, and is always quoted.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column",
    note = "give a name, or an expression such as `val(1)`"
)]
pub trait IntoColumn {
    /// Converts it.
    fn into_column(self) -> Expr;
}

impl IntoColumn for Expr {
    fn into_column(self) -> Expr {
        self
    }
}

impl IntoColumn for &str {
    fn into_column(self) -> Expr {
        match Name::aliased(self) {
            (name, Some(alias)) => Expr(Node::Alias(Box::new(Expr(Node::Column(name))), alias)),
            (name, None) => Expr(Node::Column(name)),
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

/// One column, an array or a `Vec` of them, or a tuple of different kinds.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of columns",
    note = "give a name, an array of names, or a tuple of names and expressions"
)]
pub trait IntoColumns {
    /// Converts them.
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

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[allow(non_snake_case)]
        impl<$first: IntoColumn, $($rest: IntoColumn),*> IntoColumns for ($first, $($rest),*) {
            fn into_columns(self) -> Vec<Expr> {
                let ($first, $($rest),*) = self;
                vec![$first.into_column(), $($rest.into_column()),*]
            }
        }
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L);

/// What a filter takes: an expression, a raw fragment, or a [`row!`](crate::row) of values to equal.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a condition",
    note = "write `col(\"name\").eq(value)`, or `raw(\"name = ?\").bind(value)`"
)]
pub trait Condition {
    /// Converts it.
    fn into_condition(self) -> Expr;
}

impl Condition for Expr {
    fn into_condition(self) -> Expr {
        self
    }
}
