//! The syntax tree of a `select`, and the queries that are derived from one.

use super::{Expr, ExprNode, Fragment, Order, QualifiedName, Text, all_of};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Select {
    pub(crate) ctes: Vec<Cte>,
    /// The columns of `distinct on`. An empty list is a plain `distinct`.
    pub(crate) distinct: Option<Vec<Expr>>,
    /// An empty list is `*`.
    pub(crate) columns: Vec<Expr>,
    pub(crate) from: Option<TableRef>,
    pub(crate) joins: Vec<Join>,
    pub(crate) filter: Option<Expr>,
    /// Conditions that hold whatever is added to `filter`, such as a model's soft deletes.
    pub(crate) scopes: Vec<Expr>,
    pub(crate) groups: Vec<Expr>,
    pub(crate) having: Option<Expr>,
    pub(crate) orders: Vec<Order>,
    pub(crate) limit: Option<u64>,
    pub(crate) offset: Option<u64>,
    pub(crate) lock: Option<RowLock>,
}

/// A common table expression: one named query of a `with` clause.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cte {
    pub(crate) name: Text,
    pub(crate) is_recursive: bool,
    pub(crate) query: Select,
}

/// What stands after `from` or `join`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TableRef {
    pub(crate) source: TableSource,
    pub(crate) alias: Option<Text>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum TableSource {
    Named(QualifiedName),
    Query(Box<Select>),
    Compound(Compound),
    Raw(Box<Fragment>),
    /// A mistake. Builder methods cannot fail, so it is reported when the statement is rendered.
    Invalid(String),
}

/// Queries that are combined by `union` and the like, from left to right.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Compound {
    pub(super) first: Box<Select>,
    pub(super) rest: Vec<(SetOp, Select)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SetOp {
    Union,
    UnionAll,
    Intersect,
    Except,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Join {
    pub(crate) kind: JoinKind,
    pub(crate) table: TableRef,
    pub(crate) on: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
    Cross,
}

/// A locking clause. The default is a plain `for update`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct RowLock {
    pub(crate) strength: LockStrength,
    pub(crate) wait: LockWait,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum LockStrength {
    #[default]
    Update,
    Share,
}

/// What to do about a row that another transaction has locked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum LockWait {
    #[default]
    Wait,
    NoWait,
    Skip,
}

impl TableRef {
    /// A table without an alias.
    pub(crate) fn new(source: TableSource) -> Self {
        Self {
            source,
            alias: None,
        }
    }

    #[cfg(feature = "models")]
    pub(crate) fn named(name: QualifiedName) -> Self {
        Self::new(TableSource::Named(name))
    }

    /// Reads a table from an expression, since the builder takes tables as it takes columns: as a
    /// name, a subquery or raw SQL, with or without an alias.
    pub(crate) fn from_expr(expr: Expr) -> Self {
        match expr.0 {
            ExprNode::Alias(inner, alias) => Self {
                alias: Some(alias),
                ..Self::from_expr(*inner)
            },
            ExprNode::Column(name) => Self::new(TableSource::Named(name)),
            ExprNode::Subquery(select) => Self::new(TableSource::Query(select)),
            ExprNode::Raw(fragment) => Self::new(TableSource::Raw(fragment)),
            _ => {
                let mistake = "a table must be a name, a query or raw SQL";
                Self::new(TableSource::Invalid(mistake.to_owned()))
            }
        }
    }

    /// The table's own name, unless it is a subquery or raw SQL.
    pub(crate) fn name(&self) -> Option<&QualifiedName> {
        match &self.source {
            TableSource::Named(name) => Some(name),
            _ => None,
        }
    }

    /// What its columns are qualified by. A subquery without an alias is called `derived`.
    pub(crate) fn qualifier(&self) -> QualifiedName {
        match (&self.alias, self.name()) {
            (Some(alias), _) => QualifiedName::exact(alias.clone()),
            (None, Some(name)) => name.clone(),
            (None, None) => QualifiedName::exact("derived"),
        }
    }

    /// One of its columns, as `table.column`.
    pub(crate) fn qualified_column(&self, column: impl Into<Text>) -> Expr {
        Expr(ExprNode::Column(self.qualifier().child(column)))
    }
}

impl Compound {
    /// Whether `op` can be written at the end, and still be applied last. SQLite goes from left to
    /// right, but the other engines apply `intersect` before `union` and `except`.
    fn can_append(&self, op: SetOp) -> bool {
        op != SetOp::Intersect || self.rest.iter().all(|(earlier, _)| *earlier == op)
    }
}

impl Select {
    /// `select * from table`
    pub(crate) fn from(table: TableRef) -> Self {
        Self {
            from: Some(table),
            ..Self::default()
        }
    }

    pub(crate) fn and_where(&mut self, condition: Expr) {
        self.filter = Some(match self.filter.take() {
            Some(earlier) => earlier.and(condition),
            None => condition,
        });
    }

    pub(crate) fn or_where(&mut self, condition: Expr) {
        self.filter = Some(match self.filter.take() {
            Some(earlier) => earlier.or(condition),
            None => condition,
        });
    }

    pub(crate) fn and_having(&mut self, condition: Expr) {
        self.having = Some(match self.having.take() {
            Some(earlier) => all_of([earlier, condition]),
            None => all_of([condition]),
        });
    }

    pub(crate) fn add_join(&mut self, kind: JoinKind, table: Expr, on: Option<Expr>) {
        let table = TableRef::from_expr(table);
        self.joins.push(Join { kind, table, on });
    }

