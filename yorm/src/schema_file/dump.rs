//! Writes a schema as a file in KSDF, which of the four formats can describe the most.

use serde_json::{Value as JsonValue, json};

use super::engine::capabilities;
use super::file::SchemaFile;
use super::format::DEFAULT_STRING_LENGTH;
use crate::Engine;
use crate::schema::{
    Action, Column, ColumnType, DefaultValue, ForeignKey, Index, Table, TextSize, generated_name,
    type_sql,
};

/// A schema as the text of a file, from [`SchemaFile::dump`].
///
/// ```
/// # example_db::run_empty(async |db| {
/// db.raw("create table items (price integer check (price > 0))")
///     .await?;
///
/// let file = yorm::SchemaFile::from(db.schema().inspect().await?);
/// let dump = file.dump(db.engine());
///
/// assert!(dump.text.contains(r#""price": { "type": "integer", "nullable": true }"#));
/// assert_eq!(dump.omitted, ["the check on items: price > 0"]);
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dump {
    /// KSDF, which is valid both as JSON and as YAML.
    pub text: String,
    /// What the format cannot describe and the text therefore lacks, such as views and checks.
    pub omitted: Vec<String>,
}

impl SchemaFile {
    /// Writes the schema as a KSDF file, and lists what that cannot describe.
    ///
    /// A type that KSDF has no name for is written in the SQL of `engine`, so the file may then
    /// suit only that engine.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// use yorm::SchemaFile;
    ///
    /// let dump = SchemaFile::from(db.schema().inspect().await?).dump(db.engine());
    ///
    /// let file = SchemaFile::parse("schema.json", &dump.text, None)?;
    /// assert_eq!(file.schema().tables.len(), 4);
    /// # Ok(()) });
    /// ```
    pub fn dump(&self, engine: Engine) -> Dump {
        let mut omitted = Vec::new();
        for view in &self.schema.views {
            omitted.push(format!("the view {}", view.name));
        }
        for (kind, name, _) in &self.schema.other_objects {
            omitted.push(format!("the {kind} {name}"));
        }

        let mut tables = Vec::new();
        for table in &self.schema.tables {
            let dumped = DumpedTable::new(engine, table);
            tables.push(dumped.text());
            omitted.extend(dumped.omitted);
        }

        Dump {
            text: format!("{{\n{}\n}}\n", tables.join(",\n")),
            omitted,
        }
    }
}

/// The names and values of options, in the order that they are written.
type KsdfOptions = Vec<(&'static str, JsonValue)>;

struct DumpedColumn<'a> {
    name: &'a str,
    options: KsdfOptions,
}

impl DumpedColumn<'_> {
    fn has(&self, option: &str) -> bool {
        self.options.iter().any(|(name, _)| *name == option)
    }

    fn text(&self) -> String {
        let options: Vec<_> = self
            .options
            .iter()
            .map(|(name, value)| format!("\"{name}\": {value}"))
            .collect();

        format!("    {}: {{ {} }}", json!(self.name), options.join(", "))
    }
}

/// A table in KSDF, where indexes and keys too are options of columns.
struct DumpedTable<'a> {
    engine: Engine,
    table: &'a Table,
    columns: Vec<DumpedColumn<'a>>,
    omitted: Vec<String>,
}

impl<'a> DumpedTable<'a> {
    fn new(engine: Engine, table: &'a Table) -> Self {
        let mut dumped = Self {
            engine,
            table,
            columns: Vec::new(),
            omitted: Vec::new(),
        };

        for column in &table.columns {
            dumped.add_column(column);
        }
        for index in &table.indexes {
            dumped.add_index(index);
        }
        for key in &table.foreign_keys {
            dumped.add_foreign_key(key);
        }
        dumped.list_table_omissions();

        dumped
    }

    fn text(&self) -> String {
        let name = json!(self.table.name);
        let columns: Vec<_> = self.columns.iter().map(DumpedColumn::text).collect();

        format!("  {name}: {{\n{}\n  }}", columns.join(",\n"))
    }

    fn omit(&mut self, what: String) {
        self.omitted.push(what);
    }

