//! Serves the blog on the database of `DATABASE_URL`.
//!
//! To try it on a temporary database: `yorm test exec -- cargo run`.

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = yorm::Environment::current()?.connect().await?;
    db.migrator(&blog::MIGRATIONS).latest().await?;
    db.set_default()?;

    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    println!("listening on http://{}", listener.local_addr()?);

    axum::serve(listener, blog::router()).await?;
    Ok(())
}
