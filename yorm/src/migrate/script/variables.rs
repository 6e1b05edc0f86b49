//! Puts environment variables into a file: Flyway's placeholders, and goose's `ENVSUB`.
//!
//! A value is SQL, as it is for those tools. A file that cannot be filled in is refused only when
//! it is to be run, because it may be applied already.

use std::env;
use std::ops::Range;

use super::markers::{Marker, MarkerLine};
use super::{Script, ScriptRefusal};
use crate::Engine;
use crate::text::{Lexer, TokenKind, line_of, shorten};

const PLACEHOLDER_PREFIX: &str = "FLYWAY_PLACEHOLDERS_";
const REPLACEMENT_VARIABLE: &str = "FLYWAY_PLACEHOLDER_REPLACEMENT";

const MAX_SHOWN_CHARS: usize = 60;

/// A variable with one of these in its name is taken to hold a secret.
const SECRET_SIGNS: [&str; 5] = ["pass", "pwd", "secret", "token", "api_key"];

const GOOSE_FORMS: &str = "this use of `$` is not understood after `ENVSUB ON`\n\
    hint: write $NAME, ${NAME}, ${NAME-default} or ${NAME:-default}, \
    or put `-- +goose ENVSUB OFF` before the statement";

/// A piece of the text and what takes its place, or why nothing can.
type Replacement = (Range<usize>, Result<String, String>);

impl Script {
    /// Replaces each `${name}`, even in a string, with the value that Flyway would find for it in
    /// the environment.
    pub(in crate::migrate) fn fill_placeholders(&mut self, engine: Engine) {
        let is_off =
            env::var(REPLACEMENT_VARIABLE).is_ok_and(|on| on.eq_ignore_ascii_case("false"));
        if is_off || !self.text.contains("${") {
            return;
        }

        let comments: Vec<Range<usize>> = Lexer::new(engine, &self.text)
            .filter(|token| token.kind == TokenKind::Comment)
            .map(|token| token.start..token.end())
            .collect();

        let mut replacements = Vec::new();
        let mut offset = 0;
        while let Some(start) = self.text[offset..].find("${").map(|found| offset + found) {
            let Some((name, _)) = self.text[start + 2..].split_once('}') else {
                break;
            };

            let next_comment = comments.partition_point(|comment| comment.end <= start);
            match comments.get(next_comment) {
                Some(comment) if comment.start <= start => offset = comment.end,
                _ => {
                    offset = start + "${}".len() + name.len();
                    let value = placeholder_value(name, &self.name);
                    replacements.push((start..offset, value));
                }
            }
        }

        self.replace(replacements);
    }

    /// Fills in the lines of this part that lie after an `ENVSUB ON` in the whole `file`.
    pub(super) fn fill_goose_variables(&mut self, file: &str, markers: &[MarkerLine]) {
        let mut switches = markers
            .iter()
            .filter(|found| matches!(found.marker, Marker::VariablesOn | Marker::VariablesOff))
            .map(|found| (line_of(file, found.line.start), found.marker))
            .peekable();

        let mut replacements = Vec::new();
        let mut is_on = false;
        let mut offset = 0;
        for (index, line) in self.text.split_inclusive('\n').enumerate() {
            if let Some((_, marker)) = switches.next_if(|(number, _)| *number == index + 1) {
                is_on = marker == Marker::VariablesOn;
            }
            if is_on && !line.trim_start().starts_with("--") {
                find_goose_variables(line, offset, &mut replacements);
            }
            offset += line.len();
        }

        self.replace(replacements);
    }

    /// The `replacements` are in order, and do not overlap.
    fn replace(&mut self, replacements: Vec<Replacement>) {
        if replacements.is_empty() {
            return;
        }

        let mut filled = String::with_capacity(self.text.len());
        let mut copied = 0;
        for (range, value) in replacements {
            let message = match value {
                Ok(value) if !value.contains('\n') => {
                    filled += &self.text[copied..range.start];
                    filled += &value;
                    copied = range.end;
                    if !value.is_empty() && names_secret(&self.text[range.start..range.end]) {
                        self.secrets.push(value);
                    }
                    continue;
                }
                Ok(_) => "the value for this line has a line break in it".to_owned(),
                Err(message) => message,
            };

            let offset = range.start;
            self.refusal
                .get_or_insert(ScriptRefusal { offset, message });
            return;
        }
        filled += &self.text[copied..];

        let unfilled = std::mem::replace(&mut self.text, filled);
        self.whole_file.get_or_insert(unfilled);
        self.has_variables = true;
    }
}