    fn add_column(&mut self, column: &'a Column) {
        let path = format!("{}.{}", self.table.name, column.name);

        if column.name.starts_with('_') {
            self.omit(format!(
                "the column {path}, whose name would make it an extension"
            ));
            return;
        }

        self.columns.push(DumpedColumn {
            name: &column.name,
            options: self.column_options(column),
        });
        self.list_column_omissions(column, &path);
    }

    /// Whether KSDF's `increments` describes the way that this column counts up.
    fn is_serial_key(&self, column: &Column) -> bool {
        column.auto_increment
            && self.table.key() == [column.name.as_str()]
            && matches!(column.kind, ColumnType::Integer | ColumnType::BigInt)
    }

    /// On a UUID, `increments` stands for a default that makes a new one.
    fn has_increments(&self, column: &Column) -> bool {
        let is_uuid_key = self.table.key().contains(&column.name)
            && column.kind == ColumnType::Uuid
            && column.default == Some(DefaultValue::Uuid);

        self.is_serial_key(column) || is_uuid_key
    }

    fn column_options(&self, column: &Column) -> KsdfOptions {
        let is_key = self.table.key().contains(&column.name);

        let named_type = named_type(self.engine, &column.kind);
        let is_written_as_sql = named_type.is_none();
        let mut options = named_type.unwrap_or_else(|| {
            let sql = type_sql(self.engine, column).unwrap_or_default();
            vec![("type", json!("specific")), ("value", json!(sql))]
        });

        if is_key {
            options.push(("primary", json!(true)));
        }
        if self.has_increments(column) {
            options.push(("increments", json!(true)));
        }
        if column.nullable && !is_key {
            options.push(("nullable", json!(true)));
        }
        // `increments` implies it, and a type's SQL has it already.
        if column.unsigned && !self.is_serial_key(column) && !is_written_as_sql {
            options.push(("unsigned", json!(true)));
        }
        if let Some(comment) = &column.comment {
            options.push(("comment", json!(comment)));
        }
        if let Some(DefaultValue::Literal(text)) = &column.default {
            options.push(("defaultTo", json!(text)));
        }

        options
    }

    fn list_column_omissions(&mut self, column: &Column, path: &str) {
        let is_serial_key = self.is_serial_key(column);
        let has_expression = !matches!(column.default, None | Some(DefaultValue::Literal(_)));

        if has_expression && !self.has_increments(column) {
            self.omit(format!("the default of {path}, which is an expression"));
        }
        if column.generated.is_some() {
            self.omit(format!("that {path} is generated"));
        }
        if column.collation.is_some() {
            self.omit(format!("that {path} has a collation"));
        }
        if column.auto_increment && !is_serial_key {
            self.omit(format!("that {path} is counted up"));
        }
        if is_serial_key && !column.unsigned && capabilities(self.engine).increments_is_unsigned {
            let engine = self.engine;
            self.omit(format!(
                "that {path} is signed, as `increments` is not on {engine}"
            ));
        }
        if matches!(column.kind, ColumnType::NativeEnum(..)) {
            self.omit(format!("that {path} is a native enum"));
        }
    }

    fn add_index(&mut self, index: &Index) {
        let is_written = match self.index_options(index) {
            Some(options) => self.try_add_options(&index.columns[0], options),
            None => false,
        };

        if !is_written {
            let table = &self.table.name;
            let columns = index.columns.join(", ");
            self.omit(format!("the index {} on {table} ({columns})", index.name));
        }
    }

    /// The options that describe an index on its first column, if there are such.
    fn index_options(&self, index: &Index) -> Option<KsdfOptions> {
        let (_, others) = index.columns.split_first()?;
        let has_expression = others.iter().any(|name| self.table.column(name).is_none());
        if index.predicate.is_some() || has_expression {
            return None;
        }

        if index.unique && others.is_empty() {
            return Some(vec![("unique", json!(true))]);
        }
        if index.unique {
            return Some(vec![("compositeUnique", json!(others))]);
        }
        if !others.is_empty() {
            return None;
        }

        let mut options = vec![("index", json!(true))];
        if index.name != generated_name(&self.table.name, &index.columns, "index") {
            options.push(("indexName", json!(index.name)));
        }
        if let Some(method) = &index.method {
            options.push(("indexType", json!(method)));
        }

        Some(options)
    }

