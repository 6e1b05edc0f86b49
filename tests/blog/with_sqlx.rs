//! Database tests as a plain sqlx project writes them.

use sqlx::{PgConnection, PgPool, query, query_scalar};
use yorm_test::TestDb;

const NEW_USER: &str = "insert into users (email) values ('ada@example.com') returning id";

#[yorm_test::db]
async fn the_first_user_has_id_one(pool: PgPool) -> sqlx::Result<()> {
    assert_eq!(query_scalar::<_, i64>(NEW_USER).fetch_one(&pool).await?, 1);
    Ok(())
}

#[yorm_test::db(fixtures("users"))]
async fn an_email_is_used_once(pool: PgPool) {
    let error = query(NEW_USER).execute(&pool).await.unwrap_err();
    assert_eq!(
        error.as_database_error().unwrap().constraint(),
        Some("users_email_key")
    );
}

#[yorm_test::db(rollback, fixtures("users"))]
async fn posts_go_with_their_author(connection: &mut PgConnection) -> sqlx::Result<()> {
    query("insert into posts (author_id, title) values (1, 'Notes'), (2, 'Bugs')")
        .execute(&mut *connection)
        .await?;
    query("delete from users where id = 1")
        .execute(&mut *connection)
        .await?;
    assert_eq!(
        query_scalar::<_, String>("select title from posts")
            .fetch_all(connection)
            .await?,
        ["Bugs"]
    );
    Ok(())
}

#[yorm_test::db(fresh)]
async fn a_new_blog_has_one_category(db: TestDb) -> sqlx::Result<()> {
    let pool = PgPool::connect(db.url()).await?;
    assert_eq!(
        query_scalar::<_, String>("select name from categories")
            .fetch_all(&pool)
            .await?,
        ["General"]
    );
    Ok(())
}
