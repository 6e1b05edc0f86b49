//! Paths into JSON documents.

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct JsonPath {
    pub(super) steps: Vec<JsonStep>,
    /// Whether what is found there is read as a number, and not as text.
    pub(super) is_number: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum JsonStep {
    Key(String),
    Index(u32),
}

impl JsonPath {
    /// Reads `$.a."b c"[0]`. The `$` and the first dot may be left out.
    pub(super) fn parse(path: &str) -> Result<Self, String> {
        let Some(steps) = read_steps(path) else {
            return Err(format!(
                "`{path}` is not a JSON path\nhint: write it like $.tags[0].\"full name\""
            ));
        };

        Ok(Self {
            steps,
            is_number: false,
        })
    }

    /// The path in the syntax of the SQL standard, with every key in quotes: `$."a"[0]`.
    pub(super) fn to_standard_syntax(&self) -> String {
        let mut path = "$".to_owned();

        for step in &self.steps {
            path += &match step {
                JsonStep::Key(key) => format!(".{}", serde_json::Value::from(key.as_str())),
                JsonStep::Index(index) => format!("[{index}]"),
            };
        }

        path
    }
}

fn read_steps(path: &str) -> Option<Vec<JsonStep>> {
    let mut rest = path.strip_prefix('$').unwrap_or(path);
    let mut steps = Vec::new();

    while !rest.is_empty() {
        let (step, after_step) = if let Some(after_bracket) = rest.strip_prefix('[') {
            read_index(after_bracket)?
        } else if let Some(after_dot) = rest.strip_prefix('.') {
            read_key(after_dot)?
        } else if steps.is_empty() {
            read_key(rest)?
        } else {
            return None;
        };

        steps.push(step);
        rest = after_step;
    }

    Some(steps)
}

/// Reads an index and its closing bracket, and returns it with the text that follows.
fn read_index(text: &str) -> Option<(JsonStep, &str)> {
    let (digits, rest) = text.split_once(']')?;
    let index = digits.parse().ok()?;

    Some((JsonStep::Index(index), rest))
}

/// Reads a bare or a quoted key, and returns it with the text that follows.
fn read_key(text: &str) -> Option<(JsonStep, &str)> {
    if let Some(after_quote) = text.strip_prefix('"') {
        let (key, rest) = after_quote.split_once('"')?;
        return Some((JsonStep::Key(key.to_owned()), rest));
    }

    let key_end = text.find(['.', '[']).unwrap_or(text.len());
    let (key, rest) = text.split_at(key_end);

    // A star would be meant as a wildcard, which paths here do not have.
    if key.is_empty() || key.contains(['*', '"']) {
        return None;
    }

    Some((JsonStep::Key(key.to_owned()), rest))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn a_path_is_refused_or_read_back_the_same(text in r#"[$.\[\]"aé1* ]{0,10}"#) {
            if let Ok(path) = JsonPath::parse(&text) {
                prop_assert_eq!(JsonPath::parse(&path.to_standard_syntax()), Ok(path));
            }
        }
    }
}
