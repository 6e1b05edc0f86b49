//! Parses JSON as people write it in JavaScript files: with comments, bare keys, single quotes and
//! trailing commas, and perhaps assigned to a variable or exported.

use super::error::{DocumentError, MAX_DEPTH, ParseResult, ensure_unique_keys};
use super::tree::{DocumentNode, MapEntry, NodeValue, StreamedPart, is_number};

/// Besides letters and digits, what a bare key, a number or a constant may have in it.
const WORD_PUNCTUATION: &str = "_$.+-";

/// How many values may be in memory at once while rows are streamed. Each takes about 150 bytes.
const MAX_HELD_VALUES: usize = 4_000_000;

/// Takes the parts of a file as they are read, and says whether to go on.
pub(super) type PartVisitor<'v> = &'v mut dyn FnMut(StreamedPart<'_>) -> bool;

pub(super) fn parse(text: &str) -> ParseResult<DocumentNode> {
    parse_with(JsonParser::new(text, usize::MAX), |parser| {
        parser.read_value(0)
    })
}

/// Hands over the items of the lists that may hold rows, and returns the tree without them. Those
/// lists are `[…]`, `{key: […]}` and `{key: {data: […]}}`.
pub(super) fn stream(text: &str, visit: PartVisitor<'_>) -> ParseResult<DocumentNode> {
    parse_with(JsonParser::new(text, MAX_HELD_VALUES), |parser| {
        parser.stream_value(None, 0, visit)
    })
}

/// Hands over the values of JSON Lines as the items of one list.
pub(super) fn stream_lines(text: &str, visit: PartVisitor<'_>) -> ParseResult<()> {
    let mut parser = JsonParser::new(text, MAX_HELD_VALUES);
    parser.hand_over(StreamedPart::List { key: None, line: 1 }, visit)?;

    loop {
        parser.skip_space_and_comments()?;
        if parser.rest.is_empty() {
            return Ok(());
        }
        parser.stream_item(0, visit)?;
    }
}

fn parse_with<'a>(
    mut parser: JsonParser<'a>,
    read: impl FnOnce(&mut JsonParser<'a>) -> ParseResult<DocumentNode>,
) -> ParseResult<DocumentNode> {
    parser.skip_javascript_before()?;
    let node = read(&mut parser)?;
    parser.skip_javascript_after()?;

    parser.skip_space_and_comments()?;
    if !parser.rest.is_empty() {
        return Err(parser.expected("the end of the file"));
    }
    Ok(node)
}

struct JsonParser<'a> {
    /// The text that has not been read yet.
    rest: &'a str,
    /// The line that `rest` begins on.
    line: usize,
    /// How many more values may be held.
    room: usize,
}

impl<'a> JsonParser<'a> {
    fn new(text: &'a str, room: usize) -> Self {
        Self {
            rest: text,
            line: 1,
            room,
        }
    }

    /// Reads a value that may be a list of rows, or hold some. `key` is the top map's key.
    fn stream_value(
        &mut self,
        key: Option<&str>,
        depth: usize,
        visit: PartVisitor<'_>,
    ) -> ParseResult<DocumentNode> {
        self.skip_space_and_comments()?;
        let line = self.line;

        let data = match self.rest.as_bytes().first() {
            Some(b'[') => {
                self.hand_over(StreamedPart::List { key, line }, visit)?;
                self.read_items("]", |parser| parser.stream_item(depth + 1, visit))?;
                NodeValue::List(Vec::new())
            }
            Some(b'{') if depth < 2 => {
                let entries =
                    self.read_items("}", |parser| parser.stream_entry(key, depth + 1, visit))?;
                ensure_unique_keys(&entries)?;
                NodeValue::Map(entries)
            }
            _ => return self.read_value(depth),
        };

        Ok(DocumentNode { line, data })
    }

