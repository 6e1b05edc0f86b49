//! The relations of generated models: those that the file names, and those that foreign keys imply.

use std::collections::HashMap;

use super::names::{
    field_name, plural_name, reference_name, singular_name, type_name, without_raw_prefix,
};
use super::{WrittenModel, WrittenModule};
use crate::schema::{ForeignKey, Table};
use crate::schema_file::notes::{WrittenRelation, WrittenRelationKind};

/// Adds a field for each relation, and to the module the enums that polymorphic ones need.
pub(super) fn add_relation_fields(module: &mut WrittenModule, models: &mut [WrittenModel<'_>]) {
    let tables: Vec<_> = models.iter().map(|model| model.table).collect();
    let model_names: HashMap<_, _> = models
        .iter()
        .map(|model| (model.table.name.as_str(), model.name.clone()))
        .collect();

    for model in models {
        for relation in all_relations(model, &tables) {
            match target_models(&relation, &model_names) {
                Some(targets) => add_field(module, model, &relation, &targets),
                None => model.lines.push(format!(
                    "    // The relation {:?} is left out: \
                     it has no model to lead to, or no column to rest on.",
                    relation.name
                )),
            }
        }
    }
}

/// The relations that the file names, and then those implied ones that are not among them.
fn all_relations(model: &WrittenModel<'_>, tables: &[&Table]) -> Vec<WrittenRelation> {
    let mut implied = implied_relations(model.table, tables);
    let mut relations = model.notes.relations.clone();

    // What a file leaves open comes from a foreign key, or else from the usual names of columns.
    for named in &mut relations {
        if let Some(index) = implied.iter().position(|other| describes(named, other)) {
            named.options = implied.remove(index).options;
        }
        if named.options.is_empty() {
            let guess = guess_option(named, model.table, tables);
            named.options.extend(guess);
        }
    }

    relations.extend(implied);
    relations
}

/// The names of the models that a relation leads to, or `None` if it cannot be written.
fn target_models<'n>(
    relation: &WrittenRelation,
    model_names: &'n HashMap<&str, String>,
) -> Option<Vec<&'n str>> {
    // Only `BelongsToMany` is left to find its table and columns by their usual names.
    let has_columns =
        !relation.options.is_empty() || relation.kind == WrittenRelationKind::BelongsToMany;
    if !has_columns || relation.tables.is_empty() {
        return None;
    }

    let mut targets = Vec::new();
    for table in &relation.tables {
        targets.push(model_names.get(table.as_str())?.as_str());
    }

    Some(targets)
}

fn add_field(
    module: &mut WrittenModule,
    model: &mut WrittenModel<'_>,
    relation: &WrittenRelation,
    targets: &[&str],
) {
    let target = if relation.kind == WrittenRelationKind::MorphTo {
        let name = format!("{}{}", model.name, type_name(&relation.name));
        let name = module.type_names.claim(name);
        module.items.push(morph_enum_source(&name, targets));
        name
    } else {
        targets[0].to_owned()
    };
    let rust_type = format!("{}<{target}>", relation.kind.type_name());

    // A column without `_id`, such as `home`, has taken the name that its relation would have.
    let mut name = field_name(&relation.name);
    if model.field_names.contains(&name) {
        name = format!("{}_record", without_raw_prefix(&name));
    }
    let name = model.field_names.claim(name);

    let options: Vec<_> = relation
        .options
        .iter()
        .map(|(option, value)| format!("{option} = {value:?}"))
        .collect();

    model.add_field(&name, &rust_type, &options);
}

fn morph_enum_source(name: &str, targets: &[&str]) -> String {
    let mut source = format!("#[derive(Debug, Clone, Morph)]\npub enum {name} {{\n");

    for target in targets {
        source += &format!("    {target}({target}),\n");
    }

    source + "}\n"
}

/// A relation for each foreign key that leads from `own`, and for each that leads to it.
fn implied_relations(own: &Table, tables: &[&Table]) -> Vec<WrittenRelation> {
    let mut relations: Vec<_> = single_column_keys(own).map(belongs_to).collect();

    for other in tables {
        let keys: Vec<_> = single_column_keys(other)
            .filter(|key| key.table == own.name)
            .collect();

        // The other table's name alone would not say which relation is meant.
        let needs_prefix = keys.len() > 1 || other.name == own.name;

        for key in keys {
            let mut relation = match far_side_of_pivot(other, key) {
                Some(far_key) => belongs_to_many(other, key, far_key),
                None => has_one_or_many(other, key),
            };
            if needs_prefix {
                relation.name = format!("{}_{}", reference_name(&key.columns[0]), relation.name);
            }
            relations.push(relation);
        }
    }

    relations
}

