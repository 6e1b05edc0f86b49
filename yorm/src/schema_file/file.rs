//! A schema file that has been read.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, fs};

use super::format::{self, Draft};
use super::options::Place;
use crate::schema::Schema;
use crate::text::document::{Source, extension};
use crate::text::{did_you_mean, read};
use crate::{Error, Migrations, Result, RustMigration};

/// The formats of schema files, each named for the tool that defined it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `{tables: [{name, columns: […]}]}`
    JsonToKnex,
    /// knex-schemer's `{table: {column: {type}}}`
    Ksdf,
    /// `Table: {properties: {field: type}}`
    KnexYaml,
    /// `Name: {type: collection, fields: {…}}`
    DbKit,
}

impl Format {
    const NAMES: [(Format, &str); 4] = [
        (Format::JsonToKnex, "json-to-knex"),
        (Format::Ksdf, "ksdf"),
        (Format::KnexYaml, "knex-yaml-schema"),
        (Format::DbKit, "db-kit"),
    ];
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let names = Self::NAMES.map(|(_, name)| name);
        let found = Self::NAMES.into_iter().find(|(format, known)| {
            *known == name || (name == "knex-schemer" && *format == Format::Ksdf)
        });
        found.map(|(format, _)| format).ok_or_else(|| {
            Error::invalid(format!(
                "there is no format `{name}`{}",
                did_you_mean(name, names)
            ))
            .hint(format_args!("the formats are {}", names.join(", ")))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Self::NAMES
            .iter()
            .filter(|(format, _)| format == self)
            .try_for_each(|(_, name)| f.write_str(name))
    }
}

/// What a file says about a table that is for its model, and not for the database.
#[derive(Debug, Clone, Default)]
pub(super) struct Notes {
    pub(super) model: Option<String>,
    pub(super) hidden: Vec<String>,
    pub(super) read_only: Vec<String>,
    pub(super) multilang: Vec<String>,
    /// The columns for when a row was created and updated.
    pub(super) timestamps: Option<[String; 2]>,
    /// The column of a tree that holds the parent's key.
    pub(super) parent: Option<String>,
    pub(super) relations: Vec<Relation>,
}

#[derive(Debug, Clone)]
pub(super) struct Relation {
    pub(super) name: String,
    /// The type of the model's field.
    pub(super) kind: &'static str,
    pub(super) tables: Vec<String>,
    /// The options of the field's attribute.
    pub(super) options: Vec<(&'static str, String)>,
}

/// The tables that a file or a folder of files describes.
#[derive(Debug, Clone)]
pub struct SchemaFile {
    pub(super) schema: Schema,
    pub(super) notes: BTreeMap<String, Notes>,
    format: Option<Format>,
    extensions: BTreeMap<Vec<String>, serde_json::Value>,
    warnings: Vec<String>,
}

impl SchemaFile {
    /// Reads a file, or all JSON and YAML files of a folder as one. The format is detected unless it is given.
    pub fn read(path: impl AsRef<Path>, format: Option<Format>) -> Result<Self> {
        let path = path.as_ref();
        let sources = files(path)?
            .into_iter()
            .map(|path| {
                Ok(Source {
                    text: read(&path)?,
                    path,
                })
            })
            .collect::<Result<Vec<_>>>()?;
        Self::from_sources(path, &sources, format)
    }

    /// Reads text. `name` is what errors call it, and its extension tells JSON from YAML.
    pub fn parse(name: &str, text: &str, format: Option<Format>) -> Result<Self> {
        Self::from_sources(
            name.as_ref(),
            &[Source {
                path: name.into(),
                text: crate::text::decode(name.as_ref(), text.as_bytes())?,
            }],
            format,
        )
    }

    fn from_sources(path: &Path, sources: &[Source], format: Option<Format>) -> Result<Self> {
        let mut warnings = Vec::new();
        let documents = sources
            .iter()
            .map(|source| Ok((source, source.documents(&mut warnings)?)))
            .collect::<Result<Vec<_>>>()?;
        let roots: Vec<_> = documents
            .iter()
            .flat_map(|(source, nodes)| {
                nodes.iter().map(|node| Place {
                    source,
                    node,
                    line: node.line,
                })
            })
            .collect();
        let first = roots
            .first()
            .ok_or_else(|| Error::file(path, None, "describes no table"))?;
        let format = format.or_else(|| roots.iter().find_map(|root| format::detect(root.node))).ok_or_else(|| {
            first.error("this is in none of the formats of schema files\nhint: name the format, to be told what is wrong in it")
        })?;
        let mut draft = Draft {
            warnings,
            ..Draft::default()
        };
        format::read(format, &roots, &mut draft)?;
        if draft.tables.is_empty() {
            return Err(Error::file(path, None, "describes no table"));
        }
        super::validate::complete(&mut draft)?;
        let notes = draft
            .tables
            .iter()
            .map(|table| (table.table.name.clone(), table.notes.clone()))
            .collect();
        let schema = Schema {
            tables: draft.tables.into_iter().map(|table| table.table).collect(),
            ..Schema::default()
        };
        Ok(Self {
            schema,
            notes,
            format: Some(format),
            extensions: draft.extensions,
            warnings: draft.warnings,
        })
    }

    /// The format that it was read as. One that was made from a database has none.
    pub fn format(&self) -> Option<Format> {
        self.format
    }

    /// Its tables.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// What was odd about it, and was let pass.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A KSDF extension by its path, such as `["_rest"]`, `["user", "_ui"]` or `["user", "name", "_label"]`.
    pub fn extension(&self, path: &[&str]) -> Option<&serde_json::Value> {
        self.extensions
            .get(&path.iter().map(ToString::to_string).collect::<Vec<_>>())
    }
}

/// A database's schema, to dump, to draw, or to write models for. Ledgers are left out.
impl From<Schema> for SchemaFile {
    fn from(mut schema: Schema) -> Self {
        schema.tables.retain(|table| !table.is_bookkeeping);
        Self {
            schema,
            notes: BTreeMap::new(),
            format: None,
            extensions: BTreeMap::new(),
            warnings: Vec::new(),
        }
    }
}

/// One migration that creates the file's tables, as for a test's database.
impl From<SchemaFile> for Migrations {
    fn from(file: SchemaFile) -> Self {
        let source = format!("{:?}", file.schema);
        let file = std::sync::Arc::new(file);
        let up = move |db: crate::Db| {
            let file = file.clone();
            async move { db.plan(&file).await?.apply().await }
        };
        Migrations::none().with(
            RustMigration::new(0, "schema", up)
                .from_file("the schema file", &source.replace([' ', ','], "\u{1}")),
        )
    }
}

fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let listed = fs::read_dir(path).and_then(|entries| {
        entries
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<Vec<_>, _>>()
    });
    let mut files =
        listed.map_err(|error| Error::file(path, None, format_args!("cannot be read: {error}")))?;
    files.retain(|file| {
        matches!(extension(file).as_str(), "yml" | "yaml" | "json" | "js")
            && !file
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    files.sort();
    Ok(files)
}
