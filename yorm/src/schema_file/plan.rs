//! [`Plan`]: what it takes to make a database match a schema file.

mod live;
mod steps;
mod unsaid;

use std::collections::HashMap;
use std::fmt;

use super::file::SchemaFile;
use crate::schema::{SchemaOperation, Table, compile};
use crate::{Db, Error, Result};
use live::LiveSchema;
use steps::{PlannedChanges, TableTransition};
use unsaid::keep_unsaid;

/// The changes that would make a database match a schema file. Nothing happens until
/// [`apply`](Self::apply).
///
/// [`Db::plan`] and [`Db::plan_drop`] make one. `Display` lists its steps, with a `!` before those
/// that could lose data, and a `-` before others that drop a constraint.
///
/// ```
/// # example_db::run_empty(async |db| {
/// db.raw("create table notes (color text)").await?;
///
/// let text = "notes: { body: { type: text, nullable: true } }";
/// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
/// let listing = db.plan(&file).await?.to_string();
///
/// assert_eq!(
///     listing.lines().collect::<Vec<_>>(),
///     [
///         "  add the column notes.body",
///         "! drop the column notes.color (its values are lost)",
///     ]
/// );
/// # Ok(()) });
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Plan {
    db: Db,
    steps: Vec<PlanStep>,
    operations: Vec<SchemaOperation>,
    sql: Vec<String>,
    /// What [`Plan::reverse_sql`] undoes.
    tables: Vec<PlannedTable>,
    /// The tables that it drops, as they are now.
    dropped: Vec<Table>,
    allows_data_loss: bool,
}

/// One change of a [`Plan`].
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct PlanStep {
    /// What it does, such as `drop the column notes.color`.
    pub description: String,
    /// How it could lose data, such as `its values are lost`. It is `None` if it cannot.
    pub loss: Option<String>,
    /// Whether it drops a primary key, a foreign key or a unique index, or lets a column take NULL
    /// or values outside its enum. Such a step needs no consent unless it has a `loss` too.
    pub drops_constraint: bool,
}

/// One of the file's tables.
#[derive(Debug, Clone)]
struct PlannedTable {
    /// As it is in the database, if it is there.
    existing: Option<Table>,
    wanted: Table,
}

impl PlannedTable {
    fn transition(&self) -> TableTransition<'_> {
        let new = &self.wanted;

        match &self.existing {
            Some(old) => TableTransition::Alter { old, new },
            None => TableTransition::Create(new),
        }
    }
}

impl Db {
    /// Works out how to make the file's tables match it. Other tables are left alone, and nothing
    /// changes until [`Plan::apply`].
    ///
    /// # Errors
    ///
    /// It fails if a foreign key refers to a table that is neither in the file nor in the database.
    /// On MySQL it also fails if a column is to get another type while a table outside the file
    /// refers to it.
    ///
    /// ```
    /// # example_db::run(async |db| {
    /// let text = "comments: { post_id: { type: integer, references: posts.id } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    ///
    /// db.plan(&file).await?.apply().await?;
    ///
    /// assert_eq!(db.table("comments").count().await?, 0);
    /// assert_eq!(db.table("posts").count().await?, 3);
    /// # Ok(()) });
    /// ```
    pub async fn plan(&self, file: &SchemaFile) -> Result<Plan> {
        let live = LiveSchema::inspect(self).await?;
        let written = live.with_existing_names(&file.schema);
        live.check_targets_exist(&written)?;

        // A schema that was read from a database has no format, and leaves nothing unsaid.
        let mut wanted = live.with_existing_signs(&written);
        if let Some(format) = file.format() {
            keep_unsaid(self.engine(), format, &live.schema, &written, &mut wanted);
        }
        live.check_types_can_change(&wanted)?;

        let prerequisites = live.missing_prerequisites(&wanted);

        let mut tables = Vec::new();
        for wanted in wanted.tables {
            let existing = live.find(&wanted.name).cloned();
            tables.push(PlannedTable { existing, wanted });
        }

        let transitions: Vec<_> = tables.iter().map(PlannedTable::transition).collect();
        let mut changes = PlannedChanges::new(self.engine(), &transitions)?;
        changes.create_first(&prerequisites);

        Plan::new(self, changes, tables).await
    }

    /// Works out how to drop those of the file's tables that exist. To apply the plan, call
    /// [`Plan::allow_data_loss`] first.
    ///
    /// # Errors
    ///
    /// It fails if a table outside the file refers to one of them.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// let text = "notes: { body: { type: text } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    /// db.plan(&file).await?.apply().await?;
    ///
    /// db.plan_drop(&file).await?.allow_data_loss().apply().await?;
    /// assert!(db.schema().table("notes").await?.is_none());
    /// # Ok(()) });
    /// ```
    pub async fn plan_drop(&self, file: &SchemaFile) -> Result<Plan> {
        let live = LiveSchema::inspect(self).await?;
        let written = live.with_existing_names(&file.schema);
        live.check_tables_can_be_dropped(&written)?;

        let mut dropped = live.schema.tables.clone();
        dropped.retain(|table| written.table(&table.name).is_some());

        let transitions: Vec<_> = dropped.iter().map(TableTransition::Drop).collect();
        let changes = PlannedChanges::new(self.engine(), &transitions)?;

        let plan = Plan::new(self, changes, Vec::new()).await?;
        Ok(Plan { dropped, ..plan })
    }
}

