//! Values as literals, for where nothing can be bound.

use super::Renderer;
use crate::{Engine, Error, Result, Value};

impl Renderer {
    pub(crate) fn literal(&mut self, value: &Value) -> Result<&mut Self> {
        let engine = self.engine();
        let literal = match (value, engine) {
            (Value::Invalid(cause), _) => return Err(Error::conversion(cause)),
            (Value::Null, _) => "null".to_owned(),
            (Value::Float(number), Engine::MySql | Engine::Sqlite) if !number.is_finite() => {
                return self.unsupported(&format!("{number} as a literal"));
            }
            (Value::Float(number), _) if !number.is_finite() => engine.literal(&number.to_string()),
            // After another minus sign it would begin a comment.
            (Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Decimal(_), _)
                if self.text.ends_with('-') =>
            {
                format!(" {value}")
            }
            (Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Decimal(_), _) => {
                value.to_string()
            }
            (Value::Bytes(_), Engine::Postgres) => engine.literal(&format!("\\x{value}")),
            (Value::Bytes(_), _) => format!("x'{value}'"),
            (Value::Timestamp(_), Engine::Postgres) => engine.literal(&format!("{value}+00")),
            (Value::Array(values), Engine::Postgres) => {
                engine.literal(&crate::value::array_literal(values))
            }
            _ => engine.literal(&value.to_string()),
        };
        Ok(self.push(&literal))
    }
}
