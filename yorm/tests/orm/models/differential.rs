//! Random typed queries, each compared with plain SQL that is written here without the builder.

use yorm::model::{ModelQuery, Relation};
use yorm::prelude::*;
use yorm::sql::{Expr, Order};
use yorm::{Query, Result};

use super::{Post, Tag, User};
use crate::query::random::Random;

const CASES: usize = 80;
const USERS: i64 = 3;
const TAGS: i64 = 3;
const POSTS: i64 = 30;

/// Adds posts with many ties, of which some are deleted, and some have comments or tags.
async fn add_forum(db: &Db, random: &mut Random) -> Result<()> {
    User::create_many((0..USERS).map(|_| User::factory())).await?;
    Tag::create_many((0..TAGS).map(|_| Tag::factory())).await?;

    let mut posts = Vec::new();
    let mut comments = Vec::new();
    let mut links = Vec::new();
    for id in 1..=POSTS {
        posts.push(row! {
            "id" => id,
            "author_id" => random.draw(1..=USERS),
            "title" => random.draw("[abc]"),
            "views" => random.draw(0..5),
            "deleted_at" => (random.draw(0..4) == 0).then_some(DateTime::UNIX_EPOCH),
        });
        for _ in 0..random.draw(0..4) {
            comments.push(row! { "post_id" => id, "body" => random.draw("[xy]") });
        }
        for tag in (1..=TAGS).filter(|_| random.flip()) {
            links.push(row! { "post_id" => id, "tag_id" => tag });
        }
    }

    db.table("posts").insert(posts).await?;
    db.table("comments").insert(comments).await?;
    db.table("posts_tags").insert(links).await?;
    Ok(())
}

/// A condition on posts, typed and as SQL.
fn random_condition(random: &mut Random) -> (Expr, String) {
    let number = random.draw(0..4_i32);
    let title = random.draw("[abc]");
    let comments = "from comments c where c.post_id = posts.id";

    match random.draw(0..8) {
        0 => (Post::VIEWS.gt(number), format!("views > {number}")),
        1 => (Post::TITLE.eq(&title), format!("title = '{title}'")),
        2 => (
            Post::VIEWS.is_in([number, 4]),
            format!("views in ({number}, 4)"),
        ),
        3 => (
            Post::COMMENTS.exists(),
            format!("exists (select 1 {comments})"),
        ),
        4 => (
            Post::COMMENTS.count().eq(number),
            format!("(select count(*) {comments}) = {number}"),
        ),
        5 => (
            Post::TAGS.filter(Tag::ID.eq(i64::from(number))).exists(),
            format!("posts.id in (select post_id from posts_tags where tag_id = {number})"),
        ),
        6 => {
            let sql = format!("views = {number} or title = '{title}'");
            (raw(sql.clone()).expr(), sql)
        }
        _ => {
            let (condition, sql) = random_condition(random);
            (!condition, format!("not ({sql})"))
        }
    }
}

/// Random clauses for a query of posts.
struct Clauses {
    /// Each condition, and whether it is joined with `or`.
    filters: Vec<(Expr, bool)>,
    filter_sql: String,
    with_trashed: bool,
    /// Whether comments are joined, and the duplicates dropped.
    is_distinct_join: bool,
    order: Order,
    order_sql: &'static str,
}

/// Adds filters to any of the types that have the methods, which share no trait.
macro_rules! filtered {
    ($query:expr, $filters:expr) => {
        $filters
            .iter()
            .cloned()
            .fold($query, |query, (condition, is_or)| {
                if is_or {
                    query.or_filter(condition)
                } else {
                    query.filter(condition)
                }
            })
    };
}

/// Adds every clause but the filters.
macro_rules! shaped {
    ($query:expr, $clauses:expr) => {
        $query
            .when($clauses.with_trashed, |query| query.with_trashed())
            .when($clauses.is_distinct_join, |query| {
                query
                    .join("comments", col("comments.post_id").eq(col("posts.id")))
                    .distinct()
            })
            .order_by($clauses.order.clone())
            .order_by(Post::ID)
    };
}

impl Clauses {
    fn random(random: &mut Random) -> Self {
        let mut filters = Vec::new();
        let mut filter_sql = "1 = 1".to_owned();
        for position in 0..random.draw(0..4) {
            let (condition, sql) = random_condition(random);
            let is_or = random.flip();
            let operator = if is_or && position > 0 { "or" } else { "and" };

            filters.push((condition, is_or));
            filter_sql = format!("({filter_sql}) {operator} ({sql})");
        }

        let (order, order_sql) = match random.draw(0..3) {
            0 => (Post::VIEWS.asc(), "views"),
            1 => (Post::VIEWS.desc(), "views desc"),
            _ => (Post::TITLE.desc(), "title desc"),
        };

        Self {
            filters,
            filter_sql,
            with_trashed: random.draw(0..4) == 0,
            is_distinct_join: random.draw(0..3) == 0,
            order,
            order_sql,
        }
    }

    fn on_query(&self, query: ModelQuery<Post>) -> ModelQuery<Post> {
        filtered!(shaped!(query, self), self.filters)
    }

