//! Splits a SQL file into statements, and takes out what is meant for `psql` or `mysql`.

mod statement_end;

use std::ops::Range;

use self::statement_end::{read_to_delimiter, read_to_semicolon};
use super::engine::{ClientCommand, SqlSyntax};
use super::lexer::Lexer;
use super::token::Token;
use crate::Engine;

const DEFAULT_DELIMITER: &str = ";";

/// The line that ends the data of a `COPY`.
const END_OF_COPY_DATA: &str = r"\.";

/// Where a statement lies in its script, in bytes.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct StatementSpan {
    /// From the first word to just before the delimiter.
    pub(crate) sql: Range<usize>,
    /// The lines that follow `COPY … FROM stdin`.
    pub(crate) copy_data: Option<Range<usize>>,
    /// Only plain SQL lies between the previous statement and this one, so the two can be sent to
    /// the server together.
    pub(crate) can_join_previous: bool,
}

/// A byte offset in the script, and what is wrong there.
pub(crate) type SplitError = (usize, String);

/// A client's command that runs another file, such as psql's `\i`.
pub(crate) struct IncludeLine {
    /// From the command to the end of its line.
    pub(crate) span: Range<usize>,
    /// What follows the command.
    pub(crate) argument: String,
    /// The path starts at the file that has the command, and not at the client's folder.
    pub(crate) is_relative_to_file: bool,
    refusal: String,
}

/// Finds the statements of a script that must stand alone.
pub(crate) fn split(engine: Engine, text: &str) -> Result<Vec<StatementSpan>, SplitError> {
    let (statements, includes) = split_with_includes(engine, text)?;

    match includes.into_iter().next() {
        Some(include) => Err((include.span.start, include.refusal)),
        None => Ok(statements),
    }
}

/// Finds the statements of a script, and the places where it runs other files.
pub(crate) fn split_with_includes(
    engine: Engine,
    text: &str,
) -> Result<(Vec<StatementSpan>, Vec<IncludeLine>), SplitError> {
    let mut splitter = ScriptSplitter {
        engine,
        syntax: SqlSyntax::of(engine),
        text,
        lexer: Lexer::new(engine, text),
        delimiter: DEFAULT_DELIMITER,
        follows_plain_sql: false,
        includes: Vec::new(),
    };

    let mut statements = Vec::new();
    while let Some(first) = splitter.lexer.find(Token::is_code) {
        if splitter.skip_delimiter(first) || splitter.follow_client_command(first)? {
            splitter.follows_plain_sql = false;
        } else {
            statements.push(splitter.read_statement(first)?);
        }
    }

    Ok((statements, splitter.includes))
}

struct ScriptSplitter<'a> {
    engine: Engine,
    syntax: &'static SqlSyntax,
    text: &'a str,
    lexer: Lexer<'a>,
    /// What ends a statement. The command `DELIMITER` changes it.
    delimiter: &'a str,
    /// What was read last is a statement that the server can take as it is written.
    follows_plain_sql: bool,
    includes: Vec<IncludeLine>,
}

