//! The Postgres database from which the keeper creates and drops the others.

use std::fmt::Display;
use std::rc::Rc;

use yorm::__private::{Address, Session};

use super::connect::connect;
use super::run_login::RunLogin;
use crate::Result;
use crate::keeper::database_name::DatabaseName;

/// How `CREATE DATABASE` copies its template.
#[derive(Clone, Copy)]
pub(super) enum CopyStrategy {
    ServerDefault,
    /// Copies the files, without writing them to the log. It takes two checkpoints, so it is
    /// faster only on a server that does not sync. Postgres 15 added the choice.
    FileCopy,
}

/// Usually the database `postgres`. Nothing is written to it.
#[derive(Clone)]
pub(super) struct MaintenanceDatabase {
    /// It has the login that the user gave.
    pub(super) address: Address,
    pub(super) login: Rc<RunLogin>,
    pub(super) copy_strategy: CopyStrategy,
}

impl MaintenanceDatabase {
    /// The address of a test database on the same server, with the run's login if it has one.
    pub(super) fn address_of(&self, name: DatabaseName) -> Address {
        self.login.apply_to(&self.given_address_of(name))
    }

    pub(super) fn given_address_of(&self, name: DatabaseName) -> Address {
        self.address.with_database(&name.to_string())
    }

    /// The statement that creates `name` as a copy of `template`.
    pub(super) fn create_statement(&self, name: DatabaseName, template: impl Display) -> String {
        let strategy = match self.copy_strategy {
            CopyStrategy::ServerDefault => "",
            CopyStrategy::FileCopy => " strategy file_copy",
        };
        format!("create database {name} template {template}{strategy}")
    }

    /// Runs statements that may be slow on a new connection, where they hold up nothing else.
    pub(super) async fn with_connection<T>(
        &self,
        work: impl AsyncFnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        let mut session = connect(&self.login.apply_to(&self.address)).await?;
        let result = work(&mut session).await;
        session.close().await;
        result
    }
}
