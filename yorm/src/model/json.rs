//! Records as JSON, and fields from JSON.

use std::collections::BTreeMap;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::meta::{Meta, Role};
use super::record::Record;
use crate::text::did_you_mean;
use crate::{Error, Result, Value};

/// What was loaded of a relation.
pub struct Shown<'a> {
    pub(super) records: Option<Vec<&'a dyn Record>>,
    pub(super) count: Option<u64>,
    pub(super) is_many: bool,
}

impl Serialize for dyn Record + '_ {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (index, column) in self
            .meta_of()
            .columns
            .iter()
            .enumerate()
            .filter(|(_, column)| !column.is_hidden)
        {
            self.column_value(index)
                .iter()
                .try_for_each(|value| map.serialize_entry(column.field, value))?;
        }
        let pivot: BTreeMap<_, _> = self
            .record_state()
            .pivot()
            .iter()
            .map(|(name, value)| (name, value))
            .collect();
        if !pivot.is_empty() {
            map.serialize_entry("pivot", &pivot)?;
        }
        for (name, shown) in self.visible_relations() {
            let Some(Shown {
                records,
                count,
                is_many,
            }) = shown
            else {
                continue;
            };
            match records {
                Some(records) if is_many => map.serialize_entry(name, &records)?,
                Some(records) => map.serialize_entry(name, &records.first())?,
                None => {}
            }
            count
                .iter()
                .try_for_each(|count| map.serialize_entry(&format!("{name}_count"), count))?;
        }
        map.end()
    }
}

/// The columns that an object sets, with values that are known to fit.
pub(super) fn fields(meta: &Meta, object: serde_json::Value) -> Result<Vec<(usize, Value)>> {
    let serde_json::Value::Object(object) = object else {
        return Err(Error::invalid(format!(
            "a {} is filled from a JSON object",
            meta.name
        )));
    };
    let is_open = |index: &usize| {
        let column = &meta.columns[*index];
        !column.is_guarded
            && !column.is_hidden
            && (column.role == Role::Plain || column.is_required)
    };
    let field = |(name, json): (String, serde_json::Value)| {
        let open = || {
            (0..meta.columns.len())
                .filter(is_open)
                .map(|index| meta.columns[index].field)
        };
        let index = match meta.columns.iter().position(|column| column.field == name) {
            Some(index) if is_open(&index) => index,
            Some(_) => {
                return Err(Error::invalid(format!(
                    "{}.{name} is guarded, and cannot be set from JSON",
                    meta.name
                )));
            }
            None => {
                return Err(Error::invalid(format!(
                    "{} has no field `{name}`{}",
                    meta.name,
                    did_you_mean(&name, open())
                )));
            }
        };
        let (column, is_text) = (&meta.columns[index], json.is_string());
        let value = if column.is_json && !json.is_null() {
            Value::Json(json)
        } else {
            Value::from_json(json)
        };
        match (column.normalize)(value) {
            // A column is read as text from anything, but a request that sends a number for one is wrong.
            Ok(Value::Text(text))
                if !is_text
                    && (column.normalize)(text.as_str().into()).is_ok()
                    && (column.normalize)("?".into()).is_ok() =>
            {
                Err(Error::conversion(format!(
                    "{}.{name} must be a string",
                    meta.name
                )))
            }
            converted => Ok((
                index,
                converted
                    .map_err(|error| Error::conversion(format!("{}.{name}: {error}", meta.name)))?,
            )),
        }
    };
    object.into_iter().map(field).collect()
}
