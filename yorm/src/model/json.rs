//! Serializes records, and reads the values of their fields from JSON.

use std::collections::BTreeMap;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::meta::{ColumnMeta, ColumnRole, ModelMeta};
use super::record::{AnyRecord, Cardinality, RelationView};
use crate::text::did_you_mean;
use crate::{Error, Result, Value};

impl Serialize for dyn AnyRecord + '_ {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;

        for (index, column) in self.meta_of().columns.iter().enumerate() {
            if !column.is_hidden
                && let Some(value) = self.column_value(index)
            {
                map.serialize_entry(column.field, &value)?;
            }
        }

        let pivot = self.record_state().pivot();
        if !pivot.is_empty() {
            let by_name: BTreeMap<_, _> = pivot.iter().map(|(name, value)| (name, value)).collect();
            map.serialize_entry("pivot", &by_name)?;
        }

        for (name, relation) in self.visible_relations() {
            if let Some(relation) = relation {
                serialize_relation(&mut map, name, &relation)?;
            }
        }

        map.end()
    }
}

/// Adds the entry `name` if the records were loaded, and `name_count` if they were counted.
fn serialize_relation<S: SerializeMap>(
    map: &mut S,
    name: &str,
    relation: &RelationView<'_>,
) -> Result<(), S::Error> {
    if let Some(records) = &relation.records {
        match relation.cardinality {
            Cardinality::One => map.serialize_entry(name, &records.first())?,
            Cardinality::Many => map.serialize_entry(name, records)?,
        }
    }

    if let Some(count) = relation.count {
        map.serialize_entry(&format!("{name}_count"), &count)?;
    }
    Ok(())
}

/// The index of each column that an object sets, and a value that is known to fit its field.
pub(super) fn read_fields(
    meta: &ModelMeta,
    object: serde_json::Value,
) -> Result<Vec<(usize, Value)>> {
    let serde_json::Value::Object(object) = object else {
        let message = format!("a {} is filled from a JSON object", meta.name);
        return Err(Error::invalid(message));
    };

    let mut fields = Vec::with_capacity(object.len());
    for (name, json) in object {
        let index = fillable_index(meta, &name)?;
        fields.push((index, read_value(meta, index, json)?));
    }
    Ok(fields)
}

/// Whether JSON may set a column. The only special column that it may set is a required key.
fn is_fillable(column: &ColumnMeta) -> bool {
    let is_set_by_user = column.role == ColumnRole::Plain || column.is_required;
    is_set_by_user && !column.is_guarded && !column.is_hidden
}

fn fillable_index(meta: &ModelMeta, field: &str) -> Result<usize> {
    let model = meta.name;

    let Some(index) = meta.field_index(field) else {
        let fillable = meta.columns.iter().filter(|column| is_fillable(column));
        let suggestion = did_you_mean(field, fillable.map(|column| column.field));
        let message = format!("{model} has no field `{field}`{suggestion}");
        return Err(Error::invalid(message));
    };

    if !is_fillable(&meta.columns[index]) {
        let message = format!("{model}.{field} is guarded, and cannot be set from JSON");
        return Err(Error::invalid(message));
    }
    Ok(index)
}

fn read_value(meta: &ModelMeta, index: usize, json: serde_json::Value) -> Result<Value> {
    let column = &meta.columns[index];
    let was_string = json.is_string();

    let value = if column.is_json && !json.is_null() {
        Value::Json(json)
    } else {
        Value::from_json(json)
    };
    let value = (column.normalize)(value).map_err(|error| meta.conversion_error(index, &error))?;

    // A `String` can be read from any value, but a request that sends a number for one is wrong.
    // A type that is only stored as text, such as `Multilang`, does not accept just any text.
    if !was_string
        && let Value::Text(text) = &value
        && column.accepts(text.as_str().into())
        && column.accepts("?".into())
    {
        let message = format!("{}.{} must be a string", meta.name, column.field);
        return Err(Error::conversion(message));
    }
    Ok(value)
}
