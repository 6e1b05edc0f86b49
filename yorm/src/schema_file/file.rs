//! [`SchemaFile`]: reads a file or a folder into a description of tables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::draft::DraftSchema;
use super::format::Format;
use super::notes::ModelNotes;
use super::options::FileValue;
use super::validate::validate;
use crate::schema::Schema;
use crate::text::document::{DocumentFile, extension};
use crate::text::{decode, read};
use crate::{Db, Error, Migrations, Result, RustMigration};

/// The tables that a file, or a folder of files, describes.
///
/// Give it to [`Db::plan`] to make a database match it, or turn it into [models](Self::models) or a
/// [diagram](Self::diagram). The [module](crate::schema_file) has a tutorial.
///
/// ```
/// use yorm::SchemaFile;
///
/// let text = "Book: { properties: { id: pk, pageCount: number } }";
/// let file = SchemaFile::parse("schema.yml", text, None)?;
///
/// let book = file.schema().table("book").unwrap();
/// assert_eq!(book.key(), ["id"]);
/// assert!(book.column("page_count").is_some());
/// # Ok::<(), yorm::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SchemaFile {
    pub(super) schema: Schema,
    /// By the name of the table.
    pub(super) notes: BTreeMap<String, ModelNotes>,
    format: Option<Format>,
    extensions: BTreeMap<Vec<String>, serde_json::Value>,
    warnings: Vec<String>,
}

impl SchemaFile {
    /// Reads a file, or all JSON and YAML files of a folder as one. The format is detected unless
    /// it is given.
    ///
    /// JSON may have comments, bare keys, single quotes, trailing commas and a leading
    /// `module.exports =`. Files may be UTF-8 or UTF-16.
    ///
    /// # Errors
    ///
    /// It fails if a file cannot be read, describes no table, or has a mistake such as an unknown
    /// type or option. The error has the file and the line.
    ///
    /// ```
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// std::fs::write(folder.join("a.yml"), "authors: { name: { type: string } }")?;
    /// std::fs::write(folder.join("b.yml"), "books: { title: { type: string } }")?;
    ///
    /// let file = yorm::SchemaFile::read(folder, None)?;
    /// assert_eq!(file.schema().tables.len(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read(path: impl AsRef<Path>, format: Option<Format>) -> Result<Self> {
        let path = path.as_ref();

        let mut sources = Vec::new();
        for path in list_files(path)? {
            let text = read(&path)?;
            sources.push(DocumentFile { path, text });
        }

        Self::from_sources(path, &sources, format)
    }

    /// Reads text as [`read`](Self::read) reads a file. `name` is what errors call it, and its
    /// extension tells JSON from YAML.
    ///
    /// ```
    /// let text = "books: { title: { type: strng } }";
    /// let error = yorm::SchemaFile::parse("schema.yml", text, None).unwrap_err();
    ///
    /// assert!(error.to_string().contains("schema.yml:1"));
    /// assert!(error.to_string().contains("did you mean `string`"));
    /// ```
    pub fn parse(name: &str, text: &str, format: Option<Format>) -> Result<Self> {
        let path = Path::new(name);
        let source = DocumentFile {
            path: path.to_owned(),
            text: decode(path, text.as_bytes())?,
        };

        Self::from_sources(path, &[source], format)
    }

    fn from_sources(path: &Path, sources: &[DocumentFile], format: Option<Format>) -> Result<Self> {
        let mut warnings = Vec::new();
        let mut documents = Vec::new();
        for source in sources {
            for node in source.documents(&mut warnings)? {
                documents.push((source, node));
            }
        }

        let roots: Vec<_> = documents
            .iter()
            .map(|(source, node)| FileValue::new(source, node))
            .collect();
        if roots.is_empty() {
            return Err(describes_no_table(path));
        }

        let Some(format) = format.or_else(|| Format::detect(&roots)) else {
            return Err(roots[0].error(
                "this is in none of the formats of schema files\n\
                 hint: name the format, to be told what is wrong in it",
            ));
        };

        let mut draft = DraftSchema {
            warnings,
            ..DraftSchema::default()
        };
        format.read(&roots, &mut draft)?;
        if draft.tables.is_empty() {
            return Err(describes_no_table(path));
        }
        validate(&mut draft)?;

        Ok(Self::from_draft(draft, format))
    }

    fn from_draft(draft: DraftSchema<'_>, format: Format) -> Self {
        let mut schema = Schema::default();
        let mut notes = BTreeMap::new();

        for drafted in draft.tables {
            notes.insert(drafted.table.name.clone(), drafted.notes);
            schema.tables.push(drafted.table);
        }

        Self {
            schema,
            notes,
            format: Some(format),
            extensions: draft.extensions,
            warnings: draft.warnings,
        }
    }

    /// The format that it was read as, or `None` if it was made from a database.
    pub fn format(&self) -> Option<Format> {
        self.format
    }

    /// Its tables.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// What was odd about it, but not an error. Each warning begins with its file and line.
    ///
    /// ```
    /// let text = "books: { author_id: { type: integer, references: authors.id } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    ///
    /// assert!(file.warnings()[0].contains("`authors` is not in this file"));
    /// # Ok::<(), yorm::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// An extension in a KSDF file: data of your own, under a key that begins with `_`. `path` is
    /// the keys that lead to it, such as `["_rest"]` or `["user", "_ui"]`.
    ///
    /// ```
    /// let text = "user: { name: { type: string, _label: Full name } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    ///
    /// let label = file.extension(&["user", "name", "_label"]).unwrap();
    /// assert_eq!(label, "Full name");
    /// # Ok::<(), yorm::Error>(())
    /// ```
    pub fn extension(&self, path: &[&str]) -> Option<&serde_json::Value> {
        let path: Vec<_> = path.iter().map(ToString::to_string).collect();

        self.extensions.get(&path)
    }
}

/// A database's schema, to dump, to draw, or to write models for. The tables that record migrations
/// are left out.
///
/// ```
/// # example_db::run(async |db| {
/// let file = yorm::SchemaFile::from(db.schema().inspect().await?);
///
/// assert!(file.models().contains("pub struct Post {"));
/// assert_eq!(file.format(), None);
/// # Ok(()) });
/// ```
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
        // The checksum of a Rust migration passes over spaces and commas. In a default or an enum
        // they matter, so they are replaced with a character that counts.
        let checksummed = format!("{:?}", file.schema).replace([' ', ','], "\u{1}");

        let file = Arc::new(file);
        let up = move |db: Db| {
            let file = file.clone();
            async move { db.plan(&file).await?.apply().await }
        };

        let migration = RustMigration::new(0, "schema", up);
        Migrations::none().with(migration.with_source_file("the schema file", &checksummed))
    }
}

fn describes_no_table(path: &Path) -> Error {
    Error::file(path, None, "describes no table")
}

/// The file itself, or the schema files in a folder, sorted by name.
fn list_files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }

    list_folder(path)
        .map_err(|error| Error::file(path, None, format_args!("cannot be read: {error}")))
}

fn list_folder(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();

    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();

        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        let is_json_or_yaml = matches!(extension(&path).as_str(), "yml" | "yaml" | "json" | "js");
        if is_json_or_yaml && !is_hidden {
            files.push(path);
        }
    }

    files.sort();
    Ok(files)
}
