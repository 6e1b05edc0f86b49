//! Any serde type as a JSON column.

use std::ops::{Deref, DerefMut};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{FromValue, Value};
use crate::{Error, Result};

/// Stores a serde type in a JSON column.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Json<T>(pub T);

impl<T> Deref for Json<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Json<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Serialize> From<Json<T>> for Value {
    fn from(json: Json<T>) -> Self {
        serde_json::to_value(json.0).map_or_else(
            |error| {
                Value::Invalid(format!(
                    "{} cannot be written as JSON: {error}",
                    std::any::type_name::<T>()
                ))
            },
            Value::Json,
        )
    }
}

impl<T: DeserializeOwned + Send> FromValue for Json<T> {
    fn from_value(value: Value) -> Result<Self> {
        serde_json::from_value(value.to()?)
            .map(Json)
            .map_err(|error| {
                Error::conversion(format!(
                    "this JSON is not a {}: {error}",
                    std::any::type_name::<T>()
                ))
            })
    }
}
