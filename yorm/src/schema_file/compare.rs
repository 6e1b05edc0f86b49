//! The alterations that turn one table into another.

use crate::schema::{
    Alteration, Column, ColumnType, DefaultValue, ForeignKey, Index, Table, TextSize,
    canonical_type, type_sql,
};
use crate::text::document::{Data, Node};
use crate::{Engine, Result};

/// One alteration, in words, with what it could lose.
pub(super) struct Difference {
    pub(super) alteration: Alteration,
    pub(super) description: String,
    pub(super) loss: Option<String>,
}

/// Foreign keys go before everything else and come after it, since they tie tables together.
#[derive(Default)]
pub(super) struct Differences {
    pub(super) dropped_keys: Vec<Difference>,
    pub(super) own: Vec<Difference>,
    pub(super) added_keys: Vec<Difference>,
}

fn safe(alteration: Alteration, description: String) -> Difference {
    Difference {
        alteration,
        description,
        loss: None,
    }
}

fn same_type(engine: Engine, old: &Column, new: &Column) -> Result<bool> {
    // SQLite treats every kind of integer alike, and every kind of fraction.
    let class = |column: &Column| match &column.kind {
        kind if engine == Engine::Sqlite && kind.is_integer() => Ok("integer".to_owned()),
        _ => type_sql(
            engine,
            &Column {
                enum_check: None,
                ..column.clone()
            },
        )
        .map(|sql| canonical_type(engine, &sql)),
    };
    Ok(class(old)? == class(new)? && old.kind.values() == new.kind.values())
}

fn same_default(old: &Column, new: &Column) -> bool {
    let read = |text: &String| {
        let data = if text.parse::<f64>().is_ok() && !new.kind.is_text() {
            Data::Number(text.clone())
        } else {
            Data::Text(text.clone())
        };
        crate::seed::convert(&Node { line: 0, data }, &new.kind, crate::seed::Notation::Csv).ok()
    };
    match (&old.default, &new.default) {
        (Some(DefaultValue::Literal(a)), Some(DefaultValue::Literal(b))) => {
            a == b || read(a).is_some_and(|a| Some(a) == read(b))
        }
        (a, b) => a == b,
    }
}

/// Whether every value of the old type is one of the new type too.
fn widens(old: &Column, new: &Column) -> bool {
    use ColumnType::*;
    let bits = |column: &Column| {
        [TinyInt, SmallInt, MediumInt, Integer, BigInt]
            .iter()
            .position(|kind| *kind == column.kind)
    };
    let room = |size: &TextSize| {
        [TextSize::Regular, TextSize::Medium, TextSize::Long]
            .iter()
            .position(|known| known == size)
    };
    match (&old.kind, &new.kind) {
        (String(a), String(b)) => a <= b,
        (Text(a), Text(b)) => room(a) <= room(b),
        (Decimal(Some((a, a_fraction))), Decimal(Some((b, b_fraction)))) => {
            a_fraction <= b_fraction
                && a.saturating_sub(*a_fraction) <= b.saturating_sub(*b_fraction)
        }
        (Enum(a) | NativeEnum(_, a), Enum(b) | NativeEnum(_, b)) => {
            a.iter().all(|value| b.contains(value))
        }
        (Enum(values), String(length)) => values
            .iter()
            .all(|value| value.chars().count() <= *length as usize),
        (String(_) | Enum(_) | NativeEnum(..) | Uuid, Text(_))
        | (Float(_), Double(None))
        | (Json, Jsonb) => true,
        (a, b) if a.is_integer() && b.is_text() => !matches!(b, String(..20)),
        _ => bits(old)
            .zip(bits(new))
            .is_some_and(|(a, b)| a < b && (old.unsigned || !new.unsigned)),
    }
}

fn same_index(a: &Index, b: &Index) -> bool {
    (&a.columns, a.unique, &a.method, a.predicate.is_some())
        == (&b.columns, b.unique, &b.method, b.predicate.is_some())
}

