//! The tree of a `select`.

use super::{Expr, Fragment, Name, Node, Order, Text};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Select {
    pub(crate) ctes: Vec<Cte>,
    /// With no columns in it, plain `distinct`.
    pub(crate) distinct: Option<Vec<Expr>>,
    /// None at all means every column.
    pub(crate) columns: Vec<Expr>,
    pub(crate) from: Option<Table>,
    pub(crate) joins: Vec<Join>,
    pub(crate) filter: Option<Expr>,
    pub(crate) groups: Vec<Expr>,
    pub(crate) having: Option<Expr>,
    pub(crate) orders: Vec<Order>,
    pub(crate) limit: Option<u64>,
    pub(crate) offset: Option<u64>,
    pub(crate) lock: Option<Lock>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cte {
    pub(crate) name: Text,
    pub(crate) is_recursive: bool,
    pub(crate) query: Select,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Table {
    pub(crate) source: Source,
    pub(crate) alias: Option<Text>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Source {
    Named(Name),
    Query(Box<Select>),
    /// Combined from left to right.
    Compound(Box<Select>, Vec<(SetOp, Select)>),
    Raw(Box<Fragment>),
    Invalid(String),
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
    pub(crate) table: Table,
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Lock {
    pub(crate) strength: LockStrength,
    pub(crate) wait: LockWait,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum LockStrength {
    #[default]
    Update,
    Share,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum LockWait {
    #[default]
    Wait,
    NoWait,
    Skip,
}

impl Table {
    #[cfg(feature = "models")]
    pub(crate) fn named(name: Name) -> Self {
        Self {
            source: Source::Named(name),
            alias: None,
        }
    }

    /// Reads a table from what was given as a column: a name, a subquery or raw SQL, with an alias.
    pub(crate) fn of(expr: Expr) -> Self {
        let source = match expr.0 {
            Node::Alias(inner, alias) => {
                return Self {
                    alias: Some(alias),
                    ..Self::of(*inner)
                };
            }
            Node::Column(name) => Source::Named(name),
            Node::Subquery(select) => Source::Query(select),
            Node::Raw(fragment) => Source::Raw(fragment),
            _ => Source::Invalid("a table must be a name, a query or raw SQL".to_owned()),
        };
        Self {
            source,
            alias: None,
        }
    }

    /// What its columns are qualified by.
    pub(crate) fn qualifier(&self) -> Name {
        match (&self.alias, &self.source) {
            (Some(alias), _) => Name::exact(alias.clone()),
            (None, Source::Named(name)) => name.clone(),
            (None, _) => Name::exact("derived"),
        }
    }
}

impl Select {
    pub(crate) fn from(table: Table) -> Self {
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

    /// A query on this one's rows.
    pub(crate) fn wrapped(self) -> Self {
        Self::from(Table {
            source: Source::Query(Box::new(self)),
            alias: None,
        })
    }

    pub(crate) fn is_sliced(&self) -> bool {
        self.limit.is_some() || self.offset.is_some()
    }

    /// Whether a row of the result may stand for several rows of the tables.
    pub(crate) fn is_grouped(&self) -> bool {
        self.distinct.is_some() || !self.groups.is_empty() || self.having.is_some()
    }

    /// The parts of its compound, if it does nothing to that but order and slice it.
    pub(crate) fn bare_compound(&self) -> Option<(&Select, &[(SetOp, Select)])> {
        let is_bare = self.columns.is_empty() && self.joins.is_empty() && self.filter.is_none() && !self.is_grouped() && self.lock.is_none()
            // A compound can be ordered by its columns, and not by expressions.
            && self.orders.iter().all(|order| matches!(order.expr.0, Node::Column(_)) && order.nulls_first.is_none());
        match &self.from {
            Some(Table {
                source: Source::Compound(first, rest),
                alias: None,
            }) if is_bare => Some((first, rest)),
            _ => None,
        }
    }

    pub(crate) fn combine(mut self, op: SetOp, other: Select) -> Self {
        let ctes = std::mem::take(&mut self.ctes);
        // SQLite combines from left to right, and the others intersect first.
        let goes_on = |(_, rest): (_, &[(SetOp, Select)])| {
            op != SetOp::Intersect || rest.iter().all(|(earlier, _)| *earlier == op)
        };
        let extends = self.bare_compound().is_some_and(goes_on) && !self.is_sliced();
        let source = match self.from.take() {
            Some(Table {
                source: Source::Compound(first, mut rest),
                ..
            }) if extends => {
                rest.push((op, other));
                Source::Compound(first, rest)
            }
            from => Source::Compound(Box::new(Self { from, ..self }), vec![(op, other)]),
        };
        Self {
            ctes,
            ..Self::from(Table {
                source,
                alias: None,
            })
        }
    }

    /// A query for one aggregate over the rows that this one gives.
    pub(crate) fn aggregate(mut self, aggregate: Expr) -> Self {
        if !self.is_sliced() {
            self.orders.clear();
        }
        let are_plain = self
            .columns
            .iter()
            .all(|column| matches!(column.0, Node::Column(_)));
        if self.is_grouped() || self.is_sliced() || self.lock.is_some() || !are_plain {
            self = self.wrapped();
        }
        Self {
            columns: vec![aggregate],
            ..self
        }
    }

    /// A query for the number of rows that this one gives.
    pub(crate) fn count(mut self) -> Self {
        // MySQL refuses a subquery with two columns of one name, as a join may give.
        if self.columns.is_empty() && self.distinct.is_none() && !self.joins.is_empty() {
            self.columns.push(Expr(Node::Keyword("1")));
        }
        for index in 0..self.columns.len() {
            let name = self.columns[index].output_name();
            if name.is_some()
                && self.columns[..index]
                    .iter()
                    .any(|earlier| earlier.output_name() == name)
            {
                self.columns[index] = self.columns[index].clone().alias(format!("column_{index}"));
            }
        }
        self.aggregate(Expr(Node::Keyword("count(*)")))
    }
}
