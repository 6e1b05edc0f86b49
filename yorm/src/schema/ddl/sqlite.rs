//! SQLite's DDL.
//!
//! Most changes mean rebuilding the table from its edited definition. Each step needs the text that
//! the last one left, so all are tried out on an empty copy of the schema, and noted down.

pub(super) mod definition;
mod rebuild;

use definition::{Clause, Definition, Item};

use super::*;
use crate::connection::{Address, Session};
use crate::schema::inspect;

const ENGINE: Engine = Engine::Sqlite;

pub(super) async fn compile(db: &Db, operations: &[Operation]) -> Result<Vec<Vec<String>>> {
    let mut rehearsal = Rehearsal {
        copy: None,
        statements: Vec::new(),
    };
    if operations
        .iter()
        .any(|operation| matches!(operation, Operation::AlterTable { .. }))
    {
        rehearsal.copy = Some(copy_schema(db).await?);
    }
    let mut compiled = Vec::new();
    for operation in operations {
        match operation {
            Operation::Sql(sql) => rehearsal.run(sql.clone()).await?,
            Operation::CreateTable(table) => {
                for statement in create(table)? {
                    rehearsal.run(statement).await?;
                }
            }
            Operation::AlterTable {
                name, alterations, ..
            } => rehearsal.alter(name, alterations).await?,
        }
        compiled.push(std::mem::take(&mut rehearsal.statements));
    }
    Ok(compiled)
}

async fn copy_schema(db: &Db) -> Result<Session> {
    let listing = "select sql from sqlite_schema where sql is not null and name not like 'sqlite\\_%' escape '\\' \
                   and name not in (select name from pragma_table_list where type = 'shadow') order by type <> 'table', rowid";
    let mut copy = Session::connect(&Address::parse("sqlite::memory:")?).await?;
    copy.batch("pragma foreign_keys = off").await?;
    for statement in db.control(listing).await?.decode::<String>()? {
        // One that needs an extension matters only if it is the table being changed, which is then missing.
        let _ = copy.batch(&statement).await;
    }
    Ok(copy)
}

fn column(column: &Column) -> Result<String> {
    let check = enum_check(ENGINE, column)?.map(|check| format!(" {}", check_sql(ENGINE, &check)));
    let key = if column.auto_increment {
        " primary key autoincrement"
    } else {
        ""
    };
    Ok(column_sql(ENGINE, column, &type_sql(ENGINE, column)?)? + key + &check.unwrap_or_default())
}

fn index_sql(table: &str, index: &Index) -> Result<String> {
    match &index.method {
        Some(method) => Err(Error::unsupported(
            ENGINE,
            format!("an index of the kind `{method}`"),
        )),
        None => Ok(create_index(ENGINE, table, index)),
    }
}

fn create(table: &Table) -> Result<Vec<String>> {
    // SQLite would let a key be NULL.
    let strict = |column: &Column| Column {
        nullable: column.nullable && !table.key().contains(&column.name),
        ..column.clone()
    };
    let mut items = table
        .columns
        .iter()
        .map(|each| column(&strict(each)))
        .collect::<Result<Vec<_>>>()?;
    // Only the key can be counted up, so a counted column is the key, and any other is unique.
    match table.columns.iter().find(|column| column.auto_increment) {
        Some(counted) if table.key() == [counted.name.as_str()] => {}
        counted if !table.key().is_empty() => items.push(format!(
            "{} ({})",
            if counted.is_some() {
                "unique"
            } else {
                "primary key"
            },
            names(ENGINE, table.key())
        )),
        _ => {}
    }
    items.extend(
        table
            .foreign_keys
            .iter()
            .map(|key| foreign_key_sql(ENGINE, key))
            .collect::<Result<Vec<_>>>()?,
    );
    items.extend(table.checks.iter().map(|check| check_sql(ENGINE, check)));
    [Ok(create_table(ENGINE, &table.name, &items))]
        .into_iter()
        .chain(
            table
                .indexes
                .iter()
                .map(|index| index_sql(&table.name, index)),
        )
        .collect()
}

struct Rehearsal {
    copy: Option<Session>,
    statements: Vec<String>,
}

impl Rehearsal {
    async fn run(&mut self, statement: String) -> Result<()> {
        if let Some(copy) = &mut self.copy {
            copy.batch(&statement).await?;
        }
        self.statements.push(statement);
        Ok(())
    }

    fn copy(&mut self) -> Result<&mut Session> {
        self.copy
            .as_mut()
            .ok_or_else(|| Error::invalid("there is no copy of the schema to try the change on"))
    }

    async fn read(&mut self, name: &str) -> Result<(Table, Definition)> {
        let missing = || Error::invalid(format!("there is no table `{name}` to alter"));
        let table = inspect::sqlite::read(self.copy()?, Some(name))
            .await?
            .tables
            .pop()
            .ok_or_else(missing)?;
        let sql: String = self
            .copy()?
            .one(
                "select sql from sqlite_schema where type = 'table' and name = ?",
                &[(&table.name).into()],
            )
            .await?;
        Ok((
            table,
            Definition::parse(&sql).ok_or_else(|| {
                Error::unsupported(ENGINE, format!("altering the virtual table {name}"))
            })?,
        ))
    }

