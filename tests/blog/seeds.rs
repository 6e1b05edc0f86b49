//! The files in `seeds`.

use yorm::prelude::*;

#[yorm_test::db]
async fn the_seeds_give_each_product_its_merchant(db: Db) -> yorm::Result<()> {
    db.seed(&yorm::Seeds::from_dir("seeds")).await?;

    let cities: Vec<String> = db
        .table("products")
        .join("merchants", col("merchants.id").eq(col("merchant_id")))
        .filter(col("price").gt(10))
        .order_by("price")
        .pluck("city")
        .await?;

    assert_eq!(cities, ["Leeds", "Bergen"]);
    Ok(())
}
