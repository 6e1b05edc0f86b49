//! The database that is managed, and the login that manages it.

use crate::connection::Address;
#[cfg(any(feature = "postgres", feature = "mysql"))]
use crate::{Error, Result};

/// A database, which need not exist yet.
#[derive(Debug, Clone)]
pub(crate) struct ManagedDatabase {
    pub(crate) address: Address,
    /// The login that creates, copies and drops it, if that is not its own.
    pub(crate) admin: Option<Address>,
}

#[cfg(any(feature = "postgres", feature = "mysql"))]
impl ManagedDatabase {
    /// A database that only a variable names, such as `PGDATABASE`, is not created or dropped.
    pub(super) fn name(&self) -> Result<String> {
        self.address
            .database()
            .filter(|_| self.address.names_database())
            .ok_or_else(|| Error::invalid(format!("the URL {} names no database", self.address)))
    }

    pub(super) fn owner(&self) -> Result<String> {
        self.address
            .user()
            .ok_or_else(|| Error::invalid(format!("the URL {} names no user", self.address)))
    }

    /// The login to create, copy and drop it with.
    pub(super) fn admin_login(&self) -> &Address {
        self.admin.as_ref().unwrap_or(&self.address)
    }
}
