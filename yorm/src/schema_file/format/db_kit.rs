//! db-kit: collections, and the connections between them.

use std::collections::HashMap;

use super::{Draft, DraftTable, counted};
use crate::Result;
use crate::schema::{Column, ColumnType, DefaultValue, ForeignKey, TextSize};
use crate::schema_file::file::Relation;
use crate::schema_file::options::{Options, Place, literal};
use crate::text::did_you_mean;

const TYPES: &[&str] = &[
    "string",
    "text",
    "int",
    "double",
    "bool",
    "date",
    "timestamp",
    "datetime",
];
const OF_A_FIELD: &[&str] = &[
    "type",
    "optional",
    "primary",
    "autoIncrement",
    "length",
    "default",
    "readOnly",
    "hidden",
    "multilang",
    "unique",
    "index",
    "virtual",
    "onUpdate",
    "null",
];

/// An entry, which several files may each give a part of. A later part wins.
struct Merged<'a> {
    name: &'a str,
    parts: Vec<Options<'a>>,
}

impl<'a> Merged<'a> {
    fn get(&self, key: &str) -> Option<Place<'a>> {
        self.parts.iter().rev().find_map(|part| part.get(key))
    }

    fn with(&self, key: &str) -> Options<'a> {
        *self
            .parts
            .iter()
            .rfind(|part| part.get(key).is_some())
            .unwrap_or(&self.parts[0])
    }

    fn check(&self, known: &[&str]) -> Result<()> {
        self.parts
            .iter()
            .filter(|part| part.0.node.entries().is_some())
            .try_for_each(|part| part.0.options(&[known]).map(drop))
    }

    fn inside(&self, key: &str) -> impl Iterator<Item = Place<'a>> {
        self.parts.iter().filter_map(move |part| part.get(key))
    }
}

fn merge<'a>(maps: impl IntoIterator<Item = Place<'a>>) -> Result<Vec<Merged<'a>>> {
    let mut merged: Vec<Merged<'a>> = Vec::new();
    for map in maps {
        for (name, place) in map.entries()? {
            match merged.iter_mut().find(|known| known.name == name) {
                Some(known) => known.parts.push(Options(place)),
                None => merged.push(Merged {
                    name,
                    parts: vec![Options(place)],
                }),
            }
        }
    }
    Ok(merged)
}

/// A column that is to have the type of a collection's key, once all are read.
struct Reference<'a> {
    table: usize,
    column: String,
    target: Place<'a>,
}

pub(super) fn read<'a>(roots: &[Place<'a>], draft: &mut Draft<'a>) -> Result<()> {
    let (mut references, mut connections) = (Vec::new(), Vec::new());
    for entry in merge(roots.iter().copied())? {
        // Other entries are the application's own, unless they look like a slip.
        let is_ours = ["fields", "parent", "child"]
            .iter()
            .any(|key| entry.get(key).is_some());
        let kind = entry.get("type").filter(|kind| {
            is_ours || matches!(kind.node.scalar(), Some("collection" | "connection"))
        });
        match kind
            .map(|kind| kind.one_of("type", &[("collection", true), ("connection", false)]))
            .transpose()?
        {
            Some(true) => {
                let table = collection(&entry, draft.tables.len(), &mut references)?;
                draft.tables.push(table);
            }
            Some(false) => connections.push(entry),
            None if entry.get("fields").is_some() => {
                return Err(entry.parts[0]
                    .0
                    .error("this has `fields`, but no `type: collection`"));
            }
            None => draft.warnings.push(entry.parts[0].0.warning(format_args!(
                "`{}` is no collection and no connection, and is passed over",
                entry.name
            ))),
        }
    }
    for entry in connections {
        connection(&entry, draft, &mut references)?;
    }
    for Reference {
        table,
        column,
        target,
    } in references
    {
        let target_table = &draft.tables[find(draft, target)?].table;
        let [key] = target_table.key() else {
            return Err(target.error("a collection that is referred to needs a key of one field"));
        };
        let (key, target_name) = (key.clone(), target_table.name.clone());
        let table = &mut draft.tables[table];
        let usual = format!("{}_fk_{target_name}", table.table.name);
        let name = if table
            .table
            .foreign_keys
            .iter()
            .any(|other| other.name == usual)
        {
            format!("{usual}_{column}")
        } else {
            usual
        };
        table.index(
            target,
            Some(format!("k_{}_{column}", table.table.name)),
            vec![column.clone()],
            false,
            None,
        );
        table.foreign_key(
            target,
            &column,
            ForeignKey {
                name,
                table: target_name,
                references: vec![key],
                ..ForeignKey::default()
            },
        );
    }
    // A key may itself be a reference, so it may take several rounds. A cycle stays at its first type.
    while give_references_their_types(draft) {}
    Ok(())
}

