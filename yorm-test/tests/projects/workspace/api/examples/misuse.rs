//! Wrong uses of `#[yorm_test::db]`, which must not compile.
//!
//! A comment that begins with a tilde gives words that the compiler must say about its line. No
//! other line may get an error. Do not run rustfmt on this file: it would move those comments.

#[yorm_test::db(rolback)] //~ unknown argument `rolback`
async fn unknown_argument() {}

#[yorm_test::db(fresh, rollback)] //~ a test has one mode
async fn two_modes() {}

#[yorm_test::db(migrations = "nowhere")] //~ there is no `nowhere`
async fn missing_folder() {}

#[yorm_test::db(migrations = false, migrator = "M")] //~ given already
async fn two_sources() {}

#[yorm_test::db(engines(oracle))] //~ the engines are
async fn unknown_engine() {}

#[yorm_test::db(fixtures(path = "x"))] //~ write fixtures(path
async fn no_scripts() {}

#[yorm_test::db]
#[tokio::test] //~ makes the test already
async fn two_attributes() {}

#[yorm_test::db]
async fn generic<T>() {} //~ cannot be generic

#[yorm_test::db(fixtures("absent"))] //~ couldn't read
async fn missing_fixture() {}

#[yorm_test::db]
async fn wrong_parameter(_: u32) {} //~ a database test cannot take `u32`

#[yorm_test::db]
async fn two_engines(_: sqlx::PgPool, _: sqlx::SqlitePool) {} //~ must all be for one engine

#[yorm_test::db(engines(postgres, sqlite))]
async fn one_engines_type(_: sqlx::PgPool) {} //~ a test for several engines takes

#[yorm_test::db(rollback)]
async fn options_outside(_: sqlx::postgres::PgConnectOptions) {} //~ outside the transaction

#[yorm_test::db]
async fn wrong_output() -> u8 { //~ `u8: Termination`
    0
}

#[yorm_test::db(env = "A=b")] //~ only the name of a variable
async fn variable_with_value() {}

#[yorm_test::db(rollback, env = "DATABASE_URL")] //~ outside the transaction
async fn variable_outside() {}

fn count(_: &str) -> u8 {
    0
}

#[yorm_test::db(setup = "count")] //~ a setup function cannot return `u8`
async fn wrong_setup() {}

static NUMBER: u8 = 0;

#[yorm_test::db(migrator = "NUMBER")] //~ `migrator` must name
async fn wrong_migrator() {}

fn main() {}
