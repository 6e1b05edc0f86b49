//! MySQL's and MariaDB's DDL.

use super::*;

const ENGINE: Engine = Engine::MySql;

fn column(column: &Column) -> Result<String> {
    // MariaDB takes no `not null` on a generated column.
    let column = &Column {
        nullable: column.nullable || column.generated.is_some(),
        ..column.clone()
    };
    let mut sql = column_sql(ENGINE, column, &type_sql(ENGINE, column)?)?;
    // Left open, a `timestamp` may become not null, with a default of its own.
    sql += if column.nullable && matches!(column.kind, ColumnType::Timestamp(_)) {
        " null"
    } else {
        ""
    };
    if let Some(value) = &column.on_update {
        sql += &format!(" on update {}", default_sql(ENGINE, column, value)?);
    }
    sql += if column.auto_increment {
        " auto_increment"
    } else {
        ""
    };
    sql.extend(
        column
            .comment
            .as_ref()
            .map(|comment| format!(" comment {}", ENGINE.literal(comment))),
    );
    Ok(sql)
}

/// `modify` drops what it does not repeat. MariaDB names a column's own check after the column.
fn modify(flavor: Flavor, table: &Table, new: &Column) -> Result<String> {
    let is_invisible = table.column(&new.name).is_some_and(|old| old.is_invisible);
    let check = table
        .checks
        .iter()
        .find(|check| flavor.is_mariadb && check.name.as_ref() == Some(&new.name));
    let check = check
        .map(|check| format!(" check ({})", check.condition))
        .unwrap_or_default();
    Ok(format!(
        "modify {}{}{check}{}",
        column(new)?,
        if is_invisible { " invisible" } else { "" },
        place(new)
    ))
}

fn place(new: &Column) -> String {
    let place = new.after.as_ref().map(|other| {
        if other.is_empty() {
            " first".to_owned()
        } else {
            format!(" after {}", ENGINE.quote(other))
        }
    });
    place.unwrap_or_default()
}

fn key(index: &Index) -> Result<String> {
    if index.predicate.is_some() {
        return Err(
            Error::unsupported(ENGINE, format!("a partial index, as {} is", index.name))
                .hint("index a generated column that is NULL for the other rows"),
        );
    }
    let plain = if index.unique { "unique key" } else { "key" };
    let (kind, using) = match index.method.as_deref() {
        None => (plain, ""),
        Some("hash") => (plain, " using hash"),
        Some("fulltext") => ("fulltext key", ""),
        Some("spatial") => ("spatial key", ""),
        Some(other) => {
            return Err(Error::unsupported(
                ENGINE,
                format!("an index of the kind `{other}`"),
            ));
        }
    };
    Ok(format!(
        "{kind} {} ({}){using}",
        ENGINE.quote(&index.name),
        names(ENGINE, &index.columns)
    ))
}

pub(super) fn create(table: &Table) -> Result<Vec<String>> {
    let mut items = table
        .columns
        .iter()
        .map(column)
        .chain(table.indexes.iter().map(key))
        .collect::<Result<Vec<_>>>()?;
    items.extend(
        table
            .primary_key
            .iter()
            .map(|key| format!("primary key ({})", names(ENGINE, &key.columns))),
    );
    // A counted column must come first in some key.
    let needs_key =
        |column: &&Column| column.auto_increment && table.key().first() != Some(&column.name);
    items.extend(
        table
            .columns
            .iter()
            .filter(needs_key)
            .map(|column| format!("key ({})", ENGINE.quote(&column.name))),
    );
    items.extend(
        table
            .foreign_keys
            .iter()
            .map(|key| foreign_key_sql(ENGINE, key))
            .collect::<Result<Vec<_>>>()?,
    );
    items.extend(table.checks.iter().map(|check| check_sql(ENGINE, check)));
    let comment = table
        .comment
        .as_ref()
        .map(|comment| format!(" comment {}", ENGINE.literal(comment)));
    Ok(vec![
        create_table(ENGINE, &table.name, &items) + &comment.unwrap_or_default(),
    ])
}

