//! The relations of written models: those that the file names, and those that foreign keys imply.

use super::Struct;
use super::names::{Names, field_name, type_name};
use crate::schema::{ForeignKey, Table};
use crate::schema_file::file::Relation;
use crate::text::singular;

fn relation(
    name: String,
    kind: &'static str,
    table: &str,
    options: &[(&'static str, &String)],
) -> Relation {
    Relation {
        name,
        kind,
        tables: vec![table.to_owned()],
        options: options
            .iter()
            .map(|(key, value)| (*key, (*value).clone()))
            .collect(),
    }
}

fn stem(column: &str) -> String {
    let name = field_name(column).replace("r#", "");
    name.strip_suffix("_id").unwrap_or(&name).to_owned()
}

fn one(table: &str) -> String {
    singular(&field_name(table.rsplit('.').next().unwrap_or(table)).replace("r#", ""))
}

fn many(table: &str) -> String {
    match one(table) {
        name if name.ends_with(['s', 'x']) || name.ends_with("ch") || name.ends_with("sh") => {
            name + "es"
        }
        name if name.ends_with('y') && !name[..name.len() - 1].ends_with(['a', 'e', 'o', 'u']) => {
            format!("{}ies", &name[..name.len() - 1])
        }
        name => name + "s",
    }
}

fn simple_keys(table: &Table) -> Vec<&ForeignKey> {
    table
        .foreign_keys
        .iter()
        .filter(|key| key.columns.len() == 1)
        .collect()
}

/// The two keys of a table of links: one whose primary key is just those.
fn sides(table: &Table) -> Option<[&ForeignKey; 2]> {
    let keys: Vec<_> = simple_keys(table)
        .into_iter()
        .filter(|key| table.key().contains(&key.columns[0]))
        .collect();
    keys.try_into().ok().filter(|_| table.key().len() == 2)
}

fn implied(own: &Table, all: &[&Table]) -> Vec<Relation> {
    let refers = |key: &ForeignKey| {
        relation(
            stem(&key.columns[0]),
            "BelongsTo",
            &key.table,
            &[
                ("foreign_key", &key.columns[0]),
                ("references", &key.references[0]),
            ],
        )
    };
    let mut found: Vec<_> = simple_keys(own).into_iter().map(refers).collect();
    for other in all {
        let keys: Vec<_> = simple_keys(other)
            .into_iter()
            .filter(|key| key.table == own.name)
            .collect();
        for key in &keys {
            let prefix = if keys.len() > 1 || other.name == own.name {
                stem(&key.columns[0]) + "_"
            } else {
                String::new()
            };
            let (near, local) = (
                ("foreign_key", &key.columns[0]),
                ("local_key", &key.references[0]),
            );
            let is_unique = other.key() == key.columns
                || other
                    .indexes
                    .iter()
                    .any(|index| index.unique && index.columns == key.columns);
            found.push(
                match sides(other)
                    .filter(|sides| sides.contains(key))
                    .and_then(|sides| sides.into_iter().find(|far| far != key))
                {
                    Some(far) => relation(
                        prefix + &many(&far.table),
                        "BelongsToMany",
                        &far.table,
                        &[("pivot", &other.name), near, ("other_key", &far.columns[0])],
                    ),
                    None if is_unique => relation(
                        prefix + &one(&other.name),
                        "HasOne",
                        &other.name,
                        &[near, local],
                    ),
                    None => relation(
                        prefix + &many(&other.name),
                        "HasMany",
                        &other.name,
                        &[near, local],
                    ),
                },
            );
        }
    }
    found
}

/// Fills in what a relation of the file leaves open, from a foreign key or from the usual names.
fn complete(named: &mut Relation, own: &Table, implied: &mut Vec<Relation>, all: &[&Table]) {
    let is_to_children = |kind: &str| matches!(kind, "HasOne" | "HasMany");
    let is_it = |other: &Relation| {
        let is_same_kind =
            other.kind == named.kind || (is_to_children(other.kind) && is_to_children(named.kind));
        is_same_kind
            && other.tables == named.tables
            && named
                .options
                .iter()
                .all(|option| other.options.contains(option))
    };
    if let Some(position) = implied.iter().position(is_it) {
        named.options = implied.remove(position).options;
    }
    let target = all
        .iter()
        .find(|table| named.tables.first() == Some(&table.name));
    let column_for = |holder: &Table, table: &str| {
        holder
            .columns
            .iter()
            .find(|column| [one(table), table.to_owned()].contains(&stem(&column.name)))
            .map(|column| column.name.clone())
    };
    let morph = |table: &Table| {
        table
            .columns
            .iter()
            .find_map(|column| {
                column
                    .name
                    .strip_suffix("_type")
                    .filter(|stem| table.column(&format!("{stem}_id")).is_some())
            })
            .map(str::to_owned)
    };
    let guess = match (named.kind, target) {
        ("BelongsTo", Some(target)) => column_for(own, &named.name)
            .or_else(|| column_for(own, &target.name))
            .map(|column| ("foreign_key", column)),
        ("HasOne" | "HasMany", Some(target)) => {
            column_for(target, &own.name).map(|column| ("foreign_key", column))
        }
        ("MorphOne" | "MorphMany", Some(target)) => morph(target).map(|stem| ("morph", stem)),
        ("MorphTo", _) => morph(own).map(|stem| ("morph", stem)),
        _ => None,
    };
    named
        .options
        .extend(guess.filter(|_| named.options.is_empty()));
}

/// Adds the fields of relations, and gives the enums that polymorphic ones need.
pub(super) fn write(structs: &mut [Struct<'_>], types: &mut Names) -> Vec<String> {
    let all: Vec<_> = structs.iter().map(|model| model.table).collect();
    let names: Vec<_> = structs
        .iter()
        .map(|model| (model.table.name.clone(), model.name.clone()))
        .collect();
    let model_of = |table: &String| {
        names
            .iter()
            .find(|(known, _)| known == table)
            .map(|(_, name)| name.clone())
    };
    let mut enums = Vec::new();
    for model in structs {
        let (mut named, mut implied) = (model.notes.relations.clone(), implied(model.table, &all));
        named
            .iter_mut()
            .for_each(|relation| complete(relation, model.table, &mut implied, &all));
        for Relation {
            name,
            kind,
            tables,
            options,
        } in named.into_iter().chain(implied)
        {
            let targets: Option<Vec<_>> = tables.iter().map(model_of).collect();
            let Some(mut targets) = targets.filter(|targets| {
                !targets.is_empty() && (!options.is_empty() || kind == "BelongsToMany")
            }) else {
                model.lines.push(format!("    // The relation {name:?} is left out: it has no model to lead to, or no column to rest on."));
                continue;
            };
            if kind == "MorphTo" {
                let own = types.claim(model.name.clone() + &type_name(&name));
                enums.push(format!(
                    "#[derive(Debug, Clone, Morph)]\npub enum {own} {{\n{}}}\n",
                    targets
                        .iter()
                        .map(|target| format!("    {target}({target}),\n"))
                        .collect::<String>()
                ));
                targets = vec![own];
            }
            let plain = field_name(&name);
            let field = model.fields.claim(if model.fields.has(&plain) {
                format!("{}_record", plain.replace("r#", ""))
            } else {
                plain
            });
            model.field(
                &field,
                &format!("{kind}<{}>", targets[0]),
                options
                    .iter()
                    .map(|(key, value)| format!("{key} = {value:?}"))
                    .collect(),
            );
        }
    }
    enums
}
