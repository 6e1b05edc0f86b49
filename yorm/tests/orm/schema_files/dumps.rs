//! For a schema written in SQL, the plan for its dump is empty, and an empty database takes it.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use yorm::prelude::*;
use yorm::{Engine, Migrations, Result, SchemaFile};
use yorm_test::TestDb;

use super::{apply, inspect, parse_json};

const CASES: usize = 5;

/// What the pieces refer to.
const PARENT: &str = "
    create table parent (id bigint primary key, x int not null, y int not null, unique (x, y))";

/// Pieces of a schema that do not depend on each other. `@` stands for the name of a table.
const PORTABLE: &[&str] = &[
    "create table @ (a int, b int, c int); create index @_1 on @ (a, b desc);
     create unique index @_2 on @ (a, c); create unique index @_3 on @ (a, b, c)",
    "create table @ (a int not null, b int not null, primary key (b, a))",
    "create table @ (a smallint default 3, b numeric(10, 2) default 1.5, c char(3) default 'x')",
    "create table @ (a int, b int, foreign key (a, b) references parent (x, y))",
    "create table @ (_id int primary key, a int, _b int, unique (a, _b));
     create table @_child (a int, foreign key (a) references @ (_id))",
    "create table _@ (id int primary key);
     create table @ (a int, foreign key (a) references _@ (id))",
    "create table @ (b_c int unique); create table @_b (c int unique)",
    "create table @ (a int check (a > 0), b int generated always as (a + 1) stored)",
    "create table @ (a varchar(9) default 'x' check (a in ('x', 'y', 'x')))",
    "create table @ (a bigint, foreign key (a) references parent (id) on delete cascade,
     foreign key (a) references parent (id)); create index @_1 on @ (a); create index @_2 on @ (a)",
    "create table @ (a timestamp default current_timestamp, b date default '2020-02-03')",
];

const POSTGRES: &[&str] = &[
    "create type @_mood as enum ('up', 'down');
     create table @ (a @_mood default 'up', b @_mood[] default '{}')",
    "create domain @_year as int check (value > 0); create domain @_late as @_year;
     create type @_pair as (a int, b int); create type @_none as enum ();
     create table @ (a @_late default 5, b @_year[], c @_pair, d @_none)",
    "create extension if not exists pg_trgm; create table @ (a text, b text, c jsonb);
     create index on @ using gin (a gin_trgm_ops); create index on @ (b text_pattern_ops);
     create index on @ using gin (c); create index on @ (lower(a)) where b is null",
    "create extension if not exists citext; create table @ (a citext unique, b citext[])",
    "create schema @_s; create table @_s.t (id serial primary key, a int references parent)",
    "create table @ (a serial, b smallserial primary key, c int generated always as identity)",
    "create table @ (a tsrange, exclude using gist (a with &&), b timestamptz default 'infinity')",
    r#"create table @ (a int, "A" int, b int default 1.5); create table @_empty ()"#,
    "create table @ (a int primary key) partition by range (a);
     create table @_1 partition of @ default; create table @_child (a int references @_1)",
];

const MYSQL: &[&str] = &[
    "create table @ (a bigint, foreign key (a) references parent (id));
     create table @_2 (a bigint, foreign key (a) references parent (id))",
    "create table @_c (id int auto_increment primary key);
     create table @_b (id int primary key, foreign key (id) references @_c (id));
     create table @_a (b int, foreign key (b) references @_b (id))",
    "create table @ (a smallint unsigned auto_increment primary key, b int(5) zerofill, c year)",
    "create table @ (a text not null, b text, c text,
     primary key (a(9)), key (b(9)), fulltext (c))",
    "create table @ (a date default '0000-00-00', b char(36) default '', c tinyint(1) default 2)",
    "create table @ (a int, key (a)); create table @_2 (a int, foreign key (a) references @ (a))",
    "create table @ (a varchar(40000) default 'x', b varchar(9000), c varchar(9000))
     charset latin1",
    "create table @ (a set('x', 'y'), b json, c bit(3) default b'101', d enum('👍', 'no👎'))",
];

