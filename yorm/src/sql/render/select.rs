//! Renders `select`.

use super::Renderer;
use crate::sql::{Cte, Expr, Join, JoinKind, Select, SetOp, Source, Table};
use crate::{Engine, Error, Result};

/// The greatest limit that every engine takes.
const NO_LIMIT: u64 = i64::MAX as u64;

impl Renderer {
    pub(crate) fn select(&mut self, select: &Select) -> Result<&mut Self> {
        self.ctes(&select.ctes)?;
        match select.bare_compound() {
            Some((first, rest)) => self.compound(first, rest)?,
            None => self.core(select)?,
        };
        self.orders(&select.orders)?.slice(select)?;
        match select.lock {
            Some(lock) => self.dialect.lock(self, lock),
            None => Ok(self),
        }
    }

    pub(in crate::sql) fn subquery(&mut self, select: &Select) -> Result<&mut Self> {
        self.nested(|out| Ok(out.push("(").select(select)?.push(")")))
    }

    pub(in crate::sql) fn ctes(&mut self, ctes: &[Cte]) -> Result<&mut Self> {
        if !ctes.is_empty() {
            let is_recursive = ctes.iter().any(|cte| cte.is_recursive);
            self.has_recursion |= is_recursive;
            self.push(if is_recursive {
                "with recursive "
            } else {
                "with "
            });
            self.list(ctes, |out, cte| {
                out.quoted(&cte.name).push(" as ").subquery(&cte.query)
            })?
            .push(" ");
        }
        Ok(self)
    }

    fn core(&mut self, select: &Select) -> Result<&mut Self> {
        match select.distinct.as_deref() {
            None => self.push("select "),
            Some([]) => self.push("select distinct "),
            Some(columns) if self.engine() == Engine::Postgres => {
                self.push("select distinct on (").exprs(columns)?.push(") ")
            }
            Some(_) => {
                return self
                    .unsupported("`distinct on`\nhint: filter on `row_number()` over a window");
            }
        };
        self.push(if select.columns.is_empty() { "*" } else { "" })
            .list(&select.columns, Self::output)?;
        if let Some(table) = &select.from {
            self.push(" from ").table(table)?;
        }
        self.joins(&select.joins)?
            .condition(" where ", select.filter.as_ref())?;
        if !select.groups.is_empty() {
            self.push(" group by ").exprs(&select.groups)?;
        }
        self.condition(" having ", select.having.as_ref())
    }

    pub(in crate::sql) fn condition(
        &mut self,
        keyword: &str,
        condition: Option<&Expr>,
    ) -> Result<&mut Self> {
        match condition {
            Some(condition) => self.push(keyword).expr(condition),
            None => Ok(self),
        }
    }

    pub(in crate::sql) fn table(&mut self, table: &Table) -> Result<&mut Self> {
        match &table.source {
            Source::Named(name) => self.name(name),
            Source::Query(select) => self.subquery(select)?,
            Source::Compound(first, rest) => self.push("(").compound(first, rest)?.push(")"),
            Source::Raw(fragment) => self.fragment(fragment)?,
            Source::Invalid(cause) => return Err(Error::invalid(cause)),
        };
        if table.alias.is_some() || matches!(table.source, Source::Query(_) | Source::Compound(..))
        {
            self.push(" as ").name(&table.qualifier());
        }
        Ok(self)
    }

    pub(in crate::sql) fn joins(&mut self, joins: &[Join]) -> Result<&mut Self> {
        for join in joins {
            let keyword = match join.kind {
                JoinKind::Inner => " join ",
                JoinKind::Left => " left join ",
                JoinKind::Right => " right join ",
                JoinKind::Full if self.engine() == Engine::MySql => {
                    return self.unsupported(
                        "a full join\nhint: take the union of a left and a right join",
                    );
                }
                JoinKind::Full => " full join ",
                JoinKind::Cross => " cross join ",
            };
            self.push(keyword)
                .table(&join.table)?
                .condition(" on ", join.on.as_ref())?;
        }
        Ok(self)
    }

    fn compound(&mut self, first: &Select, rest: &[(SetOp, Select)]) -> Result<&mut Self> {
        self.member(first)?;
        for (op, select) in rest {
            let keyword = match op {
                SetOp::Union => " union ",
                SetOp::UnionAll => " union all ",
                SetOp::Intersect => " intersect ",
                SetOp::Except => " except ",
            };
            self.push(keyword).member(select)?;
        }
        Ok(self)
    }

    /// SQLite takes no parentheses around a part of a compound, so a subquery stands in for them.
    fn member(&mut self, select: &Select) -> Result<&mut Self> {
        if select.is_sliced()
            || !select.orders.is_empty()
            || !select.ctes.is_empty()
            || select.lock.is_some()
            || select.bare_compound().is_some()
        {
            return Ok(self
                .push("select * from ")
                .subquery(select)?
                .push(" as ")
                .quoted("part"));
        }
        self.nested(|out| out.core(select))
    }

    pub(in crate::sql) fn slice(&mut self, select: &Select) -> Result<&mut Self> {
        if select.limit.is_some() || (select.offset.is_some() && self.engine() != Engine::Postgres)
        {
            self.push(" limit ")
                .number(select.limit.unwrap_or(NO_LIMIT).min(NO_LIMIT));
        }
        // Bound, so that every page is the same prepared statement.
        match select.offset {
            Some(offset) => self.push(" offset ").value(offset.min(NO_LIMIT).into()),
            None => Ok(self),
        }
    }
}
