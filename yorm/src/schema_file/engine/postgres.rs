//! What schema files must know about Postgres.

use super::SchemaFileCapabilities;

pub(super) const CAPABILITIES: SchemaFileCapabilities = SchemaFileCapabilities {
    table_names_ignore_case: false,
    has_schemas: true,
    has_extensions: true,
    has_comments: true,
    comments_are_narrow: false,

    has_one_integer_type: false,
    float_ignores_digits: true,

    hash_index_may_be_btree: false,
    long_keys_need_prefix: false,
    max_string_length_per_row: None,
    integer_key_always_increments: false,
    auto_increment_needs_key: false,
    increments_is_unsigned: false,

    foreign_keys_go_with_table: false,
    restrict_is_no_action: false,
    foreign_key_pins_type: false,
    before_drop_table: None,
};
