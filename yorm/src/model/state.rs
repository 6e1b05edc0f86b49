//! What a record remembers besides its fields.

use std::fmt;
use std::sync::Arc;

use crate::{Db, Result, Value};

/// A record's row as it was last read, and the database that it came from.
///
/// Every model has one field of this type. The default is that of a record that was never saved.
#[derive(Clone, Default)]
pub struct State {
    /// For a new record, the stand-ins of the columns that it was not given.
    pub(super) snapshot: Box<[u8]>,
    pub(super) origin: Option<Arc<Origin>>,
}

/// Shared by the records of one result.
#[derive(Clone, Default)]
pub(super) struct Origin {
    pub(super) db: Option<Db>,
    pub(super) is_stored: bool,
    /// The transaction that the record was last written in.
    pub(super) written_in: Option<Db>,
    pub(super) pivot: Vec<(String, Value)>,
}

impl Origin {
    pub(super) fn stored(db: &Db) -> Arc<Self> {
        Arc::new(Self {
            db: Some(db.clone()),
            is_stored: true,
            written_in: None,
            pivot: Vec::new(),
        })
    }

    pub(super) fn written(db: &Db) -> Arc<Self> {
        Arc::new(Self {
            db: Some(db.clone()),
            is_stored: true,
            written_in: db.current_transaction(),
            pivot: Vec::new(),
        })
    }
}

impl State {
    pub(super) fn is_stored(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.is_stored)
    }

    /// Whether its last write was undone, so that its row is not what it remembers.
    pub(super) fn is_undone(&self) -> bool {
        self.origin
            .as_ref()
            .and_then(|origin| origin.written_in.as_ref())
            .is_some_and(Db::was_rolled_back)
    }

    pub(super) fn set_written_in(&mut self, transaction: Option<Db>) {
        if transaction.is_some()
            || self
                .origin
                .as_ref()
                .is_some_and(|origin| origin.written_in.is_some())
        {
            self.origin_mut().written_in = transaction;
        }
    }

    pub(super) fn own_db(&self) -> Option<Db> {
        self.origin.as_ref()?.db.as_ref().map(Db::outliving)
    }

    pub(super) fn db(&self) -> Result<Db> {
        self.own_db().map_or_else(Db::current, Ok)
    }

    pub(super) fn origin_mut(&mut self) -> &mut Origin {
        Arc::make_mut(self.origin.get_or_insert_default())
    }

    pub(super) fn pivot(&self) -> &[(String, Value)] {
        self.origin.as_ref().map_or(&[], |origin| &origin.pivot)
    }
}

/// It shows no value, since some may be hidden.
impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_stored() { "Stored" } else { "New" })
    }
}

/// Records are equal if their fields are.
impl PartialEq for State {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for State {}
