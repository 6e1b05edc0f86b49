//! The schema builder.

mod altering;
mod creating;
mod enums;
mod snapshots;
mod sqlite;

use yorm::Db;
use yorm::schema::Table;

async fn described(db: &Db, table: &str) -> Table {
    db.schema()
        .table(table)
        .await
        .unwrap()
        .unwrap_or_else(|| panic!("there is no table {table}"))
}

fn column_names(table: &Table) -> Vec<&str> {
    table
        .columns
        .iter()
        .map(|column| column.name.as_str())
        .collect()
}

fn index_names(table: &Table) -> Vec<&str> {
    table
        .indexes
        .iter()
        .map(|index| index.name.as_str())
        .collect()
}
