//! [`Format`]: the four formats of schema files, and the choice of a reader for each.

mod db_kit;
mod detect;
mod json_to_knex;
mod knex_types;
mod knex_yaml;
mod ksdf;

use std::fmt;
use std::str::FromStr;

use super::draft::DraftSchema;
use super::options::FileValue;
use crate::text::did_you_mean;
use crate::{Error, Result};
pub(super) use knex_types::DEFAULT_STRING_LENGTH;

/// The formats of schema files, each named for the tool that defined it.
///
/// | | `json-to-knex` | `ksdf` | `knex-yaml-schema` | `db-kit` |
/// |---|---|---|---|---|
/// | Columns are | nullable | not null | nullable | nullable |
/// | Names | as written | as written | snake case | as written |
/// | Key | `increments`, `primary` | `increments`, `primary` | `pk` | `primary`, or an added `id` |
/// | Reference | `references`, `inTable` | `references` | `fk` | `$Other` |
///
/// A file's format is detected from its shape. `Display` and `FromStr` use the names above, as the
/// command's `--format` does.
///
/// ```
/// use yorm::schema_file::{Format, SchemaFile};
///
/// let text = "Book: { type: collection, fields: { title: string } }";
/// let file = SchemaFile::parse("schema.yml", text, None)?;
/// assert_eq!(file.format(), Some(Format::DbKit));
///
/// assert_eq!("db-kit".parse::<Format>()?, Format::DbKit);
/// # Ok::<(), yorm::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// json-to-knex: `{tables: [{name, columns: […]}]}`.
    JsonToKnex,
    /// knex-schemer's KSDF: `{table: {column: {type}}}`. It can describe the most.
    Ksdf,
    /// knex-yaml-schema: `Table: {properties: {field: type}}`.
    KnexYaml,
    /// db-kit: `Name: {type: collection, fields: {…}}`.
    DbKit,
}

impl Format {
    const ALL: [Format; 4] = [
        Format::JsonToKnex,
        Format::Ksdf,
        Format::KnexYaml,
        Format::DbKit,
    ];

    fn name(self) -> &'static str {
        match self {
            Format::JsonToKnex => "json-to-knex",
            Format::Ksdf => "ksdf",
            Format::KnexYaml => "knex-yaml-schema",
            Format::DbKit => "db-kit",
        }
    }

    /// The format of the first document that has the shape of any.
    pub(super) fn detect(roots: &[FileValue<'_>]) -> Option<Self> {
        roots.iter().find_map(|root| detect::by_shape(root.node))
    }

    /// Adds the tables of all documents to `draft`.
    pub(super) fn read<'a>(
        self,
        roots: &[FileValue<'a>],
        draft: &mut DraftSchema<'a>,
    ) -> Result<()> {
        match self {
            Format::JsonToKnex => json_to_knex::read(roots, draft),
            Format::Ksdf => ksdf::read(roots, draft),
            Format::KnexYaml => knex_yaml::read(roots, draft),
            Format::DbKit => db_kit::read(roots, draft),
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        // KSDF is also known by the name of its tool.
        if name == "knex-schemer" {
            return Ok(Format::Ksdf);
        }
        if let Some(format) = Self::ALL.into_iter().find(|format| format.name() == name) {
            return Ok(format);
        }

        let names = Self::ALL.map(Format::name);
        let suggestion = did_you_mean(name, names);
        let error = Error::invalid(format!("there is no format `{name}`{suggestion}"));

        Err(error.hint(format_args!("the formats are {}", names.join(", "))))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
