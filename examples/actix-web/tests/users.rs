//! Every test adds the same address, which a shared database would refuse.

use std::net::TcpListener;

use actix_web::{App, rt, test, web};
use actix_web_example::{DatabaseSettings, routes, run};
use reqwest::{Client, StatusCode};
use sqlx::PgPool;
use yorm_test::{FromTestDb, TestDb};

struct TestApp {
    users_url: String,
    client: Client,
}

impl TestApp {
    async fn add_user(&self, email: &str) -> StatusCode {
        let request = self.client.post(&self.users_url).body(email.to_owned());
        request.send().await.unwrap().status()
    }

    async fn list_users(&self) -> String {
        let response = self.client.get(&self.users_url).send().await.unwrap();
        response.text().await.unwrap()
    }
}

fn spawn_app(database: &DatabaseSettings) -> TestApp {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    rt::spawn(run(listener, database).unwrap());

    TestApp {
        users_url: format!("http://{address}/users"),
        client: Client::builder().no_proxy().build().unwrap(),
    }
}

impl FromTestDb for TestApp {
    async fn from_test_db(db: &TestDb) -> yorm_test::Result<Self> {
        let endpoint = db.endpoint()?;

        Ok(spawn_app(&DatabaseSettings {
            host: endpoint.host,
            port: endpoint.port,
            username: endpoint.user,
            password: endpoint.password,
            name: endpoint.database,
        }))
    }
}

#[yorm_test::db]
async fn a_new_user_is_listed(app: TestApp) {
    assert_eq!(app.add_user("ada@example.com").await, StatusCode::CREATED);
    assert_eq!(app.list_users().await, "ada@example.com");
}

#[yorm_test::db]
async fn an_address_is_taken_only_once(app: TestApp) {
    assert_eq!(app.add_user("ada@example.com").await, StatusCode::CREATED);
    assert_eq!(app.add_user("ada@example.com").await, StatusCode::CONFLICT);
}

#[yorm_test::db]
async fn a_new_user_is_stored(app: TestApp, pool: PgPool) -> sqlx::Result<()> {
    app.add_user("ada@example.com").await;

    let select = sqlx::query_scalar("select email from users");
    let emails: Vec<String> = select.fetch_all(&pool).await?;
    assert_eq!(emails, ["ada@example.com"]);
    Ok(())
}

#[yorm_test::db]
#[actix_web::test]
async fn a_handler_runs_without_a_server(pool: PgPool) {
    let app = App::new().app_data(web::Data::new(pool)).configure(routes);
    let service = test::init_service(app).await;

    let request = test::TestRequest::post()
        .uri("/users")
        .set_payload("ada@example.com");
    let response = request.send_request(&service).await;

    assert_eq!(response.status(), 201);
    assert!(rt::System::is_registered());
}
