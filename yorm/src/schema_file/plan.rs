//! What it takes to make a database match a schema file.

use std::collections::HashMap;
use std::fmt;

use super::SchemaFile;
use super::compare::{Difference, compare, is_retyped};
use crate::schema::{
    Alteration, Column, ForeignKey, Operation, SQLITE_KEYS_OFF, Schema, Table, compile, qualified,
};
use crate::{Db, Engine, Error, Result};

/// The difference between a database and a schema file. `Display` lists its steps.
#[derive(Debug, Clone)]
#[must_use]
pub struct Plan {
    db: Db,
    steps: Vec<PlanStep>,
    operations: Vec<Operation>,
    sql: Vec<String>,
    /// The file's tables as they are now, where they exist, and as they are to be.
    tables: Vec<(Option<Table>, Table)>,
    allows_loss: bool,
}

/// One change of a [`Plan`].
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct PlanStep {
    /// What it does.
    pub description: String,
    /// How it could lose data.
    pub loss: Option<String>,
}

#[derive(Default)]
struct Work {
    steps: Vec<PlanStep>,
    operations: Vec<Operation>,
}

impl Work {
    fn alter(&mut self, table: &mut Table, differences: Vec<Difference>) {
        if differences.is_empty() {
            return;
        }
        self.steps
            .extend(differences.iter().map(|difference| PlanStep {
                description: difference.description.clone(),
                loss: difference.loss.clone(),
            }));
        let alterations: Vec<_> = differences
            .into_iter()
            .map(|difference| difference.alteration)
            .collect();
        self.operations.push(Operation::AlterTable {
            name: table.name.clone(),
            alterations: alterations.clone(),
            current: Some(table.clone()),
        });
        alterations
            .iter()
            .for_each(|alteration| table.absorb(alteration));
    }

    /// Gives the table as it is created. Its keys come later where they must, so that order and cycles do not matter.
    fn create(&mut self, engine: Engine, table: &Table) -> (Table, Vec<Difference>) {
        let mut table = table.clone();
        let keys = if engine == Engine::Sqlite {
            Vec::new()
        } else {
            std::mem::take(&mut table.foreign_keys)
        };
        self.steps.push(PlanStep {
            description: format!("create the table {}", table.name),
            loss: None,
        });
        self.operations.push(Operation::CreateTable(table.clone()));
        let describe = |key: &ForeignKey| {
            format!(
                "add a foreign key {} ({}) to {}",
                table.name,
                key.columns.join(", "),
                key.table
            )
        };
        let keys = keys
            .into_iter()
            .map(|key| Difference {
                description: describe(&key),
                alteration: Alteration::AddForeignKey(key),
                loss: None,
            })
            .collect();
        (table, keys)
    }

    /// Takes each table from its first state to its second. Without one, it is created or dropped.
    fn between(engine: Engine, pairs: &[(Option<&Table>, Option<&Table>)]) -> Result<Self> {
        let changed: HashMap<_, _> = pairs
            .iter()
            .filter_map(|(old, new)| old.zip(*new))
            .map(|(old, new)| (&old.name, (old, new)))
            .collect();
        let is_disturbed = |key: &ForeignKey| {
            changed.get(&key.table).is_some_and(|(old, new)| {
                old.key() != new.key()
                    || key
                        .references
                        .iter()
                        .any(|column| is_retyped(engine, old, new, column))
            })
        };
        let (mut work, mut states, mut dropped) = (Self::default(), Vec::new(), Vec::new());
        for (old, new) in pairs.iter().filter_map(|(old, new)| Some(((*old)?, *new))) {
            let bare = Table {
                foreign_keys: Vec::new(),
                ..old.clone()
            };
            let (mut state, mut differences) = (
                old.clone(),
                compare(engine, old, new.unwrap_or(&bare), &is_disturbed)?,
            );
            if new.is_some() || engine != Engine::Sqlite {
                work.alter(&mut state, std::mem::take(&mut differences.dropped_keys));
            }
            if new.is_some() {
                states.push((state, differences))
            } else {
                dropped.push(state.name)
            }
        }
        for name in dropped {
            work.steps.push(PlanStep {
                description: format!("drop the table {name}"),
                loss: Some("its rows are lost".to_owned()),
            });
            work.operations.extend(
                (engine == Engine::Sqlite).then(|| Operation::Sql(SQLITE_KEYS_OFF.to_owned())),
            );
            work.operations.push(Operation::Sql(format!(
                "drop table {}",
                qualified(engine, &name)
            )));
        }
        let mut keys: Vec<_> = pairs
            .iter()
            .filter(|(old, _)| old.is_none())
            .filter_map(|(_, new)| Some(work.create(engine, (*new)?)))
            .collect();
        for (mut state, differences) in states {
            work.alter(&mut state, differences.own);
            keys.push((state, differences.added_keys));
        }
        keys.into_iter()
            .for_each(|(mut state, keys)| work.alter(&mut state, keys));
        Ok(work)
    }
}

