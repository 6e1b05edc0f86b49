//! Reads SQLite's schema, from its pragmas and from the text of its definitions.

use std::collections::HashMap;

use super::{Tables, add_check, parse_default, parse_type};
use crate::connection::Session;
use crate::schema::ddl::{Definition, unquoted};
use crate::schema::{Action, Check, Column, ForeignKey, Index, PrimaryKey, Schema, Table, View};
use crate::text::Lexer;
use crate::{Engine, Result};

const ENGINE: Engine = Engine::Sqlite;

const TABLES: &str = "with t as materialized (select s.name, s.sql from sqlite_schema s where s.type = 'table' \
    and s.name not like 'sqlite\\_%' escape '\\' and s.sql not like 'create virtual%' and (?1 is null or s.name = ?1 collate nocase) \
    and s.name not in (select name from pragma_table_list where type = 'shadow'))";

pub(in crate::schema) async fn read(session: &mut Session, only: Option<&str>) -> Result<Schema> {
    let filter = [only.into()];
    let texts: Vec<(String, String)> = session
        .all(&format!("{TABLES} select name, sql from t"), &filter)
        .await?;
    let mut tables = Tables::new(texts.iter().map(|(name, _)| Table {
        name: name.clone(),
        ..Table::default()
    }));

    let sql = format!(
        "{TABLES} select t.name, c.name, c.type, c.`notnull`, c.dflt_value from t, pragma_table_xinfo(t.name) c order by c.cid"
    );
    for (table, name, kind, is_required, default) in session
        .all::<(String, String, String, bool, Option<String>)>(&sql, &filter)
        .await?
    {
        let default = default.and_then(|sql| parse_default(ENGINE, &sql));
        tables.edit(&table, |table| {
            table.columns.push(Column {
                nullable: !is_required,
                default,
                ..Column::new(name, parse_type(ENGINE, &kind))
            })
        });
    }
    let sql = format!(
        "{TABLES} select t.name, c.name from t, pragma_table_info(t.name) c where c.pk order by c.pk"
    );
    for (table, column) in session.all::<(String, String)>(&sql, &filter).await? {
        tables.edit(&table, |table| {
            table
                .primary_key
                .get_or_insert_with(PrimaryKey::default)
                .columns
                .push(column)
        });
    }

    // A key that names no columns refers to the primary key.
    let sql = format!(
        "{TABLES} select t.name, k.seq, k.`from`, coalesce((select name from sqlite_schema where type = 'table' and name = k.`table` collate nocase), k.`table`), \
           coalesce(k.`to`, (select name from pragma_table_info(k.`table`) where pk = k.seq + 1), ''), k.on_delete, k.on_update \
         from t, pragma_foreign_key_list(t.name) k order by k.id desc, k.seq"
    );
    for (table, place, column, target, reference, on_delete, on_update) in session
        .all::<(String, u32, String, String, String, String, String)>(&sql, &filter)
        .await?
    {
        let (on_delete, on_update) = (
            Action::parse(&on_delete).unwrap_or_default(),
            Action::parse(&on_update).unwrap_or_default(),
        );
        tables.edit(&table, |table| {
            table.foreign_keys.extend((place == 0).then(|| ForeignKey {
                table: target,
                on_delete,
                on_update,
                ..ForeignKey::default()
            }));
            if let Some(key) = table.foreign_keys.last_mut() {
                key.columns.push(column);
                key.references.push(reference);
            }
        });
    }

    let sql = format!(
        "{TABLES} select t.name, i.name, (select json_group_array(coalesce(name, '(expression)')) from pragma_index_info(i.name)), i.`unique`, i.origin = 'u', \
           (select sql from sqlite_schema where name = i.name and i.partial) from t, pragma_index_list(t.name) i where i.origin <> 'pk' order by i.name"
    );
    for (table, name, columns, unique, is_constraint, text) in session
        .all::<(String, _, _, _, _, Option<String>)>(&sql, &filter)
        .await?
    {
        let predicate = text.and_then(|text| {
            Some(
                text[Lexer::new(ENGINE, &text)
                    .find(|token| token.is("where"))?
                    .end()..]
                    .trim()
                    .to_owned(),
            )
        });
        tables.edit(&table, |table| {
            table.indexes.push(Index {
                name,
                columns,
                unique,
                predicate,
                method: None,
                is_constraint,
            })
        });
    }

    let definitions: HashMap<_, _> = texts
        .iter()
        .filter_map(|(name, sql)| Some((name, Definition::parse(sql)?)))
        .collect();
    for (name, definition) in definitions {
        tables.edit(name, |table| complete(table, &definition));
    }
    let mut schema = Schema {
        tables: tables.finish(),
        ..Schema::default()
    };
    if only.is_none() {
        let sql = "select type, name, sql from sqlite_schema where type in ('view', 'trigger') or sql like 'create virtual%' order by name";
        let (views, others): (Vec<_>, _) = session
            .all::<(String, String, String)>(sql, &[])
            .await?
            .into_iter()
            .partition(|(kind, ..)| kind == "view");
        schema.views = views
            .into_iter()
            .map(|(_, name, definition)| View { name, definition })
            .collect();
        schema.others = others;
    }
    Ok(schema)
}

/// Adds what only the text of the definition has.
fn complete(table: &mut Table, definition: &Definition) {
    for (owner, clause) in definition.clauses() {
        let column = table
            .columns
            .iter_mut()
            .find(|column| Some(&column.name) == owner);
        match column {
            _ if clause.is("check") => add_check(
                ENGINE,
                table,
                Check {
                    name: clause.name.clone(),
                    condition: clause.inside().to_owned(),
                },
            ),
            _ if clause.is_foreign_key() => {
                for key in table
                    .foreign_keys
                    .iter_mut()
                    .filter(|key| clause.is_on(owner, &key.columns))
                {
                    key.name = clause.name.clone().unwrap_or_default();
                    key.deferred =
                        Lexer::new(ENGINE, &clause.sql).any(|token| token.is("deferred"));
                }
            }
            Some(column) if clause.is("collate") => {
                column.collation = Some(unquoted(clause.sql["collate".len()..].trim()))
            }
            Some(column) if clause.is("generated") || clause.is("as") => {
                column.generated = Some(clause.inside().to_owned())
            }
            _ => {}
        }
    }
    // A key of one `integer` column is the rowid, which is counted up with or without `autoincrement`.
    let key = table.key().to_vec();
    let is_rowid =
        |column: &&mut Column| key == [column.name.as_str()] && definition.is_integer(&column.name);
    if let Some(column) = table.columns.iter_mut().find(is_rowid) {
        (column.auto_increment, column.nullable) = (true, false);
    }
}
