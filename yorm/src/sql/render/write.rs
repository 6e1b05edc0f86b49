//! Renders `insert`, `update` and `delete`.

use super::Renderer;
use crate::sql::{
    Change, Expr, Insert, InsertSource, Name, Node, Resolution, Select, Source, Table, Text,
    Values, all_of,
};
use crate::{Error, Result};

impl Renderer {
    /// Inserts these rows, which all have the same columns in the same order, or else the query's.
    pub(crate) fn insert(&mut self, insert: &Insert, rows: &[Values]) -> Result<&mut Self> {
        let Source::Named(table) = &insert.table.source else {
            return Err(not_a_table());
        };
        let columns: Vec<&Text> = match &insert.source {
            InsertSource::Query(columns, _) => columns.iter().collect(),
            InsertSource::Rows(_) => rows
                .first()
                .iter()
                .flat_map(|row| &row.0)
                .map(|(column, _)| column)
                .collect(),
        };
        self.push("insert into ").table(&insert.table)?;
        if !columns.is_empty() {
            self.push(" (")
                .list(&columns, |out, column| Ok(out.quoted(column)))?
                .push(")");
        }
        match &insert.source {
            InsertSource::Query(_, select) if insert.conflict.is_some() => {
                // Without a `where`, SQLite takes `on conflict` for the `on` of a join.
                self.push(" ").select(&Select {
                    filter: Some(Expr(Node::All(Vec::new()))),
                    ..select.clone().wrapped()
                })?
            }
            InsertSource::Query(_, select) => self.push(" ").select(select)?,
            InsertSource::Rows(_) if columns.is_empty() => self.push(self.dialect.no_columns()),
            InsertSource::Rows(_) => self.dialect.rows(self, table, rows)?,
        };
        if let Some(conflict) = &insert.conflict {
            let inserted = || {
                columns
                    .iter()
                    .map(|column| ((*column).clone(), Expr(Node::Excluded((*column).clone()))))
                    .collect()
            };
            let assignments = match &conflict.resolution {
                Resolution::Ignore => None,
                Resolution::MergeAll => Some(inserted()),
                Resolution::Merge(values) => Some(values.clone()),
            };
            self.dialect
                .conflict(self, &conflict.target, assignments.as_ref())?;
        }
        self.returning(&insert.returning)
    }

    pub(in crate::sql) fn value_rows(&mut self, rows: &[Values]) -> Result<&mut Self> {
        self.push(" values ").list(rows, |out, row| {
            Ok(out
                .push("(")
                .list(&row.0, |out, (_, value)| out.stored(value))?
                .push(")"))
        })
    }

    pub(crate) fn change(&mut self, change: &Change) -> Result<&mut Self> {
        let rows = &change.rows;
        let Some(
            table @ Table {
                source: Source::Named(_),
                ..
            },
        ) = &rows.from
        else {
            return Err(not_a_table());
        };
        if rows.is_grouped() {
            return Err(Error::invalid(
                "an update or a delete cannot have `distinct`, `group_by` or `having`",
            )
            .hint("filter by a subquery that has them"));
        }
        self.dialect
            .change(self, table, change)?
            .returning(&change.returning)
    }

    /// As Postgres and SQLite write it. `row_id` is the hidden columns that tell rows apart.
    pub(in crate::sql) fn standard_change(
        &mut self,
        table: &Table,
        change: &Change,
        row_id: &[&'static str],
    ) -> Result<&mut Self> {
        let rows = &change.rows;
        self.ctes(&rows.ctes)?;
        match &change.assignments {
            Some(assignments) => self
                .push("update ")
                .table(table)?
                .push(" set ")
                .assignments(None, assignments)?,
            None => self.push("delete from ").table(table)?,
        };
        let is_narrowed = change.is_narrowed();
        if rows.joins.is_empty() && !is_narrowed {
            return self.condition(" where ", rows.filter.as_ref());
        }

        if let Some(keyword) = self
            .dialect
            .joined_tables(change.assignments.is_some())
            .filter(|_| !change.has_outer_join() && !is_narrowed)
        {
            let conditions = all_of(
                rows.joins
                    .iter()
                    .filter_map(|join| join.on.clone())
                    .chain(rows.filter.clone()),
            );
            return self
                .push(keyword)
                .list(&rows.joins, |out, join| out.table(&join.table))?
                .condition(" where ", Some(&conditions));
        }
        let names = if change.key.is_empty() {
            row_id.iter().map(|name| Text::from(*name)).collect()
        } else {
            change.key.clone()
        };
        let id: Vec<_> = names
            .into_iter()
            .map(|name| Expr(Node::Column(table.qualifier().child(name))))
            .collect();
        self.push(" where (").exprs(&id)?.push(") in ");
        self.dialect.chosen_rows(
            self,
            table,
            Select {
                columns: id,
                ctes: Vec::new(),
                ..rows.clone()
            },
        )
    }

    /// Only MySQL takes a table's name before the column's, and with a join it needs one.
    pub(in crate::sql) fn assignments(
        &mut self,
        table: Option<&Name>,
        assignments: &Values,
    ) -> Result<&mut Self> {
        if assignments.0.is_empty() {
            return Err(Error::invalid("there is no column to update"));
        }
        self.list(&assignments.0, |out, (column, value)| {
            if let Some(table) = table {
                out.name(table).push(".");
            }
            out.quoted(column).push(" = ").stored(value)
        })
    }

    /// A value that goes straight into a column, which gives it its type.
    fn stored(&mut self, expr: &Expr) -> Result<&mut Self> {
        match expr.as_value() {
            Some(value) => self.bound(value.clone()),
            None => self.expr(expr),
        }
    }

    fn returning(&mut self, columns: &[Expr]) -> Result<&mut Self> {
        self.push(if columns.is_empty() {
            ""
        } else {
            " returning "
        })
        .list(columns, Self::output)
    }
}

fn not_a_table() -> Error {
    Error::invalid("only a table that is given by name can be written to")
}
