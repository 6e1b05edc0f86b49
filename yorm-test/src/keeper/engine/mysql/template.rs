//! Makes copies of a migrated MySQL database.
//!
//! MySQL cannot copy a database, so each copy replays the definitions, the rows and the grants.

use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::Address;

use super::contents::TemplateContents;
use super::grants;
use super::resetter::MySqlResetter;
use crate::Result;
use crate::keeper::database_name::DatabaseName;
use crate::keeper::server::{Resetter, Reuse, Template};
use crate::keeper::server_wait::connect_when_free;

pub(super) struct MySqlTemplate {
    /// The server's address, with no database.
    server: Address,
    contents: Rc<TemplateContents>,
}

impl MySqlTemplate {
    /// Turns a migrated database into a template.
    pub(super) async fn seal(
        server: Address,
        name: DatabaseName,
        leave_alone: &[String],
    ) -> Result<Self> {
        let mut session = connect_when_free(&server).await?;
        let contents = TemplateContents::read(&mut session, name, leave_alone).await?;
        session.close().await;

        Ok(Self {
            server,
            contents: Rc::new(contents),
        })
    }
}

#[async_trait(?Send)]
impl Template for MySqlTemplate {
    async fn copy(&self, name: DatabaseName, reuse: Reuse) -> Result<Option<Box<dyn Resetter>>> {
        let contents = &self.contents;
        let mut session = connect_when_free(&self.server).await?;
        contents
            .definition
            .create_copy(&mut session, &name.to_string())
            .await?;
        grants::give(&mut session, name, &contents.grants).await?;

        if reuse == Reuse::Never || !contents.can_be_reset() {
            session.close().await;
            return Ok(None);
        }
        let resetter =
            MySqlResetter::new(session, self.server.clone(), name, contents.clone()).await?;
        Ok(Some(Box::new(resetter)))
    }
}
