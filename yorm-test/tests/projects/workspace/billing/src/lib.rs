//! A second crate, with migrations of its own.

#[cfg(test)]
mod e2e {
    const TABLES: &str = r"
        select tablename::text
        from pg_tables
        where schemaname = 'public'
        order by tablename";

    #[yorm_test::db]
    async fn has_its_own_tables(db: yorm_test::TestDb, pool: sqlx::PgPool) {
        let tables: Vec<String> = sqlx::query_scalar(TABLES).fetch_all(&pool).await.unwrap();
        assert_eq!(tables, ["_sqlx_migrations", "invoices"]);

        println!("billing is {:?}", db.isolation());
    }
}
