//! Splits a SQL file into statements, and takes out what is meant for `psql` or `mysql`.

use std::ops::Range;

use super::{Kind, Lexer, Token};
use crate::Engine;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Statement {
    /// From the first word to just before the delimiter.
    pub(crate) sql: Range<usize>,
    /// The lines that follow `COPY … FROM stdin`.
    pub(crate) data: Option<Range<usize>>,
    /// Only plain SQL lies between the previous statement and this one, so they can be sent as one.
    pub(crate) follows_on: bool,
}

/// A byte offset, and what is wrong there.
pub(crate) type Mistake = (usize, String);

pub(crate) fn split(engine: Engine, text: &str) -> Result<Vec<Statement>, Mistake> {
    let mut lexer = Lexer::new(engine, text);
    let mut statements = Vec::new();
    let mut delimiter = ";";
    let mut follows_on = false;
    while let Some(first) = lexer.find(|token| token.is_code()) {
        let rest = &text[first.start..];
        let line = rest.lines().next().unwrap_or_default();
        if rest.starts_with(delimiter) {
            lexer.at = first.start + delimiter.len();
            follows_on = false;
        } else if is_client_command(engine, first, line, &mut delimiter)? {
            lexer.at = first.start + line.len();
            follows_on = false;
        } else {
            lexer.at = first.start;
            let mut shape = Shape::default();
            let end = match delimiter {
                ";" => shape.read(engine, &mut lexer),
                custom => read_until(custom, text, &mut lexer),
            };
            let data = shape
                .copies_in
                .then(|| copy_data(text, first.start, &mut lexer))
                .transpose()?;
            let is_plain = data.is_none() && delimiter == ";";
            statements.push(Statement {
                sql: first.start..end,
                data,
                follows_on: follows_on && is_plain,
            });
            follows_on = is_plain;
        }
    }
    Ok(statements)
}

fn is_client_command<'a>(
    engine: Engine,
    first: Token<'_>,
    line: &'a str,
    delimiter: &mut &'a str,
) -> Result<bool, Mistake> {
    let mut words = line.split_whitespace();
    let command = words.next().unwrap_or_default();
    match engine {
        // pg_dump wraps its output in these two, to guard psql against what it dumps.
        Engine::Postgres if matches!(command, r"\restrict" | r"\unrestrict") => Ok(true),
        Engine::Postgres if first.kind == Kind::Symbol(b'\\') => Err((
            first.start,
            format!(
                "`{command}` is a command of psql, not SQL\nhint: remove the line; a dump made without --create has none"
            ),
        )),
        Engine::MySql if first.is("delimiter") => {
            *delimiter = words.next().ok_or((
                first.start,
                "DELIMITER needs the new delimiter after it".to_owned(),
            ))?;
            Ok(true)
        }
        // The first line of mariadb-dump's output, which does the job of `\restrict`.
        Engine::MySql => Ok(first.kind == Kind::Conditional && first.text.contains(r"999999\-")),
        _ => Ok(false),
    }
}

/// What is known of the statement being read.
#[derive(Default)]
struct Shape {
    copies_in: bool,
    /// It defines a routine or a trigger, whose body has semicolons of its own.
    has_body: bool,
    blocks: usize,
    parentheses: usize,
}

impl Shape {
    /// Reads through the closing semicolon, and gives the offset where the statement's code ends.
    fn read(&mut self, engine: Engine, lexer: &mut Lexer<'_>) -> usize {
        let mut end = lexer.at;
        let Some(first) = lexer.clone().next() else {
            return end;
        };
        let mut in_heading = first.is("create");
        let mut previous = first;
        while let Some(token) = lexer.next() {
            match token.kind {
                Kind::Space | Kind::Comment => continue,
                Kind::Symbol(b';') if self.blocks == 0 && self.parentheses == 0 => break,
                Kind::Symbol(b'(') => self.parentheses += 1,
                Kind::Symbol(b')') => self.parentheses = self.parentheses.saturating_sub(1),
                // `new.end` is a column.
                Kind::Word if self.parentheses == 0 && previous.kind != Kind::Symbol(b'.') => {
                    if in_heading && token.is_any(&["function", "procedure", "trigger", "event"]) {
                        self.has_body = true;
                    } else if in_heading && token.is_any(&["table", "index", "view"]) {
                        in_heading = false;
                    }
                    self.copies_in |= engine == Engine::Postgres
                        && first.is("copy")
                        && previous.is("from")
                        && token.is("stdin");
                    if self.has_body {
                        self.count_blocks(engine, previous, token, lexer);
                    }
                }
                _ => {}
            }
            end = token.end();
            previous = token;
        }
        end
    }

    fn count_blocks(
        &mut self,
        engine: Engine,
        previous: Token<'_>,
        token: Token<'_>,
        lexer: &Lexer<'_>,
    ) {
        let next_is = |keywords: &[&str]| {
            lexer
                .clone()
                .code()
                .next()
                .is_some_and(|next| next.is_any(keywords))
        };
        let opens_body = token.is("begin") && (engine != Engine::Postgres || next_is(&["atomic"]));
        if opens_body || (self.blocks > 0 && token.is("case") && !previous.is("end")) {
            self.blocks += 1;
        } else if token.is("end") && !next_is(&["if", "loop", "while", "repeat", "for"]) {
            self.blocks = self.blocks.saturating_sub(1);
        }
    }
}

