//! Watching the statements that a test sends through `yorm::Db`.

use std::collections::VecDeque;
use std::panic::Location;
use std::sync::{Arc, Mutex, PoisonError};

use yorm::__private::shorten;

use crate::Db;

/// How many statements a failed test shows.
const SHOWN: usize = 10;

/// The same statement this often is taken for a loop.
const LOOP: usize = 3;

/// The last statements of a test. Their values are not kept, since they may be secrets.
pub(crate) struct Recent(Arc<Mutex<VecDeque<String>>>);

impl Recent {
    pub(crate) fn of(db: &Db) -> Self {
        let recent = Arc::<Mutex<VecDeque<String>>>::default();
        let written = recent.clone();
        db.on_query(move |event| {
            let mut recent = written.lock().unwrap_or_else(PoisonError::into_inner);
            recent.push_front(shorten(event.sql, 400).into_owned());
            recent.truncate(SHOWN);
        });
        Self(recent)
    }

    pub(crate) fn print(&self) {
        let recent: Vec<_> = self
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .rev()
            .cloned()
            .collect();
        if !recent.is_empty() {
            eprintln!("yorm-test: the last queries were:{}", listing(&recent));
        }
    }
}

fn listing(statements: &[String]) -> String {
    let line = |sql: &str| {
        shorten(sql, 400)
            .lines()
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" ")
    };
    (1..)
        .zip(statements)
        .take(100)
        .map(|(number, sql)| format!("\n  {number}. {}", line(sql)))
        .collect()
}

/// Runs a future, and also gives the statements that the default database was sent meanwhile.
///
/// Those of spawned tasks count. Those that begin and end transactions do not.
///
/// # Panics
///
/// If there is no default database.
pub async fn record_queries<T>(future: impl IntoFuture<Output = T>) -> (T, Vec<String>) {
    let statements = Arc::<Mutex<Vec<String>>>::default();
    let written = statements.clone();
    let db = Db::current().unwrap_or_else(|error| panic!("{error}"));
    let listener = db.on_query(move |event| {
        written
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(event.sql.to_owned())
    });
    let output = future.await;
    listener.remove();
    (
        output,
        std::mem::take(&mut statements.lock().unwrap_or_else(PoisonError::into_inner)),
    )
}

#[track_caller]
fn judge<T>(
    future: impl IntoFuture<Output = T>,
    fault: impl FnOnce(&[String]) -> Option<String>,
) -> impl Future<Output = T> {
    let place = Location::caller();
    async move {
        let (output, statements) = record_queries(future).await;
        match fault(&statements) {
            Some(fault) => panic!("{place}: {fault}:{}", listing(&statements)),
            None => output,
        }
    }
}

/// Runs a future, and panics with the SQL unless it sends exactly so many statements.
#[track_caller]
pub fn assert_queries<T>(
    count: usize,
    future: impl IntoFuture<Output = T>,
) -> impl Future<Output = T> {
    judge(future, move |sent| {
        (sent.len() != count)
            .then(|| format!("expected {count} queries, but there were {}", sent.len()))
    })
}

/// Runs a future, and panics with the SQL if it sends more than so many statements.
#[track_caller]
pub fn assert_max_queries<T>(
    most: usize,
    future: impl IntoFuture<Output = T>,
) -> impl Future<Output = T> {
    judge(future, move |sent| {
        (sent.len() > most).then(|| {
            format!(
                "expected at most {most} queries, but there were {}",
                sent.len()
            )
        })
    })
}

/// Runs a future, and panics with the SQL if it sends one `select` three times or more, as a loop
/// over records does. Give the test at least three records.
#[track_caller]
pub fn assert_no_n_plus_one<T>(future: impl IntoFuture<Output = T>) -> impl Future<Output = T> {
    judge(future, |sent| {
        let reads = sent.iter().filter(|sql| {
            ["select", "with"]
                .iter()
                .any(|word| sql.trim_start().to_lowercase().starts_with(word))
        });
        let (times, sql) = reads
            .map(|sql| (sent.iter().filter(|other| *other == sql).count(), sql))
            .find(|(times, _)| *times >= LOOP)?;
        Some(format!(
            "this ran {times} times, which looks like a query for each record: {}\nall queries",
            shorten(sql, 400)
        ))
    })
}
