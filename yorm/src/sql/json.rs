//! Paths into JSON documents.

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Step {
    Key(String),
    Index(u32),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct JsonPath {
    pub(super) steps: Vec<Step>,
    pub(super) is_number: bool,
}

impl JsonPath {
    /// Reads `$.a."b c"[0]`. The `$` and the first dot may be left out.
    pub(super) fn parse(path: &str) -> Result<Self, String> {
        let invalid =
            || format!("`{path}` is not a JSON path\nhint: write it like $.tags[0].\"full name\"");
        let mut rest = path.strip_prefix('$').unwrap_or(path);
        let mut steps = Vec::new();
        while !rest.is_empty() {
            let (step, after) = match (
                rest.strip_prefix('['),
                rest.strip_prefix('.').or(steps.is_empty().then_some(rest)),
            ) {
                (Some(index), _) => index
                    .split_once(']')
                    .and_then(|(digits, after)| Some((Step::Index(digits.parse().ok()?), after))),
                (None, Some(key)) => match key.strip_prefix('"') {
                    Some(quoted) => quoted.split_once('"'),
                    None => Some(key.split_at(key.find(['.', '[']).unwrap_or(key.len())))
                        .filter(|(key, _)| !key.is_empty() && !key.contains(['*', '"'])),
                }
                .map(|(key, after)| (Step::Key(key.to_owned()), after)),
                (None, None) => None,
            }
            .ok_or_else(invalid)?;
            steps.push(step);
            rest = after;
        }
        Ok(Self {
            steps,
            is_number: false,
        })
    }

    /// The path as MySQL and SQLite write it.
    pub(super) fn standard(&self) -> String {
        let step = |step: &Step| match step {
            Step::Key(key) => format!(".{}", serde_json::Value::from(key.as_str())),
            Step::Index(index) => format!("[{index}]"),
        };
        std::iter::once("$".to_owned())
            .chain(self.steps.iter().map(step))
            .collect()
    }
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
                prop_assert_eq!(JsonPath::parse(&path.standard()), Ok(path));
            }
        }
    }
}
