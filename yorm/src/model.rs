//! Models: one plain struct for each table. See [`Model`].

mod collection;
mod column;
mod draft;
mod etag;
mod events;
mod factory;
mod json;
mod keys;
mod lazy;
mod meta;
mod multilang;
mod persist;
mod probe;
mod query;
mod reader;
mod record;
mod relation;
mod snapshot;
mod state;
mod traits;
mod tree;

pub use collection::Collection;
pub use column::{Assignment, Column, IntoField};
pub use draft::{Draft, PartialDraft};
pub use events::{LinkEvent, Observer};
pub use lazy::Lazy;
pub use multilang::Multilang;
pub use query::ModelQuery;
pub use relation::{
    BelongsTo, BelongsToMany, Eager, HasMany, HasOne, Links, Morph, MorphMany, MorphOne,
    MorphRelation, MorphTo, Related, Relation,
};
pub use state::State;
pub use traits::{Model, SoftDeletes};
pub use tree::Tree;

/// What the derives write calls to.
pub(crate) mod private {
    pub use futures_util::future::BoxFuture;
    pub use serde;

    pub use super::draft::{Given, Inputs, Missing, Provided};
    pub use super::events::{Hooks, hooks};
    pub use super::factory::{call, make_parent};
    pub use super::json::Shown;
    pub use super::keys::{nanoid, ulid, uuid_v4, uuid_v7};
    pub use super::meta::{ColumnMeta, Meta, Role, normalize, sample};
    pub use super::probe::{HidesFields, Lacks, LeaksFields, NoDebug, Probe, SafeDebug};
    pub use super::reader::Reader;
    pub use super::record::Record;
    pub use super::relation::{Held, Link, load_variant};
}
