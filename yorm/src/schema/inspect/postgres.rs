//! Reads Postgres's catalogs.

use super::{Tables, add_check, parse_default, parse_type};
use crate::connection::Session;
use crate::schema::ddl::qualified;
use crate::schema::{
    Action, Check, Column, ColumnType, ForeignKey, Index, PrimaryKey, Schema, Table, View,
};
use crate::{Engine, Result};

const ENGINE: Engine = Engine::Postgres;

/// The SQL for the name of something in a namespace, which is left out if it is the current one.
fn name(namespace: &str, name: &str) -> String {
    format!(
        "(select case when nspname = current_schema() then '' else nspname || '.' end from pg_namespace where oid = {namespace}) || {name}"
    )
}

fn is_own(namespace: &str, catalog: &str, oid: &str) -> String {
    format!(
        "{namespace} in (select oid from pg_namespace where nspname !~ '^pg_' and nspname <> 'information_schema') \
         and not exists (select from pg_depend where classid = '{catalog}'::regclass and objid = {oid} and deptype in ('e', 'i'))"
    )
}

fn column_names(numbers: &str, table: &str) -> String {
    format!(
        "array(select attname::text from unnest({numbers}) with ordinality k (number, place) join pg_attribute on attrelid = {table} and attnum = number order by place)"
    )
}

fn action(code: char) -> Action {
    "arcnd"
        .find(code)
        .map_or(Action::NoAction, |index| Action::ALL[index])
}

pub(super) async fn read(session: &mut Session, only: Option<&str>) -> Result<Schema> {
    let filter = [only.map(|name| qualified(ENGINE, name)).into()];
    let with = format!(
        "with t as materialized (select c.oid, {} as name, relispartition from pg_class c where relkind in ('r', 'p') \
           and case when $1::text is null then c.oid >= 16384 and relpersistence <> 't' else c.oid = to_regclass($1) end)",
        name("relnamespace", "relname")
    );
    let sql = format!(
        "{with} select name, obj_description(t.oid, 'pg_class'), \
         relispartition or exists (select from pg_depend where classid = 'pg_class'::regclass and objid = t.oid and deptype = 'e') from t"
    );
    let listed = session
        .all::<(String, Option<String>, bool)>(&sql, &filter)
        .await?;
    let mut tables = Tables::new(
        listed
            .into_iter()
            .map(|(name, comment, is_bookkeeping)| Table {
                name,
                comment,
                is_bookkeeping,
                ..Table::default()
            }),
    );

    let sql = format!(
        "{with} select name, attname, format_type(atttypid, atttypmod), attnotnull, pg_get_expr(adbin, adrelid), attidentity <> '', attgenerated <> '', \
           col_description(t.oid, attnum), (select collname from pg_collation where oid = attcollation and oid <> typcollation), \
           case typtype when 'e' then {} end, array(select enumlabel::text from pg_enum where enumtypid = atttypid order by enumsortorder) \
         from t join pg_attribute on attrelid = t.oid and attnum > 0 and not attisdropped join pg_type y on y.oid = atttypid \
         left join pg_attrdef on adrelid = t.oid and adnum = attnum order by attnum",
        name("typnamespace", "typname")
    );
    type Described = (
        String,
        String,
        String,
        bool,
        Option<String>,
        bool,
        bool,
        Option<String>,
        Option<String>,
        Option<String>,
        Vec<String>,
    );
    for (
        table,
        name,
        kind,
        is_required,
        expression,
        is_identity,
        is_generated,
        comment,
        collation,
        native,
        values,
    ) in session.all::<Described>(&sql, &filter).await?
    {
        let kind = native.map_or_else(
            || parse_type(ENGINE, &kind),
            |native| ColumnType::NativeEnum(native, values),
        );
        let auto_increment = is_identity
            || expression
                .as_ref()
                .is_some_and(|sql| sql.starts_with("nextval(") && kind.is_integer());
        let default = expression
            .as_ref()
            .filter(|_| !auto_increment && !is_generated)
            .and_then(|sql| parse_default(ENGINE, sql));
        let generated = expression.filter(|_| is_generated);
        tables.edit(&table, |table| {
            table.columns.push(Column {
                nullable: !is_required,
                default,
                auto_increment,
                generated,
                collation,
                comment,
                ..Column::new(name, kind)
            })
        });
    }

    let sql = format!(
        "{with} select name, conname, contype::text, {}, (select {} from pg_class where oid = confrelid), {}, confdeltype::text, confupdtype::text, \
           condeferred, pg_get_expr(conbin, conrelid) from t join pg_constraint on conrelid = t.oid and conparentid = 0 order by conname",
        column_names("conkey", "conrelid"),
        name("relnamespace", "relname"),
        column_names("confkey", "confrelid")
    );
    type Constraint = (
        String,
        String,
        char,
        Vec<String>,
        Option<String>,
        Vec<String>,
        char,
        char,
        bool,
        Option<String>,
    );
    for (
        table,
        name,
        kind,
        columns,
        target,
        references,
        on_delete,
        on_update,
        deferred,
        condition,
    ) in session.all::<Constraint>(&sql, &filter).await?
    {
        tables.edit(&table, |table| match (kind, target, condition) {
            ('p', ..) => {
                table.primary_key = Some(PrimaryKey {
                    name: Some(name),
                    columns,
                })
            }
            ('f', Some(target), _) => table.foreign_keys.push(ForeignKey {
                name,
                columns,
                table: target,
                references,
                on_delete: action(on_delete),
                on_update: action(on_update),
                deferred,
            }),
            ('c', _, Some(condition)) => add_check(
                ENGINE,
                table,
                Check {
                    name: Some(name),
                    condition,
                },
            ),
            _ => {}
        });
    }

    let sql = format!(
        "{with} select name, relname, array(select coalesce(attname::text, pg_get_indexdef(indexrelid, place, true)) from generate_series(1, indnkeyatts) place \
             left join pg_attribute on attrelid = t.oid and attnum = indkey[place - 1] order by place), \
           indisunique, pg_get_expr(indpred, indrelid), nullif(amname, 'btree'), \
           indexrelid in (select conindid from pg_constraint where contype in ('u', 'x')) \
         from t join pg_index on indrelid = t.oid and not indisprimary join pg_class c on c.oid = indexrelid join pg_am m on m.oid = relam order by relname"
    );
    for (table, name, columns, unique, predicate, method, is_constraint) in session
        .all::<(String, _, _, _, _, _, _)>(&sql, &filter)
        .await?
    {
        tables.edit(&table, |table| {
            table.indexes.push(Index {
                name,
                columns,
                unique,
                predicate,
                method,
                is_constraint,
            })
        });
    }
    let mut schema = Schema {
        tables: tables.finish(),
        ..Schema::default()
    };
    if only.is_none() {
        read_the_rest(session, &mut schema).await?;
    }
    Ok(schema)
}

