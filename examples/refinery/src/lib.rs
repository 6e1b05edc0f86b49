//! A list of users, on tokio-postgres with refinery's migrations.

use tokio_postgres::{Client, Error, NoTls};

refinery::embed_migrations!("migrations");

/// Connects, and drives the connection in a task of its own.
pub async fn connect(url: &str) -> Result<Client, Error> {
    let (client, connection) = tokio_postgres::connect(url, NoTls).await?;
    tokio::spawn(connection);
    Ok(client)
}

/// Adds a user, and returns the new id.
pub async fn add_user(client: &Client, email: &str) -> Result<i32, Error> {
    let insert = "insert into users (email) values ($1) returning id";
    client.query_one(insert, &[&email]).await?.try_get("id")
}

/// Closes a user's account.
pub async fn deactivate(client: &Client, id: i32) -> Result<(), Error> {
    let update = "update users set is_active = false where id = $1";
    client.execute(update, &[&id]).await?;
    Ok(())
}

/// Returns the addresses of the active users, oldest first.
pub async fn active_emails(client: &Client) -> Result<Vec<String>, Error> {
    let select = "select email from users where is_active order by id";
    let rows = client.query(select, &[]).await?;

    rows.iter().map(|row| row.try_get("email")).collect()
}
