//! Puts a MySQL database back to the state of its template, or says that it must be replaced.
//!
//! After each test, every definition, grant and table is compared with the copy's first state.
//! Rows and counters are restored. Any other change means a new copy.

use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::{Address, DatabaseDefinition, MySqlObject, MySqlObjectKind, Session};

use super::contents::TemplateContents;
use super::grants::{self, MySqlGrant};
use super::{ENGINE, SHORT_LOCK_TIMEOUTS};
use crate::Result;
use crate::keeper::database_name::DatabaseName;
use crate::keeper::server::{ResetOutcome, Resetter};
use crate::keeper::server_wait::{connect_when_free, wait_until_alone};

const COUNT_OTHER_CONNECTIONS: &str = "\
    select count(*) \
    from information_schema.processlist \
    where db = database() and id <> connection_id()";

pub(super) struct MySqlResetter {
    /// The server's address, with no database.
    server: Address,
    name: DatabaseName,
    template: Rc<TemplateContents>,
    connection: Option<Session>,
    clean: CopyState,
}

impl MySqlResetter {
    /// Takes over the connection that has just built a copy, and remembers the copy's state as the
    /// clean one.
    pub(super) async fn new(
        mut session: Session,
        server: Address,
        name: DatabaseName,
        template: Rc<TemplateContents>,
    ) -> Result<Self> {
        let clean = CopyState::read(&mut session, name, &template).await?;
        Ok(Self {
            server,
            name,
            template,
            connection: Some(session),
            clean,
        })
    }
}

#[async_trait(?Send)]
impl Resetter for MySqlResetter {
    async fn reset(&mut self) -> Result<ResetOutcome> {
        let mut session = match self.connection.take() {
            Some(session) => session,
            None => connect_when_free(&self.server).await?,
        };
        // The connection may be a new one, which has no database and none of these settings.
        let enter_database = format!(
            "use {}; {}, {SHORT_LOCK_TIMEOUTS}",
            self.name,
            DatabaseDefinition::SETTINGS
        );
        session.batch(&enter_database).await?;
        let session = self.connection.insert(session);

        // A connection that is still open could write after the checks, into the next test's data.
        if !wait_until_alone(session, COUNT_OTHER_CONNECTIONS).await? {
            return Ok(ResetOutcome::MustReplace);
        }

        let found = CopyState::read(session, self.name, &self.template).await?;
        if !self.clean.has_same_schema(&found) {
            return Ok(ResetOutcome::MustReplace);
        }

        restore_tables(session, &self.template, &self.clean, &found).await?;
        restore_sequences(session, &self.template, &self.clean, &found).await?;
        Ok(ResetOutcome::Clean)
    }

    fn connection(&mut self) -> &mut Option<Session> {
        &mut self.connection
    }
}

/// All that a test could change in one copy.
struct CopyState {
    objects: Vec<MySqlObject>,
    grants: Vec<MySqlGrant>,
    /// The answer to [`TemplateContents::state_query`].
    collation_and_tables: String,
}

impl CopyState {
    async fn read(
        session: &mut Session,
        name: DatabaseName,
        template: &TemplateContents,
    ) -> Result<Self> {
        Ok(Self {
            objects: MySqlObject::read_all(session, &name.to_string()).await?,
            grants: grants::read(session, name).await?,
            collation_and_tables: session.one(&template.state_query, &[]).await?,
        })
    }

    fn collation(&self) -> Option<&str> {
        self.collation_and_tables.split(',').next()
    }

    /// The state of the rows of each of [`TemplateContents::checked_tables`].
    fn table_states(&self) -> impl Iterator<Item = &str> {
        self.collation_and_tables.split(',').skip(1)
    }

    /// Whether the two differ in nothing but rows and counters.
    fn has_same_schema(&self, other: &Self) -> bool {
        let mut pairs = self.objects.iter().zip(&other.objects);
        self.collation() == other.collation()
            && self.grants == other.grants
            && self.objects.len() == other.objects.len()
            && pairs.all(|(ours, theirs)| ours.is_defined_like(theirs))
    }

    /// Whether a sequence, or a table's `AUTO_INCREMENT`, differs in a state with the same schema.
    ///
    /// A counter moves even if the insert is rolled back, and no row has changed.
    fn counter_differs(&self, other: &Self, object: &MySqlObject) -> bool {
        let mut pairs = self.objects.iter().zip(&other.objects);
        pairs.any(|(ours, theirs)| {
            ours.kind == object.kind && ours.name == object.name && ours.counter != theirs.counter
        })
    }
}

async fn restore_tables(
    session: &mut Session,
    template: &TemplateContents,
    clean: &CopyState,
    found: &CopyState,
) -> Result<()> {
    let states = clean.table_states().zip(found.table_states());
    for (table, (clean_rows, found_rows)) in template.checked_tables().zip(states) {
        if clean_rows != found_rows || clean.counter_differs(found, table) {
            restore_table(session, &template.definition, table).await?;
        }
    }
    Ok(())
}

/// Gives a table the template's rows and counter again.
async fn restore_table(
    session: &mut Session,
    definition: &DatabaseDefinition,
    table: &MySqlObject,
) -> Result<()> {
    let truncate = format!("truncate table {}", ENGINE.quote(&table.name));
    session.batch(&truncate).await?;

    let has_rows = definition.tables_with_rows.contains_key(&table.name);
    if !has_rows {
        // This sets only the counter.
        return definition.fill(session, table).await;
    }

    // `TRUNCATE` fires no trigger, but inserting rows would, and MySQL cannot switch one off.
    for trigger in triggers_on(definition, table) {
        let sql = format!("drop trigger {}", ENGINE.quote(&trigger.name));
        session.batch(&sql).await?;
    }
    definition.fill(session, table).await?;
    for trigger in triggers_on(definition, table) {
        trigger.create(session).await?;
    }
    Ok(())
}

fn triggers_on<'a>(
    definition: &'a DatabaseDefinition,
    table: &MySqlObject,
) -> impl Iterator<Item = &'a MySqlObject> {
    let objects = definition.objects.iter();
    objects.filter(|object| object.table.as_ref() == Some(&table.name))
}

async fn restore_sequences(
    session: &mut Session,
    template: &TemplateContents,
    clean: &CopyState,
    found: &CopyState,
) -> Result<()> {
    for object in &template.definition.objects {
        if object.kind == MySqlObjectKind::Sequence && clean.counter_differs(found, object) {
            object.restore_counter(session).await?;
        }
    }
    Ok(())
}
