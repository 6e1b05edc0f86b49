//! Drops databases in the background, so that a slow `DROP DATABASE` holds up no test.
//!
//! On Postgres each drop waits for a checkpoint, which on a busy server takes many seconds.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use tokio::sync::Notify;
use tokio::task::spawn_local;

use crate::Result;
use crate::keeper::connection_budget::{BackgroundConnection, ConnectionBudget};
use crate::keeper::database_name::DatabaseName;
use crate::keeper::server::DatabaseServer;

/// Drops that run together share a checkpoint.
const MAX_WORKERS: usize = 8;

/// When this many databases wait, tests wait too, and do not fill the server's disk.
const MAX_WAITING: usize = 256;

/// A private server's files may be in memory.
const MAX_WAITING_IF_PRIVATE: usize = 32;

pub(super) struct DropQueue {
    server: Rc<dyn DatabaseServer>,
    budget: Rc<ConnectionBudget>,
    waiting: RefCell<VecDeque<DatabaseName>>,
    max_waiting: usize,
    workers: Cell<usize>,
    is_finished: Cell<bool>,
    /// Wakes those who wait for room in the queue, or for its end.
    progress: Notify,
}

impl DropQueue {
    pub(super) fn new(
        server: Rc<dyn DatabaseServer>,
        budget: Rc<ConnectionBudget>,
        is_private: bool,
    ) -> Rc<Self> {
        let max_waiting = if is_private {
            MAX_WAITING_IF_PRIVATE
        } else {
            MAX_WAITING
        };
        Rc::new(Self {
            server,
            budget,
            waiting: RefCell::default(),
            max_waiting,
            workers: Cell::new(0),
            is_finished: Cell::new(false),
            progress: Notify::new(),
        })
    }

    /// Has a database dropped. One whose drop fails is tried again at the end of the run.
    pub(super) async fn add(self: &Rc<Self>, name: DatabaseName) {
        while self.waiting.borrow().len() >= self.max_waiting {
            self.progress.notified().await;
        }
        if self.is_finished.get() {
            return;
        }
        self.waiting.borrow_mut().push_back(name);

        let workers = self.workers.get();
        if workers == 0 || (workers < MAX_WORKERS && self.budget.has_room_in_background()) {
            self.workers.set(workers + 1);
            let connection = self.budget.count_background_connection();
            spawn_local(self.clone().work(connection));
        }
    }

    /// Gets rid of a database whose name is needed at once. If the server can, the database takes
    /// `unused_name` and is dropped later.
    pub(super) async fn free_name(
        self: &Rc<Self>,
        name: DatabaseName,
        unused_name: DatabaseName,
    ) -> Result<()> {
        if !self.server.rename_database(name, unused_name).await {
            return self.server.drop_database(name).await;
        }
        self.add(unused_name).await;
        Ok(())
    }

    /// Waits for the drops that are under way. The others are left to the run's teardown.
    pub(super) async fn finish(&self) {
        self.is_finished.set(true);
        self.waiting.borrow_mut().clear();
        while self.workers.get() > 0 {
            self.progress.notified().await;
        }
    }

    async fn work(self: Rc<Self>, _connection: BackgroundConnection) {
        while let Some(name) = self.take_next() {
            let _ = self.server.drop_database(name).await;
        }
        self.workers.update(|workers| workers - 1);
        self.progress.notify_waiters();
    }

    fn take_next(&self) -> Option<DatabaseName> {
        self.progress.notify_waiters();
        self.waiting.borrow_mut().pop_front()
    }
}