    /// `select * from (this query)`
    pub(crate) fn into_subquery(self) -> Self {
        Self::from(TableRef::new(TableSource::Query(Box::new(self))))
    }

    /// Whether it has a limit or an offset.
    pub(crate) fn has_limit_or_offset(&self) -> bool {
        self.limit.is_some() || self.offset.is_some()
    }

    /// Whether a row of the result may stand for several rows of the tables.
    pub(crate) fn is_grouped(&self) -> bool {
        self.distinct.is_some() || !self.groups.is_empty() || self.having.is_some()
    }

    /// Whether any selected column is computed or has an alias.
    pub(crate) fn has_computed_columns(&self) -> bool {
        !self.columns.iter().all(Expr::is_plain_column)
    }

    /// Whether it has `skip locked` or `nowait`.
    pub(super) fn avoids_waiting_for_locks(&self) -> bool {
        self.lock.is_some_and(|lock| lock.wait != LockWait::Wait)
    }

    /// The compound that it selects from, if it does no more than order and slice that. Such a
    /// query is written as `a union b order by …`, without a subquery.
    pub(super) fn bare_compound(&self) -> Option<&Compound> {
        let table = self.from.as_ref()?;
        let TableSource::Compound(compound) = &table.source else {
            return None;
        };

        let has_other_clauses = table.alias.is_some()
            || !self.columns.is_empty()
            || !self.joins.is_empty()
            || self.filter.is_some()
            || !self.scopes.is_empty()
            || self.is_grouped()
            || self.lock.is_some();

        // A compound can be ordered by its columns, and not by expressions. Placing NULL takes an
        // expression on MySQL.
        let orders_by_expression = self
            .orders
            .iter()
            .any(|order| !order.expr.is_plain_column() || order.nulls_first.is_some());

        if has_other_clauses || orders_by_expression {
            return None;
        }

        Some(compound)
    }

    /// A query on the rows of `self op other`.
    pub(crate) fn combine(mut self, op: SetOp, other: Select) -> Self {
        // The CTEs move to the outside, where both queries can use them.
        let ctes = std::mem::take(&mut self.ctes);

        let mut compound = self.into_left_side_of(op);
        compound.rest.push((op, other));

        Self {
            ctes,
            ..Self::from(TableRef::new(TableSource::Compound(compound)))
        }
    }

    /// This query as a compound to which `op` can be appended: its own, or else a new one.
    fn into_left_side_of(self, op: SetOp) -> Compound {
        let can_append = !self.has_limit_or_offset()
            && self
                .bare_compound()
                .is_some_and(|compound| compound.can_append(op));

        match self.from {
            Some(TableRef {
                source: TableSource::Compound(compound),
                ..
            }) if can_append => compound,
            _ => Compound {
                first: Box::new(self),
                rest: Vec::with_capacity(1),
            },
        }
    }

    /// A query for one aggregate over the rows that this one gives.
    fn aggregate(mut self, aggregate: Expr) -> Self {
        // The order matters only where it decides which rows are taken.
        if !self.has_limit_or_offset() {
            self.orders.clear();
        }

        if self.aggregates_in_subquery() {
            self = self.into_subquery();
        }

        self.columns = vec![aggregate];
        self
    }

    fn aggregates_in_subquery(&self) -> bool {
        self.is_grouped()
            || self.has_limit_or_offset()
            || self.lock.is_some()
            || self.has_computed_columns()
    }

    /// A query for an aggregate function of `argument`, over the rows that this one gives.
    pub(crate) fn aggregate_of(mut self, function: fn(Expr) -> Expr, argument: Expr) -> Self {
        const ALIAS: &str = "yorm_argument";

        if !self.aggregates_in_subquery() || !self.can_select_argument(&argument) {
            return self.aggregate(function(argument));
        }

        // The names of the tables are not known outside the subquery, so it selects the argument.
        if self.columns.is_empty() && self.distinct.is_some() {
            self.columns.push(Expr::column("*"));
        }
        self.avoid_duplicate_column_names();
        self.columns.push(argument.alias(ALIAS));
        self.aggregate(function(Expr::column(ALIAS)))
    }

    /// Whether an argument may name the tables, and selecting it too leaves the rows as they are.
    fn can_select_argument(&self, argument: &Expr) -> bool {
        let ExprNode::Column(name) = &argument.0 else {
            return !self.is_grouped() && !self.has_computed_columns();
        };

        let is_selected = self.columns.is_empty()
            || self
                .columns
                .iter()
                .any(|column| column.is_star() || column.unaliased() == argument);
        !name.path.is_empty() && (is_selected || !self.is_grouped())
    }

    /// A query for the number of rows that this one gives.
    pub(crate) fn count(mut self) -> Self {
        self.avoid_duplicate_column_names();
        self.aggregate(Expr(ExprNode::Keyword("count(*)")))
    }

    /// MySQL refuses a subquery that has two columns of one name, as a join may give.
    fn avoid_duplicate_column_names(&mut self) {
        if self.columns.is_empty() && self.distinct.is_none() && !self.joins.is_empty() {
            self.columns.push(Expr(ExprNode::Keyword("1")));
        }

        for index in 0..self.columns.len() {
            let Some(name) = self.columns[index].output_name() else {
                continue;
            };

            let is_duplicate = self.columns[..index]
                .iter()
                .any(|earlier| earlier.output_name() == Some(name));
            if is_duplicate {
                self.columns[index] = self.columns[index].clone().alias(format!("column_{index}"));
            }
        }
    }
}