impl ScriptSplitter<'_> {
    /// Skips a delimiter that has no statement before it, and says whether there was one.
    fn skip_delimiter(&mut self, first: Token<'_>) -> bool {
        if !self.text[first.start..].starts_with(self.delimiter) {
            return false;
        }

        self.lexer.offset = first.start + self.delimiter.len();
        true
    }

    /// Follows and skips a line that is meant for the client, and says whether there was one.
    fn follow_client_command(&mut self, first: Token<'_>) -> Result<bool, SplitError> {
        let line = self.text[first.start..].lines().next().unwrap_or_default();

        match (self.syntax.client_command)(first, line) {
            Ok(None) => return Ok(false),
            Ok(Some(ClientCommand::Ignore)) => {}
            Ok(Some(ClientCommand::SetDelimiter(delimiter))) => self.delimiter = delimiter,
            Ok(Some(ClientCommand::Include {
                argument,
                is_relative_to_file,
                refusal,
            })) => self.includes.push(IncludeLine {
                span: first.start..first.start + line.len(),
                argument: argument.to_owned(),
                is_relative_to_file,
                refusal,
            }),
            Err(message) => return Err((first.start, message)),
        }

        self.lexer.offset = first.start + line.len();
        Ok(true)
    }

    fn read_statement(&mut self, first: Token<'_>) -> Result<StatementSpan, SplitError> {
        self.lexer.offset = first.start;

        let has_default_delimiter = self.delimiter == DEFAULT_DELIMITER;
        let end = if has_default_delimiter {
            read_to_semicolon(self.syntax, first, &mut self.lexer)
        } else {
            read_to_delimiter(self.delimiter, self.text, &mut self.lexer)
        };

        let data = if end.copy_data_follows {
            Some(self.read_copy_data(first.start)?)
        } else {
            None
        };

        let is_plain_sql = has_default_delimiter && data.is_none();
        let follows_on = self.follows_plain_sql && is_plain_sql;
        self.follows_plain_sql = is_plain_sql;

        Ok(StatementSpan {
            sql: first.start..end.offset,
            copy_data: data,
            can_join_previous: follows_on,
        })
    }

    /// Takes the lines after the current one, up to `\.`.
    fn read_copy_data(&mut self, statement_start: usize) -> Result<Range<usize>, SplitError> {
        let mut lines = self.text[self.lexer.offset..].split_inclusive('\n');

        let rest_of_line = lines.next().unwrap_or_default();
        if Lexer::new(self.engine, rest_of_line).any(|token| token.is_code()) {
            let message =
                "the data of COPY begins on the next line, so nothing may follow on this one";
            return Err((self.lexer.offset, message.to_owned()));
        }

        let start = self.lexer.offset + rest_of_line.len();
        let mut end = start;
        for line in lines {
            if line.trim_end_matches(['\r', '\n']) == END_OF_COPY_DATA {
                self.lexer.offset = end + line.len();
                return Ok(start..end);
            }
            end += line.len();
        }

        let message = "the data of this COPY never ends\n\
                       hint: close it with a line that holds only `\\.`";
        Err((statement_start, message.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};

    use super::*;

    const POSTGRES_STATEMENTS: &[&str] = &[
        "select ';', \"a;\", E'\\';'",
        "do $x$ begin perform $$;$$; end $x$",
        "create function f() returns int \
         begin atomic select case when true then 1 end; select 2; end",
        "create function begin() returns int return 1",
        "create rule r as on delete to t do instead (select 1; select 2)",
        "begin",
        "select 1 /* ; /* ; */ ; */ + 2",
        "copy (select 1 from stdin) to stdout",
    ];

    const MYSQL_STATEMENTS: &[&str] = &[
        "select '\\';', `a;`",
        "create procedure p() \
         begin if 1 then select 1; end if; case 1 when 1 then select 2; end case; end",
        "create trigger t before insert on a for each row set new.end = 1",
        "create table event (begin int)",
        "/*!40101 set names utf8 */",
    ];

    const SQLITE_STATEMENTS: &[&str] = &[
        "select [a;], ';'",
        "create trigger t after insert on a \
         begin select case 1 when 1 then 2 end; select new.end; end",
        "begin",
    ];

    const SEPARATORS: &[&str] = &[";", " ;\n", ";;", "; -- ;'\n", " /* ; */;"];

    /// Text made of the words and characters that the splitter reacts to.
    const TRICKY_TEXT: &str =
        r"(copy |from stdin|delimiter |create trigger |begin |end|\\\.|[;'$é()\n\\]){0,20}";

    /// Statements whose ends are hard to find.
    fn tricky_statements(engine: Engine) -> &'static [&'static str] {
        match engine {
            Engine::Postgres => POSTGRES_STATEMENTS,
            Engine::MySql => MYSQL_STATEMENTS,
            Engine::Sqlite => SQLITE_STATEMENTS,
        }
    }

    fn split_sql(engine: Engine, text: &str) -> Vec<&str> {
        split(engine, text)
            .unwrap()
            .into_iter()
            .map(|statement| &text[statement.sql])
            .collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn joined_statements_split_again(
            engine in select(Engine::ALL),
            picks in prop::collection::vec((any::<Index>(), select(SEPARATORS)), 0..8),
        ) {
            let mut statements = Vec::new();
            let mut script = String::new();
            for (index, separator) in picks {
                let sql = *index.get(tricky_statements(engine));
                statements.push(sql);
                script += sql;
                script += separator;
            }

            prop_assert_eq!(split_sql(engine, &script), statements);
        }

        #[test]
        fn statements_of_any_text_are_ordered_slices(
            engine in select(Engine::ALL),
            text in TRICKY_TEXT,
        ) {
            let mut previous_end = 0;

            for statement in split(engine, &text).unwrap_or_default() {
                prop_assert!(statement.sql.start >= previous_end);
                prop_assert!(text.get(statement.sql.clone()).is_some());
                previous_end = statement.sql.end;
            }
        }
    }

    #[test]
    fn copy_data_is_not_read_as_sql() {
        let dump = r"\restrict k
COPY t (a) FROM stdin;
it's; \\.
\.
select 1;
\unrestrict k
";

        let statements = split(Engine::Postgres, dump).unwrap();
        let data = statements[0].copy_data.clone().unwrap();

        assert_eq!(&dump[data], "it's; \\\\.\n");
        assert_eq!(
            split_sql(Engine::Postgres, dump),
            ["COPY t (a) FROM stdin", "select 1"]
        );
    }

    #[test]
    fn a_delimiter_may_touch_the_last_word() {
        let script = "DELIMITER $$\n\
                      create procedure p() begin select 1; end$$\n\
                      DELIMITER ;\n\
                      select 2;";

        assert_eq!(
            split_sql(Engine::MySql, script),
            ["create procedure p() begin select 1; end", "select 2"]
        );
    }
}
