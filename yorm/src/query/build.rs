//! Building a `select`.

use crate::Db;
use crate::sql::{Cte, Expr, IntoColumn, IntoColumns, IntoList, Node, Select, SetOp, Table};

/// A query that is being built. Nothing runs until a method such as [`Query::all`] is awaited.
///
/// It can also stand inside another query: as a value, as a list, or as a table.
#[derive(Debug, Clone)]
#[must_use]
pub struct Query {
    /// Without one, the default database runs it.
    pub(crate) db: Option<Db>,
    pub(crate) select: Select,
}

/// Begins a query on a table or a subquery. It runs on the default database, or inside another query.
pub fn table(table: impl IntoColumn) -> Query {
    Query {
        db: None,
        select: Select::from(Table::of(table.into_column())),
    }
}

/// Begins a query without a table.
pub fn select(columns: impl IntoColumns) -> Query {
    Query {
        db: None,
        select: Select {
            columns: columns.into_columns(),
            ..Select::default()
        },
    }
}

/// Whether a query gives any row.
pub fn exists(query: impl Into<Query>) -> Expr {
    Expr(Node::Exists(Box::new(query.into().select)))
}

impl Db {
    /// Begins a query on a table: `name`, `schema.name`, `name as alias`, a subquery, or raw SQL.
    pub fn table(&self, name: impl IntoColumn) -> Query {
        table(name).on(self)
    }

    /// Begins a query without a table.
    pub fn select(&self, columns: impl IntoColumns) -> Query {
        select(columns).on(self)
    }
}

/// The methods that plain queries and those of models share. The type has `fn query(&mut self) -> &mut Query`.
macro_rules! clause_methods {
    () => {
        /// Runs it on this database, or in this transaction.
        pub fn on(mut self, db: &$crate::Db) -> Self {
            self.query().db = Some(db.clone());
            self
        }

        /// Keeps the rows where all that came before holds, and this too.
        pub fn filter(mut self, condition: impl $crate::sql::Condition) -> Self {
            self.query().select.and_where(condition.into_condition());
            self
        }

        /// Keeps the rows where all that came before holds, or this does.
        ///
        /// So `.filter(a).or_filter(b).filter(c)` is `(a or b) and c`.
        pub fn or_filter(mut self, condition: impl $crate::sql::Condition) -> Self {
            let (filter, condition) = (&mut self.query().select.filter, condition.into_condition());
            *filter = Some(match filter.take() {
                Some(earlier) => earlier.or(condition),
                None => condition,
            });
            self
        }

        /// Builds on only if a condition is true.
        pub fn when(self, condition: bool, build: impl FnOnce(Self) -> Self) -> Self {
            if condition { build(self) } else { self }
        }

        /// Builds on only if there is a value.
        pub fn when_some<V>(self, value: Option<V>, build: impl FnOnce(Self, V) -> Self) -> Self {
            match value {
                Some(value) => build(self, value),
                None => self,
            }
        }

        /// Builds on with a function, such as a scope that is used in many places.
        pub fn apply(self, build: impl FnOnce(Self) -> Self) -> Self {
            build(self)
        }

        $crate::query::clause_methods!(@joins join Inner "`join`"; left_join Left "`left join`"; right_join Right "`right join`"; full_join Full "`full join`, which MySQL refuses.";);

        /// `cross join`
        pub fn cross_join(mut self, table: impl $crate::sql::IntoColumn) -> Self {
            let table = $crate::sql::Table::of(table.into_column());
            self.query().select.joins.push($crate::sql::Join { kind: $crate::sql::JoinKind::Cross, table, on: None });
            self
        }

        /// Leaves out repeated rows.
        pub fn distinct(mut self) -> Self {
            self.query().select.distinct = Some(Vec::new());
            self
        }

        /// `group by`
        pub fn group_by(mut self, columns: impl $crate::sql::IntoColumns) -> Self {
            self.query().select.groups.extend(columns.into_columns());
            self
        }

        /// Keeps the groups where this holds too.
        pub fn having(mut self, condition: impl $crate::sql::Condition) -> Self {
            let having = &mut self.query().select.having;
            *having = Some($crate::sql::all_of(having.take().into_iter().chain([condition.into_condition()])));
            self
        }

        /// Orders the rows. Call it again to break ties.
        pub fn order_by(mut self, order: impl $crate::sql::IntoOrder) -> Self {
            self.query().select.orders.push(order.into_order());
            self
        }

        /// Forgets the order so far.
        pub fn unordered(mut self) -> Self {
            self.query().select.orders.clear();
            self
        }

        /// Takes at most this many rows.
        pub fn limit(mut self, rows: u64) -> Self {
            self.query().select.limit = Some(rows);
            self
        }

        /// Skips this many rows.
        pub fn offset(mut self, rows: u64) -> Self {
            self.query().select.offset = Some(rows);
            self
        }

        $crate::query::clause_methods!(@locks
            for_update strength LockStrength::Update "Locks the rows against writes and other locks, until the transaction ends.";
            for_share strength LockStrength::Share "Locks the rows against writes, until the transaction ends.";
            skip_locked wait LockWait::Skip "Passes over the rows that others have locked. SQLite refuses it.";
            no_wait wait LockWait::NoWait "Fails if others have locked a row. SQLite refuses it.";
        );

        /// Names a query that this one can use as a table.
        pub fn with_cte(mut self, name: impl Into<String>, query: impl Into<$crate::Query>) -> Self {
            self.query().add_cte(name.into(), false, query.into());
            self
        }

        /// Names a query that uses itself: its first rows, `union_all`, and its step.
        pub fn with_recursive_cte(mut self, name: impl Into<String>, query: impl Into<$crate::Query>) -> Self {
            self.query().add_cte(name.into(), true, query.into());
            self
        }
    };
    (@joins $($name:ident $kind:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        pub fn $name(mut self, table: impl $crate::sql::IntoColumn, on: impl $crate::sql::Condition) -> Self {
            let table = $crate::sql::Table::of(table.into_column());
            self.query().select.joins.push($crate::sql::Join { kind: $crate::sql::JoinKind::$kind, table, on: Some(on.into_condition()) });
            self
        }
    )+};
    (@locks $($name:ident $field:ident $kind:ident::$variant:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        pub fn $name(mut self) -> Self {
            self.query().select.lock.get_or_insert_default().$field = $crate::sql::$kind::$variant;
            self
        }
    )+};
}
pub(crate) use clause_methods;

