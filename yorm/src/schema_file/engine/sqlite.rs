//! What schema files must know about SQLite.

use super::SchemaFileCapabilities;
use crate::schema::SQLITE_FOREIGN_KEYS_OFF;

pub(super) const CAPABILITIES: SchemaFileCapabilities = SchemaFileCapabilities {
    table_names_ignore_case: true,
    has_schemas: false,
    has_extensions: false,
    has_comments: false,
    comments_are_narrow: false,

    has_one_integer_type: true,
    float_ignores_digits: false,

    hash_index_may_be_btree: false,
    long_keys_need_prefix: false,
    max_string_length_per_row: None,
    integer_key_always_increments: true,
    auto_increment_needs_key: false,
    increments_is_unsigned: false,

    foreign_keys_go_with_table: true,
    restrict_is_no_action: false,
    foreign_key_pins_type: false,
    // While keys are enforced, `drop table` first deletes the rows, which fails or cascades if
    // other rows refer to them.
    before_drop_table: Some(SQLITE_FOREIGN_KEYS_OFF),
};
