//! One open connection.

use std::fmt;

use futures_util::TryStreamExt;
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, SqlSafeStr};

use super::backend::{Backend, Driver, Event, Events, Handle, Link};
use super::{Address, FromRow, Row, with_backend};
use crate::{Engine, Error, Result, Value};

/// One open connection to any engine.
pub struct Session {
    engine: Engine,
    link: Box<dyn Link>,
    /// Kept by whoever sends `BEGIN`, `COMMIT` and `ROLLBACK`.
    pub(crate) in_transaction: bool,
    /// Its pool lent it inside a transaction, as in a test's rollback mode.
    pub(crate) came_in_transaction: bool,
    /// In a dry run, the statements that would have written. They are noted here and not sent.
    pub(crate) withheld: Option<Vec<String>>,
}

/// All that the server answered.
#[derive(Debug, Default)]
pub struct Outcome {
    /// The rows of every statement.
    pub rows: Vec<Row>,
    /// The rows that were inserted, matched or deleted.
    pub affected: u64,
    /// The first key that MySQL generated.
    pub(crate) first_id: Option<u64>,
    /// The rows that came, whether they were kept or handed over.
    pub(crate) received: u64,
    /// The statements that finished.
    pub(crate) statements: usize,
}

/// Takes each row as it arrives, so that they are never all held twice.
pub(crate) type Sink<'a> = &'a mut (dyn FnMut(Row) + Send);

impl Outcome {
    async fn gather(
        &mut self,
        mut events: Events<'_>,
        sink: &mut Option<Sink<'_>>,
    ) -> sqlx::Result<()> {
        while let Some(event) = events.try_next().await? {
            match event {
                Event::Row(row) => {
                    self.received += 1;
                    match sink {
                        Some(sink) => sink(row),
                        None => self.rows.push(row),
                    }
                }
                Event::Done { affected, first_id } => {
                    self.affected += affected;
                    self.first_id = self.first_id.or(first_id);
                    self.statements += 1;
                }
            }
        }
        Ok(())
    }

    /// Reads every row as one type.
    pub fn decode<T: FromRow>(self) -> Result<Vec<T>> {
        self.rows.into_iter().map(T::from_row).collect()
    }
}

impl Session {
    /// Opens a connection.
    pub async fn connect(address: &Address) -> Result<Self> {
        let failed = |error: sqlx::Error| Error::from(error).while_connecting(address);
        with_backend!(address.engine(), B => {
            let options = B::options(address).map_err(failed)?;
            Ok(Self::new(Driver::<B>::connect(&options).await.map_err(failed)?))
        })
    }

    /// Borrows a connection from a sqlx pool until the session is dropped.
    #[allow(private_bounds)]
    pub fn pooled<B: Backend>(connection: PoolConnection<B>) -> Self {
        Self::new(Driver {
            handle: Handle::Pooled(connection),
            plans: Default::default(),
        })
    }

    pub(crate) fn new<B: Backend>(driver: Driver<B>) -> Self {
        let mut link = Box::new(driver);
        let in_transaction = link.in_sqlx_transaction();
        Self {
            engine: B::ENGINE,
            in_transaction,
            came_in_transaction: in_transaction,
            withheld: None,
            link,
        }
    }

    /// Takes it out of its pool for good.
    pub(crate) fn detach(self) -> Self {
        Self {
            link: self.link.detach(),
            ..self
        }
    }

    /// Gives it back to its pool. sqlx needs a runtime for that, and would panic without one.
    pub(crate) fn release(self) {
        if tokio::runtime::Handle::try_current().is_err() {
            self.detach();
        }
    }

    /// The engine.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// Prepares and runs one statement, whose placeholders are the engine's own.
    pub async fn run(&mut self, sql: &str, values: &[Value]) -> Result<Outcome> {
        self.run_into(sql, values, None).await
    }