fn same_key(engine: Engine, a: &ForeignKey, b: &ForeignKey) -> bool {
    let action = |action| {
        if engine == Engine::MySql && action == crate::schema::Action::Restrict {
            Default::default()
        } else {
            action
        }
    };
    let facts = |key: &ForeignKey| {
        (
            key.columns.clone(),
            key.table.clone(),
            key.references.clone(),
            action(key.on_delete),
            action(key.on_update),
        )
    };
    facts(a) == facts(b)
}

/// Whether the column's type is to change.
pub(super) fn is_retyped(engine: Engine, old: &Table, new: &Table, column: &str) -> bool {
    old.column(column)
        .zip(new.column(column))
        .is_some_and(|(old, new)| !same_type(engine, old, new).unwrap_or(false))
}

/// `is_disturbed` says whether a key must be made again because of a change at its far end.
pub(super) fn compare(
    engine: Engine,
    old: &Table,
    new: &Table,
    is_disturbed: &dyn Fn(&ForeignKey) -> bool,
) -> Result<Differences> {
    let (mut found, name) = (Differences::default(), &new.name);
    let stays = |key: &ForeignKey, others: &[ForeignKey]| {
        others.iter().any(|other| same_key(engine, key, other))
            && !is_disturbed(key)
            && !key
                .columns
                .iter()
                .any(|column| is_retyped(engine, old, new, column))
    };
    for key in old
        .foreign_keys
        .iter()
        .filter(|key| !stays(key, &new.foreign_keys))
    {
        // No format can describe one of several columns, so such a one is not taken for unwanted.
        if key.columns.len() == 1 {
            found.dropped_keys.push(safe(
                Alteration::DropForeignKey(key.clone()),
                format!("drop the foreign key {name} ({})", key.columns.join(", ")),
            ));
        }
    }
    for key in new
        .foreign_keys
        .iter()
        .filter(|key| !stays(key, &old.foreign_keys))
    {
        found.added_keys.push(safe(
            Alteration::AddForeignKey(key.clone()),
            format!(
                "add a foreign key {name} ({}) to {}",
                key.columns.join(", "),
                key.table
            ),
        ));
    }
    let is_plain = |index: &&Index| {
        index.predicate.is_none()
            && index
                .columns
                .iter()
                .all(|column| old.column(column).is_some())
    };
    for index in old
        .indexes
        .iter()
        .filter(is_plain)
        .filter(|index| !new.indexes.iter().any(|other| same_index(index, other)))
    {
        found.own.push(safe(
            Alteration::DropIndex(index.clone()),
            format!("drop the index {} on {name}", index.name),
        ));
    }
    compare_columns(engine, old, new, &mut found.own)?;
    for index in new
        .indexes
        .iter()
        .filter(|index| !old.indexes.iter().any(|other| same_index(index, other)))
    {
        found.own.push(safe(
            Alteration::AddIndex(index.clone()),
            format!(
                "add the index {} on {name} ({})",
                index.name,
                index.columns.join(", ")
            ),
        ));
    }
    if engine != Engine::Sqlite && new.comment.is_some() && new.comment != old.comment {
        found.own.push(safe(
            Alteration::Comment(new.comment.clone()),
            format!("comment on {name}"),
        ));
    }
    Ok(found)
}