    fn stream_entry(
        &mut self,
        outer_key: Option<&str>,
        depth: usize,
        visit: PartVisitor<'_>,
    ) -> ParseResult<MapEntry> {
        let line = self.line;
        let key = self.read_key()?;
        self.require(":")?;

        let value = match outer_key {
            None => self.stream_value(Some(&key), depth, visit)?,
            Some(_) if key == "data" => self.stream_value(outer_key, depth, visit)?,
            Some(_) => self.read_value(depth)?,
        };
        Ok(MapEntry { key, line, value })
    }

    fn stream_item(&mut self, depth: usize, visit: PartVisitor<'_>) -> ParseResult<()> {
        let room = self.room;
        let item = self.read_value(depth)?;
        self.room = room;

        self.hand_over(StreamedPart::Item(&item), visit)
    }

    fn hand_over(&self, part: StreamedPart<'_>, visit: PartVisitor<'_>) -> ParseResult<()> {
        if !visit(part) {
            return Err(self.error("reading was stopped"));
        }
        Ok(())
    }

    /// Skips `'use strict';`, then `const name =`, `module.exports =` or `export default`.
    fn skip_javascript_before(&mut self) -> ParseResult<()> {
        if self.eat("'use strict'")? || self.eat("\"use strict\"")? {
            self.eat(";")?;
        }

        if self.eat("var ")? || self.eat("const ")? || self.eat("let ")? {
            self.read_word()?;
            self.require("=")?;
        } else if self.eat("module.exports")? {
            self.require("=")?;
        } else {
            self.eat("export default")?;
        }
        Ok(())
    }

    /// Skips what follows the value in `var schema = {…}; module.exports = schema;`.
    fn skip_javascript_after(&mut self) -> ParseResult<()> {
        self.eat(";")?;

        if self.eat("module.exports")? && self.eat("=")? {
            self.read_word()?;
            self.eat(";")?;
        }
        Ok(())
    }

    fn read_value(&mut self, depth: usize) -> ParseResult<DocumentNode> {
        self.skip_space_and_comments()?;
        let line = self.line;

        if self.room == 0 {
            let message = format!("a row has more than the limit of {MAX_HELD_VALUES} values");
            return Err(self.error(message).hint("write the rows as a list"));
        }
        self.room -= 1;

        let data = match self.rest.as_bytes().first() {
            Some(b'{' | b'[') if depth >= MAX_DEPTH => return Err(DocumentError::too_deep(line)),
            Some(b'[') => {
                NodeValue::List(self.read_items("]", |parser| parser.read_value(depth + 1))?)
            }
            Some(b'{') => {
                let entries = self.read_items("}", |parser| parser.read_entry(depth + 1))?;
                ensure_unique_keys(&entries)?;
                NodeValue::Map(entries)
            }
            Some(b'"' | b'\'') => NodeValue::Text(self.read_string()?),
            _ => self.read_unquoted_value()?,
        };

        Ok(DocumentNode { line, data })
    }

    fn read_unquoted_value(&mut self) -> ParseResult<NodeValue> {
        let start = self.rest;

        match self.read_word()? {
            "" => Err(self.expected("a value")),
            "null" => Ok(NodeValue::Null),
            "true" => Ok(NodeValue::Bool(true)),
            "false" => Ok(NodeValue::Bool(false)),
            number if is_number(number) => Ok(NodeValue::Number(number.to_owned())),
            // A schema's extension may have a function for a value, which is kept as its text.
            "function" => {
                self.skip_function()?;
                let len = start.len() - self.rest.len();
                Ok(NodeValue::Text(start[..len].to_owned()))
            }
            word => {
                // knex-schemer has constants for its types, as in `c.type.string`.
                if let Some((_, type_name)) = word.rsplit_once("type.") {
                    return Ok(NodeValue::Text(type_name.to_owned()));
                }

                let error = self.error(format!("`{word}` is not a value"));
                Err(error.hint("put text in quotes"))
            }
        }
    }

