//! Keeps the digits of numbers in JSON, which `serde_json` would round to a float.

use crate::Value;
use crate::text::document::{DocumentNode, NodeValue};

/// A float keeps any number of this many digits.
const FLOAT_DIGITS: usize = 15;

/// `value` as the text that it was read from, if it is JSON that may have been rounded.
pub(super) fn of_text(value: Value, written: &str) -> Value {
    match value {
        Value::Json(json) if !json.is_string() && has_long_number(written) => written.into(),
        other => other,
    }
}

/// The same for a value that was read from JSON or YAML.
pub(super) fn of_node(value: Value, written: &DocumentNode) -> Value {
    match (&value, &written.data) {
        (Value::Json(_), NodeValue::Text(text)) => of_text(value, text),
        (Value::Json(_), _) => of_text(value, &json_text(written)),
        _ => value,
    }
}

fn has_long_number(json: &str) -> bool {
    let mut numbers = json.split(|c: char| !c.is_ascii_digit() && c != '.');

    numbers.any(|number| number.len() > FLOAT_DIGITS)
}

fn json_text(node: &DocumentNode) -> String {
    match &node.data {
        NodeValue::Number(text) if text.parse::<serde_json::Number>().is_ok() => text.to_string(),
        NodeValue::List(items) => {
            let items: Vec<_> = items.iter().map(json_text).collect();
            format!("[{}]", items.join(","))
        }
        NodeValue::Map(entries) => {
            let mut members = Vec::new();
            for entry in entries {
                let key = serde_json::Value::from(entry.key.as_str());
                members.push(format!("{key}:{}", json_text(&entry.value)));
            }
            format!("{{{}}}", members.join(","))
        }
        _ => node.to_json().to_string(),
    }
}
