//! Database tests as a plain sqlx project writes them.

use sqlx::{PgConnection, PgPool, query, query_scalar};
use yorm_test::TestDb;

const NEW_USER: &str = "insert into users (email) values ('ada@example.com') returning id";

#[yorm_test::db]
async fn the_first_user_has_id_one(pool: PgPool) -> sqlx::Result<()> {
    let id: i64 = query_scalar(NEW_USER).fetch_one(&pool).await?;

    assert_eq!(id, 1);
    Ok(())
}

#[yorm_test::db(fixtures("users"))]
async fn an_email_is_used_once(pool: PgPool) {
    let error = query(NEW_USER).execute(&pool).await.unwrap_err();

    let constraint = error.as_database_error().unwrap().constraint();
    assert_eq!(constraint, Some("users_email_key"));
}

#[yorm_test::db(rollback, fixtures("users"))]
async fn posts_go_with_their_author(connection: &mut PgConnection) -> sqlx::Result<()> {
    query("insert into posts (author_id, title) values (1, 'Notes'), (2, 'Bugs')")
        .execute(&mut *connection)
        .await?;

    query("delete from users where id = 1")
        .execute(&mut *connection)
        .await?;

    let titles: Vec<String> = query_scalar("select title from posts")
        .fetch_all(connection)
        .await?;
    assert_eq!(titles, ["Bugs"]);
    Ok(())
}

#[yorm_test::db(fresh)]
async fn a_new_blog_has_one_category(db: TestDb) -> sqlx::Result<()> {
    let pool = PgPool::connect(db.url()).await?;

    let names: Vec<String> = query_scalar("select name from categories")
        .fetch_all(&pool)
        .await?;

    assert_eq!(names, ["General"]);
    Ok(())
}
