//! The types that a test function may take.

use std::ops::DerefMut;

use sqlx::Pool;
use sqlx::pool::{PoolConnection, PoolOptions};

use crate::test_process::pool::{self, Driver};
use crate::test_process::rollback;
use crate::{Engine, Isolation, Result, TestDb};

/// What a test's parameters ask of its database.
#[derive(Debug, Clone, Copy)]
pub struct Needs {
    pub(crate) engine: Option<Engine>,
    /// The test opens connections by itself, which cannot be in the transaction of rollback mode.
    pub(crate) connects: bool,
}

impl Needs {
    const NOTHING: Self = Self {
        engine: None,
        connects: false,
    };

    const fn of<DB: Driver>(connects: bool) -> Self {
        Self {
            engine: Some(DB::KIND),
            connects,
        }
    }

    /// Joins the needs of all parameters. It runs at compile time, where a panic is an error.
    pub const fn agree(
        mut parameters: &[Needs],
        mut engines: &[Engine],
        isolation: Option<Isolation>,
    ) -> Self {
        let mut all = Self::NOTHING;
        while let [next, rest @ ..] = parameters {
            match (all.engine, next.engine) {
                (Some(a), Some(b)) => {
                    assert!(
                        a as u8 == b as u8,
                        "the parameters of a test must all be for one engine"
                    )
                }
                (None, engine) => all.engine = engine,
                (Some(_), None) => {}
            }
            all.connects |= next.connects;
            parameters = rest;
        }
        while let ([listed, rest @ ..], Some(needed)) = (engines, all.engine) {
            assert!(
                *listed as u8 == needed as u8,
                "a test for several engines takes `TestDb` or `yorm::Db`, and no type of one engine"
            );
            engines = rest;
        }
        assert!(
            !(all.connects && matches!(isolation, Some(Isolation::Rollback))),
            "connections made from these options would be outside the transaction; take a pool, or leave out `rollback`"
        );
        all
    }
}

/// A type that a test may take.
#[diagnostic::on_unimplemented(
    message = "a database test cannot take `{Self}`",
    label = "not a parameter of `#[yorm_test::db]`",
    note = "take `TestDb`, `yorm::Db`, a sqlx pool, `&mut` a sqlx connection, a `PoolConnection`, or the options of a pool and a connection"
)]
pub trait Parameter: Sized {
    /// What it asks of the database.
    const NEEDS: Needs;

    /// Makes it.
    fn make(db: &TestDb) -> impl Future<Output = Result<Self>>;
}

/// A type that a test may take by `&mut`.
#[diagnostic::on_unimplemented(
    message = "a database test cannot take `&mut {Self}`",
    label = "not a connection",
    note = "only a sqlx connection, such as `PgConnection`, is taken by `&mut`"
)]
pub trait Lent {
    /// What lends it.
    type Owner: Parameter + DerefMut<Target = Self>;
}

#[diagnostic::do_not_recommend]
impl Parameter for TestDb {
    const NEEDS: Needs = Needs::NOTHING;

    async fn make(db: &TestDb) -> Result<Self> {
        Ok(db.clone())
    }
}

#[diagnostic::do_not_recommend]
impl Parameter for yorm::Db {
    const NEEDS: Needs = Needs::NOTHING;

    async fn make(db: &TestDb) -> Result<Self> {
        Ok(db.db())
    }
}

#[diagnostic::do_not_recommend]
impl<DB: Driver> Parameter for Pool<DB> {
    const NEEDS: Needs = Needs::of::<DB>(false);

    async fn make(db: &TestDb) -> Result<Self> {
        db.pool()
    }
}

#[diagnostic::do_not_recommend]
impl<DB: Driver> Parameter for PoolConnection<DB> {
    const NEEDS: Needs = Needs::of::<DB>(false);

    async fn make(db: &TestDb) -> Result<Self> {
        db.pool()?
            .acquire()
            .await
            .map_err(|error| match db.isolation() {
                Isolation::Rollback => rollback::explain(error.into()),
                _ => error.into(),
            })
    }
}

#[diagnostic::do_not_recommend]
impl<DB: Driver> Parameter for PoolOptions<DB> {
    const NEEDS: Needs = Needs::of::<DB>(true);

    async fn make(_: &TestDb) -> Result<Self> {
        Ok(pool::options())
    }
}

#[diagnostic::do_not_recommend]
impl<A: Parameter, B: Parameter> Parameter for (A, B) {
    const NEEDS: Needs = Needs::agree(&[A::NEEDS, B::NEEDS], &[], None);

    async fn make(db: &TestDb) -> Result<Self> {
        Ok((A::make(db).await?, B::make(db).await?))
    }
}

macro_rules! driver_types {
    ($feature:literal, $database:ty, $connection:ty, $options:ty) => {
        #[cfg(feature = $feature)]
        #[diagnostic::do_not_recommend]
        impl Lent for $connection {
            type Owner = PoolConnection<$database>;
        }

        #[cfg(feature = $feature)]
        #[diagnostic::do_not_recommend]
        impl Parameter for $options {
            const NEEDS: Needs = Needs::of::<$database>(true);

            async fn make(db: &TestDb) -> Result<Self> {
                Ok(Self::clone(&db.pool::<$database>()?.connect_options()))
            }
        }
    };
}

driver_types!(
    "postgres",
    sqlx::Postgres,
    sqlx::PgConnection,
    sqlx::postgres::PgConnectOptions
);
driver_types!(
    "mysql",
    sqlx::MySql,
    sqlx::MySqlConnection,
    sqlx::mysql::MySqlConnectOptions
);
driver_types!(
    "sqlite",
    sqlx::Sqlite,
    sqlx::SqliteConnection,
    sqlx::sqlite::SqliteConnectOptions
);
