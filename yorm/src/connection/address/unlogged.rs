//! Opens a connection for statements that hold a secret.

use sqlx::ConnectOptions;

use super::Address;
use crate::connection::dyn_connection::TypedConnection;
use crate::connection::engine::with_backend;
use crate::connection::{Backend, Session};
use crate::{Error, Result};

impl Address {
    /// Opens a connection whose statements sqlx does not log, however slow they are.
    pub(crate) async fn connect_unlogged(&self) -> Result<Session> {
        with_backend!(self.engine(), B => {
            connect_as::<B>(self)
                .await
                .map_err(|error| Error::from(error).while_connecting(self))
        })
    }
}

async fn connect_as<B: Backend>(address: &Address) -> sqlx::Result<Session> {
    let mut options = B::connect_options(address)?.disable_statement_logging();
    let connection = TypedConnection::<B>::connect(&mut options).await?;
    Ok(Session::new(connection))
}
