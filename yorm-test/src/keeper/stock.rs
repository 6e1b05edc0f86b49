//! Templates and their copies: lending a database, and taking it back.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::{Mutex, Notify};
use tokio::time::{Instant, timeout};

use yorm::__private::Address;

use super::host::Host;
use super::name::Name;
use super::server::{Janitor, Template};
use crate::Result;
use crate::shared::kept::Kept;
use crate::shared::protocol::Fingerprint;

/// About what a copy costs. Tests wait for resets until they have spent this much on waiting, and
/// then one more database is the better buy.
const PRICE_OF_A_COPY: Duration = Duration::from_millis(100);

/// The most databases that wait for a test. It matters only with very many templates.
const MOST_IDLE: usize = 128;

#[derive(PartialEq, Eq, Hash)]
pub(super) struct TemplateKey {
    pub(super) fingerprint: Fingerprint,
    pub(super) leave_alone: Vec<String>,
}

/// Empty until it is built. Its builder holds the lock.
type TemplateCell = Mutex<Option<Result<Rc<dyn Template>, String>>>;

pub(super) struct Database {
    pub(super) name: Name,
    pub(super) address: Address,
    pub(super) shell: Vec<String>,
    template: Rc<dyn Template>,
    janitor: Option<Box<dyn Janitor>>,
}

#[derive(Default)]
pub(super) struct Stock {
    templates: RefCell<HashMap<TemplateKey, Rc<TemplateCell>>>,
    /// Clean databases, the longest unused first.
    idle: RefCell<Vec<Database>>,
    /// The template of each database that is being reset.
    resetting: RefCell<Vec<Rc<dyn Template>>>,
    reset_ended: Notify,
    waited: Cell<Duration>,
}

impl Stock {
    pub(super) fn template(&self, key: TemplateKey) -> Rc<TemplateCell> {
        self.templates.borrow_mut().entry(key).or_default().clone()
    }

    /// Closes the connections of idle databases until no more than `allowed` are open.
    pub(super) async fn hang_up(&self, allowed: usize) {
        let surplus: Vec<_> = (self.idle.borrow_mut().iter_mut().rev())
            .filter_map(|database| {
                Some(database.janitor.as_mut()?.connection())
                    .filter(|connection| connection.is_some())
            })
            .skip(allowed)
            .filter_map(Option::take)
            .collect();
        for connection in surplus {
            connection.close().await;
        }
    }

    async fn take_idle(&self, template: &Rc<dyn Template>) -> Option<Database> {
        loop {
            let position = self
                .idle
                .borrow()
                .iter()
                .rposition(|database| Rc::ptr_eq(&database.template, template));
            if let Some(position) = position {
                return Some(self.idle.borrow_mut().remove(position));
            }
            if !self
                .resetting
                .borrow()
                .iter()
                .any(|other| Rc::ptr_eq(other, template))
            {
                return None;
            }
            let started = Instant::now();
            if timeout(
                PRICE_OF_A_COPY.saturating_sub(self.waited.get()),
                self.reset_ended.notified(),
            )
            .await
            .is_err()
            {
                self.waited.take();
                return None;
            }
            self.waited.set(self.waited.get() + started.elapsed());
        }
    }
}

impl Database {
    /// A reset that fails has only left the database in doubt, so its error is of no interest.
    async fn reset(&mut self) -> bool {
        match &mut self.janitor {
            Some(janitor) => janitor.reset().await.unwrap_or(false),
            None => false,
        }
    }

    async fn dismiss_janitor(&mut self) {
        if let Some(connection) = self
            .janitor
            .take()
            .and_then(|mut janitor| janitor.connection().take())
        {
            connection.close().await;
        }
    }
}

impl Host {
    pub(super) async fn lend(&self, template: &Rc<dyn Template>, reused: bool) -> Result<Database> {
        let idle = if reused {
            self.stock.take_idle(template).await
        } else {
            None
        };
        self.stock.hang_up(self.budget.spare_connections()).await;
        if let Some(database) = idle {
            return Ok(database);
        }
        let name = self.new_name();
        Ok(Database {
            name,
            address: self.server.address(name),
            shell: self.shell(name),
            template: template.clone(),
            janitor: template.clone().copy(name, reused).await?,
        })
    }

    /// Makes a database as good as new, under the same name.
    pub(super) async fn restore(&self, database: &mut Database) -> Result<()> {
        if !database.reset().await {
            let reused = database.janitor.is_some();
            database.dismiss_janitor().await;
            self.server.remove(database.name).await?;
            database.janitor = database
                .template
                .clone()
                .copy(database.name, reused)
                .await?;
        }
        Ok(())
    }

    pub(super) async fn take_back(&self, mut database: Database) -> Result<()> {
        let stock = &self.stock;
        stock.resetting.borrow_mut().push(database.template.clone());
        let is_clean = database.reset().await;
        let position = stock
            .resetting
            .borrow()
            .iter()
            .position(|other| Rc::ptr_eq(other, &database.template));
        position.map(|position| stock.resetting.borrow_mut().swap_remove(position));
        stock.reset_ended.notify_waiters();
        if is_clean {
            let mut idle = stock.idle.borrow_mut();
            idle.push(database);
            if idle.len() <= MOST_IDLE {
                return Ok(());
            }
            database = idle.remove(0);
        }
        database.dismiss_janitor().await;
        self.server.remove(database.name).await
    }

    pub(super) async fn keep(&self, mut database: Database, test: &str) -> Result<()> {
        database.dismiss_janitor().await;
        self.server.keep(database.name).await?;
        self.kept.borrow_mut().push(Kept {
            name: database.name.to_string(),
            test: Some(test.to_owned()),
            shell: database.shell,
        });
        Ok(())
    }
}