    /// Leaves the model's query after this many of the filters.
    fn on_plain_query(&self, query: ModelQuery<Post>, early: usize) -> Query {
        let (before, after) = self.filters.split_at(early);
        let plain =
            filtered!(shaped!(query, self), before).select((Post::ID, Post::VIEWS, Post::TITLE));

        filtered!(plain, after)
    }

    fn on_relation<M: Model, R>(&self, relation: Relation<M, R>) -> Relation<M, R>
    where
        R: yorm::model::Related<Model = Post>,
    {
        filtered!(shaped!(relation, self), self.filters)
    }

    /// The SQL for the ids of the posts that also meet `scope`.
    fn sql(&self, scope: &str) -> String {
        let mut conditions = vec![scope, &self.filter_sql];
        if !self.with_trashed {
            conditions.push("deleted_at is null");
        }
        if self.is_distinct_join {
            conditions.push("id in (select post_id from comments)");
        }

        let conditions = conditions.join(") and (");
        format!(
            "select id from posts where ({conditions}) order by {}, id",
            self.order_sql
        )
    }
}

fn by_author(id: i64) -> String {
    format!("author_id = {id}")
}

fn by_tag(id: i64) -> String {
    format!("id in (select post_id from posts_tags where tag_id = {id})")
}

/// All posts, or those of one author or one tag, with the condition in SQL.
async fn random_source(random: &mut Random) -> Result<(ModelQuery<Post>, String)> {
    let id = random.draw(1..=USERS.min(TAGS));

    Ok(match random.draw(0..3) {
        0 => (Post::query(), "1 = 1".to_owned()),
        1 => (
            User::find_or_fail(id).await?.related(User::POSTS),
            by_author(id),
        ),
        _ => (Tag::find_or_fail(id).await?.related(Tag::POSTS), by_tag(id)),
    })
}

async fn ids_by_keyset(query: ModelQuery<Post>, per_page: u64) -> Result<Vec<i64>> {
    let mut ids = Vec::new();
    let mut cursor = None;

    loop {
        let page = query.clone().keyset(cursor.as_ref(), per_page).await?;
        ids.extend(page.items.pluck(Post::ID)?);

        cursor = page.next;
        if cursor.is_none() {
            return Ok(ids);
        }
    }
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn queries_and_their_pages_agree_with_plain_sql(db: Db) -> Result<()> {
    let mut random = Random::new();
    add_forum(&db, &mut random).await?;

    for _ in 0..CASES {
        let (source, scope) = random_source(&mut random).await?;
        let clauses = Clauses::random(&mut random);
        let sql = clauses.sql(&scope);
        let expected: Vec<i64> = db.raw(&sql).all_as().await?;
        let total = expected.len() as u64;

        let query = clauses.on_query(source.clone());
        assert_eq!(
            query.clone().all().await?.pluck(Post::ID)?,
            expected,
            "{sql}"
        );
        assert_eq!(query.clone().count().await?, total, "{sql}");
        assert_eq!(query.clone().exists().await?, total > 0, "{sql}");

        let plain = clauses.on_plain_query(source, random.draw(0..=clauses.filters.len()));
        assert_eq!(plain.pluck::<i64>(Post::ID).await?, expected, "{sql}");

        let (number, size) = (random.draw(1..4_u64), random.draw(2..7_u64));
        let page_sql = format!("{sql} limit {size} offset {}", (number - 1) * size);
        let on_page: Vec<i64> = db.raw(&page_sql).all_as().await?;
        let page = query.clone().paginate(number, size).await?;
        assert_eq!(
            (page.items.pluck(Post::ID)?, page.total),
            (on_page, total),
            "{page_sql}"
        );

        assert_eq!(ids_by_keyset(query, size).await?, expected, "{sql}");
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn eager_loads_and_counts_agree_with_plain_sql(db: Db) -> Result<()> {
    let mut random = Random::new();
    add_forum(&db, &mut random).await?;

    for _ in 0..CASES {
        let clauses = Clauses::random(&mut random);
        let mut of_users = clauses.on_relation(User::POSTS);
        let mut of_tags = clauses.on_relation(Tag::POSTS);
        let mut slice = String::new();

        if random.flip() {
            let (limit, offset) = (random.draw(0..5_u64), random.draw(0..3_u64));
            of_users = of_users.limit(limit).offset(offset);
            of_tags = of_tags.limit(limit).offset(offset);
            slice = format!(" limit {limit} offset {offset}");
        }

        let mut loaded = Vec::new();
        for user in User::query()
            .with(of_users.clone())
            .with(of_users.counted())
            .all()
            .await?
        {
            loaded.push((
                by_author(user.id),
                user.posts.get()?.pluck(Post::ID)?,
                user.posts.count()?,
            ));
        }
        for tag in Tag::query()
            .with(of_tags.clone())
            .with(of_tags.counted())
            .all()
            .await?
        {
            loaded.push((
                by_tag(tag.id),
                tag.posts.get()?.pluck(Post::ID)?,
                tag.posts.count()?,
            ));
        }

        for (scope, ids, count) in loaded {
            let sql = clauses.sql(&scope) + &slice;
            let expected: Vec<i64> = db.raw(&sql).all_as().await?;

            assert_eq!(ids, expected, "{sql}");
            assert_eq!(count, expected.len() as u64, "{sql}");
        }
    }
    Ok(())
}