fn single_column_keys(table: &Table) -> impl Iterator<Item = &ForeignKey> {
    table
        .foreign_keys
        .iter()
        .filter(|key| key.columns.len() == 1)
}

/// The other key of a pivot table, which is one whose primary key is just two foreign keys.
fn far_side_of_pivot<'a>(table: &'a Table, near: &ForeignKey) -> Option<&'a ForeignKey> {
    if table.key().len() != 2 {
        return None;
    }

    let sides: Vec<_> = single_column_keys(table)
        .filter(|key| table.key().contains(&key.columns[0]))
        .collect();

    match sides[..] {
        [first, second] if first == near && second != near => Some(second),
        [first, second] if second == near && first != near => Some(first),
        _ => None,
    }
}

fn belongs_to(key: &ForeignKey) -> WrittenRelation {
    WrittenRelation {
        name: reference_name(&key.columns[0]),
        kind: WrittenRelationKind::BelongsTo,
        tables: vec![key.table.clone()],
        options: vec![
            ("foreign_key", key.columns[0].clone()),
            ("references", key.references[0].clone()),
        ],
    }
}

fn belongs_to_many(pivot: &Table, near: &ForeignKey, far: &ForeignKey) -> WrittenRelation {
    WrittenRelation {
        name: plural_name(&far.table),
        kind: WrittenRelationKind::BelongsToMany,
        tables: vec![far.table.clone()],
        options: vec![
            ("pivot", pivot.name.clone()),
            ("foreign_key", near.columns[0].clone()),
            ("other_key", far.columns[0].clone()),
        ],
    }
}

fn has_one_or_many(child: &Table, key: &ForeignKey) -> WrittenRelation {
    let has_unique_index = child
        .indexes
        .iter()
        .any(|index| index.unique && index.columns == key.columns);

    let (name, kind) = if child.key() == key.columns || has_unique_index {
        (singular_name(&child.name), WrittenRelationKind::HasOne)
    } else {
        (plural_name(&child.name), WrittenRelationKind::HasMany)
    };

    WrittenRelation {
        name,
        kind,
        tables: vec![child.name.clone()],
        options: vec![
            ("foreign_key", key.columns[0].clone()),
            ("local_key", key.references[0].clone()),
        ],
    }
}

/// Whether a relation that the file names is this implied one. The file may call it one or many,
/// whatever the indexes say.
fn describes(named: &WrittenRelation, implied: &WrittenRelation) -> bool {
    let is_same_kind = named.kind == implied.kind
        || (leads_to_children(named.kind) && leads_to_children(implied.kind));
    let options_agree = named
        .options
        .iter()
        .all(|option| implied.options.contains(option));

    is_same_kind && named.tables == implied.tables && options_agree
}

fn leads_to_children(kind: WrittenRelationKind) -> bool {
    matches!(
        kind,
        WrittenRelationKind::HasOne | WrittenRelationKind::HasMany
    )
}

/// Finds the column of a relation that has no foreign key, by its name.
fn guess_option(
    relation: &WrittenRelation,
    own: &Table,
    tables: &[&Table],
) -> Option<(&'static str, String)> {
    let target_name = relation.tables.first()?;
    let target = tables.iter().find(|table| table.name == *target_name)?;

    match relation.kind {
        WrittenRelationKind::BelongsTo => {
            let column = column_referring_to(own, &relation.name)
                .or_else(|| column_referring_to(own, &target.name))?;
            Some(("foreign_key", column))
        }
        WrittenRelationKind::HasOne | WrittenRelationKind::HasMany => {
            Some(("foreign_key", column_referring_to(target, &own.name)?))
        }
        WrittenRelationKind::MorphOne | WrittenRelationKind::MorphMany => {
            Some(("morph", morph_name(target)?))
        }
        WrittenRelationKind::MorphTo => Some(("morph", morph_name(own)?)),
        WrittenRelationKind::BelongsToMany => None,
    }
}

/// The column of `table` that is named for `target`, such as `author_id` for `authors`.
fn column_referring_to(table: &Table, target: &str) -> Option<String> {
    let singular = singular_name(target);

    for column in &table.columns {
        let name = reference_name(&column.name);
        if name == singular || name == target {
            return Some(column.name.clone());
        }
    }

    None
}

/// `subject`, for a table that has the columns `subject_type` and `subject_id`.
fn morph_name(table: &Table) -> Option<String> {
    for column in &table.columns {
        if let Some(name) = column.name.strip_suffix("_type")
            && table.column(&format!("{name}_id")).is_some()
        {
            return Some(name.to_owned());
        }
    }

    None
}
