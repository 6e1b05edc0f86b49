//! Writes a schema as a file in KSDF, which of the four formats can describe the most.

mod writable;

use serde_json::{Value as JsonValue, json};

use super::default_value::parse_default;
use super::engine::capabilities;
use super::file::SchemaFile;
use super::format::DEFAULT_STRING_LENGTH;
use crate::Engine;
use crate::schema::{
    Action, Column, ColumnType, CustomType, DefaultValue, ForeignKey, Index, Schema, Table,
    TextSize, generated_name, type_sql,
};
use crate::seed::Notation;
pub(super) use writable::same_option;
use writable::writable_part;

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
    /// The file can be applied to an empty database. For the database that it came from, its
    /// [plan](crate::Db::plan) is empty.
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
        let schema = writable_part(engine, &self.schema, &mut omitted);
        for table in &schema.tables {
            let dumped = DumpedTable::new(engine, &schema, table);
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
    fn text(&self) -> String {
        let options: Vec<_> = self
            .options
            .iter()
            .map(|(name, value)| format!("\"{name}\": {value}"))
            .collect();

        format!("    {}: {{ {} }}", json!(self.name), options.join(", "))
    }
}

/// A table in KSDF, where indexes and keys too are options of columns. It is given only what
/// [`writable_part`] has left.
struct DumpedTable<'a> {
    engine: Engine,
    schema: &'a Schema,
    table: &'a Table,
    columns: Vec<DumpedColumn<'a>>,
    omitted: Vec<String>,
}

impl<'a> DumpedTable<'a> {
    fn new(engine: Engine, schema: &'a Schema, table: &'a Table) -> Self {
        let mut dumped = Self {
            engine,
            schema,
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

    /// Whether it is an integer that refers to one of another size. If the file named its type, it
    /// would be given that size.
    fn would_be_resized(&self, column: &Column) -> bool {
        if !column.kind.is_integer()
            || self.is_serial_key(column)
            || capabilities(self.engine).has_one_integer_type
        {
            return false;
        }

        let mut keys = self.table.foreign_keys.iter();
        keys.find(|key| key.columns == [column.name.as_str()])
            .and_then(|key| self.schema.table(&key.table)?.column(&key.references[0]))
            .is_some_and(|referred| referred.kind.is_integer() && referred.kind != column.kind)
    }

    fn column_options(&self, column: &Column) -> KsdfOptions {
        let is_key = self.table.key().contains(&column.name);

        let named_type =
            named_type(self.engine, &column.kind).filter(|_| !self.would_be_resized(column));
        let is_written_as_sql = named_type.is_none();
        let mut options = named_type.unwrap_or_else(|| {
            let sql = type_sql(self.engine, column).unwrap_or_default();
            vec![("type", json!("specific")), ("value", json!(sql))]
        });

        if is_written_as_sql && let Some(CustomType::OfExtension(name)) = &column.custom_type {
            options.push(("extension", json!(name)));
        }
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
        if let Some(text) = writable_default(column) {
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
        if let Some(DefaultValue::Literal(text)) = &column.default
            && writable_default(column).is_none()
        {
            self.omit(format!("the default of {path}, which is `{text}`"));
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
        let others = &index.columns[1..];
        let mut options = match (index.unique, others) {
            (true, []) => vec![("unique", json!(true))],
            (true, _) => vec![("compositeUnique", json!(others))],
            (false, _) => vec![("index", json!(true))],
        };

        if !index.unique {
            if index.name != generated_name(&self.table.name, &index.columns, "index") {
                options.push(("indexName", json!(index.name)));
            }
            if let Some(method) = &index.method {
                options.push(("indexType", json!(method)));
            }
        }

        self.add_options(&index.columns[0], options);
    }

    fn add_foreign_key(&mut self, key: &ForeignKey) {
        let column = &key.columns[0];
        self.add_options(column, foreign_key_options(key));

        if key.deferred {
            let table = &self.table.name;
            self.omit(format!(
                "that the foreign key {table} ({column}) is deferred"
            ));
        }
    }

    fn add_options(&mut self, column: &str, options: KsdfOptions) {
        if let Some(dumped) = self.columns.iter_mut().find(|dumped| dumped.name == column) {
            dumped.options.extend(options);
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

/// A column's constant default, unless a file would be refused for it, as for `0000-00-00`.
fn writable_default(column: &Column) -> Option<&str> {
    let Some(DefaultValue::Literal(text)) = &column.default else {
        return None;
    };

    let fits = parse_default(text, &column.kind, Notation::Typed).is_ok();
    fits.then_some(text.as_str())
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
