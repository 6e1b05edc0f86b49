//! [`Json`], which stores any serde type in a JSON column.

use std::any::type_name;
use std::ops::{Deref, DerefMut};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{FromValue, Value};
use crate::{Error, Result};

/// Stores any serde type in a JSON column, and reads it back. It derefs to what it wraps.
///
/// The column may be `json`, `jsonb` or text. A value that cannot be serialized fails the statement
/// that binds it, and JSON of another shape fails when it is read. Both are an
/// [`Error::Conversion`]. For JSON of any shape, use [`JsonValue`](crate::types::JsonValue).
///
/// ```
/// # use yorm::prelude::*;
/// use serde::{Deserialize, Serialize};
/// use yorm::Json;
///
/// #[derive(Serialize, Deserialize)]
/// struct Settings {
///     theme: String,
/// }
///
/// # example_db::run_empty(async |db| {
/// db.raw("create table profiles (settings text)").await?;
///
/// let settings = Json(Settings {
///     theme: "dark".to_owned(),
/// });
/// db.table("profiles")
///     .insert(row! { "settings" => settings })
///     .await?;
///
/// let stored: Json<Settings> = db.table("profiles").select("settings").one().await?;
/// assert_eq!(stored.theme, "dark");
/// # Ok(()) });
/// ```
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
        match serde_json::to_value(json.0) {
            Ok(json) => Value::Json(json),
            // `From` cannot fail, so the error is carried along until the value is bound.
            Err(error) => {
                let name = type_name::<T>();
                Value::Invalid(format!("{name} cannot be written as JSON: {error}"))
            }
        }
    }
}

impl<T: DeserializeOwned + Send> FromValue for Json<T> {
    fn from_value(value: Value) -> Result<Self> {
        let json: serde_json::Value = value.to()?;

        match serde_json::from_value(json) {
            Ok(parsed) => Ok(Json(parsed)),
            Err(error) => {
                let message = format!("this JSON is not a {}: {error}", type_name::<T>());
                Err(Error::conversion(message))
            }
        }
    }
}
