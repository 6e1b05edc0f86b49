//! What a record remembers besides its fields.

use std::fmt;
use std::sync::Arc;

use crate::{Db, Result, Value};

/// A record's row as it was last read, and the database that it came from.
///
/// Every model has one field of this type, which lets [`save`](super::Model::save) write only
/// what has changed. The default is the state of a record that was never saved, so a record can
/// also be written as a struct literal:
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |_| {
/// #[derive(Debug, Clone, Model)]
/// struct Tag {
///     id: i64,
///     name: String,
///     state: yorm::State,
/// }
///
/// let mut tag = Tag {
///     id: 0, // A zero in a generated column counts as no value.
///     name: "rust".to_owned(),
///     state: yorm::State::default(),
/// };
/// tag.save().await?;
/// assert_eq!(tag.id, 3);
/// # Ok(()) });
/// ```
///
/// All states are equal, so records that derive `PartialEq` are compared by their other fields.
#[derive(Clone, Default)]
pub struct State {
    /// The packed values that the fields are compared with to find changes.
    ///
    /// A record built from a draft has only the placeholders of the columns that it was not
    /// given. A record written as a struct literal has no snapshot at all.
    pub(super) snapshot: Box<[u8]>,
    pub(super) origin: Option<Arc<RecordOrigin>>,
}

/// Where a record came from. The records of one result share it, until one needs its own.
#[derive(Clone, Default)]
pub(super) struct RecordOrigin {
    pub(super) db: Option<Db>,
    pub(super) is_stored: bool,
    /// The transaction that the record was last written in.
    pub(super) written_in: Option<Db>,
    /// The transaction that the record was last read in.
    pub(super) read_in: Option<Db>,
    /// The columns of the many-to-many link that the record was loaded through, by name.
    pub(super) pivot: Vec<(String, Value)>,
}

impl RecordOrigin {
    /// For a new record, which is to be saved to this database.
    pub(super) fn unsaved(db: Db) -> Arc<Self> {
        Arc::new(Self {
            db: Some(db),
            ..Self::default()
        })
    }

    /// For records that were read from this database.
    pub(super) fn stored(db: &Db) -> Arc<Self> {
        Arc::new(Self {
            db: Some(db.clone()),
            is_stored: true,
            read_in: db.current_transaction(),
            ..Self::default()
        })
    }

    /// For records that were just inserted, perhaps in a transaction that may yet roll back.
    pub(super) fn written(db: &Db) -> Arc<Self> {
        Arc::new(Self {
            db: Some(db.clone()),
            is_stored: true,
            written_in: db.current_transaction(),
            ..Self::default()
        })
    }
}

impl State {
    pub(super) fn is_stored(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.is_stored)
    }

    fn written_in(&self) -> Option<&Db> {
        self.origin.as_ref()?.written_in.as_ref()
    }

    /// Whether the record's last write was undone, so that its row is not what it remembers.
    pub(super) fn was_rolled_back(&self) -> bool {
        self.written_in().is_some_and(Db::was_rolled_back)
    }

    pub(super) fn set_written_in(&mut self, transaction: Option<Db>) {
        // Changing a shared origin copies it, which is not worth doing to replace `None` by `None`.
        if transaction.is_some() || self.written_in().is_some() {
            self.origin_mut().written_in = transaction;
        }
    }

    fn read_in(&self) -> Option<&Db> {
        self.origin.as_ref()?.read_in.as_ref()
    }

    /// Whether the record was read in a transaction that was then rolled back, so that it may
    /// remember values which its row never kept.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.read_in().is_some_and(Db::was_rolled_back)
    }

    pub(super) fn set_read_in(&mut self, transaction: Option<Db>) {
        if transaction.is_some() || self.read_in().is_some() {
            self.origin_mut().read_in = transaction;
        }
    }

    /// The database that the record remembers, without any transaction that has ended since.
    pub(super) fn own_db(&self) -> Option<Db> {
        let db = self.origin.as_ref()?.db.as_ref()?;
        Some(db.nearest_open_handle())
    }

    /// The database that the record remembers, or else the default one.
    pub(super) fn db(&self) -> Result<Db> {
        match self.own_db() {
            Some(db) => Ok(db),
            None => Db::current(),
        }
    }

    pub(super) fn origin_mut(&mut self) -> &mut RecordOrigin {
        Arc::make_mut(self.origin.get_or_insert_default())
    }

    pub(super) fn pivot(&self) -> &[(String, Value)] {
        match &self.origin {
            Some(origin) => &origin.pivot,
            None => &[],
        }
    }
}

/// Prints `Stored` or `New`. It shows no values, since some may be hidden.
impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_stored() { "Stored" } else { "New" })
    }
}

/// Always true, so that records are equal if their other fields are.
impl PartialEq for State {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for State {}
