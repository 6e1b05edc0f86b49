//! What schema files must know about MySQL and MariaDB.

use super::SchemaFileCapabilities;

pub(super) const CAPABILITIES: SchemaFileCapabilities = SchemaFileCapabilities {
    table_names_ignore_case: false,
    has_schemas: false,
    has_extensions: false,
    has_comments: true,
    comments_are_narrow: true,

    has_one_integer_type: false,
    float_ignores_digits: false,

    hash_index_may_be_btree: true,
    long_keys_need_prefix: true,
    // A row has 65,535 bytes, and a character may need four.
    max_string_length_per_row: Some(16_383),
    integer_key_always_increments: false,
    auto_increment_needs_key: true,
    increments_is_unsigned: true,

    foreign_keys_go_with_table: false,
    restrict_is_no_action: true,
    foreign_key_pins_type: true,
    before_drop_table: None,
};
