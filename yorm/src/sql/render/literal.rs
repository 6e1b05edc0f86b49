//! Renders values as literals, for the places where nothing can be bound.

use super::Renderer;
use crate::{Error, Result, Value};

impl Renderer {
    pub(in crate::sql) fn literal(&mut self, value: &Value) -> Result<()> {
        if !self.is_definition
            && let Some(literal) = self.dialect.query_literal(value)?
        {
            self.push(&literal);
            return Ok(());
        }

        let literal = match self.dialect.own_literal(value) {
            Some(literal) => literal,
            None => self.common_literal(value)?,
        };

        self.push(&literal);
        Ok(())
    }

    fn common_literal(&self, value: &Value) -> Result<String> {
        match value {
            Value::Invalid(cause) => Err(Error::conversion(cause)),
            Value::Null => Ok("null".to_owned()),
            Value::Float(number) if !number.is_finite() => {
                Err(self.unsupported(format!("{number} as a literal")))
            }
            Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Decimal(_) => {
                // Right after a minus sign, a negative number would begin a comment.
                if self.text.ends_with('-') {
                    Ok(format!(" {value}"))
                } else {
                    Ok(value.to_string())
                }
            }
            // Bytes are displayed in hexadecimal.
            Value::Bytes(_) => Ok(format!("x'{value}'")),
            _ => Ok(self.engine().literal(&value.to_string())),
        }
    }
}
