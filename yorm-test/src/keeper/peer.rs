//! The keeper's end of one test's connection.

use std::pin::pin;
use std::time::Duration;

use tokio::sync::watch;

use crate::shared::protocol::{FromKeeper, FromTest, Inbox, Outbox};
use crate::{Result, failure};

pub(super) struct Peer {
    pub(super) inbox: Inbox,
    pub(super) outbox: Outbox,
    pub(super) closing: watch::Receiver<bool>,
}

impl Peer {
    pub(super) fn send(&self, message: FromKeeper) {
        self.outbox.send(&message);
    }

    /// The next message. It is an error if the test or the run has ended.
    pub(super) async fn receive(&mut self) -> Result<FromTest> {
        let message = tokio::select! {
            biased;
            message = self.inbox.receive() => message,
            _ = self.closing.wait_for(|closing| *closing) => None,
        };
        message.ok_or_else(|| failure!("the run ended while this test was still going"))
    }

    /// Waits for something that may be given up at any point, and tells the test if it takes long.
    pub(super) async fn wait<T>(
        &mut self,
        work: impl Future<Output = T>,
        announce: bool,
        reason: impl Fn() -> String,
    ) -> Result<T> {
        let mut work = pin!(work);
        let mut told = String::new();
        loop {
            tokio::select! {
                biased;
                done = &mut work => return Ok(done),
                message = self.receive() => drop(message?),
                () = tokio::time::sleep(Duration::from_secs(3)) => if told != reason() {
                    told = reason();
                    self.send(FromKeeper::Waiting { reason: told.clone(), announce });
                },
            }
        }
    }
}