/// Reads through a delimiter such as `$$`, which may be glued to the word before it.
fn read_until(delimiter: &str, text: &str, lexer: &mut Lexer<'_>) -> usize {
    while let Some(token) = lexer.next() {
        if matches!(token.kind, Kind::Word | Kind::Symbol(_))
            && let Some(end) = (token.start..token.end())
                .find(|at| text.as_bytes()[*at..].starts_with(delimiter.as_bytes()))
        {
            lexer.at = end + delimiter.len();
            return end;
        }
    }
    text.len()
}

/// Takes the lines after the current one, up to `\.`.
fn copy_data(text: &str, statement: usize, lexer: &mut Lexer<'_>) -> Result<Range<usize>, Mistake> {
    let mut lines = text[lexer.at..].split_inclusive('\n');
    let rest_of_line = lines.next().unwrap_or_default();
    if Lexer::new(Engine::Postgres, rest_of_line)
        .code()
        .next()
        .is_some()
    {
        return Err((
            lexer.at,
            "the data of COPY begins on the next line, so nothing may follow on this one"
                .to_owned(),
        ));
    }
    let start = lexer.at + rest_of_line.len();
    let mut end = start;
    for line in lines {
        if line.trim_end_matches(['\r', '\n']) == r"\." {
            lexer.at = end + line.len();
            return Ok(start..end);
        }
        end += line.len();
    }
    Err((
        statement,
        "the data of this COPY never ends\nhint: close it with a line that holds only `\\.`"
            .to_owned(),
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    fn pieces(engine: Engine, text: &str) -> Vec<&str> {
        split(engine, text)
            .unwrap()
            .into_iter()
            .map(|statement| &text[statement.sql])
            .collect()
    }

    fn samples(engine: Engine) -> &'static [&'static str] {
        match engine {
            Engine::Postgres => &[
                "select ';', \"a;\", E'\\';'",
                "do $x$ begin perform $$;$$; end $x$",
                "create function f() returns int begin atomic select case when true then 1 end; select 2; end",
                "create function begin() returns int return 1",
                "create rule r as on delete to t do instead (select 1; select 2)",
                "begin",
                "select 1 /* ; /* ; */ ; */ + 2",
                "copy (select 1 from stdin) to stdout",
            ],
            Engine::MySql => &[
                "select '\\';', `a;`",
                "create procedure p() begin if 1 then select 1; end if; case 1 when 1 then select 2; end case; end",
                "create trigger t before insert on a for each row set new.end = 1",
                "create table event (begin int)",
                "/*!40101 set names utf8 */",
            ],
            Engine::Sqlite => &[
                "select [a;], ';'",
                "create trigger t after insert on a begin select case 1 when 1 then 2 end; select new.end; end",
                "begin",
            ],
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn joined_statements_split_again(
            engine in select(Engine::ALL),
            picks in prop::collection::vec((any::<prop::sample::Index>(), select(&[";", " ;\n", ";;", "; -- ;'\n", " /* ; */;"][..])), 0..8),
        ) {
            let wanted: Vec<_> = picks.iter().map(|(pick, _)| *pick.get(samples(engine))).collect();
            let text: String = wanted.iter().zip(&picks).flat_map(|(sql, (_, end))| [*sql, *end]).collect();
            prop_assert_eq!(pieces(engine, &text), wanted);
        }

        #[test]
        fn statements_of_any_text_are_ordered_slices(
            engine in select(Engine::ALL),
            text in r#"(copy |from stdin|delimiter |create trigger |begin |end|\\\.|[;'$é()\n\\]){0,20}"#,
        ) {
            let mut end = 0;
            for statement in split(engine, &text).unwrap_or_default() {
                prop_assert!(statement.sql.start >= end && text.get(statement.sql.clone()).is_some());
                end = statement.sql.end;
            }
        }
    }

    #[test]
    fn copy_data_is_not_read_as_sql() {
        let text =
            "\\restrict k\nCOPY t (a) FROM stdin;\nit's; \\\\.\n\\.\nselect 1;\n\\unrestrict k\n";
        let statements = split(Engine::Postgres, text).unwrap();
        assert_eq!(&text[statements[0].data.clone().unwrap()], "it's; \\\\.\n");
        assert_eq!(
            pieces(Engine::Postgres, text),
            ["COPY t (a) FROM stdin", "select 1"]
        );
    }

    #[test]
    fn a_delimiter_may_touch_the_last_word() {
        let text =
            "DELIMITER $$\ncreate procedure p() begin select 1; end$$\nDELIMITER ;\nselect 2;";
        assert_eq!(
            pieces(Engine::MySql, text),
            ["create procedure p() begin select 1; end", "select 2"]
        );
    }
}
