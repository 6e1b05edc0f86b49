//! Reads MySQL's and MariaDB's `information_schema`.

use super::{Tables, parse_default, parse_type};
use crate::connection::Session;
use crate::schema::{
    Action, Check, Column, ColumnType, DefaultValue, ForeignKey, Index, PrimaryKey, Schema, Table,
    View,
};
use crate::text::{Kind, Lexer, Token};
use crate::{Engine, Result};

const ENGINE: Engine = Engine::MySql;

/// Without an action InnoDB restricts, and it treats the two alike.
fn action(rule: &str) -> Action {
    Action::parse(rule)
        .filter(|action| *action != Action::Restrict)
        .unwrap_or_default()
}

/// Oracle's MySQL prints an expression escaped once more, and each string after its character set.
fn as_written(sql: String, is_mariadb: bool) -> String {
    if is_mariadb || !sql.contains("\\'") {
        return sql;
    }
    let plain = sql
        .split("\\\\")
        .map(|part| part.replace("\\'", "'"))
        .collect::<Vec<_>>()
        .join("\\");
    let is_prefix = |token: &Token<'_>| {
        token.kind == Kind::Word
            && token.text.starts_with('_')
            && plain[token.end()..].starts_with('\'')
    };
    let (mut written, mut copied) = (String::new(), 0);
    for prefix in Lexer::new(ENGINE, &plain).filter(is_prefix) {
        written += &plain[copied..prefix.start];
        copied = prefix.end();
    }
    written + &plain[copied..]
}

