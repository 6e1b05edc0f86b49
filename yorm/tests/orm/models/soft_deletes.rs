//! Records that are marked as deleted.

use yorm::Result;
use yorm::model::ModelQuery;
use yorm::prelude::*;

use super::User;

/// Creates the users `a`, `b` and `c`, and deletes `a`.
async fn create_users_and_delete_a() -> Result<Vec<User>> {
    let drafts = ["a", "b", "c"].map(|email| User::create().email(email));
    let mut users = User::create_many(drafts).await?;

    users[0].delete().await?;
    Ok(users)
}

fn a_or_b() -> ModelQuery<User> {
    User::query()
        .filter(User::EMAIL.eq("a"))
        .or_filter(User::EMAIL.eq("b"))
        .order_by(User::ID)
}

async fn emails(query: ModelQuery<User>) -> Result<Vec<String>> {
    query.pluck(User::EMAIL).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_or_filter_does_not_reveal_deleted_records() -> Result<()> {
    create_users_and_delete_a().await?;

    assert_eq!(emails(a_or_b()).await?, ["b"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_query_for_deleted_records_keeps_its_other_filters() -> Result<()> {
    create_users_and_delete_a().await?;

    assert_eq!(emails(a_or_b().with_trashed()).await?, ["a", "b"]);
    assert_eq!(emails(a_or_b().only_trashed()).await?, ["a"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_deleted_record_is_trashed_and_is_not_found() -> Result<()> {
    let users = create_users_and_delete_a().await?;

    assert!(users[0].is_trashed());
    assert!(User::find(1).await?.is_none());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_second_delete_keeps_the_time_of_the_first() -> Result<()> {
    let mut users = create_users_and_delete_a().await?;
    let first_time = users[0].deleted_at;

    users[0].delete().await?;

    assert_eq!(users[0].deleted_at, first_time);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_restored_record_can_be_deleted_again_by_query() -> Result<()> {
    let mut users = create_users_and_delete_a().await?;

    users[0].restore().await?;

    assert_eq!(a_or_b().delete().await?, 2);
    assert_eq!(User::count().await?, 1);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_restore_by_query_takes_the_deleted_records_that_match() -> Result<()> {
    create_users_and_delete_a().await?;
    a_or_b().delete().await?;

    let b_and_c = User::query().filter(User::ID.ge(2));

    assert_eq!(b_and_c.restore().await?, 1);
    assert_eq!(emails(a_or_b()).await?, ["b"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn force_delete_removes_the_row() -> Result<()> {
    let mut users = create_users_and_delete_a().await?;

    users[2].force_delete().await?;
    assert_eq!(User::query().only_trashed().force_delete().await?, 1);

    assert_eq!(emails(User::query().with_trashed()).await?, ["b"]);
    Ok(())
}
