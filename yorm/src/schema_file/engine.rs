//! What planning and dumping must know about each engine.

mod mysql;
mod postgres;
mod sqlite;

use crate::Engine;

/// The facts about an engine that decide what counts as a difference, and how it is put right.
pub(super) struct SchemaFileCapabilities {
    /// `Users` and `users` are the same table.
    pub(super) table_names_ignore_case: bool,
    /// `a.b` is the table `b` in the schema `a`, which a plan creates if it is missing.
    pub(super) has_schemas: bool,
    /// Types can come from extensions, which a plan creates if they are missing.
    pub(super) has_extensions: bool,
    /// Tables and columns can have comments.
    pub(super) has_comments: bool,
    /// A character of four bytes in a comment may be stored as `?`.
    pub(super) comments_are_narrow: bool,

    /// Integers of every size are stored alike.
    pub(super) has_one_integer_type: bool,
    /// The digits of a `float` have no effect, so KSDF's `float` gives one that has none.
    pub(super) float_ignores_digits: bool,

    /// Asking for a hash index may give a B-tree.
    pub(super) hash_index_may_be_btree: bool,
    /// A primary key can hold only the start of a `text` or a `blob`.
    pub(super) long_keys_need_prefix: bool,
    /// What the lengths of a table's strings may add up to, whatever the character set.
    pub(super) max_string_length_per_row: Option<u64>,
    /// A primary key of one integer column counts up, whether or not it was asked to.
    pub(super) integer_key_always_increments: bool,
    /// An auto-increment column must be in a key at every moment.
    pub(super) auto_increment_needs_key: bool,
    /// `increments` in a file gives an unsigned column.
    pub(super) increments_is_unsigned: bool,

    /// Foreign keys are created and dropped with their table, and may name a table that does not
    /// exist. Elsewhere they are steps of their own, so that order and cycles do not matter.
    pub(super) foreign_keys_go_with_table: bool,
    /// `restrict` and `no action` are one action.
    pub(super) restrict_is_no_action: bool,
    /// A column's type cannot change while a foreign key refers to it.
    pub(super) foreign_key_pins_type: bool,
    /// A statement that must come before `drop table`.
    pub(super) before_drop_table: Option<&'static str>,
}

pub(super) fn capabilities(engine: Engine) -> &'static SchemaFileCapabilities {
    match engine {
        Engine::Postgres => &postgres::CAPABILITIES,
        Engine::MySql => &mysql::CAPABILITIES,
        Engine::Sqlite => &sqlite::CAPABILITIES,
    }
}
