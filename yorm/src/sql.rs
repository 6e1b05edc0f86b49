//! Expressions: columns, conditions, functions and orders.
//!
//! Inside, SQL is one tree, with one renderer that writes it for each engine.

mod dialect;
mod expr;
mod functions;
mod json;
mod name;
mod operators;
mod order;
mod pattern;
mod raw;
mod render;
mod select;
mod values;
mod write;

pub(crate) use dialect::Flavor;
pub use expr::{Condition, Expr, IntoColumn, IntoColumns};
pub(crate) use expr::{Node, Op};
pub use functions::{
    Case, Window, all_of, any_of, avg, avg_distinct, case, coalesce, col, concat, count,
    count_distinct, dense_rank, excluded, func, ident, lower, max, min, not, now, rank, row_number,
    sum, sum_distinct, tuple, upper, uuid, val,
};
pub(crate) use name::{Name, Text};
pub use operators::IntoList;
pub use order::{IntoOrder, Order};
pub(crate) use raw::{Binding, Fragment};
pub use render::Sql;
pub(crate) use render::{Renderer, render, render_inline};
pub(crate) use select::{
    Cte, Join, JoinKind, Lock, LockStrength, LockWait, Select, SetOp, Source, Table,
};
pub use values::Values;
pub(crate) use write::{Change, Conflict, Insert, InsertSource, Resolution};
