//! Columns with a default, on records that are not saved yet.

#![deny(deprecated)]

use yorm::prelude::*;
use yorm::types::json;
use yorm::{Result, State};

/// It has no `Default`.
#[derive(Debug, Clone, PartialEq, ColumnValue)]
enum Tier {
    Free,
    Paid,
}

#[derive(Debug, Clone, Model)]
struct Plan {
    id: i64,
    #[yorm(default = true)]
    is_open: bool,
    #[yorm(default = 5)]
    seats: i64,
    #[yorm(default = "none")]
    note: Option<String>,
    #[yorm(default = Tier::Free, guarded)]
    tier: Tier,
    state: State,
}

#[derive(Debug, Clone, Model)]
#[yorm(table = "plans")]
struct BarePlan {
    id: i64,
    #[allow(deprecated)]
    #[yorm(default)]
    is_open: bool,
    #[allow(deprecated)]
    #[yorm(default)]
    seats: i64,
    note: Option<String>,
    state: State,
}

async fn create_plans(db: &Db) -> Result<()> {
    db.schema()
        .create_table("plans", |t| {
            t.big_increments("id");
            t.boolean("is_open").not_null().default(true);
            t.big_integer("seats").not_null().default(5);
            t.string("note").default("none");
            t.string("tier").not_null().default("free");
        })
        .await
}

#[test]
fn a_built_record_holds_its_defaults() -> Result<()> {
    let plan = Plan::make().build()?;

    assert_eq!((plan.is_open, plan.seats, plan.tier), (true, 5, Tier::Free));
    assert_eq!(plan.note.as_deref(), Some("none"));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn false_zero_and_none_replace_a_default_value(db: Db) -> Result<()> {
    create_plans(&db).await?;

    let mut plan = Plan::make().build()?;
    plan.is_open = false;
    plan.seats = 0;
    plan.note = None;
    plan.save().await?;

    assert_eq!((plan.is_open, plan.seats, plan.note), (false, 0, None));
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn drafts_that_are_inserted_together_take_their_defaults(db: Db) -> Result<()> {
    create_plans(&db).await?;

    let drafts = [Plan::make().seats(0), Plan::make().tier(Tier::Paid)];
    let plans = Plan::create_many(drafts).await?;

    assert_eq!(plans.pluck(Plan::SEATS)?, [0, 5]);
    assert_eq!(plans.pluck(Plan::TIER)?, [Tier::Free, Tier::Paid]);
    Ok(())
}

#[yorm_test::db(engines(postgres, mysql, sqlite), migrations = false)]
async fn what_fill_sets_is_inserted_and_the_rest_is_left_out(db: Db) -> Result<()> {
    create_plans(&db).await?;

    let mut plan = BarePlan::make().build()?;
    plan.fill(json!({ "is_open": false, "note": null }))?;
    plan.save().await?;

    assert_eq!((plan.is_open, plan.seats, plan.note), (false, 5, None));
    Ok(())
}
