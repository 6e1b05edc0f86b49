//! The clauses that plain queries share with the queries and the relations of models.

/// Defines `filter`, `join`, `order_by` and the rest inside an `impl` block, whose type must have
/// `fn query(&mut self) -> &mut Query`.
///
/// They are not in a trait, so that users need no import. The documentation appears on every such
/// type, so it must be true of all of them.
macro_rules! clause_methods {
    () => {
        /// Runs the query on this database, or in this transaction.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let transaction = db.begin().await?;
        /// table("posts").on(&transaction).delete().await?;
        /// transaction.rollback().await?;
        ///
        /// assert_eq!(table("posts").on(&db).count().await?, 3);
        /// # Ok(()) });
        /// ```
        pub fn on(mut self, db: &$crate::Db) -> Self {
            self.query().db = Some(db.clone());
            self
        }

        /// Keeps the rows where this condition holds, as well as all that came before it.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # use example_db::Post;
        /// # example_db::run(async |db| {
        /// let rows = db
        ///     .table("posts")
        ///     .filter(col("author_id").eq(1))
        ///     .filter(col("draft").eq(false));
        /// assert_eq!(rows.count().await?, 1);
        ///
        /// // A model's columns also check the type of the value.
        /// let records = Post::query().filter(Post::AUTHOR_ID.eq(1));
        /// assert_eq!(records.count().await?, 2);
        /// # Ok(()) });
        /// ```
        pub fn filter(mut self, condition: impl $crate::sql::Condition) -> Self {
            self.query().select.and_where(condition.into_condition());
            self
        }

        /// Keeps the rows where this condition holds, or else all that came before it.
        ///
        /// So `.filter(a).or_filter(b).filter(c)` is `(a or b) and c`.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let posts = db
        ///     .table("posts")
        ///     .filter(col("draft").eq(true))
        ///     .or_filter(col("views").gt(20));
        /// assert_eq!(posts.count().await?, 2);
        /// # Ok(()) });
        /// ```
        pub fn or_filter(mut self, condition: impl $crate::sql::Condition) -> Self {
            self.query().select.or_where(condition.into_condition());
            self
        }

        /// Applies `build` to the query if `condition` is true. Use it for optional filters.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let show_drafts = false;
        ///
        /// let posts = db
        ///     .table("posts")
        ///     .when(!show_drafts, |query| query.filter(col("draft").eq(false)));
        /// assert_eq!(posts.count().await?, 2);
        /// # Ok(()) });
        /// ```
        pub fn when(self, condition: bool, build: impl FnOnce(Self) -> Self) -> Self {
            if condition { build(self) } else { self }
        }

        /// Applies `build` to the query and the value, if there is a value.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let author_id = Some(2);
        ///
        /// let posts = db
        ///     .table("posts")
        ///     .when_some(author_id, |query, id| query.filter(col("author_id").eq(id)));
        /// assert_eq!(posts.count().await?, 1);
        /// # Ok(()) });
        /// ```
        pub fn when_some<V>(self, value: Option<V>, build: impl FnOnce(Self, V) -> Self) -> Self {
            match value {
                Some(value) => build(self, value),
                None => self,
            }
        }

        /// Applies a function to the query. Use it for clauses that many queries share.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// fn published(query: yorm::Query) -> yorm::Query {
        ///     query.filter(col("draft").eq(false))
        /// }
        ///
        /// assert_eq!(db.table("posts").apply(published).count().await?, 2);
        /// # Ok(()) });
        /// ```
        pub fn apply(self, build: impl FnOnce(Self) -> Self) -> Self {
            build(self)
        }

        /// `join`: pairs each row with every row of `table` for which `on` holds.
        ///
        /// The table may be a name, `name as alias`, a subquery with an alias, or raw SQL.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let by_bob = db
        ///     .table("posts")
        ///     .join("users", col("users.id").eq(col("posts.author_id")))
        ///     .filter(col("users.name").eq("Bob"));
        /// assert_eq!(by_bob.pluck::<String>("posts.title").await?, ["Rust"]);
        /// # Ok(()) });
        /// ```
        pub fn join(
            self,
            table: impl $crate::sql::IntoColumn,
            on: impl $crate::sql::Condition,
        ) -> Self {
            self.join_on($crate::sql::JoinKind::Inner, table, on)
        }

        /// `left join`: like [`join`](Self::join), but keeps a row that has no match in `table`,
        /// with NULL in that table's columns.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let without_posts = db
        ///     .table("users")
        ///     .left_join("posts", col("posts.author_id").eq(col("users.id")))
        ///     .filter(col("posts.id").is_null());
        /// assert_eq!(without_posts.count().await?, 1);
        /// # Ok(()) });
        /// ```
        pub fn left_join(
            self,
            table: impl $crate::sql::IntoColumn,
            on: impl $crate::sql::Condition,
        ) -> Self {
            self.join_on($crate::sql::JoinKind::Left, table, on)
        }

        /// `right join`: like [`join`](Self::join), but keeps the rows of `table` that have no
        /// match.
        pub fn right_join(
            self,
            table: impl $crate::sql::IntoColumn,
            on: impl $crate::sql::Condition,
        ) -> Self {
            self.join_on($crate::sql::JoinKind::Right, table, on)
        }

        /// `full join`: like [`join`](Self::join), but keeps the rows on either side that have no
        /// match. MySQL refuses it.
        pub fn full_join(
            self,
            table: impl $crate::sql::IntoColumn,
            on: impl $crate::sql::Condition,
        ) -> Self {
            self.join_on($crate::sql::JoinKind::Full, table, on)
        }

        /// `cross join`: pairs each row with every row of `table`.
        pub fn cross_join(mut self, table: impl $crate::sql::IntoColumn) -> Self {
            let select = &mut self.query().select;
            select.add_join($crate::sql::JoinKind::Cross, table.into_column(), None);
            self
        }

        fn join_on(
            mut self,
            kind: $crate::sql::JoinKind,
            table: impl $crate::sql::IntoColumn,
            on: impl $crate::sql::Condition,
        ) -> Self {
            let select = &mut self.query().select;
            select.add_join(kind, table.into_column(), Some(on.into_condition()));
            self
        }

        /// Leaves out repeated rows.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let authors = db.table("posts").select("author_id").distinct();
        /// assert_eq!(authors.count().await?, 2);
        /// # Ok(()) });
        /// ```
        pub fn distinct(mut self) -> Self {
            self.query().select.distinct = Some(Vec::new());
            self
        }

        /// `group by`: makes one row of all those that are equal in these columns.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let posts_per_author: Vec<(i64, u64)> = db
        ///     .table("posts")
        ///     .select(("author_id", yorm::sql::count("*")))
        ///     .group_by("author_id")
        ///     .order_by("author_id")
        ///     .all_as()
        ///     .await?;
        /// assert_eq!(posts_per_author, [(1, 2), (2, 1)]);
        /// # Ok(()) });
        /// ```
        pub fn group_by(mut self, columns: impl $crate::sql::IntoColumns) -> Self {
            self.query().select.groups.extend(columns.into_columns());
            self
        }

        /// Keeps the groups where this condition holds, as well as any earlier `having`.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let popular_authors = db
        ///     .table("posts")
        ///     .group_by("author_id")
        ///     .having(yorm::sql::sum("views").gt(20));
        /// assert_eq!(popular_authors.pluck::<i64>("author_id").await?, [2]);
        /// # Ok(()) });
        /// ```
        pub fn having(mut self, condition: impl $crate::sql::Condition) -> Self {
            self.query().select.and_having(condition.into_condition());
            self
        }

        /// Orders the rows by a column, from the least value, or by an
        /// [`Order`](crate::sql::Order). Call it again to break ties.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let posts = db
        ///     .table("posts")
        ///     .order_by(col("author_id").desc())
        ///     .order_by("views");
        /// assert_eq!(posts.pluck::<i64>("id").await?, [3, 2, 1]);
        /// # Ok(()) });
        /// ```
        pub fn order_by(mut self, order: impl $crate::sql::IntoOrder) -> Self {
            self.query().select.orders.push(order.into_order());
            self
        }

        /// Forgets every `order_by` so far.
        pub fn unordered(mut self) -> Self {
            self.query().select.orders.clear();
            self
        }

        /// Takes at most this many rows.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let second = db.table("posts").order_by("id").offset(1).limit(1);
        /// assert_eq!(second.pluck::<String>("title").await?, ["Notes"]);
        /// # Ok(()) });
        /// ```
        pub fn limit(mut self, rows: u64) -> Self {
            self.query().select.limit = Some(rows);
            self
        }

        /// Skips this many rows. It needs no [`limit`](Self::limit), on any engine.
        pub fn offset(mut self, rows: u64) -> Self {
            self.query().select.offset = Some(rows);
            self
        }

        /// Locks the rows against writes and other locks, until the transaction ends.
        ///
        /// On SQLite it adds nothing, since a transaction there locks the whole database.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let hello = || db.table("posts").filter(col("id").eq(1));
        ///
        /// let changed = db
        ///     .transaction(async {
        ///         let views: i64 = hello().select("views").for_update().one().await?;
        ///         hello().update(row! { "views" => views * 2 }).await
        ///     })
        ///     .await?;
        /// assert_eq!(changed, 1);
        /// # Ok(()) });
        /// ```
        pub fn for_update(mut self) -> Self {
            let lock = self.query().select.lock.get_or_insert_default();
            lock.strength = $crate::sql::LockStrength::Update;
            self
        }

        /// Like [`for_update`](Self::for_update), but others may hold the same kind of lock.
        pub fn for_share(mut self) -> Self {
            let lock = self.query().select.lock.get_or_insert_default();
            lock.strength = $crate::sql::LockStrength::Share;
            self
        }

        /// Leaves out the rows that others have locked, instead of waiting for them. By itself it
        /// locks as [`for_update`](Self::for_update) does. SQLite refuses it.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// let next_job = table("jobs").limit(1).skip_locked();
        ///
        /// let sql = next_job.to_sql(yorm::Engine::Postgres)?;
        /// assert!(sql.text.ends_with("limit 1 for update skip locked"));
        /// # Ok::<(), yorm::Error>(())
        /// ```
        pub fn skip_locked(mut self) -> Self {
            let lock = self.query().select.lock.get_or_insert_default();
            lock.wait = $crate::sql::LockWait::Skip;
            self
        }

        /// Fails if others have locked a row, instead of waiting for it. By itself it locks as
        /// [`for_update`](Self::for_update) does. SQLite refuses it.
        pub fn no_wait(mut self) -> Self {
            let lock = self.query().select.lock.get_or_insert_default();
            lock.wait = $crate::sql::LockWait::NoWait;
            self
        }

        /// `with`: names a query that this one can use as a table.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let published = table("posts").filter(col("draft").eq(false));
        ///
        /// let query = db.table("published").with_cte("published", published);
        /// assert_eq!(query.count().await?, 2);
        /// # Ok(()) });
        /// ```
        pub fn with_cte(
            mut self,
            name: impl Into<String>,
            query: impl Into<$crate::Query>,
        ) -> Self {
            self.query().select.ctes.push($crate::sql::Cte {
                name: name.into().into(),
                is_recursive: false,
                query: query.into().select,
            });
            self
        }

        /// `with recursive`: names a query that uses itself. Write it as the first rows,
        /// `union_all`, and the step that gives the next rows.
        ///
        /// ```
        /// # use yorm::prelude::*;
        /// # example_db::run(async |db| {
        /// let first = yorm::select(val(1).alias("n"));
        /// let step = table("numbers").select(col("n") + 1).filter(col("n").lt(3));
        ///
        /// let query = db
        ///     .table("numbers")
        ///     .with_recursive_cte("numbers", first.union_all(step));
        /// assert_eq!(query.pluck::<i64>("n").await?, [1, 2, 3]);
        /// # Ok(()) });
        /// ```
        pub fn with_recursive_cte(
            mut self,
            name: impl Into<String>,
            query: impl Into<$crate::Query>,
        ) -> Self {
            self.query().select.ctes.push($crate::sql::Cte {
                name: name.into().into(),
                is_recursive: true,
                query: query.into().select,
            });
            self
        }
    };
}

pub(crate) use clause_methods;
