//! SQLite has no decimals. This finds the integer or the float that stands for one.

use rust_decimal::Decimal;

use crate::{Error, Result, Value};

/// A float holds every whole number up to this one.
const LARGEST_EXACT_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

/// Fails if SQLite could round the number.
///
/// Even a whole number must fit a float, since the schema builder's decimal columns hold floats.
pub(crate) fn number_for_sqlite(number: Decimal) -> Result<Value> {
    if let Ok(integer) = Value::Decimal(number).to::<i64>() {
        if integer.unsigned_abs() <= LARGEST_EXACT_INTEGER {
            return Ok(Value::Int(integer));
        }
    } else if let Ok(float) = Value::Decimal(number).to::<f64>()
        && Value::Float(float).to::<Decimal>().ok() == Some(number)
    {
        return Ok(Value::Float(float));
    }

    let message = format!("SQLite would round {number}, as it keeps 15 digits");
    Err(Error::conversion(message).hint("bind it as an `i64`, or as a string into a text column"))
}
