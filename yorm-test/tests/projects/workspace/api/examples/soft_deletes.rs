//! Prints a query that leaves out soft-deleted records.

use yorm::prelude::*;

#[derive(Clone, Model)]
#[yorm(soft_deletes)]
struct Note {
    id: i64,
    deleted_at: Option<DateTime<Utc>>,
    state: yorm::State,
}

fn main() {
    let query = Note::query().select("id");
    println!("{}", query.to_sql(yorm::Engine::Sqlite).unwrap());
}
