//! The tree that JSON and YAML are read into.

/// A value, and the line that it begins on.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DocumentNode {
    pub(crate) line: usize,
    pub(crate) data: NodeValue,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum NodeValue {
    Null,
    Bool(bool),
    /// As it was written, so that no digit is lost.
    Number(String),
    Text(String),
    List(Vec<DocumentNode>),
    /// In the order of the file.
    Map(Vec<MapEntry>),
}

/// One key of a map, with its value.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct MapEntry {
    pub(crate) key: String,
    /// The key's line. The value may begin on a later one.
    pub(crate) line: usize,
    pub(crate) value: DocumentNode,
}

/// A part of a file that is handed over as it is read, and not kept in the tree.
pub(crate) enum StreamedPart<'a> {
    /// A list begins, at the top of the file or under one of the keys there.
    List {
        key: Option<&'a str>,
        line: usize,
    },
    Item(&'a DocumentNode),
}

impl DocumentNode {
    /// The entries, if this is a map.
    pub(crate) fn entries(&self) -> Option<&[MapEntry]> {
        match &self.data {
            NodeValue::Map(entries) => Some(entries),
            _ => None,
        }
    }

    /// The value of a key, if this is a map that has it.
    pub(crate) fn get(&self, key: &str) -> Option<&DocumentNode> {
        let entry = self.entries()?.iter().find(|entry| entry.key == key)?;
        Some(&entry.value)
    }

    /// The text of anything but a list, a map or null.
    pub(crate) fn scalar(&self) -> Option<&str> {
        match &self.data {
            NodeValue::Bool(true) => Some("true"),
            NodeValue::Bool(false) => Some("false"),
            NodeValue::Number(text) | NodeValue::Text(text) => Some(text),
            NodeValue::Null | NodeValue::List(_) | NodeValue::Map(_) => None,
        }
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        match &self.data {
            NodeValue::Null => serde_json::Value::Null,
            NodeValue::Bool(flag) => (*flag).into(),
            NodeValue::Number(text) => number_to_json(text),
            NodeValue::Text(text) => text.as_str().into(),
            NodeValue::List(items) => items.iter().map(DocumentNode::to_json).collect(),
            NodeValue::Map(entries) => entries
                .iter()
                .map(|entry| (entry.key.clone(), entry.value.to_json()))
                .collect(),
        }
    }
}

fn number_to_json(text: &str) -> serde_json::Value {
    if let Ok(number) = text.parse::<serde_json::Number>() {
        return number.into();
    }

    // Strict JSON has no `+1` or `.5`.
    if let Ok(float) = text.parse::<f64>()
        && let Some(number) = serde_json::Number::from_f64(float)
    {
        return number.into();
    }

    // It is too large for a float.
    text.into()
}

/// Whether unquoted text is a number. `inf` and `NaN`, which Rust would parse, are not.
pub(super) fn is_number(text: &str) -> bool {
    let has_only_numerals = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));

    has_only_numerals && text.parse::<f64>().is_ok()
}