    pub(crate) async fn run_into(
        &mut self,
        sql: &str,
        values: &[Value],
        mut sink: Option<Sink<'_>>,
    ) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        if self.withholds(sql, values) {
            return Ok(outcome);
        }
        // Outside a transaction, a statement that fails has done nothing, unless it is a procedure's.
        let mut may_retry = !self.in_transaction;
        loop {
            let gathered = match self.events(sql, values).await {
                Ok(events) => outcome
                    .gather(events, &mut sink)
                    .await
                    .map_err(|error| Error::from(error).in_statement(sql)),
                Err(error) => Err(error),
            };
            match gathered {
                Err(error)
                    if may_retry
                        && outcome.received == 0
                        && error.may_be_of_a_stale_plan()
                        && !self.is_procedure(sql) =>
                {
                    may_retry = false;
                    self.link.forget_plans();
                }
                gathered => return gathered.map(|()| outcome),
            }
        }
    }

    fn is_procedure(&self, sql: &str) -> bool {
        crate::text::Lexer::new(self.engine, sql)
            .code()
            .next()
            .is_some_and(|first| first.is_any(&["call", "do"]))
    }

    pub(crate) async fn events(&mut self, sql: &str, values: &[Value]) -> Result<Events<'_>> {
        refuse_nul(sql)?;
        if let Some(Value::Invalid(cause)) = values
            .iter()
            .find(|value| matches!(value, Value::Invalid(_)))
        {
            return Err(Error::conversion(cause));
        }
        self.link
            .prepared(self.in_transaction, sql, values)
            .await
            .map_err(|error| error.in_statement(sql))
    }

    /// Runs one statement, and reads its rows.
    pub async fn all<T: FromRow>(&mut self, sql: &str, values: &[Value]) -> Result<Vec<T>> {
        self.run(sql, values).await?.decode()
    }

    /// Runs one statement that always gives a row.
    pub async fn one<T: FromRow>(&mut self, sql: &str, values: &[Value]) -> Result<T> {
        let row = self.run(sql, values).await?.rows.into_iter().next();
        T::from_row(row.ok_or_else(|| Error::invalid(format!("no row came from: {sql}")))?)
    }

    /// Runs any number of statements without preparing them.
    pub async fn batch(&mut self, sql: &str) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        self.batch_into(sql, &mut outcome)
            .await
            .map_err(|error| error.in_statement(sql))?;
        Ok(outcome)
    }

    /// Like [`Self::batch`], but after a failure `outcome` tells how far it got.
    pub(crate) async fn batch_into(&mut self, sql: &str, outcome: &mut Outcome) -> Result<()> {
        refuse_nul(sql)?;
        if self.withholds(sql, &[]) {
            return Ok(());
        }
        Ok(outcome
            .gather(
                self.link.unprepared(AssertSqlSafe(sql).into_sql_str()),
                &mut None,
            )
            .await?)
    }

    fn withholds(&mut self, sql: &str, values: &[Value]) -> bool {
        let Some(withheld) = &mut self.withheld else {
            return false;
        };
        let mut words = crate::text::Lexer::new(self.engine, sql).code();
        let reads = (sql.starts_with("set statement ")
            || words
                .next()
                .is_some_and(|first| first.is_any(&["select", "with", "show"])))
            && !words.any(|word| word.is_any(&["insert", "update", "delete", "setval", "commit"]));
        if !reads {
            let bound: Vec<_> = values
                .iter()
                .map(|value| format!("{:?}", value.to_string()))
                .collect();
            withheld.push(if values.is_empty() {
                sql.to_owned()
            } else {
                format!("-- with {}\n{sql}", bound.join(", "))
            });
        }
        !reads
    }

    /// Runs Postgres's `COPY … FROM STDIN`.
    pub async fn copy_in(&mut self, sql: &str, data: &[u8]) -> Result<u64> {
        self.link.copy_in(sql, data).await
    }

    /// Runs Postgres's `COPY … TO STDOUT`.
    pub async fn copy_out(&mut self, sql: &str) -> Result<Vec<u8>> {
        self.link.copy_out(sql).await
    }

    /// Says goodbye to the server. A connection that is broken already needs no goodbye.
    pub async fn close(self) {
        let _ = self.link.close().await;
    }
}

/// Drivers end the text at a NUL, which would drop the rest of the statement.
fn refuse_nul(sql: &str) -> Result<()> {
    if sql.contains('\0') {
        return Err(Error::invalid(
            "SQL text and names cannot hold a NUL character",
        ));
    }
    Ok(())
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("engine", &self.engine)
            .finish_non_exhaustive()
    }
}