/// Says whether any column has changed.
fn give_references_their_types(draft: &mut Draft<'_>) -> bool {
    let keys: HashMap<_, _> = draft
        .tables
        .iter()
        .filter_map(|draft| {
            Some((
                draft.table.name.clone(),
                draft.table.column(draft.table.key().first()?)?.kind.clone(),
            ))
        })
        .collect();
    let mut has_changed = false;
    for table in draft.tables.iter_mut().map(|draft| &mut draft.table) {
        for (key, kind) in table
            .foreign_keys
            .iter()
            .filter_map(|key| Some((key, keys.get(&key.table)?)))
        {
            for column in table
                .columns
                .iter_mut()
                .filter(|column| column.name == key.columns[0])
            {
                has_changed |= std::mem::replace(&mut column.kind, kind.clone()) != *kind;
            }
        }
    }
    has_changed
}

fn find(draft: &Draft<'_>, target: Place<'_>) -> Result<usize> {
    let name = target
        .text()?
        .strip_prefix('$')
        .ok_or_else(|| target.error("write a collection's name after a `$` here"))?;
    let names = || {
        draft
            .tables
            .iter()
            .map(|table| table.notes.model.as_deref().unwrap_or_default())
    };
    names().position(|known| known == name).ok_or_else(|| {
        target.error(format_args!(
            "there is no collection `{name}`{}",
            did_you_mean(name, names())
        ))
    })
}

fn collection<'a>(
    entry: &Merged<'a>,
    index: usize,
    references: &mut Vec<Reference<'a>>,
) -> Result<DraftTable<'a>> {
    entry.check(&["type", "fields", "options", "primaryKey"])?;
    let place = entry.parts[0].0;
    let given = entry
        .inside("options")
        .map(|options| options.entries().map(|_| Options(options)))
        .collect::<Result<Vec<_>>>()?;
    given.iter().try_for_each(|options| {
        options
            .0
            .options(&[&[
                "tableName",
                "timestamps",
                "createdAt",
                "updatedAt",
                "isTree",
            ]])
            .map(drop)
    })?;
    let options = Merged {
        name: entry.name,
        parts: given,
    };
    let text = |key: &str, usual: &str| {
        options
            .get(key)
            .map_or(Ok(usual), |place| place.text())
            .map(str::to_owned)
    };
    let flag = |key: &str| {
        if options.parts.is_empty() {
            Ok(false)
        } else {
            options.with(key).flag(key)
        }
    };
    let mut table = DraftTable::new(text("tableName", entry.name)?, place);
    table.notes.model = Some(entry.name.to_owned());
    for field in merge(entry.inside("fields"))? {
        references.extend(read_field(&mut table, &field)?.map(|target| Reference {
            table: index,
            column: field.name.to_owned(),
            target,
        }));
    }
    if table.table.primary_key.is_none() {
        let name = entry
            .get("primaryKey")
            .map_or(Ok("id"), |name| name.text())?;
        if table.table.column(name).is_none() {
            table.column(place, counted(name, ColumnType::Integer, false));
        }
        table.key_part(name);
    }
    if flag("isTree")? {
        let key = table
            .table
            .column(&table.table.key()[0])
            .cloned()
            .filter(|_| table.table.key().len() == 1)
            .ok_or_else(|| place.error("a tree needs a key of one field"))?;
        let parent = "parentId".to_owned();
        if table.table.column(&parent).is_none() {
            table.column(place, Column::new(&parent, key.kind));
        }
        table.index(
            place,
            Some(format!("k_{}_{parent}", table.table.name)),
            vec![parent.clone()],
            false,
            None,
        );
        table.foreign_key(
            place,
            &parent,
            ForeignKey {
                table: table.table.name.clone(),
                references: vec![key.name],
                ..ForeignKey::default()
            },
        );
        table.notes.parent = Some(parent);
    }
    if flag("timestamps")? {
        let names = [
            text("createdAt", "createdAt")?,
            text("updatedAt", "updatedAt")?,
        ];
        table.column(place, Column::new(&names[0], ColumnType::Timestamp(None)));
        table.column(
            place,
            Column {
                nullable: false,
                default: Some(DefaultValue::Now),
                on_update: Some(DefaultValue::Now),
                ..Column::new(&names[1], ColumnType::Timestamp(None))
            },
        );
        table.notes.timestamps = Some(names);
    } else {
        options.parts.iter().try_for_each(|part| {
            part.refuse(&["createdAt", "updatedAt"], "without `timestamps: true`")
        })?;
    }
    Ok(table)
}

