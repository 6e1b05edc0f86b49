//! Seeds.

use yorm::prelude::*;
use yorm::types::{JsonValue, json};
use yorm::{Manager, Result, SeedReport, Seeds};
use yorm_test::TestDb;

use crate::{folder, refused};

async fn seed(db: &Db, files: &[(&str, impl AsRef<[u8]>)]) -> Result<SeedReport> {
    let files = folder(files);
    db.seed(&Seeds::from_dir(files.path())).await
}

/// All rows, with a space between the columns and a comma between the rows.
async fn shown(db: &Db, table: &str, columns: &[&str]) -> Result<String> {
    let rows = db
        .table(table)
        .select(columns)
        .order_by(columns[0])
        .all()
        .await?;
    let show = |row: &Row| {
        (0..columns.len())
            .map(|index| {
                row.get::<Option<String>>(index)
                    .unwrap()
                    .unwrap_or("-".into())
            })
            .collect::<Vec<_>>()
            .join(" ")
    };
    Ok(rows.iter().map(show).collect::<Vec<_>>().join(", "))
}

const FORUM: [(&str, &str); 4] = [
    (
        "01_comments.yml",
        "- { post: Notes, body: Fine }\n- { post_id: '<Post[1]>', body: Good }",
    ),
    (
        "02-posts.csv",
        "author.name,title,views\nAda,Engines,\nBob,Notes,3\n",
    ),
    (
        "users.json",
        r#"[{ email: "b@example.com", name: "Bob", settings: { a: [1] } }, { "email": "a@example.com", "name": "Ada" },]"#,
    ),
    (
        "more.yaml",
        "profiles: [{ user: a@example.com, city: London }]\ncategories:\n- { name: Leaf, parent: Root }\n- { name: Root }",
    ),
];

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn rows_refer_to_each_other_and_a_second_run_gives_the_same(db: Db) -> Result<()> {
    for _ in 0..2 {
        assert_eq!(
            seed(&db, &FORUM)
                .await?
                .tables
                .iter()
                .map(|(_, rows)| rows)
                .sum::<u64>(),
            9
        );
        assert_eq!(
            shown(&db, "posts", &["id", "author_id", "views"]).await?,
            "1 2 0, 2 1 3"
        );
        assert_eq!(
            shown(&db, "comments", &["post_id", "body"]).await?,
            "1 Good, 2 Fine"
        );
        assert_eq!(shown(&db, "profiles", &["user_id"]).await?, "2");
        assert_eq!(
            shown(&db, "categories", &["id", "parent_id"]).await?,
            "1 2, 2 -"
        );
        assert_eq!(
            db.table("users")
                .order_by("id")
                .pluck::<Option<JsonValue>>("settings")
                .await?,
            [Some(json!({ "a": [1] })), None]
        );
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_application_inserts_after_seeds_with_ids(db: Db) -> Result<()> {
    seed(
        &db,
        &[
            ("tags.json", "[{ id: 7, name: 'a' }, { name: 'b' }]"),
            ("z.sql", "insert into tags (id, name) values (20, 'c')"),
        ],
    )
    .await?;
    db.table("tags").insert(row! { "name" => "d" }).await?;
    assert_eq!(shown(&db, "tags", &["id"]).await?, "7, 8, 20, 21");
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn a_mistake_names_the_file_and_the_row_and_changes_nothing(db: Db) -> Result<()> {
    seed(&db, &FORUM).await?;
    let cases: [(&str, &str, &[&str]); 12] = [
        (
            "posts.json",
            "[{ author: 'a@example.com', title: 'x' },\n{ titel: 'y' }]",
            &["posts.json:2", "row 2", "did you mean `title`"],
        ),
        (
            "comments.yml",
            "- { post: Nots, body: x }",
            &["comments.yml:1", "no row of posts", "Notes"],
        ),
        (
            "comments.yml",
            "- { post_id: '<Post[1]>', body: x }",
            &["no data file fills"],
        ),
        (
            "all.yml",
            "posts: [{ author_id: 1, title: x }, { author_id: 1, title: x }]\ncomments: [{ post: x, body: y }]",
            &["all.yml:2", "2 rows of posts"],
        ),
        (
            "comments.csv",
            "post_id,body\n1,a\nx,b",
            &["comments.csv:3", "not a whole number"],
        ),
        ("tags.csv", "name\na\nb\na", &["tags.csv:4", "row 3"]),
        ("tags.csv", "name;uses\na;1.000", &["may be 1000"]),
        ("tags.csv", "name\na,b", &["no column in the header"]),
        ("comments.csv", "\n", &["is empty"]),
        ("tag.json", "[]", &["did you mean `tags`"]),
        ("posts.json", "[]", &["rows of comments refer to it"]),
        (
            "a.sql",
            "delete from comments;\ndelete from nothing_here;",
            &["a.sql failed at line 2"],
        ),
    ];
    for (name, text, words) in cases {
        refused(seed(&db, &[(name, text)]).await, words);
        assert_eq!(
            shown(&db, "comments", &["post_id", "body"]).await?,
            "1 Good, 2 Fine"
        );
        assert_eq!(
            (
                db.table("posts").count().await?,
                db.table("tags").count().await?
            ),
            (2, 0)
        );
    }
    refused(
        seed(&db, &[("users.csv", "email,deleted_at\na,01/02/2024")]).await,
        &["day first or the month first"],
    );
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn csv_reads_as_spreadsheets_save_it(db: Db) -> Result<()> {
    let clean = "email,name,age,deleted_at\na,\"Zoë; \"\"Z\"\"\",1200,2024-02-13\n";
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let saved = [
        clean.into(),
 clean.replace(',', ", ").into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        utf16("Email\tName\tAge\tDeleted At\r\na\t\"Zoë; \"\"Z\"\"\"\t1 200\t2/13/2024\r\n"),
        b"sep=;\r\nemail;name;age;deleted_at;\r\n;;;;\r\na;\"Zo\xEB; \"\"Z\"\"\";1.200,00;13.02.2024;\r\n\r\n".to_vec(),
    ];
    for bytes in saved {
        seed(&db, &[("users.csv", bytes)]).await?;
        let row: (String, i64, DateTime<Utc>) = db
            .table("users")
            .select(["name", "age", "deleted_at"])
            .one()
            .await?;
        assert_eq!(
            row,
            (
                "Zoë; \"Z\"".into(),
                1200,
                "2024-02-13T00:00:00Z".parse().unwrap()
            )
        );
    }
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn an_environment_adds_its_seeds_and_one_can_run_alone(db: Db) -> Result<()> {
    let files = folder(&[
        ("tags.csv", "name\nshared"),
        ("staging/tags.csv", "name\nstaging"),
        ("staging/users.csv", "email\na"),
        ("README.md", ""),
    ]);
    let seeds = Seeds::from_dir(files.path()).with("z_count", async |db| {
        db.table("tags").increment("uses", 1).await.map(drop)
    });
    let spawned = (db.clone(), seeds.clone());
    tokio::spawn(async move { spawned.0.seed(&spawned.1).await })
        .await
        .unwrap()?;
    assert_eq!(shown(&db, "tags", &["name", "uses"]).await?, "shared 1");
    assert_eq!(
        db.seed(&seeds.clone().environment("staging").only("tags"))
            .await?
            .seeds,
        ["tags.csv"]
    );
    assert_eq!(
        (
            shown(&db, "tags", &["name", "uses"]).await?,
            db.table("users").count().await?
        ),
        ("staging 0".into(), 0)
    );
    refused(db.seed(&seeds.only("tag")).await, &["no seed `tag`"]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrator = "crate::FORUM")]
async fn the_manager_populates(test: TestDb) -> Result<()> {
    Manager::new(test.url())?
        .populate(&Seeds::from_dir(folder(&FORUM).path()))
        .await?;
    assert_eq!(test.db().table("comments").count().await?, 2);
    Ok(())
}

#[yorm_test::db(
    rollback,
    engines(postgres, mysql, sqlite),
    migrator = "crate::FORUM",
    fixtures("posts.yml", "users.csv")
)]
async fn data_files_are_fixtures(db: Db) -> Result<()> {
    assert_eq!(
        shown(&db, "posts", &["title", "author_id"]).await?,
        "Notes 2"
    );
    Ok(())
}

#[yorm_test::db(engines(mysql), migrator = "crate::FORUM")]
async fn mysqls_own_ways_change_no_seeded_value_and_no_other_database(test: TestDb) -> Result<()> {
    let db = test.db();
    refused(
        seed(&db, &[("tags.csv", "id,name\n0,a")]).await,
        &["in place of 0"],
    );
    db.raw("alter table categories add seen datetime on update current_timestamp")
        .await?;
    seed(
        &db,
        &[(
            "categories.csv",
            "name,parent,seen\nLeaf,Root,2020-01-01\nRoot,,",
        )],
    )
    .await?;
    assert_eq!(
        shown(&db, "categories", &["id", "seen"]).await?,
        "1 2020-01-01 00:00:00, 2 -"
    );
    let other = TestDb::builder()
        .engine(db.engine())
        .isolation(yorm_test::Isolation::Fresh)
        .migrations(yorm::Migrations::none())
        .create()
        .await?;
    let create = "create table marks (id bigint unsigned, foreign key (id) references ?? (id) on delete cascade); insert into marks values (1)";
    other
        .db()
        .raw(create)
        .bind(format!("{}.categories", test.name()))
        .await?;
    refused(
        seed(&db, &[("categories.json", "[]")]).await,
        &[".marks refer to it"],
    );
    other.db().schema().drop_table("marks").await
}
