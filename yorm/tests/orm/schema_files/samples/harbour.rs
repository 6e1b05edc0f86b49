// Written by `yorm schema models`.

#[allow(unused_imports)]
use yorm::prelude::*;

/// A row of "ferries".
#[derive(Clone, Model, ModelDebug)]
#[yorm(table = "ferries")]
pub struct Ferry {
    pub seats: Option<i64>,
    #[yorm(immutable)]
    pub code: Option<String>,
    #[yorm(hidden)]
    pub pin: Lazy<Option<String>>,
    pub home: Option<i64>,
    pub yard: Option<i64>,
    #[yorm(key = "database")]
    pub id: i64,
    #[yorm(created_at)]
    pub launched: Option<DateTime<Utc>>,
    #[yorm(column = "updatedAt", updated_at)]
    pub updated_at: DateTime<Utc>,
    #[yorm(pivot = "Route", foreign_key = "parent", other_key = "child")]
    pub stops: BelongsToMany<Port>,
    #[yorm(foreign_key = "home", references = "id")]
    pub home_record: BelongsTo<Port>,
    #[yorm(foreign_key = "yard", references = "id")]
    pub yard_record: BelongsTo<Port>,
    state: yorm::State,
}

/// A row of "Port".
#[derive(Clone, Model, ModelDebug)]
#[yorm(table = "Port", tree = "parentId")]
pub struct Port {
    pub title: yorm::model::Multilang,
    pub open: Option<bool>,
    pub depth: Option<f64>,
    #[yorm(key = "database")]
    pub id: i64,
    #[yorm(column = "parentId")]
    pub parent_id: Option<i64>,
    #[yorm(foreign_key = "parentId", references = "id")]
    pub parent: BelongsTo<Port>,
    #[yorm(foreign_key = "home", local_key = "id")]
    pub home_ferries: HasMany<Ferry>,
    #[yorm(foreign_key = "yard", local_key = "id")]
    pub yard_ferries: HasMany<Ferry>,
    #[yorm(foreign_key = "parentId", local_key = "id")]
    pub parent_ports: HasMany<Port>,
    #[yorm(pivot = "Route", foreign_key = "child", other_key = "parent")]
    pub ferries: BelongsToMany<Ferry>,
    state: yorm::State,
}

/// A row of "Route".
#[derive(Clone, Model, ModelDebug)]
#[yorm(table = "Route")]
pub struct Route {
    #[yorm(key)]
    pub parent: i64,
    #[yorm(key)]
    pub child: i64,
    #[yorm(default = 0)]
    pub leg: i64,
    #[yorm(foreign_key = "parent", references = "id")]
    pub parent_record: BelongsTo<Ferry>,
    #[yorm(foreign_key = "child", references = "id")]
    pub child_record: BelongsTo<Port>,
    state: yorm::State,
}
