//! The query builder, connections and transactions.

mod connecting;
mod large;
mod listening;
mod raw;
mod reading;
mod snapshots;
mod transactions;
mod values;
mod writing;

use yorm::prelude::*;
use yorm::{Query, Result};

/// Four users, of whom Ada has two posts and Bob one.
async fn fill(db: &Db) -> Result<()> {
    let users = [
        ("Ada", Some(36)),
        ("Bob", Some(20)),
        ("Cy", None),
        ("Di", Some(20)),
    ];
    let user = |(name, age): (&str, _)| row! { "email" => format!("{name}@example.com"), "name" => name, "age" => age };
    db.table("users").insert(users.map(user)).await?;
    let post =
        |(author, title, views)| row! { "author_id" => author, "title" => title, "views" => views };
    db.table("posts")
        .insert([(1, "Engines", 10), (1, "Notes", 30), (2, "Hello", 5)].map(post))
        .await
        .map(drop)
}

/// The names that a query gives, in its order or else by id.
async fn names(query: Query) -> Result<String> {
    Ok(query
        .order_by("id")
        .pluck::<String>("name")
        .await?
        .join(" "))
}

async fn add_tag(db: &Db, name: &str) -> Result<u64> {
    db.table("tags").insert(row! { "name" => name }).await
}

async fn tags(db: &Db) -> Result<String> {
    names(db.table("tags")).await
}
