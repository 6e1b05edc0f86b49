//! Holds what was loaded of a relation, behind a trait object.
//!
//! The compiler walks a model's fields to prove it `Send`, and walks its calls to generate `Debug`,
//! `PartialEq` and `Serialize`. Either walk would go on from model to model, and pass the recursion
//! limit in a schema of a few dozen. Here only `store` names the related model's code, so the walks
//! stop, and a relation that is never loaded costs nothing to compile.

#![allow(missing_docs, reason = "only the derive sees these")]

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;

use crate::model::json::Shown;
use crate::model::record::Record;

/// A model, or an enum of models.
pub trait Held: Clone + Send + Sync + 'static {
    /// Its `Debug`, if it has one. See [`Probe`](crate::model::probe::Probe).
    const FORMAT: fn(&Self, &mut fmt::Formatter<'_>) -> fmt::Result;
    /// Its `PartialEq`, likewise.
    const EQUALS: fn(&Self, &Self) -> bool;

    fn as_record(&self) -> &dyn Record;
}

pub(super) struct Slot<T>(Option<Box<dyn Content>>, PhantomData<fn() -> T>);

#[derive(Clone)]
struct Loaded<T> {
    records: Option<Box<[T]>>,
    count: Option<u64>,
}

trait Content: Any + Send + Sync {
    fn duplicate(&self) -> Box<dyn Content>;
    fn equals(&self, other: &dyn Any) -> bool;
    fn format(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
    fn shown(&self, is_many: bool) -> Shown<'_>;
}

impl<T: Held> Content for Loaded<T> {
    fn duplicate(&self) -> Box<dyn Content> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Any) -> bool {
        let Some(other) = other.downcast_ref::<Self>() else {
            return false;
        };
        let size = |loaded: &Self| {
            (
                loaded.records.as_ref().map(|records| records.len()),
                loaded.count,
            )
        };
        let mut pairs = self
            .records
            .iter()
            .flatten()
            .zip(other.records.iter().flatten());
        size(self) == size(other) && pairs.all(|(ours, theirs)| T::EQUALS(ours, theirs))
    }

    fn format(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(records) = &self.records else {
            return write!(f, "{} counted", self.count.unwrap_or(0));
        };
        f.debug_list()
            .entries(
                records
                    .iter()
                    .map(|record| fmt::from_fn(|f| T::FORMAT(record, f))),
            )
            .finish()
    }

    fn shown(&self, is_many: bool) -> Shown<'_> {
        let records = self
            .records
            .as_ref()
            .map(|records| records.iter().map(T::as_record).collect());
        Shown {
            records,
            count: self.count,
            is_many,
        }
    }
}

impl<T: 'static> Slot<T> {
    fn loaded(&self) -> Option<&Loaded<T>> {
        (self.0.as_deref()? as &dyn Any).downcast_ref()
    }

    fn loaded_mut(&mut self) -> Option<&mut Loaded<T>> {
        (self.0.as_deref_mut()? as &mut dyn Any).downcast_mut()
    }

    pub(super) fn records(&self) -> Option<&[T]> {
        self.loaded()?.records.as_deref()
    }

    pub(super) fn records_mut(&mut self) -> Option<&mut [T]> {
        self.loaded_mut()?.records.as_deref_mut()
    }

    pub(super) fn count(&self) -> Option<u64> {
        self.loaded()?.count
    }

    pub(super) fn shown(&self, is_many: bool) -> Option<Shown<'_>> {
        self.0.as_ref().map(|content| content.shown(is_many))
    }
}

impl<T: Held> Slot<T> {
    pub(super) fn store(&mut self, records: Vec<T>) {
        self.0 = Some(Box::new(Loaded {
            records: Some(records.into()),
            count: self.count(),
        }));
    }

    pub(super) fn store_count(&mut self, count: u64) {
        let records = self.loaded_mut().and_then(|loaded| loaded.records.take());
        self.0 = Some(Box::new(Loaded {
            records,
            count: Some(count),
        }));
    }
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(None, PhantomData)
    }
}

impl<T> Clone for Slot<T> {
    fn clone(&self) -> Self {
        Self(self.0.as_deref().map(Content::duplicate), PhantomData)
    }
}

impl<T: fmt::Debug> fmt::Debug for Slot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(content) => content.format(f),
            None => f.write_str("not loaded"),
        }
    }
}

impl<T: PartialEq> PartialEq for Slot<T> {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Some(ours), Some(theirs)) => ours.equals(&**theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }
}

impl<T: Eq> Eq for Slot<T> {}
