//! A migrated Postgres database that is closed to connections, and copied for tests.

use std::path::Path;
use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::{DatabaseProperties, Session};

use super::checklist::Checklist;
use super::connect::connect;
use super::maintenance::MaintenanceDatabase;
use super::resetter::PostgresResetter;
use crate::Result;
use crate::keeper::database_name::DatabaseName;
use crate::keeper::server::{Resetter, Reuse, Template};
use crate::keeper::server_wait::wait_until_alone;

pub(super) struct PostgresTemplate {
    maintenance: MaintenanceDatabase,
    name: DatabaseName,
    /// The settings, grants, owner and comment, which `CREATE DATABASE` does not copy.
    properties: DatabaseProperties,
    /// `None` if a change could go unseen. No copy is then used twice.
    checklist: Option<Rc<Checklist>>,
}

impl PostgresTemplate {
    /// Turns a migrated database into a template. Its tables' rows are saved in `folder`.
    pub(super) async fn seal(
        maintenance: MaintenanceDatabase,
        name: DatabaseName,
        leave_alone: &[String],
        folder: &Path,
    ) -> Result<Self> {
        let address = maintenance.address_of(name);
        let file_stem = folder.join(name.to_string());
        let checklist = Checklist::for_template(&address, leave_alone, &file_stem).await?;

        let mut session = connect(&maintenance.login.apply_to(&maintenance.address)).await?;
        close_to_connections(&mut session, name).await?;
        let properties = DatabaseProperties::read(&mut session, &name.to_string()).await?;
        session.close().await;

        Ok(Self {
            maintenance,
            name,
            properties,
            checklist: checklist.map(Rc::new),
        })
    }
}

#[async_trait(?Send)]
impl Template for PostgresTemplate {
    async fn copy(&self, name: DatabaseName, reuse: Reuse) -> Result<Option<Box<dyn Resetter>>> {
        let create = self.maintenance.create_statement(name, self.name);
        self.maintenance
            .with_connection(async |session| {
                session.batch(&create).await?;
                self.properties.apply(session, &name.to_string()).await
            })
            .await?;

        if reuse == Reuse::Never {
            return Ok(None);
        }
        let Some(checklist) = self.checklist.clone() else {
            return Ok(None);
        };
        match PostgresResetter::connect(self.maintenance.address_of(name), checklist).await {
            Ok(resetter) => Ok(Some(Box::new(resetter))),
            // A database that cannot be checked is still good for one test.
            Err(_) => Ok(None),
        }
    }
}

/// Refuses new connections to a database, and waits for the open ones to end, or ends them.
///
/// `CREATE DATABASE` sleeps for 100 ms if its template has even one that is on its way out.
async fn close_to_connections(session: &mut Session, name: DatabaseName) -> Result<()> {
    let refuse_new = format!("alter database {name} allow_connections false");
    session.batch(&refuse_new).await?;

    // The server's own workers have no user.
    let from_connections = format!(
        r"from pg_stat_activity
        where datname = '{name}'
            and usesysid is not null"
    );
    let count = format!("select count(*) {from_connections}");
    if !wait_until_alone(session, &count).await? {
        let terminate = format!("select pg_terminate_backend(pid) {from_connections}");
        session.batch(&terminate).await?;
    }
    Ok(())
}
