//! Names, keys and the other options of the derive.

use yorm::prelude::*;
use yorm::types::Uuid;
use yorm::{Engine, Result, State};

use crate::refused;

macro_rules! model {
    ($name:ident $(#[$($option:tt)+])? { $($fields:tt)* }) => {
        #[derive(Debug, Clone, Model)]
        $(#[yorm($($option)+)])?
        struct $name {
            state: State,
            $($fields)*
        }
    };
}

model!(BirdOfPrey { id: i64 });
model!(SalesPerson #[snake_case] { id: i64, });
model!(Status { id: i64 });
model!(Legacy #[table = "old.maj"] { id: i64, });

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn tables_are_named_as_in_yorm_js() -> Result<()> {
    let queries = [
        BirdOfPrey::query().select("id"),
        SalesPerson::query().select("id"),
        Status::query().select("id"),
        Legacy::query().select("id"),
    ];
    let names = queries.map(|query| {
        query
            .to_sql(Engine::Sqlite)
            .unwrap()
            .text
            .replace("select `id` from ", "")
    });
    assert_eq!(
        names,
        [
            "`birdofpreys`",
            "`sales_people`",
            "`statuses`",
            "`old`.`maj`"
        ]
    );
    refused(BirdOfPrey::all().await, &["snake_case", "table = "]);
    refused(BirdOfPrey::create().await, &["snake_case"]);
    Ok(())
}

model!(Random #[table = "keys"] { #[yorm(key = "uuid_v4")] id: Uuid, });
model!(Timed #[table = "keys"] { #[yorm(key = "uuid_v7")] id: Uuid, });
model!(Sortable #[table = "keys"] { #[yorm(key = "ulid")] id: String, });
model!(Short #[table = "keys"] { #[yorm(key = "nanoid")] id: String, });
model!(Own #[table = "keys"] { #[yorm(key = || "mine")] id: String, });

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn keys_are_made_in_every_way(db: Db) -> Result<()> {
    db.raw("create table ?? (id varchar(40) primary key)")
        .bind("keys")
        .await?;
    let (random, timed) = (Random::create().await?, Timed::create().await?);
    assert_eq!(
        (random.id.get_version_num(), timed.id.get_version_num()),
        (4, 7)
    );
    assert!(Random::find(random.id).await?.is_some());
    let sortable = Sortable::create_many([Sortable::create(), Sortable::create()]).await?;
    assert!(sortable[0].id.len() == 26 && sortable[0].id < sortable[1].id);
    assert_eq!(
        (Short::create().await?.id.len(), Own::create().await?.id),
        (21, "mine".into())
    );
    assert_eq!(Own::create().id("given").await?.id, "given");
    Ok(())
}

model!(Seat #[soft_deletes = "gone_at"] {
    #[yorm(key)] hall: String,
    #[yorm(key)] number: i32,
    #[yorm(immutable)] price: i32,
    #[yorm(read_only)] doubled: i32,
    gone_at: Option<DateTime<Utc>>,
});

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn a_composite_key_can_change_and_a_read_only_column_cannot(db: Db) -> Result<()> {
    db.schema()
        .create_table("seats", |t| {
            t.string("hall");
            t.integer("number");
            t.primary(["hall", "number"]);
            t.integer("price");
            t.integer("doubled").generated(col("price") * 2);
            t.datetime("gone_at");
        })
        .await?;
    let mut seats =
        Seat::create_many([1, 2].map(|number| Seat::create().hall("A").number(number).price(5)))
            .await?;
    seats[0].number = 3;
    seats[0].save().await?;
    seats[1].delete().await?;
    assert_eq!(
        (
            Seat::find_or_fail(("A".to_owned(), 3)).await?.doubled,
            Seat::count().await?
        ),
        (10, 1)
    );
    seats[0].price = 6;
    refused(seats[0].save().await, &["Seat.price is read-only"]);
    refused(
        Seat::query().update([Seat::DOUBLED.set(1)]).await,
        &["read-only"],
    );
    Ok(())
}

model!(Country { #[yorm(key)] code: String, #[yorm(foreign_key = "code")] towns: HasMany<Town>, });
model!(Town { id: i64, code: String, #[yorm(foreign_key = "code")] country: BelongsTo<Country>, });

#[yorm_test::db(engines(mysql), migrations = false)]
async fn keys_are_related_as_the_databases_collation_has_it(db: Db) -> Result<()> {
    db.raw("create table countries (code char(2) primary key); insert into countries values ('no'), ('se');
        create table towns (id int primary key, code char(2)); insert into towns values (1, 'NO'), (2, 'no'), (3, 'sé')").await?;
    for relation in [Country::TOWNS.into(), Country::TOWNS.counted()] {
        let countries = Country::query()
            .order_by(Country::CODE)
            .with(relation)
            .all()
            .await?;
        assert_eq!(
            [countries[0].towns.count()?, countries[1].towns.count()?],
            [2, 1]
        );
    }
    assert!(
        Town::query()
            .with(Town::COUNTRY)
            .all()
            .await?
            .iter()
            .all(|town| town.country.get().unwrap().is_some())
    );
    Ok(())
}