async fn read_the_rest(session: &mut Session, schema: &mut Schema) -> Result<()> {
    let (relation, own_relation) = (
        name("relnamespace", "relname"),
        is_own("relnamespace", "pg_class", "c.oid"),
    );
    let views = format!(
        "select {relation}, pg_get_viewdef(c.oid) from pg_class c where relkind in ('v', 'm') and {own_relation} order by 1"
    );
    schema.views = session
        .all(&views, &[])
        .await?
        .into_iter()
        .map(|(name, definition)| View { name, definition })
        .collect();
    let others = [
        "select 'trigger', tgname::text, pg_get_triggerdef(oid) from pg_trigger where not tgisinternal".to_owned(),
        format!("select 'routine', p.oid::regprocedure::text, pg_get_functiondef(p.oid) from pg_proc p where p.oid >= 16384 and prokind in ('f', 'p') and {}", is_own("pronamespace", "pg_proc", "p.oid")),
        format!(
            "select 'type', format_type(y.oid, null), array(select enumlabel from pg_enum where enumtypid = y.oid order by enumsortorder)::text \
             from pg_type y where y.oid >= 16384 and {}",
            is_own("typnamespace", "pg_type", "y.oid")
        ),
        format!("select 'sequence', {relation}, '' from pg_class c where relkind = 'S' and {own_relation} and not exists (select from pg_depend where objid = c.oid and deptype = 'a')"),
        "select 'policy', policyname, concat_ws(' ', tablename, cmd, roles, qual, with_check) from pg_policies".to_owned(),
        "select 'extension', extname, '' from pg_extension where oid >= 16384".to_owned(),
        "select 'schema', nspname, '' from pg_namespace where oid >= 16384 and nspname !~ '^pg_'".to_owned(),
    ];
    schema.others = session.all(&others.join(" union all "), &[]).await?;
    Ok(())
}
