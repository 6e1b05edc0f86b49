//! A second crate, with migrations of its own.

#[cfg(test)]
mod e2e {
    #[yorm_test::db]
    async fn has_its_own_tables(db: yorm_test::TestDb, pool: sqlx::PgPool) {
        let tables = sqlx::query_scalar::<_, String>("select tablename::text from pg_tables where schemaname = 'public' order by tablename");
        assert_eq!(tables.fetch_all(&pool).await.unwrap(), ["_sqlx_migrations", "invoices"]);
        println!("billing is {:?}", db.isolation());
    }
}
