//! Renders `order by`, in which a JSON path sorts its numbers as numbers.

use super::Renderer;
use crate::Result;
use crate::sql::json::JsonPath;
use crate::sql::{Expr, ExprNode, Order, Select, min};

/// What the `select` that is being written makes of its rows, which limits what it can sort by.
#[derive(Clone, Copy)]
pub(super) enum RowGrouping {
    Ungrouped,
    /// Only by the groups, and by aggregates.
    Grouped,
    /// Only by what is selected.
    Distinct,
}

impl RowGrouping {
    pub(super) fn of(select: &Select) -> Self {
        if select.distinct.is_some() {
            Self::Distinct
        } else if select.groups.is_empty() {
            Self::Ungrouped
        } else {
            Self::Grouped
        }
    }
}

impl Renderer {
    /// Writes `order by` and its terms, if there are any.
    pub(in crate::sql) fn order_by(&mut self, orders: &[Order]) -> Result<()> {
        if orders.is_empty() {
            return Ok(());
        }

        let opens_window = self.text.ends_with('(');
        if !opens_window {
            self.push(" ");
        }

        self.push("order by ");
        self.list(orders, |out, order| {
            if let Some(expr) = out.numeric_sort_key(&order.expr) {
                out.dialect.order_term(out, &Order { expr, ..*order })?;
                out.push(", ");
            }
            out.dialect.order_term(out, order)
        })
    }

    /// For a JSON path that is read as text, what to sort by first.
    fn numeric_sort_key(&self, expr: &Expr) -> Option<Expr> {
        let (subject, path) = expr.as_json_text()?;
        let path = JsonPath {
            is_number: true,
            ..path.clone()
        };
        let key = Expr(ExprNode::JsonSortKey(
            Box::new(subject.clone()),
            Box::new(path),
        ));

        match self.grouping {
            RowGrouping::Distinct => None,
            RowGrouping::Grouped if subject.is_plain_column() => Some(min(key)),
            RowGrouping::Grouped | RowGrouping::Ungrouped => Some(key),
        }
    }

    pub(super) fn json_sort_key(&mut self, subject: &Expr, path: &JsonPath) -> Result<()> {
        self.push("case when ");
        self.dialect.json_is_number(self, subject, path)?;
        self.push(" then ");
        self.dialect.json(self, subject, path)?;
        self.push(" end");
        Ok(())
    }
}