fn names_secret(variable: &str) -> bool {
    let variable = variable.to_lowercase();
    SECRET_SIGNS.iter().any(|sign| variable.contains(sign))
}

fn placeholder_value(name: &str, file: &str) -> Result<String, String> {
    let variable = format!("{PLACEHOLDER_PREFIX}{}", name.to_uppercase());
    let is_plain = |character: char| character.is_alphanumeric() || "_.-".contains(character);

    let fix = if name.starts_with("flyway:") {
        "Flyway's built-in placeholders are not filled in; use one of your own".to_owned()
    } else if !name.chars().all(is_plain) {
        "give it a plainer name".to_owned()
    } else if let Ok(value) = env::var(&variable) {
        return Ok(value);
    } else {
        format!("set the environment variable {variable}")
    };

    let name = shorten(name.lines().next().unwrap_or_default(), MAX_SHOWN_CHARS);
    Err(format!(
        "the placeholder ${{{name}}} has no value\n\
         hint: {fix}\n\
         hint: if it is only text, as it is for refinery, \
         write placeholderReplacement=false in {file}.conf"
    ))
}

/// Adds the variables of a line that begins at `offset`.
fn find_goose_variables(line: &str, offset: usize, replacements: &mut Vec<Replacement>) {
    let mut searched = 0;

    while let Some(start) = line[searched..].find('$').map(|found| searched + found) {
        let rest = &line[start + 1..];
        let is_escaped = line[..start].ends_with('\\') || rest.starts_with('$');

        let (length, value) = if is_escaped {
            (0, Err(GOOSE_FORMS.to_owned()))
        } else if let Some(braced) = rest.strip_prefix('{') {
            match braced.split_once('}') {
                Some((inside, _)) => ("{}".len() + inside.len(), goose_value(inside)),
                None => (0, Err(GOOSE_FORMS.to_owned())),
            }
        } else if rest.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            let name = leading_name(rest);
            (name.len(), goose_value(name))
        } else {
            searched = start + 1;
            continue;
        };

        searched = start + 1 + length;
        let has_failed = value.is_err();
        replacements.push((offset + start..offset + searched, value));
        if has_failed {
            return;
        }
    }
}

/// The value of `NAME`, `NAME-default`, `NAME:-default` or `NAME?message`.
fn goose_value(expression: &str) -> Result<String, String> {
    let name = leading_name(expression);
    let rest = &expression[name.len()..];
    if name.is_empty() || rest.contains('$') {
        return Err(GOOSE_FORMS.to_owned());
    }

    let value = env::var(name).ok();
    if let Some(default) = rest.strip_prefix(":-") {
        let value = value.filter(|value| !value.is_empty());
        Ok(value.unwrap_or_else(|| default.to_owned()))
    } else if let Some(default) = rest.strip_prefix('-') {
        Ok(value.unwrap_or_else(|| default.to_owned()))
    } else if rest.is_empty() || rest.starts_with('?') {
        // goose would put nothing in its place, which is rarely what was meant.
        value.ok_or_else(|| {
            format!(
                "the environment variable {name} is not set\n\
                 hint: set it, to nothing if that is what is meant"
            )
        })
    } else {
        Err(GOOSE_FORMS.to_owned())
    }
}

fn leading_name(text: &str) -> &str {
    let end = text.find(|character: char| !character.is_alphanumeric() && character != '_');
    &text[..end.unwrap_or(text.len())]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const TRICKY_TEXT: &str = r"(\$\{é:-a\}|\$\{|\$|\}|é|-- |'|\\|\n){0,12}";

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn filling_in_keeps_the_lines(text in TRICKY_TEXT) {
            let text = format!("-- +goose Up\n-- +goose ENVSUB ON\n{text}\n");
            let mut script = Script::new("migration", "1_a.sql", text.as_bytes()).unwrap();

            let up = script.parts(Engine::Postgres).unwrap().up.script;
            script.fill_placeholders(Engine::Postgres);

            prop_assert_eq!(up.text.lines().count(), text.lines().count());
            prop_assert_eq!(script.text.lines().count(), text.lines().count());
        }
    }
}