pub(super) async fn read(
    session: &mut Session,
    only: Option<&str>,
    is_mariadb: bool,
) -> Result<Schema> {
    // The server looks only at the tables that constants name.
    let (database, only) = match only.map(|name| name.split_once('.').ok_or(name)) {
        Some(Ok((database, table))) => (ENGINE.literal(database), Some(table)),
        other => ("database()".to_owned(), other.and_then(Result::err)),
    };
    let filter = |schema: &str| {
        format!(
            "{schema} = {database}{}",
            only.map(|name| format!(" and table_name = {}", ENGINE.literal(name)))
                .unwrap_or_default()
        )
    };
    let (of_tables, of_constraints) = (filter("table_schema"), filter("constraint_schema"));

    let sql = format!(
        "select table_name, nullif(table_comment, ''), table_collation from information_schema.tables where {of_tables} and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')"
    );
    let listed: Vec<(String, Option<String>, Option<String>)> =
        session.batch(&sql).await?.decode()?;
    let collations: std::collections::HashMap<_, _> = listed
        .iter()
        .map(|(name, _, collation)| (name.clone(), collation.clone()))
        .collect();
    let mut tables = Tables::new(listed.into_iter().map(|(name, comment, _)| Table {
        name,
        comment,
        ..Table::default()
    }));

    let sql = format!(
        "select table_name, column_name, column_type, is_nullable = 'YES', column_default, lower(extra), nullif(generation_expression, ''), \
         collation_name, nullif(column_comment, '') from information_schema.columns where {of_tables} order by ordinal_position"
    );
    type Described = (
        String,
        String,
        String,
        bool,
        Option<String>,
        String,
        Option<String>,
        Option<String>,
        Option<String>,
    );
    for (table, name, kind, nullable, default, extra, generated, collation, comment) in
        session.batch(&sql).await?.decode::<Described>()?
    {
        // Oracle's MySQL prints a constant without its quotes.
        let default = default.and_then(|sql| {
            if is_mariadb || extra.contains("default_generated") {
                parse_default(ENGINE, &as_written(sql, is_mariadb))
            } else {
                Some(DefaultValue::Literal(sql))
            }
        });
        let column = Column {
            nullable,
            default,
            auto_increment: extra.contains("auto_increment"),
            unsigned: kind.ends_with(" unsigned"),
            generated: generated.map(|sql| as_written(sql, is_mariadb)),
            collation: collation.filter(|own| {
                collations
                    .get(&table)
                    .is_none_or(|usual| usual.as_ref() != Some(own))
            }),
            comment,
            is_invisible: extra.contains("invisible"),
            on_update: extra.contains("on update").then_some(DefaultValue::Now),
            ..Column::new(name, parse_type(ENGINE, &kind))
        };
        tables.edit(&table, |table| table.columns.push(column));
    }

    let sql = format!(
        "select table_name, constraint_name, delete_rule, update_rule from information_schema.referential_constraints where {of_constraints} order by 2"
    );
    for (table, name, on_delete, on_update) in
        session
            .batch(&sql)
            .await?
            .decode::<(String, String, String, String)>()?
    {
        tables.edit(&table, |table| {
            table.foreign_keys.push(ForeignKey {
                name,
                on_delete: action(&on_delete),
                on_update: action(&on_update),
                ..ForeignKey::default()
            })
        });
    }
    let sql = format!(
        "select table_name, constraint_name, column_name, referenced_table_name, referenced_column_name from information_schema.key_column_usage \
         where {of_tables} and referenced_table_name is not null order by ordinal_position"
    );
    for (table, name, column, target, reference) in
        session
            .batch(&sql)
            .await?
            .decode::<(String, String, String, String, String)>()?
    {
        tables.edit(&table, |table| {
            if let Some(key) = table.foreign_keys.iter_mut().find(|key| key.name == name) {
                key.columns.push(column);
                key.references.push(reference);
                key.table = target;
            }
        });
    }

    let sql = format!(
        "select table_name, index_name, coalesce(column_name, '(expression)'), non_unique = 0, nullif(lower(index_type), 'btree') \
         from information_schema.statistics where {of_tables} order by index_name, seq_in_index"
    );
    for (table, name, column, unique, method) in
        session
            .batch(&sql)
            .await?
            .decode::<(String, String, String, bool, Option<String>)>()?
    {
        tables.edit(&table, |table| {
            match table.indexes.last_mut().filter(|index| index.name == name) {
                _ if name == "PRIMARY" => table
                    .primary_key
                    .get_or_insert_with(PrimaryKey::default)
                    .columns
                    .push(column),
                // The server makes one for each foreign key that has none.
                _ if table.foreign_keys.iter().any(|key| key.name == name) && !unique => {}
                Some(index) => index.columns.push(column),
                None => table.indexes.push(Index {
                    name,
                    columns: vec![column],
                    unique,
                    method: method.filter(|_| !unique),
                    ..Index::default()
                }),
            }
        });
    }

    let source = if is_mariadb {
        ""
    } else {
        "join information_schema.table_constraints using (constraint_schema, constraint_name)"
    };
    let sql = format!(
        "select table_name, constraint_name, check_clause from information_schema.check_constraints {source} where {of_constraints} order by 2"
    );
    for (table, name, condition) in session
        .batch(&sql)
        .await?
        .decode::<(String, String, String)>()?
    {
        let condition = as_written(condition, is_mariadb);
        // MariaDB's `json` is text with this check.
        tables.edit(&table, |table| {
            match table
                .columns
                .iter_mut()
                .find(|column| condition == format!("json_valid({})", ENGINE.quote(&column.name)))
            {
                Some(column) => (column.kind, column.collation) = (ColumnType::Json, None),
                None => table.checks.push(Check {
                    name: Some(name),
                    condition,
                }),
            }
        });
    }
    let mut schema = Schema {
        tables: tables.finish(),
        ..Schema::default()
    };
    if only.is_none() {
        let sql = "select table_name, replace(view_definition, concat('`', database(), '`.'), '') from information_schema.views where table_schema = database() order by 1";
        schema.views = session
            .batch(sql)
            .await?
            .decode()?
            .into_iter()
            .map(|(name, definition)| View { name, definition })
            .collect();
        let sql = "select 'trigger', trigger_name, action_statement from information_schema.triggers where trigger_schema = database(); \
            select 'routine', routine_name, coalesce(routine_definition, '') from information_schema.routines where routine_schema = database(); \
            select 'event', event_name, event_definition from information_schema.events where event_schema = database(); \
            select 'sequence', table_name, '' from information_schema.tables where table_schema = database() and table_type = 'SEQUENCE'";
        schema.others = session.batch(sql).await?.decode()?;
    }
    Ok(schema)
}

#[cfg(test)]
#[test]
fn an_expression_of_oracles_is_read_as_it_was_written() {
    assert_eq!(
        as_written(r"(`_a` <> _utf8mb4\'it\\\'s _x\')".to_owned(), false),
        r"(`_a` <> 'it\'s _x')"
    );
    let default = parse_default(ENGINE, &as_written(r"_utf8mb4\'x\'".to_owned(), false));
    assert_eq!(default, Some(DefaultValue::Literal("x".to_owned())));
}
