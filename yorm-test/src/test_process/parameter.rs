//! The types that a test function may take, and what each asks of the database.
//!
//! The implementations are marked `do_not_recommend`, so that the error for a wrong type shows our
//! note and not a list of them.

use std::ops::DerefMut;

use sqlx::Pool;
use sqlx::pool::{PoolConnection, PoolOptions};

use super::engine::TestDriver;
use super::test_db::TestDb;
use super::{pool, rollback};
use crate::{Engine, Isolation, Result};

/// What a test's parameters ask of its database.
#[derive(Debug, Clone, Copy)]
pub struct ParameterNeeds {
    pub(super) engine: Option<Engine>,
    /// The test opens connections by itself, which cannot be in the transaction of rollback mode.
    pub(super) opens_connections: bool,
}

// These functions run at compile time, where a panic is a compile error. That is also why they have
// no `for` loops, and compare engines as numbers.
impl ParameterNeeds {
    const NOTHING: Self = Self {
        engine: None,
        opens_connections: false,
    };

    /// The needs of a parameter that uses the test's pool.
    const fn test_pool<DB: TestDriver>() -> Self {
        Self {
            engine: Some(DB::ENGINE),
            opens_connections: false,
        }
    }

    /// The needs of a parameter from which the test makes connections of its own.
    const fn own_connections<DB: TestDriver>() -> Self {
        Self {
            engine: Some(DB::ENGINE),
            opens_connections: true,
        }
    }

    /// Combines the needs of all parameters, and checks them against the attribute's arguments.
    pub const fn of_test(
        mut parameters: &[ParameterNeeds],
        listed_engines: &[Engine],
        isolation: Option<Isolation>,
    ) -> Self {
        let mut needs = Self::NOTHING;
        while let [parameter, rest @ ..] = parameters {
            needs = needs.and(*parameter);
            parameters = rest;
        }

        needs.check_engines(listed_engines);
        needs.check_isolation(isolation);
        needs
    }

    const fn and(self, other: Self) -> Self {
        let engine = match (self.engine, other.engine) {
            (Some(first), Some(second)) => {
                assert!(
                    first as u8 == second as u8,
                    "the parameters of a test must all be for one engine"
                );
                Some(first)
            }
            (engine, None) | (None, engine) => engine,
        };

        Self {
            engine,
            opens_connections: self.opens_connections || other.opens_connections,
        }
    }

    const fn check_engines(self, mut listed_engines: &[Engine]) {
        let Some(needed) = self.engine else {
            return;
        };

        while let [listed, rest @ ..] = listed_engines {
            assert!(
                *listed as u8 == needed as u8,
                "a test for several engines takes `TestDb` or `yorm::Db`, and no type of one engine"
            );
            listed_engines = rest;
        }
    }

    const fn check_isolation(self, isolation: Option<Isolation>) {
        if self.opens_connections && matches!(isolation, Some(Isolation::Rollback)) {
            panic!(
                "connections made from these options would be outside the transaction; \
                 take a pool, or leave out `rollback`"
            );
        }
    }
}

/// A type that a test may take.
#[diagnostic::on_unimplemented(
    message = "a database test cannot take `{Self}`",
    label = "not a parameter of `#[yorm_test::db]`",
    note = "take `TestDb`, `yorm::Db`, a sqlx pool, `&mut` a sqlx connection, a `PoolConnection`, \
            or the options of a pool and a connection"
)]
pub trait TestParameter: Sized {
    /// What it asks of the database.
    const NEEDS: ParameterNeeds;

    /// Makes the value that the test is called with.
    fn make(db: &TestDb) -> impl Future<Output = Result<Self>>;
}

/// A type that a test may take by `&mut`.
#[diagnostic::on_unimplemented(
    message = "a database test cannot take `&mut {Self}`",
    label = "not a connection",
    note = "only a sqlx connection, such as `PgConnection`, is taken by `&mut`"
)]
pub trait BorrowedParameter {
    /// The parameter that is made, and that the reference is borrowed from.
    type Owner: TestParameter + DerefMut<Target = Self>;
}

#[diagnostic::do_not_recommend]
impl TestParameter for TestDb {
    const NEEDS: ParameterNeeds = ParameterNeeds::NOTHING;

    async fn make(db: &TestDb) -> Result<Self> {
        Ok(db.clone())
    }
}

#[diagnostic::do_not_recommend]
impl TestParameter for yorm::Db {
    const NEEDS: ParameterNeeds = ParameterNeeds::NOTHING;

    async fn make(db: &TestDb) -> Result<Self> {
        Ok(db.db())
    }
}

#[diagnostic::do_not_recommend]
impl<DB: TestDriver> TestParameter for Pool<DB> {
    const NEEDS: ParameterNeeds = ParameterNeeds::test_pool::<DB>();

    async fn make(db: &TestDb) -> Result<Self> {
        db.pool()
    }
}

#[diagnostic::do_not_recommend]
impl<DB: TestDriver> TestParameter for PoolConnection<DB> {
    const NEEDS: ParameterNeeds = ParameterNeeds::test_pool::<DB>();

    async fn make(db: &TestDb) -> Result<Self> {
        match db.pool()?.acquire().await {
            Ok(connection) => Ok(connection),
            Err(error) if db.isolation() == Isolation::Rollback => {
                Err(rollback::explain_pool_timeout(error.into()))
            }
            Err(error) => Err(error.into()),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<DB: TestDriver> TestParameter for PoolOptions<DB> {
    const NEEDS: ParameterNeeds = ParameterNeeds::own_connections::<DB>();

    async fn make(_: &TestDb) -> Result<Self> {
        Ok(pool::default_options())
    }
}

/// A pair, such as the options of a pool and those of a connection.
#[diagnostic::do_not_recommend]
impl<A: TestParameter, B: TestParameter> TestParameter for (A, B) {
    const NEEDS: ParameterNeeds = A::NEEDS.and(B::NEEDS);

    async fn make(db: &TestDb) -> Result<Self> {
        Ok((A::make(db).await?, B::make(db).await?))
    }
}

/// Makes parameters of a driver's connection and of its options. A generic implementation cannot,
/// since they are associated types.
macro_rules! driver_parameters {
    ($database:ty, $connection:ty, $options:ty) => {
        #[diagnostic::do_not_recommend]
        impl BorrowedParameter for $connection {
            type Owner = PoolConnection<$database>;
        }

        #[diagnostic::do_not_recommend]
        impl TestParameter for $options {
            const NEEDS: ParameterNeeds = ParameterNeeds::own_connections::<$database>();

            async fn make(db: &TestDb) -> Result<Self> {
                let options = db.pool::<$database>()?.connect_options();
                Ok(Self::clone(&options))
            }
        }
    };
}

#[cfg(feature = "postgres")]
driver_parameters!(
    sqlx::Postgres,
    sqlx::PgConnection,
    sqlx::postgres::PgConnectOptions
);

#[cfg(feature = "mysql")]
driver_parameters!(
    sqlx::MySql,
    sqlx::MySqlConnection,
    sqlx::mysql::MySqlConnectOptions
);

#[cfg(feature = "sqlite")]
driver_parameters!(
    sqlx::Sqlite,
    sqlx::SqliteConnection,
    sqlx::sqlite::SqliteConnectOptions
);
