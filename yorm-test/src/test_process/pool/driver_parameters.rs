//! Makes parameters of sqlx's types. The parent module says which version of sqlx this is for.

use std::sync::Arc;

use super::driver_pool::{self, Driver, DriverPool};
use super::{ConnectOptions, Connection, Pool, PoolConnection, PoolOptions, convert_error};
use crate::test_process::parameter::{BorrowedParameter, ParameterNeeds, TestParameter};
use crate::{Result, TestDb};

/// The kind of this version's pools and connections.
pub enum SqlxKind {}

/// The kind of this version's options for connecting.
pub enum ConnectOptionsKind {}

/// The test's pool of this driver, which is made when it is first asked for.
fn pool_of<DB: Driver>(db: &TestDb) -> Result<Pool<DB>> {
    let pools = db.pools();
    if let Some(pool) = pools.find() {
        return Ok(pool);
    }

    let options = db.grant().address.expose().parse();
    let pool = DriverPool::<DB>::open(options.map_err(convert_error)?, &pools.guard);
    let sqlx_pool = pool.sqlx_pool();

    pools.lock().push(Arc::new(pool));
    Ok(sqlx_pool)
}

#[diagnostic::do_not_recommend]
impl<DB: Driver> TestParameter<SqlxKind> for Pool<DB> {
    const NEEDS: ParameterNeeds = ParameterNeeds::test_pool(DB::NAME);

    async fn make(db: &TestDb) -> Result<Self> {
        pool_of(db)
    }
}

#[diagnostic::do_not_recommend]
impl<DB: Driver> TestParameter<SqlxKind> for PoolConnection<DB> {
    const NEEDS: ParameterNeeds = ParameterNeeds::test_pool(DB::NAME);

    async fn make(db: &TestDb) -> Result<Self> {
        driver_pool::acquire(&pool_of(db)?, db.isolation()).await
    }
}

#[diagnostic::do_not_recommend]
impl<C, DB> BorrowedParameter<SqlxKind> for C
where
    C: Connection<Database = DB>,
    DB: Driver<Connection = C>,
{
    const NEEDS: ParameterNeeds = ParameterNeeds::test_pool(DB::NAME);

    type Owner = PoolConnection<DB>;

    async fn make(db: &TestDb) -> Result<Self::Owner> {
        driver_pool::acquire(&pool_of(db)?, db.isolation()).await
    }

    fn borrow_from(owner: &mut Self::Owner) -> &mut Self {
        owner
    }
}

#[diagnostic::do_not_recommend]
impl<DB: Driver> TestParameter<SqlxKind> for PoolOptions<DB> {
    const NEEDS: ParameterNeeds = ParameterNeeds::own_connections(DB::NAME);

    async fn make(_: &TestDb) -> Result<Self> {
        Ok(driver_pool::default_options())
    }
}

#[diagnostic::do_not_recommend]
impl<O, C, DB> TestParameter<ConnectOptionsKind> for O
where
    O: ConnectOptions<Connection = C>,
    C: Connection<Database = DB, Options = O>,
    DB: Driver<Connection = C>,
{
    const NEEDS: ParameterNeeds = ParameterNeeds::own_connections(DB::NAME);

    async fn make(db: &TestDb) -> Result<Self> {
        db.lease().hand_out_url();

        // With a socket, the options would give `localhost` and the usual port to whoever asks.
        match db.loopback_url() {
            Some(url) => url.parse().map_err(convert_error),
            None => Ok(O::clone(&pool_of::<DB>(db)?.connect_options())),
        }
    }
}
