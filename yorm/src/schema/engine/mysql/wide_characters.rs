//! Recovers the text that MariaDB's catalog cannot hold.
//!
//! `information_schema` is in `utf8mb3`. It prints a character of four bytes, such as an emoji, as
//! `?` in a constant and as `????` in an expression. A byte that is not text becomes `?` too. So
//! wherever there is a question mark, the table itself is asked.

use super::ENGINE;
use super::inspect::PARSER;
use crate::connection::Session;
use crate::schema::catalog::unquoted;
use crate::schema::{Column, ColumnType, DefaultValue, ddl};
use crate::text::Lexer;
use crate::{FromRow, Result};

/// What an expression has in place of a character of four bytes. It has as many bytes.
const MASK: &str = "????";

/// Asks one table for what the catalog has lost.
pub(super) struct TextRecovery<'a> {
    pub(super) session: &'a mut Session,
    pub(super) quoted_table: String,
}

impl TextRecovery<'_> {
    /// Restores an expression of the column or the check that is named `owner`.
    pub(super) async fn expression(&mut self, owner: &str, printed: &mut String) -> Result<()> {
        if !printed.contains(MASK) {
            return Ok(());
        }

        let sql = format!("show create table {}", self.quoted_table);
        let tables: Vec<(String, String)> = self.query(&sql).await?;

        for line in tables.iter().flat_map(|(_, create)| create.lines()) {
            if defines(line, owner)
                && let Some(start) = masked(line).find(printed.as_str())
                && let Some(written) = line.get(start..start + printed.len())
            {
                written.clone_into(printed);
                break;
            }
        }
        Ok(())
    }

    /// Restores a column's constant default, and the values of an enum or a set.
    pub(super) async fn constants(&mut self, column: &mut Column, is_text: bool) -> Result<()> {
        if let Some(DefaultValue::Literal(printed)) = &column.default
            && printed.contains('?')
        {
            column.default = self.default(&column.name, is_text).await?;
        }

        match &mut column.kind {
            ColumnType::Enum(values) if values.iter().any(|value| value.contains('?')) => {
                let numbers = (1..=values.len() as u64).collect();
                *values = self.values(&column.name, numbers).await?;
            }
            ColumnType::Specific(sql) if sql.starts_with("set(") && sql.contains('?') => {
                let count = PARSER.strings_in(sql).len();
                let bits = (0..count).map(|position| 1 << position).collect();
                let values = self.values(&column.name, bits).await?;
                *sql = format!("set({})", ddl::enum_value_list(ENGINE, &values)?);
            }
            _ => {}
        }
        Ok(())
    }

    async fn default(&mut self, column: &str, is_text: bool) -> Result<Option<DefaultValue>> {
        let column = ENGINE.quote(column);
        let value = format!("default(no_rows.{column})");
        let text = format!("convert({value} using utf8mb4)");
        let is_intact = if is_text {
            "true".to_owned()
        } else {
            format!("hex({text}) <=> hex({value})")
        };

        // `default()` needs a row, which the outer join makes. Without the derived table it would
        // be NULL for a column that is not nullable.
        let sql = format!(
            r"
            select if({is_intact}, {text}, null), hex({value})
            from (select 1) one_row
            left join (select {column} from {} limit 0) no_rows on false",
            self.quoted_table
        );
        let mut rows: Vec<(Option<String>, String)> = self.query(&sql).await?;

        Ok(rows.pop().map(|(text, hex)| match text {
            Some(text) => DefaultValue::Literal(text),
            None => DefaultValue::Sql(format!("x'{hex}'")),
        }))
    }

    /// The values for which these numbers stand in an enum or a set.
    async fn values(&mut self, column: &str, numbers: Vec<u64>) -> Result<Vec<String>> {
        let column = format!("{}.{}", self.quoted_table, ENGINE.quote(column));

        let mut block = format!("begin not atomic declare member type of {column}; ");
        for number in numbers {
            block += &format!("set member = {number}; select convert(member using utf8mb4); ");
        }
        block += "end";

        self.query(&block).await
    }

    async fn query<T: FromRow>(&mut self, sql: &str) -> Result<Vec<T>> {
        let outcome = self.session.batch(sql).await;

        outcome.and_then(|rows| rows.decode()).map_err(|error| {
            error.hint(format_args!(
                "the catalog shows a `?` in the definition of {}, which may stand for another \
                 character; to find out, yorm must be allowed to select from that table",
                self.quoted_table
            ))
        })
    }
}

/// Whether a line of `show create table` is that of this column or constraint.
fn defines(line: &str, name: &str) -> bool {
    let mut tokens = Lexer::new(ENGINE, line).code();

    tokens
        .find(|token| !token.is("constraint"))
        .is_some_and(|token| unquoted(token.text) == name)
}

fn masked(text: &str) -> String {
    text.replace(|character: char| character.len_utf8() == MASK.len(), MASK)
}
