//! Records that have a parent of their own model.

use yorm::Result;
use yorm::model::ModelQuery;
use yorm::prelude::*;

use super::Category;

/// Creates these categories, and returns the first:
///
/// ```text
/// 1 ─┬─ 2 ─── 3
///    └─ 4
/// 5
/// ```
async fn create_tree() -> Result<Category> {
    for parent_id in [None, Some(1), Some(2), Some(1), None] {
        Category::factory().parent_id(parent_id).await?;
    }
    Category::find_or_fail(1).await
}

async fn ids(query: ModelQuery<Category>) -> Result<Vec<i64>> {
    query.order_by(Category::ID).pluck(Category::ID).await
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn roots_have_no_parent() -> Result<()> {
    create_tree().await?;

    assert_eq!(ids(Category::roots()).await?, [1, 5]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn children_are_one_level_down() -> Result<()> {
    let root = create_tree().await?;

    assert_eq!(ids(root.children()).await?, [2, 4]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_or_filter_does_not_reach_beyond_the_children() -> Result<()> {
    let root = create_tree().await?;

    let children = root
        .children()
        .filter(Category::ID.eq(2))
        .or_filter(Category::ID.eq(5));

    assert_eq!(ids(children).await?, [2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn descendants_are_on_every_level_down() -> Result<()> {
    let root = create_tree().await?;

    assert_eq!(ids(root.descendants()).await?, [2, 3, 4]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn ancestors_come_nearest_first() -> Result<()> {
    create_tree().await?;
    let leaf = Category::find_or_fail(3).await?;

    assert_eq!(leaf.ancestors().await?.pluck(Category::ID)?, [2, 1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_cycle_ends_a_walk() -> Result<()> {
    let mut root = create_tree().await?;
    let leaf = Category::find_or_fail(3).await?;

    root.parent_id = Some(leaf.id);
    root.save().await?;

    assert_eq!(ids(root.descendants()).await?, [2, 3, 4]);
    assert_eq!(leaf.ancestors().await?.pluck(Category::ID)?, [2, 1]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_model_is_filtered_by_its_relation_to_itself() -> Result<()> {
    create_tree().await?;

    let with_branches = Category::query().filter(Category::BRANCHES.exists());

    assert_eq!(ids(with_branches).await?, [1, 2]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_relation_to_the_same_model_can_be_nested() -> Result<()> {
    create_tree().await?;
    let mut leaf = Category::find_or_fail(3).await?;

    leaf.load(Category::PARENT.with(Category::PARENT)).await?;

    let parent = leaf.parent.get()?.unwrap();
    assert_eq!(parent.parent.get()?.unwrap().id, 1);
    Ok(())
}
