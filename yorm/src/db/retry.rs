//! Running a transaction again when it loses to another.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::{Db, TransactionOptions};
use crate::{Error, Result};

impl Db {
    /// Runs a transaction, and again after a serialization failure or a deadlock.
    ///
    /// The pauses are random, and double from up to 10 ms to up to a second. The closure must be safe
    /// to run twice; put other effects in [`Self::after_commit`]. Inside another transaction it runs
    /// once, since only the outermost one can be tried again.
    pub async fn retry<T, E: From<Error>, F: Future<Output = Result<T, E>>>(
        &self,
        options: TransactionOptions,
        mut work: impl FnMut() -> F,
    ) -> Result<T, E> {
        let mut attempts_left = if self.in_transaction() {
            1
        } else {
            options.attempts.unwrap_or(10)
        };
        let mut longest_pause = Duration::from_millis(10);
        loop {
            let transaction = self.open(options).await?;
            let root = transaction.root().unwrap_or_default();
            match transaction.run(work()).await {
                Err(_) if attempts_left > 1 && root.has_lost.load(Relaxed) => attempts_left -= 1,
                result => return result,
            }
            let chance = f64::from(uuid::Uuid::new_v4().as_bytes()[0]) / 255.0;
            tokio::time::sleep(longest_pause.mul_f64(chance)).await;
            longest_pause = (longest_pause * 2).min(Duration::from_secs(1));
        }
    }
}
