//! Postgres's DDL.

use super::*;

const ENGINE: Engine = Engine::Postgres;

fn column(column: &Column) -> Result<String> {
    let kind = match (column.auto_increment, &column.kind) {
        (true, ColumnType::BigInt) => "bigserial".to_owned(),
        (true, ColumnType::SmallInt | ColumnType::TinyInt) => "smallserial".to_owned(),
        (true, _) => "serial".to_owned(),
        (false, _) => type_sql(ENGINE, column)?,
    };
    let check = enum_check(ENGINE, column)?.map(|check| format!(" {}", check_sql(ENGINE, &check)));
    Ok(column_sql(ENGINE, column, &kind)? + &check.unwrap_or_default())
}

/// Several columns may share a type. One that exists with other values is a mistake.
fn create_type(column: &Column) -> Result<Option<String>> {
    let ColumnType::NativeEnum(name, values) = &column.kind else {
        return Ok(None);
    };
    let (name, values) = (qualified(ENGINE, name), labels(ENGINE, values)?);
    let block = format!(
        "begin create type {name} as enum ({values}); exception when duplicate_object then \
         if enum_range(null::{name})::text[] <> array[{values}] then raise; end if; end"
    );
    let tag = (0..)
        .map(|count| format!("${}$", "x".repeat(count)))
        .find(|tag| !block.contains(tag))
        .unwrap_or_default();
    Ok(Some(format!("do {tag} {block} {tag}")))
}

fn comment(subject: String, comment: Option<&String>) -> String {
    format!(
        "comment on {subject} is {}",
        comment.map_or("null".to_owned(), |comment| ENGINE.literal(comment))
    )
}

fn column_comment(table: &str, column: &Column) -> String {
    comment(
        format!("column {table}.{}", ENGINE.quote(&column.name)),
        column.comment.as_ref(),
    )
}

fn is_constraint(index: &Index) -> bool {
    index.unique && index.predicate.is_none() && index.method.is_none()
}

fn unique(index: &Index) -> String {
    constraint(
        ENGINE,
        Some(&index.name),
        format!("unique ({})", names(ENGINE, &index.columns)),
    )
}

pub(super) fn create(table: &Table) -> Result<Vec<String>> {
    let name = qualified(ENGINE, &table.name);
    let mut items = table
        .columns
        .iter()
        .map(column)
        .collect::<Result<Vec<_>>>()?;
    items.extend(table.primary_key.iter().map(|key| {
        constraint(
            ENGINE,
            key.name.as_deref(),
            format!("primary key ({})", names(ENGINE, &key.columns)),
        )
    }));
    items.extend(table.checks.iter().map(|check| check_sql(ENGINE, check)));
    items.extend(
        table
            .foreign_keys
            .iter()
            .map(|key| foreign_key_sql(ENGINE, key))
            .collect::<Result<Vec<_>>>()?,
    );
    items.extend(
        table
            .indexes
            .iter()
            .filter(|index| is_constraint(index))
            .map(unique),
    );
    let mut statements = table
        .columns
        .iter()
        .filter_map(|column| create_type(column).transpose())
        .collect::<Result<Vec<_>>>()?;
    statements.push(create_table(ENGINE, &table.name, &items));
    statements.extend(
        table
            .indexes
            .iter()
            .filter(|index| !is_constraint(index))
            .map(|index| create_index(ENGINE, &table.name, index)),
    );
    statements.extend(
        table
            .comment
            .iter()
            .map(|text| comment(format!("table {name}"), Some(text))),
    );
    statements.extend(
        table
            .columns
            .iter()
            .filter(|column| column.comment.is_some())
            .map(|column| column_comment(&name, column)),
    );
    Ok(statements)
}

pub(super) fn alter(mut table: Table, alterations: &[Alteration]) -> Result<Vec<String>> {
    let name = qualified(ENGINE, &table.name);
    let mut statements = Vec::new();
    let alter = |action: String| format!("alter table {name} {action}");
    let drop_constraint =
        |constraint: &str| alter(format!("drop constraint {}", ENGINE.quote(constraint)));
    for alteration in alterations {
        match alteration {
            Alteration::AddColumn(added) => {
                statements.extend(create_type(added)?);
                statements.push(alter(format!("add column {}", column(added)?)));
                statements.extend(
                    added
                        .comment
                        .is_some()
                        .then(|| column_comment(&name, added)),
                );
            }
            Alteration::AlterColumn(new) => statements.extend(alter_column(&table, new)?),
            Alteration::SetNullable(column, nullable) => {
                statements.push(alter(set_nullable(column, *nullable)))
            }
            Alteration::DropColumn(column) => {
                statements.push(alter(format!("drop column {}", ENGINE.quote(column))))
            }
            Alteration::RenameColumn(from, to) => statements.push(alter(format!(
                "rename column {} to {}",
                ENGINE.quote(from),
                ENGINE.quote(to)
            ))),
            Alteration::AddPrimaryKey(key) => statements.push(alter(format!(
                "add primary key ({})",
                names(ENGINE, &key.columns)
            ))),
            Alteration::DropPrimaryKey => {
                let usual =
                    || format!("{}_pkey", table.name.rsplit('.').next().unwrap_or_default());
                statements.push(drop_constraint(
                    &table
                        .primary_key
                        .as_ref()
                        .and_then(|key| key.name.clone())
                        .unwrap_or_else(usual),
                ));
            }
            Alteration::AddIndex(index) if is_constraint(index) => {
                statements.push(alter(format!("add {}", unique(index))))
            }
            Alteration::AddIndex(index) => {
                statements.push(create_index(ENGINE, &table.name, index))
            }
            Alteration::DropIndex(wanted) => statements.push(match table.find_index(wanted) {
                Some(index) if index.is_constraint => drop_constraint(&index.name),
                None if wanted.unique => drop_constraint(&wanted.name),
                found => {
                    let schema = table
                        .name
                        .split_once('.')
                        .map(|(schema, _)| ENGINE.quote(schema) + ".")
                        .unwrap_or_default();
                    format!(
                        "drop index {schema}{}",
                        ENGINE.quote(&found.unwrap_or(wanted).name)
                    )
                }
            }),
            Alteration::AddForeignKey(key) => {
                statements.push(alter(format!("add {}", foreign_key_sql(ENGINE, key)?)))
            }
            Alteration::DropForeignKey(wanted) => statements.push(drop_constraint(
                &table.find_foreign_key(wanted).unwrap_or(wanted).name,
            )),
            Alteration::AddCheck(check) => {
                statements.push(alter(format!("add {}", check_sql(ENGINE, check))))
            }
            Alteration::DropCheck(check) => statements.push(drop_constraint(check)),
            Alteration::Comment(text) => {
                statements.push(comment(format!("table {name}"), text.as_ref()))
            }
        }
        match alteration {
            Alteration::AddIndex(index) => table.indexes.push(Index {
                is_constraint: is_constraint(index),
                ..index.clone()
            }),
            _ => table.absorb(alteration),
        }
    }
    Ok(statements)
}