impl Db {
    /// Works out how to make the file's tables match it. Other tables are left alone.
    pub async fn plan(&self, file: &SchemaFile) -> Result<Plan> {
        let live = self.schema().inspect().await?;
        let wanted = fitted(&file.schema, &live);
        // SQLite's names have no case.
        let find = |name: &str| {
            live.table(name).or_else(|| {
                live.tables.iter().find(|table| {
                    self.engine() == Engine::Sqlite && table.name.eq_ignore_ascii_case(name)
                })
            })
        };
        let pairs: Vec<_> = wanted
            .tables
            .iter()
            .map(|table| (find(&table.name), Some(table)))
            .collect();
        let keys: Vec<_> = file
            .schema
            .tables
            .iter()
            .flat_map(|table| table.foreign_keys.iter().map(move |key| (table, key)))
            .collect();
        if let Some((table, key)) = keys
            .into_iter()
            .find(|(_, key)| file.schema.table(&key.table).or(find(&key.table)).is_none())
        {
            return Err(Error::invalid(format!(
                "{}.{} refers to the table `{}`, which is neither in the file nor in the database",
                table.name, key.columns[0], key.table
            )));
        }
        if self.engine() == Engine::MySql {
            check_outside_keys(&live, &wanted)?;
        }
        let Work { steps, operations } = Work::between(self.engine(), &pairs)?;
        let tables = pairs
            .into_iter()
            .filter_map(|(old, new)| Some((old.cloned(), new?.clone())))
            .collect();
        Ok(Plan {
            db: self.clone(),
            steps,
            sql: compile(self, &operations).await?.concat(),
            operations,
            tables,
            allows_loss: false,
        })
    }

    /// Works out how to drop those of the file's tables that exist.
    pub async fn plan_drop(&self, file: &SchemaFile) -> Result<Plan> {
        let live = self.schema().inspect().await?;
        let is_dropped = |name: &str| file.schema.table(name).is_some();
        let mut staying = live.tables.iter().filter(|table| !is_dropped(&table.name));
        if let Some((table, key)) = staying.find_map(|table| {
            Some((
                table,
                table
                    .foreign_keys
                    .iter()
                    .find(|key| is_dropped(&key.table))?,
            ))
        }) {
            return Err(Error::invalid(format!(
                "{} cannot be dropped, because {} refers to it and is not in the file",
                key.table, table.name
            )));
        }
        let pairs: Vec<_> = live
            .tables
            .iter()
            .filter(|table| is_dropped(&table.name))
            .map(|table| (Some(table), None))
            .collect();
        let Work { steps, operations } = Work::between(self.engine(), &pairs)?;
        Ok(Plan {
            db: self.clone(),
            steps,
            sql: compile(self, &operations).await?.concat(),
            operations,
            tables: Vec::new(),
            allows_loss: false,
        })
    }
}

