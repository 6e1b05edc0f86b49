//! Copies a MySQL template, and puts a copy back to its state.

use std::rc::Rc;

use async_trait::async_trait;
use yorm::__private::{Address, Blueprint, Object, ObjectKind, Session, Tables};

use super::ENGINE;
use super::grants::{self, Grant};
use crate::Result;
use crate::keeper::name::Name;
use crate::keeper::server::{Janitor, Template, connect, is_alone};

pub(super) struct Original {
    home: Address,
    blueprint: Blueprint,
    grants: Vec<Grant>,
    leave_alone: Vec<String>,
    /// Gives the database's collation, then the state of the rows of each of [`Self::tables`].
    query: String,
}

impl Original {
    pub(super) async fn read(home: Address, name: Name, leave_alone: &[String]) -> Result<Self> {
        let mut session = connect(&home).await?;
        let mut blueprint = Blueprint::read(&mut session, &name.to_string()).await?;
        if !leave_alone.is_empty() {
            Tables::read(&mut session).await?.keep(leave_alone)?;
        }
        // A sequence hands out values from a cache, and only using one tells which is next.
        for sequence in blueprint
            .objects
            .iter_mut()
            .filter(|object| object.kind == ObjectKind::Sequence)
        {
            if let Ok(next) = session
                .one(
                    &format!("select nextval({})", ENGINE.quote(&sequence.name)),
                    &[],
                )
                .await
            {
                sequence.counter = Some(next);
            }
        }
        // Copies take their rows from here, so nothing may go on changing them.
        for event in blueprint
            .objects
            .iter()
            .filter(|object| is_scheduled(object))
        {
            session
                .batch(&format!(
                    "alter event {} disable",
                    ENGINE.quote(&event.name)
                ))
                .await?;
        }
        let grants = grants::read(&mut session, name).await?;
        let mut original = Self {
            home,
            blueprint,
            grants,
            leave_alone: leave_alone.to_vec(),
            query: String::new(),
        };
        let mut states = vec![
            "select default_collation_name from information_schema.schemata where schema_name = database()"
                .to_owned(),
        ];
        for table in original.tables() {
            let name = ENGINE.quote(&table.name);
            states.push(match original.blueprint.filled.get(&table.name) {
                Some(columns) => signature(&name, columns),
                None => format!("select exists (select 1 from {name})"),
            });
        }
        session.close().await;
        let states: Vec<_> = states
            .iter()
            .map(|state| format!("coalesce(({state}), '')"))
            .collect();
        original.query = format!("select concat_ws(',', {})", states.join(", "));
        Ok(original)
    }

    fn tables(&self) -> impl Iterator<Item = &Object> {
        self.blueprint.objects.iter().filter(|object| {
            object.kind == ObjectKind::Table && !self.leave_alone.contains(&object.name)
        })
    }
}

fn is_scheduled(object: &Object) -> bool {
    object.kind == ObjectKind::Event && object.definition.contains("PRESERVE ENABLE")
}

/// `CHECKSUM TABLE` would not notice text that moves from one column to the next.
fn signature(table: &str, columns: &[(String, String)]) -> String {
    let cell = |(name, kind): &(String, String)| {
        // A float prints only six digits.
        let exact = if kind == "float" { " + 0e0" } else { "" };
        format!(
            "coalesce(hex(cast({}{exact} as binary)), '-')",
            ENGINE.quote(name)
        )
    };
    let row = columns
        .iter()
        .map(cell)
        .chain(["''".to_owned()])
        .collect::<Vec<_>>()
        .join(", ");
    format!(
        "select concat(count(*), ':', sum(cast(conv(left(sha2(concat_ws(',', {row}), 256), 15), 16, 10) as unsigned))) from {table}"
    )
}

#[async_trait(?Send)]
impl Template for Original {
    async fn copy(self: Rc<Self>, name: Name, reused: bool) -> Result<Option<Box<dyn Janitor>>> {
        let mut session = connect(&self.home).await?;
        self.blueprint
            .build(&mut session, &name.to_string())
            .await?;
        grants::give(&mut session, name, &self.grants).await?;
        // The past rows of such a table cannot be seen or removed as the present ones can.
        let has_history = self
            .tables()
            .any(|table| table.definition.contains("WITH SYSTEM VERSIONING"));
        if !reused || has_history || self.blueprint.objects.iter().any(is_scheduled) {
            session.close().await;
            return Ok(None);
        }
        let clean = State::read(&mut session, name, &self).await?;
        Ok(Some(Box::new(MySqlJanitor {
            original: self,
            name,
            connection: Some(session),
            clean,
        })))
    }
}

struct State {
    objects: Vec<Object>,
    grants: Vec<Grant>,
    rows: String,
}

impl State {
    async fn read(session: &mut Session, name: Name, original: &Original) -> Result<Self> {
        Ok(Self {
            objects: Object::read_all(session, &name.to_string()).await?,
            grants: grants::read(session, name).await?,
            rows: session.one(&original.query, &[]).await?,
        })
    }
}

struct MySqlJanitor {
    original: Rc<Original>,
    name: Name,
    connection: Option<Session>,
    clean: State,
}

#[async_trait(?Send)]
impl Janitor for MySqlJanitor {
    async fn reset(&mut self) -> Result<bool> {
        let (name, original, clean) = (self.name, &self.original, &self.clean);
        let mut session = match self.connection.take() {
            Some(session) => session,
            None => connect(&original.home).await?,
        };
        session
            .batch(&format!(
                "use {name}; {}, lock_wait_timeout = 5, innodb_lock_wait_timeout = 5",
                Blueprint::SETTINGS
            ))
            .await?;
        let session = self.connection.insert(session);
        if !is_alone(session, "select count(*) from information_schema.processlist where db = database() and id <> connection_id()").await? {
            return Ok(false);
        }
        let found = State::read(session, name, original).await?;
        let pairs = || clean.objects.iter().zip(&found.objects);
        let mut rows = clean
            .rows
            .split(',')
            .zip(found.rows.split(','))
            .map(|(clean, found)| clean != found);
        if rows.next() != Some(false)
            || clean.grants != found.grants
            || clean.objects.len() != found.objects.len()
            || !pairs().all(|(clean, found)| clean.is_defined_like(found))
        {
            return Ok(false);
        }
        let has_moved = |object: &Object| {
            pairs().any(|(clean, found)| {
                clean.kind == object.kind
                    && clean.name == object.name
                    && clean.counter != found.counter
            })
        };
        for (table, _) in original
            .tables()
            .zip(rows)
            .filter(|(table, has_changed)| *has_changed || has_moved(table))
        {
            session
                .batch(&format!("truncate table {}", ENGINE.quote(&table.name)))
                .await?;
            // TRUNCATE fires no trigger, but filling the table would.
            let has_rows = original.blueprint.filled.contains_key(&table.name);
            let triggers = || {
                original
                    .blueprint
                    .objects
                    .iter()
                    .filter(|object| has_rows && object.table.as_ref() == Some(&table.name))
            };
            for trigger in triggers() {
                session
                    .batch(&format!("drop trigger {}", ENGINE.quote(&trigger.name)))
                    .await?;
            }
            original.blueprint.fill(session, table).await?;
            for trigger in triggers() {
                trigger.create(session).await?;
            }
        }
        for sequence in original
            .blueprint
            .objects
            .iter()
            .filter(|object| object.kind == ObjectKind::Sequence && has_moved(object))
        {
            sequence.restore_counter(session).await?;
        }
        Ok(true)
    }

    fn connection(&mut self) -> &mut Option<Session> {
        &mut self.connection
    }
}