fn set_nullable(column: &str, nullable: bool) -> String {
    format!(
        "alter column {} {} not null",
        ENGINE.quote(column),
        if nullable { "drop" } else { "set" }
    )
}

fn alter_column(table: &Table, new: &Column) -> Result<Vec<String>> {
    // A dry run may not know the table, and then shows every step.
    let old = if table.columns.is_empty() {
        None
    } else {
        Some(existing(table, &new.name)?)
    };
    let (name, column, kind) = (
        qualified(ENGINE, &table.name),
        ENGINE.quote(&new.name),
        type_sql(ENGINE, new)?,
    );
    let is_retyped = old.map(|old| type_sql(ENGINE, old)).transpose()?.as_ref() != Some(&kind)
        || old.is_some_and(|old| old.collation != new.collation);
    let was_counted = old.is_some_and(|old| old.auto_increment);
    let mut actions = Vec::new();
    if let Some(old) = old.filter(|old| matches!(old.kind, ColumnType::Enum(_))) {
        let usual = || {
            format!(
                "{}_{}_check",
                table.name.rsplit('.').next().unwrap_or_default(),
                old.name
            )
        };
        actions.push(format!(
            "drop constraint {}",
            ENGINE.quote(
                &old.enum_check
                    .clone()
                    .and_then(|(name, _)| name)
                    .unwrap_or_else(usual)
            )
        ));
    }
    if was_counted && !new.auto_increment {
        actions.push(format!("alter column {column} drop identity if exists"));
    }
    if !(was_counted && new.auto_increment)
        && old.is_none_or(|old| old.default.is_some() || was_counted)
    {
        actions.push(format!("alter column {column} drop default"));
    }
    if is_retyped {
        // A cast to `varchar(n)` would cut what is too long, where an assignment refuses it.
        let cast = match &new.kind {
            ColumnType::String(_) => "text".to_owned(),
            ColumnType::NativeEnum(..) => format!("text::{kind}"),
            ColumnType::Specific(sql) => {
                let starts = |words: &[&str]| {
                    words
                        .iter()
                        .any(|word| sql.to_lowercase().split(['(', ' ', '[']).next() == Some(word))
                };
                let array = if sql.ends_with(']') { "[]" } else { "" };
                match (
                    starts(&["char", "character", "varchar", "bpchar"]),
                    starts(&["bit", "varbit"]),
                ) {
                    (true, _) => format!("text{array}"),
                    (_, true) => format!("varbit{array}"),
                    _ => kind.clone(),
                }
            }
            _ => kind.clone(),
        };
        let collation = new
            .collation
            .as_ref()
            .map(|collation| format!(" collate {}", ENGINE.quote(collation)))
            .unwrap_or_default();
        actions.push(format!(
            "alter column {column} type {kind}{collation} using {column}::{cast}"
        ));
    }
    actions.extend(
        old.is_none_or(|old| old.nullable != new.nullable)
            .then(|| set_nullable(&new.name, new.nullable)),
    );
    actions.extend(
        new.default
            .as_ref()
            .map(|default| default_sql(ENGINE, new, default))
            .transpose()?
            .map(|default| format!("alter column {column} set default {default}")),
    );
    actions.extend(
        (new.auto_increment && !was_counted)
            .then(|| format!("alter column {column} add generated by default as identity")),
    );
    actions
        .extend(enum_check(ENGINE, new)?.map(|check| format!("add {}", check_sql(ENGINE, &check))));
    let mut statements: Vec<_> = create_type(new)?
        .into_iter()
        .chain(
            actions
                .iter()
                .map(|action| format!("alter table {name} {action}")),
        )
        .collect();
    let sequence = format!(
        "pg_get_serial_sequence({}, {})",
        ENGINE.literal(&name),
        ENGINE.literal(&new.name)
    );
    if new.auto_increment && !was_counted {
        statements.push(format!(
            "select setval({sequence}, max({column})) from {name} having max({column}) > 0"
        ));
    } else if new.auto_increment && is_retyped {
        // A serial's sequence would go on stopping at the old type's limit.
        statements.push(format!(
            "do {}",
            ENGINE.literal(&format!(
                "begin execute 'alter sequence ' || {sequence} || ' as {kind}'; end"
            ))
        ));
    }
    statements.extend(
        (old.and_then(|old| old.comment.as_ref()) != new.comment.as_ref())
            .then(|| column_comment(&name, new)),
    );
    Ok(statements)
}