/// One statement for each change, since the clauses of one all see the table as it was before.
pub(in crate::schema) fn alter(
    flavor: Flavor,
    mut table: Table,
    alterations: &[Alteration],
) -> Result<Vec<String>> {
    let mut actions = Vec::new();
    for (position, alteration) in alterations.iter().enumerate() {
        let is_with_column = |key: &[String]| {
            alterations.iter().any(|other| matches!(other, Alteration::AddColumn(added) if key == [added.name.as_str()] && added.auto_increment))
        };
        match alteration {
            Alteration::AddColumn(added) if is_added_as_key(added, alterations) => {
                actions.push(format!(
                    "add {}, add primary key ({})",
                    column(added)? + &place(added),
                    ENGINE.quote(&added.name)
                ))
            }
            Alteration::AddColumn(added) => {
                actions.push(format!("add {}", column(added)? + &place(added)))
            }
            Alteration::AlterColumn(new) => {
                // Between an enum and a number the server would go by a value's position, and not by its text.
                let is_enum = |column: &Column| column.kind.values().is_some();
                let crosses = |old: &&Column| {
                    is_enum(old) != is_enum(new) && !old.kind.is_text() && !new.kind.is_text()
                };
                if let Some(old) = table.column(&new.name).filter(crosses) {
                    actions.push(modify(
                        flavor,
                        &table,
                        &Column {
                            kind: ColumnType::String(255),
                            default: None,
                            ..old.clone()
                        },
                    )?);
                }
                actions.push(modify(flavor, &table, new)?);
            }
            Alteration::SetNullable(name, nullable) => actions.push(modify(
                flavor,
                &table,
                &Column {
                    nullable: *nullable,
                    ..existing(&table, name)?.clone()
                },
            )?),
            Alteration::DropColumn(name) => {
                // It would refuse for a foreign key, and leave an index with the other columns.
                for key in table
                    .foreign_keys
                    .iter()
                    .filter(|key| key.columns.contains(name))
                {
                    actions.push(format!("drop foreign key {}", ENGINE.quote(&key.name)));
                }
                let indexes = table
                    .indexes
                    .iter()
                    .filter(|index| index.columns.contains(name) && index.columns.len() > 1);
                let drops = indexes.flat_map(|index| drop_index(&table, index, Some(name)));
                actions.push(
                    drops
                        .chain([format!("drop column {}", ENGINE.quote(name))])
                        .collect::<Vec<_>>()
                        .join(", "),
                );
            }
            Alteration::RenameColumn(from, to) => {
                for check in &mut table.checks {
                    check.condition = check
                        .condition
                        .replace(&ENGINE.quote(from), &ENGINE.quote(to));
                    check
                        .name
                        .iter_mut()
                        .filter(|name| *name == from)
                        .for_each(|name| name.clone_from(to));
                }
                actions.push(format!(
                    "rename column {} to {}",
                    ENGINE.quote(from),
                    ENGINE.quote(to)
                ))
            }
            Alteration::AddPrimaryKey(key) if is_with_column(&key.columns) => {}
            Alteration::AddPrimaryKey(key) => {
                // A table with a counted column, or with a foreign key on its key, cannot be without one in between.
                let follows_drop =
                    position > 0 && matches!(alterations[position - 1], Alteration::DropPrimaryKey);
                let start = if follows_drop {
                    actions.pop().unwrap_or_default() + ", "
                } else {
                    String::new()
                };
                actions.push(format!(
                    "{start}add primary key ({})",
                    names(ENGINE, &key.columns)
                ));
            }
            Alteration::DropPrimaryKey => actions.push("drop primary key".to_owned()),
            Alteration::AddIndex(index) => actions.push(format!("add {}", key(index)?)),
            Alteration::DropIndex(wanted) => actions.push(
                drop_index(&table, table.find_index(wanted).unwrap_or(wanted), None).join(", "),
            ),
            Alteration::AddForeignKey(key) => {
                actions.push(format!("add {}", foreign_key_sql(ENGINE, key)?))
            }
            Alteration::DropForeignKey(wanted) => {
                let key = table.find_foreign_key(wanted).unwrap_or(wanted);
                actions.push(format!("drop foreign key {}", ENGINE.quote(&key.name)));
                // The index that the server made for the key would stay behind.
                if flavor.is_mariadb {
                    actions.push(format!("drop key if exists {}", ENGINE.quote(&key.name)));
                } else if !is_covered(&table, key, None) && !table.columns.is_empty() {
                    actions.push(format!("drop key {}", ENGINE.quote(&key.name)));
                }
            }
            Alteration::AddCheck(check) => {
                actions.push(format!("add {}", check_sql(ENGINE, check)))
            }
            Alteration::DropCheck(name) => {
                actions.push(format!("drop constraint {}", ENGINE.quote(name)))
            }
            Alteration::Comment(comment) => actions.push(format!(
                "comment {}",
                ENGINE.literal(comment.as_deref().unwrap_or_default())
            )),
        }
        table.absorb(alteration);
    }
    Ok(actions
        .iter()
        .map(|action| format!("alter table {} {action}", qualified(ENGINE, &table.name)))
        .collect())
}

fn is_covered(table: &Table, key: &ForeignKey, without: Option<&Index>) -> bool {
    table.key().starts_with(&key.columns)
        || table
            .indexes
            .iter()
            .any(|index| Some(index) != without && index.columns.starts_with(&key.columns))
}

/// A foreign key that rests on the index gets one of its own, as it would have without it.
fn drop_index(table: &Table, index: &Index, dropped_column: Option<&String>) -> Vec<String> {
    let stays =
        |key: &&ForeignKey| dropped_column.is_none_or(|column| !key.columns.contains(column));
    let resting = table.foreign_keys.iter().filter(stays).filter(|key| {
        index.columns.starts_with(&key.columns) && !is_covered(table, key, Some(index))
    });
    let own = resting.map(|key| {
        format!(
            "add key {} ({})",
            ENGINE.quote(&key.name),
            names(ENGINE, &key.columns)
        )
    });
    [format!("drop key {}", ENGINE.quote(&index.name))]
        .into_iter()
        .chain(own)
        .collect()
}
