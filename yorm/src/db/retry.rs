//! Runs a transaction again when it loses a conflict with another.

use std::time::Duration;

use uuid::Uuid;

use super::{Db, TransactionOptions};
use crate::{Error, Result};

const DEFAULT_ATTEMPTS: u32 = 10;

// The limit of the random pause doubles after each attempt, from the first of these to the second.
const FIRST_PAUSE_LIMIT: Duration = Duration::from_millis(10);
const LAST_PAUSE_LIMIT: Duration = Duration::from_secs(1);

impl Db {
    /// Runs a transaction, and runs it again after a serialization failure or a deadlock.
    ///
    /// The closure must be safe to run twice, so put effects outside the database in
    /// [`Self::after_commit`]. The pauses between attempts are random, and their limit doubles from
    /// 10 ms to a second. Inside another transaction the closure runs once, since only the
    /// outermost transaction can be tried again.
    ///
    /// Any other error is returned at once, and so is that of the last of
    /// [`TransactionOptions::attempts`].
    ///
    /// ```
    /// # use yorm::prelude::*;
    /// use yorm::{IsolationLevel, TransactionOptions};
    ///
    /// # example_db::run(async |db| {
    /// let options = TransactionOptions::new()
    ///     .isolation(IsolationLevel::Serializable)
    ///     .attempts(5);
    ///
    /// let updated = db
    ///     .retry(options, || async {
    ///         let post = db.table("posts").filter(col("id").eq(1));
    ///         let views: i64 = post.clone().select("views").one().await?;
    ///         post.update(row! { "views" => views + 1 }).await
    ///     })
    ///     .await?;
    /// assert_eq!(updated, 1);
    /// # Ok(()) });
    /// ```
    pub async fn retry<T, E: From<Error>, F: Future<Output = Result<T, E>>>(
        &self,
        options: TransactionOptions,
        mut work: impl FnMut() -> F,
    ) -> Result<T, E> {
        let mut attempts_left = if self.in_transaction() {
            1
        } else {
            options.attempts.unwrap_or(DEFAULT_ATTEMPTS)
        };
        let mut pause_limit = FIRST_PAUSE_LIMIT;

        loop {
            let transaction = self.begin_with(options).await?;
            let state = transaction.state();

            // The error is of the caller's type and cannot be examined, so the state is asked.
            match transaction.run_and_commit(work()).await {
                Err(_) if attempts_left > 1 && state.has_lost_conflict() => attempts_left -= 1,
                result => return result,
            }

            // Random, so that the transactions which met do not meet again.
            tokio::time::sleep(pause_limit.mul_f64(random_fraction())).await;
            pause_limit = (pause_limit * 2).min(LAST_PAUSE_LIMIT);
        }
    }
}

/// A number from 0 to 1. It comes from a UUID, which saves a dependency.
fn random_fraction() -> f64 {
    let random_byte = Uuid::new_v4().as_bytes()[0];
    f64::from(random_byte) / f64::from(u8::MAX)
}
