//! Remembers a test's last statements, and lists statements for a failure's message.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use yorm::__private::shorten;

use crate::Db;

/// How many statements a failed test shows.
const RECENT_STATEMENTS: usize = 10;

/// How many statements a list shows at most.
const MAX_LISTED: usize = 100;

/// How much of one statement a message shows.
pub(super) const MAX_SQL_CHARS: usize = 400;

/// The last statements of a test. Their values are not kept, since they may be secrets.
pub(super) struct RecentQueries {
    newest_first: Arc<Mutex<VecDeque<String>>>,
}

impl RecentQueries {
    pub(super) fn listen_to(db: &Db) -> Self {
        let newest_first = Arc::new(Mutex::new(VecDeque::new()));

        let shared = newest_first.clone();
        db.on_query(move |event| {
            let mut statements = shared.lock().unwrap_or_else(PoisonError::into_inner);
            statements.push_front(shorten(event.sql, MAX_SQL_CHARS).into_owned());
            statements.truncate(RECENT_STATEMENTS);
        });

        Self { newest_first }
    }

    pub(super) fn print(&self) {
        let statements = self
            .newest_first
            .lock()
            .unwrap_or_else(PoisonError::into_inner);

        if !statements.is_empty() {
            let list = numbered_list(statements.iter().rev());
            eprintln!("yorm-test: the last queries were:{list}");
        }
    }
}

/// One numbered line for each statement. Each begins with a line break.
pub(super) fn numbered_list<'a>(statements: impl IntoIterator<Item = &'a String>) -> String {
    let mut list = String::new();
    for (number, sql) in (1..=MAX_LISTED).zip(statements) {
        list += &format!("\n  {number}. {}", on_one_line(sql));
    }
    list
}

fn on_one_line(sql: &str) -> String {
    let sql = shorten(sql, MAX_SQL_CHARS);
    let lines: Vec<_> = sql.lines().map(str::trim).collect();
    lines.join(" ")
}
