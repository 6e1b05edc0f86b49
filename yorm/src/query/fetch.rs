//! Running a `select`.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, TryStreamExt};

use super::Query;
use crate::connection::Outcome;
use crate::sql::{self, Expr, Flavor, IntoColumn, Node, Select, Sql, render};
use crate::{Db, Engine, Error, FromRow, FromValue, Result, Row};

/// Rows that are read as they arrive. It is a `futures` `Stream`.
///
/// It holds a connection until it ends or is dropped.
#[must_use]
pub struct RowStream<T>(pub(crate) BoxStream<'static, Result<T>>);

impl<T> RowStream<T> {
    /// The next row, or `None` at the end.
    pub async fn try_next(&mut self) -> Result<Option<T>> {
        self.0.try_next().await
    }
}

impl<T: FromRow + 'static> RowStream<T> {
    /// The database is found, and the statement rendered, when the first row is asked for.
    pub(super) fn new(
        db: Option<Db>,
        render: impl FnOnce(Flavor) -> Result<Sql> + Send + 'static,
    ) -> Self {
        let start = async move {
            let db = Db::or_current(db.as_ref())?;
            let sql = render(db.flavor().await?)?;
            Ok::<_, Error>(db.stream(sql))
        };
        Self(
            futures_util::stream::once(start)
                .try_flatten()
                .map(|row| row.and_then(T::from_row))
                .boxed(),
        )
    }
}

impl<T> Stream for RowStream<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl<T> std::fmt::Debug for RowStream<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("RowStream")
    }
}

impl Select {
    pub(crate) fn to_sql(&self, flavor: Flavor) -> Result<Sql> {
        render(flavor, |out| out.select(self).map(drop))
    }
}

impl Db {
    pub(crate) async fn fetch(&self, select: &Select) -> Result<Outcome> {
        self.run(&select.to_sql(self.flavor().await?)?).await
    }

    pub(super) async fn explain(&self, sql: Sql) -> Result<String> {
        let prefix = if self.engine() == Engine::Sqlite {
            "explain query plan"
        } else {
            "explain"
        };
        let line = |row: &Row| {
            let cells = row
                .columns()
                .enumerate()
                .filter(|(_, name)| self.engine() != Engine::Sqlite || *name == "detail");
            let cell = |(index, name)| {
                let label = if self.engine() == Engine::MySql {
                    format!("{name}=")
                } else {
                    String::new()
                };
                Ok(row.get::<Option<String>>(index)?.map(|text| label + &text))
            };
            Ok(cells
                .map(cell)
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" "))
        };
        let rows = self.run(&sql.after(prefix)).await?.rows;
        Ok(rows
            .iter()
            .map(line)
            .collect::<Result<Vec<_>>>()?
            .join("\n"))
    }
}

/// The row that a statement had to give.
pub(crate) fn required<T>(row: Option<T>) -> Result<T> {
    row.ok_or_else(|| Error::NotFound {
        message: "the query gave no row".to_owned(),
    })
}

macro_rules! aggregates {
    ($($name:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        pub async fn $name<T: FromValue>(self, column: impl IntoColumn) -> Result<Option<T>> {
            self.value(|select| select.aggregate(sql::$name(column))).await
        }
    )+};
}

impl Query {
    /// The text and the bindings for an engine. No connection is needed.
    pub fn to_sql(&self, engine: Engine) -> Result<Sql> {
        self.select.to_sql(engine.into())
    }

    /// All rows.
    pub async fn all(self) -> Result<Vec<Row>> {
        self.all_as().await
    }

    /// All rows, as structs, tuples or single values.
    pub async fn all_as<T: FromRow>(self) -> Result<Vec<T>> {
        let db = Db::or_current(self.db.as_ref())?;
        db.run_mapped(&self.select.to_sql(db.flavor().await?)?, T::from_row)
            .await
    }

    /// The first row, if there is one.
    pub async fn first(self) -> Result<Option<Row>> {
        self.first_as().await
    }

    /// The first row as a struct, a tuple or a single value, if there is one.
    pub async fn first_as<T: FromRow>(mut self) -> Result<Option<T>> {
        self.select.limit = Some(self.select.limit.unwrap_or(1).min(1));
        self.all().await?.pop().map(T::from_row).transpose()
    }

    /// The first row. Without one it is [`Error::NotFound`].
    pub async fn one<T: FromRow>(self) -> Result<T> {
        required(self.first_as().await?)
    }

    /// One column of all rows.
    pub async fn pluck<T: FromValue>(mut self, column: impl IntoColumn) -> Result<Vec<T>> {
        let column = column.into_column();
        // It may be an alias of the selected columns, on which `distinct` and `order by` may rest too.
        let position = self.select.columns.iter().position(|known| {
            known
                .output_name()
                .is_some_and(|name| Expr::column(name.clone()) == column)
                || *known == column
        });
        let has_star = self
            .select
            .columns
            .iter()
            .any(|known| matches!(&known.0, Node::Column(name) if name.is_star()));
        let position = position.filter(|_| !has_star).unwrap_or_else(|| {
            self.select.columns.insert(0, column);
            0
        });
        self.all()
            .await?
            .iter()
            .map(|row| row.get(position))
            .collect()
    }

    /// The number of rows that the query gives, after any grouping, `distinct` and `limit`.
    pub async fn count(self) -> Result<u64> {
        self.value(Select::count).await
    }

    /// Whether the query gives any row.
    pub async fn exists(self) -> Result<bool> {
        self.value(|select| Select {
            columns: vec![Expr(Node::Exists(Box::new(select)))],
            ..Select::default()
        })
        .await
    }

    aggregates! {
        sum "The sum of a column, or `None` without rows.";
        avg "The mean of a column, or `None` without rows.";
        min "The least value of a column, or `None` without rows.";
        max "The greatest value of a column, or `None` without rows.";
    }

    async fn value<T: FromValue>(self, build: impl FnOnce(Select) -> Select) -> Result<T> {
        required(
            Self {
                select: build(self.select),
                db: self.db,
            }
            .all_as()
            .await?
            .pop(),
        )
    }

    /// The rows one at a time, for results that are too large to hold.
    pub fn stream(self) -> RowStream<Row> {
        self.stream_as()
    }

    /// Like [`Self::stream`], as structs, tuples or single values.
    pub fn stream_as<T: FromRow + 'static>(self) -> RowStream<T> {
        RowStream::new(self.db, move |flavor| self.select.to_sql(flavor))
    }

    /// The engine's plan for the query, which is not run.
    pub async fn explain(self) -> Result<String> {
        let db = Db::or_current(self.db.as_ref())?;
        db.explain(self.select.to_sql(db.flavor().await?)?).await
    }
}