    fn add_foreign_key(&mut self, key: &ForeignKey) {
        let is_written = match key.columns.as_slice() {
            [column] => self.try_add_options(column, foreign_key_options(key)),
            _ => false,
        };

        let columns = key.columns.join(", ");
        let description = format!("the foreign key {} ({columns})", self.table.name);
        if !is_written {
            self.omit(description.clone());
        }
        if key.deferred {
            self.omit(format!("that {description} is deferred"));
        }
    }

    /// Returns false if the column was left out, or has the first of these options already. A
    /// column can have each option only once.
    fn try_add_options(&mut self, column: &str, options: KsdfOptions) -> bool {
        let (main_option, _) = options[0];
        let dumped = self.columns.iter_mut().find(|dumped| dumped.name == column);

        match dumped {
            Some(dumped) if !dumped.has(main_option) => {
                dumped.options.extend(options);
                true
            }
            _ => false,
        }
    }

    fn list_table_omissions(&mut self) {
        let table = self.table;
        let name = &table.name;

        // In KSDF, a key has its columns in the order of the table.
        let names = table.columns.iter().map(|column| &column.name);
        let key_in_table_order = names.filter(|column| table.key().contains(column));
        if !key_in_table_order.eq(table.key()) {
            self.omit(format!(
                "the order of the columns in the primary key of {name}"
            ));
        }

        for check in &table.checks {
            self.omit(format!("the check on {name}: {}", check.condition));
        }
        if table.comment.is_some() {
            self.omit(format!("the comment on {name}"));
        }
    }
}

fn foreign_key_options(key: &ForeignKey) -> KsdfOptions {
    let mut options = vec![
        ("references", json!(key.references[0])),
        ("inTable", json!(key.table)),
    ];

    for (option, action) in [("onDelete", key.on_delete), ("onUpdate", key.on_update)] {
        if action != Action::NoAction {
            options.push((option, json!(action.sql().to_uppercase())));
        }
    }

    options
}

/// The option `type` and those that go with it, if KSDF has a name for this type.
fn named_type(engine: Engine, kind: &ColumnType) -> Option<KsdfOptions> {
    let (name, details) = match kind {
        ColumnType::Integer => ("integer", vec![]),
        ColumnType::BigInt => ("bigInteger", vec![]),
        ColumnType::Boolean => ("boolean", vec![]),
        ColumnType::Date => ("date", vec![]),
        ColumnType::Time(None) => ("time", vec![]),
        ColumnType::Uuid => ("uuid", vec![]),
        ColumnType::String(DEFAULT_STRING_LENGTH) => ("string", vec![]),
        ColumnType::String(size) => ("string", vec![("size", json!(size))]),
        ColumnType::Text(TextSize::Regular) => ("text", vec![]),
        ColumnType::Text(TextSize::Medium) => ("text", vec![("textType", json!("mediumtext"))]),
        ColumnType::Text(TextSize::Long) => ("text", vec![("textType", json!("longtext"))]),
        ColumnType::Binary(None) => ("binary", vec![]),
        ColumnType::Binary(Some(length)) => ("binary", vec![("length", json!(length))]),
        ColumnType::Float(None) if capabilities(engine).float_ignores_digits => ("float", vec![]),
        ColumnType::Float(Some(digits)) => ("float", digit_options(*digits)),
        ColumnType::Decimal(Some(digits)) => ("decimal", digit_options(*digits)),
        ColumnType::DateTime(None) => ("dateTime", vec![]),
        ColumnType::Timestamp(None) => ("timestamp", vec![]),
        ColumnType::LocalDateTime(None) => ("timestamp", vec![("standard", json!(true))]),
        ColumnType::Json => ("json", vec![]),
        ColumnType::Jsonb => ("json", vec![("jsonb", json!(true))]),
        ColumnType::Enum(values) | ColumnType::NativeEnum(_, values) => {
            ("enum", vec![("values", json!(values))])
        }
        _ => return None,
    };

    let mut options = vec![("type", json!(name))];
    options.extend(details);

    Some(options)
}

fn digit_options((precision, scale): (u32, u32)) -> KsdfOptions {
    vec![("precision", json!(precision)), ("scale", json!(scale))]
}
