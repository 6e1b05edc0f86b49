//! JSON as people write it in JavaScript files: with comments, bare keys, single quotes and trailing commas.

use super::{Data, Entry, MAX_DEPTH, Mistake, Node, is_number, refuse_repeats, too_deep};

struct Parser<'a> {
    rest: &'a str,
    line: usize,
}

type Parsed<T> = Result<T, Mistake>;

pub(super) fn parse(text: &str) -> Parsed<Node> {
    let mut parser = Parser {
        rest: text,
        line: 1,
    };
    parser.skip_preamble()?;
    let node = parser.value(0)?;
    parser.eat(";")?;
    // As in `var schema = {…}; module.exports = schema;`.
    if parser.eat("module.exports")? && parser.eat("=")? {
        parser.word()?;
        parser.eat(";")?;
    }
    parser.skip_blank()?;
    if parser.rest.is_empty() {
        Ok(node)
    } else {
        parser.expected("the end of the file")
    }
}

impl<'a> Parser<'a> {
    fn advance(&mut self, bytes: usize) -> &'a str {
        let (passed, rest) = self.rest.split_at(bytes);
        self.line += passed.bytes().filter(|byte| *byte == b'\n').count();
        self.rest = rest;
        passed
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        Err(match self.rest.chars().next() {
            Some('‘' | '’' | '“' | '”') => (
                self.line,
                "this is a typographic quote\nhint: replace it with a straight one".to_owned(),
            ),
            Some(found) => (self.line, format!("expected {what}, and found `{found}`")),
            None => (self.line, format!("expected {what}, but the file ends")),
        })
    }

    fn skip_blank(&mut self) -> Parsed<()> {
        loop {
            self.advance(self.rest.len() - self.rest.trim_start().len());
            let length = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.rest.find('\n').unwrap_or(self.rest.len()),
                [b'/', b'*', ..] => {
                    self.rest[2..]
                        .find("*/")
                        .ok_or((self.line, "this comment never ends".to_owned()))?
                        + 4
                }
                _ => return Ok(()),
            };
            self.advance(length);
        }
    }

    fn eat(&mut self, token: &str) -> Parsed<bool> {
        self.skip_blank()?;
        Ok(self
            .rest
            .starts_with(token)
            .then(|| self.advance(token.len()))
            .is_some())
    }

    fn word(&mut self) -> Parsed<&'a str> {
        self.skip_blank()?;
        Ok(self.advance(
            self.rest
                .find(|c: char| !c.is_alphanumeric() && !"_$.+-".contains(c))
                .unwrap_or(self.rest.len()),
        ))
    }

    fn skip_preamble(&mut self) -> Parsed<()> {
        if self.eat("'use strict'")? || self.eat("\"use strict\"")? {
            self.eat(";")?;
        }
        if self.eat("var ")? || self.eat("const ")? || self.eat("let ")? {
            self.word()?;
        } else if !self.eat("module.exports")? {
            return self.eat("export default").map(drop);
        }
        if self.eat("=")? {
            Ok(())
        } else {
            self.expected("`=`")
        }
    }

    fn value(&mut self, depth: usize) -> Parsed<Node> {
        self.skip_blank()?;
        let (line, start) = (self.line, self.rest);
        let data = match self.rest.as_bytes().first() {
            Some(b'{' | b'[') if depth >= MAX_DEPTH => return Err(too_deep(line)),
            Some(b'[') => Data::List(self.sequence("]", |parser| parser.value(depth + 1))?),
            Some(b'{') => {
                let entries = self.sequence("}", |parser| parser.entry(depth + 1))?;
                refuse_repeats(&entries)?;
                Data::Map(entries)
            }
            Some(b'"' | b'\'') => Data::Text(self.string()?),
            _ => match self.word()? {
                "" => return self.expected("a value"),
                "null" => Data::Null,
                "true" => Data::Bool(true),
                "false" => Data::Bool(false),
                number if is_number(number) => Data::Number(number.to_owned()),
                "function" => self
                    .skip_function()
                    .map(|()| Data::Text(start[..start.len() - self.rest.len()].to_owned()))?,
                // knex-schemer's constants, as in `c.type.string`.
                other => Data::Text(
                    other
                        .rsplit_once("type.")
                        .ok_or((
                            line,
                            format!("`{other}` is not a value\nhint: put text in quotes"),
                        ))?
                        .1
                        .to_owned(),
                ),
            },
        };
        Ok(Node { line, data })
    }

    fn sequence<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.advance(1);
        let mut items = Vec::new();
        while !self.eat(close)? {
            items.push(item(self)?);
            if !self.eat(",")? && !self.rest.starts_with(close) {
                return self.expected(&format!("`,` or `{close}`"));
            }
        }
        Ok(items)
    }

    fn entry(&mut self, depth: usize) -> Parsed<Entry> {
        let (line, is_quoted) = (self.line, self.rest.starts_with(['"', '\'']));
        let key = if is_quoted {
            self.string()?
        } else {
            self.word()?.to_owned()
        };
        if key.is_empty() && !is_quoted {
            return self.expected("a key");
        }
        if self.eat(":")? {
            Ok(Entry {
                key,
                line,
                value: self.value(depth)?,
            })
        } else {
            self.expected("`:`")
        }
    }

    fn string(&mut self) -> Parsed<String> {
        let quote = self.advance(1).chars().next().unwrap_or('"');
        let mut text = String::new();
        loop {
            let end = self
                .rest
                .find([quote, '\\', '\n'])
                .filter(|end| !self.rest[*end..].starts_with('\n'));
            text += self.advance(
                end.ok_or((self.line, "this string does not end on its line".to_owned()))?,
            );
            if self.advance(1) != "\\" {
                return Ok(text);
            }
            let escape = self.rest.chars().next().unwrap_or(' ');
            let simple = [
                "\"\"", "''", "\\\\", "//", "n\n", "r\r", "t\t", "b\u{8}", "f\u{c}",
            ]
            .iter()
            .find_map(|pair| pair.strip_prefix(escape));
            match (simple, self.code_point()) {
                (Some(meaning), _) => {
                    self.advance(1);
                    text += meaning;
                }
                (_, Some((character, length))) => {
                    self.advance(length);
                    text.push(character);
                }
                _ => {
                    return Err((
                        self.line,
                        format!(
                            "`\\{escape}` is not a valid escape here\nhint: write a backslash as `\\\\`"
                        ),
                    ));
                }
            }
        }
    }

    /// Reads `uXXXX`, or two such that are a surrogate pair, and gives the length.
    fn code_point(&self) -> Option<(char, usize)> {
        let unit =
            |at: usize| u16::from_str_radix(self.rest.get(at..at + 5)?.strip_prefix('u')?, 16).ok();
        let second = unit(6).filter(|_| self.rest.as_bytes()[5] == b'\\');
        let character = char::decode_utf16([unit(0)?].into_iter().chain(second))
            .next()?
            .ok()?;
        Some((character, if character.len_utf16() == 2 { 11 } else { 5 }))
    }

    /// An extension's value may be a function, which is kept as its text.
    fn skip_function(&mut self) -> Parsed<()> {
        let mut depth = 0_usize;
        loop {
            self.skip_blank()?;
            let Some(next) = self.rest.chars().next() else {
                return self.expected("the end of the function");
            };
            if matches!(next, '"' | '\'') {
                self.string()?;
                continue;
            }
            self.advance(next.len_utf8());
            match next {
                '{' => depth += 1,
                '}' if depth <= 1 => return Ok(()),
                '}' => depth -= 1,
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use super::*;

    fn any_json() -> impl Strategy<Value = Value> {
        let scalar = prop_oneof![
            Just(Value::Null),
            any::<bool>().prop_map(Value::from),
            any::<i64>().prop_map(Value::from),
            any::<String>().prop_map(Value::from)
        ];
        scalar.prop_recursive(3, 20, 4, |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                prop::collection::btree_map(".{0,4}", inner, 0..4).prop_map(Value::from_iter)
            ]
        })
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn strict_json_reads_as_serde_reads_it(value in any_json()) {
            prop_assert_eq!(parse(&format!("{value:#}")).unwrap().to_json(), value);
        }

        #[test]
        fn any_text_is_read_or_refused_on_one_of_its_lines(text in r#"(function|\\u|d83d|//|/\*|\*/|var |[{}\[\]:,'"\\é1a=; \n]){0,16}"#) {
            prop_assert!(parse(&text).err().is_none_or(|(line, _)| line <= text.matches('\n').count() + 1));
        }
    }

    #[test]
    fn javascripts_liberties_are_taken() {
        let text = "// a\nmodule.exports = { a: 'it\\'s \\ud83d\\ude00', /* b */ 'b': [+1, .5,], c: c.type.string, d: function() { return '}'; }, };";
        assert_eq!(
            parse(text).unwrap().to_json(),
            json!({ "a": "it's 😀", "b": [1.0, 0.5], "c": "string", "d": "function() { return '}'; }" })
        );
        assert!(
            parse(&"[".repeat(100_000))
                .unwrap_err()
                .1
                .contains("limit of 100")
        );
        assert_eq!(parse("{a: 1,\n a: 2}").unwrap_err().0, 2);
    }
}