/// No file can say whether a counted key has a sign, so one that exists keeps what it has. So do the columns that refer to it.
fn fitted(wanted: &Schema, live: &Schema) -> Schema {
    let sign = |table: &str, column: &str| {
        let is_counted = |column: &&Column| column.auto_increment;
        let stays = wanted
            .table(table)
            .is_none_or(|table| table.column(column).filter(is_counted).is_some());
        Some(
            live.table(table)?
                .column(column)
                .filter(is_counted)
                .filter(|_| stays)?
                .unsigned,
        )
    };
    let mut fitted = wanted.clone();
    for table in &mut fitted.tables {
        for column in &mut table.columns {
            let key = table
                .foreign_keys
                .iter()
                .find(|key| key.columns == [column.name.as_str()]);
            let known = sign(&table.name, &column.name)
                .or_else(|| key.and_then(|key| sign(&key.table, &key.references[0])));
            column.unsigned = known.unwrap_or(column.unsigned);
        }
    }
    fitted
}

/// MySQL would refuse halfway to change the type of a column that another table refers to.
fn check_outside_keys(live: &Schema, wanted: &Schema) -> Result<()> {
    for table in live
        .tables
        .iter()
        .filter(|table| wanted.table(&table.name).is_none())
    {
        for key in &table.foreign_keys {
            let Some((old, new)) = live.table(&key.table).zip(wanted.table(&key.table)) else {
                continue;
            };
            if let Some(column) = key
                .references
                .iter()
                .find(|column| is_retyped(Engine::MySql, old, new, column))
            {
                return Err(Error::invalid(format!(
                    "the type of {}.{column} cannot change, because {} refers to it and is not in the file",
                    key.table, table.name
                ))
                .hint("add that table to the file"));
            }
        }
    }
    Ok(())
}

impl Plan {
    /// Whether the database matches already.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Its changes, in order.
    pub fn steps(&self) -> &[PlanStep] {
        &self.steps
    }

    /// The statements that make them.
    pub fn sql(&self) -> &[String] {
        &self.sql
    }

    /// The statements that would afterwards bring the schema back, though not what was lost.
    pub async fn reverse_sql(&self) -> Result<Vec<String>> {
        let mut applied: HashMap<_, _> = self
            .tables
            .iter()
            .map(|(old, new)| (&new.name, old.clone().unwrap_or_else(|| new.clone())))
            .collect();
        for operation in &self.operations {
            match operation {
                Operation::CreateTable(table) => drop(applied.insert(&table.name, table.clone())),
                Operation::AlterTable {
                    name, alterations, ..
                } => applied
                    .get_mut(name)
                    .into_iter()
                    .for_each(|table| alterations.iter().for_each(|each| table.absorb(each))),
                Operation::Sql(_) => {}
            }
        }
        let pairs: Vec<_> = self
            .tables
            .iter()
            .map(|(old, new)| (applied.get(&new.name), old.as_ref()))
            .collect();
        let both = [
            self.operations.clone(),
            Work::between(self.db.engine(), &pairs)?.operations,
        ]
        .concat();
        Ok(compile(&self.db, &both).await?[self.operations.len()..].concat())
    }

    /// Lets it be applied even if a step could lose data.
    pub fn allow_data_loss(self) -> Self {
        Self {
            allows_loss: true,
            ..self
        }
    }

    /// Refuses a plan that could lose data, unless that was allowed.
    pub fn check(&self) -> Result<()> {
        let losses: Vec<_> = self
            .steps
            .iter()
            .filter_map(|step| Some(format!("\n  {}: {}", step.description, step.loss.as_ref()?)))
            .collect();
        if losses.is_empty() || self.allows_loss {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "nothing was changed, because this could lose data:{}",
            losses.concat()
        ))
        .hint("to go ahead, use --allow-data-loss"))
    }

    /// Makes the changes: all or none on Postgres and SQLite, and one by one on MySQL.
    pub async fn apply(self) -> Result<()> {
        self.check()?;
        self.db.refuse_invented_values(&self.operations).await?;
        if self.is_empty() {
            Ok(())
        } else {
            self.db.change_schema(&self.sql).await
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("the database matches the file");
        }
        let line = |step: &PlanStep| {
            step.loss.as_ref().map_or_else(
                || format!("  {}", step.description),
                |loss| format!("! {} ({loss})", step.description),
            )
        };
        f.write_str(&self.steps.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}