    /// Reads a list or a map, from its opening bracket through `closing`.
    fn read_items<T>(
        &mut self,
        closing: &str,
        mut read_item: impl FnMut(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<Vec<T>> {
        self.advance(1);

        let mut items = Vec::new();
        while !self.eat(closing)? {
            items.push(read_item(self)?);

            if !self.eat(",")? && !self.rest.starts_with(closing) {
                return Err(self.expected(&format!("`,` or `{closing}`")));
            }
        }
        Ok(items)
    }

    fn read_entry(&mut self, depth: usize) -> ParseResult<MapEntry> {
        let line = self.line;
        let key = self.read_key()?;
        self.require(":")?;
        let value = self.read_value(depth)?;

        Ok(MapEntry { key, line, value })
    }

    fn read_key(&mut self) -> ParseResult<String> {
        if self.rest.starts_with(['"', '\'']) {
            return self.read_string();
        }

        match self.read_word()? {
            "" => Err(self.expected("a key")),
            word => Ok(word.to_owned()),
        }
    }

    /// Reads a string, from its opening quote on.
    fn read_string(&mut self) -> ParseResult<String> {
        let quote = if self.advance(1) == "'" { '\'' } else { '"' };
        let mut text = String::new();

        loop {
            let plain_len = match self.rest.find([quote, '\\', '\n']) {
                Some(len) if !self.rest[len..].starts_with('\n') => len,
                _ => return Err(self.error("this string does not end on its line")),
            };
            text += self.advance(plain_len);

            let is_escape = self.advance(1) == "\\";
            if !is_escape {
                return Ok(text);
            }
            text.push(self.read_escape()?);
        }
    }

    /// Reads what follows a backslash.
    fn read_escape(&mut self) -> ParseResult<char> {
        if let Some((character, len)) = unicode_escape(self.rest) {
            self.advance(len);
            return Ok(character);
        }

        let letter = self.rest.chars().next().unwrap_or(' ');
        let character = match letter {
            '"' | '\'' | '\\' | '/' => letter,
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'b' => '\u{8}',
            'f' => '\u{c}',
            _ => {
                let error = self.error(format!(r"`\{letter}` is not a valid escape here"));
                return Err(error.hint(r"write a backslash as `\\`"));
            }
        };

        self.advance(1);
        Ok(character)
    }

    /// Skips through the brace that closes a function's body.
    fn skip_function(&mut self) -> ParseResult<()> {
        let mut open_braces = 0_usize;

        loop {
            self.skip_space_and_comments()?;
            let Some(next) = self.rest.chars().next() else {
                return Err(self.expected("the end of the function"));
            };

            // A brace in a string does not count.
            if matches!(next, '"' | '\'') {
                self.read_string()?;
                continue;
            }

            self.advance(next.len_utf8());
            match next {
                '{' => open_braces += 1,
                '}' if open_braces <= 1 => return Ok(()),
                '}' => open_braces -= 1,
                _ => {}
            }
        }
    }

    /// Reads the next word, which is empty if something else comes next.
    fn read_word(&mut self) -> ParseResult<&'a str> {
        self.skip_space_and_comments()?;

        let len = self.rest.find(ends_word).unwrap_or(self.rest.len());
        Ok(self.advance(len))
    }

    /// Skips a token if it comes next, and says whether it did.
    fn eat(&mut self, token: &str) -> ParseResult<bool> {
        self.skip_space_and_comments()?;

        let is_next = self.rest.starts_with(token);
        if is_next {
            self.advance(token.len());
        }
        Ok(is_next)
    }

    /// Skips a token that must come next.
    fn require(&mut self, token: &str) -> ParseResult<()> {
        if !self.eat(token)? {
            return Err(self.expected(&format!("`{token}`")));
        }
        Ok(())
    }

    fn skip_space_and_comments(&mut self) -> ParseResult<()> {
        loop {
            let space_len = self.rest.len() - self.rest.trim_start().len();
            self.advance(space_len);

            let comment_len = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.rest.find('\n').unwrap_or(self.rest.len()),
                [b'/', b'*', ..] => match self.rest["/*".len()..].find("*/") {
                    Some(content_len) => "/*".len() + content_len + "*/".len(),
                    None => return Err(self.error("this comment never ends")),
                },
                _ => return Ok(()),
            };
            self.advance(comment_len);
        }
    }

