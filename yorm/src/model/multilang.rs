//! Text in several languages, in one column.

use std::collections::BTreeMap;

use crate::{Error, FromValue, Result, Value};

/// A text for each of several languages, stored in one text column.
///
/// The format is that of db-kit: `[de=Boot][en=Boat]`. NULL reads as no texts, and a JSON object
/// reads as a map from languages to texts. Writing fails if the name of a language contains `=`,
/// `~` or `]`.
///
/// ```
/// # use yorm::prelude::*;
/// # example_db::run(async |db| {
/// use yorm::model::Multilang;
///
/// let mut name = Multilang::from_iter([("en", "Boat")]);
/// name.set("de", "Boot");
/// db.table("tags").insert(row! { "name" => name }).await?;
///
/// let new_tag = db.table("tags").filter(col("id").eq(3));
/// let stored: Vec<String> = new_tag.clone().pluck("name").await?;
/// assert_eq!(stored, ["[de=Boot][en=Boat]"]);
///
/// let names: Vec<Multilang> = new_tag.pluck("name").await?;
/// assert_eq!(names[0].get("de"), Some("Boot"));
/// # Ok(()) });
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Multilang(BTreeMap<String, String>);

impl Multilang {
    /// Returns a value with no texts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Returns the text in a language, if there is one.
    pub fn get(&self, language: &str) -> Option<&str> {
        self.0.get(language).map(String::as_str)
    }

    /// Sets or replaces the text in a language.
    pub fn set(&mut self, language: impl Into<String>, text: impl Into<String>) {
        self.0.insert(language.into(), text.into());
    }

    /// Returns each language with its text, sorted by language.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(language, text)| (language.as_str(), text.as_str()))
    }
}

impl<L: Into<String>, T: Into<String>> FromIterator<(L, T)> for Multilang {
    fn from_iter<I: IntoIterator<Item = (L, T)>>(texts: I) -> Self {
        let mut multilang = Self::new();
        for (language, text) in texts {
            multilang.set(language, text);
        }
        multilang
    }
}

impl From<Multilang> for Value {
    fn from(texts: Multilang) -> Self {
        let mut stored = String::new();

        for (language, text) in texts.iter() {
            if language.contains(['=', '~', ']']) {
                return Value::Invalid(format!("`{language}` cannot be the name of a language"));
            }
            stored.push_str(&format!("[{language}={}]", escape(text)));
        }
        Value::Text(stored)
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
        let mut texts = Self::new();
        for entry in stored.split_inclusive(']') {
            let Some((language, text)) = split_entry(entry) else {
                let message = "this text is not of the form [en=Boat][de=Boot]";
                return Err(Error::conversion(message));
            };
            texts.set(language, unescape(text));
        }
        Ok(texts)
    }

    fn sample() -> Option<Value> {
        Some("[en=text]".into())
    }
}

/// Splits `[en=Boat]` or `[en~Boat]` into the language and the escaped text.
fn split_entry(entry: &str) -> Option<(&str, &str)> {
    let inside = entry.strip_prefix('[')?.strip_suffix(']')?;
    inside.split_once(['=', '~'])
}

/// `=` is replaced first, and restored last, because the escapes themselves contain it.
fn escape(text: &str) -> String {
    text.replace('=', "=3D").replace(']', "=5D")
}

fn unescape(text: &str) -> String {
    text.replace("=5D", "]").replace("=3D", "=")
}

#[cfg(test)]
mod tests {
    use proptest::collection::btree_map;
    use proptest::prelude::*;

    use super::*;

    /// Texts made of escapes, and of the characters that the format gives a meaning.
    const AWKWARD_TEXT: &str = r"(=3D|=5D|[=\]\[~é3D5]){0,8}";

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn any_texts_survive_being_stored(texts in btree_map("[a-z]{2}", AWKWARD_TEXT, 0..3)) {
            let texts = Multilang(texts);
            let stored = Value::from(texts.clone());

            prop_assert_eq!(stored.to::<Multilang>().unwrap(), texts);
        }
    }
}