    /// Edits to the definition are gathered, so that a run of them is one rebuild.
    async fn alter(&mut self, name: &str, alterations: &[Alteration]) -> Result<()> {
        let (mut table, mut built) = self.read(name).await?;
        let mut edited = built.clone();
        for alteration in alterations {
            let statements = edit(&table, &mut edited, alteration, alterations)?;
            table.absorb(alteration);
            if !statements.is_empty() {
                // An index goes before the rebuild, which would only make it again.
                let (drops, others): (Vec<_>, Vec<_>) = statements
                    .into_iter()
                    .partition(|statement| statement.starts_with("drop index"));
                for statement in drops {
                    self.run(statement).await?;
                }
                self.rebuild(&table.name, &built, &edited).await?;
                for statement in others {
                    self.run(statement).await?;
                }
                (table, built) = self.read(name).await?;
                edited = built.clone();
            }
        }
        self.rebuild(&table.name, &built, &edited).await
    }
}

/// Edits the definition, and gives the statements that do the rest of an alteration in place.
fn edit(
    table: &Table,
    definition: &mut Definition,
    alteration: &Alteration,
    all: &[Alteration],
) -> Result<Vec<String>> {
    let alter = |action: String| format!("alter table {} {action}", ENGINE.quote(&table.name));
    let missing = |what: &str, name: &str| {
        Error::invalid(format!("the table {} has no {what} `{name}`", table.name))
    };
    let drop_index = |index: &Index| format!("drop index {}", ENGINE.quote(&index.name));
    match alteration {
        Alteration::AddColumn(added) => {
            let is_simple = added.generated.is_none()
                && !added.auto_increment
                && matches!(
                    (&added.default, added.nullable),
                    (None, true) | (Some(DefaultValue::Literal(_)), _)
                );
            if is_simple {
                return Ok(vec![alter(format!("add column {}", column(added)?))]);
            }
            definition.add(&column(added)?);
        }
        Alteration::AlterColumn(new) => {
            existing(table, &new.name)?;
            definition.redefine(&Item::parse(&column(new)?));
        }
        Alteration::SetNullable(name, nullable) => {
            let name = &existing(table, name)?.name;
            definition.remove(|owner, clause| {
                owner == Some(name) && (clause.is("not") || clause.is("null"))
            });
            definition
                .column(name)
                .into_iter()
                .filter(|_| !nullable)
                .for_each(|item| item.clauses.push(Clause::new("not null")));
        }
        Alteration::DropColumn(name) => {
            let name = &existing(table, name)?.name;
            // What is left can be dropped in place, where SQLite checks the views and the triggers.
            definition.remove(|owner, clause| {
                if owner == Some(name) {
                    clause.is("primary") || clause.is("unique")
                } else {
                    clause.uses(name)
                }
            });
            let uses = |index: &&Index| {
                !index.is_constraint
                    && (index.columns.contains(name)
                        || index
                            .predicate
                            .as_ref()
                            .is_some_and(|sql| definition::mentions(sql, name)))
            };
            return Ok(table
                .indexes
                .iter()
                .filter(uses)
                .map(drop_index)
                .chain([alter(format!("drop column {}", ENGINE.quote(name)))])
                .collect());
        }
        Alteration::RenameColumn(from, to) => {
            return Ok(vec![alter(format!(
                "rename column {} to {}",
                ENGINE.quote(from),
                ENGINE.quote(to)
            ))]);
        }
        Alteration::AddPrimaryKey(key)
            if key
                .columns
                .first()
                .and_then(|name| table.column(name))
                .is_some_and(|column| is_added_as_key(column, all)) => {}
        Alteration::AddPrimaryKey(key) => {
            definition.add(&format!("primary key ({})", names(ENGINE, &key.columns)))
        }
        Alteration::DropPrimaryKey => definition
            .remove(|_, clause| clause.is("primary"))
            .then_some(())
            .ok_or_else(|| missing("key", "primary"))?,
        Alteration::AddIndex(index) => return Ok(vec![index_sql(&table.name, index)?]),
        Alteration::DropIndex(wanted) => {
            match table
                .find_index(wanted)
                .ok_or_else(|| missing("index", &wanted.name))?
            {
                index if index.is_constraint => {
                    definition.remove(|owner, clause| {
                        clause.is("unique") && clause.is_on(owner, &index.columns)
                    });
                }
                index => return Ok(vec![drop_index(index)]),
            }
        }
        Alteration::AddForeignKey(key) => definition.add(&foreign_key_sql(ENGINE, key)?),
        Alteration::DropForeignKey(wanted) => {
            let key = table
                .find_foreign_key(wanted)
                .ok_or_else(|| missing("foreign key", &wanted.name))?;
            definition.remove(|owner, clause| {
                clause.is_foreign_key() && clause.is_on(owner, &key.columns)
            });
        }
        Alteration::AddCheck(check) => definition.add(&check_sql(ENGINE, check)),
        Alteration::DropCheck(name) => {
            definition
                .remove(|_, clause| clause.is("check") && clause.name.as_ref() == Some(name))
                .then_some(())
                .ok_or_else(|| missing("check", name))?;
        }
        Alteration::Comment(_) => {}
    }
    Ok(Vec::new())
}
