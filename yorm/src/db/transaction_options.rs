//! The settings of a transaction: its isolation level, whether it may write, and its attempts.

/// How much a transaction is shielded from others that run at the same time.
///
/// Pass it to [`TransactionOptions::isolation`]. SQLite is always serializable, whatever is set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum IsolationLevel {
    /// May see what others have not committed. Postgres treats it as [`Self::ReadCommitted`].
    ReadUncommitted,
    /// Each statement sees what was committed before it began. This is Postgres's default.
    ReadCommitted,
    /// Every statement sees what the first one did. This is MySQL's default.
    RepeatableRead,
    /// As if transactions ran one after another. Some will fail for that, so use
    /// [`Db::retry`](crate::Db::retry).
    Serializable,
}

impl IsolationLevel {
    fn as_sql(self) -> &'static str {
        match self {
            Self::ReadUncommitted => "isolation level read uncommitted",
            Self::ReadCommitted => "isolation level read committed",
            Self::RepeatableRead => "isolation level repeatable read",
            Self::Serializable => "isolation level serializable",
        }
    }
}

/// The settings for [`Db::transaction_with`](crate::Db::transaction_with),
/// [`Db::begin_with`](crate::Db::begin_with) and [`Db::retry`](crate::Db::retry).
///
/// A nested transaction cannot have an isolation level or be read-only.
///
/// ```
/// use yorm::{IsolationLevel, TransactionOptions};
///
/// # example_db::run(async |db| {
/// // Both counts are of the same moment, whatever others write meanwhile.
/// let snapshot = TransactionOptions::new()
///     .isolation(IsolationLevel::RepeatableRead)
///     .read_only();
///
/// let report = db.begin_with(snapshot).await?;
/// assert_eq!(report.table("users").count().await?, 3);
/// assert_eq!(report.table("posts").count().await?, 3);
/// report.commit().await?;
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct TransactionOptions {
    isolation: Option<IsolationLevel>,
    pub(super) is_read_only: bool,
    pub(super) attempts: Option<u32>,
}

impl TransactionOptions {
    /// A transaction that may write, at the server's default isolation level.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the isolation level. It has no effect on SQLite, which is always serializable.
    pub fn isolation(mut self, level: IsolationLevel) -> Self {
        self.isolation = Some(level);
        self
    }

    /// Makes every write fail with [`ErrorKind::ReadOnly`](crate::ErrorKind::ReadOnly).
    ///
    /// On SQLite, such a transaction also leaves the write lock to others.
    ///
    /// ```
    /// use yorm::{ErrorKind, TransactionOptions};
    ///
    /// # example_db::run(async |db| {
    /// let reader = db.begin_with(TransactionOptions::new().read_only()).await?;
    ///
    /// let error = reader.table("posts").delete().await.unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::ReadOnly);
    /// # Ok(()) });
    /// ```
    pub fn read_only(mut self) -> Self {
        self.is_read_only = true;
        self
    }

    /// Sets how many times [`Db::retry`](crate::Db::retry) tries in all. The default is 10.
    pub fn attempts(mut self, count: u32) -> Self {
        self.attempts = Some(count);
        self
    }

    /// Whether any of what SQL calls "transaction modes" is set.
    pub(super) fn has_modes(self) -> bool {
        self.isolation.is_some() || self.is_read_only
    }

    /// The modes in standard SQL, such as `isolation level serializable, read only`.
    pub(super) fn modes_sql(self) -> String {
        let mut modes = Vec::new();

        if let Some(level) = self.isolation {
            modes.push(level.as_sql());
        }
        if self.is_read_only {
            modes.push("read only");
        }

        modes.join(", ")
    }
}
