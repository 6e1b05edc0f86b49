//! Relations on text keys that the database compares without regard to case or accents.

use yorm::prelude::*;
use yorm::{Result, State};

#[derive(Debug, Clone, Model)]
struct Country {
    state: State,
    #[yorm(key)]
    code: String,
    #[yorm(foreign_key = "code")]
    towns: HasMany<Town>,
}

#[derive(Debug, Clone, Model)]
struct Town {
    state: State,
    id: i64,
    code: String,
    #[yorm(foreign_key = "code")]
    country: BelongsTo<Country>,
}

/// Under MySQL's default collation, `NO` equals `no`, and `sé` equals `se`.
const COUNTRIES_AND_TOWNS: &str = r"
    create table countries (code char(2) primary key);
    insert into countries values ('no'), ('se');

    create table towns (id int primary key, code char(2));
    insert into towns values (1, 'NO'), (2, 'no'), (3, 'sé')
";

#[yorm_test::db(engines(mysql), migrations = false)]
async fn has_many_matches_keys_as_the_database_does(db: Db) -> Result<()> {
    db.raw(COUNTRIES_AND_TOWNS).await?;

    for towns in [Country::TOWNS.into(), Country::TOWNS.counted()] {
        let query = Country::query().order_by(Country::CODE).with(towns);
        let countries = query.all().await?;

        assert_eq!(countries[0].towns.count()?, 2);
        assert_eq!(countries[1].towns.count()?, 1);
    }
    Ok(())
}

#[yorm_test::db(engines(mysql), migrations = false)]
async fn belongs_to_matches_keys_as_the_database_does(db: Db) -> Result<()> {
    db.raw(COUNTRIES_AND_TOWNS).await?;

    let towns = Town::query().with(Town::COUNTRY).all().await?;

    for town in &towns {
        assert!(town.country.get()?.is_some(), "{town:?}");
    }
    Ok(())
}
