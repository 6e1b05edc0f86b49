//! A list of users, as an actix-web service that is configured by host and port.

use std::io;
use std::net::TcpListener;

use actix_web::dev::Server;
use actix_web::error::{ErrorConflict, ErrorInternalServerError};
use actix_web::{App, HttpResponse, HttpServer, get, post, web};
use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;

/// Where the service's database is.
pub struct DatabaseSettings {
    pub host: String,
    pub port: u16,
    pub username: String,
    pub password: String,
    pub name: String,
}

impl DatabaseSettings {
    fn connect_options(&self) -> PgConnectOptions {
        PgConnectOptions::new()
            .host(&self.host)
            .port(self.port)
            .username(&self.username)
            .password(&self.password)
            .database(&self.name)
    }
}

/// Makes the server, which runs when it is awaited or spawned.
pub fn run(listener: TcpListener, database: &DatabaseSettings) -> io::Result<Server> {
    let pool = web::Data::new(PgPool::connect_lazy_with(database.connect_options()));
    let app = move || App::new().app_data(pool.clone()).configure(routes);

    Ok(HttpServer::new(app).listen(listener)?.run())
}

/// Adds the handlers. They need a `web::Data<PgPool>`.
pub fn routes(config: &mut web::ServiceConfig) {
    config.service(add_user).service(list_users);
}

#[post("/users")]
async fn add_user(pool: web::Data<PgPool>, email: String) -> actix_web::Result<HttpResponse> {
    let inserted = sqlx::query("insert into users (email) values ($1) on conflict do nothing")
        .bind(email)
        .execute(pool.get_ref())
        .await
        .map_err(ErrorInternalServerError)?;

    if inserted.rows_affected() == 0 {
        return Err(ErrorConflict("that address is taken"));
    }
    Ok(HttpResponse::Created().finish())
}

#[get("/users")]
async fn list_users(pool: web::Data<PgPool>) -> actix_web::Result<String> {
    let emails: Vec<String> = sqlx::query_scalar("select email from users order by id")
        .fetch_all(pool.get_ref())
        .await
        .map_err(ErrorInternalServerError)?;

    Ok(emails.join("\n"))
}
