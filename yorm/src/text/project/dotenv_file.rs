//! Reads a `.env`, which a project shares with programs that each have a syntax of their own.
//!
//! The syntax is dotenvy's, which sqlx uses. But dotenvy stops at the first line that it cannot
//! read, and here such a line is an error only for whoever asks for its variable.

use std::collections::BTreeMap;
use std::env;
use std::path::PathBuf;

use crate::{Error, Result};

const QUOTE_HINT: &str = "put the whole value in single quotes";

/// Variables that repeat each other could otherwise double in length with every line.
const MAX_VALUE_BYTES: usize = 1 << 17;

/// The variables of a `.env`. It has no `Debug`, since they may be passwords.
#[derive(Default)]
pub struct Dotenv {
    path: PathBuf,
    variables: DotenvValues,
}

type DotenvValues = BTreeMap<String, Result<String, UnreadableLine>>;

/// Why a variable has no value. It holds nothing of the line but the variable's name.
#[derive(Clone)]
struct UnreadableLine {
    line: usize,
    name: String,
    cause: &'static str,
    hint: &'static str,
}

impl Dotenv {
    pub(super) fn parse(path: PathBuf, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");

        // Of a name that is given twice, the first value counts, but `$NAME` is the latest.
        let mut variables = DotenvValues::new();
        let mut latest = DotenvValues::new();

        let mut rest = text.as_str();
        let mut line = 1;
        while !rest.is_empty() {
            let mut after = rest;
            if let Some((name, after_name)) = split_name(rest) {
                let value;
                (value, after) = ValueReader::new(name, line, after_name, &latest).read();

                let first = variables.entry(name.to_owned());
                first.or_insert_with(|| value.clone());
                latest.insert(name.to_owned(), value);
            }

            line += 1 + rest[..rest.len() - after.len()].matches('\n').count();
            (_, rest) = after.split_once('\n').unwrap_or_default();
        }

        Self { path, variables }
    }

    /// The value of a variable. Fails if its line cannot be read, or that of a variable in it.
    pub fn get(&self, name: &str) -> Result<Option<&str>> {
        match self.variables.get(name) {
            None => Ok(None),
            Some(Ok(value)) => Ok(Some(value)),
            Some(Err(unreadable)) => {
                let problem = format!("{} cannot be read: {}", unreadable.name, unreadable.cause);
                Err(Error::file(&self.path, Some(unreadable.line), problem).hint(unreadable.hint))
            }
        }
    }
}

/// The name that the first line gives a value to, and all the text after that name.
fn split_name(text: &str) -> Option<(&str, &str)> {
    let mut text = skip_blanks(text);
    if let Some(rest) = text.strip_prefix("export")
        && rest.starts_with([' ', '\t'])
    {
        text = skip_blanks(rest);
    }

    let (name, rest) = split_while(text, |c| c.is_ascii_alphanumeric() || "_.-".contains(c));
    let rest = skip_blanks(rest);

    // A name alone, as in `export NAME`, sets nothing.
    (!name.is_empty() && !is_end_of_line(rest)).then_some((name, rest))
}

/// Reads what follows a name.
struct ValueReader<'a, 'v> {
    name: &'a str,
    line: usize,
    rest: &'a str,
    earlier: &'v DotenvValues,
    value: String,
    /// The first fault. Reading goes on after it, to find where the value ends.
    fault: Option<UnreadableLine>,
}

impl<'a, 'v> ValueReader<'a, 'v> {
    fn new(name: &'a str, line: usize, rest: &'a str, earlier: &'v DotenvValues) -> Self {
        Self {
            name,
            line,
            rest,
            earlier,
            value: String::new(),
            fault: None,
        }
    }

    /// Returns the value, and the text that is left, from somewhere in the value's last line.
    fn read(mut self) -> (Result<String, UnreadableLine>, &'a str) {
        let start = self.rest;

        // Only a value that ends properly takes up several lines. Otherwise a stray quote would
        // hide the variables after it.
        if !self.read_to_end() {
            self.rest = start;
        }
        if self.value.contains(char::REPLACEMENT_CHARACTER) {
            self.fail("its value is not UTF-8", "save the file as UTF-8");
        }

        match self.fault {
            Some(fault) => (Err(fault), self.rest),
            None => (Ok(self.value), self.rest),
        }
    }

    /// Says whether the value ends properly.
    fn read_to_end(&mut self) -> bool {
        let Some(rest) = self.rest.strip_prefix('=') else {
            self.fail("no `=` follows its name", "write it as NAME=value");
            return false;
        };
        self.rest = skip_blanks(rest);
        if is_end_of_line(self.rest) {
            return true;
        }

        let mut is_first = true;
        while let Some(character) = self.next_in_line() {
            match character {
                '\'' | '"' => {
                    if !self.read_quoted(character, is_first) {
                        self.fail("a quote is not closed", "close it, or write \\ before it");
                        return false;
                    }
                }
                ' ' | '\t' if is_end_of_line(skip_blanks(self.rest)) => break,
                ' ' | '\t' => {
                    self.fail("its value has a space", QUOTE_HINT);
                    return false;
                }
                _ => self.read_character(character),
            }
            is_first = false;
        }

        true
    }

