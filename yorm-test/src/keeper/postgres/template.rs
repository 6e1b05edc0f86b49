//! A migrated Postgres database that is closed to everyone, and copied.

use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::Properties;

use super::janitor::PostgresJanitor;
use super::survey::Survey;
use super::{Postgres, enter};
use crate::Result;
use crate::keeper::name::Name;
use crate::keeper::server::{Janitor, Server, Template, is_alone};

pub(super) struct Sealed {
    server: Rc<Postgres>,
    name: Name,
    properties: Properties,
    /// Missing if a change could go unseen, so that no copy may be used twice.
    survey: Option<Rc<Survey>>,
}

impl Sealed {
    pub(super) async fn seal(
        server: Rc<Postgres>,
        name: Name,
        leave_alone: &[String],
    ) -> Result<Self> {
        let survey = Survey::take(
            &server.address(name),
            leave_alone,
            &server.folder.join(name.to_string()),
        )
        .await?;
        let mut session = enter(&server.home).await?;
        session
            .batch(&format!("alter database {name} allow_connections false"))
            .await?;
        // A copy sleeps for 100 ms if it finds even a connection that is on its way out.
        let others = format!(
            "select count(*) from pg_stat_activity where datname = '{name}' and usesysid is not null"
        );
        if !is_alone(&mut session, &others).await? {
            session
                .batch(&others.replace("count(*)", "pg_terminate_backend(pid)"))
                .await?;
        }
        let properties = Properties::read(&mut session, &name.to_string()).await?;
        session.close().await;
        Ok(Self {
            server,
            name,
            properties,
            survey: survey.map(Rc::new),
        })
    }
}

#[async_trait(?Send)]
impl Template for Sealed {
    async fn copy(self: Rc<Self>, name: Name, reused: bool) -> Result<Option<Box<dyn Janitor>>> {
        let create = format!(
            "create database {name} template {}{}",
            self.name, self.server.strategy
        );
        (self.server.work(async |session| {
            session.batch(&create).await?;
            self.properties.apply(session, &name.to_string()).await
        }))
        .await?;
        let Some(survey) = self.survey.clone().filter(|_| reused) else {
            return Ok(None);
        };
        // A database that cannot be looked over is still good for one test.
        Ok(PostgresJanitor::hire(self.server.address(name), survey)
            .await
            .ok()
            .map(|janitor| Box::new(janitor) as _))
    }
}