/// Gives the collection that the field refers to, if it does.
fn read_field<'a>(table: &mut DraftTable<'a>, field: &Merged<'a>) -> Result<Option<Place<'a>>> {
    field.check(OF_A_FIELD)?;
    let (name, place, flag) = (field.name, field.parts[0].0, |key: &str| {
        field.with(key).flag(key)
    });
    if flag("virtual")? {
        return Ok(None);
    }
    let typed = field.parts.iter().rev().find_map(|part| {
        if part.0.node.entries().is_some() {
            part.get("type")
        } else {
            Some(part.0)
        }
    });
    let typed = typed.ok_or_else(|| place.error("this field has no `type`"))?;
    let word = typed.text()?.to_lowercase();
    let kind = match word.as_str() {
        "string" => ColumnType::String(field.with("length").number("length")?.unwrap_or(255)),
        "text" => ColumnType::Text(TextSize::Regular),
        "double" => ColumnType::Double(None),
        "bool" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "timestamp" => ColumnType::Timestamp(None),
        "datetime" => ColumnType::DateTime(None),
        other if other == "int" || other.starts_with('$') => ColumnType::Integer,
        _ => return Err(typed.unknown("type", typed.text()?, TYPES.to_vec())),
    };
    for (key, fits) in [
        ("length", word == "string" || word == "int"),
        ("multilang", kind.is_text()),
        ("autoIncrement", word == "int"),
    ] {
        if !fits
            && field
                .get(key)
                .is_some_and(|given| given.node.scalar() != Some("false"))
        {
            field
                .with(key)
                .refuse(&[key], format_args!("for the type {word}"))?;
        }
    }
    let value = |key| {
        field.get(key).map(|given| {
            if given.node.scalar() == Some("CURRENT_TIMESTAMP") {
                DefaultValue::Now
            } else {
                literal(given)
            }
        })
    };
    let nullable = (field.with("optional").flag_or("optional", true)? || flag("null")?)
        && !flag("autoIncrement")?;
    table.column(
        place,
        Column {
            nullable,
            auto_increment: flag("autoIncrement")?,
            default: value("default"),
            on_update: value("onUpdate"),
            ..Column::new(name, kind)
        },
    );
    // Postgres and SQLite need an index's name to be unique among all tables.
    if flag("primary")? {
        table.key_part(name);
    } else if flag("unique")? || flag("index")? {
        table.index(
            place,
            Some(format!(
                "{}_{}_{name}",
                if flag("unique")? { "u" } else { "k" },
                table.table.name
            )),
            vec![name.to_owned()],
            flag("unique")?,
            None,
        );
    }
    for (key, list) in [
        ("hidden", &mut table.notes.hidden),
        ("readOnly", &mut table.notes.read_only),
        ("multilang", &mut table.notes.multilang),
    ] {
        list.extend(flag(key)?.then(|| name.to_owned()));
    }
    Ok(word.starts_with('$').then_some(typed))
}

fn connection<'a>(
    entry: &Merged<'a>,
    draft: &mut Draft<'a>,
    references: &mut Vec<Reference<'a>>,
) -> Result<()> {
    entry.check(&["type", "parent", "child", "accessor", "tableName", "order"])?;
    let (place, required) = (entry.parts[0].0, |key: &str| entry.with(key).required(key));
    let mut table = DraftTable::new(
        entry
            .get("tableName")
            .map_or(Ok(entry.name), |name| name.text())?,
        place,
    );
    for side in ["parent", "child"] {
        table.column(required(side)?, Column::new(side, ColumnType::Integer));
        table.key_part(side);
        references.push(Reference {
            table: draft.tables.len(),
            column: side.to_owned(),
            target: required(side)?,
        });
    }
    if let Some(order) = entry.get("order") {
        table.column(
            order,
            Column {
                nullable: false,
                default: Some(DefaultValue::Literal("0".to_owned())),
                ..Column::new(order.text()?, ColumnType::Integer)
            },
        );
    }
    let (parent, child) = (
        find(draft, required("parent")?)?,
        find(draft, required("child")?)?,
    );
    let options = vec![
        ("pivot", table.table.name.clone()),
        ("foreign_key", "parent".to_owned()),
        ("other_key", "child".to_owned()),
    ];
    let relation = Relation {
        name: required("accessor")?.text()?.to_owned(),
        kind: "BelongsToMany",
        tables: vec![draft.tables[child].table.name.clone()],
        options,
    };
    draft.tables[parent].notes.relations.push(relation);
    draft.tables.push(table);
    Ok(())
}
