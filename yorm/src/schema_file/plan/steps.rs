//! Puts the changes to several tables in an order that their foreign keys allow.

use std::collections::HashMap;

use super::PlanStep;
use super::live::Prerequisite;
use crate::schema::{Alteration, ForeignKey, SchemaOperation, Table, qualified};
use crate::schema_file::compare::{Difference, Differences, TableComparison};
use crate::schema_file::engine::capabilities;
use crate::{Engine, Result};

/// What is to become of one table.
#[derive(Clone, Copy)]
pub(super) enum TableTransition<'a> {
    Create(&'a Table),
    Alter { old: &'a Table, new: &'a Table },
    Drop(&'a Table),
}

/// The changes of a plan, both in words and as operations.
pub(super) struct PlannedChanges {
    engine: Engine,
    pub(super) steps: Vec<PlanStep>,
    pub(super) operations: Vec<SchemaOperation>,
}

/// Differences that wait for their turn.
struct PendingTable {
    /// The table as the changes so far leave it.
    table: Table,
    within_table: Vec<Difference>,
    added_keys: Vec<Difference>,
}

impl PlannedChanges {
    /// Foreign keys are dropped first and added last. In between, no table is tied to another, so
    /// neither the order of the tables nor a cycle matters.
    pub(super) fn new(engine: Engine, transitions: &[TableTransition<'_>]) -> Result<Self> {
        let mut changes = Self {
            engine,
            steps: Vec::new(),
            operations: Vec::new(),
        };

        let mut altered = changes.drop_foreign_keys(transitions)?;

        for transition in transitions {
            if let TableTransition::Drop(table) = transition {
                changes.drop_table(&table.name);
            }
        }

        let mut created = Vec::new();
        for transition in transitions {
            if let TableTransition::Create(table) = transition {
                created.push(changes.create_table(table));
            }
        }

        for pending in &mut altered {
            let differences = std::mem::take(&mut pending.within_table);
            changes.alter_table(&mut pending.table, differences);
        }

        for mut pending in created.into_iter().chain(altered) {
            changes.alter_table(&mut pending.table, pending.added_keys);
        }

        Ok(changes)
    }

    /// Puts the creation of these before all other changes.
    pub(super) fn create_first(&mut self, prerequisites: &[Prerequisite]) {
        for (position, Prerequisite { kind, name }) in prerequisites.iter().enumerate() {
            let step = PlanStep {
                description: format!("create the {kind} {name}"),
                loss: None,
                drops_constraint: false,
            };
            let sql = format!("create {kind} if not exists {}", self.engine.quote(name));

            self.steps.insert(position, step);
            self.operations.insert(position, SchemaOperation::Sql(sql));
        }
    }

    /// Drops the keys that are to go or to be made again. Returns what remains to be done to the
    /// tables that are altered.
    fn drop_foreign_keys(
        &mut self,
        transitions: &[TableTransition<'_>],
    ) -> Result<Vec<PendingTable>> {
        let comparer = TransitionComparer::new(self.engine, transitions);
        let mut altered = Vec::new();

        for transition in transitions {
            match *transition {
                TableTransition::Create(_) => {}
                TableTransition::Alter { old, new } => {
                    let differences = comparer.compare(old, new)?;
                    let mut table = old.clone();
                    self.alter_table(&mut table, differences.dropped_keys);

                    altered.push(PendingTable {
                        table,
                        within_table: differences.within_table,
                        added_keys: differences.added_keys,
                    });
                }
                TableTransition::Drop(old) => {
                    let without_keys = Table {
                        foreign_keys: Vec::new(),
                        ..old.clone()
                    };
                    let differences = comparer.compare(old, &without_keys)?;

                    if !capabilities(self.engine).foreign_keys_go_with_table {
                        self.alter_table(&mut old.clone(), differences.dropped_keys);
                    }
                }
            }
        }

        Ok(altered)
    }

    fn drop_table(&mut self, name: &str) {
        self.steps.push(PlanStep {
            description: format!("drop the table {name}"),
            loss: Some("its rows are lost".to_owned()),
            drops_constraint: false,
        });

        if let Some(sql) = capabilities(self.engine).before_drop_table {
            self.operations.push(SchemaOperation::Sql(sql.to_owned()));
        }

        let sql = format!("drop table {}", qualified(self.engine, name));
        self.operations.push(SchemaOperation::Sql(sql));
    }

    /// Creates a table, and returns the foreign keys that are to be added later.
    fn create_table(&mut self, wanted: &Table) -> PendingTable {
        let mut table = wanted.clone();
        let mut added_keys = Vec::new();

        if !capabilities(self.engine).foreign_keys_go_with_table {
            for key in table.foreign_keys.drain(..) {
                added_keys.push(Difference::add_foreign_key(&wanted.name, key));
            }
        }

        self.steps.push(PlanStep {
            description: format!("create the table {}", table.name),
            loss: None,
            drops_constraint: false,
        });
        self.operations
            .push(SchemaOperation::CreateTable(table.clone()));

        PendingTable {
            table,
            within_table: Vec::new(),
            added_keys,
        }
    }

    /// Adds one operation for all the differences, and brings `table` up to date with it.
    fn alter_table(&mut self, table: &mut Table, differences: Vec<Difference>) {
        if differences.is_empty() {
            return;
        }

        let before = table.clone();
        let mut alterations = Vec::new();

        for difference in differences {
            let drops_constraint = drops_constraint(table, &difference.alteration);
            table.apply_alteration(&difference.alteration);
            alterations.push(difference.alteration);
            self.steps.push(PlanStep {
                description: difference.description,
                loss: difference.loss,
                drops_constraint,
            });
        }

        self.operations.push(SchemaOperation::AlterTable {
            name: before.name.clone(),
            alterations,
            current: Some(before),
        });
    }
}

/// Whether the table would take rows after the alteration that a constraint refuses now.
fn drops_constraint(table: &Table, alteration: &Alteration) -> bool {
    match alteration {
        Alteration::DropPrimaryKey | Alteration::DropForeignKey(_) => true,
        Alteration::DropIndex(index) => index.unique,
        Alteration::AlterColumn(new) => table.column(&new.name).is_some_and(|old| {
            let stops_being_enum = old.kind.values().is_some() && new.kind.values().is_none();
            stops_being_enum || (new.nullable && !old.nullable)
        }),
        _ => false,
    }
}

/// Compares a table's two states, with an eye on what happens to the tables that it refers to.
struct TransitionComparer<'a> {
    engine: Engine,
    /// By the name that the table has now.
    altered: HashMap<&'a str, TableComparison<'a>>,
}

impl<'a> TransitionComparer<'a> {
    fn new(engine: Engine, transitions: &[TableTransition<'a>]) -> Self {
        let mut altered = HashMap::new();

        for transition in transitions {
            if let TableTransition::Alter { old, new } = *transition {
                altered.insert(old.name.as_str(), TableComparison { engine, old, new });
            }
        }

        Self { engine, altered }
    }

    fn compare(&self, old: &Table, new: &Table) -> Result<Differences> {
        let engine = self.engine;

        TableComparison { engine, old, new }.differences(|key| self.target_changes(key))
    }

    /// Whether the key's target gets another primary key, or another type in a column that the key
    /// refers to.
    fn target_changes(&self, key: &ForeignKey) -> bool {
        let Some(target) = self.altered.get(key.table.as_str()) else {
            return false;
        };

        target.is_rekeyed() || key.references.iter().any(|name| target.is_retyped(name))
    }
}