    /// Moves on by so many bytes, and returns them.
    fn advance(&mut self, len: usize) -> &'a str {
        let (passed, rest) = self.rest.split_at(len);
        self.line += passed.bytes().filter(|byte| *byte == b'\n').count();
        self.rest = rest;
        passed
    }

    fn error(&self, message: impl Into<String>) -> DocumentError {
        DocumentError::new(self.line, message)
    }

    /// The error for finding something other than `wanted`.
    fn expected(&self, wanted: &str) -> DocumentError {
        match self.rest.chars().next() {
            Some('‘' | '’' | '“' | '”') => {
                let error = self.error("this is a typographic quote");
                error.hint("replace it with a straight one")
            }
            Some(found) => self.error(format!("expected {wanted}, and found `{found}`")),
            None => self.error(format!("expected {wanted}, but the file ends")),
        }
    }
}

fn ends_word(character: char) -> bool {
    !character.is_alphanumeric() && !WORD_PUNCTUATION.contains(character)
}

/// Decodes the `uXXXX` that text begins with, or the surrogate pair `uXXXX\uXXXX`. Returns the
/// character, and the length of its escape.
fn unicode_escape(text: &str) -> Option<(char, usize)> {
    let (first, rest) = utf16_unit(text)?;
    if let Some(character) = char::from_u32(first.into()) {
        return Some((character, text.len() - rest.len()));
    }

    let (second, rest) = utf16_unit(rest.strip_prefix('\\')?)?;
    let character = char::decode_utf16([first, second]).next()?.ok()?;
    Some((character, text.len() - rest.len()))
}

/// Splits `uXXXX` off the start of text.
fn utf16_unit(text: &str) -> Option<(u16, &str)> {
    let (digits, rest) = text.strip_prefix('u')?.split_at_checked("XXXX".len())?;

    // `from_str_radix` would take a sign.
    if digits.starts_with('+') {
        return None;
    }
    let unit = u16::from_str_radix(digits, 16).ok()?;
    Some((unit, rest))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use super::*;

    /// Text made of the pieces that the parser reacts to.
    const TRICKY_TEXT: &str = r#"(function|\\u|d83d|//|/\*|\*/|var |[{}\[\]:,'"\\é1a=; \n]){0,16}"#;

    fn any_json() -> impl Strategy<Value = Value> {
        let scalar = prop_oneof![
            Just(Value::Null),
            any::<bool>().prop_map(Value::from),
            any::<i64>().prop_map(Value::from),
            any::<String>().prop_map(Value::from),
        ];

        scalar.prop_recursive(3, 20, 4, |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                prop::collection::btree_map(".{0,4}", inner, 0..4).prop_map(Value::from_iter),
            ]
        })
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn strict_json_reads_as_serde_reads_it(value in any_json()) {
            let node = parse(&format!("{value:#}")).unwrap();

            prop_assert_eq!(node.to_json(), value);
        }

        #[test]
        fn any_text_is_read_or_refused_on_one_of_its_lines(text in TRICKY_TEXT) {
            let last_line = text.matches('\n').count() + 1;

            if let Err(error) = parse(&text) {
                prop_assert!(error.line <= last_line);
            }
        }
    }

    #[test]
    fn an_object_may_be_written_as_in_javascript() {
        let text = r"// a
            module.exports = {
                a: 'it\'s \ud83d\ude00', /* b */
                'b': [+1, .5,],
                c: c.type.string,
                d: function() { return '}'; },
            };";

        let expected = json!({
            "a": "it's 😀",
            "b": [1.0, 0.5],
            "c": "string",
            "d": "function() { return '}'; }",
        });
        assert_eq!(parse(text).unwrap().to_json(), expected);
    }

    #[test]
    fn nesting_that_would_fill_the_stack_is_refused() {
        let error = parse(&"[".repeat(100_000)).unwrap_err();

        assert!(error.message.contains("limit of 100"), "{error:?}");
    }

    #[test]
    fn a_repeated_key_is_refused_on_its_second_line() {
        let error = parse("{a: 1,\n a: 2}").unwrap_err();

        assert_eq!(error.line, 2);
    }
}
