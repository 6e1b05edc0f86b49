pub(crate) async fn up(db: &yorm::Db) -> yorm::Result<()> {
    db.raw("create table goods (shop_id integer not null references shops (id), price float not null)")
        .await
        .map(drop)
}

pub(crate) async fn down(db: &yorm::Db) -> yorm::Result<()> {
    db.schema().drop_table("goods").await
}
