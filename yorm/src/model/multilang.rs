//! Text in several languages, in one column.

use std::collections::BTreeMap;

use crate::{Error, FromValue, Result, Value};

/// A text for each language, stored as db-kit does it: `[de=Boot][en=Boat]`. NULL reads as none.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Multilang(BTreeMap<String, String>);

impl Multilang {
    /// No texts.
    pub fn new() -> Self {
        Self::default()
    }

    /// The text in a language.
    pub fn get(&self, language: &str) -> Option<&str> {
        self.0.get(language).map(String::as_str)
    }

    /// Sets the text in a language.
    pub fn set(&mut self, language: impl Into<String>, text: impl Into<String>) {
        self.0.insert(language.into(), text.into());
    }

    /// Each language with its text.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(language, text)| (language.as_str(), text.as_str()))
    }
}

impl<L: Into<String>, T: Into<String>> FromIterator<(L, T)> for Multilang {
    fn from_iter<I: IntoIterator<Item = (L, T)>>(texts: I) -> Self {
        Self(
            texts
                .into_iter()
                .map(|(language, text)| (language.into(), text.into()))
                .collect(),
        )
    }
}

impl From<Multilang> for Value {
    fn from(texts: Multilang) -> Self {
        if let Some(language) = texts
            .0
            .keys()
            .find(|language| language.contains(['=', '~', ']']))
        {
            return Value::Invalid(format!("`{language}` cannot be the name of a language"));
        }
        Value::Text(
            texts
                .iter()
                .map(|(language, text)| {
                    format!(
                        "[{language}={}]",
                        text.replace('=', "=3D").replace(']', "=5D")
                    )
                })
                .collect(),
        )
    }
}

impl FromValue for Multilang {
    fn from_value(value: Value) -> Result<Self> {
        if let Value::Json(object) = value {
            return serde_json::from_value(object)
                .map(Self)
                .map_err(|_| Error::conversion("this is not a map from languages to texts"));
        }
        let stored = value.to::<Option<String>>()?.unwrap_or_default();
        let entry = |entry: &str| {
            let (language, text) = entry
                .strip_prefix('[')?
                .strip_suffix(']')?
                .split_once(['=', '~'])?;
            Some((
                language.to_owned(),
                text.replace("=5D", "]").replace("=3D", "="),
            ))
        };
        stored
            .split_inclusive(']')
            .map(entry)
            .collect::<Option<_>>()
            .ok_or_else(|| Error::conversion("this text is not of the form [en=Boat][de=Boot]"))
    }

    fn sample() -> Option<Value> {
        Some("[en=text]".into())
    }
}

#[cfg(test)]
proptest::proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn any_texts_come_back(texts in proptest::collection::btree_map("[a-z]{2}", r"(=3D|=5D|[=\]\[~é3D5]){0,8}", 0..3)) {
        proptest::prop_assert_eq!(Value::from(Multilang(texts.clone())).to::<Multilang>().unwrap(), Multilang(texts));
    }
}