const SQLITE: &[&str] = &[
    "create table @ (a, b tinyint, c unsigned big int, d varchar, e text primary key)",
    "create table @ (a int default 'none', b boolean default 2, c datetime default 0)",
    "create table @ (a int references missing (id), b int references PARENT (ID))",
    "create table @ (a integer primary key, b text collate nocase) without rowid",
    "create table @ (a text); create index @_1 on @ (lower(a)); create view @_v as select 1",
];

fn pieces(engine: Engine) -> Vec<&'static str> {
    let own = match engine {
        Engine::Postgres => POSTGRES,
        Engine::MySql => MYSQL,
        _ => SQLITE,
    };

    [PORTABLE, own].concat()
}

async fn empty_database(engine: Engine) -> TestDb {
    let builder = TestDb::builder().engine(engine);

    builder
        .migrations(Migrations::none())
        .create()
        .await
        .unwrap()
}

async fn check_dump(engine: Engine, pieces: &[&str]) -> Result<()> {
    let original = empty_database(engine).await;
    let db = original.db();
    db.raw(PARENT).await?;
    for (number, piece) in pieces.iter().enumerate() {
        db.raw(piece.replace('@', &format!("t{number}"))).await?;
    }

    let dump = inspect(&db).await?.dump(engine);
    let file = SchemaFile::parse("dump.json", &dump.text, None)?;
    let plan = db.plan(&file).await?;
    assert!(plan.is_empty(), "{plan}\n{}", dump.text);

    let copy = empty_database(engine).await;
    apply(&copy.db(), &file).await?;
    let made = inspect(&copy.db()).await?;
    assert_eq!(made.schema().tables.len(), file.schema().tables.len());
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn any_dump_matches_its_database_and_applies_to_an_empty_one(db: Db) -> Result<()> {
    let pieces = pieces(db.engine());
    check_dump(db.engine(), &pieces).await?;

    let mut runner = TestRunner::deterministic();
    let strategy = prop::collection::vec(prop::sample::select(pieces), 1..6);
    for _ in 0..CASES {
        let chosen = strategy.new_tree(&mut runner).unwrap().current();
        check_dump(db.engine(), &chosen).await?;
    }

    Ok(())
}

/// The database's dump, with the first occurrence of some text replaced.
async fn edited_dump(db: &Db, from: &str, to: &str) -> Result<SchemaFile> {
    let dump = inspect(db).await?.dump(db.engine());
    assert!(dump.text.contains(from), "{}", dump.text);

    Ok(parse_json(&dump.text.replacen(from, to, 1)))
}

#[yorm_test::db(engines(postgres), migrations = false)]
async fn an_edit_to_a_dump_changes_only_what_was_edited(db: Db) -> Result<()> {
    let tables = "
        create type mood as enum ('up', 'down');
        create table t (a mood, n serial, x int, y int, primary key (y, x));
        create index on t (a, n)";
    db.raw(tables).await?;
    let mut expected = db.schema().inspect().await?;
    expected.tables[0].columns[0].nullable = false;

    apply(&db, &edited_dump(&db, r#", "nullable": true"#, "").await?).await?;

    assert_eq!(db.schema().inspect().await?, expected);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_key_of_several_columns_is_made_again_when_their_type_changes(db: Db) -> Result<()> {
    let tables = "
        create table a (x int not null, y int not null, primary key (x, y));
        create table b (x int, y int, foreign key (x, y) references a (x, y))";
    db.raw(tables).await?;
    let file = parse_json(
        "{
            a: {x: {type: 'string', size: 20, primary: true}, y: {type: 'integer', primary: true}},
            b: {x: {type: 'string', size: 20, nullable: true}, y: {type: 'integer', nullable: true}}
        }",
    );

    apply(&db, &file).await?;

    let keys = db.schema().table("b").await?.unwrap().foreign_keys;
    assert_eq!(keys.len(), 1);
    assert_eq!(keys[0].columns, ["x", "y"]);
    Ok(())
}
