//! Inserting, in as many statements as it takes.

use futures_util::future::BoxFuture;

use super::write::{Returning, Statement};
use super::{Query, mysql};
use crate::connection::Outcome;
use crate::sql::{
    self, Conflict, Expr, Flavor, InsertSource, IntoColumns, Node, Resolution, Source, Sql, Table,
    Text, Values, render,
};
use crate::{Db, Engine, Error, Result};

/// An insert. Await it to run it and get the number of rows that were inserted or merged.
///
/// Any number of rows is fine. Where they take several statements, those are one transaction.
#[derive(Debug, Clone)]
#[must_use]
pub struct Insert {
    db: Option<Db>,
    insert: sql::Insert,
    chunk: usize,
}

/// An insert that has yet to be told what to do about a conflict.
#[derive(Debug, Clone)]
#[must_use]
pub struct OnConflict(Insert, Vec<Text>);

impl Query {
    /// Inserts one [`row!`](crate::row) or many. A column that a row leaves out gets its default.
    pub fn insert(self, rows: impl IntoIterator<Item = Values>) -> Insert {
        self.inserting(InsertSource::Rows(rows.into_iter().collect()))
    }

    /// Inserts the rows of a query into these columns.
    pub fn insert_from(self, columns: impl IntoColumns, query: impl Into<Query>) -> Insert {
        self.inserting(InsertSource::Query(
            names(columns),
            Box::new(query.into().select),
        ))
    }

    fn inserting(self, source: InsertSource) -> Insert {
        let table = self.whole_table("insert").unwrap_or_else(|error| Table {
            source: Source::Invalid(error.to_string()),
            alias: None,
        });
        Insert {
            db: self.db,
            insert: sql::Insert {
                table,
                source,
                conflict: None,
                returning: Vec::new(),
            },
            chunk: usize::MAX,
        }
    }
}

/// What is no name becomes an empty one, which every engine refuses.
fn names(columns: impl IntoColumns) -> Vec<Text> {
    columns
        .into_columns()
        .iter()
        .map(|column| column.output_name().cloned().unwrap_or_default())
        .collect()
}

impl Insert {
    /// Chooses the unique columns on which a conflict is no error. MySQL takes any unique key for one.
    pub fn on_conflict(self, columns: impl IntoColumns) -> OnConflict {
        OnConflict(self, names(columns))
    }

    /// Passes over the rows that break any unique key.
    pub fn ignore_conflicts(self) -> Self {
        OnConflict(self, Vec::new()).ignore()
    }

    /// Sends at most this many rows in a statement.
    pub fn chunk_size(self, rows: usize) -> Self {
        Self {
            chunk: rows.max(1),
            ..self
        }
    }

    /// Gives back these columns of the rows that were inserted or merged.
    pub fn returning(mut self, columns: impl IntoColumns) -> Returning {
        self.insert.returning = columns.into_columns();
        Returning(Statement::Insert(self))
    }

    /// The text and the bindings for an engine. It is refused where it takes several statements.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        let mut insert = self.insert.clone();
        if engine == Engine::MySql && mysql::is_emulated(&insert, engine.into()) {
            return Err(mysql::several_statements());
        }
        let rows = insert.take_rows()?;
        match chunks(&insert, &rows, engine.into(), self.chunk)[..] {
            [only] => insert.to_sql(engine.into(), only),
            ref several => Err(Error::invalid(format!(
                "this insert takes {} statements",
                several.len()
            ))),
        }
    }

    pub(super) async fn run(mut self) -> Result<Outcome> {
        let db = Db::or_current(self.db.as_ref())?;
        let flavor = db.flavor().await?;
        let is_mysql = flavor.engine == Engine::MySql;
        if is_mysql {
            mysql::read_source(&db, flavor, &mut self.insert).await?;
        }
        let rows = self.insert.take_rows()?;
        let (insert, chunks) = (
            &self.insert,
            chunks(&self.insert, &rows, flavor, self.chunk),
        );
        let is_emulated = is_mysql && mysql::is_emulated(insert, flavor);
        let send_all = async {
            let mut total = Outcome::default();
            for rows in &chunks {
                let mut outcome = if is_emulated {
                    Box::pin(mysql::insert(&db, flavor, insert, rows)).await?
                } else {
                    db.run(&insert.to_sql(flavor, rows)?).await?
                };
                // MySQL counts a merged row twice.
                total.affected += if is_mysql && !is_emulated && insert.conflict.is_some() {
                    rows.len() as u64
                } else {
                    outcome.affected
                };
                total.rows.append(&mut outcome.rows);
            }
            Ok(total)
        };
        if chunks.len() > 1 || is_emulated {
            Box::pin(db.transaction(send_all)).await
        } else {
            send_all.await
        }
    }
}

impl sql::Insert {
    /// Takes the rows out, with the columns of each in the order of the one before, where they are the same.
    fn take_rows(&mut self) -> Result<Vec<Values>> {
        if let Source::Invalid(cause) = &self.table.source {
            return Err(Error::invalid(cause));
        }
        let InsertSource::Rows(rows) = &mut self.source else {
            return Ok(Vec::new());
        };
        for index in 1..rows.len() {
            if let [earlier, row] = &mut rows[index - 1..=index]
                && !have_same_columns(earlier, row)
            {
                row.0.sort_by_key(|(column, _)| {
                    earlier.0.iter().position(|(known, _)| known == column)
                });
            }
        }
        Ok(std::mem::take(rows))
    }

    pub(super) fn to_sql(&self, flavor: Flavor, rows: &[Values]) -> Result<Sql> {
        render(flavor, |out| out.insert(self, rows).map(drop))
    }
}

fn have_same_columns(a: &Values, b: &Values) -> bool {
    a.0.len() == b.0.len() && a.0.iter().zip(&b.0).all(|((a, _), (b, _))| a == b)
}

/// The rows of each statement. An insert from a query has one statement, with none.
fn chunks<'a>(
    insert: &sql::Insert,
    rows: &'a [Values],
    flavor: Flavor,
    most: usize,
) -> Vec<&'a [Values]> {
    if matches!(insert.source, InsertSource::Query(..)) {
        return vec![&[]];
    }
    let mut chunks = Vec::new();
    for mut alike in rows.chunk_by(have_same_columns) {
        while !alike.is_empty() {
            let count = flavor.rows_per_insert(&insert.table, &alike[..most.min(alike.len())]);
            chunks.extend(alike.split_off(..count));
        }
    }
    chunks
}

impl OnConflict {
    /// Passes over the row.
    pub fn ignore(self) -> Insert {
        self.resolve(Resolution::Ignore)
    }

    /// Gives the existing row the values of all inserted columns.
    pub fn merge(self) -> Insert {
        self.resolve(Resolution::MergeAll)
    }

    /// Gives the existing row the values of these inserted columns.
    pub fn merge_only(self, columns: impl IntoColumns) -> Insert {
        self.merge_with(
            names(columns)
                .into_iter()
                .map(|column| (column.clone(), Expr(Node::Excluded(column))))
                .collect(),
        )
    }

    /// Updates the existing row with these values, which may use [`excluded`](crate::sql::excluded).
    pub fn merge_with(self, values: Values) -> Insert {
        self.resolve(Resolution::Merge(values))
    }

    fn resolve(mut self, resolution: Resolution) -> Insert {
        self.0.insert.conflict = Some(Conflict {
            target: self.1,
            resolution,
        });
        self.0
    }
}

impl IntoFuture for Insert {
    type Output = Result<u64>;
    type IntoFuture = BoxFuture<'static, Result<u64>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { Ok(self.run().await?.affected) })
    }
}
