//! The service, over HTTP. The server is a task of the test, and so uses the test's database.

use std::net::SocketAddr;

use blog::models::{Category, Post, User};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use yorm::prelude::*;
use yorm::types::{JsonValue, json};

struct Blog(SocketAddr);

struct Reply {
    status: u16,
    etag: Option<String>,
    body: JsonValue,
}

impl Blog {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        tokio::spawn(axum::serve(listener, blog::router()).into_future());
        Self(address)
    }

    async fn send(&self, line: &str, etag: Option<&str>, body: JsonValue) -> Reply {
        let (condition, body) = (
            etag.map(|etag| format!("if-match: {etag}\r\n"))
                .unwrap_or_default(),
            body.to_string(),
        );
        let request = format!(
            "{line} HTTP/1.0\r\n{condition}content-type: application/json\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        let (mut stream, mut reply) = (TcpStream::connect(self.0).await.unwrap(), String::new());
        stream.write_all(request.as_bytes()).await.unwrap();
        stream.read_to_string(&mut reply).await.unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        let etag = head
            .lines()
            .find_map(|line| line.strip_prefix("etag: "))
            .map(str::to_owned);
        Reply {
            status: head[9..12].parse().unwrap(),
            etag,
            body: body.parse().unwrap_or_default(),
        }
    }

    async fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), None, json!(null)).await
    }
}

#[yorm_test::db]
async fn a_post_and_its_new_categories_are_created_together_or_not_at_all() -> yorm::Result<()> {
    let (blog, ada) = (Blog::start().await, User::factory().await?);
    let post = |categories: [&str; 2]| {
        blog.send(
            "POST /posts",
            None,
            json!({ "author_id": ada.id, "title": "Notes", "categories": categories }),
        )
    };
    assert_eq!(post(["Lost", ""]).await.status, 422);
    assert_eq!((Post::count().await?, Category::count().await?), (0, 1));
    let created = post(["Rust", "General"]).await;
    assert_eq!(
        (created.status, &created.body["categories"][1]["name"]),
        (201, &json!("Rust"))
    );
    assert_eq!(Category::count().await?, 2);
    Ok(())
}

#[yorm_test::db]
async fn an_update_from_an_old_version_gets_412() -> yorm::Result<()> {
    let blog = Blog::start().await;
    Post::factory().await?;
    let etag = blog.get("/posts/1").await.etag;
    let retitle = |etag, title| blog.send("PATCH /posts/1", etag, json!({ "title": title }));
    assert_eq!(retitle(None, "Blind").await.status, 428);
    let first = retitle(etag.as_deref(), "First").await;
    assert_eq!(
        (
            first.status,
            retitle(etag.as_deref(), "Second").await.status
        ),
        (200, 412)
    );
    let shown = blog.get("/posts/1").await;
    assert_eq!(
        (shown.etag, &shown.body["title"]),
        (first.etag, &json!("First"))
    );
    Ok(())
}

#[yorm_test::db(rollback)]
async fn a_user_signs_up_once_and_is_gone_after_leaving() {
    let blog = Blog::start().await;
    let sign_up = |fields| blog.send("POST /users", None, fields);
    assert_eq!(
        sign_up(json!({ "email": "ada@example.com", "password_hash": "x" }))
            .await
            .status,
        422
    );
    let ada = sign_up(json!({ "email": "ada@example.com" })).await;
    assert_eq!((ada.status, ada.body.get("password_hash")), (201, None));
    assert_eq!(
        sign_up(json!({ "email": "ada@example.com" })).await.status,
        409
    );
    assert_eq!(
        blog.send("DELETE /users/1", ada.etag.as_deref(), json!(null))
            .await
            .status,
        204
    );
    assert_eq!(blog.get("/users/1").await.status, 404);
}

#[yorm_test::db]
async fn a_page_of_posts_takes_three_queries() -> yorm::Result<()> {
    let blog = Blog::start().await;
    let posts = Post::create_many([(); 25].map(|()| Post::factory())).await?;
    posts[3].links(Post::CATEGORIES).attach([1]).await?;
    let first = yorm_test::assert_queries(3, blog.get("/posts")).await.body;
    let second = blog
        .get(&format!("/posts?after={}", first["next"].as_str().unwrap()))
        .await
        .body;
    assert_eq!(
        (
            &first["items"][0]["id"],
            &second["items"][0]["id"],
            &second["next"]
        ),
        (&json!(25), &json!(5), &json!(null))
    );
    assert_eq!(
        blog.get("/posts?category=General").await.body["items"][0]["id"],
        4
    );
    Ok(())
}

#[yorm_test::db]
async fn the_seeds_give_each_product_its_merchant(db: Db) -> yorm::Result<()> {
    db.seed(&yorm::Seeds::from_dir("seeds")).await?;
    let sellers = db
        .table("products")
        .join("merchants", col("merchants.id").eq(col("merchant_id")));
    assert_eq!(
        sellers
            .filter(col("price").gt(10))
            .order_by("price")
            .pluck::<String>("city")
            .await?,
        ["Leeds", "Bergen"]
    );
    Ok(())
}