impl Plan {
    async fn new(db: &Db, changes: PlannedChanges, tables: Vec<PlannedTable>) -> Result<Self> {
        let sql = compile(db, &changes.operations).await?.concat();

        Ok(Self {
            db: db.clone(),
            steps: changes.steps,
            operations: changes.operations,
            sql,
            tables,
            dropped: Vec::new(),
            allows_data_loss: false,
        })
    }

    /// Whether the database matches the file already.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Its changes, in order.
    pub fn steps(&self) -> &[PlanStep] {
        &self.steps
    }

    /// The statements that [`apply`](Self::apply) would run. They do not match the steps one to
    /// one: SQLite, for one, rebuilds a table to alter a column.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// let text = "notes: { body: { type: text } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    ///
    /// let plan = db.plan(&file).await?;
    /// assert!(plan.sql()[0].starts_with("create table `notes`"));
    /// # Ok(()) });
    /// ```
    pub fn sql(&self) -> &[String] {
        &self.sql
    }

    /// The statements that would bring the schema back after [`apply`](Self::apply), though not the
    /// data that was lost. Ask for them before applying.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// let text = "notes: { body: { type: text } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    ///
    /// let undo = db.plan(&file).await?.reverse_sql().await?;
    /// assert_eq!(undo.last().unwrap(), "drop table `notes`");
    /// # Ok(()) });
    /// ```
    pub async fn reverse_sql(&self) -> Result<Vec<String>> {
        let applied = self.tables_once_applied();

        let mut transitions = Vec::new();
        for table in &self.tables {
            let old = &applied[table.wanted.name.as_str()];
            transitions.push(match &table.existing {
                Some(new) => TableTransition::Alter { old, new },
                None => TableTransition::Drop(old),
            });
        }
        transitions.extend(self.dropped.iter().map(TableTransition::Create));
        let reverse = PlannedChanges::new(self.db.engine(), &transitions)?;

        // The way back starts from a schema that is not there yet, so it is compiled together with
        // the way there.
        let mut there_and_back = self.operations.clone();
        there_and_back.extend(reverse.operations);
        let statements = compile(&self.db, &there_and_back).await?;

        Ok(statements[self.operations.len()..].concat())
    }

    /// The file's tables as the plan will leave them, by name. They differ from the file in what it
    /// cannot describe, and in the names of existing indexes and keys.
    fn tables_once_applied(&self) -> HashMap<&str, Table> {
        let mut tables = HashMap::new();
        for table in &self.tables {
            let start = table.existing.as_ref().unwrap_or(&table.wanted);
            tables.insert(table.wanted.name.as_str(), start.clone());
        }

        for operation in &self.operations {
            match operation {
                SchemaOperation::CreateTable(table) => {
                    tables.insert(table.name.as_str(), table.clone());
                }
                SchemaOperation::AlterTable {
                    name, alterations, ..
                } => {
                    if let Some(table) = tables.get_mut(name.as_str()) {
                        for alteration in alterations {
                            table.apply_alteration(alteration);
                        }
                    }
                }
                SchemaOperation::Sql(_) => {}
            }
        }

        tables
    }

    /// Lets it be applied even if a step could lose data: one that drops a column or a table, or
    /// gives a column a type that not every value fits.
    pub fn allow_data_loss(mut self) -> Self {
        self.allows_data_loss = true;
        self
    }

    /// Fails if a step could lose data, unless that was [allowed](Self::allow_data_loss). The error
    /// lists those steps. It goes by the types alone, and does not look at the rows.
    ///
    /// ```
    /// # example_db::run_empty(async |db| {
    /// db.raw("create table notes (body text not null)").await?;
    ///
    /// let text = "notes: { body: { type: string, size: 10 } }";
    /// let file = yorm::SchemaFile::parse("schema.yml", text, None)?;
    /// let plan = db.plan(&file).await?;
    ///
    /// let error = plan.check().unwrap_err();
    /// assert!(error.to_string().contains("not every text fits"));
    /// assert!(plan.allow_data_loss().check().is_ok());
    /// # Ok(()) });
    /// ```
    pub fn check(&self) -> Result<()> {
        let mut losses = String::new();
        for step in &self.steps {
            if let Some(loss) = &step.loss {
                losses += &format!("\n  {}: {loss}", step.description);
            }
        }

        if losses.is_empty() || self.allows_data_loss {
            return Ok(());
        }

        let message = format!("nothing was changed, because this could lose data:{losses}");
        Err(Error::invalid(message).hint("to go ahead, use --allow-data-loss"))
    }

    /// Makes the changes.
    ///
    /// # Errors
    ///
    /// It changes nothing if [`check`](Self::check) fails. On Postgres and SQLite the changes are
    /// one transaction. On MySQL a failure leaves the earlier steps made, and a new plan has the
    /// rest.
    pub async fn apply(self) -> Result<()> {
        self.check()?;
        self.db.check_new_columns(&self.operations).await?;

        if self.is_empty() {
            return Ok(());
        }

        self.db.change_schema(&self.sql).await
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("the database matches the file");
        }

        for (index, step) in self.steps.iter().enumerate() {
            if index > 0 {
                f.write_str("\n")?;
            }

            match &step.loss {
                Some(loss) => write!(f, "! {} ({loss})", step.description)?,
                None if step.drops_constraint => {
                    write!(f, "- {} (drops a constraint)", step.description)?
                }
                None => write!(f, "  {}", step.description)?,
            }
        }

        Ok(())
    }
}
