//! Holds what was loaded of a relation, behind a trait object.
//!
//! The compiler walks a model's fields to prove it `Send`, and walks its calls to generate `Debug`,
//! `PartialEq` and `Serialize`. Either walk would go on from model to model, and pass the recursion
//! limit in a schema of a few dozen. Here only `store` and `store_count` name the related model's
//! code, so the walks stop, and a relation that is never loaded costs nothing to compile.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;

use crate::model::record::{AnyRecord, Cardinality, RelationView};

/// What a relation's field can hold: a model, or an enum of models. The derives implement it.
pub trait RelationTarget: Clone + Send + Sync + 'static {
    /// Its `Debug`, if it has one. See [`TraitProbe`](crate::model::trait_probe::TraitProbe).
    const FORMAT: fn(&Self, &mut fmt::Formatter<'_>) -> fmt::Result;

    /// Its `PartialEq`, if it has one.
    const EQUALS: fn(&Self, &Self) -> bool;

    /// The record that it is, or that its variant holds.
    fn as_record(&self) -> &dyn AnyRecord;
}

/// The inside of every relation's field.
pub(super) struct RelationCell<T> {
    /// Always a `LoadedRelation<T>`, or `None` if nothing was loaded.
    content: Option<Box<dyn AnyLoadedRelation>>,
    target: PhantomData<fn() -> T>,
}

/// A relation's records and their count, which are loaded apart from each other.
#[derive(Clone)]
struct LoadedRelation<T> {
    records: Option<Box<[T]>>,
    count: Option<u64>,
}

/// A [`LoadedRelation`] of any model.
trait AnyLoadedRelation: Any + Send + Sync {
    fn clone_boxed(&self) -> Box<dyn AnyLoadedRelation>;
    fn equals(&self, other: &dyn Any) -> bool;
    fn format(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
    fn view(&self, cardinality: Cardinality) -> RelationView<'_>;
}

impl<T: RelationTarget> AnyLoadedRelation for LoadedRelation<T> {
    fn clone_boxed(&self) -> Box<dyn AnyLoadedRelation> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Any) -> bool {
        let Some(other) = other.downcast_ref::<Self>() else {
            return false;
        };
        if self.count != other.count {
            return false;
        }

        match (&self.records, &other.records) {
            (Some(ours), Some(theirs)) if ours.len() == theirs.len() => {
                ours.iter().zip(theirs).all(|(a, b)| T::EQUALS(a, b))
            }
            (None, None) => true,
            _ => false,
        }
    }

    fn format(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(records) = &self.records else {
            return write!(f, "{} counted", self.count.unwrap_or(0));
        };

        let mut list = f.debug_list();
        for record in records {
            list.entry(&fmt::from_fn(|f| T::FORMAT(record, f)));
        }
        list.finish()
    }

    fn view(&self, cardinality: Cardinality) -> RelationView<'_> {
        let records = self.records.as_deref();

        RelationView {
            records: records.map(|records| records.iter().map(T::as_record).collect()),
            count: self.count,
            cardinality,
        }
    }
}

impl<T: 'static> RelationCell<T> {
    fn loaded(&self) -> Option<&LoadedRelation<T>> {
        let content: &dyn Any = self.content.as_deref()?;
        content.downcast_ref()
    }

    fn loaded_mut(&mut self) -> Option<&mut LoadedRelation<T>> {
        let content: &mut dyn Any = self.content.as_deref_mut()?;
        content.downcast_mut()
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

    pub(super) fn view(&self, cardinality: Cardinality) -> Option<RelationView<'_>> {
        Some(self.content.as_ref()?.view(cardinality))
    }
}

impl<T: RelationTarget> RelationCell<T> {
    /// Replaces the records, and keeps the count.
    pub(super) fn store(&mut self, records: Vec<T>) {
        self.content = Some(Box::new(LoadedRelation {
            records: Some(records.into()),
            count: self.count(),
        }));
    }

    /// Replaces the count, and keeps the records.
    pub(super) fn store_count(&mut self, count: u64) {
        let records = self.loaded_mut().and_then(|loaded| loaded.records.take());

        self.content = Some(Box::new(LoadedRelation {
            records,
            count: Some(count),
        }));
    }
}

impl<T> Default for RelationCell<T> {
    fn default() -> Self {
        Self {
            content: None,
            target: PhantomData,
        }
    }
}

impl<T> Clone for RelationCell<T> {
    fn clone(&self) -> Self {
        Self {
            content: self.content.as_deref().map(AnyLoadedRelation::clone_boxed),
            target: PhantomData,
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for RelationCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.content {
            Some(content) => content.format(f),
            None => f.write_str("not loaded"),
        }
    }
}

impl<T: PartialEq> PartialEq for RelationCell<T> {
    fn eq(&self, other: &Self) -> bool {
        match (self.content.as_deref(), other.content.as_deref()) {
            (Some(ours), Some(theirs)) => ours.equals(theirs),
            (None, None) => true,
            _ => false,
        }
    }
}

impl<T: Eq> Eq for RelationCell<T> {}