macro_rules! set_operations {
    ($($name:ident $op:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        ///
        /// Whatever is added afterwards applies to the combined rows.
        pub fn $name(self, other: impl Into<Query>) -> Self {
            Self { select: self.select.combine(SetOp::$op, other.into().select), db: self.db }
        }
    )+};
}

impl Query {
    clause_methods!();

    set_operations! {
        union Union "The rows of either query, each once.";
        union_all UnionAll "The rows of both queries.";
        intersect Intersect "The rows that both queries give.";
        except Except "The rows that only this query gives.";
    }

    /// Adds columns to the result. Without any, it has all.
    pub fn select(mut self, columns: impl IntoColumns) -> Self {
        self.select.columns.extend(columns.into_columns());
        self
    }

    /// Keeps the first row of those that are equal in these columns. Only Postgres has it.
    pub fn distinct_on(mut self, columns: impl IntoColumns) -> Self {
        self.select
            .distinct
            .get_or_insert_default()
            .extend(columns.into_columns());
        self
    }

    /// Names it, to use as a table or a column of another query.
    pub fn alias(self, name: impl Into<String>) -> Expr {
        self.into_column().alias(name)
    }

    fn query(&mut self) -> &mut Query {
        self
    }

    pub(crate) fn add_cte(&mut self, name: String, is_recursive: bool, query: Query) {
        self.select.ctes.push(Cte {
            name: name.into(),
            is_recursive,
            query: query.select,
        });
    }
}

impl From<Query> for Expr {
    fn from(query: Query) -> Self {
        Expr(Node::Subquery(Box::new(query.select)))
    }
}

impl IntoColumn for Query {
    fn into_column(self) -> Expr {
        self.into()
    }
}

impl IntoList for Query {
    fn holding(self, subject: Expr) -> Expr {
        Expr(Node::InQuery(Box::new(subject), Box::new(self.select)))
    }
}