fn compare_columns(
    engine: Engine,
    old: &Table,
    new: &Table,
    found: &mut Vec<Difference>,
) -> Result<()> {
    let (name, is_rekeyed) = (&new.name, old.key() != new.key());
    let mut late = Vec::new();
    for (was, column) in new
        .columns
        .iter()
        .filter_map(|column| Some((old.column(&column.name)?, column)))
    {
        // What a file cannot say, or does not, stays as it is.
        let keeps_default = column.default.is_none()
            && !matches!(was.default, Some(DefaultValue::Literal(_)))
            && same_type(engine, was, column)?;
        let wanted = Column {
            default: if keeps_default {
                was.default.clone()
            } else {
                column.default.clone()
            },
            comment: column
                .comment
                .clone()
                .filter(|_| engine != Engine::Sqlite)
                .or(was.comment.clone()),
            collation: was.collation.clone().filter(|_| column.kind.is_text()),
            on_update: column
                .on_update
                .clone()
                .or(was.on_update.clone().filter(|_| keeps_default)),
            // SQLite counts up any key of one integer column.
            auto_increment: column.auto_increment
                || (engine == Engine::Sqlite
                    && was.auto_increment
                    && !is_rekeyed
                    && column.kind.is_integer()),
            ..column.clone()
        };
        let is_same_type = same_type(engine, was, &wanted)?;
        let changes = [
            (
                !is_same_type,
                format!(
                    "type {}",
                    wanted
                        .kind
                        .values()
                        .map_or(type_sql(engine, &wanted)?, |values| format!(
                            "enum ({})",
                            values.join(", ")
                        ))
                ),
            ),
            (
                was.nullable != wanted.nullable,
                if wanted.nullable {
                    "nullable"
                } else {
                    "not null"
                }
                .to_owned(),
            ),
            (!same_default(was, &wanted), "default".to_owned()),
            (
                was.auto_increment != wanted.auto_increment,
                "auto-increment".to_owned(),
            ),
            (was.comment != wanted.comment, "comment".to_owned()),
        ];
        let changes: Vec<_> = changes
            .into_iter()
            .filter(|(differs, _)| *differs)
            .map(|(_, what)| what)
            .collect();
        if !changes.is_empty() && was.generated.is_none() {
            let loss = (!is_same_type && !widens(was, &wanted)).then(|| {
                format!(
                    "not every {} fits the new type",
                    type_sql(engine, was).unwrap_or_default()
                )
            });
            // A column can become nullable only once it is out of the key, and counted only once it is in.
            let list = if is_rekeyed
                && ((wanted.nullable && old.key().contains(&wanted.name)) || wanted.auto_increment)
            {
                &mut late
            } else {
                &mut *found
            };
            list.push(Difference {
                description: format!("alter {name}.{}: {}", wanted.name, changes.join(", ")),
                alteration: Alteration::AlterColumn(wanted),
                loss,
            });
        }
    }
    let (counted, plain): (Vec<_>, Vec<_>) = new
        .columns
        .iter()
        .filter(|column| old.column(&column.name).is_none())
        .partition(|column| column.auto_increment);
    let add = |column: &Column| {
        safe(
            Alteration::AddColumn(column.clone()),
            format!("add the column {name}.{}", column.name),
        )
    };
    found.extend(plain.into_iter().map(add));
    if is_rekeyed && old.primary_key.is_some() {
        // MySQL lets no counted column be without a key, even one that is about to go.
        for was in old
            .columns
            .iter()
            .filter(|was| was.auto_increment && engine == Engine::MySql)
        {
            found.push(safe(
                Alteration::AlterColumn(Column {
                    auto_increment: false,
                    ..was.clone()
                }),
                format!("stop counting {name}.{}", was.name),
            ));
        }
        found.push(safe(
            Alteration::DropPrimaryKey,
            format!("drop the primary key of {name}"),
        ));
    }
    found.extend(counted.into_iter().map(add));
    found.extend(new.primary_key.iter().filter(|_| is_rekeyed).map(|key| {
        safe(
            Alteration::AddPrimaryKey(key.clone()),
            format!("add a primary key {name} ({})", key.columns.join(", ")),
        )
    }));
    found.append(&mut late);
    for was in old
        .columns
        .iter()
        .filter(|was| new.column(&was.name).is_none() && was.generated.is_none())
    {
        found.push(Difference {
            alteration: Alteration::DropColumn(was.name.clone()),
            description: format!("drop the column {name}.{}", was.name),
            loss: Some("its values are lost".to_owned()),
        });
    }
    Ok(())
}
