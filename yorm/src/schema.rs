//! Tables as data: building them, changing them, and reading them from a database.

mod builder;
mod change;
mod ddl;
mod definition;
mod enums;
mod inspect;
mod operation;

pub use builder::{
    CheckBuilder, ColumnBuilder, ForeignKeyBuilder, IndexBuilder, Names, TableBuilder,
};
pub(crate) use change::{SQLITE_KEYS_OFF, check_sqlite_keys};
pub use change::{SchemaBuilder, SchemaChange};
#[cfg(feature = "seeds")]
pub(crate) use ddl::qualified;
#[cfg(feature = "schema-files")]
pub(crate) use ddl::{canonical_type, compile, type_sql};
pub use definition::{
    Action, Check, Column, ColumnType, DefaultValue, ForeignKey, Index, PrimaryKey, Schema, Table,
    TextSize, View,
};
pub use enums::EnumChange;
#[cfg(feature = "schema-files")]
pub(crate) use operation::{Alteration, Operation, generated_name};

#[cfg(all(test, feature = "postgres", feature = "mysql", feature = "sqlite"))]
mod snapshot_tests;
