// Written by `yorm schema models`.

#[allow(unused_imports)]
use yorm::prelude::*;

/// A row of "hive".
#[derive(Clone, Model, ModelDebug)]
#[yorm(table = "hive")]
pub struct Hive {
    #[yorm(key = "database")]
    pub id: i64,
    pub row: String,
    #[yorm(default = 1)]
    pub slot: i64,
    pub note: Option<String>,
    pub queen_id: Option<i64>,
    #[yorm(foreign_key = "hive_id", local_key = "id")]
    pub swarm: HasMany<Bee>,
    #[yorm(foreign_key = "queen_id", references = "id")]
    pub queen: BelongsTo<Bee>,
    state: yorm::State,
}

/// A row of "bee".
#[derive(Clone, Model, ModelDebug)]
#[yorm(table = "bee")]
pub struct Bee {
    #[yorm(key = "database")]
    pub id: i64,
    pub hive_id: i64,
    pub born: Option<yorm::types::NaiveDateTime>,
    pub code: Option<String>,
    #[yorm(foreign_key = "hive_id", references = "id")]
    pub hive: BelongsTo<Hive>,
    #[yorm(foreign_key = "queen_id", local_key = "id")]
    pub hives: HasMany<Hive>,
    #[yorm(foreign_key = "bee_id", local_key = "id")]
    pub visits: HasMany<Visit>,
    state: yorm::State,
}

/// A row of "visit".
#[derive(Clone, Model, ModelDebug)]
#[yorm(table = "visit")]
pub struct Visit {
    #[yorm(key)]
    pub bee_id: i64,
    #[yorm(key)]
    pub day: yorm::types::NaiveDate,
    #[yorm(foreign_key = "bee_id", references = "id")]
    pub bee: BelongsTo<Bee>,
    state: yorm::State,
}