    /// Reads up to the closing quote, and says whether there is one.
    fn read_quoted(&mut self, quote: char, may_span_lines: bool) -> bool {
        loop {
            match self.next_in_line() {
                Some(character) if character == quote => return true,
                Some(character) if quote == '\'' => self.value.push(character),
                Some(character) => self.read_character(character),
                None if may_span_lines && !self.rest.is_empty() => {
                    self.value.push('\n');
                    self.rest = &self.rest[1..];
                }
                None => return false,
            }
        }
    }

    /// Takes a character that is not in single quotes, with the escape or variable that it begins.
    fn read_character(&mut self, character: char) {
        match character {
            '\\' => match self.next_in_line() {
                Some('n') => self.value.push('\n'),
                Some(escaped @ ('\\' | '\'' | '"' | '$' | ' ')) => self.value.push(escaped),
                _ => self.fail("a `\\` in its value begins no known escape", QUOTE_HINT),
            },
            '$' if self.rest.starts_with('{') => self.read_braced_variable(),
            '$' => self.read_bare_variable(),
            _ => self.value.push(character),
        }
    }

    /// `${NAME}` or `${NAME:-default}`
    fn read_braced_variable(&mut self) {
        let (reference, rest) = split_while(&self.rest[1..], |c| c != '}' && c != '\n');
        let Some(rest) = rest.strip_prefix('}') else {
            self.fail("a `${` in its value has no `}`", QUOTE_HINT);
            return;
        };
        self.rest = rest;

        let (name, default) = reference.split_once(":-").unwrap_or((reference, ""));
        let length_before = self.value.len();
        self.append_variable(name);
        if self.value.len() == length_before {
            self.value.push_str(default);
        }
    }

    /// `$NAME`
    fn read_bare_variable(&mut self) {
        // A shell reads `$DB_USER` as one name, and dotenvy as `$DB` and `_USER`.
        let (shell_name, after) = split_while(self.rest, |c| c.is_alphanumeric() || c == '_');
        let (short_name, _) = split_while(shell_name, char::is_alphanumeric);

        for name in [shell_name, short_name] {
            if self.append_variable(name) {
                self.rest = &self.rest[name.len()..];
                return;
            }
        }

        self.rest = after;
        if self.is_piece_of_password(shell_name) {
            self.fail(
                "a `$` in its password is read as a variable, and no such variable is set",
                "put the whole value in single quotes, or in a URL write `$` as %24",
            );
        }
    }

    /// Whether a `$name` that is not set was meant as it stands. Others count as empty.
    fn is_piece_of_password(&self, name: &str) -> bool {
        let (rest_of_value, _) = split_while(self.rest, |c| !c.is_whitespace());
        let is_in_login = self.value.contains("://") && rest_of_value.contains('@');
        let is_in_password = is_in_login || self.name.contains("PASS");

        let begins_a_part = self.value.is_empty() || self.value.ends_with([':', '/']);
        let looks_like_variable = name.starts_with(|c: char| c.is_ascii_uppercase())
            && !name.contains(char::is_lowercase);

        is_in_password && !(begins_a_part && looks_like_variable)
    }

    /// Adds a variable of the process, or else of an earlier line. Says whether it is set.
    fn append_variable(&mut self, name: &str) -> bool {
        match (env::var(name), self.earlier.get(name)) {
            (Ok(value), _) => self.value.push_str(&value),
            (_, Some(Ok(value))) => self.value.push_str(value),
            (_, Some(Err(fault))) => {
                self.fault.get_or_insert_with(|| fault.clone());
            }
            (_, None) => return false,
        }

        if self.value.len() > MAX_VALUE_BYTES {
            self.fail("its variables make it longer than 128 KiB", QUOTE_HINT);
            self.value.clear();
        }
        true
    }

    fn next_in_line(&mut self) -> Option<char> {
        let character = self.rest.chars().next().filter(|c| *c != '\n')?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    fn fail(&mut self, cause: &'static str, hint: &'static str) {
        self.fault.get_or_insert_with(|| UnreadableLine {
            line: self.line,
            name: self.name.to_owned(),
            cause,
            hint,
        });
    }
}

fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()))
}

fn skip_blanks(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() && c != '\n')
}

/// Whether nothing but a comment is left of the line.
fn is_end_of_line(text: &str) -> bool {
    text.is_empty() || text.starts_with(['\n', '#'])
}
