//! The types of the fields that hold related records.

use super::Morph;
use super::slot::Slot;
use crate::model::Model;
use crate::model::json::Shown;
use crate::{Error, Result};

/// The type of a relation's field.
pub trait Related: Send + Sync + 'static {
    /// The related model.
    type Model: Model;

    /// Whether the related record is the one that holds the key.
    #[doc(hidden)]
    const OWNS: bool;

    #[doc(hidden)]
    fn store(&mut self, records: Vec<Self::Model>);

    #[doc(hidden)]
    fn store_count(&mut self, _count: u64) {}
}

fn not_loaded<T>() -> Error {
    let name = std::any::type_name::<T>()
        .rsplit("::")
        .next()
        .unwrap_or_default();
    Error::NotLoaded {
        message: format!("the relation to {name} was not loaded"),
    }
    .hint("add `.with(Model::RELATION)` to the query, or call `load`")
}

macro_rules! to_one {
    ($($name:ident<$bound:ident> $(owns $owns:literal)?: $doc:literal;)+) => {$(
        #[doc = $doc]
        #[derive(Debug, Clone, PartialEq, Eq)]
        pub struct $name<T>(pub(super) Slot<T>);

        impl<T: $bound> $name<T> {
            /// The related record, if there is one. It is [`Error::NotLoaded`] unless it was loaded.
            pub fn get(&self) -> Result<Option<&T>> {
                self.0.records().map(<[T]>::first).ok_or_else(not_loaded::<T>)
            }

            /// The same, to change.
            pub fn get_mut(&mut self) -> Result<Option<&mut T>> {
                self.0.records_mut().map(<[T]>::first_mut).ok_or_else(not_loaded::<T>)
            }

            /// Whether it was loaded.
            pub fn is_loaded(&self) -> bool {
                self.0.records().is_some()
            }

            #[doc(hidden)]
            pub fn shown(&self) -> Option<Shown<'_>> {
                self.0.shown(false)
            }
        }

        impl<T> Default for $name<T> {
            fn default() -> Self {
                Self(Slot::default())
            }
        }

        $(impl<T: Model> Related for $name<T> {
            type Model = T;
            const OWNS: bool = $owns;

            fn store(&mut self, mut records: Vec<T>) {
                records.truncate(1);
                self.0.store(records);
            }
        })?
    )+};
}

to_one! {
    HasOne<Model> owns true: "The one record that refers to this one.";
    BelongsTo<Model> owns false: "The record that this one refers to.";
    MorphOne<Model> owns true: "The one record that refers to this one by its table's name and its key.";
    MorphTo<Morph>: "The record that this one refers to by a table's name and a key.";
}

macro_rules! to_many {
    ($($name:ident $doc:literal;)+) => {$(
        #[doc = $doc]
        #[derive(Debug, Clone, PartialEq, Eq)]
        pub struct $name<T>(Slot<T>);

        impl<T: Model> $name<T> {
            /// The related records. It is [`Error::NotLoaded`] unless they were loaded.
            pub fn get(&self) -> Result<&[T]> {
                self.0.records().ok_or_else(not_loaded::<T>)
            }

            /// The same, to change.
            pub fn get_mut(&mut self) -> Result<&mut [T]> {
                self.0.records_mut().ok_or_else(not_loaded::<T>)
            }

            /// Their number: as [`Relation::counted`](super::Relation::counted) found it, or else of those that were loaded.
            pub fn count(&self) -> Result<u64> {
                self.0.count().map_or_else(|| Ok(self.get()?.len() as u64), Ok)
            }

            /// Whether they were loaded.
            pub fn is_loaded(&self) -> bool {
                self.0.records().is_some()
            }

            #[doc(hidden)]
            pub fn shown(&self) -> Option<Shown<'_>> {
                self.0.shown(true)
            }
        }

        impl<T> Default for $name<T> {
            fn default() -> Self {
                Self(Slot::default())
            }
        }

        impl<T: Model> Related for $name<T> {
            type Model = T;
            const OWNS: bool = true;

            fn store(&mut self, records: Vec<T>) {
                self.0.store(records);
            }

            fn store_count(&mut self, count: u64) {
                self.0.store_count(count);
            }
        }
    )+};
}

to_many! {
    HasMany "The records that refer to this one, directly or through another model.";
    BelongsToMany "The records that a table of links ties to this one.";
    MorphMany "The records that refer to this one by its table's name and its key.";
}
